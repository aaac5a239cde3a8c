"""Write a model as MPS, LP or JSON, such that its numbers read back exactly."""

from io_formats.errors import WriteError
from io_formats.json_writer import format_json
from io_formats.lp.writer import format_lp
from io_formats.mps.writer import format_mps
from io_formats.output import format_suffix
from io_formats.quadratic_form import multiplied_out
from io_formats.source import StrPath
from solver import Problem

WRITERS = {"mps": format_mps, "qps": format_mps, "lp": format_lp, "json": format_json}
FORMATS = tuple(WRITERS)


def format_of(path: StrPath) -> str:
    """The format that a file's suffix asks for: "mps" for model.mps and for model.MPS.gz."""
    format = format_suffix(path).removeprefix(".")
    if format not in WRITERS:
        suffixes = ", ".join(f".{known}" for known in FORMATS)
        raise WriteError(
            f"{path}: the name has to end in one of {suffixes}, and then perhaps .gz, .bz2 or .xz"
        )
    return format


def format_model(problem: Problem, format: str) -> str:
    """The text of the model in one of FORMATS.

    What the format cannot hold raises WriteError if the model would change, and else gives a WriteWarning.
    """
    return WRITERS[format](multiplied_out(problem, format.upper()))
