"""Views of the kit's frames, with fewer of them in each split."""

from pathlib import Path

from checking.libraries import KIT

FRAMES = KIT / "data/training"


def near_cars(frame: str) -> int:
    """Those well inside the range of the small work. A label's x points right, and its z ahead."""
    rows = map(str.split, (FRAMES / "label_2" / f"{frame}.txt").read_text().splitlines())
    return sum(row[:1] == ["Car"] and abs(float(row[11])) < 6 and 6 < float(row[13]) < 17 for row in rows)


def frames_of(split: str, count: int | None) -> list[str]:
    names = (KIT / "data/ImageSets" / f"{split}.txt").read_text().split()
    return names if count is None else sorted(names, key=near_cars, reverse=True)[:count]


def scan_of(frame: str) -> Path:
    return FRAMES / "velodyne" / f"{frame}.bin"


def make_dataset(folder: Path, train: list[str], val: list[str]) -> Path:
    (folder / "ImageSets").mkdir(parents=True)
    (folder / "training").symlink_to(FRAMES)
    for split, names in [("train", train), ("val", val)]:
        (folder / "ImageSets" / f"{split}.txt").write_text("".join(f"{name}\n" for name in names))
    return folder
