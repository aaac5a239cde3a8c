"""What the methods promise about f: where it is evaluated, its domain, saddles, and what each one uses."""

import json

import numpy as np
import pytest

import io_formats
import solver
from solver.model.objective import Objective
from solver.observer import Observer
from tests.solver.contexts import METHODS

SECOND_ORDER = ("npasa", "npasa-cg", "npasa-scaled")


@pytest.fixture
def model(tmp_path):
    def read(**spec):
        (tmp_path / "model.json").write_text(json.dumps(spec))
        return io_formats.read_model(tmp_path / "model.json")

    return read


class Recorded(Objective):
    def __init__(self, f):
        self.f, self.n, self.calls = f, f.n, []
        self.hessian_entries, self.has_hessian_product = f.hessian_entries, True

    def _call(self, name, x, *more):
        self.calls.append((name, x.copy()))
        return getattr(self.f, name)(x, *more)

    def value(self, x):
        return self._call("value", x)

    def gradient(self, x):
        return self._call("gradient", x)

    def hessian(self, x):
        return self._call("hessian", x)

    def hessian_product(self, x, v):
        return self._call("hessian_product", x, v)


def wavy(model, seed):
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(6, 10))
    problem = model(
        data={"A": A.tolist(), "b": (A @ rng.uniform(0, 1, 10)).tolist(), "w": rng.normal(size=10).tolist()},
        variables={"x": {"size": 10, "lower": 0, "upper": 1.5, "start": (9 * rng.normal(size=10)).tolist()}},
        minimize="sum(exp(w * x)) + sum(sin(3 * x[1:] * x[:-1]))",
        subject_to=["A[:3] @ x == b[:3]", "A[3:] @ x <= b[3:]", "2 * x[0] <= 2.5"],
    )
    problem.objective = Recorded(problem.objective)
    return problem


@pytest.mark.parametrize("method", METHODS)
def test_f_is_evaluated_at_feasible_points_only(model, method):
    for seed in range(5):
        problem = wavy(model, seed)
        assert solver.solve(problem, method=method).status == "optimal"
        for _, x in problem.objective.calls:
            assert (x >= problem.lo).all() and (x <= problem.hi).all()
            excess = np.maximum(problem.bl - problem.A @ x, problem.A @ x - problem.bu)
            assert (excess <= 2e-12 * np.maximum(1, abs(problem.A) @ abs(x))).all()


