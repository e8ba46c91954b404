"""The stripped program, and the shared libraries that another machine may lack."""

import re
import shutil
import subprocess
from pathlib import Path

# glibc must match the machine's loader, and the driver its kernel. NVIDIA's other libraries would not fit.
LEFT_TO_THE_MACHINE = re.compile(
    r"(ld-linux.*|lib(c|m|mvec|dl|rt|pthread|util|resolv|anl|cuda|nvidia-.*|cublas.*|cudnn.*|nccl))\.so"
)


def output_of(*command: str | Path) -> str:
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def needed_libraries(program: Path) -> dict[str, Path]:
    """By the name that the loader asks for. A static program has none."""
    listing = subprocess.run(["ldd", program], check=False, capture_output=True, text=True).stdout
    found = re.findall(r"^\s*(\S+) => (.+?)(?: \(0x\w+\))?$", listing, re.MULTILINE)
    needed = {name: Path(path) for name, path in found if not LEFT_TO_THE_MACHINE.match(Path(name).name)}
    if missing := [name for name, path in needed.items() if not path.is_file()]:
        raise ValueError(f"{program} needs {', '.join(missing)}, which this machine lacks")
    return needed


def pack_program(program: Path, kit: Path) -> list[str]:
    """Returns the names of the libraries."""
    (kit / "bin").mkdir()
    (kit / "lib").mkdir()
    output_of("strip", "-o", kit / "bin/lode", program)
    (kit / "bin/lode").chmod(0o755)
    libraries = needed_libraries(program)
    for name, path in libraries.items():
        shutil.copyfile(path, kit / "lib" / name)
    return sorted(libraries)
