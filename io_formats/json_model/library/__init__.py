"""The functions that an expression may call, with NumPy's names and arguments. Misuse raises ValueError.

Each takes the arithmetic first, and then its arguments as the expression gives them.
"""

import inspect
from collections.abc import Callable, Collection
from functools import cache
from typing import Any

from io_formats.diagnostics import nearest, quote
from io_formats.json_model.arithmetic import Arithmetic
from io_formats.json_model.library import entrywise, lists, matrices, reductions, shapes, statistics
from io_formats.json_model.operands import Unfinished

FUNCTIONS: dict[str, Callable[..., Any]] = {
    **entrywise.FUNCTIONS,
    **reductions.FUNCTIONS,
    **statistics.FUNCTIONS,
    **shapes.FUNCTIONS,
    **matrices.FUNCTIONS,
    **lists.FUNCTIONS,
}
ALIASES = {
    **{"absolute": "abs", "fabs": "abs", "pow": "power", "amax": "max", "amin": "min", "lgamma": "gammaln"},
    **{f"a{name}": f"arc{name}" for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")},
    **{"radians": "deg2rad", "degrees": "rad2deg", "float64": "float", "trapz": "trapezoid"},
    **{"asarray": "array", "identity": "eye", "flatten": "ravel", "list": "copy", "set": "unique"},
}
FUNCTIONS |= {alias: FUNCTIONS[name] for alias, name in ALIASES.items()}
LIKENESS = 0.75  # of a misspelt function's name to the one that a hint gives
INSTEAD = {
    "ln": "log(a)",
    "avg": "mean(a)",
    "stdev": "std(a, ddof=1)",
    "sumproduct": "sum(a * b)",
    "sum_squares": "sum(a ** 2)",
    "sumsq": "sum(a ** 2)",
    "quad_form": "x @ Q @ x",
    "mmult": "A @ B",
    "einsum": "it with @, * and sum(a, axis)",
    "tensordot": "it with @, * and sum(a, axis)",
    "pos": "maximum(a, 0)",
    "relu": "maximum(a, 0)",
    "sigmoid": "expit(a)",
    "gamma": "exp(gammaln(a))",
    "cbrt": "a ** (1 / 3)",
    "slogdet": "logdet(M)",
    "if": "where(test, a, b)",
    "heaviside": "where(a > 0, 1, 0)",
    "pct_change": "P[1:] / P[:-1].values - 1",
    "shift": "a.shift(1, fill_value=0)",
    "pad": "concatenate([0, a, 0])",
    "meshgrid": "a[None, :] and b[:, None]",
    "drop": "delete(F, 'Total', axis=0)",
    "insert": "concatenate([a[:k], value, a[k:]])",
    "block": "vstack([hstack([A, B]), hstack([C, D])])",
    "fliplr": "A[:, ::-1]",
    "flipud": "A[::-1]",
    "swapaxes": "A.T",
    "atleast_1d": "ravel(a)",
    "atleast_2d": "a[None, :]",
    "vdot": "sum(a * b)",
    "multi_dot": "A @ B @ C",
    "gradient": "slices, such as (a[2:] - a[:-2]) / 2",
    "split": "slices",
    "nansum": "sum(a), as data holds no NaN",
    "nanmean": "mean(a), as data holds no NaN",
    "reduce": "sum, prod, max or min",
    "cdf": "ndtr((a - mean) / sigma) for the normal distribution",
    "mul": "a * b, with b[:, None] to go down the rows",
    "idxmax": "a.index[argmax(a)]",
    "idxmin": "a.index[argmin(a)]",
    "groupby": "a.groupby('Key').sum()",
    "unstack": "a.unstack()",
    **dict.fromkeys(["pivot", "pivot_table"], "T.groupby(['Row', 'Column'])['Value'].sum().unstack()"),
    **dict.fromkeys(["merge", "join", "map"], "a.loc[T['Key']], which picks an entry for each row of T"),
    "melt": "X.stack()",
    "set_index": '"index": ["From", "To"] beside "file"',
    "fillna": '"missing": 0 beside "file", or fill_value=0 in reindex, shift or unstack',
    "get": "a.reindex(labels, fill_value=0)",
    "query": "a mask, such as T[T['Week'] > 1]",
    "xs": "a.loc['chair'] or a.loc[:, 3]",
    "head": "a[:n]",
    "tail": "a[-n:]",
}


def call(
    arithmetic: Arithmetic,
    name: str,
    keywords: list[str | None],
    operands: list[Any],
    *,
    is_plain: bool = False,
) -> Any:
    """A call `is_plain` if it has no module or array before it, so that it may mean Python's function."""
    if name not in FUNCTIONS:
        raise unknown(name)
    function = reductions.OF_PYTHON[name] if is_plain and name in reductions.OF_PYTHON else FUNCTIONS[name]
    return invoke(arithmetic, name, function, keywords, operands)


def invoke(
    arithmetic: Arithmetic,
    name: str,
    function: Callable[..., Any],
    keywords: list[str | None],
    operands: list[Any],
) -> Any:
    named: dict[str, Any] = {}
    if any(keywords):
        operands, named = _split(name, keywords, operands)
    _check_arguments(name, function, len(operands), tuple(named))
    return function(arithmetic, *operands, **named)


def unknown(name: str, kind: str = "function", known: Collection[str] = FUNCTIONS) -> ValueError:
    folded = name.casefold()
    alike = [each for each in known if abs(len(each) - len(name)) <= 1]
    hint = f"; write {INSTEAD[folded]}" if folded in INSTEAD else nearest(name, alike, LIKENESS, choice=False)
    return ValueError(f"unknown {kind} {quote(name)}{hint}")


def _split(name: str, keywords: list[str | None], operands: list[Any]) -> tuple[list[Any], dict[str, Any]]:
    count = next(k for k, keyword in enumerate(keywords) if keyword)
    named = {keyword: value for keyword, value in zip(keywords, operands, strict=True) if keyword}
    if len(named) < len(keywords) - count:
        raise ValueError(
            f"in {name}, an argument is given twice, or one without a name follows one with a name"
        )
    if type(kind := named.get("dtype")) is Unfinished and (
        kind.name.startswith("float") or (kind.name == "int" and name in ("zeros", "ones", "eye"))
    ):
        del named["dtype"]
    return operands[:count], named


@cache
def _check_arguments(name: str, function: Callable[..., Any], count: int, keywords: tuple[str, ...]) -> None:
    parameters = list(inspect.signature(function).parameters.values())[1:]
    names = [each.name for each in parameters if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)]
    placed = [each for each in parameters if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD)]
    for keyword in keywords:
        if keyword not in names or keyword in [each.name for each in placed[:count]]:
            hint = f"; it takes {', '.join(f'{each}=' for each in names[1:])}" if names[1:] else ""
            raise ValueError(f"{name} cannot take {quote(keyword + '=')} here{hint}")
    least = sum(each.default is each.empty for each in placed)
    is_open = any(each.kind is each.VAR_POSITIONAL for each in parameters)
    if any(each.name not in keywords for each in placed[count:least]) or (
        count > len(placed) and not is_open
    ):
        wanted = (
            f"{least} or more" if is_open else least if least == len(placed) else f"{least} to {len(placed)}"
        )
        raise ValueError(f"{name} takes {wanted} argument{'s' * (wanted != 1)}, but is given {count}")
