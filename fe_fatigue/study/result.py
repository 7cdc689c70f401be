"""A result as its user holds it: to read, tabulate and draw."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fe_fatigue.analysis import result as analysed
from fe_fatigue.display import Rows, Shown
from fe_fatigue.errors import InputError, warn
from fe_fatigue.formats.vtk import CELL_CODES, format_vtu
from fe_fatigue.io.folder import result_folder
from fe_fatigue.io.write import lasting
from fe_fatigue.mesh import Mesh
from fe_fatigue.report import files, views
from fe_fatigue.report.lines import run_lines
from fe_fatigue.report.spots import spots_of, worst_step
from fe_fatigue.tensors import Floats

if TYPE_CHECKING:
    import pyvista

_MOST_WARNINGS = 5


@dataclass(frozen=True)
class Result(analysed.Result, Shown):
    """What `run`, `solve` and `load_result` return. `summary()` is the content of result.json.

    The public attributes are `kt`, `life`, `warnings`, `initiation.cycles`, `propagation.cycles`,
    `design`, `events`, `notes`, `tables` and `history`; those that a case does not ask for are None.
    """

    @cached_property
    def _summary(self) -> dict[str, Any]:
        return self.summary()

    def _facts(self) -> dict[str, Any]:
        summary = self._summary
        facts = ({"Case": summary["title"]} if summary["title"] else {}) | run_lines(summary)
        facts |= {f"Warning {k}": text for k, text in enumerate(self.warnings[:_MOST_WARNINGS], 1)}
        if len(self.warnings) > _MOST_WARNINGS:
            facts["More warnings"] = f"{len(self.warnings) - _MOST_WARNINGS}, in `warnings`"
        return facts

    def _csv_tables(self) -> Mapping[str, Rows]:
        return files.csv_tables(self)

    def _tables(self) -> Mapping[str, Rows]:
        spots = [
            dict(zip("xyz", spot["position"], strict=True))
            | {key: np.inf if spot[key] is None else spot[key] for key in ("cycles", "blocks") if key in spot}
            | {"parameter": spot["parameter"]}
            for spot in spots_of(self._summary)
            if "cycles" in spot
        ]
        listed = {"hot_spots": spots, "events": self._summary.get("events", [])}
        return {**{name: rows for name, rows in listed.items() if rows}, **self._csv_tables()}

    @property
    def tables(self) -> list[str]:
        """The names that `to_pandas` takes."""
        return list(self._tables())

    def _mesh(self) -> Mesh:
        return self.history.mesh

    def _frames(self) -> list[files.Frame]:
        return list(files.cycle_frames(self))

    def _frame(self, step: int | None) -> files.Frame:
        frames = self._frames()
        if step is None:
            node = self._mesh().nearest_node(np.array(self.framing["focus"]))
            return frames[worst_step(np.array([fields["stress"][node] for _, fields in frames]))]
        if not -len(frames) <= step < len(frames):
            raise InputError(f"there is no step {step}. This result has the steps 0 to {len(frames) - 1}.")
        return frames[step]

    def to_pyvista(self, step: int | None = None) -> "pyvista.UnstructuredGrid":
        """The mesh with the fields of one step of fields.pvd: by default the worst, at the hot spot."""
        import pyvista

        mesh, (time, fields) = self._mesh(), self._frame(step)
        blocks = mesh.cells.values()
        cells = np.concatenate([np.insert(block, 0, block.shape[1], axis=1).ravel() for block in blocks])
        kinds = np.repeat([CELL_CODES[kind] for kind in mesh.cells], [len(block) for block in blocks])
        grid = pyvista.UnstructuredGrid(cells, kinds.astype(np.uint8), mesh.points.copy())
        for name, values in fields.items():
            grid.point_data[name] = np.array(values, dtype=float)
        grid.field_data["time"] = [time]
        grid.set_active_scalars(_first_field(fields))
        return grid

    @contextmanager
    def _on_disk(self) -> Iterator[Path]:
        unreported = replace(self.case, output=self.case.output.model_copy(update={"report": False}))
        with tempfile.TemporaryDirectory() as scratch:
            with result_folder(Path(scratch)) as folder:
                files.write_result(replace(self, case=unreported), folder)
            yield Path(scratch)

    def plot(
        self,
        field: str | None = None,
        *,
        step: int | None = None,
        spot: int | None = None,
        screenshot: str | PathLike[str] | None = None,
        off_screen: bool = False,
    ) -> views.Picture | None:
        """Draw a field, by default the life, on the whole part or round the hot spot numbered `spot`.

        In a notebook, with `screenshot` or `off_screen`, it returns a picture. Otherwise it opens the
        window of `view`.
        """
        time, fields = self._frame(step)
        field, spots = field or _first_field(fields), spots_of(self._summary)
        views.require_field(field, list(fields), "this result")
        if spot is not None and not 1 <= spot <= len(spots):
            raise InputError(f"there is no hot spot {spot}. They are numbered from 1 to {len(spots)}.")
        if not (off_screen or screenshot is not None or views.in_notebook()):
            if views.has_display():
                with self._on_disk() as folder:
                    views.open_window(folder, field, time=time, spot=spot)
                return None
            warn("There is no display for a window. Save the picture with plot(screenshot=FILE).")
        shot = {"angles": self.framing["angles"]} if spot is None else spots[spot - 1]["view"]
        shot = {**shot, "field": field, "spots": [each["position"] for each in spots], "spot": spot}
        shown = spots[(spot or 1) - 1]
        shot["caption"] = (
            f"life to a crack at {spot or 1}: {lasting(shown)}" if field == "life" else f"time {time:.4g}"
        )
        with tempfile.TemporaryDirectory() as scratch:
            file = Path(scratch, "fields.vtu")
            file.write_bytes(format_vtu(self._mesh(), {field: fields[field]}))
            picture = views.draw({**shot, "file": file})
        if screenshot is not None:
            picture.save(screenshot)
        return picture


def _first_field(fields: Mapping[str, Floats]) -> str:
    return "life" if "life" in fields else "von_mises"
