"""The `imela` command."""

import signal
import sys

from . import native


def main() -> int:
    """Runs the command in place of the interpreter, and returns its exit status."""
    # The command handles Ctrl-C itself, and would pass it on to Python's handler.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return native.run_command(sys.argv)
