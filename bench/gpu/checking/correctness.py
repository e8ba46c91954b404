"""The steps that ask whether the device computes the right thing."""

import hashlib
import re

from checking import boxes, outputs
from checking.session import Figures, Session, require, require_success
from checking.work import SHIPPED

# By precision: how far a box may lie from the CPU's, and the share of boxes that must be that near.
# Rounding may turn a box round, or change which of two boxes survives NMS.
BOUNDS = {"float32": (0.01, 0.98), "tf32": (0.05, 0.9), "bf16": (0.15, 0.85)}
CONFIDENT = 0.3


def self_test(session: Session, figures: Figures, precision: str) -> None:
    done = session.attempt(["selftest"], precision)
    figures["table"] = done.output.splitlines()
    if hardware := re.search(rf"^{session.device.split(':')[0]}\S*: (.+)", done.output, re.MULTILINE):
        figures["hardware"] = hardware[1].split(", precision")[0]
    if counts := re.search(r"cuDNN: (\d+) convolutions?, (\d+) left", done.output):
        figures |= {"cudnn_convolutions": int(counts[1]), "left_to_sparse_kernels": int(counts[2])}
    if rows := re.search(r"(\d+) of (\d+) rows passed", done.output):
        figures |= {"rows_passed": int(rows[1]), "rows": int(rows[2])}
    require_success(done)
    require(
        rows and figures["rows_passed"] == figures["rows"] > 0, "the table does not say that all rows passed"
    )


def same_bits(session: Session, figures: Figures, precision: str) -> None:
    for model in session.work.repeated_models:
        digests = figures[model] = []
        for _ in range(2):
            run = session.new_path()
            session.compute(session.training(model, run, session.work.short_steps), precision)
            content = (run / "model.safetensors").read_bytes() + (run / "metrics.jsonl").read_bytes()
            digests.append(hashlib.sha256(content).hexdigest())
    differing = [model for model, (first, second) in figures.items() if first != second]
    require(not differing, f"two runs with one seed gave different bits for {', '.join(differing)}")


def shipped_model(session: Session, figures: Figures, precision: str) -> None:
    frames, (tolerance, share) = session.val_frames, BOUNDS[precision]
    found = boxes.detect(session, SHIPPED, frames, precision)
    expected = boxes.detect(session, SHIPPED, frames, "float32", "cpu")
    figures |= boxes.Matching(tolerance, CONFIDENT, most=100).figures(found, expected)
    scoring = ["eval", SHIPPED, "--data", str(session.data), "--json"]
    figures["car_ap"] = outputs.car_ap(session.compute(scoring, precision).output)
    figures["car_ap_on_cpu"] = outputs.car_ap(session.compute(scoring, "float32", "cpu").output)
    require(
        figures["compared"], f"neither side found a box with a score of {CONFIDENT}, so nothing was compared"
    )
    require(
        figures["matched"] >= share * figures["compared"],
        f"only {figures['matched']} of {figures['compared']} boxes match the CPU's within {tolerance}",
    )
