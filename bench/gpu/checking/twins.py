"""The same networks in PyTorch, which runs in a process of its own, without the kit's libraries."""

import json
import math
import os

from checking import boxes
from checking.libraries import KIT
from checking.session import Figures, Session, SkippedError, as_options, require, require_success
from checking.timing import model_file

MODULES = ["torch", "numpy", "safetensors", "yaml"]
PROBE = f"import importlib.util as u; print(*(name for name in {MODULES} if not u.find_spec(name)))"
INCLUDES = {
    "method": "Eager PyTorch with Lode's weights, recipe and batch size: channels last, cuDNN's benchmark "
    "mode, fused AdamW, and autocast if the precision is bf16. No spconv, torch.compile or CUDA graphs. "
    "Sparse convolution is one gather and one product. Rotated overlaps and voxel queries are PyTorch "
    "operations, where OpenPCDet has kernels of its own.",
    "training": "Voxels, kernel maps, forward, losses, backward, clipping and AdamW, and a second stage's "
    "proposals and targets. Unlike Lode's time, no reading, augmenting, pasted objects, upload or "
    "first-stage targets: those lie ready on the device. A first pass over all frames is left out.",
    "detection": "From points on the host to boxes on the host, with batch norm folded. Unlike Lode's time, "
    "no files. The first pass over the scans is left out.",
}
# A model that has hardly been trained gives many boxes nearly one score, and rounding picks among them.
# Another network would match none.
MATCHING = boxes.Matching(tolerance=0.01, min_score=0, most=10)
LEAST_SHARE = 0.5


def twin(session: Session, figures: Figures, model: str) -> None:
    if missing := require_success(session.run([session.python, "-c", PROBE], os.environ)).output.split():
        raise SkippedError(f"the PyTorch twin needs {', '.join(missing)}, which {session.python} lacks")
    file, frames = model_file(session, model), session.val_frames[:2]
    # A CPU without bf16 instructions would make the twin many times slower than it need be.
    precision = "float32" if session.device == "cpu" else "bf16"
    options = [
        "--device",
        session.device,
        "--precision",
        precision,
        "--seconds",
        str(session.work.twin_seconds),
    ]
    path = os.pathsep.join(filter(None, [str(KIT), os.environ.get("PYTHONPATH")]))
    done = session.run(
        [session.python, "-B", "-m", "peer.twin", file, session.data, *options, "--compare", *frames],
        {**os.environ, "PYTHONPATH": path},
    )
    for line in done.output.splitlines(keepends=True):
        if line.startswith("{") and line.endswith("}\n"):
            figures |= json.loads(line)
    rows = figures.pop("boxes", {})
    if "skipped" in figures:
        raise SkippedError(figures.pop("skipped"))
    figures["includes"] = INCLUDES
    require_success(done)
    require(math.isfinite(figures["last_loss"]), "the twin's loss is not finite")

    described = json.loads(
        session.lode("info", model, "--json", *as_options(session.work.settings(model))).output
    )
    figures["lode_parameters"] = described["parameters"]
    require(figures["parameters"] == described["parameters"], "the twin has another number of parameters")
    found = {f: [(described["classes"][int(row[7])], [*row[:7], row[8]]) for row in rows[f]] for f in frames}
    expected = boxes.detect(session, file, frames, "float32", "cpu", "--min-score", "0")
    agreement = figures["boxes_against_lode"] = MATCHING.figures(found, expected)
    require(
        agreement["matched"] >= max(LEAST_SHARE * agreement["compared"], 1),
        f"with the same weights, only {agreement['matched']} of {agreement['compared']} boxes match Lode's",
    )
