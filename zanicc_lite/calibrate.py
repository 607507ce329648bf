"""`fit`: the forward module's sampler, then what the reconstruction module needs of its data."""

import sys

from zanicc_lite.files import PathLike
from zanicc_lite.forward.calibration import Calibration
from zanicc_lite.forward.fitting import sample_posterior
from zanicc_lite.inverse.trust import add_reference
from zanicc_lite.samples import ModernSet


def fit(
    modern: ModernSet,
    *,
    iterations: int = 10_000,
    burn_in: int | None = None,
    keep: int = 120,
    chains: int = 4,
    n_trees: int = 100,
    seed: int = 0,
    checkpoint: PathLike | None = None,
    progress: bool = True,
) -> Calibration:
    """Fit the ZANIM-LN-BART model of section 2.2 to modern samples.

    Parameters
    ----------
    modern : ModernSet
        Counts with their climates.
    iterations : int
        Iterations of each chain, burn-in included.
    burn_in : int, optional
        Iterations to discard; half of them by default.
    keep : int
        Evenly spaced draws to keep in all. It is rounded up to a multiple of `chains`, and capped
        at the number of iterations after the burn-in.
    chains : int
        Independent chains, which run side by side on the cores.
    n_trees : int
        Trees in each taxon's count forest, and in its zero forest.
    seed : int
        The same seed gives the same draws, whatever the number of threads.
    checkpoint : path, optional
        A file that records the fit as it goes. If it exists, the fit resumes from it, to the same
        result as without the interruption. Delete it once the calibration is saved.
    progress : bool
        Show a progress bar, and at the end whether the chains agree.

    Returns
    -------
    Calibration
        The posterior draws.
    """
    calibration = sample_posterior(
        modern,
        iterations=iterations,
        burn_in=burn_in,
        keep=keep,
        chains=chains,
        n_trees=n_trees,
        seed=seed,
        checkpoint=checkpoint,
        progress=progress,
    )
    if progress:
        print(calibration.convergence_note(), file=sys.stderr)
    return add_reference(calibration, modern)
