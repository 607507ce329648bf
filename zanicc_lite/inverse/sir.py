"""Algorithm 4: sampling importance resampling (SIR) with multiple imputation."""

import numpy as np
from numba import njit

from zanicc_lite.errors import check_whole
from zanicc_lite.forward.calibration import Calibration
from zanicc_lite.inverse.hull import Hull
from zanicc_lite.inverse.likelihood import estimate_table, own_generator, parameter_draws, predict
from zanicc_lite.parallel import thread_map

TABLE_SIZE = 2**22  # weights held at once by one thread
NEGLIGIBLE = 30  # a log-weight this far below the largest is never drawn


def sir(
    counts: np.ndarray,
    calibration: Calibration,
    *,
    draws: int,
    seed: int = 0,
    progress: bool = True,
    proposals: int = 4000,
    latent_draws: int = 1,
    unbiased: bool = True,
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Algorithm 4: for each posterior draw, weigh the proposed climates and keep one.

    The draws follow the cut posterior, under a uniform prior on the hull, in the limit of many
    proposals. A sample's draws do not depend on the samples that are reconstructed with it.

    Parameters
    ----------
    counts : ndarray, shape (n_samples, n_taxa)
        In the calibration's order of taxa.
    calibration : Calibration
    draws : int
        R. If the calibration holds fewer, its draws are reused with fresh latent draws.
    seed : int
    progress : bool
    proposals : int
        K, the number of climates drawn on the hull. The same ones serve throughout.
    latent_draws, unbiased
        T and the form of the likelihood estimate; see `estimate_table`.

    Returns
    -------
    climate : ndarray, shape (n_samples, draws, n_variables)
        In natural units, and in random order.
    diagnostics : dict
        ``effective_size``: (Σw)² / Σw² of each sample's weights, averaged over the draws.
    """
    check_whole("proposals", proposals, 2, 1_000_000)
    climates = Hull(calibration.hull_points).sample(proposals, np.random.default_rng(seed))
    streams = [own_generator(sample, seed) for sample in counts]
    uniforms = np.array([stream.random(draws, dtype=np.float32) for stream in streams])
    stored = parameter_draws(calibration.n_draws, draws)
    result = np.empty((len(counts), draws, climates.shape[1]), dtype=np.float32)

    def impute(draw: int) -> np.ndarray:
        at, sizes = predict(calibration, climates, draw), np.zeros(len(counts))
        for start in range(0, len(counts), step := TABLE_SIZE // proposals):
            rows = slice(start, start + step)
            rng = np.random.default_rng([seed, 1, draw])  # the same latent draws for all rows
            for r in np.flatnonzero(stored == draw):
                log_weights = estimate_table(counts[rows], at, latent_draws, unbiased, rng)
                chosen, size = resample(log_weights, uniforms[rows, r].copy())
                result[rows, r] = climates[chosen]
                sizes[rows] += size
        return sizes

    sizes = sum(thread_map(impute, np.unique(stored).tolist(), "SIR" if progress else None))
    # Shared latent draws favour the same proposals in similar samples. Shuffling keeps that
    # accident from passing for dependence between the samples.
    for sample, stream in zip(result, streams, strict=True):
        sample[:] = sample[stream.permutation(draws)]
    return result, {"effective_size": np.divide(sizes, draws)}


@njit(cache=True, nogil=True)
def resample(log_weights: np.ndarray, uniforms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Choose a column in each row with probability ∝ its weight; also give effective sizes."""
    n, n_proposals = log_weights.shape
    chosen, sizes = np.empty(n, np.int64), np.empty(n)
    contenders, running = np.empty(n_proposals, np.int64), np.empty(n_proposals)
    for i in range(n):
        top, floor, m = -np.inf, -np.inf, 0
        for k in range(n_proposals):  # few weights matter, and only those are exponentiated
            if log_weights[i, k] >= floor:
                top = max(top, log_weights[i, k])
                floor, contenders[m], m = top - NEGLIGIBLE, k, m + 1
        total = squares = 0.0
        for c in range(m):
            weight = np.exp(log_weights[i, contenders[c]] - top)
            total, squares = total + weight, squares + weight**2
            running[c] = total
        c = 0
        while c < m - 1 and running[c] <= uniforms[i] * total:
            c += 1
        chosen[i], sizes[i] = contenders[c], total**2 / squares
    return chosen, sizes
