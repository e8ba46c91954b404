"""What the rows share: the inputs, and the means to start either side on them."""

import json
import os
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from comparison.environment import ROOT
from comparison.processes import ComparisonError, Finished, Side, run, say

# glibc returns each large tensor to the system, and faults the next one in page by page. Keeping the memory
# makes the peer faster, and larger, so it is timed with these settings and weighed without them.
KEEP_MEMORY = {
    "MALLOC_MMAP_MAX_": "0",
    "MALLOC_TRIM_THRESHOLD_": str(1 << 40),
    "GLIBC_TUNABLES": "glibc.malloc.hugetlb=1",
}
MODEL_FILE = "model.safetensors"


@dataclass
class Bench:
    model: str
    data: Path
    build: Path
    python: Path
    threads: int
    # None leaves each row its own number.
    repeats: int | None
    scratch: Path
    scoring: Path | None = None
    # The outcome of the peer's trials, for each part of the network. They are held anew in every run.
    verdicts: dict[str, dict[str, str]] = field(default_factory=dict)

    def frames(self, split: str) -> list[str]:
        listing = self.data / "ImageSets" / f"{split}.txt"
        if not listing.is_file():
            raise ComparisonError(f"{listing} is missing. Give --data a KITTI folder that lists its splits")
        return listing.read_text().split()

    def scans(self, count: int, split: str = "val") -> list[Path]:
        """Scans far apart in the list. A shorter list is the start of a longer one."""
        names = self.frames(split)
        spaced = [name for start in range(9) for name in names[start::9]]
        return [self.data / "training/velodyne" / f"{spaced[i % len(spaced)]}.bin" for i in range(count)]

    def batches(self, count: int) -> list[Path]:
        files = [self.scratch / f"batch-{step}.safetensors" for step in range(count)]
        if not files[-1].exists():
            with self._start_lode([]) as lode:
                lode.ask("batches", self.model, self.data, count, self.scratch)
        return files

    @cached_property
    def model_file(self) -> Path:
        with self._start_lode([]) as lode:
            lode.ask("model", self.model, self.batches(1)[0])
        return self.scratch / MODEL_FILE

    def lode(self, *overrides: str) -> Side:
        assert self.model_file.exists()
        return self._start_lode(list(overrides))

    def peer(self, job: str, *overrides: str, lean: bool = False) -> Side:
        """With its best settings for "inference" or for "training"."""
        if f"sparse {job}" not in self.verdicts:
            say(f"Trying the peer's ways of {job}")
            with self._start_peer([], KEEP_MEMORY) as peer:
                self.verdicts |= peer.ask("choose", job, self.scans(1)[0])
        return self._start_peer(list(overrides), {} if lean else KEEP_MEMORY)

    def runtime(self, name: str, *arguments: str | Path) -> Side:
        command = [self.python, "-m", "runtimes", *arguments]
        return Side(name, command, self._environment() | KEEP_MEMORY)

    def run_module(self, *arguments: str | Path) -> Finished:
        return run([self.python, "-m", *arguments], self._environment())

    def measure_machine(self) -> tuple[str, float]:
        """The processor's name, and its peak in GFLOP/s."""
        figures = json.loads(
            self.command("bench", "--only", "centerpoint-lite", "--seconds", "0.02", "--json").output
        )
        return figures["hardware"], figures["peak_gflops"]

    def peer_versions(self) -> str:
        probe = "import torch, spconv; print(torch.__version__, spconv.__version__)"
        return "PyTorch {} with spconv {}".format(*run([self.python, "-c", probe]).output.split())

    def command(self, *arguments: str | Path) -> Finished:
        return run([self.build / "lode", *arguments], self._environment())

    def _environment(self) -> dict[str, str]:
        own = {"OMP_NUM_THREADS": self.threads, "PYTHONPATH": ROOT / "bench", "LODE_CACHE": self.scratch}
        return {**os.environ, **{name: str(value) for name, value in own.items()}}

    def _start_lode(self, overrides: list[str]) -> Side:
        program = self.build / "bench/lode_side"
        return Side("Lode", [program, self.scratch / MODEL_FILE, *overrides], self._environment())

    def _start_peer(self, overrides: list[str], settings: dict[str, str]) -> Side:
        choices = json.dumps({part: verdict["choice"] for part, verdict in self.verdicts.items()})
        suppression = self.build / "bench/libpeer_suppression.so"
        return Side(
            "the peer",
            [self.python, "-m", "peer", suppression, choices, self.model_file, *overrides],
            self._environment() | settings,
        )
