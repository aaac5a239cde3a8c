"""Read models from files: MPS, QPS, LP, JSON and .nl."""

from io_formats.errors import ReadError, ReadWarning
from io_formats.model import read_model

__all__ = ["ReadError", "ReadWarning", "read_model"]
