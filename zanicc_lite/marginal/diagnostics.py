"""Reasons to doubt a sample's reconstruction, whichever method made it."""

from dataclasses import dataclass

import numpy as np

from zanicc_lite import notes
from zanicc_lite.forward.attachments import Attachment
from zanicc_lite.forward.calibration import Calibration
from zanicc_lite.marginal.integrated import Expected, Observations
from zanicc_lite.marginal.priors import physical_limits
from zanicc_lite.marginal.shortlist import shortlists
from zanicc_lite.notes import LOW_COUNT, Note, flag_notes
from zanicc_lite.samplers.hull import Hull, within_faces
from zanicc_lite.samplers.importance import systematic
from zanicc_lite.samplers.likelihood import parameter_draws
from zanicc_lite.samples import ModernSet
from zanicc_lite.support.jit import kernel
from zanicc_lite.support.parallel import thread_map
from zanicc_lite.trees.bins import bin_centres

FLAGS = {  # those that `diagnose` checks, with their meanings
    name: notes.FLAGS[name].meaning
    for name in ("poor_fit", "low_count", "several_modes", "at_edge")
}
POOR_FIT = 5.0  # percentile
EDGE_WIDTH = 0.05  # modern standard deviations
EDGE_SHARE = 0.25  # of the draws
MODE_SHARE = 0.15  # the least mass of a second peak
MODE_DIP = 0.5  # the greatest height of the valley, as a share of the lower peak's
BINS_PER_BANDWIDTH = 4
BELL = np.exp(-(np.linspace(-4, 4, 8 * BINS_PER_BANDWIDTH + 1) ** 2) / 2)  # over those bins
MISFIT_DRAWS = 4  # posterior draws, each at
MISFIT_CLIMATES = 4096  # modern climates at most
MISFIT_POWER = 0.5  # for the shortlist, which must be wide enough to hold the best climate
SIZES = (10, 25, 50, 100, 200, 400, 800, 1600, 3200)  # grains, in the reference
PERCENTILES = np.linspace(0, 100, 201)


@dataclass(frozen=True)
class MisfitReference(Attachment):
    """How badly a calibration explains modern samples, by the size of their count."""

    misfit: np.ndarray  # (n_sizes, 201): quantiles
    misfit_grains: np.ndarray  # (n_sizes,)


def diagnose(
    counts: np.ndarray,
    draws: np.ndarray,
    calibration: Calibration,
    *,
    progress: bool = True,
    percentile: np.ndarray | None = None,
) -> tuple[dict[str, np.ndarray], tuple[Note, ...]]:
    """Check each sample and its posterior.

    Parameters
    ----------
    counts : ndarray, shape (n_samples, n_taxa)
        In the calibration's order of taxa; NaN for a taxon that was not counted.
    draws : ndarray, shape (n_samples, n_draws, n_variables)
    calibration : Calibration
    progress : bool
    percentile : ndarray, shape (n_samples,), optional
        From `fit_percentile`, if it has been found for several cores at once.

    Returns
    -------
    columns : dict
        ``grains``; ``fit_percentile``, the share in 100 of modern samples of like count that are
        explained worse; ``edge_share``, the share of draws at the edge of the hull; and the
        booleans of `FLAGS`. The modern samples have every taxon counted, so the percentile is
        lenient to a sample with many left out.
    notes : tuple of str
        A sentence for each flag that was raised.
    """
    grains = np.nansum(counts, axis=1)
    if percentile is None:
        percentile = fit_percentile(counts, calibration, progress)
    draws = calibration.to_model(draws)
    edge = edge_share(draws, calibration)
    columns = {
        "grains": grains,
        "fit_percentile": percentile,
        "edge_share": edge,
        "poor_fit": percentile < POOR_FIT,
        "low_count": grains < LOW_COUNT,
        "several_modes": np.array([has_several_modes(x / calibration.scale) for x in draws]),
        "at_edge": edge > EDGE_SHARE,
    }
    warnings = flag_notes(columns, calibration.origin.words)
    if MisfitReference.of(calibration) is None:
        text = "This calibration has no modern reference, so fit_percentile is empty."
        warnings += (Note(text, "no_reference"),)
    return columns, warnings


def misfit(counts: np.ndarray, calibration: Calibration, progress: bool = False) -> np.ndarray:
    """Measure how badly the best of the modern climates explains each sample.

    This is a deviance: −2 times the highest log-likelihood, averaged over a few posterior draws.
    Nothing in it is random, and it ignores the prior and the tempering.
    """
    chosen = np.unique(systematic(np.ones(len(calibration.cells)), MISFIT_CLIMATES, 0.5))
    climates = calibration.to_natural(bin_centres(calibration.cells[chosen], calibration.edges))
    observations = Observations.of(counts)

    def deviance(draw: int) -> np.ndarray:
        expected = Expected.of(*calibration.surfaces(climates, draw), calibration.covariance[draw])
        found = shortlists(observations, expected, np.array([MISFIT_POWER]), offset=0.5)
        return np.concatenate([-2 * each.log_likelihood.max(axis=1) for each in found])

    draws = parameter_draws(calibration.n_draws, MISFIT_DRAWS).tolist()
    return np.mean(list(thread_map(deviance, draws, "Checking" if progress else None)), axis=0)


