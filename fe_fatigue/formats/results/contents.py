"""What every reader of results gives: a mesh, and frames of fields as the file holds them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from fe_fatigue.mesh import Mesh
from fe_fatigue.tensors import Floats, Ints

Location = Literal["nodes", "element nodes", "integration points", "cells"]
Shear = Literal["tensor", "engineering"]
#: Only a `load` frame is a state that the part passes through.
Kind = Literal["load", "mode", "buckling", "harmonic", "spectrum"]
#: Two files hold one mesh if no node moves by more than this share of its size: some are saved deformed.
MOST_MOVEMENT = 0.05


@dataclass(frozen=True)
class Field:
    """One quantity in one frame. It is read only when asked for, as most of a file is never needed."""

    #: The file's own values (rows, components), a row for each node, element node, point or cell.
    read: Callable[[], Floats]
    #: Those rows to (the mesh's nodes, components), with NaN where there is no value.
    to_nodes: Callable[[Floats], Floats]
    #: The file's name for each component, or an empty one.
    components: tuple[str, ...]
    location: Location = "nodes"
    #: What the file states of the unit, and of the shear components if it is a strain.
    unit: str = ""
    shear: Shear | None = None


@dataclass(frozen=True)
class Frame:
    """One saved state. The frames that share a `step` are its increments, or its modes."""

    fields: dict[str, Field]
    #: The solver's own number of the step; None where the format has only frames.
    step: int | None = None
    kind: Kind = "load"
    time: float | None = None
    name: str = ""


@dataclass(frozen=True)
class Frames:
    """A result file. Its mesh is in the file's unit of length."""

    mesh: Mesh
    frames: list[Frame]
    #: The file's own number of each node of the mesh.
    labels: Ints
    #: The unit of length in mm and of stress in MPa, where the file states them for all its fields.
    length_unit: float | None = None
    stress_unit: float | None = None
    axisymmetric: bool = False
    #: The format fixes no order for components without names.
    unordered: bool = False
    #: The file's nodes that have no values, and belong to no cell.
    blank: int = 0
    #: Young's modulus of each of the solver's materials, in the file's unit of stress.
    moduli: tuple[float, ...] = ()
