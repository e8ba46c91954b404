"""OpenVINO's CPU device, with NNCF for int8."""

from functools import cache
from pathlib import Path

import openvino as ov

from runtimes import common
from runtimes.common import CHANNELS_LAST, DEPTH_TO_SPACE, Session, Way

OTHER_PINNING = "the opposite of its default thread pinning"
REST_IN_BFLOAT16 = "bfloat16 between the int8 layers"
PRECISIONS = {"f32": "float32", "bf16": "bfloat16", "f16": "float16", "u8": "int8", "i8": "int8"}


def with_channels_last(model: ov.Model) -> ov.Model:
    steps = ov.preprocess.PrePostProcessor(model.clone())
    for end in [steps.input(), steps.output()]:
        end.tensor().set_layout(ov.Layout("NHWC"))
        end.model().set_layout(ov.Layout("NCHW"))
    return steps.build()


def precisions_of(compiled: ov.CompiledModel) -> list[str]:
    """The hint is only a wish: on a processor without bfloat16, it silently gives float32."""
    layers = [node.get_rt_info() for node in compiled.get_runtime_model().get_ordered_ops()]
    kinds = {"Convolution", "Deconvolution", "FullyConnected", "MatMul"}
    types = [
        each["runtimePrecision"].astype(str) for each in layers if each["layerType"].astype(str) in kinds
    ]
    return [PRECISIONS.get(name, name) for name in types]


class OpenVino:
    def __init__(self, folder: Path, precision: str, threads: int, calibration: list[Path]) -> None:
        self._folder, self._precision, self._threads = folder, precision, threads
        self._calibration = calibration
        self._core = ov.Core()
        self._model = cache(self._make_model)
        self.version = ov.__version__.split("-")[0]
        self.tunings = [OTHER_PINNING]
        if precision == "int8" and "BF16" in self._core.get_property("CPU", "OPTIMIZATION_CAPABILITIES"):
            self.tunings.append(REST_IN_BFLOAT16)

    def load(self, way: Way) -> Session:
        model = self._model(DEPTH_TO_SPACE in way)
        compiled = self._compile(with_channels_last(model) if CHANNELS_LAST in way else model, way)
        request = compiled.create_infer_request()
        return Session(
            lambda: request.infer(share_outputs=True),
            request.get_input_tensor().data,
            request.get_output_tensor().data,
            precisions_of(compiled),
        )

    def _compile(self, model: ov.Model, way: Way) -> ov.CompiledModel:
        in_bfloat16 = self._precision == "bfloat16" or REST_IN_BFLOAT16 in way
        settings = {
            "PERFORMANCE_HINT": "LATENCY",
            "NUM_STREAMS": "1",
            "INFERENCE_NUM_THREADS": self._threads,
            "INFERENCE_PRECISION_HINT": "bf16" if in_bfloat16 else "f32",
        }
        compiled = self._core.compile_model(model, "CPU", settings)
        if compiled.get_property("INFERENCE_NUM_THREADS") < self._threads:
            # For latency it takes one thread of each core, which would leave it fewer than Lode has.
            settings["ENABLE_HYPER_THREADING"] = True
            compiled = self._core.compile_model(model, "CPU", settings)
        if OTHER_PINNING in way:
            settings["ENABLE_CPU_PINNING"] = not compiled.get_property("ENABLE_CPU_PINNING")
            compiled = self._core.compile_model(model, "CPU", settings)
        if (threads := compiled.get_property("INFERENCE_NUM_THREADS")) != self._threads:
            raise SystemExit(f"OpenVINO takes {threads} threads here, and not {self._threads}")
        return compiled

    def _make_model(self, depth_to_space: bool) -> ov.Model:
        model = self._core.read_model(common.graph_file(self._folder, depth_to_space))
        if self._precision != "int8":
            return model
        import nncf  # It takes seconds.

        fix = nncf.OverflowFix.ENABLE if common.int8_sums_saturate() else nncf.OverflowFix.DISABLE
        return nncf.quantize(
            model,
            nncf.Dataset(list(common.pillar_maps(self._calibration, list(model.input().shape)))),
            preset=nncf.QuantizationPreset.PERFORMANCE,
            target_device=nncf.TargetDevice.CPU,
            subset_size=len(self._calibration),
            advanced_parameters=nncf.AdvancedQuantizationParameters(overflow_fix=fix),
        )
