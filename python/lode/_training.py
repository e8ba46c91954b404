"""Training."""

import signal
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from lode import _core
from lode._messages import Listener, StoppedError, passing_warnings
from lode._model import Model
from lode._options import Pathlike, Settings, assignments, one_run_at_a_time
from lode._parts import Miner, StepHook, name_of, register_miner, register_step_hook


@dataclass(frozen=True)
class StepResult:
    """`loss` is the sum of the `terms`. `logged` has what the method reports besides."""

    step: int
    loss: float
    terms: dict[str, float]
    logged: dict[str, float]
    gradient_norm: float
    learning_rate: float


class TrainingListener(Listener):
    def __init__(
        self,
        quiet: bool,
        on_step: Callable[[StepResult], object] | None,
        should_stop: Callable[[], bool] | None,
    ) -> None:
        super().__init__(quiet)
        self.users_on_step, self.users_should_stop = on_step, should_stop
        self.was_interrupted = False
        self.has_handler = False

    def on_step(
        self,
        step: int,
        loss: float,
        terms: list[tuple[str, float]],
        logged: list[tuple[str, float]],
        norm: float,
        rate: float,
    ) -> None:
        if self.users_on_step:
            self.users_on_step(StepResult(step, loss, dict(terms), dict(logged), norm, rate))

    def should_stop(self) -> bool:
        # From now on the run has something to save, which a KeyboardInterrupt in a callback would lose.
        is_main = threading.current_thread() is threading.main_thread()
        if (
            is_main
            and not self.was_interrupted
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        ):
            self.has_handler = True
            signal.signal(signal.SIGINT, self.on_interrupt)
        return self.was_interrupted or bool(self.users_should_stop and self.users_should_stop())

    def on_interrupt(self, *_: object) -> None:
        self.was_interrupted = True
        self.restore_handler()  # A second Ctrl-C acts at once.

    def restore_handler(self) -> None:
        if self.has_handler:
            signal.signal(signal.SIGINT, signal.default_int_handler)


def register_parts(miner: Miner | None, hooks: Sequence[StepHook]) -> Settings:
    """Gives the settings that choose them.

    Their names get a prefix, so that none replaces a built-in part.
    """
    settings: dict[str, object] = {}
    if miner is not None:
        register_miner(name := f"python-{name_of(miner)}", miner)
        settings["method.miner"] = {"type": name}
    for hook in hooks:
        name = f"python-{name_of(hook)}"
        if f"method.{name}" in settings:
            raise ValueError(f"two hooks are called {name_of(hook)}. Give each a name of its own")
        register_step_hook(name, hook)
        settings[f"method.{name}"] = {}
    return settings


def train(
    model: Pathlike,
    *,
    data: Pathlike,
    out: Pathlike,
    method: Pathlike | None = None,
    labels: Literal["full", "partial"] | None = None,
    set: Settings | None = None,
    miner: Miner | None = None,
    hooks: Sequence[StepHook] = (),
    dataset: Pathlike | None = None,
    also_data: Sequence[Pathlike] = (),
    init: Pathlike | None = None,
    seed: int | None = None,
    unlabelled: Pathlike | None = None,
    unlabelled_every: int = 1,
    truth: Pathlike | None = None,
    resume: bool = False,
    overwrite: bool = False,
    validate_every: int | None = None,
    checkpoint_every: int | None = None,
    workers: int | None = None,
    device: str = "cpu",
    on_step: Callable[[StepResult], object] | None = None,
    should_stop: Callable[[], bool] | None = None,
    quiet: bool = False,
) -> Model:
    """Does what `lode train` does, with the same bits, and gives the trained model.

    `miner` replaces the method's own, and the method is then "lode" unless given. `hooks` add their losses
    to each step. Ctrl-C saves the run and raises KeyboardInterrupt. If `should_stop` gives True, it saves
    and raises StoppedError. In both cases the same call with `resume=True` goes on from there.
    """
    options = dict(locals())
    listener = TrainingListener(quiet, on_step, should_stop)
    with one_run_at_a_time, passing_warnings():
        options["set"] = assignments(register_parts(miner, hooks)) + assignments(set)
        options["method"] = "lode" if method is None and miner is not None else method
        try:
            steps_taken, steps, was_stopped = _core.train(options, listener)
        finally:
            listener.restore_handler()
    if was_stopped or listener.was_interrupted:
        message = (
            f"Stopped after step {steps_taken} of {steps}, and saved to {out}. Add resume=True to continue."
        )
        raise KeyboardInterrupt(message) if listener.was_interrupted else StoppedError(message)
    return Model(Path(out).absolute(), device=device)
