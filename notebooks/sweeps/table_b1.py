# %% [markdown]
# # Table B.1: one replicate
#
# Simulate Appendix B's world, and score the three samplers and the two rivals in °C. Two more
# rows set the scale: the prior alone, and an oracle that knows the true model.

# %% tags=["parameters"]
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
from zanicc_lite.teaching.rivals import fit_rival, oracle
from zanicc_lite.teaching.simulate import simulate_gradient

constants = {"printed": {}, "scripted": {"concentration": 99, "n_modern": 900}}[recipe]
world = simulate_gradient(seed=seed, **constants)
calibration = zl.fit(world.modern, iterations=iterations, keep=draws, chains=1, seed=seed)

# %%
methods = {
    "sir": {"proposals": proposals, "unbiased": unbiased},
    "ess": {"latent_draws": latent_draws, "unbiased": unbiased},
    "cess": {"latent_draws": latent_draws, "unbiased": unbiased},
}
climates = {
    name: zl.reconstruct(world.core, calibration, method=name, draws=draws, seed=seed, **o).draws
    for name, o in methods.items()
}
for name in ["gp", "bummer"]:
    rival = fit_rival(world.modern, name, keep=draws, seed=seed)
    climates[name] = rival.reconstruct(world.core, draws=draws, seed=seed)
climates["oracle"] = oracle(world, draws=draws, seed=seed)
climates["prior"] = np.random.default_rng(seed).choice(world.modern.climate, (100, draws))

# %%
result = pl.DataFrame(
    {"method": name} | studies.score(climate, world.truth) for name, climate in climates.items()
)
result
