"""Voxel R-CNN's and CasA's heads, which turn RoIs into boxes and logits."""

import itertools

import torch
from torch import nn
from torch.nn import functional

from reference.backbones import Norm2d
from reference.boxes import grid_points, leave_frames, refine


def tower(before, widths, out=None, layer=nn.Linear):
    layers = []
    for width in widths:
        layers += [layer(before, width, bias=False), nn.BatchNorm1d(width), nn.ReLU(), nn.Dropout(0)]
        before = width
    return nn.Sequential(*layers[:-1], *([layer(before, out)] if out else []))


def first_hits(is_hit, count):
    """For each row, the columns of its first hits, padded with the first of them, and whether it has any."""
    order = is_hit.byte().argsort(dim=1, descending=True, stable=True)[:, :count]
    return torch.where(is_hit.gather(1, order), order, order[:, :1]), is_hit.any(1)[:, None, None]


class VoxelPooling(nn.Module):
    def __init__(self, settings, level, before, grid):
        super().__init__()
        self.grid, self.level, self.count, width = grid, level, settings["neighbours"], settings["width"]
        scales = zip(settings["levels"], settings["radii"], settings["reaches"], strict=True)
        self.scales = [(radius, reach) for own, radius, reach in scales if own == level]

        def for_each_scale(convolution, inputs, norm):
            layers = (
                nn.Sequential(convolution(inputs, width, 1, bias=False), norm(width)) for _ in self.scales
            )
            return nn.ModuleList(layers)

        self.mlps_in = for_each_scale(nn.Conv1d, before, nn.BatchNorm1d)
        self.mlps_pos = for_each_scale(nn.Conv2d, 3, nn.BatchNorm2d)
        self.mlps_out = for_each_scale(nn.Conv1d, width, nn.BatchNorm1d)

    def query(self, voxels, centres, points, radius, reach):
        # Its border of -1 takes the cells that lie off the grid.
        rows = torch.full([size + 2 for size in voxels.spatial_shape], -1)
        rows[tuple(voxels.indices[:, 1:].T + 1)] = torch.arange(len(centres))
        cells = ((points - self.grid.origin) / self.grid.size).floor().long().flip(1) // 2 ** (self.level - 1)
        near = cells[:, None] + torch.tensor(list(itertools.product(range(-reach, reach + 1), repeat=3)))
        found = rows[(near + 1).clamp(min=0).minimum(torch.tensor(rows.shape) - 1).unbind(2)]
        hits, has_any = first_hits(
            (found >= 0) & ((centres[found] - points[:, None]).norm(dim=2) <= radius), self.count
        )
        return found.gather(1, hits), has_any

    def forward(self, levels, points):
        voxels, parts = levels[self.level - 1], []
        centres = self.grid.centres(voxels.indices, 2 ** (self.level - 1))
        for index, scale in enumerate(self.scales):
            answers = [self.query(voxels, centres, some, *scale) for some in points.split(500)]
            rows, has_any = map(torch.cat, zip(*answers, strict=True))
            features = self.mlps_in[index](voxels.features.T[None])[0].T[rows] * has_any
            offsets = (centres[rows] - points[:, None]) * has_any
            summed = features.permute(2, 0, 1) + self.mlps_pos[index](offsets.permute(2, 0, 1)[None])
            parts.append(self.mlps_out[index](summed.relu().amax(3)).relu()[0].T)
        return torch.cat(parts, 1)


class GridPooling(nn.ModuleList):
    def __init__(self, model, grid):
        settings, widths = model["second_stage"]["pooling"], model["sparse"]["widths"]
        super().__init__(
            VoxelPooling(settings, n, widths[n - 1], grid) for n in sorted(set(settings["levels"]))
        )
        self.counts = settings["grid"]
        self.width = torch.Size(self.counts).numel() * settings["width"] * len(settings["levels"])

    def forward(self, levels, rois):
        points = grid_points(rois, self.counts)
        return torch.cat([pooling(levels, points) for pooling in self], 1).reshape(len(rois), -1)


