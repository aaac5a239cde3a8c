"""The barrier method on nonlinear rows and on infinite slopes."""

import numpy as np
import pytest

import solver
from solver.methods.barrier.iterate import Iterate
from solver.methods.barrier.quality import best_centring
from solver.methods.barrier.sides import to_boundary
from solver.observer import Observer
from tests.solver.json_models import model


def optimum(problem, method="barrier", **options):
    result = solver.solve(problem, method=method, **options)
    assert result.status == "optimal" and "not on an exact face" not in result.message, result.message
    return result


class Kinds(Observer):
    def __init__(self):
        self.seen = set()

    def iterated(self, iteration):
        self.seen.add(iteration.kind)


def hs71():
    return model(
        variables={"x": {"size": 4, "lower": 1, "upper": 5, "start": [1, 5, 5, 1]}},
        minimize="x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2]",
        subject_to=["x[0] * x[1] * x[2] * x[3] >= 25", "sum(x**2) == 40"],
    )


def test_it_ends_on_the_active_set_with_its_duals():
    result = optimum(hs71())
    assert result.x[0] == 1 and result.x[1:] == pytest.approx([4.7429996, 3.8211500, 1.3794083])
    assert result.row_duals == pytest.approx([0.55229366, -0.16146857]) and not result.bound_duals[1:].any()
    assert "the curvature was checked" in result.message


def test_runs_repeat_bit_for_bit():
    assert optimum(hs71()).x.tobytes() == optimum(hs71()).x.tobytes()


def transport(side, blur, seed):
    rng = np.random.default_rng(seed)
    here, there = rng.random((2, side, 2))
    cost, (a, b) = ((here[:, None] - there) ** 2).sum(2), rng.dirichlet(np.full(side, 5.0), 2)
    problem = model(
        data={"C": cost.tolist(), "a": a.tolist(), "b": b.tolist()},
        variables={"P": {"size": [side, side], "lower": 0}},
        minimize=f"sum(C * P) + {blur} * sum(xlogx(P))",
        subject_to=["sum(P, 1) == a", "sum(P, 0) == b"],
    )
    kernel, v = np.exp(-cost / blur), np.ones(side)
    for _ in range(20_000):  # Sinkhorn's iteration
        u = a / (kernel @ v)
        v = b / (kernel.T @ u)
    return problem, (u[:, None] * kernel * v).ravel()


@pytest.mark.parametrize("method", ["auto", "barrier"])
@pytest.mark.parametrize(("side", "blur"), [(3, 0.02), (8, 0.01), (12, 0.1)])
def test_entropic_transport_gets_its_tiniest_entries_right(method, side, blur):
    problem, plan = transport(side, blur, side)
    result = optimum(problem, method)
    assert result.x == pytest.approx(plan, rel=1e-3, abs=0) and not result.bound_duals.any()


@pytest.mark.parametrize("method", ["auto", "barrier"])
def test_square_roots_that_pull_inside(method):
    weights = np.logspace(-4, 0, 30)
    problem = model(
        data={"w": weights.tolist()},
        variables={"x": {"size": 30, "lower": 0}},
        maximize="sum(w * sqrt(x))",
        subject_to=["sum(x) <= 1"],
    )
    assert optimum(problem, method).x == pytest.approx(weights**2 / (weights @ weights), rel=1e-3, abs=0)


def test_square_roots_that_push_outward_end_on_the_bounds():
    problem = model(
        variables={"x": {"size": 3, "lower": 0, "start": [0.6, 0.3, 0.1]}},
        minimize="sum((arange(3) + 1) * sqrt(x))",
        subject_to=["sum(x) == 1"],
    )
    assert optimum(problem, "auto").x.tolist() == [1, 0, 0]


@pytest.mark.parametrize("presolve", [True, False])
def test_linear_rows_hold_at_every_evaluation_though_they_leave_no_room(presolve):
    # The first two rows force x[0] = x[1] = 0, though neither does so alone.
    problem = model(
        variables={"x": {"size": 5, "lower": 0, "start": 3}},
        minimize="sum((x - 2)**2)",
        subject_to=[
            "x[0] + x[1] + x[2] - x[3] <= 0",
            "x[3] - x[2] <= 0",
            "x[2] + x[4] <= 3",
            "x[2] * x[4] <= 2.5",
        ],
    )
    points, value = [], problem.objective.value
    problem.objective.value = lambda x: points.append(x.copy()) or value(x)
    result = optimum(problem, presolve=presolve)
    assert result.x[:2].tolist() == [0, 0] and result.x[2:] == pytest.approx([5 / 3, 5 / 3, 4 / 3])
    assert all((x >= 0).all() and ((problem.A @ x)[:3] <= problem.bu[:3] + 1e-10).all() for x in points)


