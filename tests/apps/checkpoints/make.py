#!/usr/bin/env python3
"""Writes the checkpoints in this folder with PyTorch, and the boxes that PyTorch finds with them.

It needs torch, spconv and pyyaml, and a built `lode`, which resolves the recipes. With --published SCAN it
writes nothing here: it imports full-size models with random weights, and compares their boxes on that scan.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import torch
import yaml
from reference.detector import Detector
from reference.part_a2 import PartA2
from reference.point_rcnn import PointRcnn
from reference.pv_rcnn_plus import PvRcnnPlus
from reference.virconv import VirConv
from torch import nn

HERE = Path(__file__).resolve().parent
# From the installed spconv's (out, z, y, x, in).
SPCONV_1, SPCONV_2_0, SPCONV_2_2 = (1, 2, 3, 4, 0), (1, 2, 3, 0, 4), (0, 1, 2, 3, 4)
# For each model: whether its container is a zip, and the layout of its sparse convolutions.
FORMS = {
    "second": (False, SPCONV_1),
    "pointpillars": (False, None),
    "centerpoint": (True, SPCONV_2_2),
    "voxel-rcnn": (False, SPCONV_2_2),
    "casa": (False, SPCONV_2_0),
    "pv-rcnn": (False, SPCONV_1),
    "pv-rcnn++": (False, SPCONV_2_2),
    "part-a2": (False, SPCONV_1),
    "pointrcnn": (False, None),
    "transfusion-l": (True, SPCONV_2_2),
}
# By the type of the second stage.
DETECTORS = {"virconv": VirConv, "pv-rcnn++": PvRcnnPlus, "part-a2": PartA2, "pointrcnn": PointRcnn}
COMPARED = ["second", "pointpillars", "centerpoint", "voxel-rcnn", "casa", "pv-rcnn"]
CAMERA_FORMS = {"virconv-l": (False, SPCONV_2_2), "virconv-t": (False, SPCONV_1)}
# The camera of reference/virconv.py.
CALIBRATION = """P2: 300.37 0 620.21 0 0 300.37 190.43 0 0 0 1 0
R0_rect: 1 0 0 0 1 0 0 0 1
Tr_velo_to_cam: 0 -1 0 0 0 0 -1 0 1 0 0 1
"""


def lode(program, *arguments):
    return subprocess.run([program, *arguments], check=True, stdout=subprocess.PIPE, text=True).stdout


def clustered_scan():
    """Some clusters are dense enough to overfill a voxel, and some reach out of the range."""
    torch.manual_seed(0)
    centres = torch.rand(30, 1, 3) * torch.tensor([12.8, 9.6, 2]) - torch.tensor([0, 4.8, 2])
    places = centres + torch.randn(30, 16, 3) * torch.linspace(0.03, 0.7, 30)[:, None, None]
    return torch.column_stack([places.flatten(0, 1), torch.rand(480)])


def write_camera_files(points):
    """Returns the rows of the stored file, with the scan's own points unrounded."""
    measured = torch.column_stack(
        [points * torch.tensor([1, 1, 1, 10]), torch.zeros(480, 3), 2 * torch.ones(480)]
    )
    places, colours = points[:, :3] + 0.2 * torch.randn(480, 3), 3 * torch.randint(86, (480, 3))
    virtual = torch.column_stack([places, torch.zeros(480), colours / 3, torch.ones(480)]).half()
    for name in ["calib", "velodyne_depth"]:
        (HERE / "camera" / name).mkdir(parents=True, exist_ok=True)
    (HERE / "camera/calib/scan.txt").write_text(CALIBRATION)
    np.save(HERE / "camera/velodyne_depth/scan.npy", torch.cat([measured.half(), virtual]).numpy())
    return torch.cat([measured, virtual.float()])


