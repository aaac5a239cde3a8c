"""The manual's examples and the sample models solve, and fit the schema."""

import json
import re
from importlib.resources import files
from pathlib import Path

import jsonschema
import pytest

import solver
from io_formats import read_model
from io_formats.json_model.library import ALIASES, FUNCTIONS
from io_formats.json_model.reader import KEYS
from tests.io_formats.json_model.json_models import read, refusal
from tests.paths import ROOT

PAGE = (ROOT / "docs/json-models.md").read_text(encoding="utf-8")
TABLES = (ROOT / "docs/tables.md").read_text(encoding="utf-8")
EXAMPLES = re.findall(
    r"```json\n(.*?)```.*?The objective at the solution is (\S+)\.\n", PAGE + TABLES, re.DOTALL
)
SCHEMA = json.loads((files("io_formats.json_model") / "model.schema.json").read_text())
# The convex optima agree with SciPy's SLSQP, and a cycle through 14 nodes has the objective -14.
SAMPLES = {
    "menu": 41 / 15,
    "shipping": 525,
    "entropy": 1.6135811,
    "logistic": 58.635282,
    "traffic": 1304.45554,
    "hamiltonian": -14,
    "varied-diet": 2.4677415,
    "risk-cap": 5.4698258,
    "frontier": 58.0422595632,
    "network": 590,
    "production": 20295.7,
    "backtest": 0.18514623,
}


@pytest.mark.parametrize(("text", "optimum"), EXAMPLES, ids=[optimum for _, optimum in EXAMPLES])
def test_examples(text, optimum):
    jsonschema.validate(json.loads(text), SCHEMA)
    result = solver.solve(read(text, ROOT))
    assert result.status == "optimal" and result.objective == pytest.approx(float(optimum), abs=1e-4)


@pytest.mark.parametrize("name", SAMPLES)
def test_samples(samples, name):
    jsonschema.validate(json.loads((samples / f"{name}.json").read_text()), SCHEMA)
    result = solver.solve(read_model(samples / f"{name}.json"))
    assert result.status == "optimal" and result.objective == pytest.approx(SAMPLES[name], rel=1e-5)


def test_the_opening_shows_the_spreadsheet_and_its_answer(samples):
    assert (samples / "foods.csv").read_text() in PAGE
    problem = read(EXAMPLES[0][0], ROOT)
    result = solver.solve(problem)
    shown = re.findall(r"\| `(\w+\[\w+\])` \| (\S+) \| (\S+) \|", PAGE)
    assert [name for name, _, _ in shown] == [*problem.variable_names, *problem.row_names]
    assert [float(value) for _, value, _ in shown] == pytest.approx(
        [*result.x, *problem.A @ result.x], abs=1e-4
    )
    duals = [*result.bound_duals, *result.row_duals]
    assert [float(dual) for _, _, dual in shown] == pytest.approx(duals, abs=1e-4)


def test_the_page_is_in_step():
    assert len(EXAMPLES) == (PAGE + TABLES).count("```json")
    assert [
        name
        for name in [*FUNCTIONS.keys() - ALIASES.keys(), *KEYS, *SAMPLES]
        if not re.search(f"[` ]{re.escape(name)}\\b", PAGE)
    ] == []
    assert refusal(EXAMPLES[1][0].replace("log(share)", "log(shares)")).removeprefix("m.json") in PAGE


def test_the_schema_is_found_as_the_page_says(shell):
    (command,) = re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL)
    assert json.loads(Path(shell(command).out.strip()).read_text()) == SCHEMA
    assert set(SCHEMA["properties"]) == set(KEYS)


@pytest.mark.parametrize(
    "keys",
    [
        {"minimise": "x"},
        {"minimize": "x", "maximize": "x"},
        {"variables": {"x": {"lb": 0}}},
        {"variables": {"2x": {}}},
        {"data": {"a": [1, "two"]}},
        {"subject_to": ["x"]},
        {"data": {"a": {"file": "a.csv", "header": "yes"}}},
        {"data": {"a": {"York": "sixty"}}},
        {"variables": {"x": {"index": ["a", "a"]}}},
    ],
)
def test_the_schema_refuses_what_the_reader_does(keys):
    model = {"variables": {"x": {}}, **keys}
    assert refusal(model) and not jsonschema.Draft7Validator(SCHEMA).is_valid(model)
