"""PointRCNN, whole."""

import struct

import torch
from torch import nn

from reference.boxes import apply_residuals, enter_frames, refine, select
from reference.keypoints import farthest_points, point_layers, pool_balls, shared_layers
from reference.second_stages import tower

GOLDEN, MASK = 0x9E3779B97F4A7C15, 2**64 - 1


def mix(x):
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 & MASK
    x = (x ^ x >> 27) * 0x94D049BB133111EB & MASK
    return x ^ x >> 31


def shuffling_key(point):
    """The published model shuffles its points at random. This is the order that Lode draws."""

    def bits(seed, counter):
        return mix(mix(seed + GOLDEN & MASK) + mix((counter + 1) * GOLDEN & MASK) & MASK)

    x, y, z = struct.unpack("3I", struct.pack("3f", *point[:3]))
    return bits(bits(x, y) ^ MASK, z) >> 42


class Level(nn.Module):
    def __init__(self, settings, before):
        super().__init__()
        self.settings = settings
        self.mlps = nn.ModuleList(shared_layers(3 + before, scale["widths"]) for scale in settings["scales"])
        self.width = sum(scale["widths"][-1] for scale in settings["scales"])

    def forward(self, places, features):
        if "count" not in self.settings:
            return None, self.mlps[0](torch.cat([places, features], 1).T[None, :, None]).amax(3)[0].T
        centres = farthest_points(places, self.settings["count"])
        balls = [(scale["radius"], scale["neighbours"]) for scale in self.settings["scales"]]
        return centres, pool_balls(self.mlps, balls, places, features, centres)


def levels_of(settings, before):
    levels = nn.ModuleList()
    for level in settings:
        levels.append(Level(level, levels[-1].width if levels else before))
    return levels


class Backbone(nn.Module):
    def __init__(self, settings):
        super().__init__()
        self.SA_modules = levels_of(settings, 1)
        skipped = [1, *(level.width for level in self.SA_modules)]
        carried = [*(level["up"][-1] for level in settings[1:]), skipped.pop()]
        self.FP_modules = nn.ModuleList(
            nn.ModuleDict({"mlp": shared_layers(a + b, level["up"])})
            for a, b, level in zip(skipped, carried, settings, strict=True)
        )

    def forward(self, points):
        levels = [(points[:, :3], points[:, 3:])]
        for module in self.SA_modules:
            levels.append(module(*levels[-1]))
        known, features = levels.pop()
        for module, (places, skipped) in zip(self.FP_modules[::-1], levels[::-1], strict=True):
            distances, rows = (places[:, None] - known).norm(dim=2).topk(3, largest=False)
            weights = nn.functional.normalize(1 / (distances + 1e-8), p=1)
            joined = torch.cat([(features[rows] * weights[..., None]).sum(1), skipped], 1)
            known, features = places, module.mlp(joined.T[None, ..., None])[0, ..., 0].T
        return features


class RoiHead(nn.Module):
    def __init__(self, settings, before):
        super().__init__()
        pooling = settings["pooling"]
        self.count, (hidden, width) = pooling["points"], pooling["widths"]
        self.xyz_up_layer = nn.Sequential(
            nn.Conv2d(5, hidden, 1), nn.ReLU(), nn.Conv2d(hidden, width, 1), nn.ReLU()
        )
        self.merge_down_layer = nn.Sequential(nn.Conv2d(width + before, width, 1), nn.ReLU())
        self.SA_modules = levels_of([*pooling["levels"], {"scales": [{"widths": pooling["whole"]}]}], width)
        self.cls_layers = tower(pooling["whole"][-1], settings["towers"], 1)
        self.reg_layers = tower(pooling["whole"][-1], settings["towers"], 7)

    def describe(self, local, rest, roi):
        inside = torch.cat([local, rest], 1)[(local.abs() <= roi[3:6] / 2).all(1)]
        slots = (
            inside.repeat(self.count, 1)[: self.count]
            if len(inside)
            else torch.zeros(self.count, inside.shape[1])
        )
        columns = slots.T[None, ..., None]
        merged = self.merge_down_layer(torch.cat([self.xyz_up_layer(columns[:, :5]), columns[:, 5:]], 1))
        places, features = slots[:, :3], merged[0, ..., 0].T
        for module in self.SA_modules:
            places, features = module(places, features)
        return features

    def forward(self, places, features, scores, rois):
        rest = torch.column_stack([scores, places.norm(dim=1) / 70 - 0.5, features])
        x = torch.cat(
            [
                self.describe(local, rest, roi)
                for local, roi in zip(enter_frames(places, rois), rois, strict=True)
            ]
        )
        return refine(self.reg_layers(x), rois), self.cls_layers(x)


class PointRcnn(nn.Module):
    """It takes a scan with no more points than it samples."""

    def __init__(self, recipe):
        super().__init__()
        self.recipe, model = recipe, recipe["model"]
        self.backbone_3d = Backbone(model["points"]["levels"])
        width, widths = model["points"]["levels"][0]["up"][-1], model["head"]["widths"]
        self.point_head = nn.ModuleDict(
            {"cls_layers": point_layers(width, widths, 3), "box_layers": point_layers(width, widths, 8)}
        )
        self.roi_head = RoiHead(model["second_stage"], width)

    def forward(self, points):
        model, bounds = self.recipe["model"], torch.tensor(self.recipe["data"]["range"])
        points = points[((points[:, :2] >= bounds[:2]) & (points[:, :2] <= bounds[3:5])).all(1)]
        points = torch.tensor((sorted(points.tolist(), key=shuffling_key) * 9)[: model["points"]["count"]])
        features = self.backbone_3d(points)
        scores, labels = self.point_head.cls_layers(features).sigmoid().max(1)
        codes = self.point_head.box_layers(features)
        sizes = torch.tensor([model["head"]["sizes"][name] for name in self.recipe["data"]["classes"]])
        boxes = apply_residuals(codes, torch.column_stack([points[:, :3], sizes[labels], 0 * scores]))
        boxes[:, 6] = torch.atan2(codes[:, 7], codes[:, 6])
        rois = select(boxes, labels, scores, model["proposals"]["inference"])
        boxes, logits = self.roi_head(points[:, :3], features, scores, rois[:, :7])
        return select(boxes, rois[:, 7], logits.flatten().sigmoid(), self.recipe["decode"])
