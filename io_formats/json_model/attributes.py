"""What may follow a dot: the members of modules, and the attributes and methods of arrays."""

import math
from typing import Any

from io_formats.diagnostics import nearest, quote
from io_formats.json_model import groups, library, reshaping
from io_formats.json_model.arithmetic import Arithmetic, is_mask
from io_formats.json_model.indexing import NO_LABELS, index
from io_formats.json_model.labels import Axis, Labelled, axes_of, bare
from io_formats.json_model.operands import Condition, Grouped, Items, Unfinished, index_of
from solver.autodiff.algebra import is_constant, shape_of

MODULES = ("np", "numpy", "math", "scipy", "special", "linalg", "stats")
CONSTANTS = {
    **{
        "pi": math.pi,
        "inf": math.inf,
        "e": math.e,
        "None": None,
        "newaxis": None,
        "...": ...,
        "Inf": math.inf,
    },
    **{"True": Condition(1.0), "False": Condition(0.0)},
}
JOINERS = {"r_": "concatenate", "c_": "column_stack"}
ATTRIBUTES = ("T", "shape", "size", "ndim", "index", "columns", "values", "loc", "iloc")
METHODS = (
    *("sum", "prod", "mean", "var", "std", "min", "max", "ptp", "median", "cumsum", "cumprod", "any", "all"),
    *("argmin", "argmax", "argsort", "dot", "trace", "diagonal", "transpose", "reshape", "flatten", "ravel"),
    *("squeeze", "repeat", "take", "clip", "round", "abs", "isin", "unique", "copy", "astype"),
)
TABLE_METHODS = ("to_numpy", "tolist", "keys", "values", "items", "cov", "corr")
PANDAS_METHODS = groups.METHODS | reshaping.METHODS  # which take arguments
BY_COLUMN_IN_PANDAS = ("mean", "var", "std", "median")


def is_builtin(name: str) -> bool:
    return any(name in names for names in (MODULES, CONSTANTS, JOINERS, library.FUNCTIONS))


def builtin(name: str) -> Any:
    """What a name means that the model does not define."""
    if name in MODULES or name in library.FUNCTIONS:
        return Unfinished("module" if name in MODULES else "function", name)
    return Unfinished("accessor", name) if name in JOINERS else CONSTANTS[name]


def attribute(arithmetic: Arithmetic, a: Any, name: str) -> Any:
    if is_module(a):
        if not is_builtin(name):
            raise library.unknown(name)
        return builtin(name)
    if type(a) is Grouped:
        if name in groups.GROUP_METHODS:
            raise ValueError(f"{name} is a method, and needs round brackets: .{name}()")
        return groups.columns_of_groups(arithmetic, a, [name])
    if name in ("loc", "iloc") and type(a) is not Unfinished:
        return Unfinished("accessor", name, a)
    if name == "T":
        return arithmetic.transpose(a)
    if type(a) is Items and a.are_labels() and name in ("shape", "size", "values"):
        count, values = float(len(a.members)), a if a.kind == "index" else Items(a.members, a.kind)
        return {"shape": Items([count], "tuple"), "size": count, "values": values}[name]
    if type(a) is Items and a.kind == "column" and a.axis and name == "index":
        return index_of(a.axis)
    if type(a) is Items and a.are_labels() and name in ("year", "month", "day", "dt"):
        raise ValueError(
            f"dates have no attribute {quote(name)}; P.loc['2024-02'] picks the rows of a period"
        )
    value = arithmetic.number(a)
    match name:
        case "shape":
            return Items(list(map(float, shape_of(value))), "tuple")
        case "size":
            return float(math.prod(shape_of(value)))
        case "ndim":
            return float(len(shape_of(value)))
        case "index" | "columns":
            return index_of(_axis(a if type(a) is Labelled else value, name))
        case "values":
            return Condition(bare(value)) if is_mask(a) else bare(value)
    table = a.table or a if type(a) is Labelled else value
    labels = [label for axis in (*axes_of(value)[-1:], *axes_of(table)[-1:]) if axis for label in axis.labels]
    if name in labels or (type(a) is Labelled and name in a.texts):
        return index(arithmetic, a, [name])
    if name in METHODS or name in TABLE_METHODS or name in PANDAS_METHODS:
        raise ValueError(f"{name} is a method, and needs round brackets: .{name}()")
    raise ValueError(f"unknown attribute {quote(name)}{nearest(name, [*ATTRIBUTES, *labels])}")


