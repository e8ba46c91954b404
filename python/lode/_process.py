"""What holds for the whole process."""

import signal
import sys
import threading
from collections.abc import Sequence
from typing import Literal

from lode import _core
from lode._options import Pathlike, one_run_at_a_time


def thread_count() -> int:
    return _core.thread_count()


def set_thread_count(count: int) -> None:
    """Sets the number of CPU threads. Results do not depend on it."""
    with one_run_at_a_time:
        _core.set_thread_count(count)


def set_precision(precision: Literal["float32", "tf32", "bf16"]) -> None:
    """Chooses what a GPU rounds factors to. A device that lacks the precision refuses later work."""
    with one_run_at_a_time:
        _core.set_precision(precision)


def shipped_models() -> list[str]:
    return _core.shipped_models()


def run_cli(arguments: Sequence[Pathlike] | None = None) -> int:
    """Runs the `lode` command with the parts that have been registered, and gives its exit code.

    The default is the script's own arguments. As in the command, Ctrl-C makes training save and stop, and
    at any other time it ends the process.
    """
    sys.stdout.flush()
    is_main = threading.current_thread() is threading.main_thread()
    takes_over = is_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    with one_run_at_a_time:
        if takes_over:
            signal.signal(signal.SIGINT, signal.SIG_DFL)
        try:
            return _core.run_cli(sys.argv[1:] if arguments is None else arguments)
        finally:
            if takes_over:
                signal.signal(signal.SIGINT, signal.default_int_handler)
