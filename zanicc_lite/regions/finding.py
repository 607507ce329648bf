"""The first sentences of a composite's report: what was found, and the main reason to doubt it."""

from collections import Counter

import numpy as np

from zanicc_lite.data.variables import everyday
from zanicc_lite.downcore.doubts import carried
from zanicc_lite.downcore.main_change import Curves, main_change
from zanicc_lite.notes import MANY_FLAGGED, Flag, Severity, flags_for
from zanicc_lite.proxies import proxy_named
from zanicc_lite.regions.region import Member, Region
from zanicc_lite.report.finding import Finding, basis, found, in_brief
from zanicc_lite.report.wording import percent, rounded

OF_THE_STACK = ("sole_link", "few_cores")  # kinds of note that matter more than any flag


def finding(region: Region) -> Finding:
    """Tell the largest change among the ages that are drawn, and the gravest doubt."""
    drawn = region.supported()
    axis = "age", drawn.age_unit, drawn.age, drawn.ages
    p = region.n_fitted
    curves = Curves(
        drawn.draws[..., :p], drawn.variables[:p], drawn.units[:p], drawn.ratios[:p], *axis
    )
    change = main_change(curves)
    notes = carried(region.notes, region.age_unit)
    grave = [note for note in notes if note.severity == Severity.GRAVE]
    first = grave or [note for note in notes if note.kind in OF_THE_STACK]
    common = [(flag, share) for flag, share in flagged(region) if share >= MANY_FLAGGED]
    if first:
        doubt = first[0].text
    elif common:
        flag, share = common[0]
        doubt = f"{percent(share)} of the samples are flagged for {flag.reason}. {flag.consequence}"
    elif others := [note for note in notes if note.kind != "curves_tied"]:
        doubt = in_brief(others[0])
    else:
        doubt = _greatest_influence(region, change.lead if change else 0)
    # The cores' chronologies are in the draws, so the grid's fixed ages call for no remark.
    undated = change._replace(date=None) if change and _all_have_ensembles(region) else change
    return Finding(found(curves, change), doubt, basis(curves, undated), bool(grave))


def flagged(region: Region) -> list[tuple[Flag, float]]:
    """List each flag that was raised, with its share of all the samples, a poor fit first."""
    cores = region.stacking.cores
    counts = sum((Counter(each.flagged) for each in cores), Counter[str]())
    n_samples = sum(each.samples for each in cores)
    flags = flags_for(proxy_named(region.stacking.proxy))
    return [(flag, counts[name] / n_samples) for name, flag in flags.items() if counts[name]]


def shifts(region: Region, core: Member) -> np.ndarray:
    """Give a core's influence on each anomaly, in per cent for a ratio, or NaN if it has none."""
    influence = np.array([core.influence.get(name, np.nan) for name in region.variables])
    return np.where(region.ratios, 100 * (influence - 1), influence)


def shift_units(region: Region) -> list[str]:
    """Give the units of `shifts`."""
    return np.where(region.ratios, "%", region.units).tolist()


def _greatest_influence(region: Region, k: int) -> str:
    sizes = {each.core: abs(shifts(region, each)[k]) for each in region.stacking.cores}
    if not (known := [core for core, size in sizes.items() if np.isfinite(size)]):
        return "The intervals cannot hold an error that every core makes."
    core = max(known, key=sizes.__getitem__)
    size = f"{rounded(sizes[core], sizes[core])} {shift_units(region)[k]}".strip()
    return (
        f"Leaving out one core, {region.titles[core]}, moves the curve of "
        f"{everyday(region.variables[k])} by up to {size.replace(' %', '%')}."
    )


def _all_have_ensembles(region: Region) -> bool:
    return all(each.ensemble for each in region.stacking.cores)
