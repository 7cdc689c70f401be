"""The tables of a case file. docs/cases.md describes each key."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from fe_fatigue.channels import NOMINAL_CHANNELS
from fe_fatigue.materials.curves import FallingLaw, PowerLaw
from fe_fatigue.mesh import Analysis
from fe_fatigue.schema import NonNegative, Positive, Table

Count = Annotated[int, Field(ge=1, le=10_000)]
Load = Annotated[float, Field(gt=-1e15, lt=1e15)]
Vector = Annotated[tuple[float, ...], Field(min_length=2, max_length=3)]


class MeshSettings(Table):
    analysis: Analysis | None = None
    size: Positive | None = None
    order: Literal[1, 2] | None = None
    integration: Literal["b-bar", "full"] = "b-bar"


class Channel(Table):
    """A wave (`max`, `ratio`, `phase`), or a block of values (`history`, `scale`, `column`)."""

    max: Load | None = None
    ratio: Load | None = None
    phase: float = 0
    history: str | Annotated[tuple[Load, ...], Field(min_length=1)] | None = None
    scale: Load = 1
    column: str | int | None = None

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        wave = self.max is not None or self.ratio is not None or self.phase != 0
        if self.history is not None and wave:
            raise ValueError("give either max and ratio, or a history, not both.")
        if self.history is None and (self.max is None or self.ratio is None):
            raise ValueError("give max and ratio (least load over greatest), or a history.")
        if self.history is None and (self.scale != 1 or self.column is not None):
            raise ValueError("scale and column belong to a history. Remove them, or change max.")
        if self.max and self.ratio and self.max > 0 and self.ratio > 1:
            raise ValueError(
                "a ratio above 1 puts the least load above max. For compression, make max negative."
            )
        return self


class OwnChannel(Channel):
    """A load on a set of the user's part. `max` or the history multiplies it."""

    set: str
    traction: float | Vector | None = None
    force: Vector | None = None
    displacement: dict[Literal["x", "y", "z"], float] | None = None

    @model_validator(mode="after")
    def _has_one_action(self) -> Self:
        if [self.traction, self.force, self.displacement].count(None) != 2:
            raise ValueError("give one of traction, force and displacement.")
        return self


class LoadSettings(Table):
    nominal: Literal["net", "gross"] = "net"
    cycles: Count | None = None
    increments: Count | None = None
    solution: Literal["auto", "elastic", "plastic"] = "auto"
    axial: Channel | None = None
    torsion: Channel | None = None
    bending: Channel | None = None
    channels: dict[str, OwnChannel] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        if any(getattr(self, name) and name in self.channels for name in NOMINAL_CHANNELS):
            raise ValueError("a channel has the name of another load. Rename it.")
        return self

    @property
    def applied(self) -> dict[str, Channel]:
        return {name: getattr(self, name) for name in NOMINAL_CHANNELS if getattr(self, name)} | dict(
            self.channels
        )


class ThresholdDistance(Table):
    """L = (threshold / fatigue_limit_range)^2 / pi, with the threshold range in MPa sqrt(m)."""

    threshold: Positive
    fatigue_limit_range: Positive


class Calibration(Table):
    """S-N curves of stress amplitude, as laws or as tables of tests, from which l(N) follows."""

    load: str = "axial"
    ratio: Annotated[float, Field(lt=1)] = -1
    notched: FallingLaw | str
    plain: FallingLaw | str | None = None
    cycles: tuple[Positive, Positive] | None = None

    @model_validator(mode="after")
    def _spans_lives(self) -> Self:
        if self.cycles and self.cycles[0] >= self.cycles[1]:
            raise ValueError("cycles must be [shortest, longest].")
        return self


class InitiationSettings(Table):
    criterion: str = "swt"
    method: Literal["surface", "point", "line"] = "surface"
    distance: Positive | PowerLaw | ThresholdDistance | None = None
    calibration: Calibration | None = None
    region: str | None = None
    direction: tuple[float, float, float] | None = None
    runout: Annotated[float, Field(ge=1e3, le=1e30)] = 1e10

    @model_validator(mode="before")
    @classmethod
    def _distance_implies_point(cls, keys: Any) -> Any:
        needs_method = isinstance(keys, dict) and (keys.get("distance") or keys.get("calibration"))
        return {"method": "point", **keys} if needs_method else keys

    @field_validator("distance", mode="before")
    @classmethod
    def _by_its_keys(cls, distance: Any) -> Any:
        if not isinstance(distance, dict):
            return distance
        table = ThresholdDistance if any(key.startswith(("thr", "fat")) for key in distance) else PowerLaw
        return table.parse(distance, "initiation.distance")

    @model_validator(mode="after")
    def _method_has_its_distance(self) -> Self:
        given = [self.distance, self.calibration].count(None)
        if self.method != "surface" and given != 1:
            raise ValueError(f"the {self.method} method needs either a distance or a calibration.")
        if self.method == "surface" and given != 2:
            raise ValueError("the surface method takes no distance. Choose the point or the line method.")
        if self.direction is not None and not any(self.direction):
            raise ValueError("direction must not be zero.")
        return self


class PropagationSettings(Table):
    final_length: Annotated[float, Field(ge=1e-3)] = 1.0
    increment: Positive | Literal["calibrated"] = "calibrated"
    process_zone: Positive | None = None
    shape: Literal["through", "circular"] | None = None
    step: Positive | None = None
    cycles: Annotated[int, Field(ge=2, le=1000)] = 10
    increments: Count = 3
    stable: NonNegative = 0.01

    @property
    def zone(self) -> float:
        """The radius that the strain range is averaged over; zero for the paper's own method."""
        return self.process_zone or (0.1 if self.increment == "calibrated" else 0)


class Uncertainty(Table):
    """Standard errors of log10 A and of b in a curve A N^b, and their correlation."""

    log_coefficient: NonNegative = 0
    exponent: NonNegative = 0
    correlation: Annotated[float, Field(ge=-1, le=1)] = 0


class ScatterSettings(Table):
    draws: Annotated[int, Field(ge=10, le=1_000_000)] = 10_000
    seed: Annotated[int, Field(ge=0)] = 0
    target: Positive | None = None
    life_curve: Uncertainty | None = None
    plain: Uncertainty | None = None
    notched: Uncertainty | None = None
    distance: Uncertainty | None = None


class OutputSettings(Table):
    watch: tuple[str, ...] = ()
    report: bool = True


class CaseTables(Table):
    """A case file's top level. The specimen, the material and a criterion's own keys are read apart."""

    format: Literal[1] = 1
    title: str = ""
    specimen: dict[str, Any]
    mesh: MeshSettings = MeshSettings()
    material: dict[str, Any] | None = None
    load: LoadSettings = LoadSettings()
    initiation: dict[str, Any] = Field(default_factory=dict)
    propagation: PropagationSettings | None = None
    scatter: ScatterSettings | None = None
    output: OutputSettings = OutputSettings()
