"""What every table of fatigue tests has: loads as amplitudes, ranges or maxima, and lives."""

import re
from dataclasses import replace

import numpy as np

from fe_fatigue.errors import InputError, note, warn
from fe_fatigue.formats.tables import headings, outcomes
from fe_fatigue.formats.tables.headings import Quantity
from fe_fatigue.formats.tables.table import Columns, Source, Where, naming, table_of
from fe_fatigue.tensors import Bools, Floats

#: As roles, these name the column of load and say what it holds.
MEASURES = ("amplitude", "range", "max")
#: No test reaches this strain amplitude, or this stress in MPa.
_MOST_STRAIN, _MOST_STRESS = 0.15, 2e4
#: Tests that tie at a multiple of `_ROUND` cycles, from `_LEAST_LIMIT` up, were stopped there.
_LEAST_LIMIT, _ROUND = 1e6, 1e5
_GROUPS = re.compile(
    r"\b(series|material|alloy|werkstoff|geometry|kt|temperature|temp|surface|environment)\b"
)

#: The amplitude, mean and least value of each load.
Load = tuple[Quantity, Quantity, Quantity]
AXIAL: Load = (headings.STRESS, headings.MEAN_STRESS, headings.LEAST_STRESS)
TORSION: Load = (headings.SHEAR, headings.MEAN_SHEAR, headings.LEAST_SHEAR)
AXIAL_STRAIN: Load = (headings.STRAIN, headings.MEAN_STRAIN, headings.LEAST_STRAIN)
SHEAR_STRAIN: Load = (headings.SHEAR_STRAIN, headings.MEAN_SHEAR_STRAIN, headings.LEAST_SHEAR_STRAIN)


