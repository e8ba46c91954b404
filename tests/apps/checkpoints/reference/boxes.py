"""Boxes are rows of x, y, z, length, width, height and yaw."""

import math

import torch


def corners(box):
    x, y, _, length, width, _, yaw = box
    turn = complex(math.cos(yaw), math.sin(yaw))
    signs = [(1, 1), (-1, 1), (-1, -1), (1, -1)]
    return [complex(x, y) + turn * complex(a * length, b * width) / 2 for a, b in signs]


def edges(polygon):
    return zip(polygon, polygon[1:] + polygon[:1], strict=True)


def cross(a, b):
    return (a.conjugate() * b).imag


def overlap(first, second):
    """The IoU seen from above, by clipping one rectangle to each side of the other."""
    if math.dist(first[:2], second[:2]) > (math.hypot(*first[3:5]) + math.hypot(*second[3:5])) / 2:
        return 0
    polygon = corners(first)
    for start, end in edges(corners(second)):
        clipped = []
        for p, q in edges(polygon):
            left_p, left_q = cross(end - start, p - start), cross(end - start, q - start)
            if left_p >= 0:
                clipped.append(p)
            if left_p * left_q < 0:
                clipped.append(p + (q - p) * left_p / (left_p - left_q))
        polygon = clipped
    shared = sum(cross(p, q) for p, q in edges(polygon)) / 2
    return shared / (first[3] * first[4] + second[3] * second[4] - shared)


def select(boxes, labels, scores, settings):
    """The score cut, the best few, and greedy suppression."""
    rows, kept = boxes.tolist(), []
    for index in scores.argsort(descending=True, stable=True)[: settings["max_boxes"]].tolist():
        if scores[index] < settings["min_score"] or 0 < settings.get("max_kept", 0) == len(kept):
            break
        limits = settings.get("center_range", [-math.inf] * 3 + [math.inf] * 3)
        if not all(limits[axis] <= rows[index][axis] <= limits[axis + 3] for axis in range(3)):
            continue
        if not settings.get("nms", True) or all(
            overlap(rows[better], rows[index]) <= settings["nms_overlap"] for better in kept
        ):
            kept.append(index)
    return torch.column_stack([boxes, labels, scores])[kept]


def apply_residuals(codes, anchors):
    diagonals = anchors[:, 3:5].norm(dim=1)
    centres = anchors[:, :3] + codes[:, :3] * torch.stack([diagonals, diagonals, anchors[:, 5]], 1)
    return torch.column_stack([centres, anchors[:, 3:6] * codes[:, 3:6].exp(), anchors[:, 6] + codes[:, 6]])


def leave_frames(local, rois):
    """From [RoIs, points, 3] in each RoI's own frame to the LiDAR's."""
    cos, sin = rois[:, 6:].cos(), rois[:, 6:].sin()
    x, y, z = local.unbind(2)
    return torch.stack([x * cos - y * sin, x * sin + y * cos, z], 2) + rois[:, None, :3]


def enter_frames(places, rois):
    """From [points, 3] to [RoIs, points, 3], in each RoI's own frame."""
    turned_back = torch.column_stack([torch.zeros(len(rois), 6), -rois[:, 6]])
    return leave_frames(places - rois[:, None, :3], turned_back)


def refine(codes, rois):
    boxes = apply_residuals(codes, torch.column_stack([torch.zeros(len(rois), 3), rois[:, 3:]]))
    return torch.column_stack([leave_frames(boxes[:, None, :3], rois)[:, 0], boxes[:, 3:]])


def grid_points(rois, counts):
    """[RoIs * points, 3], with x slowest."""
    places = (torch.ones(counts).nonzero() + 0.5) / torch.tensor(counts) - 0.5
    return leave_frames(places * rois[:, None, 3:6], rois).flatten(0, 1)
