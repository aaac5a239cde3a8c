"""What the sections of an MPS file mean: the objective, the rows' sides, the bounds and the Hessians."""

import numpy as np
from numpy.typing import NDArray

from io_formats.assembly import OBJECTIVE, Mask, among, assign_last, functions, repeats, select
from io_formats.diagnostics import LineError, integer_variable, quote
from io_formats.mps.scanner import BOUND_TYPES, ROW_TYPES
from io_formats.mps.sections import Header, Sections
from io_formats.scanning import Table
from solver import Problem
from solver.arrays import Indices, Vector

DROPPED = -2  # the row number of an N row that is not the objective
SYMMETRY_TOLERANCE = 1e-12  # relative; the program that wrote the two triangles may have rounded them apart

# What each type of bound sets a side to. None stands for the value on the line.
LOWER = {"LO": None, "LI": None, "FX": None, "FR": -np.inf, "MI": -np.inf, "BV": 0.0}
UPPER = {"UP": None, "UI": None, "FX": None, "FR": np.inf, "PL": np.inf, "BV": 1.0}


class Interpreter:
    """Turns the tables of one reading into a problem. Rows are numbered as in ROWS until the very end."""

    def __init__(self, sections: Sections) -> None:
        self.sections = sections
        self.scanner = scanner = sections.scanner
        self.notes = scanner.notes
        self.rows = scanner.rows.words()
        self.columns = scanner.columns.words()
        self.n = len(self.columns)
        self.types = np.array(ROW_TYPES)[scanner.row_types.table().j]
        self.objective = self._find_objective()

    def problem(self, *, relax: bool) -> Problem:
        kept = self.types != "N"
        numbers = np.where(kept, np.cumsum(kept) - 1, DROPPED).astype(np.int32)
        numbers = np.append(numbers, np.int32(OBJECTIVE))  # so that OBJECTIVE is an index too
        numbers[self.objective] = OBJECTIVE

        linear = self._coefficients()
        linear = linear._replace(i=numbers[linear.i])
        quadratic, owners = self._hessians()
        owners = numbers[owners]
        bl, bu, constant = self._row_sides()
        lo, hi = self._bounds()
        if not relax:
            self._refuse_integers()
        objective, A, nonlinear = functions(
            (int(kept.sum()), self.n),
            select(linear, linear.i != DROPPED),
            select(quadratic, owners != DROPPED),
            owners[owners != DROPPED],
            constant,
        )
        return Problem(
            objective,
            A,
            bl[kept],
            bu[kept],
            lo,
            hi,
            maximize=bool(self.sections.maximize),
            name=self.sections.name,
            variable_names=self.columns,
            row_names=[name for name, keep in zip(self.rows, kept.tolist(), strict=True) if keep],
            nonlinear=nonlinear,
        )

    def _row(self, row: int) -> str:
        return quote(self.rows[row])

    def _column(self, column: int) -> str:
        return quote(self.columns[column])

    def _find_objective(self) -> int:
        """The row that OBJNAME gives, else the first N row, else OBJECTIVE."""
        free = self.types == "N"
        candidates = {self.rows[row]: int(row) for row in np.flatnonzero(free)}
        named = self.sections.objective
        if named and named.argument not in candidates:
            raise LineError(named.line, f"OBJNAME gives {quote(named.argument)}, which is not an N row")
        objective = candidates[named.argument] if named else next(iter(candidates.values()), OBJECTIVE)
        self.notes.add_where(
            "N rows",
            free & (np.arange(len(free)) != objective),
            self.scanner.rows.lines(),
            lambda row: f"the N row {self._row(row)} is dropped; the objective is {self._row(objective)}",
        )
        return objective

    def _coefficients(self) -> Table:
        table = self.scanner.coefficients.table()
        self.notes.add_where(
            "repeated coefficient",
            repeats(table.j.astype(np.int64) * len(self.rows) + table.i),
            table.line,
            lambda k: (
                f"the column {self._column(table.j[k])} has a repeated entry in the row "
                f"{self._row(table.i[k])}; the values are added up"
            ),
        )
        return table

    def _last_wins(self, target: Vector, table: Table, what: str, names: list[str]) -> None:
        self.notes.add_where(
            f"repeated {what}",
            repeats(table.i),
            table.line,
            lambda k: f"the {what} of {quote(names[table.i[k]])} is repeated; the last one is used",
        )
        assign_last(target, table.i, table.value)

    def _row_sides(self) -> tuple[Vector, Vector, float]:
        """bl, bu and the objective's constant."""
        rhs, ranges = self.scanner.rhs.table(), self.scanner.ranges.table()
        infinite = (rhs.i == self.objective) & np.isinf(rhs.value)
        if infinite.any():
            cause = f"the RHS of the objective {self._row(self.objective)} is infinite"
            raise LineError(rhs.line[infinite][0], cause)
        on_n_row = self.types[ranges.i] == "N"
        self.notes.add_where(
            "range on N row",
            on_n_row,
            ranges.line,
            lambda k: f"the range on the N row {self._row(ranges.i[k])} is skipped",
        )
        b = np.zeros(len(self.rows))
        R = np.where(self.types == "E", 0.0, np.inf)
        self._last_wins(b, rhs, "RHS", self.rows)
        self._last_wins(R, select(ranges, ~on_n_row), "range", self.rows)

        downward = (self.types == "L") | ((self.types == "E") & (R < 0))
        reach = np.where(downward, -np.abs(R), np.abs(R))
        far = np.where(np.isinf(reach), 0.0, b) + reach
        for row, width in self.scanner.long_ranges.items():
            if 0 < abs(R[row]) < np.inf:
                from io_formats.mps.ranges import far_side  # few files need decimal arithmetic

                far[row] = far_side(b[row], width, downward=downward[row])
        constant = 0.0 if self.objective == OBJECTIVE else 0.0 - b[self.objective]
        return np.where(downward, far, b), np.where(downward, b, far), constant

    def _bounds(self) -> tuple[Vector, Vector]:
        table = self.scanner.bounds.table()
        lower, upper = _side(table, LOWER), _side(table, UPPER)
        lo, hi = np.zeros(self.n), np.full(self.n, np.inf)
        hi[among(self.n, self.scanner.marked.table().i) & ~among(self.n, table.i)] = 1.0
        self._last_wins(lo, lower, "lower bound", self.columns)
        self._last_wins(hi, upper, "upper bound", self.columns)

        opened = (hi < 0) & ~among(self.n, lower.i)
        lo[opened] = -np.inf
        self.notes.add_where(
            "negative UP",
            opened[upper.i] & (upper.value < 0),
            upper.line,
            lambda k: (
                f"{self._column(upper.i[k])} has a negative upper bound and no lower bound, "
                "which is taken as -infinity, not 0"
            ),
        )
        self._note_stray_columns(table)
        return lo, hi

    def _note_stray_columns(self, bounds: Table) -> None:
        first_lines, quadratic = self.scanner.columns.lines(), self.scanner.quadratic.table()
        used = among(self.n, self.scanner.coefficients.table().j, quadratic.i, quadratic.j)
        self.notes.add_where(
            "stray column",
            (first_lines[bounds.i] == bounds.line) & ~used[bounds.i],
            bounds.line,
            lambda k: f"the column {self._column(bounds.i[k])} is only in BOUNDS; is it misspelt?",
        )

    def _refuse_integers(self) -> None:
        bounds = self.scanner.bounds.table()
        by_bound = select(bounds, np.isin(bounds.j, [BOUND_TYPES.index(kind) for kind in ("BV", "LI", "UI")]))
        for table in (self.scanner.marked.table(), by_bound):
            if len(table.i):
                raise integer_variable(table.line[0], self.columns[table.i[0]])

    def _hessians(self) -> tuple[Table, Indices]:
        """The entries of the Hessians, each standing for its mirror image too, and the row of each."""
        table = self.scanner.quadratic.table()
        if not self.sections.quadratic:
            return table, table.i
        headers, sizes = zip(*self.sections.quadratic, strict=True)
        owners = np.repeat(self._owners(headers), sizes)
        whole = np.repeat([header.keyword in ("QMATRIX", "QCMATRIX") for header in headers], sizes)
        doubled = np.repeat([header.keyword == "QCMATRIX" for header in headers], sizes)

        # Number the unordered pairs of columns, apart for each row and each way of listing them.
        pairs = np.minimum(table.i, table.j).astype(np.int64) * self.n + np.maximum(table.i, table.j)
        pairs = np.unique(pairs, return_inverse=True)[1]
        pairs = np.unique((2 * owners.astype(np.int64) + whole) * len(pairs) + pairs, return_inverse=True)[1]
        self._check_symmetry(select(table, whole), pairs[whole])
        self._note_repeated_pairs(table, pairs, whole)
        factor = np.where(whole & (table.i != table.j), 0.5, 1.0) * np.where(doubled, 2.0, 1.0)
        return table._replace(value=factor * table.value), owners

    def _owners(self, headers: tuple[Header, ...]) -> Indices:
        numbers = {"": self.objective}
        if any(header.argument for header in headers):
            numbers.update(zip(self.rows, range(len(self.rows)), strict=True))
        for keyword, row, line in headers:
            if row not in numbers:
                raise LineError(line, f"the row {quote(row)} of {keyword} is not declared in ROWS")
        return np.array([numbers[header.argument] for header in headers], dtype=np.int32)

    def _check_symmetry(self, table: Table, pairs: NDArray[np.intp]) -> None:
        difference = np.bincount(pairs, np.sign(table.i - table.j) * table.value)
        uneven = (np.abs(difference) > SYMMETRY_TOLERANCE * np.bincount(pairs, np.abs(table.value)))[pairs]
        if uneven.any():
            k = uneven.argmax()
            i, j = self._column(table.i[k]), self._column(table.j[k])
            raise LineError(
                table.line[k],
                f"the matrix is not symmetric: ({i}, {j}) differs from ({j}, {i}). QMATRIX and QCMATRIX "
                "list both triangles; QUADOBJ and QSECTION list one",
            )

    def _note_repeated_pairs(self, table: Table, pairs: NDArray[np.intp], whole: Mask) -> None:
        def pair(k: int) -> str:
            return f"({self._column(table.i[k])}, {self._column(table.j[k])})"

        repeated = repeats(2 * pairs + (table.i > table.j))
        self.notes.add_where(
            "repeated quadratic entry",
            repeated,
            table.line,
            lambda k: f"the quadratic entry {pair(k)} is repeated; the values are added up",
        )
        self.notes.add_where(
            "both triangles",
            repeats(pairs) & ~repeated & ~whole,
            table.line,
            lambda k: (
                f"{pair(k)} is listed in both orders, and the two values are added up; "
                "if the section holds the whole symmetric matrix, name it QMATRIX"
            ),
        )


def _side(bounds: Table, settings: dict[str, float | None]) -> Table:
    """The lines that set one side of a bound, with the value that each gives it."""
    table = select(bounds, np.array([kind in settings for kind in BOUND_TYPES])[bounds.j])
    implied = np.array([settings.get(kind) for kind in BOUND_TYPES], dtype=float)[table.j]
    return table._replace(value=np.where(np.isnan(implied), table.value, implied))
