# %% [markdown]
# # All methods on one test set
#
# One round of `validate`, with a few variants of the marginal method and a trial of the
# `poor_fit` flag. Every setting is chosen within the training samples.

# %% tags=["parameters"]
test = "holdout"  # or "block 1" to "block 5"
iterations = 2000  # of one chain
draws = 400
seed = 0

# %%
import numpy as np
import polars as pl

import zanicc_lite as zl
from zanicc_lite.calibration.folds import block_folds
from zanicc_lite.data.published import holdout_rows
from zanicc_lite.marginal import diagnostics as trust
from zanicc_lite.studies import tune, validation

modern, rng = zl.load_modern(), np.random.default_rng(seed)
if test == "holdout":
    held = np.isin(np.arange(len(modern)), holdout_rows())
else:
    held = block_folds(modern) == int(test.split()[1]) - 1
counts, truth = modern.counts[held], modern.climate[held]

by_blocks = {"split": "blocks", "folds": 4, "block_degrees": 10.0, "seed": seed}
inner = by_blocks | {"split": "random"} if test == "holdout" else by_blocks
training = validation.train(modern.take(~held), validation.METHODS, inner, iterations=iterations)

# %% [markdown]
# The bundled calibration is tuned by blocks. On the holdout that is a second variant.

# %%
model = training.calibration
if test == "holdout":
    short = {"iterations": iterations // 2, "progress": False}
    model = tune(model, training.modern, **by_blocks, **short)
default = training._replace(calibration=model)

found = {m: validation.predict(m, training, counts, draws, seed) for m in validation.METHODS}
variants = {
    "uniform prior": (counts, {"prior": "uniform"}),
    "untempered": (counts, {"tempering": 1}),
    "150 grains": (few := trust.thin(counts, 150, rng), {}),
}
if test == "holdout":
    variants["tuned by blocks"] = (counts, {})
for name, (y, options) in variants.items():
    found[f"marginal, {name}"] = validation.predict("marginal", default, y, draws, seed, **options)
found["mat, 150 grains"] = validation.predict("mat", training, few, draws, seed)
scores = [validation.score_row(name, [each], truth, modern) for name, each in found.items()]

# %% [markdown]
# How often is an assemblage flagged? A mixed one is half its own and half that of a site at
# least two standard deviations away in climate. The reference is either the training samples
# under their own fit, as `fit` leaves it, or held-out blocks, as `tune` does.

# %%
some, x = counts[::3], modern.climate / modern.climate.std(axis=0)
far = [rng.choice(np.flatnonzero(np.linalg.norm(x - own, axis=1) > 2)) for own in x[held][::3]]
half = 400
assemblages = {
    "real": some,
    "real, 150 grains": few[::3],
    "shuffled": rng.permuted(some, axis=1),
    "mixed": trust.thin(some, half, rng) + trust.thin(modern.counts[far], half, rng),
}
references = {"fit": trust.add_reference(model, training.modern), "tune": model}
flags = [
    {
        "assemblage": kind,
        "reference": reference,
        "n_samples": len(y),
        "flagged": np.mean(trust.fit_percentile(y, calibration, False) < trust.POOR_FIT),
    }
    for kind, y in assemblages.items()
    for reference, calibration in references.items()
]

# %%
result = {"scores": pl.DataFrame(scores).drop("coverage"), "flags": pl.DataFrame(flags)}
