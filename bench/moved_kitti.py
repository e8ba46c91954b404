#!/usr/bin/env python3
"""Copies KITTI's frames into other frames of reference, and scores a model on each copy with no option.

The copies have the plain layout and no calibration. The measure is the lidar protocol's 3D AP (R40) for cars.
"""

import argparse
import json
import math
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Move:
    shift: tuple[float, float, float] = (0, 0, 0)
    pitch_degrees: float = 0
    brightness: float = 1

    def __call__(self, points: NDArray[Any]) -> NDArray[np.float64]:
        cos, sin = math.cos(math.radians(self.pitch_degrees)), math.sin(math.radians(self.pitch_degrees))
        moved: NDArray[np.float64] = (
            points @ np.array([[cos, 0, -sin], [0, 1, 0], [sin, 0, cos]]) + self.shift
        )
        return moved


MOVES = {
    "original": Move(),
    "raised-0.25": Move(shift=(0, 0, 0.25)),
    "lowered-0.25": Move(shift=(0, 0, -0.25)),
    "raised-1.73": Move(shift=(0, 0, 1.73)),
    "raised-310": Move(shift=(0, 0, 310)),
    "tilted-5": Move(pitch_degrees=5),
    "shifted-170": Move(shift=(150, -80, 0)),
    "utm": Move(shift=(450_000, 5_400_000, 310)),
    "times-255": Move(brightness=255),
}


def cars_of(training: Path, frame: str, move: Move) -> list[dict[str, Any]]:
    lines = (line.split() for line in (training / "calib" / f"{frame}.txt").read_text().splitlines())
    numbers = {words[0]: np.array(words[1:], float) for words in lines if words}
    to_camera = numbers["R0_rect:"].reshape(3, 3) @ numbers["Tr_velo_to_cam:"].reshape(3, 4)
    cars = []
    for line in (training / "label_2" / f"{frame}.txt").read_text().splitlines():
        height, width, length, x, y, z, turn = map(float, line.split()[8:15])
        centre = np.linalg.solve(to_camera[:, :3], np.array([x, y - height / 2, z]) - to_camera[:, 3])
        box = {"center": move(centre).tolist(), "size": [length, width, height], "yaw": -turn - math.pi / 2}
        if line.startswith("Car "):
            cars.append({"class": "Car"} | box)
    return cars


def write_copy(kitti: Path, move: Move, splits: list[str], out: Path) -> None:
    for folder in ("scans", "labels", "ImageSets"):
        (out / folder).mkdir(parents=True)
    for split in splits:
        frames = (kitti / "ImageSets" / f"{split}.txt").read_text()
        (out / "ImageSets" / f"{split}.txt").write_text(frames)
        for frame in frames.split():
            scan = np.fromfile(kitti / "training/velodyne" / f"{frame}.bin", np.float32).reshape(-1, 4)
            np.save(out / "scans" / frame, np.column_stack([move(scan[:, :3]), scan[:, 3] * move.brightness]))
            cars = cars_of(kitti / "training", frame, move)
            (out / "labels" / f"{frame}.json").write_text(json.dumps({"boxes": cars}))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="KITTI, with scans cut to the camera's view")
    parser.add_argument("--out", type=Path, required=True, help="a new folder for the copies")
    parser.add_argument("--model", default="centerpoint-lite")
    parser.add_argument("--with-train", action="store_true", help="also copy the train split")
    parser.add_argument("--program", default="build/lode")
    options = parser.parse_args()
    for name, move in MOVES.items():
        copy = options.out / name
        if not copy.exists():
            write_copy(options.data, move, ["train", "val"] if options.with_train else ["val"], copy)
        command = [options.program, "eval", options.model, "--data", copy, "--json"]
        scores = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)["Car"]
        print(
            f"{name}: 3D {scores['3d']['R40'][0]:.1f}, bird's-eye {scores['bev']['R40'][0]:.1f}", flush=True
        )


if __name__ == "__main__":
    main()
