"""What the runtimes share: their inputs, and what each must offer."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol, TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray[Any, Any]
# A way to run the network is a set of options: these two, and each runtime's own.
Way = tuple[str, ...]
CHANNELS_LAST = "channels last"
DEPTH_TO_SPACE = "upsampling by depth to space"
INPUT, OUTPUT = "pillars", "maps"


class UnsupportedError(Exception):
    """The runtime cannot compute in the precision that was asked for."""


@dataclass(frozen=True)
class Session:
    """A compiled network. `run` reads `input` and writes `output`, and copies neither."""

    run: Callable[[], object]
    input: Array
    output: Array
    # The type that each convolution computes in, by the runtime's own account.
    precisions: list[str]


class Runtime(Protocol):
    version: str
    # Options that are tried one by one, on top of the best form of the graph.
    tunings: list[str]

    def load(self, way: Way) -> Session: ...


def graph_file(folder: Path, depth_to_space: bool) -> Path:
    return folder / ("depth-to-space.onnx" if depth_to_space else "transposed.onnx")


def pillar_file(folder: Path, scan: Path) -> Path:
    return folder / f"{scan.stem}.npz"


def seen_channels_last(maps: Array, way: Way) -> Array:
    return maps if CHANNELS_LAST in way else maps.transpose(0, 2, 3, 1)


def scatter_pillars(file: Path, cells: Array) -> None:
    """Into [1, rows, columns, channels]."""
    with np.load(file) as pillars:
        cells[...] = 0
        cells[0, pillars["rows"], pillars["columns"]] = pillars["features"]


def pillar_maps(files: list[Path], shape: list[int]) -> Iterator[Array]:
    """Channels first."""
    for file in files:
        maps = np.empty(shape, np.float32)
        scatter_pillars(file, seen_channels_last(maps, ()))
        yield maps


def int8_sums_saturate() -> bool:
    """Without VNNI, x86 adds pairs of products in 16 bits. Weights of 7 bits avoid that, and are as fast."""
    flags = set(Path("/proc/cpuinfo").read_text().split())
    return "sse2" in flags and not flags & {"avx_vnni", "avx512_vnni"}
