"""Imports point only backwards along the flow of data, and heavy ones wait until needed."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "rovib_pl"
LAYERS = [
    {"errors"},
    {"_arrays"},
    {"molecules"},
    {"execution", "dvr"},
    {"hamiltonian"},
    {"circuits", "lookup"},
    {"encoding"},
    {"resources"},
    {"optimization", "templates"},
    {"simulation"},
    {"cli"},
    {"__main__"},
]
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names}
HEAVY = {"pennylane", "numba", "optax", "matplotlib", "dask", "distributed"}


def imports():
    """(module's path in the package, imported name's parts) for all but the package's front."""
    for path in sorted(set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}):
        module = path.relative_to(PACKAGE).with_suffix("")
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from ((module, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{module} has a relative import"
                yield from ((module, [*node.module.split("."), a.name]) for a in node.names)


def test_every_part_of_the_package_has_a_layer():
    parts = {path.relative_to(PACKAGE).with_suffix("").parts[0] for path in PACKAGE.rglob("*.py")}
    assert parts - {"__init__"} <= RANK.keys()


def test_imports_point_backwards():
    forwards = [
        f"{module} imports {'.'.join(name)}"
        for module, name in imports()
        if name[0] == "rovib_pl" and name[1:] and RANK.get(name[1], 0) > RANK[module.parts[0]]
    ]
    assert forwards == []


def test_only_templates_and_simulation_import_pennylane():
    users = {module.parts[0] for module, name in imports() if name[0] == "pennylane"}
    assert users <= {"templates", "simulation"}


def test_sub_packages_import_nothing_by_themselves():
    importers = {module.parts[0] for module, _ in imports() if module.name == "__init__"}
    assert importers <= {"templates", "simulation", "cli"}


@pytest.mark.parametrize(
    ("arguments", "unwanted"), [(["--help"], HEAVY | {"jax", "scipy"}), (["levels", "co"], HEAVY)]
)
def test_light_commands_leave_heavy_libraries_alone(arguments, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "rovib_pl", *arguments]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in report.splitlines()}
    assert "click" in loaded
    assert loaded & unwanted == set()
