#!/usr/bin/env python3
"""Trains and scores the runs of docs/few-label-results.md. Stopped, it continues where it was."""

import argparse
import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

CLASSES = ["Car", "Pedestrian", "Cyclist"]
# For each budget of labels, the options of `lode data sparsify`.
BUDGETS = {"one": [], "tenth": ["--full", "--share", "0.1"]}


@dataclass(frozen=True)
class Run:
    model: str
    labels: str = "all"
    method: str = "supervised"
    epochs: int = 40
    # A finished run that stands in for the burn-in, with the same result.
    start: "Run | None" = None

    def name(self, seed: int) -> str:
        return f"{self.model}_{self.labels}_{self.method}_{self.epochs}_seed{seed}"


@dataclass(frozen=True)
class Row:
    run: Run
    # The best of these counts: the usual schedule, and one with as many steps as the method.
    baselines: tuple[Run, ...]
    seeds: int = 2


def rows() -> list[Row]:
    centers, stages = "centerpoint-lite", "voxel-rcnn-lite"
    usual, twice = Run(centers, "one"), Run(centers, "one", epochs=80)
    coin = Run(centers, "one", "coin")
    staged = Run(stages, "one")
    burn_in = Run(stages, "tenth", epochs=200)
    return [
        Row(coin, (usual,)),
        Row(Run(centers, "one", "coin++", start=coin), (usual, twice)),
        Row(Run(centers, "one", "ss3d++", start=usual), (usual, twice)),
        Row(Run(centers, "one", "lode", start=usual), (usual, twice)),
        Row(
            Run(stages, "tenth", "hssda", start=burn_in),
            (Run(stages, "tenth"), burn_in, Run(stages, "tenth", epochs=604)),
        ),
        Row(Run(stages, "one", "ss3d++", start=staged), (staged, Run(stages, "one", epochs=80)), seeds=1),
    ]


def cell(scores: list[float] | None) -> str:
    return " / ".join(f"{ap:.2f}" for ap in scores) if scores else "not run"


class Experiment:
    """The runs of one seed, which draws both the labels and the training."""

    def __init__(self, options: argparse.Namespace, seed: int) -> None:
        self.options = options
        self.seed = seed

    def lode(self, *arguments: object) -> str:
        command = [str(word) for word in (self.options.lode, *arguments)]
        return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout

    def dataset(self, labels: str) -> Path:
        full: Path = self.options.data
        if labels == "all":
            return full
        folder: Path = self.options.out / f"labels_{labels}_seed{self.seed}"
        if not folder.exists():
            self.lode("data", "sparsify", full, "--out", folder, "--seed", self.seed, *BUDGETS[labels])
        return folder

    def folder(self, run: Run) -> Path:
        out: Path = self.options.out
        return out / run.name(self.seed)

    def train(self, run: Run) -> None:
        if (self.folder(run) / "report.html").exists():
            return
        arguments: list[object] = ["--data", self.dataset(run.labels), "--out", self.folder(run), "--resume"]
        arguments += ["--method", run.method, "--seed", self.seed, "--set", f"train.epochs={run.epochs}"]
        if run.start:
            self.train(run.start)
            arguments += ["--init", self.folder(run.start), "--truth", self.options.data]
        for assignment in self.options.set:
            arguments += ["--set", assignment]
        self.lode("train", run.model, *arguments, "--threads", self.options.threads)

    def scores(self, run: Run) -> list[float] | None:
        """Moderate 3D AP (R40) for each class, or None for a run that is left out."""
        if not self.options.finished:
            self.train(run)
        if not (self.folder(run) / "model.safetensors").exists():
            return None
        table = json.loads(self.lode("eval", self.folder(run), "--data", self.options.data, "--json"))
        return [table[name]["3d"]["R40"][1] for name in CLASSES]

    def line(self, row: Row) -> str:
        found = self.scores(row.run)
        baseline = max(filter(None, map(self.scores, row.baselines)), default=None)
        full = self.scores(Run(row.run.model))
        closed = "not run"
        if found and baseline and full:
            gap = full[0] - baseline[0]
            closed = f"{(found[0] - baseline[0]) / gap:.0%}" if gap > 0 else "no gap"
        names = [row.run.method, row.run.model, row.run.labels, str(self.seed)]
        return "| " + " | ".join([*names, *map(cell, (baseline, found, full)), closed]) + " |"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="a fully labelled dataset in KITTI's layout")
    parser.add_argument("--out", type=Path, required=True, help="the folder for the runs")
    parser.add_argument("--lode", type=Path, default=Path(__file__).parent.parent / "build/lode")
    parser.add_argument("--method", action="append", help="only the rows of this method; may be repeated")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="for every run")
    parser.add_argument("--seed", type=int, action="append", help="only this seed; seeds can run at once")
    parser.add_argument("--threads", type=int, default=os.cpu_count(), help="changes no result")
    parser.add_argument("--finished", action="store_true", help="train nothing, and show what is there")
    options = parser.parse_args()
    print(f"Moderate 3D AP (R40): {' / '.join(CLASSES)}\n")
    print("| Method | Model | Labels | Seed | Baseline | With the method | All labels | Car's gap closed |")
    print("|---|---|---|---|---|---|---|---|", flush=True)
    try:
        for seed in options.seed or (0, 1):
            for row in rows():
                if seed < row.seeds and row.run.method in (options.method or [row.run.method]):
                    print(Experiment(options, seed).line(row), flush=True)
    except (OSError, subprocess.CalledProcessError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
