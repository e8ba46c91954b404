"""What the commands eval, label, score, import and info do. A Model brings its own device and settings."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from lode import _core
from lode._messages import Listener, passing_warnings
from lode._model import Model
from lode._options import Pathlike, Settings, assignments, one_run_at_a_time

Scores = dict[str, Any]


def computing(model: Pathlike, device: str | None, settings: Settings | None) -> dict[str, object]:
    if isinstance(model, Model):
        return {"device": device or model.device, "set": assignments(model.settings) + assignments(settings)}
    return {"device": device, "set": assignments(settings)}


def evaluate(
    model: Pathlike,
    *,
    data: Pathlike,
    split: str = "val",
    dataset: str | None = None,
    set: Settings | None = None,
    distances: Sequence[float] = (),
    submission: Pathlike | None = None,
    device: str | None = None,
    quiet: bool = False,
) -> Scores:
    """What `lode eval --json` prints. It is empty if a submission was made of unlabelled frames."""
    options = locals() | computing(model, device, set)
    with one_run_at_a_time, passing_warnings():
        return json.loads(_core.evaluate(options, Listener(quiet)) or "{}")


def label(
    source: Pathlike,
    *,
    data: Pathlike,
    out: Pathlike,
    split: str | None = None,
    labels: Literal["full", "partial"] = "partial",
    min_score: float | None = None,
    truth: Pathlike | None = None,
    format: Literal["datumaro", "kitti-raw", "sly", "sustechpoints", "json"] | None = None,
    overwrite: bool = False,
    set: Settings | None = None,
    device: str | None = None,
    quiet: bool = False,
) -> dict[str, int]:
    """Writes completed label files as `lode label` does, and gives the number of added boxes of each class.

    A run's folder gives the boxes that the run mined. A Model, a model file or a name detects afresh.
    """
    options = locals() | computing(source, device, set)
    with one_run_at_a_time, passing_warnings():
        return _core.label(options, Listener(quiet))


def score(
    *,
    protocol: Literal["kitti", "lidar", "nuscenes", "waymo"],
    labels: Pathlike,
    results: Pathlike,
    split: str | None = None,
    classes: Sequence[str] | Mapping[str, float] = (),
    distances: Sequence[float] = (),
) -> Scores:
    """What `lode score --json` prints. A dict of classes gives each its strict overlap."""
    options = dict(locals())
    if isinstance(classes, Mapping):
        options["classes"] = [f"{name}={overlap}" for name, overlap in classes.items()]
    with passing_warnings():
        return json.loads(_core.score(options))


def import_checkpoint(
    checkpoint: Pathlike,
    *,
    model: Pathlike,
    out: Pathlike,
    dataset: Pathlike | None = None,
    set: Settings | None = None,
    quiet: bool = False,
) -> Model:
    """Turns a .pth file of OpenPCDet, CasA or VirConv into a model file, as `lode import` does."""
    options = locals() | {"method": None, "set": assignments(set)}
    with passing_warnings():
        _core.import_checkpoint(options, Listener(quiet))
    return Model(Path(out).absolute())


def resolve_recipe(
    model: Pathlike,
    *,
    method: Pathlike | None = None,
    dataset: Pathlike | None = None,
    set: Settings | None = None,
) -> str:
    """The recipe as YAML, with every default. It fails for a key that no part reads."""
    options = locals() | {"set": assignments(set)}
    with passing_warnings():
        return _core.resolve_recipe(options)
