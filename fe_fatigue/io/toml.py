"""TOML in and out, and dotted overrides."""

import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from fe_fatigue.errors import InputError
from fe_fatigue.formats.text import MEGABYTE, read_text
from fe_fatigue.schema import rounded

#: The keys by which a material's table says where its other keys come from.
SOURCES = ("file", "name")


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, 16 * MEGABYTE).replace("\u00a0", " ")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        found = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1].strip() if found else ""
        raise InputError(f"{path}: not valid TOML: {error}. {_mend(line)}".strip()) from None


def _mend(line: str) -> str:
    if "\\" in line:
        return "Write a Windows path with / or in 'single quotes'."
    if re.search("[\u201c\u201d\u2018\u2019]", line):
        return "Use straight quotes."
    if re.search(r"=\s*-?\d+,\d", line):
        return "Write numbers with a decimal point and no thousands separator."
    return f"Mend this line: {line[:80]}" if line else ""


def parse_value(text: str) -> Any:
    """A TOML value, or else the text itself, so that words need no quotes on a command line."""
    text = re.sub(r"^([-+]?)\.(?=\d)", r"\g<1>0.", text.strip())
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


def parse_overrides(assignments: Iterable[str]) -> dict[str, Any]:
    """`KEY=VALUE` texts as a mapping of dotted keys."""
    overrides = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {assignment}: write KEY=VALUE, such as load.axial.max=250.")
        overrides[key.strip()] = parse_value(value)
    return overrides


class Filled(dict[str, Any]):
    """A table with the keys of the file that it names written in, and the table as it was `given`."""

    def __init__(self, keys: Mapping[str, Any], given: Mapping[str, Any]) -> None:
        super().__init__(keys)
        self.given = dict(given)


def _copied(value: Any) -> Any:
    """A deep copy, in which a program's paths and arrays are the text and lists that a file would hold."""
    if isinstance(value, Filled):
        return Filled(_copied(dict(value)), _copied(value.given))
    if isinstance(value, Mapping):
        return {key: _copied(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_copied(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else getattr(value, "tolist", lambda: value)()


def _changed(holder: Any, path: list[str], value: Any) -> Any:
    """A table or a list with the entry at `path` set, or removed if `value` is None."""
    key, *rest = path
    if isinstance(holder, Filled):
        given = _changed(holder.given, path, value)
        # Once the table names another source, the first file's keys would override that one's.
        return given if key in SOURCES else Filled(_changed(dict(holder), path, value), given)
    if not isinstance(holder, dict | list):
        raise TypeError
    whole: Any = holder.copy()
    at = int(key) if isinstance(holder, list) else key
    if isinstance(holder, dict) and key not in holder:
        if value is None:
            return whole
        whole[key] = {}
    if rest:
        whole[at] = _changed(whole[at], rest, value)
    elif value is None:
        del whole[at]
    else:
        whole[at] = value
    return whole


def override(data: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of `data` with dotted keys set. A number indexes a list; None or "" removes the key."""
    result = _copied(data)
    for key, value in overrides.items():
        try:
            is_blank = isinstance(value, str) and not value
            result = _changed(result, key.split("."), None if is_blank else _copied(value))
        except (IndexError, TypeError, ValueError):
            raise InputError(f"cannot set '{key}': '{key.rpartition('.')[0]}' holds no such entry.") from None
    return result


def format_toml(data: Mapping[str, Any], digits: int = 17) -> str:
    """TOML ready to paste. `data` holds no None."""
    import tomli_w

    return tomli_w.dumps(rounded(dict(data), digits))
