"""ONNX Runtime's CPU provider, with its own quantiser for int8."""

import json
import logging
from functools import cache, partial
from pathlib import Path

import numpy as np
import onnx
import onnxruntime as ort
from onnx import TensorProto, helper, numpy_helper
from onnxruntime import quantization
from onnxruntime.capi.onnxruntime_pybind11_state import NotImplemented as NoKernel

from runtimes import common
from runtimes.common import CHANNELS_LAST, DEPTH_TO_SPACE, INPUT, OUTPUT, Array, Session, Way

SMALLER_TASKS = "dynamic blocks in its thread pool"
PRECISIONS = {"float": "float32", "uint8": "int8"}


def shape_of(end: onnx.ValueInfoProto) -> list[int]:
    return [axis.dim_value for axis in end.type.tensor_type.shape.dim]


def wrapped(model: onnx.ModelProto, first: onnx.NodeProto, last: onnx.NodeProto) -> onnx.ModelProto:
    """A copy with one more node at each end. It connects them, and drops the types of the inner values."""
    result = onnx.ModelProto()
    result.CopyFrom(model)
    inner = {INPUT: f"{INPUT}_{first.op_type}", OUTPUT: f"{OUTPUT}_{last.op_type}"}
    for node in result.graph.node:
        for names in [node.input, node.output]:
            names[:] = [inner.get(name, name) for name in names]
    first.input[:], first.output[:] = [INPUT], [inner[INPUT]]
    last.input[:], last.output[:] = [inner[OUTPUT]], [OUTPUT]
    result.graph.node.insert(0, first)
    result.graph.node.append(last)
    del result.graph.value_info[:]
    return result


def with_channels_last(model: onnx.ModelProto) -> onnx.ModelProto:
    transpose = partial(helper.make_node, "Transpose", [], [])
    result = wrapped(model, transpose(perm=[0, 3, 1, 2]), transpose(perm=[0, 2, 3, 1]))
    for end in [result.graph.input[0], result.graph.output[0]]:
        frames, channels, *cells = shape_of(end)
        end.CopyFrom(helper.make_tensor_value_info(end.name, TensorProto.FLOAT, [frames, *cells, channels]))
    return result


def in_bfloat16(model: onnx.ModelProto) -> onnx.ModelProto:
    cast = partial(helper.make_node, "Cast", [], [])
    result = wrapped(model, cast(to=TensorProto.BFLOAT16), cast(to=TensorProto.FLOAT))
    for constant in result.graph.initializer:
        values = numpy_helper.to_array(constant).astype(helper.tensor_dtype_to_np_dtype(TensorProto.BFLOAT16))
        constant.CopyFrom(numpy_helper.from_array(values, constant.name))
    return result


def spell_out_depth_to_space(graph: onnx.GraphProto) -> None:
    """Its int8 convolutions are channels last. DepthToSpace is not, and would cost two changes of layout."""
    shapes, nodes = {value.name: shape_of(value) for value in graph.value_info}, []
    for node in graph.node:
        if node.op_type != "DepthToSpace":
            nodes.append(node)
            continue
        (_, _, rows, columns), (_, channels, *cells) = shapes[node.input[0]], shapes[node.output[0]]
        factor = cells[0] // rows
        steps = [
            ("Transpose", [0, 2, 3, 1]),
            ("Reshape", [rows, columns, factor, factor * channels]),
            ("Transpose", [0, 2, 1, 3]),
            ("Reshape", [1, *cells, channels]),
            ("Transpose", [0, 3, 1, 2]),
        ]
        x = node.input[0]
        for index, (operation, axes) in enumerate(steps):
            y = node.output[0] if index == len(steps) - 1 else f"{node.name}_{index}"
            if operation == "Transpose":
                nodes.append(helper.make_node(operation, [x], [y], f"{y}_node", perm=axes))
            else:
                graph.initializer.append(numpy_helper.from_array(np.array(axes, np.int64), f"{y}_shape"))
                nodes.append(helper.make_node(operation, [x, f"{y}_shape"], [y], f"{y}_node"))
            x = y
    del graph.node[:]
    graph.node.extend(nodes)


