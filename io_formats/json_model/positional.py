"""The models that need no labels to be read. They go by position, as they did before headers gave any.

The lists below are those of pasa's first release, and so never grow.
"""

from collections.abc import Iterator
from typing import Any

from io_formats.json_model.syntax import ExpressionError, Step, parse

UNARY = """exp log log1p log10 sqrt sin cos tan arcsin arccos arctan sinh cosh tanh abs sign erf square
    softplus xlogx prod norm logsumexp cumsum eye ones arange trace det logdet col"""
ARGUMENTS = {
    **dict.fromkeys(UNARY.split(), (1,)),
    **dict.fromkeys(["arctan2", "minimum", "maximum", "huber", "dot"], (2,)),
    **{"where": (3,), "sum": (1, 2), "reshape": (2, 3)},
}
SIGNS = ("*", "/", "**", "^", "@", "<", "<=", ">", ">=", "==")
BOUND_KEYS = ("lower", "upper", "start")


def is_positional(model: dict[str, Any]) -> bool:
    """For a model whose data is all positional. One that has a fault is refused either way."""
    variables = model.get("variables", {})
    for entry in variables.values():
        sizes = entry["size"] if isinstance(entry.get("size"), list) else [entry.get("size")]
        if "index" in entry or "columns" in entry or str in map(type, sizes):
            return False
        if any(isinstance(entry.get(key), dict) for key in BOUND_KEYS):
            return False
    names = {"pi", "inf", "x", "file_objective", *model.get("data", {}), *variables, *model.get("define", {})}
    values = [entry.get(key) for entry in variables.values() for key in BOUND_KEYS]
    values += [model.get(key) for key in ("define", "minimize", "maximize")]
    try:
        return all(
            _result(parse(text), names) == kind
            for entries, kind in ((values, "value"), ([model.get("subject_to")], "comparison"))
            for text in _texts(entries)
        )
    except ExpressionError:
        return True


def _texts(entries: list[Any]) -> Iterator[str]:
    for entry in entries:
        parts = entry.values() if isinstance(entry, dict) else entry if isinstance(entry, list) else [entry]
        yield from (part for part in parts if isinstance(part, str))


def _result(steps: list[Step], names: set[str]) -> str | None:
    """The kind of the expression's result, or None if the first release could not read it."""
    kinds: list[str] = []
    for step in steps:
        operands = [kinds.pop() for _ in range(step.operands)][::-1]
        special = (
            {"col": "text", "where": "comparison"}.get(step.detail[0]) if step.action == "call" else None
        )
        if set(operands[bool(special) :]) - {"value"} or (special and operands[:1] != [special]):
            return None
        if not _is_known(step, names):
            return None
        kinds.append("comparison" if step.action == "compare" else "text" if _is_text(step) else "value")
    return kinds[0]


def _is_text(step: Step) -> bool:
    return step.action == "literal" and type(step.detail) is str


def _is_known(step: Step, names: set[str]) -> bool:
    match step.action, step.detail:
        case "call", (name, keywords):
            named = (
                keywords[:-1] if name in ("sum", "concatenate") and keywords[-1:] == ["axis"] else keywords
            )
            return not any(named) and (name == "concatenate" or step.operands in ARGUMENTS.get(name, ()))
        case "name", name:
            return name in names
        case "operator", sign:
            return sign in SIGNS
        case "compare", signs:
            return set(signs) <= set(SIGNS)
        case ("attribute", "T") | ("list", "list"):
            return True
    return step.action in ("literal", "add", "index", "slice")
