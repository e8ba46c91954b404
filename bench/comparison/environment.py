"""The Python environment of the peers, and Lode's programs."""

import sys
from pathlib import Path

from comparison.processes import ComparisonError, run, say

ROOT = Path(__file__).resolve().parents[2]
# What pip installs for each module.
TORCH_PACKAGES = {"torch": "torch==2.16.0", "numpy": "numpy", "yaml": "pyyaml", "safetensors": "safetensors"}
# The package `spconv` is its CPU build.
PEER_PACKAGES = TORCH_PACKAGES | {"spconv": "spconv==2.3.8"}
RUNTIME_PACKAGES = TORCH_PACKAGES | {
    "openvino": "openvino==2026.5.1",
    "nncf": "nncf==3.4.0",
    "onnxruntime": "onnxruntime==1.32.0",
    "onnx": "onnx==1.24.0",
}


def prepare_python(folder: Path, packages: dict[str, str]) -> Path:
    """The interpreter of a virtual environment with these packages. It installs only those it lacks."""
    python = folder / "bin/python"
    if not python.exists():
        if folder.is_relative_to(ROOT):
            raise ComparisonError(f"{folder} is inside the checkout. Choose an --env outside it")
        run([sys.executable, "-m", "venv", folder])
    probe = f"from importlib.util import find_spec; print(*(m for m in {list(packages)} if not find_spec(m)))"
    if missing := [packages[module] for module in run([python, "-c", probe]).output.split()]:
        say(f"Installing {', '.join(missing)} in {folder}, which can take several GB")
        run([python, "-m", "pip", "install", *missing])
    return python


def prepare_lode(build: Path, is_built: bool) -> None:
    if is_built:
        for program in [build / "lode", build / "bench/lode_side"]:
            if not program.is_file():
                raise ComparisonError(f"{program} is missing. Build it, or leave out --no-build")
        return
    if not (build / "CMakeCache.txt").exists():
        raise ComparisonError(f"{build} is no build folder. Run ./run build first, or give --build")
    say("Building Lode's side")
    run(["cmake", "--build", build, "--target", "lode", "lode_side", "peer_suppression"])
