"""Following objects from scan to scan."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lode import _core
from lode._boxes import Boxes, Rows, from_rows, to_rows


class TrackedBoxes(Boxes):
    """`tracks` has the number of each box's object, and `detections` the box's place among those given."""

    _arrays = (*Boxes._arrays, "tracks", "detections")

    def __init__(self, rows: Rows, classes: Sequence[str], numbers: NDArray[np.int64]) -> None:
        vars(self).update(vars(from_rows(rows, classes)))
        self.tracks: NDArray[np.int64] = numbers[:, 0].copy()
        self.detections: NDArray[np.int64] = numbers[:, 1].copy()


class Tracker:
    """Reports an object while its recent detections score above `min_score` on the whole.

    Give it the weaker detections too: they keep a track alive.
    """

    def __init__(self, min_score: float = 0.35) -> None:
        self._tracker = _core.Tracker(min_score)

    def update(self, found: Boxes, time: float, pose: ArrayLike | None = None) -> TrackedBoxes:
        """Takes one scan's boxes, at a time in seconds that must rise.

        `pose` is the 3 x 4 or 4 x 4 matrix from the scan's frame to a fixed one. Give it always or never.
        With it, velocities are over the ground, and without it against the sensor.
        """
        matrix = None if pose is None else np.asarray(pose, np.float64)
        if matrix is not None and matrix.shape not in [(3, 4), (4, 4)]:
            raise ValueError(f"pose must be a 3 x 4 or 4 x 4 matrix, but its shape is {matrix.shape}")
        rows, numbers = self._tracker.update(
            to_rows(found), time, [] if matrix is None else matrix[:3].ravel().tolist()
        )
        return TrackedBoxes(rows, found.classes, numbers)
