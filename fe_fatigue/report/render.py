"""Draw VTU files with PyVista. This runs as a process of its own: a faulty OpenGL driver aborts it.

It reads one shot as JSON on standard input; `views` writes it.
"""

import json
import sys
from dataclasses import dataclass
from itertools import product
from typing import Any, Self

import numpy as np
import pyvista as pv
from vtkmodules.vtkFiltersGeometry import vtkUnstructuredGridGeometryFilter
from vtkmodules.vtkRenderingCore import vtkActor2D, vtkCoordinate, vtkPolyDataMapper2D

from fe_fatigue.report.scales import heat, round_scale
from fe_fatigue.report.spots import worst_step
from fe_fatigue.tensors import COMPONENTS

_TITLES = {
    "von_mises": "von Mises stress, MPa",
    "life": "cycles to a crack, at each point's own stress",
    "displacement": "displacement, mm",
    "plane_normal": "the critical plane's normal, along y",
}
_FEWEST_NEIGHBOURS = 50
#: The yaws and pitches that are tried where a hot spot is hidden, as one in a bore is from most sides.
_OBLIQUE = list(product(np.pi / 8 * np.arange(-7, 9), (-1.2, -0.8, -0.4, 0, 0.4, 0.8, 1.2)))
#: In spans of a picture: how far in front of a hot spot its line of sight starts, clear of its own faces.
_CLEAR = 0.05
_EDGE = "#202830"


def _footer() -> Any:
    """A white strip along the bottom, on which the colour bar can be read."""
    mapper, coordinates, strip = vtkPolyDataMapper2D(), vtkCoordinate(), vtkActor2D()
    coordinates.SetCoordinateSystemToNormalizedViewport()
    mapper.SetInputData(
        pv.PolyData(np.array([[0, 0, 0], [1, 0, 0], [1, 0.17, 0], [0, 0.17, 0.0]]), [4, 0, 1, 2, 3])
    )
    mapper.SetTransformCoordinate(coordinates)
    strip.SetMapper(mapper)
    return strip


def opened(shot: dict[str, Any]) -> Any:
    """The grid of a shot's file, moved by its displacement magnified to the size `open`, if that is given."""
    grid: Any = pv.read(shot["file"])
    if shot.get("open") and "displacement" in grid.point_data:
        away = np.linalg.norm(grid.points - shot["focus"], axis=1)
        moved = grid["displacement"] - grid["displacement"][away.argmin()]
        grid.points = grid.points + moved * shot["open"] / max(
            np.abs(moved[away < shot["span"]]).max(), 1e-30
        )
    return grid


@dataclass(frozen=True)
class Skin:
    """What is seen of a grid. Finding it is the slow part of a large picture, and no field changes it."""

    surface: Any
    edges: Any

    @classmethod
    def of(cls, grid: Any, *, cut: bool = False) -> Self:
        outer = vtkUnstructuredGridGeometryFilter()  # it keeps curved faces whole, and so their edges
        outer.SetInputData(grid)
        outer.Update()
        faces: Any = pv.wrap(outer.GetOutput())
        surface = faces.extract_surface(nonlinear_subdivision=1, algorithm="dataset_surface")
        if cut:  # its cells are no elements, so their edges would mislead
            return cls(surface, surface.extract_feature_edges(40, manifold_edges=False))
        return cls(surface, faces.extract_all_edges(clear_data=True))


def scalars(grid: Any, field: str, whole: Any) -> tuple[np.ndarray, str]:
    """One number a node, and its title. Of a tensor, the component that is greatest in the `whole`."""
    values, title = np.asarray(grid[field], dtype=float), _TITLES.get(field, field.replace("_", " "))
    if values.ndim == 1:
        return values, title
    if values.shape[1] == 6:
        k = int(np.fmax.reduce(np.abs(whole[field])).argmax())
        return values[:, k], f"{title} {COMPONENTS[k]}" + ", MPa" * (field == "stress")
    return np.abs(values[:, 1]) if field == "plane_normal" else np.linalg.norm(values, axis=1), title


