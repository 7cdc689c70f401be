"""The window of `view`, driven through a virtual display by the mouse and the keyboard."""

import json
import os
import queue
import re
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import pyvista
from pytest import approx

import fe_fatigue as ff
from fe_fatigue.report.render import Skin, _worst, facing, scalars
from fe_fatigue.report.scales import round_scale
from fe_fatigue.report.spots import loop_of, masing_loop, spots_of

RELEASED = Path(__file__).parents[1] / "release" / "files" / "result"
PATIENCE = 120
PART, PANEL, KEYS = np.s_[60:600, :840], np.s_[140:560, 840:], np.s_[640:, 840:]


class User:
    def __init__(self, screen, process):
        self.screen, self.process, self.lines = screen, process, queue.Queue()
        threading.Thread(
            target=lambda: [self.lines.put(line) for line in process.stdout], daemon=True
        ).start()

    def read(self):
        return self.lines.get(timeout=PATIENCE)

    def window(self):
        return next(
            (w for w in self.screen.screen().root.query_tree().children if w.get_attributes().map_state), None
        )

    def look(self):
        """The window's pixels, (rows, columns, red green blue)."""
        size = self.window().get_geometry()
        data = self.window().get_image(0, 0, size.width, size.height, 2, 0xFFFFFFFF).data
        return np.frombuffer(data, np.uint8).reshape(size.height, size.width, 4)[..., 2::-1]

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not (self.window() and condition(seen := self.look())):
            assert time.monotonic() < deadline and self.process.poll() is None
            time.sleep(0.3)
        return seen

    def send(self, *events):
        from Xlib import X

        self.window().set_input_focus(X.RevertToParent, X.CurrentTime)
        for kind, detail in events:
            place = self.window().get_geometry()
            at = {"x": place.x + detail[0], "y": place.y + detail[1]} if kind == "MotionNotify" else {}
            self.screen.xtest_fake_input(getattr(X, kind), 0 if at else detail, **at)
        self.screen.sync()

    def press(self, key):
        from Xlib import XK

        code = self.screen.keysym_to_keycode(XK.string_to_keysym(key))
        self.send(("KeyPress", code), ("KeyRelease", code))

    def click(self, x, y, to=None):
        self.send(
            ("MotionNotify", (x, y)), ("ButtonPress", 1), ("MotionNotify", to or (x, y)), ("ButtonRelease", 1)
        )


