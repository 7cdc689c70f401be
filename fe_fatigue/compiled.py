"""How this package compiles its loops.

Numba renews a cached kernel only when the kernel's own file changes. After editing a piece that another
file inlines, delete the `__pycache__` folders.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])

# NaN marks a failed point, so the arithmetic may be reordered but must keep NaN and infinity.
_COMMON: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "arcp", "nsz"}}
#: The releases of Numba that `_load_quickly` is tested with; it reaches into their internals.
_QUICK_LOADING = {(0, 68)}


def _compiled(function: Callable[..., Any], **options: Any) -> Any:
    options = _COMMON | options
    try:
        compiled = njit(function, **options)
    except RuntimeError:  # no folder can be written to, so each process compiles anew
        options["cache"] = False
        compiled = njit(function, **options)
    if options.get("cache") and numba.version_info.short in _QUICK_LOADING and hasattr(compiled, "_cache"):
        _load_quickly(compiled._cache)
    return compiled


def _load_quickly(cache: Any) -> None:
    """Numba sets up its whole compiler before it reads its cache, which takes a tenth of a short run.

    Cached code needs only the memory runtime. A kernel that is not cached still sets up the compiler.
    """
    from numba.core.runtime import rtsys

    def load(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with cache._guard_against_spurious_io_errors():
            return cache._load_overload(signature, context)

    cache.load_overload = load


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
