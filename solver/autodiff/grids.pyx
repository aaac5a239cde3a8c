"""Loops over the entries of float matrices of any strides. A side of length 1 is broadcast."""

from cpython.buffer cimport PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport NAN, isfinite

from solver.autodiff.operations cimport Derivatives, derivatives_of, is_pole, shuts_out, value_of

cdef enum:
    SHORT_ROW = 4  # below which the inner loop runs down the columns
    STRIP = 8  # columns at a time where a matrix is transposed: one line of the cache
    PIECE = 512  # of a long sum, which is added up piece by piece for less rounding


cdef struct Grid:
    double* first
    Py_ssize_t down, across


cdef struct Frame:
    Py_ssize_t rows, columns
    bint turned


cdef Frame frame_of(shape) except *:
    cdef Py_ssize_t rows = shape[0], columns = shape[1]
    return Frame(columns, rows, True) if columns < min(SHORT_ROW, rows) else Frame(rows, columns, False)


cdef Grid grid_of(array, Frame frame) except *:
    """Valid while the caller keeps the array."""
    cdef Py_buffer view
    cdef Grid grid
    cdef int down = frame.turned, across = not frame.turned
    PyObject_GetBuffer(array, &view, PyBUF_STRIDES)
    cdef bint fits = (
        view.ndim == 2 and view.itemsize == sizeof(double)
        and view.shape[down] in (1, frame.rows) and view.shape[across] in (1, frame.columns)
    )
    if fits:
        grid.first = <double*> view.buf
        grid.down = 0 if view.shape[down] == 1 else view.strides[down] // view.itemsize
        grid.across = 0 if view.shape[across] == 1 else view.strides[across] // view.itemsize
    PyBuffer_Release(&view)
    if not fits:
        raise ValueError("expected a matrix of floats that fits the shape")
    return grid


cdef inline double* at(Grid grid, Py_ssize_t i, Py_ssize_t j) noexcept:
    return grid.first + i * grid.down + j * grid.across


cdef inline double times(double a, double b) noexcept:
    """As in operations.pxd, without a branch, so that the loops are vectorized."""
    return (a if b != 0 else 0) * (b if a != 0 else 0)


cdef inline double dot(const double* a, Py_ssize_t p, const double* b, Py_ssize_t q, Py_ssize_t n) noexcept:
    cdef double total = 0, s0, s1
    cdef Py_ssize_t j = 0, end
    while j < n:
        s0, s1, end = 0, 0, min(j + PIECE, n)
        while j + 1 < end:
            s0 += times(a[j * p], b[j * q])
            s1 += times(a[(j + 1) * p], b[(j + 1) * q])
            j += 2
        if j < end:
            s0 += times(a[j * p], b[j * q])
            j += 1
        total += s0 + s1
    return total


cdef enum Kind:
    COMBINE, MULTIPLY, ADD_PRODUCT


cdef inline void along_row(
    Kind kind, double* o, double s, const double* x, double t, const double* y,
    Py_ssize_t r, Py_ssize_t p, Py_ssize_t q, Py_ssize_t n,
) noexcept:
    """r, p and q are the steps of o, x and y. Where they are constants, the compiler vectorizes the loops."""
    cdef Py_ssize_t j
    if kind == COMBINE:
        for j in range(n):
            o[j * r] = s * x[j * p] + t * y[j * q]
    elif kind == MULTIPLY:
        for j in range(n):
            o[j * r] = times(x[j * p], y[j * q])
    elif r == 0:
        o[0] += s * dot(x, p, y, q, n)
    elif q == 0 and y[0] != 0 and isfinite(y[0]):
        s *= y[0]
        for j in range(n):
            o[j * r] += s * x[j * p]
    else:
        for j in range(n):
            o[j * r] += s * times(x[j * p], y[j * q])


cdef int run(Kind kind, out, double s, a, double t, b, shape) except -1:
    cdef Frame frame = frame_of(shape)
    cdef Grid O = grid_of(out, frame), A = grid_of(a, frame), B = grid_of(b, frame)
    cdef Py_ssize_t i, n, j = 0
    if A.across == 0 and kind != COMBINE:
        A, B = B, A
    cdef bint crosswise = frame.rows > STRIP and max(abs(O.across), abs(A.across), abs(B.across)) > STRIP
    while j < frame.columns:
        n = min(STRIP, frame.columns - j) if crosswise else frame.columns
        for i in range(frame.rows):
            if O.across == A.across == B.across == 1:
                along_row(kind, at(O, i, j), s, at(A, i, j), t, at(B, i, j), 1, 1, 1, n)
            elif O.across == A.across == 1 and B.across == 0:
                along_row(kind, at(O, i, j), s, at(A, i, j), t, at(B, i, j), 1, 1, 0, n)
            else:
                along_row(kind, at(O, i, j), s, at(A, i, j), t, at(B, i, j), O.across, A.across, B.across, n)
        j += n
    return 0


def combine(out, double s, a, double t, b):
    """out = s a + t b."""
    run(COMBINE, out, s, a, t, b, out.shape)


def multiply(out, a, b):
    """out = a b, where an exact 0 cancels an infinity or a NaN."""
    run(MULTIPLY, out, 1, a, 1, b, out.shape)


def add_product(out, double factor, a, b, shape):
    """out += factor a b over that shape, as in `multiply`. Where `out` is broadcast, the products add up."""
    if factor != 0:
        run(ADD_PRODUCT, out, factor, a, 1, b, shape)


def evaluate(int op, a, b, out):
    cdef Frame frame = frame_of(out.shape)
    cdef Grid O = grid_of(out, frame), A = grid_of(a, frame), B = grid_of(b, frame)
    cdef Py_ssize_t i, j
    for i in range(frame.rows):
        for j in range(frame.columns):
            at(O, i, j)[0] = value_of(op, at(A, i, j)[0], at(B, i, j)[0])


def differentiate(int op, a, b, value, outs):
    """`outs` takes the derivatives by a, b, aa, ab and bb. One of shape (1, 1) serves for any not wanted."""
    cdef Frame frame = frame_of(value.shape)
    cdef Grid F = grid_of(value, frame), A = grid_of(a, frame), B = grid_of(b, frame)
    cdef Grid Da = grid_of(outs[0], frame), Db = grid_of(outs[1], frame)
    cdef Grid Daa = grid_of(outs[2], frame), Dab = grid_of(outs[3], frame), Dbb = grid_of(outs[4], frame)
    cdef Py_ssize_t i, j
    cdef Derivatives d
    for i in range(frame.rows):
        for j in range(frame.columns):
            d = derivatives_of(op, at(A, i, j)[0], at(B, i, j)[0], at(F, i, j)[0])
            at(Da, i, j)[0], at(Db, i, j)[0] = d.a, d.b
            at(Daa, i, j)[0], at(Dab, i, j)[0], at(Dbb, i, j)[0] = d.aa, d.ab, d.bb


def mark(int op, a, b, slope, out):
    """Write 0 where an argument is in an unused branch, and NaN where the slope by it has a pole."""
    cdef Frame frame = frame_of(out.shape)
    cdef Grid O = grid_of(out, frame), A = grid_of(a, frame), B = grid_of(b, frame)
    cdef Grid S = grid_of(slope, frame)
    cdef Py_ssize_t i, j
    for i in range(frame.rows):
        for j in range(frame.columns):
            if at(S, i, j)[0] == 0 and shuts_out(op, at(A, i, j)[0]):
                at(O, i, j)[0] = 0
            elif not isfinite(at(S, i, j)[0]) and is_pole(op, at(A, i, j)[0], at(B, i, j)[0]):
                at(O, i, j)[0] = NAN
