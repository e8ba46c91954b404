"""Where the kit's program finds its shared libraries."""

import os
from collections.abc import Iterable
from pathlib import Path

KIT = Path(__file__).resolve().parents[1]
PROGRAM = KIT / "bin/lode"
LOADED_BY_NAME = ["libcublas.so.*", "libcudnn.so.*", "libnccl.so.*"]
# cuDNN loads cuBLASLt and NVRTC by name, and CUDA 12's wheels keep each in a folder of its own.
WANTED = [*LOADED_BY_NAME, "libnvrtc.so.*", "libnvJitLink.so.*"]
TOOLKITS = [os.environ.get("CUDA_HOME", ""), os.environ.get("CUDA_PATH", ""), "/usr/local/cuda"]


def nvidia_folders(import_path: Iterable[str]) -> list[Path]:
    """Of the wheels on an interpreter's `sys.path`, and then of an installed toolkit."""
    folders = []
    for root in map(Path, filter(None, import_path)):
        folders += [*sorted(root.glob("nvidia/*/lib")), root / "torch/lib"]
    folders += [Path(root, "lib64") for root in TOOLKITS if root]
    return [folder for folder in dict.fromkeys(folders) if any(any(folder.glob(name)) for name in WANTED)]


def program_environment(nvidia: list[Path]) -> dict[str, str]:
    """For Lode alone: PyTorch must not meet the kit's libstdc++."""
    folders = [KIT / "lib", os.environ.get("LD_LIBRARY_PATH", ""), *nvidia]
    return {**os.environ, "LD_LIBRARY_PATH": ":".join(str(folder) for folder in folders if folder)}


def files_on_path(environment: dict[str, str]) -> list[str]:
    folders = map(Path, environment["LD_LIBRARY_PATH"].split(":"))
    return [str(file) for folder in folders for name in LOADED_BY_NAME for file in sorted(folder.glob(name))]
