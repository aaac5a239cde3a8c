"""From the text of an expression to its steps in postfix order.

Operators wait on a stack, and only brackets recurse, so a flat sum may be of any length.
"""

cimport cython

from io_formats import limits
from io_formats.diagnostics import quote

cdef enum Kind:
    NUMBER, NAME, TEXT, SIGN, END

cdef enum Level:  # from loose to tight
    NO_OPERATOR, COMPARE, ADD, MULTIPLY, NEGATE, POWER

cdef dict LEVELS = {
    **dict.fromkeys(["<", "<=", ">", ">=", "=="], COMPARE),
    **dict.fromkeys(["+", "-"], ADD),
    **dict.fromkeys(["*", "/", "@"], MULTIPLY),
    **dict.fromkeys(["**", "^"], POWER),
}


class ExpressionError(Exception):
    """A fault in the characters start:end of an expression."""

    def __init__(self, cause, start, end):
        super().__init__(cause, start, end)
        self.cause, self.start, self.end = cause, start, end


@cython.no_gc
cdef class Step:
    """Take `operands` values off the stack and put one on. It stands for the characters start:end."""

    cdef readonly str action
    cdef readonly object detail
    cdef readonly Py_ssize_t operands, start, end


def parse(str text):
    cdef _Parser parser = _Parser(text)
    parser.expression()
    if parser.kind != END:
        raise parser.unexpected("an operator")
    return parser.steps


cdef inline bint is_digit(Py_UCS4 letter) noexcept:
    return "0" <= letter <= "9"


cdef inline bint is_in_name(Py_UCS4 letter) noexcept:
    """Any script will do. What is no letter is found out when the name is looked up."""
    return letter.isalnum() or letter == "_" if letter < 128 else not letter.isspace()


cdef class _Tokens:
    """The current token is `word`, the characters start:end."""

    cdef str text, word
    cdef Kind kind, last_kind
    cdef Py_ssize_t start, end, last_end

    cdef Py_UCS4 at(self, Py_ssize_t i):
        return self.text[i] if i < len(self.text) else 0

    cdef Py_ssize_t after_spaces(self, Py_ssize_t i):
        while self.at(i).isspace():
            i += 1
        return i

    cdef Py_ssize_t after_digits(self, Py_ssize_t i):
        while is_digit(self.at(i)):
            i += 1
        return i

    cdef Py_ssize_t after_number(self, Py_ssize_t i):
        i = self.after_digits(i)
        if self.at(i) == ".":
            i = self.after_digits(i + 1)
        cdef Py_ssize_t exponent = i + 1 + (self.at(i + 1) in "+-")
        return self.after_digits(exponent) if self.at(i) in "eE" and is_digit(self.at(exponent)) else i

    cdef str advance(self):
        """Move to the next token, and give the word of the one that is left."""
        cdef Py_ssize_t start = self.after_spaces(self.end), end = start + 1
        cdef Py_UCS4 letter = self.at(start)
        self.last_kind, self.last_end, self.kind = self.kind, self.end, SIGN
        if start == len(self.text):
            self.kind, end = END, start
        elif is_digit(letter) or (letter == "." and is_digit(self.at(end))):
            self.kind, end = NUMBER, self.after_number(start)
        elif is_in_name(letter):
            self.kind = NAME
            while is_in_name(self.at(end)):
                end += 1
        elif letter in "'\"" and self.text.find(letter, end) >= 0:
            self.kind, end = TEXT, self.text.find(letter, end) + 1
        elif (letter in "<>=!" and self.at(end) == "=") or (letter == "*" and self.at(end) == "*"):
            end += 1
        left, self.word, self.start, self.end = self.word, self.text[start:end], start, end
        return left

    cdef bint accept(self, str word) except -1:
        if self.word != word:
            return False
        self.advance()
        return True

    cdef bint at_keyword(self) except -1:
        cdef Py_ssize_t i = self.after_spaces(self.end)
        return self.kind == NAME and self.at(i) == "=" and self.at(i + 1) != "="

    cdef unexpected(self, str wanted):
        found = "the expression ends" if self.kind == END else f"found {quote(self.word)}"
        if self.word == "=":
            found += "; equality is written =="
        elif self.last_kind == NUMBER and (self.word.isidentifier() or self.word == "("):
            found += "; a product is written with *"
        return ExpressionError(f"expected {wanted}, but {found}", self.start, self.end)


