"""SLEQP through `solver.solve`, on models whose answers are known."""

import json
import math
import time

import numpy as np
import pytest
import scipy.sparse as sp

import solver
from io_formats import read_model
from solver.clock import Clock, OutOfTime
from solver.linalg.sparse import Sparse
from solver.methods.sleqp import simplex
from solver.methods.sleqp.functions import Functions
from solver.methods.sleqp.lp_phase import SimplexPhase
from solver.model.objective import NonlinearRows, Objective, VectorFunction
from solver.observer import Observer
from tests.paths import ROOT
from tests.solver.contexts import context_of
from tests.solver.json_models import model as json_model


class Log(Observer):
    def __init__(self):
        self.kinds = []

    def iterated(self, iteration):
        self.kinds.append(iteration.kind)


@pytest.fixture
def model(tmp_path):
    """Read a JSON model. A variable is its start, or (start, lower, upper)."""

    def read(goal, rows=(), sense="minimize", **variables):
        def declared(given):
            entries = zip(("start", "lower", "upper"), np.atleast_1d(given).tolist(), strict=False)
            return {key: value for key, value in entries if math.isfinite(value)}

        text = {"variables": {name: declared(given) for name, given in variables.items()}, sense: goal}
        if rows:
            text["subject_to"] = {f"row{k}": row for k, row in enumerate(rows)}
        (tmp_path / "model.json").write_text(json.dumps(text))
        return read_model(tmp_path / "model.json")

    return read


def solved(problem, **options):
    result = solver.solve(problem, method="sleqp", **options)
    assert result.status == "optimal", result.message
    return result


@pytest.fixture
def hs71(model):
    rows = ["a * b * c * d >= 25", "a^2 + b^2 + c^2 + d^2 == 40"]
    return model("a * d * (a + b + c) + c", rows, a=(1, 1, 5), b=(5, 1, 5), c=(5, 1, 5), d=(1, 1, 5))


def test_hock_schittkowski_71_ends_on_its_active_set(hs71):
    result = solver.solve(hs71, method="sleqp")
    assert (result.status, result.method) == ("optimal", "sleqp")
    assert result.x == pytest.approx([1, 4.7429996, 3.8211500, 1.3794083])
    assert result.x[0] == 1 and not result.bound_duals[1:].any()
    assert result.row_duals == pytest.approx([0.5522937, -0.1614686], abs=1e-6)
    assert result.residuals.primal <= 1e-10


def test_a_start_at_the_solution_takes_no_step(hs71):
    assert solved(hs71, start=solved(hs71, tol=1e-9)).iterations == 0


def test_waechter_and_biegler(model):
    problem = model("a", ["a^2 - b == 1", "a - c == 0.5"], a=-2, b=(1, 0), c=(1, 0))
    assert solved(problem).x == pytest.approx([1, 0, 0.5], abs=1e-8)


def test_restoration_leaves_an_infeasible_minimum_of_the_merit_function(model, monkeypatch):
    monkeypatch.setattr("solver.methods.sleqp.state.newton_onto_rows", lambda *_: [])
    # At the start the rows' slopes cancel in the ℓ₁ norm, but not in the sum of squares.
    problem, log = model("x^2", ["x + x^3 >= 2", "2 * x^3 - x >= 0.5"], x=0), Log()
    assert solved(problem, observer=log).x == pytest.approx([1])
    assert "restore" in log.kinds


def test_restoration_leaves_a_maximum_of_the_violation(model):
    problem, log = model("x^2 + 2 * y^2", ["x^2 + y^2 == 1"], x=0, y=0), Log()
    assert solved(problem, observer=log).objective == pytest.approx(1)
    assert "restore" in log.kinds


@pytest.mark.parametrize(
    ("goal", "rows", "solution"),
    [
        ("(x - 2)^2 + y^2", ["x^2 + y^2 <= 1", "x^2 + y^2 >= 1"], [1, 0]),  # opposite gradients
        ("x + y", ["x^2 + y^2 == 2", "2 * x^2 + 2 * y^2 == 4"], [-1, -1]),  # the same row twice
        ("(x - 1)^2 + (y + 1)^2", ["x * y <= 0", "x >= 0", "y >= 0"], [1, 0]),  # complementarity
        ("y", ["x^2 <= y", "x^2 <= -y"], [0, 0]),  # one feasible point
    ],
)
def test_no_constraint_qualification_at_the_solution(model, goal, rows, solution):
    assert solved(model(goal, rows, x=0.8, y=0.1)).x == pytest.approx(solution, abs=2e-3)


