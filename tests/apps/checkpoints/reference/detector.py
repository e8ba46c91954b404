from dataclasses import dataclass

import torch
from torch import nn

from reference.backbones import BevBackbone, Grid, PillarEncoder, SparseBackbone
from reference.boxes import select
from reference.heads import AnchorHead, CenterHead
from reference.keypoints import KeypointEncoder, PointHead, PvRcnnHead
from reference.second_stages import CasaHead, VoxelRcnnHead
from reference.transfusion import QueryHead

HEADS = {"anchor": AnchorHead, "centerpoint": CenterHead, "transfusion": QueryHead}
# OpenPCDet's POST_CENTER_LIMIT_RANGE.
CENTER_RANGE = [-75.2, -75.2, -2, 75.2, 75.2, 4]
SECOND_STAGES = {"voxel-rcnn": VoxelRcnnHead, "casa": CasaHead, "pv-rcnn": PvRcnnHead}


@dataclass
class Scene:
    points: torch.Tensor
    levels: list
    compressed: torch.Tensor
    map: torch.Tensor
    # Their places and their weighted features.
    keypoints: tuple = ()


class Detector(nn.Module):
    def __init__(self, recipe):
        super().__init__()
        self.recipe, model, grid = recipe, recipe["model"], Grid(recipe)
        self.register_buffer("global_step", torch.zeros(1, dtype=torch.int64))
        self.vfe = PillarEncoder(model["pillars"], grid) if "pillars" in model else None
        self.backbone_3d = None if self.vfe else SparseBackbone(model["sparse"], grid)
        head = HEADS[model["type"]]
        self.backbone_2d = BevBackbone(model["bev"], (self.vfe or self.backbone_3d).width, head is QueryHead)
        self.dense_head = head(recipe, self.backbone_2d.width, grid)
        second_stage = SECOND_STAGES.get(model.get("second_stage", {}).get("type"))
        self.roi_head = second_stage(model, grid) if second_stage else None
        self.pfe = (
            KeypointEncoder(model, grid, self.backbone_3d.width) if second_stage is PvRcnnHead else None
        )
        self.point_head = PointHead(model, self.pfe.width) if self.pfe else None

    def first_stage(self, points):
        """The scene, and the proposals or the final boxes, as rows of a box, its label and its score."""
        compressed, levels = (self.vfe or self.backbone_3d)(points)
        scene = Scene(points, levels, compressed, self.backbone_2d(compressed))
        settings = self.recipe["model"]["proposals"]["inference"] if self.roi_head else self.recipe["decode"]
        return scene, self.choose(scene.map, points, settings)

    def choose(self, bev, points, settings):
        boxes, labels, scores = self.dense_head(bev)
        if isinstance(self.dense_head, CenterHead):
            settings = settings | {"center_range": CENTER_RANGE}
        if block := self.recipe["model"].get("proposals", {}).get("near_points"):
            is_open = self.open_cells(points, block, *bev.shape[2:]).flatten()
            kept = is_open.repeat_interleave(len(boxes) // len(is_open))
            boxes, labels, scores = boxes[kept], labels[kept], scores[kept]
        return select(boxes, labels, scores, settings)

    def open_cells(self, points, block, rows, columns):
        grid, cells = Grid(self.recipe), torch.tensor([columns, rows])
        shares = (points[:, :2] - grid.origin[:2]) / grid.extent[:2]
        shares = shares[((shares >= 0) & (shares <= 1)).all(1)]
        is_open, reach = torch.zeros(rows, columns, dtype=torch.bool), torch.arange(-block, block)
        for x, y in (shares * cells / block).long().minimum(cells // block - 1).unique(dim=0):
            is_open[(y * block + reach)[:, None], x * block + reach] = True
        return is_open

    def second_stage(self, scene, proposals):
        if self.pfe:
            places, features, fused = self.pfe(scene)
            scene.keypoints = (places, fused * self.point_head(features))
        boxes, logits = self.roi_head(scene, proposals[:, :7])
        return select(boxes, proposals[:, 7], logits.flatten().sigmoid(), self.recipe["decode"])

    def forward(self, points):
        scene, found = self.first_stage(points)
        return self.second_stage(scene, found) if self.roi_head else found
