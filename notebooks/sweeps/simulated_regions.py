# %% [markdown]
# # Composites of simulated regions
#
# Eight lakes in a square of about 300 km live through one known history. Their pollen is drawn
# from the default calibration, and then reconstructed and combined as a user's would be. They are
# also cut so that one core alone links the young ones to the old.

# %% tags=["parameters"]
first_seed = 0
n_regions = 10
draws = 200

# %%
import numpy as np
import polars as pl

import zanicc_lite as zl
from zanicc_lite.regions.region import timeline_of
from zanicc_lite.studies.simulate_core import simulate_region

model = zl.Calibration.bundled()
YOUNG, OLD = 8000, 13_000  # years BP
STARTS = np.arange(2000.0, 20_000, 1000)[:, None]


def by_millennium(result):
    """Give the draws of each millennium's anomaly on the model's scale, or NaN past an end."""
    return model.to_model(timeline_of(result).means(STARTS, STARTS + 1000)[0])


def with_one_link(lakes):
    """Keep the first core whole, the old part of the longest others, and the tops of the rest."""
    link, *others = lakes
    return [link] + [
        lake.take(lake.core.age > OLD if lake.core.age[-1] > 16_000 else lake.core.age < YOUNG)
        for lake in others
    ]


rows = []
for seed in range(first_seed, first_seed + n_regions):
    places = np.random.default_rng(seed).uniform([50, 0], [52.7, 4.3], (8, 2))
    cores, age, climate = simulate_region(model, places, n_samples=25, seed=seed)
    truth = model.to_model(climate).reshape(20, 10, -1).mean(axis=1)
    truth = truth[2:] - truth[:2].mean(axis=0)
    # The lakes' places are made up, so they must not inform the prior.
    lakes = zl.reconstruct(cores, model, time=True, prior="modern", draws=draws, seed=seed)
    lakes = [lake.fitted() for lake in lakes]
    ours = by_millennium(zl.combine(lakes, (0, 2000), seed=seed))
    each = np.array([by_millennium(lake.relative_to((0, 2000)).anomalies()) for lake in lakes])
    means = each.mean(axis=2)
    n_cores = np.isfinite(means).sum(axis=0)
    error = np.nanstd(means, axis=0, ddof=1) / np.sqrt(n_cores)
    naive = np.nanmean(means, axis=0) + error * np.array([-1.96, 0, 1.96])[:, None, None]
    linked = by_millennium(zl.combine(with_one_link(lakes), (0, 2000), seed=seed))
    linked[STARTS[:, 0] < OLD] = np.nan
    found = {
        "One lake": np.quantile(each[0], [0.025, 0.5, 0.975], axis=1),
        "Naive average": naive,
        "Composite": np.quantile(ours, [0.025, 0.5, 0.975], axis=1),
        "Beyond one link": np.quantile(linked, [0.025, 0.5, 0.975], axis=1),
    }
    for method, (low, middle, high) in found.items():
        known = np.isfinite(middle[:, 0])
        for k, variable in enumerate(model.variables):
            measures = {
                "coverage": np.mean(((low <= truth) & (truth <= high))[known, k]),
                "width": np.mean((high - low)[known, k]),
                "squared_error": np.mean((middle - truth)[known, k] ** 2),
            }
            rows.append({"region": seed, "method": method, "variable": variable} | measures)
result = pl.DataFrame(rows).with_columns(pl.selectors.float().round(4))
