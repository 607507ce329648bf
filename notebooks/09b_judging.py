# ---
# jupyter:
#   book:
#     needs_data: true
#     test_parameters:
#       rival: wapls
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
# # Judging the method
#
# > **Paper:** none; it makes no such comparison. **Runs in** about 5 s, and needs the downloaded
# > data.
#
# The [first part of this chapter](09_beyond_the_paper.ipynb) built the marginal method. Is it any
# better than the simple methods that most palaeoecologists use? The paper never tries them. Before
# we can compare, we need a fair test, and the obvious one is not fair.

# %% tags=["parameters"]
variable = "mtco"  # for the first exercise
rival = "mat"  # for the second; or "wapls", "forest" or "sir"

# %%
import altair as alt
import numpy as np
import polars as pl
from scipy.spatial import KDTree

import zanicc_lite as zl
from zanicc_lite import studies
from zanicc_lite.calibration.folds import block_folds
from zanicc_lite.charts.theme import BLUE, GREY, ORANGE
from zanicc_lite.data.published import holdout_rows
from zanicc_lite.teaching import book

book.setup()
model = zl.Calibration.bundled("paper")
modern = zl.load_modern()

# %% [markdown]
# ## Why a random holdout flatters
#
# The paper holds out 1,000 samples at random. But modern samples come in clusters, often several
# from one lake, and places that are near each other have both a similar climate and a similar
# flora. This is called *spatial autocorrelation*. The alternative is to cut the map into blocks of
# 10° by 10°, deal the blocks into five folds, and hold out one fold at a time, which is *spatial
# block cross-validation* {cite:p}`Telford2005,Roberts2017`. How far is a held-out site from the
# nearest one that the model was trained on?

# %%
lon, lat = np.radians(modern.lon_lat.T)
km = 6371 * np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def gap(held):
    """Kilometres from each held-out site to the nearest training site."""
    return KDTree(km[~held]).query(km[held])[0]


folds = block_folds(modern)
at_random = np.isin(np.arange(len(modern)), holdout_rows())
gaps = {
    "The paper's holdout": gap(at_random),
    "10° blocks": np.concatenate([gap(folds == k) for k in range(5)]),
}
for split, distance in gaps.items():
    print(f"{split}: median {np.median(distance):.0f} km, {np.mean(distance < 1):.0%} within 1 km")

# %% [markdown]
# In the random holdout, a method can score well simply by finding a training sample from the same
# lake and copying its climate. That will not work for a fossil sample, which comes from another
# time, with other vegetation. Holding out whole blocks is closer to the real task.
#
# ## How much tempering?
#
# `zanicc-lite tune` uses these blocks to choose the tempering. It refits the model without each
# fold, reconstructs the fold under each tempering, and stores the best with the calibration.

# %% tags=["hide-input"]
tuning = studies.tuning_table(model)
base = alt.Chart(tuning, width=250, height=180).encode(
    x=alt.X("tempering", title="Tempering", scale=alt.Scale(domain=[0.15, 1], nice=False)),
    tooltip=[alt.Tooltip(name, format=".3f") for name in tuning.columns[:3]],
)
titles = {"energy_score": "Energy score", "marginal_coverage": "Coverage of 95% intervals"}
panels = []
for column, title in titles.items():
    curve = base.encode(y=alt.Y(column, title=title, scale=alt.Scale(zero=False)))
    ring = curve.transform_filter("datum.chosen").mark_point(size=200, color=ORANGE, filled=False)
    panels.append(curve.mark_line(point=True) + ring)
book.figure(
    alt.hconcat(*panels),
    "tempering",
    caption="""Tuning the paper's calibration on held-out blocks. A lower energy score is better.
    The ring marks the choice.""",
    alt_text="""The energy score is lowest near a tempering of one half. Coverage falls steadily as
    the tempering rises to one.""",
    run="full",
)
best = tuning.filter("chosen").row(0, named=True)
untempered = tuning.row(-1, named=True)
cautious = tuning.filter(pl.col("tempering") < best["tempering"]).row(-1, named=True)
book.glue(
    tempering=f"{best['tempering']:g}",
    tuned_coverage=f"{best['marginal_coverage']:.0%}",
    untempered_coverage=f"{untempered['marginal_coverage']:.0%}",
    cautious_tempering=f"{cautious['tempering']:g}",
    cautious_coverage=f"{cautious['marginal_coverage']:.0%}",
    cautious_score=f"{cautious['energy_score']:.3f}",
    tuned_score=f"{best['energy_score']:.3f}",
)

