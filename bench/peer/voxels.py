"""A vectorised voxeliser. spconv's keeps a table of the whole grid, 360 MB for KITTI, on the peer's bill."""

import numpy as np
import torch
from torch import Tensor

from peer.weights import Recipe


class Voxeliser:
    def __init__(self, recipe: Recipe, training: bool) -> None:
        settings = recipe["model"]["voxels"]
        bounds = np.array(recipe["data"]["range"], np.float32)
        self.origin = bounds[:3]
        self.size = np.array(settings["size"], np.float32)
        self.cells = np.rint((bounds[3:] - self.origin) / self.size).astype(np.int64)  # x, y, z.
        self._max_points = settings["max_points"] or None
        self._max_voxels = settings["max_in_training" if training else "max_in_inference"] or None

    def __call__(self, clouds: list[Tensor]) -> tuple[Tensor, Tensor]:
        """Each voxel's mean point, and its int32 (frame, z, y, x)."""
        parts = [self._voxelise(frame, cloud) for frame, cloud in enumerate(clouds)]
        return torch.cat([means for means, _ in parts]), torch.cat([sites for _, sites in parts])

    def _voxelise(self, frame: int, cloud: Tensor) -> tuple[Tensor, Tensor]:
        points = cloud.numpy()
        places = np.floor((points[:, :3] - self.origin) / self.size).astype(np.int64)
        inside = np.flatnonzero(((places >= 0) & (places < self.cells)).all(1))
        x, y, z = places[inside].T
        keys = (z * self.cells[1] + y) * self.cells[0] + x
        # Sorting by cell, and then by position in the cloud, puts each voxel's first points first.
        keys, order = np.divmod(np.sort(keys * len(points) + inside), len(points))
        starts = np.flatnonzero(np.diff(keys, prepend=-1))
        counts = np.diff(starts, append=len(keys))
        values = points[order]
        if self._max_points:
            values[np.arange(len(keys)) - np.repeat(starts, counts) >= self._max_points] = 0
            counts = np.minimum(counts, self._max_points)
        means = np.add.reduceat(values, starts) / counts[:, None].astype(np.float32)
        firsts = order[starts]
        if self._max_voxels and len(firsts) > self._max_voxels:
            kept = firsts < np.partition(firsts, self._max_voxels)[self._max_voxels]
            means, firsts = means[kept], firsts[kept]
        sites = np.insert(places[firsts, ::-1], 0, frame, axis=1).astype(np.int32, order="C")
        return torch.from_numpy(means), torch.from_numpy(sites)
