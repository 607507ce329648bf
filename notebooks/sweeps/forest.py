# %% [markdown]
# # The forest on the paper's data
#
# The test sets and the inner folds are those of `methods.py`.

# %% tags=["parameters"]
test = "holdout"  # or "block 1" to "block 5"
draws = 400
seed = 0

# %%
import numpy as np
import polars as pl

import zanicc_lite as zl
from zanicc_lite.calibration.folds import block_folds
from zanicc_lite.data.published import holdout_rows
from zanicc_lite.studies import validation

modern = zl.load_modern()
if test == "holdout":
    held, split = np.isin(np.arange(len(modern)), holdout_rows()), "random"
else:
    held, split = block_folds(modern) == int(test.split()[1]) - 1, "blocks"
inner = {"split": split, "folds": 4, "block_degrees": 10.0, "seed": seed}
training = validation.train(modern.take(~held), ["forest"], inner, iterations=1)
found = validation.predict("forest", training, modern.counts[held], draws, seed)
result = pl.DataFrame([validation.score_row("forest", [found], modern.climate[held], modern)])
result = result.drop("coverage")  # the book compares methods by the coverage of each variable
