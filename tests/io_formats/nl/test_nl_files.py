"""The .nl reader, on files that Pyomo writes and on ones made by hand."""

import math
import tracemalloc
from types import SimpleNamespace

import casadi
import numpy as np
import pyomo.environ as pyo
import pytest

from io_formats import ReadError, ReadWarning, limits, read_model
from io_formats.nl import read_header, read_nl_file
from solver import Quadratic
from solver.autodiff.progress import CLOCK
from tests.io_formats.json_model.json_models import assert_near, check_objective, check_rows, row_values
from tests.io_formats.nl.nl_models import SMALL, to_binary

FORMS = {"text": str.encode, "little": to_binary, "big": lambda text: to_binary(text, ">")}


def read(data):
    return read_nl_file(data.encode() if isinstance(data, str) else data, "m.nl", None, relax=False)


def with_objective(expression):
    """SMALL with the objective x₂ plus this, whose records are written with spaces between them."""
    return SMALL.replace("o2\nv0\no54\n2\nv3\nl2", expression.replace(" ", "\n"))


@pytest.mark.parametrize("x", [-1.5, 0, 2])
@pytest.mark.parametrize("power", [1, 2.5, 3])
def test_logistic_and_signpow(x, power):
    f, point = read(with_objective(f"o0 o79 v0 o80 v0 n{power}")).problem.objective, np.array([x, 0.0, 0.0])
    logistic = 1 / (1 + math.exp(-x))
    assert f.value(point) == pytest.approx(logistic + math.copysign(abs(x) ** power, x))
    assert f.gradient(point)[0] == pytest.approx(logistic * (1 - logistic) + power * abs(x) ** (power - 1))


def write(model, folder):
    model.write(str(folder / "m.nl"), io_options={"symbolic_solver_labels": True})
    return folder / "m.nl"


def pyomo_model():
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(4), bounds=(0, 1), initialize=lambda _, j: 0.2 + 0.15 * j)
    model.free = pyo.Var(initialize=-2)
    model.inner = pyo.Expression(expr=x[0] * x[1] + 0.3 * x[2] + 0.1)
    model.outer = pyo.Expression(expr=pyo.exp(model.inner) - x[3] + model.inner)
    names = "sqrt log log10 sin cos tan asin acos atan sinh cosh tanh asinh atanh"
    terms = [getattr(pyo, name)(model.inner) * (k + 1) for k, name in enumerate(names.split())]
    branch = pyo.Expr_if(pyo.inequality(0.1, x[0], 0.3), x[1] ** 3, pyo.log(x[0]))
    rest = pyo.acosh(1 + model.outer) + abs(model.free) / x[1] + 2 ** x[0] + x[2] ** x[3] + branch
    model.goal = pyo.Objective(expr=sum(terms) + rest + 3 * model.free + 1, sense=pyo.maximize)
    model.line = pyo.Constraint(expr=2 * x[0] - model.free + 1 == 4)
    model.band = pyo.Constraint(expr=(-1, model.outer**2 + x[1] + 5, 20))
    model.floor = pyo.Constraint(range(2), rule=lambda _, j: model.inner / x[j] >= x[3])
    return model


@pytest.mark.parametrize("form", FORMS)
def test_a_pyomo_model(tmp_path, form):
    model = pyomo_model()
    path = write(model, tmp_path)
    path.write_bytes(FORMS[form](path.read_text()))
    problem = read_model(path)
    x, rows = problem.x0, [model.find_component(name) for name in problem.row_names]
    assert x.tolist() == [model.find_component(name).value for name in problem.variable_names]
    assert problem.maximize and (problem.n, problem.m, problem.nonlinear.function.size) == (5, 4, 3)
    assert_near(problem.objective.value(x), pyo.value(model.goal), 1e-14)
    np.testing.assert_allclose(row_values(problem, x) - problem.bl, [row.lslack() for row in rows])
    np.testing.assert_allclose(problem.bu - row_values(problem, x), [row.uslack() for row in rows])
    check_objective(problem.objective, x)
    check_rows(problem.nonlinear.function, x)


