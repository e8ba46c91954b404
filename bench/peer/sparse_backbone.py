"""The published sparse backbones, plain and residual."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

from torch import Tensor

from peer.weights import Weights

CUBE = [3, 3, 3]

# Each engine has a kind of its own. All have the output's `sites` and `grid`.
KernelMap = Any


class Engine(Protocol):
    @property
    def kernel_map(self) -> Callable[..., KernelMap]:
        """Takes the sites, frames, grid, kernel, stride and padding. No stride means a submanifold map."""

    def arrange(self, weight: Tensor) -> Tensor:
        """From [z, y, x, in, out] to this engine's layout."""

    def convolve(self, x: Tensor, weight: Tensor, kernel_map: KernelMap) -> Tensor: ...


@dataclass(frozen=True)
class SparseOutput:
    features: Tensor
    sites: Tensor
    frames: int
    grid: list[int]
    # The result of each stage, if a second stage pools from them.
    levels: list["SparseOutput"] = field(default_factory=list)

    def seen_from_above(self) -> Tensor:
        """[frames, channels * layers, y, x], written channels last at once."""
        layers, rows, columns = self.grid
        frame, z, y, x = self.sites.long().unbind(1)
        cells = self.features.new_zeros(self.frames, rows, columns, self.features.shape[1], layers)
        cells[frame, y, x, :, z] = self.features
        return cells.flatten(3).permute(0, 3, 1, 2)


class NormedConv:
    """A convolution and its batch norm, without the ReLU."""

    def __init__(
        self, weights: Weights, engine: Engine, name: str, parts: tuple[str, str] = ("0", "1")
    ) -> None:
        conv, norm = (f"backbone_3d.{name}.{part}" for part in parts)
        self._engine = engine
        self._layer = weights.layer(conv, weights.backbone_norm(norm), engine.arrange)

    def __call__(self, x: Tensor, kernel_map: KernelMap) -> Tensor:
        y = self._engine.convolve(x, self._layer.weight, kernel_map)
        if self._layer.bias is not None:
            y += self._layer.bias
        return self._layer.normalise(y) if self._layer.normalise else y


class Block:
    """One submanifold convolution, or two with a shortcut around them."""

    def __init__(self, weights: Weights, engine: Engine, name: str, residual: bool) -> None:
        self._first = NormedConv(weights, engine, name, ("conv1", "bn1") if residual else ("0", "1"))
        self._second = NormedConv(weights, engine, name, ("conv2", "bn2")) if residual else None

    def __call__(self, x: Tensor, kernel_map: KernelMap) -> Tensor:
        y = self._first(x, kernel_map).relu_()
        return self._second(y, kernel_map).add_(x).relu_() if self._second else y


class SparseBackbone:
    def __init__(self, weights: Weights, engine: Engine) -> None:
        settings = weights.recipe["model"]["sparse"]
        self._kernel_map = engine.kernel_map
        self._keeps_levels = "second_stage" in weights.recipe["model"]
        self._stages = []
        for stage, depth in enumerate(settings["depths"]):
            name, first = f"conv{stage + 1}", min(stage, 1)
            entry = NormedConv(weights, engine, f"{name}.0" if stage else "conv_input")
            blocks = [
                Block(weights, engine, f"{name}.{first + i}", settings["residual"]) for i in range(depth)
            ]
            self._stages.append((entry, blocks))
        self._out = NormedConv(weights, engine, "conv_out")

    def __call__(self, x: Tensor, sites: Tensor, frames: int, grid: list[int]) -> SparseOutput:
        levels = []
        for stage, (entry, blocks) in enumerate(self._stages):
            if stage > 0:
                padding = [0 if stage + 1 == len(self._stages) else 1, 1, 1]
                down = self._kernel_map(sites, frames, grid, CUBE, [2, 2, 2], padding)
                x, sites, grid = entry(x, down).relu_(), down.sites, down.grid
            shared = self._kernel_map(sites, frames, grid, CUBE, None, [1, 1, 1])
            if stage == 0:
                x = entry(x, shared).relu_()
            for block in blocks:
                x = block(x, shared)
            if self._keeps_levels:
                levels.append(SparseOutput(x, sites, frames, grid))
        down = self._kernel_map(sites, frames, grid, [3, 1, 1], [2, 1, 1], [0, 0, 0])
        return SparseOutput(self._out(x, down).relu_(), down.sites, frames, down.grid, levels)