def fit_percentile(counts: np.ndarray, calibration: Calibration, progress: bool) -> np.ndarray:
    """Rank each sample's misfit among modern samples of like count: 0 is worst, 100 best."""
    if (modern := MisfitReference.of(calibration)) is None:
        return np.full(len(counts), np.nan)
    sizes = np.log(modern.misfit_grains)
    grains = np.log(np.maximum(np.nansum(counts, axis=1), 1))
    blends = np.column_stack([np.interp(grains, sizes, one) for one in np.eye(len(sizes))])
    pairs = zip(misfit(counts, calibration, progress), blends, strict=True)
    return 100 - np.array([np.interp(x, blend @ modern.misfit, PERCENTILES) for x, blend in pairs])


def add_reference(calibration: Calibration, modern: ModernSet) -> Calibration:
    """Store in a calibration how badly it explains its own modern samples, by size of count."""
    return with_reference(calibration, [(calibration, modern)])


def with_reference(
    calibration: Calibration, tests: list[tuple[Calibration, ModernSet]]
) -> Calibration:
    """Store the quantiles of misfit over `tests`, pairs of a model and samples to try it on.

    Up to about 2,000 samples are thinned at random to each size that their counts reach.
    """
    rng = np.random.default_rng(0)
    step = max(1, sum(len(modern) for _, modern in tests) // 2000)
    usual = np.median(np.concatenate([modern.counts.sum(axis=1) for _, modern in tests]))
    sizes = np.array([*(n for n in SIZES if n < 0.75 * usual), usual])
    found = [
        misfit(np.vstack([thin(modern.counts[::step], n, rng) for n in sizes]), model)
        for model, modern in tests
    ]
    by_size = np.hstack([values.reshape(len(sizes), -1) for values in found])
    quantiles = np.percentile(by_size, PERCENTILES, axis=1).T
    return MisfitReference(quantiles, sizes).attached_to(calibration)


def thin(counts: np.ndarray, grains: float, rng: np.random.Generator) -> np.ndarray:
    """Keep `grains` grains of each sample at random, as if the analyst had stopped early."""
    whole = np.ceil(counts).astype(np.int64)
    size = int(np.ceil(grains))
    return np.array(
        [rng.multivariate_hypergeometric(y, min(size, y.sum())) for y in whole], dtype=np.float64
    )


def has_several_modes(draws: np.ndarray) -> bool:
    """Say whether any variable of standardised `draws`, (n_draws, p), has two clear peaks.

    They must be parted by a valley under half as high as the lower, with 15% of the mass on
    either side. The smoothing ignores ripples narrower than a tenth of the modern spread.
    """
    return any(map(_has_two_peaks, np.array(draws.T, float, order="C")))


@kernel
def _has_two_peaks(x: np.ndarray) -> bool:
    bandwidth = max(0.1, 1.06 * x.std() * len(x) ** -0.2)  # Silverman's rule
    bins = ((x - x.min()) * BINS_PER_BANDWIDTH / bandwidth).astype(np.int64)
    shares = np.bincount(bins) / len(x)
    density = np.zeros(len(shares) + len(BELL) - 1)
    for b, share in enumerate(shares):
        for k, height in enumerate(BELL):
            density[b + k] += share * height
    below = 0.0
    for b, share in enumerate(shares):
        below += share
        here = b + len(BELL) // 2
        if min(below, 1 - below) >= MODE_SHARE:
            lower_peak = min(density[:here].max(), density[here:].max())
            if density[here] < MODE_DIP * lower_peak:
                return True
    return False


def edge_share(draws: np.ndarray, calibration: Calibration) -> np.ndarray:
    """Find the share of each sample's draws that lie at or beyond the edge of the hull.

    A physical limit, such as AET/PET = 1, does not count: no past climate lies beyond it.
    """
    hull = Hull(calibration.hull_points / calibration.scale)
    low, high = np.isfinite(physical_limits(calibration))[:, : len(calibration.variables)]
    on_a_limit = (hull.normals < -0.99) & low | (hull.normals > 0.99) & high
    faces = ~on_a_limit.any(axis=1)
    normals = hull.normals[faces] / calibration.scale
    reach = hull.offsets[faces] - EDGE_WIDTH
    return np.mean(~within_faces(draws, normals, reach), axis=1)
