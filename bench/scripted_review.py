#!/usr/bin/env python3
"""Answers the first cards of a review page from withheld KITTI labels, and writes decisions.json.

It stands in for a person, to measure what a review gains. A card is accepted under the class of the object
that its box matches as scoring would have it, and is rejected if it lies on no object.
A loose box on a real object is left open.
"""

import argparse
import json
import random
import re
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Box = NDArray[np.float64]
MATCHES = {"Car": 0.7, "Pedestrian": 0.5, "Cyclist": 0.5}


def content_of(page: Path) -> Any:
    return json.loads(re.split(r'type="application/json">|</script>', page.read_text())[1])


def iou(a: Box, b: Box) -> float:
    """By sampling the first box's footprint on a grid."""

    def turn(yaw: float) -> Box:
        return np.array([[np.cos(yaw), -np.sin(yaw)], [np.sin(yaw), np.cos(yaw)]])

    grid = (np.mgrid[:60, :60].reshape(2, -1).T + 0.5) / 60 - 0.5
    places = ((grid * a[3:5]) @ turn(a[6]).T + a[:2] - b[:2]) @ turn(b[6])
    height = max(0, min(a[2] + a[5] / 2, b[2] + b[5] / 2) - max(a[2] - a[5] / 2, b[2] - b[5] / 2))
    shared = (abs(places) <= b[3:5] / 2).all(axis=1).mean() * a[3] * a[4] * height
    return float(shared / (a[3:6].prod() + b[3:6].prod() - shared))


def true_boxes(program: str, truth: Path, frames: set[str]) -> dict[str, list[tuple[str, Box]]]:
    """The viewer's page has them in the LiDAR frame."""
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder) / "truth.html"
        subprocess.run(
            [program, "view", truth, "--out", page, *(f"--frame={name}" for name in frames)], check=True
        )
        shown = content_of(page)["frames"]
    return {frame["name"]: [(box["name"], np.array(box["box"])) for box in frame["boxes"]] for frame in shown}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("page", type=Path, help="from `lode review`")
    parser.add_argument("--truth", type=Path, required=True, help="the fully labelled dataset")
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--cards", type=int, default=100)
    parser.add_argument("--shuffle", type=int, metavar="SEED", help="take the cards in random order")
    parser.add_argument("--program", default="build/lode")
    arguments = parser.parse_args()

    content = content_of(arguments.page)
    if arguments.shuffle is not None:
        random.Random(arguments.shuffle).shuffle(content["cards"])
    cards = [
        (card["decision"], card["decision"]["boxes"][card["shown"]])
        for card in content["cards"][: arguments.cards]
    ]
    truth = true_boxes(arguments.program, arguments.truth, {shown["frame"] for _, shown in cards})
    decisions = []
    for decision, shown in cards:
        overlap, name = max(
            ((iou(np.array(shown["box"]), box), name) for name, box in truth[shown["frame"]]), default=(0, "")
        )
        if overlap > MATCHES.get(name, 1):
            decisions.append(decision | {"verdict": "accept", "class": name})
        elif overlap < 0.1 or name not in MATCHES:
            decisions.append(decision | {"verdict": "reject"})
    arguments.out.write_text(json.dumps({"format": 1, "decisions": content["earlier"] + decisions}))
    accepted = sum(decision["verdict"] == "accept" for decision in decisions)
    print(
        f"{accepted} accepted, {len(decisions) - accepted} rejected, {len(cards) - len(decisions)} left open"
    )


if __name__ == "__main__":
    main()
