#!/usr/bin/env python3
"""Measures Lode's whole detection beside the dense layers alone in OpenVINO and ONNX Runtime.

    bench/compare_with_runtimes.py                                   every row, in a throw-away environment
    bench/compare_with_runtimes.py --env /tmp/env --precision int8   two rows, in one that is kept

It prints Markdown. bench/README.md describes the method. Exits with 1 if a runtime disagrees in float32.
"""

import argparse
import itertools
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import Any

from comparison.bench import Bench
from comparison.environment import RUNTIME_PACKAGES, prepare_lode, prepare_python
from comparison.options import parse_with_shared_options, positive
from comparison.processes import ComparisonError, Side, say
from comparison.report import Report, Table, Target, spread
from comparison.versus import LOGIT_BOUND, alternate

RUNTIMES = {"openvino": "OpenVINO", "onnxruntime": "ONNX Runtime"}
PRECISIONS = ["float32", "bfloat16", "int8"]
TIMES = ["Runtime", "Lode, scan to boxes", "Runtime, dense layers alone", "Runtime / Lode", "Faster"]
AGREEMENT = ["Class logits", "Convolutions", "Largest error / largest value", "RMS error / spread", "Bound"]


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--runtime", nargs="+", choices=RUNTIMES, default=RUNTIMES, help="default: both")
    parser.add_argument("--precision", nargs="+", choices=PRECISIONS, default=PRECISIONS, help="default: all")
    parser.add_argument("--repeats", type=positive, default=9, help="val scans to time (default: 9)")
    parser.add_argument(
        "--calibration", type=positive, default=8, help="train scans that calibrate int8 (default: 8)"
    )
    return parse_with_shared_options(parser)


class Comparison:
    def __init__(self, bench: Bench, lode: Side, repeats: int, calibration: int) -> None:
        self.report = Report(agreement=Table(AGREEMENT), versus=Table(TIMES))
        self._bench, self._lode = bench, lode
        self._scans, self._calibration = bench.scans(repeats), bench.scans(calibration, "train")
        say("Exporting the network and the scans' pillars")
        bench.run_module("runtimes.export", bench.model_file, bench.scratch, *self._scans, *self._calibration)
        for scan in self._scans:
            lode.ask("outputs", scan, self._outputs(scan))

    def measure(self, runtime: str, precision: str) -> None:
        bench, gaps = self._bench, []
        arguments = [runtime, precision, str(bench.threads)]
        with bench.runtime(RUNTIMES[runtime], *arguments, bench.scratch, *self._calibration) as side:
            verdict = side.ask("choose", self._scans[0])
            name = f"{RUNTIMES[runtime]} {verdict['version']}, {precision}"
            if reason := verdict.get("unsupported"):
                if precision == "float32":
                    raise ComparisonError(f"{name} cannot be checked: {reason}")
                self.report.versus.rows.append([name, "", f"Cannot compute in {precision} here", "", ""])
                self.report.notes.append(f"{name} is not timed: {reason}.")
                return

            def theirs(scan: Path) -> float:
                seconds = side.seconds("dense", scan)
                gaps.append(side.ask("compare", self._outputs(scan)))
                return seconds

            pairs = alternate(
                lambda scan: self._lode.seconds("detect", scan), theirs, self._scans[:1] + self._scans
            )
        self.report.versus.add_pairs(name, pairs, " s", None)
        self.report.versus.rows[-1][-1] = "Lode" if median(b / a for a, b in pairs) > 1 else RUNTIMES[runtime]
        self._add_agreement(name, precision, verdict, gaps)
        tried = "; ".join(f"{way}, {spread([seconds], ' s')}" for way, seconds in verdict["trials"].items())
        self.report.notes.append(f"{name} uses {verdict['choice']}. Tried: {tried}.")

    def _outputs(self, scan: Path) -> Path:
        return self._bench.scratch / f"outputs-{scan.stem}.safetensors"

    def _add_agreement(
        self, name: str, precision: str, verdict: dict[str, Any], gaps: list[dict[str, float]]
    ) -> None:
        largest, typical = (max(each[kind] for each in gaps) for kind in ["largest", "typical"])
        ran = ", ".join(f"{count} in {kind}" for kind, count in verdict["precisions"].items())
        bound = ""
        if precision == "float32":
            self.report.agrees &= largest <= LOGIT_BOUND
            bound = Target(LOGIT_BOUND, is_upper=True).judge(largest)
        self.report.agreement.rows.append([name, ran, f"{largest:.1e}", f"{typical:.1e}", bound])


def compare(bench: Bench, options: argparse.Namespace) -> Report:
    hardware, peak_before = bench.measure_machine()
    with bench.lode() as lode:
        comparison = Comparison(bench, lode, options.repeats, options.calibration)
        for runtime, precision in dict.fromkeys(itertools.product(options.runtime, options.precision)):
            begun = time.perf_counter()
            comparison.measure(runtime, precision)
            say(f"{RUNTIMES[runtime]} in {precision} took {time.perf_counter() - begun:.0f} s")
    comparison.report.notes[:0] = [
        f"`{bench.model}` on {hardware}. Its measured peak was {peak_before:.0f} GFLOP/s before and "
        f"{bench.measure_machine()[1]:.0f} after.",
        "Lode is timed from points to boxes, in float32. The runtimes are timed from the finished pillar map "
        "to the head's maps, without pillars, their encoder, decoding or NMS. That favours the runtimes.",
        f"Times are medians over {options.repeats} val scans, with the least and the greatest in brackets. "
        "Errors are those of the worst scan.",
        "The weights are untrained, with batch-norm statistics from real frames. "
        f"int8 is calibrated on {options.calibration} train scans.",
    ]
    return comparison.report


def main() -> int:
    options = parse_options()
    prepare_lode(options.build, options.no_build)
    with tempfile.TemporaryDirectory(prefix="lode-comparison-") as scratch:
        bench = Bench(
            model="pointpillars",
            data=options.data,
            build=options.build,
            python=prepare_python(options.env or Path(scratch, "environment"), RUNTIME_PACKAGES),
            threads=options.threads,
            repeats=options.repeats,
            scratch=Path(scratch),
        )
        report = compare(bench, options)
    print(report.markdown())
    if not report.agrees:
        say("FAILED: a runtime disagrees with Lode in float32, so the times do not compare like with like.")
    return 0 if report.agrees else 1


if __name__ == "__main__":
    try:
        sys.exit(main())
    except ComparisonError as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
