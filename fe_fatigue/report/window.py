"""The window of `view`. Like `render`, it runs as a process of its own and reads JSON on standard input.

What a click or a key finds is printed too, so that it can be copied.
"""

import json
import sys
import textwrap
from collections.abc import Callable
from typing import Any

import numpy as np
import pyvista as pv
from vtkmodules.vtkRenderingCore import vtkCellPicker

from fe_fatigue.io.write import format_number, format_place, lasting
from fe_fatigue.report.render import Skin, aim, facing, number_spots, opened, paint, scalars
from fe_fatigue.report.spots import loop_of, masing_loop, worst_step

KEYS = """\
click: a point's life and loop
n, p: next, previous hot spot
s: section through the hot spot
left, right: step or crack length
up, down: field
r: whole part      q: close
drag: turn; shift: move; wheel: zoom"""
#: A press and a release further apart than this, in pixels, are a drag.
_CLICK = 4
#: A section is moved into the part by this share of its size, as a hot spot is often on a plane of symmetry.
_INSET = 1e-5
#: The yaw and pitch that look at a cut whose normal is x, y or z, from its negative side and its positive.
_CUT_ANGLES = (((1.3, 0.2), (-1.3, 0.2)), ((0.3, -1.3), (0.3, 1.3)), ((np.pi - 0.3, 0.2), (-0.3, 0.2)))
#: An offset in depth that keeps the chosen point's mark clear of a slanting face.
_IN_FRONT = -2000
_BLUE, _ORANGE = "#0072b2", "#d55e00"


