"""Reads what the program writes."""

import json
import math
import re
import struct
from pathlib import Path

from checking.session import Figures, require

PROFILE_ROW = re.compile(r"^(\S.*?) +(\d+) +(\d+\.\d+) +\d+\.\d+ +(\d+\.\d)%$", re.MULTILINE)


def losses(run: Path) -> list[float]:
    values = [json.loads(line)["loss"] for line in (run / "metrics.jsonl").read_text().splitlines()]
    require(values and all(map(math.isfinite, values)), "the run has no losses, or one that is not finite")
    return values


def step_times(run: Path) -> list[float]:
    """When each step ended, by the program's own clock, from the TFRecords that it writes for TensorBoard."""
    path = run / "events.out.tfevents.lode"
    content, place, times = path.read_bytes() if path.is_file() else b"", 0, []
    # A record is a length (8), a check (4), an event and a check (4). An event opens with a tag and the time.
    while place + 21 <= len(content):
        length, time = struct.unpack_from("<Q5xd", content, place)
        times.append(time)
        place += 16 + length
    return times[1:]  # The first only names the format.


def profile(errors: str) -> list[Figures]:
    rows = [
        {"operation": name, "calls": int(calls), "seconds": float(seconds), "percent": float(share)}
        for name, calls, seconds, share in PROFILE_ROW.findall(errors)
    ]
    require(rows, "--profile printed no operation")
    return rows


def car_ap(scores: str) -> float:
    """Moderate 3D AP (R40), from `lode eval --json`."""
    return float(json.loads(scores)["Car"]["3d"]["R40"][1])


def frames_per_step(run: Path) -> int:
    factors = re.findall(
        r"^  (?:batch_size|micro_batches): (\d+)$", (run / "config.yaml").read_text(), re.MULTILINE
    )
    require(len(factors) == 2, "config.yaml does not give the batch size and the micro-batches")
    return math.prod(map(int, factors))
