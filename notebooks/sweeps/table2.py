# %% [markdown]
# # Table 2: one replicate
#
# Simulate section 3's world, fit it once, and score the three samplers on that fit. Two more
# rows set the scale: the prior alone, and the random effects integrated out under SIR's prior.
# The scripted worlds also get the imitations that `14_reproducing.py` explains.

# %% tags=["parameters"]
n_variables = 2
recipe = "printed"  # or "scripted", as the authors' scripts have it
seed = 1
iterations = 10_000
draws = 1000  # R
proposals = 2000  # K
latent_draws = 100  # T, for ESS and cESS
scripted_latent_draws = None  # T in the scripted worlds, if it is to differ; the scripts have 200
unbiased = False  # Algorithm 1 as printed, which made the published table

# %%
from dataclasses import replace

import numpy as np
import polars as pl
from scipy.linalg import helmert
from scipy.spatial.distance import cdist

import zanicc_lite as zl
from zanicc_lite import studies
from zanicc_lite.calibration.scores import plug_in_bandwidth
from zanicc_lite.teaching.simulate import simulate_surfaces

constants = {"printed": {}, "scripted": {"kernel_power": 2, "n_modern": 900}}[recipe]
world = simulate_surfaces(n_variables, seed=seed, **constants)
calibration = zl.fit(world.modern, iterations=iterations, keep=draws, chains=1, seed=seed)

# %%
slices, wall = {"latent_draws": latent_draws, "unbiased": unbiased}, {}
if recipe == "scripted":
    slices |= {"latent_draws": scripted_latent_draws or latent_draws, "prior_inflation": 1.5}
    wall = {"eta": 500}
methods = {
    "sir": {"proposals": proposals, "unbiased": unbiased},
    "ess": slices,
    "cess": slices | wall,
    "marginal": {"prior": "uniform", "tempering": 1.0},
}
climates = {
    name: zl.reconstruct(world.core, calibration, method=name, draws=draws, seed=seed, **o).draws
    for name, o in methods.items()
}
climates["prior"] = np.random.default_rng(seed).choice(world.modern.climate, (100, draws))

# %%
rows = [{"method": name} | studies.score(x, world.truth) for name, x in climates.items()]
result = {"": pl.DataFrame(rows)}
result[""]


# %%
def covers_with_own_kernels(climate, truth):
    """Find the 95% region from one density estimate, in which each draw counts towards itself."""
    root = np.linalg.cholesky(np.cov(climate.T))
    points = np.linalg.solve(root, np.vstack([climate, truth]).T).T
    squares = cdist(points, points[:-1], "sqeuclidean")
    width = plug_in_bandwidth(squares[:-1], len(truth))
    density = np.exp(-np.minimum(squares / width**2, 160) / 2).sum(axis=1)
    return density[-1] >= np.quantile(density[:-1], 0.05)


if recipe == "scripted":
    basis = helmert(len(calibration.taxa))
    factors = np.linalg.cholesky(basis @ calibration.covariance @ basis.T)
    variances = factors.diagonal(axis1=1, axis2=2)[..., None] ** 2
    diagonal = replace(calibration, covariance=basis.T @ (variances * basis))
    found = zl.reconstruct(
        world.core, diagonal, method="sir", draws=draws, seed=seed, **methods["sir"]
    )
    slips = {("sir", "diagonal factor"): found.draws}
    for name in "ess", "cess":  # written a draw at a time, and read a variable at a time
        standard = (climates[name] - calibration.centre) / calibration.scale
        mixed = standard.reshape(len(standard), n_variables, -1).transpose(0, 2, 1)
        slips[name, "mixed axes"] = calibration.centre + calibration.scale * mixed
    slips |= {(name, "none"): climates[name] for name in ("sir", "ess", "cess")}
    result["imitations"] = pl.DataFrame(
        {"method": name, "slip": slip}
        | studies.score(x, world.truth)
        | {"own_kernel_coverage": np.mean(list(map(covers_with_own_kernels, x, world.truth)))}
        for (name, slip), x in slips.items()
    )
