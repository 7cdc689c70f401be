"""A part's supports and unit loads as arrays (nodes, 3)."""

import numpy as np

from fe_fatigue.errors import InputError
from fe_fatigue.fem.boundary import outer_faces
from fe_fatigue.part import Part, UnitLoad
from fe_fatigue.tensors import Bools, Floats


def face_scale(part: Part, positions: Floats) -> Floats:
    """What turns the length of an edge in 2D into an area."""
    if part.analysis == "axisymmetric":
        return 2 * np.pi * positions[..., 0]
    return np.full(positions.shape[:-1], 1.0 if part.analysis == "3d" else part.thickness)


def nodal_forces(part: Part, name: str, load: UnitLoad) -> Floats:
    forces = np.zeros_like(part.mesh.points)
    if load.traction is None and load.force is None:
        return forces
    area = 0.0
    for faces in outer_faces(part.mesh, load.nodes):
        values, positions, normals = faces.integrate(part.mesh.points)
        lengths = np.linalg.norm(normals, axis=-1)
        areas = lengths * face_scale(part, positions)
        vectors = (
            load.traction(positions, normals / lengths[..., None]) if load.traction else np.array(load.force)
        )
        np.add.at(forces, faces.nodes, np.einsum("qa,fqi->fai", values, areas[..., None] * vectors))
        area += areas.sum()
    if area > 0:
        return forces if load.traction else forces / area
    if load.traction:
        raise InputError(
            f"the set that carries the load '{name}' holds no outer face. Name a face or an edge."
        )
    forces[load.nodes] = np.array(load.force) / len(load.nodes)
    return forces


def fixed_dofs(part: Part, loads: list[UnitLoad]) -> Bools:
    """The displacements that are prescribed, by a support, by a load or by the kind of analysis."""
    points = part.mesh.points
    fixed = np.zeros(points.shape, dtype=bool)
    for support in part.supports:
        fixed[support.nodes, support.axis] = True
    for load in loads:
        for axis in load.displacement:
            fixed[load.nodes, axis] = True
    if part.analysis == "axisymmetric":
        on_axis = points[:, 0] <= 1e-9 * points[:, 0].max()
        if any(load.harmonic for load in loads):
            # A bent bar's section stays plane where it is held along y, and slides freely across it:
            # one radial support on the axis stops the sideways drift.
            held = fixed[:, 1].copy()
            fixed[:] = False
            fixed[held | on_axis, 1] = fixed[np.flatnonzero(held & on_axis)[0], 0] = True
        else:
            fixed[on_axis, 0] = fixed[on_axis, 2] = True
    elif part.analysis != "3d":
        fixed[:, 2] = True
    return fixed


def require_support(part: Part, fixed: Bools) -> None:
    """Refuse supports that leave the part free to move as a rigid body, and name the motion."""
    points = part.mesh.points
    arms = (points - points.mean(axis=0)) / np.ptp(points, axis=0).max()
    motions = {
        f"move along {name}": np.tile(axis, (len(points), 1))
        for name, axis in zip("xyz", np.eye(3), strict=True)
    }
    motions |= {
        f"turn about {name}": np.cross(axis, arms) for name, axis in zip("xyz", np.eye(3), strict=True)
    }
    if part.analysis == "axisymmetric":
        motions = {"move along y": motions["move along y"]}
    elif part.analysis != "3d":
        motions = {name: motions[name] for name in ("move along x", "move along y", "turn about z")}
    resisted = np.zeros((int(fixed.sum()), 0))
    for name, motion in motions.items():
        resisted = np.column_stack([resisted, motion[fixed]])
        if not fixed.any() or np.linalg.matrix_rank(resisted, tol=1e-8) < resisted.shape[1]:
            raise InputError(f"too few supports: the part can {name} freely. Add a support to specimen.fix.")
