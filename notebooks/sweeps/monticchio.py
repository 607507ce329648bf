# %% [markdown]
# # Monticchio at the paper's settings
#
# SIR on all 924 samples, from the bundled calibration. The result has a row per sample, with the
# median and 95% interval of each variable.

# %% tags=["parameters"]
draws = 5000
proposals = 4000
unbiased = True
seed = 1

# %%
import polars as pl

import zanicc_lite as zl

options = {"draws": draws, "proposals": proposals, "unbiased": unbiased, "seed": seed}
reconstruction = zl.reconstruct(
    zl.load_monticchio(), "paper", method="sir", progress=False, **options
)
quantiles = pl.col("^.*_(q025|median|q975)$").cast(pl.Float32)
result = reconstruction.summary().select("sample", "age", quantiles)
