"""What a composite gives people to read: a web page, figures and the methods."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from zanicc_lite.data.variables import in_words, with_season
from zanicc_lite.notes import FLAGS
from zanicc_lite.proxies import proxy_named
from zanicc_lite.records import Run
from zanicc_lite.regions.charts import composite_chart, cores_map, spans_chart
from zanicc_lite.regions.finding import finding, flagged, shift_units, shifts
from zanicc_lite.regions.region import Region
from zanicc_lite.regions.stacking import MEMORY_ROWS
from zanicc_lite.report import page
from zanicc_lite.report.citations import Citations
from zanicc_lite.report.drawing import Charts, embedded
from zanicc_lite.report.figures import BANDS, Figure, as_figure, narrowed
from zanicc_lite.report.paragraph import responses_of, subject_of, written_errors
from zanicc_lite.report.wording import fill, percent, rounded, series, short_name, text
from zanicc_lite.version import __version__

TOLD_BELOW = (*FLAGS, "curves_tied")  # kinds of note that stay out of the box of warnings


def report_html(region: Region) -> str:
    """Fill in the page. It opens with no network."""
    return documents(region, embedded(figures(region)), links=[])["report.html"]


def documents(region: Region, charts: Charts, links: list[str]) -> dict[str, str]:
    """Write the page and the methods, by their file names."""
    written, citations = methods(region)
    top = finding(region)
    notes = [note for note in region.notes if note != top.doubt]
    warnings = page.main_warnings(note for note in notes if note.kind not in TOLD_BELOW)
    report = fill(
        "regions/assets/report.html",
        **_facts(region),
        **_table_of_cores(region),
        **charts,
        finding=top,
        warnings=warnings,
        notes=[note for note in notes if note not in warnings],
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


def _table_of_cores(region: Region) -> dict[str, Any]:
    """Write out the cores' influences under their headings, and put the greatest first."""
    cores = region.stacking.cores
    sizes = np.array([shifts(region, each) for each in cores])
    if np.isnan(sizes).all():
        return {"influences": [], "ranked": [(each, []) for each in cores]}
    largest = np.nanmax(np.abs(sizes), axis=0) + 1e-9
    names = (name.removesuffix("_anomaly") for name in region.variables)
    headings = [f"Influence: {name}" for name in map(with_season, names, shift_units(region))]
    written = [
        [
            rounded(x, like, "+") if np.isfinite(x) else ""
            for x, like in zip(row, largest, strict=True)
        ]
        for row in sizes
    ]
    scores = np.nansum(np.abs(sizes) / largest, axis=1)
    order = np.lexsort((-scores, [not each.sole_link for each in cores]))
    return {"influences": headings, "ranked": [(cores[k], written[k]) for k in order]}


def _runs(region: Region, units: dict[str, str]) -> Iterator[tuple[Run, list[str], list[str], Any]]:
    """Yield each way of reconstructing, with its cores and the words for its prior."""
    stacking = region.stacking
    titles = region.titles
    for k, run in enumerate(stacking.runs):
        cores = [each for each in stacking.cores if each.run == k]
        centred = dict.fromkeys(name for each in cores for name in each.prior_centre)
        centre = [f"its own {short_name(name)}" for name in centred]
        tied = responses_of(run.replace(calibration=stacking.calibration), units)
        yield run, [titles[each.core] for each in cores], centre, tied


def _facts(region: Region) -> dict[str, Any]:
    """Gather what both the page and the methods tell."""
    names = [name.removesuffix("_anomaly") for name in region.variables]
    stacking = region.stacking
    fitted = stacking.calibration
    proxy = proxy_named(stacking.proxy)
    titles = region.titles
    return {
        **subject_of(names, proxy),
        "runs": list(_runs(region, dict(zip(names, stacking.units, strict=True)))),
        "titles": titles,
        "links": [titles[each.core] for each in stacking.cores if each.sole_link],
        "flagged": [
            (flag, percent(share) if share >= 0.01 else "under 1%")
            for flag, share in flagged(region)
        ],
        "n_samples": sum(each.samples for each in stacking.cores),
        "min_cores": region.min_cores,
        "memory": MEMORY_ROWS * stacking.step,
        "title": region.name,
        "age_unit": region.age_unit,
        "proxy": proxy,
        "stacking": stacking,
        "cores": stacking.cores,
        "fitted": fitted,
        "source": fitted.origin.dataset,
        "variables": names[: region.n_fitted],
        "described": list(map(in_words, names)),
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
    several = len(cores) > 1 and len(region.core_curves)
    single = "Thin lines are single cores, as they were aligned." if several else ""
    blank = ""
    if region.n_cores.min() < region.min_cores:
        blank = f"; with under {region.min_cores}, the region is not drawn"
    caption = f"""The region’s anomalies from the mean of {text(young)} to {text(old)}
        {region.age_unit} (shaded){as_ratios}. {BANDS} {single}
        Below is the number of cores{blank}."""
    curves = as_figure("anomalies", composite_chart(region, height=112, dashed=True), caption)
    yield curves
    yield narrowed(curves)
    if all(core.place for core in cores):
        caption = """Where the cores lie. The area of a circle grows with the core’s weight,
            averaged over all ages. Close neighbours share one vote, so each is smaller. A name is
            left off if there is no room for it."""
        yield as_figure("map", cores_map(region), caption)
    yield as_figure("cores", spans_chart(region), "The span of each core’s dated samples.")
