# %% [markdown]
# # Table 2: one replicate
#
# Simulate section 3's world, fit it once, and score the three samplers on that fit. Two more
# rows set the scale: the prior alone, and the random effects integrated out under SIR's prior.

# %% tags=["parameters"]
n_variables = 2
recipe = "printed"  # or "scripted", as the authors' scripts have it
seed = 1
iterations = 10_000
draws = 1000  # R
proposals = 2000  # K
latent_draws = 100  # T, for ESS and cESS
unbiased = False  # Algorithm 1 as printed, which made the published table

# %%
import numpy as np
import polars as pl

import zanicc_lite as zl
from zanicc_lite import studies

constants = {"printed": {}, "scripted": {"kernel_power": 2, "n_modern": 900}}[recipe]
world = studies.simulate_surfaces(n_variables, seed=seed, **constants)
calibration = zl.fit(world.modern, iterations=iterations, keep=draws, chains=1, seed=seed)

# %%
methods = {
    "sir": {"proposals": proposals, "unbiased": unbiased},
    "ess": {"latent_draws": latent_draws, "unbiased": unbiased},
    "cess": {"latent_draws": latent_draws, "unbiased": unbiased},
    "marginal": {"prior": "uniform", "tempering": 1.0},
}
climates = {
    name: zl.reconstruct(world.core, calibration, method=name, draws=draws, seed=seed, **o).draws
    for name, o in methods.items()
}
climates["prior"] = np.random.default_rng(seed).choice(world.modern.climate, (100, draws))

# %%
result = pl.DataFrame(
    {"method": name} | studies.score(climate, world.truth) for name, climate in climates.items()
)
result
