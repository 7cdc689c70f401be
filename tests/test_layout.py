"""What import-linter cannot say of the package's layout."""

import ast
import re
import shutil
import subprocess
import sys
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path

import fe_fatigue

PACKAGE = Path(fe_fatigue.__file__).parent
SOURCES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(
        ".__init__"
    ): path.read_text()
    for path in PACKAGE.rglob("*.py")
}


def imported(nodes):
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module == "scipy":
            yield from (f"scipy.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module
            yield from (name for alias in node.names if (name := f"{node.module}.{alias.name}") in SOURCES)


@cache
def libraries(module):
    """The other packages that importing a module loads. Each part of SciPy is heavy by itself."""
    if module in SOURCES:
        return frozenset().union(*map(libraries, imported(ast.parse(SOURCES[module]).body)))
    top = module.partition(".")[0]
    return frozenset() if top in sys.stdlib_module_names else frozenset([module if top == "scipy" else top])


def test_an_import_inside_a_function_puts_off_a_library():
    idle = []
    for module, text in SOURCES.items():
        for function in ast.walk(ast.parse(text)):
            if isinstance(function, ast.FunctionDef):
                for node in ast.walk(function):
                    names = list(imported([node]))
                    if names and all(libraries(name) <= libraries(module) for name in names):
                        idle.append(f"{module}: {names}")
    assert not idle


def test_nothing_branches_on_a_specimens_name():
    names = {point.name for point in entry_points(group="fe_fatigue.specimens")}
    for module, text in SOURCES.items():
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Compare) and re.search(r"\bkind\b", ast.unparse(node)):
                said = {leaf.value for leaf in ast.walk(node) if isinstance(leaf, ast.Constant)}
                assert not said & names, f"{module}: {ast.unparse(node)}"


def test_editors_see_the_names_that_load():
    stub = ast.parse((PACKAGE / "__init__.pyi").read_text()).body
    homes = {a.name: node.module for node in stub if isinstance(node, ast.ImportFrom) for a in node.names}
    assert homes == {name: getattr(fe_fatigue, name).__module__ for name in fe_fatigue.__all__}


def test_a_cached_kernel_does_not_outlive_a_piece_from_another_file(tmp_path):
    copy = shutil.copytree(PACKAGE, tmp_path / "fe_fatigue", ignore=shutil.ignore_patterns("__pycache__"))
    program = (
        "import numpy as np, fe_fatigue as ff\n"
        "from fe_fatigue.materials.chaboche import Chaboche, _return_map\n"
        "model, strain = Chaboche(yield_stress=1e9).build(ff.Elasticity(3e3, 0)), np.ones((1, 6))\n"
        "stress = model.update(strain, strain, model.initial_state()[None], False).stress\n"
        "print(round(stress[0, 0]), len(_return_map.stats.cache_hits))"
    )

    def stress_and_cache_hits():
        return subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True).split()

    assert stress_and_cache_hits() == ["3000", "0"]
    assert stress_and_cache_hits() == ["3000", "1"]
    piece = copy / "materials" / "radial.py"
    piece.write_text(piece.read_text().replace("+ K * dot(", "+ 2 * K * dot("))
    assert stress_and_cache_hits() == ["6000", "0"]
