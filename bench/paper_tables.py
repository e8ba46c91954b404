#!/usr/bin/env python3
"""Prepares the labels, trains and scores each row that the four papers give for their own methods.

It needs the whole datasets and a GPU. With --rehearse, each row takes a few steps on any data.
"""

import argparse
import json
import re
import subprocess
import sys
from dataclasses import dataclass, replace
from pathlib import Path

MODERATE = ("Car", "3d", "R40", 1)
MODERATE_LOOSE = ("Car", "3d_loose", "R40", 1)
VEHICLES = ("Vehicle", "AP_L1")
NUSCENES_MAP = ("all", "AP")
THREE_CLASSES = ("data.classes=[Car, Pedestrian, Cyclist]", "augment.paste.counts=[15, 10, 10]")


@dataclass(frozen=True)
class Row:
    table: str
    model: str
    method: str
    # The options of `lode data sparsify`, once for each draw that the paper averages. None keeps all labels.
    draws: tuple[str | None, ...]
    printed: float
    dataset: str = "kitti"
    # Where `lode eval --json` has the figure.
    measure: tuple[str | int, ...] = MODERATE
    settings: tuple[str, ...] = ()
    note: str = ""

    def name(self) -> str:
        return re.sub(
            r"[^\w+.]+", "-", f"{self.table} {self.model} {self.method} {self.draws[0] or 'all'}"
        ).lower()


def coin_rows() -> list[Row]:
    """CoIn's 2% is one box in every tenth frame."""
    rows = []
    for share, figures in {0.05: (84.9, 90.4), 0.1: (86.7, 92.7)}.items():
        for method, figure in zip(("coin", "coin++"), figures, strict=True):
            rows.append(
                Row(
                    "CoIn 1",
                    "pv-rcnn",
                    method,
                    (f"--share {share}",),
                    figure,
                    measure=MODERATE_LOOSE,
                    note="anchor head",
                )
            )
    for model, figures in {
        "centerpoint": (54.82, 75.23),
        "voxel-rcnn-center": (68.47, 79.59),
        "casa": (75.32, 82.80),
    }.items():
        for method, figure in zip(("coin", "coin++"), figures, strict=True):
            rows.append(
                Row("CoIn 2", model, method, ("--share 0.1",), figure, note="anchor head" * (model == "casa"))
            )
    return [
        *rows,
        Row("CoIn 3", "centerpoint", "coin", ("--per-frame 1",), 48.25, "waymo", VEHICLES),
        Row("CoIn 4", "centerpoint", "coin", ("--per-frame 1",), 12.47, "nuscenes", NUSCENES_MAP),
        Row("CoIn 6", "centerpoint", "coin", ("--share 0.25",), 67.48),
        Row("CoIn 6", "centerpoint", "coin", ("--share 0.5",), 71.80),
    ]


def hssda_rows() -> list[Row]:
    one, two = (tuple(f"--full --list train_{share}_{draw}" for draw in (1, 2, 3)) for share in (0.01, 0.02))
    sequences = ("--full --share 0.01 --by-sequence",)
    return [
        Row("HSSDA 1", "pv-rcnn", "hssda", one, 80.9),
        Row("HSSDA 1", "pv-rcnn", "hssda", two, 81.9),
        Row("HSSDA 1", "pv-rcnn", "hssda", ("--full --share 0.2",), 82.5),
        Row("HSSDA 2", "pv-rcnn", "hssda", sequences, 56.4, "waymo", VEHICLES, ("data.train_stride=1",)),
        Row("HSSDA 3", "voxel-rcnn", "hssda", one, 81.7, settings=THREE_CLASSES),
        Row("HSSDA 3", "voxel-rcnn", "hssda", two, 82.0, settings=THREE_CLASSES),
    ]


def ss3d_rows() -> list[Row]:
    kitti = {"pointrcnn": 79.85, "part-a2": 82.19, "pv-rcnn": 84.40, "voxel-rcnn": 83.83}
    waymo = {"part-a2": 66.27, "voxel-rcnn-center": 65.99, "pv-rcnn++": 65.73, "centerpoint-plain": 63.49}
    few = {"pointrcnn": 71.93, "part-a2": 77.91, "voxel-rcnn": 77.72, "pv-rcnn": 78.8}
    row = Row("SS3D++ 1", "voxel-rcnn", "ss3d++", ("--per-frame 1",), 0)
    on_waymo = replace(
        row, table="SS3D++ 3", dataset="waymo", measure=VEHICLES, settings=("method.rounds.count=6",)
    )
    # 534 of the 3712 frames have a car each.
    on_few = replace(
        row, table="SS3D++ 4", draws=("--share 0.1439 --class Car",), measure=("Car", "3d", "R11", 1)
    )
    rows = [
        replace(kind, model=model, printed=figure)
        for kind, figures in ((row, kitti), (on_waymo, waymo), (on_few, few))
        for model, figure in figures.items()
    ]
    for choice, figure in {"easy": 83.46, "hard": 84.11}.items():
        draws = tuple(f"--choose {choice} --seed {seed}" for seed in range(3))
        rows.append(replace(row, table="SS3D++ 7", draws=draws, printed=figure))
    return rows


