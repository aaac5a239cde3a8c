"""The factors of Goldfarb and Idnani (1983): J Jᵀ = G⁻¹ and JᵀN = [R; 0], for the q active normals N.

J = [J₁ J₂] and d = Jᵀa = (d₁, d₂) are split after q. J₂ spans the face, and R is upper triangular.
"""

from libc.math cimport copysign, fabs, sqrt
from libc.string cimport memcpy, memset

from solver.qp.dense.loops cimport (
    add_columns, add_outer, column_products, rotate, solve_upper, solve_upper_transposed,
)
from solver.linalg.simd cimport LANES
from solver.linalg.sparse cimport Sparse
from solver.linalg.workspace cimport Workspace

cdef double DEPENDENT
from solver.constants import DEPENDENT

cdef enum:
    PANEL = 16  # columns of a triangle that are taken to be equally long
    THIN = 4    # a normal with fewer entries than one in so many is not spread out


cdef inline int padded(int length) noexcept:
    """Columns are aligned to vector registers, and filled up with zeros."""
    return (length + LANES - 1) & -LANES


cdef class Factors:
    def __cinit__(self, int n):
        self.n, self.stride, self.memory = n, padded(n), Workspace.__new__(Workspace)
        cdef Py_ssize_t square = <Py_ssize_t> n * self.stride
        cdef double* block = self.memory.doubles(2 * square + 3 * self.stride + LANES)
        self.J = block + (-(<size_t> block // sizeof(double)) & (LANES - 1))
        self.R = self.J + square
        self.d = self.R + square
        self.work, self.spare = self.d + self.stride, self.d + 2 * self.stride

    cdef bint factorize(self, Sparse H, double sense, const double* shift, double least) noexcept:
        """G = sense · H + diag(shift) = LLᵀ, in R's place. Say whether each pivot is over `least` of its entry."""
        cdef int i, j, p, top, n = self.n, stride = self.stride
        cdef double entry, scale
        cdef double* column
        for j in range(n):
            column, top = self.R + j * stride, j & -LANES
            memset(column + top, 0, (stride - top) * sizeof(double))
            for p in range(H.start[j], H.start[j + 1]):
                column[H.index[p]] = sense * H.value[p]
            entry = column[j] = column[j] + (0 if shift == NULL else shift[j])
            self.gather_row(j)
            add_columns(column + top, self.R + top, stride, self.work, j, stride - top)
            if not column[j] > least * fabs(entry):
                return False
            scale = 1 / sqrt(column[j])
            for i in range(j, n):
                column[i] *= scale
        return True

    cdef void invert(self) noexcept:
        """J = L⁻ᵀ, with nothing active."""
        cdef int i, j, first, count, stride = self.stride
        cdef double scale
        cdef double* column
        for j in range(self.n):
            column, scale = self.J + j * stride, 1 / self.R[j * stride + j]
            memset(column, 0, stride * sizeof(double))
            self.gather_row(j)
            for first in range(0, j, PANEL):
                count = min(PANEL, j - first)
                add_columns(column, self.J + first * stride, stride, self.work + first, count, padded(first + count))
            column[j] = 1
            for i in range(j + 1):
                column[i] *= scale
        self.active = 0

    cdef void gather_row(self, int j) noexcept:
        """Minus L's row, left of the diagonal."""
        cdef int k
        for k in range(j):
            self.work[k] = -self.R[k * self.stride + j]

    cdef void project(self, const int* index, const double* value, int count) noexcept:
        """Set d for the normal with these entries, whose indices are sorted."""
        cdef int k, p, first, last, n = self.n, stride = self.stride
        cdef double* d = self.d
        cdef double inside = 0, outside = 0
        if count <= THIN or THIN * count < index[count - 1] - index[0]:
            memset(d, 0, n * sizeof(double))
            for p in range(count):
                for k in range(n):
                    d[k] += value[p] * self.J[k * stride + index[p]]
        else:
            first, last = index[0] & -LANES, padded(index[count - 1] + 1)
            memset(self.work, 0, stride * sizeof(double))
            for p in range(count):
                self.work[index[p]] = value[p]
            column_products(d, self.J + first, stride, n, self.work + first, last - first)
        for k in range(self.active):
            inside += d[k] * d[k]
        for k in range(self.active, n):
            outside += d[k] * d[k]
        self.outside, self.whole = outside, inside + outside

    cdef bint is_dependent(self) noexcept:
        return not self.outside > DEPENDENT * DEPENDENT * self.whole

    cdef void dual_direction(self, double* r) noexcept:
        """r = R⁻¹d₁, by which the active multipliers fall as the normal's rises."""
        memcpy(r, self.d, self.active * sizeof(double))
        solve_upper(self.R, self.stride, self.active, r)

    cdef void move(self, double* x, double step) noexcept:
        """x += step · J₂d₂, which is how x follows that multiplier."""
        cdef int k, q = self.active
        for k in range(q, self.n):
            self.work[k] = step * self.d[k]
        add_columns(x, self.J + q * self.stride, self.stride, self.work + q, self.n - q, self.n)

    cdef void add(self, double* x, double step) noexcept:
        """`move`, and make the normal active: a Householder reflection of J₂ turns d₂ into its first entry."""
        cdef int i, k, q = self.active, n = self.n, stride = self.stride, pivot = q
        cdef double* d = self.d
        cdef double* J2 = self.J + q * stride
        cdef double* v = self.spare
        for k in range(q + 1, n):
            if fabs(d[k]) > fabs(d[pivot]):
                pivot = k
        if pivot != q:  # so that the columns whose d is 0 stay as they are
            d[q], d[pivot] = d[pivot], d[q]
            for i in range(n):
                J2[i], self.J[pivot * stride + i] = self.J[pivot * stride + i], J2[i]
        cdef double length = -copysign(sqrt(self.outside), d[q]), scale = 1 / (length * (d[q] - length))
        memset(v, 0, stride * sizeof(double))
        add_columns(v, J2, stride, d + q, n - q, stride)
        for i in range(n):
            x[i] += step * v[i]
            v[i], J2[i] = scale * (v[i] - length * J2[i]), v[i] * (1 / length)
        add_outer(J2 + stride, stride, d + q + 1, n - q - 1, v, stride)
        d[q] = length
        memcpy(self.R + q * stride, d, (q + 1) * sizeof(double))
        self.active = q + 1

    cdef void drop(self, int place) noexcept:
        """Take a column out of N. Givens rotations make R triangular again."""
        cdef int j, k, stride = self.stride
        cdef double length, cosine, sine
        cdef double* pair
        self.active -= 1
        for k in range(place, self.active):
            memcpy(self.R + k * stride, self.R + (k + 1) * stride, (k + 2) * sizeof(double))
        for k in range(place, self.active):
            pair = self.R + k * stride + k
            length = sqrt(pair[0] * pair[0] + pair[1] * pair[1])
            cosine, sine = pair[0] / length, pair[1] / length
            for j in range(k, self.active):
                pair[0], pair[1] = cosine * pair[0] + sine * pair[1], cosine * pair[1] - sine * pair[0]
                pair += stride
            rotate(self.J + k * stride, self.J + (k + 1) * stride, cosine, sine, stride)

    cdef void solve(self, double* dual, double* primal) noexcept:
        """Solve G s − N t = −dual and Nᵀs = primal. s takes the place of `dual`, and t that of `primal`."""
        cdef int k, q = self.active, n = self.n
        cdef double* w = self.work
        column_products(w, self.J, self.stride, n, dual, n)
        solve_upper_transposed(self.R, self.stride, q, primal)
        for k in range(q):
            w[k], primal[k] = primal[k], primal[k] + w[k]
        for k in range(q, n):
            w[k] = -w[k]
        solve_upper(self.R, self.stride, q, primal)
        memset(dual, 0, n * sizeof(double))
        add_columns(dual, self.J, self.stride, w, n, n)
