"""The units of a user's file."""

import math
from typing import Any

from pydantic import field_validator

from fe_fatigue.errors import note, warn
from fe_fatigue.formats.references import NASTRAN_SUFFIXES
from fe_fatigue.formats.tables.units import LENGTH_UNITS, STRESS_UNITS
from fe_fatigue.mesh import Mesh
from fe_fatigue.schema import Table

#: A part that is smaller or larger than these, in mm, was probably drawn in another unit.
LEAST_SIZE, _MOST_SIZE = 1, 1e5


def known_unit(unit: str | None, info: Any) -> str | None:
    """The validator of the keys `length` and `stress`."""
    known = LENGTH_UNITS if info.field_name == "length" else STRESS_UNITS
    if unit is not None and unit.lower() not in known:
        raise ValueError(f"'{unit}' is not a unit of {info.field_name}. Choose from: {', '.join(known)}.")
    return unit


class Units(Table):
    length: str = "mm"
    stress: str = "MPa"

    _is_known = field_validator("length", "stress")(known_unit)

    @property
    def millimetres(self) -> float:
        return LENGTH_UNITS[self.length.lower()]


def doubt_size(mesh: Mesh) -> None:
    if not LEAST_SIZE <= mesh.extent <= _MOST_SIZE:
        warn(
            f"The part is {mesh.extent:.3g} mm across, which is implausible. If the file is not in mm, set "
            "specimen.units."
        )


def with_default_thickness(keys: Any) -> Any:
    """A `[specimen]` table's keys, 1 mm thick unless they or a deck may say otherwise."""
    if not isinstance(keys, dict) or str(keys.get("file")).lower().endswith((".inp", *NASTRAN_SUFFIXES)):
        return keys
    return {"thickness": 1.0} | keys


def thickness_of(mesh: Mesh, given: float | None) -> float:
    """The case's thickness of a plane model, or else its file's, or else 1 mm."""
    if given is None and mesh.thickness not in (None, 1):
        note(f"The part is {mesh.thickness:g} mm thick, as the deck's section says.")
    elif given and mesh.thickness and not math.isclose(given, mesh.thickness, rel_tol=1e-6):
        note(f"specimen.thickness = {given:g} takes the place of the deck's {mesh.thickness:g} mm.")
    return given or mesh.thickness or 1.0
