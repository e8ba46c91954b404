"""A whole detector, for inference or for training."""

from collections.abc import Callable
from dataclasses import dataclass

import torch
from torch import Tensor

from peer import dense
from peer.anchor_head import AnchorHead
from peer.center_head import CenterHead
from peer.device_voxels import DeviceVoxeliser
from peer.formulas import OneCycle
from peer.pillars import PillarEncoder
from peer.roi_head import RoiHead
from peer.sparse_backbone import Engine, SparseBackbone, SparseOutput
from peer.suppression import Suppression, select, suppress_on_device
from peer.voxels import Voxeliser
from peer.weights import Weights

SCHEDULE_STEPS = 1000  # As on Lode's side.


@dataclass
class Batch:
    clouds: list[Tensor]
    # On the host: rows of a box and its label.
    boxes: list[Tensor]
    # The head's targets, once the batch has been used.
    targets: list[Tensor] | None = None


def voxel_encoder(
    weights: Weights, engine: Engine, on_device: bool
) -> Callable[[list[Tensor]], SparseOutput]:
    voxelise = (
        DeviceVoxeliser(weights, "voxels") if on_device else Voxeliser(weights.recipe, weights.training)
    )
    columns, rows, layers = voxelise.cells.tolist()
    backbone = SparseBackbone(weights, engine)
    return lambda clouds: backbone(*voxelise(clouds), len(clouds), [layers + 1, rows, columns])


class Network:
    """With `on_device` it voxelises in PyTorch, and not in NumPy."""

    def __init__(
        self, weights: Weights, engine: Engine, dense_path: str = dense.PLAIN, on_device: bool = False
    ) -> None:
        self.weights = weights
        model = weights.recipe["model"]
        self.backbone = (
            PillarEncoder(weights) if "pillars" in model else voxel_encoder(weights, engine, on_device)
        )
        self._bev = dense.BevBackbone(weights, dense_path)
        has_anchors = "anchors" in model["head"]
        self.head = AnchorHead(weights, dense_path) if has_anchors else CenterHead(weights, dense_path)
        self.second_stage = RoiHead(weights) if "second_stage" in model else None
        weights.require_all_used()

    def maps(self, backbone: SparseOutput) -> list[Tensor]:
        """The head's outputs, with the class logits last."""
        return self.dense_part(backbone.seen_from_above())

    def dense_part(self, bev: Tensor) -> list[Tensor]:
        return self.head(self._bev(bev))

    @torch.no_grad()
    def proposals(self, maps: list[Tensor], frame: int) -> Tensor:
        settings = self.weights.recipe["model"]["proposals"]
        settings = settings["training" if self.weights.training else "inference"]
        own = [each[frame : frame + 1] for each in maps]
        found = self.head.candidates(own, settings["max_boxes"], settings["min_score"])
        return select(found, settings, suppress_on_device)

    def loss(self, batch: Batch) -> Tensor:
        backbone = self.backbone(batch.clouds)
        maps = self.maps(backbone)
        if batch.targets is None:
            targets = self.head.targets(maps[-1].shape, batch.boxes)
            batch.targets = [each.to(self.weights.device) for each in targets]
        loss = self.head.loss(maps, batch.targets)
        if self.second_stage:
            proposals = [self.proposals(maps, frame) for frame in range(backbone.frames)]
            loss = loss + self.second_stage.loss(backbone.levels, proposals, batch.boxes)
        return loss


class Detector:
    def __init__(self, network: Network, suppress: Suppression) -> None:
        self.network = network
        self._suppress = suppress

    def decode(self, backbone: SparseOutput, maps: list[Tensor]) -> Tensor:
        """Rows of a box, its label and its score."""
        network, settings = self.network, self.network.weights.recipe["decode"]
        if network.second_stage:
            found = network.second_stage.candidates(backbone.levels, network.proposals(maps, 0), settings)
        else:
            found = network.head.candidates(maps, settings["max_boxes"], settings["min_score"])
        return select(found, settings, self._suppress)

    def detect(self, cloud: Tensor) -> Tensor:
        backbone = self.network.backbone([cloud])
        return self.decode(backbone, self.network.maps(backbone))


class Trainer:
    def __init__(self, network: Network, in_bf16: bool = False) -> None:
        self._network = network
        self._autocast = torch.autocast(torch.device(network.weights.device).type, torch.bfloat16, in_bf16)
        self._settings = network.weights.recipe["train"]
        self._parameters = list(network.weights.parameters.values())
        self._optimizer = torch.optim.AdamW(
            self._parameters,
            eps=float(self._settings["epsilon"]),
            weight_decay=self._settings["weight_decay"],
            fused=True,
        )
        self._steps_taken = 0

    def step(self, micro_batches: list[Batch]) -> float:
        losses = []
        for batch in micro_batches:
            with self._autocast:
                loss = self._network.loss(batch) / len(micro_batches)
            loss.backward()
            losses.append(loss.detach())
        torch.nn.utils.clip_grad_norm_(self._parameters, self._settings["max_gradient_norm"], foreach=True)
        rate, momentum = OneCycle(SCHEDULE_STEPS, float(self._settings["learning_rate"])).at(
            self._steps_taken
        )
        self._optimizer.param_groups[0].update(lr=rate, betas=(momentum, self._settings["beta2"]))
        self._optimizer.step()
        self._optimizer.zero_grad()
        self._steps_taken += 1
        return torch.stack(losses).sum().item()
