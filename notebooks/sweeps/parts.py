# %% [markdown]
# # Does each part earn its place?
#
# We leave out one part of the method at a time, and score what is left in three ways: on a fold of
# modern blocks, on the tests on the past, and on other twin lakes that those tests do not use.
# To keep this to a few minutes, long cores are thinned and the Monte Carlo effort is cut.

# %% tags=["parameters"]
fold = 0
iterations = 1000
draws = 240
seed = 0

# %%
from dataclasses import replace

import numpy as np
import polars as pl

import zanicc_lite as zl
from zanicc_lite.calibration.error_correlation import distances
from zanicc_lite.calibration.folds import block_folds
from zanicc_lite.calibration.scores import energy_score
from zanicc_lite.data.bundled import as_calibration
from zanicc_lite.forward.fitting import Settings, sample_posterior
from zanicc_lite.forward.inputs import Roles
from zanicc_lite.marginal import histories
from zanicc_lite.marginal import posterior as marginal
from zanicc_lite.marginal.core_prior import CorePrior, responses
from zanicc_lite.marginal.priors import ClimatePrior
from zanicc_lite.samplers.importance import pick
from zanicc_lite.studies import past
from zanicc_lite.studies.past_scores import run_tests
from zanicc_lite.studies.past_sites import Lists, load_cores, other_twins, shared_lists

PROPOSALS = 768
MOST_SAMPLES = 24  # of a core, besides a few from each period that a test compares

model = as_calibration(None)
tempering = float(model.tuning["tempering"])
modern = zl.load_smpds("world")
held = block_folds(modern, degrees=5) == fold
roles = Roles(model.nuisance, model.logged, model.patchy)
size = Settings(iterations, keep=24, chains=1, n_trees=model.settings["n_trees"], seed=seed)
without_fold = sample_posterior(modern.take(~held), size, roles=roles)
test = modern.take(held)
truth = model.to_model(test.climate)

# %%
shared = shared_lists()
shared = shared._replace(changes=[c for c in shared.changes if c.test != "glacial tropics"])
lists = {"tests": shared, "others": Lists(twins=other_twins())}


