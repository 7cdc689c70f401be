"""What is said of a crack's growth: the choices made for the user, and the reservations."""

from collections import Counter

import numpy as np

from fe_fatigue.analysis.crack_field import CrackField
from fe_fatigue.analysis.crack_life import Propagation
from fe_fatigue.crack.advance import BEYOND_DATA
from fe_fatigue.crack.shapes import Through
from fe_fatigue.crack.strength import least_toughness
from fe_fatigue.errors import note, warn
from fe_fatigue.io.settings.propagation import PropagationSettings
from fe_fatigue.io.write import format_place
from fe_fatigue.materials.material import Material

#: A reservation is a warning when it touches this share of Np, and otherwise a note.
_MATTERS = 0.25
#: The share of Np that a toughness could take away before its absence is a warning.
_AT_RISK = 0.05
#: Shear over normal stress at which a flat crack's rate would be a third too low.
_SHEARED = 0.45
#: A mean over the block stands for its cycles when growth lasts this many blocks.
_FEW_BLOCKS = 3


def note_choices(settings: PropagationSettings, found: Propagation) -> None:
    first, site, meshed = found.marks[0].shape, found.site, found.meshed
    if meshed is None and not found.behind:
        twin = ", with its mirror image," if first.twin and first.name != "ring" else ""
        note(
            f"A {first.name} crack{twin} starts at {format_place(site.origin)}, on "
            f"the plane that the load pulls open most: its normal is {format_place(site.normal)}."
        )
        if site.solid.plane and not isinstance(first, Through):
            note(f"The crack takes the plane model to be {site.solid.thickness:.4g} mm thick.")
    if meshed and len(found.marks) > found.solved + 1:
        note(f"Increments grow the crack to {meshed.growth.end:.3g} mm, and the weight function from there.")
    if found.behind and settings.initial_length:
        total = found.first + settings.initial_length
        note(f"initial_length counts from the specimen's own crack tip, which makes {total:g} mm in all.")
    for before, after, length in zip(found.marks, found.marks[1:], found.lengths[1:], strict=False):
        if before.shape.name != after.shape.name:
            note(f"The {before.shape.name} crack goes on as a {after.shape.name} crack of {length:.3g} mm.")
    if settings.final == np.inf and found.strength.toughness == np.inf:
        note("The material has no toughness, so only the ligament's collapse ends the crack's growth.")


def doubt_growth(
    settings: PropagationSettings, found: Propagation, field: CrackField, material: Material
) -> None:
    table = found.table()
    shares = np.diff(table["cycles"], append=table["cycles"][-1]) / max(table["cycles"][-1], 1e-300)
    if found.outcome in ("fracture", "collapse"):
        if found.cycles == 0:
            warn(f"The crack is critical from the start, so Np is zero. {found.ending}")
        elif settings.final < np.inf:
            warn(f"{found.ending} The life ends there, short of propagation.final_length.")
        else:
            note(found.ending)
    least, top = least_toughness(material), table["max_intensity"].max()
    if (
        found.strength.toughness == np.inf
        and (risk := shares[table["max_intensity"] > least].sum()) > _AT_RISK
    ):
        warn(
            f"Kmax reaches {top:.3g} MPa sqrt(m), and the material has no toughness to end the life sooner. "
            f"One of {least:.0f} would take {risk:.0%} off Np. Give material.toughness."
        )
    if found.strength.flow == np.inf and settings.final == np.inf:
        warn("The material has no strength, so the ligament's collapse is not checked. Give yield_strength.")

    doubts: Counter[str] = Counter()
    for k, (mark, share) in enumerate(zip(found.marks, shares, strict=True)):
        if mark.doubt and (k >= found.solved or mark.doubt == BEYOND_DATA):
            doubts[mark.doubt] += share
    for doubt, share in doubts.items():
        length = next(x for x, mark in zip(found.lengths, found.marks, strict=True) if mark.doubt == doubt)
        (warn if sum(doubts.values()) > _MATTERS else note)(
            f"From {length:.3g} mm the crack's growth is outside its range of validity, for {share:.0%} of "
            f"Np: it is {doubt}."
        )

    profile = field.field.profile
    swings = np.ptp(field.field.extremes @ profile.frames, axis=0)
    sums = [np.cumsum(values * np.gradient(profile.depths)) for values in (field.shear, swings)]
    slant = np.interp(found.behind + found.lengths, profile.depths, sums[0] / np.maximum(sums[1], 1e-300))
    if shares[slant > _SHEARED].sum() > _MATTERS:
        warn(
            f"The shear on the crack's plane swings by {shares @ slant:.0%} of the normal stress. Only "
            "opening drives this flat crack, so Np may be too long."
        )
    if found.cycles_per_block and 0 < found.cycles < _FEW_BLOCKS * found.cycles_per_block > _FEW_BLOCKS:
        warn(
            f"The crack grows for only {found.cycles / found.cycles_per_block:.2g} blocks. Np rests on the "
            "block's mean rate, so the order of its cycles could move the end by up to a block."
        )
