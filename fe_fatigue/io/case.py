"""Read a case or a material: from a file, a shipped name or a mapping."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from fe_fatigue import plugins
from fe_fatigue.errors import InputError, blaming, suggest, warn
from fe_fatigue.fatigue.welds import NotchStress
from fe_fatigue.io.settings.design import DesignSettings, SurfaceSettings
from fe_fatigue.io.settings.initiation import InitiationSettings, ScatterSettings
from fe_fatigue.io.settings.load import LoadSettings
from fe_fatigue.io.settings.propagation import PropagationSettings
from fe_fatigue.io.settings.tables import CaseTables, MeshSettings, OutputSettings
from fe_fatigue.io.shipped import examples, locate
from fe_fatigue.io.toml import SOURCES, Filled, override, read_toml
from fe_fatigue.materials import library
from fe_fatigue.materials.material import Material
from fe_fatigue.specimen import brings_fields

Source = str | PathLike[str] | Mapping[str, Any]
_STEEL = {"youngs_modulus": 206_000, "poisson_ratio": 0.3}


@dataclass(frozen=True)
class Case:
    """A checked case. `specimen` and `criterion` are plug-ins' tables; files are named from `folder`."""

    title: str
    kind: str
    specimen: Any
    mesh: MeshSettings
    material: Material
    load: LoadSettings
    initiation: InitiationSettings
    criterion: Any
    propagation: PropagationSettings | None
    scatter: ScatterSettings | None
    output: OutputSettings
    folder: Path
    #: The file, for messages; empty for a mapping.
    source: str
    surface: SurfaceSettings | None = None
    design: DesignSettings | None = None

    @property
    def yields(self) -> bool:
        """Whether plasticity has a part in the life."""
        materials = self.material, *(self.material.regions or {}).values()
        return not isinstance(self.criterion, NotchStress) and any(
            m.model_name != "elastic" for m in materials
        )

    def resolved(self) -> dict[str, Any]:
        """Every key with its value, in a form that reads back as the same case."""

        def keys(table: Any) -> dict[str, Any]:
            return table.model_dump(mode="json", exclude_none=True)

        tables = {
            name: getattr(self, name)
            for name in (
                "mesh",
                "material",
                "load",
                "initiation",
                "propagation",
                "scatter",
                "surface",
                "design",
                "output",
            )
        }
        data = {name: keys(table) for name, table in tables.items() if table is not None}
        data["initiation"] |= keys(self.criterion)
        return {
            "format": 1,
            "title": self.title,
            "specimen": {"kind": self.kind, **keys(self.specimen)},
            **data,
        }

    def restated(self) -> dict[str, Any]:
        """`resolved`, to be run again. It states no `scale` that the user did not.

        A scale of 1 vouches for a history's unit, so that microstrain would pass for MPa.
        """
        keys = self.resolved()
        tables = zip(
            (self.load, *(self.load.events or ())),
            (keys["load"], *keys["load"].get("events", ())),
            strict=True,
        )
        for loads, own in tables:
            for name, channel in loads.given.items():
                if "scale" not in channel.model_fields_set:
                    del (own["channels"] if name in loads.channels else own)[name]["scale"]
        return keys


def read_source(
    source: Source, overrides: Mapping[str, Any] | None = None
) -> tuple[dict[str, Any], Path, str]:
    """The keys of a case or a study, the folder that its files are named from, and its name for messages."""
    if isinstance(source, Mapping):
        data, folder, name = dict(source), Path(), ""
    else:
        path = Path(source)
        path = examples()[str(path)] if not path.is_file() and str(path) in examples() else path
        data, folder, name = read_toml(path), path.parent, str(source)
    with blaming(name):
        overrides = dict(overrides or {})
        data = override(data, {"material": overrides.pop("material")} if "material" in overrides else {})
        if "material" in data:
            data["material"] = _material_keys(data["material"], folder)
        return override(data, overrides), folder, name


def _material_keys(material: Any, folder: Path) -> Any:
    """The table of a material, and those of its regions, with the keys of their files written in."""
    given = _with_regions(_as_table(material, folder), folder)
    if not isinstance(given, Mapping) or not isinstance(given.get("file"), str):
        return given
    return Filled(_with_regions(_with_file(given, folder), folder), given)


def _with_regions(keys: Any, folder: Path) -> Any:
    if not isinstance(keys, Mapping) or not isinstance(regions := keys.get("regions"), Mapping):
        return keys
    return {**keys, "regions": {name: _material_keys(own, folder) for name, own in regions.items()}}


def _resolved(keys: Mapping[str, Any]) -> Material:
    """A region's material is whole in itself, and takes nothing from the main one."""
    if not isinstance(regions := keys.get("regions"), Mapping):
        return library.resolve(keys)
    for name, own in regions.items():
        if not isinstance(own, Mapping) or "regions" in own:
            raise InputError(
                f"'material.regions.{name}' must be a material's name or table, without regions."
            )
    found = {name: library.resolve(own, f"material.regions.{name}") for name, own in regions.items()}
    return library.resolve({**keys, "regions": found})


