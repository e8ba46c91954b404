"""Packs the program at LODE_PROGRAM with simulated frames, moves the kit, and runs it."""

import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import unittest
from pathlib import Path
from typing import Any

PACK = Path(__file__).resolve().parents[2] / "bench/gpu/pack"
PROGRAM = Path(os.environ["LODE_PROGRAM"]).resolve()
Steps = dict[str, dict[str, Any]]

# Makes the CPU stand in for a GPU that takes every precision.
AS_GPU = """
words=()
while (($#)); do
  case $1 in --device | --precision) shift ;; *) words+=("$1") ;; esac
  shift
done
set -- "${words[@]}"
"""


def run(*command: str | Path, **variables: str) -> subprocess.CompletedProcess[str]:
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "1", **variables}
    return subprocess.run(command, capture_output=True, text=True, env=environment, timeout=200, check=False)


def write_script(path: Path, body: str) -> None:
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"#!/usr/bin/env bash\n{body}\n")
    path.chmod(0o755)


def files_in(folder: Path) -> dict[Path, int]:
    return {path: path.stat().st_size for path in folder.rglob("*") if path.is_file()}


class KitTest(unittest.TestCase):
    @classmethod
    def setUpClass(cls) -> None:
        cls.root = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        cls.data = cls.root / "data"
        synth = run(PROGRAM, "data", "synth", "--out", cls.data, "--train", "6", "--val", "3")
        packed = cls.pack(cls.root / "packed")
        assert synth.returncode == packed.returncode == 0, synth.stderr + packed.stderr
        cls.kit = (cls.root / "packed").rename(cls.root / "moved kit")
        # An interpreter without PyTorch, whatever this machine has.
        cls.python = cls.root / "bare-python"
        write_script(cls.python, f'exec "{sys.executable}" -S "$@"')

    @classmethod
    def pack(cls, out: Path, *options: str) -> subprocess.CompletedProcess[str]:
        return run(sys.executable, PACK, "--program", PROGRAM, "--data", cls.data, "--out", out, *options)

    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def before_the_program(self, script: str) -> None:
        """Gives this test a kit of its own, whose program first runs these lines of Bash."""
        self.kit = shutil.copytree(self.kit, self.folder / "kit")
        (self.kit / "bin/lode").rename(self.kit / "bin/real")
        write_script(self.kit / "bin/lode", f'{script}\nexec "$(dirname "$0")/real" "$@"')

    def command(self, *options: str) -> list[str | Path]:
        fixed = ["--device", "cpu", "--work", "small", "--python", self.python, "--out", self.folder / "out"]
        return [sys.executable, self.kit / "check", *fixed, *options]

    def report(self) -> dict[str, Any]:
        return json.loads((self.folder / "out/report.json").read_text())

    def check(self, code: int, *options: str, **variables: str) -> Steps:
        done = run(*self.command(*options), **variables)
        self.assertEqual(done.returncode, code, done.stdout + done.stderr)
        self.assertTrue(self.report()["finished"])
        return {step["name"]: step for step in self.report()["steps"]}

    def expect(self, step: dict[str, Any], status: str, reason: str = "") -> None:
        self.assertEqual(step["status"], status, step)
        self.assertIn(reason, step.get("reason", ""))

    def test_the_kit_has_its_libraries_but_no_glibc_and_no_links(self) -> None:
        self.assertFalse([path for path in self.kit.rglob("*") if path.is_symlink()])
        self.assertLessEqual(sum(files_in(self.kit).values()), 50 << 20)
        listing = run("ldd", self.kit / "bin/lode", LD_LIBRARY_PATH=str(self.kit / "lib")).stdout
        for line in (line for line in listing.splitlines() if "=>" in line):
            is_glibc = line.split(".")[0].strip() in {
                "libc",
                "libm",
                "libmvec",
                "libdl",
                "libpthread",
                "librt",
            }
            self.assertEqual(str(self.kit) in line, not is_glibc, line)

    def test_pack_fills_the_room_and_replaces_only_a_kit(self) -> None:
        out, scans = self.folder / "kit", files_in(self.kit / "data/training/velodyne")
        room = sum(files_in(self.kit).values()) - sum(scans.values()) // 3
        self.assertEqual(self.pack(out, "--mib", str(room / 2**20)).returncode, 0)
        self.assertTrue(room - 3 * max(scans.values()) < sum(files_in(out).values()) <= room)
        before = files_in(out)
        self.assertIn("fit beside the program", self.pack(out, "--mib", "1").stderr)
        self.assertEqual(files_in(out), before)
        self.assertIn("neither empty nor an earlier kit", self.pack(self.folder).stderr)

    def test_a_rehearsal_measures_all_that_a_cpu_can_do(self) -> None:
        before = files_in(self.kit)
        steps = self.check(0, "--minutes", "3", "--step-limit", "90")
        for name, step in steps.items():
            is_possible = not name.endswith(("bf16", "tf32")) and not name.startswith(
                ("pytorch", "sanitizer")
            )
            self.expect(step, "passed" if is_possible else "skipped")
            self.assertTrue(step["figures"] if is_possible else step["reason"], name)
        self.expect(steps["pytorch/centerpoint"], "skipped", "needs torch")
        self.assertGreater(steps["shipped-model/float32"]["figures"]["compared"], 0)
        self.assertTrue(steps["profile/voxel-rcnn/float32"]["figures"]["training"])
        self.assertEqual(len(self.report()["speeds"]), 3)
        for row in self.report()["speeds"]:
            timed = steps[f"train/{row['model']}/float32"]
            seconds = (
                timed["figures"]["timed_steps"]
                * timed["figures"]["frames_per_step"]
                / row["frames_per_second"]
            )
            self.assertTrue(0 < seconds < timed["seconds"] + 0.1, timed)
            self.assertGreater(row["ms_per_detection"], 0)
        self.assertEqual(list(files_in(self.folder / "out")), [self.folder / "out/report.json"])
        self.assertEqual(files_in(self.kit), before)

    def test_a_crash_a_hang_and_an_empty_answer_fail_and_stop_nothing(self) -> None:
        self.before_the_program(f"""case "$*" in
            selftest*bf16) sleep 100 ;;
            selftest*tf32) exit 0 ;;
            selftest*) echo "last words" >&2; kill -SEGV $$ ;;
            info*) cp "{self.folder}/out/report.json" "{self.folder}/early.json" ;;
            eval*) cp "{self.folder}/out/report.json" "{self.folder}/late.json" ;;
            esac""")
        steps = self.check(1, "--step-limit", "3", "--only", "machine", "selftest/*", "shipped-model/float32")
        self.expect(steps["selftest/float32"], "failed", "Segmentation fault")
        self.assertIn("last words", steps["selftest/float32"]["log"])
        self.expect(steps["selftest/bf16"], "failed", "killed after 3 s")
        self.expect(steps["selftest/tf32"], "failed", "does not say that all rows passed")
        self.expect(steps["shipped-model/float32"], "passed")
        reports = [json.loads((self.folder / name).read_text()) for name in ["early.json", "late.json"]]
        self.assertEqual(
            [(len(each["steps"]), each["finished"]) for each in reports], [(0, False), (4, False)]
        )

    def test_the_budget_holds(self) -> None:
        self.before_the_program("[[ $1 == selftest ]] && sleep 100")
        start = time.monotonic()
        steps = self.check(0, "--minutes", "0.06")
        self.assertLess(time.monotonic() - start, 6)
        for name in ["selftest/float32", "main-job/bf16", "lite/float32"]:
            self.expect(steps[name], "skipped", "out of time")

    def test_a_signal_ends_the_running_step_and_leaves_a_report(self) -> None:
        mark = self.folder / "pid"
        self.before_the_program(f'echo $$ > "{mark}.new"; mv "{mark}.new" "{mark}"; exec sleep 100')
        with subprocess.Popen(self.command(), stdout=subprocess.DEVNULL) as process:
            while not mark.exists() and process.poll() is None:
                time.sleep(0.1)
            process.send_signal(signal.SIGTERM)
        self.assertEqual(process.returncode, 1)
        self.expect(self.report()["steps"][0], "failed", "interrupted")
        self.assertFalse(Path("/proc", mark.read_text().strip()).exists())

    def test_wrong_boxes_and_other_bits_fail(self) -> None:
        self.before_the_program(f"""case "$*" in
            detect*cuda*) set -- "$@" --set data.intensity_scale=30 ;;
            train*) set -- "$@" --set train.seed=$$ ;;
            esac{AS_GPU}""")
        steps = self.check(1, "--device", "cuda", "--only", "shipped-model/bf16", "same-bits/bf16")
        self.expect(steps["shipped-model/bf16"], "failed", "match the CPU's")
        self.expect(steps["same-bits/bf16"], "failed", "different bits")

    def test_bf16_is_compared_with_the_seeds_of_float32(self) -> None:
        self.before_the_program(AS_GPU)
        step = self.check(0, "--only", "lite/*")["lite/bf16"]
        self.assertEqual(step["figures"]["mean_within_float32_spread"], {"car_ap": True, "final_loss": True})
        self.assertIn("--precision bf16", step["commands"][0])

    def test_the_sanitizer_passes_fails_or_cannot_watch(self) -> None:
        write_script(
            self.folder / "tools/compute-sanitizer",
            """case $2 in
            memcheck) echo "========= ERROR SUMMARY: 0 errors" ;;
            racecheck) echo "========= RACECHECK SUMMARY: 3 hazards displayed (2 errors, 1 warning)" ;;
            synccheck) echo "========= Error: Device not supported."; exit 1 ;;
            esac""",
        )
        path = f"{self.folder / 'tools'}:{os.environ['PATH']}"
        steps = self.check(1, "--device", "cuda", "--only", "sanitizer/*", PATH=path)
        self.expect(steps["sanitizer/memcheck"], "passed")
        self.expect(steps["sanitizer/racecheck"], "failed", "found 2 errors")
        self.expect(steps["sanitizer/synccheck"], "skipped", "Device not supported")

    def test_lode_gets_the_wheels_libraries_and_python_none_of_the_kits(self) -> None:
        site = self.folder / "site"
        wheels = [site / "nvidia/cu13/lib/libcublas.so.13", site / "nvidia/cudnn/lib/libcudnn.so.9"]
        for file in [*wheels, *(site / f"{name}.py" for name in ["numpy", "safetensors", "yaml"])]:
            file.parent.mkdir(parents=True, exist_ok=True)
            file.touch()
        (site / "torch.py").write_text("import os; raise SystemExit(f\"[{os.environ['LD_LIBRARY_PATH']}]\")")
        variables = {"PYTHONPATH": str(site), "LD_LIBRARY_PATH": "/own"}
        steps = self.check(1, "--only", "machine", "pytorch/centerpoint", **variables)
        self.assertEqual(steps["machine"]["figures"]["nvidia_libraries_on_path"][:2], list(map(str, wheels)))
        self.expect(steps["pytorch/centerpoint"], "failed", "[/own]")
        self.before_the_program('echo "$LD_LIBRARY_PATH"; exit')
        folders = run(sys.executable, self.kit / "lode", **variables).stdout.strip().split(":")
        self.assertEqual(folders[:4], [str(self.kit / "lib"), "/own", *(str(file.parent) for file in wheels)])


if __name__ == "__main__":
    unittest.main()
