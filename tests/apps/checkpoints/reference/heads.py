"""From the bird's-eye map to boxes, labels and scores, before any are selected."""

import math

import torch
from torch import nn

from reference.boxes import apply_residuals


class AnchorHead(nn.Module):
    def __init__(self, recipe, width, grid):
        super().__init__()
        self.grid = grid
        self.kinds = [recipe["model"]["head"]["anchors"][name] for name in recipe["data"]["classes"]]
        per_cell = 2 * len(self.kinds)
        self.conv_cls = nn.Conv2d(width, per_cell * len(self.kinds), 1)
        self.conv_box = nn.Conv2d(width, per_cell * 7, 1)
        self.conv_dir_cls = nn.Conv2d(width, per_cell * 2, 1)

    def anchors(self, rows, columns):
        (left, front, _), (across, down, _) = self.grid.origin.tolist(), self.grid.extent.tolist()
        xs = [left + across * column / (columns - 1) for column in range(columns)]
        ys = [front + down * row / (rows - 1) for row in range(rows)]
        shapes = [[k["bottom"] + k["size"][2] / 2, *k["size"], yaw] for k in self.kinds for yaw in (0, 1.57)]
        return torch.tensor([[x, y, *shape] for y in ys for x in xs for shape in shapes])

    def forward(self, x):
        anchors = self.anchors(*x.shape[2:])
        logits, codes, directions = (
            layer(x).permute(0, 2, 3, 1).reshape(len(anchors), -1)
            for layer in (self.conv_cls, self.conv_box, self.conv_dir_cls)
        )
        boxes = apply_residuals(codes, anchors)
        boxes[:, 6] = (boxes[:, 6] - 0.78539) % math.pi + 0.78539 + math.pi * directions.argmax(1)
        return boxes, logits.argmax(1), logits.amax(1).sigmoid()


class CenterHead(nn.Module):
    def __init__(self, recipe, before, grid):
        super().__init__()
        self.grid, width = grid, recipe["model"]["head"]["width"]

        def hidden(inputs):
            return nn.Sequential(nn.Conv2d(inputs, width, 3, padding=1), nn.BatchNorm2d(width), nn.ReLU())

        self.shared_conv = hidden(before)
        outputs = {"center": 2, "center_z": 1, "dim": 3, "rot": 2, "hm": len(recipe["data"]["classes"])}
        branches = {
            name: nn.Sequential(hidden(width), nn.Conv2d(width, count, 3, padding=1))
            for name, count in outputs.items()
        }
        self.heads_list = nn.ModuleList([nn.ModuleDict(branches)])

    def forward(self, x):
        shared = self.shared_conv(x)
        offset, z, size, turn, heat = (
            branch(shared)[0].flatten(1).T for branch in self.heads_list[0].values()
        )
        cells = torch.ones(x.shape[2:]).nonzero().flip(1)
        cell_size = self.grid.extent[:2] / torch.tensor([x.shape[3], x.shape[2]])
        centres = (cells + offset) * cell_size + self.grid.origin[:2]
        boxes = torch.column_stack([centres, z, size.exp(), torch.atan2(turn[:, 1], turn[:, 0])])
        classes = heat.shape[1]
        labels = torch.arange(classes).repeat(len(boxes))
        return boxes.repeat_interleave(classes, 0), labels, heat.flatten().sigmoid()
