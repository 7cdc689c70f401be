"""How this package compiles its loops.

Numba renews a cached kernel only when the kernel's own file changes. After editing a piece that another
file inlines, delete the `__pycache__` folders.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])

# NaN marks a failed point, so the arithmetic may be reordered but must keep NaN and infinity.
_COMMON: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "arcp", "nsz"}}


def _compiled(function: Callable[..., Any], **options: Any) -> Any:
    options = _COMMON | options
    try:
        return njit(function, **options)
    except RuntimeError:  # no folder can be written to, so each process compiles anew
        options["cache"] = False
        return njit(function, **options)


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and release the interpreter's lock."""
    return _compiled(function, cache=True, nogil=True)


def bare_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, and so need not count references to the rows that it takes."""
    return _compiled(function, cache=True, nogil=True, _nrt=False)


def inline(function: Function) -> Function:
    """A piece of a kernel. It may allocate nothing."""
    return _compiled(function, forceinline=True, _nrt=False)


def inline_finite(function: Function) -> Function:
    """A piece that never meets NaN or infinity, which lets its maxima be taken in vectors."""
    return _compiled(function, forceinline=True, _nrt=False, fastmath=True)
