"""Clearbook's plugin for Ape. It loads in every project of the environment, so it supplies only what is missing.

Ape has no hooks for an import's source or for how a transaction is sent. So two hooks that register nothing wrap
those methods, when Ape asks its plugins for compilers and providers.
"""

from collections.abc import Iterator

from ape.plugins import register
from ape.plugins.compiler import CompilerPlugin
from ape.plugins.network import ProviderPlugin

from ape_clearbook.programs import offer_programs

offer_programs()


@register(CompilerPlugin)
def register_compiler() -> Iterator[object]:
    from ape_clearbook.imports import supply_imports

    supply_imports()
    yield from ()


@register(ProviderPlugin)
def providers() -> Iterator[object]:
    from ape_clearbook.sending import respect_gas_cap, wait_for_timed_blocks

    respect_gas_cap()
    wait_for_timed_blocks()
    yield from ()
