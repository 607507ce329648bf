# %% [markdown]
# # How often the significance test rejects
#
# Two kinds of simulated core have no change of climate, and in a third one variable changes a lot.
# The test itself is then run on Monticchio.

# %% tags=["parameters"]
n_cores = 1000
n_samples = 100
seed = 7

# %%
import numpy as np
import polars as pl
from scipy.signal import lfilter
from scipy.special import ndtr, softmax

import zanicc_lite as zl
from zanicc_lite.downcore.abundance import hellinger
from zanicc_lite.forward.distribution import covariance_root
from zanicc_lite.reconstruction import significance as test

model = zl.Calibration.bundled("northern")
modern = zl.load_smpds()
optima = test.trained(modern, model.taxa, model.variables, model.logged, test.N_RANDOM, seed)
rng = np.random.default_rng(seed)
sites = model.spread_climates(2000)


def wandering(memory=0.9):
    """Draw a series of unit variance for each taxon."""
    shocks = rng.standard_normal((n_samples, len(model.taxa)))
    shocks[1:] *= np.sqrt(1 - memory**2)
    return lfilter([1], [1, -memory], shocks, axis=0)


def from_the_model(variable=None, noise=1.0):
    """Draw a core at one modern site, where a variable may rise by two standard deviations."""
    inputs = model.to_model(np.tile(rng.choice(sites), (n_samples, 1)))
    if variable is not None:
        inputs[:, variable] += model.scale[variable] * np.linspace(-1, 1, n_samples)
    draw = int(rng.integers(model.n_draws))
    log_f, probit = model.surfaces(model.to_natural(inputs), draw)
    effects = noise * wandering() @ covariance_root(model.covariance[draw].astype(float))
    absent = rng.random(probit.shape) < ndtr(probit)
    return rng.multinomial(400, softmax(np.where(absent, -50, log_f + effects), axis=1))


def drifting():
    """Let each taxon of a modern sample wander by itself."""
    start = np.log(rng.choice(modern.counts) + 0.3)
    return rng.multinomial(400, softmax(start + wandering(0.95), axis=1))


def p_values(counts, k):
    """Test a variable against the random ones, and against shuffles of its optima."""
    roots = hellinger(counts)
    return [
        test.p_value(test.explained(roots, test.weighted_averages(roots, rivals)))
        for rivals in (optima[k], test.shuffled(optima[k], rng))
    ]


# %%
rates = []
for k, variable in enumerate(model.variables):
    kinds = {
        "The climate stays the same": from_the_model,
        "Each taxon drifts by itself": drifting,
        "This variable changes": lambda k=k: from_the_model(k, noise=0.3),
    }
    for kind, simulate in kinds.items():
        passed = np.array([p_values(simulate(), k) for _ in range(n_cores)]) <= test.LEVEL
        shares = {"rejected": passed.all(axis=1).mean(), "by_random_alone": passed[:, 0].mean()}
        rates.append({"cores": kind, "variable": variable} | shares)

# %%
monticchio = zl.reconstruct(zl.load_monticchio(), "paper", draws=100, seed=seed)
result = {
    "rates": pl.DataFrame(rates),
    "monticchio": zl.significance(monticchio, seed=seed).with_columns(
        pl.selectors.float().round(4)
    ),
}
