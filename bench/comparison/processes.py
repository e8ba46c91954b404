"""Child processes, with their time and their peak memory."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

Command = list[str | Path]


class ComparisonError(Exception):
    pass


@dataclass(frozen=True)
class Finished:
    seconds: float
    # The largest resident size.
    megabytes: float
    output: str


def run(command: Command, environment: dict[str, str] | None = None) -> Finished:
    """Runs a command to its end. What it says is shown only if it fails."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        with subprocess.Popen(command, stdout=output, stderr=errors, env=environment) as process:
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
        seconds = time.perf_counter() - start
        output.seek(0)
        errors.seek(0)
        if process.returncode != 0:
            raise ComparisonError(f"{' '.join(map(str, command))} failed:\n{output.read()}{errors.read()}")
        return Finished(seconds, usage.ru_maxrss * 1024 / 1e6, output.read())


def say(progress: str) -> None:
    print(progress, file=sys.stderr, flush=True)


class Side:
    """A process that answers requests. Between them it is stopped, so its OpenMP threads cannot spin."""

    def __init__(self, name: str, command: Command, environment: dict[str, str]) -> None:
        self._name = name
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment, text=True
        )
        self._process.send_signal(signal.SIGSTOP)

    def ask(self, *words: object) -> dict[str, Any]:
        assert self._process.stdin and self._process.stdout
        print(*words, sep="\t", file=self._process.stdin, flush=True)
        self._process.send_signal(signal.SIGCONT)
        answer = self._process.stdout.readline()
        if not answer:
            raise ComparisonError(f"{self._name} ended during the request '{words[0]}'")
        self._process.send_signal(signal.SIGSTOP)
        return json.loads(answer)

    def seconds(self, *words: object) -> float:
        return self.ask(*words)["seconds"]

    def megabytes(self) -> float:
        """The largest resident size so far."""
        status = Path(f"/proc/{self._process.pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.communicate()
