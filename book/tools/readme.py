"""Write the README's tables from the stored results: ``python book/tools/readme.py``."""

import re
from pathlib import Path

import polars as pl

from zanicc_lite.support.files import atomic
from zanicc_lite.teaching.book import stored

README = Path(__file__).parents[2] / "README.md"
Row = list[str]


def modern_table() -> list[Row]:
    """Give each method's energy score on held-out blocks of each continent."""
    runs = stored("world_blocks.csv")
    pooled = (pl.col("energy_score") * pl.col("n_samples")).sum() / pl.sum("n_samples")
    scores = {(m, r): x for m, r, x in runs.group_by("method", "region").agg(pooled).rows()}
    methods = {"Modern analogues": "mat", "A forest of randomised trees": "forest", "Ours": "world"}
    regions = runs["region"].unique(maintain_order=True)
    cells = [_written([scores[m, region] for m in methods.values()], 2, min) for region in regions]
    headings = [region.replace("-", " ").title() for region in regions]
    title = "Energy score in new regions (lower is better)"
    return [[title, *headings], *map(list, zip(methods, *cells, strict=True))]


def past_table() -> list[Row]:
    """Give each method's main scores in the tests on the past."""
    found = stored("past_scores.parquet")["name", "test", "measure", "value"].rows()
    scores = {tuple(row[:3]): row[3] for row in found}
    methods = {
        "No change at all": "no change",
        "WA-PLS": "wapls",
        "Modern analogues": "mat",
        "The forest": "forest",
        "Ours, `--calibration paper`": "paper, histories",
        "Ours, `--prior modern`": "world, modern prior",
        "Ours": "world, histories",
    }
    columns = {  # the test, its measure, the decimals, and which end is best
        "Ice age, north": ("glacial", "error", 1, min),
        "Its summer": ("glacial summer", "error", 1, min),
        "Ice age, tropics": ("glacial tropics", "error", 1, min),
        "Younger Dryas": ("younger dryas", "error", 1, min),
        "Alps, 6–9 ka": ("alps", "error", 1, min),
        "Twin lakes": ("twins", "error", 2, min),
        "Chironomids": ("chironomids", "error", 2, min),
    }
    cells = [
        _written([scores[name, test, measure] for name in methods.values()], digits, best)
        for test, measure, digits, best in columns.values()
    ]
    return [["Error on the past (°C)", *columns], *map(list, zip(methods, *cells, strict=True))]


def _written(values: list[float | None], digits: int, best) -> list[str]:
    """Write a column, with its best figure in bold. A flat line's perfect 0 does not count."""
    texts = ["" if value is None else f"{value:.{digits}f}" for value in values]
    winner = best((text for text in texts if text and float(text)), key=float)
    return [f"**{text}**" if text == winner else text for text in texts]


def with_tables(text: str) -> str:
    """Replace each table of `text` whose first cell is that of one of ours."""
    for head, *rows in modern_table(), past_table():
        lines = ["| " + " | ".join(row) + " |\n" for row in (head, *rows)]
        lines.insert(1, "|:--|" + "--:|" * (len(head) - 1) + "\n")
        old = re.search(rf"^\| {re.escape(head[0])} \|.*\n(\|.*\n)+", text, re.MULTILINE)
        text = text.replace(old[0], "".join(lines))
    return text


if __name__ == "__main__":
    with atomic(README) as scratch:
        scratch.write_text(with_tables(README.read_text(encoding="utf-8")), encoding="utf-8")
