"""The compiled loops over the cells of a `kinematics.Block`, most of them on eight cells at once."""

import numpy as np

from fe_fatigue.materials.radial import ZERO, elastic_deviator, elastic_stress
from fe_fatigue.runtime.compiled import inline, kernel
from fe_fatigue.runtime.lanes import (
    WIDTH,
    Rows,
    dot,
    fetch,
    gather,
    looked_up,
    outer,
    places_from,
    prefetch,
    rows_from,
    scatter,
    shelves,
    spread,
    stash,
    where,
)
from fe_fatigue.tensors import Floats, Ints

_NONE, _TRACE, _SUM = (0.0,) * 3, (1.0,) * 3, (1.0,) * 6
_ZZ = (0.0, 0.0, 1.0, *_NONE)
Scratch = tuple[Floats, Floats, Floats]
#: A cell's dilatation has at most this many modes.
_MODES = 4


@kernel
def map_gradients(corners: Floats, local: Floats) -> tuple[Floats, Floats]:
    """Gradients in space (cells, points, nodes, 3) and Jacobians (cells, points) from reference gradients."""
    points, nodes, dimension = local.shape
    gradients, volumes = np.zeros((len(corners), points, nodes, 3)), np.empty((len(corners), points))
    J, cofactor = np.zeros((3, 3)), np.empty((3, 3))
    J[2, 2] = 1
    for e in range(len(corners)):
        for q in range(points):
            for i in range(dimension):
                for d in range(dimension):
                    J[i, d] = 0
                    for a in range(nodes):
                        J[i, d] += (corners[e, a, i] - corners[e, 0, i]) * local[q, a, d]
            for i in range(3):
                for d in range(3):
                    j, k, m, n = (i + 1) % 3, (i + 2) % 3, (d + 1) % 3, (d + 2) % 3
                    cofactor[i, d] = J[j, m] * J[k, n] - J[j, n] * J[k, m]
            volumes[e, q] = J[0, 0] * cofactor[0, 0] + J[0, 1] * cofactor[0, 1] + J[0, 2] * cofactor[0, 2]
            for i in range(dimension):
                for d in range(dimension):
                    for a in range(nodes):
                        gradients[e, q, a, i] += cofactor[i, d] / volumes[e, q] * local[q, a, d]
    return gradients, volumes


@inline
def _project(geometry: Floats, nodes: int, tensors: Floats, traces: Floats) -> None:
    """Make the traces of `tensors` (points * 6, 8) lie in the cells' modes, if they have any."""
    points, weight, modes = len(geometry), 3 * nodes, geometry.shape[1] - 3 * nodes - 1
    if not modes:
        return
    for m in range(modes):
        amount = spread(0.0)
        for q in range(points):
            share = fetch(geometry[q], weight, 1) * fetch(geometry[q], weight + 1 + m, 1)
            amount += share * dot(fetch(tensors, 6 * q, 3), _TRACE)
        stash(traces, m, amount)
    for q in range(points):
        normal, trace = fetch(tensors, 6 * q, 3), spread(0.0)
        for m in range(modes):
            trace += fetch(traces, m, 1) * fetch(geometry[q], weight + 1 + m, 1)
        stash(tensors, 6 * q, normal + (trace - dot(normal, _TRACE)) * (1 / 3))


@inline
def _strains_of(
    nodes: Ints, places: Rows, geometry: Floats, table: Floats, u: Floats, scratch: Scratch
) -> None:
    """Leave a group's strains in the second of `scratch`."""
    (own, strain, traces), count = scratch, nodes.shape[1]
    for a in range(count):
        stash(own, 3 * a, gather(u, looked_up(nodes[:, a], places), 0, 3))
    for q in range(len(geometry)):
        gradient = outer(_NONE, _NONE)
        for a in range(count):
            gradient += outer(fetch(own, 3 * a, 3), fetch(geometry[q], 3 * a, 3))
        stash(strain, 6 * q, dot(fetch(table, 0, 54), gradient))
    _project(geometry, count, strain, traces)