# %% tags=["remove-cell"]
book.claim(0.4 <= best["tempering"] <= 0.7, "The score is lowest near a tempering of one half.")
book.claim(tuning["marginal_coverage"].diff().max() < 0.005, "Coverage falls as tempering rises.")
book.claim(untempered["marginal_coverage"] < 0.9, "Untempered intervals are too narrow.")
book.claim(
    untempered["marginal_coverage"] + 0.03 < best["marginal_coverage"] < 0.95,
    "Tuning raises the coverage, but not all the way.",
)
book.claim(cautious["energy_score"] < 1.03 * best["energy_score"], "The minimum is flat.")

# %% [markdown]
# Taken at its word, the model's 95% intervals hold the truth in a new region only
# {glue:text}`untempered_coverage` of the time ({numref}`fig-tempering`). The best tempering is
# {glue:text}`tempering`. It was chosen for its score alone, and it also raises the coverage to
# {glue:text}`tuned_coverage`, which is still a little short. The minimum is flat, so a cautious
# user loses little by going lower. A tempering of {glue:text}`cautious_tempering` covers
# {glue:text}`cautious_coverage`, with a score of {glue:text}`cautious_score` against
# {glue:text}`tuned_score`.
#
# ## All methods side by side
#
# A rule that turns an assemblage straight into a climate is called a *transfer function*. Two of
# them do most of the field's work {cite:p}`Chevalier2020`.
#
# - **The modern analogue technique** (MAT) finds the $k$ modern samples whose pollen is most like
#   the fossil's, by squared chord distance {cite:p}`Overpeck1985`, which sums the squared
#   differences between the square roots of the proportions. We take their climates as its
#   predictive distribution.
# - **WA-PLS** starts from *weighted averaging*, which gives each taxon an optimum and averages the
#   optima of the taxa in a sample {cite:p}`Birks1990`. It then repeats this on what is left to
#   explain {cite:p}`terBraak1993`. We use square roots of the proportions. Adding cross-validated
#   errors to its predictions gives it a distribution.
#
# We add a third, from machine learning. A **forest** of extremely randomised trees
# {cite:p}`Geurts2006` predicts climate straight from the square roots of the proportions. Its draws
# are the climates of the modern samples that share a leaf with the fossil, which is the idea of a
# *quantile regression forest* {cite:p}`Meinshausen2006`.
#
# The sweeps `methods.toml` and `forest.toml` have run every method on both splits. To get such a
# table for your own modern data, run `zanicc-lite validate TABLE --split blocks`.

# %% tags=["hide-input"]
NAMES = {
    "climatology": "Pollen ignored",
    "sir": "The paper's SIR",
    "ess": "ESS",
    "cess": "cESS",
    "wapls": "WA-PLS",
    "mat": "MAT",
    "forest": "Forest",
    "marginal": "Marginal",
    "marginal, tuned by blocks": "Marginal, tuned by blocks",
    "marginal, uniform prior": "Marginal, uniform prior",
    "marginal, untempered": "Marginal, untempered",
    "marginal, 150 grains": "Marginal, 150 grains",
    "mat, 150 grains": "MAT, 150 grains",
}
SPLIT = pl.col("test").str.extract("([a-z]+)")


def pooled(column):
    """Average a column over folds, by their numbers of samples."""
    return (pl.col(column) * pl.col("n_samples")).sum() / pl.col("n_samples").sum()


tables = (book.stored(f"{name}.csv") for name in ("methods_scores", "forest"))
runs = pl.concat(tables, how="diagonal_relaxed").with_columns(split=SPLIT)
scores = runs.group_by("method", "split").agg(pooled("energy_score"), pooled("marginal_coverage"))
found = {(method, split): rest for method, split, *rest in scores.rows()}
found["marginal, tuned by blocks", "block"] = found["marginal", "block"]
columns = ["Method", "Holdout: score", "Holdout: coverage", "Blocks: score", "Blocks: coverage"]
rows = [(name, *found[key, "holdout"], *found[key, "block"]) for key, name in NAMES.items()]
side_by_side = pl.DataFrame(rows, schema=columns, orient="row")

dots = side_by_side.head(8).select("Method", holdout="Holdout: score", blocks="Blocks: score")
base = alt.Chart(dots, width=420, height=200).encode(y=alt.Y("Method", sort=None, title=None))
axis = {"title": "Energy score (lower is better)", "scale": alt.Scale(domain=[0, 1.2])}
book.figure(
    base.mark_rule(color=GREY).encode(x=alt.X("holdout", **axis), x2="blocks")
    + base.transform_fold(["holdout", "blocks"], as_=["split", "score"])
    .mark_point(filled=True, size=90, opacity=1)
    .encode(
        x=alt.X("score:Q", **axis),
        color=alt.Color("split:N", title=None, scale=alt.Scale(range=[ORANGE, BLUE])),
        shape=alt.Shape("split:N", title=None),
        tooltip=["Method", "split:N", alt.Tooltip("score:Q", format=".3f")],
    ),
    "methods",
    caption="Every method on the paper's random holdout and on held-out blocks.",
    alt_text="""Every method does worse on blocks. The forest is best on both splits.
    Next comes MAT on the holdout, and the marginal method on blocks.""",
    run="full",
)

