from io_formats.diagnostics import Notes
from io_formats.lp.lexer import Lexer
from io_formats.scanning import Entries, Names

class ExpressionParser(Lexer):
    columns: Names
    coefficients: Entries
    quadratic: Entries
    brackets: Entries
    notes: Notes