def test_presolve_hands_a_dual_back_beside_a_nonlinear_row():
    problem = model(
        variables={"x": {}, "y": {}},
        maximize="x + y",
        subject_to=["2 * x <= 1.2", "x**2 + y**2 <= 1", "x + y <= 5", "2 * x + 2 * y <= 11"],
    )
    for method in ("barrier", "sleqp"):
        result = optimum(problem, method)
        assert result.x == pytest.approx([0.6, 0.8]) and result.row_duals == pytest.approx(
            [0.125, 0.625, 0, 0]
        )


@pytest.mark.parametrize("method", ["auto", "barrier", "sleqp"])
def test_a_start_on_bounds_where_the_gradients_vanish(method):
    problem = model(
        variables={"r": {"lower": 0}, "h": {"lower": 0}},
        minimize="2 * pi * r * (r + h)",
        subject_to=["pi * r**2 * h == 355"],
    )
    assert optimum(problem, method).objective == pytest.approx(277.545, abs=1e-3)


def test_a_start_at_the_worst_feasible_point_is_left():
    problem = model(variables={"x": {"start": 1}, "y": {}}, minimize="x", subject_to=["x**2 + y**2 == 1"])
    kinds = Kinds()
    assert (
        optimum(problem, observer=kinds).x == pytest.approx([-1, 0], abs=1e-6) and "curvature" in kinds.seen
    )


def test_restoration_gets_past_the_example_of_waechter_and_biegler():
    problem = model(
        variables={"x": {"start": -2}, "s": {"size": 2, "lower": 0, "start": 1}},
        minimize="x",
        subject_to=["x**2 - s[0] == 1", "x + 1e-9 * x**3 - s[1] == 0.5"],
    )
    assert optimum(problem, "auto").x == pytest.approx([1, 0, 0.5])


@pytest.mark.parametrize("method", ["auto", "barrier"])
def test_rows_that_cannot_hold(method):
    variables = {"x": {"start": 1}, "y": {"start": 2}}
    curved = model(variables=variables, minimize="x", subject_to=["x**2 + y**2 <= 1", "x + y >= 3"])
    kinds = Kinds()
    assert solver.solve(curved, method=method, observer=kinds).status == "locally_infeasible"
    assert "restore" in kinds.seen
    linear = model(variables=variables, minimize="x", subject_to=["x**2 <= 9", "x + y >= 3", "x + y <= 2"])
    assert solver.solve(linear, method=method).status == "infeasible"


def test_an_objective_that_a_row_defines_is_searched_as_itself():
    problem = model(
        variables={"x": {"size": 20, "start": 5}, "t": {}},
        minimize="t",
        subject_to=["t == sum(sqrt(1 + x**2))"],
    )
    result = optimum(problem)
    assert result.objective == pytest.approx(20) and result.iterations < 20


@pytest.mark.parametrize("seed", range(5))
def test_the_quality_function_is_minimized(seed):
    rng = np.random.default_rng(seed)
    t, z, none = *rng.lognormal(size=(2, 30)), np.zeros(0)
    dt = t * rng.normal(-0.5, 1, 30), t * rng.normal(0, 0.3, 30)
    targets = 0.0, t @ z / 30
    affine, centred = (
        Iterate(none, d, (mu - z * d) / t - z, none) for d, mu in zip(dt, targets, strict=True)
    )

    def quality(sigma):
        dt, dz = affine.t + sigma * (centred.t - affine.t), affine.z + sigma * (centred.z - affine.z)
        primal, dual = to_boundary(t, dt, 0.99), to_boundary(z, dz, 0.99)
        return (
            4 * (1 - primal) ** 2 + 9 * (1 - dual) ** 2 + np.mean(((t + primal * dt) * (z + dual * dz)) ** 2)
        )

    found = best_centring(Iterate(none, t, z, none), affine, centred, 4.0, 9.0, 0.99)
    assert quality(found) <= 1.2 * min(map(quality, np.logspace(-6, 2, 400)))
