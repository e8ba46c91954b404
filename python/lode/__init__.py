"""LiDAR 3D object detection from very few labels.

found = lode.Model("centerpoint-lite").detect(points)
model = lode.train("centerpoint-lite", data=DIR, out=RUN, method="lode", labels="partial")
lode.evaluate(model, data=DIR)["Car"]["3d"]["R40"]
"""

from importlib.metadata import version
from pathlib import Path

from lode import _core, ops
from lode._boxes import Boxes, Candidates
from lode._core import Tensor
from lode._data import Dataset, Frame, Scan, read_scan
from lode._messages import Error, LodeWarning, StoppedError, UsageError
from lode._model import Model
from lode._parts import MiningFrame, Step, register_miner, register_step_hook
from lode._process import run_cli, set_precision, set_thread_count, shipped_models, thread_count
from lode._runs import evaluate, import_checkpoint, label, resolve_recipe, score
from lode._tensors import from_dlpack, tensor
from lode._tracker import TrackedBoxes, Tracker
from lode._training import StepResult, train

__version__ = version("lode")
__all__ = [
    "Boxes",
    "Candidates",
    "Dataset",
    "Error",
    "Frame",
    "LodeWarning",
    "MiningFrame",
    "Model",
    "Scan",
    "Step",
    "StepResult",
    "StoppedError",
    "Tensor",
    "TrackedBoxes",
    "Tracker",
    "UsageError",
    "evaluate",
    "from_dlpack",
    "import_checkpoint",
    "label",
    "ops",
    "read_scan",
    "register_miner",
    "register_step_hook",
    "resolve_recipe",
    "run_cli",
    "score",
    "set_precision",
    "set_thread_count",
    "shipped_models",
    "tensor",
    "thread_count",
    "train",
]

_core.set_shipped_models_folder(Path(_core.__file__).parent / "models")
