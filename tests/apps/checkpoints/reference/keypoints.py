"""PV-RCNN's keypoints, their weights and its RoI head."""

from functools import partial

import torch
from torch import nn

from reference.boxes import grid_points, refine
from reference.second_stages import first_hits, tower


def farthest_points(places, count):
    chosen, distances = [0], torch.full([len(places)], torch.inf)
    while len(chosen) < min(count, len(places)):
        distances = torch.minimum(distances, (places - places[chosen[-1]]).square().sum(1))
        chosen.append(int(distances.argmax()))
    return places[(chosen * count)[:count]]


def read_between_cells(cells, places):
    """From [channels, rows, columns], at (column, row). The corners are clamped before they are weighed."""
    last = torch.tensor([cells.shape[2], cells.shape[1]]) - 1
    low, high = ((places.floor().long() + step).clamp(min=0).minimum(last) for step in (0, 1))
    sides = [(low, high - places), (high, places - low)]
    return sum(cells[:, y[:, 1], x[:, 0]] * a[:, 0] * b[:, 1] for x, a in sides for y, b in sides).T


def shared_layers(before, widths, convolution=nn.Conv2d, norm=nn.BatchNorm2d):
    layers = []
    for inputs, width in zip([before, *widths], widths, strict=False):
        layers += [convolution(inputs, width, 1, bias=False), norm(width), nn.ReLU()]
    return nn.Sequential(*layers)


def point_layers(before, widths, out):
    return nn.Sequential(
        *(layer for layer in tower(before, widths, out) if not isinstance(layer, nn.Dropout))
    )


def pool_balls(mlps, balls, places, features, centres):
    distances, parts = torch.cdist(centres, places, compute_mode="donot_use_mm_for_euclid_dist"), []
    for (radius, count, *_), layers in zip(balls, mlps, strict=True):
        rows, has_any = first_hits(distances < radius, count)
        grouped = torch.cat([places[rows] - centres[:, None], features[rows]], 2) * has_any
        parts.append(layers(grouped.permute(2, 0, 1)[None])[0].amax(2).T)
    return torch.cat(parts, 1)


def in_lodes_order(voxels, grid, stride):
    """Their centres and features.

    A full ball keeps its first voxels, and after a stride spconv promises no order.
    """
    order = (voxels.indices.long() << torch.tensor([48, 32, 16, 0])).sum(1).argsort()
    return grid.centres(voxels.indices[order], stride), voxels.features[order]


class SetAbstraction(nn.Module):
    def __init__(self, settings, before, level=None):
        super().__init__()
        columns = [settings[key] for key in ["radii", "neighbours", "widths"]]
        levels = settings.get("levels", [None] * len(columns[0]))
        self.scales = [scale for own, *scale in zip(levels, *columns, strict=True) if own == level]
        self.width = sum(width for _, _, width in self.scales)
        self.mlps = nn.ModuleList(shared_layers(3 + before, [width, width]) for _, _, width in self.scales)

    def forward(self, places, features, centres):
        return pool_balls(self.mlps, self.scales, places, features, centres)


class KeypointEncoder(nn.Module):
    def __init__(self, model, grid, map_width):
        super().__init__()
        self.grid, self.settings = grid, model["second_stage"]["keypoints"]
        self.SA_rawpoints = SetAbstraction(self.settings, 1, 0)
        self.SA_layers = nn.ModuleList(
            SetAbstraction(self.settings, width, level)
            for level, width in enumerate(model["sparse"]["widths"], 1)
        )
        self.width = map_width + sum(source.width for source in [self.SA_rawpoints, *self.SA_layers])
        self.vsa_point_feature_fusion = tower(self.width, [self.settings["fused_width"]])

    def forward(self, scene):
        points = self.grid.crop(scene.points)
        keypoints = farthest_points(points[:, :3], self.settings["count"])
        on_map = ((keypoints - self.grid.origin) / self.grid.size / 8)[:, :2]
        parts = [read_between_cells(scene.compressed[0], on_map)]
        parts.append(self.SA_rawpoints(points[:, :3], points[:, 3:], keypoints))
        for level, (voxels, source) in enumerate(zip(scene.levels, self.SA_layers, strict=True)):
            # The first level keeps the voxeliser's order, which is that of the points.
            as_given = self.grid.centres(voxels.indices), voxels.features
            parts.append(
                source(*(in_lodes_order(voxels, self.grid, 2**level) if level else as_given), keypoints)
            )
        features = torch.cat(parts, 1)
        return keypoints, features, self.vsa_point_feature_fusion(features)


class PointHead(nn.Module):
    def __init__(self, model, before):
        super().__init__()
        self.cls_layers = point_layers(before, model["second_stage"]["point_head"]["widths"], 1)

    def forward(self, features):
        return self.cls_layers(features).sigmoid()


class PvRcnnHead(nn.Module):
    def __init__(self, model, grid):
        super().__init__()
        settings, convolution = model["second_stage"], partial(nn.Conv1d, kernel_size=1)
        self.counts, shared = settings["pooling"]["grid"], settings["shared"]
        self.roi_grid_pool_layer = SetAbstraction(settings["pooling"], settings["keypoints"]["fused_width"])
        pooled = torch.Size(self.counts).numel() * self.roi_grid_pool_layer.width
        self.shared_fc_layer = tower(pooled, shared, layer=convolution)
        self.cls_layers = tower(shared[-1], settings["towers"], 1, convolution)
        self.reg_layers = tower(shared[-1], settings["towers"], 7, convolution)

    def forward(self, scene, rois):
        pooled = self.roi_grid_pool_layer(*scene.keypoints, grid_points(rois, self.counts))
        x = self.shared_fc_layer(
            pooled.unflatten(0, (len(rois), -1)).transpose(1, 2).reshape(len(rois), -1, 1)
        )
        return refine(self.reg_layers(x)[..., 0], rois), self.cls_layers(x)
