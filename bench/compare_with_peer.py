#!/usr/bin/env python3
"""Measures Lode beside PyTorch and spconv on real scans, and prints the figures as Markdown.

    bench/compare_with_peer.py                                  every row, in a throw-away environment
    bench/compare_with_peer.py --env /tmp/peer-env detect step  two rows, in an environment that is kept

bench/README.md describes the method. Exits with 1 if the two sides disagree. A missed target is only marked.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

from comparison import scaling, versus
from comparison.bench import Bench
from comparison.environment import PEER_PACKAGES, prepare_lode, prepare_python
from comparison.options import TEST_DATA, folder, parse_with_shared_options, positive
from comparison.processes import ComparisonError, say
from comparison.report import Report

ROWS = {
    "outputs": versus.check_outputs,
    "gradients": versus.check_gradients,
    "backbone": versus.backbone,
    "detect": versus.detect,
    "step": versus.step,
    "memory": versus.inference_memory,
    "step-memory": versus.training_memory,
    "start": versus.start,
    "threads": scaling.inference_threads,
    "step-threads": scaling.training_threads,
    "points": scaling.points,
    "frames": scaling.inference_frames,
    "step-frames": scaling.training_frames,
    "score": scaling.score,
}


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(ROWS)} (default: all)")
    parser.add_argument("--model", choices=["centerpoint", "second"], default="centerpoint")
    parser.add_argument(
        "--repeats", type=positive, help="of each timed row (default: from 1 to 9, by its cost)"
    )
    parser.add_argument(
        "--scoring",
        type=folder,
        default=TEST_DATA / "kitti-scoring/val.tar.xz",
        help="an archive of labels/ and results/, for the row 'score'",
    )
    options = parse_with_shared_options(parser)
    if unknown := [row for row in options.rows if row not in ROWS]:
        parser.error(f"no row is called {', '.join(unknown)}. The rows are {', '.join(ROWS)}")
    return options


def compare(bench: Bench, rows: list[str]) -> Report:
    report = Report()
    hardware, peak_before = bench.measure_machine()
    for row in rows:
        begun = time.perf_counter()
        ROWS[row](bench, report)
        say(f"Measured '{row}' in {time.perf_counter() - begun:.0f} s")
    report.notes[:0] = [
        f"`{bench.model}`, float32, on {hardware}. Its measured peak was {peak_before:.0f} GFLOP/s before "
        f"and {bench.measure_machine()[1]:.0f} after.",
        "Figures are medians, with the least and the greatest in brackets. Each repeat takes other frames.",
        "The weights are untrained, with batch-norm statistics from real frames.",
        *([f"The peer is {bench.peer_versions()}."] if bench.verdicts else []),
        *(f"For {part} it uses {v['choice']}. Tried: {v['why']}." for part, v in bench.verdicts.items()),
    ]
    return report


def main() -> int:
    options = parse_options()
    prepare_lode(options.build, options.no_build)
    with tempfile.TemporaryDirectory(prefix="lode-comparison-") as scratch:
        environment = options.env or Path(scratch, "environment")
        bench = Bench(
            model=options.model,
            data=options.data,
            scoring=options.scoring,
            build=options.build,
            python=prepare_python(environment, PEER_PACKAGES),
            threads=options.threads,
            repeats=options.repeats,
            scratch=Path(scratch),
        )
        report = compare(bench, list(dict.fromkeys(options.rows or ROWS)))
    print(report.markdown())
    if not report.agrees:
        say("FAILED: the two sides disagree, so the times do not compare like with like.")
    return 0 if report.agrees else 1


if __name__ == "__main__":
    try:
        sys.exit(main())
    except ComparisonError as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
