# %% [markdown]
# # How far does the answer depend on the fit?
#
# Two independent fits reconstruct the cores of the tests on the past, and we record their means of
# each period that a test compares. They use one seed, as a user would who had only changed the fit.
# The two fits are the halves of a calibration's chains, so whole ones would agree somewhat better.

# %% tags=["parameters"]
calibration = "world"
draws = 1000
seed = 0

# %%
from dataclasses import replace

import numpy as np
import polars as pl

import zanicc_lite as zl
from zanicc_lite.studies.past_sites import Lists, load_cores, shared_lists
from zanicc_lite.trees.boxes import Boxes

MOST_SAMPLES = 8  # of a period, to save time; more would agree better
model = zl.Calibration.bundled(calibration)


def half(which):
    """Keep the first half of the chains, or the second."""
    n = model.n_draws // 2
    kept = slice(which * n, (which + 1) * n)
    forests = 2 * len(model.taxa)
    start = model.boxes.start[kept.start * forests : kept.stop * forests + 1]
    boxes = slice(start[0], start[-1])
    return replace(
        model,
        boxes=Boxes(
            start - start[0], model.boxes.bounds[..., boxes].copy(), model.boxes.step[boxes]
        ),
        covariance=model.covariance[kept],
        sigma=None,
        fit=model.fit.replace(chains=model.n_chains // 2),
    )


def rows_of(core, period):
    rows = np.flatnonzero((period[0] <= core.age) & (core.age <= period[1]))
    return rows[:: max(1, -(-len(rows) // MOST_SAMPLES))]


changes = [change for change in shared_lists().changes if change.test != "glacial summer"]
if calibration != "world":
    changes = [change for change in changes if change.test != "glacial tropics"]
whole = load_cores(Lists(changes).cores(), model.taxa)
cores = {}
for change in changes:
    for name in sorted(whole.keys() & set(change.cores)):
        then, now = (rows_of(whole[name], period) for period in (change.then, change.now))
        if len(then) and len(now):
            cores[change.test, name, len(then)] = whole[name].take(np.concatenate([then, now]))


# %%
def period_means(fit):
    found = zl.reconstruct(list(cores.values()), fit, draws=draws, seed=seed, progress=False)
    rows = []
    for (test, name, n_then), each in zip(cores, found, strict=True):
        periods = np.split(each.draws.mean(axis=1, dtype=float), [n_then])
        for period, samples in zip(("then", "now"), periods, strict=True):
            means = zip(each.variables, samples.mean(axis=0).round(3), strict=True)
            rows += [(test, name, period, variable, mean) for variable, mean in means]
    return pl.DataFrame(rows, ["test", "core", "period", "variable", "one"], orient="row")


result = period_means(half(0)).with_columns(other=period_means(half(1))["one"])
