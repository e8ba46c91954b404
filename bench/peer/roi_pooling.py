"""Voxel R-CNN's pooling of one level of the sparse backbone at the points of the RoIs' grids."""

import torch
from torch import Tensor
from torch.nn import functional

from peer.sparse_backbone import SparseOutput
from peer.weights import Norm, Weights


class LevelPooling:
    def __init__(self, weights: Weights, index: int) -> None:
        model = weights.recipe["model"]
        settings = model["second_stage"]["pooling"]
        self._level = settings["levels"][index] - 1
        self._radius, self._reach = settings["radii"][index], settings["reaches"][index]
        self._origin = weights.constant(weights.recipe["data"]["range"][:3])
        self._size = weights.constant(model["voxels"]["size"]) * 2**self._level
        self._window = torch.arange(-self._reach, self._reach + 1, device=weights.device)
        self._ranks = torch.arange(1, settings["neighbours"] + 1, dtype=torch.int32, device=weights.device)
        names = (f"roi_head.roi_grid_pool_layers.{index}.mlps_{part}.0" for part in ["in", "pos", "out"])
        self._in, self._position, self._out = (weights.linear(f"{n}.0", Norm(f"{n}.1")) for n in names)

    def __call__(self, levels: list[SparseOutput], points: Tensor, frames: Tensor) -> Tensor:
        level = levels[self._level]
        rows = self._query(level, points, frames)
        none = len(level.sites)
        centres = functional.pad(self._centres(level.sites[:, 1:].flip(1)), (0, 0, 0, 1))
        offsets = (centres[rows] - points[:, None]) * (rows != none)[..., None]
        # An embedding's gradient sorts its rows, where that of an index would add with atomics in bf16.
        values = functional.embedding(
            rows, functional.pad(self._in.on_rows(level.features), (0, 0, 0, 1)), none
        )
        summed = values + self._position.on_rows(offsets.flatten(0, 1)).view_as(values)
        return self._out.on_rows(summed.max(1).values.relu()).relu_()

    def _centres(self, cells: Tensor) -> Tensor:
        return self._origin + (cells + 0.5) * self._size

    def _query(self, level: SparseOutput, points: Tensor, frames: Tensor) -> Tensor:
        """The first voxels near each point, padded with its first. With none, the row past the last."""
        none, side = len(level.sites), len(self._window)
        # The border holds a whole window, for the points that lie off the grid.
        grid = self._ranks.new_full([level.frames, *(size + 2 * side for size in level.grid)], none)
        numbers = torch.arange(none, dtype=torch.int32, device=points.device)
        grid.index_put_((level.sites[:, 0], *(level.sites[:, 1:] + side).unbind(1)), numbers)
        windows = grid.unfold(1, side, 1).unfold(2, side, 1).unfold(3, side, 1)
        cells = ((points - self._origin) / self._size).floor().long()
        starts = (cells + (side - self._reach)).unbind(1)[::-1]
        inside = (start.clamp(0, size + side) for start, size in zip(starts, level.grid, strict=True))
        found = windows[(frames, *inside)].flatten(1)

        x, y, z = (self._centres(cells[:, None] + self._window[:, None]) - points[:, None]).square().unbind(2)
        is_near = (z[:, :, None] + y[:, None])[..., None] <= (self._radius**2 - x)[:, None, None]
        hits = (is_near.flatten(1) & (found != none)).cumsum(1, dtype=torch.int32)
        columns = torch.searchsorted(hits, self._ranks.expand(len(points), -1).contiguous())
        columns = torch.where(columns < side**3, columns, columns[:, :1])
        return found.gather(1, columns.clamp(max=side**3 - 1)).masked_fill_(columns == side**3, none)
