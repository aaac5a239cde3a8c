"""From a path to text: standard input, compression and encodings, each told by the content."""

import codecs
import io
import os
import re
import sys
import warnings
from collections.abc import Iterable
from contextlib import suppress
from importlib import import_module
from typing import IO, TextIO

from io_formats import limits
from io_formats.diagnostics import quote
from io_formats.errors import ReadError, ReadWarning

StrPath = str | os.PathLike[str]

STANDARD_INPUT = "-"
CHUNK_BYTES = 1 << 22
CACHED_BYTES = 1 << 16
MAX_LAYERS = 3  # a download is sometimes compressed a second time on its way

# The module of the standard library that unpacks each signature.
COMPRESSIONS = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P)", "lzma": rb"\xfd7zXZ\x00"}
OTHER_ARCHIVES = {
    "zip": rb"PK\x03\x04",
    "Zstandard": rb"\x28\xb5\x2f\xfd",
    "7z": rb"7z\xbc\xaf",
    "tar": rb"(?s).{257}ustar(\x00|  \x00)",
}
# UTF-32 comes first because its little-endian mark starts like UTF-16's. Without a mark, the zero bytes of
# two ASCII characters give UTF-16 away.
WIDE_ENCODINGS = {
    "utf-32": rb"\xff\xfe\x00\x00|\x00\x00\xfe\xff",
    "utf-16": rb"\xff\xfe|\xfe\xff",
    "utf-16-le": rb"([\t-~]\x00){2}",
    "utf-16-be": rb"(\x00[\t-~]){2}",
}


def display_name(path: StrPath) -> str:
    """What messages call the file."""
    return "standard input" if path == STANDARD_INPUT else os.fspath(path)


def read_bytes(path: StrPath, *, allow_zip: bool = False) -> bytes:
    """The content of a file, decompressed if it is gzip, bzip2 or xz. "-" is standard input."""
    name = display_name(path)
    data = _read_file(path, name)
    for _ in range(MAX_LAYERS):
        if module := _first_match(COMPRESSIONS, data):
            data = _decompress(module, data, name)
    if (archive := _first_match(OTHER_ARCHIVES, data)) and not (allow_zip and archive == "zip"):
        raise ReadError(f"{name}: this is a {archive} archive; unpack it first (gzip, bzip2 and xz are read)")
    return data


def open_large_utf8(path: StrPath) -> TextIO | None:
    """A large file of plain UTF-8 as a stream, so that it need not be held in memory. Else None."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    with suppress(OSError, ValueError):  # `read_bytes` has the message
        if not CHUNK_BYTES < os.path.getsize(path) <= limits.MAX_BYTES:
            return None
        with open(path, "rb") as stream:
            while chunk := stream.read(CACHED_BYTES):
                if b"\0" in chunk:  # as in UTF-16 and in archives
                    return None
                decoder.decode(chunk)
        decoder.decode(b"", final=True)
        return open(path, encoding="utf-8-sig", errors="replace")
    return None


def decode(data: bytes) -> str:
    """Text from UTF-8, UTF-16 or UTF-32, or failing those Windows-1252, without its byte-order mark."""
    if encoding := _first_match(WIDE_ENCODINGS, data):
        return data.decode(encoding, errors="replace").lstrip("\ufeff")
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode().lstrip("\ufeff")
    except UnicodeDecodeError:
        # The five bytes that Windows-1252 leaves out keep their number, so that distinct names stay so.
        table = "".join(bytes([byte]).decode("cp1252", errors="ignore") or chr(byte) for byte in range(256))
        return data.decode("latin-1").translate(table)


def is_unicode(data: bytes) -> bool:
    """Whether `decode` knows the encoding, and does not fall back on Windows-1252."""
    if data.isascii() or _first_match(WIDE_ENCODINGS, data):
        return True
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def warn_of_guessed_names(file: str, names: Iterable[str]) -> None:
    """For a file that is not Unicode. Nothing in it tells Windows-1252 from another code page."""
    if guessed := [name for name in names if not name.isascii()]:
        others = f" and {len(guessed) - 1:,} more" if len(guessed) > 1 else ""
        cause = f"it is not UTF-8, so Windows-1252 is assumed for the name {quote(guessed[0])}{others}"
        warnings.warn(f"{file}: {cause}; if that looks wrong, save it as UTF-8", ReadWarning, stacklevel=2)


def to_utf8(data: bytes) -> bytes:
    """The same text as `decode` gives, in valid UTF-8. ASCII is not copied."""
    if data.isascii() and not _first_match(WIDE_ENCODINGS, data):
        return data
    return decode(data).encode()


def check_length(text: bytes, name: str) -> None:
    """For a text that may have grown on its way to UTF-8. The scanners' positions have 32 bits."""
    if len(text) > limits.MAX_BYTES:
        raise _too_large(name)


def _too_large(name: str) -> ReadError:
    return ReadError(f"{name}: the content is larger than the limit of {limits.MAX_BYTES:,} bytes")


def _first_match(signatures: dict[str, bytes], data: bytes) -> str | None:
    return next((kind for kind, signature in signatures.items() if re.match(signature, data)), None)


def _read_file(path: StrPath, name: str) -> bytes:
    try:
        if path != STANDARD_INPUT:
            with open(path, "rb") as stream:
                return _read_bounded(stream, name)
        if sys.stdin is None:
            raise ReadError(f"{name}: it is closed")
        return _read_bounded(sys.stdin.buffer, name)
    except FileNotFoundError:
        raise ReadError(f"{name}: no such file") from None
    except IsADirectoryError:
        raise ReadError(f"{name}: this is a folder, not a file") from None
    except OSError as error:
        raise ReadError(f"{name}: cannot be read: {error.strerror or error}") from None
    except ReadError:
        raise
    except ValueError as error:
        raise ReadError(f"{name!r}: not a valid path: {error}") from None


def _decompress(module: str, data: bytes, name: str) -> bytes:
    opener = import_module(module).open
    try:
        with opener(io.BytesIO(data)) as stream:
            return _read_bounded(stream, name)
    except EOFError:
        raise ReadError(f"{name}: the compressed data ends early; the file is truncated") from None
    except (ReadError, MemoryError):
        raise
    except Exception as error:  # each of the modules has errors of its own
        raise ReadError(f"{name}: the compressed data is damaged: {error}") from None


def _read_bounded(stream: IO[bytes], name: str) -> bytes:
    content = io.BytesIO()  # grows in place, and hands over its bytes without a copy
    while chunk := stream.read(CHUNK_BYTES):
        if content.tell() + len(chunk) > limits.MAX_BYTES:
            raise _too_large(name)
        content.write(chunk)
    return content.getvalue()
