from typing import Any

class ExpressionError(Exception):
    cause: str
    start: int
    end: int
    def __init__(self, cause: str, start: int, end: int) -> None: ...

class Step:
    action: str
    detail: Any
    operands: int
    start: int
    end: int

def parse(text: str) -> list[Step]: ...
