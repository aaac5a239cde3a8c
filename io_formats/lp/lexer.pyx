"""The tokens of an LP file. Line breaks matter only in that a section's word has to start a line."""

import re

from io_formats.diagnostics import LineError, quote

from libc.math cimport INFINITY

from io_formats.scanning cimport Span, Text, at, is_blank, is_digit

# A word before a colon is a label, and one before a relation is a variable.
SECTION_WORDS = re.compile(
    rb"""(?ix)(?:
      (?P<minimize> min(?:imi[sz]e|imum)?) | (?P<maximize> max(?:imi[sz]e|imum)?)
    | (?P<rows> (?:subject[ \t]+to | such[ \t]+that | lazy[ \t]+constraints) (?:[ \t]*:)? | st\.? | s\.t\.?)
    | (?P<bounds> bounds?)
    | (?P<other> general[ \t]+constraints | user[ \t]+cuts | pwlobj)
    | (?P<generals> gen | generals? | integers?) | (?P<binaries> bin | binary | binaries)
    | (?P<semis> semi-continuous | semis?) | (?P<sos> sos) | (?P<end> end)
    )(?![^\s\\+-] | [ \t]*[:<>=])"""
)

cdef bint[256] ENDS_NAME = [byte in b"\0 \t\r\n\f\v+-*^<>=:[]\\" for byte in range(256)]
cdef bint[256] MAY_OPEN_SECTION = [byte in b"beglimpsuBEGLIMPSU" for byte in range(256)]


cdef class Lexer:
    """Holds one token, in `token`; `section` is its meaning when it is a section's word."""

    def __cinit__(self, bytes data):
        self.text = Text(data)
        self.token.line = 1

    cdef int advance(self) except -1:
        cdef Text text = self.text
        cdef Py_ssize_t start = self.token.span.end, end
        self.previous = self.token
        start = self._skip(start, &self.token.line)
        cdef bint starts_line = self.token.line > self.previous.line or self.previous.span.end == 0
        cdef unsigned char c = at(text, start)
        if start >= text.size:
            self.token.line = self.previous.line
            return self._take(END_OF_FILE, start, start)
        if ENDS_NAME[c] or c == c'/' or c == c';':
            return self._take_symbol(start)
        if starts_line and MAY_OPEN_SECTION[c]:
            found = SECTION_WORDS.match(text.data, start)
            if found:
                self.section = found.lastgroup
                return self._take(SECTION, start, found.end())

        if not (is_digit(c) or c == c'.'):
            return self._take_word(start)
        if starts_line and at(text, self._name_end(start)) == c':':  # some programs number their rows
            return self._take_word(start)
        end = text.scan_number(start, False, &self.token.value)
        if end == start or at(text, end) == c'.' or at(text, end) == c',':
            word = text.word(Span(start, self._name_end(end)))
            hint = "; the decimal mark is a point" if "," in word else ""
            raise LineError(self.token.line, f"{quote(word)} is not a number{hint}")
        return self._take(NUMBER, start, end)

    cdef int _take(self, Kind kind, Py_ssize_t start, Py_ssize_t end) except -1:
        self.token.kind = kind
        self.token.span = Span(start, end)
        return 0

    cdef int _take_word(self, Py_ssize_t start) except -1:
        cdef Span word = Span(start, self._name_end(start))
        cdef int line = self.token.line
        if at(self.text, self._skip(word.end, &line)) == c':':
            return self._take(LABEL, start, word.end)
        if self.text.spells(word, b"nan"):
            raise LineError(self.token.line, f"{quote(self.text.word(word))} is not a number")
        if self.text.is_infinity(word):
            self.token.value = INFINITY
            return self._take(NUMBER, start, word.end)
        return self._take(NAME, start, word.end)

    cdef int _take_symbol(self, Py_ssize_t start) except -1:
        cdef unsigned char c = at(self.text, start), after = at(self.text, start + 1)
        if c == c'-' and after == c'>':
            return self._take(ARROW, start, start + 2)
        if c == c'+' or c == c'-':
            self.token.value = 1 if c == c'+' else -1
            return self._take(SIGN, start, start + 1)
        if c == c'<' or c == c'>':
            return self._take(AT_MOST if c == c'<' else AT_LEAST, start, start + 1 + (after == c'='))
        if c == c'=' and (after == c'<' or after == c'>'):
            return self._take(AT_MOST if after == c'<' else AT_LEAST, start, start + 2)
        if c == c'=':
            return self._take(EQUAL, start, start + 1 + (after == c'='))
        return self._take(SYMBOL, start, start + 1)

    cdef Py_ssize_t _skip(self, Py_ssize_t position, int* line) noexcept:
        """The next place that is neither a blank nor a comment. Counts the lines passed."""
        cdef unsigned char c
        while True:
            c = at(self.text, position)
            if c == c'\\':
                position = self.text.line_end(position)
            elif c == c'\n' or is_blank(c):
                line[0] += c == c'\n'
                position += 1
            else:
                return position

    cdef Py_ssize_t _name_end(self, Py_ssize_t position) except -1:
        """A bracket that directly follows a name belongs to it, whatever it holds."""
        cdef Py_ssize_t start = position, depth = 0
        cdef unsigned char c = at(self.text, position)
        if is_digit(c) or c == c'.':
            while not ENDS_NAME[at(self.text, position)]:
                position += 1
            return position
        while depth or c == c'[' or not ENDS_NAME[c]:
            if c == 0 or c == c'\n':
                word = quote(self.text.word(Span(start, position)).rstrip())
                raise LineError(self.token.line, f"the [ in the name {word} is not closed on its line")
            depth += (c == c'[') - (c == c']')
            position += 1
            c = at(self.text, position)
        return position

    cdef bint is_symbol(self, unsigned char symbol) noexcept:
        return self.token.kind == SYMBOL and at(self.text, self.token.span.start) == symbol

    cdef str quoted(self, Token token):
        return quote(self.text.word(token.span))
