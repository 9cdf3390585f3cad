def test_no_name_of_a_fixture_has_two_scopes(request):
    """`ape test` orders fixtures by name, so one module's `net` would put every `net` before a module's fixtures."""
    definitions = request.session._fixturemanager._arg2fixturedefs
    assert [name for name, each in definitions.items() if len({definition.scope for definition in each}) > 1] == []
