"""The sample models solve. They and the manual's models fit the schema."""

import json
from importlib.resources import files
from pathlib import Path

import jsonschema
import pytest

import solver
from io_formats import read_model
from io_formats.json_model.reader import KEYS
from tests.docs.pages import blocks
from tests.io_formats.json_model.json_models import refusal

EXAMPLES = [
    block for name in ("tutorial", "json-models", "labels", "kinks") for block in blocks(name, "json")
]
SCHEMA = json.loads((files("io_formats.json_model") / "model.schema.json").read_text())
# The optima agree with SciPy's SLSQP, but for that of a cycle through 14 nodes, which is -14.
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
    "day-ahead": 315603.317,
    "decay": 36.953993,
    "pendulum": 1.1978959,
}


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.title)
def test_the_manuals_models_fit_the_schema(example):
    jsonschema.validate(json.loads(example.text), SCHEMA)


@pytest.mark.parametrize("name", SAMPLES)
def test_samples(samples, name):
    jsonschema.validate(json.loads((samples / f"{name}.json").read_text()), SCHEMA)
    result = solver.solve(read_model(samples / f"{name}.json"))
    assert result.status == "optimal" and result.objective == pytest.approx(SAMPLES[name], rel=1e-5)


def test_the_schema_is_found_as_the_page_says(shell):
    (command,) = blocks("json-models", "sh")
    assert json.loads(Path(shell(command.text).out.strip()).read_text()) == SCHEMA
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
