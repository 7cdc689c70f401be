"""The compiled loops over the cells of a `kinematics.Block`."""

import numpy as np

from fe_fatigue.runtime.compiled import inline, kernel
from fe_fatigue.tensors import Bools, Floats, Ints


@kernel
def map_gradients(corners: Floats, local: Floats) -> tuple[Floats, Floats]:
    """Gradients in space (cells, points, 3, nodes) and Jacobians (cells, points) from reference gradients."""
    points, nodes, dimension = local.shape
    gradients, volumes = np.zeros((len(corners), points, 3, nodes)), np.empty((len(corners), points))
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
                        gradients[e, q, i, a] += cofactor[i, d] / volumes[e, q] * local[q, a, d]
    return gradients, volumes


@inline
def _project(weights: Floats, modes: Floats, tensors: Floats, change: Floats) -> None:
    """What each normal component must gain for the trace of a cell's `tensors` to lie in its modes."""
    for q in range(len(weights)):
        change[q] = -(tensors[q, 0] + tensors[q, 1] + tensors[q, 2]) / 3 if modes.shape[1] else 0.0
    for m in range(modes.shape[1]):
        amount = 0.0
        for q in range(len(weights)):
            amount += weights[q] * modes[q, m] * (tensors[q, 0] + tensors[q, 1] + tensors[q, 2]) / 3
        for q in range(len(weights)):
            change[q] += amount * modes[q, m]


@inline
def _row(table: Floats, k: int, H: tuple[float, ...]) -> float:
    return (
        (table[k, 0] * H[0] + table[k, 1] * H[1] + table[k, 2] * H[2])
        + (table[k, 3] * H[3] + table[k, 4] * H[4] + table[k, 5] * H[5])
        + (table[k, 6] * H[6] + table[k, 7] * H[7] + table[k, 8] * H[8])
    )


@inline
def _column(table: Floats, k: int, s: tuple[float, ...]) -> float:
    normal = table[0, k] * s[0] + table[1, k] * s[1] + table[2, k] * s[2]
    return normal + table[3, k] * s[3] + table[4, k] * s[4] + table[5, k] * s[5]


@kernel
def strains(
    nodes: Ints, gradients: Floats, weights: Floats, modes: Floats, table: Floats, u: Floats, out: Floats
) -> None:
    points, count = weights.shape[1], nodes.shape[1]
    own, change = np.empty((3, count)), np.empty(points)
    for e in range(len(nodes)):
        for a in range(count):
            for i in range(3):
                own[i, a] = u[nodes[e, a], i]
        for q in range(points):
            xx = xy = xz = yx = yy = yz = zx = zy = zz = 0.0
            for a in range(count):
                gx, gy, gz = gradients[e, q, 0, a], gradients[e, q, 1, a], gradients[e, q, 2, a]
                xx, xy, xz = xx + own[0, a] * gx, xy + own[0, a] * gy, xz + own[0, a] * gz
                yx, yy, yz = yx + own[1, a] * gx, yy + own[1, a] * gy, yz + own[1, a] * gz
                zx, zy, zz = zx + own[2, a] * gx, zy + own[2, a] * gy, zz + own[2, a] * gz
            for k in range(6):
                out[e * points + q, k] = _row(table, k, (xx, xy, xz, yx, yy, yz, zx, zy, zz))
        if modes.shape[2]:
            _project(weights[e], modes[e], out[e * points :], change)
            for q in range(points):
                for k in range(3):
                    out[e * points + q, k] += change[q]


@kernel
def forces(
    nodes: Ints, gradients: Floats, weights: Floats, modes: Floats, table: Floats, stress: Floats
) -> Floats:
    """The transpose of `strains`, weighted: (cells, 3, nodes a cell)."""
    points, count = weights.shape[1], nodes.shape[1]
    out, change = np.zeros((len(nodes), 3, count)), np.zeros(points)
    for e in range(len(nodes)):
        if modes.shape[2]:
            _project(weights[e], modes[e], stress[e * points :], change)
        for q in range(points):
            p, w, c = e * points + q, weights[e, q], change[q]
            s = stress[p, 0] + c, stress[p, 1] + c, stress[p, 2] + c, stress[p, 3], stress[p, 4], stress[p, 5]
            for i in range(3):
                x, y, z = _column(table, 3 * i, s), _column(table, 3 * i + 1, s), _column(table, 3 * i + 2, s)
                for a in range(count):
                    out[e, i, a] += w * (
                        x * gradients[e, q, 0, a] + y * gradients[e, q, 1, a] + z * gradients[e, q, 2, a]
                    )
    return out


