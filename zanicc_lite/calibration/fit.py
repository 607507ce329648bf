"""`fit`: the forward module's sampler, then what the reconstruction module needs of its data."""

import sys
from collections.abc import Sequence
from dataclasses import replace

from zanicc_lite.calibration.coverage import with_map
from zanicc_lite.forward.calibration import Calibration
from zanicc_lite.forward.fitting import Settings, sample_posterior
from zanicc_lite.forward.inputs import Roles
from zanicc_lite.marginal.diagnostics import add_reference
from zanicc_lite.notes import Note, Severity
from zanicc_lite.readers.table import listed
from zanicc_lite.samples import ModernSet
from zanicc_lite.support.files import PathLike

RARE = 2  # samples

LEAST_REFERENCE = 250  # samples; they place the 5th percentile to about 1.4 points


def fit(
    modern: ModernSet,
    *,
    iterations: int = Settings.iterations,
    burn_in: int | None = None,
    keep: int = Settings.keep,
    chains: int = Settings.chains,
    n_trees: int = Settings.n_trees,
    nuisance: Sequence[str] = (),
    log: Sequence[str] = (),
    patchy: Sequence[str] = (),
    proxy: str | None = None,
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
        Iterations to discard; half of them by default. With 5,000 or more, the leaves' prior is
        held wide for the first half, or for all but the last 5,000 if that is longer. This brings
        a chain on a large set nearer to its posterior.
    keep : int
        Evenly spaced draws to keep in all. It is rounded up to a multiple of `chains`, and capped
        at the number of iterations after the burn-in.
    chains : int
        Independent chains, which run side by side on the cores.
    n_trees : int
        Trees in each taxon's count forest, and in its zero forest.
    nuisance : sequence of str
        Further inputs to the trees, which a reconstruction integrates out: ``"longitude"`` and
        ``"latitude"``, or variables of `modern`. There can be five inputs in all.
    log : sequence of str
        Variables to model on the log scale. Results still give them in natural units.
    patchy : sequence of str
        For a set pooled from many analysts, the taxa that only some of them record with care. The
        marginal method then leans less on these, and takes no hint from the length of a list.
    proxy : str, optional
        The kind of fossil: pollen, diatoms, chironomids, foraminifera, testate amoebae or other.
        The default is that of `modern`. It changes the words of reports and how the names of taxa
        are matched, but not the model.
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
    if proxy is not None and isinstance(modern, ModernSet):
        modern = replace(modern, origin=replace(modern.origin, proxy=proxy))
    size = Settings(iterations, burn_in, keep, chains, n_trees, seed)
    calibration = sample_posterior(
        modern, size, checkpoint, progress, Roles.of(nuisance, log, patchy)
    )
    if progress:
        print(*_rare_taxa(modern), calibration.convergence_note(), sep="\n", file=sys.stderr)
    # The reference of misfit takes seconds, so a short fit measures it on fewer samples.
    step = max(1, len(modern) // max(iterations, LEAST_REFERENCE))
    calibration = add_reference(calibration, modern.take(slice(None, None, step)))
    return with_map(calibration, modern)


def _rare_taxa(modern: ModernSet) -> list[Note]:
    """Say what becomes of the taxa that hardly any sample holds."""
    n_samples = (modern.counts > 0).sum(axis=0)
    rare = [taxon for taxon, n in zip(modern.taxa, n_samples, strict=True) if n <= RARE]
    if not rare:
        return []
    text = (
        f"Taxa found in at most {RARE} samples ({len(rare)} of {len(modern.taxa)}): "
        f"{listed(rare, 30)}. They are kept, but their responses rest mostly on the prior. "
        "Leaving them out with --ignore saves time, and loses little."
    )
    return [Note(text, "rare_taxa", Severity.CAUTION, taxa=rare)]
