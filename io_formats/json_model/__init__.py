"""Nonlinear models as JSON, with expressions written as in NumPy."""

from io_formats.json_model.reader import read_json_model, referenced_files

__all__ = ["read_json_model", "referenced_files"]
