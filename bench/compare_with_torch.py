#!/usr/bin/env python3
"""Trains one small sparse-plus-dense network in Lode and in PyTorch, and compares the two.

    pip install torch numpy safetensors
    cmake --build build --target lode_torch_comparison
    bench/compare_with_torch.py

PyTorch has no sparse convolution, so its side convolves whole grids and masks them. The two sides exchange
safetensors files, which checks Lode's reader and writer too. Exits with 1 if a difference exceeds its bound.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import torch
from safetensors import safe_open
from safetensors.torch import load_file, save_file
from torch import Tensor, nn
from torch.nn import functional

from peer.formulas import OneCycle, difference, heatmap_focal_loss, sigmoid_focal_loss

STEPS = 10
CLASSES = 3
CODES = 4
CELLS = (2, 8, 24, 20)  # Batch, z, y, x.
BOUNDS = {torch.float64: 1e-10, torch.float32: 2e-4}
GROUPS = ["output", "gradients", "losses", "norms", "weights", "inference"]

Tensors = dict[str, Tensor]


def normalise_sites(norm: nn.Module, grid: Tensor, sites: Tensor) -> Tensor:
    """Batch norm and ReLU over the occupied cells alone."""
    rows = grid.movedim(1, -1)
    result = torch.zeros_like(rows)
    result[sites[:, 0]] = norm(rows[sites[:, 0]]).relu()
    return result.movedim(-1, 1)


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.stem = nn.Conv3d(4, 16, 3, padding=1, bias=False)
        self.stem_norm = nn.BatchNorm1d(16, eps=1e-3)
        self.down = nn.Conv3d(16, 32, 3, stride=2, padding=1, bias=False)
        self.down_norm = nn.BatchNorm1d(32, eps=1e-3)
        self.up = nn.ConvTranspose3d(32, 16, 3, stride=2, padding=1, output_padding=1)
        self.squeeze = nn.Conv3d(16, 12, 3, stride=2, padding=1)
        self.conv = nn.Conv2d(48, 40, 3, stride=2, padding=1, bias=False)
        self.conv_norm = nn.BatchNorm2d(40, eps=1e-3)
        self.deconv = nn.ConvTranspose2d(40, 24, 2, stride=2)
        self.layer_norm = nn.LayerNorm(24)
        self.head = nn.Linear(24, CLASSES + CODES)

    def forward(self, grid: Tensor, sites: Tensor) -> Tensor:
        reached = functional.max_pool3d(sites.float(), 3, stride=2, padding=1) > 0
        divided = functional.max_pool3d(sites.float(), 2) > 0
        fine = normalise_sites(self.stem_norm, self.stem(grid), sites)
        coarse = normalise_sites(self.down_norm, self.down(fine), reached)
        merged = (fine + self.up(coarse)).relu() * sites
        birds_eye = (self.squeeze(merged) * divided).transpose(1, 2).flatten(1, 2)
        upsampled = self.deconv(self.conv_norm(self.conv(birds_eye)).relu())
        return self.head(self.layer_norm(upsampled.movedim(1, -1)))


def in_lode_layout(tensors: Tensors, prefix: str) -> Tensors:
    """Lode's weights are [kernel axes..., in, out]."""
    result = {}
    for name, tensor in tensors.items():
        if name.endswith("num_batches_tracked"):
            continue
        if tensor.dim() > 1:
            channels = (0, 1) if name.startswith(("up.", "deconv.")) else (1, 0)
            tensor = tensor.permute(*range(2, tensor.dim()), *channels)
        result[prefix + name] = tensor.detach().clone(memory_format=torch.contiguous_format)
    return result


