"""The methods of a paper, written from a reconstruction's own record."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from zanicc_lite.data.taxa import share_used
from zanicc_lite.data.variables import ANNUAL_ERROR, in_degrees, in_words, with_season
from zanicc_lite.downcore.changes import can_explain
from zanicc_lite.estimates import Estimates
from zanicc_lite.forward.convergence import MAX_RHAT
from zanicc_lite.notes import facts_of, flags_for
from zanicc_lite.proxies import POLLEN, Proxy
from zanicc_lite.records import Accuracy, Run
from zanicc_lite.report.citations import Citations
from zanicc_lite.report.wording import fill, percent, rounded, short_name, text
from zanicc_lite.samples import Core
from zanicc_lite.version import __version__

OWNERS = {  # of the published cores, by their name and number of samples
    ("Monticchio", 924): ("Allen1999", "Allen2000", "Brauer2007"),
    ("Glendalough", 150): ("Haslett2006", "Parnell2015"),
}


class Check(NamedTuple):
    """A check of the samples, and those that fail it, counting from 1."""

    name: str
    meaning: str
    reason: str
    samples: list[int]


def methods(result: Estimates) -> tuple[str, Citations]:
    """Write the methods as plain paragraphs, and list the works that they cite."""
    cite = Citations()
    run = result.run
    checks = flags(result.diagnostics, result.core.words)
    components = run.comparison.components if run.comparison else []
    centre = run.site_prior["centre"] if run.site_prior else run.prior_centre
    written = fill(
        "methods.txt",
        **_about_the_core(result.core),
        **subject_of(result.variables, result.core.words),
        cite=cite,
        run=run,
        reading=run.reading or {},
        fitted=run.calibration,
        source=result.origin.dataset,
        variables=list(map(in_words, result.fitted().variables, result.fitted().units)),
        annual_error=ANNUAL_ERROR,
        logged=list(map(short_name, result.logged)),
        unused=run.unused_taxa,
        n_draws=result.draws.shape[1],
        today=_with_units(result, result.today),
        centre=_with_units(result, centre),
        tied=responses_of(run, dict(zip(result.variables, result.units, strict=True))),
        place=result.core.place and in_degrees(result.core.place),
        noise=_with_units(result, _typical_noise(result)),
        errors=validation_errors(result),
        local_errors=local_errors(result),
        unlike_the_test=unlike_the_test(result),
        flags=checks,
        rhat=[x for x in result.diagnostics.get_column("rhat", default=()) if np.isfinite(x)],
        max_rhat=MAX_RHAT,
        components=list(zip(components, map(short_name, result.variables), strict=False)),
        explained=can_explain(result),
        mapped=bool(run.analogues),
        version=__version__,
    )
    paragraphs = (" ".join(part.split()) for part in written.split("\n¶\n"))
    return "\n\n".join(filter(None, paragraphs)), cite


def flags(diagnostics: pl.DataFrame, proxy: Proxy = POLLEN) -> list[Check]:
    """List the checks that were made."""
    if "fit_percentile" in diagnostics and diagnostics["fit_percentile"].is_nan().all():
        diagnostics = diagnostics.drop("poor_fit")  # never checked, so no count of zero
    return [
        Check(name, flag.meaning, flag.reason, (diagnostics[name].arg_true() + 1).to_list())
        for name, flag in flags_for(proxy).items()
        if name in diagnostics
    ]


def validation_errors(result: Estimates) -> list[dict[str, str]]:
    """Write out each variable's cross-validated errors, if the calibration has any."""
    return written_errors(result.run.calibration.accuracy, result.variables, result.units)


def local_errors(result: Estimates) -> list[dict[str, str]]:
    """Do the same for the modern sites around the core, if its place is known."""
    local = result.run.local_validation
    return written_errors(local.variables, result.variables, result.units) if local else []


def written_errors(
    stored: dict[str, Accuracy], variables: Sequence[str], units: Sequence[str]
) -> list[dict[str, str]]:
    """Write out the ``rmse``, ``bias`` and ``coverage`` of each variable that has them."""
    return [
        {
            "name": short_name(name),
            "title": with_season(name),
            "rmse": f"{rounded(found.rmse, found.rmse)} {unit}".strip(),
            "bias": f"{rounded(found.bias, found.rmse, '+')} {unit}".strip(),
            "coverage": percent(found.coverage),
        }
        for name, unit in zip(variables, units, strict=True)
        if (found := stored.get(name))
    ]


