"""How much a score owes to the choice of val frames: a paired bootstrap over those frames."""

import json
import random
import statistics
import tempfile
from collections.abc import Callable
from pathlib import Path

RESAMPLES = 200


def resampled_scores(lode: Callable[..., str], model: Path, data: Path) -> list[float]:
    """Car moderate 3D AP (R40) on draws of the val frames with replacement. All models get the same draws."""
    frames = (data / "ImageSets/val.txt").read_text().split()
    source = data.resolve() / "training"
    draws = random.Random(0)
    scores = []
    with tempfile.TemporaryDirectory() as scratch:
        found = Path(scratch, "found")
        scans = [source / "velodyne" / f"{frame}.bin" for frame in frames]
        lode("detect", model, *scans, "--format", "kitti", "--calib", source / "calib", "--out", found)
        for _ in range(RESAMPLES):
            drawn = draws.choices(frames, k=len(frames))
            with tempfile.TemporaryDirectory(dir=scratch) as folder:
                labels = linked(source / "label_2", drawn, Path(folder, "labels"))
                results = linked(found, drawn, Path(folder, "results"))
                files = ["--labels", labels, "--results", results]
                table = lode("score", "--protocol", "kitti", *files, "--json")
            scores.append(json.loads(table)["Car"]["3d"]["R40"][1])
    return scores


def linked(source: Path, frames: list[str], folder: Path) -> Path:
    """The frames' files under new names, so that one can be there twice."""
    folder.mkdir()
    for place, frame in enumerate(frames):
        (folder / f"{place:06}.txt").symlink_to(source / f"{frame}.txt")
    return folder


def gain_interval(before: list[float], after: list[float]) -> tuple[float, float]:
    """The middle 95% of the gains."""
    cuts = statistics.quantiles([b - a for a, b in zip(before, after, strict=True)], n=40)
    return cuts[0], cuts[-1]
