"""Miners and step hooks that are Python functions. Their arguments with defaults are keys of the recipe."""

import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lode import _core
from lode._boxes import Boxes, Candidates, Rows, from_rows, to_rows
from lode._core import Tensor
from lode._data import LABEL_STATUSES, LabelStatus, Scan


@dataclass(frozen=True, eq=False)
class MiningFrame:
    """What a miner sees of a training frame.

    `given` has its labelled objects, and `mined` what earlier rounds have mined. `typical_scores` has, for
    each class, the median score with which the teacher finds the given objects of all frames.
    """

    name: str
    sequence: str
    label_status: LabelStatus
    scan: Scan
    given: Boxes
    mined: Boxes
    candidates: Candidates
    typical_scores: NDArray[np.float64]


class Target:
    """One of a step's targets, which a hook may replace by a tensor of the same shape."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name.removeprefix("target_")

    def __get__(self, step: "Step", owner: type | None = None) -> Tensor:
        return step._view.target(self.name)

    def __set__(self, step: "Step", value: Tensor) -> None:
        step._view.set_target(self.name, value)


@dataclass(eq=False, slots=True)
class Step:
    """One micro-batch, while its hook runs. Maps are [frames, rows (y), columns (x), channels].

    `number` counts from 0 through the `steps` of the burn-in, and again through those of the rounds. To
    keep a run repeatable, draw random numbers only from `seed`.
    """

    _view: _core.StepView
    names: list[str]
    label_statuses: list[LabelStatus]
    boxes: list[Boxes]
    number: int
    steps: int
    is_in_rounds: bool
    seed: int

    # 1 at each object's centre and falling off around it, and each value's weight in the detector's loss.
    target_heatmap = Target()
    target_heatmap_weights = Target()
    # For the n cells at which boxes are learnt: their numbers, codes [n, codes] and weights [n, 1].
    target_cells = Target()
    target_box_codes = Target()
    target_weights = Target()

    @property
    def heatmap_logits(self) -> Tensor:
        return self._view.heatmap_logits()

    @property
    def features(self) -> Tensor:
        """The map that all branches of the head share."""
        return self._view.features()

    @property
    def box_codes(self) -> Tensor:
        """What the head predicts at `target_cells`.

        Any columns past those of `target_box_codes` are its own.
        """
        return self._view.box_codes()


Miner = Callable[..., Boxes]
StepHook = Callable[..., Tensor | Mapping[str, Tensor] | None]

miners: dict[str, Miner] = {}
hooks: dict[str, StepHook] = {}


def name_of(function: Callable[..., object]) -> str:
    while isinstance(function, partial):
        function = function.func
    return (
        re.sub(r"\W", "", getattr(function, "__name__", type(function).__name__), flags=re.ASCII)
        or "function"
    )


def keys_of(function: Callable[..., object]) -> dict[str, Any]:
    """The arguments after the first whose defaults a recipe can hold."""
    keys = {}
    for argument in list(inspect.signature(function).parameters.values())[1:]:
        default = argument.default
        default = default.tolist() if isinstance(default, np.ndarray | np.generic) else default
        is_list = isinstance(default, list | tuple) and any(
            all(isinstance(each, kind) for each in default) for kind in (int | float, str)
        )
        if (
            is_list or isinstance(default, int | float | str)
        ) and argument.kind is not argument.POSITIONAL_ONLY:
            keys[argument.name] = default
    return keys


def register_miner(name: str, function: Miner) -> None:
    """Lets `method.miner.type` name a function from a MiningFrame to its pseudo-labels, as Boxes."""
    _core.register_miner(name, keys_of(function))
    miners[name] = function


def register_step_hook(name: str, function: StepHook) -> None:
    """Adds a function's loss to each step of a run whose recipe has the section `method.NAME`.

    It takes a Step, and gives a tensor of one element, a dict of such by name, or None.
    """
    _core.register_step_hook(name, keys_of(function))
    hooks[name] = function


# The library calls these two with the values of the keys, and then calls what they give.


def with_keys(function: Callable[..., Any], values: dict[str, Any]) -> Callable[..., Any]:
    """An argument whose default is an array gets one."""
    arguments = inspect.signature(function).parameters
    return partial(
        function,
        **{
            key: np.array(value) if isinstance(arguments[key].default, np.ndarray) else value
            for key, value in values.items()
        },
    )


def bind_miner(name: str, values: dict[str, Any], classes: list[str]) -> Callable[..., Rows]:
    function = with_keys(miners[name], values)

    def mine(
        frame: str,
        sequence: str,
        status: int,
        scan: Any,
        given: Rows,
        mined: Rows,
        candidates: Rows,
        typical: list[float],
    ) -> Rows:
        answer = function(
            MiningFrame(
                frame,
                sequence,
                LABEL_STATUSES[status],
                Scan(*scan),
                from_rows(given, classes),
                from_rows(mined, classes),
                Candidates(candidates, classes),
                np.array(typical),
            )
        )
        if not isinstance(answer, Boxes):
            raise TypeError(
                f"the miner {name} must give lode.Boxes, such as frame.candidates[mask], "
                f"and not {type(answer).__name__}"
            )
        return to_rows(answer)

    return mine


def bind_hook(
    name: str, values: dict[str, Any], classes: list[str]
) -> Callable[..., list[tuple[str, Tensor]]]:
    function = with_keys(hooks[name], values)

    def loss(
        view: _core.StepView,
        frames: list[tuple[str, int, Rows]],
        number: int,
        steps: int,
        is_in_rounds: bool,
        seed: int,
    ) -> list[tuple[str, Tensor]]:
        names, statuses, rows = zip(*frames, strict=True)
        answer = function(
            Step(
                view,
                list(names),
                [LABEL_STATUSES[each] for each in statuses],
                [from_rows(each, classes) for each in rows],
                number,
                steps,
                is_in_rounds,
                seed,
            )
        )
        terms = (
            {}
            if answer is None
            else answer
            if isinstance(answer, Mapping)
            else {name.removeprefix("python-"): answer}
        )
        if not all(isinstance(key, str) and isinstance(value, Tensor) for key, value in terms.items()):
            raise TypeError(f"the step hook {name} must give a lode.Tensor, a dict of them by name, or None")
        return list(terms.items())

    return loss
