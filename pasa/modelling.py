"""A model from Python's values, with the keys of the JSON format."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any

from solver import Problem

Expression = str | float


def model(
    *,
    variables: Mapping[str, Mapping[str, Any]] | None = None,
    data: Mapping[str, Any] | None = None,
    define: Mapping[str, Expression] | None = None,
    minimize: Expression | Sequence[Expression] | None = None,
    maximize: Expression | Sequence[Expression] | None = None,
    subject_to: Mapping[str, str] | Sequence[str] | None = None,
    report: Mapping[str, Expression] | None = None,
    constraints_from: str | PathLike[str] | None = None,
    name: str | None = None,
    relax: bool = False,
    **others: Any,
) -> Problem:
    """The Problem that a JSON model with these keys describes.

    `data` also takes NumPy arrays, SciPy's sparse matrices, pandas objects with their labels, and paths.
    They are copied. A fault raises ReadError, a ValueError that names the place and the cause.
    """
    from io_formats.json_model import model_of_keys

    keys = {
        **{"name": name, "data": data, "variables": variables, "define": define, "minimize": minimize},
        **{
            "maximize": maximize,
            "subject_to": subject_to,
            "report": report,
            "constraints_from": constraints_from,
        },
        **others,
    }
    return model_of_keys({key: entry for key, entry in keys.items() if entry is not None}, relax)
