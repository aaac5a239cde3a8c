"""Large arrays stay whole, and agree with the same expression as scalar nodes."""

import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.io import mmwrite

from solver import Quadratic
from solver.autodiff.array_nodes import objective as array_objective
from solver.autodiff.array_nodes import recording
from solver.autodiff.array_nodes.objective import ArrayObjective
from tests.io_formats.json_model.json_models import assert_near, dense, read

pytestmark = pytest.mark.filterwarnings("error")

VARIABLES = {"w": {"size": 20}, "b": {}, "U": {"size": [24, 24]}, "W": {"size": [20, 3]}}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, random = tmp_path_factory.mktemp("data"), np.random.default_rng(0)
    X = random.normal(size=(576, 20)) * (random.random((576, 20)) < 0.8)
    for name, array in {"X": X, "F": np.asfortranarray(X), "y": 1.0 * random.poisson(1, 576)}.items():
        np.save(folder / f"{name}.npy", array)
    mmwrite(folder / "K.mtx", sp.diags_array([1.0, 2, -3], offsets=[-1, 0, 2], shape=(24, 24)))
    return folder


@pytest.fixture(autouse=True)
def no_block_is_too_small(monkeypatch):
    monkeypatch.setattr(recording, "TERMS_PER_BLOCK", 0)


def model(text, folder, **keys):
    data = {file.stem: {"file": file.name} for file in folder.iterdir()}
    return read({"data": data, "variables": VARIABLES, "minimize": text, **keys}, folder)


@pytest.mark.parametrize(
    "text",
    [
        "sum(softplus(X @ w + b) - y * (X @ w + b)) + sum(w ** 4) + b * w[0]",
        "sum(sin(F @ w + reshape(U, -1)))",
        "sum(y * log(1 + (X @ exp(w)) ** 2))",
        "logsumexp(w @ X.T) - sum(log(3 + X @ w / 9))",
        "sum(tanh(X.T @ tanh(X @ w)) * w)",
        "sum((X @ w) * exp(F @ W[:, 0]))",
        "sum(log(sum(exp(X @ W), 1)))",
        "sum((tanh(X @ W) @ w[:3] - y) ** 2) + sum(sin(W.T @ X[:3].T))",
        "sum(where(X @ w > 0, sqrt(X @ w) ** 7, 0))",
        "sum((K @ U @ K.T - 1) ** 2) + sum(sqrt((U[1:] - U[:-1]) ** 2 + 0.1))",
        "sum((U @ U.T - 1) ** 2)",
        "logdet(eye(20) + (X.T * reshape(U, -1) ** 2) @ X)",
        "sum(cumsum(X @ w) ** 4) / 1e6 + norm(concatenate(X @ w, 1, b, w * w))",
        "norm(X @ w - y) ** 2 + sum(y * (F @ w - b) ** 2)",
    ],
)
def test_whole_arrays_agree_with_scalars(text, folder, monkeypatch):
    monkeypatch.setattr(array_objective, "FEW_TERMS", 0)
    monkeypatch.setattr(recording, "LARGE", 500)
    whole = model(text, folder).objective
    monkeypatch.setattr(recording, "LARGE", np.inf)
    scalars = model(text, folder).objective
    assert isinstance(whole, ArrayObjective) or (type(whole) is type(scalars) is Quadratic)
    patterns = []
    for x, v in np.random.default_rng(1).normal(size=(2, 2, whole.n)) / 8:
        assert_near(whole.value(x), scalars.value(x), 1e-12)
        assert_near(whole.gradient(x), scalars.gradient(x), 1e-12)
        assert_near(whole.hessian_product(x, v), scalars.hessian_product(x, v), 1e-11)
        H = whole.hessian(x)
        assert_near(H.dot(v), scalars.hessian_product(x, v), 1e-11)
        assert H.is_symmetric()
        patterns.append(H.indices)
    assert patterns[0] is patterns[1]


def test_rows_may_use_what_the_objective_keeps_whole(folder):
    problem = model("sum(exp(z))", folder, define={"z": "X @ w"}, subject_to=["z <= y", "sum(z ** 4) <= 1"])
    X, x = np.load(folder / "X.npy"), np.ones(problem.n)
    assert isinstance(problem.objective, ArrayObjective)
    assert np.array_equal(problem.A.toarray()[:-1, :20], X)
    assert_near(dense(problem.nonlinear.function.jacobian(x))[0, :20], 4 * X.sum(1) ** 3 @ X, 1e-12)


def test_derivatives_do_not_copy_the_data(tmp_path):
    np.save(tmp_path / "X.npy", X := np.random.default_rng(0).normal(size=(20_000, 150)))
    keys = {"data": {"X": {"file": "X.npy"}}, "variables": {"w": {"size": 150}, "b": {}}}
    f, x = read({**keys, "minimize": "sum(softplus(X @ w + b))"}, tmp_path).objective, np.zeros(151)
    tracemalloc.start()
    f.gradient(x), f.hessian_product(x, x), f.hessian(x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.nbytes / 2


@pytest.mark.parametrize("text", ["sum(softplus(X @ w))", "sum(exp(K @ U))", "sum(sin(w[1:] * w[:-1]))"])
def test_work_is_estimated_without_a_plan(text, folder):
    f = model(text, folder).objective
    work = f.work()
    assert "_hessian" not in vars(f)
    assert 0 < work.product <= work.hessian and f.hessian_entries / 2 <= work.entries <= 4 * f.hessian_entries
