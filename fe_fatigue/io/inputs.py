"""What a result depends on: the case, the files that it names, and the code."""

import hashlib
import json
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from fe_fatigue import plugins
from fe_fatigue.io.case import Case
from fe_fatigue.io.shipped import locate
from fe_fatigue.io.text import read_text

#: How a file of each format names others.
_REFERENCES = {
    ".inp": r'(?im)^[ \t]*\*[^*].*\binput\s*=\s*"?([^",\n]+)',
    ".geo": r'"([^"\n]+)"',
    ".pvd": r"""file\s*=\s*["']([^"']+)""",
    ".xdmf": r">\s*([^<>:\n]+):/",
    ".xmf": r">\s*([^<>:\n]+):/",
}


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except (OSError, ValueError):
        return False


def with_references(path: Path, found: list[Path]) -> list[Path]:
    """`found`, with a file and all that it names."""
    if _is_file(path) and path.resolve() not in found:
        found.append(path.resolve())
        if pattern := _REFERENCES.get(path.suffix.lower()):
            for name in re.findall(pattern, read_text(path)):
                with_references(path.parent / name.strip().replace("\\", "/"), found)
    return found


def input_files(case: Case) -> list[Path]:
    """Any text in the specimen, the loads or the calibration that names a file, a plug-in's keys included."""
    keys, found = case.resolved(), list[Path]()
    for name in _texts([keys["specimen"], keys["load"], keys["initiation"]]):
        with_references(locate(name, case.folder), found)
    return found


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def _code() -> list[str]:
    package = Path(__file__).parent.parent
    return [_digest(path) for path in sorted([*package.rglob("*.py"), *package.glob("materials/data/*")])]


def fingerprint(case: Case) -> str:
    """Changes whenever the case's result might."""
    parts = [case.resolved(), [_digest(path) for path in input_files(case)], _code(), plugins.outside_versions()]
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]
