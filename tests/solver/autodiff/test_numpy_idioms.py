"""What NumPy users type has NumPy's value, and exact derivatives."""

import builtins
import math

import numpy as np
import pytest
import scipy.special

from io_formats.json_model.library import ALIASES, FUNCTIONS
from tests.solver.autodiff import test_derivatives
from tests.solver.autodiff.test_derivatives import DATA, check_expression

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("each_form")]

NAMES = {
    **vars(scipy.special),
    **vars(np),
    **vars(np.linalg),
    **{name: getattr(np, name) for name in ("trace", "diagonal", "outer", "matmul")},
    **{name: getattr(builtins, name) for name in ("int", "float", "list", "len", "range", "zip", "sorted")},
    **DATA,
    "np": np,
    "math": math,
    "scipy": scipy,
    "trapezoid": getattr(np, "trapezoid", None) or np.trapz,
}
PYTHON = {**NAMES, "sum": sum, "max": max, "min": min}

IDIOMS = """
expm1(x * x) ; log2(x) ; exp2(x) ; arcsinh(x) ; arccosh(1 + x) ; arctanh(x) ; erfc(x) ; expit(3 * x)
gammaln(x) ; logit(x) ; entr(x) ; rel_entr(x, p) ; rel_entr(p, x) ; xlogy(p - 1, x) ; xlogy(x, x[::-1])
power(x, p) ; multiply(x, x[0]) ; divide(p, x) ; add(x, p) ** 2 ; subtract(p, x) ** 3 ; negative(x) ** 3
reciprocal(x) ; sin(deg2rad(x)) ; sin(rad2deg(x) / 50) ; hypot(x, p) ; hypot(x[0], x[1]) ; polyval(x[:3], p)
logaddexp(0, x) ; logaddexp(x, p * x) ; logaddexp(x[0], 2) ; polyval([1, -2, 3], x) ; polyval(p, x[0])
clip(x, 0.2, 0.65) ** 2 ; clip(x, None, 0.5) ** 2 ; x.clip(min=0.4) ** 2 ; floor(p / 2) * ceil(p) * x
round(p / 3, 1) * x ; int(p[4]) * x ; float(x[0]) ** 2 ; mod(p, 2) * x ; p // 2 * x + p % 2
np.exp(x) * np.pi * np.e ; math.sqrt(x[0]) ; scipy.special.expit(x) ; np.linalg.norm(x) ; np.absolute(x)

x.sum() ** 2 ; (A * x).sum(axis=0) ** 2 ; (A * x).sum(1, keepdims=True) * x ; sum(A * x, axis=(0, 1)) ** 2
prod(A * x + 2, axis=0) ; (A * x + 2).prod(1) ; max(x * p) ; min(A * x + x * x, axis=0) ; np.max(A * x, 1)
logsumexp(A * x, axis=1) ; logsumexp(A * x, axis=0, keepdims=True) ; softmax(x) ; softmax(A * x, axis=1)
norm(x - 0.5, 1) ; norm(x * p, inf) ; norm(x, 3) ; norm(x, ord=2) ; norm(A * x + 3, axis=0) ; norm(A, 2) * x
norm(A * x + 0.1, 1) ; norm(A * x + 0.1, np.inf) ; norm(A * x, 'fro') ; norm(A * x + 0.1, 1, axis=1)
cumsum(A * x, axis=0) ** 2 ; (A * x).cumsum(1) ** 2 ; cumprod(x) ; cumprod(A * x + 2, axis=1)
diff(x) ** 2 ; diff(x * x, 2) ; diff(A * x, axis=0) ** 2 ; diff(x, prepend=1) ** 2
diff(A * x, append=0) ** 2
trapezoid(x * x) ; trapezoid(x * x, p) ; trapezoid(A * x * x, dx=2, axis=0) ; trapezoid((A * x).T, p, axis=0)

mean(x) ** 2 ; mean(A * x * x, axis=0) ; average(x * x, weights=p) ; average(A * x, 1, x) ; average(x) ** 2
average(A * x * x, axis=0, weights=[1, 3]) ; var(x) ; x.var(ddof=1) ; var(A * x, axis=1) ; std(x) ; ptp(x * p)
(A * x).std(axis=1, ddof=1) ; cov(x) ; cov(A * x) ; cov(x, p) ; cov(A, rowvar=False) @ x ; cov(x, bias=True)
corrcoef(x, p) ; corrcoef(A * x) ; median(p) * x ; median(A, axis=0) * x ; quantile(p, 0.3) * x ; sort(p) * x
percentile(A, 40, axis=0) * x ; x[argmax(p)] * x[argmin(p)] ; x[argsort(p)] * p ; x[unique(i)] ** 2
x[flatnonzero(p > 1)] ** 2 ; interp(p, [0, 2, 5], [1, 3, 0]) * x

zeros(6) + x ; ones((2, 6)) * x ; ones([2, 6]) @ x ; full(3, x[0]) ** 2 ; zeros(A.shape, dtype=float) + x
zeros_like(A) + ones_like(x) * full_like(p, 2) * x ; eye(2, 6, k=1) @ x ; eye(6, k=-1) @ x ; identity(6) @ x
arange(1, 7) * x ; arange(3, 0, -0.5) * x ; linspace(0, 1, 6) * x ; linspace(x[0], 2, 4, endpoint=False) ** 2
array([x[0], 1]) ** 2 ; np.array([[1, 2], [3, 4]]) @ x[:2] ; x.copy() ; len(x) * len(A) * x ; x[: len(x) // 2]
A.shape[1] * A.size * A.ndim * x ; shape(A)[0] * size(A) * x ; x[x.shape[0] - 1] ** 2
concatenate([x, p[:2]]) ** 2 ; concatenate((A * x, A), axis=1) ** 2 ; concatenate([A * x, A], 1) ** 2
concatenate([A * x, p], axis=None) ; append(x, 1) ** 2 ; hstack((x, 2, x[0])) ** 2 ; hstack([A, A * x]) ** 2
vstack([x, A * x]) ** 2 ; column_stack([x, A.T]) ** 2 ; stack([x, p], axis=1) ** 2 ; np.r_[0, x, 1] ** 2
np.c_[x, p] ** 2 ; x.reshape(-1, 1) * p ; x.reshape((2, 3), order='F') ** 2 ; reshape(x, (3, 2)) ** 2
(A * x).flatten() ** 2 ; ravel(A * x, 'F') ** 2 ; squeeze(x[:, None]) ** 2 ; transpose(A * x) ** 2
flip(A * x, axis=1) ** 2 ; flip(x) * x ; roll(x, 1) * x ; roll(A * x, -2, axis=1) ** 2 ; tile(x, 2) ** 2
tile(x, (2, 1)) * A ; repeat(x, 2) ** 2 ; repeat(A * x, [1, 2], axis=0) ** 2 ; take(A * x, i, axis=1) ** 2

x[:, None] * x[None, :] ; x[np.newaxis] * A ; x[0][None] ** 2 ; (A * x)[(1, 2)] ** 2 ; x[range(1, 4)] ** 2
x[p > 1] ** 2 ; (A * x)[A > 0] ** 2 ; (A * x)[:, p != 2] ** 2 ; (p > 1) * x ; (p > 1).astype(float) * x
x[(p > 1) & ~(p >= 4) | (p == 0.5)] ; x[(p > 1) * (p < 4)] ; x[[True, False, True, True, False, False]]
x[(p > 1)[::-1]] ; x[roll(p > 1, 1)] ; x[any(A > 2, axis=0)] ; x[all(A >= 0, axis=0)] ; x[isin(p, [1, 2])]
where((x > 0.2) & (x < 0.65), x ** 3, x) ; where(p != 1, x * x, 0) ; where(A, x * x, 1) ; sum(p > 1) * x
x[logical_and(p > 1, logical_not(p > 3))] ; x[logical_or(p < 1, p > 3)]

x.dot(x) ; matmul(A, x * x) ; inner(A, A * x) ; outer(x, x * p) ; kron(x[:2], x) ; kron(A, x[:2]) ** 2
kron(eye(2), A[:, :3]) @ x ; diag(x) @ x ; diag(x, 1) ** 2 ; diag(p) @ x ; diag(outer(x, x), -1)
diagonal(A * x) ** 2 ; trace(outer(x, x), 1) ; tril(outer(x, x)) ; triu(outer(x, x), 1) ; triu(A) @ x
solve(A @ A.T, x[:2] ** 2) ; solve(A @ A.T, A) @ x ; solve(outer(x[:3], x[3:]) + diag(p[:3]), x[:3])
inv(A @ A.T) @ x[:2] ; inv(outer(x[:4], x[2:]) + eye(4)) ; inv([[x[0]]]) ; pinv(A) @ x[:2]
cholesky(A @ A.T) @ x[:2] ; eigvalsh(A @ A.T) * x[:2] ; matrix_power(reshape(x[:4], (2, 2)), 5)
matrix_power(A @ A.T, -2) @ x[:2] ; convolve(x, [1, 2]) ** 2 ; convolve(x[:4], x, 'same')
convolve(x, p[:3], mode='valid') ** 2 ; np.subtract.outer(x, p) ** 2 ; ndtr(x) ; math.log(x[0], 1 + x[1])
x[..., None] * p ; (A * x)[..., 0] ** 2 ; x[1_0 - 8] ** 2 ; x[np.where(p > 1)] ; x[nonzero(p - 1)[0]]
(A * x)[ix_([1, 0], p > 1)] ** 2 ; outer(x, x)[triu_indices(6, 1)] ; outer(x, p)[tril_indices(3)]
delete(x, [0, -1]) ** 2 ; delete(A * x, 0, axis=1) ** 2 ; expand_dims(x, -1) * p ; broadcast_to(x, (2, 6))
count_nonzero(A, axis=0) * x ; x[isfinite(p)] ; x * sorted(p) ; [v * v for v in reversed(x)]

[x[k] * x[k + 1] for k in range(5)] ; [x[j] * x[k] for j in range(6) for k in range(j) if j + k != 5]
[[x[j] * A[k, j] ** 2 for j in range(6)] for k in range(2)] ; [a * b for a, b in zip(x, p)]
[k * v * v for k, v in enumerate(x, 1)] ; [row @ x for row in A] ; [x[k] ** 2 for k in list(range(5, 0, -2))]
[x[k - 1] * x[k] if k > 0 else x[0] for k in range(6)] ; [x[k] for k in range(6) if k % 2 == 0 and k > 0]
[x[k] for k in range(6) if not k in (1, 2) or k == 2] ; [x[k] for k in range(6) if k not in i]
[k * a * b for k, (a, b) in enumerate(zip(x, x))] ; [sum([x[j] for j in range(k)]) ** 2 for k in range(1, 4)]
"""
EXPRESSIONS = [text.strip() for line in IDIOMS.splitlines() if line for text in line.split(" ; ")]


@pytest.mark.parametrize("text", EXPRESSIONS)
def test_numpy(text):
    check_expression(text, NAMES)


@pytest.mark.parametrize(
    "text",
    [
        "sum(x[k] ** 3 for k in range(6))",
        "sum(row * x * x for row in A)",
        "sum(x[k] for k in range(0)) + x",
        "max(x[0], x[1] ** 2, 0) * min(v * v for v in x)",
    ],
)
def test_pythons_own_functions(text):
    check_expression(text, PYTHON)


def test_every_function_is_covered():
    texts = " ".join([*EXPRESSIONS, *test_derivatives.EXPRESSIONS])
    assert [name for name in FUNCTIONS.keys() - ALIASES.keys() if f"{name}(" not in texts] == []
