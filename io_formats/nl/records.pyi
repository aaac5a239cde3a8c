from collections.abc import Callable
from typing import Self, final

from io_formats.nl.header import Header

@final
class Records:
    def __new__(cls, data: bytes, header: Header, tick: Callable[[], object]) -> Self: ...
    def place(self) -> str: ...
