"""AMPL's .nl files, text and binary, as Pyomo, JuMP and AMPL write them."""

from io_formats.nl.header import Header, read_header
from io_formats.nl.reader import NlFile, read_nl, read_nl_file

__all__ = ["Header", "NlFile", "read_header", "read_nl", "read_nl_file"]