def method(arithmetic: Arithmetic, name: str, keywords: list[str | None], operands: list[Any]) -> Any:
    a = operands[0]
    if is_module(a):
        return library.call(arithmetic, name, keywords, operands[1:], is_plain=False)
    if type(a) is Unfinished and a.kind == "function":
        if name == "outer" and len(operands) == 3:  # as in np.subtract.outer
            return library.call(
                arithmetic, a.name, [None] * 2, library.matrices.crosswise(arithmetic, *operands[1:])
            )
        raise library.unknown(name, "method", ())
    if type(a) is Grouped or name in PANDAS_METHODS:
        known = groups.GROUP_METHODS if type(a) is Grouped else PANDAS_METHODS
        if name not in known:
            raise ValueError(f"groups have no method {quote(name)}; they have {', '.join(known)}")
        return library.invoke(arithmetic, name, known[name], [None, *keywords], operands)
    if name in METHODS:
        if name in BY_COLUMN_IN_PANDAS and len(operands) == 1 and _is_table(a):
            arithmetic.aligner.warn(
                f".{name}() takes all entries, as in NumPy; axis=0 goes by column, as pandas does"
            )
        return library.call(arithmetic, name, [None, *keywords], operands, is_plain=False)
    if name in library.FUNCTIONS and name not in TABLE_METHODS:
        raise ValueError(f"{name} is no method; write {name}(a), as in NumPy")
    if name not in TABLE_METHODS:
        raise library.unknown(name, "method", [*METHODS, *TABLE_METHODS, *PANDAS_METHODS])
    if len(operands) > 1:
        raise ValueError(f".{name}() takes no argument")
    if name in ("cov", "corr"):
        return library.call(
            arithmetic, {"corr": "corrcoef"}.get(name, name), [None], [arithmetic.transpose(a)]
        )
    if name == "items" and len(shape_of(a)) == 1:
        return library.call(
            arithmetic, "zip", [None] * 2, [attribute(arithmetic, a, each) for each in ("index", "values")]
        )
    if name == "items":
        raise ValueError(".items() needs a labelled vector")
    return attribute(
        arithmetic, a, "values" if name != "keys" else "columns" if len(shape_of(a)) == 2 else "index"
    )


def through_accessor(arithmetic: Arithmetic, accessor: Unfinished, keys: list[Any]) -> Any:
    """F.loc[...], F.iloc[...], np.r_[...] or np.c_[...]."""
    if accessor.kind != "accessor":
        raise ValueError(accessor.complaint())
    if accessor.name in JOINERS:
        if slice in map(type, keys):
            raise ValueError(f"{accessor.name} takes no slice; write arange(start, stop)")
        return library.call(arithmetic, JOINERS[accessor.name], [None], [Items(keys)])
    return index(arithmetic, accessor.owner, keys, "loc" if accessor.name == "loc" else "iloc")


def is_module(a: Any) -> bool:
    return type(a) is Unfinished and a.kind == "module"


def _is_table(a: Any) -> bool:
    return type(a) is Labelled and len(a.shape) == 2 and is_constant(a.value)


def _axis(a: Any, name: str) -> Axis:
    """A vector's index is its one axis, even if that was a file's header."""
    table = a.table or a if type(a) is Labelled else a
    axes = axes_of(a)[:1] or axes_of(table)[:1] if name == "index" else axes_of(table)[1:]
    if not axes or axes[0] is None:
        lack = f"row labels; {NO_LABELS}"
        if name == "columns":
            lack = 'column names; beside "file", "header": true gives them to a table'
        raise ValueError(f"this array has no {lack}")
    return axes[0]
