"""The rows that set Lode against the peer."""

import time
from collections.abc import Callable
from pathlib import Path

from comparison.bench import Bench
from comparison.report import Report, Target, spread

Timer = Callable[[Path], float]
# In float32: the largest error over the largest value.
LOGIT_BOUND = 5e-4


def alternate(first: Timer, second: Timer, inputs: list[Path]) -> list[tuple[float, float]]:
    """Both take each input in turn. The first input only warms them up."""
    return [(first(each), second(each)) for each in inputs][1:]


def check_outputs(bench: Bench, report: Report) -> None:
    scan, results = bench.scans(1)[0], bench.scratch / "outputs.safetensors"
    with bench.lode() as lode, bench.peer("inference") as peer:
        lode.ask("outputs", scan, results)
        gaps = peer.ask("compare_outputs", scan, results)
    report.add_difference("Sparse backbone's features: largest error / largest value", gaps["features"], 1e-4)
    report.add_difference("Class logits: largest error / largest value", gaps["logits"], LOGIT_BOUND)
    report.add_difference(
        f"Share of the {gaps['box_count']} boxes that only one side has", gaps["boxes"], 0.03
    )


def check_gradients(bench: Bench, report: Report) -> None:
    batch, results = bench.batches(1)[0], bench.scratch / "gradients.safetensors"
    with bench.lode() as lode, bench.peer("training") as peer:
        lode.ask("gradients", batch, results)
        gaps = peer.ask("compare_gradients", batch, results)
    report.add_difference("Loss: relative error", gaps["loss"], 1e-5)
    # Rounding switches a few ReLUs on or off, and each of them changes the gradient by a whole term.
    report.add_difference("Whole gradient: relative L2 error", gaps["gradient"], 0.03)
    report.add_difference("The worst parameter's gradient: relative L2 error", gaps["worst_gradient"], 0.1)


def time_inference(bench: Bench, job: str, repeats: int) -> list[tuple[float, float]]:
    with bench.lode() as lode, bench.peer("inference") as peer:
        return alternate(
            lambda scan: lode.seconds(job, scan),
            lambda scan: peer.seconds(job, scan),
            bench.scans(1) + bench.scans(bench.repeats or repeats),
        )


def backbone(bench: Bench, report: Report) -> None:
    pairs = time_inference(bench, "backbone", 9)
    report.versus.add_pairs("Sparse backbone forward, with voxels and kernel maps", pairs, " s", Target(5))


def detect(bench: Bench, report: Report) -> None:
    report.versus.add_pairs("Scan to boxes", time_inference(bench, "detect", 7), " s", Target(4))


def step(bench: Bench, report: Report) -> None:
    batches = bench.batches(1 + (bench.repeats or 3))
    with bench.lode() as lode, bench.peer("training") as peer:
        answers = [(lode.ask("step", batch), peer.ask("step", batch)) for batch in batches]
    pairs = [(ours["seconds"], theirs["seconds"]) for ours, theirs in answers[1:]]
    report.versus.add_pairs("Training step, batch 2", pairs, " s", Target(2))
    # Rounding sets two runs further apart with every step, so it is the first update that is checked.
    ours, theirs = answers[1]
    report.add_difference(
        "Loss after one update: relative error", abs(ours["loss"] / theirs["loss"] - 1), 0.01
    )


def weigh(bench: Bench, report: Report, job: str, request: str, inputs: list[Path]) -> None:
    """Peak memory hardly varies, so one fresh process of each side is enough."""
    with bench.lode() as lode, bench.peer(job, lean=True) as peer:
        peer.ask("threads", bench.threads)  # Its answer shows that the imports are done.
        idle = peer.megabytes()
        for each in inputs:
            lode.ask(request, each)
            peer.ask(request, each)
        report.versus.add_pairs(
            f"Peak memory, {job}", [(lode.megabytes(), peer.megabytes())], " MB", Target(2)
        )
    report.notes.append(f"Of the peer's memory in {job}, {idle:.0f} MB are Python and its imports.")


def inference_memory(bench: Bench, report: Report) -> None:
    weigh(bench, report, "inference", "detect", bench.scans(3))


def training_memory(bench: Bench, report: Report) -> None:
    # The second step is the first that holds the optimiser's state throughout.
    weigh(bench, report, "training", "step", bench.batches(2))


def start(bench: Bench, report: Report) -> None:
    imports: list[float] = []

    def lode(scan: Path) -> float:
        return bench.command("detect", bench.model_file, scan, "--out", bench.scratch / "found").seconds

    def peer(scan: Path) -> float:
        begun = time.perf_counter()
        with bench.peer("inference") as side:
            side.ask("threads", bench.threads)
            imports.append(time.perf_counter() - begun)
            side.ask("detect", scan)
            return time.perf_counter() - begun

    pairs = alternate(lode, peer, bench.scans(1 + (bench.repeats or 3)))
    report.versus.add_pairs("Process start to first boxes", pairs, " s", Target(10))
    report.notes.append(f"Of the peer's start, {spread(imports[1:], ' s')} are Python and its imports.")
