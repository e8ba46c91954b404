"""Chooses frames of a KITTI folder, and copies them without the points that the camera cannot see."""

import random
import struct
from collections.abc import Iterator
from pathlib import Path

BLOCK = 4096
TRAIN_PER_VAL = 3
POINT = struct.Struct("<4f")
# The largest of KITTI's images.
WIDTH, HEIGHT = 1242, 376


def on_disk(size: int) -> int:
    return -(-size // BLOCK) * BLOCK


def camera_rows(calibration: Path) -> list[list[float]]:
    """The 3 x 4 matrix from the LiDAR's frame to the image."""
    lines = (line.split() for line in calibration.read_text().splitlines())
    values = {words[0]: words[1:] for words in lines if words}
    product: list[list[float]] = [[float(row == column) for column in range(4)] for row in range(4)]
    for key, width in [("Tr_velo_to_cam:", 4), ("R0_rect:", 3), ("P2:", 4)]:
        if len(values.get(key, [])) != 3 * width:
            raise ValueError(f"{calibration}: expected {3 * width} numbers after {key}")
        rows = [list(map(float, values[key][row * width :][:width])) for row in range(3)]
        product[:3] = [[sum(v * product[k][c] for k, v in enumerate(row)) for c in range(4)] for row in rows]
    return product[:3]


def in_view(scan: Path, calibration: Path) -> bytes:
    """Lode drops the other points anyway, and they are five sixths of a whole scan."""
    content = scan.read_bytes()
    if len(content) % POINT.size:
        raise ValueError(f"{scan}: its size is no multiple of {POINT.size} bytes")
    (ux, uy, uz, u1), (vx, vy, vz, v1), (dx, dy, dz, d1) = camera_rows(calibration)
    kept = bytearray()
    for x, y, z, intensity in POINT.iter_unpack(content):
        depth = dx * x + dy * y + dz * z + d1
        if (
            0 <= ux * x + uy * y + uz * z + u1 < WIDTH * depth
            and 0 <= vx * x + vy * y + vz * z + v1 < HEIGHT * depth
        ):
            kept += POINT.pack(x, y, z, intensity)
    return bytes(kept)


class Source:
    def __init__(self, data: Path) -> None:
        self._root = data if (data / "training").is_dir() else data.resolve().parent
        self._frames = data / "training" if (data / "training").is_dir() else data
        reduced = self._frames / "velodyne_reduced"
        self._scans = reduced if any(reduced.glob("*.bin")) else self._frames / "velodyne"
        labelled = sorted(label.stem for label in self._frames.glob("label_2/*.txt"))
        self._names = [name for name in labelled if all(path.is_file() for path in self._paths(name))]
        if len(self._names) < 2:
            raise ValueError(f"{data}: expected frames with files in training/velodyne, calib and label_2")

    def _paths(self, name: str) -> list[Path]:
        texts = [self._frames / folder / f"{name}.txt" for folder in ["calib", "label_2"]]
        return [self._scans / f"{name}.bin", *texts]

    def _listed(self, split: str) -> set[str]:
        listing = self._root / "ImageSets" / f"{split}.txt"
        return set(listing.read_text().split()) & set(self._names) if listing.is_file() else set()

    def in_turn(self) -> Iterator[tuple[str, str]]:
        """(split, name), such that any start of the list is a fair sample of both splits."""
        train, val = self._listed("train"), self._listed("val")
        val = val or set(sorted(set(self._names) - train)[:: TRAIN_PER_VAL + 1])
        train = (train or set(self._names)) - val
        placed = []
        for split, names, pace in [("train", train, 1), ("val", val, TRAIN_PER_VAL)]:
            shuffled = random.Random(0).sample(sorted(names), len(names))
            placed += [(index * pace, split, name) for index, name in enumerate(shuffled)]
        return ((split, name) for _, split, name in sorted(placed))

    def files(self, name: str) -> dict[str, bytes]:
        scan, calibration, labels = self._paths(name)
        return {
            f"velodyne/{name}.bin": in_view(scan, calibration),
            f"calib/{name}.txt": calibration.read_bytes(),
            f"label_2/{name}.txt": labels.read_bytes(),
        }

    def is_simulated(self) -> bool:
        return (self._root / "SIMULATED.txt").is_file()


def pack_frames(source: Source, folder: Path, room: int) -> dict[str, list[str]]:
    """Writes as many as fit into `room` bytes of disk, and returns their names by split."""
    splits: dict[str, list[str]] = {"train": [], "val": []}
    for split, name in source.in_turn():
        files = source.files(name)
        room -= sum(on_disk(len(content)) for content in files.values())
        if room < 0:
            break
        for path, content in files.items():
            (folder / "training" / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / "training" / path).write_bytes(content)
        splits[split].append(name)
    if not all(splits.values()):
        raise ValueError(
            "no train and val frame fit beside the program. Build it for one GPU, as with "
            "-DCMAKE_CUDA_ARCHITECTURES=90"
            if room < 0
            else "the data needs a train frame and another frame for val"
        )
    (folder / "ImageSets").mkdir()
    for split, names in splits.items():
        (folder / "ImageSets" / f"{split}.txt").write_text("".join(f"{name}\n" for name in sorted(names)))
    if source.is_simulated():
        (folder / "SIMULATED.txt").write_text("These frames were made by `lode data synth`.\n")
    return splits
