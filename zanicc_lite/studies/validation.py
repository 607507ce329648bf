"""Holding out modern samples, reconstructing them by each method, and scoring the results."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from zanicc_lite.calibration.baselines import Baseline, check_forest
from zanicc_lite.calibration.folds import make_folds
from zanicc_lite.calibration.scores import score, transfer_measures
from zanicc_lite.calibration.tune import tune
from zanicc_lite.data.published import holdout_rows, load_modern
from zanicc_lite.errors import InputError, check_choice, check_whole
from zanicc_lite.forward.calibration import Calibration
from zanicc_lite.forward.fitting import Settings, sample_posterior
from zanicc_lite.forward.inputs import Roles, model_inputs
from zanicc_lite.marginal.posterior import check_tempering
from zanicc_lite.reconstruction.methods import METHODS as SAMPLERS
from zanicc_lite.reconstruction.methods import Effort, check_plain, choose_method, choose_tempering
from zanicc_lite.reconstruction.reconstruct import MAX_VALUES
from zanicc_lite.samples import ModernSet, transform
from zanicc_lite.studies.details import Validation, held_out_sites, sample_table
from zanicc_lite.studies.own_methods import Method, Methods, checked_draws, named_methods
from zanicc_lite.support.parallel import progress_bar

METHODS = (*SAMPLERS, "mat", "wapls", "climatology")
ALL_METHODS = (*METHODS, "forest")  # the forest needs scikit-learn
DEFAULT_METHODS = ("marginal", "sir", "mat", "wapls", "climatology")
PUBLISHED_ROWS = 7832


class Training(NamedTuple):
    """All that a method may learn from."""

    modern: ModernSet
    folds: np.ndarray  # of these samples, for choosing a baseline's setting
    calibration: Calibration | None
    roles: Roles = Roles()


def validate(
    modern: ModernSet | None = None,
    *,
    split: str | None = None,
    methods: Methods = DEFAULT_METHODS,
    folds: int = 5,
    block_degrees: float = 10.0,
    iterations: int = 2000,
    n_trees: int = 100,
    draws: int = 500,
    tempering: float | None = None,
    nuisance: Sequence[str] = (),
    log: Sequence[str] = (),
    patchy: Sequence[str] = (),
    seed: int = 0,
    progress: bool = True,
    details: bool = False,
) -> Any:
    """Hold out samples, fit to the rest, reconstruct, and score each method.

    The tempering and the one setting of each other method are chosen within
    the training samples, by the same kind of split: blocks for blocks, otherwise at random.

    Parameters
    ----------
    modern : ModernSet, optional
        The default is the paper's modern data.
    split : {"holdout", "random", "blocks"}, optional
        ``"holdout"`` is the authors' 1,000 rows, and the default for the paper's data. The other
        two hold out every sample once, singly (the default otherwise) or in blocks of the map.
    methods : sequence, or dict by name
        Any of marginal, sir, ess, cess, mat (modern analogues), wapls, forest (extremely
        randomised trees, which need scikit-learn) and climatology (the counts ignored). A method of
        your own is a function ``mine(modern, counts, draws, seed)``, or its address as
        ``"module:function"``. It gets the training `ModernSet` and the held-out counts, shape
        (n_samples, n_taxa). It returns draws in natural units, shape (n_samples, draws,
        n_variables), for the variables of that set.
    folds : int
    block_degrees : float
        The side of a block.
    iterations, n_trees : int
        Of the one chain that is run for each fold. The fits that choose the tempering get half
        as many iterations.
    draws : int
        Draws for each sample.
    tempering : float, optional
        A fixed power for the marginal method, which saves the time of choosing one.
    nuisance, log, patchy : sequence of str
        As in `fit`. Our methods predict the log of a `log` variable, and the joint scores use
        that log too. With any of these, sir leaves the default methods.
    seed : int
    progress : bool
    details : bool
        Whether to return a `Validation`, which also has every sample's result.

    Returns
    -------
    polars.DataFrame or Validation
        A row for each ``method``: ``n_samples``, the columns of `score` with each variable divided
        by its modern standard deviation, and the setting ``chosen`` in each fold. A variable's
        ``{name}_rmse`` is its RMSEP. Beside it are ``{name}_r2``, the squared correlation of
        predictions with truths, and ``{name}_max_bias``, the largest absolute mean residual in ten
        equal parts of the gradient.
    """
    split = split or ("holdout" if modern is None else "random")
    roles = Roles.of(nuisance, log, patchy)
    named = _checked_methods(methods, tempering, roles)
    modern, tests = _test_sets(modern, split, folds, block_degrees, seed)
    model_inputs(modern, roles)  # refuses now what a fit would refuse later
    check_whole("draws", draws, 2, MAX_VALUES // (modern.climate.size * len(named)))
    inner: dict[str, Any] = {"split": "blocks" if split == "blocks" else "random", "seed": seed}
    inner |= {"folds": max(2, folds - 1), "block_degrees": block_degrees}
    effort: dict[str, Any] = {"iterations": iterations, "n_trees": n_trees, "progress": progress}

    found: dict[str, list[tuple[np.ndarray, str]]] = {name: [] for name in named}
    slow = {name: method for name, method in named.items() if _is_sampler(method)}
    quick = {name: method for name, method in named.items() if name not in slow}
    with progress_bar(len(tests) * len(named), "Validating" if progress else None) as bar:
        for group in filter(None, (quick, slow)):  # so that a faulty method fails before any fit
            for fold, held in enumerate(tests, start=1):
                needs = list(group.values())
                training = train(modern.take(~held), needs, inner, tempering, **effort, roles=roles)
                for name, method in group.items():
                    what = f"The method {name}, in fold {fold} of {len(tests)},"
                    options: dict[str, Any] = {"what": what}
                    if method == "marginal":
                        options["tempering"] = tempering
                    counts = modern.counts[held]
                    found[name].append(
                        predict(method, training, counts, draws, seed, progress, **options)
                    )
                    bar.update()
    modern = modern.select(roles.variables(modern))
    truth = np.concatenate([modern.climate[held] for held in tests])
    scores = pl.DataFrame([score_row(m, found[m], truth, modern, roles.logged) for m in named])
    if not details:
        return scores
    sites = held_out_sites(modern, tests, block_degrees, by_blocks=split == "blocks")
    samples = [sample_table(m, _joined(found[m]), sites, modern, roles.logged) for m in named]
    return Validation(scores, pl.concat(samples))


def train(
    modern: ModernSet,
    methods: Sequence[Method],
    inner: dict[str, Any],
    tempering: float | None = None,
    *,
    iterations: int,
    n_trees: int = 100,
    progress: bool = False,
    roles: Roles = Roles(),  # noqa: B008
) -> Training:
    """Fit and tune what `methods` need. `inner` holds the arguments of `make_folds`."""
    folds = make_folds(modern, **inner)
    model = None
    if any(map(_is_sampler, methods)):
        size = Settings(iterations, chains=1, n_trees=n_trees, seed=inner["seed"])
        model = sample_posterior(modern, size, progress=progress, roles=roles)
        if "marginal" in methods and tempering is None:
            model = tune(model, modern, **inner, iterations=-(-iterations // 2), progress=progress)
    return Training(modern, folds, model, roles)


def predict(
    method: Method,
    training: Training,
    counts: np.ndarray,
    draws: int,
    seed: int,
    progress: bool = False,
    *,
    what: str = "The method",
    **options: Any,
) -> tuple[np.ndarray, str]:
    """Reconstruct `counts` by one method. Returns the draws and the setting used, in words."""
    modern, folds, model, roles = training
    if not _is_sampler(method):
        function = Baseline(method, folds, roles.logged) if isinstance(method, str) else method
        known = modern.select(roles.variables(modern))
        found = checked_draws(
            function, known, counts, draws, seed, what=what, positive=roles.logged
        )
        return found, str(getattr(function, "chosen", ""))
    assert model is not None and isinstance(method, str)
    inputs, _ = choose_method(method, options).sample(counts, model, Effort(draws, seed, progress))
    climate = inputs[..., : len(model.variables)]
    if method != "marginal":
        return climate, ""
    return climate, f"tempering = {choose_tempering(model, options.get('tempering'))[0]:g}"


def score_row(
    method: str,
    found: list[tuple[np.ndarray, str]],
    truth: np.ndarray,
    modern: ModernSet,
    log: Sequence[str] = (),
) -> dict[str, Any]:
    """Score together the results of `predict` on one or more folds."""
    scale = transform(np.log, modern.climate, modern.variables, log).std(axis=0, ddof=1)
    draws = _joined(found)
    scores = score(draws, truth, scale, variables=modern.variables, log=log)
    for k, name in enumerate(modern.variables):
        usual = transfer_measures(draws[..., k].mean(axis=1), truth[:, k])
        scores |= {f"{name}_{measure}": value for measure, value in usual.items()}
    chosen = "; ".join(words for _, words in found if words)
    return {"method": method, "n_samples": len(truth), **scores, "chosen": chosen}


def _joined(found: list[tuple[np.ndarray, str]]) -> np.ndarray:
    return np.concatenate([draws for draws, _ in found])


def _is_sampler(method: Method) -> bool:
    return isinstance(method, str) and method in SAMPLERS


def _checked_methods(methods: Methods, tempering: float | None, roles: Roles) -> dict[str, Method]:
    if methods is DEFAULT_METHODS and any(roles):
        methods = [method for method in DEFAULT_METHODS if method != "sir"]
    named = named_methods(methods, ALL_METHODS)
    ours = {method for method in named.values() if isinstance(method, str)}
    if "forest" in ours:
        check_forest()
    if ours & (set(SAMPLERS) - {"marginal"}):
        check_plain(roles.nuisance + roles.logged)
    if tempering is not None:
        check_tempering(tempering)
        if "marginal" not in ours:
            raise InputError("Only the marginal method has a tempering. Add it, or leave that out.")
    return named


def _test_sets(
    modern: ModernSet | None, split: str, folds: int, block_degrees: float, seed: int
) -> tuple[ModernSet, list[np.ndarray]]:
    """Give the samples, and a mask of those held out in each round."""
    check_choice("split", split, ("holdout", "random", "blocks"))
    check_whole("folds", folds, 2)
    modern = load_modern() if modern is None else modern
    if not isinstance(modern, ModernSet):
        raise InputError("validate needs a ModernSet: see read_modern and load_modern.")
    if split == "holdout":
        if len(modern) != PUBLISHED_ROWS:
            raise InputError(
                f"{modern.name}: the holdout split is the authors' choice among their own "
                f"{PUBLISHED_ROWS:,} rows. For other samples, choose the split random or blocks."
            )
        return modern, [np.isin(np.arange(len(modern)), holdout_rows())]
    fold_of = make_folds(modern, split, folds, block_degrees, seed)
    return modern, [fold_of == fold for fold in range(folds)]
