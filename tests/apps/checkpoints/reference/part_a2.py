"""Part-A2's U-Net, its point head and its RoI head."""

from functools import partial

import spconv.pytorch as spconv
import torch
from torch import nn

from reference.backbones import ResidualBlock, SparseBackbone, sparse_layer
from reference.boxes import enter_frames, refine, select
from reference.detector import Detector
from reference.second_stages import tower


def submanifold(before, width):
    return sparse_layer(spconv.SubMConv3d(before, width, 3, bias=False))


class UNet(SparseBackbone):
    def __init__(self, settings, grid):
        super().__init__(settings, grid)
        widths = settings["widths"]
        for level, width in enumerate(widths, 1):
            self.add_module(f"conv_up_t{level}", ResidualBlock(width, bias=False))
            self.add_module(f"conv_up_m{level}", submanifold(2 * width, width))
            if level > 1:
                inverse = spconv.SparseInverseConv3d(width, widths[level - 2], 3, f"into{level}", bias=False)
                self.add_module(f"inv_conv{level}", sparse_layer(inverse))
        self.conv5 = spconv.SparseSequential(submanifold(widths[0], widths[0]))

    def decode(self, levels):
        below = levels[-1]
        for level in (4, 3, 2, 1):
            x = getattr(self, f"conv_up_t{level}")(levels[level - 1])
            x = x.replace_feature(torch.cat([below.features, x.features], 1))
            merged = getattr(self, f"conv_up_m{level}")(x).features + x.features[:, ::2] + x.features[:, 1::2]
            below = getattr(self, f"inv_conv{level}" if level > 1 else "conv5")(x.replace_feature(merged))
        return below


class RoiHead(nn.Module):
    def __init__(self, settings, before):
        super().__init__()
        self.counts, (hidden, width) = settings["pooling"]["grid"], settings["pooling"]["widths"]
        self.conv_part = spconv.SparseSequential(submanifold(4, hidden), submanifold(hidden, width))
        self.conv_rpn = spconv.SparseSequential(submanifold(before, hidden), submanifold(hidden, width))
        convolution, shared = partial(nn.Conv1d, kernel_size=1), settings["shared"]
        self.shared_fc_layer = tower(2 * width * torch.Size(self.counts).numel(), shared, layer=convolution)
        self.cls_layers = tower(shared[-1], settings["towers"], 1, convolution)
        self.reg_layers = tower(shared[-1], settings["towers"], 7, convolution)

    def forward(self, places, parts, features, rois):
        shares, counts = enter_frames(places, rois) / rois[:, None, 3:6] + 0.5, torch.tensor(self.counts)
        members = {}
        for roi, point in ((shares >= 0) & (shares <= 1)).all(2).nonzero().tolist():
            cell = (shares[roi, point] * counts).long().minimum(counts - 1)
            members.setdefault((roi, *cell.tolist()), []).append(point)

        def pooled(layers, pool):
            rows = torch.stack([pool(points) for points in members.values()])
            return layers(
                spconv.SparseConvTensor(rows, torch.tensor(list(members)).int(), self.counts, len(rois))
            ).dense()

        both = [
            pooled(self.conv_rpn, lambda rows: features[rows].amax(0)),
            pooled(self.conv_part, lambda rows: parts[rows].mean(0)),
        ]
        x = self.shared_fc_layer(torch.cat(both, 1).flatten(1)[..., None])
        return refine(self.reg_layers(x)[..., 0], rois), self.cls_layers(x)


class PartA2(Detector):
    def __init__(self, recipe):
        super().__init__(recipe)
        model, width = recipe["model"], recipe["model"]["sparse"]["widths"][0]
        self.backbone_3d = UNet(model["sparse"], self.backbone_3d.grid)
        outputs = {"cls_layers": 1, "part_reg_layers": 3}
        self.point_head = nn.ModuleDict(
            {name: nn.Sequential(nn.Linear(width, out)) for name, out in outputs.items()}
        )
        self.roi_head = RoiHead(model["second_stage"], width)

    def second_stage(self, scene, proposals):
        voxels = self.backbone_3d.decode(scene.levels)
        scores, parts = (layers(voxels.features).sigmoid() for layers in self.point_head.values())
        parts = torch.cat(
            [parts * (scores >= self.recipe["model"]["second_stage"]["pooling"]["min_score"]), scores], 1
        )
        boxes, logits = self.roi_head(
            self.backbone_3d.grid.centres(voxels.indices), parts, voxels.features, proposals[:, :7]
        )
        return select(boxes, proposals[:, 7], logits.flatten().sigmoid(), self.recipe["decode"])
