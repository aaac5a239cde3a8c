# Four doubles that one instruction works on, through the vector types of GCC and Clang.
#
# Cython takes a Quad for a double, so +, −, * and / work lane by lane, also with a plain number on one side.
# A function that returns `wide` in place of `void` is compiled twice on x86, and the processor picks the one
# with AVX2 and fused multiply-adds if it has them.

cdef extern from * nogil:
    """
    #ifndef PASA_LANES
    #define PASA_LANES
    #pragma GCC diagnostic ignored "-Wpsabi"
    typedef double Quad __attribute__((vector_size(32), aligned(8)));
    typedef long long QuadBits __attribute__((vector_size(32), aligned(8)));
    #if !defined(__x86_64__) || !defined(__GLIBC__) || defined(__clang__)
    #define WIDE_VOID void
    #elif __GNUC__ >= 12
    #define WIDE_VOID void __attribute__((flatten, target_clones("arch=x86-64-v3", "default")))
    #else
    #define WIDE_VOID void __attribute__((flatten, target_clones("fma", "default")))
    #endif
    #define quad_of(a, b, c, d) ((Quad) {a, b, c, d})
    #define quad_lane(q, k) ((q)[k])
    #define quad_pairs(a, b) ((Quad) {a[0], b[0], a[2], b[2]} + (Quad) {a[1], b[1], a[3], b[3]})
    #define quad_sums(p, q, r, s) __extension__({ \\
        Quad a_ = (p), b_ = (q), c_ = (r), d_ = (s), ab_ = quad_pairs(a_, b_), cd_ = quad_pairs(c_, d_); \\
        (Quad) {ab_[0], ab_[1], cd_[0], cd_[1]} + (Quad) {ab_[2], ab_[3], cd_[2], cd_[3]}; })
    #define quad_size(q) ((Quad) ((QuadBits) (q) & 0x7FFFFFFFFFFFFFFFLL))
    #endif
    """
    ctypedef double Quad
    ctypedef void wide "WIDE_VOID"
    Quad quad "quad_of"(double a, double b, double c, double d)
    double lane "quad_lane"(Quad q, int k)
    Quad lane_sums "quad_sums"(Quad a, Quad b, Quad c, Quad d)  # the sum of each
    Quad sizes_of "quad_size"(Quad q)

cdef enum:
    LANES = 4


cdef inline Quad* quad_at(const double* first) noexcept nogil:
    return <Quad*> first


cdef inline double lane_sum(const Quad* q) noexcept nogil:
    return (lane(q[0], 0) + lane(q[0], 2)) + (lane(q[0], 1) + lane(q[0], 3))
