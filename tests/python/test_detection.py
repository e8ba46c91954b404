import json
import os
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from conftest import ROOT, command

import lode


@pytest.fixture(scope="module")
def model():
    return lode.Model("centerpoint-lite")


@pytest.fixture(scope="module")
def points(scan):
    return np.fromfile(scan, np.float32).reshape(-1, 4)


def by_the_command(scan, folder):
    command("detect", "centerpoint-lite", scan, "--out", folder)
    found = json.loads((folder / f"{scan.stem}.json").read_text())["boxes"]
    assert len(found) > 3
    return found, np.array([[*each["center"], *each["size"], each["yaw"]] for each in found])


def test_any_form_of_a_scan_gives_the_bits_of_the_command(model, scan, points, tmp_path):
    expected, boxes = by_the_command(scan, tmp_path)
    records = np.rec.fromarrays(points[:, ::-1].T, names="Reflectance,z,y,x")
    forms = [
        points,
        points.astype(np.float64),
        np.asfortranarray(points),
        points.astype(">f4"),
        points.tolist(),
        records,
        scan,
        lode.read_scan(scan),
    ]
    for found in [*map(model.detect, forms), model.detect(points[:, ::-1], fields=["i", "z", "y", "x"])]:
        assert np.array_equal(found.boxes, boxes.astype(np.float32))
        assert np.array_equal(found.scores, np.float32([each["score"] for each in expected]))
        assert found.names == [each["class"] for each in expected]


def test_named_columns_order_a_scan(points, tmp_path):
    points[:, ::-1].tofile(tmp_path / "a.bin")
    assert np.array_equal(lode.read_scan(tmp_path / "a.bin", ["i", "z", "y", "x"]).points, points)


@pytest.mark.filterwarnings("ignore:.*to suit the model")
def test_boxes_come_back_in_a_maps_coordinates(model, points, tmp_path):
    on_map = points + np.array([512345, 5412345, 400, 0])
    np.save(tmp_path / "map.npy", on_map)
    command("detect", "centerpoint-lite", tmp_path / "map.npy", "--out", tmp_path, "--min-score", "0")
    first = json.loads((tmp_path / "map.json").read_text())["boxes"][0]
    eager = lode.Model(model, set={"decode.min_score": 0})
    for form in [on_map, lode.read_scan(tmp_path / "map.npy")]:
        assert eager.detect(form).boxes[0, :3] == pytest.approx(first["center"], abs=1e-4, rel=0)


@pytest.mark.parametrize(
    ("given", "error", "words"),
    [
        (np.zeros(8), ValueError, "a row for each point"),
        (np.zeros((8, 2)), ValueError, r"\(8, 2\)"),
        (np.zeros((2, 8, 4)), ValueError, "shape"),
        (np.zeros((8, 4), complex), TypeError, "complex"),
        ([["a"] * 4], TypeError, "numbers"),
        (None, TypeError, "numbers"),
        (np.zeros((1, 5000)), lode.Error, "limit"),
        ("absent.bin", lode.Error, "absent.bin"),
        ("absent\udcff.bin", lode.Error, "absent"),
    ],
)
def test_a_wrong_scan_is_an_exception(model, given, error, words):
    with pytest.raises(error, match=words):
        model.detect(given)


def test_errors_and_warnings_have_lodes_words(model, points):
    with pytest.raises(lode.Error, match="Did you mean 'centerpoint-lite'"):
        lode.Model("centerpoint-lit")
    with pytest.raises(lode.Error, match=r"unknown key 'decode\.min_scor'"):
        lode.Model(model, set={"decode.min_scor": 0.5})
    with pytest.warns(lode.LodeWarning, match="none of its 0 points") as caught:
        assert model.detect(points[:0]).boxes.shape == (0, 7)
    assert caught[0].filename == __file__


def test_python_runs_while_a_scan_is_detected(model, points):
    # With so long an interval, this thread gets a turn only if the other gives up the GIL by itself.
    interval, order = sys.getswitchinterval(), []
    table = points.astype(np.float64)
    worker = threading.Thread(target=lambda: order.append(model._model.detect_in_table(table, [], None)))
    sys.setswitchinterval(1000)
    try:
        worker.start()
        order.append("main")
        worker.join()
    finally:
        sys.setswitchinterval(interval)
    assert order[0] == "main"


def test_a_dataset_gives_its_frames(full, few, points):
    frames = lode.Dataset(full)
    lines = [line.split() for line in (full / "training/label_2/000000.txt").read_text().splitlines()]
    lines = [line for line in lines if line[0] != "DontCare"]
    assert [frame.name for frame in frames] == ["000000", "000001", "000002", "000003"]
    assert np.array_equal(frames[0].scan.points, points)
    assert frames[0].objects.names == [line[0] for line in lines]
    assert frames[0].objects.boxes[:, 3] == pytest.approx([float(line[10]) for line in lines])
    assert (frames[-1].label_status, lode.Dataset(few)[0].label_status) == ("full", "partial")
    with pytest.raises(IndexError):
        frames[4]


def test_boxes_are_chosen_by_mask_and_checked():
    boxes = lode.Boxes(np.arange(21).reshape(3, 7), [1, 0, 1], [0.1, 0.9, 0.5], classes=["a", "b"])
    assert boxes[boxes.scores > 0.3].names == ["a", "b"]
    assert boxes[2].boxes[0, 0] == 14
    assert len(lode.Boxes([])) == 0
    with pytest.raises(ValueError, match="scores must have the shape"):
        lode.Boxes(boxes.boxes, scores=[1, 1])


def test_an_imported_checkpoint_is_the_commands(tmp_path):
    stem = ROOT / "tests/apps/checkpoints/second"
    model = lode.import_checkpoint(f"{stem}.pth", model=f"{stem}.yaml", out=tmp_path / "a", quiet=True)
    command("import", f"{stem}.pth", "--model", f"{stem}.yaml", "--out", tmp_path / "b")
    assert model.path.read_bytes() == (tmp_path / "b").read_bytes()


def test_the_command_goes_on_when_the_reader_of_its_output_has_left():
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing) as pipe:
        ended = subprocess.run([sys.executable, "-m", "lode", "info"], stdout=pipe, check=False)
    assert ended.returncode == 0


def test_the_package_brings_the_command_and_its_models(tmp_path):
    program = Path(sys.executable).with_name("lode")
    info = json.loads(
        subprocess.run([program, "info", "--json"], cwd=tmp_path, capture_output=True, check=True).stdout
    )
    assert (
        info["shipped"]
        == lode.shipped_models()
        == sorted(file.stem for file in ROOT.glob("models/*.safetensors"))
    )
    assert info["version"] == lode.__version__
    assert subprocess.run([program, "trian"], capture_output=True, check=False).returncode == 2
