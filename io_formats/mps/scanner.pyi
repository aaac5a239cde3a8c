from io_formats.diagnostics import Notes
from io_formats.mps.fields import FieldReader
from io_formats.scanning import Entries, Names

ROW_TYPES: tuple[str, ...]
BOUND_TYPES: tuple[str, ...]

class Scanner(FieldReader):
    rows: Names
    columns: Names
    row_types: Entries
    coefficients: Entries
    marked: Entries
    rhs: Entries
    ranges: Entries
    long_ranges: dict[int, str]
    bounds: Entries
    quadratic: Entries
    notes: Notes
    def read_rows(self) -> None: ...
    def read_columns(self) -> None: ...
    def read_row_values(self, section: str) -> None: ...
    def read_bounds(self) -> None: ...
    def read_quadratic(self) -> None: ...
