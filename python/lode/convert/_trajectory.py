"""The sensor's poses, from an odometry topic and the transforms between the robot's frames."""

from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.float64]

# How far beyond its first and last message odometry is carried on, and how long a gap it bridges, in seconds.
MARGIN = 0.25
LONGEST_GAP = 2


def numbers_of(place: Any, turn: Any) -> list[float]:
    return [place.x, place.y, place.z, turn.x, turn.y, turn.z, turn.w]


def matrix_of(numbers: Sequence[float] | Matrix) -> Matrix:
    x, y, z, w = np.array(numbers[3:]) / np.linalg.norm(numbers[3:])
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    matrix = np.eye(4)
    matrix[:3, :3] += 2 * w * cross + 2 * cross @ cross
    matrix[:3, 3] = numbers[:3]
    return matrix


class Trajectory:
    def __init__(self) -> None:
        # For each message: its time, position and quaternion.
        self.values = array("d")
        # The frame that the odometry follows, if it says.
        self.frame = ""
        # For each frame of the robot, its parent and the transform to that.
        self.parents: dict[str, tuple[str, Matrix]] = {}

    def add_odometry(self, time: float, message: Any) -> None:
        pose = getattr(message.pose, "pose", message.pose)
        numbers = numbers_of(pose.position, pose.orientation)
        self.frame = getattr(message, "child_frame_id", "").lstrip("/")
        is_later = not self.values or time > self.values[-8]
        if is_later and np.isfinite(numbers).all() and any(numbers[3:]):
            self.values.extend([time, *numbers])

    def add_transforms(self, message: Any) -> None:
        for each in message.transforms:
            child = each.child_frame_id.lstrip("/")
            if child not in self.parents:
                matrix = matrix_of(numbers_of(each.transform.translation, each.transform.rotation))
                self.parents[child] = (each.header.frame_id.lstrip("/"), matrix)

    def to_root(self, frame: str) -> tuple[str, Matrix]:
        matrix = np.eye(4)
        for _ in self.parents:  # Not for ever, if they make a ring.
            if frame in self.parents:
                frame, step = self.parents[frame]
                matrix = step @ matrix
        return frame, matrix

    def mounting(self, sensor: str) -> Matrix | None:
        """From the sensor's frame to the one that the odometry follows."""
        (root, of_sensor), (other_root, of_body) = self.to_root(sensor.lstrip("/")), self.to_root(self.frame)
        return np.linalg.inv(of_body) @ of_sensor if root == other_root else None

    def at(self, time: float) -> Matrix | None:
        rows = np.frombuffer(self.values).reshape(-1, 8)
        if len(rows) < 2 or not rows[0, 0] - MARGIN <= time <= rows[-1, 0] + MARGIN:
            return None
        index = int(np.clip(np.searchsorted(rows[:, 0], time), 1, len(rows) - 1))
        before, after = rows[index - 1], rows[index].copy()
        if after[0] - before[0] > LONGEST_GAP:
            return None
        if before[4:] @ after[4:] < 0:  # A quaternion and its negative are one turn.
            after[4:] *= -1
        return matrix_of((before + (time - before[0]) / (after[0] - before[0]) * (after - before))[1:])
