"""A region's anomalies from the histories of its cores: which cores count, and on what grid."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from zanicc_lite.calibration.error_correlation import distances
from zanicc_lite.downcore.dating import check_ages, check_years, round_step, typical_gap
from zanicc_lite.downcore.doubts import doubts_of, listed, summarised
from zanicc_lite.downcore.periods import Timeline, checked_period
from zanicc_lite.errors import InputError, check_whole
from zanicc_lite.estimates import Estimates
from zanicc_lite.notes import FLAGS, Note, Severity
from zanicc_lite.records import Period, Run
from zanicc_lite.regions.compatibility import SAME_RUN, check_alike, error_correlation_of
from zanicc_lite.regions.influence import with_influence
from zanicc_lite.regions.region import (
    GridTimeline,
    Member,
    Region,
    RegionalCorrelogram,
    Stacking,
    default_min_cores,
    titles_of,
)
from zanicc_lite.regions.stacking import robust_fit, votes
from zanicc_lite.regions.tracks import Track, centred, linked, on_grid
from zanicc_lite.regions.uncertainty import uncertainty
from zanicc_lite.support.parallel import progress_bar

MOST_DRAWS = 1000
MOST_ROWS = 1000  # of the default grid
MOST_VALUES = (
    30_000_000  # of all the cores on the default grid; a chosen step may give 4 times more
)
ONE_ROW = "The cores fill only one row of the grid. Take a shorter step."
FEW_CORES = 3  # fewer cannot show how much the lakes of a region differ


def composite(
    results: dict[str, Estimates],
    reference: Period,
    step: float | None,
    min_cores: int | None,
    name: str,
    seed: int,
    progress: bool,
) -> Region:
    """See `combine`. `results` is emptied as the work goes on, to spare memory."""
    reference = checked_period(reference)
    notes = check_alike(results)
    first = next(iter(results.values()))
    correlation, doubts = error_correlation_of(first.run.calibration, first.variables)
    notes += doubts + _doubts_of_places(results)
    anchored = _with_reference(results, reference)
    n_draws = min(MOST_DRAWS, max(result.draws.shape[1] for result in results.values()))
    age, step = _grid(list(results.values()), reference, step, n_draws)
    if len(age) < 2:
        raise InputError(ONE_ROW)

    rng = np.random.default_rng([seed, 3])
    cores = {label: _member(label, results[label]) for label in sorted(results)}
    inherited = {label: doubts_of(results[label]) for label in cores}
    made = {label: _how_made(results[label].run) for label in cores}
    tracks = {}
    with progress_bar(len(cores), "Combining" if progress else None) as bar:
        for label in cores:
            result = results.pop(label)
            # Cores may have shared their random numbers, so we pair their histories at random.
            histories = np.resize(rng.permutation(result.draws.shape[1]), n_draws)
            track = on_grid(result, age, step, histories)
            if len(track.rows):
                tracks[label] = centred(track, age, step, reference if label in anchored else None)
            bar.update()
    tracks = _aligned(tracks, len(age))
    titles = titles_of(list(cores.values()))
    notes += _notes_on_cores(titles, tracks)
    notes += summarised({label: inherited[label] for label in tracks}, first.core.words, titles)
    used = [made[label] for label in tracks]
    runs = [each for k, each in enumerate(used) if each not in used[:k]]

    places = np.array([cores[label].place or (0, 0) for label in tracks])
    km = distances(places, places)
    kept = list(tracks.values())
    weights = votes(kept, km, len(age))
    fit = robust_fit(kept, [track.curves for track in kept], weights)
    errors = uncertainty(kept, weights, km, correlation, step, rng)
    n_cores = np.count_nonzero(weights, axis=0)
    shares = weights.sum(axis=1) / weights.sum()
    stacking = Stacking(
        step=step,
        seed=int(seed),
        proxy=first.core.proxy,
        units=list(first.units),
        calibration=first.run.calibration,
        error_correlation={
            name: RegionalCorrelogram(*each)
            for name, each in zip(first.variables, errors.correlation, strict=True)
        },
        from_departures=errors.from_departures.round(3).tolist(),
        cores=[
            cores[label].replace(
                weight=float(share), has_reference=track.anchored, run=runs.index(made[label])
            )
            for (label, track), share in zip(tracks.items(), shares, strict=True)
        ],
        reference=reference,
        robust=True,
        min_cores=_checked_min_cores(min_cores, n_cores),
        runs=runs,
    )
    found = _as_region(first, name, age, fit.curve + errors.draws, n_cores, stacking)
    found = replace(found, core_curves=_core_curves(found, tracks, fit.offsets, age))
    found = with_influence(found, kept, km, age)
    notes += _notes_on_support(found)
    return rebased(replace(found, notes=tuple(notes)), reference)


def rebased(region: Region, reference: Period) -> Region:
    """Set each history of a composite against its own mean over a reference period."""
    timeline = GridTimeline(region)
    baseline, covered = timeline.mean(reference)
    young, old = checked_period(reference)
    if covered == 0:
        raise timeline.no_samples(young, old, "another reference period")
    draws = region.draws - baseline
    ratio = region.ratios
    draws[..., ratio] = region.draws[..., ratio] / baseline[:, ratio]
    notes = [note for note in region.notes if note.kind != "reference"]
    if covered < 0.5:
        text = f"The cores cover only {covered:.0%} of the reference period."
        notes.append(Note(text, "reference", Severity.WARNING, covered=covered))
    stacking = region.stacking.replace(reference=(young, old))
    curves = region.core_curves.with_columns(
        pl.col(name) / level if is_ratio else pl.col(name) - level
        for name, level, is_ratio in zip(
            region.variables, np.median(baseline, axis=0), ratio, strict=True
        )
        if name in region.core_curves
    )
    return replace(region, draws=draws, stacking=stacking, notes=tuple(notes), core_curves=curves)


def _as_region(
    like: Estimates,
    name: str,
    age: np.ndarray,
    curves: np.ndarray,
    n_cores: np.ndarray,
    stacking: Stacking,
) -> Region:
    """Keep the ages that have a core, and undo any logarithms."""
    rows = n_cores > 0
    if rows.sum() < 2:
        raise InputError(ONE_ROW)
    logged = np.isin(like.variables, like.logged)
    draws = curves[rows]
    draws[..., logged] = np.exp(draws[..., logged])
    return Region(
        name=name or "Regional composite",
        age=age[rows],
        age_unit=like.core.age_unit,
        n_cores=n_cores[rows],
        draws=draws,
        variables=tuple(f"{variable}_anomaly" for variable in like.variables),
        units=tuple(np.where(logged, "ratio", like.units).tolist()),
        stacking=stacking,
    )


def _core_curves(
    region: Region, tracks: Mapping[str, Track], offsets: np.ndarray, age: np.ndarray
) -> pl.DataFrame:
    """List each core's posterior mean at each age, as it was aligned with the rest."""
    tables = []
    for (label, track), offset in zip(tracks.items(), offsets, strict=True):
        values = track.mean[:, 0] - offset.mean(axis=0)
        values[:, region.ratios] = np.exp(values[:, region.ratios])
        columns = dict(zip(region.variables, values.T, strict=True))
        tables.append(pl.DataFrame({"core": label, "age": age[track.rows]} | columns))
    return pl.concat(tables)


