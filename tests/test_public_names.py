"""Every public name exists, and the manual uses no other."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import rovib_pl

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize("name", rovib_pl.__all__)
def test_a_public_name_is_there_and_in_the_manual(name):
    assert getattr(rovib_pl, name).__name__ == name
    assert f"`{name}" in (ROOT / "docs" / "python-api.md").read_text()


def test_the_sub_packages_need_no_import_of_their_own():
    code = "import rovib_pl; print(rovib_pl.templates.WalshQROM, rovib_pl.simulation.simulate)"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "WalshQROM" in printed and "simulate" in printed


def test_examples_import_only_public_modules():
    files = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md"), *(ROOT / "templates").glob("*.py")]
    imported = re.compile(r"^(?:from|import) (rovib_pl[\w.]*)", re.MULTILINE)
    modules = {module for file in files for module in imported.findall(file.read_text())}
    assert modules == {"rovib_pl", "rovib_pl.templates", "rovib_pl.simulation"}
