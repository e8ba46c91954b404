"""Losses, the schedule and the measure of difference, which both comparisons use."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn import functional


def heatmap_focal_loss(logits: Tensor, target: Tensor) -> Tensor:
    p = logits.sigmoid()
    at_peaks = (1 - p) ** 2 * functional.logsigmoid(logits)
    return -torch.where(target == 1, at_peaks, (1 - target) ** 4 * p**2 * functional.logsigmoid(-logits))


def sigmoid_focal_loss(logits: Tensor, target: Tensor) -> Tensor:
    p = logits.sigmoid()
    miss = target * (1 - p) + (1 - target) * p
    entropy = functional.binary_cross_entropy_with_logits(logits, target, reduction="none")
    return (0.25 * target + 0.75 * (1 - target)) * miss**2 * entropy


@dataclass(frozen=True)
class OneCycle:
    """The papers' schedule. PyTorch's OneCycleLR would peak one step earlier."""

    steps: int
    peak_rate: float

    def at(self, step: int) -> tuple[float, float]:
        """The learning rate and the momentum."""
        peak = int(0.4 * self.steps)
        rising = step < peak
        progress = step / peak if rising else (step - peak) / (self.steps - peak)
        height = (1 + (-1 if rising else 1) * math.cos(math.pi * progress)) / 2
        lowest = self.peak_rate / (10 if rising else 1e5)
        return lowest + (self.peak_rate - lowest) * height, 0.95 - 0.1 * height


def difference(ours: Tensor, theirs: Tensor) -> float:
    """The largest error, relative to the tensor's largest element. Infinite for a NaN or another shape."""
    if ours.shape != theirs.shape or ours.dtype != theirs.dtype:
        return math.inf
    error = float((ours - theirs).abs().max() / theirs.abs().max())
    return math.inf if math.isnan(error) else error
