"""How close a reconstruction came to a known climate: the measures of the paper's section 3."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from zanicc_lite.errors import InputError, check_choice
from zanicc_lite.samples import transform
from zanicc_lite.support.jit import fast_kernel

LEVEL = 0.95
MAX_KERNELS = 1000  # a density estimate costs the square of this
SEGMENTS = 10  # of the gradient, for the maximum bias


def score(
    draws: ArrayLike,
    truth: ArrayLike,
    scale: ArrayLike = 1.0,
    *,
    variables: Sequence[str] | None = None,
    log: Sequence[str] = (),
) -> dict[str, float]:
    """Average the paper's measures, and a few more, over samples of known climate.

    Parameters
    ----------
    draws : array_like, shape (n_samples, n_draws, n_variables)
        Posterior draws of climate, in natural units.
    truth : array_like, shape (n_samples, n_variables)
        The true climates, in the same units.
    scale : float or array_like, shape (n_variables,)
        What to divide each variable by before variables are combined. The paper uses the
        modern standard deviations, ``calibration.scale``.
    variables : sequence of str, optional
        Names of the variables. If given, each is also scored alone.
    log : sequence of str
        Those of `variables` to take logs of before they are divided by `scale` and combined.

    Returns
    -------
    dict
        On the divided scale, ``energy_score``, ``msep`` (squared error of the posterior mean)
        and ``mae`` (absolute error of the median), the last two summed over variables.
        ``coverage`` is that of joint 95% highest-density regions, and ``marginal_coverage``
        that of central 95% intervals. For each named variable, in natural units:
        ``{name}_rmse`` and ``{name}_bias`` of the mean, ``{name}_mae`` of the median,
        ``{name}_crps``, and the ``{name}_width`` and ``{name}_coverage`` of its interval.
    """
    draws, truth, scale = _checked(draws, truth, scale)
    if variables is not None and len(variables) != truth.shape[1]:
        raise InputError(f"Give {truth.shape[1]} variable names, not {len(variables)}.")
    low, median, high = np.quantile(draws, [(1 - LEVEL) / 2, 0.5, (1 + LEVEL) / 2], axis=1)
    error = draws.mean(axis=1) - truth
    miss = np.abs(median - truth)
    inside = (low <= truth) & (truth <= high)
    for name in log:
        check_choice("variable", name, variables or ())
    x, true_x = (transform(np.log, values, variables or (), log) for values in (draws, truth))
    per_sample = {
        "energy_score": energy_score(x, true_x, scale),
        "msep": (((x.mean(axis=1) - true_x) / scale) ** 2).sum(axis=1),
        "mae": (np.abs(np.median(x, axis=1) - true_x) / scale).sum(axis=1),
        "coverage": hdr_level(x, true_x) <= LEVEL,
        "marginal_coverage": inside,
    }
    for k, name in enumerate(variables or ()):
        per_sample |= {
            f"{name}_rmse": np.sqrt(np.mean(error[:, k] ** 2)),
            f"{name}_bias": error[:, k],
            f"{name}_mae": miss[:, k],
            f"{name}_crps": energy_score(draws[..., [k]], truth[:, [k]]),
            f"{name}_width": high[:, k] - low[:, k],
            f"{name}_coverage": inside[:, k],
        }
    return {name: float(np.mean(values)) for name, values in per_sample.items()}


def transfer_measures(prediction: np.ndarray, truth: np.ndarray) -> dict[str, float]:
    """Give the measures that are usual for transfer functions, for one variable.

    ``r2`` is the squared correlation of predictions with truths. ``max_bias`` is the largest
    absolute mean residual in ten equal parts of the gradient (ter Braak and Juggins 1993).
    """
    is_flat = np.ptp(prediction) == 0 or np.ptp(truth) == 0
    correlation = 0.0 if is_flat else np.corrcoef(prediction, truth)[0, 1]
    segment = segment_of(truth)
    biases = [np.mean((prediction - truth)[segment == k]) for k in np.unique(segment)]
    return {"r2": float(correlation**2), "max_bias": float(np.abs(biases).max())}


def segment_of(truth: np.ndarray) -> np.ndarray:
    """Say in which of ten equal parts of their range each value lies, from 0."""
    return np.digitize(truth, np.histogram_bin_edges(truth, SEGMENTS)[1:-1], right=True)


def energy_score(draws: ArrayLike, truth: ArrayLike, scale: ArrayLike = 1.0) -> np.ndarray:
    """Compute each sample's energy score, which for one variable is the CRPS. Lower is better.

    It is the mean distance from a draw to the truth, less half the mean distance between two
    draws (Gneiting and Raftery 2007). The arguments are those of `score`.

    Returns
    -------
    numpy.ndarray, shape (n_samples,)

    Examples
    --------
    >>> energy_score([[[0], [2]]], [[1]])
    array([0.5])
    """
    draws, truth, scale = _checked(draws, truth, scale)
    errors = (draws - truth[:, None]) / scale
    spread = [_mean_distance(np.ascontiguousarray(cloud.T)) for cloud in errors]
    return np.linalg.norm(errors, axis=2).mean(axis=1) - np.array(spread) / 2


def hdr_level(draws: ArrayLike, truth: ArrayLike) -> np.ndarray:
    """Find the probability of the smallest highest-density region that holds each truth.

    This is the share of draws at which the density is higher than at the truth (Hyndman 1996).
    It is uniform on (0, 1) for a calibrated method. The density is a Gaussian kernel estimate
    from at most 1,000 evenly spaced draws. The truth has no copies among the draws to raise its
    density, so a draw's own kernel and those of its copies are left out of the draw's density too.
    The arguments are those of `score`.

    Returns
    -------
    numpy.ndarray, shape (n_samples,)
    """
    draws, truth, _ = _checked(draws, truth, 1.0)
    n_draws = draws.shape[1]
    kept = np.linspace(0, n_draws - 1, min(n_draws, MAX_KERNELS)).round().astype(int)
    return np.array([_level(draws[s, kept], truth[s]) for s in range(len(truth))])


def _level(draws: np.ndarray, truth: np.ndarray) -> float:
    """Rank the truth's density among those of the distinct draws, each weighted by its copies."""
    _, first, copies = np.unique(draws, axis=0, return_index=True, return_counts=True)
    other = (draws[first] != truth).any(axis=1)
    if not other.any():
        return 0.0
    first = first[other]
    copies = copies[other]
    squares = _squared_distances(_sphered(np.vstack([draws, truth]))[np.append(first, -1)])
    width = plug_in_bandwidth(squares[:-1, :-1], len(truth))
    kernels = _bell(squares / np.float32(width**2))
    np.fill_diagonal(kernels, 0)
    weights = np.append(copies, copies.mean()).astype(np.float32)  # the truth as one more draw
    density = kernels @ weights / (weights.sum() - weights)
    is_denser = density[:-1] >= density[-1] * np.float32(1 - 1e-6)
    return float(copies[is_denser].sum()) / len(draws)


