# %% [markdown]
# # Histories on transects through held-out blocks
#
# Fit four of the five spatial folds. From random sites in the fifth, walk to the nearest unvisited
# site 100 times, and read each walk as a core with a sample every 100 years.

# %% tags=["parameters"]
seed = 1
fold = 0
iterations = 2000
n_transects = 40
draws = 250
tempering = 0.6
error_share = 0.85  # what sites within 25 km have in common

# %%
from dataclasses import replace

import numpy as np
import polars as pl

import zanicc_lite as zl
from zanicc_lite.calibration.folds import block_folds
from zanicc_lite.reconstruction.histories import draw_histories
from zanicc_lite.teaching.transects import score_histories, walk

modern = zl.load_modern()
scale = modern.climate.std(axis=0, ddof=1)
is_held = block_folds(modern) == fold
held = modern.take(is_held)
calibration = zl.fit(modern.take(~is_held), iterations=iterations, keep=50, chains=1, seed=seed)

starts = np.random.default_rng([seed, fold]).choice(len(held), n_transects, replace=False)
walks = [walk(held, start) for start in starts]
sites = zl.reconstruct(
    zl.Core(held.counts, held.taxa), calibration, draws=draws, tempering=tempering, seed=seed
)

# %% [markdown]
# Each site is reconstructed once. `draw_histories` is the step that `time=True` adds. A walk
# is at a new site at every step, so it has no constant error: all that persists must fade.

# %%
FADING = {"error_share": error_share, "site_share": 0}
variants = {
    "short time scale": FADING | {"error_years": 1000},
    "histories": FADING | {"error_years": 9900},  # the length of a walk
    "long time scale": FADING | {"error_years": 100_000},
}
scores, sharing = [], []
for number, rows in enumerate(walks, 1):
    alone, truth = sites.take(rows), held.climate[rows]
    alone = replace(alone, core=replace(alone.core, age=100.0 * np.arange(len(rows))))
    found = {"alone": alone} | {
        name: draw_histories(alone, seed=number, progress=False, **options)
        for name, options in variants.items()
    }
    lon, lat = held.lon_lat[rows].T
    near = 111 * np.hypot(np.diff(lon) * np.cos(np.radians(lat[1:])), np.diff(lat)) < 25  # km
    for name, each in found.items():
        label = pl.DataFrame({"transect": number, "method": name})
        scores.append(label.join(score_histories(each.draws, truth, scale), how="cross"))
        if name == "alone":
            error = (each.draws.mean(axis=1) - truth) / scale
            a, b = error[:-1][near], error[1:][near]
            sharing.append(label.with_columns(shared=np.sum(a * b), total=np.sum(a**2 + b**2) / 2))

# %% [markdown]
# `sharing` has the sums that give the share of error variance common to neighbours within 25 km.

# %%
result = {
    name: pl.concat(parts).with_columns(pl.selectors.float().round(4))
    for name, parts in {"scores": scores, "sharing": sharing}.items()
}
result["scores"].group_by("method", "question", maintain_order=True).mean()
