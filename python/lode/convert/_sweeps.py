"""What every reader gives: one turn of the scanner."""

import importlib
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from lode._messages import Error, LodeWarning

Columns = Mapping[str, NDArray[Any]]
Item = TypeVar("Item")

SPELLINGS = {
    "intensity": ("intensity", "intensities", "i", "reflectivity", "reflectance", "signal"),
    "ring": ("ring", "laser_id", "line", "channel"),
    # Velodyne, Ouster, Hesai and RoboSense, Livox, and others.
    "time": ("time", "t", "timestamp", "offset_time", "time_stamp", "time_offset", "timestamps", "stamps"),
}
LONGEST_SWEEP = 0.6


@dataclass(frozen=True)
class Sweep:
    """`columns` has x, y and z, and perhaps intensity, ring and time, which is in seconds since `time`."""

    time: float
    columns: Columns

    def middle(self) -> float:
        delays = self.columns.get("time", np.zeros(0))
        return self.time + (float(delays.min() + delays.max()) / 2 if delays.size else 0)


def warn(message: str) -> None:
    warnings.warn(message, LodeWarning, stacklevel=2)


def optional(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise Error(
            f"this format needs {error.name}. Install Lode with it: pip install '.[{extra}]'"
        ) from error


def until_damaged(read: Callable[[], Iterator[Item]], path: Path) -> Iterator[Item]:
    """Keeps what is whole. The libraries have no common type of error for a file that ends too soon."""
    count = 0
    try:
        for item in read():
            count += 1
            yield item
    except Error:
        raise
    except Exception as error:
        cause = str(error) or type(error).__name__
        if count == 0:
            raise Error(f"{path}: it cannot be read: {cause}") from error
        warn(f"{path}: it is cut off or damaged ({cause}). What comes before that is kept")


def delays_since(times: NDArray[Any], stamp: float) -> NDArray[np.float32]:
    """Only the length of the sweep tells the unit, and only their size whether the times are of a clock."""
    first = times.min()
    since_first = (times - first).astype(np.float64)
    unit = 1.0
    while since_first.max() * unit > LONGEST_SWEEP:
        unit /= 1000
    start = float(first) * unit
    offset = next((each for each in (start, start - stamp) if abs(each) < 1), 0)
    return (since_first * unit + offset).astype(np.float32)


def sweep_of(fields: Columns, stamp: float) -> Sweep:
    """Takes the fields under any vendor's names. Points without an echo are left out."""
    fields = {name.lower(): values for name, values in fields.items()}
    if not {"x", "y", "z"} <= fields.keys():
        raise Error(f"the points have no x, y and z, only {', '.join(fields)}")
    if {"time_sec", "time_nsec"} <= fields.keys():
        fields["time"] = fields["time_sec"].astype(np.int64) * 10**9 + fields["time_nsec"]
    columns = {axis: fields[axis] for axis in "xyz"}
    for name, spellings in SPELLINGS.items():
        if known := [spelling for spelling in spellings if spelling in fields]:
            columns[name] = fields[known[0]]
    has_echo = np.any([columns[axis] != 0 for axis in "xyz"], axis=0)
    is_finite = np.all([np.isfinite(values) for values in columns.values()], axis=0)
    columns = {name: values[has_echo & is_finite] for name, values in columns.items()}
    if "time" in columns and columns["time"].size:
        columns["time"] = delays_since(columns["time"], stamp)
    return Sweep(stamp, {name: values.astype(np.float32) for name, values in columns.items()})