def plug_in_bandwidth(squares: np.ndarray, p: int) -> float:
    """Choose a kernel width h from the squared distances between sphered points in p dimensions.

    The bandwidth matrix is then h² times the covariance of the draws. The best h depends on the
    roughness of the density, the integral of its squared Laplacian, which is estimated with a
    wider pilot kernel (Wand and Jones 1994). Two-peaked posteriors thus get narrow kernels.
    """
    n = len(squares)
    pilot = np.sqrt(2) * (2 / ((p + 4) * n)) ** (1 / (p + 6))
    s = squares[::4] / np.float32(pilot**2)  # a quarter of the pairs is plenty
    fourth_derivative = ((s - 2 * (p + 2)) * s + p * (p + 2)) * _bell(s)
    roughness = abs(fourth_derivative.mean()) / ((2 * np.pi) ** (p / 2) * pilot ** (p + 4))
    return float((p / ((4 * np.pi) ** (p / 2) * n * roughness)) ** (1 / (p + 4)))


def _bell(squares: np.ndarray) -> np.ndarray:
    return np.exp(-0.5 * np.minimum(squares, 160))  # further out, float32 turns subnormal and slow


def _sphered(points: np.ndarray) -> np.ndarray:
    """Give points mean zero and unit covariance, ignoring directions in which none varies."""
    centred = points - points.mean(axis=0)
    deviation = centred.std(axis=0)
    standard = centred / np.where(deviation > 0, deviation, 1)
    left, spread, _ = np.linalg.svd(standard, full_matrices=False)
    return (np.where(spread > 1e-6, left, 0) * np.sqrt(len(points))).astype(np.float32)


def _squared_distances(points: np.ndarray) -> np.ndarray:
    lengths = (points**2).sum(axis=1)
    ones = np.ones(len(points), points.dtype)
    return np.column_stack([points, lengths, ones]) @ np.vstack([-2 * points.T, ones, lengths])


@fast_kernel
def _mean_distance(points: np.ndarray) -> float:
    """Average the distance over all ordered pairs of columns of `points`."""
    p, n = points.shape
    squares = np.zeros(n)
    total = 0.0
    for i in range(n):
        for k in range(p):
            row = points[k]
            here = points[k, i]
            for j in range(i):
                squares[j] += (row[j] - here) ** 2
        for j in range(i):
            total += np.sqrt(squares[j])
            squares[j] = 0.0
    return 2 * total / n**2


def _checked(
    draws: ArrayLike, truth: ArrayLike, scale: ArrayLike
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    draws, truth, scale = (np.asarray(a, dtype=np.float64) for a in (draws, truth, scale))
    if draws.ndim != 3 or draws.size == 0 or truth.shape != draws.shape[::2]:
        raise InputError(
            "Need draws of shape (samples, draws, variables) and truth of shape "
            f"(samples, variables), not {draws.shape} and {truth.shape}."
        )
    if not (np.isfinite(draws).all() and np.isfinite(truth).all()):
        raise InputError("The draws and the truth must be finite. Remove samples that are not.")
    if scale.shape not in ((), truth.shape[1:]) or not np.all((scale > 0) & np.isfinite(scale)):
        raise InputError(f"scale must be one positive number, or one per variable, not {scale}.")
    return draws, truth, scale
