"""A Lode model file, as the tensors and batch norms of a PyTorch network."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch
import yaml
from safetensors import safe_open
from torch import Tensor
from torch.nn import functional

Recipe = dict[str, Any]
Arrangement = Callable[[Tensor], Tensor]


@dataclass(frozen=True)
class ModelFile:
    recipe: Recipe
    tensors: dict[str, Tensor]

    @staticmethod
    def read(file: Path) -> "ModelFile":
        with safe_open(file, "pt") as content:
            tensors = {name: content.get_tensor(name) for name in content.keys()}  # noqa: SIM118
            return ModelFile(yaml.safe_load(content.metadata()["recipe"]), tensors)


@dataclass(frozen=True)
class Norm:
    name: str
    epsilon: float = 1e-5
    momentum: float = 0.1


@dataclass(frozen=True)
class Layer:
    weight: Tensor
    bias: Tensor | None
    # None if there is no batch norm, or if it is folded into the weight and the bias.
    normalise: Callable[[Tensor], Tensor] | None

    def on_rows(self, x: Tensor) -> Tensor:
        """For a weight of [out, in]."""
        y = functional.linear(x, self.weight, self.bias)
        return self.normalise(y) if self.normalise else y


class Weights:
    """For training it hands out parameters and batch norms. For inference it folds the norms away."""

    def __init__(
        self, model: ModelFile, training: bool, device: str = "cpu", folded_type: torch.dtype = torch.float32
    ) -> None:
        """Inference keeps its weights as `folded_type`, since autocast would convert them at every call."""
        self.recipe = model.recipe
        self._unused = {name: tensor.to(device) for name, tensor in model.tensors.items()}
        self.device = device
        self._folded_type = folded_type
        self.training = training
        self.norm_type = torch.float32
        self.parameters: dict[str, Tensor] = {}
        self._arrangements: dict[str, Arrangement] = {}

    def constant(self, values: Any) -> Tensor:
        return torch.tensor(values, dtype=torch.float32, device=self.device)

    def linear(self, name: str, norm: Norm | None) -> Layer:
        return self.layer(name, norm, lambda weight: weight.T.contiguous())

    def backbone_norm(self, name: str) -> Norm:
        return Norm(name, 1e-3, float(self.recipe["model"]["norm_momentum"]))

    def layer(self, name: str, norm: Norm | None, arrange: Arrangement) -> Layer:
        """`arrange` takes a weight from Lode's [kernel axes..., in, out] to the layout that it needs."""
        has_bias = f"{name}.bias" in self._unused
        if self.training:
            return Layer(
                self._parameter(f"{name}.weight", arrange),
                self._parameter(f"{name}.bias") if has_bias else None,
                self._batch_norm(norm) if norm else None,
            )
        weight = self._unused.pop(f"{name}.weight")
        bias = self._unused.pop(f"{name}.bias", weight.new_zeros(weight.shape[-1]))
        if norm:
            gain, shift, mean, variance = (
                self._unused.pop(f"{norm.name}.{part}")
                for part in ["weight", "bias", "running_mean", "running_var"]
            )
            scale = gain / (variance + norm.epsilon).sqrt()
            weight, bias = weight * scale, (bias - mean) * scale + shift
        return Layer(arrange(weight).to(self._folded_type), bias.to(self._folded_type), None)

    def require_all_used(self) -> None:
        if self._unused:
            raise ValueError(f"the peer's network has no place for {sorted(self._unused)}")

    def arranged(self, name: str, tensor: Tensor) -> Tensor:
        """A tensor in Lode's layout of that parameter, moved to the peer's."""
        return self._arrangements[name](tensor)

    def _parameter(self, name: str, arrange: Arrangement = torch.clone) -> Tensor:
        stored = self._unused.pop(name)
        self._arrangements[name] = arrange
        self.parameters[name] = arrange(stored).clone().requires_grad_()
        return self.parameters[name]

    def _batch_norm(self, norm: Norm) -> Callable[[Tensor], Tensor]:
        gain, shift = (self._parameter(f"{norm.name}.{part}") for part in ["weight", "bias"])
        mean, variance = (
            self._unused.pop(f"{norm.name}.running_{part}").to(self.norm_type, copy=True)
            for part in ["mean", "var"]
        )

        def normalise(x: Tensor) -> Tensor:
            # Rows in bf16 stay so: the norm then sums in float32 by itself.
            rows = x if self.norm_type == torch.float32 else x.to(self.norm_type)
            scale, offset = gain.to(self.norm_type), shift.to(self.norm_type)
            y = functional.batch_norm(rows, mean, variance, scale, offset, True, norm.momentum, norm.epsilon)
            return y.to(x.dtype)

        return normalise