def test_casadi_reads_the_binary_form_alike(tmp_path):
    path = tmp_path / "m.nl"
    path.write_bytes(to_binary(SMALL.replace("S4 1 ipopt_zL_in\n2 0.5\nS1 1 priority\n0 3\n", "")))
    peer, problem = casadi.NlpBuilder(), read_model(path)
    peer.import_nl(str(path))
    rows = casadi.Function("g", [casadi.vertcat(*peer.x)], [casadi.vertcat(*peer.g)])
    assert (peer.x_init, peer.x_lb, peer.g_ub) == (
        problem.x0.tolist(),
        problem.lo.tolist(),
        problem.bu.tolist(),
    )
    assert_near(row_values(problem, problem.x0), rows(problem.x0).full().ravel(), 1e-14)


@pytest.mark.parametrize("form", [*FORMS.values(), lambda text: text.replace("\n", "\r\n").encode()])
def test_every_segment(form):
    problem, header, row_duals, bound_duals, _ = read(form(SMALL))
    x = np.array([0.5, 2, 1])
    d = 6 + math.sin(0.5)
    assert (header.options, header.tolerance) == ((1, 1, 0), None)
    assert (row_duals.tolist(), bound_duals.tolist(), problem.x0.tolist()) == (
        [0, -1.5],
        [0, 0, 0.5],
        [0.5, 0, 7],
    )
    assert (problem.lo.tolist(), problem.hi.tolist()) == ([-math.inf, -math.inf, 0], [math.inf, 5, math.inf])
    assert (problem.bl.tolist(), problem.bu.tolist()) == ([1, 4], [9, 4])
    assert problem.objective.value(x) == pytest.approx(0.5 * (d + 2) + 1)
    assert row_values(problem, x) == pytest.approx([d * d, 2.5])


def test_the_header_tolerance():
    header = read_header(SMALL.replace("g3 1 1 0", "g3 1 3 0 1e-8").encode(), "m.nl")
    assert (header.options, header.tolerance) == ((1, 3, 0), 1e-8)


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        *[("o1 v0 v1", -1), ("o6 v1 v0", 1), ("o6 v0 v1", 0), ("o11 3 v1 v0 n4", 2), ("o12 3 v1 v0 n1", 3)],
        *[("o48 v0 v1", math.atan2(2, 3)), ("o76 v0 n3", 8), ("o77 v1", 9), ("o78 n2 v1", 8), ("o54 0", 0)],
        *[(f"o35 {test} v1 o43 n-1", 3) for test in ["o22 v0 v1", "o28 v1 v0", "o29 v1 v0", "o30 v0 v1"]],
        *[("o35 o20 o24 v0 v1 o34 o23 v1 v0 v1 v0", 3), ("o35 o70 2 o22 v0 v1 o22 v1 v0 v1 v0", 2)],
        ("o35 o71 2 o22 v0 v1 o22 v1 v0 v1 v0", 3),
        *[("o11 5 v1 n9 n8 n7 v0", 2), ("o12 1 v0", 2), ("o70 0", 1), ("o71 0", 0), ("o16 s-4", 4)],
        pytest.param("o0 v0 " * 50_000 + "n0", 100_000, id="deep"),
        pytest.param("o15 o16 " * 500_000 + "v1", 3, id="deeper than the C stack"),
        pytest.param("o54 50000" + " v0" * 50_000, 100_000, id="wide"),
    ],
)
def test_operators_that_pyomo_does_not_write(expression, value):
    assert read(with_objective(expression)).problem.objective.value(np.array([2.0, 3, 0])) == value


def test_a_pyomo_qp_is_a_qp(tmp_path):
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(2))
    model.goal = pyo.Objective(expr=(x[0] - 2 * x[1]) ** 2 + x[0] * (x[1] + 1))
    f = read_model(write(model, tmp_path)).objective
    assert isinstance(f, Quadratic) and (f.Q.toarray().tolist(), f.c.tolist()) == ([[2, -3], [-3, 8]], [1, 0])


