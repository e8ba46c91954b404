"""Making tensors."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lode import _core
from lode._core import Tensor


def tensor(
    values: ArrayLike, dtype: str | None = None, *, device: str = "cpu", requires_grad: bool = False
) -> Tensor:
    """A copy of the values.

    An array keeps its type, and Python's own numbers become float32, as networks have it.
    """
    is_array = isinstance(values, np.ndarray | np.generic)
    array = np.asarray(values, dtype or (None if is_array else np.float32), order="C")
    result = _core.tensor(array, str(array.dtype), device)
    return _core.as_leaf(result) if requires_grad else result


def from_dlpack(array: Any, *, device: str = "cpu", requires_grad: bool = False) -> Tensor:
    """A copy of another library's array. One that lies on a GPU passes through the host."""
    is_on_host = array.__dlpack_device__()[0] == 1
    values = np.from_dlpack(array) if is_on_host else np.from_dlpack(array, device="cpu")
    return tensor(values, device=device, requires_grad=requires_grad)
