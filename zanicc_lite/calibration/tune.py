"""Choosing a calibration's tempering by cross-validation within its own modern samples."""

from dataclasses import replace

import numpy as np
import polars as pl

from zanicc_lite.calibration.error_correlation import correlogram, fit_error_correlation
from zanicc_lite.calibration.folds import make_folds
from zanicc_lite.calibration.modern_sites import HeldOutSites, error_measures, pollen_types
from zanicc_lite.calibration.scores import energy_score
from zanicc_lite.errors import InputError
from zanicc_lite.forward.calibration import Calibration
from zanicc_lite.forward.fitting import Settings, sample_posterior
from zanicc_lite.forward.inputs import Roles, model_inputs
from zanicc_lite.marginal.diagnostics import with_reference
from zanicc_lite.marginal.posterior import MODEL_DRAWS, Tempering, propose, resample, spread_powers
from zanicc_lite.marginal.priors import ClimatePrior
from zanicc_lite.records import Correlogram, CrossValidation, Validation
from zanicc_lite.samples import ModernSet
from zanicc_lite.support.parallel import progress_bar

CANDIDATES = np.array([0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.85, 1.0])
SCORED = 2500  # the most held-out samples that are scored
PROPOSALS = 1024  # climates that are weighed for each draw of the model
DRAWS = 240  # of each sample's climate


