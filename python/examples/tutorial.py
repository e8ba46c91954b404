"""From scans with one label each, through a pseudo-label filter of your own, to a plot.

    pip install . matplotlib
    python python/examples/tutorial.py OUT

It takes about a minute on two cores. The scans are simulated.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

import lode

# The demo's small detector, for cars within 25 m.
SETTINGS = {
    "data.classes": ["Car"],
    "data.range": [0, -12.8, -3, 25.6, 12.8, 1],
    "augment.paste.counts": [4],
    "train.epochs": 8,
}


def standing_on_the_ground(frame: lode.MiningFrame, share: float = 0.7, tolerance: float = 0.4) -> lode.Boxes:
    """Keeps the teacher's confident boxes if their bottoms lie near the lowest points around them.

    `share` and `tolerance` become keys of the recipe, so the run records them.
    """
    found = frame.candidates
    found = found[(found.scores >= share * frame.typical_scores[found.labels]) & (found.consistency > 0.6)]
    points = frame.scan.points
    gaps = []
    for x, y, z, _, _, height, _ in found.boxes:
        heights = points[np.hypot(points[:, 0] - x, points[:, 1] - y) < 4, 2]
        gaps.append(abs(z - height / 2 - np.quantile(heights, 0.05)) if len(heights) else np.inf)
    return found[np.array(gaps) < tolerance]


def draw(axes: Axes, boxes: lode.Boxes, colour: str, label: str) -> None:
    for x, y, _, length, width, _, yaw in boxes.boxes:
        corners = np.array([1 + 1j, 1 - 1j, -1 - 1j, -1 + 1j, 1 + 1j]) / 2
        outline = x + 1j * y + (corners.real * length + 1j * corners.imag * width) * np.exp(1j * yaw)
        axes.plot(outline.real, outline.imag, color=colour, linewidth=1, label=label)
        label = ""


def main(out: Path) -> None:
    # 1. Scans, and a copy of them that has only one label in each.
    full, few = out / "full", out / "few"
    for command in [
        ["data", "synth", "--out", full, "--train", "60", "--val", "20", "--max-distance", "25"],
        ["data", "sparsify", full, "--out", few, "--class", "Car"],
    ]:
        if code := lode.run_cli([str(word) for word in command]):
            sys.exit(code)

    # 2. A baseline, which takes every unlabelled car for background, and then mining with the filter above.
    baseline = lode.train("demo", data=few, out=out / "baseline", set=SETTINGS)
    steps: list[lode.StepResult] = []
    mined = lode.train(
        "demo",
        data=few,
        out=out / "mined",
        set=SETTINGS,
        init=baseline,
        miner=standing_on_the_ground,
        truth=full,
        on_step=steps.append,
    )

    # 3. Scores on the fully labelled val scans, and a plot.
    figure, (curve, *pictures) = plt.subplots(1, 3, figsize=(15, 5), layout="constrained")
    curve.plot([step.step for step in steps], [step.loss for step in steps], linewidth=0.5)
    curve.set(xlabel="step", ylabel="loss", title="The rounds of mining")
    frame = max(lode.Dataset(full, "val"), key=lambda each: sum(each.objects.boxes[:, 0] < 25))
    cars = frame.objects[np.array(frame.objects.names) == "Car"]
    for axes, (name, model) in zip(
        pictures, {"Baseline": baseline, "With mining": mined}.items(), strict=True
    ):
        score = lode.evaluate(model, data=full)["Car"]["bev"]["R40"][0]
        found = model.detect(frame.scan)
        print(f"{name}: {score:.1f} AP for easy cars, seen from above")
        axes.scatter(*frame.scan.points[:, :2].T, s=0.2, color="grey")
        draw(axes, cars, "tab:green", "labelled")
        draw(axes, found[found.scores > 0.2], "tab:red", "found, from score 0.2")
        axes.set(
            title=f"{name}: {score:.1f} AP",
            xlim=(0, 25.6),
            ylim=(-12.8, 12.8),
            aspect="equal",
            xlabel="metres",
        )
        axes.legend(loc="lower left")
    figure.suptitle("Simulated scans")
    figure.savefig(out / "tutorial.png")
    print(f"Wrote {out / 'tutorial.png'}")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "runs/tutorial"))
