"""Which expressions a name enters, directly or through definitions. It goes by the words of their text."""

import re
from collections.abc import Collection, Iterable
from typing import Any

from io_formats.json_model.syntax import parse

# What may be part of a name is all but white space and ASCII's signs. A label in quotes counts too, in vain.
WORD = r"[^\s\x00-/:-@\[-^`{-\x7f]+"
BRACKET_OR_SIGN = r"""'[^']*'|"[^"]*"|[()\[\]{}]|[<>=]="""


class Dependence:
    def __init__(self, definitions: dict[str, Any]) -> None:
        self._uses = {name: words(text) for name, text in definitions.items()}

    def affected(self, names: Iterable[str]) -> set[str]:
        """The names, and the definitions that they enter."""
        found = set(names)
        for name, uses in self._uses.items():
            if not found.isdisjoint(uses):
                found.add(name)
        return found

    def needed(self, names: set[str], known: Collection[str] = ()) -> list[str]:
        """The definitions that it takes to evaluate these names, in order. A `known` one takes none."""
        found = set(names)
        for name, uses in reversed(self._uses.items()):
            if name in found and name not in known:
                found |= uses
        return [name for name in self._uses if name in found]


def words(entry: Any) -> set[str]:
    """Of an expression, or of a list of them."""
    if isinstance(entry, list):
        return set().union(*(words(part) for part in entry if type(part) is not float))
    return set(re.findall(WORD, entry)) if isinstance(entry, str) else set()


def operands(text: str) -> list[str]:
    """The texts between the signs of a comparison, or just the text if it is no plain comparison."""
    if parse(text)[-1].action != "compare":
        return [text]
    parts, depth, start = [], 0, 0
    for match in re.finditer(BRACKET_OR_SIGN, text):
        depth += (match[0] in ("(", "[", "{")) - (match[0] in (")", "]", "}"))
        if depth == 0 and match[0] in ("<=", ">=", "=="):
            parts.append(text[start : match.start()])
            start = match.end()
    return [*parts, text[start:]]
