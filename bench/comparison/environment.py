"""The Python environment of the peer, and Lode's programs."""

import sys
from pathlib import Path

from comparison.processes import ComparisonError, run, say

ROOT = Path(__file__).resolve().parents[2]
# The package `spconv` is its CPU build.
PACKAGES = ["torch==2.16.0", "spconv==2.3.8", "numpy", "pyyaml", "safetensors"]
MODULES = ["torch", "spconv", "numpy", "yaml", "safetensors"]


def prepare_python(folder: Path) -> Path:
    """The interpreter of a virtual environment with the peer. One that has it already is left as it is."""
    python = folder / "bin/python"
    if not python.exists():
        if folder.is_relative_to(ROOT):
            raise ComparisonError(f"{folder} is inside the checkout. Choose an --env outside it")
        run([sys.executable, "-m", "venv", folder])
    probe = f"from importlib.util import find_spec; print(all(map(find_spec, {MODULES})))"
    if run([python, "-c", probe]).output.strip() != "True":
        say(f"Installing {', '.join(PACKAGES)} in {folder}, which takes several GB")
        run([python, "-m", "pip", "install", *PACKAGES])
    return python


def build_lode(build: Path) -> None:
    if not (build / "CMakeCache.txt").exists():
        raise ComparisonError(f"{build} is no build folder. Run ./run build first, or give --build")
    say("Building Lode's side")
    run(["cmake", "--build", build, "--target", "lode", "lode_side", "peer_suppression"])
