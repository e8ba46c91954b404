"""Errors, warnings and progress."""

import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from lode import _core

SECONDS_BETWEEN_LINES = 10


class Error(Exception):
    """What Lode raises. The message names the file or operation, the cause and any remedy."""


class UsageError(Error, ValueError):
    """Options that cannot go together."""


class StoppedError(Error):
    """A run has saved its state and stopped, because `should_stop` asked for that."""


class LodeWarning(UserWarning):
    """Something that does not stop the work."""


def give_warnings() -> None:
    """Each is laid at the line that called Lode."""
    for message in _core.take_warnings():
        frame, level = sys._getframe(), 1
        while frame.f_back and (
            Path(frame.f_code.co_filename).parent == Path(__file__).parent
            or frame.f_globals["__name__"] == "contextlib"
        ):
            frame, level = frame.f_back, level + 1
        warnings.warn(message, LodeWarning, stacklevel=level)


@contextmanager
def passing_warnings() -> Iterator[None]:
    try:
        yield
    finally:
        give_warnings()


class Listener:
    """Called by the library while it works. That is also when Python can raise KeyboardInterrupt."""

    def __init__(self, quiet: bool) -> None:
        self.quiet = quiet
        self.last_line = time.monotonic()

    def on_status(self, line: str) -> None:
        give_warnings()
        if not self.quiet:
            print(line, file=sys.stderr, flush=True)

    def on_progress(self, task: str, done: int, total: int, note: str) -> None:
        give_warnings()
        if time.monotonic() - self.last_line >= SECONDS_BETWEEN_LINES:
            self.last_line = time.monotonic()
            self.on_status(f"{task} {done}/{total}" + (f", {note}" if note else ""))
