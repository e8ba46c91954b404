"""Greedy NMS of rotated boxes: compiled for the host, or in PyTorch's own operations for any device."""

import ctypes
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor

from peer.overlaps import bev_iou, corners_from_above

# From boxes by falling score, an IoU and a limit to the indices of those that stay.
Suppression = Callable[[Tensor, float, int], Tensor]


def select(found: Tensor, settings: dict[str, Any], suppress: Suppression) -> Tensor:
    limit = settings.get("max_kept") or settings["max_boxes"]
    return found[suppress(found[:, :7].contiguous(), settings["nms_overlap"], limit)]


class CompiledSuppression:
    def __init__(self, library: Path) -> None:
        pointer, number = ctypes.c_void_p, ctypes.c_int64
        self._suppress = ctypes.CDLL(str(library)).suppress
        self._suppress.restype = number
        self._suppress.argtypes = [pointer, number, ctypes.c_float, number, pointer]

    def __call__(self, boxes: Tensor, overlap: float, limit: int) -> Tensor:
        kept = torch.empty(limit, dtype=torch.int64)
        return kept[: self._suppress(boxes.data_ptr(), len(boxes), overlap, limit, kept.data_ptr())]


def covering_pairs(boxes: Tensor, overlap: float) -> Tensor:
    """[2, pairs] of a box and a later one that it covers, sorted. Upright bounds rule most pairs out."""
    low, high = corners_from_above(boxes).aminmax(dim=1)
    sides = (torch.minimum(high[:, None], high) - torch.maximum(low[:, None], low)).clamp_(min=0)
    areas = boxes[:, 3] * boxes[:, 4] * (overlap / (1 + overlap))
    pairs = (sides[..., 0] * sides[..., 1] > areas[:, None] + areas).triu_(1).nonzero()
    return pairs[bev_iou(boxes[pairs[:, 0]], boxes[pairs[:, 1]]) > overlap].T.contiguous()


def suppress_on_device(boxes: Tensor, overlap: float, limit: int) -> Tensor:
    """As in OpenPCDet, the device finds the overlaps and the host walks through them.

    No box affects an earlier one, so the first few do if enough of them stay.
    """
    kept: list[int] = []
    count = 0
    while len(kept) < limit and count < len(boxes):
        count = min(len(boxes), 4 * count or max(4 * limit, 2048))
        better, covered = covering_pairs(boxes[:count], overlap).cpu().numpy()
        starts = np.searchsorted(better, np.arange(count + 1)).tolist()
        is_gone, kept = np.zeros(count, bool), []
        for index in range(count):
            if not is_gone[index]:
                kept.append(index)
                if len(kept) == limit:
                    break
                is_gone[covered[starts[index] : starts[index + 1]]] = True
    return torch.tensor(kept, dtype=torch.int64, device=boxes.device)
