"""The methods of a paper, written from a reconstruction's own record."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from zanicc_lite.charts.maps import has_places
from zanicc_lite.charts.theme import in_words, label
from zanicc_lite.convergence import MAX_RHAT
from zanicc_lite.data import smpds
from zanicc_lite.data.taxa import share_used
from zanicc_lite.estimates import Estimates
from zanicc_lite.inverse import ess, trust
from zanicc_lite.results.changes import can_explain
from zanicc_lite.results.citations import Citations
from zanicc_lite.results.uncounted import counted, never_looked_for
from zanicc_lite.results.wording import fill, percent, rounded, text
from zanicc_lite.samples import Core
from zanicc_lite.version import __version__

OWNERS = {  # of the published cores, by their name and number of samples
    ("Monticchio", 924): ("Allen1999", "Allen2000", "Brauer2007"),
    ("Glendalough", 150): ("Haslett2006", "Parnell2015"),
}
FLAGS = trust.FLAGS | {"no_analogue": "there is no close modern analogue"}
REASONS = {  # a sample is flagged for these
    "poor_fit": "a poor fit to every modern climate",
    "low_count": f"a count of under {trust.LOW_COUNT} grains",
    "several_modes": "a posterior with several peaks",
    "at_edge": "lying at the edge of the modern climates",
    "no_analogue": "having no close modern analogue",
}


class Flag(NamedTuple):
    """A check of the samples, and those that fail it, counting from 1."""

    name: str
    meaning: str
    reason: str
    samples: list[int]


def methods(result: Estimates) -> tuple[str, Citations]:
    """Write the methods as plain paragraphs, and list the works that they cite."""
    cite, settings = Citations(), result.settings
    fitted, checks = settings.get("calibration", {}), flags(result.diagnostics)
    units = dict(zip(result.variables, result.units, strict=True))
    components = settings.get("comparison", {}).get("components", ())
    written = fill(
        "methods.txt",
        **_about_the_core(result.core),
        cite=cite,
        settings=settings,
        reading=settings.get("reading", {}),
        fitted=fitted,
        source=_source(fitted),
        variables=list(map(in_words, result.variables, result.units)),
        logged=list(map(short_name, result.logged)),
        unseen=never_looked_for(result),
        n_draws=result.draws.shape[1],
        departures=list(_departures(settings)),
        today=[
            f"{text(x)} {units[v]}".strip() + f" for {short_name(v)}"
            for v, x in result.today.items()
        ],
        errors=validation_errors(result),
        as_validated=as_validated(result),
        flags=checks,
        rhat=[x for x in result.diagnostics.get_column("rhat", default=()) if np.isfinite(x)],
        max_rhat=MAX_RHAT,
        components=list(zip(components, map(short_name, result.variables), strict=False)),
        explained=can_explain(result),
        mapped=has_places(result),
        version=__version__,
    )
    return "\n\n".join(" ".join(part.split()) for part in written.split("\n¶\n")), cite


def short_name(variable: str) -> str:
    """Name a variable within a sentence."""
    return name if (name := label(variable)).isupper() or name == variable else name.lower()


def flags(diagnostics: pl.DataFrame) -> list[Flag]:
    """List the checks that were made."""
    if "fit_percentile" in diagnostics and diagnostics["fit_percentile"].is_nan().all():
        diagnostics = diagnostics.drop("poor_fit")  # never checked, so no count of zero
    return [
        Flag(name, meaning, REASONS.get(name, name), (diagnostics[name].arg_true() + 1).to_list())
        for name, meaning in FLAGS.items()
        if name in diagnostics
    ]


def validation_errors(result: Estimates) -> list[dict[str, str]]:
    """Write out each variable's cross-validated errors, if the calibration has any."""
    stored = result.settings.get("calibration", {}).get("validation", {}).get("variables", {})
    return [
        {
            "name": short_name(name),
            "rmse": f"{rounded(found['rmse'], found['rmse'])} {unit}".strip(),
            "bias": f"{rounded(found['bias'], found['rmse'], '+')} {unit}".strip(),
            "coverage": percent(found["coverage"]),
        }
        for name, unit in zip(result.variables, result.units, strict=True)
        if (found := stored.get(name))
    ]


def as_validated(result: Estimates) -> bool:
    """Say whether the run is known to have had the settings of the calibration's own test."""
    tested = {"method": "marginal", "prior": "modern"}
    tested["tempering"] = result.settings.get("calibration", {}).get("tempering")
    same = all(result.settings.get(name) == value for name, value in tested.items())
    return same and len(counted(result)) == len(result.core.taxa)


def _about_the_core(core: Core) -> dict[str, Any]:
    """Gather the facts about a core. Some of what the reader did is known only from its notes."""
    said = "\n".join(core.notes)
    converted = re.search(r"turned into grains with (.+)\.", said)
    chronology = re.search(r"Ages are from ['\"](.+?)['\"]\. ", said)
    facts = {
        "core": core,
        "owners": OWNERS.get((core.name.removesuffix("_pollen.txt"), len(core))),
        "dated": [] if core.age is None else core.age[np.isfinite(core.age)].tolist(),
        "chronology": chronology and chronology[1],
        "interpolated": "Ages were interpolated" in said,
        "converted": converted and converted[1],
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


def _source(fitted: dict[str, Any]) -> str | None:
    """Say which published set a calibration was fitted to. Older ones hold only its credit."""
    credit = fitted.get("credit", "")
    if credit.endswith("Menezes et al.; compiled by B. Huntley"):
        return "paper"
    return "smpds" if credit == smpds.CREDIT else fitted.get("data")


def _departures(settings: dict[str, Any]) -> Iterator[str]:
    """Word the settings that are not at their defaults, of those that the text does not give."""
    defaults = {
        "seed": (0, "the seed {}"),
        "latent_draws": (
            1 if settings.get("method") == "sir" else ess.LATENT_DRAWS,
            "{} latent draws in each estimate of the likelihood",
        ),
        "unbiased": (True, "Algorithm 1 as printed, without the correction of its bias"),
        "prior_inflation": (1, "a prior covariance {} times that of the modern climates"),
        "eta": (ess.ETA, "a sharpness of {} at the edge of the hull"),
    }
    for name, (default, words) in defaults.items():
        if (value := settings.get(name, default)) != default:
            yield words.format(value)
