"""nbval, as the chapters configure it, forgives rounding and nothing else."""

import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
from nbformat.v4 import new_code_cell, new_notebook, new_output

CASES = [  # stored, fresh, tolerance, whether they agree
    ("score 0.72", "score 0.73", 0, True),
    ("score 0.72", "score 0.74", 0, False),
    ("924 samples", "925 samples", 0, False),
    ("mean −1,234.5", "mean −1,234.6", 0, True),
    ("mean −0.4", "mean 0.4", 0, False),
    ("chains agree", "chains disagree", 0.2, False),
    ("size 100", "size 115", 0.2, True),
    ("size 100", "size 125", 0.2, False),
]


def test_nbval_fails_exactly_the_cells_that_changed(tmp_path):
    shutil.copy(Path(__file__).parents[2] / "notebooks/conftest.py", tmp_path)
    cells = [
        new_code_cell(
            f"print({fresh!r})",
            execution_count=1,
            outputs=[new_output("stream", text=f"{stored}\n")],
            metadata={"tolerance": tolerance},
        )
        for stored, fresh, tolerance, _ in CASES
    ]
    notebook = new_notebook(cells=cells, metadata={"book": {"needs_data": False}})
    nbformat.write(notebook, tmp_path / "cases.ipynb")
    command = [sys.executable, "-m", "pytest", "-qq", "--nbval", "--nbval-current-env"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True)
    assert result.stdout.split()[0].decode() == "".join("F."[agree] for *_, agree in CASES)