def share_scales_at_concat(graph: onnx.GraphProto) -> None:
    """With the scale of the result on its inputs too, it copies them and need not round them again."""
    constants = {constant.name: constant for constant in graph.initializer}
    (concat,) = (node for node in graph.node if node.op_type == "Concat")
    (quantise,) = (node for node in graph.node if concat.output[0] in node.input)
    for dequantise in (node for node in graph.node if node.output[0] in concat.input):
        for own, shared in zip(dequantise.input[1:], quantise.input[1:], strict=True):
            constants[own].CopyFrom(numpy_helper.from_array(numpy_helper.to_array(constants[shared]), own))


def precisions_of(profile: Path) -> list[str]:
    """The type of each convolution's input, as it ran."""
    kernels = [event["args"] for event in json.loads(profile.read_text()) if event["cat"] == "Node"]
    types = [next(iter(each["input_type_shape"][0])) for each in kernels if "Conv" in each["op_name"]]
    return [PRECISIONS.get(name, name) for name in types]


class Calibration(quantization.CalibrationDataReader):
    def __init__(self, files: list[Path], shape: list[int]) -> None:
        self._inputs = ({INPUT: maps} for maps in common.pillar_maps(files, shape))

    def get_next(self) -> dict[str, Array] | None:
        return next(self._inputs, None)


class OnnxRuntime:
    def __init__(self, folder: Path, precision: str, threads: int, calibration: list[Path]) -> None:
        self._folder, self._precision, self._threads = folder, precision, threads
        self._calibration = calibration
        self._model = cache(self._make_model)
        self.version = ort.__version__
        self.tunings = [SMALLER_TASKS]

    def load(self, way: Way) -> Session:
        model = self._model(DEPTH_TO_SPACE in way)
        model = with_channels_last(model) if CHANNELS_LAST in way else model
        session = self._start(model, way)
        x, y = (np.zeros(shape_of(ends[0]), np.float32) for ends in [model.graph.input, model.graph.output])
        binding = session.io_binding()
        binding.bind_input(INPUT, "cpu", 0, np.float32, x.shape, x.ctypes.data)
        binding.bind_output(OUTPUT, "cpu", 0, np.float32, y.shape, y.ctypes.data)
        run = partial(session.run_with_iobinding, binding)
        run()  # The only run that is profiled.
        return Session(run, x, y, precisions_of(Path(session.end_profiling())))

    def _start(self, model: onnx.ModelProto, way: Way) -> ort.InferenceSession:
        options = ort.SessionOptions()
        options.graph_optimization_level = ort.GraphOptimizationLevel.ORT_ENABLE_ALL
        options.intra_op_num_threads = self._threads
        options.enable_profiling = True
        options.profile_file_prefix = str(self._folder / "profile")
        options.add_session_config_entry("session.intra_op.allow_spinning", "1")
        options.add_session_config_entry("session.set_denormal_as_zero", "1")
        if SMALLER_TASKS in way:
            options.add_session_config_entry("session.dynamic_block_base", "4")
        try:
            return ort.InferenceSession(model.SerializeToString(), options, ["CPUExecutionProvider"])
        except NoKernel as error:
            raise common.UnsupportedError(f"it refuses the graph with `{error}`") from error

    def _make_model(self, depth_to_space: bool) -> onnx.ModelProto:
        source = common.graph_file(self._folder, depth_to_space)
        model = onnx.load(source)
        if self._precision != "int8":
            return in_bfloat16(model) if self._precision == "bfloat16" else model
        quantised = source.with_suffix(".int8.onnx")
        spell_out_depth_to_space(model.graph)
        # It warns of a graph that it has not prepared, but this one has its shapes and folded norms already.
        logging.getLogger().setLevel(logging.ERROR)
        quantization.quantize_static(
            model,
            quantised,
            Calibration(self._calibration, shape_of(model.graph.input[0])),
            quant_format=quantization.QuantFormat.QDQ,
            per_channel=True,
            reduce_range=common.int8_sums_saturate(),
            activation_type=quantization.QuantType.QUInt8,
            weight_type=quantization.QuantType.QInt8,
        )
        model = onnx.load(quantised)
        share_scales_at_concat(model.graph)
        return model
