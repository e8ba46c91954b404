"""The rows that set Lode against itself, with more threads, points or frames."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import mean, median

from comparison.bench import Bench
from comparison.processes import ComparisonError, Finished, Side, run
from comparison.report import Report, Target, spread

TEN_TIMES = Target(11, is_upper=True)
NO_GROWTH = Target(1.05, is_upper=True)
POINT_BYTES = 16


def compare_threads(side: Side, job: str, inputs: list[Path]) -> list[tuple[float, float]]:
    def seconds(threads: int, file: Path) -> float:
        side.ask("threads", threads)
        return side.seconds(job, file)

    seconds(2, inputs[0])
    return [(seconds(2, file), seconds(1, file)) for file in inputs]


def inference_threads(bench: Bench, report: Report) -> None:
    scans = bench.scans(bench.repeats or 3)
    work = "Two threads to one: scan to boxes"
    with bench.lode() as lode:
        report.scaling.add_pairs(work, compare_threads(lode, "detect", scans), " s", Target(1.8))
    with bench.peer("inference") as peer:
        report.scaling.add_pairs(f"{work}, the peer", compare_threads(peer, "detect", scans), " s", None)


def training_threads(bench: Bench, report: Report) -> None:
    with bench.lode() as lode:
        pairs = compare_threads(lode, "step", bench.batches(bench.repeats or 5))
    report.scaling.add_pairs("Two threads to one: training step", pairs, " s", Target(1.8))


def points(bench: Bench, report: Report) -> None:
    """The large cloud is ten different scans in one, and no limit on voxels drops any of it."""
    scans, merged = bench.scans(10), bench.scratch / "ten-scans.bin"
    merged.write_bytes(b"".join(scan.read_bytes() for scan in scans))
    unlimited = "model.voxels.max_in_inference=0"
    with (
        bench.lode(unlimited) as small,
        bench.lode(unlimited) as large,
        bench.peer("inference", unlimited) as peer,
    ):
        small.ask("detect", scans[0])
        large.ask("detect", merged)
        peer.ask("detect", merged)
        scaling, versus = [], []
        for _ in range(bench.repeats or 2):
            single = mean(small.seconds("detect", scan) for scan in scans)
            scaling.append((single, large.seconds("detect", merged)))
            versus.append((scaling[-1][1], peer.seconds("detect", merged)))
        memory = [(small.megabytes(), large.megabytes())]
    count = merged.stat().st_size // POINT_BYTES
    report.scaling.add_pairs(f"{count // 10} points to {count}: scan to boxes", scaling, " s", TEN_TIMES)
    report.scaling.add_pairs(f"{count // 10} points to {count}: peak memory", memory, " MB", None)
    report.versus.add_pairs(f"Ten scans in one to boxes, {count} points", versus, " s", None)


def run_both(bench: Bench, job: Callable[[int], Finished], few: int) -> list[tuple[Finished, Finished]]:
    return [(job(few), job(10 * few)) for _ in range(bench.repeats or 1)]


def inference_frames(bench: Bench, report: Report) -> None:
    """The same four scans come round again, since time and memory also follow the size of a scan."""
    scans, links = bench.scans(4), [bench.scratch / f"again-{index}.bin" for index in range(40)]
    for index, link in enumerate(links):
        link.symlink_to(scans[index % len(scans)])

    def detect(count: int) -> Finished:
        return bench.command("detect", bench.model_file, *links[:count], "--out", bench.scratch / "found")

    runs, work = run_both(bench, detect, len(scans)), "4 frames to 40: `lode detect`"
    report.scaling.add_pairs(work, [(a.seconds, b.seconds) for a, b in runs], " s", TEN_TIMES)
    report.scaling.add_pairs(
        f"{work}, peak memory", [(a.megabytes, b.megabytes) for a, b in runs], " MB", NO_GROWTH
    )


def train_briefly(bench: Bench, count: int) -> Finished:
    """On a dataset of the first train frames."""
    dataset = bench.scratch / f"first-{count}"
    if not dataset.exists():
        (dataset / "ImageSets").mkdir(parents=True)
        (dataset / "ImageSets/train.txt").write_text("\n".join(bench.frames("train")[:count]))
        (dataset / "training").symlink_to(bench.data / "training")
    settings = ["--set=train.batch_size=2", "--set=train.micro_batches=1", "--set=train.max_steps=2"]
    folders: list[str | Path] = [
        "--data",
        dataset,
        "--out",
        bench.scratch / "run",
        "--init",
        bench.model_file,
    ]
    return bench.command("train", bench.model, *folders, "--overwrite", *settings)


def training_frames(bench: Bench, report: Report) -> None:
    few = len(bench.frames("train")) // 10
    pairs = [(a.megabytes, b.megabytes) for a, b in run_both(bench, partial(train_briefly, bench), few)]
    report.scaling.add_pairs(
        f"{few} frames to {10 * few}: `lode train`, peak memory", pairs, " MB", NO_GROWTH
    )


def score(bench: Bench, report: Report) -> None:
    if not bench.scoring or not bench.scoring.is_file():
        raise ComparisonError(
            f"{bench.scoring} is missing. Give --scoring an archive of labels/ and results/"
        )
    run(["tar", "-xf", bench.scoring, "-C", bench.scratch])
    labels, results = bench.scratch / "labels", bench.scratch / "results"
    arguments: list[str | Path] = ["--protocol", "kitti", "--labels", labels, "--results", results]
    seconds = [bench.command("score", *arguments).seconds for _ in range(bench.repeats or 5)]
    verdict = Target(2, is_upper=True).judge(median(seconds))
    report.alone.rows.append(
        [f"`lode score`, {len(list(labels.iterdir()))} frames", spread(seconds, " s"), verdict]
    )
