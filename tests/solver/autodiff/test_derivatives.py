"""Values against NumPy, and derivatives against differences and identities."""

import numpy as np
import pytest
import scipy.special
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from solver import Quadratic
from tests.io_formats.json_model.json_models import (
    assert_near,
    check_objective,
    check_rows,
    dense,
    objective,
    read,
    row_values,
)

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("each_form")]

X = np.array([0.3, 0.7, 0.45, 0.9, 0.15, 0.6])
DATA = {
    "A": np.arange(12.0).reshape(2, 6) % 5 - 1,
    "p": np.array([2, 0.5, 3, 1, 1.5, 4]),
    "i": np.array([4, 0, 0, 2]),
}
NUMPY = {
    **vars(np),
    **DATA,
    "erf": scipy.special.erf,
    "logsumexp": scipy.special.logsumexp,
    "norm": np.linalg.norm,
    "det": np.linalg.det,
    "logdet": lambda a: np.log(np.linalg.det(a)),
    "softplus": lambda a: np.logaddexp(0, a),
    "xlogx": lambda a: a * np.log(a),
    "huber": lambda a, width: scipy.special.huber(width, a),
    "reshape": lambda a, *shape: np.reshape(a, shape),
    "concatenate": lambda *parts, axis=0: np.concatenate(list(map(np.atleast_1d, parts)), axis),
}
UNARY = "exp log log1p log10 sqrt sin cos tan arcsin arccos arctan sinh cosh tanh erf square softplus xlogx"
EXPRESSIONS = [
    *(f"{name}(x * x[::-1] + 0.1)" for name in UNARY.split()),
    *(f"{name}(x * x - 0.3) * x[0]" for name in ["abs", "sign", "softplus"]),
    *(
        f"{name}({arguments})"
        for name in ["arctan2", "minimum", "maximum", "huber"]
        for arguments in ["x * x - 0.35, sin(x[::-1]) / 2", "x * x - 0.35, 0.2", "0.4, x * x"]
    ),
    *(f"x ** {exponent}" for exponent in [0, 1, 2, 3, 8, 9, -1, -2, 0.5, 2.5, "p", "x[::-1]", "-x ** 2"]),
    *[
        "(-x) ** 3",
        "p ** x",
        "x / x[::-1]",
        "p / x",
        "x / p * x",
        "-x ** 2 - -x",
        "2 ** -x * x",
        "x - x * x - 1 + x",
    ],
    *(f"where(x {sign} 0.5, x ** 3, exp(x))" for sign in ["<", "<=", ">", ">=", "=="]),
    *[
        "where(p > 1, sin(x), 2)",
        "where(x > x[::-1], 1, x * x)",
        "prod(x)",
        "prod(x[:5] + p[1:])",
        "norm(A @ x)",
    ],
    *["logsumexp(p * x)", "cumsum(x * x) ** 2", "cumsum(A * x) ** 3", "dot(x, sin(x))", "dot(2, x) ** 3"],
    *[
        "sum(A * exp(x), 0)",
        "sum(A * exp(x), axis=1)",
        "sum(A * x, -1) ** 3",
        "exp(x @ A.T)",
        "(A.T @ A @ x) ** 3",
    ],
    *["reshape(x, 2, 3) @ reshape(x, 3, 2)", "reshape(x, 3, -1) @ A @ sin(x)", "A @ reshape(x, 6, 1) * x"],
    *["reshape(x, 3, 2) @ x[:2]", "x[:3] @ reshape(x, 3, 2)", "reshape(x, 2, 3).T[1:, 0] ** 3"],
    *[
        "x[i] * x[-1]",
        "x[[1, 3]] / x[i[:2]]",
        "(A * x)[[0, 1], [2, 3]] ** 3",
        "(A * x)[:, i] ** 3",
        "(A * x)[1] ** 3",
    ],
    *["concatenate(x[0], p, x) ** 3", "concatenate(A * x, A) ** 3", "concatenate(A * x, A, axis=1) ** 3"],
    *[
        "exp([x[0], 2, x[1] * x[2]])",
        "(eye(6) + 1) @ x * ones(6) * arange(6) * x",
        "trace(A.T @ (A * exp(x)))",
    ],
    *[
        "det(reshape(x[:4], 2, 2))",
        "det([[x[0]]]) ** 3",
        "det(reshape(concatenate(x, sin(x[:3])), 3, 3)) ** 2",
    ],
    *[
        "logdet(eye(6) + reshape(x, 6, 1) * x ** p)",
        "logdet([[x[0] + 1, 1], [x[1], 3]])",
        "x * x * det(A @ A.T)",
    ],
    "det(eye(6) * x + A.T @ A) * logdet(eye(2) + (A * x) @ A.T)",
]


