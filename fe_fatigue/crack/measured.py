"""The rate law that reads a table of measured rates."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from fe_fatigue.arrays import extended
from fe_fatigue.crack.laws import RATIO, Rates, TipCycles, open_share
from fe_fatigue.errors import InputError, blaming, note, warn
from fe_fatigue.formats.tables import headings
from fe_fatigue.formats.tables.table import read_table
from fe_fatigue.formats.tables.units import LENGTH_UNITS
from fe_fatigue.formats.text import decode, read_bytes
from fe_fatigue.io.shipped import locate
from fe_fatigue.materials.material import Material
from fe_fatigue.schema import Table
from fe_fatigue.tensors import Floats

#: Metals grow by between these mm a cycle where dK is E / 10,000 sqrt(m), as 20 MPa sqrt(m) is in steel.
_PLAUSIBLE = (1.5e-6, 3e-3)
#: Curves are held at no more than this many rates.
_MOST_LEVELS = 80
_STATED_UNIT = re.compile(r"da\s*/?\s*dn\s*[(\[]\s*(mm|m|in)\b|\b(mm|m|in)\s*/\s*cyc", re.IGNORECASE)


class Measured(Table):
    """Measured rates at one load ratio or several, from a file or from `points`."""

    file: str | None = None
    #: Rows of ratio, dK and da/dN.
    points: tuple[tuple[float, float, float], ...] | None = None
    #: Of da/dN, where the file does not state it.
    unit: Literal["mm", "m", "in"] | None = None
    #: Of a file that names none.
    ratio: float | None = Field(default=None, lt=1)

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.file is None) == (self.points is None):
            raise ValueError("give either a file of rates, or points = [[ratio, dK, da/dN], ...].")
        return self

    def build(self, material: Material, folder: Path) -> Rates:
        path = locate(self.file, folder) if self.file else None
        with blaming(path or "'propagation.law.points'"):
            if path:
                rows = self._matrix(path)
                rows = self._columns(path) if rows is None else rows
            else:
                rows = np.reshape(self.points or (), (-1, 3)) * [1, 1, LENGTH_UNITS[self.unit or "mm"]]
            curves = _Curves.through(rows)
        level = np.array([material.youngs_modulus / 1e4])
        usual = curves.rate(TipCycles(level, 0 * level + RATIO, 0 * level))[0]
        if not _PLAUSIBLE[0] < usual < _PLAUSIBLE[1]:
            warn(
                f"The table gives {usual:.2g} mm a cycle at dK = {level[0]:.3g} MPa sqrt(m), which is unlike "
                "a metal. Check its units, and propagation.law.unit."
            )
        return Rates(curves.rate, curves.threshold, covers=curves.covers)

    def _matrix(self, path: Path) -> Floats | None:
        """A row of ratios, and then rows of a rate and its dK at each; None for any other layout."""
        data = read_bytes(path)
        text = "" if data.startswith((b"PK", b"\xd0\xcf")) else decode(data, path)
        lines = [line.partition("#")[0].replace(",", " ").replace(";", " ") for line in text.splitlines()]
        try:
            ratios, *rows = ([float(word) for word in line.split()] for line in lines if line.strip())
        except ValueError:
            return None
        if len(rows) < 2 or len(rows[0]) != len(ratios) + 1 or max(ratios) >= 1:
            return None
        if any(len(row) != len(rows[0]) for row in rows):
            raise InputError(f"each row needs a rate, and then a dK for each of the {len(ratios)} ratios.")
        stated = _STATED_UNIT.search(text)
        unit = self.unit or (stated and (stated[1] or stated[2]).lower())
        if not unit:
            raise InputError(
                'the unit of da/dN is not stated. Set propagation.law.unit to "m", "mm" or "in".'
            )
        if re.search(r"ksi|mm\s*\^?\s*(0\.5|1\.5)|sqrt\s*\(?mm", text, re.IGNORECASE):
            raise InputError("in this layout dK must be in MPa sqrt(m). Convert it.")
        scale = LENGTH_UNITS[unit]
        return np.array(
            [(R, dK, scale * row[0]) for row in rows for R, dK in zip(ratios, row[1:], strict=True)]
        )

    def _columns(self, path: Path) -> Floats:
        table = read_table(path)
        ranges, rates = table.pick(headings.INTENSITY, headings.RATE)
        column = table.find(headings.RATIO, [k for k in table.numeric_columns() if k not in (ranges, rates)])
        if column is None and self.ratio is None:
            note(f"{path.name} names no load ratio, so its rates are taken as those at R = {RATIO}.")
        ratios = table.numbers(column) if column is not None else RATIO if self.ratio is None else self.ratio
        scale = 1 if table.headings[rates].unit else LENGTH_UNITS[self.unit or "mm"]
        values = table.numbers(ranges, headings.INTENSITY), scale * table.numbers(rates, headings.RATE)
        return np.column_stack(np.broadcast_arrays(ratios, *values))


@dataclass(frozen=True)
class _Curves:
    """The logarithms of dK (ratios, levels) at common `levels` of the rate, and of each curve's ends."""

    ratios: Floats
    levels: Floats
    ranges: Floats
    ends: Floats

    @classmethod
    def through(cls, rows: Floats) -> Self:
        from scipy.optimize import isotonic_regression

        if not len(rows) or not np.isfinite(rows).all() or (rows[:, 1:] <= 0).any() or rows[:, 0].max() >= 1:
            raise InputError("every dK and rate must be above zero, and every ratio below 1.")
        ratios, levels = np.unique(rows[:, 0]), np.unique(np.log(rows[:, 2]))
        if len(levels) > _MOST_LEVELS:
            levels = np.linspace(levels[0], levels[-1], _MOST_LEVELS)
        ranges, ends = [], []
        for ratio in ratios:
            x, y = np.log(rows[rows[:, 0] == ratio, 1:]).T
            order = np.lexsort([-y, x])
            # Points that scatter against the trend are pooled, so that the rate rises with dK.
            pools = isotonic_regression(y[order])
            x, y = (np.add.reduceat(v[order], pools.blocks[:-1]) / pools.weights for v in (x, y))
            if len(x) < 2:
                raise InputError(f"at R = {ratio:g} the rate must rise with dK, over two points or more.")
            ranges.append(extended(levels, y, x))
            ends.append(x[[0, -1]])
        return cls(ratios, levels, np.array(ranges), np.array(ends))

    def _at(self, values: Floats, ratio: Floats) -> Floats:
        """Logarithms of dK (ratios, n) to (cycles, n). Beyond the table's ratios, Newman's closure serves."""
        place = np.interp(ratio, self.ratios, np.arange(len(self.ratios)))
        below = np.floor(place).astype(int)
        share, above = (place - below)[:, None], np.minimum(below + 1, len(values) - 1)
        shift = np.log(open_share(np.clip(ratio, *self.ratios[[0, -1]])) / open_share(ratio))
        return values[below] * (1 - share) + values[above] * share + shift[:, None]

    def rate(self, cycles: TipCycles) -> Floats:
        curves, rows = self._at(self.ranges, cycles.ratio), np.arange(len(cycles.range))
        x = np.log(
            cycles.range * open_share(cycles.ratio, yielding=cycles.yielding) / open_share(cycles.ratio)
        )
        k = np.clip((curves <= x[:, None]).sum(axis=1) - 1, 0, len(self.levels) - 2)
        share = (x - curves[rows, k]) / (curves[rows, k + 1] - curves[rows, k])
        return np.exp(np.minimum(self.levels[k] + share * np.diff(self.levels)[k], 10))

    def threshold(self, ratio: Floats) -> Floats:
        """A table that starts above a threshold's rate of 1e-7 mm a cycle is followed down to that."""
        least = min(self.levels[0], np.log(1e-7))
        lowest = [extended(np.array([least]), self.levels, curve) for curve in self.ranges]
        return np.exp(self._at(np.array(lowest), ratio)[:, 0]) * (1 - 1e-9)

    def covers(self, cycles: TipCycles) -> Any:
        low, high = np.exp(self._at(self.ends, cycles.ratio)).T
        return (0.95 * low <= cycles.range) & (cycles.range <= 1.05 * high)
