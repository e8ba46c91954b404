"""LAZ and E57 files, which hold scans without an order in time."""

from contextlib import closing
from pathlib import Path

import numpy as np

from lode.convert._output import write_scan
from lode.convert._sweeps import optional

POINTS_AT_ONCE = 1_000_000


def unpack_laz(path: Path, folder: Path) -> int:
    laspy = optional("laspy", "laz")
    folder.mkdir(parents=True, exist_ok=True)
    draft = folder / f".{path.stem}.tmp"
    with (
        laspy.open(path) as reader,
        laspy.open(draft, "w", header=reader.header, do_compress=False) as writer,
    ):
        for points in reader.chunk_iterator(POINTS_AT_ONCE):
            writer.write_points(points)
    draft.replace(folder / f"{path.stem}.las")
    return 1


def unpack_e57(path: Path, folder: Path) -> int:
    """The scans are in the file's common coordinates, which may need all of a double."""
    with closing(optional("pye57", "e57").E57(str(path))) as file:
        for index in range(file.scan_count):
            fields = file.read_scan(index, intensity=True, ignore_missing_fields=True)
            columns = {axis: fields[f"cartesian{axis.upper()}"].astype(np.float64) for axis in "xyz"}
            if "intensity" in fields:
                columns["intensity"] = fields["intensity"].astype(np.float32)
            write_scan(
                folder / (f"{path.stem}-{index:04}.pcd" if file.scan_count > 1 else f"{path.stem}.pcd"),
                columns,
            )
        return file.scan_count


SURVEYS = {".laz": unpack_laz, ".e57": unpack_e57}
