#!/usr/bin/env python3
"""Trains lite models from scratch in each paper's regime, and compares them. It resumes if stopped."""

import argparse
import json
import os
import subprocess
import sys
from dataclasses import dataclass, replace
from pathlib import Path

# For each budget of labels, the options of `lode data sparsify`. The percentages are CoIn's,
# and `full-2` and `full-3` keep all labels in so many percent of the frames.
BUDGETS = {
    "one": [],
    "hard": ["--choose", "hard"],
    "2": ["--share", "0.1"],
    "5": ["--share", "0.25"],
    "10": ["--share", "0.5"],
    "full-2": ["--full", "--share", "0.02"],
    "full-3": ["--full", "--share", "0.03"],
}
CENTERS, STAGES = "centerpoint-lite", "voxel-rcnn-lite"
PAPER_SIZE_EPOCHS = 5

# The arguments of Experiment.score.
Scoring = tuple[str, ...]
# The real train frames hold many more pedestrians than val.
TRAIN_FRAMES: dict[str, Scoring] = {
    name: (name, "train-frames", "--split=train") for name in ("Car", "Pedestrian")
}
# At IoU 0.7 even a baseline may find every simulated car.
STRICT: dict[str, Scoring] = {
    f"IoU {iou}": ("Car", f"iou-{iou}", f"--set=score.min_overlaps=[{iou}, 0.5, 0.5]") for iou in (0.8, 0.9)
}


@dataclass(frozen=True)
class Run:
    model: str
    labels: str = "all"
    method: str = "supervised"
    settings: tuple[str, ...] = ()
    # A finished run that stands in for the burn-in, with the same result.
    start: "Run | None" = None

    def name(self, seed: int) -> str:
        return "_".join([self.model, self.labels, self.method, *self.settings, f"seed{seed}"])


@dataclass(frozen=True)
class Row:
    name: str
    runs: tuple[Run, ...]
    baselines: tuple[Run, ...]
    seeds: int = 3


def baseline(model: str, labels: str, repeats: int = 5, length: float = 1) -> Run:
    """Plain training with a method's advantages: a long burn-in, and pasting to its end."""
    settings = (
        f"method.burn_in.repeats={repeats}",
        f"method.burn_in.length={length}",
        "augment.paste.until=1",
    )
    return Run(model, labels, settings=settings)


def coin_plus(labels: str) -> Run:
    return Run(CENTERS, labels, "coin++", start=Run(CENTERS, labels, "coin"))


def without(run: Run, *keys: str) -> tuple[Run, ...]:
    return tuple(replace(run, settings=(*run.settings, f"method.{key}")) for key in keys)


def paper_size_rows() -> list[Row]:
    """For 3712 train frames. The repeats make a burn-in's epoch as long as one over all frames."""
    plain, burn_in = baseline(CENTERS, "2", repeats=10), baseline(STAGES, "full-2", repeats=50)
    coin = Run(CENTERS, "2", "coin", ("method.burn_in.repeats=10",))
    # As in HSSDA's paper, its thresholds are set once in each epoch.
    hssda = Run(STAGES, "full-2", "hssda", (f"method.rounds.count={PAPER_SIZE_EPOCHS}",), burn_in)
    return [
        Row("coin", (coin,), (plain,), 1),
        Row("coin++", (Run(CENTERS, "2", "coin++", start=coin),), (plain,), 1),
        Row("hssda", (hssda,), (burn_in,), 1),
    ]


