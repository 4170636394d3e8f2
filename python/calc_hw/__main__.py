"""The `calc-hw` command."""

import signal
import sys

from . import _native


def main() -> None:
    """Runs the command on this process's arguments, and exits with its status."""
    # The command has a handler of its own, which makes the light safe.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.command_line(["calc-hw", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
