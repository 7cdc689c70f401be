"""Hand a file to the describer of its kind."""

from pathlib import Path

from fe_fatigue.errors import InputError
from fe_fatigue.formats.text import NO_LIMIT, check_file
from fe_fatigue.study.inspection import meshes, results, tables
from fe_fatigue.study.inspection.description import Description

#: Each answers None for a file that is not its own. A result holds a mesh, so results are asked first.
_DESCRIBERS = results.describe, meshes.describe


def describe(path: Path) -> Description:
    check_file(path, NO_LIMIT)  # each reader has its own limit
    if path.suffix.lower() == ".toml":
        raise InputError(
            f"{path}: this is a case or a material. Inspect the table, mesh or result that it names."
        )
    for describer in _DESCRIBERS:
        if found := describer(path):
            return found
    return tables.describe(path)
