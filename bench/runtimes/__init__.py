"""PointPillars' dense layers in OpenVINO and ONNX Runtime: the other sides of compare_with_runtimes.py."""

import os

# OpenVINO, NNCF and ONNX Runtime send telemetry by default, and start when they are imported. This runs
# before any module of the package. OpenVINO's older releases do not know its variable, but do heed CI.
os.environ.update(OPENVINO_TELEMETRY_OPTOUT="1", CI="true", NNCF_CI="1", ORT_DISABLE_TELEMETRY="1")
