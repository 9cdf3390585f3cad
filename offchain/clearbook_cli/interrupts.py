"""Ctrl-C, SIGTERM and a closed terminal all unwind the stack, so that a devnet is saved and stopped."""

import signal
import sys
from collections.abc import Callable
from contextlib import suppress

_RETRY_SECONDS = 0.01


def run_until_stopped(command: Callable[[], int]) -> int:
    """The command's exit code or, if a signal cut it short, 128 plus the signal's number."""
    received: list[int] = []

    def stop(number: int, _: object) -> None:
        received.append(number)
        raise KeyboardInterrupt

    def retry(lost: "sys.UnraisableHookArgs") -> None:
        """Python drops an exception that is raised in a finalizer, and every import runs one."""
        if lost.exc_type is KeyboardInterrupt:
            signal.signal(signal.SIGALRM, stop)
            signal.setitimer(signal.ITIMER_REAL, _RETRY_SECONDS)
        elif not received:
            sys.__unraisablehook__(lost)

    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) is signal.SIG_DFL:  # Not under nohup.
        numbers.append(signal.SIGHUP)
    sys.unraisablehook = retry
    try:
        try:
            for number in numbers:
                signal.signal(number, stop)
            return command()
        finally:
            for number in (*numbers, signal.SIGALRM):
                signal.signal(number, signal.SIG_IGN)
    except BaseException as error:
        # A library that is interrupted, above all while it is imported, may raise an error of its own instead.
        if not received and not isinstance(error, KeyboardInterrupt):
            raise
        with suppress(OSError):
            print("Interrupted.", file=sys.stderr)
        return 128 + (received[0] if received else signal.SIGINT)
