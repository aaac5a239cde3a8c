# Four doubles that one instruction works on, through the vector types of GCC and Clang.
#
# Cython takes a Simd for a double, so +, −, * and / work lane by lane, also with a plain number on one side.
# A function that returns `wide` in place of `void` is compiled twice on x86, and the processor picks the one
# with AVX2 and fused multiply-adds if it has them. GCC with the GNU C library does that for each function.
# Elsewhere the build compiles the function's whole module twice.

cdef extern from * nogil:
    """
    #ifndef PASA_SIMD
    #define PASA_SIMD
    #pragma GCC diagnostic ignored "-Wpsabi"
    typedef double Simd __attribute__((vector_size(32), aligned(8)));
    typedef long long SimdBits __attribute__((vector_size(32), aligned(8)));
    #if !defined(__x86_64__) || !defined(__GLIBC__) || defined(__clang__)
    #define WIDE_VOID void
    #elif __GNUC__ >= 12
    #define WIDE_VOID void __attribute__((flatten, target_clones("arch=x86-64-v3", "default")))
    #else
    #define WIDE_VOID void __attribute__((flatten, target_clones("fma", "default")))
    #endif
    #define simd_of(a, b, c, d) ((Simd) {a, b, c, d})
    #define simd_lane(q, k) ((q)[k])
    #define simd_pairs(a, b) ((Simd) {a[0], b[0], a[2], b[2]} + (Simd) {a[1], b[1], a[3], b[3]})
    #define simd_sums(p, q, r, s) __extension__({ \\
        Simd a_ = (p), b_ = (q), c_ = (r), d_ = (s), ab_ = simd_pairs(a_, b_), cd_ = simd_pairs(c_, d_); \\
        (Simd) {ab_[0], ab_[1], cd_[0], cd_[1]} + (Simd) {ab_[2], ab_[3], cd_[2], cd_[3]}; })
    #define simd_size(q) ((Simd) ((SimdBits) (q) & 0x7FFFFFFFFFFFFFFFLL))
    #endif
    """
    ctypedef double Simd
    ctypedef void wide "WIDE_VOID"
    Simd simd "simd_of"(double a, double b, double c, double d)
    double lane "simd_lane"(Simd q, int k)
    Simd lane_sums "simd_sums"(Simd a, Simd b, Simd c, Simd d)  # the sum of each
    Simd sizes_of "simd_size"(Simd q)

cdef enum:
    LANES = 4


cdef inline Simd* simd_at(const double* first) noexcept nogil:
    return <Simd*> first


cdef inline double lane_sum(const Simd* q) noexcept nogil:
    return (lane(q[0], 0) + lane(q[0], 2)) + (lane(q[0], 1) + lane(q[0], 3))
