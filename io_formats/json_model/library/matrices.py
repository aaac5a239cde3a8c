"""Products, diagonals, determinants and linear systems."""

from collections.abc import Callable
from typing import Any

import numpy as np

from io_formats.json_model.arithmetic import Arithmetic
from io_formats.json_model.indexing import ALL, index
from io_formats.json_model.labels import axes_of, bare, labelled
from io_formats.json_model.operands import whole_number
from solver.autodiff.algebra import Value, is_constant, shape_of
from solver.autodiff.operations import Op
from solver.lazy import is_sparse, sp

LARGEST_INVERSE = 12  # of a matrix of expressions, which goes by cofactors


def _matrix(arithmetic: Arithmetic, a: Any, *, square: bool = False) -> Value:
    """If its rows and columns have the same labels, they come in the same order."""
    a = arithmetic.number(a)
    if len(shape := shape_of(a)) != 2 or (square and (shape[0] != shape[1] or not shape[0])):
        raise ValueError(f"a {'square ' * square}matrix is needed, but the shape is {shape}")
    rows, columns = axes_of(a)
    if rows and columns and not rows.repeated and rows.places.keys() == columns.places.keys():
        return labelled(arithmetic.meet(rows, columns, bare(a), 1)[1], (rows, rows))
    return a


def _dot(arithmetic: Arithmetic, a: Any, b: Any) -> Value:
    a, b = arithmetic.number(a), arithmetic.number(b)
    return arithmetic.matmul(a, b) if shape_of(a) and shape_of(b) else arithmetic.times(a, b)


def crosswise(arithmetic: Arithmetic, a: Any, b: Any) -> list[Value]:
    """The entries of one as a column, and of the other as a row."""
    a, b = (
        each if len(shape_of(each)) == 1 else arithmetic.array(each).ravel()
        for each in map(arithmetic.number, (a, b))
    )
    return [index(arithmetic, a, [ALL, None]), index(arithmetic, b, [None, ALL])]


def _matrix_power(arithmetic: Arithmetic, a: Any, n: Any) -> Value:
    a, exponent = _matrix(arithmetic, a, square=True), whole_number(n, "the exponent")
    a, power = bare(_inv(arithmetic, a) if exponent < 0 else a), sp.csr_array(sp.eye_array(a.shape[0]))
    for bit in f"{abs(exponent):b}":
        power = arithmetic.matmul(power, power)
        power = arithmetic.matmul(power, a) if bit == "1" else power
    return power


