"""The peer's side of compare_with_peer.py. It answers the requests of lode_side/main.cpp, and a few more."""

import argparse
import json
import sys
import time
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

import torch
from safetensors.torch import load_file

from peer import agreement, trials
from peer.detector import Batch, Detector, Network, Trainer
from peer.kitti import read_scan
from peer.sparse_engines import ENGINES
from peer.suppression import CompiledSuppression
from peer.weights import ModelFile, Weights

Answer = dict[str, Any]


def read_batch(path: str) -> Batch:
    tensors = load_file(path)
    frames = range(len(tensors) // 2)
    return Batch([tensors[f"points.{i}"] for i in frames], [tensors[f"boxes.{i}"] for i in frames])


@torch.inference_mode()
def timed_inference(job: Callable[[], object]) -> Answer:
    start = time.perf_counter()
    job()
    return {"seconds": time.perf_counter() - start}


class Worker:
    """Each public method is a request."""

    def __init__(self, options: argparse.Namespace) -> None:
        self._options = options

    def _weights(self, training: bool) -> Weights:
        weights = Weights(ModelFile.read(self._options.model), training)
        for override in self._options.overrides:
            path, value = override.split("=")
            *groups, key = path.split(".")
            section = weights.recipe
            for group in groups:
                section = section[group]
            section[key] = json.loads(value)
        return weights

    def _training_network(self, norm_type: torch.dtype = torch.float32) -> Network:
        weights, choices = self._weights(training=True), self._options.choices
        weights.norm_type = norm_type
        return Network(weights, ENGINES[choices["sparse training"]], choices["dense training"])

    @cached_property
    def _detector(self) -> Detector:
        choices = self._options.choices
        network = Network(
            self._weights(training=False), ENGINES[choices["sparse inference"]], choices["dense inference"]
        )
        return Detector(network, CompiledSuppression(self._options.suppression))

    @cached_property
    def _trainer(self) -> Trainer:
        return Trainer(self._training_network())

    def threads(self, count: str) -> Answer:
        torch.set_num_threads(int(count))
        return {}

    def choose(self, job: str, scan: str) -> Answer:
        choose = trials.choose_for_training if job == "training" else trials.choose_for_inference
        return choose(ModelFile.read(self._options.model), read_scan(scan))

    def backbone(self, scan: str) -> Answer:
        network, cloud = self._detector.network, read_scan(scan)
        return timed_inference(lambda: network.backbone([cloud]))

    def detect(self, scan: str) -> Answer:
        detector, cloud = self._detector, read_scan(scan)
        return timed_inference(lambda: detector.detect(cloud))

    def step(self, batch_file: str) -> Answer:
        trainer, batch = self._trainer, read_batch(batch_file)
        start = time.perf_counter()
        loss = trainer.step([batch])
        return {"seconds": time.perf_counter() - start, "loss": loss}

    def compare_outputs(self, scan: str, lode_file: str) -> Answer:
        with torch.inference_mode():
            return agreement.compare_outputs(self._detector, read_scan(scan), load_file(lode_file))

    def compare_gradients(self, batch_file: str, lode_file: str) -> Answer:
        # In float32, PyTorch's sums over a large map can put the gradient several per cent off.
        network = self._training_network(norm_type=torch.float64)
        return agreement.compare_gradients(network, read_batch(batch_file), load_file(lode_file))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suppression", type=Path, help="the library built from suppression.cpp")
    parser.add_argument("choices", type=json.loads, help="the winners of trials.py, as JSON")
    parser.add_argument("model", type=Path, help="a Lode model file")
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE")
    worker = Worker(parser.parse_args())
    answers, sys.stdout = sys.stdout, sys.stderr
    for line in sys.stdin:
        job, *arguments = line.rstrip("\n").split("\t")
        print(json.dumps(getattr(worker, job)(*arguments)), file=answers, flush=True)


if __name__ == "__main__":
    main()