@pytest.mark.parametrize(
    ("method", "used"),
    [("pasa", set()), ("npasa-cg", {"hessian_product"}), ("npasa", {"hessian"})],
)
def test_each_method_uses_its_own_derivatives(model, method, used):
    problem = wavy(model, 0)
    solver.solve(problem, method=method)
    assert {name for name, _ in problem.objective.calls} == {"value", "gradient"} | used


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rows", [["sum(x) == 2"], ["sum(x) == 2", "x[0] + x[1] == x[2] + x[3]"]])
def test_a_start_on_the_edge_of_the_domain_moves_inside(model, method, rows):
    variables = {"x": {"size": 4, "lower": 0, "start": [5, 0, 5, 0]}}
    result = solver.solve(model(variables=variables, maximize="sum(log(x))", subject_to=rows), method=method)
    assert result.status == "optimal"
    assert result.x == pytest.approx(np.full(4, 0.5), abs=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_a_trial_point_outside_the_domain_shortens_the_step(model, method):
    result = solver.solve(model(variables={"x": {"start": 30}}, minimize="x - log(x)"), method=method)
    assert result.status == "optimal" and result.x == pytest.approx([1], abs=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_evaluation_error_names_the_subexpression(model, method):
    problem = model(variables={"x": {"lower": 0, "upper": 1}}, minimize="x + log(x - 2)")
    result = solver.solve(problem, method=method)
    assert result.status == "evaluation_error" and "log(x - 2)" in result.message


@pytest.mark.parametrize("method", SECOND_ORDER)
@pytest.mark.parametrize("lower", [-2, 0], ids=["inside", "on bounds with no multipliers"])
def test_a_start_on_a_saddle_is_left(model, method, lower):
    problem = model(
        variables={"x": {"size": 3, "lower": lower}},
        minimize="x[0]**2 + (x[1]**2 - 1)**2 + (x[2] - x[1])**4",
        subject_to=["x[1] - x[2] == 0"],
    )
    result = solver.solve(problem, method=method)
    assert result.objective == pytest.approx(0, abs=1e-9)
    assert "curvature was checked" in result.message


@pytest.mark.parametrize("method", METHODS)
def test_a_nonconvex_quadratic_ends_at_a_vertex(method):
    problem = solver.Problem(solver.Quadratic(-np.eye(3), [0.1, 0, -0.1]), [[1, 1, 1]], 1, 1, 0)
    result = solver.solve(problem, method=method)
    assert result.status == "optimal" and "stationary" in result.message
    assert result.x.tolist() == pytest.approx([0, 0, 1])


@pytest.mark.parametrize("method", METHODS)
def test_an_objective_beyond_1e20_is_unbounded(model, method):
    result = solver.solve(model(variables={"x": {"lower": 1}}, minimize="-x**3"), method=method)
    assert result.status == "unbounded" and result.objective <= -1e20 and "1e20" in result.message


@pytest.mark.parametrize("method", ["auto", "pasa", "npasa", "npasa-cg", "genlin", "betralin"])
def test_a_slow_fall_without_end_is_not_optimal(model, method):
    result = solver.solve(model(variables={"x": {"lower": 1}}, minimize="-log(x)"), method=method)
    assert result.status == "stalled" and "run away" in result.message


def test_pasa_with_bounds_alone_does_no_linear_algebra(model, monkeypatch):
    monkeypatch.setattr("solver.qp.projection.projector.KKT", None)
    problem = model(variables={"x": {"size": 30, "lower": 0.5}}, minimize="sum(cosh(x - arange(30) / 9))")
    result = solver.solve(problem, method="pasa")
    assert result.x == pytest.approx(np.maximum(np.arange(30) / 9, 0.5), abs=1e-5)


def test_lost_orthogonality_is_mended_in_the_subspace(model, monkeypatch):
    class Kinds(Observer):
        seen = frozenset()

        def iterated(self, iteration):
            self.seen |= {iteration.kind}

    t = np.linspace(0, 1, 40)
    fit = model(
        data={"V": np.vander(t, 7).tolist(), "y": np.exp(3 * t).tolist()},
        variables={"x": {"size": 7}},
        minimize="sum(huber(V @ x - y, 100))",
        subject_to=["sum(x) <= 1000"],  # within bounds alone the steps are quasi-Newton
    )
    kinds = Kinds()
    result = solver.solve(fit, method="pasa", observer=kinds)
    assert result.status == "optimal" and {"cg", "subspace"} <= kinds.seen
    monkeypatch.setattr("solver.ingredients.conjugate_gradient.ENTER", -1)
    assert solver.solve(fit, method="pasa", max_iter=result.iterations).status == "iteration_limit"


def test_a_wrong_gradient_stalls_at_once():
    class Wrong(Objective):
        n = 2

        def value(self, x):
            return float((x - 1) @ (x - 1))

        def gradient(self, x):
            return 2 * (1 - x)

    result = solver.solve(solver.Problem(Wrong()))
    assert result.status == "stalled" and result.evaluations.objective < 100


def test_a_vertex_that_is_missed_by_rounding_is_still_reached():
    """The start is short of a row by rounding, which gives it a lower f than the solution has."""
    f = solver.Quadratic(None, [1e3, 1e3, 1e3 + 1, 1e3 + 1])
    problem = solver.Problem(Recorded(f), [[1, 1, 1, 1], [1, -1, 0, 0]], [1, 0], [1, 0], 0, x0=0)
    problem.objective.value = lambda x: f.value(x) - 1e3
    problem.x0 = np.array([0.5 - 4e-13, 0.5 - 4e-13, 1e-17, 1e-17])
    result = solver.solve(problem, method="npasa", presolve=False)
    assert result.status == "optimal" and result.x[2:].tolist() == [0, 0]


@pytest.mark.parametrize("method", ["pasa", "npasa"])
def test_an_f_that_cancels_to_zero_is_searched_by_its_slopes(model, method):
    arrowhead = "sum((x[:-1]**2 + x[-1]**2)**2) + sum(3 - 4 * x[:-1])"
    problem = model(variables={"x": {"size": 100, "start": 1}}, minimize=arrowhead)
    result = solver.solve(problem, method=method, tol=1e-9)
    assert result.status == "optimal" and result.evaluations.objective < 200


@pytest.mark.parametrize(
    ("f", "start", "least"),
    [("sum(exp(x) - 2 * x)", 300, 3 * (2 - 2 * np.log(2))), ("sum(exp(-[1, 2, 3] * x))", 0, 0)],
)
def test_a_long_exponential_takes_few_newton_steps(model, f, start, least):
    result = solver.solve(model(variables={"x": {"size": 3, "start": start}}, minimize=f))
    assert result.status == "optimal" and result.iterations < 40
    assert result.objective == pytest.approx(least, rel=1e-9, abs=1e-100)