def rows() -> list[Row]:
    coin, plain = Run(CENTERS, "2", "coin"), baseline(CENTERS, "2")
    burn_in = baseline(STAGES, "full-3", repeats=20)
    hssda = Run(STAGES, "full-3", "hssda", start=burn_in)
    hard = baseline(CENTERS, "hard")
    ss3d = Run(CENTERS, "hard", "ss3d++", start=hard)
    return [
        Row("coin", (coin,), (plain,)),
        Row("coin++", (coin_plus("2"),), (plain, baseline(CENTERS, "2", length=3))),
        Row("hssda", (hssda,), (burn_in, baseline(STAGES, "full-3", repeats=20, length=2.7))),
        Row("ss3d++", (ss3d,), (hard, baseline(CENTERS, "hard", length=2))),
        Row(
            "coin-ablation",
            without(coin, "coin.mccont=0", "coin.inf_mining=false", "coin.lpcont=0"),
            (coin,),
            1,
        ),
        Row(
            "hssda-ablation",
            without(hssda, "miner.ambiguous=false", "background.enabled=false", "shuffle.enabled=false"),
            (hssda,),
            1,
        ),
        Row("ss3d++-ablation", without(ss3d, "background.enabled=false", "rounds.mine=false"), (ss3d,), 1),
        Row("labels", tuple(map(coin_plus, ("2", "5", "10"))), (plain,), 1),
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
        arguments += ["--method", run.method, "--seed", self.seed, "--truth", self.options.data]
        if run.start:
            self.train(run.start)
            arguments += ["--init", self.folder(run.start)]
        for assignment in (*run.settings, *self.options.set):
            arguments += ["--set", assignment]
        self.lode("train", run.model, *arguments)

    def has(self, run: Run) -> bool:
        if not self.options.finished:
            self.train(run)
        return (self.folder(run) / "results.json").exists()

    def score(self, run: Run, name: str, title: str, *arguments: str) -> float:
        """Of the class `name`, against all labels. The scores are kept in the run's folder under `title`."""
        kept = self.folder(run) / f"{title}.json"
        if not kept.exists():
            data = self.options.data
            kept.write_text(self.lode("eval", self.folder(run), "--data", data, *arguments, "--json"))
        return float(json.loads(kept.read_text())[name]["3d"]["R40"][1])


def table(
    title: str, runs: tuple[Run, ...], experiments: list[Experiment], columns: dict[str, Scoring]
) -> str:
    lines = [f"| {title}, by seed | {' | '.join(columns)} |", "|---|" + "--:|" * len(columns)]
    for run in runs:
        cells = [
            " / ".join(f"{each.score(run, *scoring):.1f}" for each in experiments)
            for scoring in columns.values()
        ]
        label = " ".join([run.labels, run.method, *run.settings])
        lines.append(f"| {' | '.join([label, *cells])} |")
    return "\n".join(lines) + "\n"


def compare(row: Row, experiments: list[Experiment]) -> str:
    """With each of its baselines, and beside the run on all labels."""
    runs = (*row.runs, Run(row.runs[0].model))
    finished = [each for each in experiments if all(map(each.has, (*runs, *row.baselines)))]
    if not finished:
        return "Not all of its runs are finished.\n"
    tables = []
    for number, plain in enumerate(row.baselines):
        folders = [each.folder(run) for run in runs for each in finished]
        baselines = [each.folder(plain) for each in finished]
        page = finished[0].options.out / f"{row.name}-{number + 1}.html"
        tables.append(finished[0].lode("compare", *folders, "--out", page, "--baseline", *baselines))
    title, columns = (
        ("Car", STRICT) if finished[0].options.paper_size else ("On the train frames", TRAIN_FRAMES)
    )
    return "\n".join([*tables, table(title, (*row.baselines, *runs), finished, columns)])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="a fully labelled dataset in KITTI's layout")
    parser.add_argument("--out", type=Path, required=True, help="the folder for the runs")
    parser.add_argument("--lode", type=Path, default=Path(__file__).parent.parent / "build/lode")
    names = [row.name for row in rows()]
    parser.add_argument(
        "--row", "--method", action="append", choices=names, help="only this; may be repeated"
    )
    parser.add_argument("--paper-size", action="store_true", help="the rows for a set of 3712 train frames")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="for every run")
    parser.add_argument("--seed", type=int, action="append", help="only this seed; seeds can run at once")
    parser.add_argument("--threads", type=int, default=os.cpu_count(), help="lower it for seeds at once")
    parser.add_argument("--finished", action="store_true", help="train nothing, and show what is there")
    options = parser.parse_args()
    chosen = rows()
    if options.paper_size:
        chosen = paper_size_rows()
        options.set.insert(0, f"train.epochs={PAPER_SIZE_EPOCHS}")
    if missing := set(options.row or ()) - {row.name for row in chosen}:
        parser.error(f"--paper-size has no row {', '.join(sorted(missing))}")
    try:
        for row in chosen:
            if row.name in (options.row or names):
                experiments = [Experiment(options, seed) for seed in options.seed or range(row.seeds)]
                print(f"# {row.name}\n\n{compare(row, experiments)}", flush=True)
    except (OSError, subprocess.CalledProcessError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
