"""The expressions of an .nl file, which are in prefix order, as nodes of the graph."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from io_formats.diagnostics import quote
from io_formats.nl.records import TRUNCATED, Records
from solver.autodiff.algebra import Algebra
from solver.autodiff.graph import Graph
from solver.autodiff.operations import Op

CODES = 81  # operators are numbered below this
UNDEFINED = -1
Build = Callable[[Graph, list[int]], int]


class Operator(NamedTuple):
    name: str
    operands: int | None  # None where a count comes first
    build: Build


def _plain(op: Op) -> Build:
    return lambda graph, nodes: graph.apply(op, *nodes)


def _swapped(op: Op) -> Build:
    return lambda graph, nodes: graph.apply(op, *nodes[::-1])


def _sum(*weights: float, constant: float = 0.0) -> Build:
    return lambda graph, nodes: graph.sum(nodes, weights or [1.0] * len(nodes), constant)


def _reduced(op: Op, empty: float) -> Build:
    def build(graph: Graph, nodes: list[int]) -> int:
        algebra = Algebra(graph)
        return algebra.nodes(algebra.reduce(op, np.array(nodes, np.int32), empty))

    return build


def _is_zero(graph: Graph, nodes: list[int]) -> int:
    return graph.apply(Op.EQUAL, nodes[0], graph.constant(0))


def _unequal(graph: Graph, nodes: list[int]) -> int:
    return _is_zero(graph, [graph.apply(Op.EQUAL, *nodes)])


def _excess(graph: Graph, nodes: list[int]) -> int:
    return graph.apply(Op.MAXIMUM, graph.sum(nodes, [1.0, -1.0]), graph.constant(0))


def _signpow(graph: Graph, nodes: list[int]) -> int:
    """sign(a) · |a|ᵇ, by its two branches, so that the slope at 0 is right."""
    base, exponent = nodes
    rising = graph.apply(Op.RAISE, base, exponent)
    falling = graph.sum([graph.apply(Op.RAISE, graph.sum([base], [-1.0]), exponent)], [-1.0])
    return Algebra(graph).where(graph.apply(Op.LESS, base, graph.constant(0)), falling, rising)


_FUNCTIONS = {
    **{15: Op.ABS, 37: Op.TANH, 38: Op.TAN, 39: Op.SQRT, 40: Op.SINH, 41: Op.SIN, 42: Op.LOG10, 43: Op.LOG},
    **{44: Op.EXP, 45: Op.COSH, 46: Op.COS, 47: Op.ARCTANH, 49: Op.ARCTAN, 50: Op.ARCSINH, 51: Op.ARCSIN},
    **{52: Op.ARCCOSH, 53: Op.ARCCOS, 77: Op.SQUARE, 79: Op.EXPIT},
}
# Logic works on 0 and 1, so "and" is a minimum and "or" a maximum.
OPERATORS = {
    **{code: Operator(op.name.lower(), 1, _plain(op)) for code, op in _FUNCTIONS.items()},
    **dict.fromkeys([5, 76, 78], Operator("a power", 2, _plain(Op.RAISE))),
    0: Operator("a sum", 2, _sum(1.0, 1.0)),
    1: Operator("a difference", 2, _sum(1.0, -1.0)),
    2: Operator("a product", 2, _plain(Op.MULTIPLY)),
    3: Operator("a division", 2, _plain(Op.DIVIDE)),
    6: Operator("less", 2, _excess),
    11: Operator("min", None, _reduced(Op.MINIMUM, np.inf)),
    12: Operator("max", None, _reduced(Op.MAXIMUM, -np.inf)),
    16: Operator("a negation", 1, _sum(-1.0)),
    20: Operator("or", 2, _plain(Op.MAXIMUM)),
    21: Operator("and", 2, _plain(Op.MINIMUM)),
    22: Operator("<", 2, _plain(Op.LESS)),
    23: Operator("<=", 2, _plain(Op.LESS_EQUAL)),
    24: Operator("==", 2, _plain(Op.EQUAL)),
    28: Operator(">=", 2, _swapped(Op.LESS_EQUAL)),
    29: Operator(">", 2, _swapped(Op.LESS)),
    30: Operator("!=", 2, _unequal),
    34: Operator("not", 1, _is_zero),
    35: Operator("if", 3, lambda graph, nodes: Algebra(graph).where(*nodes)),
    48: Operator("arctan2", 2, _plain(Op.ARCTAN2)),
    54: Operator("a sum", None, _sum()),
    70: Operator("forall", None, _reduced(Op.MINIMUM, 1.0)),
    71: Operator("exists", None, _reduced(Op.MAXIMUM, 0.0)),
    80: Operator("signpow", 2, _signpow),
}
REFUSED = {
    **{4: "mod", 13: "floor", 14: "ceil", 55: "div", 56: "precision", 57: "round", 58: "trunc", 59: "count"},
    **{60: "numberof", 61: "numberof", 62: "atleast", 63: "atmost", 64: "piecewise-linear term"},
    **{65: "symbolic if", 66: "exactly", 67: "!atleast", 68: "!atmost", 69: "!exactly", 72: "==>"},
    **{73: "<==>", 74: "alldiff", 75: "!alldiff"},
}


def read_expression(records: Records, graph: Graph, variables: list[int], segment: int) -> int:
    """`variables` holds the node of each variable, defined ones too. No depth of nesting is too much.

    A new node's origin is its segment's number times CODES, plus its operator's code.
    """
    waiting: list[tuple[int, int, list[int]]] = []  # code, count and operands of the unfinished operators
    while True:
        letter = records.letter()
        if letter == "o":
            waiting.append((*_operator(records), []))
            graph.expect(len(waiting), 0)
        else:
            node = _leaf(letter, records, graph, variables)
            if not waiting:
                return node
            waiting[-1][2].append(node)
        while len(waiting[-1][2]) == waiting[-1][1]:
            code, _, operands = waiting.pop()
            graph.origin = segment * CODES + code
            node = OPERATORS[code].build(graph, operands)
            if not waiting:
                return node
            waiting[-1][2].append(node)


def _operator(records: Records) -> tuple[int, int]:
    code = records.integer()
    if code in REFUSED:
        raise ValueError(f"the operator {quote(REFUSED[code])} is not supported: pasa solves smooth models")
    if code not in OPERATORS:
        raise ValueError(f"unknown operator o{code}")
    count = OPERATORS[code].operands
    if count is None:
        records.begin()
        count = records.count()
    return code, count


def _leaf(letter: str, records: Records, graph: Graph, variables: list[int]) -> int:
    if letter == "v":
        return variable(records.index(len(variables), "variable"), variables)
    if letter == "n":
        return graph.constant(records.number())
    if letter in ("s", "l"):
        return graph.constant(records.integer(2 if letter == "s" else 4))
    if letter in ("f", "h"):
        raise ValueError("external functions and their strings are not supported")
    raise ValueError(
        f"expected an operator, a variable or a number, but found {quote(letter)}" if letter else TRUNCATED
    )


def variable(index: int, variables: list[int]) -> int:
    if variables[index] == UNDEFINED:
        raise ValueError(f"the defined variable {index} is used before its V segment")
    return variables[index]
