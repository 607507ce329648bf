# %% [markdown]
# # How errors persist, from other twins
#
# These pairs of lakes share no site with the tests on the past, so settings can be chosen on them.
# They are a little further apart than the tests' twins.

# %% tags=["parameters"]
draws = 240
seed = 0

# %%
import numpy as np
import polars as pl

import zanicc_lite as zl
from zanicc_lite.data.bundled import as_calibration
from zanicc_lite.studies.past_sites import Lists, load_cores, other_twins

model = as_calibration(None)
pairs = other_twins()
cores = load_cores(Lists(twins=pairs).cores(), model.taxa)
cores = {name: c.take(c.age < 12_000) for name, c in cores.items() if np.sum(c.age < 12_000) > 10}
found = zl.reconstruct(cores, model, draws=draws, seed=seed)

# %% [markdown]
# The climate cancels in the difference between twins, which leaves their errors. We measure it in
# posterior standard deviations, in bins of 500 years. If each error has variance 1, then a quarter
# of the mean squared change in the difference is the share of an error that has been renewed.


# %%
def by_bin(lake):
    x, bins = model.to_model(lake.fitted().draws), lake.core.age // 500
    means = [x[bins == k].mean(axis=(0, 1)) if k in bins else [np.nan] * 3 for k in range(24)]
    return np.array(means), x.var(axis=1).mean(axis=0)


rows = []
for number, pair in enumerate((pair for pair in pairs if set(pair) <= set(found)), 1):
    (one, v), (other, w) = (by_bin(found[name]) for name in pair)
    difference = (one - other) / np.sqrt((v + w) / 2)
    for lag in range(1, 17):
        change = (difference[lag:] - difference[:-lag]).ravel()
        if len(change := change[np.isfinite(change)]):
            rows.append((number, 500 * lag, len(change), round(np.mean(change**2) / 4, 5)))
result = pl.DataFrame(rows, schema=["pair", "years", "n", "renewed"], orient="row")
