"""A Problem from the keys of a JSON model."""

import json
import tempfile
from pathlib import Path

from io_formats import read_model


def model(**keys):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.json"
        path.write_text(json.dumps(keys))
        return read_model(path)
