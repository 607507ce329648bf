"""The age model: from a core's dates to an ensemble of chronologies."""

import numpy as np

from zanicc_lite.ages.chain import Evidence, run_chain
from zanicc_lite.ages.curves import (
    SCATTER_MEDIAN,
    Curves,
    calibrated_quantiles,
    check_range,
    expected_date,
)
from zanicc_lite.ages.sections import LONGEST, Sections, cut
from zanicc_lite.dates import YOUNGEST, AgeModel, Dates, interpolate
from zanicc_lite.errors import InputError
from zanicc_lite.forward.convergence import diagnose
from zanicc_lite.support.parallel import thread_map

N_CHAINS = 4
N_CHRONOLOGIES = 2000
BURN_IN = 1000  # sweeps
FIRST_THIN = 10  # sweeps for each chronology that is kept
MAX_STEPS = 30_000_000  # of all chains in one round, which take several seconds
UNIT_RATIO = 7  # millimetres and centimetres differ by 10


def fit_ages(
    dates: Dates, curves: Curves, depths: np.ndarray, n: int = N_CHRONOLOGIES, seed: int = 0
) -> AgeModel:
    """Draw `n` chronologies that span both the `dates` and the `depths`."""
    check_range(dates, curves)
    _check_depths(dates)
    all_depths = np.append(dates.depth, depths)
    ends = [all_depths.min(), all_depths.max()]
    sections = cut(np.append(dates.depth, ends), np.array(dates.hiatuses))
    calibrated = calibrated_quantiles(dates, curves, 200)

    evidence = _evidence(dates, curves, sections)
    draws, rhat, ess = _sample(sections, evidence, dates.depth, calibrated, n, seed)
    ages = draws[:, :-1]
    scatter = draws[:, -1]

    misfit = np.empty(len(dates))
    for i, years in enumerate(interpolate(sections.knots, ages, dates.depth).T):
        expected, error = expected_date(dates, i, curves, years, scatter)
        misfit[i] = np.median((dates.age[i] - expected) / error)
    return AgeModel(dates, sections.knots, ages, scatter, calibrated, misfit, rhat, ess)


def _sample(
    sections: Sections,
    evidence: Evidence,
    depth: np.ndarray,
    calibrated: np.ndarray,
    n: int,
    seed: int,
) -> tuple[np.ndarray, float, float]:
    """Run ever longer chains, until every knot has n / 2 effective draws or time is up."""
    slope = calibrated.std() / depth.std()  # a rough deposition time
    guess = np.log(slope)
    oldest = calibrated.max() + LONGEST * slope * np.ptp(sections.knots)
    rngs = np.random.default_rng(seed).spawn(N_CHAINS)

    def run(starts: np.ndarray, n_draws: int, thin: int) -> np.ndarray:
        def one(i: int) -> np.ndarray:
            start = starts[i].copy()
            return run_chain(sections, evidence, start, guess, oldest, n_draws, thin, rngs[i])

        return np.array(list(thread_map(one, range(N_CHAINS), "Age model")))

    chains = run(_starts(sections, depth, calibrated, slope), 1, BURN_IN)
    thin = FIRST_THIN
    max_thin = MAX_STEPS // (max(n, N_CHRONOLOGIES) * len(sections.knots))
    while True:
        chains = run(chains[:, -1], -(-n // N_CHAINS), thin)
        found = diagnose(chains[..., :-1])
        ess = found["ess"].min()
        if ess >= n / 2 or thin >= max_thin:
            in_turn = chains.swapaxes(0, 1).reshape(-1, chains.shape[-1])
            return in_turn[:n], float(found["rhat"].max()), float(ess)
        thin = min(int(thin * max(2, 0.75 * n / ess)), max_thin)


def _starts(
    sections: Sections, depth: np.ndarray, calibrated: np.ndarray, slope: float
) -> np.ndarray:
    """Start each chain from its own quantile of the calibrated dates, forced into order."""
    starts = []
    for years in np.quantile(calibrated, np.linspace(0, 1, N_CHAINS), axis=1):
        ages = np.interp(sections.knots, np.sort(depth), np.sort(years))
        durations = np.maximum(np.diff(ages), 0.01 * slope * sections.thickness)
        starts.append([*np.cumsum([max(ages[0], YOUNGEST), *durations]), SCATTER_MEDIAN])
    return np.array(starts)


def _evidence(dates: Dates, curves: Curves, sections: Sections) -> Evidence:
    dates = dates.take(np.lexsort((dates.age, dates.depth)))
    names, which = np.unique(dates.curve, return_inverse=True)
    knot = np.searchsorted(sections.knots, dates.depth)
    first = np.searchsorted(knot, np.arange(len(sections.knots) + 1))
    tables = np.array([curves[name] for name in names])
    return Evidence(dates.net_age, dates.net_error, dates.is_radiocarbon, which, tables, first)


def _check_depths(dates: Dates) -> None:
    if len(np.unique(dates.depth)) < 2:
        raise InputError(
            f"{dates.name}: an age model needs dates at two depths or more. If the core's top is "
            "the surface, add it as a calendar date."
        )
    for depth in dates.hiatuses:
        if not dates.depth.min() < depth < dates.depth.max():
            raise InputError(
                f"{dates.name}: the hiatus at depth {depth:g} needs a date above it and one below, "
                f"but the dates run from {dates.depth.min():g} to {dates.depth.max():g}."
            )


def check_units(dates: Dates, depths: np.ndarray) -> None:
    """Refuse depths that seem to be in another unit than those of the dates."""
    deepest_date = np.abs(dates.depth).max()
    deepest = np.abs(depths).max()
    if not deepest_date / UNIT_RATIO < deepest < deepest_date * UNIT_RATIO:
        raise InputError(
            f"{dates.name}: the dates reach a depth of {deepest_date:g} and the samples "
            f"{deepest:g}, so the units seem to differ. Put the unit in both headings, as in "
            "'depth (cm)' and 'depth (m)', and we will convert them."
        )
