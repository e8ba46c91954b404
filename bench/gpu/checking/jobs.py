"""Whole jobs: learning from one label in each frame, and a lite model in two precisions."""

import statistics
import time

from checking import outputs
from checking.session import Figures, Session, SkippedError, require, require_success
from checking.timing import QUICK_STATISTICS
from checking.work import SHIPPED

# Scores on the kit's few frames jump from seed to seed, so only a clearly higher loss is a fault.
WORST_LOSS_RATIO = 1.2


def final_loss(losses: list[float]) -> float:
    return statistics.mean(losses[-max(len(losses) // 10, 1) :])


def main_job(session: Session, figures: Figures, precision: str) -> None:
    labels, run, steps = session.new_path(), session.new_path(), session.work.main_job_steps
    # The nearest objects lie inside even a narrowed range.
    choice = ["--choose", "most-points"] if session.work.train_frames else []
    session.lode("data", "sparsify", session.data, "--out", labels, *choice)
    words = session.training("centerpoint", run, steps, QUICK_STATISTICS, data=labels)
    start = time.monotonic()
    done = session.attempt([*words, "--method", "lode", "--truth", session.data], precision)
    figures |= {
        "seconds_with_start_and_scoring": time.monotonic() - start,
        "steps": len(outputs.step_times(run)),
        "rounds": [line for line in done.errors.splitlines() if line.startswith("Round ")],
    }
    require_success(done)
    losses = outputs.losses(run)
    figures |= {
        "first_loss": losses[0],
        "final_loss": final_loss(losses),
        "scores": [line for line in done.output.splitlines() if " 3d " in line or "moderate" in line],
    }
    require(len(losses) == steps, f"it took {len(losses)} of {steps} steps")
    require(figures["rounds"] and (run / "mined.safetensors").is_file(), "no round of mining took place")


def lite_runs(session: Session, figures: Figures, precision: str) -> None:
    figures |= {"steps": session.work.lite_steps, "car_ap": [], "final_loss": []}
    for seed in range(session.work.lite_seeds):
        run = session.new_path()
        session.compute(session.training(SHIPPED, run, figures["steps"], f"train.seed={seed}"), precision)
        figures["final_loss"].append(final_loss(outputs.losses(run)))
        scores = session.compute(["eval", run, "--data", session.data, "--json"], precision)
        figures["car_ap"].append(outputs.car_ap(scores.output))


def lite_against_float32(session: Session, figures: Figures, precision: str) -> None:
    if not (reference := session.results.get("lite/float32")):
        raise SkippedError("it needs the results of lite/float32")
    lite_runs(session, figures, precision)
    figures["mean_within_float32_spread"] = {
        key: min(reference[key]) <= statistics.mean(figures[key]) <= max(reference[key])
        for key in ["car_ap", "final_loss"]
    }
    ratio = figures["loss_ratio"] = statistics.mean(figures["final_loss"]) / max(reference["final_loss"])
    require(ratio <= WORST_LOSS_RATIO, f"its final loss is {ratio:.2f} times the worst of float32")
