"""Values of parameters as the command line gives them: NAME=VALUE, where VALUE is JSON or a file's path."""

import os
import re
from collections.abc import Callable, Iterable
from typing import Any

import click

from solver import Problem
from solver.spelling import quote

Values = dict[str, Any]

NUMBER = r"(?ai)\s*[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf(inity)?)\s*"
NAME = r"(?s)((?:\[[^\]]*\]|[^=])+)=(.*)"  # a label in brackets may hold an equals sign


def parse_settings(texts: Iterable[str]) -> Values:
    values: Values = {}
    for text in texts:
        name, written = name_and_value("--set", text)
        if name in values:
            raise click.UsageError(f"--set is given twice for {quote(name)}")
        values[name] = parse_value(f"--set {name}", written)
    return values


def name_and_value(flag: str, text: str) -> tuple[str, str]:
    if not (match := re.fullmatch(NAME, text)) or not match[2].strip():
        raise click.UsageError(f"{flag} takes NAME=VALUE, not {quote(text)}")
    return match[1].strip(), match[2]


def parse_value(place: str, text: str, folder: str = "") -> Any:
    """A float, a list or a dict, or else the path of a file, which is relative to `folder`."""
    if re.fullmatch(NUMBER, text):
        return float(text)
    if os.path.exists(path := os.path.join(folder, os.path.expanduser(text.strip()))):
        return path
    if text.lstrip()[:1] not in ("[", "{", '"'):
        hint = "; write decimals with a point, and a list in brackets" * bool(
            re.fullmatch(r"[\d\s.,+-]+", text)
        )
        raise click.ClickException(f"{place}: {quote(text)} is not a number, nor JSON, nor a file{hint}")
    from io_formats.json_model.document import Fault, load

    try:
        return load(text)
    except Fault as fault:
        raise click.ClickException(f"{place}: {fault}") from None


def with_paths(values: Values, change: Callable[[str], str]) -> Values:
    """With the path of each file changed."""

    def changed(value: Any) -> Any:
        if isinstance(value, dict) and isinstance(value.get("file"), str):
            return {**value, "file": change(value["file"])}
        return change(value) if isinstance(value, str) and not re.fullmatch(NUMBER, value) else value

    return {name: changed(value) for name, value in values.items()}


def files_of(values: Values) -> list[str]:
    files: list[str] = []

    def noted(path: str) -> str:
        files.append(path)
        return path

    with_paths(values, noted)
    return files


def check_scalar_parameters(problem: Problem, names: Iterable[str], flag: str = "--derivative") -> None:
    """Refuse a name that is not that of one number."""
    for name in names:
        from solver.model.parameters import locate

        if problem.formulation is not None and name in problem.formulation.parameters:
            if getattr(value := problem.formulation.parameters[name], "shape", not isinstance(value, float)):
                from io_formats.json_model.parameters import described

                raise click.ClickException(f"{flag} {name}: it is {described(value)}, not one number")
            continue
        try:
            locate(problem, name)
        except ValueError as error:
            raise click.ClickException(f"{flag}: {error}") from None
