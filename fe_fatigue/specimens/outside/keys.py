"""The keys of `kind = "results"`."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator, model_validator

from fe_fatigue.formats.results.contents import Shear
from fe_fatigue.schema import Table
from fe_fatigue.specimens.outside.steps import Counting
from fe_fatigue.specimens.units import Units, known_unit
from fe_fatigue.tensors import COMPONENTS

Step = Annotated[int, Field(ge=1)]
_ORDERS = {
    "vtk": COMPONENTS,
    "ansys": COMPONENTS,
    "abaqus": "xx yy zz xy xz yz",
    "voigt": "xx yy zz yz xz xy",
    "xdmf": "xx xy xz yy yz zz",
}
#: Stored cases of these formats have always spelt out mm and MPa, so there those two are no statement.
SPELT_OUT = (".vtu", ".vtk", ".pvd", ".xdmf", ".xmf", ".frd")


class ResultUnits(Table):
    """A unit that is left out is the file's own, or else mm or MPa."""

    length: str | None = None
    stress: str | None = None

    _is_known = field_validator("length", "stress")(known_unit)


class UnitCase(Table):
    """Where the stress of one load channel is, and the value that the channel had there."""

    file: str | None = None
    stress: str | None = None
    step: Step | None = None
    increment: Step | None = None
    load: float = 1


class ResultKeys(Table):
    file: str | Annotated[tuple[str, ...], Field(min_length=1)]
    mesh: str | None = None
    stress: str = "stress"
    strain: str | None = None
    elastic: bool | None = None
    order: tuple[str, ...] | None = None
    axis: Literal["x", "y", "z"] | None = None
    shear: Shear = "tensor"
    units: ResultUnits = ResultUnits()
    steps: Annotated[tuple[Step, ...], Field(min_length=1)] | None = None
    count: Counting | None = None
    cases: dict[str, UnitCase] = Field(default_factory=dict)
    symmetry: dict[Literal["x", "y", "z"], float] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _spell_out_units(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and isinstance(units := keys.get("units", {}), dict):
            files = keys.get("file")
            first = files[0] if isinstance(files, list | tuple) and files else files
            if str(first).lower().endswith(SPELT_OUT):
                return keys | {"units": Units().model_dump() | units}
        return keys

    @field_validator("order", mode="before")
    @classmethod
    def _as_components(cls, order: Any) -> Any:
        order = _ORDERS.get(order.lower(), order) if isinstance(order, str) else order
        words = order.replace(",", " ").split() if isinstance(order, str) else order
        if not isinstance(words, list | tuple):
            return order
        names = [
            "".join(sorted(str(word).lower().lstrip("se").translate(str.maketrans("123", "xyz"))))
            for word in words
        ]
        # A full matrix has each shear component twice.
        twice = len(names) in (4, 9) and len(set(names)) == {4: 3, 9: 6}[len(names)]
        if not set(names) <= set(COMPONENTS) or any(
            names.count(name) > 1 + (twice and name[0] != name[1]) for name in names
        ):
            raise ValueError(
                f"name each component once, from {' '.join(COMPONENTS)}; or one of {', '.join(_ORDERS)}."
            )
        return names
