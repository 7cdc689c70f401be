"""One field of a frame as a tensor at the nodes: in our order, global axes and MPa."""

import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from fe_fatigue.errors import InputError, blaming, note, warn
from fe_fatigue.formats.results.contents import Field, Shear
from fe_fatigue.formats.results.naming import CYLINDRICAL, components_of, unit_in
from fe_fatigue.formats.results.nodal import cylindrical_axes, rotated
from fe_fatigue.formats.tables.units import UNITS
from fe_fatigue.specimens.outside.steps import Place
from fe_fatigue.tensors import COMPONENTS, Floats

MATRIX = ("xx", "xy", "xz", "xy", "yy", "yz", "xz", "yz", "zz")
#: What else may stand in a unit's place: a word for none, a component, or Abaqus's rule for averaging.
_NO_UNIT = r"-?|inconnu|unknown|sansunites|mm/mm|m/m|in/in|[xyz123]{1,2}|.*(avg|aver).*"
#: In a section of revolution x is radial, y axial and z circumferential.
_IN_SECTION = {"rr": "xx", "zz": "yy", "tt": "zz", "rz": "xy", "tz": "yz", "rt": "xz"}
#: The two halves of a full tensor may differ by this share of its greatest value.
_SYMMETRY = 0.02


def stated_unit(name: str, field: Field) -> str:
    unit = unit_in(f"[{field.unit}]") or unit_in(name)
    return "" if re.fullmatch(_NO_UNIT, unit) else unit


def is_cylindrical(field: Field) -> bool:
    return "rr" in (components_of(field.components) or ())


def settled(what: str, ours: float | None, theirs: float | None, unit: str, place: Place) -> float:
    """The case's unit if it has one, else the file's, else the default."""
    if theirs is not None and ours is None and not np.isclose(theirs, 1):
        note(
            f"{place.path.name} states a unit of {what} of {theirs:.6g} {unit}. specimen.units overrides it."
        )
    elif theirs is not None and ours is not None and not np.isclose(ours, theirs, rtol=1e-4, atol=0):
        note(
            f"specimen.units overrides the unit of {what} that {place.path.name} states, {theirs:.6g} {unit}."
        )
    elif theirs is None and ours is None and place.path.suffix.lower() in (".rst", ".vmap", ".med", ".rmed"):
        note(
            f"{place.path.name} states no unit of {what}, so it is taken as {unit}. Else set specimen.units."
        )
    return ours or theirs or 1.0


