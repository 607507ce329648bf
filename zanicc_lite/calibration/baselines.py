"""Methods to compare ours with: modern analogues, WA-PLS and a forest of randomised trees.

The first two are what palaeoecologists use most. Each chooses its one setting by cross-validation
within the samples that it is given, and returns draws, so that it is scored just as a posterior is.
`Baseline` gives each the form of any researcher's own method.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from importlib.util import find_spec

import numpy as np

from zanicc_lite.calibration.folds import random_folds
from zanicc_lite.calibration.scores import energy_score
from zanicc_lite.downcore.abundance import hellinger
from zanicc_lite.errors import InputError, check_choice
from zanicc_lite.samples import ModernSet, transform
from zanicc_lite.support.parallel import n_threads

ANALOGUES = (1, 2, 3, 5, 7, 10, 15, 20, 30, 50, 75, 100)
MAX_COMPONENTS = 8
FOREST_TREES = 300
LEAF_SIZES = (1, 3, 8)
BASELINES = ("mat", "wapls", "forest", "climatology")
FOLDS = 4  # as `validate` uses by default within its training samples


@dataclass(eq=False)
class Baseline:
    """One of the usual methods, as a function ``method(modern, counts, draws, seed)``.

    This is how `validate` and `score_past` run them. Call one from a method of your own to build
    on it.

    Parameters
    ----------
    name : {"mat", "wapls", "forest", "climatology"}
    folds : numpy.ndarray, optional
        The fold of each training sample, for choosing the method's setting. By default, random.
    log : sequence of str
        Variables to predict as logs. The draws are still in natural units.

    Attributes
    ----------
    chosen : str
        The setting that the last call chose, in words.
    """

    name: str
    folds: np.ndarray | None = None
    log: Sequence[str] = ()
    chosen: str = field(default="", init=False)

    def __post_init__(self) -> None:
        check_choice("baseline", self.name, BASELINES)
        self.__name__ = self.name

    def __call__(self, modern: ModernSet, counts: np.ndarray, draws: int, seed: int) -> np.ndarray:
        """Draw the climate of each row of `counts`: shape (n_samples, draws, n_variables)."""
        for name in self.log:
            check_choice("variable", name, modern.variables)
        modelled = transform(np.log, modern.climate, modern.variables, self.log)
        found = self._draws(replace(modern, climate=modelled), counts, draws, seed)
        return transform(np.exp, found, modern.variables, self.log)

    def _draws(self, modern: ModernSet, counts: np.ndarray, draws: int, seed: int) -> np.ndarray:
        if self.name == "climatology":
            return np.random.default_rng(seed).choice(modern.climate, (len(counts), draws))
        folds = random_folds(modern, folds=FOLDS, seed=seed) if self.folds is None else self.folds
        if self.name == "mat":
            found, k = analogue_draws(modern, counts, folds, draws=draws, seed=seed)
            self.chosen = f"k = {k}"
        elif self.name == "wapls":
            found, components = wapls_draws(modern, counts, folds, draws=draws, seed=seed)
            self.chosen = f"components = {'/'.join(map(str, components))}"
        else:
            found, size = forest_draws(modern, counts, folds, draws=draws, seed=seed)
            self.chosen = f"leaf size = {size}"
        return found


def analogue_draws(
    modern: ModernSet, counts: np.ndarray, folds: np.ndarray, *, draws: int, seed: int = 0
) -> tuple[np.ndarray, int]:
    """Reconstruct by the modern analogue technique (MAT).

    The predictive distribution is the climates of the k modern samples nearest in squared chord
    distance. The k with the best cross-validated energy score is used.

    Parameters
    ----------
    modern : ModernSet
        The training samples.
    counts : ndarray, shape (n_samples, n_taxa)
        The samples to reconstruct, with the taxa of `modern`.
    folds : ndarray, shape (len(modern),)
        The fold of each training sample, for choosing k.
    draws, seed : int
        Draws per sample, and the seed that orders them.

    Returns
    -------
    draws : ndarray, shape (n_samples, draws, n_variables)
    k : int
    """
    sizes = [k for k in ANALOGUES if k <= len(modern) - np.bincount(folds).max()]
    climate = modern.climate / modern.climate.std(axis=0)
    loss = np.zeros(len(sizes))
    for held in _held_out(folds):
        near = nearest_analogues(modern.counts[~held], modern.counts[held], sizes[-1])
        loss += _energy_by_size(climate[~held][near], climate[held])[np.array(sizes) - 1]
    k = sizes[loss.argmin()]
    turns = np.random.default_rng(seed).permutation(draws) % k
    return modern.climate[nearest_analogues(modern.counts, counts, k)[:, turns]], k


def nearest_analogues(modern: np.ndarray, counts: np.ndarray, k: int) -> np.ndarray:
    """Find for each row of `counts` the `k` nearest rows of `modern`, the nearest first."""
    roots = hellinger(modern)
    found = []
    for part in np.array_split(hellinger(counts), -(-len(counts) // 500)):
        distance = 2 - 2 * part @ roots.T  # the squared chord, as both have unit length
        near = np.argpartition(distance, k - 1, axis=1)[:, :k]
        order = np.take_along_axis(distance, near, axis=1).argsort(axis=1, kind="stable")
        found.append(np.take_along_axis(near, order, axis=1))
    return np.concatenate(found)


def wapls_draws(
    modern: ModernSet, counts: np.ndarray, folds: np.ndarray, *, draws: int, seed: int = 0
) -> tuple[np.ndarray, list[int]]:
    """Reconstruct by weighted-averaging partial least squares (WA-PLS).

    Each variable gets the number of components with the least cross-validated squared error.
    A draw is the prediction plus the cross-validated errors of one training sample. Takes the
    arguments of `analogue_draws`, and returns the draws and the numbers of components.
    """
    errors = np.empty((*modern.climate.shape, MAX_COMPONENTS))
    for held in _held_out(folds):
        fitted = _wapls_each(modern.take(~held), modern.counts[held])
        errors[held] = modern.climate[held][:, :, None] - fitted
    best = (errors**2).mean(axis=0).argmin(axis=1)
    each = np.arange(len(modern.variables))
    picks = np.random.default_rng(seed).integers(len(modern), size=(len(counts), draws))
    predicted = _wapls_each(modern, counts)[:, each, best]
    return predicted[:, None] + errors[:, each, best][picks], (best + 1).tolist()


def wapls(modern: np.ndarray, x: np.ndarray, counts: np.ndarray, components: int) -> np.ndarray:
    """Predict one variable with 1 to `components` components (ter Braak and Juggins 1993).

    `modern` (n, d) and `x` (n,) train it. The result has shape (len(counts), components).
    Square roots of the proportions are used, which is usual for pollen and predicts better.
    """
    known = modern.sum(axis=0) > 0
    y = hellinger(modern)[:, known]
    new = hellinger(counts)[:, known]
    weight = y.sum(axis=1) / y.sum()
    profile = _shares(y)
    centre = weight @ x
    residual = x - centre
    optima = np.zeros((y.shape[1], 0))
    coefficients = []
    for _ in range(components):
        optimum = residual @ y / y.sum(axis=0)  # each taxon's weighted average of what is left
        optima = np.column_stack([optima, optimum / (np.linalg.norm(optimum) or 1)])
        scores = profile @ optima  # each sample's weighted average of its taxa's optima
        slopes = np.linalg.lstsq(scores * weight[:, None] ** 0.5, (x - centre) * weight**0.5)[0]
        coefficients.append(optima @ slopes)
        residual = x - centre - scores @ slopes
    return centre + _shares(new) @ np.column_stack(coefficients)


def forest_draws(
    modern: ModernSet, counts: np.ndarray, folds: np.ndarray, *, draws: int, seed: int = 0
) -> tuple[np.ndarray, int]:
    """Reconstruct by extremely randomised trees (Geurts, Ernst and Wehenkel 2006).

    The trees predict climate from the square roots of the shares. A draw is the climate of a
    training sample in the same leaf of one tree (Meinshausen 2006). The least size of a leaf is
    chosen by the energy score of smaller forests. Takes the arguments of `analogue_draws`, and
    returns the draws and that size.
    """
    check_forest()
    loss = np.zeros(len(LEAF_SIZES))
    scale = modern.climate.std(axis=0)
    for held in _held_out(folds):
        for k, size in enumerate(LEAF_SIZES):
            found = _leaf_mates(modern.take(~held), modern.counts[held], size, 30, 60, seed)
            loss[k] += energy_score(found, modern.climate[held], scale).sum()
    size = LEAF_SIZES[loss.argmin()]
    return _leaf_mates(modern, counts, size, FOREST_TREES, draws, seed), size


def check_forest() -> None:
    """Refuse if the library behind `forest_draws` is missing."""
    if find_spec("sklearn") is None:
        raise InputError("The forest needs scikit-learn. Install it: pip install scikit-learn")


def _leaf_mates(
    modern: ModernSet, counts: np.ndarray, size: int, n_trees: int, draws: int, seed: int
) -> np.ndarray:
    from sklearn.ensemble import ExtraTreesRegressor

    known = hellinger(modern.counts)
    new = hellinger(counts)
    forest = ExtraTreesRegressor(
        n_trees, min_samples_leaf=size, max_features=1 / 3, n_jobs=n_threads(), random_state=seed
    ).fit(known, np.squeeze(modern.climate / modern.climate.std(axis=0)))
    rng = np.random.default_rng(seed)
    picks = np.empty((len(counts), draws), np.int64)
    for t, (old, leaf) in enumerate(zip(forest.apply(known).T, forest.apply(new).T, strict=True)):
        order = np.argsort(old, kind="stable")
        mine = picks[:, t::n_trees]
        first, last = (np.searchsorted(old[order], leaf[:, None] + k) for k in (0, 1))
        mine[:] = order[rng.integers(first, last, mine.shape)]
    return modern.climate[picks]


def _wapls_each(modern: ModernSet, counts: np.ndarray) -> np.ndarray:
    return np.stack([wapls(modern.counts, x, counts, MAX_COMPONENTS) for x in modern.climate.T], 1)


def _shares(counts: np.ndarray) -> np.ndarray:
    totals = counts.sum(axis=1, keepdims=True)
    return counts / np.where(totals > 0, totals, 1)


def _held_out(folds: np.ndarray) -> Iterator[np.ndarray]:
    return (folds == fold for fold in np.unique(folds))


def _energy_by_size(analogues: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """Sum over samples the energy score of the nearest 1, 2, ... analogues, (n, k, p)."""
    size = np.arange(1, analogues.shape[1] + 1)
    miss = np.linalg.norm(analogues - truth[:, None], axis=2).sum(axis=0)
    spread = [np.linalg.norm(analogues[:, :k] - analogues[:, [k - 1]], axis=2).sum() for k in size]
    return miss.cumsum() / size - np.cumsum(spread) / size**2
