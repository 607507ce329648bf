"""Splitting modern samples into folds for cross-validation."""

import numpy as np

from zanicc_lite.errors import InputError, check_choice, check_whole
from zanicc_lite.samples import ModernSet


def make_folds(
    modern: ModernSet, split: str, folds: int, block_degrees: float, seed: int
) -> np.ndarray:
    """Give each sample a fold, by the split called ``"blocks"`` or ``"random"``."""
    check_choice("split", split, ("blocks", "random"))
    if split == "blocks":
        return block_folds(modern, folds=folds, degrees=block_degrees)
    return random_folds(modern, folds=folds, seed=seed)


def random_folds(modern: ModernSet, *, folds: int = 5, seed: int = 0) -> np.ndarray:
    """Give each sample a fold from 0 to ``folds - 1`` at random, in equal numbers."""
    check_whole("folds", folds, 2, len(modern))
    check_whole("seed", seed, 0)
    return np.random.default_rng(seed).permutation(len(modern)) % folds


def block_folds(modern: ModernSet, *, folds: int = 5, degrees: float = 10.0) -> np.ndarray:
    """Give each sample a fold from 0 to ``folds - 1``, keeping blocks of the map together.

    The map is cut into blocks of `degrees` by `degrees`. From the fullest block down, each goes
    to the fold that holds the fewest samples so far. Nothing is random.
    """
    check_whole("folds", folds, 2)
    if not 0 < degrees <= 180:
        raise InputError(f"The block size must be above 0 and at most 180 degrees, not {degrees}.")
    if modern.lon_lat is None or not np.isfinite(modern.lon_lat).all():
        raise InputError(
            f"{modern.name}: spatial blocks need a longitude and a latitude for every sample. "
            "Give them, or use the random split."
        )
    corners = np.floor(modern.lon_lat / degrees)
    _, block, sizes = np.unique(corners, axis=0, return_inverse=True, return_counts=True)
    if len(sizes) < folds:
        raise InputError(
            f"{modern.name}: the sites fall in {len(sizes)} blocks of {degrees:g} degrees, too few "
            f"for {folds} folds. Use smaller blocks, fewer folds or the random split."
        )
    fold_of_block = np.empty(len(sizes), np.int64)
    load = np.zeros(folds, np.int64)
    for b in np.argsort(-sizes, kind="stable"):
        fold_of_block[b] = load.argmin()
        load[fold_of_block[b]] += sizes[b]
    return fold_of_block[block.ravel()]
