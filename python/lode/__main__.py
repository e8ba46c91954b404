"""The `lode` command."""

import signal
import sys

from lode import run_cli


def main() -> int:
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, where a command ends quietly.
    return run_cli(sys.argv[1:])


if __name__ == "__main__":
    sys.exit(main())