def with_data(**keys):
    data = {name: array.tolist() for name, array in DATA.items()}
    return read({"data": data, "variables": {"x": {"size": 6}}, **keys})


def check_expression(text, names=NUMPY):
    expected = np.ravel(eval(text, {**names, "x": X}))
    weights = np.cos(np.arange(len(expected)))
    problem = with_data(minimize=f"dot({weights.tolist()}, reshape({text}, -1))", subject_to=[f"{text} <= 0"])
    assert_near(problem.objective.value(X), weights @ expected, 1e-12)
    assert_near(row_values(problem, X) - problem.bu, expected, 1e-12)
    check_objective(problem.objective, X)
    if problem.nonlinear:
        check_rows(problem.nonlinear.function, X)


@pytest.mark.parametrize("text", EXPRESSIONS)
def test_values_and_derivatives(text):
    check_expression(text)


FORMS = [
    *["({0} + {1})", "({0} - {1})", "({0} * {1})", "({0} * {0})", "({0} - 2 * {0} + {1})", "(3 * ({0} - 1))"],
    *["({0} / (2 + {1} ** 2))", "sin({0})", "tanh(cumsum({0} + 0 * x))", "sum({0} * x / 3)", "(-{0})"],
]
LEAVES = st.sampled_from(["x", "x[::-1]", "x[2]", "p / 4", "0.5", "0", "(x - 1)"])


@settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.recursive(
        LEAVES, lambda part: st.builds(str.format, st.sampled_from(FORMS), part, part), max_leaves=12
    )
)
def test_simplifying_changes_nothing(text):
    check_expression(text)


@pytest.mark.parametrize("order", [3, 4, 6])
@pytest.mark.parametrize("lost_rank", [0, 1, 2, 3])
@pytest.mark.parametrize("noise", [0, 1e-13, 1e-7])
def test_det_at_singular_matrices(order, lost_rank, noise):
    random = np.random.default_rng(order)
    left, right = random.integers(-2, 3, (2, order, order - lost_rank))
    x = (left @ right.T + noise * random.normal(size=(order, order))).ravel()
    f = objective(f"det(reshape(x, {order}, {order}))", order**2)
    # det is affine in each entry, so differences of any length are exact.
    steps = np.eye(len(x))
    gradient = [(f.value(x + step) - f.value(x - step)) / 2 for step in steps]
    H = np.array([(f.gradient(x + step) - f.gradient(x - step)) / 2 for step in steps])
    assert_near(f.value(x), np.linalg.det(x.reshape(order, order)), 1e-10)
    assert_near(f.gradient(x), gradient, 1e-10)
    assert_near(dense(f.hessian(x)), H, 1e-10)
    assert_near(f.hessian_product(x, np.ones(len(x))), H.sum(1), 1e-10)


