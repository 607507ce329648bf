import runpy
from pathlib import Path

TOOL = runpy.run_path(Path(__file__).parents[2] / "book/tools/readme.py")


def test_the_readmes_tables_are_those_of_the_stored_results():
    text = TOOL["README"].read_text(encoding="utf-8")
    assert TOOL["with_tables"](text) == text, "run python book/tools/readme.py"
    assert TOOL["with_tables"](text.replace("| WA-PLS | ", "| WA-PLS | 9")) == text
