"""Console scripts that stand in for native `anvil` and `solc`, which Ape looks for by name."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from clearbook.errors import ToolchainError
from clearbook.toolchain.anvil import DEFAULT_HARDFORK
from clearbook.toolchain.files import write_atomically
from clearbook.toolchain.install import foundry_program, install, solc_command


def anvil() -> None:
    """Run anvil, by default under Osaka's rules and gas cap. ape-foundry has no way to pass the flag for the cap."""
    arguments = sys.argv[1:]
    flags = {argument.partition("=")[0] for argument in arguments}
    if not flags & {"--hardfork", "--fork-url", "--rpc-url", "-f", "--optimism"}:
        arguments += ["--hardfork", DEFAULT_HARDFORK]
        if "--enable-tx-gas-limit" not in flags:
            arguments.append("--enable-tx-gas-limit")
    with _exit_on_error():
        program = str(foundry_program("anvil"))
    os.execv(program, [program, *arguments])


def solc() -> None:
    with _exit_on_error():
        command = [*solc_command(), *sys.argv[1:]]
    if sys.argv[1:] != ["--version"]:
        os.execv(command[0], command)
    # py-solc-x asks for the version often, and loading the compiler takes most of a second.
    remembered = install() / ".solc-version"
    if not remembered.exists():
        write_atomically(remembered, subprocess.run(command, capture_output=True, check=True).stdout)
    print(remembered.read_text(), end="")


@contextmanager
def _exit_on_error() -> Iterator[None]:
    try:
        yield
    except ToolchainError as error:
        sys.exit(str(error))
