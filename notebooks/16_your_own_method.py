# ---
# jupyter:
#   book:
#     extras:
#     - forest
#     needs_data: true
#     test_parameters:
#       draws: 30
#       every: 40
#       variable: gdd5
#   jupytext:
#     formats: ipynb,py:percent
#     notebook_metadata_filter: book
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Try your own method
#
# > **Runs in** about 20 s, with the downloaded data.
#
# You have an idea for a new way to turn pollen into climate. Is it any good? In this chapter we
# write a method in a dozen lines, score it beside the usual ones, find where it fails, and mend
# one of its faults. You can then put your own idea through the same steps.

# %% tags=["parameters"]
seed = 1
draws = 100  # for each held-out sample
every = 6  # use one modern sample in this many
variable = "mtco"  # gdd5, mtco or aet_pet

# %% tags=["hide-input"]
from functools import partial

import numpy as np
import polars as pl
from scipy.spatial import Delaunay
from scipy.special import softmax

import zanicc_lite as zl
from zanicc_lite import charts, studies
from zanicc_lite.teaching import book

book.setup()
name = charts.label(variable)


def scores_of(found):
    """Pick the main scores of a validation, under their usual names."""
    titles = {"rmse": "RMSEP", "r2": "R²", "max_bias": "Maximum bias", "crps": "CRPS"}
    titles["coverage"] = "Coverage"
    columns = [pl.col(f"{variable}_{key}").alias(title) for key, title in titles.items()]
    return found.scores.select(pl.col("method").alias("Method"), *columns)


# %% [markdown]
# ## A method is a function
#
# Our idea will be an old one. Each taxon does best in some climate, its **optimum**, which we can
# estimate as the average climate of the modern sites, weighted by the taxon's share at each. A
# fossil sample is probably from near the optima of the taxa that abound in it. So we average the
# optima, weighted by the sample's shares. This is called **weighted averaging** (WA).
#
# Averaging twice pulls every estimate towards the middle of the range. The usual cure, called
# *deshrinking*, is to regress the true climates on the estimates, and stretch them back out.


# %%
def weighted_average(modern, counts):
    """Estimate one climate variable for each row of counts."""
    climate = modern.climate[:, 0]
    seen = modern.counts.any(axis=0)  # a taxon that no site has can have no optimum
    known = shares(modern.counts[:, seen])
    optima = climate @ known / known.sum(axis=0)
    line = np.polyfit(known @ optima, climate, 1)
    return np.polyval(line, shares(counts[:, seen]) @ optima)


def shares(counts):
    return counts / counts.sum(axis=1, keepdims=True)


# %% [markdown]
# That gives one number for each sample. But a reconstruction must also say how sure it is, so the
# test bench asks for *draws*: many climates, each of which the method finds plausible. The
# simplest way to get them is to add to the estimate the errors that we made at the modern sites.
#
# Any function with the four arguments below is a method. It gets the training samples, the counts
# to reconstruct, the number of draws and a seed. It returns an array of shape
# (samples, draws, variables), in natural units.


# %%
def wa(modern, counts, draws, seed):
    errors = modern.climate[:, 0] - weighted_average(modern, modern.counts)
    drawn = np.random.default_rng(seed).choice(errors, (len(counts), draws))
    climates = weighted_average(modern, counts)[:, None] + drawn
    return climates[:, :, None]  # the last axis holds our one variable


# %% [markdown]
# ## Score it
#
# `validate` hides some of the modern samples, hands the rest to the method, and compares its draws
# with the hidden climates. It repeats this until every sample has been hidden once. We hide whole
# blocks of the map, because a method could otherwise score well just by recognising a sample's
# neighbours, as [chapter 9](09b_judging.ipynb) shows. Beside our own function we name
# three others: WA-PLS, modern analogues (`mat`), and `climatology`, which ignores the pollen.

# %%
modern = zl.load_modern().take(slice(None, None, every)).select([variable])
bench = partial(
    studies.validate, modern, split="blocks", draws=draws, seed=seed, progress=False, details=True
)
found = bench(methods=[wa, "wapls", "mat", "climatology"])

# %% tags=["hide-input"]
book.table(
    scores_of(found),
    "own-scores",
    caption=f"""Scores for {charts.label(variable, modern.units[0])} on {len(modern):,} modern
    samples, held out in blocks of 10°. The coverage is that of 95% intervals.""",
    run="live",
)

