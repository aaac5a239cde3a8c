"""The names of a model, and the values of expressions over them."""

import math
from bisect import bisect_right
from typing import Any

from io_formats.diagnostics import quote
from io_formats.json_model import library
from io_formats.json_model.document import Fault, kind_of, nearest
from io_formats.json_model.library import FUNCTIONS, WITH_AXIS, Comparison
from io_formats.json_model.syntax import ExpressionError, Step, parse
from solver.autodiff.algebra import Algebra, Value, shape_of
from solver.autodiff.operations import Op

OPERATORS = {"*": Op.MULTIPLY, "/": Op.DIVIDE, "**": Op.RAISE, "^": Op.RAISE}
MISPLACED = {
    Comparison: "a comparison is not a number; it may stand only as a constraint, or first in where(...)",
    str: "text in quotes may stand only in col(...)",
}


class Sources:
    """Numbers the steps of all expressions, so that a node's origin leads back to its text."""

    def __init__(self) -> None:
        self._firsts = [0]
        self._expressions: list[tuple[str, str]] = []

    def add(self, path: str, text: str, steps: int) -> int:
        """The origin of the expression's first step."""
        self._expressions.append((path, text))
        self._firsts.append(self._firsts[-1] + steps)
        return self._firsts[-2]

    def describe(self, origin: int) -> str:
        if not 0 <= origin < self._firsts[-1]:
            return "a sum of terms"
        number = bisect_right(self._firsts, origin) - 1
        path, text = self._expressions[number]
        step = parse(text)[origin - self._firsts[number]]
        return f"{quote(text[step.start : step.end])} ({path}, character {step.start + 1})"


class Scope:
    def __init__(self, algebra: Algebra) -> None:
        self.algebra = algebra
        self.sources = Sources()
        self.columns: dict[str, int] | None = None  # those of `constraints_from`
        self.coming: dict[str, str] = {}  # for each name that is not bound yet, why it cannot be used
        self._values: dict[str, Value] = {"pi": math.pi, "inf": math.inf}
        self._paths = dict.fromkeys(self._values, "a built-in constant")

    def bind(self, name: str, value: Value, path: str) -> None:
        """`value` may be a function that makes it, when it is first used."""
        if not name.isidentifier():
            raise Fault(path, "a name is made of letters, digits and _, and does not start with a digit")
        if name in self._values:
            raise Fault(path, f"the name {quote(name)} is used twice: it is also {self._paths[name]}")
        self._values[name], self._paths[name] = value, path

    def value(self, text: Any, path: str) -> Value:
        value = self.evaluate(text, path)
        if type(value) in MISPLACED:
            raise Fault(path, MISPLACED[type(value)])
        return value

    def evaluate(self, text: Any, path: str) -> Any:
        """The value of an expression, which may be a Comparison."""
        if type(text) is float and text == text:
            return text
        if not isinstance(text, str):
            raise Fault(path, f"expected an expression in quotes, but found {kind_of(text)}")
        try:
            steps = parse(text)
            return self._run(steps, self.sources.add(path, text, len(steps)))
        except ExpressionError as error:
            start, end = error.start, error.end
            if end - start <= 1:
                start, end = max(0, start - 20), end + 10
            place = f"{path}, character {error.start + 1}"
            raise Fault(place, f"{error.cause} (in {quote(text[start:end])})") from None

    def _run(self, steps: list[Step], first_origin: int) -> Any:
        stack: list[Any] = []
        graph = self.algebra.graph
        for graph.origin, step in enumerate(steps, first_origin):
            if step.action == "literal":
                stack.append(step.detail)
                continue
            split = len(stack) - step.operands
            try:
                stack[split:] = [self._perform(step.action, step.detail, stack[split:])]
            except ValueError as error:
                raise ExpressionError(str(error), step.start, step.end) from None
        graph.origin = -1
        return stack[0]

    def _perform(self, action: str, detail: Any, operands: list[Any]) -> Any:
        if action == "name":
            return self._look_up(detail)
        if action == "call":
            return self._call(detail[0], detail[1], operands)
        _check_numeric(operands)
        match action:
            case "operator" if detail == "@":
                return self.algebra.matmul(*operands)
            case "operator":
                return self.algebra.apply(OPERATORS[detail], *operands)
            case "add":
                return self.algebra.add(operands, detail)
            case "index":
                return library.index(self.algebra, operands[0], operands[1:])
            case "slice":
                return slice(*(a if a is None else library.whole_number(a, "an index") for a in operands))
            case "list":
                return library.stack(self.algebra, operands)
            case "transpose":
                return operands[0].T if shape_of(operands[0]) else operands[0]
        self.algebra.broadcast(*operands)
        return Comparison(detail, operands)

    def _look_up(self, name: str) -> Value:
        if name in self._values:
            if callable(self._values[name]):
                self._values[name] = self._values[name]()
            return self._values[name]
        if name in self.coming:
            raise ValueError(f"{quote(name)} {self.coming[name]}")
        if name in FUNCTIONS:
            raise ValueError(f"{name} is a function, and needs its argument in round brackets")
        if strange := [letter for letter in name if not f"a{letter}".isidentifier()]:
            raise ValueError(f"the character {quote(strange[0])} has no meaning; operators are plain ASCII")
        raise ValueError(f"unknown name {quote(name)}{nearest(name, self._values)}")

    def _call(self, name: str, keywords: list[str | None], operands: list[Any]) -> Value:
        if name == "col":
            return self._column(operands)
        if name not in FUNCTIONS:
            hint = "; an index goes in square brackets" if name in self._values else nearest(name, FUNCTIONS)
            raise ValueError(f"unknown function {quote(name)}{hint}")
        build, least, most = FUNCTIONS[name]
        _check_numeric(operands[1:] if name == "where" else operands)
        count, named = len(operands), {}
        if name in WITH_AXIS and count > 1 and keywords[-1] == "axis":
            keywords, named = keywords[:-1], {"axis": operands.pop()}
        if keyword := next(filter(None, keywords), None):
            raise ValueError(f"{name} cannot take {quote(keyword + '=')} here")
        if not least <= count <= (most or count):
            wanted = least if least == most else f"{least} or {most or 'more'}"
            raise ValueError(f"{name} takes {wanted} argument{'s' * (most != 1)}, but is given {count}")
        return build(self.algebra, *operands, **named)

    def _column(self, operands: list[Any]) -> Value:
        if self.columns is None:
            raise ValueError("col needs constraints_from, and cannot stand in a bound or a start")
        if len(operands) != 1 or type(name := operands[0]) is not str:
            raise ValueError("col takes the name of one column, in quotes")
        if name not in self.columns:
            raise ValueError(f"there is no column {quote(name)}{nearest(name, self.columns)}")
        return self.columns[name]


def _check_numeric(operands: list[Any]) -> None:
    for operand in operands:
        if type(operand) in MISPLACED:
            raise ValueError(MISPLACED[type(operand)])
