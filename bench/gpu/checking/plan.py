"""The steps, with the most telling first."""

from collections.abc import Callable, Iterator
from functools import partial

from checking import correctness, jobs, machine, sanitizer, timing, twins
from checking.runner import Step
from checking.session import Session
from checking.work import MODELS


def step(kind: str, act: Callable[..., None], seconds: float, **arguments: str) -> Step:
    name = "/".join([kind, *arguments.values()])
    return Step(name, partial(act, **arguments), seconds, arguments.get("precision", "float32"))


def essentials(precision: str) -> Iterator[Step]:
    yield step("shipped-model", correctness.shipped_model, 8, precision=precision)
    for model in MODELS:
        yield step("train", timing.training, 15, model=model, precision=precision)
        yield step("detect", timing.detection, 8, model=model, precision=precision)
    yield step("main-job", jobs.main_job, 30, precision=precision)
    yield step("same-bits", correctness.same_bits, 25, precision=precision)


def profiles(precision: str) -> Iterator[Step]:
    return (step("profile", timing.profiles, 12, model=model, precision=precision) for model in MODELS)


def steps(session: Session) -> Iterator[Step]:
    """A generator, since the self-tests show which precision can go first."""
    yield step("machine", machine.describe, 2)
    for precision in ["float32", "bf16", "tf32"]:
        yield step("selftest", correctness.self_test, 20, precision=precision)
    # A precision that hangs would spend the whole budget on time-outs.
    is_suspect = "selftest/float32" in session.results and "selftest/bf16" not in session.results
    first, second = ("float32", "bf16") if is_suspect else ("bf16", "float32")
    yield from essentials(first)
    yield from profiles(first)
    for model in MODELS:
        yield step("pytorch", twins.twin, 30, model=model)
    yield step("sanitizer", sanitizer.sanitize, 35, tool="memcheck")
    yield step("shipped-model", correctness.shipped_model, 8, precision="tf32")
    lite = [
        step("lite", jobs.lite_runs, 50, precision="float32"),
        step("lite", jobs.lite_against_float32, 50, precision="bf16"),
    ]
    yield from [*essentials(second), *lite] if is_suspect else [*lite, *essentials(second)]
    for tool in ["racecheck", "synccheck"]:
        yield step("sanitizer", sanitizer.sanitize, 50, tool=tool)
    yield from profiles(second)
