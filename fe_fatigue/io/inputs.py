"""What a result depends on: the case, the files that it names, and the code."""

import hashlib
import json
import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from fe_fatigue import plugins
from fe_fatigue.formats.references import is_file, with_references
from fe_fatigue.io.case import Case
from fe_fatigue.io.shipped import locate

_NAME_FILES = ("specimen", "load", "initiation", "propagation")


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)


def input_files(case: Case) -> list[Path]:
    """Any text in the specimen, the loads or the calibration that names a file, a plug-in's keys included."""
    keys, found = case.resolved(), list[Path]()
    for name in _texts([keys.get(table) for table in _NAME_FILES]):
        with_references(locate(name, case.folder), found)
    return found


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _mark(parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


@cache
def code_fingerprint() -> str:
    sources = hashlib.sha256()
    for folder, inner, names in os.walk(Path(__file__).parent.parent):
        inner[:] = sorted(set(inner) - {"__pycache__"})
        for name in sorted(names):
            if name.endswith(".py"):
                sources.update(Path(folder, name).read_bytes())
    return _mark([sources.hexdigest(), plugins.outside_versions()])


def fingerprint(case: Case) -> str:
    """Changes whenever the case's result might."""
    return _mark([case.resolved(), [_digest(path) for path in input_files(case)], code_fingerprint()])


def portable(case: Case) -> tuple[dict[str, Any], Path, dict[str, bytes]]:
    """The case's keys with relative file names, and its folder and its files below one root."""
    files, home = input_files(case), case.folder.resolve()
    root = Path(os.path.commonpath([home, *files]))

    def relative(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: relative(item) for key, item in value.items()}
        if isinstance(value, list):
            return [relative(item) for item in value]
        is_input = isinstance(value, str) and is_file(path := locate(value, home)) and path.resolve() in files
        return Path(os.path.relpath(path.resolve(), home)).as_posix() if is_input else value

    keys = {
        name: relative(table) if name in _NAME_FILES else table for name, table in case.restated().items()
    }
    return (
        keys,
        home.relative_to(root),
        {path.relative_to(root).as_posix(): path.read_bytes() for path in files},
    )
