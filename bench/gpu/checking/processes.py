"""A child process that cannot outlast its deadline."""

import contextlib
import os
import selectors
import signal
import subprocess
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

# A process that is stuck in the driver does not end even when killed.
SECONDS_TO_DIE = 2


@dataclass(frozen=True)
class Finished:
    command: list[str]
    # None if it was killed at the deadline.
    code: int | None
    output: str
    errors: str
    # When each line of the output arrived.
    arrivals: list[float]

    def tail(self) -> list[str]:
        lines = [*self.output.splitlines()[-40:], *self.errors.splitlines()[-40:]]
        return [line[:400] for line in lines]

    def complaint(self) -> str:
        lines = self.errors.strip().splitlines() or self.output.strip().splitlines() or ["it printed nothing"]
        return next((line for line in lines if line.startswith("error:")), lines[-1])[:400]


def run(command: Sequence[str | Path], environment: Mapping[str, str], deadline: float) -> Finished:
    output, arrivals, code = bytearray(), list[float](), None
    with tempfile.TemporaryFile() as errors, selectors.DefaultSelector() as selector:
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=errors,
            env=environment,
            start_new_session=True,
        )
        assert process.stdout
        try:
            selector.register(process.stdout, selectors.EVENT_READ)
            while (left := deadline - time.monotonic()) > 0 and selector.select(left):
                if not (chunk := os.read(process.stdout.fileno(), 1 << 16)):
                    break
                arrivals += [time.monotonic()] * chunk.count(b"\n")
                output += chunk
            with contextlib.suppress(subprocess.TimeoutExpired):
                code = process.wait(max(deadline - time.monotonic(), 0))
        finally:
            if process.returncode is None:
                os.killpg(process.pid, signal.SIGKILL)  # The whole group, since a sanitizer has a child.
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(SECONDS_TO_DIE)
            process.stdout.close()
        errors.seek(0)
        texts = (each.decode(errors="replace") for each in (output, errors.read()))
        return Finished([str(word) for word in command], code, next(texts), next(texts), arrivals)
