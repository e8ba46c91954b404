"""SECOND's head: its layers, anchors, targets, loss and decoding."""

import math
from functools import cache

import torch
from torch import Tensor
from torch.nn import functional

from peer.dense import Conv
from peer.formulas import sigmoid_focal_loss
from peer.weights import Weights

HEADINGS = [0, 1.57]
DIRECTION_OFFSET = 0.78539
MAX_LOG_RATIO = 5


def footprints(boxes: Tensor) -> tuple[Tensor, Tensor]:
    """The least and greatest corner of each box, once it is turned to the nearest axis."""
    yaws = boxes[:, 6:7]
    is_across = (yaws - (yaws / math.pi + 0.5).floor() * math.pi).abs() >= math.pi / 4
    halves = torch.where(is_across, boxes[:, [4, 3]], boxes[:, 3:5]) / 2
    return boxes[:, :2] - halves, boxes[:, :2] + halves


def aligned_overlaps(anchors: Tensor, boxes: Tensor) -> Tensor:
    """[boxes, anchors], so that the long axis is the one that PyTorch vectorises."""
    (low, high), (box_low, box_high) = footprints(anchors), footprints(boxes)
    along_x, along_y = (
        (
            torch.minimum(high[:, axis].contiguous(), box_high[:, axis, None])
            - torch.maximum(low[:, axis].contiguous(), box_low[:, axis, None])
        ).clamp_(min=0)
        for axis in (0, 1)
    )
    shared = along_x.mul_(along_y)
    return shared / ((high - low).prod(1) + (box_high - box_low).prod(1, keepdim=True) - shared)


def units_of(anchors: Tensor) -> Tensor:
    diagonals = anchors[:, 3:5].norm(dim=1)
    return torch.stack([diagonals, diagonals, anchors[:, 5]], 1)


def encode(boxes: Tensor, anchors: Tensor) -> Tensor:
    offsets = (boxes[:, :3] - anchors[:, :3]) / units_of(anchors)
    return torch.column_stack([offsets, (boxes[:, 3:6] / anchors[:, 3:6]).log(), boxes[:, 6] - anchors[:, 6]])


def decode(codes: Tensor, anchors: Tensor) -> Tensor:
    centres = anchors[:, :3] + codes[:, :3] * units_of(anchors)
    sizes = anchors[:, 3:6] * codes[:, 3:6].clamp(-MAX_LOG_RATIO, MAX_LOG_RATIO).exp()
    return torch.column_stack([centres, sizes, anchors[:, 6] + codes[:, 6]])


