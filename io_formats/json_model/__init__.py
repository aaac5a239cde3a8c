"""Nonlinear models as JSON, with expressions written as in NumPy."""

from io_formats.json_model.reader import model_of_keys, read_json_model, referenced_files

__all__ = ["model_of_keys", "read_json_model", "referenced_files"]