def _checked_min_cores(min_cores: int | None, n_cores: np.ndarray) -> int:
    most = int(np.sort(n_cores)[-2:][0])  # a curve needs two ages
    if min_cores is None:
        return min(default_min_cores(n_cores), most)
    check_whole("min_cores", min_cores, 1, most)
    return int(min_cores)


def _how_made(run: Run) -> Run:
    """Keep the settings that the methods tell, without what belongs to one core."""
    kept = (*SAME_RUN, "time", "smoothed", "prior_responses", "derived")
    earlier_site_prior = {"normal": True} if run.site_prior else None
    return Run(**{name: getattr(run, name) for name in kept}, site_prior=earlier_site_prior)


def _member(label: str, result: Estimates) -> Member:
    """Describe a core, whose weight and alignment are yet to be found."""
    core = result.core
    rows, age = check_ages(core)
    flags = [name for name in FLAGS if name in result.diagnostics]
    return Member(
        core=label,
        place=core.place,
        samples=len(age),
        youngest=float(age[0]),
        oldest=float(age[-1]),
        ensemble=core.chronologies is not None,
        warnings=[note.text for note in doubts_of(result)],
        weight=0.0,
        has_reference=False,
        name=core.site,
        prior_centre=result.run.prior_centre,
        flagged={name: int(result.diagnostics[name][rows].sum()) for name in flags},
    )


def _doubts_of_places(results: Mapping[str, Estimates]) -> list[Note]:
    """Refuse if only some cores have a place, and warn if none has."""
    unplaced = [label for label, result in results.items() if result.core.place is None]
    remedy = "Give a table with the columns core, latitude and longitude: --sites FILE."
    if not unplaced or len(results) == 1:
        return []
    if len(unplaced) < len(results):
        raise InputError(
            f"These cores have no place, as the others do: {listed(unplaced)}. {remedy}"
        )
    text = (
        "The cores have no places, so they were taken to lie side by side. They then have equal "
        f"votes and share much of their error, which may make the intervals too wide. {remedy}"
    )
    return [Note(text, "no_places", Severity.WARNING)]