# %% [markdown]
# The first three columns of {numref}`tab-own-scores` are those that papers on transfer functions
# usually give. **RMSEP** is the root mean squared error of prediction, and **R²** is the squared
# correlation of the predictions with the truth. For the **maximum bias**, the range of the true
# values is cut into ten equal parts, and we take the mean error in the part where it is worst.
#
# All three judge only the mean of the draws. The **continuous ranked probability score** (CRPS)
# judges their spread as well. It is a *proper* score: a method cannot expect to improve it by
# claiming to be more sure, or less sure, than it really is. Lower is better.
#
# Could the gaps between the methods be luck? Other sites would have given other scores. To see by
# how much, `differences` draws blocks of the map with replacement, and scores both methods again
# on the same blocks. This is a **paired block bootstrap**.


# %%
def gaps(found, reference):
    crps = found.differences(reference, seed=seed).filter(measure=f"{variable}_crps")
    return crps["method", "difference", "low", "high"]


book.table(
    gaps(found, "wa"),
    "own-differences",
    caption="Each method's CRPS less that of ours, with a 95% interval.",
)

# %% [markdown]
# An interval that lies wholly below zero marks a method that is better than ours. Weighted
# averaging is far better than ignoring the pollen, but it is not the best.
#
# ## Find where it fails
#
# A total says that a method fails, but not where. `found.samples` has a row for each method and
# sample, with its truth, prediction, interval, scores, fold and place. Four plots of it are
# standard. The first sets the predictions against the truth.

# %%
samples = found.samples.filter(pl.col("method") != "climatology")
book.figure(
    charts.predicted_chart(samples),
    "own-predicted",
    caption=f"Predicted against observed {name}. A perfect method would follow the grey line.",
    alt_text="""Three clouds of points along a diagonal. That of weighted averaging is the widest,
    and flattens at both ends.""",
    image=True,
)

# %% [markdown]
# The second takes the diagonal away and leaves the **residuals**, which makes a trend easier to
# see.

# %%
book.figure(
    charts.residual_chart(samples),
    "own-residuals",
    caption=f"Residuals along the gradient of {name}, and their mean in each tenth of it.",
    alt_text="""In each panel the residuals fall from positive at the low end to negative at the
    high end, most steeply for weighted averaging.""",
    image=True,
)

# %% [markdown]
# In {numref}`fig-own-residuals` the lowest values are predicted too high, and the highest too low.
# This is the **edge effect**. Every method shows some of it, because a sample from the end of the
# range can only be mistaken for one nearer the middle. Weighted averaging suffers most: the
# optima lie well inside the range, and one straight line cannot stretch both ends enough. That
# matters, since the climates that we most want to know, such as an ice age's, are extreme ones.
#
# The third plot puts the residuals on a map.

# %%
book.figure(
    charts.residual_map(samples.filter(method="wa")),
    "own-map",
    caption=f"Where weighted averaging makes {name} too high (red) or too low (blue).",
    alt_text="A map of the northern lands, on which red and blue each form patches of great size.",
    image=True,
)

# %% [markdown]
# If the errors were independent, red and blue would be mixed like salt and pepper. Instead whole
# regions err together, which is called **spatial autocorrelation**. Part of it is the edge effect
# again, since the most extreme climates lie side by side. And one name, such as *Pinus* or
# *Betula*, covers different species in different lands, so a single optimum cannot suit them all.
# This is why the bootstrap had to draw blocks: a hundred neighbours tell us little more about a
# method than a few of them do.
#
# The last plot checks the intervals. A 50% interval should hold the truth half of the time, and
# so on for every level. A method that manages this is said to be **calibrated**.

# %%
book.figure(
    charts.coverage_chart(samples),
    "own-coverage",
    caption="Coverage against the nominal level. Under the dashed line, intervals are too narrow.",
    alt_text="""Three curves from corner to corner. Those of weighted averaging and WA-PLS follow
    the diagonal closely, and that of modern analogues ends far under it.""",
)

# %% tags=["remove-cell"]
first = {row["Method"]: row for row in scores_of(found).to_dicts()}
rivals = [first["wapls"], first["mat"]]
book.claim(
    all(first["wa"]["Maximum bias"] > each["Maximum bias"] for each in rivals),
    "Weighted averaging suffers most from the edge effect.",
)
book.claim(first["mat"]["CRPS"] < 0.95 * first["wapls"]["CRPS"], "Analogues have the best CRPS.")
book.claim(first["mat"]["Coverage"] < 0.87, "Modern analogues are not calibrated.")
book.claim(0.88 < first["wa"]["Coverage"] < 0.94, "Our intervals are a little too narrow.")

