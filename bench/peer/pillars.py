"""PointPillars' encoder, on padded pillars as published."""

import torch
from torch import Tensor

from peer.device_voxels import DeviceVoxeliser
from peer.sparse_backbone import SparseOutput
from peer.weights import Weights


class PillarEncoder:
    def __init__(self, weights: Weights) -> None:
        name = "vfe.pfn_layers.0"
        self._layer = weights.linear(f"{name}.linear", weights.backbone_norm(f"{name}.norm"))
        self._pillars = DeviceVoxeliser(weights, "pillars")
        self._grid = self._pillars.cells.flip(0).tolist()

    def __call__(self, clouds: list[Tensor]) -> SparseOutput:
        slots, counts, sites = self._pillars.group(clouds)
        places = slots[..., :3]
        means = places.sum(1) / counts
        centres = self._pillars.origin + (sites[:, 1:].flip(1) + 0.5) * self._pillars.size
        features = torch.cat([slots, places - means[:, None], places - centres[:, None]], 2)
        features *= (torch.arange(slots.shape[1], device=slots.device) < counts)[..., None]
        rows = self._layer.on_rows(features.flatten(0, 1)).unflatten(0, slots.shape[:2])
        return SparseOutput(rows.max(1).values.relu(), sites, len(clouds), self._grid)
