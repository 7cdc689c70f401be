"""The machine: the system libraries that Gmsh and VTK load, and the settings of our own processes.

`make` runs this file before anything is installed, so it imports only the standard library.
"""

import ctypes
import gc
import importlib.util
import os
import shutil
import subprocess
import sys

_LIBRARIES = "GLU.so.1 GL.so.1 Xrender.so.1 Xcursor.so.1 Xft.so.2 Xinerama.so.1 gomp.so.1 OSMesa.so.8"
_INSTALL = {
    "apt-get": "apt-get install -y libglu1-mesa libgl1 libxrender1 libxcursor1 libxft2 libxinerama1 "
    "libgomp1 libosmesa6",
    "dnf": "dnf install -y mesa-libGLU libglvnd-glx libXrender libXcursor libXft libXinerama "
    "libgomp mesa-libOSMesa",
    "pacman": "pacman -S --noconfirm glu mesa libxrender libxcursor libxft libxinerama",
}


def _installer() -> str:
    return next((line for tool, line in _INSTALL.items() if shutil.which(tool)), _INSTALL["apt-get"])


def install_line() -> str:
    return f"sudo {_installer()}"


def missing_libraries() -> list[str]:
    missing = []
    for name in _LIBRARIES.split() if sys.platform == "linux" else []:
        try:
            ctypes.CDLL(f"lib{name}")
        except OSError:
            missing.append(f"lib{name}")
    return missing


def ensure_libraries() -> None:
    """Install what is missing where that needs no password; otherwise print the line that does."""
    needs_venv = importlib.util.find_spec("ensurepip") is None  # Debian ships it apart
    if not (missing_libraries() or needs_venv):
        return
    as_root, line = [] if os.geteuid() == 0 else ["sudo", "-n"], _installer().split()
    steps = (
        [["apt-get", "update", "-qq"], line + ["python3-venv"] * needs_venv]
        if line[0] == "apt-get"
        else [line]
    )
    if all(shutil.which(tool) for tool in [line[0], *as_root[:1]]):
        for step in steps:
            subprocess.run(
                [*as_root, *step], check=False, env={**os.environ, "DEBIAN_FRONTEND": "noninteractive"}
            )
    if missing := missing_libraries():
        print(f"Gmsh and VTK need {', '.join(missing)}. Run:\n\n    {install_line()}\n", file=sys.stderr)


def tune_process() -> None:
    """Settings for a process that is ours alone; call it before NumPy loads. A library must not."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(1_000_000, 20, 100)  # imports make many objects and no garbage
    try:
        # glibc hands freed arrays back to the kernel, and the solver's next iteration faults them in again.
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(-3, 32 << 20)  # M_MMAP_THRESHOLD
        mallopt(-1, 512 << 20)  # M_TRIM_THRESHOLD
        mallopt(-2, 16 << 20)  # M_TOP_PAD
    except (AttributeError, OSError, TypeError):
        pass


if __name__ == "__main__":
    ensure_libraries()
