#!/usr/bin/env python3
"""Scores perturbed nuScenes labels with `lode score` and with the official devkit, and compares all figures.

Needs nuscenes-devkit from PyPI. It takes the frames of the val split that the tables hold.
"""

import argparse
import json
import math
import random
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from nuscenes import NuScenes
from nuscenes.eval.common.config import config_factory
from nuscenes.eval.common.utils import quaternion_yaw
from nuscenes.eval.detection.constants import ATTRIBUTE_NAMES, DETECTION_NAMES
from nuscenes.eval.detection.evaluate import DetectionEval
from nuscenes.eval.detection.utils import category_to_detection_name
from nuscenes.utils.splits import create_splits_scenes
from pyquaternion import Quaternion

TOLERANCE = 1e-4
VERSION = "v1.0-trainval"
ERRORS = {"ATE": "trans_err", "ASE": "scale_err", "AOE": "orient_err", "AVE": "vel_err", "AAE": "attr_err"}
Record = dict[str, Any]


def copy_tables(tables: Path, root: Path) -> None:
    """The devkit insists on a map's picture, which scoring does not use."""
    shutil.copytree(tables, root / VERSION, copy_function=shutil.copyfile)
    logs = [log["token"] for log in json.loads((tables / "log.json").read_text())]
    (root / "map.png").touch()
    (root / VERSION / "map.json").write_text(
        json.dumps([{"token": "m", "filename": "map.png", "log_tokens": logs}])
    )


def perturbed(label: Record, name: str, phase: float) -> Record:
    """tests/detection/metrics/benchmarks_test.cpp has the same formulas."""
    x, y, z = label["translation"]
    t = 7 * x + 3 * y + phase
    yaw = quaternion_yaw(Quaternion(label["rotation"])) + 2 * math.sin(5 * t)
    return {
        "sample_token": label["sample_token"],
        "translation": [x + 2 * math.sin(t) ** 3, y + 0.8 * math.cos(2 * t), z],
        "size": [side * (1 + 0.2 * math.sin(3 * t)) for side in label["size"]],
        "rotation": [math.cos(yaw / 2), 0, 0, math.sin(yaw / 2)],
        "velocity": [math.sin(t), math.cos(t)],
        "detection_name": name,
        "detection_score": 0.5 + 0.4 * math.sin(11 * t),
        "attribute_name": "vehicle.parked",
    }


def boxes_for(label: Record, trial: int, draw: random.Random) -> list[Record]:
    """Trial 0 has one box for each label. The others also have misses, copies, wrong classes and ties."""
    name = category_to_detection_name(label["category_name"])
    if name is None or trial == 0:
        return [perturbed(label, name, 0)] if name else []
    boxes = [perturbed(label, name, draw.uniform(0, 7)) for _ in range(draw.choice([0, 1, 1, 2]))]
    for box in boxes:
        box["attribute_name"] = draw.choice(ATTRIBUTE_NAMES)
        box["detection_name"] = name if draw.random() < 0.9 else draw.choice(DETECTION_NAMES)
        box["detection_score"] = round(box["detection_score"], 2 if trial % 2 else 9)
    return boxes


def official_figures(dataset: NuScenes, submission: Path) -> dict[tuple[str, str], float]:
    settings = config_factory("detection_cvpr_2019")
    evaluation = DetectionEval(
        dataset, settings, str(submission), "val", str(submission.parent), verbose=False
    )
    result = evaluation.evaluate()[0].serialize()
    figures = {("all", "AP"): result["mean_ap"], ("all", "NDS"): result["nd_score"]}
    figures |= {("all", short): result["tp_errors"][key] for short, key in ERRORS.items()}
    for name in DETECTION_NAMES:
        figures[name, "AP"] = result["mean_dist_aps"][name]
        figures |= {(name, f"AP@{metres:g}m"): ap for metres, ap in result["label_aps"][name].items()}
        figures |= {(name, short): result["label_tp_errors"][name][key] for short, key in ERRORS.items()}
    return figures


def difference(ours: float | None, official: float) -> float:
    if ours is None or math.isnan(official):
        return 0 if ours is None and math.isnan(official) else math.inf
    return abs(ours - official)


def compare(lode: Path, dataset: NuScenes, submission: Path) -> bool:
    command: list[str | Path] = [
        lode,
        "score",
        "--protocol",
        "nuscenes",
        "--labels",
        dataset.dataroot,
        "--results",
        submission,
    ]
    ours = json.loads(subprocess.run([*command, "--json"], check=True, stdout=subprocess.PIPE).stdout)
    official = official_figures(dataset, submission)
    worst, where = max((difference(ours[a][b], value), f"{a} {b}") for (a, b), value in official.items())
    means = ", ".join(
        f"{measure} {value:.6f}" for (name, measure), value in official.items() if name == "all"
    )
    print(f"{means}. The largest difference in {len(official)} figures is {worst:.1e}, in {where}")
    return worst <= TOLERANCE


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", type=Path, help="a folder like v1.0-mini")
    parser.add_argument("--lode", type=Path, default=Path(__file__).parent.parent / "build/lode")
    parser.add_argument("--trials", type=int, default=5)
    parser.add_argument("--submission", type=Path, help="compare on this file instead")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        copy_tables(options.tables, root)
        dataset = NuScenes(VERSION, folder, verbose=False)
        submission = root / "submission.json"
        if options.submission:
            shutil.copyfile(options.submission, submission)
            return 0 if compare(options.lode, dataset, submission) else 1
        scenes = {scene["token"] for scene in dataset.scene if scene["name"] in create_splits_scenes()["val"]}
        verdicts = []
        for trial in range(options.trials):
            draw = random.Random(trial)
            results: dict[str, list[Record]] = {
                s["token"]: [] for s in dataset.sample if s["scene_token"] in scenes
            }
            for label in dataset.sample_annotation:
                results.get(label["sample_token"], []).extend(boxes_for(label, trial, draw))
            submission.write_text(json.dumps({"meta": {}, "results": results}))
            verdicts.append(compare(options.lode, dataset, submission))
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
