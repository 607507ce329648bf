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

# %%
from dataclasses import replace

import numpy as np
import polars as pl

import zanicc_lite as zl
from zanicc_lite.inverse.histories import draw_histories
from zanicc_lite.inverse.marginal import choose_tempering
from zanicc_lite.studies.splits import block_folds
from zanicc_lite.studies.transects import score_histories, walk

modern = zl.load_modern()
scale = modern.climate.std(axis=0, ddof=1)
is_held = block_folds(modern) == fold
held = modern.take(is_held)
calibration = zl.fit(modern.take(~is_held), iterations=iterations, keep=50, chains=1, seed=seed)

starts = np.random.default_rng([seed, fold]).choice(len(held), n_transects, replace=False)
walks = [walk(held, start) for start in starts]
tempering, _ = choose_tempering(zl.Calibration.bundled(), None)
sites = zl.reconstruct(
    zl.Core(held.counts, held.taxa), calibration, draws=draws, tempering=tempering, seed=seed
)

# %% [markdown]
# Each site is reconstructed once. `draw_histories` is the step that `time=True` adds.

# %%
variants = {
    "no persistence": {"error_share": 0},
    "short time scale": {"error_years": 1000},
    "default": {},
    "long time scale": {"error_years": 100_000},
}
scores = []
for number, rows in enumerate(walks, 1):
    alone = sites.take(rows)
    alone = replace(alone, core=replace(alone.core, age=100.0 * np.arange(len(rows))))
    found = {"alone": alone} | {
        name: draw_histories(alone, seed=number, progress=False, **options)
        for name, options in variants.items()
    }
    for name, each in found.items():
        table = score_histories(each.draws, held.climate[rows], scale)
        scores.append(
            table.select(pl.lit(number).alias("transect"), pl.lit(name).alias("method"), pl.all())
        )

result = pl.concat(scores).with_columns(pl.selectors.float().round(4), tempering=tempering)
result.group_by("method", "question", maintain_order=True).mean()
