"""The look that every plot shares. Figures are made without pyplot, so they need no display."""

import io
from pathlib import Path
from typing import Any

from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from fe_fatigue.errors import InputError
from fe_fatigue.io.write import write_file

#: Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#444444", "#999933")


def new_figure(rows: int = 1, columns: int = 1, size: tuple[float, float] = (5.4, 3.8)) -> tuple[Figure, Any]:
    """A figure with panels of `size` inches, and its axes: one, or a flat array."""
    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    panels = figure.subplots(rows, columns, squeeze=False).ravel()
    for axes in panels:
        axes.set_prop_cycle(color=COLOURS)
        axes.grid(color="0.9")
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, panels[0] if len(panels) == 1 else panels


def as_text(label: object) -> str:
    """A user's name as a label that Matplotlib does not read as mathematics."""
    return str(label).replace("$", r"\$")


def _label_plainly(axis: Axis) -> None:
    """Matplotlib would crowd a short logarithmic axis with powers of ten."""
    low, high = sorted(axis.get_view_interval())
    if high < 100 * low:
        steps = (1, 2, 5) if high < 30 * low else (1, 3)
        axis.set_major_locator(MaxNLocator(6) if high < 5 * low else LogLocator(subs=steps))
        axis.set_major_formatter("{x:,.9g}")
    axis.set_minor_formatter(NullFormatter())


def render(figure: Figure, kind: str = "png") -> bytes:
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if axis.get_scale() == "log":
                _label_plainly(axis)
    picture = io.BytesIO()
    figure.savefig(picture, format=kind, dpi=120)
    return picture.getvalue()


def save_figure(figure: Figure, path: Path) -> None:
    kind = path.suffix.lstrip(".").lower()
    if kind not in ("png", "svg", "pdf"):
        raise InputError(f"{path}: end the picture's name in .png, .svg or .pdf.")
    write_file(path, render(figure, kind))
