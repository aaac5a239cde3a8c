from io_formats.lp.expressions import ExpressionParser
from io_formats.scanning import Entries, Names

class Parser(ExpressionParser):
    maximize: bool
    constant: float
    row_count: int
    labels: Names
    labelled: Entries
    row_lower: Entries
    row_upper: Entries
    lower: Entries
    upper: Entries
    integers: Entries
    def parse(self) -> None: ...
