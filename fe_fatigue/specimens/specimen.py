"""What a specimen is asked for, and what it must answer."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Protocol

from fe_fatigue.errors import InputError
from fe_fatigue.mesh import Analysis

if TYPE_CHECKING:
    from fe_fatigue.part import Part


@dataclass(frozen=True)
class MeshRequest:
    """The parts of a case that shape its mesh. What is None is left to the specimen."""

    analysis: Analysis | None = None
    size: float | None = None
    order: int | None = None
    #: Multiplies every element size; Kt converges by making it smaller.
    scale: float = 1.0
    nominal: Literal["net", "gross"] = "net"
    channels: tuple[str, ...] = ("axial",)
    #: How far a crack will grow, or zero.
    crack_length: float = 0.0
    crack_shape: Literal["through", "circular"] | None = None
    #: The case's own `[load.channels]` tables, by name.
    own_loads: dict[str, Any] = field(default_factory=dict)
    #: Where the case's file names start from.
    folder: Path = Path()
    #: Points (x, y, z) near which to refine, when the specimen does not know its hot spot.
    hot_spots: tuple[tuple[float, float, float], ...] = ()

    @property
    def section_order(self) -> int:
        """Quads and hexahedra are linear where a crack grows or in 3D, and otherwise quadratic."""
        return self.order or (1 if self.crack_length or self.analysis == "3d" else 2)

    def analysis_among(self, *allowed: Analysis) -> Analysis:
        """The analysis asked for; the first allowed one is the default."""
        if self.analysis not in (None, *allowed):
            raise InputError(
                f"'mesh.analysis' cannot be {self.analysis} here. Choose from: {', '.join(allowed)}."
            )
        return self.analysis or allowed[0]


class Specimen(Protocol):
    """A `[specimen]` table, registered under the entry-point group `fe_fatigue.specimens`."""

    def build(self, request: MeshRequest) -> "Part": ...