@dataclass(frozen=True)
class Reading:
    """What a case says of how to read its fields. `unit` is that of stress in MPa, if it gives one."""

    order: tuple[str, ...] | None = None
    axis: Literal["x", "y", "z"] | None = None
    unit: float | None = None
    shear: Shear = "tensor"

    def stress(self, place: Place, name: str) -> Floats:
        field = place.fields[name]
        unit = stated_unit(name, field)
        if unit and unit not in UNITS["stress"] and self.unit is None:
            doubt = f"'{name}' is in '{unit}', which is no stress that we know. Set specimen.units."
            if field.unit:
                raise InputError(f"{place.path}: {doubt}")
            if "/" in unit:  # other words in a name's brackets are remarks
                warn(doubt)
        scale = settled("stress", self.unit, UNITS["stress"].get(unit, place.file.stress_unit), "MPa", place)
        return scale * self._tensor(place, name, is_stress=True)

    def strain(self, place: Place, name: str, stress: str) -> Floats:
        """Components without names are in the order of those of the field `stress`."""
        field, theirs = place.fields[name], place.frame.fields.get(stress)
        named = components_of(theirs.components) if theirs and self.order is None else None
        if named and "rr" not in named and len(named) == len(field.components) and not any(field.components):
            note(f"'{name}' does not name its components, so they take the order of '{stress}'.")
            return replace(self, order=tuple(named)).strain(place, name, stress)
        engineering = self.shear == "engineering" or field.shear == "engineering"
        if engineering and field.shear == "tensor":
            warn(f"'{name}' holds tensor shear strains, which specimen.shear halves. Remove that key.")
        return UNITS["strain"].get(stated_unit(name, field), 1) * self._tensor(place, name, 1 + engineering)

    def components(self, place: Place, name: str) -> list[str]:
        """Our name for each column of a field; an empty one for a column that is no component."""
        field, order = place.fields[name], self.order
        width, named = len(field.components), components_of(field.components)
        is_array = place.frame.fields.get(name) is field
        if named and is_array and order and len(order) == width and list(order) != named:
            warn(
                f"specimen.order overrides the file's own names for the components of '{name}' "
                f"({' '.join(field.components)}). Remove it, unless those are wrong."
            )
        elif named:
            if place.file.mesh.dimension == 3 and (lacking := set(_whole(named)) - set(named)):
                raise InputError(f"'{name}' lacks {', '.join(sorted(lacking))}. Write all six components.")
            return named
        if width == 9 and len(order or ()) != 9:
            return list(MATRIX)
        if order is None and (width != 6 or place.file.unordered or "?" in field.components):
            raise InputError(
                f"'{name}' has {width} components in an order that the file does not fix. "
                'Name a tensor field, and give specimen.order, such as "xx yy zz xy yz xz".'
            )
        if len(order or COMPONENTS) != width:
            raise InputError(f"'{name}' has {width} components, and specimen.order names {len(order or ())}.")
        if order is None:
            note(
                f"'{name}' does not name its components, so they are taken in VTK's order, xx yy zz xy yz xz."
            )
        return list(order or COMPONENTS)

    def in_section(self, place: Place, name: str) -> bool:
        """Whether a field's components are those of a section of revolution, and not of a disc."""
        named = components_of(place.fields[name].components) or []
        return place.file.mesh.dimension == 2 and "rz" in named and self.axis != "z"

    def _tensor(self, place: Place, name: str, shear: float = 1, *, is_stress: bool = False) -> Floats:
        field, mesh = place.fields[name], place.file.mesh
        with blaming(place.path):
            components = self.components(place, name)
            values = field.to_nodes(field.read())
            if field.location == "cells" and is_stress:
                warn(f"'{name}' is given for cells. Its mean round a node understates the peak at a surface.")
            elif field.location != "nodes" and is_stress:
                how = "extrapolated to" if field.location == "integration points" else "averaged at"
                note(f"'{name}' is given at {field.location}, and is {how} the nodes.")
            turn = "rr" in components and not self.in_section(place, name)
            if "rr" in components:
                names = dict(zip(CYLINDRICAL, COMPONENTS, strict=True)) if turn else _IN_SECTION
                components = [names.get(component, "") for component in components]
            if "zz" not in components and self.order is None and is_stress:
                note(f"'{name}' has no zz component, so the part is taken to be in plane stress.")
            tensor = _symmetric(np.where(np.isfinite(values), values, np.nan), components, name)
            tensor[:, 3:] /= shear
            if turn and self.axis is None and mesh.dimension == 3:
                raise InputError(
                    f"'{name}' has cylindrical components. Name their axis, which must pass through the "
                    'origin, as in specimen.axis = "z".'
                )
            if turn or (self.axis and not is_cylindrical(field)):
                return rotated(
                    tensor, cylindrical_axes(mesh.points, np.eye(3)["xyz".index(self.axis or "z")])
                )
            return tensor


def _whole(components: list[str]) -> tuple[str, ...]:
    return CYLINDRICAL if "rr" in components else COMPONENTS


def _symmetric(values: Floats, components: list[str], name: str) -> Floats:
    """(nodes, 6), with the mean of any component that is given twice."""
    tensor, top = np.zeros((len(values), 6)), np.nan_to_num(np.abs(values)).max()
    for k, component in enumerate(COMPONENTS):
        if columns := [at for at, own in enumerate(components) if own == component]:
            tensor[:, k] = values[:, columns].mean(axis=1)
            if np.nan_to_num(np.ptp(values[:, columns], axis=1)).max() > _SYMMETRY * top:
                warn(f"'{name}' is not symmetric, as a true stress or strain is. Its symmetric part is used.")
    return tensor
