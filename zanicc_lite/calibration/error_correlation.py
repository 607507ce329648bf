"""How much of their error two sites share, and how that falls with the distance between them.

Neighbours have the same flora and the same calibration, so when one is reconstructed too warm, the
other tends to be too. We measure this on modern samples that were held out in blocks of the map.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from zanicc_lite.support.globe import EARTH_KM, on_the_globe

BIN_EDGES = np.array([0, 10, 25, 50, 100, 200, 400, 800, 1600])  # km
LEAST_PAIRS = 30  # a bin of distances with fewer is not used
AMPLE_PAIRS = 1000  # pairs overlap, so a bin with more than this counts for no more
NEAR_KM = 100  # without pairs this close, we cannot say what neighbours share
MOST_SHARE = 0.95  # two cores are never taken to be copies of each other
REGION_KM = 1500  # lakes much further apart than this do not live through the same changes
RANGES = np.geomspace(10, 2000, 200)  # km: those that are tried


class ErrorCorrelation(NamedTuple):
    """An exponential correlogram. The defaults are round values from the northern calibration."""

    share: float = 0.6  # the correlation between the errors of two sites side by side
    km: float = 200.0  # the distance over which it falls by a factor of e
    regional: float = 0.0  # the part of the rest that a composite finds to be shared as well

    def at(self, km: np.ndarray) -> np.ndarray:
        """Give the correlation between the errors of two different sites `km` apart."""
        local = self.share * np.exp(-km / self.km)
        return (1 - self.regional) * local + self.regional * np.exp(-km / REGION_KM)

    def among(self, km: np.ndarray) -> np.ndarray:
        """Give the correlation matrix of sites, from the square matrix of their distances."""
        correlation = self.at(km)
        np.fill_diagonal(correlation, 1)
        return correlation


def distances(places: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Give the great-circle distances in km between two lists of (latitude, longitude)."""
    chords = cdist(on_the_globe(places), on_the_globe(others))
    return 2 * EARTH_KM * np.arcsin(np.minimum(chords / 2, 1))


def correlate(errors: np.ndarray, correlations: np.ndarray) -> np.ndarray:
    """Blend the unrelated errors of several sites so that they are correlated.

    Each keeps its standard deviation. The blend is the symmetric square root of the correlation
    matrix, which leaves each site with as much of its own error as can be.

    Parameters
    ----------
    errors : ndarray, shape (n_sites, n_draws, n_variables)
    correlations : ndarray, shape (n_variables, n_sites, n_sites)
    """
    values, vectors = np.linalg.eigh(correlations)
    roots = vectors * np.sqrt(values.clip(0))[:, None] @ vectors.swapaxes(1, 2)
    means = errors.mean(axis=1, keepdims=True)
    sizes = errors.std(axis=1, keepdims=True)
    standardised = (errors - means) / np.maximum(sizes, 1e-30)
    blended = np.moveaxis(roots @ np.moveaxis(standardised, 2, 0), 0, 2)
    return means + sizes * blended / np.maximum(blended.std(axis=1, keepdims=True), 1e-30)


def correlogram(places: np.ndarray, errors: np.ndarray, folds: np.ndarray) -> np.ndarray:
    """Correlate the errors of pairs of sites, in bins of distance.

    Only pairs from one fold are used, because they had the same calibration, as two cores do.
    The errors are not centred, since a bias is shared too.

    Parameters
    ----------
    places : ndarray, shape (n_sites, 2)
    errors : ndarray, shape (n_sites, n_variables)
        In posterior standard deviations.
    folds : ndarray, shape (n_sites,)

    Returns
    -------
    ndarray, shape (n_bins, 2 + n_variables)
        For each bin that has enough pairs: their mean distance, their number and the correlations.
    """
    n_variables = errors.shape[1]
    sums = np.zeros((len(BIN_EDGES), 2 + 2 * n_variables))
    for i in range(len(places)):
        others = np.flatnonzero(folds[:i] == folds[i])
        km = distances(places[[i]], places[others])[0]
        products = errors[i] * errors[others]
        squares = (errors[i] ** 2 + errors[others] ** 2) / 2
        terms = np.column_stack([km, np.ones(len(km)), products, squares])
        np.add.at(sums, np.digitize(km, BIN_EDGES) - 1, terms)
    sums = sums[:-1]  # the last bin holds all the pairs that are further apart
    km, pairs, products, squares = np.split(
        sums[sums[:, 1] >= LEAST_PAIRS], [1, 2, 2 + n_variables], axis=1
    )
    return np.hstack([km / pairs, pairs, products / np.maximum(squares, 1e-12)])


def fit_error_correlation(bins: np.ndarray) -> list[ErrorCorrelation]:
    """Fit each variable's curve to a `correlogram`, or none if it says too little."""
    km = bins[:, 0]
    if len(km) < 3 or km[0] > NEAR_KM:
        return []
    weights = np.minimum(bins[:, 1], AMPLE_PAIRS)
    shapes = np.exp(-km / RANGES[:, None])
    fitted = []
    for found in bins[:, 2:].T:
        shares = np.clip(shapes @ (weights * found) / (shapes**2 @ weights), 0, MOST_SHARE)
        best = np.argmin((shares[:, None] * shapes - found) ** 2 @ weights)
        fitted.append(
            ErrorCorrelation(round(float(shares[best]), 3), round(float(RANGES[best]), 1))
        )
    return fitted
