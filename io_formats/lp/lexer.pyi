from typing import Self

class Lexer:
    def __new__(cls, data: bytes) -> Self: ...
