"""The patterns that pick variables and rows by name."""

import re
from collections.abc import Iterable


def picked(patterns: Iterable[str], names: Iterable[str]) -> list[int]:
    """Their places. * is any text and ? any character. Brackets are themselves, and `w` picks `w[3]` too."""
    expressions = (
        re.escape(pattern).replace(r"\*", ".*").replace(r"\?", ".") + r"(?:\[.*\]|\(.*\))?"
        for pattern in patterns
    )
    picks = re.compile("|".join(expressions) or "(?!)", re.DOTALL).fullmatch
    return [k for k, name in enumerate(names) if picks(name)]
