"""det(A) and log det(A) with two derivatives, which for det stay accurate where A is singular.

Complete pivoting gives A⁻¹ = Σₚ yₚxₚᵀ/dₚ with well-scaled xₚ and yₚ, and the smallest pivot d last. Split
off that term as R/d, and call the rest B. With Δ the signed product of the other pivots,

    C = ΔB,    S = R + dB/2,    adj(A) = dC + ΔR,
    ∂²det / ∂Aᵢⱼ∂Aₖₗ = CⱼᵢSₗₖ + SⱼᵢCₗₖ − CₗᵢSⱼₖ − SₗᵢCⱼₖ,

and none of these divides by a small pivot. For log det the last two terms stand alone, with C = 2S = A⁻¹.
"""

import numpy as np

from libc.math cimport NAN, fabs, log
from libc.string cimport memset

from solver.linalg.sparse cimport doubles, ints


cdef class Determinant:
    """The work space of one node. `live` are the places, row by row, of the entries that are not constant."""

    def __init__(self, int node, int order, bint logarithm, live):
        self.node, self.order, self.logarithm = node, order, logarithm
        self.live, self.count = live, len(live)
        row, column = np.array(np.divmod(live, order), np.int32)
        row_order, column_order = np.zeros((2, order), np.int32)
        LU, X, Y, C, S = np.zeros((5, order * order))
        pivots = np.zeros(order)
        self.arrays = [row, row_order, LU, pivots]
        self.row, self.column = ints(row, self.count), ints(column, self.count)
        self.row_order, self.column_order = ints(row_order, order), ints(column_order, order)
        self.LU, self.X, self.Y = doubles(LU, LU.size), doubles(X, X.size), doubles(Y, Y.size)
        self.C, self.S, self.pivots = doubles(C, C.size), doubles(S, S.size), doubles(pivots, order)

    cdef double evaluate(self, const double* value, const int* child) noexcept:
        """Factor PAQ = LDU, with L and U of unit diagonal."""
        cdef int p, N = self.order
        cdef double result = 0, poison = 0
        for p in range(N * N):
            self.LU[p] = value[child[p]]
            poison += 0 * self.LU[p]  # NaN if any entry is not finite
        for p in range(N):
            self.row_order[p] = self.column_order[p] = p
        self.parity = 1
        for p in range(N):
            self.eliminate(p)
        cdef double product = self.parity + poison
        for p in range(N):
            if self.logarithm:
                result += log(fabs(self.pivots[p]))
                product *= (self.pivots[p] > 0) - (self.pivots[p] < 0)
            else:
                product *= self.pivots[p]
        if self.logarithm:
            return result if product >= 0 else NAN
        return product

    cdef void eliminate(self, int p) noexcept:
        cdef int i, j, N = self.order, row = p, column = p
        cdef double* A = self.LU
        cdef double entry, largest = 0
        for i in range(p, N):
            for j in range(p, N):
                if fabs(A[i * N + j]) > largest:
                    largest, row, column = fabs(A[i * N + j]), i, j
        for j in range(N):
            A[p * N + j], A[row * N + j] = A[row * N + j], A[p * N + j]
        for i in range(N):
            A[i * N + p], A[i * N + column] = A[i * N + column], A[i * N + p]
        self.row_order[p], self.row_order[row] = self.row_order[row], self.row_order[p]
        self.column_order[p], self.column_order[column] = self.column_order[column], self.column_order[p]
        if (row != p) != (column != p):
            self.parity = -self.parity
        cdef double pivot = A[p * N + p]
        self.pivots[p] = pivot
        if largest == 0:
            return
        for j in range(p + 1, N):
            A[p * N + j] /= pivot
        for i in range(p + 1, N):
            entry = A[i * N + p]
            A[i * N + p] = entry / pivot
            for j in range(p + 1, N):
                A[i * N + j] -= entry * A[p * N + j]

    cdef void invert_triangles(self) noexcept:
        """Row p of X becomes xₚ, a row of L⁻¹P, and row p of Y becomes yₚ, a column of QU⁻¹."""
        cdef int p, q, i, N = self.order
        cdef double lower, upper
        memset(self.X, 0, N * N * sizeof(double))
        memset(self.Y, 0, N * N * sizeof(double))
        for p in range(N):
            self.X[p * N + self.row_order[p]] = self.Y[p * N + self.column_order[p]] = 1
            for q in range(p):
                lower, upper = self.LU[p * N + q], self.LU[q * N + p]
                for i in range(N):
                    self.X[p * N + i] -= lower * self.X[q * N + i]
                    self.Y[p * N + i] -= upper * self.Y[q * N + i]

    cdef void linearize(self, double* partial) noexcept:
        """Form C and S, and write the first derivatives by the live entries."""
        cdef int p, q, i, j, N = self.order, last = N - 1
        cdef double in_C, in_S, y, others = self.parity, d = self.pivots[last]
        self.invert_triangles()
        memset(self.C, 0, N * N * sizeof(double))
        memset(self.S, 0, N * N * sizeof(double))
        for p in range(N):
            if self.logarithm:
                in_C, in_S = 1 / self.pivots[p], 0.5 / self.pivots[p]
            elif p == last:
                in_C, in_S = 0, 1
            else:
                in_C, in_S = self.parity, 0.5 * d / self.pivots[p] if d != 0 else 0
                for q in range(last):
                    in_C *= self.pivots[q] if q != p else 1
                others *= self.pivots[p]
            for j in range(N):
                y = self.Y[p * N + j]
                if y != 0:
                    for i in range(N):
                        self.C[j * N + i] += in_C * y * self.X[p * N + i]
                        self.S[j * N + i] += in_S * y * self.X[p * N + i]
        for p in range(self.count):
            i, j = self.row[p], self.column[p]
            y = self.C[j * N + i]
            if not self.logarithm:
                y = d * y + others * self.Y[last * N + j] * self.X[last * N + i]
            partial[i * N + j] = y

    cdef void add_product(self, double scale, const double* tangent, const int* child, double* out) noexcept:
        """Add to `out` the second derivative along the entries' tangents E, times `scale`."""
        cdef int p, i, j, k, N = self.order
        cdef double entry, trace_C = 0, trace_S = 0
        cdef double* EC = self.X  # X and Y are free once C and S are formed
        cdef double* ES = self.Y
        memset(EC, 0, N * N * sizeof(double))
        memset(ES, 0, N * N * sizeof(double))
        for p in range(self.count):
            i, j = self.row[p], self.column[p]
            entry = tangent[child[i * N + j]]
            for k in range(N):
                EC[i * N + k] += entry * self.C[j * N + k]
                ES[i * N + k] += entry * self.S[j * N + k]
        if not self.logarithm:
            for k in range(N):
                trace_C += EC[k * N + k]
                trace_S += ES[k * N + k]
        for p in range(self.count):
            i, j = self.row[p], self.column[p]
            entry = self.C[j * N + i] * trace_S + self.S[j * N + i] * trace_C
            for k in range(N):
                entry -= self.S[j * N + k] * EC[k * N + i] + self.C[j * N + k] * ES[k * N + i]
            out[child[i * N + j]] += scale * entry

    cdef void second_derivatives(self, double scale, double* out) noexcept:
        """The square matrix of second derivatives by the live entries, times `scale`."""
        cdef int p, q, i, j, k, l, N = self.order
        cdef double* C = self.C
        cdef double* S = self.S
        cdef double entry
        for p in range(self.count):
            i, j = self.row[p], self.column[p]
            for q in range(p + 1):
                k, l = self.row[q], self.column[q]
                entry = -(C[l * N + i] * S[j * N + k] + S[l * N + i] * C[j * N + k])
                if not self.logarithm:
                    entry += C[j * N + i] * S[l * N + k] + S[j * N + i] * C[l * N + k]
                out[p * self.count + q] = out[q * self.count + p] = scale * entry if scale != 0 else 0
