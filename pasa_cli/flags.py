"""The flags that commands share. The solver's own are built from its table of options."""

from collections.abc import Callable
from typing import Any

import click

from pasa_cli import settings
from solver.options import OPTIONS, Option

Decorator = Callable[[Any], Any]

# Only for shell completion: the readers and writers say better what is wrong with a path.
PATH = click.Path(readable=False, allow_dash=True)

paths = click.argument("paths", nargs=-1, required=True, type=PATH, metavar="PATH...")
relax = click.option("--relax", is_flag=True, help="Treat integer variables as continuous.")
set_values = click.option(
    "--set",
    "values",
    multiple=True,
    metavar="NAME=VALUE",
    callback=lambda context, parameter, texts: settings.parse_settings(texts),
    help="Give a parameter another value: JSON, or a data file. NAME is an entry of a JSON model's data, "
    "rhs:ROW, cost:NAME, lower:NAME or upper:NAME.",
)
show = click.option(
    "--show",
    multiple=True,
    metavar="PATTERN",
    help="Show the variables, rows and reports of this name; * is any text.",
)
scheduler = click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at ADDRESS.")
quiet = click.option("-q", "--quiet", is_flag=True, help="No log; warnings and errors still show.")


def flag_name(option: Option) -> str:
    return ("--no-" if option.default is True else "--") + option.name.replace("_", "-")


def solver_flags(*, only: tuple[str, ...] = (), **defaults: Any) -> Decorator:
    """A flag for each of the solver's options, or for `only` these, with other defaults where given."""

    def decorate(command: Any) -> Any:
        for option in reversed(OPTIONS):
            if not only or option.name in only:
                command = _flag(option, defaults.get(option.name, option.default))(command)
        return command

    return decorate


def changed_options(options: dict[str, Any]) -> list[str]:
    """The flags that give `options`, less those at their default."""
    return [
        flag_name(option) + ("" if option.kind is bool else f" {options[option.name]}")
        for option in OPTIONS
        if options.get(option.name, option.default) != option.default
    ]


def require(module: str, extra: str, purpose: str) -> None:
    """Refuse before any work is done if an optional package is missing."""
    from importlib.util import find_spec

    if find_spec(module) is None:
        raise click.ClickException(
            f"{purpose} needs {module}, from the extra '{extra}': pip install {module}"
        )


def _flag(option: Option, default: Any) -> Decorator:
    def validate(context: click.Context, parameter: click.Parameter, value: Any) -> Any:
        if complaint := option.complaint(value):
            raise click.UsageError(f"{flag_name(option)} {complaint}", context)
        return value

    if option.kind is bool:
        name = flag_name(option)
        text = f"Do not {option.help[0].lower()}{option.help[1:]}" if default else option.help
        return click.option(name, option.name, flag_value=not default, default=default, type=bool, help=text)
    return click.option(
        flag_name(option),
        type=click.Choice(option.choices) if option.choices else option.kind,
        default=default,
        show_default=True,
        metavar={str: "NAME", int: "N", float: "NUMBER"}[option.kind],
        callback=validate,
        help=option.help + (f" One of {', '.join(option.choices)}." if option.choices else ""),
    )
