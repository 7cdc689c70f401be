"""The outcome of one case."""

import platform
from dataclasses import dataclass, field
from functools import cached_property
from importlib.metadata import version
from typing import Any

from fe_fatigue import __version__, plugins
from fe_fatigue.analysis.crack_life import Propagation
from fe_fatigue.analysis.framing import framing
from fe_fatigue.analysis.hot_spots import HotSpots
from fe_fatigue.analysis.initiation import Initiation
from fe_fatigue.analysis.margin import Margin
from fe_fatigue.analysis.outside import Outside
from fe_fatigue.analysis.reactions import reactions
from fe_fatigue.analysis.solution import Solution
from fe_fatigue.analysis.stability import Stability
from fe_fatigue.errors import collect_warnings
from fe_fatigue.fatigue.distribution import LifeSample
from fe_fatigue.fields import FieldHistory, Trace
from fe_fatigue.io.case import Case
from fe_fatigue.io.write import plain

FORMAT = 1


@dataclass(frozen=True)
class Life:
    """Nf = Nc + Np. A run-out has no `cycles`, and a `reason`."""

    cycles: float | None
    runout: bool = False
    reason: str | None = None
    #: Under a history, the passes through its block: the figure to go by, as noise does not change it.
    blocks: float | None = None


@dataclass(frozen=True)
class Root:
    """The node whose loop a result shows, and that loop."""

    node: int
    trace: Trace


@dataclass(frozen=True)
class Result:
    """What `run` and `solve` return. `summary()` is the content of result.json.

    The public attributes are `kt`, `life`, `warnings`, `initiation.cycles`, `propagation.cycles`,
    `design`, `events`, `notes` and `history`; those that a case does not ask for are None.
    """

    case: Case
    fingerprint: str
    solution: Solution
    kt: dict[str, float]
    warnings: list[str]
    initiation: Initiation | None = None
    propagation: Propagation | None = None
    scatter: LifeSample | None = None
    cross_check: dict[str, float] | None = None
    root: Root | None = None
    stability: Stability | None = None
    #: The search behind `initiation`, which a report questions.
    found: HotSpots | None = field(default=None, repr=False)
    #: What was chosen for the user, a line each.
    notes: list[str] = field(default_factory=list)
    design: Margin | None = None
    #: Each event's share of the damage.
    events: dict[str, float] = field(default_factory=dict)

    @property
    def history(self) -> FieldHistory:
        return self.solution.history

    @property
    def life(self) -> Life | None:
        if self.initiation and self.initiation.reason:
            return Life(None, True, self.initiation.reason)
        if self.propagation and self.propagation.reason:
            return Life(None, True, self.propagation.reason)
        stages = [stage.cycles for stage in (self.initiation, self.propagation) if stage]
        per_block = (first := self.initiation or self.propagation) and first.cycles_per_block
        return (
            Life(float(sum(stages)), blocks=sum(stages) / per_block if per_block else None)
            if stages
            else None
        )

    @cached_property
    def framing(self) -> dict[str, Any]:
        assert self.root is not None
        return framing(self.history, self.root.node)

    def _solution(self) -> dict[str, Any]:
        solution, mesh = self.solution, self.solution.history.mesh
        summary: dict[str, Any] = {"method": solution.method, "reason": solution.reason}
        summary |= {"nodes": len(mesh.points), "elements": mesh.cell_count, "element_types": list(mesh.cells)}
        if self.root:
            summary["hot_spot"] = mesh.points[self.root.node]
        if not isinstance(solution, Outside):
            summary |= solution.prepared.summary()
        if self.stability:
            summary |= self.stability.summary()
            if self.case.material.model_name != "elastic":
                summary["plasticity"] = self._plasticity()
        return summary

    def _plasticity(self) -> dict[str, Any]:
        with collect_warnings():  # the run has already given them
            return self.case.material.plasticity_keys()

    def summary(self) -> dict[str, Any]:
        summary: dict[str, Any] = {
            "format": FORMAT,
            "title": self.case.title,
            "kt": self.kt,
            "solution": self._solution(),
        }
        if not isinstance(self.solution, Outside):
            summary["reactions"] = reactions(self.case, self.solution.prepared, self.solution.schedule)
        if self.initiation:
            summary["initiation"] = self.initiation.summary(self.case.initiation)
            summary["hot_spots"] = self.initiation.listed(self.case.initiation.runout)
        elif self.case.propagation and self.case.propagation.initial_length and self.propagation:
            summary["initiation"] = {"cycles": 0}
        if self.propagation:
            summary["propagation"] = self.propagation.summary()
        elif self.life and self.case.propagation:
            summary["propagation"] = {"cycles": None, "increment": None, "outcome": "no crack", "steps": []}
        if (life := self.life) is not None:
            summary["life"] = {"cycles": life.cycles, "runout": life.runout, "reason": life.reason}
            if (first := self.initiation or self.propagation) and first.cycles_per_block:
                summary["life"]["blocks"] = life.blocks
        if self.design:
            summary["design"] = self.design.summary()
        if self.events:
            summary["events"] = [{"name": name, "share": share} for name, share in self.events.items()]
        if self.scatter:
            summary["scatter"] = self.scatter.summary()
        if self.cross_check:
            summary["cross_check"] = self.cross_check
        versions = {"fe-fatigue": __version__, "python": platform.python_version()}
        versions |= {
            name: version(name) for name in ("numpy", "scipy", "numba", "scikit-fem", "gmsh")
        } | plugins.outside_versions()
        return plain(
            summary
            | {
                "view": self.framing,
                "notes": self.notes,
                "warnings": self.warnings,
                "case": self.case.resolved(),
                "versions": versions,
                "fingerprint": self.fingerprint,
            }
        )
