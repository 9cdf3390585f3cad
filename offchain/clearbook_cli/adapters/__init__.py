"""What the commands do and say on each venue.

`pair` and `multi` are the defaults. A venue with flags or wording of its own has a module named after it, whose
`ADAPTER` is a subclass of one of them. All are imported for `--help`, so none imports a chain library at the top.
"""
