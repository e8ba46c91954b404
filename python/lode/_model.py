"""Trained detectors."""

import os
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lode import _core
from lode._boxes import Boxes, from_rows
from lode._data import Scan
from lode._messages import passing_warnings
from lode._options import Pathlike, Settings, assignments


def table_of(points: ArrayLike) -> tuple[NDArray[np.float64], Sequence[str]]:
    """Float64 holds any scan's values exactly. The names are those of a structured array's fields."""
    array = np.asarray(points)
    names = array.dtype.names or ()
    if names:
        array = np.column_stack([array[name].reshape(-1) for name in names])
    if array.dtype.kind not in "fiu":
        raise TypeError(f"points must be numbers, and not {array.dtype}")
    if array.ndim != 2 or array.shape[1] < 3:
        raise ValueError(
            f"points must have a row for each point, with x, y and z first, but their shape is {array.shape}"
        )
    return np.ascontiguousarray(array, np.float64), names


class Model:
    """A shipped model's name, a model file, or a run's folder.

    `set` changes its recipe: {"decode.min_score": 0.3}.
    """

    def __init__(self, model: Pathlike, *, device: str = "cpu", set: Settings | None = None) -> None:
        self.path = _core.find_model(model).absolute()
        self.device = device
        with passing_warnings():
            self._model = _core.Model(self.path, device, assignments(set))
        self.settings = dict(set or {})
        self.classes = self._model.classes()

    def detect(
        self,
        points: ArrayLike | Scan | Pathlike,
        *,
        fields: Sequence[str] | None = None,
        calibration: Pathlike | None = None,
    ) -> Boxes:
        """The boxes in an N x 3 or wider array, a Scan or a file, by falling score, in its coordinates.

        An array's columns are x, y, z and intensity, unless `fields` or a structured type names them. With
        a KITTI calibration file, a model that learnt the camera's view gets only the points in that view.
        """
        if fields is not None and isinstance(points, str | os.PathLike | Scan):
            raise TypeError("fields is only for an array, since a scan names its own")
        with passing_warnings():
            if isinstance(points, str | os.PathLike):
                rows, origin = self._model.detect_in_file(points, calibration)
            elif isinstance(points, Scan):
                # Placing must know where the file has its zero.
                table = table_of(points.points)[0].copy()
                table[:, :3] += points.origin
                rows, origin = self._model.detect_in_table(table, points.fields, calibration)
            else:
                table, names = table_of(points)
                rows, origin = self._model.detect_in_table(table, fields or names, calibration)
        return from_rows(rows, self.classes, origin)

    def __fspath__(self) -> str:
        return str(self.path)

    def __repr__(self) -> str:
        return f"lode.Model({str(self.path)!r}, device={self.device!r})"
