import json
import os
import shutil
from pathlib import Path

import pytest
import tomli_w
from hypothesis import settings
from typer.testing import CliRunner

from fe_fatigue.cli.app import app

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


class Command:
    """Runs `fe-fatigue` in this process."""

    def __call__(self, *words, code=0):
        outcome = CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)
        assert outcome.exit_code == code, outcome.output
        return outcome

    def json(self, *words):
        return json.loads(self(*words, "--json").stdout)

    def error(self, *words, code=2):
        return self(*words, code=code).stderr


@pytest.fixture(scope="session")
def cli():
    return Command()


@pytest.fixture(scope="session")
def data():
    return Path(__file__).parent / "data"


@pytest.fixture
def plate():
    """A plate with a hole that runs to a life in about a second."""
    return {
        "specimen": {"kind": "plate-hole", "width": 50, "thickness": 6, "length": 120, "diameter": 12},
        "mesh": {"analysis": "plane-stress", "size": 0.1, "order": 1},
        "material": {"name": "SM490"},
        "load": {"cycles": 3, "increments": 3, "axial": {"max": 200, "ratio": -1}},
        "initiation": {"criterion": "strain-range"},
        "output": {"report": False},
    }


@pytest.fixture
def save(tmp_path):
    """Writes text, or a mapping as TOML, into the test's folder."""

    def write(content, name="case.toml"):
        (tmp_path / name).write_text(content if isinstance(content, str) else tomli_w.dumps(content))
        return tmp_path / name

    return write


@pytest.fixture(scope="session")
def tool():
    """Finds an outside program. CI installs them all, so there a missing one fails the test."""

    def find(name):
        if shutil.which(name) is None:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
        return shutil.which(name)

    return find