def test_a_degenerate_basis_is_solved_again(model):
    # With ν = 0.6 the two rows share the multiplier 1, and one of them has a slack that is basic at 0.
    problem = model("-x", ["x + x^2 <= 0", "x + x^4 <= 0"], x=0)
    functions = Functions(context_of(problem))
    point, lp = functions.first_point(), SimplexPhase(functions)
    lp.load(point, 1.0)
    assert lp.solve(0.6) == 0
    vertex = lp.vertex()
    assert sorted(vertex.working.held) == [0, 0, 1]
    assert vertex.duals == pytest.approx(-vertex.working.held[1:])


def test_where_no_multipliers_exist_a_claim_still_passes_the_check(model):
    result = solver.solve(model("(x - 2)^2 + y^2", ["(1 - x)^3 >= y"], x=(-2, 0), y=(-2, 0)))
    assert result.x == pytest.approx([1, 0], abs=1e-2)
    assert (result.status == "optimal") == result.residuals.within(1e-6)


@pytest.mark.parametrize(
    ("rows", "nearest"),
    [
        (["x^2 + y^2 <= -1"], [0, 0]),
        (["x^2 + y^2 <= 1", "x + y >= 4"], [2, 2]),
        (["(x - 2)^2 + y^2 <= 1", "(x + 2)^2 + y^2 <= 1"], [0, 0]),
    ],
)
def test_a_stationary_violation_is_locally_infeasible(model, rows, nearest):
    result = solver.solve(model("x + 2 * y", rows, x=0, y=3))
    assert result.status == "locally_infeasible"
    assert result.x == pytest.approx(nearest, abs=1e-2)
    assert math.isnan(result.objective) and result.certificate is None


def test_conflicting_linear_rows_are_proved_infeasible(model):
    result = solver.solve(model("x", ["x^2 <= y", "x + y >= 2", "x + y <= 1"], x=0, y=0))
    assert result.status == "infeasible"
    assert np.sign(result.certificate).tolist() == [0, 1, -1]


def test_unbounded_within_a_nonlinear_row(model):
    result = solver.solve(model("x - y", ["x^2 <= y"], x=0, y=1))
    assert result.status == "unbounded" and result.objective <= -1e20


def test_a_merit_function_that_is_unbounded_outside_the_feasible_set(model):
    assert solved(model("-x^5", ["x^2 <= 1"], x=30)).x == pytest.approx([1])


def test_maximizing_gives_the_rate_of_gain_as_the_dual(model):
    result = solved(model("x + y", ["x^2 + y^2 <= 2", "x^2 <= 9"], "maximize", x=0, y=0))
    assert result.objective == pytest.approx(2)
    assert result.row_duals[0] == pytest.approx(0.5) and result.row_duals[1] == 0


def test_a_second_order_correction_overcomes_the_maratos_effect(model):
    problem = model("2 * (x^2 + y^2 - 1) - x", ["x^2 + y^2 == 1"], x=math.cos(0.5), y=math.sin(0.5))
    log = Log()
    assert solved(problem, observer=log).x == pytest.approx([1, 0], abs=1e-6)
    assert "corrected" in log.kinds and "rejected" not in log.kinds


def test_a_sum_of_squares_takes_gauss_newton_steps(model):
    problem, log = model("(exp(x) - 2)^2 + (x * y - 1)^2 + (y^3 - z)^2", x=1, y=1, z=1), Log()
    assert solved(problem, observer=log).x[:2] == pytest.approx([math.log(2), 1 / math.log(2)], abs=1e-5)
    assert "lsqr" in log.kinds


