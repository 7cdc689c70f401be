"""A case's keys and a result's numbers, in words and with units."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from fe_fatigue.analysis.result import Result
from fe_fatigue.channels import NOMINAL_CHANNELS
from fe_fatigue.fatigue.welds import NotchStress
from fe_fatigue.io.case import Case
from fe_fatigue.io.settings.load import Channel, OwnChannel
from fe_fatigue.io.write import format_number
from fe_fatigue.tensors import Floats

#: Each criterion's name, and its parameter's with the unit.
_CRITERIA = {
    "generalised-swt": ("generalised SWT", "generalised SWT, MPa"),
    "swt": ("SWT", "SWT, MPa"),
    "strain-range": ("strain range", "strain range"),
    "fatemi-socie": ("Fatemi-Socie", "Fatemi-Socie strain"),
    "brown-miller": ("Brown-Miller", "Brown-Miller strain"),
    "findley": ("Findley", "Findley stress, MPa"),
    "notch-stress": ("effective notch stress", "notch stress range, MPa"),
}
_KEYS_BY_UNIT = {
    " mm": "width thickness length diameter net_diameter radius depth attachment leg unfused crack_length "
    "size at distance final_length initial_length increment process_zone step",
    " MPa": "youngs_modulus yield_strength tensile_strength strength_coefficient fatigue_limit fat "
    "fatigue_limit_range residual_stress",
    " MPa\N{SQUARE ROOT}m": "toughness threshold",
    "\N{DEGREE SIGN}": "angle",
    " \N{MICRO SIGN}m (Rz)": "roughness",
    " HB": "hardness",
    " cycles": "runout life target",
}
_UNITS = {key: unit for unit, keys in _KEYS_BY_UNIT.items() for key in keys.split()}
_NAMES = {
    "youngs_modulus": "Young's modulus",
    "poisson_ratio": "Poisson's ratio",
    "runout": "run-out beyond",
    "fat": "FAT",
    "loaded": "loaded on",
    "model": "plasticity model",
    "region": "only in the set",
    "refine": "refined at its hot spots:",
}
_ACTION_UNITS = {"traction": "MPa", "force": "N", "bearing": "N", "displacement": "mm", "moment": "N mm"}
#: A longer list is cut short.
_LISTED = 10


def criterion_name(criterion: str) -> str:
    return _CRITERIA.get(criterion, (criterion,))[0]


def parameter_name(case: Case) -> str:
    return _CRITERIA.get(case.initiation.criterion, ("", "damage parameter"))[1]


def percent(share: float, decimals: int = 0) -> str:
    return f"{100 * share:.{decimals}f} %"


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


@dataclass(frozen=True)
class Lives:
    """Says lives in a result's leading unit: blocks under a history, and otherwise cycles."""

    unit: str
    #: The cycles in one unit, and the longest life in cycles.
    per: float
    runout: float
    #: What ends a life at a spot, as words to follow it.
    until: str

    @classmethod
    def of(cls, result: Result) -> Self:
        first = result.initiation or result.propagation
        per_block = first.cycles_per_block if first and not result.case.load.is_wave else None
        until = "" if isinstance(result.case.criterion, NotchStress) else " to a crack"
        return cls("blocks" if per_block else "cycles", per_block or 1, result.case.initiation.runout, until)

    def number(self, cycles: float) -> str:
        return format_number(cycles / self.per if cycles <= self.runout else None)

    def __call__(self, cycles: float) -> str:
        return f"{self.number(cycles)} {self.unit}" if cycles <= self.runout else "a run-out"


def _value(value: Any, unit: str = "") -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return f"{value:,.7g}{unit}"
    if isinstance(value, Mapping):
        return f"({listed(value)})"
    if isinstance(value, list | tuple):
        more = f", ... {len(value):,} in all" * (len(value) > _LISTED)
        numbers = all(isinstance(item, int | float) for item in value)
        items = ", ".join(f"{item:.7g}" if numbers else _value(item) for item in value[:_LISTED])
        return f"({items}{more}){unit}" if numbers else items + more
    return str(value)


def key_name(key: str) -> str:
    return _NAMES.get(key, key.replace("_", " "))


def listed(keys: Mapping[str, Any]) -> str:
    """Keys and values as a phrase, such as `width 50 mm; thickness 6 mm`."""
    return "; ".join(
        f"{key_name(key)} {_value(value, _UNITS.get(key, ''))}"
        for key, value in keys.items()
        if value not in (None, "", {}, [], ())
    )


def selection_in_words(keys: Mapping[str, Any]) -> str:
    said = []
    for key, place in keys.items():
        if key == "face_at":
            said.append(f"the face nearest to {_value(place, ' mm')}")
        elif isinstance(place, str):
            said.append(f"where {key} is {'least' if place == 'min' else 'greatest'}")
        elif isinstance(place, list | tuple):
            said.append(f"where {key} is from {_value(min(place))} to {_value(max(place), ' mm')}")
        else:
            said.append(f"where {key} is {_value(place, ' mm')}")
    return ", and ".join(said)


def held(directions: str) -> str:
    return "frictionless support" if directions == "normal" else f"held in {', '.join(directions)}"


def load_action(case: Case, name: str) -> tuple[str, str]:
    """What one unit of a load is, and the unit that its values have."""
    own = case.load.defined.get(name)
    if own is not None:
        on = f" on {own.set}" if own.set else ""
        through = f" through {_value(own.at, ' mm')}" if own.at else ""
        return " and ".join(_action(own, key) for key in own.actions) + through + on, ""
    if name not in NOMINAL_CHANNELS or getattr(case.specimen, "cases", None):
        return "the file's load case", ""
    if getattr(case.specimen, "control", None) == "strain":
        return "strain", ""
    return "nominal stress", " MPa"


def _action(channel: OwnChannel, key: str) -> str:
    value, unit = getattr(channel, key), _ACTION_UNITS.get(key) or channel.unit_size[0]
    return f"{'pin force' if key == 'bearing' else key} {_value(value, f' {unit}')}"


def load_values(channel: Channel, unit: str) -> str:
    if channel.history is None:
        assert channel.max is not None and channel.ratio is not None
        if channel.ratio == 1:
            return f"steady at {_value(channel.max, unit)}"
        lag = f", lagging by {channel.phase:g}\N{DEGREE SIGN}" if channel.phase else ""
        least = _value(channel.max * channel.ratio + 0.0)
        return f"from {least} to {_value(channel.max, unit)} (R = {channel.ratio:g}){lag}"
    column = "" if channel.column is None else f", column {channel.column},"
    return f"the history {_value(channel.history)}{column} times {_value(channel.scale, unit)}"


def load_in_words(case: Case, name: str, channel: Channel) -> str:
    action, unit = load_action(case, name)
    if not channel.has_values:
        return action
    values = load_values(channel, unit)
    return f"{action}, {values}" if unit or action == "strain" else f"{action}, times a factor: {values}"


def load_span(case: Case, name: str, values: Floats) -> str:
    """The least and greatest of a load's `values`, short enough for a label."""
    own, unit = case.load.defined.get(name), load_action(case, name)[1]
    if own is not None and len(own.actions) == 1:
        given = getattr(own, key := own.actions[0])
        values = values * np.linalg.norm(list(given.values()) if isinstance(given, Mapping) else given)
        unit = f" {_ACTION_UNITS.get(key) or own.unit_size[0]}"
    ends = dict.fromkeys(format_number(float(end) + 0.0) for end in (values.min(), values.max()))
    return " to ".join(ends) + unit
