"""Scans and labels of a KITTI folder, in the LiDAR's frame."""

import math
from pathlib import Path

import numpy as np
import torch
from torch import Tensor


def read_scan(path: str | Path) -> Tensor:
    return torch.from_numpy(np.fromfile(path, np.float32).reshape(-1, 4))


def read_boxes(folder: Path, frame: str, classes: list[str]) -> Tensor:
    """Rows of a box and its label. `folder` holds calib/ and label_2/."""
    lines = (line.split() for line in (folder / "calib" / f"{frame}.txt").read_text().splitlines())
    matrices = {words[0]: words[1:] for words in lines if words}
    rectify, move = (np.array(matrices[key], float).reshape(3, -1) for key in ["R0_rect:", "Tr_velo_to_cam:"])
    to_camera = rectify @ move
    rows = []
    for words in map(str.split, (folder / "label_2" / f"{frame}.txt").read_text().splitlines()):
        if words and words[0] in classes:
            height, width, length, *bottom, turn = map(float, words[8:15])
            x, y, z = np.linalg.solve(to_camera[:, :3], bottom - to_camera[:, 3])
            rows.append(
                [x, y, z + height / 2, length, width, height, -turn - math.pi / 2, classes.index(words[0])]
            )
    return torch.tensor(rows, dtype=torch.float32).view(-1, 8)
