"""Write single files so that each is whole or absent."""

import csv
import io
import json
import math
import os
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from fe_fatigue.digits import four_digits
from fe_fatigue.errors import AnalysisError


def write_file(path: Path, content: str | bytes) -> None:
    """Replace `path` in one step, making its folder if need be."""
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_bytes(content.encode() if isinstance(content, str) else content)
            os.replace(partial, path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise AnalysisError(
            f"cannot write {path}: {error.strerror}. Free space or choose another place."
        ) from None


def plain(value: Any) -> Any:
    """`value` as JSON can hold it: arrays become lists, and NaN and infinity become None."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value


def format_json(data: Any) -> str:
    return json.dumps(plain(data), indent=2, allow_nan=False) + "\n"


def _cell(value: Any) -> Any:
    value = plain(value)
    if isinstance(value, float):
        return f"{value:.10g}"
    if isinstance(value, bool):
        return str(value).lower()
    # A spreadsheet would run text that starts like a formula.
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value


def format_csv(columns: Mapping[str, Iterable[Any]]) -> str:
    """Named columns of one length as CSV; a missing or infinite value is an empty cell."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    writer.writerows(map(_cell, row) for row in zip(*columns.values(), strict=True))
    return text.getvalue()


def format_number(value: float | None) -> str:
    """Four digits, which is more than any life deserves. No value, or an infinite one, is a run-out."""
    if value is None or math.isinf(value):
        return "run-out"
    return four_digits(value)


def format_place(point: Iterable[float], decimals: int = 6) -> str:
    return "(" + ", ".join(f"{round(x, decimals) + 0.0:.4g}" for x in point) + ")"


def lasting(life: Mapping[str, Any]) -> str:
    """`cycles` in words. A history's life leads with its `blocks`."""
    cycles = format_number(life["cycles"])
    if cycles == "run-out":
        return cycles
    return (
        f"{format_number(life['blocks'])} blocks ({cycles} cycles)"
        if life.get("blocks")
        else f"{cycles} cycles"
    )
