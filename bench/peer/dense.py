"""Convolutions on the bird's-eye map, in each of the ways that trials.py tries."""

from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

from peer.weights import Norm, Weights

PLAIN = "channels last"
FUSED = "channels last with packed weights and a fused ReLU"
CHANNELS_FIRST = "channels first"
MIXED = "channels last but for the weight gradient"
ONE = [1, 1]


class MixedConvolution(torch.autograd.Function):
    """With AVX2, oneDNN's weight gradient is several times as fast channels first, and the rest is slower."""

    @staticmethod
    def forward(context: Any, x: Tensor, weight: Tensor, bias: Tensor | None, geometry: list[Any]) -> Tensor:
        context.save_for_backward(x, weight)
        context.geometry = [None if bias is None else bias.shape, *geometry]
        return torch.convolution(x, weight, bias, *geometry)

    @staticmethod
    def backward(context: Any, dy: Tensor) -> tuple[Tensor, Tensor, Tensor | None, None]:
        operands, gradients = [dy, *context.saved_tensors], torch.ops.aten.convolution_backward
        dx = gradients(*operands, *context.geometry, [True, False, False])[0]
        wanted = [False, True, context.needs_input_grad[2]]
        _, dweight, dbias = gradients(*(each.contiguous() for each in operands), *context.geometry, wanted)
        return dx, dweight, dbias, None


class Conv:
    """A convolution that keeps the size, but for its stride. With a norm, a ReLU follows."""

    def __init__(
        self,
        weights: Weights,
        path: str,
        name: str,
        norm: Norm | None,
        stride: int = 1,
        transposed: bool = False,
    ) -> None:
        order = (2, 3, 0, 1) if transposed else (3, 2, 0, 1)
        self._format = torch.contiguous_format if path == CHANNELS_FIRST else torch.channels_last

        def arrange(weight: Tensor) -> Tensor:
            kernel = weight if weight.dim() == 4 else weight[None, None]  # Lode stores a 1x1 as a matrix.
            return kernel.permute(order).clone(memory_format=self._format)

        self.layer = weights.layer(name, norm, arrange)
        self.stride = [stride] * 2
        self.padding = [0 if transposed else self.layer.weight.shape[2] // 2] * 2
        self.has_relu = norm is not None
        self.is_transposed = transposed
        self._path = path
        self._packed: Tensor | None = None

    def __call__(self, x: Tensor) -> Tensor:
        if self._path == FUSED:
            return self._run_fused(x)
        operands = [x.contiguous(memory_format=self._format), self.layer.weight, self.layer.bias]
        if self._path == MIXED:
            geometry = [self.stride, self.padding, ONE, self.is_transposed, [0, 0], 1]
            y = MixedConvolution.apply(*operands, geometry)
        else:
            convolve = functional.conv_transpose2d if self.is_transposed else functional.conv2d
            y = convolve(*operands, self.stride, self.padding)
        if self.layer.normalise:
            y = self.layer.normalise(y)
        return y.relu_() if self.has_relu else y

    def _run_fused(self, x: Tensor) -> Tensor:
        """The operations that torch.compile turns a frozen convolution into."""
        onednn = torch.ops.mkldnn
        if self.is_transposed:
            pack, run = onednn._reorder_convolution_transpose_weight, onednn._convolution_transpose_pointwise
            geometry = [self.padding, [0, 0], self.stride, ONE, 1]
        else:
            pack, run = onednn._reorder_convolution_weight, onednn._convolution_pointwise
            geometry = [self.padding, self.stride, ONE, 1]
        if self._packed is None:
            self._packed = pack(self.layer.weight, *geometry, list(x.shape))
        return run(x, self._packed, self.layer.bias, *geometry, "relu" if self.has_relu else "none", [], "")


class BevBackbone:
    def __init__(self, weights: Weights, path: str) -> None:
        def conv(group: str, index: int, stride: int, transposed: bool = False) -> Conv:
            norm = weights.backbone_norm(f"backbone_2d.{group}.{index + 1}")
            return Conv(weights, path, f"backbone_2d.{group}.{index}", norm, stride, transposed)

        settings = weights.recipe["model"]["bev"]
        self.levels = []
        for level, depth in enumerate(settings["depths"]):
            strides = [settings["strides"][level]] + [1] * depth
            layers = [conv(f"blocks.{level}", 1 + 3 * i, stride) for i, stride in enumerate(strides)]
            self.levels.append((layers, conv(f"deblocks.{level}", 0, settings["upsample"][level], True)))

    def __call__(self, x: Tensor) -> Tensor:
        upsampled = []
        for layers, upsample in self.levels:
            for layer in layers:
                x = layer(x)
            upsampled.append(upsample(x))
        return upsampled[0] if len(upsampled) == 1 else torch.cat(upsampled, 1)