def _as_table(material: Any, folder: Path) -> Any:
    """A name or a file may stand in place of the table."""
    if not isinstance(material, str):
        return material
    is_file = material.lower().endswith(".toml") or (
        locate(material, folder).is_file() and not library.search(material)
    )
    return {"file": material} if is_file else {"name": material}


def _with_file(material: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Keys beside `file` override the file's."""
    path = locate(material["file"], folder)
    keys = read_toml(path)
    keys = keys["material"] if isinstance(keys.get("material"), dict) else keys
    if keys.pop("format", 1) != 1:
        raise InputError(f"{path}: this format is newer than this program. Upgrade fe-fatigue.")
    if len(material) == 1:
        with blaming(path):
            library.resolve(keys, "")
    name = material.get("name")
    if isinstance(name, str) and name != keys.get("name") and "youngs_modulus" in keys and _is_listed(name):
        warn(
            f"The constants of {path.name} override those of the library's '{name}', which is named beside "
            "it. To have the library's, remove the material's file."
        )
    return library.merged(keys, {key: value for key, value in material.items() if key != "file"})


def _is_listed(name: str) -> bool:
    return any(found.name.lower() == name.lower() for found in library.search(name))


def load_material(source: Source | Material, overrides: Mapping[str, Any] | None = None) -> Material:
    """A library name, a TOML file, or the keys of a `[material]` table."""
    if isinstance(source, Material):
        source = source.model_dump(exclude_none=True)
    keys = _material_keys(source if isinstance(source, Mapping) else str(source), Path())
    keys = override(keys, {k.removeprefix("material."): v for k, v in (overrides or {}).items()})
    return _resolved(_material_keys(keys, Path()))


def load_case(
    source: Source | Case, overrides: Mapping[str, Any] | None = None, *, geometry_only: bool = False
) -> Case:
    """Check a case, with the dotted `overrides` set. `geometry_only` asks for no load or material."""
    if isinstance(source, Case):
        if not overrides:
            return source
        keys = source.restated()
        if any(overrides.get(f"material.{key}") for key in SOURCES):
            # A checked material has every constant, and those would override the new one's.
            keys["material"] = {key: keys["material"][key] for key in keys["material"].keys() & {"regions"}}
        return parse_case(
            override(keys, overrides), source.folder, source.source, geometry_only=geometry_only
        )
    return parse_case(*read_source(source, overrides), geometry_only=geometry_only)


def parse_case(data: Mapping[str, Any], folder: Path, name: str, *, geometry_only: bool = False) -> Case:
    with blaming(name):
        if "study" in data:
            raise InputError(
                "this is a study of many cases. Use `fe-fatigue run`, or `fe_fatigue.run_study`."
            )
        if isinstance(data.get("format"), int) and data["format"] > 1:
            raise InputError(f"format {data['format']} is newer than this program. Upgrade fe-fatigue.")
        tables = CaseTables.parse(data)
        keys = dict(tables.specimen)
        if "kind" not in keys:
            raise InputError("'specimen.kind' is missing. Add it; `fe-fatigue plugins` lists the kinds.")
        kind = keys.pop("kind")
        specimen = plugins.find("specimens", kind, "specimen.kind").parse(keys, "specimen")
        if tables.material is None and not geometry_only:
            raise InputError('[material] is missing. Add it, as name = "SM490" or with its constants.')
        if not (tables.load.applied or geometry_only or brings_fields(specimen)):
            raise InputError(
                "the case has no load. Add one to [load], such as axial = { max = 200, ratio = 0 }."
            )
        material = _resolved(
            _material_keys(tables.material, folder) if tables.material is not None else _STEEL
        )
        initiation, criterion = parse_initiation(tables.initiation)
    title = tables.title or Path(name).stem
    return Case(
        title,
        kind,
        specimen,
        tables.mesh,
        material,
        tables.load,
        initiation,
        criterion,
        tables.propagation,
        tables.scatter,
        tables.output,
        folder,
        name,
        tables.surface,
        tables.design,
    )


def parse_initiation(keys: Mapping[str, Any]) -> tuple[InitiationSettings, Any]:
    """The settings, and the criterion with the keys that are its own."""
    # A case of the first release that set a plane or a curve meant those of SWT, its default.
    name = keys.get("criterion", "swt" if {"plane", "curve"} & keys.keys() else "generalised-swt")
    table = plugins.find("criteria", name, "initiation.criterion")
    for key in keys.keys() - InitiationSettings.model_fields.keys() - table.model_fields.keys():
        raise InputError(
            f"unknown key 'initiation.{key}'. "
            f"{suggest(key, [*InitiationSettings.model_fields, *table.model_fields])}"
        )
    common = {key: value for key, value in keys.items() if key in InitiationSettings.model_fields}
    own = {key: value for key, value in keys.items() if key not in common}
    return InitiationSettings.parse({**common, "criterion": name}, "initiation"), table.parse(
        own, "initiation"
    )
