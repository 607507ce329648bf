# %% [markdown]
# # The northern calibration on held-out blocks
#
# One fold of 5° blocks of SMPDS. Every setting is chosen within the other four folds.

# %% tags=["parameters"]
fold = 0
iterations = 1200  # of one chain
draws = 240
seed = 0

# %%
from dataclasses import replace

import numpy as np
import polars as pl

import zanicc_lite as zl
from zanicc_lite import studies
from zanicc_lite.calibration.folds import block_folds
from zanicc_lite.data.taxa import MINOR_HERBS
from zanicc_lite.forward.inputs import Roles
from zanicc_lite.studies import validation

modern = zl.load_smpds()
held, eurasia = block_folds(modern, degrees=5) == fold, modern.lon_lat[:, 0] > -30
known, counts = modern.take(~held), modern.counts[held]
inner = {"split": "blocks", "folds": 3, "block_degrees": 5.0, "seed": seed}
effort = {"iterations": iterations, "n_trees": 50}
roles = Roles(("longitude", "latitude"), ("precip",), MINOR_HERBS)
training = validation.train(known, ["marginal"], inner, **effort, roles=roles)

# %% [markdown]
# Two variants each leave out one idea, and keep the tempering that was chosen above.

# %%
methods = ("marginal", "forest", "mat", "wapls")
found = {method: validation.predict(method, training, counts, draws, seed) for method in methods}
tempering = float(training.calibration.tuning["tempering"])
variants = {
    "marginal, all taxa alike": training._replace(
        calibration=replace(training.calibration, patchy=())
    ),
    "marginal, climate alone": validation.train(
        known, ["marginal"], inner, tempering, **effort, roles=roles._replace(nuisance=())
    ),
}
for name, variant in variants.items():
    found[name] = validation.predict("marginal", variant, counts, draws, seed, tempering=tempering)

# %% [markdown]
# Both regions are scored on one scale: the standard deviations in Eurasia.

# %%
scale = training.calibration.to_model(modern.climate[eurasia]).std(axis=0, ddof=1)
rows = []
for region, inside in {"Eurasia": eurasia[held], "North America": ~eurasia[held]}.items():
    truth = modern.climate[held][inside]
    for method, (x, chosen) in found.items():
        scores = studies.score(x[inside], truth, scale, variables=modern.variables, log=["precip"])
        label = {"region": region, "method": method, "chosen": chosen, "n_samples": len(truth)}
        rows.append(label | {name: np.round(value, 4) for name, value in scores.items()})
result = pl.DataFrame(rows).select(*label, "energy_score", "^(mt|precip).*_(rmse|bias|coverage)$")