class Reader:
    """A table of tests, and the columns that have been read from it."""

    def __init__(
        self, source: Source, columns: Columns | None, where: Where | None, *quantities: Quantity
    ) -> None:
        """A role of `MEASURES` names the first of `quantities`."""
        roles = [
            *(q.role for q in (*quantities, headings.CYCLES, headings.RATIO)),
            *MEASURES,
            *outcomes.ROLES,
        ]
        table = table_of(source).choose(columns, where, roles)
        self.measures: dict[int, str] = {}
        for role in filter(table.chosen.__contains__, MEASURES):
            column = table.named(table.chosen[role])
            kind = table.headings[column].dimension
            first = kind if kind and any(q.role == kind for q in quantities) else quantities[0].role
            if first in table.chosen and (other := table.named(table.chosen[first])) != column:
                raise InputError(
                    f"{table.path}: {table.label(other)} and {table.label(column)} are both named as the "
                    f"{first}. Name one; the roles {', '.join(MEASURES)} name the load too."
                )
            self.measures[column] = role
            table = replace(table, chosen={**table.chosen, first: table.chosen[role]})
        self.table, self.numeric, self.used = table, table.numeric_columns(), list[int]()

    def pick(self, *quantities: Quantity) -> list[int]:
        columns = self.table.pick(*quantities, without=self.used)
        self.used += columns
        return columns

    def find(self, quantity: Quantity) -> int | None:
        column = self.table.find(quantity, [k for k in self.numeric if k not in self.used])
        self.used += [] if column is None else [column]
        return column

    def read(self, quantity: Quantity, blank: float | None = None) -> Floats | None:
        column = self.find(quantity)
        return None if column is None else self.table.numbers(column, quantity, blank=blank)

    def refuse(self, faulty: Bools, why: str) -> None:
        if faulty.any():
            raise InputError(f"{self.table.path}, line {self.table.line(int(faulty.argmax()))}: {why}")

    def measure(self, column: int) -> str | None:
        return self.measures.get(column, self.table.headings[column].measure)

    def values(self, column: int, quantity: Quantity, blank: float | None = None) -> Floats:
        """A column of loads, whose size must suit its unit."""
        table, heading = self.table, self.table.headings[column]
        if heading.dimension in ("force", "moment") and not heading.unit and quantity.dimension == "stress":
            note(f"{table.path.name}: {table.label(column)} is taken as a stress in MPa, as it was named so.")
        values = table.numbers(column, quantity, blank=blank)
        if quantity.dimension == "strain":
            self.refuse(
                np.abs(values) > _MOST_STRAIN * (2 if self.measure(column) == "range" else 1),
                f"the strain of {table.label(column)} is too large. If it is in per cent or microstrain, say "
                "so in its heading: [%] or [microstrain].",
            )
        elif (np.abs(values) > _MOST_STRESS).any():
            warn(
                f"{table.path.name}: {table.label(column)} reaches {np.nanmax(values):.3g} MPa. Check its "
                "unit."
            )
        return values

    def cycle(
        self, column: int, load: Load, ratio: Floats | None, blank: float | None = None, *, say: bool = True
    ) -> tuple[Floats, Floats | None]:
        """The amplitudes, and the means if the table or `ratio` gives them."""
        table, measure, values = self.table, self.measure(column), self.values(column, load[0], blank)
        mean, least = self.read(load[1], blank), self.read(load[2], blank)
        if measure == "max" or (measure is None and least is not None):
            if least is None and mean is None and ratio is None:
                raise InputError(
                    f"{table.path}: {table.label(column)} holds maxima, and nothing gives the ratio. Add a "
                    f"column 'ratio', or if the tests were reversed give {naming('amplitude')}."
                )
            if mean is None:
                mean = (values + (values * (-1 if ratio is None else ratio) if least is None else least)) / 2
            if say:
                note(
                    f"{table.path.name}: {table.label(column)} holds maxima, from which the amplitudes "
                    "follow."
                )
            return values - mean, mean
        if measure == "range":
            if say:
                note(
                    f"{table.path.name}: {table.label(column)} holds ranges, which are halved to amplitudes."
                )
            values = values / 2
        if mean is None and least is not None:
            mean = least + values
        elif mean is None and ratio is not None:
            self.refuse(ratio == 1, "a ratio of 1 leaves no amplitude.")
            mean = values * (1 + ratio) / (1 - ratio)
        return values, mean

    def lives(self, column: int, limit: float | None = None) -> tuple[Floats, Bools]:
        """Read last: any column not used by now may mark the run-outs."""
        table = self.table
        cycles = table.numbers(column, headings.CYCLES, marked=True)
        self.refuse(cycles <= 0, "the cycles must be above zero.")
        if len(cycles) > 3 and len(self.used) > 1 and np.isclose(cycles[-1], cycles[:-1].sum(), rtol=1e-9):
            loads = table.numbers(next(k for k in self.used if k != column), blank=np.nan)
            last = np.arange(len(cycles)) == len(cycles) - 1
            self.refuse(last & np.isclose(loads[-1], loads[:-1].sum()), "this row is a total. Delete it.")
        marked = outcomes.read_runouts(table, column, cycles, self.used, limit)
        if marked is not None:
            return cycles, marked
        longest = cycles == cycles.max()
        if longest.sum() > 1 and cycles.max() >= _LEAST_LIMIT and cycles.max() % _ROUND == 0:
            warn(
                f"{longest.sum()} tests of {table.path.name} end at exactly {cycles.max():,.0f} cycles, "
                "and are taken as run-outs. A 'runout' column, or --runout, says otherwise."
            )
            return cycles, longest
        return cycles, np.zeros(len(cycles), dtype=bool)

    def groups(self) -> list[str]:
        """A sentence for each column that sorts the tests into several kinds."""
        table, found = self.table, []
        for k, heading in enumerate(table.headings):
            if _GROUPS.search(" ".join(heading.words)) and 1 < len(
                kinds := dict.fromkeys(table.text(k))
            ) < len(table):
                found.append(
                    f"{table.label(k)} tells {len(kinds)} kinds of test apart "
                    f"({', '.join(list(kinds)[:6])}). "
                    f"Choose one with --where '{heading.text}={next(iter(kinds))}' (in a case, the key "
                    "where)."
                )
        return found


def ratios(amplitude: Floats, mean: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return (mean - amplitude) / (mean + amplitude)
