"""Lists of boxes, as NumPy arrays side by side."""

import copy
from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Rows = NDArray[np.float32]


def column(name: str, values: ArrayLike, shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """A single number serves all boxes."""
    array = np.asarray(values)
    if array.size == 0 == shape[0]:
        return np.zeros(shape, dtype)
    if array.shape not in [(), shape]:
        raise ValueError(f"{name} must have the shape {shape}, and not {array.shape}")
    return np.broadcast_to(array, shape).astype(dtype, casting="same_kind")


class Boxes:
    """M boxes. Each row of `boxes` is x, y, z, length, width, height and yaw, in metres and radians.

    `labels` index `classes`. Indexing by a mask, a slice or a list of places gives a copy of those boxes.
    """

    _arrays: ClassVar[tuple[str, ...]] = ("boxes", "labels", "scores", "velocities", "weights")

    def __init__(
        self,
        boxes: ArrayLike,
        labels: ArrayLike = 0,
        scores: ArrayLike = 1,
        *,
        classes: Sequence[str] = (),
        velocities: ArrayLike = 0,
        weights: ArrayLike = 1,
    ) -> None:
        count = len(np.atleast_1d(boxes))
        self.boxes: NDArray[np.float64] = column("boxes", np.atleast_1d(boxes), (count, 7), np.float64)
        self.labels: NDArray[np.int64] = column("labels", labels, (count,), np.int64)
        self.scores: NDArray[np.float32] = column("scores", scores, (count,), np.float32)
        self.velocities: NDArray[np.float32] = column("velocities", velocities, (count, 2), np.float32)
        self.weights: NDArray[np.float32] = column("weights", weights, (count,), np.float32)
        self.classes = list(classes)

    @property
    def names(self) -> list[str]:
        """The class of each box."""
        return [self.classes[label] for label in self.labels]

    def __len__(self) -> int:
        return len(self.boxes)

    def __getitem__(self, which: ArrayLike | slice) -> Self:
        places = np.atleast_1d(np.arange(len(self))[which])  # type: ignore[index]
        chosen = copy.copy(self)
        for name in self._arrays:
            setattr(chosen, name, np.asarray(getattr(self, name))[places])
        return chosen

    def __repr__(self) -> str:
        return f"<lode.{type(self).__name__}: {len(self)} of {self.classes}>"


class Candidates(Boxes):
    """What a teacher found, by falling score.

    `objectness` is its first stage's score, `consistency` says from 0 to 1 how well other views of the scan
    agree, and `point_counts` counts the points inside.
    """

    _arrays = (*Boxes._arrays, "objectness", "consistency", "point_counts")

    def __init__(self, rows: Rows, classes: Sequence[str]) -> None:
        vars(self).update(vars(from_rows(rows, classes)))
        self.objectness: NDArray[np.float32] = rows[:, 12].copy()
        self.consistency: NDArray[np.float32] = rows[:, 13].copy()
        self.point_counts: NDArray[np.int64] = rows[:, 14].astype(np.int64)


# The columns are those of BoxTable in bindings/bindings.h.


def from_rows(rows: Rows, classes: Sequence[str], origin: Sequence[float] = (0, 0, 0)) -> Boxes:
    boxes = Boxes(
        rows[:, :7],
        rows[:, 7].astype(np.int64),
        rows[:, 8],
        classes=classes,
        velocities=rows[:, 9:11],
        weights=rows[:, 11],
    )
    boxes.boxes[:, :3] += origin
    return boxes


def to_rows(given: Boxes) -> Rows:
    # Its arrays may have been replaced since it was made.
    boxes = Boxes(given.boxes, given.labels, given.scores, velocities=given.velocities, weights=given.weights)
    columns: list[NDArray[Any]] = [
        boxes.boxes,
        boxes.labels,
        boxes.scores,
        boxes.velocities,
        boxes.weights,
        np.zeros((len(boxes), 3)),
    ]
    return np.ascontiguousarray(np.column_stack(columns), np.float32)
