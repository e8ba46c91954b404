#!/usr/bin/env python3
"""Measures each part of VirConv with depth-lite's virtual points. Stopped, it continues where it was."""

import argparse
import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from statistics import mean, stdev

SCENES = ["--train", "200", "--val", "600", "--max-distance", "54", "--camera"]
# KITTI's protocol would pass over cars beyond about 43 m, for their height in the image.
SHORT = ("train.epochs=36", "score.protocol=lidar")
# These give L as many parameters as its form without NRConv and as T, to within 3%.
WIDER = ("model.sparse.widths=[16, 32, 64, 112]",)
# At IoU 0.7 every run finds nine simulated cars in ten, and its AP only jumps by one of the 40 recall steps.
STRICT = "score.min_overlaps=[0.8, 0.5, 0.5]"
# The val frames are scored in so many parts, and this is Student's t for a 95% interval over them.
PARTS, STUDENT = 10, 2.262
QUARTER = (*WIDER, "method.burn_in.repeats=4")
# The recipe's round has 0.17 of the teacher's passes over each frame, and the repeats multiply those by 4.
ROUND = 0.68


@dataclass(frozen=True)
class Run:
    model: str
    settings: tuple[str, ...] = ()
    data: str = "scenes"
    # For virconv-s, the run whose model labels the other frames.
    teacher: str = ""


RUNS = {
    "scan": Run("voxel-rcnn-lite"),
    "no-nrconv": Run("virconv-l-lite", ("model.sparse.nrconv=false", "model.sparse.depths=[0, 1, 2, 2]")),
    "no-stvd": Run("virconv-l-lite", (*WIDER, "data.virtual.keep=1", "model.sparse.discard=0")),
    "l": Run("virconv-l-lite", WIDER),
    "t": Run("virconv-t-lite"),
    "quarter": Run("virconv-l-lite", QUARTER, "quarter"),
    "quarter-longer": Run("virconv-l-lite", (*QUARTER, f"method.burn_in.length={1 + ROUND:g}"), "quarter"),
    "s": Run("virconv-l-lite", (*QUARTER, f"method.rounds.length={ROUND}"), "quarter", teacher="quarter"),
    "real-scan": Run("voxel-rcnn-lite", data="real"),
    "real-l": Run("virconv-l-lite", data="real"),
    "real-t": Run("virconv-t-lite", data="real"),
}
# Each run with the one that it should beat.
EFFECTS = {
    "Virtual points": ("l", "scan"),
    "NRConv": ("l", "no-nrconv"),
    "StVD": ("l", "no-stvd"),
    "T": ("t", "l"),
    "S": ("s", "quarter"),
    "S against as many plain steps": ("s", "quarter-longer"),
    "L on real frames": ("real-l", "real-scan"),
    "T on real frames": ("real-t", "real-scan"),
}


def lode(options: argparse.Namespace, *arguments: object) -> str:
    words = [str(word) for word in (options.lode, *arguments)]
    settings = os.environ | {"OMP_NUM_THREADS": str(options.threads)}
    return subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True, env=settings).stdout


def frames_with_images(kitti: Path, out: Path) -> Path:
    (out / "ImageSets").mkdir(parents=True, exist_ok=True)
    (out / "training").unlink(missing_ok=True)
    (out / "training").symlink_to(kitti.resolve() / "training")
    seen = {image.stem for image in (kitti / "training/image_2").iterdir()}
    for split in ("train.txt", "val.txt"):
        names = (kitti / "ImageSets" / split).read_text().split()
        (out / "ImageSets" / split).write_text("".join(f"{name}\n" for name in names if name in seen))
    return out


def dataset(options: argparse.Namespace, name: str) -> Path:
    folder: Path = options.out / name
    if folder.exists():
        return folder
    if name == "quarter":
        source = dataset(options, "scenes")
        lode(options, "data", "sparsify", source, "--full", "--share", 0.25, "--out", folder)
    elif name == "real":
        source = frames_with_images(options.kitti, options.out / "with-images")
        lode(options, "data", "virtual", source, "--depth", "depth-lite", "--out", folder)
    else:
        source = options.out / "simulated"
        lode(options, "data", "synth", "--out", source, *SCENES)
        # The points that float between two surfaces stay in: they are the noise that NRConv is meant for.
        lode(options, "data", "virtual", source, "--depth=depth-lite", "--min-confidence=0", "--out", folder)
    return folder