def _convolve(arithmetic: Arithmetic, a: Any, v: Any, mode: Any = "full") -> Value:
    """A sparse matrix sums the products along the diagonals."""
    short, long = sorted(map(arithmetic.array, (a, v)), key=len)
    if (
        type(mode) is not str
        or mode not in ("full", "same", "valid")
        or short.ndim + long.ndim > 2
        or not len(short)
    ):
        raise ValueError("convolve takes two vectors, and the mode 'full', 'same' or 'valid'")
    products, (m, n) = arithmetic.times(*crosswise(arithmetic, short, long)).ravel(), map(len, (short, long))
    sums = sp.csr_array((np.ones(m * n), (np.add.outer(range(m), range(n)).ravel(), np.arange(m * n))))
    first, count = {"full": (0, m + n - 1), "same": ((m - 1) // 2, n), "valid": (m - 1, n - m + 1)}[mode]
    return arithmetic.matmul(sums[first : first + count], products)


def _kron(arithmetic: Arithmetic, a: Any, b: Any) -> Value:
    a, b = bare(arithmetic.number(a)), bare(arithmetic.number(b))
    if (is_sparse(a) or is_sparse(b)) and all(
        is_constant(each) and len(shape_of(each)) == 2 for each in (a, b)
    ):
        for lengths in ((a.size, b.size), *zip(a.shape, b.shape, strict=True)):
            arithmetic.algebra.check_size(lengths)
        return sp.csr_array(sp.kron(a, b))
    a, b = arithmetic.array(a), arithmetic.array(b)
    arithmetic.algebra.check_size(a.shape + b.shape)
    return arithmetic.times(np.kron(a, np.ones(b.shape, a.dtype)), np.kron(np.ones(a.shape, b.dtype), b))


def _among_zeros(arithmetic: Arithmetic, a: Value, place: Callable[[Any], Any]) -> Value:
    """By a function of NumPy's that moves entries and fills the rest with 0."""
    a = arithmetic.array(a)
    entries = np.concatenate(arithmetic.alike([np.zeros(1), a.ravel()]))
    return entries[place(np.arange(1, a.size + 1).reshape(a.shape))]


def _diagonal(arithmetic: Arithmetic, a: Any, offset: Any = 0.0) -> Value:
    a = _matrix(arithmetic, a)
    (rows, columns), k = axes_of(a), max(-a.shape[0], min(whole_number(offset, "the offset"), a.shape[1]))
    return labelled(bare(a).diagonal(k).copy(), (rows if rows is columns and not k else None,))


def _diag(arithmetic: Arithmetic, v: Any, k: Any = 0.0) -> Value:
    v, offset = arithmetic.number(v), whole_number(k, "k")
    if len(shape_of(v)) != 1:
        return _diagonal(arithmetic, v, k)
    length, axes = v.shape[0] + abs(offset), () if offset else axes_of(v) * 2
    if is_constant(bare(v)) and v.shape[0]:
        arithmetic.algebra.check_size((length,))
        return labelled(sp.csr_array(sp.diags_array(bare(v), offsets=offset)), axes)
    arithmetic.algebra.check_size((length, length))
    return labelled(_among_zeros(arithmetic, v, lambda a: np.diag(a, offset)), axes)


def _triangle(cut: Any) -> Callable[..., Value]:
    def function(arithmetic: Arithmetic, m: Any, k: Any = 0.0) -> Value:
        m = _matrix(arithmetic, m)
        offset = max(-m.shape[0], min(whole_number(k, "k"), m.shape[1]))
        return labelled(_among_zeros(arithmetic, m, lambda a: cut(a, offset)), axes_of(m))

    return function


def _determinant(op: Op) -> Callable[..., Value]:
    return lambda arithmetic, a: arithmetic.algebra.determinant(op, bare(_matrix(arithmetic, a, square=True)))


def _of_data(arithmetic: Arithmetic, name: str, a: Value, *more: Any) -> Any:
    matrix = arithmetic.constant(a, f"the matrix of {name}")
    if not np.isfinite(matrix).all():
        raise ValueError(f"the matrix of {name} has an entry that is not finite")
    try:
        return getattr(np.linalg, name)(matrix, *more)
    except np.linalg.LinAlgError:
        raise ValueError(
            f"the matrix is {'not positive definite' if name == 'cholesky' else 'singular'}"
        ) from None


def _inv(arithmetic: Arithmetic, a: Any) -> Value:
    a = _matrix(arithmetic, a, square=True)
    matrix, n, algebra = bare(a), a.shape[0], arithmetic.algebra
    if is_constant(matrix):
        return labelled(_of_data(arithmetic, "inv", a), axes_of(a)[::-1])
    if n > LARGEST_INVERSE:
        raise ValueError(
            f"a matrix that depends on the variables is inverted only up to order {LARGEST_INVERSE}; "
            "add a variable y and the constraint A @ y == b"
        )
    minors = [
        algebra.nodes(algebra.determinant(Op.DET, np.delete(np.delete(matrix, j, 0), i, 1)) if n > 1 else 1.0)
        for i, j in np.ndindex(n, n)
    ]
    adjugate = arithmetic.times(np.array(minors, np.int32).reshape(n, n), (-1.0) ** np.indices((n, n)).sum(0))
    return labelled(algebra.apply(Op.DIVIDE, adjugate, algebra.determinant(Op.DET, matrix)), axes_of(a)[::-1])


def _solve(arithmetic: Arithmetic, a: Any, b: Any) -> Value:
    a, b = _matrix(arithmetic, a, square=True), arithmetic.number(b)
    if not (is_constant(bare(a)) and is_constant(bare(b)) and shape_of(b)[:1] == a.shape[:1]):
        return arithmetic.matmul(_inv(arithmetic, a), b)
    _, sides = arithmetic.meet(axes_of(a)[0], axes_of(b)[0], arithmetic.algebra.dense(bare(b)), 0)
    return labelled(_of_data(arithmetic, "solve", a, sides), (axes_of(a)[1], *axes_of(b)[1:]))


def _cholesky(arithmetic: Arithmetic, a: Any) -> Value:
    a = _matrix(arithmetic, a, square=True)
    return labelled(_of_data(arithmetic, "cholesky", a), (axes_of(a)[0] or axes_of(a)[1], None))


def _pinv(arithmetic: Arithmetic, a: Any) -> Value:
    a = _matrix(arithmetic, a)
    return labelled(_of_data(arithmetic, "pinv", a), axes_of(a)[::-1])


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "dot": _dot,
    "matmul": lambda arithmetic, x1, x2: arithmetic.matmul(x1, x2),
    "inner": lambda arithmetic, a, b: _dot(arithmetic, a, arithmetic.transpose(b)),
    "outer": lambda arithmetic, a, b: arithmetic.times(*crosswise(arithmetic, a, b)),
    "matrix_power": _matrix_power,
    "convolve": _convolve,
    "eigvalsh": lambda arithmetic, a: _of_data(arithmetic, "eigvalsh", _matrix(arithmetic, a, square=True)),
    "kron": _kron,
    "diag": _diag,
    "diagonal": _diagonal,
    "trace": lambda arithmetic, a, offset=0.0: arithmetic.algebra.sum(bare(_diagonal(arithmetic, a, offset))),
    "tril": _triangle(np.tril),
    "triu": _triangle(np.triu),
    "det": _determinant(Op.DET),
    "logdet": _determinant(Op.LOGDET),
    "inv": _inv,
    "solve": _solve,
    "pinv": _pinv,
    "cholesky": _cholesky,
}