cdef class _Parser(_Tokens):
    cdef list steps
    cdef int depth

    def __init__(self, str text):
        self.text, self.steps, self.kind = text, [], END
        self.advance()

    cdef void emit(self, str action, detail, Py_ssize_t operands, Py_ssize_t start):
        cdef Step step = Step.__new__(Step)
        step.action, step.detail, step.operands = action, detail, operands
        step.start, step.end = start, self.last_end
        self.steps.append(step)

    cdef void expression(self):
        # (level, signs, start) of the operators that lack their last operand. A chain of sums is one entry.
        cdef list waiting = []
        cdef int level
        while True:
            while self.word in ("+", "-"):
                start = self.start
                waiting.append((NEGATE, [self.advance()], start))
            start = self.start
            self.operand()
            level = LEVELS.get(self.word, NO_OPERATOR)
            # * / @ group to the left, and ** to the right.
            while waiting and (waiting[-1][0] > level or waiting[-1][0] == level == MULTIPLY):
                finished, signs, start = waiting.pop()
                self.finish(finished, signs, start)
            if level == NO_OPERATOR:
                return
            if waiting and waiting[-1][0] == level != POWER:
                waiting[-1][1].append(self.advance())
            else:
                waiting.append((level, [self.advance()], start))

    cdef void finish(self, int level, list signs, Py_ssize_t start):
        if level == COMPARE:
            self.emit("compare", signs, len(signs) + 1, start)
        elif level == ADD or level == NEGATE:
            weights = [1.0] * (level == ADD) + [1.0 if sign == "+" else -1.0 for sign in signs]
            self.emit("add", weights, len(weights), start)
        else:
            self.emit("operator", signs[0], 2, start)

    cdef void operand(self):
        cdef Kind kind = self.kind
        cdef Py_ssize_t start = self.start
        if kind in (SIGN, END) and self.word not in ("(", "["):
            raise self.unexpected("a number, a name or a bracket")
        word = self.advance()
        if kind == NUMBER or kind == TEXT:
            self.emit("literal", float(word) if kind == NUMBER else word[1:-1], 0, start)
        elif kind == NAME and self.accept("("):
            keywords = self.items(")", "call")
            self.emit("call", (word, keywords), len(keywords), start)
        elif kind == NAME:
            self.emit("name", word, 0, start)
        elif word == "[":
            self.emit("list", None, len(self.items("]", "list")), start)
        elif len(self.items(")", "group")) != 1:
            raise ExpressionError("round brackets hold one expression", start, self.last_end)
        while self.word in ("[", "."):
            if self.advance() == "[":
                self.emit("index", None, 1 + len(self.items("]", "index")), start)
            elif self.accept("T"):
                self.emit("transpose", None, 1, start)
            else:
                raise ExpressionError("only T may follow a dot", start, self.end)

    cdef list items(self, str closing, str role):
        """What stands between commas, up to the closing bracket. Gives each item's keyword or None."""
        cdef list keywords = []
        self.depth += 1
        if self.depth > limits.MAX_NESTING:
            cause = f"brackets are nested beyond the limit of {limits.MAX_NESTING}"
            raise ExpressionError(cause, self.last_end - 1, self.last_end)
        while not self.accept(closing):
            keywords.append(self.advance() if role == "call" and self.at_keyword() else None)
            if keywords[-1] is not None:
                self.accept("=")
            if role == "index":
                self.subscript()
            else:
                self.expression()
            if not self.accept(",") and self.word != closing:
                raise self.unexpected(f"an operator or {closing!r}")
        self.depth -= 1
        return keywords

    cdef void subscript(self):
        cdef Py_ssize_t start = self.start, parts = 0
        while parts == 0 or (parts < 3 and self.accept(":")):
            if self.word == ":" or (parts and self.word in (",", "]")):
                self.emit("literal", None, 0, start)
            else:
                self.expression()
            parts += 1
        if parts > 1:
            self.emit("slice", None, parts, start)
