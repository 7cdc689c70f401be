"""Cycles from a crack's start to its final length, or to the part's fracture."""

from dataclasses import replace

import numpy as np

from fe_fatigue.analysis.crack_doubts import doubt_growth, note_choices
from fe_fatigue.analysis.crack_field import CrackField, Residual, crack_field
from fe_fatigue.analysis.crack_life import Propagation
from fe_fatigue.analysis.cracking import starts_on_plane, why_weight_function
from fe_fatigue.analysis.cycling import Cycled
from fe_fatigue.analysis.increments import Meshed, Path, through_mesh
from fe_fatigue.analysis.outside import Outside
from fe_fatigue.analysis.solution import Solution
from fe_fatigue.crack.advance import FLAW, Grower, Mark, Outcome
from fe_fatigue.crack.block import Block, Overloads
from fe_fatigue.crack.laws import Rates
from fe_fatigue.crack.shapes import Elliptical, Shape, Through
from fe_fatigue.crack.strength import Strength, short_length, softening
from fe_fatigue.errors import InputError, collect_warnings, note
from fe_fatigue.fatigue.rainflow import rainflow
from fe_fatigue.io.case import Case
from fe_fatigue.io.folder import Checkpoints
from fe_fatigue.io.settings.propagation import PropagationSettings
from fe_fatigue.materials.material import Material
from fe_fatigue.runtime.progress import Progress
from fe_fatigue.tensors import von_mises


def propagate(
    case: Case,
    solution: Solution,
    node: int,
    progress: Progress,
    checkpoints: Checkpoints,
    *,
    cycles_per_block: int | None = None,
    material: Material | None = None,
    residual: Residual | None = None,
) -> Propagation:
    """Grow the crack that starts at the hot spot `node`, in `material` or else in the case's.

    `residual` acts on K at both ends of every cycle. A block counts as `cycles_per_block`, as it did for Nc.
    """
    settings, material = case.propagation, material or case.material
    assert settings is not None
    progress("Growing the crack", 0)
    if reason := why_weight_function(case):
        note(f"The weight function grows the crack, since {reason}.")
    on_plane = isinstance(solution, Cycled) and starts_on_plane(
        case, solution.prepared, node, von_mises(np.ptp(solution.history.stress, axis=0))
    )
    found = crack_field(case, solution, node, material, residual, on_plane)
    strength, law = Strength.of(material), _law(case, material)
    block = _block(case, solution, found, material, law, strength, cycles_per_block)
    grower = Grower(block, strength.toughness, strength.flow)
    shape = _shape(settings, solution, found, on_plane)
    room = (shape.ligament if isinstance(shape, Through) else found.field.site.depth) - found.behind
    if (settings.initial_length or 0) >= room:
        raise InputError(
            f"'propagation.initial_length' = {settings.initial_length:g} mm is not shorter than the ligament "
            f"of {room:.4g} mm below the hot spot. Lower it."
        )

    final, meshed = found.behind + settings.final, None
    if on_plane:
        assert isinstance(solution, Cycled)
        # Where no strength is stated, the mesh's own solution decides what collapses, and no estimate.
        judge = grower if strength.stated else replace(grower, flow=np.inf)
        meshed = through_mesh(
            case, solution, material, Path(shape, found.behind), judge, progress, checkpoints
        )
    if meshed:
        marks, outcome = _carried_on(*meshed, grower, final)
    else:
        start = settings.initial_length or (0 if found.behind else min(FLAW, settings.final, room / 20))
        size = (
            [found.behind + start] if isinstance(shape, Through) else [start, start / settings.aspect_ratio]
        )
        # A new crack starts from nothing, as it does by increments, and at the rate of the first length.
        rate = grower.mark(shape, np.array(size)).rates[0]
        formed = settings.initial_length or not rate or grower.failure(shape, np.array(size))
        marks, outcome = grower.grow(shape, np.array(size), final, 0 if formed else start / rate)
    drives = marks[-1].shape.drives(marks[-1].size)
    propagation = Propagation(
        outcome,
        marks,
        meshed[0] if meshed else None,
        found.field.site,
        strength,
        settings.law_name,
        law.paris,
        found.behind,
        getattr(case.specimen, "initial_length", 0),
        bool(settings.initial_length or found.behind),
        block.cycles if found.history.variable_amplitude else None,
        any(block.limits(drive)[1] + drive.steady > 0 for drive in drives),
    )
    note_choices(settings, propagation)
    doubt_growth(settings, propagation, found, material)
    return propagation


