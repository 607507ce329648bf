# %% [markdown]
# # The calibration for the world on held-out blocks
#
# One fold of 5° blocks, scored by continent. `world` and `northern` are refitted without the fold,
# and keep their bundled tempering, which was chosen on all the folds. The other methods choose
# their one setting within the other four.

# %% tags=["parameters"]
fold = 0
iterations = 800  # of one chain
draws = 240
seed = 0

# %%
import numpy as np
import polars as pl

import zanicc_lite as zl
from zanicc_lite import studies
from zanicc_lite.calibration.folds import block_folds
from zanicc_lite.data.continents import CONTINENTS, TROPIC, continent_of
from zanicc_lite.data.variables import ANNUAL_ERROR, annual_temperature
from zanicc_lite.forward.fitting import Settings, sample_posterior
from zanicc_lite.forward.inputs import Roles
from zanicc_lite.studies import validation

DEGREES = 5
with_tann = zl.load_smpds("world", ["mtwa", "mtco", "precip", "tann"])
world = with_tann.select(with_tann.variables[:3])
held = block_folds(world, degrees=DEGREES) == fold
known, test = world.take(~held), world.take(held)


def ours(name, known, counts):
    bundled = zl.Calibration.bundled(name)
    roles = Roles(bundled.nuisance, bundled.logged, bundled.patchy)
    size = Settings(iterations, keep=24, chains=1, n_trees=bundled.settings["n_trees"], seed=seed)
    training = validation.Training(known, None, sample_posterior(known, size, roles=roles))
    tempering = float(bundled.tuning["tempering"])
    return validation.predict("marginal", training, counts, draws, seed, tempering=tempering)


training = validation.Training(
    known, block_folds(known, folds=3, degrees=DEGREES), None, Roles(logged=("precip",))
)
found = {"world": ours("world", known, test.counts)}
for method in "forest", "mat":
    found[method] = validation.predict(method, training, test.counts, draws, seed)

# %% [markdown]
# `northern` has its own counts of the same samples, which we find by their place and climate. A
# few are in only one of the sets, and are not scored.


# %%
def keys(modern):
    return list(map(tuple, np.hstack([modern.lon_lat, modern.climate])))


def blocks(modern):
    return np.floor(modern.lon_lat / DEGREES) @ [1, 1j]


northern = zl.load_smpds()
row_of = {key: row for row, key in enumerate(keys(northern))}
rows = np.array([row_of.get(key, -1) for key in keys(test)])
elsewhere = northern.take(~np.isin(blocks(northern), blocks(test)))
found["northern"] = ours("northern", elsewhere, northern.counts[rows])

# %% [markdown]
# Every region is scored on one scale: the standard deviations in Eurasia. Each method's annual
# temperature is derived as ours is, and is scored against that of SMPDS.


# %%
def annual_scores(x, truth):
    errors = np.random.default_rng(seed).normal(0, ANNUAL_ERROR, x.shape[:2])
    tann = annual_temperature(x[..., 0], x[..., 1]) + errors
    scores = studies.score(tann[..., None], truth, np.ones(1), variables=["tann"])
    return {name: value for name, value in scores.items() if name.startswith("tann")}


eurasia = world.climate[continent_of(world.lon_lat) == "eurasia"]
scale = zl.Calibration.bundled("world").to_model(eurasia).std(axis=0, ddof=1)
scored = (rows >= 0) | (test.lon_lat[:, 1] <= TROPIC)
results = []
for region, box in CONTINENTS.items():
    inside = scored & (continent_of(test.lon_lat) == region)
    for method, (x, chosen) in found.items():
        if inside.any() and (method != "northern" or box.south == TROPIC):
            truth = test.climate[inside]
            scores = studies.score(
                x[inside], truth, scale, variables=test.variables, log=["precip"]
            )
            scores |= annual_scores(x[inside], with_tann.climate[held][inside, 3:])
            label = {"region": region, "method": method, "chosen": chosen, "n_samples": len(truth)}
            results.append(label | {name: np.round(value, 4) for name, value in scores.items()})
result = pl.DataFrame(results).select(
    *label, "energy_score", "^(mt|precip|tann).*_(rmse|bias|coverage)$"
)
