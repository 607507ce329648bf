"""Tests of reconstructions of the past: known changes, twin lakes and chironomids.

Each test turns reconstructions into *cases*: an estimate, what it should have been, and whether a
95% interval covered that. A *millennial anomaly* is the mean of the samples in one thousand years,
less the mean of all the millennia that the two records share.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import polars as pl

TWIN_MILLENNIA = 12
CHIRONOMID_MILLENNIA = 15
CHIRONOMID_ERROR = 0.7  # °C: the standard deviation allowed to that reference
RESAMPLES = 2000


class Record(NamedTuple):
    """Temperatures down a core."""

    age: np.ndarray  # (n_samples,), years BP
    summer: np.ndarray  # (n_samples, n_draws), °C
    winter: np.ndarray


class Change(NamedTuple):
    """A change between two periods at one site, whose size is known in another way."""

    test: str
    site: str
    cores: list[str]
    season: str  # "summer", or "year" for the mean of summer and winter
    then: tuple[float, float]  # on the cores' own scale of ages
    now: tuple[float, float]
    reference: float  # °C, then less now
    error: float  # °C: the standard deviation allowed to the reference


class Case(NamedTuple):
    """One comparison, in °C. The interval is that of the estimate alone."""

    test: str
    site: str
    ka: float
    estimate: float
    low: float
    high: float
    reference: float
    covered: bool


def change_case(change: Change, cores: list[Record], rng: np.random.Generator) -> Iterator[Case]:
    """Compare the change in all the `cores` of a site with its reference, if they span it."""
    age, summer, winter = map(np.concatenate, zip(*cores, strict=True))
    values = summer if change.season == "summer" else (summer + winter) / 2
    then, now = (values[(young <= age) & (age <= old)] for young, old in (change.then, change.now))
    if len(then) and len(now):
        found = then.mean(axis=0) - now.mean(axis=0)
        doubt = rng.normal(change.reference, change.error, len(found))
        ka = sum(change.then) / 2000
        yield _case(change.test, change.site, ka, found, change.reference, doubt)


def twin_cases(site: str, one: Record, other: Record, rng: np.random.Generator) -> Iterator[Case]:
    """Compare the millennial summer anomalies of two neighbours, pairing their draws at random."""
    for ka, ours, theirs in shared_anomalies(one[:2], other[:2], TWIN_MILLENNIA):
        yield _case("twins", site, ka, ours, theirs.mean(), rng.permutation(theirs))


def chironomid_cases(
    site: str, core: Record, age: np.ndarray, july: np.ndarray, rng: np.random.Generator
) -> Iterator[Case]:
    """Compare a core's millennial summer anomalies with those of a chironomid record."""
    for ka, ours, theirs in shared_anomalies(core[:2], (age, july), CHIRONOMID_MILLENNIA):
        doubt = rng.normal(theirs, CHIRONOMID_ERROR, len(ours))
        yield _case("chironomids", site, ka, ours, theirs, doubt)


def shared_anomalies(
    one: tuple[np.ndarray, ...], other: tuple[np.ndarray, ...], n_millennia: int
) -> Iterator[tuple[float, np.ndarray, np.ndarray]]:
    """Yield the middle of each millennium that two (age, values) share, with their anomalies."""
    bins = [age // 1000 for age, _ in (one, other)]
    shared = [k for k in range(n_millennia) if all(k in each for each in bins)]
    if len(shared) > 1:
        ours, theirs = (
            np.array([values[each == k].mean(axis=0) for k in shared])
            for each, (_, values) in zip(bins, (one, other), strict=True)
        )
        middles = [k + 0.5 for k in shared]
        yield from zip(middles, ours - ours.mean(axis=0), theirs - theirs.mean(axis=0), strict=True)


def summarise(cases: pl.DataFrame, seed: int = 0) -> pl.DataFrame:
    """Give each test's measures, with 95% intervals from resampling its sites.

    The measures are the ``mean`` estimate, the root mean square ``error``, the ``correlation``
    of estimates with references, the ``coverage``, and the mean ``width`` of the intervals.
    """
    rows = []
    for (test,), part in cases.group_by("test", maintain_order=True):
        sites, which = np.unique(part["site"], return_inverse=True)
        n = len(sites)  # the same seed resamples the same sites for every method
        times = np.random.default_rng(seed).multinomial(n, np.full(n, 1 / n), RESAMPLES)
        weights = np.vstack([np.ones(n), times])[:, which]
        for name, values in _measures(part, weights / weights.sum(axis=1, keepdims=True)).items():
            known = values[1:][np.isfinite(values[1:])]
            low, high = np.quantile(known, [0.025, 0.975]) if len(known) else (np.nan, np.nan)
            rows.append((test, n, name, values[0], low, high))
    columns = ["test", "n_sites", "measure", "value", "low", "high"]
    return pl.DataFrame(rows, schema=columns, orient="row").fill_nan(None)


def _measures(cases: pl.DataFrame, weights: np.ndarray) -> Mapping[str, np.ndarray]:
    x = cases["estimate"].to_numpy()
    y = cases["reference"].to_numpy()

    def covariance(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return weights @ (a * b) - (weights @ a) * (weights @ b)

    with np.errstate(invalid="ignore", divide="ignore"):  # a flat line correlates with nothing
        correlation = covariance(x, y) / np.sqrt(covariance(x, x) * covariance(y, y))
    return {
        "mean": weights @ x,
        "error": np.sqrt(weights @ (x - y) ** 2),
        "correlation": correlation,
        "coverage": weights @ cases["covered"].to_numpy(),
        "width": weights @ (cases["high"] - cases["low"]).to_numpy(),
    }


def _case(
    test: str, site: str, ka: float, draws: np.ndarray, reference: Any, doubt: np.ndarray
) -> Case:
    """Count a case as covered if the draws less the reference's own `doubt` reach across zero."""
    low, high = np.quantile(draws, [0.025, 0.975])
    below, above = np.quantile(draws - doubt, [0.025, 0.975])
    covered = bool(below <= 0 <= above)
    return Case(test, site, ka, float(draws.mean()), low, high, float(reference), covered)
