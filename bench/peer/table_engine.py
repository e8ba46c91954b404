"""Sparse convolution for a GPU without spconv: a table of neighbours, one gather and one matrix product.

A loop over the taps would do less arithmetic, but take 81 launches for a layer, and add with atomics.
"""

import itertools
from functools import cache, cached_property
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

NO_KEY = 1 << 62


@cache
def constant(values: tuple[Any, ...], device: torch.device) -> Tensor:
    """Cached, since each upload would make the host wait."""
    with torch.inference_mode(False):
        return torch.tensor(values, device=device)


class NeighbourTable:
    """For each output row and tap, the input row, or the number of input rows if there is none.

    Sites are int64 and sorted, and the output's are too.
    """

    def __init__(
        self,
        sites: Tensor,
        frames: int,
        grid: list[int],
        kernel: list[int],
        stride: list[int] | None,
        padding: list[int],
    ) -> None:
        self._device = sites.device
        taps = itertools.product(
            *(range(-pad, size - pad) for size, pad in zip(kernel, padding, strict=True))
        )
        self._offsets = constant(tuple((0, *tap) for tap in taps), sites.device)
        self._strided: Tensor | None = None
        if stride is None:
            self.sites, self.grid = sites, grid
            self.inputs = self._look_around(sites)
        else:
            axes = zip(grid, kernel, stride, padding, strict=True)
            self.grid = [(size + 2 * pad - width) // step + 1 for size, width, step, pad in axes]
            self.sites, self.inputs, self._strided = self._spread(sites, frames, stride)

    @cached_property
    def outputs(self) -> Tensor:
        """The table the other way round, for the input's gradient."""
        return self.inputs.flip(1) if self._strided is None else self._strided

    def _key_steps(self, border: int) -> Tensor:
        layers, rows, columns = (size + border for size in self.grid)
        return constant((layers * rows * columns, rows * columns, columns, 1), self._device)

    def _look_around(self, sites: Tensor) -> Tensor:
        # With a border, a neighbour off the grid has the key of no site.
        steps = self._key_steps(border=1)
        keys = (sites * steps).sum(1)
        wanted = keys[:, None] + (self._offsets * steps).sum(1)
        rows = torch.searchsorted(keys, wanted).clamp_(max=len(keys) - 1)
        return rows.masked_fill_(keys[rows] != wanted, len(keys))

    def _spread(self, sites: Tensor, frames: int, stride: list[int]) -> tuple[Tensor, Tensor, Tensor]:
        steps = self._key_steps(border=0)
        strides, limits = constant(((1, *stride), (frames, *self.grid)), self._device)
        shifted = sites[:, None] - self._offsets
        cells = shifted // strides
        is_site = ((cells * strides == shifted) & (cells >= 0) & (cells < limits)).all(2)
        keys = (cells * steps).sum(2).masked_fill_(~is_site, NO_KEY)
        # NO_KEY is always there and sorts last, so its rank is the number of output rows.
        distinct, ranks = functional.pad(keys.flatten(), (0, 1), value=NO_KEY).unique(return_inverse=True)
        outputs = ranks[:-1].view_as(keys)
        rows = torch.arange(len(sites), device=self._device)[:, None].expand_as(keys)
        inputs = keys.new_full([len(distinct), keys.shape[1]], len(sites)).scatter_(0, outputs, rows)
        return distinct[:-1, None] // steps % limits, inputs[:-1], outputs


def gathered(x: Tensor, table: Tensor) -> Tensor:
    return functional.pad(x, (0, 0, 0, 1)).index_select(0, table.flatten()).view(len(table), -1)


class TableProduct(torch.autograd.Function):
    """The backward pass gathers too, where autograd's own would scatter."""

    @staticmethod
    def forward(context: Any, x: Tensor, weight: Tensor, table: NeighbourTable) -> Tensor:
        columns = gathered(x, table.inputs)
        context.save_for_backward(columns, weight)
        context.table = table
        return columns @ weight.flatten(0, 1)

    @staticmethod
    def backward(context: Any, dy: Tensor) -> tuple[Tensor | None, Tensor, None]:
        columns, weight = context.saved_tensors
        dx = None
        if context.needs_input_grad[0]:
            dx = gathered(dy, context.table.outputs) @ weight.transpose(1, 2).flatten(0, 1)
        return dx, (columns.T @ dy).view_as(weight), None


class TableEngine:
    kernel_map = NeighbourTable

    def arrange(self, weight: Tensor) -> Tensor:
        return weight.flatten(0, 2)

    def convolve(self, x: Tensor, weight: Tensor, kernel_map: NeighbourTable) -> Tensor:
        if torch.is_autocast_enabled(x.device.type):  # Before the gather, which then moves half the bytes.
            narrow = torch.get_autocast_dtype(x.device.type)
            x, weight = x.to(narrow), weight.to(narrow)
        if not torch.is_grad_enabled():
            return gathered(x, kernel_map.inputs) @ weight.flatten(0, 1)
        return TableProduct.apply(x, weight, kernel_map)
