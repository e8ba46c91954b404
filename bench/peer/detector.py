"""A whole detector, for inference or for training."""

import ctypes
from pathlib import Path

import torch
from torch import Tensor

from peer import dense
from peer.anchor_head import AnchorHead
from peer.center_head import CenterHead
from peer.formulas import OneCycle
from peer.sparse_backbone import SparseBackbone, SparseOutput
from peer.sparse_engines import ENGINES
from peer.voxels import Voxeliser
from peer.weights import Weights

SCHEDULE_STEPS = 1000  # As on Lode's side.


class Network:
    def __init__(self, weights: Weights, engine: str, dense_path: str = dense.PLAIN) -> None:
        self.weights = weights
        self._voxelise = Voxeliser(weights.recipe, weights.training)
        self._sparse = SparseBackbone(weights, ENGINES[engine])
        self._bev = dense.BevBackbone(weights, dense_path)
        has_anchors = "anchors" in weights.recipe["model"]["head"]
        self.head = AnchorHead(weights, dense_path) if has_anchors else CenterHead(weights, dense_path)
        weights.require_all_used()

    def backbone(self, clouds: list[Tensor]) -> SparseOutput:
        columns, rows, layers = self._voxelise.cells.tolist()
        return self._sparse(*self._voxelise(clouds), len(clouds), [layers + 1, rows, columns])

    def maps(self, backbone: SparseOutput) -> list[Tensor]:
        """The head's outputs, with the class logits last."""
        return self.dense_part(backbone.seen_from_above())

    def dense_part(self, bev: Tensor) -> list[Tensor]:
        return self.head(self._bev(bev))

    def loss(self, batch: dict[str, Tensor]) -> Tensor:
        frames = range(len(batch) // 2)
        maps = self.maps(self.backbone([batch[f"points.{frame}"] for frame in frames]))
        return self.head.loss(maps, [batch[f"boxes.{frame}"] for frame in frames])


class Detector:
    def __init__(self, network: Network, suppression: Path) -> None:
        self.network = network
        self._suppress = ctypes.CDLL(str(suppression)).suppress
        self._suppress.restype = ctypes.c_int64
        self._suppress.argtypes = [
            ctypes.c_void_p,
            ctypes.c_int64,
            ctypes.c_float,
            ctypes.c_int64,
            ctypes.c_void_p,
        ]

    def decode(self, maps: list[Tensor]) -> Tensor:
        """Rows of a box, its label and its score."""
        settings = self.network.weights.recipe["decode"]
        found = self.network.head.candidates(maps, settings["max_boxes"], settings["min_score"])
        limit = settings.get("max_kept") or settings["max_boxes"]
        boxes, kept = found[:, :7].contiguous(), torch.empty(limit, dtype=torch.int64)
        count = self._suppress(boxes.data_ptr(), len(boxes), settings["nms_overlap"], limit, kept.data_ptr())
        return found[kept[:count]]

    def detect(self, cloud: Tensor) -> Tensor:
        return self.decode(self.network.maps(self.network.backbone([cloud])))


class Trainer:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._settings = network.weights.recipe["train"]
        self._parameters = list(network.weights.parameters.values())
        self._optimizer = torch.optim.AdamW(
            self._parameters,
            eps=float(self._settings["epsilon"]),
            weight_decay=self._settings["weight_decay"],
            fused=True,
        )
        self._steps_taken = 0

    def step(self, batch: dict[str, Tensor]) -> float:
        loss = self._network.loss(batch)
        loss.backward()
        torch.nn.utils.clip_grad_norm_(self._parameters, self._settings["max_gradient_norm"], foreach=True)
        rate, momentum = OneCycle(SCHEDULE_STEPS, self._settings["learning_rate"]).at(self._steps_taken)
        self._optimizer.param_groups[0].update(lr=rate, betas=(momentum, self._settings["beta2"]))
        self._optimizer.step()
        self._optimizer.zero_grad()
        self._steps_taken += 1
        return loss.item()
