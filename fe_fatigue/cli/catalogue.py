"""The commands that list what is there."""

from dataclasses import asdict
from typing import Annotated

import typer

from fe_fatigue.cli.common import Json, command, emit
from fe_fatigue.cli.summaries import aligned, columns
from fe_fatigue.io import shipped


@command
def example(
    name: Annotated[str | None, typer.Argument(help="The case to print.")] = None, as_json: Json = False
) -> None:
    """List the shipped cases, or print one."""

    if name is not None:
        text = shipped.example(name).read_text(encoding="utf-8")
        emit({"name": name, "case": text}, text, as_json)
        return
    listed = {
        name: path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
        for name, path in shipped.examples().items()
    }
    emit({"examples": listed}, aligned(listed), as_json)


@command
def materials(
    words: Annotated[
        list[str] | None, typer.Argument(help="Words of a name; one match is shown in full.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Search the material library, or show an entry."""
    from fe_fatigue.io.toml import format_toml
    from fe_fatigue.materials import library

    words = words[1:] if words and words[0] in ("list", "search", "show") else words
    query = " ".join(words or [])
    found = library.search(query) or [library.resolve({"name": query})]
    entries = [material.model_dump(mode="json", exclude_none=True) for material in found]
    names = {
        "name": "name",
        "youngs_modulus": "E, MPa",
        "yield_strength": "yield",
        "tensile_strength": "tensile",
        "hardness": "HB",
    }
    rows = [
        {title: entry.get(key, "") for key, title in names.items()} | {"derived": ", ".join(entry["derived"])}
        for entry in entries
    ]
    emit({"materials": entries}, format_toml(entries[0]) if len(found) == 1 else columns(rows), as_json)


@command
def plugins(as_json: Json = False) -> None:
    """List the installed specimens, constitutive models, criteria and rate laws."""
    from fe_fatigue.plugins import installed

    found = [asdict(plugin) for plugin in installed()]
    rows = [
        {key: plugin[key] for key in ("group", "name", "package")}
        | {"what": "BROKEN" if plugin["error"] else plugin["summary"]}
        for plugin in found
    ]
    emit({"plugins": found}, columns(rows), as_json)
