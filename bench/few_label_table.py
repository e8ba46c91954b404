#!/usr/bin/env python3
"""Trains and scores the runs of docs/methods.md. Stopped, it continues where it was."""

import argparse
import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

from resampling import gain_interval, resampled_scores

CLASSES = ["Car", "Pedestrian", "Cyclist"]
# For each budget of labels, the options of `lode data sparsify`.
BUDGETS = {"one": [], "tenth": ["--full", "--share", "0.1"]}
COLUMNS = ["Method", "Model", "Labels", "Seed", "Baseline", "With the method", "All labels"]
COLUMNS += ["Car's gap closed", "Car's gain (95% interval)", "Car on train: baseline / method / all"]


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
    on_a_tenth = (Run(stages, "tenth"), burn_in, Run(stages, "tenth", epochs=604))
    return [
        Row(coin, (usual,)),
        Row(Run(centers, "one", "coin++", start=coin), (usual, twice)),
        Row(Run(centers, "one", "ss3d++", start=usual), (usual, twice)),
        Row(Run(centers, "one", "lode", start=usual), (usual, twice)),
        Row(Run(stages, "tenth", "hssda", start=burn_in), on_a_tenth),
        Row(Run(stages, "tenth", "lode", start=burn_in), on_a_tenth),
        Row(Run(stages, "one", "ss3d++", start=staged), (staged, Run(stages, "one", epochs=80)), seeds=1),
    ]


def cell(scores: list[float]) -> str:
    return " / ".join(f"{ap:.2f}" for ap in scores)


@dataclass(frozen=True)
class Scores:
    """Moderate 3D AP (R40) of one run, or the mean of several."""

    val: list[float]
    # Of cars alone. The train frames are scored against all their labels, also the withheld ones.
    train: float
    resampled: list[float]

    @staticmethod
    def mean(runs: "tuple[Scores, ...]") -> "Scores":
        return Scores(
            [fmean(each) for each in zip(*(run.val for run in runs), strict=True)],
            fmean(run.train for run in runs),
            [fmean(each) for each in zip(*(run.resampled for run in runs), strict=True)],
        )


def comparison(baseline: Scores, method: Scores, full: Scores) -> list[str]:
    gain, gap = method.val[0] - baseline.val[0], full.val[0] - baseline.val[0]
    low, high = gain_interval(baseline.resampled, method.resampled)
    return [
        *(cell(each.val) for each in (baseline, method, full)),
        f"{gain / gap:.0%}" if gap > 0 else "no gap",
        f"{gain:+.1f} ({low:+.1f} to {high:+.1f})",
        cell([each.train for each in (baseline, method, full)]),
    ]


class Experiment:
    """The runs of one seed, which draws both the labels and the training."""

    def __init__(self, options: argparse.Namespace, seed: int) -> None:
        self.options = options
        self.seed = seed
        self.known: dict[Run, Scores] = {}

    def lode(self, *arguments: object) -> str:
        command = [str(word) for word in (self.options.lode, *arguments)]
        # Not --threads, which only some commands take.
        settings = os.environ | {"OMP_NUM_THREADS": str(self.options.threads)}
        return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, env=settings).stdout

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
        self.lode("train", run.model, *arguments)

    def has(self, run: Run) -> bool:
        if not self.options.finished:
            self.train(run)
        return (self.folder(run) / "report.html").exists()

    def evaluate(self, run: Run, split: str) -> list[float]:
        arguments = ["--data", self.options.data, "--split", split, "--json"]
        table = json.loads(self.lode("eval", self.folder(run), *arguments))
        return [table[name]["3d"]["R40"][1] for name in CLASSES]

    def scores(self, run: Run) -> Scores:
        if run not in self.known:
            resampled = resampled_scores(self.lode, self.folder(run), self.options.data)
            self.known[run] = Scores(self.evaluate(run, "val"), self.evaluate(run, "train")[0], resampled)
        return self.known[run]

    def outcome(self, row: Row) -> tuple[Scores, Scores, Scores] | None:
        """The better baseline, the method and all labels."""
        full = Run(row.run.model)
        # A missing baseline might be the better one, and leaving it out would flatter the method.
        if not all(map(self.has, (row.run, *row.baselines, full))):
            return None
        baseline = max(map(self.scores, row.baselines), key=lambda each: each.val)
        return baseline, self.scores(row.run), self.scores(full)


def print_line(cells: list[str]) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def print_row(row: Row, experiments: list[Experiment]) -> None:
    names = [row.run.method, row.run.model, row.run.labels]
    outcomes = []
    for experiment in experiments:
        outcome = experiment.outcome(row)
        print_line([*names, str(experiment.seed), *(comparison(*outcome) if outcome else ["not run"])])
        if outcome:
            outcomes.append(outcome)
    if len(outcomes) > 1:
        print_line([*names, "mean", *comparison(*map(Scores.mean, zip(*outcomes, strict=True)))])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="a fully labelled dataset in KITTI's layout")
    parser.add_argument("--out", type=Path, required=True, help="the folder for the runs")
    parser.add_argument("--lode", type=Path, default=Path(__file__).parent.parent / "build/lode")
    parser.add_argument("--method", action="append", help="only the rows of this method; may be repeated")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="for every run")
    parser.add_argument("--seed", type=int, action="append", help="only this seed; seeds can run at once")
    parser.add_argument("--threads", type=int, default=os.cpu_count(), help="lower it for seeds at once")
    parser.add_argument("--finished", action="store_true", help="train nothing, and show what is there")
    options = parser.parse_args()
    print(f"Moderate 3D AP (R40): {' / '.join(CLASSES)}\n")
    print_line(COLUMNS)
    print_line(["---"] * len(COLUMNS))
    experiments = [Experiment(options, seed) for seed in options.seed or (0, 1)]
    try:
        for row in rows():
            if row.run.method in (options.method or [row.run.method]):
                print_row(row, [each for each in experiments if each.seed < row.seeds])
    except (OSError, subprocess.CalledProcessError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