@pytest.mark.parametrize("power", [1, 2])
@pytest.mark.parametrize("in_objective", [False, True])
def test_integers_are_refused_by_name(tmp_path, power, in_objective):
    model = pyomo_model()
    model.switch = pyo.Var(domain=pyo.Binary)
    target = model.goal if in_objective else model.outer
    target.expr += model.switch**power
    with pytest.raises(ReadError, match=r"'switch' is an integer variable.*--relax"):
        read_model(write(model, tmp_path))
    problem = read_model(tmp_path / "m.nl", relax=True)
    assert problem.hi[problem.variable_names.index("switch")] == 1


def test_sos_is_refused(tmp_path):
    model = pyomo_model()
    model.one = pyo.SOSConstraint(var=model.x, sos=1)
    with pytest.raises(ReadError, match="SOS constraints"):
        read_model(write(model, tmp_path), relax=True)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("o41", "o13", "line 17: the operator 'floor' is not supported"),
        ("o41", "o99", "line 17: unknown operator o99"),
        ("o41\nv0", "o41\nv3", "line 18: the defined variable 3 is used before"),
        ("o41\nv0", "o41\nv4", "line 18: there is no variable 4"),
        ("V3", "F0 1 -1 bessel\nV3", "the external function 'bessel'"),
        ("C1\n", "C0\n", "given twice"),
        ("C1\nn0", "C1\nn1_0", "line 24: expected a number"),
        ("C1\nn0", "C1\nnnan", "line 24: a number is NaN"),
        ("C1\nn0", "C1\no3\nv0\nn0", "in row 'c1', a coefficient"),
        ("C1\nn0", "C1\nn-", "line 24: expected a number, but found '-'"),
        ("C1\nn0", "C1\nn1d3", "line 24: expected a number, but found '1d3'"),
        ("C1\nn0", "C1\nn # 0", "line 24: expected a number, but the line ends"),
        ("C1\nn0", "C1\n\n# note\nq0", "line 26: expected an operator, .* but found 'q'"),
        ("o41", "o-1", "line 17: unknown operator o-1"),
        ("o41", f"o{2**32 + 41}", "line 17: unknown operator o4294967337"),
        ("o41\nv0", f"o41\nv{2**32}", "line 18: there is no variable 4294967296"),
        ("o41", f"o{2**64 + 41}", "line 17: expected a whole number"),
        ("o54\n2", "o54\n-2", "line 29: expected a count, but found -2"),
        ("o54\n2", f"o54\n{2**32 + 2}", "line 32: expected an operator"),
        ("2 7", "2 -inf", "line 36: expected a finite number, but found -inf"),
        ("4 4", "6 4", "line 39: expected a kind of bound from 0 to 4, but found '6'"),
        ("k2", "z2", "line 44: expected a segment, but found 'z'"),
        ("4 4", "5 1 2", "complementarity"),
        (" 3 2 1 1 1 0", " 3 2 1 1 1 1", "line 2: logical constraints"),
        (" 3 2 1 1 1 0", " 99999999999 2 1", "line 2: .* pass the limit"),
        (" 3 2 1 1 1 0", " 9999999 2 1", "line 2: the file is too short"),
    ],
)
def test_refusals(old, new, message):
    with pytest.raises(ReadError, match=f"^m.nl.*{message}"):
        read(SMALL.replace(old, new))


@pytest.mark.parametrize("form", FORMS)
def test_no_truncated_file_is_read(form):
    data = FORMS[form](SMALL)
    for end in range(len(data) - 1):
        with pytest.raises(ReadError):
            read(data[:end])


@pytest.mark.parametrize("form", ["little", "big"])
def test_a_binary_fault_names_its_byte(form):
    data = FORMS[form](SMALL.replace("s2", "v-7"))
    place = data.index(b"v" + (-7).to_bytes(4, form, signed=True))
    with pytest.raises(ReadError, match=f"^m.nl, byte {place}: there is no variable -7"):
        read(data)


