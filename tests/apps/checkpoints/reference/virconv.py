"""VirConv-L and VirConv-T, on points with the eight columns of velodyne_depth."""

import math

import spconv.pytorch as spconv
import torch
from torch import nn

from reference.backbones import BevBackbone, Grid, SparseBackbone, sparse_layer
from reference.boxes import refine, select
from reference.detector import Detector
from reference.heads import AnchorHead
from reference.second_stages import CasaHead, GridPooling, RoundAttention, part_layers, tower

# From a point to (u * depth, v * depth, depth). It stands 1 m behind the scanner.
# With round numbers, some voxels' centres would lie exactly between two pixels.
CAMERA = torch.tensor(
    [[620.21, -300.37, 0, 620.21], [190.43, 0, -300.37, 190.43], [1, 0, 0, 1]], dtype=torch.float64
)


class View:
    """As the authors have it: turn, then mirror, then scale."""

    def __init__(self, turn=0.0, mirrored=False, scale=1.0):
        self.turn, self.sign, self.scale = turn, -1 if mirrored else 1, scale
        cos, sin = math.cos(turn), math.sin(turn)
        rows = [[cos, -sin, 0], [self.sign * sin, self.sign * cos, 0], [0, 0, 1]]
        self.matrix = scale * torch.tensor(rows, dtype=torch.float64)

    def points(self, rows, back=False):
        matrix = self.matrix.inverse() if back else self.matrix
        return torch.column_stack([(rows[:, :3].double() @ matrix.T).to(rows.dtype), rows[:, 3:]])

    def boxes(self, rows, back=False):
        sizes = rows[:, 3:6] * (1 / self.scale if back else self.scale)
        yaws = self.sign * rows[:, 6] - self.turn if back else self.sign * (rows[:, 6] + self.turn)
        return torch.column_stack([self.points(rows, back)[:, :3], sizes, yaws])


