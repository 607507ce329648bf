"""Testing histories where the climate is known: a walk through modern sites, read as a core."""

import numpy as np
import polars as pl

from zanicc_lite.calibration.scores import LEVEL, energy_score
from zanicc_lite.errors import InputError, check_whole
from zanicc_lite.samples import ModernSet


def walk(modern: ModernSet, start: int, n_samples: int = 100) -> np.ndarray:
    """Give the rows met by going from row `start` always to the nearest unvisited site."""
    if modern.lon_lat is None or not np.isfinite(modern.lon_lat).all():
        raise InputError(f"{modern.name}: a transect needs every longitude and latitude.")
    check_whole("start", start, 0, len(modern) - 1)
    check_whole("n_samples", n_samples, 1, len(modern))
    lon, lat = np.radians(modern.lon_lat).T
    globe = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    rows = [start]
    for _ in range(n_samples - 1):
        chord = np.linalg.norm(globe - globe[rows[-1]], axis=1).round(12)
        chord[rows] = np.inf
        rows.append(int(chord.argmin()))
    return np.array(rows)


def score_histories(
    draws: np.ndarray, truth: np.ndarray, scale: np.ndarray, period: int = 20
) -> pl.DataFrame:
    """Score single samples, means of `period` samples, and differences of adjacent means.

    The arguments are those of `score`, in the order of the core. Samples left over after the last
    whole period count only as single samples.

    Returns
    -------
    polars.DataFrame
        A row for each ``question``, with its ``energy_score``, and the ``coverage`` and ``width``
        (on the divided scale) of central 95% intervals, averaged over the variables.
    """
    check_whole("period", period, 1, len(truth) // 2)
    errors = (draws - truth[:, None]) / scale
    whole = errors[: len(errors) // period * period]
    means = whole.reshape(-1, period, *errors.shape[1:]).mean(axis=1)
    rows = []
    for question, e in {
        "sample": errors,
        "mean": means,
        "difference": np.diff(means, axis=0),
    }.items():
        low, high = np.quantile(e, [(1 - LEVEL) / 2, (1 + LEVEL) / 2], axis=1)
        score = energy_score(e, np.zeros_like(low)).mean()
        rows.append((question, score, np.mean((low <= 0) & (high >= 0)), np.mean(high - low)))
    return pl.DataFrame(rows, ["question", "energy_score", "coverage", "width"], orient="row")
