"""The segments of an .nl file's body. Faults raise ValueError."""

import math

import numpy as np

from io_formats import limits
from io_formats.diagnostics import quote
from io_formats.nl.expressions import CODES, UNDEFINED, read_expression, variable
from io_formats.nl.header import Header
from io_formats.nl.records import TRUNCATED, Records
from solver.arrays import Indices, Vector
from solver.autodiff.graph import Graph

OF_VARIABLES, OF_ROWS, OF_OBJECTIVES, IS_REAL = 0, 1, 2, 4  # the kind of a suffix
SOS_SUFFIXES = ("sos", "sosno")
KEPT_SUFFIXES = ("ipopt_zL_in", "ipopt_zU_in")  # the bound duals of a warm start, as clients name them


class Body:
    """What the segments hold. Functions are numbered rows first, then objectives, then defined variables."""

    def __init__(self, header: Header, records: Records) -> None:
        self._header, self._records = header, records
        n, functions = header.variables, header.rows + header.objectives
        self.graph = Graph(n, limits.MAX_TERMS)
        self.maximize = False
        self.bounds = {"b": np.zeros((2, 0)), "r": np.zeros((2, 0))}
        self.start = np.zeros(n)
        self.duals: Vector | None = None
        self.suffixes: dict[str, Vector] = {}
        self._variables = [*range(n), *[UNDEFINED] * header.defined_variables]
        self._expressions = np.full(functions, UNDEFINED, np.int32)
        self._linear_parts = np.full(functions, UNDEFINED, np.int32)
        self._terms = {"J": 0, "G": 0}

    def read(self) -> Indices:
        """Read every segment, and give the nodes of the rows and the objectives."""
        readers = {
            **dict.fromkeys("CO", self._expression),
            **dict.fromkeys("JG", self._linear_part),
            **dict.fromkeys("br", self._bounds),
            **dict.fromkeys("xd", self._start),
            **{"V": self._defined_variable, "S": self._suffix, "k": self._column_counts, "F": self._external},
        }
        while letter := self._records.letter():
            if letter not in readers:
                raise ValueError(f"expected a segment, but found {quote(letter)}")
            readers[letter](letter)
        self._check_whole()
        zero, nodes = self.graph.constant(0), []
        for number, parts in enumerate(
            zip(self._expressions.tolist(), self._linear_parts.tolist(), strict=True)
        ):
            self.graph.origin = number * CODES
            nodes.append(self.graph.sum([zero if part == UNDEFINED else part for part in parts], [1.0, 1.0]))
        return np.array(nodes, np.int32)

    def _check_whole(self) -> None:
        header = self._header
        for lacking, what in [
            ((self._expressions == UNDEFINED).any(), "a C or an O segment is"),
            (self.bounds["r"].shape[1] < header.rows, "the r segment is"),
            (self.bounds["b"].shape[1] < header.variables, "the b segment is"),
            (
                self._terms["J"] < header.row_terms or self._terms["G"] < header.objective_terms,
                "linear terms are",
            ),
        ]:
            if lacking:
                raise ValueError(f"{what} missing; the file is truncated")

    def _function(self, letter: str, parts: Indices) -> int:
        if letter in "CJ":
            number = self._records.index(self._header.rows, "row")
        else:
            number = self._header.rows + self._records.index(self._header.objectives, "objective")
        if parts[number] != UNDEFINED:
            raise ValueError(f"this {letter} segment is given twice")
        return number

    def _expression(self, letter: str) -> None:
        number = self._function(letter, self._expressions)
        if letter == "O" and self._records.integer() and number == self._header.rows:
            self.maximize = True
        self._expressions[number] = read_expression(self._records, self.graph, self._variables, number)

    def _linear_part(self, letter: str) -> None:
        number = self._function(letter, self._linear_parts)
        columns, weights = self._records.pairs(self._records.count(), self._header.variables, "variable")
        self._terms[letter] += len(columns)
        self.graph.origin = number * CODES
        self._linear_parts[number] = self.graph.sum(columns, weights)

    def _defined_variable(self, letter: str) -> None:
        index = self._records.index(len(self._variables), "variable")
        if self._variables[index] != UNDEFINED:
            raise ValueError(f"the variable {index} exists already")
        columns, weights = self._records.pairs(self._count_of_terms(), len(self._variables), "variable")
        nodes = [variable(column, self._variables) for column in columns]
        number = len(self._expressions) + index - self._header.variables
        nodes.append(read_expression(self._records, self.graph, self._variables, number))
        self.graph.origin = number * CODES
        self._variables[index] = self.graph.sum(nodes, [*weights, 1.0])

    def _count_of_terms(self) -> int:
        count = self._records.count()
        self._records.integer()  # where the defined variable is used
        return count

    def _bounds(self, letter: str) -> None:
        count = self._header.variables if letter == "b" else self._header.rows
        self.bounds[letter] = np.array([self._bound() for _ in range(count)]).reshape(count, 2).T

    def _bound(self) -> tuple[float, float]:
        kind, number = self._records.letter(), self._records.number
        match kind:
            case "0":
                return number(), number()
            case "1":
                return -math.inf, number()
            case "2":
                return number(), math.inf
            case "3":
                return -math.inf, math.inf
            case "4":
                return (value := number()), value
            case "5":
                raise ValueError("complementarity constraints are not supported")
        raise ValueError(
            f"expected a kind of bound from 0 to 4, but found {quote(kind)}" if kind else TRUNCATED
        )

    def _start(self, letter: str) -> None:
        if letter == "x":
            self.start = self._vector(self._records.count(), self._header.variables, "variable")
        else:
            self.duals = self._vector(self._records.count(), self._header.rows, "row")

    def _vector(self, count: int, size: int, what: str, *, real: bool = True) -> Vector:
        vector = np.zeros(size)
        indices, values = self._records.pairs(count, size, what, real=real)
        vector[indices] = values
        return vector

    def _suffix(self, letter: str) -> None:
        kind, count, name = self._records.integer(), self._records.count(), self._records.name()
        sizes = {
            OF_VARIABLES: self._header.variables,
            OF_ROWS: self._header.rows,
            OF_OBJECTIVES: self._header.objectives,
        }
        values = self._vector(count, sizes.get(kind % IS_REAL, 1), "entry", real=bool(kind & IS_REAL))
        if name in SOS_SUFFIXES and values.any():
            raise ValueError(
                "SOS constraints are not supported, even with --relax: pasa solves continuous models"
            )
        if kind % IS_REAL == OF_VARIABLES and name in KEPT_SUFFIXES:
            self.suffixes[name] = values

    def _column_counts(self, letter: str) -> None:
        for _ in range(self._records.count()):
            self._records.begin()
            self._records.integer()

    def _external(self, letter: str) -> None:
        for _ in range(3):  # its number, its type and its count of arguments
            self._records.integer()
        raise ValueError(f"the external function {quote(self._records.name())} is not supported")
