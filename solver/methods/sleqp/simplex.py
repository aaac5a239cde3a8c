"""A sequence of LPs of one shape, solved by HiGHS's simplex method from the last basis."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from solver.arrays import Vector
from solver.clock import Clock
from solver.constants import NEAR_SIDE
from solver.linalg.sparse import Sparse
from solver.stops import Stalled

# HiGHS runs for SLICE pivots × entries between checks of the clock and of Ctrl-C. Slices of time
# would end at other pivots in each run, and the answers would differ.
SLICE, LEAST_PIVOTS = 3e7, 200
LARGE = 2000  # rows, from which the interior point method with crossover finds the first basis faster
DEVEX, NO_SCALING, EQUILIBRATION = 1, 0, 2
OPTIONS = {
    "output_flag": False,
    "solver": "simplex",
    "presolve": "off",
    "simplex_scale_strategy": NO_SCALING,  # the caller has scaled
    "simplex_dual_edge_weight_strategy": DEVEX,  # steepest edge would solve once a row for each new matrix
    "primal_feasibility_tolerance": NEAR_SIDE,
    "dual_feasibility_tolerance": NEAR_SIDE,
    "small_matrix_value": 1e-12,
}
COLD_OPTIONS = {"solver": "ipm", "presolve": "on"}
# For a second try, after HiGHS has failed with OPTIONS.
CAUTIOUS_OPTIONS = {
    "simplex_scale_strategy": EQUILIBRATION,
    "primal_feasibility_tolerance": 1e-7,
    "dual_feasibility_tolerance": 1e-7,
}
LIMITS = (highspy.HighsModelStatus.kIterationLimit, highspy.HighsModelStatus.kTimeLimit)


class BasicSolution(NamedTuple):
    columns: Vector
    duals: Vector  # of the rows
    basic: NDArray[np.bool_]  # for the columns and then the rows


class Simplex:
    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self._highs: Any = highspy.Highs()  # its type stubs lag behind its bindings
        self._basis: highspy.HighsBasis | None = None
        self._configure(OPTIONS)

    def load(
        self, cost: Vector, A: Sparse, columns: tuple[Vector, Vector], rows: tuple[Vector, Vector]
    ) -> None:
        """min costᵀz with z between the bounds `columns` and Az between the bounds `rows`."""
        self._shape, self._pivots = (A.columns, A.rows), max(int(SLICE / (A.entries + 1)), LEAST_PIVOTS)
        by_columns, minimize = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize)
        matrix, continuous = (A.indptr, A.indices, A.data), np.zeros(A.columns, np.int32)
        self._highs.passModel(
            *self._shape, A.entries, by_columns, minimize, 0.0, cost, *columns, *rows, *matrix, continuous
        )
        if self._basis is not None:
            self._highs.setBasis(self._basis)

    def change_cost(self, cost: Vector) -> None:
        self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)

    def solve(self) -> BasicSolution:
        if self._basis is None and self._shape[1] >= LARGE:
            self._configure(COLD_OPTIONS)
            self._run()
            self._configure(OPTIONS)
        if not self._run():
            self._highs.clearSolver()
            self._configure(CAUTIOUS_OPTIONS)
            if not self._run():
                raise Stalled("the LP phase found no optimal basis")
            self._configure(OPTIONS)
        self._basis = self._highs.getBasis()
        solution = self._highs.getSolution()
        return BasicSolution(np.array(solution.col_value), np.array(solution.row_dual), self._basic())

    def _configure(self, options: Mapping[str, object]) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def _run(self) -> bool:
        highs = self._highs
        highs.setOptionValue("simplex_iteration_limit", self._pivots)
        while True:
            self.clock.tick()
            highs.setOptionValue("time_limit", highs.getRunTime() + max(0.0, self.clock.remaining()))
            highs.run()
            if (status := highs.getModelStatus()) not in LIMITS:
                return bool(status == highspy.HighsModelStatus.kOptimal)

    def _basic(self) -> NDArray[np.bool_]:
        columns, rows = self._shape
        basic = np.zeros(columns + rows, bool)
        if self._highs.getNumNz() == 0:  # HiGHS then factors no basis
            basic[columns:] = True
        else:
            indices = self._highs.getBasicVariables()[1]  # row i is −1 − i
            basic[np.where(indices < 0, columns - 1 - indices, indices)] = True
        return basic
