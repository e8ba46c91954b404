"""Voxel R-CNN's second stage: its layers, sampling, targets, loss and decoding."""

import math
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional
from torch.nn.utils.rnn import pad_sequence

from peer.anchor_head import decode, encode
from peer.overlaps import corners_from_above, in_frame_of, iou_3d, turned
from peer.roi_pooling import LevelPooling
from peer.sparse_backbone import SparseOutput
from peer.weights import Norm, Weights


def at_origin(rois: Tensor) -> Tensor:
    return functional.pad(rois[:, 3:6], (3, 1))


def leave_frames(local: Tensor, rois: Tensor) -> Tensor:
    """From [RoIs, points, 3] in each RoI's frame to the LiDAR's."""
    x, y = turned(local[..., 0], local[..., 1], rois[:, 6:7])
    return torch.stack([x, y, local[..., 2]], 2) + rois[:, None, :3]


def corner_losses(predicted: Tensor, wanted: Tensor) -> Tensor:
    """Smooth L1 of the corners' distances, to the true box or to that turned by pi."""
    own, right = corners_from_above(predicted), corners_from_above(wanted)
    flat = torch.minimum((own - right).square().sum(2), (own - right.roll(2, 1)).square().sum(2))
    rise, growth = (predicted - wanted)[:, 2:6:3].unbind(1)
    squares = flat[:, None] + torch.stack([rise - growth / 2, rise + growth / 2], 1).square()[..., None]
    return torch.where(squares < 1, squares / 2, squares.clamp(min=1).sqrt() - 0.5).mean((1, 2))


class Tower:
    def __init__(self, weights: Weights, name: str, widths: str) -> None:
        settings = weights.recipe["model"]["second_stage"]
        items = range(0, 4 * len(settings[widths]), 4)
        self._layers = [weights.linear(f"{name}.{item}", Norm(f"{name}.{item + 1}")) for item in items]
        self._dropout = settings["dropout"] if weights.training else 0

    def __call__(self, x: Tensor) -> Tensor:
        for index, layer in enumerate(self._layers):
            x = layer.on_rows(functional.dropout(x, self._dropout) if index and self._dropout else x).relu_()
        return x


class RoiHead:
    def __init__(self, weights: Weights) -> None:
        self._settings = weights.recipe["model"]["second_stage"]
        pooling = self._settings["pooling"]
        self._poolings = [LevelPooling(weights, index) for index in range(len(pooling["levels"]))]
        axes = ((torch.arange(count) + 0.5) / count - 0.5 for count in pooling["grid"])
        self._grid = torch.cartesian_prod(*axes).to(weights.device)
        self._shared = Tower(weights, "roi_head.shared_fc_layer", "shared")
        self._branches = [
            (Tower(weights, f"{name}_fc_layers", "towers"), weights.linear(f"{name}_pred_layer", None))
            for name in ["roi_head.cls", "roi_head.reg"]
        ]
        self._random = np.random.default_rng(0)

    def candidates(self, levels: list[SparseOutput], rois: Tensor, settings: dict[str, Any]) -> Tensor:
        """One frame's refined boxes, with label and score, by falling score."""
        logits, codes = self._predict(levels, rois)
        local, scores = decode(codes, at_origin(rois)), logits[:, 0].sigmoid()
        centres = leave_frames(local[:, None, :3], rois)[:, 0]
        found = torch.column_stack([centres, local[:, 3:6], local[:, 6] + rois[:, 6], rois[:, 7], scores])
        passed = min(int((scores >= settings["min_score"]).sum()), settings["max_boxes"])
        return found[scores.argsort(descending=True)[:passed]]

    def loss(self, levels: list[SparseOutput], proposals: list[Tensor], boxes: list[Tensor]) -> Tensor:
        rois, matched, overlaps = self._sample(proposals, boxes)
        logits, codes = self._predict(levels, rois)
        weights, targets = self._settings["loss"], self._settings["targets"]
        low, high = targets["score_ramp"]
        confidence = ((overlaps - low) / (high - low)).clamp(0, 1)
        score_loss = functional.binary_cross_entropy_with_logits(logits[:, 0], confidence)

        wanted, anchors = in_frame_of(matched[:, :7], rois[:, :7]), at_origin(rois)
        wanted[:, 6] = torch.remainder(wanted[:, 6] + math.pi / 2, math.pi) - math.pi / 2
        box = functional.smooth_l1_loss(
            codes, encode(wanted, anchors), reduction="none", beta=weights["beta"]
        )
        each = box.sum(1) * weights["box"] + corner_losses(decode(codes, anchors), wanted) * weights["corner"]
        is_regressed = overlaps > targets["foreground"][0]
        return score_loss * weights["score"] + (each * is_regressed).sum() / is_regressed.sum().clamp(min=1)

    def _predict(self, levels: list[SparseOutput], rois: Tensor) -> list[Tensor]:
        """The logits and the residuals. Each frame has as many RoIs as any other."""
        points = leave_frames(self._grid * rois[:, None, 3:6], rois).flatten(0, 1)
        frames = torch.arange(len(points), device=points.device) // (len(points) // levels[0].frames)
        pooled = torch.cat([pooling(levels, points, frames) for pooling in self._poolings], 1)
        shared = self._shared(pooled.view(len(rois), -1))
        return [last.on_rows(tower(shared)).float() for tower, last in self._branches]

    def _sample(self, proposals: list[Tensor], boxes: list[Tensor]) -> tuple[Tensor, Tensor, Tensor]:
        """The drawn RoIs of all frames, the labelled box that each overlaps most, and that IoU."""
        rois = pad_sequence(proposals, batch_first=True, padding_value=1)
        # The padding is a cube of a class that no RoI has, and gives even an empty frame a box.
        labelled = pad_sequence([functional.pad(each, (0, 0, 0, 1), value=0.5) for each in boxes], True, 0.5)
        labelled = labelled.to(rois.device)
        overlaps = iou_3d(rois[:, :, None, :7], labelled[:, None, :, :7])
        best, matches = (overlaps * (rois[:, :, None, 7] == labelled[:, None, :, 7])).max(2)
        drawn = [self._draw(row[: len(own)]) for row, own in zip(best.cpu().numpy(), proposals, strict=True)]
        frames = torch.arange(len(rois), device=rois.device)[:, None]
        picks = frames, torch.from_numpy(np.stack(drawn)).to(rois.device)
        return (
            rois[picks].flatten(0, 1),
            labelled[frames, matches[picks]].flatten(0, 1),
            best[picks].flatten(),
        )

    def _draw(self, overlaps: Any) -> Any:
        sampling, choice = self._settings["sampling"], self._random.choice
        is_good, is_near = (
            overlaps >= self._settings["targets"]["foreground"][0],
            overlaps >= sampling["hard_overlap"],
        )
        good, hard, easy = (np.flatnonzero(mask) for mask in [is_good, is_near & ~is_good, ~is_near])
        if len(good) == len(overlaps):
            return choice(good, sampling["count"])
        good = self._random.permutation(good)[: round(sampling["count"] * sampling["foreground_share"])]
        rest = sampling["count"] - len(good)
        hard_count = min(int(rest * sampling["hard_share"]), len(hard)) if len(easy) else rest
        return np.concatenate([good, choice(hard, hard_count), choice(easy, rest - hard_count)])
