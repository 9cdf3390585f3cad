"""Finds a venue's adapter, and puts the venues' own flags on the commands."""

from collections.abc import Callable, Mapping
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from clearbook.errors import InputError
from clearbook.venues import registry
from clearbook_cli import options
from clearbook_cli.adapters.base import OPEN, Adapter, Flag
from clearbook_cli.adapters.multi import MultiTokenAdapter
from clearbook_cli.adapters.pair import PairAdapter

if TYPE_CHECKING:
    from clearbook_cli.session import Session


@cache
def adapter_class(venue: str) -> type[Adapter]:
    """The `ADAPTER` of the module that is named after a built-in venue, or else the default for its kind."""
    if venue in registry.BUILT_IN and find_spec(module := f"clearbook_cli.adapters.{venue}"):
        found: type[Adapter] = import_module(module).ADAPTER
        return found
    return MultiTokenAdapter if registry.get(venue).multi_token else PairAdapter


def open_market(network: str, market: str | None, account: str | None, **flags: Any) -> Adapter:
    """Connect, and open the market. It takes the values of `market_options`, except `as_json`."""
    from clearbook_cli.session import Session, open_network

    return open_in(Session(open_network(network), account), market, flags)


def open_in(session: "Session", market: str | None, flags: Mapping[str, Any]) -> Adapter:
    from clearbook.venues.deployments import locate

    address, name = locate(session.node, market)
    if (venue := registry.find(name)) is None:
        raise InputError(f"the market at {address} is of an unknown kind, {name!r}; upgrade Clearbook")
    adapter = adapter_class(name)
    client = venue.open(session.net, address, **adapter.open_options(own_flags(OPEN, name, flags)))
    return adapter(session, client, own_flags(click.get_current_context().command.name or "", name, flags))


def market_options(name: str) -> Callable[[options.Command], options.Command]:
    """For the command `name` on one market: `--json`, and what `open_market` takes."""
    shared = options.network, options.market, options.account
    return options.stacked(venue_flags(name), *shared, venue_flags(OPEN), options.as_json)


def venue_flags(command: str) -> Callable[[options.Command], options.Command]:
    """Add every venue's own flags for this command. `own_flags` then picks out one venue's."""

    def option(meanings: Mapping[Flag, list[str]]) -> Callable[[options.Command], options.Command]:
        first, text = next(iter(meanings)), [f"For {_listed(who)}: {flag.help}" for flag, who in meanings.items()]
        return click.option(first.option, help=" ".join(text), **first.settings)

    return options.stacked(*map(option, _flags(command).values()))


def own_flags(command: str, venue: str, values: Mapping[str, Any]) -> dict[str, Any]:
    """The values of those of the venue's flags that the user gave. To type another venue's flag is a mistake.

    A variable in the environment that is meant for another venue is ignored.
    """
    own = {flag.name for flag in adapter_class(venue).flags if command in flag.commands}
    given = {}
    for name, meanings in _flags(command).items():
        source = click.get_current_context().get_parameter_source(name)
        if name in own and name in values and source in (ParameterSource.COMMANDLINE, ParameterSource.ENVIRONMENT):
            given[name] = values[name]
        elif name in values and source is ParameterSource.COMMANDLINE:
            flag, venues = next(iter(meanings.items()))
            raise click.UsageError(f"{flag.option} is for the {' or '.join(venues)} venue, not for {venue}.")
    return given


def venue_commands() -> list[click.Command]:
    return [command for venue in registry.BUILT_IN for command in adapter_class(venue).commands]


class VenueChoice(click.Choice):
    """A registered venue's name. The scan of installed packages is slow, so a built-in name does without it."""

    def __init__(self) -> None:
        self.case_sensitive = True

    @property
    def choices(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(registry.names())

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        return str(value if value in registry.BUILT_IN else super().convert(value, param, ctx))


@cache
def _flags(command: str) -> dict[str, dict[Flag, list[str]]]:
    """By a flag's name, each meaning that it has on this command, and the venues that give it that meaning."""
    found: dict[str, dict[Flag, list[str]]] = {}
    for venue in registry.BUILT_IN:
        for flag in adapter_class(venue).flags:
            if command in flag.commands:
                found.setdefault(flag.name, {}).setdefault(flag, []).append(venue)
    return found


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
