"""The headline figures, from the steps that passed."""

from collections import Counter

from checking.session import Figures
from checking.work import MODELS, SHIPPED

# A column's title, and its decimals.
COLUMNS = {
    "frames_per_second": ("Frames/s", 1),
    "pytorch_frames_per_second": ("PyTorch", 1),
    "training_ratio": ("Ratio", 2),
    "ms_per_detection": ("ms a scan", 2),
    "pytorch_ms_per_detection": ("PyTorch", 2),
    "detection_ratio": ("Ratio", 2),
}


def speeds(results: dict[str, Figures]) -> list[Figures]:
    """A row for each model and precision. A ratio above 1 means that Lode is faster."""
    rows = []
    for model in MODELS:
        twin = results.get(f"pytorch/{model}", {})
        for precision in ["bf16", "float32"]:
            row: Figures = {}
            for kind, key in [("train", "frames_per_second"), ("detect", "ms_per_detection")]:
                if own := results.get(f"{kind}/{model}/{precision}"):
                    row[key] = own[key]
            if twin and (row or precision == twin["precision"]):
                if "frames_per_second" in row:
                    row["training_ratio"] = row["frames_per_second"] / twin["frames_per_second"]
                if "ms_per_detection" in row:
                    row["detection_ratio"] = twin["ms_per_detection"] / row["ms_per_detection"]
                row |= {
                    f"pytorch_{key}": twin[key]
                    for key in ["frames_per_second", "ms_per_detection", "precision"]
                }
            if row:
                rows.append({"model": model, "precision": precision, **row})
    return rows


def speed_table(rows: list[Figures]) -> list[str]:
    titles = "".join(f"{title:>11}" for title, _ in COLUMNS.values())
    lines = [f"{'':<22}{'Training':>11}{'Detection':>33}", f"{'Without start-up':<22}{titles}  PyTorch in"]
    for row in rows:
        cells = (f"{row[key]:.{digits}f}" if key in row else "-" for key, (_, digits) in COLUMNS.items())
        figures = "".join(f"{cell:>11}" for cell in cells)
        lines.append(f"{row['model']:<14}{row['precision']:<8}{figures}  {row.get('pytorch_precision', '-')}")
    return lines if rows else []


def as_text(report: Figures, results: dict[str, Figures]) -> str:
    lines = [f"\n{report['device']}: {report['hardware'] or 'not identified'}", report["work"]["description"]]
    lines += speed_table(report["speeds"])
    for precision in ["float32", "bf16"]:
        if lite := results.get(f"lite/{precision}"):
            scores, losses = (" / ".join(f"{v:.2f}" for v in lite[key]) for key in ["car_ap", "final_loss"])
            lines.append(f"{SHIPPED} in {precision}, by seed: Car AP {scores}, final loss {losses}")
    failed = [step for step in report["steps"] if step["status"] == "failed"]
    lines += [f"FAILED {step['name']}: {step['reason'][:160]}" for step in failed]
    counts = Counter(step["status"] for step in report["steps"])
    tally = ", ".join(f"{counts[status]} {status}" for status in ["passed", "failed", "skipped"])
    return "\n".join([*lines, f"{tally}, in {report['seconds']:.0f} s"])