@pytest.mark.parametrize(
    ("text", "at", "value", "slope", "curvature"),
    [
        ("where(x > 0, sqrt(x) + log(x), x ** 3)", -2, -8, 12, -12),
        ("exp(where(x == 0, 0, 1 / x))", 0, 1, 0, 0),
        ("where(x <= 0, 1, x) * where(x > 0, x * log(x), x)", 0, 0, 1, 0),
        ("abs(x)", 0, 0, 0, 0),
        ("abs(x) ** 2.5", 0, 0, 0, 0),
        ("1 / (1 + exp(x))", 800, 0, 0, 0),
        ("sqrt(maximum(x, 0))", -1, 0, 0, 0),
        ("x ** 3", 0, 0, 0, 0),
        ("0 ** x", 2, 0, 0, 0),
        ("softplus(x)", 800, 800, 1, 0),
        ("softplus(x)", -800, 0, 0, 0),
        ("logsumexp(concatenate(x, -x))", 800, 800, 1, 0),
        ("xlogx(x)", 1, 0, 1, 1),
    ],
)
def test_edges_of_the_domain(text, at, value, slope, curvature):
    f, x = objective(f"sum({text})", 1), np.array([float(at)])
    assert (f.value(x), f.gradient(x)[0]) == (value, slope)
    assert dense(f.hessian(x))[0, 0] == f.hessian_product(x, np.ones(1))[0] == curvature


def test_zeros_where_a_method_may_stand():
    zero = np.zeros(4)
    assert objective("sum(xlogx(x))").value(zero) == 0
    assert (objective("sum(xlogx(x))").gradient(zero) < -700).all()
    assert not objective("norm(x)").gradient(zero).any()
    assert objective("sum(sqrt(7 * (3 * (x - 0.1)) + 0 * x + x[0] - x[0]))").value(zero + 0.1) == 0


@pytest.mark.parametrize(
    ("text", "at", "words"),
    [
        (
            "sum(x) + sum(2 * log(x - 1))",
            0,
            "'log(x - 1)' (minimize, character 18) is nan where its argument is -1",
        ),
        ("sum(exp(d))", 0, "'1 / x' (define.d, character 1) is inf where its arguments are 1 and 0"),
        (
            "sum(where(x > 0, log(x), 0) + sqrt(x))",
            0,
            "'sqrt(x)' (minimize, character 31) has no finite derivative",
        ),
        ("logdet(reshape(x * [1, 2, 3, 4], 2, 2))", 1, "'logdet(reshape("),
        ("det(reshape(log(concatenate(x, x, 1)), 3, 3))", -1, "'log(concatenate(x, x, 1))'"),
    ],
)
def test_a_failure_is_traced_to_its_source(text, at, words):
    f, x = objective(text, define={"d": "1 / x"}), np.full(4, float(at))
    assert not np.isfinite([f.value(x), *f.gradient(x)]).all()
    f.hessian(x), f.hessian_product(x, x)
    assert f.explain_failure(x).startswith(words)


def test_a_failed_point_leaves_no_trace():
    f, x = objective("sum(x * log(x / sum(x))) + sqrt(x[0] * x[3])"), X[:4].copy()
    before = f.value(x), f.gradient(x), dense(f.hessian(x)), f.hessian_product(x, x)
    for bad in (np.nan, np.inf, 0.0):
        f.hessian(np.full(4, bad)), f.hessian_product(np.full(4, bad), x)
    after = f.value(x), f.gradient(x), dense(f.hessian(x)), f.hessian_product(x, x)
    assert all(map(np.array_equal, before, after))


def test_a_failing_row_is_named():
    rows = with_data(subject_to={"fine": "x * x <= 1", "odd": "arcsin(3 * x[1]) >= 0"}).nonlinear.function
    assert rows.explain_failure(X).startswith("'arcsin(3 * x[1])' (subject_to.odd, character 1) is nan")


