"""Imports point only backwards along the flow of data, and heavy ones wait until needed."""

import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "rovib_pl"
# Each room may import only those before it, so there can be no cycle among them.
ROOMS = [
    "errors",
    "_arrays",
    "molecules",
    "execution",
    "dvr",
    "wells",
    "hamiltonian",
    "solvers",
    "fits",
    "grids",
    "circuits.primitives",
    "circuits.lookup",
    "circuits.blocks",
    "circuits.algorithms",
    "encoding",
    "resources",
    "design",
    "templates",
    "simulation",
    "optimization",
    "cli",
    "__main__",
]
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


def room_of(parts):
    """The position in ROOMS of a module's room, or None for a package that only groups rooms."""
    name = ".".join(parts) + "."
    return next((k for k, room in enumerate(ROOMS) if name.startswith(room + ".")), None)


def test_every_module_is_in_a_room():
    modules = [path.relative_to(PACKAGE).with_suffix("") for path in PACKAGE.rglob("*.py")]
    assert [m for m in modules if m.name != "__init__" and room_of(m.parts) is None] == []


def test_imports_point_backwards():
    forwards = [
        f"{module} imports {'.'.join(name)}"
        for module, name in imports()
        if name[0] == "rovib_pl" and (room_of(name[1:]) or 0) > room_of(module.parts)
    ]
    assert forwards == []


def test_no_modules_import_each_other_even_within_a_room():
    needs = {}
    for module, name in imports():
        if name[0] == "rovib_pl":
            is_module = PACKAGE.joinpath(*name[1:]).with_suffix(".py").exists()
            needs.setdefault(module.parts, set()).add(tuple(name[1:] if is_module else name[1:-1]))
    order = list(graphlib.TopologicalSorter(needs).static_order())  # which raises on a cycle
    assert len(order) > len(ROOMS)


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
