"""Writes scans and drives."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from lode._messages import Listener
from lode.convert._sweeps import Columns, Sweep, warn


def write_whole(path: Path, content: bytes) -> None:
    draft = path.with_name(f".{path.name}.tmp")
    draft.parent.mkdir(parents=True, exist_ok=True)
    draft.write_bytes(content)
    draft.replace(path)


def write_scan(path: Path, columns: Columns) -> None:
    """As a binary PCD file. The columns are of floats."""
    points = np.rec.fromarrays(
        list(columns.values()), dtype=[(name, each.dtype) for name, each in columns.items()]
    )
    sizes = " ".join(str(values.itemsize) for values in columns.values())
    header = (
        f"# .PCD v0.7\nVERSION 0.7\nFIELDS {' '.join(columns)}\nSIZE {sizes}\nTYPE{' F' * len(columns)}\n"
        f"COUNT{' 1' * len(columns)}\nWIDTH {len(points)}\nHEIGHT 1\nVIEWPOINT 0 0 0 1 0 0 0\n"
        f"POINTS {len(points)}\nDATA binary\n"
    )
    write_whole(path, header.encode() + points.tobytes())


class DriveWriter:
    def __init__(self, folder: Path, listener: Listener) -> None:
        self.folder = folder
        self.listener = listener
        # For each scan: its file, its time, and the time in the middle of its sweep.
        self.scans: list[tuple[Path, float, float]] = []

    def add(self, sweeps: Iterable[Sweep], expected: int = 0) -> None:
        late = 0
        for sweep in sweeps:
            if self.scans and sweep.time < self.scans[-1][1] + 1e-6:
                late += 1
                continue
            path = self.folder / "scans" / f"{len(self.scans):06}.pcd"
            write_scan(path, sweep.columns)
            self.scans.append((path, sweep.time, sweep.middle()))
            self.listener.on_progress("Converting", len(self.scans), max(expected, len(self.scans)), "")
        if late:
            warn(f"{late} scans are left out, since their times do not come after those of the scans before")

    def keep_only(self, first: int, end: int) -> None:
        for path, _, _ in self.scans[:first] + self.scans[end:]:
            path.unlink()
        self.scans = self.scans[first:end]

    def write_times(self) -> None:
        if self.scans:
            write_whole(
                self.folder / "times.txt", "".join(f"{time:.6f}\n" for _, time, _ in self.scans).encode()
            )
