"""What studies and sweeps hand to their pages."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from fe_fatigue.display import Rows, Shown
from fe_fatigue.io.write import lasting

#: The two crack increments that a study of notch sensitivity compares.
METHODS = ("calibrated", "literal")


@dataclass(frozen=True)
class Findings(Shown):
    """`summary` goes into study.json, `rows` into summary.csv, and `text` to the terminal."""

    summary: dict[str, Any]
    rows: list[dict[str, Any]]
    text: str
    #: What only the plots need.
    details: Any = None

    def _facts(self) -> dict[str, Any]:
        figures = {key: value for key, value in self.summary.items() if isinstance(value, str | int | float)}
        figures.pop("format", None)
        return figures | {"rows": len(self.rows), "warnings": len(self.summary.get("warnings", []))}

    def _tables(self) -> Mapping[str, Rows]:
        return {"summary": self.rows}

    def _preview(self) -> list[dict[str, Any]]:
        return self.rows


@dataclass(frozen=True)
class Design:
    """Find the value of the dotted `key` that gives `life` cycles, within `bounds` if they are given."""

    key: str
    life: float
    bounds: tuple[float, float] | None = None


@dataclass(frozen=True)
class Sweep(Shown):
    """`rows` has a mapping for each point of the grid, with the columns of summary.csv."""

    keys: list[str]
    rows: list[dict[str, Any]]
    design: Design | None

    def _facts(self) -> dict[str, Any]:
        solved = [row for row in self.rows if not row["error"]]
        doubted = sum(bool(row["warnings"]) for row in solved)
        facts = {"Runs": f"{len(self.rows)}: {len(self.rows) - len(solved)} failed, {doubted} with warnings"}
        varied = {key: [row[key] for row in self.rows] for key in self._inputs()}
        if self.design:
            facts["Target"] = lasting({"cycles": self.design.life})
        elif solved:
            solved.sort(key=lambda row: math.inf if row["life.cycles"] is None else row["life.cycles"])
            facts |= {"Shortest life": _life(solved[0]), "Longest life": _life(solved[-1])}
        return facts | {key: list({repr(v): v for v in values}.values()) for key, values in varied.items()}

    def _inputs(self) -> list[str]:
        return [*self.keys, *([self.design.key] if self.design else [])]

    def _tables(self) -> Mapping[str, Rows]:
        return {"summary": self.rows}

    def _preview(self) -> list[dict[str, Any]]:
        return self.in_brief()

    def in_brief(self) -> list[dict[str, Any]]:
        """Each row's inputs, with its life and any safety factor in words."""
        rows = [{key: row[key] for key in self._inputs()} | {"life": _life(row)} for row in self.rows]
        for said, row in zip(rows, self.rows, strict=True):
            if "design.safety_factor" in row:
                factor = row["design.safety_factor"]
                said["safety factor"] = "none" if factor is None else f"{factor:.3g}"
        return rows

    def summary(self) -> dict[str, Any]:
        target = {"design": {"key": self.design.key, "life": self.design.life}} if self.design else {}
        return {"format": 1, "keys": self.keys, **target, "runs": self.rows}


def _life(row: Mapping[str, Any]) -> str:
    if row["error"]:
        return "failed"
    return lasting({"cycles": row["life.cycles"], "blocks": row.get("life.blocks")})
