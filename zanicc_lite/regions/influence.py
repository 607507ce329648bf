"""How far each core bends a composite: we leave it out, and fit the curve again."""

from dataclasses import replace

import numpy as np

from zanicc_lite.regions.region import Region
from zanicc_lite.regions.stacking import mean_curve, without
from zanicc_lite.regions.tracks import Track

MOST_REFITTED = 10_000  # cores, summed over all the fits. So up to 100 are each left out in turn


def with_influence(region: Region, tracks: list[Track], km: np.ndarray, age: np.ndarray) -> Region:
    """Give the cores their ``influence`` and ``sole_link``. The tracks are on the grid `age`."""
    cores = list(region.stacking.cores)
    if len(cores) == 1:
        return region
    young, old = region.stacking.reference
    half = region.stacking.step / 2
    in_reference = (np.minimum(age + half, old) - np.maximum(age - half, young)).clip(0)
    drawn = np.isin(age, region.supported().age)
    tracks = [track._replace(curves=track.mean) for track in tracks]  # once, for all the fits
    curve = mean_curve(tracks, km, len(age))
    weightiest = np.argsort([-each.weight for each in cores])[: MOST_REFITTED // len(cores)]
    for k in weightiest:
        other, n_cut_off = without(k, tracks, km, len(age))
        largest = _largest_shift(other - curve, in_reference, drawn)
        moves = zip(region.variables, largest, region.ratios, strict=False)
        influence = {name: float(np.exp(x) if is_ratio else x) for name, x, is_ratio in moves}
        cores[k] = cores[k].replace(influence=influence, sole_link=n_cut_off > 0)
    return replace(region, stacking=region.stacking.replace(cores=cores))


def _largest_shift(shift: np.ndarray, in_reference: np.ndarray, drawn: np.ndarray) -> np.ndarray:
    """Find each anomaly's largest shift, with its sign. With nothing left to compare, give none."""
    known = np.isfinite(shift[:, 0])
    if not (in_reference[known].any() and drawn[known].any()):
        return np.array([])
    shift = shift[known & drawn] - np.average(shift[known], axis=0, weights=in_reference[known])
    return np.take_along_axis(shift, np.abs(shift).argmax(axis=0)[None], axis=0)[0]