class Window:
    """The part on the left; on the right the chosen point, its loop and the keys."""

    def __init__(self, request: dict[str, Any]) -> None:
        self.request, self.frames, self.spots = request, request["frames"], request["spots"]
        self.field, self.spot = request["field"], (request["spot"] or 1) - 1
        #: Which of `_axes` the part is cut across, if any.
        self.section: int | None = None
        self.pressed, self.close = (0, 0), True
        self.plotter: Any = pv.Plotter(
            title=f"fe-fatigue {request['title']}".strip(),
            shape=(1, 2),
            col_weights=[2, 1],
            border=False,
            window_size=[1260, 780],
            off_screen=False,
            notebook=False,
        )
        self._read_cycle()
        self.flat = not np.ptp(self.cycle.points[:, 2])
        worst = worst_step(self.histories[:, 0, self._nearest(self.cycle, self.spots[0]["position"])])
        self.frame = worst if request["frame"] is None else request["frame"]
        self._read()
        self._draw_part()
        self._choose_spot()
        if request["spot"] is None:
            self._whole()
        else:
            self._look(self.frames[self.frame] if "length" in self.frames[self.frame] else None)
        self.plotter.add_axes(color="black", viewport=(0, 0.17, 0.1, 0.33))
        self._listen()

    def _read_cycle(self) -> None:
        """`histories` are stress, strain and plastic strain through the cycle, (steps, 3, nodes, 6)."""
        steps = []
        for frame in (frame for frame in self.frames if "time" in frame):
            self.cycle: Any = pv.read(frame["file"])
            steps.append([self.cycle[name] for name in ("stress", "strain", "plastic_strain")])
        self.histories = np.array(steps)

    def _read(self) -> None:
        """A section is cut from the part at rest, so a crack is then not opened."""
        shot = self.frames[self.frame]
        self.grid = opened(shot if self.section is None else {"file": shot["file"]})
        self._shape()

    def _shape(self) -> None:
        """What is seen of the grid: its `skin`, and the line along which a plane model is `cut`."""
        self.cut, piece = None, None
        if self.section is not None:
            _, origin, normal = self._plane()
            if self.flat:
                self.cut = _cut_by(lambda grid: grid.slice(normal, origin), self.grid)
            else:
                piece = _cut_by(lambda grid: grid.clip(normal, origin), self.grid)
        self.skin = Skin.of(piece, cut=True) if piece is not None and piece.n_cells else Skin.of(self.grid)

    def _listen(self) -> None:
        events = self.plotter.iren
        events.clear_key_event_callbacks()
        events.interactor.RemoveObservers("CharEvent")  # VTK's own keys, which are not on the screen
        actions: dict[str, Callable[[], None]] = {
            "Left": lambda: self._step(frames=-1),
            "Right": lambda: self._step(frames=1),
            "Down": lambda: self._step(fields=-1),
            "Up": lambda: self._step(fields=1),
            "n": lambda: self._jump(1),
            "p": lambda: self._jump(-1),
            "s": self._cut,
            "r": self._whole,
            "q": events.terminate_app,
            "Escape": events.terminate_app,
        }
        for key, action in actions.items():
            events.add_key_event(key, self._then_render(action))
        events.add_observer("LeftButtonPressEvent", self._press)
        release = self._then_render(self._release)
        events.add_observer("LeftButtonReleaseEvent", lambda *_: release())

    def _then_render(self, action: Callable[[], None]) -> Callable[[], None]:
        """PyVista would render after each actor that is added, which flickers."""

        def act() -> None:
            self.plotter.suppress_rendering = True
            try:
                action()
            finally:
                self.plotter.suppress_rendering = False
            self.plotter.render()

        return act

    def _press(self, *_: Any) -> None:
        self.pressed = self.plotter.iren.get_event_position()

    def _release(self) -> None:
        x, y = self.plotter.iren.get_event_position()
        picker = vtkCellPicker()
        picker.AddPickList(self.actor)
        picker.PickFromListOn()
        if np.hypot(x - self.pressed[0], y - self.pressed[1]) > _CLICK:
            return
        if self.plotter.renderers[0].IsInViewport(x, y) and picker.Pick(x, y, 0, self.plotter.renderers[0]):
            self._choose(self._nearest(self.grid, picker.GetPickPosition()), "Point")

    def _nearest(self, grid: Any, position: Any) -> int:
        """Where two materials meet there are two nodes, and the one with the shorter life is taken."""
        away = np.linalg.norm(grid.points - position, axis=1)
        nodes = np.flatnonzero(away == away.min())
        return int(nodes[self.cycle["life"][nodes].argmin()] if "life" in self.cycle.point_data else nodes[0])

    def _step(self, frames: int = 0, fields: int = 0) -> None:
        if frames:
            self.frame = (self.frame + frames) % len(self.frames)
            self._read()
        names = list(self.grid.point_data)
        self.field = names[
            (names.index(self.field if self.field in names else "strain_range") + fields) % len(names)
        ]
        self._draw_part()
        self._draw_panel()

    def _jump(self, by: int) -> None:
        self.spot = (self.spot + by) % len(self.spots)
        if self.section is not None:
            self._shape()
        self._draw_part()
        self._choose_spot()
        self._look()

    def _axes(self) -> list[int]:
        """The axes to cut across, from that nearest to the crack's normal. A solid's own faces come last."""
        spot = self.spots[self.spot]
        normal = np.abs(np.array(spot.get("normal", [0, 1, 0]), dtype=float))
        margins = np.abs(np.reshape(self.cycle.bounds, (3, 2)).T - spot["position"]).min(axis=0)
        on_face = (margins < _INSET * self.cycle.length) & (not self.flat)
        return sorted(range(2 if self.flat else 3), key=lambda axis: (on_face[axis], -normal[axis]))

    def _plane(self) -> tuple[int, np.ndarray, np.ndarray]:
        """The section's axis, its origin, and its normal, which points away from the larger piece."""
        assert self.section is not None
        axis, origin = self._axes()[self.section], np.array(self.spots[self.spot]["position"])
        normal = np.eye(3)[axis] * (1 if origin[axis] >= self.cycle.center[axis] else -1)
        return axis, origin - _INSET * self.cycle.length * normal, normal

    def _section_name(self) -> str:
        axis = self._plane()[0]
        place = round(self.spots[self.spot]["position"][axis], 6) + 0.0
        return f"Section {'xyz'[axis]} = {place:.4g} through hot spot {self.spot + 1}"

    def _cut(self) -> None:
        following = 0 if self.section is None else self.section + 1
        self.section = following if following < len(self._axes()) else None
        self._read()
        self._draw_part()
        self._draw_panel()
        self._look()
        print("No section" if self.section is None else self._section_name(), flush=True)

    def _look(self, shot: dict[str, Any] | None = None) -> None:
        view = dict(shot or self.spots[self.spot]["view"])
        if self.section is not None and not self.flat:
            axis, _, normal = self._plane()
            view["angles"] = _CUT_ANGLES[axis][int(normal[axis] > 0)]
        else:
            view["angles"] = facing(self.grid, self.skin, view)
        self._number(True)
        aim(self.plotter, view)

    def _whole(self) -> None:
        self._number(False)
        aim(self.plotter, {"angles": self.spots[0]["view"]["angles"], "field": self.field})

    def _draw_part(self) -> None:
        plotter, shot = self.plotter, self.frames[self.frame]
        plotter.subplot(0, 0)
        plotter.renderer.clear_actors()
        plotter.scalar_bars.clear()
        plotter.renderer.camera_set = True  # or each new actor would move it
        caption = f"{shot['caption']}; frame {self.frame + 1} of {len(self.frames)}"
        if self.section is not None:
            caption = caption.replace(", displacement magnified", "") + f"\n{self._section_name()}"
        self.actor = paint(plotter, self.skin, self.field, self.grid)
        if self.cut is not None and self.cut.n_cells:
            plotter.add_mesh(self.cut, color=_BLUE, line_width=4)
        self._number(self.close)
        text = plotter.add_text(caption, position=(0.01, 0.99), viewport=True, font_size=10, color="black")
        text.prop.background_color, text.prop.background_opacity = "white", 1
        text.prop.justification_vertical = "top"

    def _number(self, close: bool) -> None:
        self.close = close
        number_spots(
            self.plotter, [spot["position"] for spot in self.spots], self.spot + 1 if close else None
        )

    def _choose_spot(self) -> None:
        spot = self.spots[self.spot]
        name = f"Hot spot {self.spot + 1} of {len(self.spots)}"
        self._choose(self._nearest(self.cycle, spot["position"]), name, spot)

    def _life_at(self, node: int, spot: dict[str, Any] | None) -> str:
        if spot and "cycles" in spot:
            depth = f", at a distance of {spot['distance']:.3g} mm" if spot.get("distance") else ""
            return f"Life to a crack: {lasting(spot)}{depth}"
        if "life" not in self.cycle.point_data:
            return "This result has no life to a crack"
        cycles, runout = float(self.cycle["life"][node]), self.request["runout"]
        if np.isnan(cycles):
            return "No life was found here"
        if cycles >= runout * (1 - 1e-6):  # the file keeps seven digits
            return f"Life to a crack: run-out, over {format_number(runout)} cycles"
        per_block = self.request["cycles_per_block"]
        life = lasting({"cycles": cycles, "blocks": per_block and cycles / per_block})
        return f"Life to a crack: {life}" + ", with no critical distance" * (
            self.request["method"] != "surface"
        )

    def _choose(self, node: int, name: str, spot: dict[str, Any] | None = None) -> None:
        self.node, self.loop = node, None
        place = spot["position"] if spot else self.cycle.points[node]
        self.said = [f"{name}, at {format_place(place)}", self._life_at(node, spot)]
        if np.isfinite(history := self.histories[:, :, node].astype(float)).all():
            self.loop = stress, strain, _ = loop_of(history)
            self.said += [
                f"Stress {stress.min():.4g} to {stress.max():.4g} MPa",
                f"Strain range {np.ptp(strain):.4g}",
            ]
        print(". ".join(self.said), flush=True)
        self._draw_panel()

    def _draw_panel(self) -> None:
        plotter = self.plotter
        plotter.subplot(0, 0)
        point = self.grid.points[[self.node]]
        mark = plotter.add_points(point, name="chosen", color=_BLUE, point_size=13, lighting=False)
        mark.mapper.SetRelativeCoincidentTopologyPointOffsetParameter(_IN_FRONT)
        plotter.subplot(0, 1)
        for name, lines, y, side in (
            ("said", self.said, 0.985, "top"),
            ("keys", KEYS.split("\n"), 0.015, "bottom"),
        ):
            wrapped = "\n".join(piece for line in lines for piece in textwrap.wrap(line, 42))
            text = plotter.add_text(
                wrapped,
                name=name,
                position=(0.03, y),
                viewport=True,
                font_size=9,
                color="black",
            )
            text.prop.justification_vertical = side
        for chart in plotter.renderer.get_charts():
            plotter.remove_chart(chart)
        along = self.cut is not None and self.cut.n_points > 1
        if self.loop is not None:
            plotter.add_chart(self._loop_chart((0.51, 0.3) if along else (0.26, 0.53)))
        if along:
            plotter.add_chart(self._section_chart((0.21, 0.3)))
        plotter.subplot(0, 0)

    def _loop_chart(self, place: tuple[float, float]) -> Any:
        assert self.loop is not None
        stress, strain = self.loop[0], 100 * self.loop[1]
        chart = _chart(place, "strain, %", "stress, MPa")
        what = "The block's extremes" if self.request["cycles_per_block"] else "The loop"
        chart.title = f"{what}, along the greatest strain range"
        if (path := masing_loop(self.loop, self.request["hardening"])) is not None:
            chart.line(100 * path[1], path[0], color=_BLUE, width=2, style="--")
        else:
            chart.line(np.r_[strain, strain[0]], np.r_[stress, stress[0]], color=_BLUE, width=2)
        chart.scatter(strain, stress, color=_BLUE, size=6)
        if self.frame < len(strain):
            chart.scatter(strain[[self.frame]], stress[[self.frame]], color=_ORANGE, size=11)
        return chart

    def _section_chart(self, place: tuple[float, float]) -> Any:
        """A plane model's section is a line, so the field is drawn against it."""
        assert self.cut is not None
        axis, (values, title) = 1 - self._plane()[0], scalars(self.cut, self.field, self.grid)
        chart = _chart(place, f"{'xy'[axis]}, mm", "cycles" if self.field == "life" else title)
        chart.title = "Along the section"
        chart.scatter(self.cut.points[:, axis], values, color=_BLUE, size=5)
        chart.y_axis.log_scale = self.field == "life"
        return chart


def _cut_by(knife: Callable[[Any], Any], grid: Any) -> Any:
    """Life is interpolated in its logarithm, or a neighbour that runs out would hide a short one."""
    if "life" not in grid.point_data:
        return knife(grid)
    grid = grid.copy(deep=False)
    grid["log_life"] = np.log(grid["life"])
    if (piece := knife(grid)).n_points:
        piece["life"] = np.exp(piece["log_life"])
    return piece


def _chart(place: tuple[float, float], x_label: str, y_label: str) -> Any:
    """`place` is its bottom and its height, as shares of the panel."""
    return pv.Chart2D(size=(0.96, place[1]), loc=(0.01, place[0]), x_label=x_label, y_label=y_label)


def main() -> None:
    pv.global_theme.background, pv.global_theme.multi_samples = "white", 1
    Window(json.load(sys.stdin)).plotter.show()


if __name__ == "__main__":
    main()
