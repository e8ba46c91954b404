"""Voxels or pillars of a whole batch at once, in PyTorch's own operations."""

import torch
from torch import Tensor

from peer.weights import Weights


class DeviceVoxeliser:
    def __init__(self, weights: Weights, section: str) -> None:
        settings, bounds = weights.recipe["model"][section], weights.recipe["data"]["range"]
        self.origin = weights.constant(bounds[:3])
        # A pillar is as high as the range.
        self.size = weights.constant([*settings["size"], bounds[5] - bounds[2]][:3])
        self.cells = ((weights.constant(bounds[3:]) - self.origin) / self.size).round().long()  # x, y, z.
        columns, rows, layers = self.cells.tolist()
        self._steps = self.cells.new_tensor([1, columns, columns * rows])
        self._per_frame = columns * rows * layers
        self._max_points = settings["max_points"]
        self._max_voxels = settings["max_in_training" if weights.training else "max_in_inference"]

    def __call__(self, clouds: list[Tensor]) -> tuple[Tensor, Tensor]:
        """Each voxel's mean point, and its int64 (frame, z, y, x)."""
        slots, counts, sites = self.group(clouds)
        return slots.sum(1) / counts, sites

    def group(self, clouds: list[Tensor]) -> tuple[Tensor, Tensor, Tensor]:
        """Each voxel's first points, padded with zeros, their number, and its site. The sites are sorted."""
        points = torch.cat(clouds)
        frames = torch.cat([self.cells.new_full([len(cloud)], i) for i, cloud in enumerate(clouds)])
        places = ((points[:, :3] - self.origin) / self.size).floor().long()
        inside = ((places >= 0) & (places < self.cells)).all(1).nonzero()[:, 0]
        keys, order = ((places * self._steps).sum(1) + frames * self._per_frame)[inside].sort(stable=True)
        order = inside[order]
        counts = keys.unique_consecutive(return_counts=True)[1]
        starts = counts.cumsum(0) - counts
        if 0 < self._max_voxels < len(starts):
            kept = self._reached_first(order[starts], frames)
            starts, counts = starts[kept], counts[kept]
        slot = torch.arange(self._max_points, device=points.device)
        members = order[(starts[:, None] + slot).clamp_(max=len(order) - 1)]
        counts, firsts = counts[:, None].clamp(max=self._max_points), members[:, 0]
        sites = torch.column_stack([frames[firsts], places[firsts].flip(1)])
        return points[members] * (slot < counts)[..., None], counts, sites

    def _reached_first(self, firsts: Tensor, frames: Tensor) -> Tensor:
        """The voxels that stay under their frame's limit, given the index of each one's first point."""
        ranks = torch.zeros_like(frames).index_fill_(0, firsts, 1).cumsum(0)[firsts]
        own = frames[firsts]
        return (ranks - torch.searchsorted(own, own) <= self._max_voxels).nonzero()[:, 0]