def paint(plotter: Any, skin: Skin, field: str, whole: Any) -> Any:
    """Add a skin, coloured by a field on the scale of the `whole` grid. Returns its actor."""
    plotter.add_actor(_footer(), reset_camera=False)
    skin.surface["shown"], title = scalars(skin.surface, field, whole)
    is_life, colours = field == "life", heat(256)
    ticks = round_scale(scalars(whole, field, whole)[0], is_life)
    bar: dict[str, Any] = {
        "title": title + "\n",
        "fmt": "%.0e" if is_life else "%.4g",
        "n_labels": len(ticks),
    }
    bar |= {"vertical": False, "position_x": 0.1, "width": 0.8, "position_y": 0.02, "height": 0.13}
    bar |= {"color": "black", "title_font_size": 16, "label_font_size": 14}
    actor = plotter.add_mesh(
        skin.surface,
        scalars="shown",
        cmap=colours.reversed() if is_life else colours,
        clim=(ticks[0], ticks[-1]),
        log_scale=is_life,
        scalar_bar_args=bar,
        ambient=0.6,
        diffuse=0.45,
    )
    # Set back a little, or the faces hide their own edges in patches.
    actor.mapper.SetResolveCoincidentTopologyToPolygonOffset()
    actor.mapper.SetRelativeCoincidentTopologyPolygonOffsetParameters(1, 4)
    if skin.edges.n_cells:
        plotter.add_mesh(skin.edges, color=_EDGE, opacity=0.3, line_width=1)
    return actor


def number_spots(plotter: Any, positions: list[list[float]], only: int | None = None) -> None:
    """Numbers show through the part, so that none is missed. In a close-up, `only` one is shown."""
    numbers = range(1, len(positions) + 1) if only is None else [only]
    plotter.add_point_labels(
        np.array([positions[k - 1] for k in numbers], dtype=float),
        list(map(str, numbers)),
        name="spots",
        font_size=14,
        text_color="black",
        shape_color="white",
        margin=3,
        point_color="black",
        point_size=8,
        always_visible=True,
    )


def _worst(steps: list[dict[str, Any]]) -> dict[str, Any]:
    """The shot, among those of a cycle's steps, with the greatest stress at its focus."""
    stresses = []
    for step in steps:
        grid: Any = pv.read(step["file"])
        stresses.append(grid["stress"][np.linalg.norm(grid.points - step["focus"], axis=1).argmin()].copy())
    return steps[worst_step(np.array(stresses))]


def _show(plotter: Any, shot: dict[str, Any]) -> None:
    """`shot` has a file or `steps` to choose it from, and a field.

    It may have a caption, `open`, and the positions of `spots` to number.
    """
    shot |= _worst(shot["steps"]) if "steps" in shot else {}
    skin = Skin.of(grid := opened(shot))
    paint(plotter, skin, shot["field"], grid)
    if "span" in shot:
        shot["angles"] = facing(grid, skin, shot)
    if shot.get("spots"):
        number_spots(plotter, shot["spots"], shot.get("spot"))
    if shot.get("caption"):
        text = plotter.add_text(
            shot["caption"], position=(0.01, 0.95), viewport=True, font_size=10, color="black"
        )
        text.prop.background_color, text.prop.background_opacity = "white", 1


