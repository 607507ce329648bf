# %% [markdown]
# # Monticchio, with and without the lake's own modern samples

# %% tags=["parameters"]
km = 0  # leave out the modern samples nearer to the lake than this
iterations = 2000  # of one chain
seed = 0

# %%
import numpy as np
import polars as pl

import zanicc_lite as zl

modern, core = zl.load_modern(), zl.load_monticchio()
east, north = (modern.lon_lat - [15.605, 40.931]).T
distance = 111 * np.hypot(east * np.cos(np.radians(40.931)), north)
model = zl.fit(modern.take(distance >= km), iterations=iterations, chains=1, keep=24, seed=seed)
tempering = float(zl.Calibration.bundled("paper").tuning["tempering"])
holocene = core.take(core.age < 12_000)
found = zl.reconstruct(holocene, model, prior="modern", tempering=tempering, seed=seed)
own = modern.climate[distance < 5, 2]
result = (
    found.summary()
    .select("age", "^aet_pet_(median|q025|q975)$")
    .with_columns(
        left_out=int(np.sum(distance < km)), n_own=len(own), own_low=own.min(), own_high=own.max()
    )
    .with_columns(pl.selectors.float().round(3))
)
