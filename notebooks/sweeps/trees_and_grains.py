# %% [markdown]
# # Scores against the number of trees and the count size
#
# Fit one replicate of section 3's world (two variables, the scripted recipe) with `n_trees` in
# each forest. Then count the same fossil samples to several totals, and reconstruct each core.

# %% tags=["parameters"]
n_trees = 100
seed = 1
iterations = 10_000
draws = 1000  # R
proposals = 2000  # K
grains = [10, 30, 100, 300, 1500]

# %%
from functools import partial

import polars as pl

import zanicc_lite as zl
from zanicc_lite import studies
from zanicc_lite.teaching.simulate import simulate_surfaces

simulate = partial(simulate_surfaces, 2, kernel_power=2, n_modern=900, seed=seed)
world = simulate()
cores = [simulate(totals=(total, total)).core for total in grains]
calibration = zl.fit(
    world.modern, n_trees=n_trees, iterations=iterations, keep=draws, chains=1, seed=seed
)

# %%
methods = {"sir": {"proposals": proposals}, "marginal": {"prior": "uniform", "tempering": 1.0}}
rows = []
for method, options in methods.items():
    found = zl.reconstruct(cores, calibration, method=method, draws=draws, seed=seed, **options)
    for total, each in zip(grains, found, strict=True):
        row = {"method": method, "total": total} | studies.score(each.draws, world.truth)
        if method == "sir":
            row["effective_size"] = each.diagnostics["effective_size"].median()
        rows.append(row)

# %%
result = pl.DataFrame(rows)
result
