"""Column headings: what they name, and in which unit."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

from fe_fatigue.errors import InputError
from fe_fatigue.formats.tables.units import (
    DIMENSION_OF,
    NO_UNIT,
    ODD_SCALE,
    UNITS,
    plain,
    squash,
    take_scale,
)
from fe_fatigue.formats.tables.vocabulary import DIMENSIONS, dimension_of, terms_of

__all__ = ["Heading", "Quantity", "is_unit"]

_LONGEST = 200
_BRACKET = re.compile(r"[\[({]((?:[^\[\](){}]|\([^()]*\))*)[\])}]")
_TOKEN = re.compile(r"[^\s_,/:;]+")
#: These are also words or symbols. Out of brackets they are units only after a name of their kind.
_DOUBTFUL = {"n", "m", "in", "s", "h", "g", "v", "min", "pa", "us", "mn", "nm", "dan", "bar", "mil", "kg"}
_NAMED_BY = {
    "force": ("force", "load"),
    "length": ("length", "displacement", "rate", None),
    "stress": ("stress", "modulus", "load"),
}
#: In brackets these say more of the name, and are no unit.
_QUALIFIERS = {
    *DIMENSIONS,
    "amplitude",
    "range",
    "max",
    "min",
    "mean",
    "shear",
    "plastic",
    "elastic",
    "total",
}
_QUALIFIERS |= {"failure", "initiation", "nominal", "net", "gross", "true", "axial", "half", "to", "a", "2a"}
_REMARK = re.compile(
    r"(?:\b(?:ga[u]?ge|sensor|channel|ch|point|node|element|specimen|hot|spot|notch|root|local|left|right|front"
    r"|rear|top|bottom|measured|calculated|filtered|raw|normali[sz]ed|relative|stable|stabili[sz]ed|half|mid"
    r"|life|engineering|bending|[a-d])(?![a-z])[\s\d#.,_-]{0,12})+"
)


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text)


def _take_unit(name: str, *, bracketed: bool = False) -> tuple[str, str]:
    """A name without the longest unit in it, and that unit. The `mm` of `cycles to 2 mm` is not one."""
    spans = [match.span() for match in _TOKEN.finditer(name)]
    for count in range(min(len(spans), 4), 0, -1):
        for first in range(len(spans) - count, -1, -1):
            start, end = spans[first][0], spans[first + count - 1][1]
            before, text, after = name[:start], name[start:end], name[end:]
            unit = next((u for u in (squash(text), squash(text.replace("_", "/"))) if u in DIMENSION_OF), "")
            kind = DIMENSION_OF.get(unit)
            if (
                not unit
                or kind == "cycles"
                or (count > 1 and len(unit) < 4 and unit not in ("nm", "nmm", "knm"))
            ):
                continue
            if kind in ("length", "strain") and re.search(
                r"\b(to|at|until)[\s_]+(a )?[\d.,]+[\s_]*$", before
            ):
                continue
            if unit in _DOUBTFUL and not bracketed:
                named = dimension_of(terms_of(_words(before)))
                if _words(after) or not _words(before) or named not in _NAMED_BY.get(kind or "", (kind,)):
                    continue
                if unit == "m" and re.fullmatch(r"[nr][\s_]*", before):
                    continue
            return f"{re.sub(r'[ _]in[ _]$', ' ', before)} {after}", unit
    return name, ""


def _read_bracket(inside: str) -> tuple[str, str, bool]:
    """The words and the unit in a pair of brackets, and whether we understand it."""
    whole = squash(inside)
    if whole in NO_UNIT or (whole in DIMENSION_OF and whole != "min"):
        return inside if DIMENSION_OF.get(whole) == "cycles" else "", "" if whole in NO_UNIT else whole, True
    if re.search(
        r"[=<>@]|\b(at|to|limit) \d|^\s*[\d.]+\s*(mm|%|hz|\u00b0c)", inside
    ):  # a condition, as (R = 0.1)
        return "", "", True
    if _QUALIFIERS.issuperset(terms_of(_words(inside))):
        return inside, "", True
    rest, unit = _take_unit(inside, bracketed=True)
    if unit and "/" not in rest and _QUALIFIERS.issuperset(set(terms_of(_words(rest))) - {"in"}):
        return rest, unit, True
    return ("", "", True) if _REMARK.fullmatch(inside) else ("", whole, False)


def is_unit(cell: str) -> bool:
    name, factor = take_scale(plain(cell[:_LONGEST]))
    unit = squash(name)
    return unit in DIMENSION_OF or unit in NO_UNIT or factor != 1 or cell[0] + cell[-1] in ("[]", "()")


@dataclass(frozen=True)
class Heading:
    text: str
    words: tuple[str, ...]
    unit: str
    #: The scale that it states, as 1000 for `kilocycles` or `N x 10^3`.
    factor: float = 1

    @classmethod
    def read(cls, text: str, unit: str = "") -> Self:
        """A unit or a scale may stand anywhere: `Stress S [MPa]`, `a_mm`, `stress ksi amplitude`, `N x 1000`.

        `unit` is the cell of a row of units.
        """
        below = unit if unit[:1] + unit[-1:] in ("", "[]", "()") else f"[{unit}]"
        name, factor = take_scale(plain(f"{text[:_LONGEST]} {below[:_LONGEST]}"))
        name = re.sub(r"sqrt\s?\((m|mm|in)\)", r"sqrt\1", re.sub(r"\^[({]([\d./]+)[)}]", r"\1", name))
        name = re.sub(r"\b(?:peak|pk|p).?(?:to.)?(?:peak|pk|p|valley)\b", "range", name)
        name = re.sub(r"double(.*)amplitude", r"\1 range", name)
        name = re.sub(
            r"\b2\s?[*\u00b7x]?\s?(?=nf?(?![a-z]))", "2", re.sub(r"half.?cycles", "reversals", name)
        )
        brackets = [_read_bracket(inside) for inside in _BRACKET.findall(name)]
        name, outside = _take_unit(_BRACKET.sub(" ", name))
        words = _words(" ".join([name, *(rest for rest, _, _ in brackets)]))
        stated = [unit for _, unit, known in brackets if known and unit] + [outside] * bool(outside)
        stated += [squash(odd) for odd in ODD_SCALE.findall(name)]  # as an unknown unit, it is refused
        units = list(dict.fromkeys(stated or [unit for _, unit, _ in brackets if unit]))
        return cls(text, tuple(words), " and ".join(units), factor)

    @cached_property
    def terms(self) -> tuple[str, ...]:
        return tuple(terms_of(self.words))

    @cached_property
    def named(self) -> str | None:
        """The dimension that its words name."""
        if self.words == ("e",) and DIMENSION_OF.get(self.unit) == "stress":
            return "modulus"
        return dimension_of(self.terms)

    @cached_property
    def dimension(self) -> str | None:
        """What it holds, by its unit or else by its words. A `load` may be a stress or a force."""
        named, by_unit = self.named, DIMENSION_OF.get(self.unit)
        if (named, self.unit) in (
            ("cycles", "n"),
            ("cycles", "m"),
            ("stress", "s"),
        ):  # Cycles (N), Stress (S)
            return named
        if (named, by_unit) in (("modulus", "stress"), ("rate", "length"), ("displacement", "length")):
            return named
        if self.unit == "nm" and named in ("length", "rate"):
            return named
        return named if by_unit is None or (self.unit == "%" and named is not None) else by_unit

    @cached_property
    def measure(self) -> str | None:
        """Which of a cycle's values it holds: amplitude, range, max, min or mean."""
        if "amplitude" in self.terms and re.match(r"\s*2\s?[*x\u00b7]?\s?[^\W\d]", self.text):
            return "range"
        if "range" in self.terms:
            halved = re.search(r"/\s?2(?![\d.])|half|semi|0\.5\s?[*x]|\u00bd", self.text.lower())
            return "amplitude" if halved or "amplitude" in self.terms else "range"
        return next((term for term in ("amplitude", "max", "min", "mean") if term in self.terms), None)

    @property
    def multiplier(self) -> float:
        """`strain x 10^3` and `strain x 10^-3` both head thousandths, as no strain is in the thousands."""
        if self.dimension in ("strain", "rate") and UNITS[self.dimension].get(self.unit, 1) >= 1:
            return min(self.factor, 1 / self.factor)
        is_count = self.dimension == "cycles" or self.words == ("n",)
        return max(self.factor, 1 / self.factor) if is_count else self.factor