def random_batch(dtype: torch.dtype) -> Tensors:
    coordinates = (torch.rand(CELLS) < 0.06).nonzero()
    cells = (CELLS[0], CELLS[2] // 2, CELLS[3] // 2)
    return {
        "coordinates": coordinates[torch.randperm(len(coordinates))].contiguous(),
        "features": torch.randn(len(coordinates), 4).to(dtype),
        "heatmap": (torch.randn(*cells, CLASSES) - 0.5).clamp(0, 1).to(dtype),
        "codes": torch.randn(*cells, CODES).to(dtype),
        "labels": torch.randint(-1, CLASSES, cells, dtype=torch.int32),
    }


def loss_of(output: Tensor, batch: Tensors) -> Tensor:
    logits, codes = output.split([CLASSES, CODES], dim=-1)
    target = batch["heatmap"]
    labels = batch["labels"].long()
    terms = [
        heatmap_focal_loss(logits, target),
        sigmoid_focal_loss(logits, target),
        functional.binary_cross_entropy_with_logits(logits, target),
        functional.cross_entropy(logits.movedim(-1, 1), labels, ignore_index=-1, reduction="none"),
        functional.smooth_l1_loss(codes, batch["codes"], beta=0.5),
        functional.l1_loss(codes, batch["codes"]),
    ]
    return torch.stack([term.mean() for term in terms]).sum()


def train_in_torch(network: Network, batch: Tensors, optimizer_name: str) -> Tensors:
    places = tuple(batch["coordinates"].T)
    grid = batch["features"].new_zeros(*CELLS, 4).index_put(places, batch["features"]).movedim(-1, 1)
    sites = torch.zeros(CELLS, dtype=torch.bool).index_put(places, torch.tensor(True)).unsqueeze(1)
    optimizer = (
        torch.optim.AdamW(network.parameters(), eps=1e-6, weight_decay=0.05)
        if optimizer_name == "AdamW"
        else torch.optim.SGD(network.parameters(), weight_decay=0.05)
    )
    results, losses, norms = {}, [], []
    for step in range(STEPS):
        optimizer.zero_grad()
        output = network(grid, sites)
        losses.append(loss_of(output, batch))
        losses[-1].backward()
        if step == 0:
            results["output"] = output
            gradients = {name: p.grad for name, p in network.named_parameters() if p.grad is not None}
            results |= in_lode_layout(gradients, "gradients.")
        norms.append(nn.utils.clip_grad_norm_(network.parameters(), 1))
        rate, momentum = OneCycle(STEPS, peak_rate=0.01).at(step)
        optimizer.param_groups[0].update(lr=rate, momentum=momentum, betas=(momentum, 0.99))
        optimizer.step()
    results |= {"losses": torch.stack(losses), "norms": torch.stack(norms)}
    results |= in_lode_layout(network.state_dict(), "weights.")
    results["inference"] = network.eval()(grid, sites)
    return {name: tensor.detach() for name, tensor in results.items()}


def train_in_lode(driver: Path, given: Tensors, optimizer_name: str) -> Tensors:
    metadata = {"optimizer": optimizer_name, "note": 'Krähenbühl\n"\\'}
    with tempfile.TemporaryDirectory() as folder:
        given_path, results_path = Path(folder, "given.safetensors"), Path(folder, "results.safetensors")
        save_file(given, given_path, metadata)
        subprocess.run([driver, given_path, results_path], check=True)
        with safe_open(results_path, "pt") as file:
            if file.metadata() != metadata:
                sys.exit("the metadata did not survive Lode's reader and writer")
        return load_file(results_path)


def compare(driver: Path, dtype: torch.dtype, optimizer_name: str) -> list[float]:
    """The worst difference in each group of results."""
    torch.manual_seed(0)
    network = Network().to(dtype)
    batch = random_batch(dtype)
    ours = train_in_lode(driver, batch | in_lode_layout(network.state_dict(), "initial."), optimizer_name)
    theirs = train_in_torch(network, batch, optimizer_name)
    if ours.keys() != theirs.keys():
        sys.exit(f"only one side has {sorted(ours.keys() ^ theirs.keys())}")
    return [max(difference(ours[n], theirs[n]) for n in theirs if n.startswith(group)) for group in GROUPS]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    default = Path(__file__).resolve().parent.parent / "build/bench/lode_torch_comparison"
    parser.add_argument("--driver", type=Path, default=default, help="Lode's half of the comparison")
    driver = parser.parse_args().driver
    if not driver.is_file():
        parser.error(f"{driver} is missing. Run: cmake --build build --target lode_torch_comparison")

    print(f"Largest relative differences from PyTorch {torch.__version__}")
    print(f"{'':15}" + "".join(f"{group:>11}" for group in GROUPS))
    passed = True
    for dtype, bound in BOUNDS.items():
        for optimizer_name in ["AdamW", "SGD"]:
            errors = compare(driver, dtype, optimizer_name)
            label = f"{str(dtype).removeprefix('torch.')} {optimizer_name}"
            print(f"{label:15}" + "".join(f"{error:11.1e}" for error in errors))
            passed = passed and max(errors) <= bound
    print("All are within their bounds." if passed else "FAILED: a difference exceeds its bound.")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
