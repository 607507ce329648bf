# %% [markdown]
# # Britain, and the north and south of Europe
#
# Each region's cores of the European Pollen Database go through `combine`. To test the intervals,
# the cores are then split at random into halves, whose composites should agree.

# %% tags=["parameters"]
region = "Britain"
most_cores = 24
n_splits = 10
draws = 200
seed = 0

# %%
from dataclasses import replace

import numpy as np
import polars as pl

import zanicc_lite as zl
from zanicc_lite.data.epd import epd_cores, epd_sites
from zanicc_lite.downcore.dating import check_ages

BOXES = {  # west, east, south and north
    "Britain": (-8, 2, 50, 59),
    "North": (4, 32, 58, 71),
    "South": (-10, 28, 36, 44),
}
REFERENCE = (0, 2000)
OLDEST = 12_000
MOST_SAMPLES = 50  # a core with more is thinned evenly, to save time

model = zl.Calibration.bundled()
rng = np.random.default_rng(seed)
west, east, south, north = BOXES[region]
sites = epd_sites().filter(
    pl.col("longitude").is_between(west, east),
    pl.col("latitude").is_between(south, north),
    pl.col("site_type") != "marine",
    pl.col("samples") >= 25,
    pl.min_horizontal("oldest", OLDEST) - pl.col("youngest") > 4000,
)
sites = sites.unique("site", keep="first", maintain_order=True)
sites = sites[rng.permutation(len(sites))[: 2 * most_cores]]  # some will prove unusable
places = {name: (lat, lon) for name, lat, lon in sites["core", "latitude", "longitude"].rows()}

cores = []
for name, core in epd_cores(places, model.taxa, least_grains=150):
    if isinstance(core, zl.Core) and len(rows := np.flatnonzero(core.age <= OLDEST)) >= 15:
        core = core.take(rows[:: -(-len(rows) // MOST_SAMPLES)])
        check_ages(core)
        cores.append(replace(core, place=places[name]))
lakes = zl.reconstruct(cores[:most_cores], model, time=True, draws=draws, seed=seed)
lakes = [lake.fitted() for lake in lakes]
composite = zl.combine(lakes, REFERENCE, step=200, seed=seed)

# %% [markdown]
# The naive average takes each core's mean in a bin, and pretends that the cores are independent.
# Its anomalies need cores that have the reference period.


# %%
def binned(lake, years):
    """Give a core's posterior means in bins, and their anomalies if it has the reference period."""
    x = pl.col(model.variables)
    means = pl.DataFrame(model.to_model(lake.draws).mean(axis=1), model.variables, orient="row")
    means = means.with_columns(age=lake.core.age, core=pl.lit(lake.core.name))
    anomaly = x - x.filter(pl.col("age") < REFERENCE[1]).mean()
    means = means.with_columns(
        anomaly.name.suffix("_anomaly"), age=(pl.col("age") // years + 0.5) * years
    )
    return means.group_by("core", "age").mean().filter(pl.col("age") > 0).sort("core", "age")


def naive(some, variable):
    """Give each millennium's mean anomaly and its standard error."""
    x = pl.col(f"{variable}_anomaly")
    bins = pl.concat(binned(lake, 1000) for lake in some).drop_nulls()
    found = bins.group_by("age").agg(mean=x.mean(), se=x.std() / pl.len().sqrt()).drop_nulls()
    return {age: (mean, se) for age, mean, se in found.rows()}


# %% [markdown]
# The halves have the same climate, so their difference should be 0. Its interval allows for the
# error that they share, which cancels, so this tests the rest of the error and nothing more.


# %%
def standard_score(row):
    """Say how many standard deviations a difference is from 0, or a ratio from 1."""
    if row["unit"] != "ratio":
        return row["mean"] / row["sd"]
    log_sd = np.sqrt(np.log1p((row["sd"] / row["mean"]) ** 2))
    return np.log(row["median"]) / log_sd


halves = []
for split in range(0 if region == "North" else n_splits):
    order = rng.permutation(len(lakes))
    parts = [[lakes[k] for k in order[side::2]] for side in (0, 1)]
    one, other = (zl.combine(part, REFERENCE, step=200, seed=seed + split) for part in parts)
    averages = {v: [naive(part, v) for part in parts] for v in model.variables}
    for young in range(2000, 11_000, 1000):
        answer = one.site_difference(other, (young, young + 1000))
        for variable, row in zip(model.variables, answer.to_dicts(), strict=True):
            about = {"split": split, "age": young + 500, "variable": variable}
            halves.append(about | {"method": "Composite", "z": standard_score(row)})
            if all(young + 500 in half for half in averages[variable]):
                (a, a_error), (b, b_error) = (half[young + 500] for half in averages[variable])
                z = (a - b) / np.hypot(a_error, b_error)
                halves.append(about | {"method": "Naive average", "z": z})

# %%
summers = composite.draws[..., model.variables.index("mtwa")]
in_middle = np.abs(composite.age - 6000) <= 1000
result = {
    "curves": composite.summary()
    .drop("^precip.*$")
    .filter(pl.col("n_cores") >= composite.min_cores),
    "cores": composite.cores().drop("name"),
    "lakes": pl.concat(binned(lake, 500) for lake in lakes).select("core", "age", "^mt.*$"),
    "middle": pl.DataFrame({"mtwa_anomaly": summers[in_middle].mean(axis=0)}),
}
if halves:
    result["halves"] = pl.DataFrame(halves)
result = {name: table.with_columns(pl.selectors.float().round(3)) for name, table in result.items()}