@torch.no_grad()
def random_detector(recipe, points):
    """Its batch norms take their statistics from the scan, so that no layer's signal dies or explodes."""
    torch.manual_seed(0)
    detector = DETECTORS.get(recipe["model"].get("second_stage", {}).get("type"), Detector)(recipe)
    for module in detector.modules():
        if isinstance(module, nn.BatchNorm1d | nn.BatchNorm2d):
            module.weight.uniform_(0.5, 1.5)
            module.bias.uniform_(-0.2, 0.5)
            module.momentum = None
    detector(points)
    # These heads see one RoI at a time, or mostly empty ones, and so too little spread.
    for name, buffer in detector.roi_head.named_buffers() if isinstance(detector, PartA2 | PointRcnn) else []:
        if name.endswith("running_var"):
            buffer += 0.1 if isinstance(detector, PointRcnn) else 0.005
    for name, parameter in detector.named_parameters():
        if (
            "conv_box" in name
            or "box_layers.6" in name
            or name.startswith(("roi_head.reg_pred", "roi_head.reg_layers.7", "roi_head.reg_layers.0.7"))
        ):
            parameter *= 0.3
        elif name.endswith(("cls_layers.0.7.bias", "in_proj_bias", "out_proj.bias")):
            parameter.uniform_(0.5, 1)
    return detector.eval()


def save_checkpoint(detector, path, is_zip, sparse_axes):
    def as_stored(name, tensor):
        if ".d2_conv" in name and tensor.dim() == 4:
            return as_stored("", tensor[:, None]).squeeze(sparse_axes.index(1))
        return tensor.permute(sparse_axes).contiguous() if tensor.dim() == 5 else tensor

    state = {name: as_stored(name, tensor) for name, tensor in detector.state_dict().items()}
    content = {
        "epoch": 80,
        "it": 9280,
        "model_state": state,
        "optimizer_state": None,
        "version": "pcdet+0.6.0",
    }
    torch.save(content, path, _use_new_zipfile_serialization=is_zip)


class MakesFolder:
    def __reduce__(self):
        return os.mkdir, ("made-by-a-pickle",)


def write_containers():
    """Tensors whose values can be told without PyTorch, beside all that a training checkpoint holds."""
    numbers = torch.arange(24.0)
    extremes = torch.tensor([-1.5, 0, 2**-24, 2**-14, 49152, math.inf])
    state = nn.Module().state_dict()
    state |= {
        "plain": numbers.view(2, 3, 4),
        "view": numbers.view(4, 6)[1:3, 1::2].T,
        "repeated": numbers[5].expand(3),
        "vast": numbers[5].expand(2**30, 2**30),
        "scalar": torch.tensor(7.0),
        "empty": torch.zeros(0, 3),
        "parameter": nn.Parameter(torch.tensor([1.0, 2])),
        "count": torch.tensor(3),
    }
    state |= {name: extremes.to(getattr(torch, name)) for name in ["float16", "bfloat16", "float64"]}
    moments = {"step": torch.ones(3, dtype=torch.int16), "mask": torch.ones(5, dtype=torch.bool)}
    optimizer = {"state": {2**40: moments}, "param_groups": [{"lr": np.float64(0.003), "betas": (0.9, 0.99)}]}
    content = {"epoch": -1, "hook": MakesFolder(), "optimizer_state": optimizer, "model_state": state}
    for name, is_zip, protocol in [("legacy", False, 2), ("legacy-protocol-4", False, 4), ("zip", True, 2)]:
        torch.save(
            content, HERE / f"{name}.pth", pickle_protocol=protocol, _use_new_zipfile_serialization=is_zip
        )
    with zipfile.ZipFile(HERE / "zip.pth") as old, zipfile.ZipFile(HERE / "zip-deflated.pth", "w") as new:
        for name in old.namelist():
            new.writestr(zipfile.ZipInfo(name), old.read(name), zipfile.ZIP_DEFLATED)
    with zipfile.ZipFile(HERE / "zip-bomb.pth", "w") as new:
        new.writestr(zipfile.ZipInfo("bomb/data.pkl"), bytes(1 << 20), zipfile.ZIP_DEFLATED)
    torch.save(nn.Linear(1, 1), HERE / "whole-model.pth")
    torch.serialization.set_crc32_options(False)
    torch.save(state, HERE / "zip-bare-unchecked.pth", pickle_protocol=5)


