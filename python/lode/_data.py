"""Scans and datasets."""

import operator
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from lode import _core
from lode._boxes import Boxes, from_rows
from lode._messages import passing_warnings
from lode._options import Pathlike

LabelStatus = Literal["full", "partial", "none"]
LABEL_STATUSES: tuple[LabelStatus, ...] = ("full", "partial", "none")


@dataclass(frozen=True, eq=False)
class Scan:
    """`points` has a column for each of `fields`, which begin with x, y and z.

    A point's place in its file is its x, y and z plus `origin`. That is zero unless the file is in a map's
    coordinates, which are too large for float32.
    """

    points: NDArray[np.float32]
    fields: list[str]
    origin: tuple[float, float, float] = (0, 0, 0)


def read_scan(path: Pathlike, columns: Iterable[str] = ()) -> Scan:
    """Reads a PCD, PLY, LAS, NPY, text or raw .bin file, without the points that are not finite.

    `columns` names those of a text, .bin or NPY file, as in ["time", "x(mm)", "y(mm)", "z(mm)", "_"].
    """
    names = columns.split(",") if isinstance(columns, str) else list(columns)
    with passing_warnings():
        return Scan(*_core.read_scan(path, names))


@dataclass(frozen=True, eq=False)
class Frame:
    """One scan with its labels. `label_status` says whether those are of all objects, of some, or of none."""

    name: str
    sequence: str
    label_status: LabelStatus
    scan: Scan
    objects: Boxes
    # In a drive: the time in seconds, and any 3 x 4 matrix from the scan's frame to the world's.
    time: float | None = None
    pose: NDArray[np.float64] | None = None


class Dataset:
    """The frames of one split, such as "train", "val" or "all".

    The kind of dataset is recognised unless given.
    """

    def __init__(self, folder: Pathlike, split: str = "train", *, kind: str | None = None) -> None:
        with passing_warnings():
            self._frames = _core.Dataset(folder, split, kind or "")

    def __len__(self) -> int:
        return self._frames.size()

    def __getitem__(self, index: int) -> Frame:
        frame = range(len(self))[operator.index(index)]
        with passing_warnings():
            name, sequence, status, scan, rows, names = self._frames.frame(frame)
            time, pose = self._frames.moment(frame)
        classes = sorted(set(names))
        objects = from_rows(rows, classes)
        objects.labels[:] = [classes.index(each) for each in names]
        matrix = None if pose is None else np.reshape(pose, (3, 4))
        return Frame(name, sequence, LABEL_STATUSES[status], Scan(*scan), objects, time, matrix)

    def __iter__(self) -> Iterator[Frame]:
        return (self[index] for index in range(len(self)))
