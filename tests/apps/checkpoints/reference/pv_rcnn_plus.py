"""PV-RCNN++: keypoints near the proposals, and VectorPool."""

import math
from functools import partial

import torch
from torch import nn

from reference.boxes import grid_points, refine, select
from reference.detector import Detector
from reference.keypoints import PointHead, farthest_points, in_lodes_order, read_between_cells, shared_layers
from reference.second_stages import tower

Conv = partial(nn.Conv1d, kernel_size=1)


def near(places, rois, margin):
    distances, nearest = (places[:, None] - rois[:, :3]).norm(dim=2).min(1)
    return distances < rois[nearest, 3:6].norm(dim=1) / 2 + margin


class Cube(nn.Module):
    def __init__(self, settings, half_width, side, before):
        super().__init__()
        self.picks, self.half_width, self.side = settings["rule"] == "pick", half_width, side
        self.width, cells, out = before + (3 if self.picks else 9), side**3, side**3 * settings["cell_width"]
        grouped = Conv(cells * self.width, out, groups=cells, bias=False)
        self.separate_local_aggregation_layer = nn.Sequential(grouped, nn.BatchNorm1d(out), nn.ReLU())
        self.post_mlps = shared_layers(out, settings["widths"], nn.Conv1d, nn.BatchNorm1d)

    def cells(self, offsets, features):
        is_near = (offsets.abs() <= self.half_width * (1 if self.picks else 2)).all(1)
        offsets, features, step = offsets[is_near], features[is_near], 2 * self.half_width / self.side
        cells = torch.zeros(*[self.side] * 3, self.width)
        if self.picks:
            for offset, feature in zip(offsets.flip(0), features.flip(0), strict=True):
                cell = ((offset + self.half_width) / step).long().clamp(max=self.side - 1)
                cells[tuple(cell)] = torch.cat([offset, feature])
        elif len(offsets):
            centres = (torch.ones(cells.shape[:3]).nonzero() + 0.5) * step - self.half_width
            rows = (centres[:, None] - offsets[:1000]).square().sum(2).argsort(dim=1, stable=True)
            rows = torch.column_stack([rows, rows[:, 0], rows[:, 0]])[:, :3]
            ways = centres[:, None] - offsets[rows]
            weights = nn.functional.normalize(1 / (ways.norm(dim=2) + 1e-8), p=1)
            cells = torch.cat([(features[rows] * weights[..., None]).sum(1), ways.flatten(1)], 1)
        return cells.flatten()

    def forward(self, places, features, centres):
        vectors = torch.stack([self.cells(places - centre, features) for centre in centres], 1)
        return self.post_mlps(self.separate_local_aggregation_layer(vectors[None]))


class VectorPool(nn.Module):
    def __init__(self, settings, before):
        super().__init__()
        self.folded, self.width = settings.get("folded", before), settings["out_width"]
        for index, shape in enumerate(zip(settings["half_widths"], settings["sides"], strict=True)):
            self.add_module(f"layer_{index}", Cube(settings, *shape, self.folded))
        self.msg_post_mlps = shared_layers(
            3 + 2 * settings["widths"][-1], [self.width], nn.Conv1d, nn.BatchNorm1d
        )

    def forward(self, places, features, centres):
        folded = sum(features.split(self.folded, 1))
        parts = [layer(places, folded, centres) for layer in (self.layer_0, self.layer_1)]
        return self.msg_post_mlps(torch.cat([centres.T[None], *parts], 1))[0].T


class PvRcnnPlus(Detector):
    def __init__(self, recipe):
        super().__init__(recipe)
        model = recipe["model"]
        self.settings = stage = model["second_stage"]
        (raw, *sources), fused = stage["keypoints"]["sources"], stage["keypoints"]["fused_width"]
        self.pfe, self.roi_head = nn.Module(), nn.Module()
        self.pfe.SA_rawpoints = VectorPool(raw, 1)
        self.pfe.SA_layers = nn.ModuleList(
            VectorPool(each, model["sparse"]["widths"][each["level"] - 1]) for each in sources
        )
        width = self.backbone_3d.width + sum(each["out_width"] for each in [raw, *sources])
        self.pfe.vsa_point_feature_fusion = tower(width, [fused])
        self.point_head = PointHead(model, width)
        self.roi_head.roi_grid_pool_layer = VectorPool(stage["pooling"], fused)
        pooled = torch.Size(stage["pooling"]["grid"]).numel() * stage["pooling"]["out_width"]
        self.roi_head.shared_fc_layer = tower(pooled, stage["shared"], layer=Conv)
        self.roi_head.cls_layers = tower(stage["shared"][-1], stage["towers"], 1, Conv)
        self.roi_head.reg_layers = tower(stage["shared"][-1], stage["towers"], 7, Conv)

    def keypoints(self, places):
        sectors = ((torch.atan2(places[:, 1], places[:, 0]) + math.pi) / (math.pi / 3)).long()
        parts = [places[sectors == sector] for sector in sectors.unique()]
        count = self.settings["keypoints"]["count"]
        return torch.cat(
            [farthest_points(own, min(len(own), math.ceil(count * len(own) / len(places)))) for own in parts]
        )

    def second_stage(self, scene, proposals):
        grid, rois, settings = self.backbone_3d.grid, proposals[:, :7], self.settings["keypoints"]
        points = grid.crop(scene.points)
        keypoints = self.keypoints(points[near(points[:, :3], rois, settings["margin"]), :3])
        parts = [read_between_cells(scene.compressed[0], ((keypoints - grid.origin) / grid.size / 8)[:, :2])]
        for source, pool in zip(
            settings["sources"], [self.pfe.SA_rawpoints, *self.pfe.SA_layers], strict=True
        ):
            level = source["level"] - 1
            places, features = (
                points.split([3, 1], 1) if level < 0 else in_lodes_order(scene.levels[level], grid, 2**level)
            )
            kept = near(places, rois, source["margin"])
            parts.append(pool(places[kept], features[kept], keypoints))
        features = torch.cat(parts, 1)
        weighted = self.pfe.vsa_point_feature_fusion(features) * self.point_head(features)

        head = self.roi_head
        pooled = head.roi_grid_pool_layer(
            keypoints, weighted, grid_points(rois, self.settings["pooling"]["grid"])
        )
        x = head.shared_fc_layer(
            pooled.unflatten(0, (len(rois), -1)).transpose(1, 2).reshape(len(rois), -1, 1)
        )
        scores = head.cls_layers(x).flatten().sigmoid()
        return select(
            refine(head.reg_layers(x)[..., 0], rois), proposals[:, 7], scores, self.recipe["decode"]
        )
