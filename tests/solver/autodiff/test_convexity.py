"""What is proved convex is convex, and the usual convex models are proved so."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from io_formats import ReadError, read_model
from solver import solve
from solver.model.convexity import is_convex
from tests.io_formats.json_model.json_models import read

pytestmark = pytest.mark.usefixtures("each_form")

A = np.cos(np.arange(24.0) ** 2).reshape(6, 4)
DATA = {"A": A.tolist(), "S": (A.T @ A).tolist(), "p": [1, 2, 3, 4, 5, 6]}


def model(lower=None, upper=None, **keys):
    return read({"data": DATA, "variables": {"x": {"size": 4, "lower": lower, "upper": upper}}, **keys})


@pytest.mark.parametrize(
    ("text", "lower"),
    [
        ("sum(softplus(A @ x + 1) - p * (A @ x))", None),
        ("sum(log(1 + exp(-p * (A @ x))))", None),
        ("logsumexp(A @ x) + norm(A @ x - p)", None),
        ("sum(huber(A @ x, 1)) + sum(sqrt((A @ x) ** 2 + 0.1))", None),
        ("-sum(log(A @ x)) - sum(sqrt(x))", None),
        ("sum(p * (A @ x) ** 4) + sum(maximum(A @ x, 0) ** 2)", None),
        ("sum(x ** 3 + 2 / x + x ** -0.5 + xlogx(x))", 0),
        ("sum(x * log(x / p[:4]) - x)", 0),
        ("sum(x * (p[:4] + log(x / sum(x))))", 0),
        ("sum((A @ x) ** 2) / x[0]", 0),
        ("x @ S @ x + sum(exp(x))", None),
        ("sqrt(x @ S @ x) - sum(x)", None),
    ],
)
def test_convex_objectives_are_proved(text, lower):
    assert is_convex(model(lower, minimize=text)) and is_convex(model(lower, maximize=f"-({text})"))
    assert is_convex(model(lower, subject_to=[f"{text} <= 9"]))
    assert not is_convex(model(lower, maximize=text))
    assert not is_convex(model(lower, subject_to=[f"{text} == 9"]))


@pytest.mark.parametrize(
    "text",
    [
        *["sum(x ** 3)", "sum(1 / x)", "sum((exp(x) - 2) ** 2)", "sum((A @ exp(x)) ** 2)", "norm(x * x - 1)"],
        *["x @ (S - 3 * eye(4)) @ x + sum(exp(x))", "sqrt(x @ S @ x - 1)", "x @ log(x[::-1])"],
        *["sum(log(exp(x) - 1))", "sqrt((x - 1) @ S @ x)", "sum((p - 3) * exp(A @ x))"],
    ],
)
def test_others_are_not(text):
    assert not is_convex(model(minimize=text))


FUNCTIONS = "exp log log1p sqrt abs softplus xlogx tanh sinh cosh arctan square norm logsumexp sum -"
FORMS = [
    *(f"{name}({{0}})" for name in FUNCTIONS.split()),
    *(f"({{0}}) ** {exponent}" for exponent in [3, 4, -1, -2, -3, 0.3, 1.5, -0.5]),
    *["({0} + {1})", "({0} - {1})", "({0} * {1})", "({0} / {1})", "maximum({0}, {1})", "minimum({0}, {1})"],
    *["({0} * log({0}))", "({0} * log({0} / {1}))", "2 ** ({0})", "huber({0}, 1)", "(S @ ({0} + 0 * x))"],
]
LEAVES = st.sampled_from(["x", "x[::-1]", "(x - 1)", "(-x)", "x[0]", "2", "(p[:4] - 2.5)", "p[:4]"])


@settings(max_examples=100, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.recursive(
        LEAVES, lambda part: st.builds(str.format, st.sampled_from(FORMS), part, part), max_leaves=5
    ),
    st.sampled_from([(-3, 3), (0, 3), (-3, 0)]),
)
def test_what_is_proved_lies_below_its_chords(text, box):
    try:
        f = model(minimize=f"sum({text})").objective
    except ReadError:
        return
    lo, hi = np.full(4, float(box[0])), np.full(4, float(box[1]))
    for sense in filter(lambda sense: f.is_provably_convex(lo, hi, sense), [1.0, -1.0]):
        for a, b in np.random.default_rng(0).uniform(*box, (60, 2, 4)):
            left, middle, right = (sense * f.value(x) for x in (a, (a + b) / 2, b))
            if np.isfinite(left + right):
                assert middle <= (left + right) / 2 + 1e-9 * (abs(left) + abs(right) + 1)


@pytest.mark.parametrize("sample", ["logistic.json", "risk-cap.json", "entropy.json"])
def test_the_verdict_says_global(sample):
    assert solve(read_model(f"sample_models/{sample}")).message.startswith("a global")


@pytest.mark.parametrize(("row", "convex"), [("x ^ 2 + 2 x * y + y ^ 2 ] <=", True), ("x * y ] <=", None)])
def test_quadratic_rows_of_an_lp_file(row, convex, tmp_path):
    (file := tmp_path / "m.lp").write_text(f"max\n x + y\nst\n cap: [ {row} 1\nend\n")
    assert is_convex(read_model(file)) is convex
