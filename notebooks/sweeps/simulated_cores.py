# %% [markdown]
# # Histories on simulated cores
#
# The climate drifts and jumps, and the bundled calibration makes the pollen. The model is
# therefore right, and needs no tempering; the default tempering is tried too. The jump is sought
# from 2,000 to 18,000 BP, in the variable that jumped furthest. It goes from one modern climate
# to another in any direction, so the prior is the modern one.

# %% tags=["parameters"]
seed = 1
autocorrelation = 0.0
tempered = True
n_cores = 30
n_samples = 100
draws = 250

# %%
import numpy as np
import polars as pl

import zanicc_lite as zl
from zanicc_lite.reconstruction.histories import draw_histories
from zanicc_lite.studies.simulate_core import JUMP_AGE, simulate_core
from zanicc_lite.teaching.transects import score_histories

calibration = zl.Calibration.bundled("paper")
options = {"calibration": calibration, "n_samples": n_samples, "autocorrelation": autocorrelation}
cores, truths = zip(*(simulate_core(seed=seed + k, **options) for k in range(n_cores)), strict=True)
tempering = None if tempered else 1
effort = {"draws": draws, "seed": seed}
reconstructions = zl.reconstruct(cores, calibration, prior="modern", tempering=tempering, **effort)

# %%
scores, jumps = [], []
for number, (alone, truth) in enumerate(zip(reconstructions, truths, strict=True), 1):
    histories = draw_histories(alone, seed=number, progress=False)
    label = pl.lit(number).alias("core")
    for name, each in {"alone": alone, "default": histories}.items():
        table = score_histories(each.draws, truth, calibration.scale)
        scores.append(table.select(label, pl.lit(name).alias("method"), pl.all()))

    before = np.searchsorted(alone.core.age, JUMP_AGE)
    jump = truth[before - 1] - truth[before]
    k = int(np.abs(jump / calibration.scale).argmax())
    found = histories.largest_change((2000, 18_000))[k]
    jumps.append(found.select(label, pl.all(), true_age=JUMP_AGE, true_change=jump[k]))

# %%
tables = {"scores": scores, "jumps": jumps}
result = {
    name: pl.concat(t).with_columns(pl.selectors.float().round(4)) for name, t in tables.items()
}
result["jumps"]
