"""Named lines and tables, laid out for a terminal."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from fe_fatigue.io.write import format_number
from fe_fatigue.report.lines import run_lines

_MOST_ROWS = 40


def aligned(lines: Mapping[str, str]) -> str:
    width = max(map(len, lines)) + 2
    return "\n".join(f"{name:{width}}{value}" for name, value in lines.items())


def columns(rows: Sequence[Mapping[str, Any]]) -> str:
    cells = [
        list(rows[0]),
        *([format_number(v) if isinstance(v, float) else str(v) for v in row.values()] for row in rows),
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip()
        for line in cells
    )


def run_text(summary: Mapping[str, Any], output: Path) -> str:
    reported = "life" in summary and summary["case"]["output"]["report"]
    where = {"Report": str(output / "report.html")} if reported else {"Results": str(output)}
    return aligned(run_lines(summary) | where)


def sweep_text(rows: Sequence[Mapping[str, Any]], output: Path) -> str:
    """The keys' values keep every digit, since one may be the answer to a design."""
    table = columns([{key: str(value) for key, value in row.items()} for row in rows[:_MOST_ROWS]])
    return f"{table}\n" + "...\n" * (len(rows) > _MOST_ROWS) + f"Report: {output / 'report.html'}"
