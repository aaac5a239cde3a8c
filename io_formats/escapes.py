"""Names are text in any script. Only the characters that a terminal would obey are spelled out."""

import re
import unicodedata

# Control characters, line separators, marks that reorder a line, and lone surrogates, which UTF-8 lacks.
UNSAFE = r"\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff"
EMPTY_WORD = "\\"

# Compiled when they are first needed, which for most models is never.
_IN_A_LINE = f"[{UNSAFE}]"
_IN_A_WORD = rf"[{UNSAFE}\s\\]"
_ESCAPE = r"\\(?:x([0-9a-f]{2})|u([0-9a-f]{4}))"


def printable(text: str) -> str:
    """One line that is safe to show."""
    return text if text.isprintable() else re.sub(_IN_A_LINE, _spell, text)


def label_of(text: str) -> str:
    """One spelling for labels that look alike."""
    return unicodedata.normalize("NFC", " ".join(text.split()))


def to_words(names: list[str]) -> list[str]:
    """Each name as one field for awk, from which `from_word` gets it back."""
    joined = "".join(names)
    if all(names) and joined.isprintable() and " " not in joined and "\\" not in joined:
        return names
    return [re.sub(_IN_A_WORD, _spell, name) or EMPTY_WORD for name in names]


def from_word(word: str) -> str:
    if "\\" not in word:
        return word
    return (
        "" if word == EMPTY_WORD else re.sub(_ESCAPE, lambda match: chr(int(match[1] or match[2], 16)), word)
    )


def _spell(match: re.Match[str]) -> str:
    code = ord(match[0])
    return f"\\x{code:02x}" if code < 0x100 else f"\\u{code:04x}"