def unlike_the_test(result: Estimates) -> list[str]:
    """Name what the calibration's own test used, and this run is not known to have used."""
    run = result.run
    unused = set(result.core.taxa).difference(result.used_taxa, result.origin.misleading_taxa)
    differs = {
        "a tempered Gaussian approximation to the likelihood": run.method != "marginal",
        "the modern distribution alone as its prior": run.prior != "modern",
        f"a power of {text(run.calibration.tempering)}": run.tempering
        not in (None, run.calibration.tempering),
        "all of the calibration’s taxa": bool(unused),
    }
    return [words for words, is_so in differs.items() if is_so]


def subject_of(variables: Sequence[str], proxy: Proxy) -> dict[str, str]:
    """Word what was reconstructed: the climate, one variable such as pH, or the environment."""
    if len(variables) == 1:
        name = short_name(variables[0])
        return {"subject": name, "modern": f"the modern values of {name}", "hull": "range"}
    word = proxy.climate
    return {"subject": f"the {word}", "modern": f"the modern {word}s", "hull": "convex hull"}


def _with_units(result: Estimates, values: dict[str, float]) -> list[str]:
    """Write each variable's value, as in ``17.2 °C for MTWA``."""
    units = dict(zip(result.variables, result.units, strict=True))
    return [
        f"{text(value)} {units[name]}".strip() + f" for {short_name(name)}"
        for name, value in values.items()
    ]


def responses_of(run: Run, units: Mapping[str, str]) -> dict[str, list[str]]:
    """Word how the prior lets each variable change, if it knows."""
    responses: Mapping[str, Sequence[float]] = run.prior_responses
    if "per_degree" in (site := run.site_prior or {}):
        pairs = zip(site["per_degree"], site["own_spread"], strict=True)
        responses = dict(zip(site["centre"], pairs, strict=True))
    if not responses:
        return {}
    per_degree = []
    own_spread = []
    for name in responses:
        unit = units[name]
        step, spread = (
            percent(np.expm1(x)) if name in run.calibration.logged else f"{text(x)} {unit}".strip()
            for x in responses[name]
        )
        per_degree.append(f"{short_name(name)} by {step}")
        own_spread.append(f"{spread} for {short_name(name)}")
    return {"per_degree": per_degree, "own_spread": own_spread}


def _typical_noise(result: Estimates) -> dict[str, float]:
    """Give each variable's median Monte Carlo error, to two figures, if the method has one."""
    return {
        name: float(f"{np.median(result.diagnostics[column]):.2g}")
        for name in result.variables
        if (column := f"{name}_mc_error") in result.diagnostics
    }


def _about_the_core(core: Core) -> dict[str, Any]:
    """Gather the facts about a core. Some of what the reader did is known only from its notes."""
    converted = facts_of(core.notes, "converted")
    chronology = facts_of(core.notes, "chronology")
    facts = {
        "core": core,
        "proxy": core.words,
        "owners": OWNERS.get((core.name.removesuffix("_pollen.txt"), len(core))),
        "dated": [] if core.age is None else core.age[np.isfinite(core.age)].tolist(),
        "chronology": chronology and chronology.get("chronology"),
        "bounds": facts_of(core.notes, "drawn_chronologies"),
        "model": core.age_model,
        "roughly_calibrated": facts_of(core.notes, "roughly_calibrated"),
        "extrapolated": facts_of(core.notes, "extrapolated"),
        "interpolated": facts_of(core.notes, "interpolated") is not None,
        "converted": converted and converted["origin"],
        "grains": float(np.median(core.counts.sum(axis=1))),
        "share": None,
    }
    if core.mapping is None:
        return facts
    names = core.mapping.filter(pl.col("total") > 0).sort(
        "total", descending=True, maintain_order=True
    )
    chosen = names.filter(why="your choice").select("name", "taxon").rows()
    return facts | {
        "share": share_used(core.mapping),
        "discarded": names.filter("terrestrial", pl.col("taxon").is_null())["name"].to_list(),
        "chosen": [f"{name} ({f'as {taxon}' if taxon else 'left out'})" for name, taxon in chosen],
    }