@pytest.mark.parametrize("form", FORMS)
def test_short_and_long_integers_keep_their_sign(form):
    f = read(FORMS[form](with_objective("o0 s-300 l-70000"))).problem.objective
    assert f.value(np.zeros(3)) == -70_300


@pytest.mark.parametrize(
    "text", ["+.5", "-5.", "1E-3", "0.1234567890123456789012", "4.9e-324", "-1e400", "Infinity", "-inf"]
)
def test_numbers_are_read_as_python_reads_them(text):
    assert read(SMALL.replace("\n1 5\n", f"\n1 {text}\n")).problem.hi[1] == float(text)


def test_blanks_and_comments_are_passed_over():
    header, first, body = SMALL.partition("S4")
    padded = (first + body).replace(" ", " \t").replace("\n", "\t# a note\r\n\n  ")
    problem, plain = read(header + padded + "\x1a").problem, read(SMALL).problem
    assert problem.objective.value(problem.x0) == plain.objective.value(plain.x0)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("old", ["J0 2", "V3 1", "x2", "k2", "S1 1", "o54\n2"])
def test_a_false_count_takes_no_memory(form, old):
    data = FORMS[form](SMALL.replace(old, f"{old[:-1]}{2**31 - 1}"))
    tracemalloc.start()
    try:
        with pytest.raises(ReadError):
            read(data)
        assert tracemalloc.get_traced_memory()[1] < 1e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("expression", "cause"),
    [("o16 " * 600 + "v0", "500 scalar operations"), ("o54 1100" + " n1" * 1100, "1,000 terms")],
    ids=["deep", "wide"],
)
def test_unfinished_operators_count_towards_the_limits(monkeypatch, expression, cause):
    monkeypatch.setattr(limits, "MAX_TERMS", 1000)
    with pytest.raises(ReadError, match=rf"^m.nl, line \d+: the expressions pass the limit of {cause}"):
        read(with_objective(expression))


def test_a_text_that_has_grown_past_the_limit_is_refused(tmp_path, monkeypatch):
    (tmp_path / "m.nl").write_text(SMALL + "#" + "€" * 100, encoding="cp1252")
    monkeypatch.setattr(limits, "MAX_BYTES", len(SMALL) + 200)
    with pytest.raises(ReadError, match="larger than the limit"):
        read_model(tmp_path / "m.nl")


@pytest.mark.parametrize("form", FORMS)
def test_reading_can_be_interrupted_while_the_graph_does_not_grow(form):
    def interrupt():
        raise KeyboardInterrupt

    header = SMALL.partition("S4")[0]
    data = FORMS[form](header + "k100000\n" + "1\n" * 100_000)
    token = CLOCK.set(SimpleNamespace(tick=interrupt))
    try:
        with pytest.raises(KeyboardInterrupt):
            read(data)
    finally:
        CLOCK.reset(token)


def test_stale_names_are_not_used(tmp_path):
    (tmp_path / "m.nl").write_text(SMALL)
    (tmp_path / "m.col").write_text("a\nb\n")
    (tmp_path / "m.row").write_text("first\r\nzweite Zeile\r\ngoal\r\n")
    with pytest.warns(ReadWarning, match="m.col: expected 3 distinct names"):
        problem = read_model(tmp_path / "m.nl")
    assert (problem.variable_names, problem.row_names) == (["x0", "x1", "x2"], ["first", "zweite Zeile"])


def test_names_in_a_guessed_encoding_are_warned_of(tmp_path):
    (tmp_path / "m.nl").write_text(SMALL)
    (tmp_path / "m.col").write_text("a\ngröße\nhöhe\n", encoding="cp1252")
    with pytest.warns(ReadWarning, match="m.col: it is not UTF-8.* 'größe' and 1 more"):
        assert read_model(tmp_path / "m.nl").variable_names == ["a", "größe", "höhe"]


def test_a_failure_names_its_operator():
    f = read(with_objective("o43 v1")).problem.objective
    assert f.explain_failure(np.zeros(3)) == "log in the objective is -inf where its argument is 0"
