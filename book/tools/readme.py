"""Write the README's tables from the stored results: ``python book/tools/readme.py``."""

import re
from pathlib import Path

import polars as pl

from zanicc_lite.support.files import atomic
from zanicc_lite.teaching.book import stored

README = Path(__file__).parents[2] / "README.md"
Row = list[str]


def modern_table() -> list[Row]:
    """Give each method's energy score on each set of held-out modern samples."""
    papers = pl.concat(map(stored, ["methods_scores.csv", "forest.csv"]), how="diagonal_relaxed")
    papers = papers.with_columns(region=pl.col("test").str.extract("([a-z]+)"))
    runs = pl.concat([papers, stored("northern_blocks.csv")], how="diagonal_relaxed")
    pooled = (pl.col("energy_score") * pl.col("n_samples")).sum() / pl.sum("n_samples")
    scores = {(m, r): x for m, r, x in runs.group_by("method", "region").agg(pooled).rows()}
    methods = {  # what each is called in the sweeps of the paper's data, and of SMPDS
        "The paper's SIR (0.72 as published)": ("sir", None),
        "WA-PLS": ("wapls", "wapls"),
        "Modern analogues": ("mat", "mat"),
        "A forest of randomised trees": ("forest", "forest"),
        "Ours, on climate alone, as in `paper`": ("marginal", "marginal, climate alone"),
        "Ours, with place integrated out, as in `northern`": (None, "marginal"),
    }
    columns = {
        "The paper's holdout": (0, "holdout"),
        "Its data, new regions": (0, "block"),
        "SMPDS, new regions: Eurasia": (1, "Eurasia"),
        "North America": (1, "North America"),
    }
    cells = [
        _written([scores.get((names[k], region)) for names in methods.values()], 2, min)
        for k, region in columns.values()
    ]
    title = "Energy score on modern samples (lower is better)"
    return [[title, *columns], *map(list, zip(methods, *cells, strict=True))]


def past_table() -> list[Row]:
    """Give each method's main scores in the tests on the past."""
    found = stored("past_scores.parquet")["name", "test", "measure", "value"].rows()
    scores = {tuple(row[:3]): row[3] for row in found}
    methods = {
        "No change at all": "no change",
        "WA-PLS": "wapls",
        "Modern analogues": "mat",
        "The forest": "forest",
        "`paper --time`": "paper, histories",
        "`northern --time`": "northern, histories",
        "`northern --time --prior site`": "northern, site prior",
    }
    columns = {  # the test, its measure, the decimals, and which end is best
        "Glacial cooling: error": ("glacial", "error", 1, min),
        "Share of sites covered": ("glacial", "coverage", 2, max),
        "Its summer alone: error": ("glacial summer", "error", 1, min),
        "Twin lakes: apart": ("twins", "error", 2, min),
        "Their correlation": ("twins", "correlation", 2, max),
        "Chironomids: error": ("chironomids", "error", 2, min),
    }
    cells = [
        _written([scores[name, test, measure] for name in methods.values()], digits, best)
        for test, measure, digits, best in columns.values()
    ]
    return [["On the past (errors in °C)", *columns], *map(list, zip(methods, *cells, strict=True))]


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
