"""A self-contained HTML page of text, tables and pictures."""

import base64
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from jinja2 import Environment, PackageLoader
from matplotlib.figure import Figure

from fe_fatigue import __version__
from fe_fatigue.io.folder import ResultFolder
from fe_fatigue.io.write import format_number
from fe_fatigue.report.style import render

#: A picture of more pixels across takes a row of the page to itself.
_WIDE = 1000


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    png: bytes

    @classmethod
    def of(cls, name: str, caption: str, figure: Figure) -> "Picture":
        return cls(name, caption, render(figure))

    @property
    def address(self) -> str:
        return "data:image/png;base64," + base64.b64encode(self.png).decode()

    @property
    def wide(self) -> bool:
        return int.from_bytes(self.png[16:20]) > _WIDE  # there a PNG states its width


@dataclass(frozen=True)
class Share:
    share: float


@dataclass(frozen=True)
class Section:
    """`rows` are mappings with the same keys, which head the table. A `Share` in one is drawn as a bar."""

    title: str
    text: str = ""
    rows: Sequence[Mapping[str, Any]] = ()
    pictures: Sequence[Picture] = ()
    points: Sequence[str] = ()
    code: str = ""
    #: The captions of pictures of the part, by their keys among the `stills` of a run's view.
    stills: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Page:
    title: str
    sections: list[Section]
    headline: Mapping[str, str] = field(default_factory=dict)

    def html(self, warnings: Sequence[str], template: str = "page.html", **more: Any) -> str:
        """A `template` that extends the plain page is handed `more`."""
        environment = Environment(
            loader=PackageLoader("fe_fatigue.report"), autoescape=True, trim_blocks=True
        )
        environment.filters["cell"] = _cell
        environment.filters["unbroken"] = lambda text: text.replace(" %", "\N{NO-BREAK SPACE}%")
        return environment.get_template(template).render(
            page=self, warnings=warnings, version=__version__, **more
        )

    def publish(self, folder: ResultFolder, summary: Mapping[str, Any]) -> None:
        """Write the page and each of its pictures, and finish the folder."""
        for section in self.sections:
            for picture in section.pictures:
                folder.write(f"{picture.name}.png", picture.png)
        folder.write("report.html", self.html(summary.get("warnings", [])))
        folder.publish(summary)


def _cell(value: Any) -> str:
    value = value.item() if hasattr(value, "item") else value
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "\N{EN DASH}"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return format_number(value) if isinstance(value, float) else str(value)