def _law(case: Case, material: Material) -> Rates:
    settings = case.propagation
    assert settings is not None
    if settings.increment == "calibrated" or settings.final == np.inf:
        return settings.law_table().build(material, case.folder)
    with collect_warnings():  # a fixed increment needs no law, and only compares itself with one
        try:
            return settings.law_table().build(material, case.folder)
        except InputError:
            # All that is left to a law is the last element before a fracture, which then counts for nothing.
            return Rates(lambda cycles: np.full_like(cycles.range, 1e6))


def _block(
    case: Case,
    solution: Solution,
    found: CrackField,
    material: Material,
    law: Rates,
    strength: Strength,
    cycles: int | None,
) -> Block:
    settings, history, overloads = case.propagation, found.history, None
    assert settings is not None
    if not history.variable_amplitude:
        cycles = 1
    elif cycles is None:
        counted = rainflow(found.weights @ found.field.profile.frames.mean(axis=1), repeat=True)
        cycles = max(
            1, round(len(counted.count) if history.counts is None else history.counts[counted.closed].sum())
        )
    if settings.retardation:
        proof = material.yield_strength or strength.flow
        if proof == np.inf:
            raise InputError("retardation needs material.yield_strength, for the plastic zone. Give it.")
        thin = not isinstance(solution, Outside) and solution.prepared.part.analysis == "plane-stress"
        overloads = Overloads(settings.shut_off, 1000 / ((2 if thin else 6) * np.pi * proof**2))
    short = short_length(material, law)
    return Block(
        found.weights,
        found.field.extremes,
        cycles,
        law,
        short,
        strength.flow,
        overloads,
        history.counts,
        softening(material),
    )


def _shape(settings: PropagationSettings, solution: Solution, found: CrackField, on_plane: bool) -> Shape:
    """The first crack: as the case says, or else as the model and the hot spot suggest."""
    field, site, solid, asked = found.field, found.field.site, found.field.site.solid, settings.shape
    part = None if isinstance(solution, Outside) else solution.prepared.part
    if asked == "free" and solid.mesh.dimension == 2:
        raise InputError('\'propagation.shape\' = "free" needs a 3D model. Set mesh.analysis = "3d".')
    if found.behind and asked in ("surface", "corner"):
        raise InputError(
            "'propagation.shape' must be through for a specimen that is already cracked through."
        )
    twin = site.twin is not None and not (solid.axisymmetric and abs(site.normal[2]) > 1e-6)
    # Two cracks that meet are slower than one that bends the part, so they need a model cut along them.
    twin = twin and ((site.twin or 0) <= 0 or site.on_mirror or (solid.axisymmetric and asked == "through"))
    if on_plane and part and part.crack:
        through = part.crack.shape == "through"
    else:
        through = (
            asked == "through"
            or bool(found.behind)
            or (not asked and (solid.plane or (solid.axisymmetric and twin)))
        )
    if through:
        return Through(field, twin, solid.axisymmetric and twin)
    # Across a hole the crack has a twin. One that would come to meet it from the far surface is left out.
    twin = twin and not solid.axisymmetric and (site.twin or 0) < 0
    section, sides = field.section(site.depth if twin else None), site.sides(0.04 * site.depth)
    at_edge = sides.min() < min(FLAW, 0.05 * sides.max())
    if asked == "corner" or (at_edge and asked != "surface"):
        return Elliptical(field, section, 1 if sides[1] < sides[0] else -1, twin=twin)
    return Elliptical(field, section, centre=(sides[1] - sides[0]) / 2 if at_edge else 0, twin=twin)


def _carried_on(meshed: Meshed, path: Path, grower: Grower, final: float) -> tuple[list[Mark], Outcome]:
    """The mesh's steps as marks, and then those of the weight function beyond the fine mesh."""
    growth = meshed.growth
    marks = [
        grower.mark(path.shape, path.size(step.length), float(np.interp(step.length, *growth.curve())))
        for step in growth.steps
    ]
    if growth.outcome != "reached" or path.behind + growth.end >= final * (1 - 1e-9):
        return marks, growth.outcome
    # What the notch's yielding adds to K fades as the crack leaves the notch.
    excess = (growth.steps[-1].gain - 1) * growth.end
    grower = replace(grower, gain=lambda size: 1 + excess / max(size - path.behind, growth.end))
    later, outcome = grower.grow(path.shape, path.size(growth.end), final, growth.cycles)
    return marks + later[len(later) > 1 and later[0].shape is path.shape :], outcome
