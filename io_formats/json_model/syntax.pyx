"""From the text of an expression to its steps in postfix order.

Operators wait on a stack, and only brackets recurse, so a flat sum may be of any length. A comprehension
and `a if test else b` are one step each, which holds the steps of its parts.
"""

cimport cython

from io_formats import limits
from io_formats.diagnostics import quote

cdef enum Kind:
    NUMBER, NAME, TEXT, SIGN, END

cdef enum Level:  # from loose to tight
    NO_OPERATOR, OR, AND, NOT, COMPARE, EITHER, BOTH, ADD, MULTIPLY, NEGATE, POWER

cdef dict LEVELS = {
    **{"or": OR, "and": AND, "|": EITHER, "&": BOTH},
    **dict.fromkeys(["<", "<=", ">", ">=", "==", "!=", "in", "not in"], COMPARE),
    **dict.fromkeys(["+", "-"], ADD),
    **dict.fromkeys(["*", "/", "@", "//", "%"], MULTIPLY),
    **dict.fromkeys(["**", "^"], POWER),
}
cdef str COMPREHENSION = "for"  # in place of the keyword of an item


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
    parser.item("generator")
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
            i += 1 + (self.at(i + 1) == "_" and is_digit(self.at(i + 2)))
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
        elif letter == "." and self.text.startswith("...", start):
            self.kind, end = NAME, start + 3
        elif is_in_name(letter):
            self.kind = NAME
            while is_in_name(self.at(end)):
                end += 1
        elif letter in "'\"" and self.text.find(letter, end) >= 0:
            self.kind, end = TEXT, self.text.find(letter, end) + 1
        elif (letter in "<>=!" and self.at(end) == "=") or (letter in "*/" and self.at(end) == letter):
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

    cdef bint at_negation(self) except -1:
        """`not` may also be the name of a value."""
        cdef Py_UCS4 following = self.at(self.after_spaces(self.end))
        return self.word == "not" and (following == "(" or is_in_name(following))

    cdef void expect(self, str word):
        if not self.accept(word):
            raise self.unexpected(repr(word))

    cdef unexpected(self, str wanted):
        found = "the expression ends" if self.kind == END else f"found {quote(self.word)}"
        if self.word == "=":
            found += "; equality is written =="
        elif self.word == ":":
            found += "; a slice stands only in an index"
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

    cdef list taken(self, Py_ssize_t first):
        """Takes back the steps from this one on."""
        steps = self.steps[first:]
        del self.steps[first:]
        return steps

    cdef void descend(self):
        self.depth += 1
        if self.depth > limits.MAX_NESTING:
            cause = f"brackets are nested beyond the limit of {limits.MAX_NESTING}"
            raise ExpressionError(cause, self.last_end - 1, self.last_end)

    cdef bint item(self, str kind) except -1:
        """An expression, or a comprehension that makes this kind of list. Tells whether it is the latter."""
        cdef Py_ssize_t start = self.start, first = len(self.steps)
        cdef int depth = self.depth
        self.choice()
        if self.word != "for":
            return False
        element, clauses = self.taken(first), []
        while self.word in ("for", "if"):
            self.descend()
            target = self.targets("in") if self.advance() == "for" else None
            self.expression()
            clauses.append((target, self.taken(first)))
        self.depth = depth
        self.emit("comprehension", (element, clauses, kind), 0, start)
        return True

    cdef targets(self, str closing):
        """The name that a loop binds, or a tuple of such."""
        cdef list names = []
        self.descend()
        while not names or self.accept(","):
            if self.accept("("):
                names.append(self.targets(")"))
            elif self.kind == NAME:
                names.append(self.advance())
            else:
                raise self.unexpected("a name")
        self.expect(closing)
        self.depth -= 1
        return names[0] if len(names) == 1 else tuple(names)

    cdef void choice(self):
        cdef Py_ssize_t start = self.start, first = len(self.steps)
        self.expression()
        if self.accept("if"):
            chosen = self.taken(first)
            self.expression()
            test = self.taken(first)
            self.expect("else")
            self.descend()
            self.choice()
            self.depth -= 1
            self.emit("choice", (test, chosen, self.taken(first)), 0, start)

    cdef void expression(self):
        # (level, signs, start) of the operators that lack their last operand. A chain of sums is one entry.
        cdef list waiting = []
        cdef int level
        while True:
            while self.word in ("+", "-", "~") or self.at_negation():
                start = self.start
                waiting.append((NOT if self.word == "not" else NEGATE, [self.advance()], start))
            start = self.start
            self.operand()
            if self.word == "not" and self.text.startswith("in", self.after_spaces(self.end)):
                self.advance()
                self.word = f"not {self.word}"
            level = LEVELS.get(self.word, NO_OPERATOR)
            # Sums and comparisons form chains, ** groups to the right, and the others to the left.
            to_the_left = level not in (COMPARE, ADD, POWER)
            while waiting and (waiting[-1][0] > level or (waiting[-1][0] == level and to_the_left)):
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
        elif level == NOT or signs[0] == "~":
            self.emit("operator", signs[0], 1, start)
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
        else:
            self.brackets(word == "[", start)
        while self.word in ("[", "."):
            if self.advance() == "[":
                self.emit("index", None, 1 + len(self.items("]", "index")), start)
            elif self.kind != NAME:
                raise self.unexpected("a name after the dot")
            else:
                word = self.advance()
                if self.accept("("):
                    keywords = self.items(")", "call")
                    self.emit("method", (word, keywords), 1 + len(keywords), start)
                else:
                    self.emit("attribute", word, 1, start)

    cdef void brackets(self, bint square, Py_ssize_t start):
        """A list, a tuple, or one expression in round brackets."""
        cdef list items = self.items("]" if square else ")", "list" if square else "group")
        if len(items) != 1 or (square and items[0] != COMPREHENSION):
            self.emit("list", "list" if square else "tuple", len(items), start)

    cdef list items(self, str closing, str role):
        """What stands between commas, up to the closing bracket. Gives each item's keyword or None."""
        cdef list keywords = []
        self.descend()
        while not self.accept(closing):
            keywords.append(self.advance() if role == "call" and self.at_keyword() else None)
            if keywords[-1] is not None:
                self.accept("=")
            if role == "index":
                self.subscript()
            elif self.item("list" if role == "list" else "generator") and role == "list":
                keywords[-1] = COMPREHENSION
                if len(keywords) > 1 or self.word != closing:
                    raise self.unexpected("a comprehension to fill its brackets")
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
                self.choice()
            parts += 1
        if parts > 1:
            self.emit("slice", None, parts, start)
