"""Grow a crack by its weight functions, until it is long enough, stops or breaks the part."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fe_fatigue.crack.block import Block
from fe_fatigue.crack.shapes import Shape
from fe_fatigue.tensors import Floats

Outcome = Literal["reached", "arrest", "collapse", "fracture"]
#: A crack of no length has no K. One that is shorter than this many mm has the K of this length.
FLAW = 0.1
#: The one doubt of a `Mark` that is the rate law's, and so holds for increments too.
BEYOND_DATA = "a dK beyond the measured rates"
#: In one step the crack grows by at most this share of its size, and of the room that it has left.
_STEP, _ROOM = 0.06, 0.1


@dataclass(frozen=True)
class Mark:
    """A crack of some `size`, after `cycles` of growth. The arrays hold a value for each point of it."""

    shape: Shape
    size: Floats
    cycles: float
    rates: Floats
    #: The tensile part of the loads' dK, the K that is held against the toughness, and Kmin / Kmax.
    ranges: Floats
    greatest: Floats
    ratios: Floats
    #: Why the weight function or the rate law is in doubt here.
    doubt: str | None


@dataclass(frozen=True)
class Grower:
    """`gain` scales K at each length, for yielding that weight functions do not see."""

    block: Block
    toughness: float
    flow: float
    gain: Callable[[float], float] = lambda length: 1.0

    def mark(self, shape: Shape, size: Floats, cycles: float = 0) -> Mark:
        drives, gain = shape.drives(size), self.gain(size[0])
        reference = shape.needed(size) if self.block.softening else 0
        rates, covered = zip(*(self.block.rate(d, gain, reference=reference) for d in drives), strict=True)
        limits = np.array([self.block.limits(drive) for drive in drives])
        low, high = (limits + np.array([[drive.steady] for drive in drives])).T
        return Mark(
            shape,
            size,
            cycles,
            np.array(rates),
            np.ptp(np.maximum(limits, 0), axis=1),
            np.array([self.block.breaking(drive) for drive in drives]),
            low / np.where(high > 0, high, np.nan),
            shape.doubt(size) or (None if all(covered) else BEYOND_DATA),
        )

    def failure(self, shape: Shape, size: Floats) -> Outcome | None:
        if max(self.block.breaking(drive) for drive in shape.drives(size)) >= self.toughness:
            return "fracture"
        return "collapse" if shape.needed(size) >= self.flow else None

    def grow(self, shape: Shape, size: Floats, final: float, cycles: float = 0) -> tuple[list[Mark], Outcome]:
        """By the midpoint rule, in steps of size. `final` may be infinite."""
        marks: list[Mark] = []

        def ending(size: Floats) -> Outcome | Literal["changes"] | None:
            if shape.room(size) <= 0:
                return "changes"
            return self.failure(shape, size) or ("reached" if size[0] >= final else None)

        while True:
            ended = ending(size)
            if ended == "changes" and (after := shape.next(size)):
                if marks and marks[-1].shape is shape:
                    marks.append(self.mark(shape, size, cycles))
                shape, size = after
                continue
            marks.append(now := self.mark(shape, size, cycles))
            if ended or not now.rates.any():
                return marks, "collapse" if ended == "changes" else ended or "arrest"
            share = min(_STEP, max(_ROOM * shape.room(size), _STEP / 6))
            step = share * now.rates / (now.rates / size).max()
            middle = self.mark(shape, size + step / 2).rates
            if not middle.any():
                marks.append(self.mark(shape, size + step / 2, cycles + share / 2 / (now.rates / size).max()))
                return marks, "arrest"
            step = share * middle / (middle / size).max()
            if ending(size + step):
                step = step * first_share(lambda part, at=size, by=step: bool(ending(at + part * by)))  # type: ignore[misc]
                middle = np.maximum(self.mark(shape, size + step / 2).rates, 1e-3 * middle)
            lead = (step / size).argmax()
            size, cycles = size + step, cycles + step[lead] / middle[lead]
            if abs(size[0] / final - 1) < 1e-4 and size[0] > final:
                size[0] = final


def first_share(holds: Callable[[float], bool]) -> float:
    """The least share from 0 to 1 at which something holds that does at 1, by bisection."""
    low, high = 0.0, 1.0
    for _ in range(14):
        middle = (low + high) / 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high