# %% [markdown]
# Modern analogues have the best CRPS, but they are not calibrated: a handful of analogues cannot
# span all the climates that are possible.
#
# ## Mend it
#
# On average our intervals are only a little too narrow. Yet they are all the same width, and all
# are centred on an estimate that we know to be biased in places. We can do better with no new
# theory. For each new sample, borrow the errors of only those modern sites whose pollen is most
# like it. Their errors should have about the same bias as its own, and about the same spread.


# %%
def local_wa(modern, counts, draws, seed, n_alike=30):
    errors = modern.climate[:, 0] - weighted_average(modern, modern.counts)
    likeness = np.sqrt(shares(counts)) @ np.sqrt(shares(modern.counts)).T
    alike = np.argsort(-likeness, axis=1, kind="stable")[:, :n_alike]
    drawn = np.random.default_rng(seed).choice(errors[alike], draws, axis=1)
    climates = weighted_average(modern, counts)[:, None] + drawn
    return climates[:, :, None]


second = bench(methods=[local_wa, wa, "wapls", "mat"])
book.table(
    gaps(second, "local_wa"),
    "own-mended",
    caption="Each method's CRPS less that of the mended one, with a 95% interval.",
    run="live",
)

# %% tags=["remove-cell"]
crps = dict(pl.concat([found.scores, second.scores])["method", f"{variable}_crps"].rows())
book.claim(crps["mat"] < crps["wa"] < 0.8 * crps["climatology"], "WA is good, but not the best.")
book.claim(crps["local_wa"] < 1.05 * crps["wapls"], "The mended method has caught up with WA-PLS.")
gap_left = (crps["local_wa"] - crps["mat"]) / (crps["wa"] - crps["mat"])
book.claim(0 < gap_left < 0.4, "It has closed most of the gap to modern analogues.")

# %% [markdown]
# In {numref}`tab-own-mended`, a difference above zero is a win for the mended method. It has
# caught up with WA-PLS, and closed most of the gap to modern analogues.
#
# Be careful at this point. We changed the method after we had seen its test, and each such change
# fits it a little more closely to these very sites. So say what you tried, and keep a last test
# that you have not looked at. The [tests on the past](13_past.ipynb) serve well, and they take the
# same function. They give it summer and winter temperature and precipitation, so it must first
# learn to handle several variables, as in the exercises.
#
# ```python
# studies.score_past(methods=[mine, "wapls"])
# ```
#
# If the function is in a file `ideas.py`, the command line can run either test.
#
# ```bash
# zanicc-lite validate --split blocks --method ideas:mine,wapls --samples samples.csv
# zanicc-lite past --method ideas:mine,wapls
# ```
#
# ## Build on our likelihood
#
# Perhaps your idea is not a new model of pollen, but a new prior, sampler or model of time. Then
# you can start from ours. `zl.log_likelihood` gives the marginal method's approximation to
# $\log p(\mathbf{y} \mid \mathbf{x})$ for every sample of a core at any climates that you choose,
# under one posterior draw of the forward model. It leaves out a constant, so use it only to compare
# climates for the same sample and draw.
#
# Here is the whole of a reconstruction. We take climates from the prior, weight each by its
# likelihood, and average over the model's draws. The weights are scaled to sum to one *within* each
# draw, which is what makes this the cut posterior of [chapter 3](03_cut_posterior.ipynb).

# %%
calibration = zl.Calibration.bundled("paper")
core = zl.load_monticchio().take(slice(0, 900, 180))
rng = np.random.default_rng(seed)

corners = calibration.hull_points
hull = Delaunay(corners)
by_draw = []
for draw in range(0, calibration.n_draws, 2):
    box = rng.uniform(corners.min(axis=0), corners.max(axis=0), (8000, 3))
    climates = box[hull.find_simplex(box) >= 0]  # uniform on the hull
    weights = softmax(zl.log_likelihood(core, calibration, climates, draw), axis=1)
    by_draw.append(weights @ climates)
means = np.mean(by_draw, axis=0)

