"""What a calibration's modern sites say about one core: errors near its place, and analogues.

A calibration holds no pollen counts. So for the analogues, `tune` sorts the modern samples into
types of pollen, and keeps only the mean of each type and the places where it is found.
"""

import warnings
from typing import Any

import numpy as np
from scipy.cluster.vq import kmeans2, vq

from zanicc_lite.calibration.error_correlation import distances
from zanicc_lite.downcore.abundance import roots_of
from zanicc_lite.downcore.positions import axis_unit, from_the_top
from zanicc_lite.downcore.zones import cluster
from zanicc_lite.estimates import Estimates
from zanicc_lite.forward.calibration import Calibration
from zanicc_lite.samples import Core

SAMPLES_PER_TYPE = 15  # on average
LEAST_PER_TYPE = 5  # so that the mean of a type gives no single sample away
MOST_TYPES = 600
RADII = (250, 500, 1000, 2000)  # km: we take the least that holds enough modern sites
LEAST_SITES = 50
MOST_PERIODS = 6
SQUARE = 2  # degrees
LEAST_SHARE = 0.25  # per cent of a period's analogues: a square with less is left out


def pollen_types(counts: np.ndarray, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Sort modern samples into types, by k-means on the square roots of their shares.

    Returns the mean of each type, (n_types, n_taxa), and the type of each sample.
    """
    roots = roots_of(counts)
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


def surroundings(core: Core, counts: np.ndarray, calibration: Calibration) -> dict[str, Any]:
    """Give what a result records under ``local_validation`` and ``analogues``, where it can.

    `counts` are the core's in the calibration's order, with NaN for a taxon that was not counted.
    """
    if "site_places" not in calibration.tuning:
        return {}
    found: dict[str, Any] = {"analogues": _analogues(core, counts, calibration)}
    if core.place is not None:
        found["local_validation"] = local_errors(calibration, np.array([core.place]))
    return found


def analogue_periods(result: Estimates) -> list[dict[str, Any]]:
    """Give the periods whose analogues were recorded, of those that the core still reaches."""
    periods = result.settings.get("analogues", [])
    against, _, x = from_the_top(result.core)
    if not periods or against != periods[0]["against"] or against == "sample":
        return periods
    return [each for each in periods if np.any((each["span"][0] <= x) & (x <= each["span"][1]))]


def local_errors(calibration: Calibration, places: np.ndarray) -> dict[str, Any]:
    """Summarise the held-out errors of the modern sites around `places`, (n, 2).

    Returns the radius in ``km``, the ``n_samples`` within it, the distance to the ``nearest``,
    and for each of the ``variables`` its ``rmse``, ``bias`` and ``coverage``. If even the widest
    circle holds too few sites, there are no variables.
    """
    km = distances(calibration.tuning["site_places"], places).min(axis=1)
    enough = min(LEAST_SITES, len(km))
    radius = next((r for r in RADII if np.count_nonzero(km <= r) >= enough), RADII[-1])
    near = km <= radius
    found = {
        "km": radius,
        "n_samples": int(near.sum()),
        "nearest": round(km.min()),
        "variables": {},
    }
    if near.sum() >= enough:
        errors = calibration.tuning["site_errors"][near]
        covered = calibration.tuning["site_covered"][near]
        found["variables"] = error_measures(calibration.variables, errors, covered)
    return found


def error_measures(
    variables: tuple[str, ...], errors: np.ndarray, covered: np.ndarray
) -> dict[str, dict[str, float]]:
    """Give each variable's ``rmse``, ``bias`` and ``coverage``, from arrays (n_samples, p)."""
    return {
        variable: {
            "rmse": float(np.sqrt(np.mean(errors[:, k] ** 2))),
            "bias": float(errors[:, k].mean()),
            "coverage": float(covered[:, k].mean()),
        }
        for k, variable in enumerate(variables)
    }


def nearest_types(counts: np.ndarray, types: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give each sample's nearest type, and the squared chord distance to it."""
    counted = ~np.isnan(counts).any(axis=0)
    kinds, chords = vq(roots_of(counts[:, counted]), roots_of(types[:, counted].astype(float) ** 2))
    return kinds, chords**2


def _analogues(core: Core, counts: np.ndarray, calibration: Calibration) -> list[dict[str, Any]]:
    """For each main pollen zone, from the top down, say where its samples' types are found."""
    against, rows, x = from_the_top(core)
    merges = cluster(core.counts[rows])
    zones = merges.zones(min(merges.n_zones(), MOST_PERIODS))
    types = calibration.tuning["pollen_types"]
    kinds, chords = nearest_types(counts[rows], types)
    site_types = calibration.tuning["site_types"]
    sites_per_type = np.bincount(site_types, minlength=len(types))
    corners = calibration.tuning["site_places"] // SQUARE * SQUARE
    squares, square_of = np.unique(corners @ [1, 1j], return_inverse=True)  # quicker than by rows
    periods = []
    for zone in np.unique(zones)[::-1]:
        inside = zones == zone
        type_shares = np.bincount(kinds[inside], minlength=len(types)) / inside.sum()
        site_shares = type_shares[site_types] / sites_per_type[site_types]
        percent = 100 * np.bincount(square_of, site_shares)
        shown = percent >= min(LEAST_SHARE, percent.max())
        periods.append(
            {
                "against": against,
                "unit": axis_unit(core, against),
                "span": x[inside][[0, -1]].tolist(),
                "distance": round(float(np.median(chords[inside])), 3),
                "lat": squares[shown].real.tolist(),
                "lon": squares[shown].imag.tolist(),
                "share": percent[shown].round(2).tolist(),
            }
        )
    return periods
