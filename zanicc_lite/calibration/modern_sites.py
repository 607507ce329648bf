"""What a calibration's modern sites say about one core: errors near its place, and analogues.

A calibration holds no pollen counts. So for the analogues, `tune` sorts the modern samples into
types of pollen, and keeps only the mean of each type and the places where it is found.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.cluster.vq import kmeans2, vq

from zanicc_lite.calibration.error_correlation import distances
from zanicc_lite.downcore.abundance import hellinger
from zanicc_lite.downcore.positions import axis_unit, from_the_top
from zanicc_lite.downcore.zones import merges_of
from zanicc_lite.estimates import Estimates
from zanicc_lite.forward.attachments import Attachment
from zanicc_lite.records import Accuracy, Analogues, LocalValidation
from zanicc_lite.samples import Core

SAMPLES_PER_TYPE = 15  # on average
LEAST_PER_TYPE = 5  # so that the mean of a type gives no single sample away
MOST_TYPES = 600
RADII = (250, 500, 1000, 2000)  # km: we take the least that holds enough modern sites
LEAST_SITES = 50
MOST_PERIODS = 6
SQUARE = 2  # degrees
LEAST_SHARE = 0.25  # per cent of a period's analogues: a square with less is left out


@dataclass(frozen=True)
class HeldOutSites(Attachment):
    """Each modern site of a calibration, as `tune` found it when it was held out."""

    pollen_types: np.ndarray  # (n_types, n_taxa): means of the square roots of the shares
    site_places: np.ndarray  # (n_sites, 2): latitude and longitude, to 0.1°
    site_types: np.ndarray  # (n_sites,)
    site_errors: np.ndarray  # (n_sites, p), in natural units
    site_covered: np.ndarray  # (n_sites, p): whether its 95% interval held the truth
    correlogram: np.ndarray | None = None  # (n_bins, 2 + p): km, pairs, correlations of the errors


def pollen_types(counts: np.ndarray, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Sort modern samples into types, by k-means on the square roots of their shares.

    Returns the mean of each type, (n_types, n_taxa), and the type of each sample.
    """
    roots = hellinger(counts)
    n_types = int(np.clip(len(roots) // SAMPLES_PER_TYPE, 1, MOST_TYPES))
    with warnings.catch_warnings(action="ignore"):  # of empty types, which are dropped below
        means, kinds = kmeans2(roots, n_types, minit="points", rng=np.random.default_rng(seed))
    sizes = np.bincount(kinds, minlength=n_types)
    kept = sizes >= min(LEAST_PER_TYPE, sizes.max())
    strays = ~kept[kinds]
    kinds = (np.cumsum(kept) - 1)[kinds]
    if strays.any():
        kinds[strays] = vq(roots[strays], means[kept])[0]
    return means[kept].round(3).astype(np.float32), kinds.astype(np.int16)


def analogue_periods(result: Estimates) -> list[Analogues]:
    """Give the periods whose analogues were recorded, of those that the core still reaches."""
    periods = list(result.run.analogues)
    against, _, x = from_the_top(result.core)
    if not periods or against != periods[0].against or against == "sample":
        return periods
    return [each for each in periods if np.any((each.span[0] <= x) & (x <= each.span[1]))]


def local_errors(
    sites: HeldOutSites, variables: Sequence[str], places: np.ndarray
) -> LocalValidation:
    """Summarise the held-out errors of the modern sites around `places`, (n, 2)."""
    km = distances(sites.site_places, places).min(axis=1)
    enough = min(LEAST_SITES, len(km))
    radius = next((r for r in RADII if np.count_nonzero(km <= r) >= enough), RADII[-1])
    near = km <= radius
    found = {}
    if near.sum() >= enough:
        found = error_measures(variables, sites.site_errors[near], sites.site_covered[near])
    return LocalValidation(radius, int(near.sum()), round(km.min()), found)


def error_measures(
    variables: Sequence[str], errors: np.ndarray, covered: np.ndarray
) -> dict[str, Accuracy]:
    """Give each variable's ``rmse``, ``bias`` and ``coverage``, from arrays (n_samples, p)."""
    return {
        variable: Accuracy(
            rmse=float(np.sqrt(np.mean(errors[:, k] ** 2))),
            bias=float(errors[:, k].mean()),
            coverage=float(covered[:, k].mean()),
        )
        for k, variable in enumerate(variables)
    }


def nearest_types(counts: np.ndarray, types: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give each sample's nearest type, and the squared chord distance to it."""
    counted = ~np.isnan(counts).any(axis=0)
    kinds, chords = vq(
        hellinger(counts[:, counted]), hellinger(types[:, counted].astype(float) ** 2)
    )
    return kinds, chords**2


def analogues_of(sites: HeldOutSites, core: Core, counts: np.ndarray) -> list[Analogues]:
    """For each main pollen zone, from the top down, say where its samples' types are found.

    `counts` are the core's in the calibration's order, with NaN for a taxon that was not counted.
    """
    against, rows, x = from_the_top(core)
    merges = merges_of(core)
    zones = merges.zones(min(merges.n_zones(), MOST_PERIODS))
    types = sites.pollen_types
    kinds, chords = nearest_types(counts[rows], types)
    site_types = sites.site_types
    sites_per_type = np.bincount(site_types, minlength=len(types))
    corners = sites.site_places // SQUARE * SQUARE
    squares, square_of = np.unique(corners @ [1, 1j], return_inverse=True)  # quicker than by rows
    periods = []
    for zone in np.unique(zones)[::-1]:
        inside = zones == zone
        type_shares = np.bincount(kinds[inside], minlength=len(types)) / inside.sum()
        site_shares = type_shares[site_types] / sites_per_type[site_types]
        percent = 100 * np.bincount(square_of, site_shares)
        shown = percent >= min(LEAST_SHARE, percent.max())
        periods.append(
            Analogues(
                against=against,
                unit=axis_unit(core, against),
                span=x[inside][[0, -1]].tolist(),
                distance=round(float(np.median(chords[inside])), 3),
                lat=squares[shown].real.tolist(),
                lon=squares[shown].imag.tolist(),
                share=percent[shown].round(2).tolist(),
            )
        )
    return periods
