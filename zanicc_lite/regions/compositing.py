"""A region's anomalies from the histories of its cores: which cores count, and on what grid."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from zanicc_lite.calibration.error_correlation import distances
from zanicc_lite.downcore.dating import check_ages, check_years, round_step, typical_gap
from zanicc_lite.downcore.doubts import doubts_of, listed, summarised
from zanicc_lite.downcore.periods import Timeline, checked_period
from zanicc_lite.errors import InputError
from zanicc_lite.estimates import Estimates
from zanicc_lite.notes import Note, Severity
from zanicc_lite.records import Period
from zanicc_lite.regions.compatibility import check_alike, error_correlation_of
from zanicc_lite.regions.region import GridTimeline, Member, Region, RegionalCorrelogram, Stacking
from zanicc_lite.regions.stacking import TAPER_ROWS, Track, centred, on_grid, stack
from zanicc_lite.support.parallel import progress_bar

MOST_DRAWS = 1000
MOST_ROWS = 1000  # of the default grid
MOST_VALUES = (
    30_000_000  # of all the cores on the default grid; a chosen step may give 4 times more
)
LEAST_OVERLAP = 3  # rows of the grid, for aligning a core that lacks the reference period
FEW_CORES = 3  # fewer cannot show how much the lakes of a region differ


def composite(
    results: dict[str, Estimates],
    reference: Period,
    step: float | None,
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

    rng = np.random.default_rng([seed, 3])
    cores = {label: _member(label, results[label]) for label in sorted(results)}
    inherited = {label: doubts_of(results[label]) for label in cores}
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
    notes += _notes_on_cores(list(cores), tracks)
    notes += summarised({label: inherited[label] for label in tracks}, first.core.words)

    places = np.array([cores[label].place or (0, 0) for label in tracks])
    km = distances(places, places)
    region, weights, correlation, from_departures = stack(
        list(tracks.values()), km, correlation, step, rng
    )
    shares = weights.sum(axis=1) / weights.sum()
    stacking = Stacking(
        step=step,
        seed=int(seed),
        proxy=first.core.proxy,
        units=list(first.units),
        calibration=first.run.calibration,
        error_correlation={
            name: RegionalCorrelogram(*each)
            for name, each in zip(first.variables, correlation, strict=True)
        },
        from_departures=from_departures.round(3).tolist(),
        cores=[
            cores[label].replace(weight=float(share), has_reference=track.anchored)
            for (label, track), share in zip(tracks.items(), shares, strict=True)
        ],
        reference=reference,
    )
    n_cores = np.count_nonzero(weights, axis=0)
    notes += _notes_on_lone_stretches(age, n_cores)
    found = _as_region(first, name, age[: len(region)], region, n_cores, stacking)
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
    return replace(region, draws=draws, stacking=stacking, notes=tuple(notes))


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
        raise InputError("The cores fill only one row of the grid. Take a shorter step.")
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


def _member(label: str, result: Estimates) -> Member:
    """Describe a core, whose weight and alignment are yet to be found."""
    core = result.core
    _, age = check_ages(core)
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
    from scipy.sparse.csgraph import connected_components  # slow to import

    covers = np.zeros((len(tracks), n_ages))
    for row, track in zip(covers, tracks.values(), strict=True):
        row[track.rows] = 1
    anchored = [track.anchored for track in tracks.values()]
    if not any(anchored):
        raise InputError("No core covers the reference period on this grid. Choose a longer one.")
    _, groups = connected_components(covers @ covers.T >= LEAST_OVERLAP)
    kept = np.isin(groups, groups[anchored])
    return {label: tracks[label] for label, keep in zip(tracks, kept, strict=True) if keep}


def _notes_on_cores(given: list[str], tracks: Mapping[str, Track]) -> list[Note]:
    notes = []
    if left_out := [label for label in given if label not in tracks]:
        text = (
            "These cores were left out, as they neither have the reference period nor overlap "
            f"enough with the rest: {', '.join(left_out)}."
        )
        notes.append(Note(text, "left_out", Severity.WARNING, cores=left_out))
    if aligned := [label for label, track in tracks.items() if not track.anchored]:
        text = (
            "These cores lack the reference period, and were aligned by their overlap with the "
            f"rest: {', '.join(aligned)}."
        )
        notes.append(Note(text, "aligned_by_overlap", Severity.WARNING, cores=aligned))
    if len(tracks) < FEW_CORES:
        text = (
            f"Fewer than {FEW_CORES} cores can hardly show how much the lakes of a region differ. "
            "Read the intervals as those of these lakes, and not of the land around them."
        )
        notes.append(Note(text, "few_cores", Severity.WARNING))
    return notes


def _notes_on_lone_stretches(age: np.ndarray, n_cores: np.ndarray) -> list[Note]:
    """Name the longest stretch at which a composite of several cores has only one."""
    rows = np.flatnonzero(n_cores == 1)
    longest = max(np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1), key=len)
    if n_cores.max() == 1 or len(longest) < TAPER_ROWS:
        return []
    young, old = age[longest[[0, -1]]].tolist()
    text = (
        f"At {len(rows):,} of the ages there is only one core, so any change there is that lake's "
        f"alone. The longest such stretch is from {young:,g} to {old:,g} years BP."
    )
    return [Note(text, "one_core", Severity.WARNING, period=[young, old])]