def write_fixtures(program):
    scan = clustered_scan()
    scan.numpy().tofile(HERE / "scan.bin")
    with_virtual = write_camera_files(scan)
    for model, form in (FORMS | CAMERA_FORMS).items():
        points = with_virtual if model in CAMERA_FORMS else scan
        detector = random_detector(yaml.safe_load(lode(program, "info", HERE / f"{model}.yaml")), points)
        save_checkpoint(detector, HERE / f"{model}.pth", *form)
        with torch.no_grad():
            np.savetxt(
                HERE / f"{model}.txt",
                detector(points),
                "%.5f",
                header="x y z length width height yaw label score",
            )
    write_containers()


def share_alike(what, ours, theirs):
    """Of both sides' boxes, within 0.005 in every number. Sizes above a metre count by their ratio."""
    gaps = ours.view(-1, 1, 9) - theirs
    gaps[..., 3:6] /= theirs[:, 3:6].clamp(min=1)
    gaps[..., 6] = (gaps[..., 6] + math.pi) % math.tau - math.pi
    alike = int((gaps.abs().amax(2) < 0.005).any(0).sum())
    print(f"{what}: {len(theirs)} against {len(ours)}, {alike} alike", flush=True)
    return 2 * alike / (len(ours) + len(theirs))


@torch.no_grad()
def compare_published(program, model, scan, folder):
    recipe = yaml.safe_load(lode(program, "info", model))
    points = torch.from_numpy(np.fromfile(scan, np.float32)).view(-1, 4)
    detector, imported = random_detector(recipe, points), folder / "model.safetensors"
    save_checkpoint(detector, folder / "checkpoint.pth", *FORMS[model])
    lode(program, "import", folder / "checkpoint.pth", "--model", model, "--out", imported)

    def detect(**settings):
        overrides = [f"--set=decode.{key}={value}" for key, value in settings.items()]
        lode(program, "detect", imported, scan, "--out", folder, *overrides)
        found = json.loads((folder / f"{scan.stem}.json").read_text())["boxes"]
        label_of = recipe["data"]["classes"].index
        return torch.tensor(
            [[*b["center"], *b["size"], b["yaw"], label_of(b["class"]), b["score"]] for b in found]
        )

    scene, found = detector.first_stage(points)
    if not detector.roi_head:
        return share_alike(f"{model}, boxes", detect(), found)
    # Moving a proposal by a rounding error can change its neighbours, so both sides refine Lode's.
    proposals = detect(first_stage="true", **recipe["model"]["proposals"]["inference"])
    refined = detector.second_stage(scene, proposals)
    share = share_alike(f"{model}, boxes", detect(), refined)
    if model == "casa":
        # Its later rounds start from each side's own boxes. This shows what so small a difference does.
        nudged = detector.second_stage(scene, proposals + torch.tensor([1e-5] * 3 + [0] * 6))
        share_alike(f"{model}, PyTorch with itself, 0.00001 m apart", nudged, refined)
    return min(share_alike(f"{model}, proposals", proposals, found), share)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lode", type=Path, default=HERE.parents[2] / "build/lode")
    parser.add_argument("--published", type=Path, metavar="SCAN", help="a KITTI .bin file")
    parser.add_argument("--models", nargs="+", choices=COMPARED, default=COMPARED, help="for --published")
    options = parser.parse_args()
    torch.set_num_threads(1)  # spconv's sums are wrong on more.
    if not options.published:
        return write_fixtures(options.lode)
    with tempfile.TemporaryDirectory() as folder:
        for model in options.models:
            share = compare_published(options.lode, model, options.published, Path(folder))
            if share < (0.9 if model == "casa" else 0.95):
                return f"{model}: too few boxes are alike"
    return 0


if __name__ == "__main__":
    sys.exit(main())
