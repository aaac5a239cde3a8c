"""Tables of known numbers, in the forms in which people save them."""

import csv
import io
import random
from typing import NamedTuple

TITLES = [
    *(["Prices"], ["Prices 2024"], ["Report", "draft"], ["Year", "2024"], ["Yields", "percent", "annual"]),
    *(["Source: ours"], ["# a comment"], ["Exported", "2024-01-31"], ["Budget", "500 EUR"], ["5 plants"]),
]
NAMES = [
    ["low", "high", "mean", "peak"],
    ["Load (MW)", "Cost [$/t]", "CO2", "x_1"],
    ["1y", "10y", "30y", "2024 Q1"],
    ["EUR 2024", "USD 2024", "1st", "2025E"],
    ["t", "m", "s", "K"],
]
UNITS = [
    *("MW", "-", "1000 t", "EUR/t", "$", "%", "m2", "1/s", "[-]", "(kg)", "$/MWh", "1000 EUR", "kg", "°C"),
    *("persons", "10^6 m3", "US$", "per day", "–", "", "kr", "$ million", "?"),
]
NO_WORDS = {"-", "–", "", "?"}


class Generated(NamedTuple):
    text: str
    numbers: list[list[float]]
    labels: list[str] | None


def generated(seed: int, *, labelled: bool) -> Generated:
    """Without labels, it keeps to the forms that the first release read."""
    rng = random.Random(seed)
    height, width, separator = rng.choice([1, 2, 3, 8]), rng.randint(1, 4), rng.choice(",,;\t|")
    kind = rng.choice([[1.0], [0.25], [0.25, 1.0]])
    numbers = [[rng.randint(-9, 300) * rng.choice(kind) for _ in range(width)] for _ in range(height)]
    mark = rng.choice(".,") if separator in ";\t" and width > 1 else "."
    body = [[f"{number:g}".replace(".", mark) for number in row] for row in numbers]
    head = [rng.sample(rng.choice(NAMES), width)] if rng.random() < 0.9 else []
    if head and rng.random() < 0.5 and set(units := rng.choices(UNITS, k=width)) - NO_WORDS:
        head.append(units)
    labels = None
    if labelled:
        labels = [rng.choice(["Plant {}", "2024-01-0{}", "P{}"])] * height
        labels = [label.format(k + 1) for k, label in enumerate(labels)]
        head = [[corner, *row] for corner, row in zip([rng.choice(["", "Name"]), ""], head, strict=False)]
        body = [[label, *row] for label, row in zip(labels, body, strict=True)]
    left, right = rng.choice([0, 0, 0, 1]), rng.choice([0, 0, 0, 1, 2])
    rows = [[""] * left + row + [""] * right for row in head + body]
    if head and width > 1 and rng.random() < 0.4:
        rows = [rng.choice(TITLES), *[[]] * rng.randint(0, 1), *rows]
    stream = io.StringIO()
    quoting = rng.choice([csv.QUOTE_MINIMAL] * 4 + [csv.QUOTE_ALL])
    csv.writer(stream, delimiter=separator, quoting=quoting, lineterminator="\n").writerows(rows)
    return Generated(stream.getvalue(), numbers, labels)