class NrConv(nn.Module):
    def __init__(self, before, width, stage, cell):
        super().__init__()
        self.stride, self.cell, half = 2**stage, cell * 2**stage, width // 2
        padding = (0 if stage == 3 else 1, 1, 1)
        self.down_layer = (
            sparse_layer(spconv.SparseConv3d(before, width, 3, 2, padding, bias=False)) if stage else None
        )
        self.d3_conv1 = sparse_layer(spconv.SubMConv3d(width if stage else before, half, 3, bias=False))
        self.d3_conv2 = sparse_layer(spconv.SubMConv3d(half, half, 3, bias=False))
        self.d2_conv1 = sparse_layer(spconv.SubMConv2d(half, half, 3, bias=False))
        self.d2_conv2 = sparse_layer(spconv.SubMConv2d(half, half, 3, bias=False))

    def forward(self, x, grid, view):
        x = self.d3_conv2(self.d3_conv1(self.down_layer(x) if self.down_layer else x))
        centres = view.points(grid.centres(x.indices, self.stride).double(), back=True)
        seen = centres @ CAMERA[:, :3].T + CAMERA[:, 3]
        is_ahead = seen[:, 2] > 0
        pixels = (seen[is_ahead, :2] / seen[is_ahead, 2:]).clamp(min=0).minimum(torch.tensor([1399, 599]))
        cells, cell_of = (pixels.long() // self.cell).unique(dim=0, return_inverse=True)
        pooled = torch.stack([x.features[is_ahead][cell_of == n].amax(0) for n in range(len(cells))])
        sites = torch.column_stack([torch.zeros(len(cells)), cells]).int()
        flat = self.d2_conv2(self.d2_conv1(spconv.SparseConvTensor(pooled, sites, [1600, 600], 1)))
        copies = torch.zeros_like(x.features)
        copies[is_ahead] = flat.features[cell_of]
        return x.replace_feature(torch.cat([x.features, copies], 1))


class VirConvBackbone(SparseBackbone):
    def __init__(self, model, grid):
        super().__init__(model["sparse"], grid, fields=8)
        self.has_two_streams = "virtual_stream" in model
        if not self.has_two_streams:
            del self.conv_input, self.conv1, self.conv2, self.conv3, self.conv4
        settings = model.get("virtual_stream", model["sparse"])
        widths = [8, *settings["widths"]]
        for stage in range(4):
            block = NrConv(widths[stage], widths[stage + 1], stage, settings["image"]["cell"])
            self.add_module(f"vir_conv{stage + 1}", block)

    def forward(self, points, view):
        """The map, and the levels that each of the head's two branches pools from."""
        slots, counts, sites = self.grid.group(points[points[:, 7] == 1] if self.has_two_streams else points)
        features = torch.column_stack([(slots.sum(1) / counts)[:, :7], slots[..., 7].amax(1)])
        columns, rows, layers = self.grid.cells.tolist()
        x, levels = spconv.SparseConvTensor(features, sites, [layers + 1, rows, columns], 1), []
        for block in [self.vir_conv1, self.vir_conv2, self.vir_conv3, self.vir_conv4]:
            levels.append(x := block(x, self.grid, view))
        if self.has_two_streams:
            return *super().forward(points[points[:, 7] == 2]), levels
        return self.conv_out(x).dense().flatten(1, 2), levels, levels


class VirConvHead(nn.Module):
    part_scores = CasaHead.part_scores

    def __init__(self, model, grid):
        super().__init__()
        stage = model["second_stage"]
        self.grid, self.rounds, shared = grid, stage["rounds"], stage["shared"]
        virtual = {
            "second_stage": {"pooling": stage["virtual_pooling"]},
            "sparse": model.get("virtual_stream", model["sparse"]),
        }
        for suffix, settings in [("", model), ("_mm", virtual)]:
            self.add_module("roi_grid_pool_layers" + suffix, pooling := GridPooling(settings, grid))
            self.add_module("shared_fc_layers" + suffix, nn.ModuleList([tower(pooling.width, shared)]))
            self.add_module("cross_attention_layers" + suffix, nn.ModuleList([RoundAttention(shared[-1])]))
        for suffix, parts in [("", 4), ("_P", 2), ("_PI", 2)]:
            for name, out in [("cls_layers", 1), ("reg_layers", 7)]:
                layers = tower(parts * shared[-1], stage["towers"], out)
                self.add_module(name + suffix, nn.ModuleList([layers]))
        self.conv_part = part_layers(sum(model["bev"]["out_widths"])) if "parts" in stage else None

    def forward(self, bev, views, streams, rois):
        """`rois` are in the first view, and the boxes that come back are in none."""
        parts = self.conv_part(bev) if self.conv_part else None
        histories, boxes, logits, rois = {"_mm": [], "": []}, [], [], views[0].boxes(rois, back=True)
        for view, (levels, virtual_levels) in zip(views, streams, strict=True):
            features = []
            for (suffix, history), source in zip(histories.items(), [virtual_levels, levels], strict=True):
                pooled = getattr(self, "roi_grid_pool_layers" + suffix)(source, view.boxes(rois))
                history.append(getattr(self, "shared_fc_layers" + suffix)[0](pooled))
                attention = getattr(self, "cross_attention_layers" + suffix)[0]
                features += [attention(torch.stack(history)), history[-1]]
            x = torch.cat(features, 1)
            part_scores = 0 if parts is None else self.part_scores(parts, views[0].boxes(rois))
            logits.append(self.cls_layers[0](x) + part_scores)
            boxes.append(rois := view.boxes(refine(self.reg_layers[0](x), view.boxes(rois)), back=True))
        return torch.stack(boxes).mean(0), torch.stack(logits).mean(0)


class VirConv(Detector):
    def __init__(self, recipe):
        nn.Module.__init__(self)
        self.recipe, model, grid = recipe, recipe["model"], Grid(recipe)
        self.register_buffer("global_step", torch.zeros(1, dtype=torch.int64))
        self.backbone_3d = VirConvBackbone(model, grid)
        self.backbone_2d = BevBackbone(model["bev"], self.backbone_3d.width)
        self.dense_head = AnchorHead(recipe, self.backbone_2d.width, grid)
        self.roi_head = VirConvHead(model, grid)

    def forward(self, points):
        views = [View(0.3, False, 0.98), View(0.3, True, 1.02), View(0, True, 1)]
        if not self.backbone_3d.has_two_streams:
            views, points = [View()], points * torch.tensor([1, 1, 1, 0.1, 0, 0, 0, 1])
        outputs = [self.backbone_3d(view.points(points), view) for view in views]
        bev = self.backbone_2d(outputs[0][0])
        proposals = self.choose(bev, views[0].points(points), self.recipe["model"]["proposals"]["inference"])
        boxes, logits = self.roi_head(bev, views, [each[1:] for each in outputs], proposals[:, :7])
        return select(boxes, proposals[:, 7], logits.flatten().sigmoid(), self.recipe["decode"])