@pytest.mark.parametrize(
    "text",
    [
        *[
            "0",
            "sum(x) / 2 - 1",
            "sum(p[:2] * (A @ x) * (A @ x))",
            "x[0] * x[1]",
            "sum((x - p) ^ 2)",
            "x @ A.T @ A @ x",
        ],
        *[
            "norm(A @ x - 1) ** 2",
            "sum(abs(x) ** 2)",
            "sum(where(p > 1, x * x, x))",
            "prod(x[:2])",
            "sum(x ** [1, 2, 0, 1, 2, 2])",
        ],
        *[
            "det(reshape(x[:4], 2, 2))",
            "0 * exp(x[0]) + x[1]",
            "sin(x[0]) + x[1] ** 2 - sin(x[0])",
            "(x[0] - x[0] + 2) * x[1] * x[2]",
        ],
    ],
)
def test_quadratics_are_recognized(text, each_form):
    if each_form == "whole" and "sin" in text:
        pytest.skip("equal terms cancel only as scalar nodes")
    f = with_data(minimize=text).objective
    assert isinstance(f, Quadratic)
    assert_near(f.value(X), eval(text.replace("^", "**"), {**NUMPY, "x": X}), 1e-13)


def test_the_hessian_keeps_one_sorted_sparse_pattern():
    n = 3000
    f = objective("sum((x[1:] ** 2 + x[0] ** 2) ** 2) + where(norm(x) > 1, exp(x[1]), 0)", n)
    first, second = f.hessian(np.ones(n)), f.hessian(np.zeros(n))
    assert f.hessian_entries == first.entries == 3 * n - 2
    assert first.indices is second.indices and first.indptr is second.indptr
    assert first.to_scipy().has_canonical_format and first.data.any() and not second.data.any()


@pytest.mark.parametrize("text", ["sum(x) ** 2", "sum(cumsum(x) ** 2)", "logsumexp(x)"])
def test_a_dense_hessian_of_a_sparse_model_is_not_formed(text):
    n = 20_000
    f, x, v = objective(text, n), np.zeros(n), np.linspace(0, 1e-5, n)
    assert not isinstance(f, Quadratic) and f.hessian_entries is None
    assert_near(1e9 * f.hessian_product(x, v), 1e9 * (f.gradient(v) - f.gradient(-v)) / 2)


def test_dense_and_scattered_rows_agree():
    random = np.random.default_rng(0)
    M, order, x = random.normal(size=(30, 21)), random.permutation(21), random.normal(size=21)
    data = {"M": M.tolist(), "order": order.tolist()}
    f = objective("sum(softplus(M @ x)) + sum(sin(M[:, ::2] @ x[order[::2]]))", 21, data=data)
    assert_near(f.value(x), np.logaddexp(0, M @ x).sum() + np.sin(M[:, ::2] @ x[order[::2]]).sum(), 1e-14)
    check_objective(f, x)


@pytest.mark.parametrize(
    "text",
    [
        "sum(softplus(M @ x[5:])) + sum(x[:9] * x[1:10] ** 2)",
        "sum((tanh(M @ x[5:]) - 1) ** 2) + sum(x) ** 3",
        "sum(where(M @ x[5:] > 0, sqrt(M @ x[5:]) ** 7, 0))",
    ],
)
def test_a_fit_to_dense_data(text):
    random = np.random.default_rng(0)
    M = random.normal(size=(700, 60)) * (random.random((700, 60)) < 0.8)
    f = objective(text, 65, data={"M": M.tolist()})
    for _ in range(2):
        check_objective(f, random.normal(size=65) / 8)


def test_a_sum_of_squares_gives_its_residuals():
    f = with_data(minimize=["sum(p * (exp(x) - 1) ** 2) / 2", "(x[0] - x[1]) * (x[0] - x[1])", "7"]).objective
    residuals = f.sum_of_squares()
    assert_near(np.sum(residuals.value(X) ** 2) + 7, f.value(X), 1e-14)
    check_rows(residuals, X)
    for text in ["sum(exp(x) ** 2) - x[0] ** 2", "sum(exp(x) ** 2) + x[0]", "exp(x[0])"]:
        assert with_data(minimize=text).objective.sum_of_squares() is None
