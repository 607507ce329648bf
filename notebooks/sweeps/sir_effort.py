# %% [markdown]
# # SIR against T and K
#
# Section 2.3 says that more latent draws T raise SIR's effective sample size but leave the
# posterior's shape much as it was. This measures both on real pollen, from the holdout rows.

# %% tags=["parameters"]
seed = 1
iterations = 10_000
n_samples = 200  # the first of the authors' holdout rows, which are in random order
draws = 250  # R
proposals = [250, 1000, 4000, 16_000]  # K
latent_draws = [1, 10, 100]  # T
most_effort = 400_000  # pairs with a larger K × T are left out

# %%
from itertools import product

import numpy as np
import polars as pl

import zanicc_lite as zl
from zanicc_lite import studies
from zanicc_lite.data.published import holdout_rows

modern = zl.load_modern()
training = modern.take(~np.isin(np.arange(len(modern)), holdout_rows()))
held = modern.take(holdout_rows()[:n_samples])
core = zl.Core(held.counts, held.taxa)
scale = modern.climate.std(axis=0, ddof=1)
calibration = zl.fit(training, iterations=iterations, keep=draws, chains=1, seed=seed)

# %% [markdown]
# Every setting is scored on the same samples, so its change from the first has a small error.

# %%
rows, scores = [], []
for t, k in product(latent_draws, proposals):
    if k * t > most_effort:
        continue
    options = {"proposals": k, "latent_draws": t, "draws": draws, "seed": seed}
    found = zl.reconstruct(core, calibration, method="sir", **options)
    scores.append(studies.energy_score(found.draws, held.climate, scale))
    row = {"T": t, "K": k, "effective_size": found.diagnostics["effective_size"].median()}
    row["energy_score_se"] = np.std(scores[-1], ddof=1) / np.sqrt(n_samples)
    row["change_se"] = np.std(scores[-1] - scores[0], ddof=1) / np.sqrt(n_samples)
    rows.append(row | studies.score(found.draws, held.climate, scale, variables=held.variables))

# %%
result = pl.DataFrame(rows).with_columns(pl.selectors.float().round(4))
result
