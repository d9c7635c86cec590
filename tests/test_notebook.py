"""The manual's notebook runs, and its own assertions hold."""

import json
from pathlib import Path

import pytest

NOTEBOOK = Path(__file__).parents[1] / "docs" / "three_jobs.ipynb"


@pytest.mark.slow
def test_its_cells_run_in_order():
    cells = json.loads(NOTEBOOK.read_text(encoding="utf-8"))["cells"]
    sources = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    assert sum("assert " in source for source in sources) >= 3  # one for each job
    namespace = {}
    for number, source in enumerate(sources, 1):
        exec(compile(source, f"cell {number}", "exec"), namespace)
