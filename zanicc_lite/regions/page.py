"""What a composite gives people to read: a web page, figures and the methods."""

from collections.abc import Iterator
from typing import Any

from zanicc_lite.data.variables import in_words
from zanicc_lite.proxies import proxy_named
from zanicc_lite.regions.charts import composite_chart, cores_map, spans_chart
from zanicc_lite.regions.region import Region
from zanicc_lite.report import page
from zanicc_lite.report.citations import Citations
from zanicc_lite.report.drawing import Charts, embedded
from zanicc_lite.report.figures import BANDS, Figure, as_figure, narrowed
from zanicc_lite.report.paragraph import short_name, written_errors
from zanicc_lite.report.wording import fill, series, text
from zanicc_lite.version import __version__


def report_html(region: Region) -> str:
    """Fill in the page. It opens with no network."""
    return documents(region, embedded(figures(region)), links=[])["report.html"]


def documents(region: Region, charts: Charts, links: list[str]) -> dict[str, str]:
    """Write the page and the methods, by their file names."""
    written, citations = methods(region)
    warnings = page.main_warnings(region.notes)
    report = fill(
        "regions/assets/report.html",
        **_facts(region),
        **charts,
        warnings=warnings,
        notes=[note for note in region.notes if note not in warnings],
        methods=written,
        files=links,
        references=citations.listed(),
    )
    return {"report.html": report} | page.methods_files(written, citations)


def methods(region: Region) -> tuple[str, Citations]:
    """Write the methods as plain paragraphs, and list the works that they cite."""
    cite = Citations()
    written = fill("regions/assets/methods.txt", **_facts(region), cite=cite)
    return "\n\n".join(" ".join(part.split()) for part in written.split("\n¶\n")), cite


def _facts(region: Region) -> dict[str, Any]:
    """Gather what both the page and the methods tell."""
    names = [name.removesuffix("_anomaly") for name in region.variables]
    stacking = region.stacking
    fitted = stacking.calibration
    return {
        "title": region.name,
        "age_unit": region.age_unit,
        "proxy": proxy_named(stacking.proxy),
        "stacking": stacking,
        "cores": stacking.cores,
        "fitted": fitted,
        "source": fitted.origin.dataset,
        "variables": list(map(in_words, names)),
        "logged": list(map(short_name, fitted.logged)),
        "correlations": [
            stacking.error_correlation[name].to_plain() | {"name": short_name(name)}
            for name in names
        ],
        "errors": written_errors(fitted.accuracy, names, stacking.units),
        "found": {note.kind: note.facts for note in region.notes},
        "unusable": [note.facts["core"] for note in region.notes if note.kind == "unusable"],
        "n_cores": region.n_cores.tolist(),
        "span": region.age[[0, -1]].tolist(),
        "n_draws": region.draws.shape[1],
        "version": __version__,
    }


def figures(region: Region) -> Iterator[Figure]:
    """Draw every figure. The curves are also drawn for a single column."""
    young, old = region.stacking.reference
    cores = region.stacking.cores
    as_ratios = ""
    if logged := list(map(short_name, region.stacking.calibration.logged)):
        as_ratios = f", as a ratio for {series(logged)}"
    caption = f"""The region’s anomalies from the mean of {text(young)} to {text(old)}
        {region.age_unit} (shaded){as_ratios}. {BANDS} Below is the number of cores."""
    curves = as_figure("anomalies", composite_chart(region, height=112, dashed=True), caption)
    yield curves
    yield narrowed(curves)
    if all(core.place for core in cores):
        caption = """Where the cores lie. The area of a circle grows with the core’s weight,
            averaged over all ages. Close neighbours share one vote, so each is smaller."""
        yield as_figure("map", cores_map(region), caption)
    yield as_figure("cores", spans_chart(region), "The span of each core’s dated samples.")