@dataclass(frozen=True)
class Quantity:
    """Something that a column may hold, which the user names by its `role`.

    A heading names it by its `dimension`, or less surely by a `weak` term. It must have the terms of `needs`
    and none of `foreign`, and those of `prefers`, best first, decide between columns.
    """

    name: str
    role: str
    dimension: str | None = None
    weak: tuple[str, ...] = ()
    needs: tuple[str, ...] = ()
    foreign: tuple[str, ...] = ()
    prefers: tuple[str, ...] = ()
    more_units: dict[str, float] = field(default_factory=dict)

    @property
    def units(self) -> dict[str, float]:
        return UNITS.get(self.dimension or "", {}) | self.more_units

    def score(self, heading: Heading) -> int:
        terms = {*heading.terms, heading.measure}
        if not terms.issuperset(self.needs) or terms.intersection(self.foreign):
            return 0
        weak = next((term for term in heading.terms if term in self.weak), None)
        if weak and len(weak) < 3 and heading.terms[0] not in (weak, "log"):
            weak = None
        if self.dimension is not None and heading.dimension == self.dimension:
            sure = 3 if weak or heading.named == self.dimension else 2
        elif weak and (heading.dimension in (None, weak) or heading.unit in self.more_units):
            sure = 1 if weak == "load" else 2
        else:
            return 0
        liked = next((len(self.prefers) - k for k, term in enumerate(self.prefers) if term in terms), 0)
        bare = len(heading.terms) == 1 and heading.terms[0] in (self.dimension, *self.weak)
        return 1 if "log" in terms else 100 * sure + 10 * liked + bare - 5 * ("runout" in terms)

    def scale(self, heading: Heading, source: object) -> float:
        """From the column's numbers to our units."""
        if "log" in heading.terms:
            raise InputError(f"{source}: '{heading.text}' holds logarithms. Give the {self.name} itself.")
        units, unit = self.units, heading.unit
        is_symbol = (self.dimension, unit) in (("cycles", "n"), ("stress", "s"))
        if unit and unit not in units and not is_symbol:
            known = ", ".join(list(units)[:8]) or "no unit"
            other = f", a unit of {DIMENSION_OF[unit]}" if unit in DIMENSION_OF else ""
            raise InputError(
                f"{source}: '{heading.text}' gives the {self.name} in '{unit}'{other}. Use {known}."
            )
        size = units.get(unit, 1)
        if self.dimension == "cycles" and size != 0.5 and {"reversals", "2n", "2nf"} & set(heading.words):
            size /= 2
        return size * heading.multiplier


