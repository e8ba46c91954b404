"""Compares two detectors' boxes."""

import json
import math
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from checking import datasets
from checking.session import Figures, Session

# x, y, z, length, width, height, yaw, and then the score.
Box = list[float]
ByFrame = dict[str, list[tuple[str, Box]]]


def detect(
    session: Session, model: str | Path, frames: list[str], precision: str, device: str = "", *options: str
) -> ByFrame:
    out = session.new_path()
    session.compute(
        ["detect", model, *map(datasets.scan_of, frames), "--out", out, *options], precision, device
    )
    return {frame: read_boxes(out / f"{frame}.json") for frame in frames}


def read_boxes(file: Path) -> list[tuple[str, Box]]:
    boxes = json.loads(file.read_text())["boxes"]
    return [(box["class"], [*box["center"], *box["size"], box["yaw"], box["score"]]) for box in boxes]


def gap(first: Box, second: Box) -> float:
    """The largest difference: in metres, radians and score, and relative for a size above a metre."""
    gaps = [abs(a - b) for a, b in zip(first, second, strict=True)]
    gaps[3:6] = [each / max(size, 1) for each, size in zip(gaps[3:6], first[3:6], strict=True)]
    gaps[6] = abs(math.remainder(gaps[6], 2 * math.pi))
    return math.inf if any(map(math.isnan, gaps)) else max(gaps)


def untied(boxes: list[tuple[str, Box]]) -> list[tuple[str, Box]]:
    """Boxes of one score, as on empty ground, have no order, so NMS may keep any of them."""
    counts = Counter(box[-1] for _, box in boxes)
    return [(kind, box) for kind, box in boxes if counts[box[-1]] == 1]


@dataclass(frozen=True)
class Matching:
    """Looks for each side's best boxes among all of the other's. The weakest come and go by rounding."""

    tolerance: float
    min_score: float
    most: int

    def figures(self, first: ByFrame, second: ByFrame) -> Figures:
        gaps = sorted([*self._gaps(first, second), *self._gaps(second, first)])
        return {
            "compared": len(gaps),
            "matched": sum(each <= self.tolerance for each in gaps),
            "tolerance": self.tolerance,
            "median_gap": gaps[len(gaps) // 2] if gaps else None,
        }

    def _gaps(self, wanted: ByFrame, offered: ByFrame) -> list[float]:
        return [
            min((gap(box, other) for name, other in offered[frame] if name == kind), default=math.inf)
            for frame, boxes in wanted.items()
            for kind, box in untied(boxes)[: self.most]
            if box[-1] >= self.min_score
        ]
