# %% [markdown]
# # The age model on real cores
#
# The model's constants were chosen on cores whose names begin with A, B or C, so those are left
# out here. We draw at random from the others that have 5 to 30 dates, at four depths or more.

# %% tags=["parameters"]
n_cores = 150
draws = 400  # chronologies for each date that is left out
seed = 0

# %%
import numpy as np
import polars as pl

from zanicc_lite import InputError
from zanicc_lite.ages.model import check_units, fit_ages
from zanicc_lite.data.radiocarbon import epd_dates, load_curves
from zanicc_lite.dates import CURVES
from zanicc_lite.studies.age_models import against_bacon, leave_one_out

curves = load_curves(CURVES)
candidates = [
    (dates, bacon)
    for dates, bacon in epd_dates()
    if dates.name[0].upper() not in "ABC" and 5 <= len(dates) <= 30 and len(set(dates.depth)) >= 4
]

# %% [markdown]
# A core is refused if it has a date beyond the curve, a hiatus without dates on both sides, or
# depths in two units. The table keeps the count of those.

# %%
cores, left_out, n_refused = [], [], 0
for i in np.random.default_rng(seed).permutation(len(candidates)):
    dates, bacon = candidates[i]
    try:
        check_units(dates, bacon["depth"].to_numpy())
        model = fit_ages(dates, curves, bacon["depth"].to_numpy(), seed=seed)
        predictions = leave_one_out(dates, curves, draws, seed)
    except InputError:
        n_refused += 1
        continue
    facts = {"core": dates.name, "dates": len(dates), "outliers": int(model.outliers.sum())}
    facts |= {"scatter": np.median(model.scatter), "rhat": model.rhat, "ess": model.ess}
    cores.append(facts | against_bacon(model, bacon))
    left_out.append(predictions.with_columns(core=pl.lit(dates.name)))
    if len(cores) == n_cores:
        break
result = {
    "cores": pl.DataFrame(cores).with_columns(refused=n_refused),
    "left_out": pl.concat(left_out),
}