# %% tags=["remove-input"]
book.table(
    side_by_side,
    "methods",
    caption=f"""Energy score, and coverage of 95% intervals for one variable at a time. Each fit is
    one short chain of {runs["iterations"][0]:,} iterations, and each sample has {runs["draws"][0]}
    draws. That is few for ESS and cESS, whose longer runs are in [chapter 7](07_validation.ipynb).
    The last five rows are variants, and those of the marginal method are tuned by blocks,
    unless they are untempered.""",
    run="full",
    digits={name: 3 if "score" in name else 2 for name in columns},
)
by_fold = runs.filter(split="block").pivot("method", index="test", values="energy_score")
chosen = runs.filter(split="block", method="marginal")["chosen"]
lead = by_fold["mat"] - by_fold["marginal"]
book.glue(
    fold_tempering=" or ".join(sorted({words.split()[-1] for words in chosen})),
    folds_won=int((lead > 0).sum()),
    lead_over_mat=f"{lead.mean():.3f} ± {lead.std() / 5**0.5:.3f}",
    easiest_fold=by_fold["marginal"].min(),
    hardest_fold=by_fold["marginal"].max(),
    mat_coverage=f"{found['mat', 'block'][1]:.0%}",
    marginal_coverage=f"{found['marginal', 'block'][1]:.0%}",
)

# %% tags=["remove-cell"]
holdout, blocks = (
    {method: found[method, split][0] for method in list(NAMES)[:8]}
    for split in ("holdout", "block")
)
book.claim(all(blocks[name] > holdout[name] for name in blocks), "All do worse on blocks.")
book.claim(sorted(holdout, key=holdout.get)[:2] == ["forest", "mat"], "The holdout's order.")
book.claim(sorted(blocks, key=blocks.get)[:2] == ["forest", "marginal"], "The blocks' order.")
for split in (holdout, blocks):
    book.claim(max(split["mat"], split["wapls"]) < split["sir"], "Both simple methods beat SIR.")
book.claim(
    found["marginal, uniform prior", "block"][0] - blocks["marginal"]
    > (blocks["sir"] - blocks["marginal"]) / 3,
    "The prior does much of the work.",
)
by_variable = (
    runs.filter(split="block")
    .group_by("method")
    .agg(pooled(f"{name}_crps") for name in modern.variables)
)
under_modern, under_uniform = (
    by_variable.filter(method=method).drop("method").to_numpy()[0]
    for method in ("marginal", "marginal, uniform prior")
)
loss = under_uniform / under_modern
book.claim(loss[2] > 1.3 and max(loss[:2]) < 1.1, "On blocks, its gain is nearly all in moisture.")
book.claim(
    found["marginal, 150 grains", "block"][0] < 1.05 * blocks["marginal"],
    "A short count costs little.",
)
book.claim(0.91 < found["marginal", "block"][1] < 0.97, "The intervals cover about as they claim.")
book.claim(
    np.ptp(by_fold["marginal"].to_numpy()) > blocks["sir"] - blocks["forest"],
    "Regions differ more than methods do.",
)

