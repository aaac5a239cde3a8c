"""Random models, written by HiGHS and by Pyomo, are read back as the same matrices."""

import numpy as np
import pyomo.environ as pyo
import pytest

from io_formats import read_model
from tests.io_formats.model_files import (
    INF,
    assert_numbers,
    numbers_of,
    random_problem,
    to_highs,
    with_warnings,
)

formats = pytest.mark.parametrize("format", ["mps", "lp"])


def one_sided(A, bl, bu):
    """The rows as a set of a·x ≤ b, as writers differ in how they split and order them."""
    rows = [
        (*(sign * a), sign * b) for sign, sides in ((1, bu), (-1, bl)) for a, b in zip(A, sides, strict=True)
    ]
    return sorted(row for row in rows if row[-1] < INF and any(row[:-1]))


def assert_same_model(read, problem, names):
    """Variables are matched by name. A writer may drop an unused one, and add one that is fixed at 1."""
    ours, theirs = numbers_of(problem), numbers_of(read)
    match = np.array([[a == b for b in names] for a in read.variable_names], dtype=float).reshape(
        -1, problem.n
    )
    added, kept = ~match.any(axis=1), match.argmax(axis=1)
    fixing = theirs["A"][:, added].any(axis=1)
    assert one_sided(theirs["A"][fixing][:, added], read.bl[fixing], read.bu[fixing]) == [
        (-1, -1),
        (1, 1),
    ] or ((read.lo[added] == 1).all() and (read.hi[added] == 1).all())
    assert read.maximize == problem.maximize
    assert theirs["constant"] + theirs["c"][added].sum() == ours["constant"]
    assert (theirs["c"] @ match == ours["c"]).all()
    assert (match.T @ theirs["Q"] @ match == ours["Q"]).all()
    assert one_sided(theirs["A"] @ match, read.bl, read.bu) == one_sided(ours["A"], problem.bl, problem.bu)
    assert (read.lo == problem.lo[kept])[~added].all() and (read.hi == problem.hi[kept])[~added].all()


@formats
def test_highs(tmp_path, format):
    path = tmp_path / f"model.{format}"
    for seed in range(25):
        problem = random_problem(seed, short=True, free_rows=False)
        to_highs(problem).writeModel(str(path))
        read, _ = with_warnings(read_model, path)
        assert_same_model(read, problem, problem.variable_names)
        if format == "mps":
            assert_numbers(read, **numbers_of(problem))


def to_pyomo(problem):
    def finite(*sides):
        return tuple(float(side) if abs(side) < INF else None for side in sides)

    def dot(row):
        return sum(float(a) * model.x[j] for j, a in enumerate(row) if a)

    model, f, A = pyo.ConcreteModel(), problem.objective, problem.A.toarray()
    model.x = pyo.Var(range(problem.n), bounds=lambda _, j: finite(problem.lo[j], problem.hi[j]))
    curvature = sum(model.x[i] * dot(row / 2) for i, row in enumerate(f.Q.toarray()) if row.any())
    model.f = pyo.Objective(expr=curvature + dot(f.c) + f.constant, sense=-1 if problem.maximize else 1)
    model.rows = pyo.ConstraintList()
    for i in np.flatnonzero(A.any(axis=1)):
        lower, upper = finite(problem.bl[i], problem.bu[i])
        model.rows.add(dot(A[i]) == lower if lower == upper else (lower, dot(A[i]), upper))
    return model


@formats
def test_pyomo(tmp_path, format):
    path = tmp_path / f"model.{format}"
    for seed in range(25):
        problem = random_problem(seed, free_rows=False)
        to_pyomo(problem).write(str(path), io_options={"symbolic_solver_labels": True})
        read, notes = with_warnings(read_model, path)
        assert_same_model(read, problem, [f"x({j})" for j in range(problem.n)])
        assert notes == []
