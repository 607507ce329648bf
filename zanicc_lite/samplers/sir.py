"""Algorithm 4: sampling importance resampling (SIR) with multiple imputation."""

from collections.abc import Iterator

import numpy as np

from zanicc_lite.errors import check_whole
from zanicc_lite.forward.calibration import Calibration
from zanicc_lite.samplers.hull import Hull
from zanicc_lite.samplers.importance import Weighed, importance_resample
from zanicc_lite.samplers.likelihood import (
    count_chains,
    estimate_table,
    own_generator,
    parameter_draws,
    predict,
)
from zanicc_lite.samplers.monte_carlo_error import rhat_of_climates

TABLE_SIZE = 2**22  # weights held at once by one thread
PROPOSALS = 4000  # the paper's K


def sir(
    counts: np.ndarray,
    calibration: Calibration,
    *,
    draws: int,
    seed: int = 0,
    progress: bool = True,
    proposals: int = PROPOSALS,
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
        ``rhat``: that of its climate, over the calibration's chains.
    """
    check_whole("proposals", proposals, 2, 1_000_000)
    climates = Hull(calibration.hull_points).sample(proposals, np.random.default_rng(seed))
    streams = [own_generator(sample, seed) for sample in counts]
    uniforms = np.array([stream.random(draws, dtype=np.float32) for stream in streams])
    stored = parameter_draws(calibration.n_draws, draws)
    result = np.empty((len(counts), draws, climates.shape[1]), dtype=np.float32)
    distinct = np.unique(stored).tolist()
    batch = TABLE_SIZE // proposals  # samples that are weighed together

    def weigh(m: int) -> Iterator[Weighed]:
        draw = distinct[m]
        at = predict(calibration, climates, draw)
        for start in range(0, len(counts), batch):
            rows = slice(start, start + batch)
            rng = np.random.default_rng([seed, 1, draw])  # the same latent draws for all rows
            for r in np.flatnonzero(stored == draw):
                log_weights = estimate_table(counts[rows], at, latent_draws, unbiased, rng)
                yield Weighed(rows, slice(r, r + 1), climates, log_weights)

    sizes = importance_resample(weigh, len(distinct), uniforms, result, "SIR" if progress else None)
    rhat = rhat_of_climates(result, count_chains(calibration))
    # Shared latent draws favour the same proposals in similar samples. Shuffling keeps that
    # accident from passing for dependence between the samples.
    for sample, stream in zip(result, streams, strict=True):
        sample[:] = sample[stream.permutation(draws)]
    return result, {"effective_size": sizes.mean(axis=1, dtype=float), "rhat": rhat}
