"""The tests run against an installed package.

LODE_PROGRAM names a C++ build of the command to compare with.
"""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import lode

ROOT = Path(__file__).resolve().parents[2]
TINY = ROOT / "tests/support/tiny_model.yaml"
# An untrained teacher is sure of nothing, so it must report everything.
SHORT = {"train.epochs": 2, "train.micro_batches": 1}
ROUNDS = SHORT | {
    "method.rounds.count": 2,
    "method.teacher.min_score": 0,
    "method.teacher.views.rotations": [0],
}


def command(*words):
    program = os.environ.get("LODE_PROGRAM") or Path(sys.executable).with_name("lode")
    return subprocess.run([program, *map(str, words)], check=True, capture_output=True, text=True).stdout


def as_options(settings):
    return [f"--set={key}={value}" for key, value in settings.items()]


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    os.environ["LODE_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def full(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data") / "full"
    assert lode.run_cli(["data", "synth", "--out", folder, "--train", "4", "--val", "2"]) == 0
    return folder


@pytest.fixture(scope="session")
def few(full):
    command("data", "sparsify", full, "--out", full.parent / "few")
    return full.parent / "few"


@pytest.fixture(scope="session")
def scan(full):
    return full / "training/velodyne/000000.bin"
