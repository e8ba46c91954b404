"""Rotated boxes in PyTorch alone. A box is x, y, z, length, width, height and yaw. Arguments broadcast."""

import torch
from torch import Tensor


def turned(x: Tensor, y: Tensor, angle: Tensor) -> tuple[Tensor, Tensor]:
    cos, sin = angle.cos(), angle.sin()
    return x * cos - y * sin, x * sin + y * cos


def in_frame_of(boxes: Tensor, frames: Tensor) -> Tensor:
    shift = boxes - frames
    x, y = turned(shift[..., 0:1], shift[..., 1:2], -frames[..., 6:7])
    return torch.cat([x, y, shift[..., 2:3], boxes[..., 3:6].expand_as(shift[..., 3:6]), shift[..., 6:7]], -1)


def corners_from_above(boxes: Tensor) -> Tensor:
    """[..., 4, 2], counter-clockwise."""
    along, across = (boxes[..., 3:5] / 2).unbind(-1)
    x, y = turned(
        torch.stack([along, -along, -along, along], -1),
        torch.stack([across, across, -across, -across], -1),
        boxes[..., 6:7],
    )
    return torch.stack([x, y], -1) + boxes[..., None, :2]


def shared_area(first: Tensor, second: Tensor) -> Tensor:
    """The integral of x dy around the first outline, once that is pressed into the second box."""
    starts = corners_from_above(in_frame_of(first, second))
    edges = starts.roll(-1, -2) - starts
    halves = second[..., None, 3:5] / 2
    # Where along each edge it enters and leaves the box's two slabs.
    slopes = edges.masked_fill(edges == 0, 1e-20)
    low, high = (-halves - starts) / slopes, (halves - starts) / slopes
    enters, leaves = torch.minimum(low, high).clamp_(0, 1), torch.maximum(low, high).clamp_(0, 1)
    knots = torch.stack([enters[..., 1], enters[..., 0], leaves[..., 0], leaves[..., 1]], -1)
    knots = knots.clamp(enters[..., 1:], leaves[..., 1:])
    x = (starts[..., :1] + knots * edges[..., :1]).clamp(-halves[..., :1], halves[..., :1])
    return (torch.trapezoid(x, knots) * edges[..., 1]).sum(-1)


def bev_iou(first: Tensor, second: Tensor) -> Tensor:
    shared = shared_area(first, second)
    return shared / (first[..., 3] * first[..., 4] + second[..., 3] * second[..., 4] - shared)


def iou_3d(first: Tensor, second: Tensor) -> Tensor:
    reach = (first[..., 5] + second[..., 5]) / 2 - (first[..., 2] - second[..., 2]).abs()
    height = reach.clamp(min=0).minimum(first[..., 5]).minimum(second[..., 5])
    shared = shared_area(first, second) * height
    return shared / (first[..., 3:6].prod(-1) + second[..., 3:6].prod(-1) - shared)
