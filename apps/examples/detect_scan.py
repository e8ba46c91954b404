#!/usr/bin/env python3
"""Prints the boxes that a trained model finds in a scan of KITTI's form, through the C API and ctypes."""

import argparse
import ctypes
import os
import sys
from ctypes import POINTER, byref, c_char_p, c_int32, c_size_t, c_void_p

import numpy as np
from numpy.typing import ArrayLike, NDArray

# lode_box of <lode/detection/c_api.h>.
BOX = np.dtype(
    [
        ("centre", np.float32, 3),
        ("size", np.float32, 3),
        ("yaw", np.float32),
        ("velocity", np.float32, 2),
        ("score", np.float32),
        ("label", np.int32),
    ]
)
RESULT = POINTER(c_void_p)
# For each function, the type of its result and those of its arguments.
SIGNATURES = {
    "lode_error_message": (c_char_p, [c_void_p]),
    "lode_error_free": (None, [c_void_p]),
    "lode_model_load": (c_void_p, [c_char_p, c_char_p, c_void_p, RESULT]),
    "lode_model_free": (None, [c_void_p]),
    "lode_class_name": (c_char_p, [c_void_p, c_int32]),
    "lode_detect": (c_void_p, [c_void_p, c_void_p, c_size_t, c_size_t, c_void_p, RESULT, POINTER(c_size_t)]),
    "lode_boxes_free": (None, [c_void_p]),
}


class Model:
    """A trained model, for use in a `with` statement."""

    def __init__(self, file: str, library: str, device: str = "cpu") -> None:
        self._lode = ctypes.CDLL(library)
        for name, (result, arguments) in SIGNATURES.items():
            function = getattr(self._lode, name)
            function.restype, function.argtypes = result, arguments
        self._model = c_void_p()
        self._check(self._lode.lode_model_load(os.fsencode(file), device.encode(), None, byref(self._model)))

    def __enter__(self) -> "Model":
        return self

    def __exit__(self, *_: object) -> None:
        self._lode.lode_model_free(self._model)
        self._model = c_void_p()

    def class_name(self, label: int) -> str:
        return self._lode.lode_class_name(self._model, label).decode()

    def detect(self, points: ArrayLike) -> NDArray[np.void]:
        """Takes a row of x, y, z and intensity for each point, and gives an array of BOX."""
        rows = np.ascontiguousarray(points, dtype=np.float32)
        count, columns = rows.shape
        boxes, found = c_void_p(), c_size_t()
        self._check(
            self._lode.lode_detect(
                self._model, rows.ctypes.data, count, columns, None, byref(boxes), byref(found)
            )
        )
        copied = ctypes.string_at(boxes, found.value * BOX.itemsize)
        self._lode.lode_boxes_free(boxes)
        return np.frombuffer(bytearray(copied), BOX)

    def _check(self, error: int | None) -> None:
        if error is not None:
            message = self._lode.lode_error_message(error).decode(errors="replace")
            self._lode.lode_error_free(error)
            raise RuntimeError(message)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", help="a .safetensors file")
    parser.add_argument("scan", help="a .bin file")
    parser.add_argument("--library", default="liblode.so.1", help="its path, unless it is installed")
    options = parser.parse_args()
    try:
        with Model(options.model, options.library) as model:
            for box in model.detect(np.fromfile(options.scan, np.float32).reshape(-1, 4)):
                centre, size = (" ".join(f"{value:.3f}" for value in box[key]) for key in ("centre", "size"))
                name = model.class_name(box["label"])
                print(f"{name} {box['score']:.4f} at {centre} size {size} yaw {box['yaw']:.3f}")
    except (OSError, RuntimeError, ValueError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
