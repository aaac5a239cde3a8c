"""Portfolio and textbook problems, written in CVXPY and solved by pasa and by Clarabel."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp

import pasa

N, DAYS = 12, 60


def portfolios(rng):
    returns = rng.normal(size=(DAYS, 3)) @ rng.normal(0, 0.05, (3, N)) + rng.normal(0.02, 0.08, (DAYS, N))
    mu, cov, held = returns.mean(axis=0), np.cov(returns.T), rng.dirichlet(np.ones(N))
    root = np.linalg.cholesky(cov).T
    w, level = cp.Variable(N), cp.Variable()
    gain, variance, deviation = mu @ w, cp.quad_form(w, cov), cp.norm2(root @ w)
    budget, long_only, cap = cp.sum(w) == 1, [cp.sum(w) == 1, w >= 0], held @ cov @ held
    shortfall = level + cp.sum(cp.pos(-returns @ w - level)) / (0.1 * DAYS)
    return {
        "least variance": (variance, long_only),
        "mean and variance": (5 * variance - gain, long_only),
        "leverage": (variance - gain, [budget, cp.norm1(w) <= 1.6]),
        "turnover": (5 * variance - gain + 0.01 * cp.norm1(w - held), long_only),
        "conditional value at risk": (shortfall, long_only),
        "mean absolute deviation": (cp.norm1((returns - mu) @ w) / DAYS, long_only),
        "semivariance": (cp.sum_squares(cp.neg(returns @ w)), long_only),
        "concentration": (variance - gain, [*long_only, cp.sum_largest(w, 3) <= 0.5]),
        "Sharpe ratio": (variance, [gain == 1, w >= 0]),
        "cap on the variance": (-gain, [*long_only, variance <= cap]),
        "cap on the deviation": (-gain, [*long_only, deviation <= np.sqrt(cap)]),
        "tracking error": (-gain, [*long_only, cp.sum_squares(root @ (w - held)) <= 0.02**2]),
        "mean and deviation": (1.6 * deviation - gain, long_only),
        "robust mean": (variance - gain + 0.02 * cp.norm2(w), long_only),
        "Kelly": (-cp.sum(cp.log(1 + returns @ w)) / DAYS, long_only),
        "risk parity": (variance / 2 - cp.sum(cp.log(w)) / N, []),
        "diversity": (variance - gain - 0.01 * cp.sum(cp.entr(w)), long_only),
        "market impact": (variance - gain + 0.05 * cp.sum(cp.abs(w - held) ** 1.5), long_only),
        "exponential utility": (cp.log_sum_exp(-5 * returns @ w), long_only),
    }


def textbook(rng):
    A, b, positive = rng.normal(size=(30, 8)), rng.normal(size=30), rng.uniform(0.1, 1, (30, 8))
    signs, prior, mask = np.sign(b), rng.dirichlet(np.ones(8)), sp.csr_array(np.eye(4, 8))
    x, s, r, X = cp.Variable(8), cp.Variable(30), cp.Variable(), cp.Variable((4, 8), nonneg=True)
    misfit, simplex = A @ x - b, [cp.sum(x) == 1, x >= 0]
    margins = [cp.sum(X, axis=0) == prior, cp.sum(X, axis=1) == 0.25]
    return {
        "nonnegative least squares": (cp.sum_squares(misfit), [x >= 0]),
        "lasso": (cp.sum_squares(misfit) / 2 + 3 * cp.norm1(x), []),
        "Huber": (cp.sum(cp.huber(misfit, 0.5)), []),
        "Chebyshev fit": (cp.norm_inf(misfit), []),
        "support vectors": (cp.sum(cp.pos(1 - cp.multiply(signs, A @ x))) + cp.sum_squares(x), []),
        "total variation": (cp.sum_squares(s - b) + cp.norm1(cp.diff(s)), []),
        "transport": (cp.sum(cp.multiply(positive[:4], X)), margins),
        "largest on a sparse mask": (cp.max(cp.multiply(mask, X)) - cp.sum(cp.multiply(mask, X)), margins),
        "Chebyshev centre": (-r, [A @ x + r * np.linalg.norm(A, axis=1) <= 1]),
        "norm of the misfit": (cp.norm2(misfit), [x >= 0]),
        "square-root lasso": (cp.norm2(misfit) + 0.5 * cp.norm1(x), []),
        "trust region": (cp.sum_squares(misfit), [cp.norm2(x) <= 0.1]),
        "robust LP": (cp.sum(x), [A[k] @ x + 0.2 * cp.norm2(x) <= 1 for k in range(30)]),
        "Fermat-Weber": (sum(cp.norm2(x - point) for point in A[:6]), []),
        "smallest ball": (r, [cp.norm2(x - point) <= r for point in A[:6]]),
        "group lasso": (cp.sum_squares(misfit) + cp.norm2(x[:4]) + cp.norm2(x[4:]), []),
        "most entropy": (-cp.sum(cp.entr(x)), [cp.sum(x) == 1, A[:3] @ x == A[:3] @ prior]),
        "relative entropy": (cp.sum(cp.rel_entr(x, prior)), [*simplex, A[0] @ x >= A[0] @ prior + 0.1]),
        "entropic transport": (cp.sum(cp.multiply(positive[:4], X) - 0.2 * cp.entr(X)), margins),
        "logistic regression": (cp.sum(cp.logistic(-cp.multiply(signs, A @ x))) + cp.norm1(x), []),
        "Poisson regression": (cp.sum(cp.exp(A @ x)) - np.round(2 * abs(b)) @ A @ x, []),
        "analytic centre": (-cp.sum(cp.log(1 - A @ x)), []),
        "water filling": (-cp.sum(cp.log(positive[0] + x)), simplex),
        "geometric mean": (-cp.geo_mean(x), [positive @ x <= 1]),
        "geometric program": (cp.log_sum_exp(misfit), [cp.log_sum_exp(positive[:3] @ x + 1) <= 1]),
        "queueing delay": (cp.sum(cp.inv_pos(positive[0] + 0.2 - x)), simplex),
        "concave utility": (-cp.sum(cp.sqrt(x)), [positive @ x <= 1]),
    }


def problems(seed):
    rng = np.random.default_rng(seed)
    parts = portfolios(rng) | textbook(rng)
    return {name: cp.Problem(cp.Minimize(cost), constraints) for name, (cost, constraints) in parts.items()}


PROBLEMS = problems(0)


@pytest.mark.filterwarnings("ignore:geo_mean is being", "ignore:.*could not verify that the denominator")
@pytest.mark.parametrize("name", PROBLEMS)
def test_the_optimum_is_clarabels(name):
    pasa.register_with_cvxpy()
    problem = PROBLEMS[name]
    expected = problem.solve(solver="CLARABEL")
    for nlp in (False, True) if problem.is_qp() else (True,):
        for variable in problem.variables():
            variable.value = None
        assert problem.solve(solver="PASA", nlp=nlp) == pytest.approx(expected, rel=1e-5, abs=1e-7)
        assert problem.status == "optimal"
        assert all(np.max(constraint.violation()) < 1e-6 for constraint in problem.constraints)
