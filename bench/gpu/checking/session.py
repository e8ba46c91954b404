"""What the steps share: the options, a scratch folder, and the means to run Lode until a deadline."""

import itertools
import signal
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from checking import datasets, processes
from checking.libraries import PROGRAM, nvidia_folders, program_environment
from checking.processes import Finished
from checking.work import Work

Figures = dict[str, Any]
Words = Sequence[str | Path]
# How the program turns a precision down. The second is a build from before that option.
REFUSALS = ["cannot compute in", "unexpected argument '--precision'"]


class SkippedError(Exception):
    pass


class FailedError(Exception):
    pass


class OutOfTimeError(Exception):
    pass


def require(condition: object, reason: str) -> None:
    if not condition:
        raise FailedError(reason)


def require_success(done: Finished) -> Finished:
    if done.code is None:
        raise OutOfTimeError
    if done.code < 0:
        raise FailedError(f"{signal.strsignal(-done.code)}: {done.complaint()}")
    require(done.code == 0, f"exit code {done.code}: {done.complaint()}")
    return done


def as_options(settings: list[str]) -> list[str]:
    return [word for setting in settings for word in ["--set", setting]]


class Session:
    def __init__(self, device: str, work: Work, python: str, import_path: list[str], scratch: Path) -> None:
        self.device, self.work, self.python = device, work, python
        self.scratch, self._numbers = scratch, itertools.count()
        self.environment = program_environment(nvidia_folders(import_path))
        self.environment["LODE_CACHE"] = str(scratch / "cache")
        self.train_frames = datasets.frames_of("train", work.train_frames)
        self.val_frames = datasets.frames_of("val", work.val_frames)
        self.data = datasets.make_dataset(self.new_path(), self.train_frames, self.val_frames)
        # Training always ends by scoring val, which most steps have no use for.
        self.unscored_data = datasets.make_dataset(self.new_path(), self.train_frames, self.val_frames[:1])
        # What earlier steps have found or made.
        self.refusals: dict[str, str] = {}
        self.model_files: dict[str, Path] = {}
        self.results: dict[str, Figures] = {}
        # Of the present step.
        self.deadline = 0.0
        self.commands: list[Finished] = []

    def new_path(self) -> Path:
        return self.scratch / str(next(self._numbers))

    def run(self, command: Words, environment: Mapping[str, str]) -> Finished:
        self.commands.append(processes.run(command, environment, self.deadline))
        return self.commands[-1]

    def lode(self, *words: str | Path) -> Finished:
        return require_success(self.run([PROGRAM, *words], self.environment))

    def attempt(self, words: Words, precision: str, device: str = "", prefix: Words = ()) -> Finished:
        """Runs a computing command. It may fail, but a refusal of the precision skips the step."""
        # Only a precision that may be refused is named, so that earlier builds can be measured too.
        asked = [] if precision == "float32" else ["--precision", precision]
        done = self.run(
            [*prefix, PROGRAM, *words, "--device", device or self.device, *asked], self.environment
        )
        if asked and done.code and any(refusal in done.errors for refusal in REFUSALS):
            self.refusals[precision] = done.complaint().removeprefix("error: ")
            raise SkippedError(self.refusals[precision])
        return done

    def compute(self, words: Words, precision: str, device: str = "") -> Finished:
        return require_success(self.attempt(words, precision, device))

    def training(self, model: str, out: Path, steps: int, *settings: str, data: Path | None = None) -> Words:
        """The words of a run of exactly that many steps, which saves no checkpoint between them."""
        bounds = [f"train.max_steps={steps}", f"train.epochs={100 * steps}"]
        places = ["--data", str(data or self.unscored_data), "--out", str(out)]
        options = as_options([*self.work.settings(model), *bounds, *settings])
        return ["train", model, *places, "--checkpoint-every", str(steps + 1), *options]
