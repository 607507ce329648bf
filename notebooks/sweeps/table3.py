# %% [markdown]
# # Table 3: the authors' 1,000 holdout rows
#
# Fit the other 6,832 modern samples once. Score each sampler with the settings as printed and as
# scripted. SIR's settings are the same in both. They run with Algorithm 1 as printed and
# unbiased. Two imitations, which `14_reproducing.py` explains, go to a table of their own.

# %% tags=["parameters"]
seed = 1
iterations = 10_000
draws = 1000  # R after thinning
printed_steps = 5000  # the length of each ESS and cESS chain, before thinning
scripted_steps = 4000
proposals = 4000  # K, for SIR
scripted_unbiased = True  # whether the scripted settings also run with the unbiased likelihood

# %%
from dataclasses import replace

import numpy as np
import polars as pl
from scipy.linalg import helmert

import zanicc_lite as zl
from zanicc_lite import studies
from zanicc_lite.data.published import holdout_rows
from zanicc_lite.samplers.hull import Hull
from zanicc_lite.teaching.summaries import binned_estimates, coverage_curves

modern = zl.load_modern()
held = np.isin(np.arange(len(modern)), holdout_rows())
training, truth = modern.take(~held), modern.climate[held]
core = zl.Core(modern.counts[held], modern.taxa)
scale = modern.climate.std(axis=0, ddof=1)
calibration = zl.fit(training, iterations=iterations, keep=draws, chains=1, seed=seed)
hull = Hull(calibration.hull_points)

# %%
parts = {"scores": [], "coverage": [], "estimates": [], "imitations": []}


def record(climate, **labels):
    each = studies.energy_score(climate, truth, scale)
    row = studies.score(climate, truth, scale, variables=modern.variables)
    row["energy_score_se"] = each.std(ddof=1) / np.sqrt(len(each))
    row["outside_hull"] = 1 - hull.contains(climate).mean()
    steps = np.diff(climate, axis=1) ** 2
    row["autocorrelation"] = float(np.mean(1 - steps.mean(axis=1) / (2 * climate.var(axis=1))))
    print(*labels.values(), round(row["energy_score"], 3), round(row["coverage"], 3))
    label = pl.DataFrame([labels])
    parts["scores"].append(pl.DataFrame([labels | row]))
    for name, summary in {"coverage": coverage_curves, "estimates": binned_estimates}.items():
        parts[name].append(label.join(summary(climate, truth, modern.variables), how="cross"))


def imitate(climate, **labels):
    parts["imitations"].append(pl.DataFrame([labels | studies.score(climate, truth, scale)]))


# %%
printed = {"draws": printed_steps, "latent_draws": 100}
scripted = {"draws": scripted_steps, "latent_draws": 200, "prior_inflation": 3.125}
samplers = {
    ("sir", "both"): {"draws": draws, "proposals": proposals, "latent_draws": 1},
    ("ess", "printed"): printed,
    ("cess", "printed"): printed | {"eta": 50},
    ("ess", "scripted"): scripted,
    ("cess", "scripted"): scripted | {"eta": 500},
}
for (method, settings), options in samplers.items():
    thinned = np.s_[:, :: max(1, options["draws"] // draws)]
    for unbiased in [False, True] if scripted_unbiased or settings != "scripted" else [False]:
        found = zl.reconstruct(
            core, calibration, method=method, seed=seed, unbiased=unbiased, **options
        ).draws
        likelihood = "unbiased" if unbiased else "as printed"
        record(found[thinned], method=method, settings=settings, likelihood=likelihood)
        if settings == "scripted" and not unbiased:  # written by draw, and read by variable
            standard = (found - calibration.centre) / calibration.scale
            mixed = standard.reshape(len(core), 3, -1).transpose(0, 2, 1)[thinned]
            climate = calibration.centre + calibration.scale * mixed
            imitate(climate, method=method, slip="mixed axes")

# %%
basis = helmert(len(modern.taxa))
spreads = np.linalg.cholesky(basis @ calibration.covariance @ basis.T).diagonal(axis1=1, axis2=2)
diagonal = replace(calibration, covariance=basis.T @ (spreads[..., None] ** 2 * basis))
options = samplers["sir", "both"] | {"seed": seed, "unbiased": False}
found = zl.reconstruct(core, diagonal, method="sir", **options).draws
imitate(found, method="sir", slip="diagonal factor")

# %% [markdown]
# Two references ignore the pollen: SIR's uniform prior, and the climates of the training sites.

# %%
rng = np.random.default_rng(seed)
uniform = hull.sample(len(core) * draws, rng).reshape(len(core), draws, -1)
record(uniform, method="uniform", settings="both", likelihood="none")
sites = rng.choice(training.climate, (len(core), draws))
record(sites, method="modern", settings="both", likelihood="none")

# %%
stacked = {name: pl.concat(frames, how="vertical_relaxed") for name, frames in parts.items()}
result = {name: t.with_columns(pl.selectors.float().round(4)) for name, t in stacked.items()}
result["scores"]
