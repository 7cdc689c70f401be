"""Checks that any constitutive model should pass, for our tests and for plug-in authors."""

from collections.abc import Iterator

import numpy as np

from fe_fatigue.materials.model import ACCUMULATED, PLASTIC_STRAIN, Model
from fe_fatigue.tensors import MANDEL, Floats, as_matrix, deviator, from_matrix


def random_path(seed: int, steps: int = 40, size: float = 1.5e-3) -> Floats:
    """A non-proportional walk in strain (steps, 6) from zero, with short steps, long ones and reversals."""
    random = np.random.default_rng(seed)
    moves = random.normal(size=(steps, 6)) * size * random.choice([0.05, 0.3, 1], size=(steps, 1))
    moves[3::4] -= moves[2::4][: len(moves[3::4])]
    return moves.cumsum(axis=0)


def walk(model: Model, path: Floats) -> Iterator[tuple[Floats, Floats, Floats]]:
    """The arguments (start, strain, state) of each step of one point along `path`."""
    start, state = np.zeros((1, 6)), model.initial_state()[None]
    for strain in path[:, None]:
        yield start, strain, state
        start, state = strain, model.update(start, strain, state, False).state


def _require(error: float, tolerance: float, what: str) -> float:
    if not error <= tolerance:
        raise AssertionError(f"{what}: the relative error is {error:.2e}, above {tolerance:.0e}")
    return error


def check_tangent(model: Model, seed: int = 0, tolerance: float = 1e-5) -> float:
    """Compare the tangent with central differences along a random path; return the largest error."""
    nudge = 1e-9 * np.vstack([np.eye(6), -np.eye(6)])
    errors = []
    for start, strain, state in walk(model, random_path(seed)):
        stress = model.update(start.repeat(12, 0), strain + nudge, state.repeat(12, 0), False).stress
        tangent = model.update(start, strain, state, True).tangent
        assert tangent is not None, "the model gives no tangent when asked for one"
        errors.append(np.abs((stress[:6] - stress[6:]).T / 2e-9 - tangent).max())
    error = float(np.max(errors)) / model.elasticity.youngs_modulus
    return _require(error, tolerance, "the tangent differs from finite differences")


def check_invariance(model: Model, seed: int = 0, tolerance: float = 1e-8) -> float:
    """Check that a rotated path gives the rotated stress, and what the solver relies on.

    That is: stress follows from the plastic strain, which keeps the volume; p never falls; and the
    state rests while the stress stays in `elastic_domain`. Returns the largest relative error.
    """
    rotation = np.linalg.qr(np.random.default_rng(seed).normal(size=(3, 3)))[0]

    def rotated(tensor: Floats) -> Floats:
        return from_matrix(rotation @ as_matrix(tensor / MANDEL) @ rotation.T) * MANDEL

    path, elasticity = random_path(seed), model.elasticity
    scale, worst = np.abs(path).max(), 0.0
    for step, turned in zip(walk(model, path), walk(model, rotated(path)), strict=True):
        _, strain, state = step
        stress, new, _ = model.update(*step, False)
        elastic = strain - new[:, PLASTIC_STRAIN]
        centre, radius = model.elastic_domain(state)
        trial = deviator(elasticity.stress(strain - state[:, PLASTIC_STRAIN]))
        inside = 1.5**0.5 * np.linalg.norm(trial - centre) <= radius[0]
        faults = {
            "a rotation changes the stress": elasticity.strain(
                model.update(*turned, False).stress - rotated(stress)
            ),
            "the stress is not that of the elastic strain": elasticity.strain(stress) - elastic,
            "plastic strain changes the volume": new[0, :3].sum(),
            "accumulated plastic strain falls": min(0, (new - state)[0, ACCUMULATED]),
            "the state changes inside the elastic domain": (new - state) * inside,
        }
        for what, fault in faults.items():
            worst = max(worst, _require(float(np.abs(fault).max() / scale), tolerance, what))
    return worst
