"""Made-up climate variables that are as smooth over the map as a real one."""

import numpy as np
from scipy.spatial.distance import pdist

from zanicc_lite.support.globe import EARTH_KM, on_the_globe

N_SCALES = 10  # each is half as long as the last, and the first spans the whole data set
WAVES = 200  # for each scale
MOST_SITES = 2000  # from which a variogram is measured


def random_fields(
    places: np.ndarray, values: np.ndarray, n_fields: int, rng: np.random.Generator
) -> np.ndarray:
    """Draw Gaussian fields with the variogram of `values`, at `places` (latitude, longitude).

    A field is a sum of random waves of many lengths, and of noise. We choose the strength of each
    length so that two sites differ by as much, for their distance, as they do in `values`.

    Returns
    -------
    ndarray, shape (n_sites, n_fields)
    """
    points = EARTH_KM * on_the_globe(places)
    some = rng.permutation(len(points))[:MOST_SITES]
    scales, variances, nugget = fit_variogram(points[some], values[some])
    fields = np.sqrt(nugget) * rng.standard_normal((len(points), n_fields))
    for scale, variance in zip(scales[variances > 0], variances[variances > 0], strict=True):
        phases = points @ rng.standard_normal((3, WAVES)) / scale
        waves = np.hstack([np.cos(phases), np.sin(phases)])
        fields += waves @ rng.normal(0, np.sqrt(variance / WAVES), (2 * WAVES, n_fields))
    return fields


def fit_variogram(points: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """Fit a sum of Gaussian variograms and a nugget to `values` at `points`, (n, 3) in km.

    Returns the scales in km, the variance at each, and the variance that has no scale.
    """
    km = pdist(points)
    halves = pdist(values[:, None], "sqeuclidean") / 2
    scales = max(km.max(), 1) / 2.0 ** np.arange(1, N_SCALES + 1)
    bins = np.digitize(km, scales[0] / np.sqrt(2) ** np.arange(2 * N_SCALES))
    pairs = np.bincount(bins)

    def by_bin(x: np.ndarray) -> np.ndarray:
        return np.bincount(bins, x)[pairs > 0] / pairs[pairs > 0]

    from scipy.optimize import nnls  # slow to import

    found = by_bin(halves)
    shapes = [by_bin(1 - np.exp(-((km / scale) ** 2) / 2)) for scale in scales]
    design = np.column_stack([*shapes, np.ones(len(found))])
    # Relative errors matter, or the long distances would decide everything.
    weights = np.sqrt(np.minimum(pairs[pairs > 0], 100)) / (found + 0.01 * values.var() + 1e-300)
    *variances, nugget = nnls(design * weights[:, None], found * weights)[0]
    return scales, np.array(variances), float(nugget)