# %% tags=["hide-input"] tolerance=0.3
plain = {"prior": "uniform", "tempering": 1, "progress": False}
ours = zl.reconstruct(core, calibration, **plain, draws=20 * draws, seed=seed)
k = calibration.variables.index(variable)
both = {
    "Age (years BP)": core.age.round().astype(int),
    "By hand": means[:, k],
    "By reconstruct": ours.draws[..., k].mean(axis=1),
    "Posterior s.d.": ours.draws[..., k].std(axis=1),
}
book.table(
    pl.DataFrame(both),
    "own-posterior",
    caption=f"""The posterior mean of {name} for five samples from Monticchio, under a uniform prior
    and with no tempering.""",
    digits=1,
)

# %% tags=["remove-cell"]
apart = np.abs(both["By hand"] - both["By reconstruct"]) / both["Posterior s.d."]
book.claim(apart.max() < 0.5, "The two differ by a small part of the standard deviation.")

# %% [markdown]
# In {numref}`tab-own-posterior` the two differ by a small part of the posterior's standard
# deviation. They are not equal, because they use different random climates and different draws of
# the model. To try a prior of your own, add its log density inside the `softmax`. To temper the
# likelihood, multiply its log by a number below one.
#
# ## What we learned
#
# A method is a function from training samples and counts to draws. Score it on blocks that it has
# not seen, with a proper score, and give each difference an interval. Then look at the residuals,
# along the gradient and on the map, because they show what to try next.
#
# ## Further reading
#
# {cite:t}`Birks1990` apply weighted averaging and estimate its errors, and {cite:t}`terBraak1993`
# extend it to WA-PLS. {cite:t}`Gneiting2007` explain proper scores. {cite:t}`Telford2005` show how
# spatial autocorrelation flatters transfer functions, and {cite:t}`Roberts2017` review validation
# by blocks. {cite:t}`Chevalier2020` survey the methods in use for pollen.
#
# ## Exercises
#
# ```{exercise}
# :label: ex-own-bluff
# Make `wa` bluff: let it halve the distance of every draw from their mean. Which of the five
# scores will notice?
# ```
#
# ```{solution-start} ex-own-bluff
# :class: dropdown
# ```


# %%
def bluff(modern, counts, draws, seed):
    honest = wa(modern, counts, draws, seed)
    return (honest + honest.mean(axis=1, keepdims=True)) / 2


bluffed = scores_of(bench(methods=[wa, bluff]))
bluffed

# %% tags=["remove-cell"]
book.claim(bluffed["CRPS"][1] > 1.03 * bluffed["CRPS"][0], "The CRPS notices.")
book.claim(bluffed["Coverage"][1] < bluffed["Coverage"][0] - 0.1, "The coverage notices.")

# %% [markdown]
# Only the CRPS and the coverage. The three traditional measures cannot tell an honest method from
# an overconfident one.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ex-own-regressor
# `studies.from_regressor` turns any scikit-learn regressor into a method, by adding its
# cross-validated errors to its predictions. Does ridge regression beat WA-PLS?
# ```
#
# ```{solution-start} ex-own-regressor
# :class: dropdown
# ```

# %%
from sklearn.linear_model import Ridge

ridge = gaps(bench(methods=["wapls", studies.from_regressor(Ridge())]), "wapls")
ridge

# %% tags=["remove-cell"]
book.claim(abs(ridge["difference"][0]) < 0.06 * crps["wapls"], "There is little between them.")

# %% [markdown]
# There is little between them. That is no surprise, since both are close to linear in the square
# roots of the shares.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ex-own-several
# Write a method that applies `local_wa` to each variable in turn, and score it on all three. Why
# should every variable get the same seed?
# ```
#
# ```{solution-start} ex-own-several
# :class: dropdown
# ```


# %%
def mine(modern, counts, draws, seed):
    each = [local_wa(modern.select([v]), counts, draws, seed) for v in modern.variables]
    return np.concatenate(each, axis=2)


whole = zl.load_modern().take(slice(None, None, every))
scores = studies.validate(
    whole, split="blocks", methods=[mine, "wapls"], draws=draws, seed=seed, progress=False
)
scores["method", "energy_score", "coverage"]

# %% tags=["remove-cell"]
singles = [whole.select([v]) for v in ("gdd5", "mtco")]
misses = [each.climate[:, 0] - weighted_average(each, each.counts) for each in singles]
book.claim(np.corrcoef(misses)[0, 1] > 0.3, "The errors of summer and winter go together.")

# %% [markdown]
# With one seed, a draw takes all three of its errors from the same modern site. A site that is
# predicted too warm in summer is often too warm in winter too, and the draws keep that correlation.
# The energy score, which is the CRPS of several variables at once, can reward that, though weakly.
#
# ```{solution-end}
# ```
