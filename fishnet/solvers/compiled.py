"""Compiling the hot loops with numba, once per installation."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

F = TypeVar("F", bound=Callable[..., Any])
#: Kernels wrap whole-number literals in this, or numba would compile each helper once per literal.
whole = cast(type[int], np.int64)
_loading = threading.Lock()


def _compile(function: F, **options: Any) -> F:
    every: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, **options}
    return cast(F, numba.njit(**every)(function))


def kernel(function: F) -> F:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    try:
        return _compile(function, nogil=True, cache=True)
    except RuntimeError:  # no folder that numba could cache in is writable
        return _compile(function, nogil=True)


def helper(function: F) -> F:
    """Compile a function that only kernels call; it is cached as part of them."""
    return _compile(function, no_cpython_wrapper=True)


def inner(function: F) -> F:
    """Compile a helper that allocates nothing, without the reference counting that would dominate its time."""
    return _compile(function, no_cpython_wrapper=True, _nrt=False)


class _Notice(event.Listener):
    said = False

    def on_start(self, _: object) -> None:
        if not _Notice.said:
            _Notice.said = True
            logging.getLogger("fishnet").warning(
                "Compiling the solver for this computer. This takes some seconds, on the first run only."
            )

    def on_end(self, _: object) -> None:
        """Nothing is said when a function is done."""


def load(exercise: Callable[[], object]) -> None:
    """Call kernels on a tiny input so that they are loaded before any clock starts; say if they compile."""
    with _loading, event.install_listener("numba:compile", _Notice()):
        exercise()