def _show_model(plotter: Any, shot: dict[str, Any]) -> None:
    """A part with its `sets`, its `symbols` and their `labels`. A solid is glass, so that none is hidden."""
    grid: Any = pv.read(shot["file"])
    surface = (skin := Skin.of(grid)).surface
    solid, flat = shot["solid"], {"ambient": 0.6, "diffuse": 0.4}
    plotter.add_mesh(surface, color="#c9d3de", opacity=0.35 if solid else 0.6, **flat)
    outline = surface.extract_feature_edges(40, non_manifold_edges=False, manifold_edges=False)
    plotter.add_mesh(outline, color=_EDGE, line_width=1.5)
    plotter.add_mesh(outline if solid else skin.edges, color=_EDGE, opacity=0.15)
    for field, colour in shot["sets"].items():
        faces, edges = (
            shape.extract_points(shape[field] > 0, adjacent_cells=False) for shape in (surface, outline)
        )
        if faces.n_cells:
            plotter.add_mesh(faces, color=colour, opacity=0.6 if solid else 0.35, **flat)
        elif edges.n_cells:
            plotter.add_mesh(edges, color=colour, line_width=6)
        else:
            plotter.add_points(grid.points[grid[field] > 0], color=colour, point_size=9)
    for symbol in shot["symbols"]:
        points = pv.PolyData(np.array(symbol["points"], dtype=float))
        if symbol["shape"] == "line":
            plotter.add_mesh(pv.lines_from_points(points.points), color=symbol["colour"], line_width=3)
            continue
        # An arrow starts at its point, and a cone ends there.
        cone = pv.Cone(center=(-0.5, 0, 0), radius=0.35, resolution=12)
        points["vectors"] = np.array(symbol["vectors"], dtype=float)
        glyphs = points.glyph(
            "vectors",
            "vectors",
            geom=pv.Arrow(shaft_radius=0.03, tip_radius=0.08) if symbol["shape"] == "arrow" else cone,
        )
        plotter.add_mesh(glyphs, color=symbol["colour"], **flat)
    for label in shot["labels"]:
        plotter.add_mesh(pv.Line(label["anchor"], label["at"]), color=label["colour"], line_width=1.5)
        plotter.add_point_labels(
            [label["at"]],
            [label["text"]],
            font_size=16,
            text_color=label["colour"],
            shape_color="white",
            show_points=False,
            always_visible=True,
            justification_horizontal=label["justified"],
            justification_vertical="center",
        )
    plotter.add_axes(color="black", viewport=(0, 0, 0.14, 0.2))


def _towards_viewer(yaw: float, pitch: float) -> np.ndarray:
    return np.array([-np.sin(yaw) * np.cos(pitch), np.sin(pitch), np.cos(yaw) * np.cos(pitch)])


def facing(grid: Any, skin: Skin, shot: dict[str, Any]) -> tuple[float, float]:
    """The yaw and pitch from which a shot's focus is seen: its own, unless they are missing or blocked."""
    if not np.ptp(grid.points[:, 2]):
        return 0, 0
    focus, span = np.array(shot["focus"]), shot["span"]
    distance = np.linalg.norm(offsets := focus - grid.points, axis=1)
    # Outwards is where there is least material round it.
    outwards = offsets[distance <= max(span / 4, np.sort(distance)[:_FEWEST_NEIGHBOURS][-1])].mean(axis=0)
    choices = sorted(_OBLIQUE, key=lambda angles: -_towards_viewer(*angles) @ outwards)
    choices = [shot["angles"], *choices] if "angles" in shot else choices
    for angles in choices:
        start, end = focus + np.outer([_CLEAR * span, 2 * grid.length], _towards_viewer(*angles))
        if not len(skin.surface.ray_trace(start, end, first_point=True)[0]):
            return angles
    return choices[0]


def aim(plotter: Any, shot: dict[str, Any]) -> None:
    plotter.enable_parallel_projection()
    plotter.view_vector(_towards_viewer(*shot["angles"]), viewup=(0, 1, 0))
    camera = plotter.camera
    if "span" in shot:
        centre = np.add(shot["focus"], np.multiply(shot["lean"], shot["span"]))
        camera.position, camera.focal_point = (
            tuple(camera.position + centre - camera.focal_point),
            tuple(centre),
        )
        camera.parallel_scale = shot["span"] / 2
    elif shot.get("field"):  # the whole part, clear of the colour bar
        camera.parallel_scale *= 1.15
        down = np.multiply(camera.up, -0.15 * camera.parallel_scale)
        camera.position, camera.focal_point = tuple(camera.position + down), tuple(camera.focal_point + down)
    plotter.reset_camera_clipping_range()


def main() -> None:
    shot = json.load(sys.stdin)
    pv.global_theme.background, pv.global_theme.multi_samples = "white", 1
    plotter = pv.Plotter(off_screen=True, window_size=shot["size"])
    (_show_model if "symbols" in shot else _show)(plotter, shot)
    aim(plotter, shot)
    plotter.screenshot(shot["picture"])


if __name__ == "__main__":
    main()
