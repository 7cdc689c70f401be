"""A quick form of every shipped case, and the examples of the manual."""

import json
import re
import shlex
import tomllib
from pathlib import Path

import pytest

from fe_fatigue.io.shipped import examples

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SHORT = [
    "load.cycles=2",
    "load.increments=2",
    "mesh.size=0.2",
    "propagation.final_length=0.4",
    "propagation.cycles=2",
]
QUICK = {
    "model-o": SHORT,
    "model-u": SHORT,
    "model-o-3d": [*SHORT, "specimen.thickness=2", "specimen.length=40"],
    "notch-study": SHORT,
    "fillet-weld": ["load.cycles=2"],
    "shouldered-shaft": ["specimen.refine=false"],
    "compact-tension": ["propagation.final_length=0.1"],
}
REPORTED = ("al7050-bar", "load-history", "model-o-3d", "compact-tension")


@pytest.mark.parametrize("name", examples())
def test_a_shipped_case_runs(cli, save, tmp_path, name):
    text = cli("example", name).stdout
    is_study = "study" in tomllib.loads(text)
    sets = QUICK.get(name, []) + ["output.report=false"] * (not is_study and name not in REPORTED)
    printed = cli(
        "run", save(text), "-o", tmp_path / "out", *(word for key in sets for word in ("--set", key))
    ).stdout
    summary = json.loads((tmp_path / "out" / ("study.json" if is_study else "result.json")).read_text())
    assert str(tmp_path / "out") in printed
    if name == "notch-study":
        lives = {
            (row["specimen"], row["material"], row["load"]): row["calibrated.life"]
            for row in summary["cases"]
        }
        for steel in ("SM490", "HT780"):
            assert all(
                lives["Model-U", steel, load] < lives["Model-O", steel, load] for load in (150, 300, 500)
            )
            assert all(
                lives[notch, steel, 150] > lives[notch, steel, 300] > lives[notch, steel, 500]
                for notch in ("Model-O", "Model-U")
            )
    elif is_study:
        assert summary["steels"] >= 60 and all(0 < point["life_ratio"] < 1 for point in summary["points"])
    else:
        assert 1e3 < summary["life"]["cycles"] < 1e8


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_the_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for code in blocks(page, "python"):
        exec(compile(code, page.name, "exec"), {"__name__": __name__})


def test_the_tutorial_runs_as_typed(cli, tmp_path, monkeypatch):
    page = ROOT / "docs" / "tutorial.md"
    monkeypatch.chdir(tmp_path)
    for name, text in re.findall(r"`(\S+)`:\n\n```(?:toml|text)\n(.*?)```", page.read_text(), re.DOTALL):
        Path(name).write_text(text)
    commands = [
        shlex.split(line, comments=True) for block in blocks(page, "sh") for line in block.splitlines()
    ]
    assert len(commands) > 5
    for program, *words in commands:
        assert program == "fe-fatigue"
        cli(*words)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_toml_parses(page):
    for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text()):
        assert (page.parent / target).exists(), target
    for text in blocks(page, "toml"):
        assert tomllib.loads(text)
