"""Runs the steps within the budget, and keeps the report up to date."""

import json
import math
import shlex
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from checking.session import FailedError, Figures, OutOfTimeError, Session, SkippedError

# A step has hung once it has taken this many times as long as expected.
PATIENCE = 4
LEAST_LIMIT = 20


@dataclass(frozen=True)
class Step:
    name: str
    # It writes its figures as it goes, so that they outlive a failure.
    act: Callable[[Session, Figures], None]
    # A guess for the full work on a large GPU.
    seconds: float
    precision: str = "float32"


def as_json(value: Any) -> Any:
    """JSON has no NaN and no infinity."""
    if isinstance(value, dict):
        return {key: as_json(item) for key, item in value.items()}
    if isinstance(value, list):
        return [as_json(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.6g}") if math.isfinite(value) else str(value)
    return value


def write_report(report: Figures, folder: Path) -> None:
    draft = folder / "report.json.part"
    draft.write_text(json.dumps(as_json(report), indent=1) + "\n")
    draft.replace(folder / "report.json")


class Runner:
    def __init__(self, session: Session, end: float, step_limit: float | None) -> None:
        self._session, self._end, self._step_limit = session, end, step_limit

    def take(self, step: Step) -> Figures:
        session, start = self._session, time.monotonic()
        figures: Figures = {}
        session.commands = []
        status, reason = self._outcome(step, figures)
        for checkpoint in session.scratch.glob("*/checkpoint-*"):  # They are large, and no step resumes.
            checkpoint.unlink()
        entry: Figures = {"name": step.name, "status": status, "seconds": round(time.monotonic() - start, 1)}
        if reason:
            entry["reason"] = reason
        entry |= {"figures": figures, "commands": [shlex.join(done.command) for done in session.commands]}
        if status == "passed":
            session.results[step.name] = figures
        elif session.commands:
            entry["log"] = session.commands[-1].tail()
        return entry

    def _outcome(self, step: Step, figures: Figures) -> tuple[str, str]:
        session, now = self._session, time.monotonic()
        expected, left = step.seconds * session.work.pace, self._end - now
        if step.precision in session.refusals:
            return "skipped", session.refusals[step.precision]
        # The guess may be far too high, so a quarter of it is worth a try.
        if left < expected / PATIENCE:
            return "skipped", f"out of time: {max(left, 0):.0f} s of the budget were left"
        limit = self._step_limit or max(PATIENCE * expected, LEAST_LIMIT)
        session.deadline = now + min(limit, left)
        try:
            step.act(session, figures)
        except SkippedError as reason:
            return "skipped", str(reason)
        except FailedError as reason:
            return "failed", str(reason)
        except OutOfTimeError:
            if left < limit:
                return "skipped", f"out of time: stopped after {left:.0f} s, when the budget ended"
            return "failed", f"killed after {limit:.0f} s: it hung, or is far slower than expected"
        except KeyboardInterrupt:
            self._end = -math.inf
            return "failed", "the check was interrupted"
        except Exception as error:  # Such as output in a form that the check does not know.
            figures["traceback"] = traceback.format_exc().splitlines()[-12:]
            return "failed", f"{type(error).__name__}: {error}"
        return "passed", ""
