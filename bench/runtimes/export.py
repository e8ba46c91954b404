"""Writes the PyTorch twin's dense layers as ONNX graphs, and the pillars of scans as their inputs."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import torch
from onnx import TensorProto, helper, numpy_helper
from torch import Tensor

from peer.anchor_head import AnchorHead
from peer.dense import PLAIN, BevBackbone, Conv
from peer.kitti import read_scan
from peer.pillars import PillarEncoder
from peer.weights import ModelFile, Weights
from runtimes.common import INPUT, OUTPUT, graph_file, pillar_file

# The first with a Conv in bfloat16.
OPSET = 22


def parameters(conv: Conv) -> tuple[Tensor, Tensor]:
    assert conv.layer.bias is not None and conv.layer.normalise is None, "the batch norm is not folded"
    return conv.layer.weight, conv.layer.bias


class Graph:
    """Its one output holds the head's maps side by side, with the class logits last."""

    def __init__(self, bev: BevBackbone, head: AnchorHead, depth_to_space: bool) -> None:
        self._nodes: list[onnx.NodeProto] = []
        self._constants: list[TensorProto] = []
        x, upsampled = INPUT, []
        for layers, upsample in bev.levels:
            for conv in layers:
                x = self._convolve("Conv", x, *parameters(conv), strides=conv.stride, pads=conv.padding * 2)
                x = self._add("Relu", [x])
            upsampled.append(self._upsample(x, upsample, depth_to_space))
        # As one convolution, the head reads the wide map once, and not three times.
        weights, biases = zip(*map(parameters, head.layers), strict=True)
        self._convolve("Conv", self._add("Concat", upsampled, axis=1), torch.cat(weights), torch.cat(biases))
        self._nodes[-1].output[0] = OUTPUT

    def model(self, input_shape: list[int]) -> onnx.ModelProto:
        ends = [
            [helper.make_tensor_value_info(name, TensorProto.FLOAT, shape)]
            for name, shape in [(INPUT, input_shape), (OUTPUT, None)]
        ]
        graph = helper.make_graph(self._nodes, "dense layers", *ends, self._constants)
        model = helper.make_model_gen_version(graph, opset_imports=[helper.make_opsetid("", OPSET)])
        return onnx.shape_inference.infer_shapes(model, strict_mode=True)

    def _add(self, operation: str, inputs: list[str], **attributes: Any) -> str:
        name = f"{operation}_{len(self._nodes)}"
        self._nodes.append(helper.make_node(operation, inputs, [f"{name}_output"], name, **attributes))
        return f"{name}_output"

    def _convolve(self, operation: str, x: str, weight: Tensor, bias: Tensor, **attributes: Any) -> str:
        names = [f"{part}_{len(self._nodes)}" for part in ["weight", "bias"]]
        for name, tensor in zip(names, [weight, bias], strict=True):
            self._constants.append(numpy_helper.from_array(tensor.contiguous().numpy(), name))
        return self._add(operation, [x, *names], kernel_shape=list(weight.shape[2:]), **attributes)

    def _upsample(self, x: str, conv: Conv, depth_to_space: bool) -> str:
        """The kernel is as large as the stride, so a 1x1 convolution can give each cell's whole block."""
        (weight, bias), factor = parameters(conv), conv.stride[0]
        if factor > 1 and not depth_to_space:
            return self._add("Relu", [self._convolve("ConvTranspose", x, weight, bias, strides=conv.stride)])
        pointwise = weight.permute(2, 3, 1, 0).flatten(0, 2)[..., None, None]
        blocks = self._add("Relu", [self._convolve("Conv", x, pointwise, bias.repeat(factor**2))])
        return self._add("DepthToSpace", [blocks], blocksize=factor, mode="DCR") if factor > 1 else blocks


@torch.inference_mode()
def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path, help="a Lode model file of PointPillars")
    parser.add_argument("folder", type=Path, help="for the graphs and the pillars")
    parser.add_argument("scans", type=Path, nargs="+")
    options = parser.parse_args()
    weights = Weights(ModelFile.read(options.model), training=False)
    encoder, bev, head = PillarEncoder(weights), BevBackbone(weights, PLAIN), AnchorHead(weights, PLAIN)
    weights.require_all_used()
    for scan in options.scans:
        pillars = encoder([read_scan(scan)])
        rows, columns = pillars.sites[:, 2:].T.numpy()
        features = pillars.features.numpy()
        np.savez(pillar_file(options.folder, scan), features=features, rows=rows, columns=columns)
    for depth_to_space in [False, True]:
        model = Graph(bev, head, depth_to_space).model(list(pillars.seen_from_above().shape))
        onnx.save(model, graph_file(options.folder, depth_to_space))


if __name__ == "__main__":
    main()
