import json
import os
import signal
from functools import partial

import numpy as np
import pytest
from conftest import ROUNDS, SHORT, TINY, as_options, command

import lode
from lode import ops

pytestmark = pytest.mark.filterwarnings("ignore::lode.LodeWarning")


@pytest.fixture
def train(few, tmp_path):
    return lambda name="run", **options: lode.train(
        TINY, data=few, out=tmp_path / name, quiet=True, **options
    )


def test_training_scoring_and_labelling_give_the_bits_of_the_commands(train, few, full, tmp_path):
    limits = ["first_min_score", "min_score", "min_consistency", "min_points"]
    settings = ROUNDS | {f"method.miner.{key}": [0] for key in limits}
    steps = []
    model = train("a", method="lode", set=settings, seed=3, on_step=steps.append)
    command(
        "train",
        TINY,
        "--data",
        few,
        "--out",
        tmp_path / "b",
        "--method",
        "lode",
        "--seed",
        3,
        *as_options(settings),
    )
    for name in ["model.safetensors", "mined.safetensors", "metrics.jsonl", "config.yaml"]:
        assert (tmp_path / "a" / name).read_bytes() == (tmp_path / "b" / name).read_bytes()
    logged = [json.loads(line)["loss"] for line in (tmp_path / "b/metrics.jsonl").read_text().splitlines()]
    assert [step.loss for step in steps] == pytest.approx(logged)

    added = lode.label(tmp_path / "a", data=few, out=tmp_path / "ours", quiet=True)
    command("label", tmp_path / "b", "--data", few, "--out", tmp_path / "theirs")
    ours, theirs = (
        [file.read_text() for file in sorted(tmp_path.glob(f"{name}/*.txt"))] for name in ["ours", "theirs"]
    )
    assert ours == theirs
    with_scores = [line for line in "".join(ours).splitlines() if len(line.split()) == 16]
    assert sum(added.values()) == len(with_scores) > 0
    assert lode.evaluate(model, data=full, quiet=True) == json.loads(
        command("eval", model.path, "--data", full, "--json")
    )


def test_a_models_settings_count_in_evaluate_and_agree_with_score(full, tmp_path):
    scores = lode.evaluate("centerpoint-lite", data=full, quiet=True)
    command(
        "detect",
        "centerpoint-lite",
        full / "training/velodyne",
        "--calib",
        full / "training/calib",
        "--format",
        "kitti",
        "--out",
        tmp_path,
    )
    assert lode.score(protocol="kitti", labels=full, results=tmp_path) == scores
    assert scores["Car"]["bev"]["R40"][2] > 0
    blind = lode.Model("centerpoint-lite", set={"decode.min_score": 1})
    assert lode.evaluate(blind, data=full, quiet=True)["Car"]["bev"]["R40"][2] == 0


def test_a_function_mines_with_its_own_keys(train, few, tmp_path):
    frames = {frame.name: frame for frame in lode.Dataset(few)}
    weights = set()

    def near_the_sensor(frame, x=1.0, weight=0.5):
        assert np.array_equal(frame.scan.points, frames[frame.name].scan.points)
        assert np.array_equal(frame.given.boxes, frames[frame.name].objects.boxes)
        best = frame.candidates[:1]
        best.boxes[:] = [x, 0, -1, 1, 1, 1, 0]
        best.weights[:] = weight
        return best

    def watch(step):
        weights.update(weight for boxes in step.boxes for weight in boxes.weights)

    train(
        miner=partial(near_the_sensor, weight=0.25),
        hooks=[watch],
        set=ROUNDS | {"method.miner.x": 3, "data.min_points": 0},
    )
    assert weights == {0.25, 1}
    assert (
        "    type: python-near_the_sensor\n    weight: 0.25\n    x: 3\n"
        in (tmp_path / "run/config.yaml").read_text()
    )
    assert sum(lode.label(tmp_path / "run", data=few, out=tmp_path / "labels", quiet=True).values()) == 4
    with pytest.raises(lode.Error, match=r"Did you mean 'method\.miner\.weight'"):
        train("other", miner=near_the_sensor, set={"method.miner.wieght": 1})


