"""From the text of an expression to its steps in postfix order.

Operators wait on a stack, and only brackets recurse, so a flat sum may be of any length.
"""

import re
from typing import Any, NamedTuple

from io_formats import limits
from io_formats.diagnostics import quote

_NOT_IN_A_NAME = r"\s\x00-/:-@\[-^`{-\x7f"
TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<name>[^{_NOT_IN_A_NAME}]+)"
    r"""|(?P<text>"[^"]*"|'[^']*')"""
    r"|(?P<sign>\*\*|[<>=!]=|\S)"
)
COMPARE, ADD, MULTIPLY, NEGATE, POWER = range(5)  # from loose to tight
LEVELS = {
    **dict.fromkeys(["<", "<=", ">", ">=", "=="], COMPARE),
    **dict.fromkeys("+-", ADD),
    **dict.fromkeys("*/@", MULTIPLY),
    **dict.fromkeys(["**", "^"], POWER),
}


class ExpressionError(Exception):
    """A fault in the characters start:end of an expression."""

    def __init__(self, cause: str, start: int, end: int) -> None:
        super().__init__(cause, start, end)
        self.cause, self.start, self.end = cause, start, end


class Token(NamedTuple):
    kind: str  # number, name, text, sign or end
    word: str
    start: int
    end: int


class Step(NamedTuple):
    """Take `operands` values off the stack and put one on. It stands for the characters start:end."""

    action: str
    detail: Any
    operands: int
    start: int
    end: int


class _Waiting(NamedTuple):
    """Operators that still lack their last operand. A chain of sums or comparisons is one entry."""

    level: int
    signs: list[str]
    start: int


def parse(text: str) -> list[Step]:
    parser = _Parser(text)
    parser.expression()
    if parser.token.kind != "end":
        raise parser.unexpected("an operator")
    return parser.steps


class _Parser:
    def __init__(self, text: str) -> None:
        self.steps: list[Step] = []
        self._matches = TOKEN.finditer(text)
        self._length = len(text)
        self._depth = 0
        self.token = self._following = Token("end", "", 0, 0)
        self._advance()
        self._advance()

    def _advance(self) -> Token:
        self._last, self.token = self.token, self._following
        if match := next(self._matches, None):
            self._following = Token(match.lastgroup or "", match[0], *match.span())
        else:
            self._following = Token("end", "", self._length, self._length)
        return self._last

    def _accept(self, word: str) -> bool:
        return self.token.word == word and bool(self._advance())

    def _emit(self, action: str, detail: Any, operands: int, start: int) -> None:
        self.steps.append(Step(action, detail, operands, start, self._last.end))

    def unexpected(self, wanted: str) -> ExpressionError:
        token = self.token
        found = "the expression ends" if token.kind == "end" else f"found {quote(token.word)}"
        hint = "; equality is written ==" if token.word == "=" else ""
        if token.kind in ("name", "number") and self._last.kind == "number":
            hint = "; a product is written with *"
        return ExpressionError(f"expected {wanted}, but {found}{hint}", token.start, token.end)

    def expression(self) -> None:
        waiting: list[_Waiting] = []
        while True:
            while self.token.word in ("+", "-"):
                sign = self._advance()
                waiting.append(_Waiting(NEGATE, [sign.word], sign.start))
            start = self.token.start
            self._operand()
            level = LEVELS.get(self.token.word, -1)
            # * / @ group to the left, and ** to the right.
            while waiting and (waiting[-1].level > level or waiting[-1].level == level == MULTIPLY):
                start = self._finish(waiting.pop())
            if level < 0:
                return
            if waiting and waiting[-1].level == level != POWER:
                waiting[-1].signs.append(self._advance().word)
            else:
                waiting.append(_Waiting(level, [self._advance().word], start))

    def _finish(self, operator: _Waiting) -> int:
        level, signs, start = operator
        if level == NEGATE:
            self._emit("add", signs, 1, start)
        elif level == ADD:
            self._emit("add", ["+", *signs], len(signs) + 1, start)
        elif level == COMPARE:
            self._emit("compare", signs, len(signs) + 1, start)
        else:
            self._emit("operator", signs[0], 2, start)
        return start

    def _operand(self) -> None:
        kind, word, start, _ = self.token
        if kind in ("sign", "end") and word not in ("(", "["):
            raise self.unexpected("a number, a name or a bracket")
        self._advance()
        if kind == "number":
            self._emit("literal", float(word), 0, start)
        elif kind == "text":
            self._emit("literal", word[1:-1], 0, start)
        elif kind == "name" and self._accept("("):
            keywords = self._items(")", "call")
            self._emit("call", (word, keywords), len(keywords), start)
        elif kind == "name":
            self._emit("name", word, 0, start)
        elif word == "[":
            self._emit("list", None, len(self._items("]", "list")), start)
        elif len(self._items(")", "group")) != 1:
            raise ExpressionError("round brackets hold one expression", start, self._last.end)
        while self.token.word in ("[", "."):
            if self._advance().word == "[":
                self._emit("index", None, 1 + len(self._items("]", "index")), start)
            elif self._accept("T"):
                self._emit("transpose", None, 1, start)
            else:
                raise ExpressionError("only T may follow a dot", start, self.token.end)

    def _items(self, closing: str, role: str) -> list[str | None]:
        """What stands between commas, up to the closing bracket. Gives each item's keyword or None."""
        self._depth += 1
        if self._depth > limits.MAX_NESTING:
            cause = f"brackets are nested beyond the limit of {limits.MAX_NESTING}"
            raise ExpressionError(cause, self._last.start, self._last.end)
        keywords: list[str | None] = []
        while not self._accept(closing):
            keywords.append(None)
            if role == "call" and self.token.kind == "name" and self._following.word == "=":
                keywords[-1] = self._advance().word
                self._advance()
            if role == "index":
                self._subscript()
            else:
                self.expression()
            if not self._accept(",") and self.token.word != closing:
                raise self.unexpected(f"an operator or {closing!r}")
        self._depth -= 1
        return keywords

    def _subscript(self) -> None:
        start, parts = self.token.start, 0
        while parts == 0 or (parts < 3 and self._accept(":")):
            if self.token.word == ":" or (parts and self.token.word in (",", "]")):
                self._emit("literal", None, 0, start)
            else:
                self.expression()
            parts += 1
        if parts > 1:
            self._emit("slice", None, parts, start)
