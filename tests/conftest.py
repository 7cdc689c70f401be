import json

import pytest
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