def _with_reference(results: Mapping[str, Estimates], reference: Period) -> set[str]:
    """Name the cores that have the reference period, or refuse it if none has."""
    found = set()
    refusals = []
    for label, result in results.items():
        timeline = Timeline(result)
        try:
            timeline.doubts(reference)
            found.add(label)
        except InputError as error:
            refusals.append(error)
    if not found:
        raise InputError(f"No core has the reference period. For example, {refusals[0]}")
    return found


def _grid(
    results: Sequence[Estimates], reference: Period, step: float | None, n_draws: int
) -> tuple[np.ndarray, float]:
    """Lay out the ages. The default step is a round number near the usual spacing of samples."""
    ages = [check_ages(result.core)[1] for result in results]
    young = min(age[0] for age in ages)
    old = max(age[-1] for age in ages)
    value_years = sum(np.ptp(age) for age in ages) * n_draws * len(results[0].variables)
    finest = max((old - young) / MOST_ROWS, value_years / MOST_VALUES)
    if step is None:
        usual = float(np.median([typical_gap(age) for age in ages]))
        wanted = min(usual, (reference[1] - reference[0]) / 2)
        step = round_step(max(finest, 0.6 * wanted))  # so as to round to the nearest, and not up
    check_years("step", step)
    if step < finest / 4:
        raise InputError(
            f"A step of {step:g} years makes too large a grid. Take one of "
            f"{round_step(finest / 4):g} or more, in years, not ka."
        )
    return np.arange(round(young / step), round(old / step) + 1) * float(step), float(step)


def _aligned(tracks: dict[str, Track], n_ages: int) -> dict[str, Track]:
    """Keep the cores that have the reference period, or overlap their way to one that has."""
    if not any(track.anchored for track in tracks.values()):
        raise InputError("No core covers the reference period on this grid. Choose a longer one.")
    kept = linked(list(tracks.values()), n_ages)
    return {label: tracks[label] for label, keep in zip(tracks, kept, strict=True) if keep}


def _notes_on_cores(titles: Mapping[str, str], tracks: Mapping[str, Track]) -> list[Note]:
    notes = []
    if left_out := [label for label in titles if label not in tracks]:
        text = (
            "These cores were left out, as they neither have the reference period nor overlap "
            f"enough with the rest: {', '.join(titles[label] for label in left_out)}."
        )
        notes.append(Note(text, "left_out", Severity.WARNING, cores=left_out))
    if aligned := [label for label, track in tracks.items() if not track.anchored]:
        text = (
            "These cores lack the reference period, and were aligned by their overlap with the "
            f"rest: {', '.join(titles[label] for label in aligned)}."
        )
        notes.append(Note(text, "aligned_by_overlap", Severity.WARNING, cores=aligned))
    if len(tracks) < FEW_CORES:
        text = (
            f"Fewer than {FEW_CORES} cores can hardly show how much the lakes of a region differ. "
            "Read the intervals as those of these lakes, and not of the land around them."
        )
        notes.append(Note(text, "few_cores", Severity.WARNING))
    return notes


def _notes_on_support(region: Region) -> list[Note]:
    """Name the stretches that have too few cores, and any core on which others hang."""
    notes = []
    if len(thin := region.age[region.n_cores < region.min_cores]):
        stretches = np.split(thin, np.flatnonzero(np.diff(thin) > 1.5 * region.stacking.step) + 1)
        young, old = max(stretches, key=len)[[0, -1]].tolist()
        where = f"at {young:,g}" if young == old else f"from {young:,g} to {old:,g}"
        text = (
            f"The region is not drawn where it has under {region.min_cores} cores, as any change "
            f"there may be one lake's. That is so at {len(thin):,} of {len(region):,} ages, "
            f"{'most of all ' if len(stretches) > 1 else ''}{where} years BP. --min-cores sets the "
            "limit."
        )
        notes.append(Note(text, "too_few_cores", Severity.CAUTION, period=[young, old]))
    if links := [each.core for each in region.stacking.cores if each.sole_link]:
        text = (
            "Some cores are tied to the reference period only through "
            f"{listed([region.titles[link] for link in links])}. The error of such a link passes "
            "into every age beyond it, so another link could shift all of those ages."
        )
        notes.append(Note(text, "sole_link", Severity.WARNING, cores=links))
    return notes
