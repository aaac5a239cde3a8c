"""A solve as its observer and its functions see it. No other file here imports the solver."""

from itertools import pairwise, takewhile
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

import solver
from solver.linalg.sparse import Sparse
from solver.model.objective import NonlinearRows, Objective, VectorFunction
from solver.observer import Observer


class Step(NamedTuple):
    """An iteration from x to `end`."""

    x: np.ndarray
    E: float  # the errors that were reported at x
    e: float
    end: np.ndarray
    phase: int
    length: float  # as reported
    trials: list  # the points other than x at which f was evaluated
    products: list  # the vectors by which f's Hessian was multiplied
    weights: list  # of the rows' Hessians, in each product with them

    @property
    def first(self):
        """The first step that was tried."""
        return self.trials[0] - self.x


class Recorder(Observer):
    def __init__(self):
        self.records, self.trials, self.products, self.weights = [], [], [], []

    def iterated(self, iteration):
        self.records.append((iteration, iteration.point().copy(), self.trials, self.products, self.weights))
        self.trials, self.products, self.weights = [], [], []

    def steps(self):
        for (before, x, *_), (after, end, trials, *seen) in pairwise(self.records):
            trials = [trial for trial in trials if (trial != x).any()]
            errors = before.global_error, before.local_error
            yield Step(x, *errors, end, after.phase, after.step, trials, *seen)


def full(matrix):
    """A sparse matrix that stores its zeros too, so that its pattern never changes."""
    matrix = np.array(matrix, float)
    stored = sp.csc_array(np.ones(matrix.shape))
    stored.data = matrix.flatten("F")
    return Sparse.of(stored)


class RecordedObjective(Objective):
    has_hessian_product = True

    def __init__(self, model, recorder, matrix):
        self.model, self.recorder, self.n = model, recorder, len(model.x0)
        self.hessian_entries = self.n**2 if matrix else None

    def value(self, x):
        self.recorder.trials.append(x.copy())
        return float(self.model.f(x))

    def gradient(self, x):
        return np.array(self.model.g(x), float)

    def hessian(self, x):
        return full(self.model.H(x))

    def hessian_product(self, x, v):
        self.recorder.products.append(v.copy())
        return self.model.H(x) @ v

    def sum_of_squares(self):
        return self.model.residuals and RecordedRows(self.model.residuals, self.model.x0, Recorder())


class RecordedRows(VectorFunction):
    def __init__(self, rows, x0, recorder):
        self.rows, self.recorder, self.size = rows, recorder, len(rows.c(x0))

    def value(self, x):
        return np.array(self.rows.c(x), float)

    def jacobian(self, x):
        return full(self.rows.J(x))

    def hessian_product(self, x, weights, v):
        self.recorder.weights.append(weights.copy())
        return np.tensordot(weights, self.rows.hessians(x), 1) @ v


def trace(model, method, iterations=30, down_to=1e-7, matrix=True):
    """The steps that start where E(x) > `down_to`, which leaves out those that the termination rules decide.

    The models are well scaled and the traces short, so the solver keeps their units.
    """
    recorder = Recorder()
    A, lower, upper, nonlinear = model.A, np.where(model.equal, model.b, -np.inf), model.b, None
    if (rows := model.rows) is not None:
        function = RecordedRows(rows, model.x0, recorder)
        nonlinear = NonlinearRows(len(A) + np.arange(function.size), function)
        A = np.vstack((A, np.zeros((function.size, len(model.x0)))))
        lower = np.append(lower, np.full(function.size, 0.0 if rows.equal else -np.inf))
        upper = np.append(upper, np.zeros(function.size))
    f = RecordedObjective(model, recorder, matrix)
    problem = solver.Problem(f, A, lower, upper, x0=model.x0, nonlinear=nonlinear)
    solver.solve(problem, method=method, presolve=False, observer=recorder, tol=1e-12, max_iter=iterations)
    steps = list(takewhile(lambda step: not down_to >= step.E, recorder.steps()))
    assert steps
    return steps