@kernel
def add_at_nodes(nodes: Ints, cell_forces: Floats, total: Floats) -> None:
    for e in range(len(nodes)):
        for a in range(nodes.shape[1]):
            for i in range(3):
                total[nodes[e, a], i] += cell_forces[e, i, a]


@kernel
def stiffness(
    nodes: Ints,
    gradients: Floats,
    weights: Floats,
    modes: Floats,
    table: Floats,
    cells: Ints,
    moduli: Floats,
    which: Ints,
    out: Floats,
) -> None:
    """Set `out[e]` (dofs, dofs), node by node, for each of `cells`; point p has `moduli[which[p]]`."""
    points, count, size = weights.shape[1], nodes.shape[1], out.shape[1]
    axes = size // count
    B, DB, change = np.empty((points, 6, size)), np.empty((6, size)), np.empty(points)
    for e in cells:
        for q in range(points):
            for k in range(6):
                for i in range(axes):
                    x, y, z = table[k, 3 * i], table[k, 3 * i + 1], table[k, 3 * i + 2]
                    for a in range(count):
                        B[q, k, axes * a + i] = (
                            x * gradients[e, q, 0, a] + y * gradients[e, q, 1, a] + z * gradients[e, q, 2, a]
                        )
        for j in range(size if modes.shape[2] else 0):
            _project(weights[e], modes[e], B[:, :, j], change)
            for q in range(points):
                for k in range(3):
                    B[q, k, j] += change[q]
        out[e] = 0
        for q in range(points):
            p, w = which[e * points + q], weights[e, q] / 2
            DB[:] = 0
            for k in range(6):
                for m in range(6):
                    d = w * (moduli[p, k, m] + moduli[p, m, k])
                    for j in range(size):
                        DB[k, j] += d * B[q, m, j]
            for i in range(size):
                b = B[q, 0, i], B[q, 1, i], B[q, 2, i], B[q, 3, i], B[q, 4, i], B[q, 5, i]
                for j in range(size):
                    out[e, i, j] += _column(DB, j, b)


@kernel
def trial_stress(
    G: float, K: float, plane_stress: bool, strain: Floats, memory: Floats, stress: Floats, yielding: Bools
) -> float:
    """Set the elastic trial stress, mark the points outside their elastic domain, and return the top
    von Mises stress of the others.

    `memory` is (points, 13): plastic strain, then the domain's centre and radius.
    In plane stress, ezz is set to its elastic value.
    """
    lame, top = K - 2 * G / 3, 0.0
    for p in range(len(strain)):
        in_plane = strain[p, 0] + strain[p, 1] - memory[p, 0] - memory[p, 1]
        if plane_stress:
            strain[p, 2] = memory[p, 2] - lame / (lame + 2 * G) * in_plane
        trace = in_plane + strain[p, 2] - memory[p, 2]
        distance = size = 0.0
        for k in range(6):
            s = 2 * G * (strain[p, k] - memory[p, k] - (trace / 3 if k < 3 else 0.0))
            stress[p, k] = s + (K * trace if k < 3 else 0.0)
            distance += (s - memory[p, 6 + k]) ** 2
            size += s * s
        yielding[p] = not 1.5 * distance <= memory[p, 12] ** 2 * (1 + 1e-9)
        if not yielding[p]:
            top = max(top, size)
    return (1.5 * top) ** 0.5


@kernel
def top_shear(stress: Floats, points: Ints) -> float:
    """The size of the highest deviatoric stress among `points`."""
    top = 0.0
    for p in points:
        normal = max(abs(stress[p, 0] - stress[p, 2]), abs(stress[p, 1] - stress[p, 2]))
        top = max(top, max(normal, abs(stress[p, 3]), abs(stress[p, 4]), abs(stress[p, 5])))
    return top


@kernel
def keep(points: Ints, new: Floats, centre: Floats, radius: Floats, state: Floats, memory: Floats) -> None:
    """Set the `state` of `points`, and the `memory` that `trial_stress` reads."""
    for place, p in enumerate(points):
        for k in range(new.shape[1]):
            state[p, k] = new[place, k]
        for k in range(6):
            memory[p, k], memory[p, 6 + k] = new[place, k], centre[place, k]
        memory[p, 12] = radius[place]
