#!/usr/bin/env python3
"""Tracks PointRCNN's detections of KITTI's tracking sequences, and scores the tracks with `trackeval`."""

import argparse
import contextlib
import io
import subprocess
import tempfile
import time
from pathlib import Path

import trackeval

VAL = (1, 6, 8, 10, 12, 13, 14, 15, 16, 18, 19)


def prepare(data: Path, sequences: list[str], name: str, scratch: Path) -> int:
    """Returns the number of frames."""
    (scratch / "label_02").symlink_to((data / "label_02").resolve())
    (scratch / "found").mkdir()
    lengths = {}
    for sequence in sequences:
        found = data / "pointrcnn" / name / f"{sequence}.txt"
        (scratch / "found" / found.name).symlink_to(found.resolve())
        lines = (data / "label_02" / found.name).read_text().splitlines() + found.read_text().splitlines()
        lengths[sequence] = 1 + max(int(line.replace(",", " ").split()[0]) for line in lines)
    rows = "".join(f"{sequence} empty 000000 {length:06}\n" for sequence, length in lengths.items())
    (scratch / "evaluate_tracking.seqmap.training").write_text(rows)
    return sum(lengths.values())


def score(scratch: Path, mode: str, name: str) -> str:
    settings = {"GT_FOLDER": str(scratch), "TRACKERS_FOLDER": str(scratch), "TRACKERS_TO_EVAL": [mode]}
    quiet = {"OUTPUT_SUMMARY": False, "OUTPUT_DETAILED": False, "PLOT_CURVES": False, "LOG_ON_ERROR": None}
    with contextlib.redirect_stdout(io.StringIO()):
        dataset = trackeval.datasets.Kitti2DBox(settings | {"CLASSES_TO_EVAL": [name.lower()]})
        results, _ = trackeval.Evaluator(quiet).evaluate([dataset], [trackeval.metrics.HOTA()])
    hota = results["Kitti2DBox"][mode]["COMBINED_SEQ"][name.lower()]["HOTA"]
    return ", ".join(f"{key} {100 * hota[key].mean():.2f}" for key in ("HOTA", "DetA", "AssA"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds label_02/ and pointrcnn/CLASS/")
    parser.add_argument("--split", choices=["train", "val"], default="val")
    parser.add_argument("--name", choices=["Car", "Pedestrian"], default="Car")
    parser.add_argument("--mode", choices=["online", "offline"], action="append")
    parser.add_argument("--program", default="build/lode")
    arguments = parser.parse_args()

    sequences = [f"{number:04}" for number in range(21) if (number in VAL) == (arguments.split == "val")]
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        frames = prepare(arguments.data, sequences, arguments.name, scratch)
        for mode in arguments.mode or ["online", "offline"]:
            command = [arguments.program, "track", "--results", scratch / "found", "--format", "kitti"]
            command += ["--out", scratch / mode / "data", *(["--offline"] if mode == "offline" else [])]
            start = time.perf_counter()
            subprocess.run(command, check=True, capture_output=True)
            rate = frames / (time.perf_counter() - start)
            print(f"{mode}: {score(scratch, mode, arguments.name)}, {rate:.0f} frames a second")


if __name__ == "__main__":
    main()
