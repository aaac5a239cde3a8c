"""Huge pages for the heap of the command's own process, on Linux with the GNU C library.

A solve touches most of its memory for the first time, and the faults of small pages take a fifth of its time.
"""

import ctypes
import sys

M_TOP_PAD, M_MMAP_THRESHOLD, MADV_HUGEPAGE = -2, -3, 14  # from malloc.h and sys/mman.h
RESERVE = 64 << 20  # bytes of addresses, which take memory only as they are used
OWN_MAPPING = 32 << 20  # from this size a block is mapped apart, and given back when it is freed
HUGE_PAGE = 2 << 20


def prefer_huge_pages() -> None:
    """It is only advice, so nothing follows if the system does not take it."""
    if sys.platform != "linux" or not hasattr(libc := ctypes.CDLL(None), "gnu_get_libc_version"):
        return
    libc.malloc.restype = libc.sbrk.restype = ctypes.c_void_p
    libc.mallopt(M_TOP_PAD, RESERVE)
    libc.mallopt(M_MMAP_THRESHOLD, OWN_MAPPING)
    if block := libc.malloc(ctypes.c_size_t(HUGE_PAGE)):  # which makes the heap grow
        first, end = -(-block // HUGE_PAGE) * HUGE_PAGE, libc.sbrk(ctypes.c_ssize_t(0))
        if first < end:
            libc.madvise(ctypes.c_void_p(first), ctypes.c_size_t(end - first), MADV_HUGEPAGE)
        libc.free(ctypes.c_void_p(block))