def test_a_step_out_of_the_domain_is_shortened(model):
    problem, log = model("x - 0.01 * log(x) + y^2", ["sqrt(x) + y >= 0.05"], x=3, y=1), Log()
    assert solved(problem, observer=log).x == pytest.approx([0.01, 0], abs=1e-6)
    assert "rejected" in log.kinds


def test_a_start_on_the_edge_of_a_rows_domain_is_moved_inside(model):
    problem = model("x + y", ["log(x) + log(y) >= 0"], x=(0, 0), y=(0, 0))
    assert solved(problem).x == pytest.approx([1, 1])


def test_a_row_that_is_defined_nowhere_is_named(model):
    result = solver.solve(model("x", ["log(-1 - x^2) >= 0"], x=0))
    assert result.status == "evaluation_error" and "log" in result.message


def test_limits_leave_the_best_point(hs71):
    result = solver.solve(hs71, max_iter=1)
    assert (result.status, result.iterations) == ("iteration_limit", 1)
    assert np.isfinite(result.residuals).all()


def test_the_time_limit_holds_through_restoration(model):
    class Slow(Observer):
        def iterated(self, iteration):
            time.sleep(0.3 * (iteration.kind == "restore"))

    problem = model("x^2 + 2 * y^2", ["x^2 + y^2 == 1"], x=0, y=0)
    result = solver.solve(problem, time_limit=0.25, observer=Slow())
    assert result.status == "time_limit" and result.seconds >= 0.25


class Distance(Objective):
    """‖x − target‖², known by values and gradients only. It records where it is called."""

    def __init__(self, target):
        self.n, self.target, self.points = len(target), target, []

    def value(self, x):
        self.points.append(x)
        return float((x - self.target) @ (x - self.target))

    def gradient(self, x):
        return 2 * (x - self.target)


class Quartic(VectorFunction):
    size, has_hessian_product = 1, False

    def __init__(self):
        self.points = []

    def value(self, x):
        self.points.append(x)
        return np.array([np.sum(x**4)])

    def jacobian(self, x):
        return Sparse.of(sp.csc_array(4 * x[None] ** 3))

    def hessian_product(self, x, weights, v):
        raise AssertionError("there are no second derivatives")


@pytest.mark.parametrize("seed", range(5))
def test_without_second_derivatives_and_never_outside_the_linear_rows(seed):
    rng = np.random.default_rng(seed)
    f, c, A = Distance(3 * rng.normal(size=8)), Quartic(), rng.normal(size=(4, 8))
    A[1] = 0
    bl, bu = [0, -np.inf, -np.inf, -0.5], [0, 1, 0.1, 0.5]
    x0 = 5 * rng.normal(size=8)
    result = solved(solver.Problem(f, A, bl, bu, -0.5, 2, x0=x0, nonlinear=NonlinearRows([1], c)))
    assert result.evaluations.hessian == 0 and result.row_duals[1] < 0
    points = np.array(f.points + c.points)
    assert points.min() >= -0.5 and points.max() <= 2
    assert abs(points @ A.T - np.clip(points @ A.T, bl, bu)).max() <= 1e-10


@pytest.mark.parametrize("upper", [math.inf, 0.5])
def test_bounds_alone_or_no_constraints_need_no_simplex(model, monkeypatch, upper):
    monkeypatch.delattr(simplex.highspy, "Highs")
    problem = model("100 * (y - x^2)^2 + (1 - x)^2", x=(-1.2, -math.inf, upper), y=1)
    x = min(upper, 1)
    assert solved(problem).x == pytest.approx([x, x * x], abs=1e-5)


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("rank", [0, 3, 12])
@pytest.mark.parametrize("seed", range(4))
def test_lps_and_qps_agree_with_npasa(seed, rank, presolve):
    rng = np.random.default_rng(seed)
    A, B = rng.normal(size=(7, 12)), rng.normal(size=(rank, 12))
    A[1] = 2 * A[0]
    middle, width = A @ rng.random(12), np.r_[0, 0, 0, rng.random(4)]
    f = solver.Quadratic(B.T @ B, 5 * rng.normal(size=12))
    problem = solver.Problem(f, A, middle - width, middle + width, 0, 50)
    result = solved(problem, presolve=presolve)
    assert result.objective == pytest.approx(solver.solve(problem, method="npasa").objective, rel=1e-6)
    assert "global" in result.message


