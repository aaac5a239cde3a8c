/* The entry point of a module that is linked twice for x86. backend.py defines ENTRY, PLAIN and WIDE. */

#include <Python.h>

#ifdef _WIN32
#include <windows.h>
/* PF_AVX2_INSTRUCTIONS_AVAILABLE. Windows has no such test for FMA, which came with AVX2 or before it. */
#define HAS_AVX2 IsProcessorFeaturePresent(40)
#else
#define HAS_AVX2 (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
#endif

PyMODINIT_FUNC PLAIN(void);
PyMODINIT_FUNC WIDE(void);

PyMODINIT_FUNC ENTRY(void) { return HAS_AVX2 ? WIDE() : PLAIN(); }
