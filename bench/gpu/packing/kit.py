"""Puts the kit together."""

import hashlib
import json
import shutil
import tempfile
from pathlib import Path

from packing.frames import BLOCK, Source, on_disk, pack_frames
from packing.program import output_of, pack_program

MOST_MIB = 50
MIB = 1 << 20
MANIFEST = "kit.json"
HERE = Path(__file__).resolve().parents[1]
# For the frames' folders and lists, and the manifest.
RESERVE = 24 * BLOCK


def size_of(folder: Path) -> int:
    return sum(on_disk(path.stat().st_size) for path in [folder, *folder.rglob("*")])


def copy_scripts(kit: Path) -> None:
    for name in ["check", "lode", "README.md"]:
        shutil.copy(HERE / name, kit)
    for package in [HERE / "checking", HERE.parent / "peer"]:
        shutil.copytree(package, kit / package.name, ignore=shutil.ignore_patterns("__pycache__", "*.cpp"))
    # The program looks for them beside itself.
    # The check uses no other weights, and the room is better spent on scans.
    shutil.copytree(
        HERE.parents[1] / "models", kit / "bin/shipped-models", ignore=shutil.ignore_patterns("street*")
    )


def make_kit(program: Path, data: Path, out: Path, mib: float) -> str:
    """An earlier kit at `out` is replaced only once the new one is whole. Returns a line about it."""
    if out.exists() and any(out.iterdir()) and not (out / MANIFEST).is_file():
        raise ValueError(f"{out} is neither empty nor an earlier kit. Choose another --out")
    version, source = output_of(program, "--version").strip(), Source(data)
    out.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".packing-", dir=out.parent) as scratch:
        kit = Path(scratch, "kit")
        kit.mkdir()
        libraries = pack_program(program, kit)
        copy_scripts(kit)
        splits = pack_frames(source, kit / "data", int(mib * MIB) - size_of(kit) - RESERVE)
        manifest = {
            "version": version,
            "program_sha256": hashlib.sha256((kit / "bin/lode").read_bytes()).hexdigest(),
            "libraries": libraries,
            "frames": {split: len(names) for split, names in splits.items()},
            "simulated": source.is_simulated(),
        }
        (kit / MANIFEST).write_text(json.dumps(manifest, indent=1) + "\n")
        if out.exists():
            out.rename(Path(scratch, "earlier"))
        kit.rename(out)
    return (
        f"{out}: {size_of(out) / MIB:.1f} MiB, with {len(libraries)} libraries, "
        f"{len(splits['train'])} train and {len(splits['val'])} val frames"
    )
