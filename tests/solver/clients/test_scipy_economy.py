"""What `minimize` does with plain functions: linear rows, cheap differences, SciPy's options, `hess_inv`."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen, rosen_der, rosen_hess
from scipy.optimize import minimize as scipy_minimize

import solver

START = [-1.2, 1.0, -1.2, 1.0]


def minimize(*arguments, **keywords):
    return scipy_minimize(*arguments, method=solver.minimize, **keywords)


def nearest(target, x0, **keywords):
    target = np.array(target, float)
    return minimize(lambda x: (x - target) @ (x - target), x0, jac=lambda x: 2 * (x - target), **keywords)


@pytest.mark.parametrize("with_jacobian", [False, True])
def test_linear_entries_of_a_dict_hold_at_every_evaluation(with_jacobian):
    points = []
    rows = {"type": "eq", "fun": lambda x: [0.1 * x[0] + 0.7 * x[1] + x[2] - 0.3, x @ x - 4]}
    if with_jacobian:
        rows["jac"] = lambda x: [[0.1, 0.7, 1], 2 * x]
    result = minimize(
        lambda x: points.append(x) or x[0], [1, 2, 3], jac=lambda x: [1, 0, 0], constraints=rows
    )
    assert result.success and abs(result.x @ result.x - 4) < 1e-9 and result.x[0] < -1.9
    assert_allclose(np.array(points) @ [0.1, 0.7, 1], 0.3, atol=1e-12)


def test_a_method_for_linear_rows_takes_a_linear_dict():
    row = {"type": "eq", "fun": lambda x: x.sum() - 1}
    result = nearest([1, 2], [0, 0], constraints=row, options={"method": "pasa"})
    assert result.method == "pasa" and result.x == pytest.approx([0, 1], abs=1e-6)
    assert result.v[0] == pytest.approx([2], abs=1e-5)


@pytest.mark.parametrize(
    ("row", "target", "expected"),
    [
        (lambda x: 150 - x[0] - max(x[0] - 100, 0) ** 2, [200, 0], [100 + (201**0.5 - 1) / 2, 0]),
        (
            lambda x: 120 - x[0] + 2 * max(x[0] - 100, 0),
            [200, 0],
            [200, 0],
        ),  # the probes' row would cut it off
        (lambda x: 30 - np.abs(x).sum(), [-40, 35], [-17.5, 12.5]),
    ],
)
def test_a_row_that_only_seemed_linear_is_obeyed_as_written(row, target, expected):
    result = nearest(target, [10, 10], constraints={"type": "ineq", "fun": row})
    assert result.success and result.x == pytest.approx(expected, abs=1e-4)


def test_no_verdict_of_unbounded_rests_on_probes():
    row = {"type": "ineq", "fun": lambda x: 1 - max(x[0] - 50, 0) ** 2}
    result = minimize(lambda x: -x[0], [0.0], jac=lambda x: [-1.0], constraints=row)
    assert result.success and result.x == pytest.approx([51])


def test_an_exception_at_a_probe_makes_the_row_nonlinear():
    def row(x):
        assert abs(x[0] - 1) < 0.1, "outside the simulator's range"
        return 1.02 - x[0]

    assert nearest([1.05], [1.0], constraints={"type": "ineq", "fun": row}).x == pytest.approx([1.02])


def test_differences_are_forward_until_the_end():
    result = minimize(rosen, np.tile(START, 2))
    assert result.success and result.nfev < 1.5 * (8 + 2) * result.nit


def test_the_rounding_of_differences_does_not_refuse_a_right_answer():
    c, d = np.array([7.5, 5.6, 11.25]), np.array([6e6, 9e6, 6e6])
    with np.errstate(all="ignore"):
        result = minimize(lambda x: sum(c / x + d * x), np.zeros(3), bounds=[(0, 100)] * 3)
    assert result.success and result.x == pytest.approx(np.sqrt(c / d), rel=1e-7)


def test_a_minimum_on_the_edge_of_the_domain_is_accepted_beside_it():
    with np.errstate(all="ignore"):
        result = minimize(lambda x: x[0] * x[0] / x[0] + (x[1] - 1) ** 2 + 1, [1, 0], bounds=[(0, None)] * 2)
    assert result.success and "not on an exact face" in result.message and result.fun == pytest.approx(1)


def test_the_first_step_stays_off_a_plateau():
    t, y = np.array([1, 2, 3, 5, 7, 10.0]), np.array([109, 149, 149, 191, 213, 224.0])
    result = minimize(lambda b: np.sum((b[0] * (1 - np.exp(-b[1] * t)) - y) ** 2), [100, 0.75])
    assert result.success and result.fun == pytest.approx(1168.0089)


@pytest.mark.parametrize("unit", [2.0**-20, 2.0**20])
def test_the_steps_do_not_depend_on_a_variables_unit(unit):
    units, paths = np.array([1, unit]), []
    for scale in (np.ones(2), units):
        paths.append(path := [])
        minimize(
            lambda x, scale=scale: rosen(x / scale),
            np.array([-1.2, 1]) * scale,
            jac=lambda x, scale=scale: rosen_der(x / scale) / scale,
            callback=lambda x, scale=scale, path=path: path.append(x / scale),
        )
    assert_allclose(paths[0][:10], paths[1][:10], rtol=1e-6)


def test_diverging_multipliers_hand_over_to_the_barrier_method():
    def rows(v):
        x, y, z = v
        return [y + 2 - np.exp(-x - 2) - np.exp(-z - 2), y**2 + z**2 - x**2, y - x / 2 - z]

    model = {"bounds": [(None, None), (None, None), (0, 1)], "constraints": {"type": "ineq", "fun": rows}}
    result = minimize(lambda v: v[0] + v[1] ** 2 + v[2] ** 3, np.zeros(3), **model)
    assert result.success and result.fun == pytest.approx(-0.3755859, abs=1e-6)


@pytest.mark.parametrize("with_hessians", [False, True])
def test_the_barrier_method_takes_scipys_nonlinear_rows(with_hessians):
    second = {"hess": lambda x, v: 2 * v[0] * np.eye(2)} if with_hessians else {}
    disc = NonlinearConstraint(lambda x: x @ x, -np.inf, 1, lambda x: 2 * x[None], **second)
    extra = {"hess": rosen_hess} if with_hessians else {"options": {"method": "barrier"}}
    result = minimize(rosen, [0, 0], jac=rosen_der, constraints=disc, **extra)
    assert result.success and result.method == "barrier" and (result.nhev > 0) == with_hessians
    assert result.x == pytest.approx([0.786415, 0.617698], abs=1e-5)


@pytest.mark.parametrize("jac", [rosen_der, None])
def test_hess_inv_is_the_inverse_hessian(jac):
    result = minimize(rosen, START, jac=jac)
    assert_allclose(result.hess_inv, np.linalg.inv(rosen_hess(result.x)), rtol=5e-3)


def test_hess_inv_is_on_the_face():
    H, row = np.diag([1.0, 2, 4]), LinearConstraint([1, 1, 0], 3, 3)
    model = {"jac": lambda x: H @ x, "bounds": [(None, None)] * 2 + [(1, None)], "constraints": row}
    result = minimize(lambda x: x @ H @ x / 2, [1, 1, 2], **model)
    assert_allclose(result.hess_inv, np.outer([1, -1, 0], [1, -1, 0]) / 3, atol=1e-6)


def test_a_large_hess_inv_is_found_when_it_is_used():
    weights = np.arange(1.0, 31)
    result = minimize(lambda x: weights @ (x - 1) ** 2 / 2, np.zeros(30), jac=lambda x: weights * (x - 1))
    assert pickle.loads(pickle.dumps(result)).hess_inv is None
    assert_allclose(result.hess_inv @ weights, 1, rtol=1e-6)
    assert_allclose(np.diag(result.hess_inv), 1 / weights, rtol=1e-6)
    assert_allclose(pickle.loads(pickle.dumps(result)).hess_inv, result.hess_inv.todense())


def test_gtol_and_ftol_set_the_tolerance():
    def run(**options):
        return minimize(lambda x: rosen(x) + 1, START, jac=rosen_der, options=options)

    assert np.abs(run(gtol=1e-11).jac).max() <= 1e-11
    assert run(ftol=1e-2).nit < run().nit == run(ftol=0).nit <= run(ftol=1e-20).nit


def test_a_gtol_that_is_out_of_reach_is_no_failure():
    result = minimize(lambda x: np.exp(x).sum() - 3.3 * x.sum() + 1e3, [0.3, 2], options={"gtol": 1e-15})
    assert result.success and result.x == pytest.approx(np.log(3.3), abs=1e-6)


def test_maxfun():
    result = minimize(rosen, START, options={"maxfun": 30})
    assert result.status == 1 and "30 evaluations" in result.message and 30 <= result.nfev < 45


def test_eps_steps_over_noise():
    def rounded(x):
        return round((x[0] - 2) ** 2 + (x[1] + 1) ** 2 + 1, 9)

    result = minimize(rounded, [0.5, 0.5], tol=1e-3, options={"eps": 1e-3})
    assert result.x == pytest.approx([2, -1], abs=1e-3)


@pytest.mark.parametrize("options", [{"eps": 0}, {"gtol": -1}, {"ftol": "x"}, {"workers": 0}, {"maxfun": -1}])
def test_a_bad_option_is_named(options):
    with pytest.raises(ValueError, match=f"^{next(iter(options))} must be"):
        minimize(rosen, START, options=options)


def test_workers_take_the_points_of_differences():
    batches = []

    def workers(function, points):
        batches.append(list(points))
        return map(function, batches[-1])

    alone = minimize(rosen, START)
    for each in (workers, 2):
        result = minimize(rosen, START, options={"workers": each})
        assert result.x.tolist() == alone.x.tolist() and result.nfev == alone.nfev
    assert {len(batch) for batch in batches} == {4, 12}


@pytest.mark.parametrize("with_gradient", [False, True])
def test_a_stall_at_a_kink_ends_soon_and_says_so(with_gradient):
    A, b = np.random.default_rng(0).normal(size=(2, 12, 3))
    jac = (lambda x: np.sign(A @ x - b[:, 0]) @ A) if with_gradient else None
    result = minimize(lambda x: np.abs(A @ x - b[:, 0]).sum(), np.ones(3), jac=jac)
    assert result.success or "kink" in result.message
    assert result.nit < 300 and result.nfev < 5000


@pytest.mark.parametrize("method", ["sqp", "barrier"])
def test_like_curvatures_are_not_learnt_one_direction_at_a_time(method):
    weights = np.random.default_rng(0).uniform(1, 3, 120)
    ball = {"type": "ineq", "fun": lambda x: 4 - x @ x, "jac": lambda x: -2 * x}
    model = {"jac": lambda x: np.exp(x) * weights, "constraints": ball, "options": {"method": method}}
    result = minimize(lambda x: np.exp(x) @ weights, np.zeros(120), **model)
    assert result.success and result.nit < 40


def test_a_rows_gradient_that_is_only_rounding_is_not_followed():
    circle = {"type": "eq", "fun": lambda x: x @ x - 1}
    result = minimize(lambda x: (x[0] - 0.1) ** 2 + 2 * (x[1] - 0.2) ** 2, [0, 0], constraints=circle)
    assert result.success and result.fun == pytest.approx(0.745008, abs=1e-5)


def test_a_far_start_does_not_blur_a_linear_row():
    row = {"type": "eq", "fun": lambda x: x[0] / 3 + x[1] / 7 - np.pi}
    result = nearest([0, 0], [1e9, -3e8], constraints=row)
    assert result.success and abs(row["fun"](result.x)) < 1e-9
