"""The self-test under NVIDIA's compute-sanitizer, on machines where that works."""

import os
import re
import shutil

from checking.libraries import TOOLKITS
from checking.session import Figures, Session, SkippedError, require, require_success

# What it says where it cannot watch the GPU, as in some sandboxes.
CANNOT_WATCH = re.compile(
    r"^=+ .*(Device not supported|injection library|Failed to initialize .*debugger"
    r"|debugging features are disabled|terminated before first instrumented API call).*",
    re.MULTILINE | re.IGNORECASE,
)
SUMMARY = re.compile(r"(?:ERROR SUMMARY:|RACECHECK SUMMARY:.*\() ?(\d+) errors?")


def find_sanitizer() -> str | None:
    folders = [f"{root}/{folder}" for root in TOOLKITS if root for folder in ["bin", "compute-sanitizer"]]
    return shutil.which("compute-sanitizer", path=os.pathsep.join([*os.get_exec_path(), *folders]))


def sanitize(session: Session, figures: Figures, tool: str) -> None:
    if session.device == "cpu":
        raise SkippedError("compute-sanitizer watches only a GPU")
    if not (program := find_sanitizer()):
        raise SkippedError("compute-sanitizer is not installed")
    # Lode checks each call of the API itself.
    prefix = [program, "--tool", tool, "--print-limit", "10", "--report-api-errors", "no"]
    if tool != "memcheck":  # The libraries' kernels would take most of the time, and are not Lode's to mend.
        prefix += ["--kernel-name", "kns=lode"]
    figures["precision"] = "float32" if "bf16" in session.refusals else "bf16"
    done = session.attempt(["selftest"], figures["precision"], prefix=prefix)
    text = f"{done.output}\n{done.errors}"
    figures["findings"] = [line[:300] for line in text.splitlines() if line.startswith("=========")][:150]
    if obstacle := CANNOT_WATCH.search(text):
        raise SkippedError(f"compute-sanitizer does not work here: {obstacle[0].strip('= ')}")
    if summary := SUMMARY.search(text):
        figures["errors"] = int(summary[1])
        require(figures["errors"] == 0, f"{tool} found {figures['errors']} errors")
    require_success(done)
    require(summary, "compute-sanitizer printed no summary")
