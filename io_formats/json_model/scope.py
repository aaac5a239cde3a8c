"""The names of a model, and the values of expressions over them."""

import math
from bisect import bisect_right
from collections.abc import Callable
from typing import Any

from io_formats.diagnostics import nearest, quote
from io_formats.json_model import attributes, label_comparisons, library, operators
from io_formats.json_model.alignment import Aligner
from io_formats.json_model.arithmetic import Arithmetic, is_mask
from io_formats.json_model.comprehensions import Loops
from io_formats.json_model.document import Fault, kind_of
from io_formats.json_model.groups import columns_of_groups
from io_formats.json_model.indexing import index
from io_formats.json_model.operands import Condition, Grouped, Items, Unfinished, is_tuple
from io_formats.json_model.syntax import ExpressionError, Step, parse
from solver.autodiff.algebra import Algebra, Value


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
    """See alignment.Aligner for `is_positional`."""

    def __init__(self, algebra: Algebra, is_positional: Callable[[], bool]) -> None:
        self.algebra = algebra
        self.aligner = Aligner(is_positional)
        self.arithmetic = Arithmetic(algebra, self.aligner)
        self.sources = Sources()
        self.columns: dict[str, int] | None = None  # those of `constraints_from`
        self.coming: dict[str, str] = {}  # for each name that is not bound yet, why it cannot be used
        self._values: dict[str, Value] = {"pi": math.pi, "inf": math.inf}
        self._paths = dict.fromkeys(self._values, "a built-in constant")
        self._loops = Loops(self.arithmetic)

    def bind(self, name: str, value: Value, path: str) -> None:
        """`value` may be a function that makes it, when it is first used."""
        if not name.isidentifier():
            raise Fault(path, "a name is made of letters, digits and _, and does not start with a digit")
        if name in self._values:
            raise Fault(path, f"the name {quote(name)} is used twice: it is also {self._paths[name]}")
        self._values[name], self._paths[name] = value, path

    def value(self, text: Any, path: str) -> Value:
        """An array or a scalar, which may be labelled."""
        return self.evaluate(text, path, self.arithmetic.number)

    def definition(self, text: Any, path: str) -> Any:
        """A value, a constant mask, groups, or a list that makes no array."""

        def finish(result: Any) -> Any:
            if type(result) is Grouped or (
                type(result) is Items
                and (result.are_labels() or any(map(is_tuple, [result, *result.members])))
            ):
                return result
            value = self.arithmetic.number(result)
            return Condition(value) if is_mask(result) else value

        return self.evaluate(text, path, finish)

    def evaluate(self, text: Any, path: str, finish: Callable[[Any], Any]) -> Any:
        """What `finish`, which may raise ValueError, makes of the expression's result."""
        if not isinstance(text, str) and (type(text) is not float or text != text):
            raise Fault(path, f"expected an expression in quotes, but found {kind_of(text)}")
        if not isinstance(text, str):
            return self.attempt(path, lambda: finish(text))
        self.aligner.path = path
        try:
            steps = parse(text)
            result = self._run(steps, self.sources.add(path, text, len(steps)))
            try:
                return finish(result)
            except ValueError as error:
                if type(result) is not Items:
                    raise
                raise ExpressionError(str(error), steps[-1].start, steps[-1].end) from None
        except ExpressionError as error:
            start, end = error.start, error.end
            if end - start <= 1:
                start, end = max(0, start - 20), end + 10
            place = f"{path}, character {error.start + 1}"
            raise Fault(place, f"{error.cause} (in {quote(text[start:end])})") from None
        except ValueError as error:
            raise Fault(path, str(error)) from None
        except RecursionError:
            raise Fault(path, "the comprehensions or lists are nested too deeply") from None

    def attempt(self, path: str, action: Callable[[], Any]) -> Any:
        """Gives its errors and warnings their place."""
        self.aligner.path = path
        try:
            return action()
        except ValueError as error:
            raise Fault(path, str(error)) from None

    def _run(self, steps: list[Step], first_origin: int) -> Any:
        stack: list[Any] = []
        graph = self.algebra.graph
        for graph.origin, step in enumerate(steps, first_origin):
            self._take(step, stack)
        graph.origin = -1
        return stack[0]

    def _run_part(self, steps: list[Step]) -> Any:
        """The steps that another one holds, whose origin they share."""
        stack: list[Any] = []
        self._loops.count(len(steps))
        for step in steps:
            self._take(step, stack)
            self._loops.count_result(step.action, stack[-1])
        return stack[0]

    def _take(self, step: Step, stack: list[Any]) -> None:
        if step.action == "literal":
            stack.append(step.detail)
            return
        split = len(stack) - step.operands
        self.algebra.graph.tick()
        try:
            stack[split:] = [self._perform(step.action, step.detail, stack[split:])]
        except ValueError as error:
            raise ExpressionError(str(error), step.start, step.end) from None

    def _perform(self, action: str, detail: Any, operands: list[Any]) -> Any:
        arithmetic = self.arithmetic
        match action:
            case "name":
                return self._look_up(detail)
            case "index" if type(operands[0]) is Unfinished:
                return attributes.through_accessor(arithmetic, operands[0], operands[1:])
            case "index" if type(operands[0]) is Grouped:
                return columns_of_groups(arithmetic, operands[0], operands[1:])
            case "index":
                return index(arithmetic, operands[0], operands[1:], "brackets")
            case "operator":
                return operators.operate(arithmetic, detail, operands)
            case "add":
                return operators.add(arithmetic, detail, operands)
            case "call":
                return self._call(detail[0], detail[1], operands)
            case "compare":
                if not self._loops.bound:  # in a loop, many labels may rightly be absent
                    label_comparisons.warn_of_misspelling(arithmetic, detail, operands)
                return operators.compare(arithmetic, detail, operands)
            case "slice":
                return slice(*operands)
            case "list":
                return Items(operands, detail)
            case "attribute":
                return attributes.attribute(arithmetic, operands[0], detail)
            case "method":
                return attributes.method(arithmetic, detail[0], detail[1], operands)
            case "comprehension":
                return self._loops.collect(self._run_part, *detail)
        test, chosen, otherwise = detail
        return self._run_part(chosen if operators.holds(arithmetic, self._run_part(test)) else otherwise)

    def _look_up(self, name: str) -> Any:
        if name in self._loops.bound:
            return self._loops.bound[name]
        if name in self._values:
            if callable(self._values[name]):
                self._values[name] = self._values[name]()
            return self._values[name]
        if name in self.coming:
            raise ValueError(f"{quote(name)} {self.coming[name]}")
        if attributes.is_builtin(name):
            return attributes.builtin(name)
        if strange := [letter for letter in name if not f"a{letter}".isidentifier()]:
            raise ValueError(f"the character {quote(strange[0])} has no meaning; operators are plain ASCII")
        raise ValueError(f"unknown name {quote(name)}{nearest(name, [*self._loops.bound, *self._values])}")

    def _call(self, name: str, keywords: list[str | None], operands: list[Any]) -> Value:
        if name == "col":
            return self._column(operands)
        if name in self._values and name not in library.FUNCTIONS:
            raise ValueError(f"unknown function {quote(name)}; an index goes in square brackets")
        return library.call(self.arithmetic, name, keywords, operands, is_plain=True)

    def _column(self, operands: list[Any]) -> Value:
        if self.columns is None:
            raise ValueError("col needs constraints_from, and cannot stand in a bound or a start")
        if len(operands) != 1 or type(name := operands[0]) is not str:
            raise ValueError("col takes the name of one column, in quotes")
        if name not in self.columns:
            raise ValueError(f"there is no column {quote(name)}{nearest(name, self.columns)}")
        return self.columns[name]