def trained(options: argparse.Namespace, name: str, seed: int) -> Path:
    run = RUNS[name]
    folder: Path = options.out / f"{name}_seed{seed}"
    if not (folder / "results.json").exists():
        settings = (*(() if run.data == "real" else SHORT), *run.settings, *options.set)
        arguments: list[object] = ["--data", dataset(options, run.data), "--out", folder, "--seed", seed]
        if run.teacher:
            arguments += ["--method", "virconv-s", "--init", trained(options, run.teacher, seed)]
        lode(options, "train", run.model, *arguments, "--resume", *(f"--set={each}" for each in settings))
    return folder


def strict_scores(options: argparse.Namespace, run: Path) -> list[float]:
    """The Car AP of each part of the simulated val frames."""
    kept = run / "strict.json"
    if not kept.exists():
        data = dataset(options, "scenes")
        names = (data / "ImageSets/val.txt").read_text().split()
        scores = []
        for part in range(PARTS):
            if not (listed := data / f"ImageSets/val_{part}.txt").exists():
                listed.write_text("\n".join(names[part::PARTS]) + "\n")
            text = lode(
                options, "eval", run, "--data", data, "--split", listed.stem, "--set", STRICT, "--json"
            )
            scores.append(json.loads(text)["Car"]["3d"]["R40"][0])
        kept.write_text(json.dumps(scores))
    return list(json.loads(kept.read_text()))


def gain_of(options: argparse.Namespace, runs: list[Path], baselines: list[Path]) -> str:
    gains = [
        [a - b for a, b in zip(strict_scores(options, run), strict_scores(options, baseline), strict=True)]
        for run, baseline in zip(runs, baselines, strict=True)
    ]
    parts = [mean(part) for part in zip(*gains, strict=True)]
    seeds = " / ".join(f"{mean(each):+.1f}" for each in gains)
    margin = STUDENT * stdev(parts) / PARTS**0.5
    return f"At IoU 0.8: {mean(parts):+.1f} ± {margin:.1f} over the val frames, and {seeds} by seed"


def row_of(options: argparse.Namespace, name: str, folders: list[Path]) -> str:
    cars = [json.loads((folder / "results.json").read_text())["scores"]["Car"] for folder in folders]
    # The moderate level of KITTI's three, or the only one.
    level = len(cars[0]["3d"]["R40"]) // 2
    bands = zip(*(car["by_distance"] for car in cars), strict=True)
    means = [f"{mean(each['3d']['R40'][level] for each in band):.1f}" for band in bands]
    seeds = " / ".join(f"{car['3d']['R40'][level]:.1f}" for car in cars)
    strict = [f"{mean(strict_scores(options, each)):.1f}" for each in folders if RUNS[name].data != "real"]
    return f"| {name} | {' / '.join(strict)} | {seeds} | {' | '.join(means)} |"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True, help="the folder for the scenes and the runs")
    parser.add_argument("--kitti", type=Path, help="adds the runs on its frames that have an image")
    parser.add_argument("--lode", type=Path, default=Path(__file__).parent.parent / "build/lode")
    parser.add_argument("--run", action="append", choices=RUNS, help="only this run; may be repeated")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="for every run")
    parser.add_argument("--seed", type=int, action="append", help="only this seed; the scenes stay the same")
    parser.add_argument("--threads", type=int, default=os.cpu_count(), help="changes no result")
    options = parser.parse_args()
    names = options.run or [name for name, run in RUNS.items() if options.kitti or run.data != "real"]
    if not options.kitti and any(RUNS[name].data == "real" for name in names):
        parser.error("the runs on real frames need --kitti")
    try:
        runs = {name: [trained(options, name, seed) for seed in options.seed or (0, 1)] for name in names}
        print("Car 3D AP (R40), on simulated data unless the run is called real\n")
        print("| Run | IoU 0.8 | IoU 0.7 | To 20 m | 20 to 40 m | From 40 m |\n|---|--:|--:|--:|--:|--:|")
        print(*(row_of(options, name, folders) for name, folders in runs.items()), sep="\n")
        for effect, (run, baseline) in EFFECTS.items():
            if run not in runs or baseline not in runs:
                continue
            print(f"\n# {effect}\n")
            if RUNS[run].data == "real":
                print(lode(options, "compare", *runs[run], "--baseline", *runs[baseline]))
            else:
                print(gain_of(options, runs[run], runs[baseline]))
    except (OSError, subprocess.CalledProcessError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
