"""Read an MPS or QPS file: as free format if that works, else as fixed."""

from io_formats.diagnostics import LimitError, LineError
from io_formats.mps.meaning import Interpreter
from io_formats.mps.sections import Sections
from solver import Problem


def read_mps(text: bytes, name: str, *, relax: bool = False) -> Problem:
    """The model in `text`, which is UTF-8. Messages call the file `name`."""
    try:
        sections = _read_free_or_fixed(text)
        problem = Interpreter(sections).problem(relax=relax)
    except LineError as error:
        raise error.in_file(name) from None
    sections.scanner.notes.issue(name)
    return problem


def _read_free_or_fixed(text: bytes) -> Sections:
    """Layout alone does not tell the two apart, as a short free line fits into one fixed field."""
    errors = []
    for fixed in (False, True):
        try:
            return Sections(text, fixed=fixed)
        except LimitError:
            raise
        except LineError as error:
            errors.append(error.with_traceback(None))
    raise max(errors, key=lambda error: error.line)
