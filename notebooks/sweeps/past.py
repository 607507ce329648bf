# %% [markdown]
# # The tests on the past, for one method

# %% tags=["parameters"]
name = "northern, histories"  # a calibration and its method, or one of the other methods
draws = 500
seed = 0

# %%
import polars as pl

from zanicc_lite.studies.past_scores import score_past

calibration, _, method = name.rpartition(", ")
options = {"methods": [method], "draws": draws, "seed": seed}
if method.endswith(" prior"):
    options |= {"methods": ["histories"], "prior": method.removesuffix(" prior")}
found = score_past(calibration or None, **options)
result = {
    key: table.drop("method").with_columns(pl.selectors.float().round(3))
    for key, table in found._asdict().items()
}
