"""From the text or the keys of a JSON model to a Problem."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from io_formats.errors import ReadError
from io_formats.json_model.building import build
from io_formats.json_model.data import locate
from io_formats.json_model.document import Fault, kind_of, load, members, text_of
from io_formats.json_model.formulation import JsonFormulation, reporting_faults
from io_formats.json_model.parameters import Parameters
from io_formats.json_model.source import Source
from io_formats.mps_or_lp import read_mps_or_lp
from io_formats.source import decode
from solver.model.objective import Quadratic
from solver.model.parameters import formulated
from solver.model.problem import Problem

KEYS = (
    *("$schema", "format", "name", "description", "data", "variables", "define"),
    *("minimize", "maximize", "subject_to", "report", "constraints_from"),
)


def read_json_model(
    data: bytes, name: str, folder: Path, *, relax: bool, values: Mapping[str, Any] | None = None
) -> Problem:
    """`name` is what messages call the file, and the files that it names are relative to `folder`.

    Those of `values` that name an entry of its data take that entry's place.
    """
    with reporting_faults(name):
        model = members(load(decode(data)), "", KEYS)
        _check_outline(model)
        source = _source(model, name, folder, relax)
        parameters = Parameters.read(model.get("data", {}), folder, values or {})
    with reporting_faults(name, parameters.changes):
        return formulated(JsonFormulation(build(source, parameters)))


def model_of_keys(keys: dict[str, Any], relax: bool) -> Problem:
    """The same from Python's values. The files that they name are relative to the working directory."""
    from io_formats.json_model.python_values import as_json

    with reporting_faults(""):
        data = members(keys, "", KEYS).get("data", {})
        model = {key: as_json(entry, key) for key, entry in keys.items() if key != "data"}
        _check_outline(model)
        return formulated(JsonFormulation(build(_source(model, "", Path(), relax), Parameters.given(data))))


def referenced_files(data: bytes) -> list[str]:
    """The paths of the files that a model names, as written. What is not a model names none."""
    try:
        model = members(load(decode(data)), "")
        entries = members(model.get("data", {}), "data").values()
    except Fault:
        return []
    paths = [entry.get("file") for entry in entries if isinstance(entry, dict)]
    return list(
        dict.fromkeys(path for path in [*paths, model.get("constraints_from")] if isinstance(path, str))
    )


def _check_outline(model: dict[str, Any]) -> None:
    if type(version := model.get("format", 1.0)) is not float or version != 1:
        raise Fault("format", f"this version of pasa reads format 1, but found {kind_of(version)}")
    for key in ("name", "description"):
        text_of(model.get(key, ""), key)
    if "minimize" in model and "maximize" in model:
        raise Fault("", 'a model has "minimize" or "maximize", not both')
    if "variables" not in model and "constraints_from" not in model:
        raise Fault("", 'the key "variables" is missing')
    for name, entry in members(model.get("variables", {}), "variables").items():
        members(entry, f"variables.{name}")
    members(model.get("define", {}), "define")
    members(model.get("report", {}), "report")


def _source(model: dict[str, Any], file: str, folder: Path, relax: bool) -> Source:
    return Source({key: model[key] for key in model if key != "data"}, file, _read_base(model, folder, relax))


def _read_base(model: dict[str, Any], folder: Path, relax: bool) -> Problem:
    """The model of `constraints_from`, or an empty one."""
    if "constraints_from" not in model:
        return Problem(Quadratic(None, []))
    try:
        return read_mps_or_lp(locate(model["constraints_from"], "constraints_from", folder), relax=relax)
    except ReadError as error:
        raise Fault("constraints_from", str(error)) from None
