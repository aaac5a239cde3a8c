"""A sparse matrix whose indices cannot be followed is refused by name, at every door."""

import numpy as np
import pytest
import qpsolvers
import scipy.sparse as sp
from scipy.optimize import LinearConstraint, NonlinearConstraint

import solver

DENSE = np.array([[2.0, 1.0], [1.0, 3.0]])


def spoiled(layout, field, change):
    matrix = sp.csc_array(DENSE).asformat(layout)
    setattr(matrix, field, change(getattr(matrix, field)))
    return matrix


def ending_in(value):
    return lambda old: np.array([*old[:-1].tolist(), value])


def lil_with_stray_column():
    matrix = sp.lil_array(DENSE)
    matrix.rows[1][1] = 7
    return matrix


FAULTS = {
    r"indices\[3\] is 2, outside 0 to 1": lambda: spoiled("csc", "indices", ending_in(2)),
    r"indices\[3\] is -1,": lambda: spoiled("csr", "indices", ending_in(-1)),
    r"indices\[3\] is 4294967297,": lambda: spoiled("csc", "indices", ending_in(2**32 + 1)),
    r"indices\[\d\] is 5,": lambda: spoiled("bsr", "indices", ending_in(5)),
    r"indices\[3\] is 7,": lil_with_stray_column,
    "indices must be integers": lambda: spoiled("csr", "indices", lambda old: old + 0.5),
    "indptr runs from 0 to 9": lambda: spoiled("csc", "indptr", ending_in(9)),
    "but 3 entries are stored": lambda: spoiled("csr", "data", lambda old: old[:3]),
    r"indptr\[2\] is below": lambda: spoiled("csr", "indptr", lambda old: np.array([0, 900, 4])),
    "indptr must be 3 integers": lambda: spoiled("csc", "indptr", lambda old: old[:2]),
    r"row\[3\] is 100000,": lambda: spoiled("coo", "row", ending_in(100_000)),
    r"col\[3\] is -3,": lambda: spoiled("coo", "col", ending_in(-3)),
    "row, col and data differ": lambda: spoiled("coo", "data", lambda old: old[:1]),
    "offsets and its data differ": lambda: spoiled("dia", "offsets", lambda old: old[:1]),
}


def by_qpsolvers(**given):
    problem = qpsolvers.Problem(DENSE, np.ones(2), DENSE, np.ones(2), DENSE, np.zeros(2))
    vars(problem).update(given)
    return solver.solve_problem(problem)


def by_scipy(hess=None, constraints=()):
    return solver.minimize(
        lambda x: x @ x, np.ones(2), jac=lambda x: 2 * x, hess=hess, constraints=constraints
    )


def curved(jac=lambda x: np.diag(2 * x), hess=None):
    return NonlinearConstraint(lambda x: x**2, 2, 9, jac, hess)


DOORS = {
    "Q": lambda M: solver.Quadratic(M, np.ones(2)),
    "A": lambda M: solver.Problem(solver.Quadratic(None, np.ones(2)), M),
    "P": lambda M: by_qpsolvers(P=M),
    "G": lambda M: by_qpsolvers(G=M),
    r"constraints\S*\.A": lambda M: by_scipy(constraints=[LinearConstraint(M, 0, 1)]),
    "what hess returned": lambda M: by_scipy(hess=lambda x: M),
    r"what constraints\S*\.jac returned": lambda M: by_scipy(constraints=[curved(jac=lambda x: M)]),
    r"what constraints\S*\.hess returned": lambda M: by_scipy(
        lambda x: 2 * np.eye(2), [curved(hess=lambda x, y: M)]
    ),
}


@pytest.mark.parametrize("name", DOORS)
def test_a_broken_matrix_is_named_with_its_fault(name):
    for fault, make in FAULTS.items():
        with pytest.raises(ValueError, match=f"^{name} is a broken sparse matrix: .*{fault}"):
            DOORS[name](make())


@pytest.mark.parametrize("name", ["Q", "A", "P", "G"])
def test_a_matrix_too_large_for_32_bits_is_named(name):
    tall = sp.coo_array(([1.0], ([2**32], [0])), shape=(2**32 + 2, 2))
    with pytest.raises(ValueError, match=f"^{name} is too large for 32-bit indices: it has shape"):
        DOORS[name](tall)


def test_too_many_entries_for_32_bits_are_named():
    matrix = spoiled("coo", "data", lambda old: np.broadcast_to(1.0, 2**31))
    with pytest.raises(ValueError, match=r"^A is too large for 32-bit indices: it has 2147483648 entries"):
        DOORS["A"](matrix)


@pytest.mark.parametrize("layout", ["csc", "csr", "coo", "bsr", "dia", "dok", "lil"])
def test_a_sound_matrix_passes_in_every_layout(layout):
    wide = sp.csc_array([[0.0, 2.0, 0.0, 1.0], [4.0, 0.0, 0.0, 0.0]])
    problem = solver.Problem(solver.Quadratic(None, np.ones(4)), wide.asformat(layout))
    assert (wide != problem.A).nnz == 0
