"""Handing freed memory back to the system."""

from __future__ import annotations

import ctypes
import platform

import pyarrow as pa


def release() -> None:
    """Arrow's and glibc's allocators keep what was freed, in pieces that are too small for the next large array."""
    pa.default_memory_pool().release_unused()
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).malloc_trim(0)
