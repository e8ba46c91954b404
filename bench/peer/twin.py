"""Times a model in PyTorch alone, for gpu/check. Each line that it prints is JSON with further figures."""

import argparse
import itertools
import json
import time
from pathlib import Path
from typing import Any

import torch
from torch import Tensor

from peer.detector import Batch, Detector, Network, Trainer
from peer.kitti import read_boxes, read_scan
from peer.suppression import suppress_on_device
from peer.table_engine import TableEngine
from peer.weights import ModelFile, Weights


def answer(**figures: Any) -> None:
    print(json.dumps(figures), flush=True)


class Twin:
    def __init__(self, options: argparse.Namespace) -> None:
        self._options = options
        self._model = ModelFile.read(options.model)
        self._kind = torch.device(options.device).type
        self._in_bf16 = options.precision == "bf16"

    def _frames(self, split: str) -> list[str]:
        return (self._options.data / "ImageSets" / f"{split}.txt").read_text().split()

    def _scan(self, frame: str) -> Tensor:
        return read_scan(self._options.data / "training/velodyne" / f"{frame}.bin")

    def _network(self, training: bool, folded_type: torch.dtype = torch.float32) -> Network:
        weights = Weights(self._model, training, self._options.device, folded_type)
        return Network(weights, TableEngine(), on_device=True)

    def _now(self) -> float:
        if self._kind == "cuda":
            torch.cuda.synchronize(self._options.device)
        return time.perf_counter()

    def _batches(self) -> list[Batch]:
        recipe, frames = self._model.recipe, self._frames("train")
        size, classes = recipe["train"]["batch_size"], recipe["data"]["classes"]
        # Shuffled as in Lode, since the limit on voxels keeps those that are reached first.
        clouds = [
            scan[torch.randperm(len(scan))].to(self._options.device) for scan in map(self._scan, frames)
        ]
        boxes = [read_boxes(self._options.data / "training", frame, classes) for frame in frames]
        groups = ([(first + i) % len(frames) for i in range(size)] for first in range(0, len(frames), size))
        return [Batch([clouds[i] for i in group], [boxes[i] for i in group]) for group in groups]

    @torch.inference_mode()
    def reference_boxes(self) -> None:
        """In float32 and of any score, for the comparison with Lode's."""
        network, recipe = self._network(training=False), self._model.recipe
        network.weights.recipe = {**recipe, "decode": {**recipe["decode"], "min_score": 0}}
        detector = Detector(network, suppress_on_device)
        scans = {frame: self._scan(frame).to(self._options.device) for frame in self._options.compare}
        answer(boxes={frame: detector.detect(scan).tolist() for frame, scan in scans.items()})

    def train(self) -> None:
        network, batches = self._network(training=True), self._batches()
        trainer, settings = Trainer(network, self._in_bf16), self._model.recipe["train"]
        answer(parameters=sum(each.numel() for each in network.weights.parameters.values()))
        stream, per_step = itertools.cycle(batches), settings["micro_batches"]
        # The warm-up meets every batch, and so leaves all targets on the device.
        for _ in range(-(-len(batches) // per_step)):
            trainer.step(list(itertools.islice(stream, per_step)))
        losses: list[float] = []
        start = self._now()
        while not losses or time.perf_counter() - start < self._options.seconds:
            losses.append(trainer.step(list(itertools.islice(stream, per_step))))
        seconds, frames = self._now() - start, per_step * settings["batch_size"]
        answer(
            frames_per_second=len(losses) * frames / seconds,
            frames_per_step=frames,
            timed_steps=len(losses),
            last_loss=losses[-1],
        )

    @torch.inference_mode()
    def detect(self) -> None:
        network = self._network(False, torch.bfloat16 if self._in_bf16 else torch.float32)
        detector = Detector(network, suppress_on_device)
        scans = [self._scan(frame) for frame in self._frames("val")]

        def one_pass() -> int:
            with torch.autocast(self._kind, torch.bfloat16, self._in_bf16):
                return sum(len(detector.detect(scan.to(self._options.device)).cpu()) for scan in scans)

        boxes, count, start = one_pass(), 0, self._now()
        while not count or time.perf_counter() - start < self._options.seconds / 3:
            one_pass()
            count += len(scans)
        milliseconds = 1000 * (self._now() - start) / count
        answer(ms_per_detection=milliseconds, timed_scans=count, boxes_per_scan=boxes / len(scans))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path, help="a Lode model file, which gives the recipe and the weights")
    parser.add_argument("data", type=Path, help="a KITTI folder whose scans hold only the camera's view")
    parser.add_argument("--device", default="cuda")
    parser.add_argument("--precision", choices=["float32", "bf16"], default="bf16")
    parser.add_argument("--seconds", type=float, default=6, help="of timed training; detection gets a third")
    parser.add_argument("--compare", nargs="*", default=[], metavar="FRAME", help="print these frames' boxes")
    options = parser.parse_args()
    on_gpu = options.device != "cpu"
    if on_gpu and not torch.cuda.is_available():
        return answer(skipped=f"PyTorch {torch.__version__} can use no GPU here")
    if on_gpu and options.precision == "bf16" and torch.cuda.get_device_capability(options.device)[0] < 8:
        options.precision = "float32"
    answer(
        pytorch=torch.__version__,
        hardware=torch.cuda.get_device_name(options.device)
        if on_gpu
        else f"{torch.get_num_threads()} threads",
        precision=options.precision,
    )
    twin = Twin(options)
    torch.backends.cudnn.allow_tf32 = False
    twin.reference_boxes()
    torch.backends.cudnn.allow_tf32 = torch.backends.cudnn.benchmark = True
    twin.train()
    twin.detect()


if __name__ == "__main__":
    main()