@kernel
def strains(nodes: Ints, geometry: Floats, tables: Floats, u: Floats, out: Floats) -> None:
    """From displacements (nodes, 3) to `out` (points, 6)."""
    (cells, count), points = nodes.shape, geometry.shape[1]
    scratch, by_cell = (shelves(3 * count), shelves(6 * points), shelves(_MODES)), out.reshape(cells, -1)
    for group in range(len(geometry)):
        places = places_from(WIDTH * group, cells)
        _strains_of(nodes, places, geometry[group], tables[0], u, scratch)
        for q in range(points):
            scatter(by_cell, places, 6 * q, fetch(scratch[1], 6 * q, 6))


@kernel
def elastic_trial(
    nodes: Ints,
    geometry: Floats,
    tables: Floats,
    u: Floats,
    G: float,
    K: float,
    plane_stress: bool,
    memory: Floats,
    strain: Floats,
    stress: Floats,
) -> tuple[Ints, float]:
    """Set the strain and its elastic stress. Return the points outside their elastic domain, and the top
    von Mises stress of the others.

    `memory` is (points, 13): plastic strain, then the domain's centre and radius.
    In plane stress, ezz is set to its elastic value.
    """
    (cells, count), points = nodes.shape, geometry.shape[1]
    scratch, flags = (shelves(3 * count), shelves(6 * points), shelves(_MODES)), shelves(points)
    memory, strain, stress = memory.reshape(cells, -1), strain.reshape(cells, -1), stress.reshape(cells, -1)
    yielding, found, top, lame = np.empty(cells * points + 1, np.int64), 0, spread(0.0), K - 2 * G / 3
    for group in range(len(geometry)):
        places = places_from(WIDTH * group, cells)
        _strains_of(nodes, places, geometry[group], tables[0], u, scratch)
        for q in range(points):
            total, plastic = fetch(scratch[1], 6 * q, 6), gather(memory, places, 13 * q, 6)
            if plane_stress:
                total -= (
                    dot(total - plastic, (lame, lame, lame + 2 * G, 0.0, 0.0, 0.0)) / (lame + 2 * G) * _ZZ
                )
            shear = elastic_deviator(G, total, plastic)
            scatter(strain, places, 6 * q, total)
            scatter(stress, places, 6 * q, elastic_stress(G, K, total, plastic))
            apart, radius = (
                shear - gather(memory, places, 13 * q + 6, 6),
                gather(memory, places, 13 * q + 12, 1),
            )
            inside = 1.5 * dot(apart, apart) <= radius * radius * (1 + 1e-9)
            top = where(inside & (dot(shear, shear) > top), dot(shear, shear), top)
            stash(flags, q, where(inside, 0.0, 1.0))
        for lane in range(min(WIDTH, cells - WIDTH * group)):
            for q in range(points):
                yielding[found] = (WIDTH * group + lane) * points + q
                found += flags[q, lane] > 0
    stash(flags, 0, top)
    highest = 0.0
    for size in flags[0]:
        highest = max(highest, size)
    return yielding[:found], (1.5 * highest) ** 0.5


@kernel
def forces(nodes: Ints, geometry: Floats, tables: Floats, stress: Floats) -> Floats:
    """The transpose of `strains`, weighted: (cells, nodes a cell * 3)."""
    (cells, count), points = nodes.shape, geometry.shape[1]
    own, tensors, traces = (
        shelves(3 * count),
        shelves(6 * points),
        shelves(_MODES),
    )
    by_cell, out = stress.reshape(cells, 6 * points), np.empty((cells, 3 * count))
    for group in range(len(geometry)):
        places, here = places_from(WIDTH * group, cells), geometry[group]
        for q in range(points):
            stash(tensors, 6 * q, gather(by_cell, places, 6 * q, 6))
        _project(here, count, tensors, traces)
        for a in range(count):
            stash(own, 3 * a, _NONE)
        for q in range(points):
            prefetch(here, points + q, 1)  # the next group's
            flux = dot(fetch(tables[1], 0, 54), fetch(tensors, 6 * q, 6) * fetch(here[q], 3 * count, 1))
            for a in range(count):
                stash(own, 3 * a, fetch(own, 3 * a, 3) + dot(flux, fetch(here[q], 3 * a, 3)))
        for a in range(count):
            scatter(out, places, 3 * a, fetch(own, 3 * a, 3))
    return out


