"""From the paths on the command line to a list of model files."""

import os
import re
from collections.abc import Iterator, Sequence
from importlib import import_module

import click

from io_formats.output import COMPRESSORS, format_suffix
from io_formats.source import STANDARD_INPUT, decode
from pasa_cli import messages

MODEL_SUFFIXES = (".mps", ".qps", ".lp", ".json", ".nl")
SOLUTION_SUFFIX = ".sol.json"
HEAD_BYTES = 4096
SOLUTION_HEAD = re.compile(r'\s*\{\s*"format":\s*\d+,\s*"name":\s*"(?:[^"\\]|\\.)*",\s*"status":')


def find_models(paths: Sequence[str]) -> list[str]:
    """Each file once. A file that is named is taken whatever its suffix."""
    if STANDARD_INPUT in paths:
        raise click.UsageError("only files and folders can be given here, not standard input")
    found: dict[str, str] = {}
    for path in paths:
        for file in _search(path) if os.path.isdir(path) else [path]:
            found.setdefault(os.path.realpath(file), file)
    if not found:
        raise click.ClickException(f"no {', '.join(MODEL_SUFFIXES)} file in {', '.join(paths)}")
    return list(found.values())


def model_stem(file: str) -> str:
    """The file's name without the suffixes of its compression and format."""
    name = os.path.basename(file)
    for suffixes in (COMPRESSORS, MODEL_SUFFIXES):
        stem, suffix = os.path.splitext(name)
        name = stem if suffix.lower() in suffixes else name
    return name


def solution_paths(files: list[str], paths: Sequence[str], folder: str) -> dict[str, str]:
    """A path in `folder` for each file. It keeps the subfolders and suffixes, so that no two are alike."""
    parents = [os.path.abspath(path if os.path.isdir(path) else os.path.dirname(path)) for path in paths]
    try:
        root = os.path.commonpath(parents)
    except ValueError:
        raise click.UsageError("with --out-dir, the models must all be on one drive") from None
    return {file: os.path.join(folder, os.path.relpath(file, root) + SOLUTION_SUFFIX) for file in files}


def _search(folder: str) -> Iterator[str]:
    def skip(error: OSError) -> None:
        messages.warn(f"{error.filename}: cannot be searched: {error.strerror}")

    visited = set()
    for parent, folders, names in os.walk(folder, onerror=skip, followlinks=True):
        if (place := os.path.realpath(parent)) in visited:  # through a link
            folders.clear()
            continue
        visited.add(place)
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        files = (os.path.join(parent, name) for name in sorted(names) if not name.startswith("."))
        yield from filter(_is_model, files)


def _is_model(file: str) -> bool:
    suffix = format_suffix(file)
    if suffix not in MODEL_SUFFIXES or (os.path.exists(file) and not os.path.isfile(file)):
        return False
    return suffix != ".json" or not (file.endswith(SOLUTION_SUFFIX) or _starts_as_solution(file))


def _starts_as_solution(file: str) -> bool:
    module = COMPRESSORS.get(os.path.splitext(file)[1].lower(), "builtins")
    try:
        with import_module(module).open(file, "rb") as stream:
            return bool(SOLUTION_HEAD.match(decode(stream.read(HEAD_BYTES))))
    except Exception:  # a file that cannot be read gets its row, with the reader's own message
        return False
