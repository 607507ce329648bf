"""Bayesian backfitting (Chipman, George and McCulloch 2010) for weighted Gaussian data.

The tree prior splits a node at depth k with probability 0.95 / (1 + k)², on a variable chosen
evenly and a cut chosen evenly among those that can reach the node. It is conditioned on every
leaf holding at least `MIN_ROWS` rows.
"""

import math

import numpy as np

from zanicc_lite.trees.bins import Cells
from zanicc_lite.trees.leaves import LeafPrior, log_correction, log_evidence, propose_value
from zanicc_lite.trees.tree import (
    MAX_DEPTH,
    MAX_LEAVES,
    Forests,
    Tree,
    add_to_leaf,
    bin_range,
    depth,
    kernel,
    lift_leaf,
    merge_cells,
    smaller_side,
    split_cells,
    sum_right,
)

MIN_ROWS = 5
P_SPLIT = np.append(0.95 / (1 + np.arange(MAX_DEPTH)) ** 2, 0.0)  # by depth
SPLIT_ODDS = P_SPLIT[:-1] * (1 - P_SPLIT[1:]) ** 2 / (1 - P_SPLIT[:-1])  # two leaves against one


@kernel
def backfit(
    forests: Forests,
    j: int,
    cells: Cells,
    mean: np.ndarray,
    weight: np.ndarray,
    prior: LeafPrior,
    rng: np.random.Generator,
) -> None:
    """Update each tree of forest `j`, given data ``mean[c] ~ Normal(fit[c], 1 / weight[c])``."""
    residual = forests.fit[j]  # turned back into the fit at the end
    _subtract_from(mean, residual)
    sums = np.empty((MAX_LEAVES, 2))  # each leaf's total and mass
    for t in range(forests.trees.shape[1]):
        tree, leaf = forests.trees[j, t], forests.leaf[j, t]
        for k in range(tree.n_leaves):
            sums[k, 0], sums[k, 1] = lift_leaf(residual, weight, leaf, tree.node[k], tree.value[k])
        _move(tree, leaf, sums, cells.bins, cells.n_rows, residual, weight, prior, rng)
        for k in range(tree.n_leaves):
            value = propose_value(sums[k, 0], sums[k, 1], prior, rng)
            log_ratio = log_correction(value, prior) - log_correction(tree.value[k], prior)
            if _accept(log_ratio, rng):
                tree.value[k] = value
            add_to_leaf(residual, leaf, tree.node[k], -tree.value[k])
    _subtract_from(mean, residual)


@kernel
def _accept(log_ratio: float, rng: np.random.Generator) -> bool:
    """Make the Metropolis–Hastings decision."""
    return log_ratio >= 0 or rng.standard_exponential() > -log_ratio


@kernel
def _move(
    tree: Tree,
    leaf: np.ndarray,
    sums: np.ndarray,
    bins: np.ndarray,
    n_rows: np.ndarray,
    residual: np.ndarray,
    weight: np.ndarray,
    prior: LeafPrior,
    rng: np.random.Generator,
) -> None:
    """Grow, prune or change: swap the `n_old` leaves under a node for `n_new` fresh ones."""
    move = rng.random()
    n_old, n_new = (1, 2) if move < 0.25 else (2, 1) if move < 0.5 else (2, 2)
    if n_old > tree.n_leaves or tree.n_leaves + n_new - n_old > MAX_LEAVES:
        return
    k = int(rng.random() * tree.n_leaves) if n_old == 1 else _pick_twins(tree, rng.random())
    node, old_nodes = tree.node[k] // n_old, (tree.node[k], tree.node[k + n_old - 1])
    if depth(node) == MAX_DEPTH:
        return

    log_ratio, total, mass = _log_shape_ratio(tree, k, n_old, n_new), 0.0, 0.0
    for i in range(k, k + n_old):
        log_ratio -= log_evidence(sums[i, 0], sums[i, 1], tree.value[i], prior)
        total, mass = total + sums[i, 0], mass + sums[i, 1]
    variable, cut, right_total, right_mass, right = 0, 0, 0.0, 0.0, 0.0
    if n_new == 2:  # the rule comes from its prior, so its probability cancels
        variable = int(rng.random() * len(bins))
        low, high = bin_range(tree, node, variable)
        cut = low + int(rng.random() * (high - low))
        right_total, right_mass = sum_right(residual, weight, leaf, old_nodes, bins[variable], cut)
        right = propose_value(right_total, right_mass, prior, rng)
        log_ratio += log_evidence(right_total, right_mass, right, prior)
        total, mass = total - right_total, max(mass - right_mass, 0.0)
    left = propose_value(total, mass, prior, rng)
    if not _accept(log_ratio + log_evidence(total, mass, left, prior), rng):
        return
    if n_new == 2 and smaller_side(n_rows, leaf, old_nodes, bins[variable], cut) < MIN_ROWS:
        return

    _shift_leaves(tree, sums, k + n_old, n_new - n_old)
    _set_leaf(tree, sums, k, node * n_new, left, total, mass)
    if n_old == 2:
        merge_cells(leaf, node)
    if n_new == 2:
        _set_leaf(tree, sums, k + 1, 2 * node + 1, right, right_total, right_mass)
        tree.variable[node], tree.cut[node] = variable, cut
        split_cells(leaf, node, bins[variable], cut)


@kernel
def _log_shape_ratio(tree: Tree, k: int, n_old: int, n_new: int) -> float:
    """Return the log of the prior ratio times the proposal ratio, for a move at leaf `k`."""
    if n_old == n_new:
        return 0.0
    level, n_twins = depth(tree.node[k] // n_old), _count_twins(tree)
    if n_new == 1:
        return -math.log(SPLIT_ODDS[level] * (tree.n_leaves - 1) / n_twins)
    parts_twins = _are_twins(tree, k) or _are_twins(tree, k - 1)
    return math.log(SPLIT_ODDS[level] * tree.n_leaves / (n_twins + 1 - parts_twins))


@kernel
def _are_twins(tree: Tree, k: int) -> bool:
    """Tell whether leaves `k` and `k + 1` share a parent."""
    return 0 <= k < tree.n_leaves - 1 and tree.node[k] // 2 == tree.node[k + 1] // 2


@kernel
def _count_twins(tree: Tree) -> int:
    count = 0
    for k in range(tree.n_leaves):
        count += _are_twins(tree, k)
    return count


@kernel
def _pick_twins(tree: Tree, uniform: float) -> int:
    k, to_pass = -1, int(uniform * _count_twins(tree))
    while to_pass >= 0:
        k += 1
        to_pass -= _are_twins(tree, k)
    return k


@kernel
def _shift_leaves(tree: Tree, sums: np.ndarray, first: int, by: int) -> None:
    for step in range(tree.n_leaves - first):
        k = tree.n_leaves - 1 - step if by > 0 else first + step
        _set_leaf(
            tree, sums, k + by, tree.node[k] + 0, float(tree.value[k]), sums[k, 0], sums[k, 1]
        )
    tree.n_leaves += by


@kernel
def _set_leaf(
    tree: Tree, sums: np.ndarray, k: int, node: int, value: float, total: float, mass: float
) -> None:
    tree.node[k], tree.value[k], sums[k, 0], sums[k, 1] = node, value, total, mass


@kernel
def _subtract_from(mean: np.ndarray, values: np.ndarray) -> None:
    for c in range(len(mean)):
        values[c] = mean[c] - values[c]
