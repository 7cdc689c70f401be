"""How this package compiles its loops."""

from collections.abc import Callable
from typing import Any, TypeVar

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])

# NaN marks a failed point, so the arithmetic may be reordered but must keep NaN and infinity.
_ARITHMETIC = {"contract", "reassoc", "arcp", "nsz"}


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and release the interpreter's lock."""
    return njit(function, cache=True, nogil=True, error_model="numpy", fastmath=_ARITHMETIC)


def inline(function: Function) -> Function:
    """A piece of a kernel, which allocates nothing and so need not count references to its arrays."""
    return njit(function, error_model="numpy", fastmath=_ARITHMETIC, forceinline=True, _nrt=False)


def bare_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, so that taking a row of an array costs nothing either."""
    return njit(function, cache=True, nogil=True, error_model="numpy", fastmath=_ARITHMETIC, _nrt=False)


def inline_finite(function: Function) -> Function:
    """A piece that never meets NaN or infinity, which lets its maxima be taken in vectors."""
    return njit(function, error_model="numpy", fastmath=True, forceinline=True, _nrt=False)
