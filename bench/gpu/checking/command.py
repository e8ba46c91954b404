"""The command line of `check`."""

import argparse
import contextlib
import fnmatch
import json
import math
import os
import re
import shutil
import signal
import sys
import tempfile
import time
from pathlib import Path

from checking import plan, processes, summary
from checking.libraries import KIT, PROGRAM
from checking.runner import Runner, write_report
from checking.session import Figures, Session
from checking.work import FULL, SMALL

# Of the budget: to kill a step, write the report and remove the scratch folder.
SECONDS_TO_FINISH = 1.5
MEMORY = "/dev/shm"
SCRATCH_BYTES = 4 << 30


def positive(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise argparse.ArgumentTypeError("must be above 0")
    return float(text)


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description="Tests and times Lode on this machine. See README.md.")
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="DIR", help="gets report.json")
    add("--device", default="cuda", metavar="cpu|cuda[:N]", help="(default: cuda)")
    add("--minutes", type=positive, default=9, metavar="N", help="the budget for all steps (default: 9)")
    add("--work", choices=["full", "small"], help="(default: small on the CPU, and else full)")
    add("--only", nargs="+", default=["*"], metavar="PATTERN", help="takes only steps such as 'train/*/bf16'")
    add("--step-limit", type=positive, metavar="SECONDS", help="when a step has hung (default: by the step)")
    add(
        "--python",
        default=sys.executable,
        metavar="FILE",
        help="the interpreter with PyTorch (default: this one)",
    )
    options = parser.parse_args()
    if not re.fullmatch(r"cpu|cuda(:\d+)?", options.device):
        parser.error(f"--device: expected cpu, cuda or cuda:N, not '{options.device}'")
    if not shutil.which(options.python):
        parser.error(f"--python: {options.python} is no program")
    if not PROGRAM.is_file():
        parser.error("this script runs only in a kit. Make one with bench/gpu/pack")
    try:
        options.out.mkdir(parents=True, exist_ok=True)
        write_report({"finished": False, "steps": []}, options.out)
    except OSError as error:
        parser.error(f"--out: {error}")
    return options


def import_path(python: str) -> list[str]:
    if python == sys.executable:
        return sys.path
    command = [python, "-c", "import sys; print(*sys.path, sep='\\n')"]
    return [*processes.run(command, os.environ, time.monotonic() + 10).output.splitlines(), *sys.path]


def scratch_parent() -> str | None:
    """In memory if there is room, since Lode syncs each file that it writes, and the disk is not on trial."""
    is_usable = "TMPDIR" not in os.environ and os.access(MEMORY, os.W_OK)
    return MEMORY if is_usable and shutil.disk_usage(MEMORY).free > SCRATCH_BYTES else None


def say(text: str) -> None:
    with contextlib.suppress(OSError):  # The report matters more than a terminal that has gone.
        print(text, flush=True)


def take_steps(session: Session, options: argparse.Namespace, start: float) -> Figures:
    report: Figures = {
        "format": 1,
        "started": time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime()),
        "finished": False,
        "device": session.device,
        "hardware": None,
        "minutes": options.minutes,
        "seconds": 0,
        "work": {"name": session.work.name, "description": session.work.description},
        "kit": json.loads((KIT / "kit.json").read_text()),
        "speeds": [],
        "steps": [],
    }
    runner = Runner(session, start + 60 * options.minutes - SECONDS_TO_FINISH, options.step_limit)
    for step in plan.steps(session):
        if not any(fnmatch.fnmatch(step.name, pattern) for pattern in options.only):
            continue
        entry = runner.take(step)
        report["steps"].append(entry)
        report["hardware"] = report["hardware"] or entry["figures"].get("hardware")
        report |= {"speeds": summary.speeds(session.results), "seconds": round(time.monotonic() - start, 1)}
        write_report(report, options.out)
        reason = entry.get("reason", "")[:90]
        say(f"{entry['status']:<8}{entry['seconds']:6.1f} s  {step.name:<30}{reason}".rstrip())
    report["finished"] = True
    write_report(report, options.out)
    return report


def main() -> int:
    start, options = time.monotonic(), parse_options()
    for number in [signal.SIGTERM, signal.SIGHUP]:
        signal.signal(number, signal.default_int_handler)  # So that the running step is killed too.
    work = SMALL if options.work == "small" or (options.device == "cpu" and not options.work) else FULL
    with tempfile.TemporaryDirectory(prefix="lode-check-", dir=scratch_parent()) as scratch:
        session = Session(options.device, work, options.python, import_path(options.python), Path(scratch))
        report = take_steps(session, options, start)
    if not report["steps"]:
        print(f"error: --only: no step matches {' '.join(options.only)}", file=sys.stderr)
        return 2
    say(f"{summary.as_text(report, session.results)}\nReport: {options.out / 'report.json'}")
    return int(any(step["status"] == "failed" for step in report["steps"]))
