import inspect
import itertools
import random

import numpy as np
import pytest

import lode
from lode import ops

X = np.random.default_rng(0).uniform(0.2, 0.9, (3, 4))
ROWS = np.int32([2, 0, 2])


def sigmoid(x):
    return 1 / (1 + np.exp(-x))


# Each is an operation on a tensor, and the same in NumPy.
PAIRS = {
    "arithmetic": (
        lambda x: 2 - x * x / (1 + x) + 3 / x - abs(-x),
        lambda x: 2 - x * x / (1 + x) + 3 / x - x,
    ),
    "relu": (lambda x: ops.relu(x - 0.5), lambda x: np.maximum(x - 0.5, 0)),
    **{name: (getattr(ops, name), getattr(np, name)) for name in ["sqrt", "exp", "log", "sin", "cos"]},
    "sigmoid": (ops.sigmoid, sigmoid),
    "softplus": (ops.softplus, lambda x: np.log1p(np.exp(x))),
    "bounds": (
        lambda x: ops.minimum(x, 0.7) * ops.maximum(0.4, x) + ops.clamp(x, 0.3, 0.6),
        lambda x: x.clip(0, 0.7) * x.clip(0.4) + x.clip(0.3, 0.6),
    ),
    "where": (lambda x: ops.where(ops.less(x, 0.5), x, 7), lambda x: np.where(x < 0.5, x, 7)),
    "reductions": (
        lambda x: ops.sum(x, 0) * ops.mean(x) + ops.max(x, 1),
        lambda x: x.sum(0) * x.mean() + x.max(1, keepdims=True),
    ),
    "log_softmax": (lambda x: ops.log_softmax(x, 1), lambda x: x - np.log(np.exp(x).sum(1, keepdims=True))),
    "views": (
        lambda x: ops.concatenate([ops.reshape(x, (4, -1)), ops.permute(x, (1, 0))], 1)[1:, :-2],
        lambda x: np.hstack([x.reshape(4, -1), x.T])[1:, :-2],
    ),
    "matmul": (lambda x: x @ ops.permute(x, (1, 0)), lambda x: x @ x.T),
    "gather": (lambda x: ops.gather_rows(x, lode.tensor(ROWS)), lambda x: x[ROWS]),
    "scatter": (lambda x: ops.scatter_rows(x, lode.tensor(ROWS), 3), lambda x: np.eye(3)[ROWS].T @ x),
    "top_k": (lambda x: ops.top_k(x, 2)[0], lambda x: -np.sort(-x)[:, :2]),
    "cross_entropy": (
        lambda x: ops.binary_cross_entropy(x, x.detach() * 0),
        lambda x: -np.log(1 - sigmoid(x)),
    ),
    "smooth_l1": (lambda x: ops.smooth_l1_loss(x, x.detach() * 0, 2), lambda x: x * x / 4),
    "record": (
        lambda x: ops.record(
            "tanh", lode.tensor(np.tanh(x.numpy())), [x], lambda g: [g / lode.tensor(np.cosh(x.numpy()) ** 2)]
        ),
        np.tanh,
    ),
}


@pytest.mark.parametrize("name", PAIRS)
def test_values_are_numpys_and_gradients_are_its_finite_differences(name):
    ours, theirs = PAIRS[name]
    x = lode.tensor(X, requires_grad=True)
    weights = np.random.default_rng(1).normal(size=theirs(X).shape)
    assert ours(x).numpy() == pytest.approx(theirs(X))
    ops.sum(ours(x) * lode.tensor(weights)).backward()
    nudges = 1e-6 * np.eye(X.size).reshape(-1, *X.shape)
    slopes = [((theirs(X + nudge) - theirs(X - nudge)) * weights).sum() / 2e-6 for nudge in nudges]
    assert x.grad.numpy().ravel() == pytest.approx(slopes, abs=1e-6)


@pytest.mark.parametrize("dtype", ["float32", "float64", "int32", "int64"])
def test_dlpack_shares_on_the_way_out_and_copies_on_the_way_in(dtype):
    array = np.arange(12, dtype=dtype).reshape(3, 4).T
    x = lode.from_dlpack(array)
    assert (x.shape, x.dtype, x.device) == ((4, 3), dtype, "cpu")
    assert np.shares_memory(np.from_dlpack(x), np.from_dlpack(x))
    shared = np.from_dlpack(x[1:])
    expected, array[:] = array[1:].copy(), 0
    del x
    lode.tensor(array)  # It would get the memory, had that been freed.
    assert np.array_equal(shared, expected)


def test_no_argument_crashes_an_operation():
    arrays = [X, X[0], X[:0], X.astype("f"), ROWS, ROWS.astype("q"), np.float32(1), np.zeros((1,) * 6)]
    tensors = [lode.tensor(array) for array in arrays]
    values = [
        *tensors,
        tensors,
        [],
        None,
        "a",
        X,
        -1,
        0,
        1,
        7,
        2**31 - 1,
        -(2**63),
        2**70,
        np.nan,
        (-1, -1),
        (2**62, 4),
        (0,) * 9,
        (1, 1),
    ]
    functions = [getattr(ops, name) for name in ops.__all__]
    functions += [
        method
        for name, method in vars(lode.Tensor).items()
        if inspect.isroutine(method) or "nb_method" in str(type(method))
    ]
    outcomes = {"done": 0, "refused": 0}
    triples = [random.Random(seed).choices(values, k=3) for seed in range(1500)]
    for function, arguments in itertools.product(
        functions, [*zip(values), *itertools.product(values, values), *triples]
    ):
        if function is ops.scatter_rows and arguments[-1] is values[-7 - 1]:
            continue  # It would really take gigabytes.
        try:
            function(*arguments)
            outcomes["done"] += 1
        except (lode.Error, TypeError, IndexError, ValueError, AttributeError):
            outcomes["refused"] += 1
    assert min(outcomes.values()) > 500


def test_wrong_tensors_and_derivatives_are_told():
    with pytest.raises(TypeError, match="not bool"):
        lode.tensor(X > 0)
    with pytest.raises(TypeError):
        lode.tensor(X) + X
    x = lode.tensor(X, requires_grad=True)
    for derivative in [lambda g: None, lambda g: [], lambda g: [g[1:]]]:
        with pytest.raises(lode.Error, match="mine"):
            ops.sum(ops.record("mine", x.detach(), [x], derivative)).backward()
