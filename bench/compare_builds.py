#!/usr/bin/env python3
"""Times two builds of `lode` in turn on everyday jobs, and checks that they write the same bytes.

    bench/compare_builds.py OLD/lode build/lode --data KITTI --all-around SCANS

It prints Markdown. bench/README.md describes the method. Exits with 1 if the two give different results.
"""

import argparse
import hashlib
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median

from comparison.options import positive
from comparison.processes import Command, ComparisonError, run, say
from comparison.report import Table, spread

SHIPPED = Path(__file__).resolve().parent.parent / "models/centerpoint-lite.safetensors"
ROWS = ["centerpoint-lite", "voxel-rcnn-lite", "survey", "centerpoint", "all-around", "busy"]


@dataclass(frozen=True)
class Job:
    title: str
    command: Command
    # The files in its --out that must be the same, as a pattern.
    results: str
    # The same job without the work in question, whose time is taken off.
    start: Command = field(default_factory=list)


@dataclass(frozen=True)
class Measured:
    seconds: float
    megabytes: float
    digest: str


def settings(*each: str) -> Command:
    return [word for setting in each for word in ("--set", setting)]


def measure(program: Command, job: Job, out: Path) -> Measured:
    def once(command: Command) -> tuple[float, float]:
        shutil.rmtree(out, ignore_errors=True)
        finished = run([program[0], *command, *program[1:], "--out", out])
        return finished.seconds, finished.megabytes

    start = once(job.start)[0] if job.start else 0
    seconds, megabytes = once(job.command)
    files = sorted(out.glob(job.results))
    if not files:
        raise ComparisonError(f"{job.title}: {program[0]} wrote no {job.results}")
    digest = hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
    return Measured(seconds - start, megabytes, digest)


def subset(data: Path, out: Path, train: int | None) -> Path:
    """The same dataset with one val frame, so that scoring takes no time."""
    (out / "ImageSets").mkdir(parents=True)
    (out / "training").symlink_to((data / "training").resolve())
    for split, count in (("train", train), ("val", 1)):
        names = (data / f"ImageSets/{split}.txt").read_text().split()[:count]
        (out / f"ImageSets/{split}.txt").write_text("\n".join(names))
    return out


def make_jobs(options: argparse.Namespace, scratch: Path) -> dict[str, Job]:
    whole = subset(options.data, scratch / "whole", None)

    def training(model: str, steps: int) -> Job:
        command: Command = ["train", model, "--data", whole]
        return Job(
            f"{steps} steps of `lode train {model}`",
            command + settings(f"train.max_steps={steps + 1}"),
            "model.safetensors",
            command + settings("train.max_steps=1"),
        )

    jobs = {model: training(model, options.steps) for model in ROWS[:2]}
    jobs["busy"] = training("centerpoint-lite", max(options.steps // 4, 1))

    few = scratch / "few"
    run([options.new, "data", "sparsify", subset(options.data, scratch / "some", 60), "--out", few])
    mining: Command = ["train", "centerpoint-lite", "--data", few, "--init", SHIPPED]
    mining += settings("train.max_steps=1")
    jobs["survey"] = Job(
        "A teacher's survey of 60 frames in six views",
        [*mining, "--method", "lode", *settings("method.rounds.count=1")],
        "mined.safetensors",
        mining,
    )

    full = scratch / "full"
    one_step = settings("train.max_steps=1", "train.micro_batches=1", "model.norm_momentum=1")
    run([options.new, "train", "centerpoint", "--data", whole, "--out", full, *one_step])
    names = (options.data / "ImageSets/val.txt").read_text().split()[:10]
    scans = [options.data / f"training/velodyne/{name}.bin" for name in names]
    jobs["centerpoint"] = Job(
        f"`lode detect`, `centerpoint`, {len(scans)} scans",
        ["detect", full / "model.safetensors", *scans],
        "*.json",
    )

    if options.all_around:
        scans = sorted(options.all_around.glob("*.bin"))[:40]
        jobs["all-around"] = Job(
            f"`lode detect`, `centerpoint-lite`, {len(scans)} scans of 360° within 51.2 m",
            ["detect", SHIPPED, *scans, *settings("data.range=[-51.2, -51.2, -3, 51.2, 51.2, 1]")],
            "*.json",
        )
    return jobs


@contextmanager
def other_work(processes: int) -> Iterator[None]:
    spinning = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(processes)]
    try:
        yield
    finally:
        for process in spinning:
            process.kill()
            process.wait()


def add_row(table: Table, job: Job, sides: list[Command], repeats: int, out: Path) -> bool:
    """Whether both sides gave the same results."""
    say(job.title)
    pairs = [[measure(side, job, out) for side in sides] for _ in range(repeats)]
    is_same = len({each.digest for pair in pairs for each in pair}) == 1
    table.rows.append(
        [
            job.title,
            *(spread([pair[side].seconds for pair in pairs], " s") for side in (0, 1)),
            spread([first.seconds / second.seconds for first, second in pairs], ""),
            *(f"{median(pair[side].megabytes for pair in pairs):.0f} MB" for side in (0, 1)),
            "the same" if is_same else "DIFFERENT",
        ]
    )
    return is_same


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("old", type=Path, help="one program")
    parser.add_argument("new", type=Path, help="the other")
    parser.add_argument("--data", type=Path, required=True, help="a KITTI folder with ImageSets/")
    parser.add_argument("--all-around", type=Path, help="a folder of 360° .bin scans, for that row")
    parser.add_argument("--only", nargs="+", choices=ROWS, default=ROWS, help="default: all rows")
    parser.add_argument("--repeats", type=positive, default=5, help="default: 5")
    parser.add_argument("--steps", type=positive, default=80, help="of training (default: 80)")
    parser.add_argument("--threads", type=positive, default=2, help="default: 2")
    return parser.parse_args()


def main() -> int:
    options = parse_options()
    memory = ["Memory of A", "Memory of B", "Results"]
    idle = Table(["Job", "A: old", "B: new", "A / B", *memory])
    busy = Table(
        [
            f"Beside {options.threads} busy processes",
            f"A: new, {options.threads} threads",
            "B: new, one thread",
            "A / B",
            *memory,
        ]
    )
    old, new, alone = (
        [program, "--threads", str(threads)]
        for program, threads in (
            (options.old, options.threads),
            (options.new, options.threads),
            (options.new, 1),
        )
    )
    verdicts = []
    try:
        with tempfile.TemporaryDirectory(prefix="lode-builds-") as folder:
            jobs = make_jobs(options, Path(folder))
            out = Path(folder) / "out"
            for row in options.only:
                if row not in jobs:
                    say(f"The row {row} is left out, since it needs --all-around")
                elif row != "busy":
                    verdicts.append(add_row(idle, jobs[row], [old, new], options.repeats, out))
            for row in ("busy", "all-around") if "busy" in options.only else ():
                if row in jobs:
                    with other_work(options.threads):
                        verdicts.append(add_row(busy, jobs[row], [new, alone], options.repeats, out))
    except (ComparisonError, OSError) as error:
        say(f"error: {error}")
        return 1
    print("\n\n".join(table.markdown() for table in (idle, busy) if table.rows))
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
