#!/usr/bin/env python3
"""Trains the runs of docs/methods.md and compares them. Stopped, it continues where it was."""

import argparse
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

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
    # The usual schedule, and one with as many steps as the method.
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


class Experiment:
    """The runs of one seed, which draws both the labels and the training."""

    def __init__(self, options: argparse.Namespace, seed: int) -> None:
        self.options = options
        self.seed = seed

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
        if (self.folder(run) / "results.json").exists():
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
        return (self.folder(run) / "results.json").exists()


def compare(row: Row, experiments: list[Experiment]) -> str:
    """With each of its baselines, and beside the run on all labels."""
    runs = (row.run, Run(row.run.model))
    finished = [each for each in experiments if all(map(each.has, (*runs, *row.baselines)))]
    if not finished:
        return "Not all of its runs are finished.\n"
    tables = []
    for baseline in row.baselines:
        folders = [each.folder(run) for run in runs for each in finished]
        baselines = [each.folder(baseline) for each in finished]
        tables.append(finished[0].lode("compare", *folders, "--baseline", *baselines))
    return "\n".join(tables)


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
    if unknown := set(options.method or []) - {row.run.method for row in rows()}:
        parser.error(f"there is no row for {', '.join(sorted(unknown))}")
    try:
        for row in rows():
            if row.run.method in (options.method or [row.run.method]):
                experiments = [Experiment(options, seed) for seed in options.seed or range(row.seeds)]
                print(f"# {row.run.method} on {row.run.model}, with the labels '{row.run.labels}'\n")
                print(compare(row, experiments), flush=True)
    except (OSError, subprocess.CalledProcessError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
