# The innermost product of the factor: four rows of some panels, times up to six vectors for each column.
#
# out[i][t] = Σ over the panels s and their lanes k of sources[s][row + i][k] · packed[4s + k][t].
# The twelve sums stay in registers. With AVX-512 each holds two vectors, so one pass does for two.

from solver.linalg.simd cimport Simd

cdef enum:
    TILE = 6  # vectors


cdef extern from * nogil:
    """
    #define TILE_PASS(Vector, first) { \\
        Vector sum[4][3] = {0}; \\
        const double* b = packed + first; \\
        for (int s = 0; s < depth; s++) { \\
            const double* a = sources[s] + 4 * row; \\
            __builtin_prefetch(a + 16), __builtin_prefetch(a + 24); \\
            _Pragma("GCC unroll 4") for (int k = 0; k < 4; k++, b += 24) \\
                _Pragma("GCC unroll 4") for (int i = 0; i < 4; i++) \\
                    _Pragma("GCC unroll 3") for (int t = 0; t < 3; t++) \\
                        sum[i][t] += ((const Vector*) b)[t] * a[4 * i + k]; \\
        } \\
        for (int i = 0; i < 4; i++) \\
            for (int t = 0; t < 3; t++) ((Vector*) (out + 24 * i + first))[t] = sum[i][t]; \\
    }
    #define TILE_ARGUMENTS const double** sources, int depth, Py_ssize_t row, const double* packed, double* out

    static WIDE_VOID tile_by_four(TILE_ARGUMENTS, int vectors) {
        TILE_PASS(Simd, 0)
        if (vectors > 3) TILE_PASS(Simd, 12)
    }

    #if defined(__x86_64__)
    typedef double Simd8 __attribute__((vector_size(64), aligned(8)));
    __attribute__((target("avx512f"))) static void tile_by_eight(TILE_ARGUMENTS) TILE_PASS(Simd8, 0)
    #ifdef _WIN32
    __declspec(dllimport) int IsProcessorFeaturePresent(unsigned long);
    #define has_eight_lanes() IsProcessorFeaturePresent(41)  /* PF_AVX512F_INSTRUCTIONS_AVAILABLE */
    #else
    #define has_eight_lanes() __builtin_cpu_supports("avx512f")
    #endif
    #define multiply_tile(sources, depth, row, packed, out, vectors) \\
        ((vectors) > 3 && has_eight_lanes() ? tile_by_eight(sources, depth, row, packed, out) \\
                                            : tile_by_four(sources, depth, row, packed, out, vectors))
    #else
    #define has_eight_lanes() 0
    #define multiply_tile tile_by_four
    #endif
    """
    void multiply_tile(const double** sources, int depth, Py_ssize_t row, const double* packed, double* out,
                       int vectors)
    bint has_eight_lanes()
