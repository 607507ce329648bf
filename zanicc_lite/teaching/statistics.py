"""The paper's Table 1: how far each taxon's counts are from binomial."""

import numpy as np
import polars as pl

from zanicc_lite.samples import Core, ModernSet


def taxon_statistics(samples: ModernSet | Core) -> pl.DataFrame:
    """Describe the counts of each taxon, as in the paper's Table 1.

    Returns
    -------
    polars.DataFrame
        One row per ``taxon``, with its ``mean`` count, its ``dispersion`` index (variance over
        mean), its share of ``zeros``, and its ``zero_inflation``: that share less the share
        expected of binomial counts, p₀ − mean((1 − p̂)^N), where p̂ is the taxon's share of all
        grains. Dispersion is null for a taxon that was never seen, or for a single sample.
    """
    counts = samples.counts
    totals = counts.sum(axis=1)
    mean = counts.mean(axis=0)
    zeros = (counts == 0).mean(axis=0)
    share = counts.sum(axis=0) / totals.sum()
    with np.errstate(invalid="ignore"):
        dispersion = ((counts - mean) ** 2).sum(axis=0) / ((len(counts) - 1) * mean)
    return pl.DataFrame(
        {
            "taxon": samples.taxa,
            "mean": mean,
            "dispersion": dispersion,
            "zeros": zeros,
            "zero_inflation": zeros - ((1 - share) ** totals[:, None]).mean(axis=0),
        }
    ).fill_nan(None)
