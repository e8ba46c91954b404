"""From one scan to the bird's-eye map."""

from functools import partial

import spconv.pytorch as spconv
import torch
from torch import nn

Norm1d = partial(nn.BatchNorm1d, eps=1e-3)
Norm2d = partial(nn.BatchNorm2d, eps=1e-3)


class Grid:
    def __init__(self, recipe):
        bounds = torch.tensor(recipe["data"]["range"], dtype=torch.float32)
        self.settings = recipe["model"].get("pillars") or recipe["model"]["voxels"]
        self.origin, self.extent = bounds[:3], bounds[3:] - bounds[:3]
        self.size = torch.tensor([*self.settings["size"], self.extent[2]][:3])
        self.cells = (self.extent / self.size).round().long()

    def group(self, points):
        """Each voxel's first points, padded with zeros, then their number and the voxel's (0, z, y, x)."""
        places = ((points[:, :3] - self.origin) / self.size).floor().long()
        inside = ((places >= 0) & (places < self.cells)).all(1)
        voxels = {}
        for point, place in zip(points[inside].tolist(), places[inside].tolist(), strict=True):
            voxels.setdefault((0, *reversed(place)), []).append(point)
        slots = self.settings["max_points"]
        padded = [(own + [[0] * points.shape[1]] * slots)[:slots] for own in voxels.values()]
        counts = [min(len(own), slots) for own in voxels.values()]
        return torch.tensor(padded), torch.tensor(counts)[:, None], torch.tensor(list(voxels)).int()

    def crop(self, points):
        offsets = points[:, :2] - self.origin[:2]
        return points[((offsets >= 0) & (offsets <= self.extent[:2])).all(1)]

    def centres(self, sites, stride=1):
        return (sites[:, [3, 2, 1]] + 0.5) * (self.size * stride) + self.origin


def sparse_layer(convolution):
    return spconv.SparseSequential(convolution, Norm1d(convolution.out_channels), nn.ReLU())


class ResidualBlock(spconv.SparseModule):
    def __init__(self, width, bias=True):
        super().__init__()
        self.conv1, self.bn1 = spconv.SubMConv3d(width, width, 3, bias=bias), Norm1d(width)
        self.conv2, self.bn2 = spconv.SubMConv3d(width, width, 3, bias=bias), Norm1d(width)

    def forward(self, x):
        # On a CPU, spconv adds a bias only in training mode. The mode changes nothing else.
        y = self.bn1(self.conv1.train()(x).features).relu()
        y = self.bn2(self.conv2.train()(x.replace_feature(y)).features)
        return x.replace_feature((x.features + y).relu())


class SparseBackbone(nn.Module):
    def __init__(self, settings, grid, fields=4):
        super().__init__()
        self.grid, widths = grid, settings["widths"]
        self.conv_input = sparse_layer(spconv.SubMConv3d(fields, widths[0], 3, bias=False))
        for stage, (width, depth) in enumerate(zip(widths, settings["depths"], strict=True)):
            layers = []
            if stage > 0:
                padding = (0 if stage == 3 else 1, 1, 1)
                layers = [
                    sparse_layer(
                        spconv.SparseConv3d(
                            widths[stage - 1], width, 3, 2, padding, bias=False, indice_key=f"into{stage + 1}"
                        )
                    )
                ]
            for _ in range(depth):
                plain = sparse_layer(spconv.SubMConv3d(width, width, 3, bias=False))
                layers.append(
                    ResidualBlock(width, settings.get("bias", True)) if settings["residual"] else plain
                )
            self.add_module(f"conv{stage + 1}", spconv.SparseSequential(*layers))
        last = spconv.SparseConv3d(widths[3], settings["out_width"], (3, 1, 1), (2, 1, 1), bias=False)
        self.conv_out = sparse_layer(last)
        self.width = settings["out_width"] * ((int(grid.cells[2]) // 8 - 3) // 2 + 1)

    def forward(self, points):
        """The map with its height folded into the channels, and the four stages' outputs."""
        slots, counts, sites = self.grid.group(points)
        columns, rows, layers = self.grid.cells.tolist()
        x = self.conv_input(
            spconv.SparseConvTensor(slots.sum(1) / counts, sites, [layers + 1, rows, columns], 1)
        )
        levels = []
        for stage in [self.conv1, self.conv2, self.conv3, self.conv4]:
            levels.append(x := stage(x))
        return self.conv_out(x).dense().flatten(1, 2), levels


class PillarEncoder(nn.Module):
    def __init__(self, settings, grid):
        super().__init__()
        self.grid, self.width = grid, settings["width"]
        layer = {"linear": nn.Linear(10, self.width, bias=False), "norm": Norm1d(self.width)}
        self.pfn_layers = nn.ModuleList([nn.ModuleDict(layer)])

    def forward(self, points):
        slots, counts, sites = self.grid.group(points)
        places, layer = slots[..., :3], self.pfn_layers[0]
        offsets = [
            places - centres[:, None] for centres in (places.sum(1) / counts, self.grid.centres(sites))
        ]
        is_used = torch.arange(slots.shape[1]) < counts
        features = layer.linear(torch.cat([slots, *offsets], 2) * is_used[..., None])
        canvas = torch.zeros(1, self.width, *self.grid.cells[[1, 0]])
        canvas[0, :, sites[:, 2], sites[:, 3]] = layer.norm(features.transpose(1, 2)).relu().amax(2).T
        return canvas, []


class BevBackbone(nn.Module):
    def __init__(self, settings, before, is_plain=False):
        super().__init__()
        self.blocks, self.deblocks = nn.ModuleList(), nn.ModuleList()
        columns = (settings[key] for key in ["widths", "strides", "depths", "upsample", "out_widths"])
        for width, stride, depth, factor, out in zip(*columns, strict=True):
            layers = [
                nn.ZeroPad2d(1),
                nn.Conv2d(before, width, 3, stride, bias=False),
                Norm2d(width),
                nn.ReLU(),
            ]
            for _ in range(depth):
                layers += [nn.Conv2d(width, width, 3, padding=1, bias=False), Norm2d(width), nn.ReLU()]
            self.blocks.append(nn.Sequential(*layers))
            upsampling = (nn.Conv2d if is_plain and factor == 1 else nn.ConvTranspose2d)(
                width, out, factor, factor, bias=False
            )
            self.deblocks.append(nn.Sequential(upsampling, Norm2d(out), nn.ReLU()))
            before = width
        self.width = sum(settings["out_widths"])

    def forward(self, x):
        return torch.cat([up(x := block(x)) for block, up in zip(self.blocks, self.deblocks, strict=True)], 1)
