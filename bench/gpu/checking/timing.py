"""Lode's speed in training and detection, without its start, and its profiles."""

import itertools
import statistics
from pathlib import Path

from checking import datasets, outputs
from checking.session import Figures, Session, Words, require, require_success
from checking.work import TINY_RATE

TRAINING_INCLUDES = (
    "Whole steps of `lode train`, by the program's clock: reading and augmenting frames (with pasted "
    "objects), upload, voxels, kernel maps, targets, forward, backward, clipping, AdamW, the weights' "
    "average and the logs. The first fifth of the steps is left out."
)
DETECTION_INCLUDES = (
    "From one result of `lode detect` to the next: reading the scan, upload, voxels, kernel maps, the "
    "network, NMS, download and writing a JSON file. The first pass over the scans is left out."
)
# The recipes' running statistics need a thousand steps to settle, and these runs are far shorter.
QUICK_STATISTICS = "model.norm_momentum=1"


def model_file(session: Session, model: str) -> Path:
    """That of the timed training. If that failed, the CPU makes one, so that no other figure is lost."""
    if model not in session.model_files:
        run = session.new_path()
        session.compute(session.training(model, run, 1, QUICK_STATISTICS, TINY_RATE), "float32", "cpu")
        session.model_files[model] = run / "model.safetensors"
    return session.model_files[model]


def mean_and_median_ms(times: list[float]) -> tuple[float, float]:
    gaps = [1000 * (later - earlier) for earlier, later in itertools.pairwise(times)]
    require(sum(gaps) > 0, "too little was done to time it")
    return statistics.mean(gaps), statistics.median(gaps)


def training(session: Session, figures: Figures, model: str, precision: str) -> None:
    run = session.new_path()
    words = session.training(model, run, session.work.timed_steps[model], QUICK_STATISTICS)
    done = session.attempt(words, precision)
    times = outputs.step_times(run)
    times = times[len(times) // 5 :]
    if len(times) > 1:  # Even a run that was killed shows how slow it was.
        frames = outputs.frames_per_step(run)
        mean, median = mean_and_median_ms(times)
        figures |= {
            "frames_per_second": 1000 * frames / mean,
            "median_ms_per_step": median,
            "frames_per_step": frames,
            "timed_steps": len(times) - 1,
            "includes": TRAINING_INCLUDES,
        }
    require_success(done)
    require(figures, "the run recorded too few steps to time it")
    losses = outputs.losses(run)
    figures |= {"first_loss": losses[0], "last_loss": losses[-1]}
    session.model_files.setdefault(model, run / "model.safetensors")


def detecting(session: Session, model: str, count: int) -> Words:
    """The words of a detection in that many scans. Each scan needs a name of its own."""
    folder = session.new_path()
    folder.mkdir()
    for number, frame in zip(range(count), itertools.cycle(session.val_frames)):
        (folder / f"{number:06}.bin").symlink_to(datasets.scan_of(frame))
    return ["detect", model_file(session, model), folder, "--out", session.new_path()]


def detection(session: Session, figures: Figures, model: str, precision: str) -> None:
    warm_up, timed = len(session.val_frames), session.work.timed_scans
    done = session.compute(detecting(session, model, warm_up + timed), precision)
    counts = [int(line.split()[-2]) for line in done.output.splitlines()]
    require(len(counts) == warm_up + timed, f"{len(counts)} of {warm_up + timed} scans gave a result")
    mean, median = mean_and_median_ms(done.arrivals[warm_up - 1 :])
    figures |= {
        "ms_per_detection": mean,
        "median_ms": median,
        "timed_scans": timed,
        "boxes_per_scan": statistics.mean(counts),
        "includes": DETECTION_INCLUDES,
    }


def profiles(session: Session, figures: Figures, model: str, precision: str) -> None:
    steps, scans = 2 * session.work.short_steps, session.work.timed_scans // 2
    figures |= {
        "includes": "Whole commands, with each operation's first call, and for training the detections at "
        "its end. Profiling makes the host wait for every operation.",
        "steps": steps,
        "scans": scans,
    }
    words = session.training(model, session.new_path(), steps)
    figures["training"] = outputs.profile(session.compute([*words, "--profile"], precision).errors)
    words = [*detecting(session, model, scans), "--profile"]
    figures["detection"] = outputs.profile(session.compute(words, precision).errors)
