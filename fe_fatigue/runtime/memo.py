"""Remember what was worked out from something large, such as a long array, which cannot be hashed."""

import weakref
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

Outcome = TypeVar("Outcome")


def by_identity(function: Callable[..., Outcome]) -> Callable[..., Outcome]:
    """Keep a function's outcome for as long as its first argument lives. It must not hold on to that one."""
    kept: dict[tuple[int, ...], tuple[Outcome, tuple[Any, ...]]] = {}

    @wraps(function)
    def remembering(first: Any, *others: Any) -> Outcome:
        key = id(first), *map(id, others)
        if key not in kept:
            kept[key] = function(first, *others), others
            weakref.finalize(first, kept.pop, key, None)
        return kept[key][0]

    return remembering