def virconv_rows() -> list[Row]:
    on_test = "the paper's figure is of the test split"
    return [
        Row("VirConv 2", "virconv-l", "supervised", (None,), 88.71),
        Row("VirConv 2", "virconv-t", "supervised", (None,), 90.29),
        Row("VirConv 2", "virconv-t", "virconv-s", (None,), 90.97),
        Row("VirConv 5", "virconv-t", "supervised", (None,), 89.96, settings=THREE_CLASSES),
        Row(
            "VirConv 6",
            "centerpoint-virconv",
            "supervised",
            (None,),
            67.2,
            "nuscenes",
            NUSCENES_MAP,
            note=on_test,
        ),
        Row(
            "VirConv 6",
            "transfusion-l-virconv",
            "supervised",
            (None,),
            68.7,
            "nuscenes",
            NUSCENES_MAP,
            note=on_test,
        ),
    ]


def score_of(row: Row, draw: str | None, options: argparse.Namespace) -> float:
    data = getattr(options, row.dataset)
    name = re.sub(r"\W+", "-", f"{row.dataset} {draw}")
    labels = options.out / "labels" / name if draw else data
    if draw and not labels.exists():
        # A part of KITTI has next to none of a published list's frames.
        words = re.sub(r"--list \S+", "--share 0.5", draw).split() if options.rehearse else draw.split()
        sparsify = [options.lode, "data", "sparsify", data, "--out", labels, *words]
        subprocess.run(sparsify, check=True, stdout=sys.stderr)
    run = options.out / row.name() / name
    command = [
        options.lode,
        "train",
        row.model,
        "--method",
        row.method,
        "--data",
        labels,
        "--out",
        run,
        "--resume",
    ]
    if row.method == "virconv-s":
        command += ["--unlabelled", options.odometry]
    settings = [*row.settings, *options.set]
    if options.rehearse:
        settings += ["train.epochs=1", "train.batch_size=2", "train.micro_batches=1", "train.max_steps=2"]
        if row.method not in ("supervised", "coin"):
            settings += ["method.burn_in.length=0.000001"]
    if not (run / "results.json").exists():
        command += ["--device", options.device, *(f"--set={each}" for each in settings)]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    figure = json.loads((run / "results.json").read_text())["scores"]
    for key in row.measure:
        figure = figure[key]
    return float(figure) * (1 if row.dataset == "kitti" else 100)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    for dataset in ("kitti", "waymo", "nuscenes"):
        parser.add_argument(f"--{dataset}", type=Path, help="without it, its rows are left out")
    parser.add_argument("--odometry", type=Path, help="KITTI's odometry data, for VirConv-S")
    parser.add_argument("--out", type=Path, required=True, help="the folder for the labels and runs")
    parser.add_argument(
        "--only", default="", metavar="PATTERN", help="of the rows' names, as a regular expression"
    )
    parser.add_argument("--rehearse", action="store_true", help="two steps a row, whose figures mean nothing")
    parser.add_argument("--device", default="cpu")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="for every run")
    parser.add_argument("--lode", type=Path, default=Path(__file__).parent.parent / "build/lode")
    options = parser.parse_args()

    failures = 0
    print("| Row | Lode | Paper | Note |\n|---|--:|--:|---|")
    for row in coin_rows() + hssda_rows() + ss3d_rows() + virconv_rows():
        if not re.search(options.only, row.name()):
            continue
        needs = [row.dataset, *["odometry"] * (row.method == "virconv-s")]
        if missing := [f"--{each}" for each in needs if getattr(options, each) is None]:
            result = f"needs {' and '.join(missing)}"
        else:
            draws = row.draws[:1] if options.rehearse else row.draws
            try:
                result = f"{sum(score_of(row, draw, options) for draw in draws) / len(draws):.2f}"
            except subprocess.CalledProcessError:
                failures += 1
                result = "failed"
        print(f"| {row.name()} | {result} | {row.printed:.2f} | {row.note} |", flush=True)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
