"""One runtime in one precision. It answers requests as peer/__main__.py does."""

import argparse
import json
import math
import sys
import time
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from safetensors.numpy import load_file

from runtimes import common
from runtimes.common import CHANNELS_LAST, DEPTH_TO_SPACE, Runtime, Session, UnsupportedError, Way

Answer = dict[str, Any]
FORMS: list[Way] = [(), (CHANNELS_LAST,), (DEPTH_TO_SPACE,), (CHANNELS_LAST, DEPTH_TO_SPACE)]
TRIAL_RUNS = 3


def open_runtime(options: argparse.Namespace) -> Runtime:
    """A process imports only the runtime that it times."""
    calibration = [common.pillar_file(options.folder, scan) for scan in options.calibration]
    arguments = (options.folder, options.precision, options.threads, calibration)
    if options.runtime == "openvino":
        from runtimes.in_openvino import OpenVino

        return OpenVino(*arguments)
    from runtimes.in_onnxruntime import OnnxRuntime

    return OnnxRuntime(*arguments)


def name_of(way: Way) -> str:
    return " + ".join(way) or "the plain graph"


def seconds_of(session: Session) -> float:
    start = time.perf_counter()
    session.run()
    return time.perf_counter() - start


class Worker:
    """Each public method is a request. `choose` comes first."""

    def __init__(self, options: argparse.Namespace) -> None:
        self._folder, self._precision = options.folder, options.precision
        self._runtime = open_runtime(options)
        self._trials: dict[Way, float] = {}
        self._way: Way = ()
        self._session: Session | None = None

    def _fill(self, session: Session, way: Way, scan: str) -> None:
        cells = common.seen_channels_last(session.input, way)
        common.scatter_pillars(common.pillar_file(self._folder, Path(scan)), cells)

    def _try(self, way: Way, scan: str) -> None:
        session = self._runtime.load(way)
        found = set(session.precisions)
        if self._precision not in found or (self._precision == "float32" and len(found) > 1):
            raise UnsupportedError(
                f"on this processor its convolutions compute in {', '.join(sorted(found))}"
            )
        self._fill(session, way, scan)
        session.run()
        self._trials[way] = min(seconds_of(session) for _ in range(TRIAL_RUNS))
        if self._trials[way] == min(self._trials.values()):
            self._way, self._session = way, session

    def choose(self, scan: str) -> Answer:
        """Tries the ways, and keeps the fastest."""
        try:
            for way in FORMS:
                self._try(way, scan)
            for tuning in self._runtime.tunings:
                self._try((*self._way, tuning), scan)
        except UnsupportedError as error:
            if self._trials:
                raise
            return {"version": self._runtime.version, "unsupported": str(error)}
        assert self._session
        return {
            "version": self._runtime.version,
            "choice": name_of(self._way),
            "trials": {name_of(way): seconds for way, seconds in self._trials.items()},
            "precisions": dict(Counter(self._session.precisions).most_common()),
        }

    def dense(self, scan: str) -> Answer:
        assert self._session
        self._fill(self._session, self._way, scan)
        return {"seconds": seconds_of(self._session)}

    def compare(self, lode_file: str) -> Answer:
        """The class logits of the last `dense` with Lode's."""
        assert self._session
        maps = common.seen_channels_last(self._session.output, self._way)[0]
        lode = load_file(lode_file)["logits"].reshape(*maps.shape[:2], -1).astype(np.float64)
        errors = maps[..., -lode.shape[2] :] - lode
        gaps = {
            "largest": np.abs(errors).max() / np.abs(lode).max(),
            # Most of a logit is the head's bias, which would hide the error of the layers before it.
            "typical": np.sqrt(np.square(errors).mean() / lode.var((0, 1)).mean()),
        }
        return {name: math.inf if math.isnan(gap) else float(gap) for name, gap in gaps.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runtime", choices=["openvino", "onnxruntime"])
    parser.add_argument("precision", choices=["float32", "bfloat16", "int8"])
    parser.add_argument("threads", type=int)
    parser.add_argument("folder", type=Path, help="what export.py wrote")
    parser.add_argument("calibration", type=Path, nargs="+", help="the scans that calibrate int8")
    options = parser.parse_args()
    answers, sys.stdout = sys.stdout, sys.stderr
    worker = Worker(options)
    for line in sys.stdin:
        job, *arguments = line.rstrip("\n").split("\t")
        print(json.dumps(getattr(worker, job)(*arguments)), file=answers, flush=True)


if __name__ == "__main__":
    main()
