"""Helpers for the tests of the MPS and LP readers and the writers."""

import warnings
from pathlib import Path

import highspy
import numpy as np
import scipy.sparse as sp
from numpy.testing import assert_array_equal

from io_formats.mps_or_lp import parse_mps_or_lp
from solver import Problem, Quadratic

DIALECTS = Path(__file__).parent / "dialects"
INF = np.inf


def with_warnings(function, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return function(*arguments, **options), [str(warning.message) for warning in caught]


def parse(text, **options):
    """The problem and its warnings. A | stands for a line break."""
    return with_warnings(parse_mps_or_lp, text.replace("|", "\n").encode(), "model", **options)


def parse_quietly(text, **options):
    problem, notes = parse(text, **options)
    assert notes == []
    return problem


def numbers_of(problem):
    f = problem.objective
    return {
        **{"A": problem.A.toarray(), "bl": problem.bl, "bu": problem.bu, "lo": problem.lo, "hi": problem.hi},
        **{"Q": f.Q.toarray(), "c": f.c, "constant": f.constant, "maximize": problem.maximize},
    }


def assert_numbers(problem, **expected):
    found = numbers_of(problem)
    for key, value in expected.items():
        assert np.shape(found[key]) == np.shape(value), key
        assert_array_equal(found[key], value, err_msg=key)


def activities(problem, x):
    values = problem.A @ x
    if problem.nonlinear:
        values[problem.nonlinear.rows] += problem.nonlinear.function.value(x)
    return values


def random_problem(seed, *, short=False, free_rows=True):
    """Every kind of row and bound. `short` numbers survive a writer that rounds."""
    rng = np.random.default_rng(seed)
    m, n = rng.integers(1, 12, 2)

    def draw(*shape):
        if short:
            return rng.choice([-1, 1], shape) * rng.integers(1, 400, shape) / 8
        return rng.normal(size=shape) * 10.0 ** rng.integers(-4, 5, shape)

    def sides(size, kinds):
        lower, upper = np.sort(draw(2, size), axis=0)
        kind = rng.integers(kinds, size=size)
        return (
            np.choose(kind, [lower, lower, -INF, lower, 0, -INF]),
            np.choose(kind, [upper, lower, upper, INF, INF, INF]),
        )

    upper = np.triu(draw(n, n) * (rng.random((n, n)) < 0.3))
    Q = upper + upper.T + np.diag(np.abs(draw(n))) if seed % 2 else None
    return Problem(
        Quadratic(Q, draw(n) * (rng.random(n) < 0.8), draw()),
        draw(m, n) * (rng.random((m, n)) < 0.5),
        *sides(m, 6 if free_rows else 5),
        *sides(n, 6),
        maximize=seed % 3 == 0,
        name="a random model",
    )


def quiet_highs():
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    return highs


def to_highs(problem):
    model, A, Q = highspy.HighsModel(), problem.A, sp.tril(problem.objective.Q, format="csc")
    lp = model.lp_
    lp.num_row_, lp.num_col_ = lp.a_matrix_.num_row_, lp.a_matrix_.num_col_ = A.shape
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = A.indptr, A.indices, A.data
    lp.col_cost_, lp.offset_ = problem.objective.c, problem.objective.constant
    lp.row_lower_, lp.row_upper_, lp.col_lower_, lp.col_upper_ = (
        problem.bl,
        problem.bu,
        problem.lo,
        problem.hi,
    )
    lp.col_names_, lp.row_names_ = problem.variable_names, problem.row_names
    lp.sense_ = highspy.ObjSense.kMaximize if problem.maximize else highspy.ObjSense.kMinimize
    if Q.nnz:
        H = model.hessian_
        H.dim_, H.start_, H.index_, H.value_ = problem.n, Q.indptr, Q.indices, Q.data
    highs = quiet_highs()
    assert highs.passModel(model) != highspy.HighsStatus.kError
    return highs


def read_with_highs(path):
    highs = quiet_highs()
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    model = highs.getModel()
    lp, A, H = model.lp_, model.lp_.a_matrix_, model.hessian_
    lower = sp.csc_array((H.value_, H.index_, H.start_), (H.dim_, H.dim_)) if H.dim_ else None
    return Problem(
        Quadratic(None if lower is None else lower + sp.tril(lower, -1).T, lp.col_cost_, lp.offset_),
        sp.csc_array((A.value_, A.index_, A.start_), (lp.num_row_, lp.num_col_)),
        *(lp.row_lower_, lp.row_upper_, lp.col_lower_, lp.col_upper_),
        maximize=lp.sense_ == highspy.ObjSense.kMaximize,
        variable_names=lp.col_names_,
        row_names=lp.row_names_,
    )