_NOT_AMPLITUDES = ("mean", "min", "strength", "plastic", "elastic")
_MEASURES = ("amplitude", "range", "max")
STRESS = Quantity(
    "stress", "stress", "stress", ("load", *_MEASURES), foreign=(*_NOT_AMPLITUDES, "shear"), prefers=_MEASURES
)
SHEAR = Quantity("shear stress", "torsion", "stress", ("shear",), ("shear",), _NOT_AMPLITUDES, _MEASURES)
STRAIN = Quantity("strain", "strain", "strain", foreign=(*_NOT_AMPLITUDES, "shear"), prefers=_MEASURES)
SHEAR_STRAIN = Quantity("shear strain", "shear_strain", "strain", (), ("shear",), _NOT_AMPLITUDES, _MEASURES)
PLASTIC_STRAIN = Quantity(
    "plastic strain", "plastic_strain", "strain", (), ("plastic",), ("shear",), _MEASURES
)
MEAN_STRESS = Quantity("mean stress", "mean", "stress", ("mean",), ("mean",), ("shear",))
MEAN_SHEAR = Quantity("mean shear stress", "torsion_mean", "stress", ("shear",), ("mean", "shear"))
MEAN_STRAIN = Quantity("mean strain", "mean_strain", "strain", (), ("mean",), ("shear",))
MEAN_SHEAR_STRAIN = Quantity("mean shear strain", "mean_shear_strain", "strain", (), ("mean", "shear"))
LEAST_STRESS = Quantity("least stress", "min", "stress", ("min",), ("min",), ("shear",))
LEAST_SHEAR = Quantity("least shear stress", "torsion_min", "stress", ("shear",), ("min", "shear"))
LEAST_STRAIN = Quantity("least strain", "min_strain", "strain", (), ("min",), ("shear",))
LEAST_SHEAR_STRAIN = Quantity("least shear strain", "min_shear_strain", "strain", (), ("min", "shear"))
MODULUS = Quantity("modulus", "modulus", "modulus", foreign=("shear",), more_units=UNITS["stress"])
CYCLES = Quantity("cycles", "cycles", "cycles", ("n",), prefers=("failure",), more_units={"k": 1e3, "m": 1e6})
LENGTH = Quantity(
    "crack length", "length", "length", ("crack", "a", "2a"), foreign=("range",), prefers=("crack", "a", "2a")
)
RATE = Quantity("growth rate", "rate", "rate", more_units=UNITS["length"])
INTENSITY = Quantity(
    "range of stress intensity", "dk", "intensity", ("k",), foreign=("max", "min"), prefers=("range",)
)
RATIO = Quantity("load ratio", "ratio", "ratio", ("r",), foreign=("poisson", "poissons", "biaxiality"))
PHASE = Quantity("phase", "phase", "angle", foreign=("rotation",))
SERIES = Quantity(
    "series",
    "series",
    None,
    ("series", "geometry", "specimen", "notch", "case"),
    prefers=("series", "geometry"),
)
MATERIAL = Quantity("material", "material", None, ("material", "alloy", "steel", "werkstoff"))