@pytest.mark.parametrize("presolve", [True, False])
def test_linear_models_get_certificates(presolve):
    f, A = solver.Quadratic(np.diag([0, 0, 1]), [-1, -1, 0]), [[1, -1, 1], [1, -1, 2]]
    for bl, bu, status in [([1, -9], [9, -1], "infeasible"), (-1, 1, "unbounded")]:
        result = solver.solve(solver.Problem(f, A, bl, bu, 0), method="sleqp", presolve=presolve)
        assert result.status == status and result.certificate is not None


def test_a_model_that_presolve_solves_whole():
    assert solved(solver.Problem(solver.Quadratic(None, [1, -1]), lo=0, hi=2)).objective == -2


@pytest.mark.parametrize(
    ("name", "objective"), [("qcmatrix.mps", -8.165077065), ("gurobi_qcp.lp", 23.06840371)]
)
def test_quadratic_rows_from_files(name, objective):
    (path,) = (ROOT / "tests").rglob(name)
    assert solved(read_model(path)).objective == pytest.approx(objective, rel=1e-7)


def test_the_risk_cap_binds_in_the_sample(pasa, samples):
    ran = pasa("solve", samples / "risk-cap.json", "--json", "--method", "sleqp")
    assert (ran.code, ran.json["method"]) == (0, "sleqp")
    assert ran.json["row_activities"]["risk"] == pytest.approx(9, rel=1e-9)
    assert ran.json["row_duals"]["risk"] > 0


class Impatient:
    """A clock that stops the solve at its third look."""

    def __init__(self, stop):
        self.stop, self.looks = stop, 0

    def remaining(self):
        return math.inf

    def tick(self):
        self.looks += 1
        if self.looks == 3:
            raise self.stop


def dense_lp(clock):
    rng, lp = np.random.default_rng(0), simplex.Simplex(clock)
    A, box = Sparse.of(sp.csc_array(rng.normal(size=(100, 200)))), np.ones(200)
    lp.load(rng.normal(size=200), A, (-box, box), (np.zeros(100), np.zeros(100)))
    return lp


@pytest.mark.parametrize("stop", [OutOfTime, KeyboardInterrupt])
def test_an_lp_can_be_stopped_half_way(monkeypatch, stop):
    monkeypatch.setattr(simplex, "SLICE", 0)
    monkeypatch.setattr(simplex, "LEAST_PIVOTS", 2)
    with pytest.raises(stop):
        dense_lp(Impatient(stop)).solve()


def test_an_lp_that_is_solved_in_slices_has_the_same_solution(monkeypatch):
    whole = dense_lp(Clock()).solve()
    monkeypatch.setattr(simplex, "SLICE", 0)
    monkeypatch.setattr(simplex, "LEAST_PIVOTS", 2)
    first, second = (dense_lp(Clock()).solve().columns for _ in range(2))
    assert first == pytest.approx(whole.columns, abs=1e-7) and first.tobytes() == second.tobytes()


def test_a_weak_penalty_does_not_let_a_chain_fall_through_its_length():
    problem = json_model(
        variables={"u": {"size": 40, "start": 0.1}},
        define={"length": "sqrt(1 + u**2) / 40", "height": "(cumsum(u) - u / 2) / 40"},
        minimize="sum(height * length)",
        subject_to=["sum(length) == 2", "sum(u) == 0"],
    )
    result, other = (solver.solve(problem, method=method) for method in ("sleqp", "barrier"))
    assert result.status == "optimal" and result.iterations < 100
    assert result.objective == pytest.approx(other.objective)


def test_a_square_system_takes_newtons_steps():
    problem = json_model(
        variables={"u": {"size": 300, "start": 1}},
        minimize="0 * u[0]",
        subject_to=["u[:-2] - 2 * u[1:-1] + u[2:] == 1e-4 * u[1:-1]**3", "u[0] == 1", "u[-1] == 2"],
    )
    result = solver.solve(problem, method="sleqp")
    assert result.status == "optimal" and result.iterations < 15
