#!/usr/bin/env python3
"""Trains and scores VirConv's ablation on simulated scenes. Stopped, it continues where it was."""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path

SCENES = ["--train", "160", "--val", "160", "--max-distance", "54", "--camera", "--edge-noise", "2"]
# KITTI's protocol would pass over cars beyond about 43 m, for their height in the image.
COMMON = ["train.epochs=16", "score.protocol=lidar"]
VIRTUAL = ["data.fields=[x, y, z, intensity, source]", "data.virtual.source=depth_map"]
DISCARD = [*VIRTUAL, "model.sparse.discard=0.05"]
NRCONV = ["model.sparse.nrconv=true", "model.sparse.depths=[1, 1, 2, 2]", "model.sparse.image.cell=3"]
# For each run, its changes to centerpoint-lite.
RUNS = {
    "lidar": [],
    "virtual": [*VIRTUAL, "data.virtual.keep=1"],
    "stvd": DISCARD,
    "nrconv": [*DISCARD, *NRCONV],
}


def lode(options: argparse.Namespace, *arguments: object) -> str:
    words = [str(word) for word in (options.lode, *arguments)]
    return subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True).stdout


def print_rows(options: argparse.Namespace, name: str) -> None:
    run = options.out / f"{name}_seed{options.seed}"
    common = ["--data", options.out / "scenes", "--threads", options.threads]
    if not (run / "report.html").exists():
        changes = [word for change in (*COMMON, *RUNS[name], *options.set) for word in ("--set", change)]
        lode(
            options,
            "train",
            "centerpoint-lite",
            *common,
            "--out",
            run,
            "--resume",
            "--seed",
            options.seed,
            *changes,
        )
    scores = json.loads(lode(options, "eval", run, *common, "--distances", "20,40", "--json"))
    for label, score in scores.items():
        cells = [f"{band['3d']['R40'][0]:.2f} of {band['objects'][0]}" for band in score["by_distance"]]
        print(f"| {name} | {label} | {score['3d']['R40'][0]:.2f} | {' | '.join(cells)} |", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True, help="the folder for the scenes and the runs")
    parser.add_argument("--lode", type=Path, default=Path(__file__).parent.parent / "build/lode")
    parser.add_argument("--run", action="append", choices=RUNS, help="only this run; may be repeated")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="for every run")
    parser.add_argument("--seed", type=int, default=0, help="of the training; the scenes stay the same")
    parser.add_argument("--threads", type=int, default=os.cpu_count(), help="changes no result")
    options = parser.parse_args()
    print("3D AP (R40) on simulated data, and the number of objects\n")
    print("| Run | Class | All | To 20 m | 20 to 40 m | From 40 m |\n|---|---|--:|--:|--:|--:|", flush=True)
    try:
        if not (options.out / "scenes").exists():
            lode(options, "data", "synth", "--out", options.out / "scenes", *SCENES)
        for name in options.run or RUNS:
            print_rows(options, name)
    except (OSError, subprocess.CalledProcessError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