@kernel
def add_at_nodes(nodes: Ints, cell_forces: Floats, total: Floats) -> None:
    for e in range(len(nodes)):
        for a in range(nodes.shape[1]):
            for i in range(3):
                total[nodes[e, a], i] += cell_forces[e, 3 * a + i]


@kernel
def stiffness(
    nodes: Ints, geometry: Floats, tables: Floats, cells: Ints, moduli: Floats, which: Ints, out: Floats
) -> None:
    """Set `out[e]` (dofs, dofs), node by node, for each of `cells`.

    Its point q has the symmetric `moduli[which[e, q]]`, a row of 36.
    """
    count, (_, points, record, _), size = nodes.shape[1], geometry.shape, out.shape[1]
    axes, here, traces = (
        size // count,
        shelves(points * record).reshape(points, record, WIDTH),
        shelves(_MODES),
    )
    B, DB = shelves(size * 6 * points).reshape(size, 6 * points, WIDTH), shelves(6 * points)
    D, column = shelves(36 * points), shelves(size)
    for first in range(0, len(cells), WIDTH):
        rows = rows_from(cells, first)[1]
        for lane, e in enumerate(rows):
            for q in range(points):
                for k in range(record):
                    here[q, k, lane] = geometry[e // WIDTH, q, k, e % WIDTH]
        for q in range(points):
            chosen, weight = looked_up(which[:, q], rows), fetch(here[q], 3 * count, 1)
            for k in range(0, 36, 6):
                stash(D, 36 * q + k, weight * gather(moduli, chosen, k, 6))
        for j in range(size):
            along = j % axes == 0, j % axes == 1, j % axes == 2
            for q in range(points):
                gradient = outer(along, fetch(here[q], 3 * (j // axes), 3))
                stash(B[j], 6 * q, dot(fetch(tables[0], 0, 54), gradient))
            _project(here, count, B[j], traces)
            for q in range(points):
                stash(DB, 6 * q, dot(fetch(D, 36 * q, 36), fetch(B[j], 6 * q, 6)))
            for i in range(j + 1):
                total = spread(ZERO)
                for q in range(points):
                    total += fetch(B[i], 6 * q, 6) * fetch(DB, 6 * q, 6)
                stash(column, i, dot(total, _SUM))
            for lane, e in enumerate(rows):
                for i in range(j + 1):
                    out[e, i, j] = out[e, j, i] = column[i, lane]


@kernel
def forces_and_top(
    nodes: Ints, geometry: Floats, tables: Floats, stress: Floats, points: Ints
) -> tuple[Floats, float]:
    """`forces`, and the size of the highest deviatoric stress among `points`."""
    top = 0.0
    for p in points:
        normal = max(abs(stress[p, 0] - stress[p, 2]), abs(stress[p, 1] - stress[p, 2]))
        top = max(top, max(normal, abs(stress[p, 3]), abs(stress[p, 4]), abs(stress[p, 5])))
    return forces(nodes, geometry, tables, stress), top


@kernel
def keep(points: Ints, new: Floats, centre: Floats, radius: Floats, state: Floats, memory: Floats) -> None:
    """Set the `state` of `points`, and the `memory` that `elastic_trial` reads."""
    for place, p in enumerate(points):
        for k in range(new.shape[1]):
            state[p, k] = new[place, k]
        for k in range(6):
            memory[p, k], memory[p, 6 + k] = new[place, k], centre[place, k]
        memory[p, 12] = radius[place]
