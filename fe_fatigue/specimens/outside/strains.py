"""The mechanical strain of another solver's steps, and whether its analysis was elastic."""

from contextlib import suppress

import numpy as np

from fe_fatigue.errors import InputError, blaming, collect_warnings, note, warn
from fe_fatigue.formats.results.naming import Role, choice, find_named, find_role
from fe_fatigue.materials.model import Elasticity
from fe_fatigue.specimens.outside.steps import Place
from fe_fatigue.specimens.outside.values import Reading
from fe_fatigue.tensors import IDENTITY, Floats, deviator, von_mises

#: A strain below this share of the greatest is rounding, or the second order of a large displacement.
_NEGLIGIBLE = 0.02
#: The solver's modulus and the material's may differ by this share before the user is told.
_MODULUS = 0.2
#: Under one level of stress, strains within this share of Hooke's are elastic with a modulus of their own.
_SAME_MODULUS = 0.06
#: A change of volume beyond this share of the greatest strain means a real change of temperature.
_HEATED = 0.1
#: Two sources' constants for one metal give changes of volume within this share of each other.
_BULK = 0.25
#: A node tells the kind of shear strain if its shear is this share of its von Mises strain.
_SHEARED = 0.3
#: Shares of the greatest stress: between the first two lies another level, and above the last a peak.
_LOW, _HIGH, _PEAK = 0.1, 0.7, 0.9
#: Yielding alone may make the usual strain this many times Hooke's.
_SOFTENED = 1.5
#: A plastic strain below this is rounding.
_YIELDED = 1e-7
_SCALARS_OF_YIELD = ("PE", "PEEQ", "accumulated_plastic_strain", "equivalent_plastic_strain")


def _found(place: Place, stress: str, role: Role) -> str | None:
    with blaming(place.path):
        return find_role(place.fields, role, "specimen.strain", beside=stress)


def _sum_of(place: Place, stress: str) -> tuple[list[str], list[str], bool]:
    """The fields to add and to take away, and whether Hooke's strain of the stress must be added too."""
    if mechanical := _found(place, stress, "mechanical"):
        return [mechanical], [], False
    inelastic = [name for role in ("plastic", "creep") if (name := _found(place, stress, role))]
    elastic = _found(place, stress, "elastic")
    if total := None if elastic and inelastic else _found(place, stress, "total"):
        return [total], list(filter(None, [_found(place, stress, "thermal")])), False
    if elastic and not inelastic and yield_mark(place, stress):
        return [], [], False  # the elastic part alone would give too long a life
    return [*filter(None, [elastic]), *inelastic], [], not elastic


def read_strain(
    reading: Reading,
    places: list[Place],
    names: list[str],
    stress: Floats,
    wanted: str | None,
    elasticity: Elasticity,
) -> tuple[Floats | None, str]:
    """(frames, nodes, 6) from the field `wanted`, or from those that the file has; and what it is made of."""
    strains, said = list[Floats](), ""
    for place, name, own in zip(places, names, stress, strict=True):
        if wanted is None:
            added, taken, hooke = _sum_of(place, name)
        elif found := find_named(place.fields, wanted):
            added, taken, hooke = [found], [], False
        else:
            raise InputError(
                f"{place.path}: step {place.step} has no field '{wanted}'. {choice(place.fields, wanted)}"
            )
        if not added:
            if strains:
                warn(f"Step {place.step} has no strains, so those of the other steps are not used.")
            return None, ""
        strain = sum((-1 if n in taken else 1) * reading.strain(place, n, name) for n in added + taken)
        strains.append(strain + hooke * elasticity.strain(own))
        said = " - ".join(
            [" + ".join(["the elastic strain"] * hooke + list(map(repr, added))), *map(repr, taken)]
        )
    return np.array(strains), said


def yield_mark(place: Place, stress: str) -> str | None:
    """The field by which the file itself says that the material has yielded."""
    names = [find_named(place.fields, name) for name in _SCALARS_OF_YIELD]
    with suppress(InputError):
        names.append(_found(place, stress, "plastic"))
    held = filter(None, names)
    return next((n for n in held if np.nan_to_num(np.abs(place.fields[n].read())).max() > _YIELDED), None)


def mechanical(stress: Floats, strain: Floats, elasticity: Elasticity, said: str) -> Floats:
    """The strain with tensor shears, and with no more change of volume than its stress causes.

    Plastic flow keeps the volume, so any further change is thermal expansion or swelling, which does no harm.
    """
    hooke = elasticity.strain(stress)
    surplus = (strain - hooke)[..., :3].sum(axis=-1, keepdims=True)
    if not np.nan_to_num(strain[..., 2]).any() and not np.nan_to_num(stress[..., 2]).any():
        strain = strain - surplus * np.eye(6)[2]  # in plane stress, many solvers leave out the thinning
        surplus = np.zeros_like(surplus)
    strain = _with_tensor_shear(hooke, strain, said)
    top = np.nanmax(np.abs(strain - surplus / 3 * IDENTITY))
    # The solver's own elastic constants, or a second material, change the volume in step with the stress.
    ratio = von_mises(strain) / np.maximum(von_mises(hooke), 1e-30)
    volume, elastic = strain[..., :3].sum(axis=-1), hooke[..., :3].sum(axis=-1)
    excess = [
        np.abs(volume - own) - _BULK * np.abs(own) for own in (elastic, np.minimum(ratio, 10) * elastic)
    ]
    expansion = np.nanmax(np.minimum(*excess)) / 3
    if expansion <= _NEGLIGIBLE / 2 * top:
        return strain
    (warn if expansion > _HEATED * top else note)(
        f"The strain {said} holds an expansion of up to {np.nanmax(np.abs(surplus)) / 3:.2g} that no "
        "stress causes, as a thermal strain does. It is taken out. To be sure, save the mechanical strain."
    )
    return strain - surplus / 3 * IDENTITY


