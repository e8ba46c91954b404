"""CenterPoint's head: its layers, targets, loss and decoding."""

import math
from functools import cache

import numpy as np
import torch
from torch import Tensor

from peer.dense import Conv
from peer.formulas import heatmap_focal_loss
from peer.weights import Norm, Weights

BRANCHES = ["center", "center_z", "dim", "rot", "hm"]
MAX_LOG_SIZE = 5


class CenterHead:
    """Its outputs are one map [frames, rows, columns, channels] for each branch, the heatmap last."""

    def __init__(self, weights: Weights, path: str) -> None:
        def normed(name: str) -> Conv:
            return Conv(weights, path, f"{name}.0", Norm(f"{name}.1"))

        self._recipe = weights.recipe
        loss = weights.recipe["model"]["loss"]
        self._code_weights = weights.constant(
            [loss["offset"]] * 2 + [loss["z"]] + [loss["size"]] * 3 + [loss["yaw"]] * 2
        )
        self._geometry = cache(lambda *size: weights.constant(self._origin_and_cell(*size)))
        self._shared = normed("dense_head.shared_conv")
        names = [f"dense_head.heads_list.0.{branch}" for branch in BRANCHES]
        self._branches = [(normed(f"{name}.0"), Conv(weights, path, f"{name}.1", None)) for name in names]

    def __call__(self, x: Tensor) -> list[Tensor]:
        shared = self._shared(x)
        return [last(hidden(shared)).permute(0, 2, 3, 1) for hidden, last in self._branches]

    def loss(self, maps: list[Tensor], targets: list[Tensor]) -> Tensor:
        heatmap, cells, codes = targets
        box_loss = ((self._codes_at(maps, cells) - codes).abs() * self._code_weights).sum()
        heat_loss = heatmap_focal_loss(maps[-1].float(), heatmap).sum()
        weight = self._recipe["model"]["loss"]["heatmap"]
        return (heat_loss * weight + box_loss) / (heatmap == 1).sum().clamp(min=1)

    def candidates(self, maps: list[Tensor], count: int, min_score: float) -> Tensor:
        """The first frame's best boxes, with label and score, by falling score."""
        _, rows, columns, classes = maps[-1].shape
        logits, places = maps[-1][0].flatten().topk(count)
        scores = logits.float().sigmoid()
        passed = int((scores >= min_score).sum())
        scores, places = scores[:passed], places[:passed]
        cells = places // classes
        codes = self._codes_at(maps, cells)
        origin, cell = self._geometry(rows, columns)
        centres = origin + (torch.stack([cells % columns, cells // columns], 1) + codes[:, :2]) * cell
        sizes = codes[:, 3:6].clamp(-MAX_LOG_SIZE, MAX_LOG_SIZE).exp()
        yaws = torch.atan2(codes[:, 7], codes[:, 6])
        return torch.column_stack([centres, codes[:, 2], sizes, yaws, places % classes, scores])

    @staticmethod
    def _codes_at(maps: list[Tensor], cells: Tensor) -> Tensor:
        return torch.cat([branch.flatten(0, 2).index_select(0, cells) for branch in maps[:-1]], 1).float()

    def _origin_and_cell(self, rows: int, columns: int) -> list[list[float]]:
        bounds = torch.tensor(self._recipe["data"]["range"], dtype=torch.float32)
        return [bounds[:2].tolist(), ((bounds[3:5] - bounds[:2]) / torch.tensor([columns, rows])).tolist()]

    def _radius(self, length: float, width: float) -> int:
        settings = self._recipe["model"]["targets"]
        overlap, both = settings["gaussian_overlap"], length + width
        root = (
            math.sqrt((overlap * both) ** 2 + 4 * overlap * (1 - overlap) * length * width) - overlap * both
        )
        return max(int(root), settings["min_radius"])

    def targets(self, shape: torch.Size, boxes: list[Tensor]) -> list[Tensor]:
        """On the host, for class logits of that shape."""
        _, rows, columns, _ = shape
        (origin_x, origin_y), (cell_x, cell_y) = self._origin_and_cell(rows, columns)
        heatmap = np.zeros(shape, np.float32)
        cells, codes = [], []
        for frame, listed in enumerate(boxes):
            for x, y, z, length, width, height, yaw, label in listed.tolist():
                across, down = (x - origin_x) / cell_x, (y - origin_y) / cell_y
                if not (0 <= across < columns and 0 <= down < rows):
                    continue
                column, row = int(across), int(down)
                radius = self._radius(length / cell_x, width / cell_y)
                ys = slice(max(row - radius, 0), min(row + radius + 1, rows))
                xs = slice(max(column - radius, 0), min(column + radius + 1, columns))
                near_rows, near_columns = np.ogrid[ys, xs]
                squares = (near_rows - row) ** 2 + (near_columns - column) ** 2
                patch = heatmap[frame, ys, xs, int(label)]
                np.maximum(patch, np.exp(-squares / (2 * ((2 * radius + 1) / 6) ** 2)), out=patch)
                cells.append((frame * rows + row) * columns + column)
                sizes = [math.log(size) for size in (length, width, height)]
                codes.append([across - column, down - row, z, *sizes, math.cos(yaw), math.sin(yaw)])
        return [
            torch.from_numpy(heatmap),
            torch.tensor(cells, dtype=torch.int64),
            torch.tensor(codes).view(-1, 8),
        ]
