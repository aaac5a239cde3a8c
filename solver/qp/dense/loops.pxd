from solver.linalg.sparse cimport Sparse

cdef void add_columns(double* out, const double* M, int stride, const double* weights, int count, int length) noexcept
cdef void add_outer(double* M, int stride, const double* weights, int count, const double* v, int length) noexcept
cdef void column_products(double* out, const double* M, int stride, int count, const double* v, int length) noexcept
cdef void sparse_products(double* out, Sparse M, const double* v) noexcept
cdef void rotate(double* a, double* b, double cosine, double sine, int length) noexcept
cdef void solve_upper(const double* R, int stride, int count, double* v) noexcept
cdef void solve_upper_transposed(const double* R, int stride, int count, double* v) noexcept