def _with_tensor_shear(hooke: Floats, strain: Floats, said: str) -> Floats:
    """Most of any part is elastic, which shows whether its shear strains are twice the tensor's, or half."""
    size, shear = von_mises(hooke), von_mises(hooke * (1 - IDENTITY))
    telling = (shear > _SHEARED * size) & (size > _NEGLIGIBLE * np.nanmax(size))
    if not telling.any():
        return strain

    def misfit(factor: float) -> float:
        scaled = strain[telling] * (IDENTITY + factor * (1 - IDENTITY))
        return float(np.nanmedian(von_mises(scaled - hooke[telling]) / size[telling]))

    for factor, kind in ((0.5, "engineering"), (2, "tensor")):
        if misfit(factor) < min(_SAME_MODULUS, misfit(1) / 4):
            warn(f'The stresses show that {said} has {kind} shear strains. Set specimen.shear = "{kind}".')
            return strain * (IDENTITY + factor * (1 - IDENTITY))
    return strain


def _compliance(hooke: Floats, strain: Floats) -> float:
    """The usual ratio of the file's change of shape to Hooke's."""
    expected = von_mises(hooke)
    loaded = expected > _NEGLIGIBLE * np.nanmax(expected)
    return float(np.nanmedian(von_mises(strain)[loaded] / expected[loaded])) if loaded.any() else 1.0


def follows_hooke(stress: Floats, strain: Floats, elasticity: Elasticity) -> bool:
    """Whether every strain is its stress over one modulus; by invariants, which no rotation upsets."""
    hooke = elasticity.strain(stress)
    ratio, expected, actual = _compliance(hooke, strain), von_mises(hooke), von_mises(strain)
    top = np.nanmax(actual)
    if np.nanmax(np.abs(actual - ratio * expected)) > _NEGLIGIBLE * top:
        return False
    # Under one level of stress a plastic strain is in proportion too, but it leaves the volume as it is.
    varied = ((expected > _LOW * np.nanmax(expected)) & (expected < _HIGH * np.nanmax(expected))).any()
    if varied or ratio < 1 + _SAME_MODULUS or _volume_follows(hooke, strain, ratio):
        return True
    return ratio < 1 + _MODULUS and not _volume_follows(hooke, strain, 1)


def _volume_follows(hooke: Floats, strain: Floats, ratio: float) -> bool:
    expected, actual = (ratio * hooke)[..., :3].sum(axis=-1), strain[..., :3].sum(axis=-1)
    top = np.nanmax(np.abs(expected))
    return bool(
        top > 0.1 * np.nanmax(von_mises(hooke)) and np.nanmax(np.abs(actual - expected)) < _NEGLIGIBLE * top
    )


def peak_follows_hooke(stress: Floats, strain: Floats, elasticity: Elasticity) -> bool:
    """Whether the most stressed nodes are elastic, as they are in an elastic model of several materials."""
    expected = von_mises(elasticity.strain(stress))
    peaks = np.nan_to_num(expected).max(axis=0)
    chosen = peaks > _PEAK * peaks.max()
    misfit = von_mises(deviator(strain))[:, chosen] - expected[:, chosen]
    return bool(np.nanmax(np.abs(misfit)) < _NEGLIGIBLE * peaks.max())


def doubt_match(stress: Floats, strain: Floats, elasticity: Elasticity, elastic: bool) -> None:
    """Most of any part is elastic, and no strain is less than Hooke's."""
    hooke = elasticity.strain(stress)
    ratio = _compliance(hooke, strain)
    # A specimen that yields throughout has strains far beyond Hooke's, and still its change of volume.
    explained = not elastic and ratio > 1 and (_volume_follows(hooke, strain, 1) or ratio < _SOFTENED)
    if abs(ratio - 1) > _MODULUS and not explained:
        warn(
            f"The strains do not match the stresses and the material's modulus: they imply about "
            f"{elasticity.youngs_modulus / max(ratio, 1e-30):,.3g} MPa. Check the material, and "
            "specimen.units, shear and order."
        )


def doubt_scaling(reading: Reading, place: Place, name: str, stress: Floats, elasticity: Elasticity) -> None:
    """A unit case is scaled, which is right only if its analysis was elastic."""
    mark = yield_mark(place, name)
    # The strains are not needed, so nothing that is wrong with them may stop the run.
    with suppress(InputError), collect_warnings():
        strain, said = (
            (None, "") if mark else read_strain(reading, [place], [name], stress[None], None, elasticity)
        )
        if strain is not None and np.isfinite(strain + stress).all(axis=-1).any():
            strain = mechanical(stress[None], strain, elasticity, said)
            is_elastic = follows_hooke(stress[None], strain, elasticity)
            softer = np.nanmax(von_mises(strain)) > np.nanmax(von_mises(elasticity.strain(stress)))
            if not is_elastic and softer and not peak_follows_hooke(stress[None], strain, elasticity):
                mark = said.strip("'")
    if mark:
        warn(
            f"By its '{mark}', step {place.step} of {place.path.name} has yielded, so its stresses cannot be "
            "scaled as a unit case. Solve it elastically, or remove [load] and give the steps of a cycle."
        )
