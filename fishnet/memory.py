"""What becomes of freed memory."""

from __future__ import annotations

import ctypes
import platform

import pyarrow as pa

_HAS_GLIBC = platform.libc_ver()[0] == "glibc"
_M_TRIM_THRESHOLD, _M_MMAP_MAX, _M_ARENA_MAX = -1, -4, -8  # as in malloc.h


def release() -> None:
    """Arrow's and glibc's allocators keep what was freed, in pieces that are too small for the next large array."""
    pa.default_memory_pool().release_unused()
    if _HAS_GLIBC:
        ctypes.CDLL(None).malloc_trim(0)


def reuse() -> None:
    """For a process that ends with one large job: keep freed memory, in one pool for numpy, Arrow and every thread.

    Otherwise each large array is fresh memory from the system, which is slow to get.
    """
    if _HAS_GLIBC:
        pa.set_memory_pool(pa.system_memory_pool())
        for setting, value in ((_M_ARENA_MAX, 1), (_M_MMAP_MAX, 0), (_M_TRIM_THRESHOLD, 2**30)):
            ctypes.CDLL(None).mallopt(setting, value)
