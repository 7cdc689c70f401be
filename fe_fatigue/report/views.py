"""PyVista's pictures and window, each in a process of its own."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from fe_fatigue.analysis.framing import crack_shot
from fe_fatigue.errors import AnalysisError, InputError, suggest
from fe_fatigue.formats.results.frames import collection
from fe_fatigue.io.folder import read_summary
from fe_fatigue.io.write import plain, write_file
from fe_fatigue.report.spots import spots_of
from fe_fatigue.runtime.system import install_line

_RENDER = [sys.executable, "-P", "-m", "fe_fatigue.report.render"]
_WINDOW = [sys.executable, "-P", "-m", "fe_fatigue.report.window"]
FIELDS = (
    "von_mises",
    "stress",
    "strain",
    "plastic_strain",
    "strain_range",
    "displacement",
    "life",
    "accumulated_plastic_strain",
    "damage_parameter",
    "plane_normal",
)
#: The seconds after which a picture is given up.
_PATIENCE = 300
#: VTK's own choice comes second, as trying a display and EGL where there are none takes time.
_BACKENDS = [{"VTK_DEFAULT_OPENGL_WINDOW": "vtkOSOpenGLRenderWindow"}] * (sys.platform == "linux") + [{}]


def _cause(log: str) -> str:
    return ["it stopped", *log.strip().splitlines()][-1][:120]


@dataclass(frozen=True)
class Picture:
    """A PNG, which a notebook shows."""

    png: bytes

    def save(self, path: str | PathLike[str]) -> None:
        write_file(_named_png(Path(path)), self.png)

    def _repr_png_(self) -> bytes:
        return self.png

    def __repr__(self) -> str:
        return f"<Picture of {len(self.png):,} bytes; save(FILE) writes it>"


def _named_png(path: Path) -> Path:
    if path.suffix.lower() != ".png":
        raise InputError(f"{path}: end the picture's name in .png.")
    return path


def draw(shot: dict[str, Any], size: tuple[int, int] = (900, 600)) -> Picture:
    """Off screen."""
    with tempfile.TemporaryDirectory() as scratch:
        picture = Path(scratch, "picture.png")
        request = json.dumps(plain({**shot, "size": size, "picture": picture})).encode()
        for backend in _BACKENDS:
            keys: dict[str, Any] = {"env": {**backend, **os.environ}, "timeout": _PATIENCE}
            try:
                done = subprocess.run(_RENDER, input=request, capture_output=True, check=False, **keys)
            except subprocess.TimeoutExpired:
                raise AnalysisError(
                    f"PyVista drew nothing in {_PATIENCE} s. Open the fields in ParaView."
                ) from None
            if done.returncode == 0 and picture.exists():
                return Picture(picture.read_bytes())
    cause = _cause(done.stderr.decode(errors="replace"))
    raise AnalysisError(f"PyVista could not draw ({cause}). If OpenGL is missing, run: {install_line()}")


def save_shot(shot: dict[str, Any], path: Path) -> None:
    _named_png(path)
    draw(shot, (1200, 800)).save(path)


def in_notebook() -> bool:
    """Whether this is a Jupyter kernel, which has loaded IPython already."""
    return "IPython" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")


def has_display() -> bool:
    return sys.platform != "linux" or bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


def series(folder: Path, name: str) -> list[tuple[float, Path]]:
    """The times, or crack lengths, and the files of one of a result's collections."""
    found = collection(folder / f"{name}.pvd")
    for _, file in found:
        if not file.is_file():
            raise InputError(f"{file}: this file of the result is missing. Run the case again.")
    return found


def require_field(field: str, there: list[str], where: object) -> None:
    if field not in there:
        raise InputError(f"{where}: there is no field '{field}' here. {suggest(field, there)}")


def _shots(folder: Path, summary: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The steps of the cycle, each with its `time`, and then the cracks, each with its `length`."""
    cracks = series(folder, "cracks") if "cracks.pvd" in summary["files"] else []
    return [
        {"file": file, "time": time, "caption": f"time {time:.4g}", **summary["view"]}
        for time, file in series(folder, "fields")
    ] + [
        {"file": file, "length": length, **crack_shot(summary["view"], length, cracks[-1][0])}
        for length, file in cracks
    ]


def _start(
    folder: Path, shots: list[dict[str, Any]], field: str, time: float | None, crack: float | None
) -> int | None:
    """The shot nearest to a crack length or a time, which must have the field. None stands for the worst."""
    key, wanted = ("time", time or 0) if crack is None else ("length", crack)
    away = {k: abs(shot[key] - wanted) for k, shot in enumerate(shots) if key in shot}
    if not away:
        raise InputError(f"{folder}: this result has no crack.")
    start = min(away, key=away.__getitem__)
    held = shots[start]["file"].read_bytes()
    require_field(field, [name for name in FIELDS if f'Name="{name}"'.encode() in held], folder)
    return None if time is None and crack is None else start


def open_window(
    folder: Path, field: str, *, time: float | None = None, crack: float | None = None, spot: int | None = 1
) -> None:
    """Show a result folder until the user closes it: round the hot spot numbered `spot`, or whole."""
    summary = read_summary(folder)
    shots = _shots(folder, summary)
    start = _start(folder, shots, field, time, crack)
    if not has_display():
        raise InputError("there is no display for a window. Use --screenshot FILE, or open report.html.")
    request = {
        "title": summary["title"],
        "frames": shots,
        "frame": start,
        "field": field,
        "spots": spots_of(summary),
        "spot": spot,
        "runout": summary["case"]["initiation"]["runout"],
        "method": summary["case"]["initiation"]["method"],
        "hardening": summary["case"]["material"].get("cyclic_curve", {}).get("hardening_exponent"),
        "cycles_per_block": summary.get("initiation", {}).get("cycles_per_block"),
    }
    shown = subprocess.run(
        _WINDOW,
        input=json.dumps(plain(request)),
        text=True,
        stderr=subprocess.PIPE,
        errors="replace",
        check=False,
    )
    if shown.returncode:
        raise AnalysisError(
            f"PyVista could not open a window ({_cause(shown.stderr)}). "
            f"Use --screenshot FILE, or run: {install_line()}"
        )


def view(
    folder: str | PathLike[str],
    *,
    screenshot: str | PathLike[str] | None = None,
    field: str = "strain_range",
    crack: float | None = None,
) -> None:
    """Open a result folder in a window, or with `screenshot` draw one picture without a display.

    It starts at the cycle's worst step or, with `crack`, at the solved crack length nearest to that.
    """
    folder = Path(folder)
    if screenshot is None:
        open_window(folder, field, crack=crack)
        return
    shots = _shots(folder, read_summary(folder))
    start = _start(folder, shots, field, None, crack)
    shot = {"steps": [step for step in shots if "time" in step]} if start is None else shots[start]
    save_shot({**shot, "field": field}, Path(screenshot))
