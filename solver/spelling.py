"""How a message shows a name, and the one that may have been meant."""

from collections.abc import Collection
from itertools import islice

LONGEST_QUOTE = 60
MOST_CANDIDATES = 20_000  # of the names that are searched for the nearest one
MOST_SHOWN = 12  # of the names, where none is near


def quote(word: str) -> str:
    """A word of the user's as a message shows it: cut short, and with its control characters spelt out."""
    return repr(word if len(word) <= LONGEST_QUOTE else word[:LONGEST_QUOTE] + "...")


def nearest(word: str, names: Collection[str], likeness: float = 0.6, *, choice: bool = True) -> str:
    """The end of a message about an unknown name: the nearest one if it is near, or else all of a few."""
    from difflib import get_close_matches

    folded = {name.casefold(): name for name in islice(names, MOST_CANDIDATES) if name}
    word = word.casefold()[:100]
    close = get_close_matches(word, folded, n=1, cutoff=likeness)
    if close:
        return f"; the nearest is {quote(folded[close[0]])}"
    return (
        f"; the choice is {', '.join(map(quote, folded.values()))}"
        if choice and 0 < len(folded) <= MOST_SHOWN
        else ""
    )
