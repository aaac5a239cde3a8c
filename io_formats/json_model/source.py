"""A JSON model as it is written, without its data."""

import warnings
from collections.abc import Collection
from functools import cached_property
from typing import Any

from io_formats.errors import ReadWarning
from io_formats.escapes import printable
from io_formats.json_model.dependence import Dependence
from io_formats.json_model.document import members
from io_formats.json_model.positional import is_positional
from solver.model.problem import Problem


class Source:
    """`file` is what messages call the model, and `base` is the model that `constraints_from` names."""

    def __init__(self, model: dict[str, Any], file: str, base: Problem) -> None:
        self.model, self.file, self.base = model, file, base
        self.variables: dict[str, Any] = model.get("variables", {})
        self.definitions: dict[str, Any] = model.get("define", {})
        self.sense = "maximize" if "maximize" in model else "minimize"
        self.warned: set[str] = set()
        self._is_positional: bool | None = None

    @cached_property
    def dependence(self) -> Dependence:
        return Dependence(self.definitions)

    @cached_property
    def constraints(self) -> dict[str, tuple[Any, str]]:
        """The text and the path of each."""
        if isinstance(entry := self.model.get("subject_to", {}), list):
            return {f"c{i}": (text, f"subject_to[{i}]") for i, text in enumerate(entry)}
        return {name: (text, f"subject_to.{name}") for name, text in members(entry, "subject_to").items()}

    def is_positional(self, data: Collection[str]) -> bool:
        """See positional.py. It depends only on the names of the data."""
        if self._is_positional is None:
            self._is_positional = is_positional({**self.model, "data": data})
        return self._is_positional

    def warn(self, path: str, cause: str) -> None:
        """Give each warning once, however often the model is built."""
        text = ": ".join(filter(None, (self.file, printable(path), cause)))
        if text not in self.warned:
            self.warned.add(text)
            warnings.warn(text, ReadWarning, stacklevel=2)