def tune(
    calibration: Calibration,
    modern: ModernSet,
    *,
    split: str = "blocks",
    folds: int = 5,
    block_degrees: float = 10.0,
    iterations: int = 2000,
    seed: int = 0,
    progress: bool = True,
) -> Calibration:
    """Choose the default tempering of a calibration by cross-validation.

    The model is refitted without each fold in turn, and the fold is reconstructed under each
    candidate. The best energy score wins. The same held-out samples become the reference for
    ``fit_percentile``, since a fossil sample is also new to the model. Their errors are kept in
    ``settings["validation"]``, and reports quote them.

    If the samples have coordinates, each site's error is kept too, so that a report can quote
    those around a core and map its analogues. Blocks also show how much of their error neighbours
    share, which `combine` needs. That is kept in ``settings["sharing"]``.

    Parameters
    ----------
    calibration : Calibration
    modern : ModernSet
        The samples that the calibration was fitted to.
    split : {"blocks", "random"}
        Whether to hold out blocks of the map, or single samples. The second needs no coordinates,
        but leaves close neighbours in the fit, so it tends to choose too high a power.
    folds : int
    block_degrees : float
        The side of a block.
    iterations : int
        Of the one chain that is run for each fold.
    seed : int
    progress : bool

    Returns
    -------
    Calibration
        A copy with the choice stored; `tuning_table` shows the scores. Save it to keep them.
    """
    roles = _matching_roles(calibration, modern)
    fold_of = make_folds(modern, split, folds, block_degrees, seed)
    n_trees = calibration.fit.n_trees or Settings.n_trees
    size = Settings(iterations, keep=MODEL_DRAWS, chains=1, n_trees=n_trees, seed=seed)
    tests = []
    scores = []
    with progress_bar(folds, "Tuning" if progress else None) as bar:
        for fold in range(folds):
            train = modern.take(fold_of != fold)
            test = modern.take(fold_of == fold)
            model = sample_posterior(train, size, progress=progress, roles=roles)
            tests.append((model, test))
            scored = test.take(np.arange(0, len(test), -(-len(modern) // SCORED)))
            scores.append(
                _try_candidates(model, scored.select(model.variables), calibration.scale, seed)
            )
            bar.update()
    every = np.concatenate(scores, axis=2)
    energy = every[:, 0, :, 0].mean(axis=1)
    error = every[:, 1]
    covered = every[:, 2]
    coverage = covered.mean(axis=(1, 2))
    best = energy.argmin()
    side = float(block_degrees) if split == "blocks" else None
    how = CrossValidation(split, int(folds), int(iterations), int(seed), side)
    errors = _validation(calibration.variables, error[best], covered[best], how)
    fit = calibration.fit.replace(tuning=how, validation=errors, error_correlation={})
    tuned = HeldOutSites.removed_from(replace(calibration, fit=fit))  # an earlier tuning's
    chosen = Tempering(np.array(CANDIDATES[best]), np.column_stack([CANDIDATES, energy, coverage]))
    tuned = with_reference(chosen.attached_to(tuned), tests)
    return _with_sites(tuned, tests, how, float(chosen.tempering), progress)


def tuning_table(calibration: Calibration) -> pl.DataFrame:
    """Show what `tune` found: each ``tempering`` with its cross-validated scores.

    The other columns are ``energy_score``, ``marginal_coverage`` of 95% intervals, and ``chosen``.
    """
    tuned = Tempering.of(calibration)
    if tuned is None or tuned.candidates is None:
        raise InputError("This calibration has not been tuned. Run `zanicc-lite tune` on it first.")
    names = ["tempering", "energy_score", "marginal_coverage"]
    table = pl.DataFrame(tuned.candidates, schema=names, orient="row")
    return table.with_columns(chosen=pl.col("tempering") == float(tuned.tempering))


def _with_sites(
    tuned: Calibration,
    tests: list[tuple[Calibration, ModernSet]],
    how: CrossValidation,
    tempering: float,
    progress: bool,
) -> Calibration:
    """Reconstruct every held-out sample that has a place, and store the results by place."""
    folds = []
    with progress_bar(len(tests), "Mapping the errors" if progress else None) as bar:
        for fold, (model, test) in enumerate(tests):
            if test.lon_lat is not None and (placed := np.isfinite(test.lon_lat).all(axis=1)).any():
                sites = _held_out(model, test.take(placed), tempering, how.seed)
                folds.append(sites | {"fold": np.full(placed.sum(), fold)})
            bar.update()
    if not folds:
        return tuned
    sites = {name: np.concatenate([each[name] for each in folds]) for name in folds[0]}
    types, site_types = pollen_types(sites["counts"], how.seed)
    bins = None
    if how.split == "blocks":  # a random split leaves neighbours in the fit, and so hides this
        bins = correlogram(sites["places"], sites["standardised"], sites["fold"])
        curves = [Correlogram(each.share, each.km) for each in fit_error_correlation(bins)]
        named = dict(zip(tuned.variables, curves, strict=False))  # none, if the pairs are too few
        tuned = replace(tuned, fit=tuned.fit.replace(error_correlation=named))
    return HeldOutSites(
        pollen_types=types,
        site_places=sites["places"].round(1).astype(np.float32),
        site_types=site_types,
        site_errors=sites["errors"].astype(np.float32),
        site_covered=sites["covered"],
        correlogram=bins,
    ).attached_to(tuned)


def _held_out(
    model: Calibration, test: ModernSet, tempering: float, seed: int
) -> dict[str, np.ndarray]:
    """Reconstruct samples that have places, and give arrays with a row for each."""
    assert test.lon_lat is not None
    truth = test.select(model.variables).climate
    (draws,) = _draws_by_power(model, test.counts, np.array([tempering]), seed)
    modelled = model.to_model(draws)
    spread = np.maximum(modelled.std(axis=1), 0.01 * model.scale)  # draws may all sit at a limit
    longitude, latitude = test.lon_lat.T
    return {
        "places": np.column_stack([latitude, (longitude + 180) % 360 - 180]),
        "counts": test.counts,
        "errors": draws.mean(axis=1) - truth,
        "standardised": (modelled.mean(axis=1) - model.to_model(truth)) / spread,
        "covered": _covered(draws, truth),
    }


def _covered(draws: np.ndarray, truth: np.ndarray) -> np.ndarray:
    low, high = np.quantile(draws, [0.025, 0.975], axis=1)
    return (low <= truth) & (truth <= high)


def _try_candidates(
    model: Calibration, test: ModernSet, scale: np.ndarray, seed: int
) -> np.ndarray:
    """Give each sample's energy score, errors and coverage: (n_candidates, 3, n_samples, p)."""
    scores = []
    for draws in _draws_by_power(model, test.counts, CANDIDATES, seed):
        covered = _covered(draws, test.climate)
        energy = energy_score(model.to_model(draws), model.to_model(test.climate), scale)
        error = draws.mean(axis=1) - test.climate
        scores.append(np.broadcast_arrays(energy[:, None], error, covered))
    return np.array(scores)


def _draws_by_power(
    model: Calibration, counts: np.ndarray, candidates: np.ndarray, seed: int
) -> list[np.ndarray]:
    """Reconstruct under every candidate, on the same proposals, so that their scores compare."""
    sets = propose(ClimatePrior(model, "modern"), 1, seed, PROPOSALS)
    found = []
    for tempering in candidates:
        tempered = [each._replace(powers=spread_powers(tempering)) for each in sets]
        inputs, _ = resample(counts, model, tempered, DRAWS, seed)
        found.append(inputs[..., : len(model.variables)])
    return found


def _validation(
    variables: tuple[str, ...], error: np.ndarray, covered: np.ndarray, how: CrossValidation
) -> Validation:
    """Record the held-out errors of the posterior mean, in natural units, with their scheme."""
    parts = f"{how.block_degrees:g}° blocks" if how.block_degrees else "random samples"
    scheme = f"{how.folds}-fold cross-validation by {parts}, which also chose the tempering"
    found = error_measures(variables, error, covered)
    return Validation(scheme, len(error), found)


def _matching_roles(calibration: Calibration, modern: ModernSet) -> Roles:
    """Give the roles of the calibration's inputs, if these are the samples it was fitted to."""
    if not (isinstance(calibration, Calibration) and isinstance(modern, ModernSet)):
        raise InputError("tune needs a Calibration, and then the ModernSet that it was fitted to.")
    roles = Roles(calibration.nuisance, calibration.logged, calibration.patchy)
    for kind, given in {"taxa": modern.taxa, "variables": roles.variables(modern)}.items():
        if (wanted := getattr(calibration, kind)) != given:
            raise InputError(
                f"{modern.name}: its {kind} are not the calibration's ({', '.join(wanted)}). "
                "Give the table that the calibration was fitted to, read in the same way."
            )
    centre = model_inputs(modern, roles).climate.mean(axis=0)[: len(calibration.variables)]
    if np.any(np.abs(centre - calibration.centre) > 1e-3 * calibration.scale):
        raise InputError(
            f"{modern.name}: these are not the {calibration.cell_counts.sum():,} samples that the "
            "calibration was fitted to. Give that table, or fit this one first."
        )
    return roles
