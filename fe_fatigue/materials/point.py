"""Drive one material point along a path of mixed strain and stress control."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from fe_fatigue.errors import AnalysisError, InputError, suggest
from fe_fatigue.materials.model import PLASTIC_STRAIN, Model
from fe_fatigue.tensors import COMPONENTS, MANDEL, Bools, Floats

COLUMNS = tuple(kind + component for kind in "es" for component in COMPONENTS)


def drive(model: Model, path: Mapping[str, ArrayLike], substeps: int = 100) -> dict[str, Floats]:
    """Go from zero through each row of `path`, and return all twelve components at each.

    `path` has columns of `exx..eyz` or `sxx..syz`, shear strains being tensor components. A component
    with neither stays free of stress.
    """
    if substeps < 1:
        raise InputError(f"substeps must be 1 or more, not {substeps}.")
    by_strain, targets = _controls({name: path[name] for name in path})  # a DataFrame serves too
    strain, state, reached = np.zeros(6), model.initial_state(), np.zeros(6)
    rows = np.empty((len(targets), 12))
    for row, target in enumerate(targets):
        for goal in np.linspace(reached, target, substeps + 1)[1:]:
            step = _step(model, strain, state, by_strain, goal)
            if step is None:
                raise AnalysisError(
                    f"the material cannot carry the stress of row {row + 1}. "
                    "Lower it, add hardening, or control the strain."
                )
            strain, stress, state = step
        reached = target
        rows[row] = [*strain / MANDEL, *np.where(by_strain, stress, target) / MANDEL]
    return dict(zip(COLUMNS, rows.T, strict=True))


def _controls(path: Mapping[str, ArrayLike]) -> tuple[Bools, Floats]:
    for name in path:
        if name not in COLUMNS:
            raise InputError(f"unknown column '{name}'. {suggest(name, COLUMNS)}")
        if name[0] == "e" and f"s{name[1:]}" in path:
            raise InputError(f"both {name} and s{name[1:]} are given. Control one of the two.")
    if not path:
        raise InputError(f"the path has no column. {suggest('', COLUMNS)}")
    targets = np.zeros((np.size(next(iter(path.values()))), 6))
    for name, values in path.items():
        targets[:, COMPONENTS.index(name[1:])] = values
        if name[0] == "e" and np.abs(values).max() > 0.5:
            raise InputError(f"{name} reaches {np.abs(values).max():g}. Give strains as ratios, not percent.")
    return np.array([f"e{c}" in path for c in COMPONENTS]), targets * MANDEL


def _step(
    model: Model, start: Floats, state: Floats, by_strain: Bools, goal: Floats
) -> tuple[Floats, Floats, Floats] | None:
    """Newton's method with backtracking on the stress-controlled components, from an elastic guess."""
    free = np.flatnonzero(~by_strain)
    block, stiffness = np.ix_(free, free), model.elasticity.stiffness
    strain = np.where(by_strain, goal, start)
    change = np.linalg.solve(stiffness[block], (goal - stiffness @ (strain - state[PLASTIC_STRAIN]))[free])
    least = np.inf
    for _ in range(200):
        trial = strain.copy()
        trial[free] += change
        stress, new, tangent = model.update(start[None], trial[None], state[None], True)
        assert tangent is not None
        residual = (goal - stress[0])[free]
        size = float(np.linalg.norm(residual))
        if not size < least or not np.isfinite(stress).all() or np.abs(trial).max() > 2:
            change /= 2
        elif size <= 1e-9 * (1 + np.abs(stress).max()):
            return trial, stress[0], new[0]
        else:
            strain, least = trial, size
            change = np.linalg.solve((tangent[0] + 1e-10 * stiffness)[block], residual)
    return None