@contextmanager
def viewing(xvfb, *words):
    from Xlib.display import Display

    command = [xvfb, "-displayfd", "1", "-screen", "0", "1400x900x24", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        name = f":{int(server.stdout.readline())}"
        process = subprocess.Popen(
            [sys.executable, "-m", "fe_fatigue", "view", *map(str, words)],
            env={**os.environ, "DISPLAY": name},
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        try:
            yield User(Display(name), process)
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
            server.terminate()


def figures(line):
    return [
        float(text.replace(",", "")) for text in re.findall(r"-?\d(?:,?\d)*(?:\.\d+)?(?:e[-+]\d+)?", line)
    ]


def colours(pixels):
    return len(np.unique(pixels[::4, ::4].reshape(-1, 3), axis=0))


def differs(before, region):
    return lambda now: (now[region] != before[region]).any(axis=-1).mean() > 0.002


def test_a_user_questions_a_solid_in_the_window(tool, tmp_path):
    pytest.importorskip("Xlib")
    xvfb = tool("Xvfb")
    coarse = {"specimen.refine": False, "output.report": False, "load.solution": "elastic"}
    spots = ff.run("lug", tmp_path, overrides=coarse).summary()["hot_spots"]
    steps = [pyvista.read(file) for file in sorted(tmp_path.glob("fields-*.vtu"))]
    with viewing(xvfb, tmp_path, "--field", "life") as user:
        first = [1, len(spots), *spots[0]["position"], spots[0]["cycles"]]
        assert figures(user.read())[:6] == approx(first, rel=1e-3, abs=1e-3)
        seen = user.until(lambda now: colours(now[PART]) > 50)
        assert colours(seen[KEYS]) > 10  # the keys are written there

        user.press("n")
        second = [2, len(spots), *spots[1]["position"], spots[1]["cycles"]]
        assert figures(user.read())[:6] == approx(second, rel=1e-3, abs=1e-3)
        seen = user.until(differs(seen, PART))

        user.press("s")
        axis, place = re.fullmatch(r"Section (.) = (\S+) through hot spot 2\n", user.read()).groups()
        assert float(place) == approx(spots[1]["position"]["xyz".index(axis)], rel=1e-3, abs=1e-3)
        seen = user.until(differs(seen, PART))

        user.click(300, 300, to=(310, 300))  # a drag turns the part, and chooses nothing
        user.click(1000, 300)  # nor does a click beside it
        user.press("p")
        assert user.read().startswith("Hot spot 1 of")
        for _ in range(3):
            user.press("s")
            said = user.read()
        assert said == "No section\n"

        seen = user.look()
        user.click(440, 410)
        *place, life, low, high, strain_range = figures(user.read())
        node = steps[0].find_closest_point(place)
        assert steps[0].points[node] == approx(place, abs=0.02)
        assert life == approx(steps[0]["life"][node], rel=1e-3) and life > spots[0]["cycles"]
        # Near the bore's edge the stress is nearly uniaxial.
        assert high == approx(max(step["von_mises"][node] for step in steps), rel=0.1) and low < high
        assert strain_range == approx(steps[0]["strain_range"][node], rel=0.1)
        seen = user.until(differs(seen, PANEL))

        user.press("Up")
        user.until(differs(seen, PART))
        user.press("q")
        assert user.process.wait(PATIENCE) == 0


def test_a_spot_in_a_bore_is_seen_through_the_bore():
    ring = pyvista.CylinderStructured(radius=[1, 2, 3], height=4, direction=(0, 0, 1), z_resolution=5)
    grid = ring.cast_to_unstructured_grid().clean()
    shot = {"focus": [1, 0, 0], "span": 2, "angles": (1.5, 0)}
    yaw, pitch = facing(grid, Skin.of(grid), shot)
    # The line of sight from the spot leaves by the mouth, 2 mm away.
    x, y, z = -np.sin(yaw) * np.cos(pitch), np.sin(pitch), np.cos(yaw) * np.cos(pitch)
    assert np.hypot(1 + 2 * x / abs(z), 2 * y / abs(z)) < 1


def test_a_picture_shows_the_worst_step_and_its_greatest_component(tmp_path):
    grid, steps = pyvista.ImageData(dimensions=(2, 2, 2)).to_hexahedra(), []
    for k, stress in enumerate([50, -300, 100]):
        grid["stress"] = np.tile([stress, 10.0, 0, 0, 0, 0], (8, 1))
        grid.save(tmp_path / f"{k}.vtu")
        steps.append({"file": tmp_path / f"{k}.vtu", "focus": [0, 0, 0]})
    assert _worst(steps) is steps[1] and scalars(grid, "stress", grid)[1] == "stress xx, MPa"


def test_a_released_folder_has_its_one_hot_spot():
    summary = json.loads((RELEASED / "result.json").read_text())
    (spot,) = spots_of(summary)
    assert spot["position"] == [2, 0, 0] and spot["cycles"] == summary["initiation"]["cycles"]


def test_a_loop_is_read_along_the_greatest_range_of_strain():
    """In torsion that is at 45 degrees, where the normal components equal the shear."""
    shear = np.outer([1, -0.5], [0, 0, 0, 1, 0, 0])
    stress, strain, _ = loop_of(np.stack([200 * shear, 1e-3 * shear, 0 * shear], axis=1))
    assert np.abs(strain) == approx([1e-3, 5e-4]) and stress == approx(2e5 * strain)


def test_a_loop_between_its_tips_encloses_masings_energy():
    stress, strain = masing_loop(np.array([[400, -300], [0.006, -0.002], [0.004, -0.0005]]), 0.2)
    assert abs(np.trapezoid(stress, strain)) == approx(0.8 / 1.2 * 700 * 0.0045, rel=0.01)


def test_one_reversal_is_closed_by_its_own_shape_and_a_whole_cycle_is_left():
    down = np.array([[300, -100, -300], [3, 1, -3], [0, 0, 0.0]])
    assert masing_loop(down, 0.2).tolist() == [[300, -100, -300, -300, 100, 300], [3, 1, -3, -3, -1, 3]]
    assert masing_loop(down[:, [0, 2, 1]], 0.2) is None


def test_a_scale_is_round_and_magnifies_no_noise():
    assert round_scale(np.array([13, 487, np.nan]), False) == approx([0, 100, 200, 300, 400, 500])
    assert np.ptp(round_scale(np.array([250, 250 + 1e-9]), False)) >= 2
    assert round_scale(np.array([3e4, 1e10]), True) == approx(np.geomspace(1e4, 1e9, 6))
    assert np.ptp(round_scale(np.zeros(3), False)) > 0
