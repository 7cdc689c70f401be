"""`kind = "results"`: another solver's stresses as a field history."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from fe_fatigue.errors import InputError, blaming, note, warn
from fe_fatigue.fields import FieldHistory
from fe_fatigue.formats.meshes.med import stated_length
from fe_fatigue.formats.meshes.tidying import tidied
from fe_fatigue.formats.read import read_mesh
from fe_fatigue.formats.results.by_label import join
from fe_fatigue.formats.results.contents import Frames
from fe_fatigue.formats.results.frames import CLOSED, read_frames, reader_of, require_one_mesh
from fe_fatigue.formats.results.naming import choice, find_stress
from fe_fatigue.formats.tables.table import read_table
from fe_fatigue.formats.tables.units import LENGTH_UNITS, STRESS_UNITS
from fe_fatigue.io.shipped import locate
from fe_fatigue.materials.model import Elasticity
from fe_fatigue.mesh import Mesh
from fe_fatigue.specimens.outside import strains
from fe_fatigue.specimens.outside.keys import SPELT_OUT, ResultKeys, UnitCase
from fe_fatigue.specimens.outside.steps import KINDS, Counting, Place, Steps, cycle_frames
from fe_fatigue.specimens.outside.values import Reading, settled
from fe_fatigue.specimens.units import doubt_size
from fe_fatigue.tensors import Floats


class OutsideResults(ResultKeys):
    """Stresses from another solver: unit load cases to scale and add, or the steps of a cycle."""

    def read(self, folder: Path, channels: tuple[str, ...], elasticity: Elasticity) -> FieldHistory:
        """With `channels`, a frame for each at unit load, still without weights. Without, the steps."""
        reader = _Reader(self, folder, elasticity)
        steps = reader.steps([self.file] if isinstance(self.file, str) else self.file)
        stress, strain = (reader.unit_cases(steps, channels), None) if channels else reader.cycle(steps)
        first = steps.places[0]
        missing = ~np.isfinite(stress if strain is None else stress + strain).all(axis=(0, 2))
        if missing.all():
            raise InputError(f"{first.path}: '{self.stress}' holds no number at any node.")
        if count := int(missing.sum()) + first.file.blank:
            warn(f"{count:,} nodes have no stress (NaN) and are left out; {(~missing).sum():,} remain.")
            stress[:, missing] = np.nan
        scale = settled("length", reader.unit("length", LENGTH_UNITS), first.file.length_unit, "mm", first)
        with blaming(first.path):
            mesh = tidied(first.file.mesh, scale)
        doubt_size(mesh)
        in_section = any(reader.reading.in_section(first, name) for name in first.fields)
        return FieldHistory(
            mesh,
            stress,
            elasticity.strain(stress) if strain is None else strain,
            needs_notch_rule=strain is None,
            axisymmetric=first.file.axisymmetric or in_section,
            mirrors=tuple(("xyz".index(axis), value) for axis, value in self.symmetry.items()),
        )


@dataclass(frozen=True)
class _Reader:
    """Reads a table's tensors from files that share one mesh."""

    table: OutsideResults
    folder: Path
    elasticity: Elasticity
    files: dict[Path, Frames] = field(default_factory=dict)
    meshes: dict[Path, Mesh] = field(default_factory=dict)

    def unit(self, key: str, known: dict[str, Any]) -> float | None:
        """The case's unit of length or stress, if it states one."""
        unit, files = getattr(self.table.units, key), self.table.file
        spelt_out = (files if isinstance(files, str) else files[0]).lower().endswith(SPELT_OUT)
        return None if unit is None or (spelt_out and known[unit.lower()] == 1) else known[unit.lower()]

    @property
    def reading(self) -> Reading:
        return Reading(self.table.order, self.table.axis, self.unit("stress", STRESS_UNITS), self.table.shear)

    def steps(self, names: list[str] | tuple[str, ...]) -> Steps:
        paths = [locate(name, self.folder) for name in names]
        for path in paths:
            if path not in self.files:
                self.files[path] = self._file(path)
                require_one_mesh(next(iter(self.files.values())), self.files[path], path)
        return Steps.of((path, self.files[path]) for path in paths)

    def _file(self, path: Path) -> Frames:
        is_table = reader_of(path) is None and path.suffix.lower() not in CLOSED
        if self.table.mesh is None or not is_table:
            if self.table.mesh is not None and not self.meshes:
                note(f"{path.name} has a mesh of its own, so specimen.mesh is not used for it.")
            return read_frames(path)
        source = locate(self.table.mesh, self.folder)
        if source not in self.meshes:
            self.meshes[source] = read_mesh(source, to_solve=False)
        mesh = self.meshes[source]
        if (unit := stated_length(source)) is None:
            return join(read_table(path), mesh, source)
        # `read_mesh` has converted it to mm, and frames are in their file's own unit.
        frames = join(read_table(path), replace(mesh, points=mesh.points / unit), source)
        return replace(frames, length_unit=unit)

    def named(self, place: Place, wanted: str) -> str | None:
        with blaming(place.path):
            name = find_stress(place.fields, wanted)
        if name and name.lower() != wanted.lower():
            note(f"The stress is the field '{name}'.")
        return name

    def stressed(self, places: list[Place], wanted: str) -> list[tuple[Place, str]]:
        """The frames of a step that hold the stress, which a solver may save less often than the rest."""
        found = [(place, name) for place in places if (name := self.named(place, wanted))]
        if not found:
            last = places[-1]
            raise InputError(
                f"{last.path}: step {last.step} has no field '{wanted}'. {choice(last.fields, wanted)} "
                "specimen.stress names it."
            )
        return found

    def unit_cases(self, steps: Steps, channels: tuple[str, ...]) -> Floats:
        table = self.table
        if table.steps or table.strain or table.elastic is False:
            raise InputError(
                "specimen.steps, specimen.strain and specimen.elastic = false belong to a sequence of steps. "
                "Remove them, or [load]."
            )
        if missing := [c for c in channels if c not in table.cases and (len(channels) > 1 or table.cases)]:
            raise InputError(
                f"'specimen.cases.{missing[0]}' is missing. Add it, with that load's step, field or file."
            )
        if unused := [name for name in table.cases if name not in channels]:
            note(f"'specimen.cases.{unused[0]}' has no channel in [load], so that load is left out.")
        stress = []
        for name in channels:
            case, key = table.cases.get(name, UnitCase()), f"specimen.cases.{name}"
            if case.load == 0:
                raise InputError(f"'{key}' needs a load other than zero.")
            own = self.steps([case.file]) if case.file else steps
            numbers = [
                c.step for c in table.cases.values() if c.step and c.file == case.file and not c.increment
            ]
            counting = "steps" if case.increment else own.counting(numbers, table.count, "A case's step")
            place, found = self._unit_frame(own, case, counting, key)
            stress.append(self.reading.stress(place, found))
            if not table.elastic:
                strains.doubt_scaling(self.reading, place, found, stress[-1], self.elasticity)
            stress[-1] /= case.load
        return np.array(stress)

    def _unit_frame(self, steps: Steps, case: UnitCase, counting: Counting, key: str) -> tuple[Place, str]:
        loads = [group for group in steps.by_step.values() if group[-1].frame.kind == "load"]
        if case.step is None:
            loads = self._with_stress(loads, case.stress or self.table.stress)
        if case.step is None and (len(loads) > 1 or (not loads and len(steps.by_step) > 1)):
            raise InputError(f"'{key}' needs a step: the results have {steps.listed()}.")
        places = steps.chosen(case.step, counting, key) if case.step else (loads or [steps.places])[0]
        if case.step is None and len(steps.by_step) > 1:
            note(f"Step {places[0].step} is the only load in the results, so it is the unit case.")
        if (case.increment or 1) > len(places):
            raise InputError(f"'{key}.increment': step {places[0].step} has only {len(places)}.")
        chosen = [places[case.increment - 1]] if case.increment else places
        place, name = self.stressed(chosen, case.stress or self.table.stress)[-1]
        if (kind := place.frame.kind) != "load":
            if len(places) > 1 and not case.increment:
                raise InputError(
                    f"{place.path}: step {place.step} holds {KINDS[kind]}, which are no loads. Choose a "
                    f"static step; or, to scale one by a history of your own, name it in {key}.increment."
                )
            warn(
                f"'{key}' is among step {place.step}'s {KINDS[kind]}, and no load: the channel sets its size."
            )
        elif len(chosen) > 1:
            note(
                f"'{key}' is read at the end of step {place.step}: saved increment "
                f"{places.index(place) + 1} of {len(places)}."
            )
        return place, name

    def cycle(self, steps: Steps) -> tuple[Floats, Floats | None]:
        """The stress, and the strain unless the analysis was elastic."""
        table = self.table
        if table.cases:
            raise InputError(
                "specimen.cases are unit loads, which [load] must scale. Add it, or remove them."
            )
        counting = steps.counting(table.steps or (), table.count, "specimen.steps")
        groups = [self.stressed(group, table.stress) for group in self._groups(steps, counting)]
        stresses = [np.array([self.reading.stress(*frame) for frame in group]) for group in groups]
        frames, stress = [frame for group in groups for frame in group], np.concatenate(stresses)
        if len(frames) < 2:
            raise InputError(
                f"{frames[0][0].path}: one state is no cycle, and the results have {steps.listed()}. Choose "
                "two or more in specimen.steps, or scale a unit case with [load]."
            )
        if len(frames) > len(groups):
            starts = [self._start(steps, group[0][0], stress[0]) for group in groups]
            kept = cycle_frames([[place for place, _ in group] for group in groups], stresses, starts)
            frames, stress = [frames[k] for k in kept], stress[kept]
        if not table.steps and len(stress) > 2 and not np.nan_to_num(stress[0]).any():
            note("The first frame is unloaded, and counts in the cycle. specimen.steps can leave it out.")
        if not np.isfinite(stress).all(axis=(0, 2)).any():
            return stress, None
        return stress, self._strain([place for place, _ in frames], [name for _, name in frames], stress)

    def _groups(self, steps: Steps, counting: Counting) -> list[list[Place]]:
        """The frames of each step of the cycle."""
        if self.table.steps:
            groups = [steps.chosen(number, counting, "specimen.steps") for number in self.table.steps]
        else:
            groups = list(steps.by_step.values()) if counting == "steps" else [[p] for p in steps.places]
        others = [group[-1] for group in groups if group[-1].frame.kind != "load"]
        if others and (self.table.steps or len(others) == len(groups)):
            raise InputError(
                f"{others[0].path}: step {others[0].step} holds {KINDS[others[0].frame.kind]}, which are no "
                "states of a load cycle. Choose static or transient steps in specimen.steps."
            )
        for place in others:
            # A shape has no size, but a harmonic response is a load that the life then lacks.
            (note if place.frame.kind in ("mode", "buckling") else warn)(
                f"Step {place.step} holds {KINDS[place.frame.kind]}, and is left out of the cycle."
            )
        groups = [group for group in groups if group[-1].frame.kind == "load"]
        return groups if self.table.steps else self._with_stress(groups, self.table.stress)

    def _with_stress(self, groups: list[list[Place]], wanted: str) -> list[list[Place]]:
        """Without the steps that saved other fields only. A file with no stress stays, to be refused."""
        lacking = [group for group in groups if not any(self.named(place, wanted) for place in group)]
        holders = {group[0].path for group in groups if group not in lacking}
        lacking = [group for group in lacking if group[0].path in holders]
        if lacking:
            warn(
                f"{len(lacking)} step(s), from step {lacking[0][0].step} on, lack a stress and are left out. "
                "Choose the steps to say that this is meant."
            )
        return [group for group in groups if group not in lacking]

    def _start(self, steps: Steps, first: Place, like: Floats) -> Floats:
        """The stress from which a step set out: that of the load before it, or none."""
        for place in reversed(steps.places[: first.number - 1]):
            if place.frame.kind == "load" and (name := self.named(place, self.table.stress)):
                return self.reading.stress(place, name)
        return np.zeros_like(like)

    def _strain(self, places: list[Place], names: list[str], stress: Floats) -> Floats | None:
        table, elasticity = self.table, self.elasticity
        if table.elastic:
            return None
        strain, said = strains.read_strain(self.reading, places, names, stress, table.strain, elasticity)
        mark = next(filter(None, map(strains.yield_mark, places, names)), None)
        if strain is None or not np.isfinite(strain + stress).all(axis=(0, 2)).any():
            if mark or table.elastic is False:
                why = f"its '{mark}' shows" if mark else "specimen.elastic says"
                raise InputError(
                    f"{places[0].path}: {why} that the analysis was plastic, but the steps have no total "
                    "or plastic strains. Save them too; or set specimen.elastic = true to take the stresses "
                    "as elastic."
                )
            note("The steps have no strains, so their stresses are taken as elastic and corrected for yield.")
            return None
        strain = strains.mechanical(stress, strain, elasticity, said)
        undecided = table.elastic is None and not mark
        elastic = undecided and strains.follows_hooke(stress, strain, elasticity)
        if undecided and not elastic and strains.peak_follows_hooke(stress, strain, elasticity):
            warn(
                f"By {said} the most stressed nodes are elastic, but others have another modulus or have "
                "yielded. The analysis is taken as elastic. Set specimen.elastic to true or false."
            )
            return None
        strains.doubt_match(stress, strain, elasticity, elastic)
        if elastic:
            note(
                f"By {said} the analysis was elastic, so it is corrected for yield. specimen.elastic = false "
                "takes the strains as they are."
            )
        elif table.strain is None:
            note(f"The strain is {said}.")
        return None if elastic else strain
