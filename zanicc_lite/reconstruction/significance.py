"""The test of Telford and Birks (2011), which sets a reconstruction against random ones.

The test is fair only if the real variable and the random ones are treated alike, and the trees
cannot be refitted a thousand times. So all of them are reconstructed by weighted averaging.

Real variables part the taxa more sharply than random ones, so by itself that test raises too many
false alarms. The real variable must therefore also beat its own optima, shuffled among the taxa.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import polars as pl

from zanicc_lite.downcore.abundance import hellinger
from zanicc_lite.downcore.changes import LEAST_SAMPLES
from zanicc_lite.errors import InputError, check_whole
from zanicc_lite.estimates import Estimates
from zanicc_lite.notes import Note, Severity
from zanicc_lite.reconstruction.comparison import Result, modern_for
from zanicc_lite.reconstruction.random_fields import random_fields
from zanicc_lite.records import Significance
from zanicc_lite.samples import Core, ModernSet, transform

N_RANDOM = 999
LEVEL = 0.05
OF_THE_TEST = ("significance", "not_tested", "test_without_places", "test_of_another_curve")
LOW_POWER = "The test misses most real changes, so a curve that fails it need not be noise."
LEAST_AGREEMENT = 0.5  # below this correlation, the test says little about our own curve


def significance(
    reconstruction: Estimates,
    modern: ModernSet | None = None,
    *,
    n_random: int = N_RANDOM,
    seed: int = 0,
) -> pl.DataFrame:
    """Test whether each variable explains more of a core's pollen than random variables do.

    Random variables are made up for the modern sites, as smooth over the map as the real one. Each
    is reconstructed down the core by weighted averaging, and so is the real one. We then see what
    share of the variance of the fossil pollen each curve explains. The same is done with the
    real variable's optima shuffled among the taxa, and the p-value is the larger of the two.

    A small p-value does not show that the values are right, or that this variable and no
    correlated one moved the plants. A large one does not show that the curve is noise, for the
    test misses most real changes. Testing several variables gives several chances of a false alarm.

    Parameters
    ----------
    reconstruction : Reconstruction
        Of ten samples or more.
    modern : ModernSet, optional
        The samples that the calibration was fitted to. The published sets are found without it.
        If they lack coordinates, the random variables are shuffles of the real one.
    n_random : int
        How many random variables to make for each real one.
    seed : int

    Returns
    -------
    polars.DataFrame
        For each ``variable``: the share ``explained`` by its weighted average; ``random_median``
        and ``random_q95``, quantiles of the shares of the random variables; the ``p_value``,
        which is the larger of ``p_random`` and ``p_shuffled``; ``significant``, at 0.05;
        ``most``, the share of the first principal component, which no curve can pass; and, for our
        own posterior mean, ``ours_explained`` and its correlation with the average, ``agreement``.
    """
    result = reconstruction
    if not isinstance(result, Estimates):
        raise InputError("significance needs the Reconstruction of one core.")
    check_whole("n_random", n_random, 19, 9999)
    check_whole("seed", seed, 0)
    check_testable(result.core)
    result = result.fitted()
    taxa = result.used_taxa
    modern = modern_for(result.origin, result.core.taxa, result.variables, modern)
    optima = trained(modern, tuple(taxa), result.variables, result.logged, n_random, seed)
    roots = hellinger(result.core.counts[:, [result.core.taxa.index(taxon) for taxon in taxa]])
    ours = transform(np.log, result.draws, result.variables, result.logged).mean(axis=1)
    sizes = np.linalg.svd(roots - roots.mean(axis=0), compute_uv=False) ** 2
    rng = np.random.default_rng([seed, 6])
    rows = []
    for k, variable in enumerate(result.variables):
        curves = weighted_averages(roots, optima[k])
        shares = explained(roots, curves)
        p_random = p_value(shares)
        p_shuffled = p_value(explained(roots, weighted_averages(roots, shuffled(optima[k], rng))))
        rows.append(
            {
                "variable": variable,
                "explained": shares[0],
                "random_median": np.median(shares[1:]),
                "random_q95": np.quantile(shares[1:], 0.95),
                "p_value": max(p_random, p_shuffled),
                "significant": max(p_random, p_shuffled) <= LEVEL,
                "p_random": p_random,
                "p_shuffled": p_shuffled,
                "most": sizes[0] / max(sizes.sum(), 1e-300),
                "ours_explained": explained(roots, ours[:, [k]])[0],
                "agreement": (_unit(curves[:, :1]).T @ _unit(ours[:, [k]])).item(),
            }
        )
    return pl.DataFrame(rows)


def with_significance(result: Result, modern: ModernSet | None, seed: int) -> Result:
    """See `Reconstruction.with_significance`."""
    check_whole("seed", seed, 0)
    modern = modern_for(result.origin, result.core.taxa, result.fitted().variables, modern)
    earlier = [note for note in result.notes if note.kind not in OF_THE_TEST]
    try:
        table = significance(result, modern, seed=seed)
    except InputError as error:
        note = Note(f"The significance test was not made. {error}", "not_tested", Severity.WARNING)
        return replace(result, notes=(*earlier, note))
    notes = [verdict(table)]
    if not (spatial := _has_places(modern)):
        text = (
            "The modern samples lack coordinates, so the random variables of the significance test "
            "are not smooth over the map. Its p-values may be too small."
        )
        notes.append(Note(text, "test_without_places", Severity.WARNING))
    if apart := table.filter(pl.col("agreement") < LEAST_AGREEMENT)["variable"].to_list():
        text = (
            f"For {', '.join(apart)}, weighted averaging gives a curve unlike ours, so the "
            "significance test says little about ours."
        )
        notes.append(Note(text, "test_of_another_curve", Severity.CAUTION, variables=apart))
    test = Significance(N_RANDOM, spatial, table.to_dicts(), shuffled=True)
    return replace(result, run=result.run.replace(significance=test), notes=(*earlier, *notes))


def verdict(table: pl.DataFrame) -> Note:
    """Say in words which variables of a table from `significance` passed."""
    rows = table.select("variable", "significant", "p_value").rows()
    each = [
        f"{name} {'is' if passed else 'is not'} significant (p = {p:.3f})"
        for name, passed, p in rows
    ]
    passing = [name for name, passed, _ in rows if passed]
    text = f"Against random variables, at the {LEVEL:.0%} level: {', '.join(each)}. {LOW_POWER}"
    return Note(text, "significance", Severity.CAUTION, significant=passing)


def check_testable(core: Core) -> None:
    """Refuse a core that has too little variation to explain."""
    if len(core) < LEAST_SAMPLES or np.ptp(hellinger(core.counts), axis=0).max() < 1e-9:
        raise InputError(
            f"{core.name}: the significance test needs {LEAST_SAMPLES} samples that differ."
        )


@lru_cache(maxsize=1)  # the cores of a batch share this work
def trained(
    modern: ModernSet,
    taxa: tuple[str, ...],
    variables: tuple[str, ...],
    logged: tuple[str, ...],
    n_random: int,
    seed: int,
) -> np.ndarray:
    """Give each taxon's optimum, (n_variables, n_taxa, 1 + n_random). The real one comes first.

    An optimum is the mean of a variable over the modern sites, weighted by the taxon's abundance.
    It is NaN for a taxon that no modern sample has.
    """
    rng = np.random.default_rng([seed, 5])
    roots = hellinger(modern.counts[:, [modern.taxa.index(taxon) for taxon in taxa]])
    totals = np.where(roots.any(axis=0), roots.sum(axis=0), np.nan)
    optima = []
    for real in transform(np.log, modern.select(variables).climate, variables, logged).T:
        if modern.lon_lat is not None and _has_places(modern):
            made_up = random_fields(modern.lon_lat[:, ::-1], real, n_random, rng)
        else:
            made_up = rng.permuted(np.tile(real[:, None], n_random), axis=0)
        optima.append(roots.T @ np.column_stack([real, made_up]) / totals[:, None])
    return np.array(optima)


def shuffled(optima: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Put shuffles of the real optima, in the first column, in place of the random variables'."""
    known = np.isfinite(optima[:, 0])
    shuffles = np.repeat(optima[:, :1], optima.shape[1], axis=1)
    shuffles[known, 1:] = rng.permuted(shuffles[known, 1:], axis=0)
    return shuffles


def weighted_averages(roots: np.ndarray, optima: np.ndarray) -> np.ndarray:
    """Reconstruct each column of `optima` down a core, up to a shift and a scale."""
    known = np.isfinite(optima[:, 0])
    totals = np.maximum(roots[:, known].sum(axis=1, keepdims=True), 1e-300)
    return roots[:, known] / totals @ optima[known]


def explained(roots: np.ndarray, curves: np.ndarray) -> np.ndarray:
    """Give the share of the variance of `roots` that a line in each curve explains.

    This is a redundancy analysis with one constraint.
    """
    centred = roots - roots.mean(axis=0)
    return np.sum((centred.T @ _unit(curves)) ** 2, axis=0) / max(np.sum(centred**2), 1e-300)


def p_value(shares: np.ndarray) -> float:
    """Give the proportion of all the shares that reach the first, which is the real variable's."""
    return float(np.mean(shares >= shares[0] - 1e-12))


def _unit(curves: np.ndarray) -> np.ndarray:
    """Centre each column, and give it length 1."""
    centred = curves - curves.mean(axis=0)
    return centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-300)


def _has_places(modern: ModernSet) -> bool:
    return modern.lon_lat is not None and bool(np.isfinite(modern.lon_lat).all())
