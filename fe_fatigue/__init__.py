"""Fatigue life of notched parts by cyclic-plasticity finite elements.

The names in `__all__` are the public interface. They load on first use, so that importing the
package costs nothing and needs no graphics library.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "AnalysisError": "errors",
    "InputError": "errors",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fe_fatigue' has no attribute {name!r}")
    return getattr(import_module(f"fe_fatigue.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