class AnchorHead:
    """It gives maps [frames, rows, columns, channels] of residuals, directions and class logits."""

    def __init__(self, weights: Weights, path: str) -> None:
        self._recipe = weights.recipe
        self._kinds = [
            weights.recipe["model"]["head"]["anchors"][c] for c in weights.recipe["data"]["classes"]
        ]
        names = ["conv_box", "conv_dir_cls", "conv_cls"]
        self.layers = [Conv(weights, path, f"dense_head.{name}", None) for name in names]
        self._anchors = cache(self._make_anchors)
        self._device_anchors = cache(lambda *size: self._anchors(*size).view(-1, 7).to(weights.device))
        loss = weights.recipe["model"]["loss"]
        self._code_weights = weights.constant(
            [loss["offset"]] * 2 + [loss["z"]] + [loss["size"]] * 3 + [loss["yaw"]]
        )

    def __call__(self, x: Tensor) -> list[Tensor]:
        return [layer(x).permute(0, 2, 3, 1) for layer in self.layers]

    def targets(self, shape: torch.Size, boxes: list[Tensor]) -> list[Tensor]:
        """On the host, for class logits of that shape. A weight holds its frame's divisor."""
        anchors = self._anchors(*shape[1:3])
        frames = []
        for frame, listed in enumerate(boxes):
            heat, counted, places, matched = self._match(anchors, listed)
            share = 1 / (max(len(places), 1) * len(boxes))
            codes = encode(matched, anchors.view(-1, 7)[places])
            bins = (torch.remainder(matched[:, 6] - DIRECTION_OFFSET, 2 * math.pi) >= math.pi).long()
            shares = torch.full([len(places)], share)
            frames.append([heat, counted * share, places + frame * len(heat), codes, bins, shares])
        return [torch.cat(parts) for parts in zip(*frames, strict=True)]

    def loss(self, maps: list[Tensor], targets: list[Tensor]) -> Tensor:
        weights = self._recipe["model"]["loss"]
        heat, heat_shares, places, wanted, bins, shares = targets
        codes, directions, logits = (each.flatten(0, 1) for each in self._by_anchor(maps))
        errors = codes.index_select(0, places).float() - wanted
        errors = torch.column_stack([errors[:, :6], errors[:, 6].sin()])
        box = functional.smooth_l1_loss(
            errors, torch.zeros_like(errors), reduction="none", beta=weights["knee"]
        )
        facing = functional.cross_entropy(directions.index_select(0, places).float(), bins, reduction="none")
        at_objects = (box * self._code_weights).sum(1) + facing * weights["direction"]
        heat_loss = (sigmoid_focal_loss(logits.float(), heat) * heat_shares).sum()
        return heat_loss * weights["heatmap"] + (at_objects * shares).sum()

    def candidates(self, maps: list[Tensor], count: int, min_score: float) -> Tensor:
        """The first frame's best boxes, with label and score, by falling score."""
        codes, directions, logits = (each[0] for each in self._by_anchor(maps))
        best = logits.amax(1).float().sigmoid_()
        if min_score > 0:
            places = (best >= min_score).nonzero()[:, 0]
            scores, order = best[places].topk(min(count, len(places)))
            places = places[order]
        else:
            scores, places = best.topk(min(count, len(best)))
        boxes = decode(codes[places].float(), self._device_anchors(*maps[0].shape[1:3])[places])
        axes = torch.remainder(boxes[:, 6] - DIRECTION_OFFSET, math.pi) + DIRECTION_OFFSET
        yaws = axes + math.pi * directions[places].argmax(1)
        return torch.column_stack([boxes[:, :6], yaws, logits[places].argmax(1), scores])

    def _by_anchor(self, maps: list[Tensor]) -> list[Tensor]:
        widths = [7, 2, len(self._kinds)]
        return [each.reshape(len(each), -1, width) for each, width in zip(maps, widths, strict=True)]

    def _make_anchors(self, rows: int, columns: int) -> Tensor:
        """[rows, columns, classes, headings, 7]."""
        least_x, least_y, _, greatest_x, greatest_y, _ = self._recipe["data"]["range"]
        anchors = torch.empty(rows, columns, len(self._kinds), len(HEADINGS), 7)
        anchors[..., 0] = torch.linspace(least_x, greatest_x, columns, dtype=torch.float64).view(-1, 1, 1)
        anchors[..., 1] = torch.linspace(least_y, greatest_y, rows, dtype=torch.float64).view(-1, 1, 1, 1)
        shapes = [[kind["bottom"] + kind["size"][2] / 2, *kind["size"]] for kind in self._kinds]
        anchors[..., 2:6] = torch.tensor(shapes)[:, None]
        anchors[..., 6] = torch.tensor(HEADINGS)
        return anchors

    def _match(self, anchors: Tensor, listed: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        """For one frame: the class targets, which anchors count, the positive ones, and their boxes."""
        numbers = torch.arange(anchors[..., 0].numel()).view(anchors.shape[:-1])
        heat, counted = torch.zeros(numbers.numel(), len(self._kinds)), torch.ones(numbers.numel(), 1)
        places, matched = [numbers.new_empty(0)], [listed.new_empty(0, 7)]
        for label, kind in enumerate(self._kinds):
            boxes, own = listed[listed[:, 7] == label, :7], numbers[:, :, label].flatten()
            if len(boxes) == 0:
                continue
            overlaps = aligned_overlaps(anchors[:, :, label].reshape(-1, 7), boxes)
            best, peaks = overlaps.amax(0), overlaps.amax(1, keepdim=True)
            is_positive = (best >= kind["match"][1]) | ((overlaps == peaks) & (peaks > 0)).any(0)
            counted[own[~is_positive & (best >= kind["match"][0])]] = 0
            heat[own[is_positive], label] = 1
            places.append(own[is_positive])
            matched.append(boxes[overlaps[:, is_positive].argmax(0)])
        return heat, counted, torch.cat(places), torch.cat(matched)
