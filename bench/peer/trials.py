"""Finds the peer's fastest correct way to run each part, by trying them on the model and a real scan."""

import contextlib
import io
import time
from collections.abc import Callable

import torch
from torch import Tensor

from peer import dense
from peer.detector import Network
from peer.sparse_engines import ENGINES
from peer.weights import ModelFile, Weights

REPEATS = 3
REFERENCE_ENGINE = "gather, matmul and index-add"  # The agreement row checks whichever wins against Lode.

Trial = Callable[[], Tensor]
Verdict = dict[str, str]


def choose(trials: dict[str, Trial], reference: str, bound: float) -> Verdict:
    """Each must give what the reference gives on one thread, within a relative L2 error, at every repeat."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    expected = trials[reference]()
    torch.set_num_threads(threads)

    seconds: dict[str, list[float]] = {name: [] for name in trials}
    faults: dict[str, str] = {}
    for _ in range(REPEATS):
        for name in [name for name in trials if name not in faults]:
            start = time.perf_counter()
            try:
                # spconv prints before it raises.
                with contextlib.redirect_stderr(io.StringIO()), contextlib.redirect_stdout(io.StringIO()):
                    result = trials[name]()
            except (AssertionError, RuntimeError) as error:
                faults[name] = f"fails ({str(error).splitlines()[0][:60]})"
                continue
            seconds[name].append(time.perf_counter() - start)
            if not (gap := float((result - expected).norm() / expected.norm())) < bound:
                faults[name] = f"is wrong by {gap:.1%} with {threads} threads"
    best = {name: min(times) for name, times in seconds.items() if name not in faults}
    reasons = [f"{name} {faults.get(name) or f'takes {1000 * best[name]:.0f} ms'}" for name in trials]
    return {"choice": min(best, key=best.__getitem__), "why": "; ".join(reasons)}


def choose_for_inference(model: ModelFile, cloud: Tensor) -> dict[str, Verdict]:
    def sparse_trial(engine: str) -> Trial:
        network = Network(Weights(model, training=False), ENGINES[engine])
        return lambda: network.backbone([cloud]).features

    def dense_trial(path: str) -> Trial:
        network = Network(Weights(model, training=False), ENGINES[REFERENCE_ENGINE], path)
        backbone = network.backbone([cloud])
        return lambda: network.maps(backbone)[-1]

    with torch.inference_mode():
        return {
            "sparse inference": choose(
                {name: sparse_trial(name) for name in ENGINES}, REFERENCE_ENGINE, 1e-4
            ),
            "dense inference": choose(
                {path: dense_trial(path) for path in [dense.PLAIN, dense.FUSED]}, dense.PLAIN, 1e-4
            ),
        }


def choose_for_training(model: ModelFile, cloud: Tensor) -> dict[str, Verdict]:
    def trial(network: Network, first_norm: str, forward: Callable[[], list[Tensor]]) -> Trial:
        """The first batch norm's gradient has passed through every layer, and always has one layout."""
        first = network.weights.parameters[f"{first_norm}.weight"]

        def run() -> Tensor:
            first.grad = None
            torch.stack([each.square().sum() for each in forward()]).sum().backward()
            return first.grad

        return run

    def sparse_trial(engine: str) -> Trial:
        network = Network(Weights(model, training=True), ENGINES[engine])
        return trial(network, "backbone_3d.conv_input.1", lambda: [network.backbone([cloud]).features])

    def dense_trial(path: str) -> Trial:
        network = Network(Weights(model, training=True), ENGINES[REFERENCE_ENGINE], path)
        return trial(network, "backbone_2d.blocks.0.2", lambda: network.dense_part(strips))

    # Two strips of the map stand for a batch, at an eighth of its cost.
    with torch.no_grad():
        reference = Network(Weights(model, training=False), ENGINES[REFERENCE_ENGINE])
        bev = reference.backbone([cloud]).seen_from_above()
        strips = torch.cat(bev[:, :, 76:124].chunk(2, 2)).requires_grad_()
    paths = [dense.PLAIN, dense.CHANNELS_FIRST, dense.MIXED]
    return {
        "sparse training": choose({name: sparse_trial(name) for name in ENGINES}, REFERENCE_ENGINE, 2e-2),
        "dense training": choose({path: dense_trial(path) for path in paths}, dense.CHANNELS_FIRST, 0.1),
    }