class VoxelRcnnHead(nn.Module):
    def __init__(self, model, grid):
        super().__init__()
        shared, towers = model["second_stage"]["shared"], model["second_stage"]["towers"]
        self.roi_grid_pool_layers = GridPooling(model, grid)
        self.shared_fc_layer = tower(self.roi_grid_pool_layers.width, shared)
        self.cls_fc_layers, self.cls_pred_layer = tower(shared[-1], towers), nn.Linear(towers[-1], 1)
        self.reg_fc_layers, self.reg_pred_layer = tower(shared[-1], towers), nn.Linear(towers[-1], 7)

    def forward(self, scene, rois):
        x = self.shared_fc_layer(self.roi_grid_pool_layers(scene.levels, rois))
        return refine(self.reg_pred_layer(self.reg_fc_layers(x)), rois), self.cls_pred_layer(
            self.cls_fc_layers(x)
        )


class RoundAttention(nn.Module):
    def __init__(self, width):
        super().__init__()
        self.pos_en = nn.Module()
        self.pos_en.register_buffer("inv_freq", torch.tensor([1, 0.1, 0.01, 0.001]))
        self.Q_linear, self.K_linear, self.V_linear = (
            nn.Linear(width + 8, width, bias=False) for _ in range(3)
        )
        self.att = nn.MultiheadAttention(width, 4)

    def forward(self, rounds):
        angles = torch.arange(1, len(rounds) + 1)[:, None, None] * self.pos_en.inv_freq
        x = torch.cat([rounds, torch.cat([angles.sin(), angles.cos()], 2).expand(-1, rounds.shape[1], -1)], 2)
        return self.att(self.Q_linear(x[-1:]), self.K_linear(x), self.V_linear(x))[0][0]


def part_layers(width):
    hidden = [nn.Conv2d(width, width, 3, padding=1, bias=False), Norm2d(width), nn.ReLU()]
    return nn.Sequential(*hidden, nn.Conv2d(width, 49, 1, bias=False))


class CasaHead(nn.Module):
    def __init__(self, model, grid):
        super().__init__()
        shared, towers = model["second_stage"]["shared"], model["second_stage"]["towers"]
        self.grid, width = grid, sum(model["bev"]["out_widths"])
        self.roi_grid_pool_layers = GridPooling(model, grid)
        self.shared_fc_layers = nn.ModuleList([tower(self.roi_grid_pool_layers.width, shared)])
        self.cls_layers = nn.ModuleList([tower(2 * shared[-1], towers, 1)])
        self.reg_layers = nn.ModuleList([tower(2 * shared[-1], towers, 7)])
        self.conv_part = part_layers(width)
        self.cross_attention_layers = nn.ModuleList(RoundAttention(shared[-1]) for _ in range(3))

    def part_scores(self, parts, rois):
        side = torch.linspace(-0.5, 0.5, 7)
        points = leave_frames(torch.cartesian_prod(side, side, torch.zeros(1)) * rois[:, None, 3:6], rois)
        places = ((points - self.grid.origin) / self.grid.extent)[..., :2] * 2 - 1
        read = functional.grid_sample(
            parts.transpose(0, 1), places.transpose(0, 1)[:, :, None], align_corners=False
        )
        return read.mean(0)[0]

    def forward(self, scene, rois):
        parts, history, boxes, logits = self.conv_part(scene.map), [], [], []
        for attention in self.cross_attention_layers:
            history.append(self.shared_fc_layers[0](self.roi_grid_pool_layers(scene.levels, rois)))
            x = torch.cat([attention(torch.stack(history)), history[-1]], 1)
            logits.append(self.cls_layers[0](x) + self.part_scores(parts, rois))
            boxes.append(rois := refine(self.reg_layers[0](x), rois))
        return torch.stack(boxes).mean(0), torch.stack(logits).mean(0)
