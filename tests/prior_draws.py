"""Direct draws from the model's prior, written apart from the sampler in order to test it."""

import numpy as np
from scipy import optimize, special

from zanicc_lite.forward.factors import Factors
from zanicc_lite.trees.tree import TREE


def _grow(node, low, high, bins, rng, rules):
    """Return the leaves under `node`, or None if one of them holds under five rows."""
    depth = node.bit_length() - 1
    if bins.shape[1] < 5:
        return None
    if depth == 7 or rng.random() > 0.95 / (1 + depth) ** 2:
        return [node]
    v = rng.integers(len(bins))
    if low[v] == high[v]:
        return None
    cut = rng.integers(low[v], high[v])
    rules[node] = v, cut
    here, right = np.arange(len(bins)) == v, bins[v] > cut
    one = _grow(2 * node, low, np.where(here, cut, high), bins[:, ~right], rng, rules)
    other = _grow(2 * node + 1, np.where(here, cut + 1, low), high, bins[:, right], rng, rules)
    return one and other and one + other


def draw_trees(shape, bins, draw_values, rng):
    """Draw trees for rows with the given bins, by rejection from the branching process."""
    trees = np.zeros(shape, dtype=TREE)
    for tree in trees.reshape(-1):
        leaves = None
        while not leaves:
            rules = {}
            leaves = _grow(1, np.zeros(len(bins), int), np.full(len(bins), 100), bins, rng, rules)
        tree["n_leaves"] = len(leaves)
        tree["node"][: len(leaves)], tree["value"][: len(leaves)] = leaves, draw_values(len(leaves))
        for node, rule in rules.items():
            tree["variable"][node], tree["cut"][node] = rule
    return trees


def walk(trees, bins):
    """Sum a forest at each column of `bins`, by walking down every tree."""
    total = np.zeros(bins.shape[1])
    for tree in trees:
        n = tree["n_leaves"]
        values = dict(zip(tree["node"][:n].tolist(), tree["value"][:n], strict=True))
        for i, point in enumerate(bins.T):
            node = 1
            while node not in values:
                node = 2 * node + int(point[tree["variable"][node]] > tree["cut"][node])
            total[i] += values[node]
    return total


def draw_shape(n_trees, rng):
    variance = rng.normal() ** 2 / n_trees
    return np.exp(optimize.brentq(lambda c: special.zeta(2, np.exp(c)) - variance, -9, 60))


def draw_log_gamma(shape, n, rng):
    return np.log(rng.gamma(shape, size=n)) - special.digamma(shape)


def draw_factors(m, q, rng):
    shrinkage = rng.gamma([2.1] + [3.1] * (q - 1))
    precision = rng.gamma(1.5, 1 / 1.5, (m, q)) * shrinkage.cumprod()
    return Factors(
        rng.normal(size=(m, q)) / np.sqrt(precision), 1 / rng.gamma(2.5, 1, m), shrinkage
    )


def z_scores(differences):
    """Standardise the mean of independent rows whose expectation should be zero."""
    differences = np.asarray(differences, dtype=float)
    return differences.mean(axis=0) / differences.std(axis=0) * np.sqrt(len(differences))