def evenly(rows, most):
    return rows[:: max(1, -(-len(rows) // most))]


def thinned(name, core):
    periods = [p for c in shared.changes if name in c.cores for p in (c.then, c.now)]
    kept = [evenly(np.flatnonzero((a <= core.age) & (core.age <= b)), 6) for a, b in periods]
    return core.take(np.unique(np.concatenate([*kept, evenly(np.arange(len(core)), MOST_SAMPLES)])))


cores = load_cores(sorted({name for each in lists.values() for name in each.cores()}), model.taxa)
cores = {name: thinned(name, core) for name, core in cores.items()}

# %% [markdown]
# The method has three steps, and each takes its parts as arguments.


# %%
def each_sample(counts, calibration, prior=None, sets=None, fitted=None):
    """Draw under the modern prior, with changes to it, to the sets or to the calibration."""
    calibration = replace(calibration, **fitted or {})
    support = ClimatePrior(calibration, **{"prior": "modern"} | (prior or {}))
    proposals = marginal.propose(support, tempering, seed, PROPOSALS)
    proposals = [each._replace(**sets or {}) for each in proposals]
    inputs, _ = marginal.resample(counts, calibration, proposals, draws, seed)
    shuffled = np.random.default_rng(seed).permutation(draws)
    return calibration.to_model(inputs[:, shuffled, :3])


def sharing_a_place(climate, shares=True, averaged=True, stretch=1):
    """Apply the core prior. A `stretch` then enlarges the common change about the core's mean."""
    if not shares:
        return climate
    prior = CorePrior.of(climate, model, {})
    if not averaged:
        prior = prior._replace(centres=prior.centres.mean(axis=0, keepdims=True))
    weights = prior.reweighted(climate, np.ones(climate.shape[:2]))
    chosen = pick(weights, np.tile((np.arange(draws) + 0.5) / draws, (len(climate), 1)))
    climate = np.take_along_axis(climate, chosen[..., None], axis=1)
    year = climate[..., :2].mean(axis=(1, 2))
    common = np.outer(year - year.mean(), [each.per_degree for each in responses(model)])
    return climate + (stretch - 1) * common[:, None]


def as_histories(climate, age, errors=(None, None, None), turnover=histories.TURNOVER):
    rng = np.random.default_rng([seed, *np.abs(age).astype(int)])
    years = np.tile(np.diff(age)[:, None], draws)
    reordered = histories.reorder(
        climate, years, histories.Errors.of(*errors), rng, turnover=turnover
    )
    climate = np.take_along_axis(climate, reordered[..., None], axis=1)
    return past.Record(age, climate[..., 0], climate[..., 1])


OF_SAMPLES = {
    "tempering": {"sets": {"powers": np.ones(1)}},
    "several powers": {"sets": {"powers": np.array([tempering])}},
    "ignoring rock-roses": {"fitted": {"origin": replace(model.origin, misleading_taxa=())}},
    "care with patchy taxa": {"fitted": {"patchy": ()}},
    "the modern prior": {"prior": {"prior": "uniform"}},
    "the prior's uniform part": {"prior": {"uniform_share": 0}},
    "the prior's smoothing": {"prior": {"smoothing": 0}},
}
OF_CORES = {
    "the core prior": {"shares": False},
    "averaging over its centre": {"averaged": False},
    "+ stretching by a quarter": {"stretch": 1.25},
}
OF_HISTORIES = {
    "the site's error": {"errors": (None, 0, None)},
    "its turnover": {"turnover": np.inf},
    "the fading error": {"errors": (histories.ERROR_SHARE, histories.ERROR_SHARE, None)},
}

# %% [markdown]
# A modern sample has no core. To see whether the core prior leaves the intervals honest, we let
# each stand for a core whose samples are all alike, which is the hardest case.


# %%
def on_blocks(climate):
    low, high = np.quantile(climate, [0.025, 0.975], axis=1)
    return {
        "blocks_energy": energy_score(climate, truth, model.scale).mean(),
        "blocks_coverage": np.mean((low <= truth) & (truth <= high)),
    }


def as_cores(climate, **part):
    return np.vstack([sharing_a_place(sample[None], **part) for sample in climate])


def every_core(**part):
    found = each_sample(np.vstack([core.counts for core in cores.values()]), model, **part)
    return np.split(found, np.cumsum([len(core) for core in cores.values()])[:-1])


def on_the_past(climates, of_cores=None, of_histories=None):
    records = {
        name: as_histories(sharing_a_place(x, **of_cores or {}), core.age, **of_histories or {})
        for (name, core), x in zip(cores.items(), climates, strict=True)
    }
    found = {}
    for name, each in lists.items():
        scores = past.summarise(run_tests(each, records, seed))
        for which, measure, value in scores["test", "measure", "value"].rows():
            found[f"{name}_{which}_{measure}".replace(" ", "_")] = value
    return found


held_out = each_sample(test.counts, without_fold)
fossils = every_core()
whole = {"part": "nothing"} | on_the_past(fossils)
rows = [whole | {"step": "samples"} | on_blocks(held_out)]
for part, change in OF_SAMPLES.items():
    scores = on_blocks(each_sample(test.counts, without_fold, **change))
    rows.append({"part": part, "step": "samples"} | scores | on_the_past(every_core(**change)))

rows.append(whole | {"step": "cores"} | on_blocks(as_cores(held_out)))
for part, change in OF_CORES.items():
    scores = on_blocks(as_cores(held_out, **change))
    rows.append({"part": part, "step": "cores"} | scores | on_the_past(fossils, of_cores=change))

rows.append(whole | {"step": "histories"})
for part, change in OF_HISTORIES.items():
    rows.append({"part": part, "step": "histories"} | on_the_past(fossils, of_histories=change))

# %% [markdown]
# Do differences shrink? For every pair of held-out sites, we set the reconstructed difference in
# annual temperature beside the true one, and regress each on the other.

# %%
places = test.lon_lat[:, ::-1]
km = distances(places, places)
true, found = (np.subtract.outer(*[x[:, :2].mean(axis=1)] * 2) for x in (truth, held_out.mean(1)))
slopes = []
for least, most in (1, 300), (300, 1200), (1200, 20_100):
    x, y = (each[(least <= km) & (km < most)] for each in (true, found))
    slopes.append((least, most, len(x) // 2, x @ y / (x @ x), x @ y / (y @ y)))

# %%
kept = "step", "part", "^.*_(energy|coverage|error|correlation|width|mean)$"
columns = ["least_km", "most_km", "n_pairs", "found_on_true", "true_on_found"]
result = {
    "scores": pl.DataFrame(rows).select(kept).with_columns(other_twins=len(lists["others"].twins)),
    "slopes": pl.DataFrame(slopes, columns, orient="row"),
}
result = {name: table.with_columns(pl.selectors.float().round(3)) for name, table in result.items()}
