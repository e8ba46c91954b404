#!/usr/bin/env python3
"""Runs `lode poses` and KISS-ICP on one drive, and gives each one's time and error.

The drive is in the plain layout with poses.txt, or is a KITTI tracking folder with one sequence.
"""

import argparse
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from kiss_icp.config import load_config
from kiss_icp.kiss_icp import KissICP
from numpy.typing import NDArray

Poses = NDArray[np.float64]


def whole(rows: NDArray[np.float64]) -> Poses:
    poses = np.tile(np.eye(4), (rows.size // 12, 1, 1))
    poses[:, :3] = rows.reshape(-1, 3, 4)
    return poses


def turn(axis: int, angle: float) -> NDArray[np.float64]:
    a, b = (axis + 1) % 3, (axis + 2) % 3
    matrix = np.eye(4)
    matrix[[a, b, a, b], [a, b, b, a]] = np.cos(angle), np.cos(angle), -np.sin(angle), np.sin(angle)
    return matrix


def true_poses(drive: Path) -> Poses:
    if (drive / "poses.txt").exists():
        return whole(np.loadtxt(drive / "poses.txt"))
    (oxts,) = (drive / "training/oxts").iterdir()
    mounting = (drive / "training/calib" / oxts.name).read_text().split("Tr_imu")[1].split()[1:13]
    rows = np.loadtxt(oxts)
    latitude, longitude = np.radians(rows[:, :2].T)
    scale = 6378137 * np.cos(latitude[0])
    poses = np.array([turn(2, row[5]) @ turn(1, row[4]) @ turn(0, row[3]) for row in rows])
    poses[:, :3, 3] = np.c_[scale * longitude, scale * np.log(np.tan(np.pi / 4 + latitude / 2)), rows[:, 2]]
    return poses @ np.linalg.inv(whole(np.array(mounting, float))[0])


def by_lode(program: str, drive: Path, threads: int) -> Poses:
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "poses.txt"
        subprocess.run(
            [program, "poses", drive, "--out", out, "--threads", str(threads)],
            check=True,
            capture_output=True,
        )
        return whole(np.loadtxt(out))


def by_peer(drive: Path, threads: int) -> Poses:
    config = load_config(None)
    config.data.deskew = False  # The scans have no times.
    config.registration.max_num_threads = threads
    odometry = KissICP(config)
    poses = []
    for scan in sorted(drive.glob("**/*.bin")):
        odometry.register_frame(
            np.fromfile(scan, np.float32).reshape(-1, 4)[:, :3].astype(float), np.array([])
        )
        poses.append(odometry.last_pose)
    return np.array(poses)


def error(poses: Poses, truth: Poses, span: int) -> float:
    """The RMS over each span of scans, or with a span of 0 from the first scan on."""
    moves = [np.linalg.inv(each[:-span] if span else each[0]) @ each[span:] for each in (poses, truth)]
    return float(np.sqrt(((moves[0] - moves[1])[:, :3, 3] ** 2).sum(axis=1).mean()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("drive", type=Path)
    parser.add_argument("--program", default="build/lode")
    parser.add_argument("--threads", type=int, default=2)
    arguments = parser.parse_args()
    truth = true_poses(arguments.drive)
    for name in ("Lode", "KISS-ICP"):
        start = time.perf_counter()
        if name == "Lode":
            poses = by_lode(arguments.program, arguments.drive, arguments.threads)
        else:
            poses = by_peer(arguments.drive, arguments.threads)
        rate = len(poses) / (time.perf_counter() - start)
        print(
            f"{name}: {error(poses, truth, 0):.3f} m RMS, {error(poses, truth, 20):.3f} m over 20 scans, "
            f"{rate:.1f} scans a second"
        )


if __name__ == "__main__":
    main()
