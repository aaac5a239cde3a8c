"""Writing a file so that a full disk or a kill leaves the old one whole."""

import errno
import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import BinaryIO

from io_formats.source import STANDARD_INPUT, StrPath

STANDARD_OUTPUT = "-"
COMPRESSORS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}


class OutputError(Exception):
    """A path that cannot be written. Its text is the whole message."""


def format_suffix(path: StrPath) -> str:
    """The suffix that tells the format, in lower case: ".mps" for "model.MPS.gz"."""
    stem, suffix = os.path.splitext(os.fspath(path).lower())
    return os.path.splitext(stem)[1] if suffix in COMPRESSORS else suffix


def is_standard_output(path: StrPath) -> bool:
    return path == STANDARD_OUTPUT or _same_file(path, 1)


def is_stream(path: StrPath) -> bool:
    """Whether the path is a pipe, a device or an open descriptor, which is written to and not replaced."""
    if is_standard_output(path) or _same_file(path, 2):
        return True
    if os.path.abspath(path).startswith(("/dev/fd/", "/proc/self/fd/")):
        return True
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def check_output(path: StrPath, inputs: Iterable[StrPath] = ()) -> None:
    """Raise OutputError now if writing would fail later, or would destroy one of `inputs`."""
    if path == STANDARD_OUTPUT:
        return
    if not os.fspath(path):
        raise OutputError("the name of an output file is empty")
    with reporting_errors(path):
        if os.path.isdir(path) or os.fspath(path).endswith((os.sep, "/")):
            raise OSError("it is a folder; name a file in it")
        with suppress(FileNotFoundError):
            os.stat(path)  # fails for a name that is too long, or a loop of links
            if os.path.isfile(path):
                _refuse_inputs(path, inputs)
            if not is_standard_output(path) and not os.access(path, os.W_OK):
                raise OSError(os.strerror(errno.EACCES))
        if not is_stream(path):
            _probe(os.path.dirname(os.path.realpath(path)))


def check_folder(folder: str) -> None:
    """Raise OutputError now if no file can be made in it."""
    with reporting_errors(folder):
        _probe(folder)


def write_text(path: StrPath, pieces: Iterable[str]) -> None:
    write_bytes(path, map(str.encode, pieces))


def write_bytes(path: StrPath, pieces: Iterable[bytes]) -> None:
    """They are compressed if the name ends in .gz, .bz2 or .xz."""
    module = COMPRESSORS.get(os.path.splitext(path)[1].lower())
    with open_output(path) as file:
        if module is None:
            file.writelines(pieces)
        else:
            file.write(import_module(module).compress(b"".join(pieces)))


@contextmanager
def open_output(path: StrPath) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once the block has ended well."""
    with reporting_errors(path):
        if is_stream(path):
            # A reader that has seen enough, such as `head`, is no error.
            with suppress(BrokenPipeError), open_to_append(path) as stream:
                yield stream
            return
        target = os.path.realpath(path)  # a link stays a link
        file = _temporary_in(os.path.dirname(target))
        try:
            with file:
                with suppress(OSError):  # there may be no old file, or no modes on this file system
                    os.chmod(file.name, stat.S_IMODE(os.stat(target).st_mode))
                yield file
                file.flush()
                os.fsync(file.fileno())
            os.replace(file.name, target)
        except BaseException:
            with suppress(OSError):
                os.unlink(file.name)
            raise


def open_to_append(path: StrPath) -> BinaryIO:
    # Opening /dev/stdout anew would lose the position in a file that the shell has opened.
    return open(1, "wb", closefd=False) if is_standard_output(path) else open(path, "ab")


@contextmanager
def reporting_errors(path: StrPath) -> Iterator[None]:
    """Turn what the system says about writing `path` into an OutputError."""
    try:
        yield
    except OSError as error:
        name = "standard output" if path == STANDARD_OUTPUT else os.fspath(path)
        cause = "its folder does not exist" if error.errno == errno.ENOENT else error.strerror or error
        raise OutputError(f"{name}: cannot be written: {cause}") from None


def _probe(folder: str) -> None:
    file = _temporary_in(folder)
    file.close()
    os.unlink(file.name)


def _temporary_in(folder: str) -> BinaryIO:
    # Unlike tempfile, open() gives the permissions that the umask asks for.
    return open(os.path.join(folder, f".pasa-{os.urandom(6).hex()}.tmp"), "xb")


def _refuse_inputs(path: StrPath, inputs: Iterable[StrPath]) -> None:
    for source in inputs:
        if _same_file(path, 0 if source == STANDARD_INPUT else source):
            name = "standard input" if source == STANDARD_INPUT else os.fspath(source)
            raise OSError(f"that would overwrite an input ({name}); choose another name")


def _same_file(path: StrPath, other: StrPath | int) -> bool:
    try:
        first, second = os.stat(path), os.stat(other)
    except OSError:
        return False
    return first.st_ino != 0 and os.path.samestat(first, second)  # Windows gives all pipes and devices 0