# %% [markdown]
# The stored comparison was made when the marginal method averaged over 24 powers of the likelihood,
# and it now uses five. That probably explains why, at the same tempering, it covers about two
# points more on blocks in {numref}`tab-methods` than in {numref}`fig-tempering`. To renew the
# comparison, run `zanicc-lite sweep notebooks/sweeps/methods.toml`.
#
# Read {numref}`fig-methods` and {numref}`tab-methods` for five things.
#
# 1. **Both simple methods have a better energy score than the paper's SIR,** on both splits.
# 2. **The split decides the order.** MAT beats us on the random holdout, where it can recognise the
#    lake. On blocks the marginal method beats it in {glue:text}`folds_won` folds of 5, by
#    {glue:text}`lead_over_mat` (mean and standard error over folds). Its intervals cover
#    {glue:text}`marginal_coverage` of the truths, and MAT's {glue:text}`mat_coverage`.
# 3. **The prior does much of the work.** Compare the row with the uniform prior. On blocks, nearly
#    all of the gain is in moisture, because the modern prior knows that many sites are very wet.
#    Held-out modern sites do have modern climates, so this test is kind to the modern prior. The
#    past may differ.
# 4. **A short count costs little.** Most modern samples were rescaled to 1,000 grains, and real
#    counts are smaller. Keeping 150 grains at random barely moves the score on blocks.
# 5. **The forest beats us on both splits.** One likely reason is that it can learn that one climate
#    has several floras, and our model cannot. [Chapter 12](12_northern.ipynb) lets the model do so,
#    and compares again.
#
# Regions differ more than methods do: the marginal method's folds run from
# {glue:text}`easiest_fold` to {glue:text}`hardest_fold`. SIR and the uniform prior cover poorly in
# part for a dull reason: their intervals stop just short of the many truths at AET/PET = 1.
#
# ```{admonition} Which choices saw which data
# :class: warning
# The tempering, MAT's $k$ and WA-PLS's components were chosen afresh inside each training set, by
# four folds of the same kind as the test. The row "tuned by blocks" is how the `paper` calibration
# is tuned. The five training sets of the blocks chose a tempering of {glue:text}`fold_tempering`.
# The bundled {glue:text}`tempering` was chosen on all the data, so it has no test of its own.
#
# The *form* of the marginal method was settled once: the spread of the powers and the smoothing of
# the prior. For that we used the paper's 6,832 training samples, in blocks shifted by 5° and in a
# random split. The holdout played no part, but those sites are also test sites of the blocks, so
# that score may be a little hopeful. The same trials rejected a heavy-tailed random effect,
# separate powers for abundance and presence, and a covariance estimated from held-out blocks. None
# clearly improved on the simpler method. [The table of constants](../book/method.md#the-constants)
# says which data chose each of the others.
# ```
#
# ## What we learned
#
# A random holdout rewards a method for recognising a lake, and blocks of the map do not. On blocks,
# the marginal method beats the field's two usual methods, with intervals that cover a little less
# often than they claim. A forest still does better. Neither test can tell us whether a method is
# right about an ice age, so [the last part of this chapter](09c_doubts.ipynb) looks for reasons to
# doubt it there.
#
# ## Further reading
#
# {cite:t}`Chevalier2020` review the methods that reconstruct climate from pollen.
# {cite:t}`Telford2005` show how spatial autocorrelation flatters a transfer function, and
# {cite:t}`Roberts2017` how to choose blocks for many kinds of data. {cite:t}`Juggins2013` explains
# why even a fair test on modern samples can mislead about the past.
#
# ## Exercises
#
# ```{exercise}
# :label: ex-no-pollen
# Here is a method that never looks at the pollen: give each held-out site the climate of the
# nearest training site. Find its root mean squared error on both splits. What does that tell you
# about a good score on the random holdout?
# ```
#
# ```{solution-start} ex-no-pollen
# :class: dropdown
# ```


# %%
truth = modern.climate[:, modern.variables.index(variable)]


def copying_errors(held):
    """The errors of copying from the nearest training site."""
    _, nearest = KDTree(km[~held]).query(km[held])
    return truth[~held][nearest] - truth[held]


misses = {
    "The paper's holdout": copying_errors(at_random),
    "10° blocks": np.concatenate([copying_errors(folds == k) for k in range(5)]),
    "Always the mean": truth.mean() - truth,
}
rmse = {split: np.sqrt(np.mean(miss**2)) for split, miss in misses.items()}
for split, error in rmse.items():
    print(f"{split}: {error:.1f}")

# %% tags=["remove-cell"]
book.claim(rmse["The paper's holdout"] < 0.6 * rmse["10° blocks"], "Copying gains on the holdout.")
book.claim(rmse["10° blocks"] < 0.6 * rmse["Always the mean"], "Copying has skill on blocks too.")

# %% [markdown]
# On the random holdout, knowing where a sample came from is nearly as good as knowing its climate.
# So any method that can recognise a place by its pollen will score well, whether or not it has
# learnt how plants respond to climate. On blocks the error of copying is much larger. But it is
# still far below that of the mean, since climate changes slowly across the map, and a block has
# neighbours on the other side of its edge. So blocks reduce the reward for recognising a place, and
# do not remove it.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ex-paired-folds
# The marginal method's score varies far more between folds than it differs from MAT's. How can we
# still be sure which is better? From `by_fold`, find the standard error of the difference in two
# ways: as if the two methods had been tested on unrelated folds, and fold by fold.
# ```
#
# ```{solution-start} ex-paired-folds
# :class: dropdown
# ```

# %%
gain = by_fold[rival] - by_fold["marginal"]
unpaired = np.sqrt((by_fold[rival].var() + by_fold["marginal"].var()) / len(by_fold))
paired = gain.std() / np.sqrt(len(by_fold))
print(f"difference {gain.mean():.3f}, standard error {unpaired:.3f} unpaired, {paired:.3f} paired")

# %% tags=["remove-cell"]
book.claim(3 * paired < gain.mean() < 2 * unpaired, "Only the paired comparison is clear.")

# %% [markdown]
# A hard region is hard for both methods, so its difficulty cancels in the difference. That is why
# methods should be compared on the same test cases. With only five folds, whose training sets
# overlap, even the paired standard error is a rough guide.
#
# ```{solution-end}
# ```