@pytest.mark.parametrize(
    ("miner", "error", "words"),
    [
        (lambda frame: 1 // 0, ZeroDivisionError, "zero"),
        (lambda frame: frame.candidates.scores > 0, TypeError, r"must give lode\.Boxes"),
        (lambda frame: lode.Boxes([[np.nan] * 7]), lode.Error, "frame 000000: box 1 .* not finite"),
        (lambda frame: lode.Boxes([[1] * 7], labels=2**40), lode.Error, "label"),
    ],
)
def test_a_faulty_miner_is_an_exception(train, miner, error, words):
    with pytest.raises(error, match=words):
        train(miner=miner, set=ROUNDS)


def test_a_hook_that_takes_over_the_heatmap_loss_trains_alike(train):
    def own_heatmap(step):
        focal = ops.heatmap_focal_loss(step.heatmap_logits, step.target_heatmap) * step.target_heatmap_weights
        step.target_heatmap_weights = step.target_heatmap_weights * 0
        assert step.features.shape[:3] == step.heatmap_logits.shape[:3]
        assert step.box_codes.shape[0] == step.target_box_codes.shape[0]
        return ops.sum(focal) / ops.maximum(ops.sum(ops.equal(step.target_heatmap, 1)), 1)

    plain, hooked = [], []
    train("a", set=SHORT, on_step=plain.append)
    train("b", set=SHORT, on_step=hooked.append, hooks=[own_heatmap])
    assert {step.terms["heatmap"] for step in hooked} == {0}
    assert [step.terms["own_heatmap"] for step in hooked] == pytest.approx(
        [step.terms["heatmap"] for step in plain], rel=1e-3
    )
    assert hooked[0].gradient_norm == pytest.approx(plain[0].gradient_norm, rel=1e-5)


def test_a_faulty_hook_is_an_exception_and_a_kept_step_is_closed(train):
    kept = []
    with pytest.raises(lode.Error, match="must be one float32 number"):
        train(hooks=[lambda step: kept.append(step) or step.heatmap_logits], set=SHORT)
    with pytest.raises(lode.Error, match="this step is over"):
        _ = kept[0].box_codes
    with pytest.raises(TypeError, match=r"must give a lode\.Tensor"):
        train(hooks=[lambda step: 0.5], set=SHORT, overwrite=True)
    with pytest.raises(AttributeError):
        train(hooks=[lambda step: setattr(step, "target_wieghts", 0)], set=SHORT, overwrite=True)


def test_ctrl_c_and_should_stop_save_a_run_that_resumes_to_the_same_bits(train):
    def interrupt(step):
        if step.step == 1:
            os.kill(os.getpid(), signal.SIGINT)

    # A shell's background job starts with the signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    whole = train("whole", set=SHORT)
    with pytest.raises(KeyboardInterrupt, match="after step 1 of 4"):
        train(set=SHORT, on_step=interrupt)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    steps = []
    with pytest.raises(lode.StoppedError, match="after step 3 of 4"):
        train(set=SHORT, resume=True, on_step=steps.append, should_stop=lambda: len(steps) == 2)
    assert train(set=SHORT, resume=True).path.read_bytes() == whole.path.read_bytes()


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"seed": "3"}, TypeError, "seed cannot be '3'"),
        ({"labels": "some"}, lode.UsageError, "full or partial"),
        ({"set": ["train.epochs=1"]}, TypeError, "must be a dict"),
        ({"set": {"train.epochs": 0.5}}, lode.Error, "a whole number"),
        ({"resume": True, "overwrite": True}, ValueError, "exclude each other"),
        ({"workers": -1}, lode.UsageError, "workers"),
        ({"device": "tpu"}, lode.Error, "tpu"),
    ],
)
def test_wrong_options_are_exceptions(train, options, error, words):
    with pytest.raises(error, match=words):
        train(**options)


def test_a_registered_function_serves_the_command(few, tmp_path):
    lode.register_step_hook("constant", lambda step, value=2.0: lode.tensor(value))
    words = [
        "train",
        TINY,
        "--data",
        few,
        "--out",
        tmp_path,
        "--set=method.constant.value=5",
        *as_options(SHORT),
    ]
    assert lode.run_cli(words) == 0
    assert json.loads((tmp_path / "metrics.jsonl").read_text().splitlines()[0])["terms"]["constant"] == 5
    assert "value: 2" in lode.resolve_recipe("demo", set={"method.constant": {}})
