"""Write a part, its model and its loads as an Abaqus or CalculiX deck."""

import re
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

import numpy as np

from fe_fatigue.elements import element
from fe_fatigue.errors import InputError, note, warn
from fe_fatigue.fem.schedule import Schedule
from fe_fatigue.fem.structure import Structure
from fe_fatigue.formats.meshes.abaqus import FAMILIES
from fe_fatigue.materials.material import Material
from fe_fatigue.part import Part
from fe_fatigue.tensors import Floats

#: A slice this share of the shortest edge thick is in plane stress.
_THIN = 0.05
UMATS = {
    "masing": "masing.f",
    "chaboche": "chaboche.f",
    "ohno-wang": "ohno_wang.f",
    "subloading": "subloading.f",
    "fatigue-ss": "subloading.f",
}


def _lines(values: Iterable[Any], width: int, ending: str = "") -> str:
    """CalculiX reads twenty characters a number."""
    words = iter([f"{value:.12g}" for value in values])
    return f"{ending}\n".join(", ".join(row) for row in iter(lambda: list(islice(words, width)), []))


def _material(material: Material, solver: str) -> list[str]:
    cards = ["*MATERIAL, NAME=METAL"]
    elastic = ["*ELASTIC", _lines([material.youngs_modulus, material.poisson_ratio], 8)]
    if material.model_name == "elastic":
        return cards + elastic
    table: Any = material.plasticity_table()
    if solver == "abaqus":
        if material.model_name not in UMATS:
            raise InputError(f"there is no UMAT for the model '{material.model_name}'.")
        constants, states = (
            [material.youngs_modulus, material.poisson_ratio, *table.constants()],
            len(material.model().initial_state()),
        )
        return [
            *cards,
            f"*USER MATERIAL, CONSTANTS={len(constants)}, UNSYMM",
            _lines(constants, 8),
            "*DEPVAR",
            str(states),
        ]
    if material.model_name != "chaboche" or table.backstresses:
        raise InputError(
            "CalculiX has isotropic hardening only, as it gets kinematic hardening wrong at small strain. "
            "Export to Abaqus, or use a model without back stresses."
        )
    plastic = np.append(0, np.geomspace(1e-4, 10, 160)) if table.voce.saturation else np.array([0, 10.0])
    stress = (
        table.yield_stress
        + table.isotropic_modulus * plastic
        - table.voce.saturation * np.expm1(-table.voce.rate * plastic)
    )
    return [*cards, *elastic, "*PLASTIC", _lines(np.column_stack([stress, plastic]).ravel(), 2)]


def _thickness(part: Part, solver: str) -> float:
    """CalculiX draws plane elements out into solids of their thickness, and a thick one is constrained."""
    if solver != "calculix" or part.analysis != "plane-stress":
        return part.thickness
    corners = (part.mesh.points[cells[:, : element(kind).corners]] for kind, cells in part.mesh.cells.items())
    edges = np.concatenate([np.linalg.norm(c - np.roll(c, 1, axis=1), axis=2).ravel() for c in corners])
    return min(part.thickness, float(f"{_THIN * edges[edges > 0].min():.1g}"))


def format_deck(
    structure: Structure,
    material: Material,
    schedule: Schedule,
    cycles: int,
    increments: int,
    watch: Sequence[str],
    solver: str,
) -> str:
    """A step for each leg of each cycle. Neither program has centre nodes, so `structure` must have none."""
    part, mesh = structure.part, structure.part.mesh
    family = {analysis: name for name, analysis in FAMILIES.items()}[part.analysis]
    if part.analysis == "axisymmetric" and (
        structure.forces[..., 2].any() or structure.prescribed[..., 2].any()
    ):
        raise InputError("a deck cannot hold the twist of an axisymmetric model. Remove load.torsion.")
    axes = mesh.dimension
    usage = (
        f"abaqus job=NAME user={UMATS.get(material.model_name, '')}".removesuffix(" user=")
        if solver == "abaqus"
        else "ccx NAME"
    )
    cards = [f"** Written by fe-fatigue in mm, N and MPa. Run: {usage}", "*NODE, NSET=NALL"]
    cards += [_lines([node + 1, *point[:axes]], 4) for node, point in enumerate(mesh.points)]
    first = 1
    for kind, cells in mesh.cells.items():
        cards.append(f"*ELEMENT, TYPE={family}{cells.shape[1]}, ELSET=EALL")
        cards += [_lines([first + k, *nodes + 1], 16, ",") for k, nodes in enumerate(cells)]
        first += len(cells)
        if (
            solver == "calculix"
            and material.model_name != "elastic"
            and element(kind).order == 1
            and structure.kinematics.blocks[0].projects_dilatation
        ):
            warn(
                "CalculiX integrates linear elements in full, and may lock. To compare, set "
                'mesh.integration = "full".'
            )
    sets = {
        re.sub(r"[^A-Za-z0-9_]", "_", name).upper(): mesh.element_set(name, "output.watch") for name in watch
    }
    for name, members in sets.items():
        cards += [f"*ELSET, ELSET={name}", _lines(members + 1, 16)]
    cards += [*_material(material, solver), "*SOLID SECTION, ELSET=EALL, MATERIAL=METAL"]
    thickness = _thickness(part, solver)
    cards += [f"{thickness:.12g}"] * part.analysis.startswith("plane")
    forces = structure.forces * (thickness / part.thickness)
    if thickness != part.thickness:
        said = (
            f"To be in plane stress in CalculiX, the deck is a slice {thickness:g} mm thick of the part's "
            f"{part.thickness:g} mm, with its share of each force."
        )
        note(said)
        cards.insert(1, f"** {said}")
    fixed = structure.dissection.equation < 0
    fixed.flat[structure.face_dofs] = True
    moved = structure.prescribed.any(axis=0)

    def at_dofs(values: Floats, chosen: Any, form: str) -> list[str]:
        return [
            form.format(node + 1, axis + 1, values[node, axis])
            for node, axis in zip(*np.nonzero(chosen[:, :axes]), strict=True)
        ]

    cards += ["*BOUNDARY", *at_dofs(mesh.points, fixed & ~moved, "{0}, {1}, {1}")]
    loaded = structure.forces.any(axis=0) & ~fixed
    for time, load in (leg for cycle in range(cycles) for leg in schedule.legs(cycle)):
        step = 1 / increments if time == 1 or not schedule.smooth else 1
        cards += ["*STEP, INC=10000", "*STATIC", _lines([step, 1, 1e-5, step], 4)]
        if loaded.any():
            cards += [
                "*CLOAD",
                *at_dofs(np.tensordot(load, forces, 1), loaded, "{0}, {1}, {2:.12g}"),
            ]
        if moved.any():
            cards += [
                "*BOUNDARY",
                *at_dofs(np.tensordot(load, structure.prescribed, 1), moved, "{0}, {1}, {1}, {2:.12g}"),
            ]
        if solver == "calculix":
            cards += ["*NODE FILE, FREQUENCY=10000", "U", "*EL FILE, FREQUENCY=10000", "S, E"]
        else:
            cards += ["*OUTPUT, FIELD", "*NODE OUTPUT", "U", "*ELEMENT OUTPUT", "S, E, SDV"]
        cards += [line for name in sets for line in (f"*EL PRINT, ELSET={name}", "S, E")] + ["*END STEP"]
    return "\n".join(cards) + "\n"
