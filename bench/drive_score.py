#!/usr/bin/env python3
"""Scores a model, or boxes that were written earlier, on a labelled drive of a sensor that it has not seen.

The measure is the lidar protocol's 3D AP (R40), within 50 m, and on labels with five points or more.
"""

import argparse
import json
import math
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Box = dict[str, Any]

REACH = 50
FEWEST_POINTS = 5
NAMES = {
    "vehicle": {"vehicle", "car"},
    "pedestrian": {"pedestrian"},
}
OVERLAPS = ({"vehicle": 0.5, "pedestrian": 0.25}, {"vehicle": 0.7, "pedestrian": 0.5})


def points_in(box: Box, points: NDArray[np.float32]) -> int:
    x, y, z = (points[:, :3] - box["center"]).T
    cos, sin = math.cos(box["yaw"]), math.sin(box["yaw"])
    local = np.stack([cos * x + sin * y, cos * y - sin * x, z], axis=1)
    return int((np.abs(local) <= np.array(box["size"]) / 2).all(axis=1).sum())


def boxes_in_reach(file: Path) -> list[Box]:
    """Those of the scored classes, under the drive's names for them."""
    return [
        box | {"class": name}
        for box in json.loads(file.read_text())["boxes"]
        for name, spellings in NAMES.items()
        if box["class"].lower() in spellings and math.hypot(*box["center"][:2]) <= REACH
    ]


def write_selection(drive: Path, results: Path, out: Path) -> None:
    for folder in ("labels", "results"):
        (out / folder).mkdir()
    for file in sorted((drive / "labels").glob("*.json")):
        points = np.fromfile(drive / "scans" / f"{file.stem}.bin", np.float32).reshape(-1, 4)
        labels = [box for box in boxes_in_reach(file) if points_in(box, points) >= FEWEST_POINTS]
        found = [{"score": 1} | box for box in boxes_in_reach(results / file.name)]
        (out / "labels" / file.name).write_text(json.dumps({"boxes": labels}))
        (out / "results" / file.name).write_text(json.dumps({"boxes": found}))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("drive", type=Path, help="holds scans/*.bin and labels/*.json")
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("--model", help="a model file, a run or a shipped model's name")
    source.add_argument("--results", type=Path, help="a folder with one JSON file for each scan")
    parser.add_argument("--program", default="build/lode")
    arguments = parser.parse_args()

    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        results = arguments.results or scratch / "found"
        if arguments.model:
            detect = ["detect", arguments.model, arguments.drive / "scans", "--out", results]
            subprocess.run([arguments.program, *detect], check=True, stdout=subprocess.DEVNULL)
        write_selection(arguments.drive, results, scratch)
        for overlaps in OVERLAPS:
            score: list[str | Path] = ["score", "--protocol", "lidar", "--labels", scratch / "labels"]
            score += ["--results", scratch / "results", "--json"]
            score += [f"--class={class_name}={overlap}" for class_name, overlap in overlaps.items()]
            scores = json.loads(subprocess.check_output([arguments.program, *score]))
            for class_name, overlap in overlaps.items():
                print(f"{class_name} at IoU {overlap}: {scores[class_name]['3d']['R40'][0]:.1f}")


if __name__ == "__main__":
    main()
