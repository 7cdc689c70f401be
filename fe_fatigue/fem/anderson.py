"""Anderson's acceleration of an iteration u <- u + step(u)."""

import numpy as np

from fe_fatigue.tensors import Floats

#: The earlier iterations that are mixed in.
_DEPTH = 8


class Anderson:
    """`weights` scale each unknown in the measure of a step."""

    def __init__(self, weights: Floats) -> None:
        self._weights = weights
        # From each iteration to the next: the weighted step's change, and the change of where it leads.
        self._changes, self._moves = np.empty((2, _DEPTH, len(weights)))
        self._gram = np.empty((_DEPTH, _DEPTH))
        self._last: tuple[Floats, Floats] | None = None
        self._count = 0

    def forget_all_but_last(self) -> None:
        self._count = 0

    def direction(self, u: Floats, step: Floats) -> Floats:
        """`step`, corrected by the mix of the earlier ones that leaves the least of it."""
        weighted, target = step * self._weights, u + step
        last, self._last = self._last, (weighted, target)
        if last is None:
            return step
        new, known = self._count % _DEPTH, slice(min(self._count + 1, _DEPTH))
        self._count += 1
        self._changes[new], self._moves[new] = weighted - last[0], target - last[1]
        self._gram[new, known] = self._gram[known, new] = self._changes[known] @ self._changes[new]
        gram = self._gram[known, known]
        mix = np.linalg.solve(
            gram + np.diag(1e-10 * gram.diagonal() + 1e-300), self._changes[known] @ weighted
        )
        return step - mix @ self._moves[known]
