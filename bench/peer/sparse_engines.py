"""Ways to run a sparse convolution on a CPU. All take their kernel maps from spconv's compiled code."""

import ctypes
from functools import cached_property
from typing import Any

import torch
from spconv.core import ConvAlgo
from spconv.core_cc.csrc.sparse.all import SpconvOps
from spconv.pytorch import cppcore, functional, ops
from torch import Tensor

from peer.sparse_backbone import Engine


class KernelMap:
    """Which input row meets which output row at each tap. Without a stride, it is a submanifold map."""

    def __init__(
        self,
        sites: Tensor,
        frames: int,
        grid: list[int],
        kernel: list[int],
        stride: list[int] | None,
        padding: list[int],
    ) -> None:
        ones, zeros = [1, 1, 1], [0, 0, 0]
        self.is_submanifold = stride is None
        self.grid = ops.get_conv_output_size(grid, kernel, stride or ones, padding, ones)
        self.sites, self.pairs, self.counts = ops.get_indice_pairs(
            sites, frames, grid, ConvAlgo.Native, kernel, stride or ones, padding, ones, zeros, stride is None
        )

    @cached_property
    def taps(self) -> list[tuple[int, Tensor, Tensor]]:
        """(tap, inputs, outputs), but for a submanifold's centre. index_add_ is only fast with int64."""
        counts = self.counts.tolist()
        if self.is_submanifold:  # spconv counts only the first half, which the second mirrors.
            half = counts[: len(counts) // 2]
            counts = [*half, 0, *reversed(half)]
        pairs = {tap: self.pairs[:, tap, :count].long() for tap, count in enumerate(counts) if count > 0}
        return [(tap, rows[0], rows[1]) for tap, rows in pairs.items()]


class Spconv:
    """spconv's own convolution, as released. It gathers and scatters in C++, and multiplies in PyTorch."""

    kernel_map = KernelMap

    def arrange(self, weight: Tensor) -> Tensor:
        return weight.permute(4, 0, 1, 2, 3).contiguous()

    def convolve(self, x: Tensor, weight: Tensor, kernel_map: KernelMap) -> Tensor:
        self._prepare()
        run = functional.indice_subm_conv if kernel_map.is_submanifold else functional.indice_conv
        return run(x, weight, kernel_map.pairs, kernel_map.counts, len(kernel_map.sites), ConvAlgo.Native)

    def _prepare(self) -> None:
        ops.SpconvOps, ops.get_current_stream = SpconvOps, cppcore.get_current_stream


class SerialScatter(SpconvOps):
    """The threads of spconv's scatter share their row pointers, so it is right only on one thread."""

    # PyTorch loads its OpenMP for the whole process, and spconv's calls end up there.
    _set_threads = ctypes.CDLL(None).omp_set_num_threads

    @classmethod
    def scatter_add_cpu(cls, *arguments: Any) -> None:
        threads = torch.get_num_threads()
        cls._set_threads(1)
        SpconvOps.scatter_add_cpu(*arguments)
        cls._set_threads(threads)


class RepairedSpconv(Spconv):
    """With a serial scatter, and a backward pass that does not ask for a CUDA stream."""

    def _prepare(self) -> None:
        ops.SpconvOps, ops.get_current_stream = SerialScatter, lambda: 0


class GatheredProducts(torch.autograd.Function):
    """The backward pass gathers again. Autograd's own would keep the gathered rows of every tap."""

    @staticmethod
    def forward(context: Any, x: Tensor, weight: Tensor, kernel_map: KernelMap) -> Tensor:
        context.save_for_backward(x, weight)
        context.kernel_map = kernel_map
        if kernel_map.is_submanifold:
            y = x @ weight[len(weight) // 2]
        else:
            y = x.new_zeros(len(kernel_map.sites), weight.shape[2])
        for tap, inputs, outputs in kernel_map.taps:
            y.index_add_(0, outputs, x.index_select(0, inputs) @ weight[tap])
        return y

    @staticmethod
    def backward(context: Any, dy: Tensor) -> tuple[Tensor | None, Tensor, None]:
        x, weight = context.saved_tensors
        needs_dx, centre = context.needs_input_grad[0], len(weight) // 2
        dy = dy.contiguous()
        dweight = torch.zeros_like(weight)
        if context.kernel_map.is_submanifold:
            dx = dy @ weight[centre].T
            torch.mm(x.T, dy, out=dweight[centre])
        else:
            dx = torch.zeros_like(x)
        for tap, inputs, outputs in context.kernel_map.taps:
            rows = dy.index_select(0, outputs)
            torch.mm(x.index_select(0, inputs).T, rows, out=dweight[tap])
            if needs_dx:
                dx.index_add_(0, inputs, rows @ weight[tap].T)
        return dx if needs_dx else None, dweight, None


class Gather:
    """index_select, a matrix product and index_add_ for each tap."""

    kernel_map = KernelMap

    def arrange(self, weight: Tensor) -> Tensor:
        return weight.flatten(0, 2)

    def convolve(self, x: Tensor, weight: Tensor, kernel_map: KernelMap) -> Tensor:
        return GatheredProducts.apply(x, weight, kernel_map)


ENGINES: dict[str, Engine] = {
    "spconv": Spconv(),
    "repaired spconv": RepairedSpconv(),
    "gather, matmul and index-add": Gather(),
}
