# ---
# jupyter:
#   book:
#     needs_data: false
#     test_parameters:
#       seed: 2
#   jupytext:
#     formats: ipynb,py:percent
#     notebook_metadata_filter: book
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Choosing on other lakes
#
# > **Paper:** beyond it. **Runs in** about 5 s. It reads stored results, and needs no data.
#
# The tests of the last page have so few sites that it would be easy to adjust a method until it
# fitted them and nothing else. So we put three more questions, as far as we can to other data. How
# long do errors last? Does each part of the method earn its place? And can we correct the shrinking
# that makes our ice ages too mild?

# %% tags=["parameters"]
seed = 1

# %%
import altair as alt
import numpy as np
import polars as pl
from scipy.optimize import curve_fit

from zanicc_lite.charts.theme import INK
from zanicc_lite.marginal import histories
from zanicc_lite.teaching import book

book.setup()
rng = np.random.default_rng(seed)

# %% [markdown]
# ## How long errors last
#
# Twins can also tell us what [chapter 11](11_time.ipynb) had to leave open. The climate cancels in
# the difference between two twins, which leaves only the errors that they do not share. If errors
# were constant, that difference would never change. If they were new in each sample, it would
# change as much in 500 years as in 5,000. So we watch how fast it changes.
#
# We must not choose settings on the sites that test them. For this we use other pairs of lakes, a
# little further apart, and fit the curve of a fading error to them. A plot of
# squared change against separation is called a *variogram*. We divide ours by the posterior
# variance, so that it gives the share of the error that is new.

# %%
lags = book.stored("twin_errors.parquet")


def renewed(years, share, time_scale):
    """The share of an error's variance that is new after so many years."""
    return share * (1 - np.exp(-np.asarray(years) / time_scale))


def pooled(pairs):
    mean = (pl.col("renewed") * pl.col("n")).sum() / pl.col("n").sum()
    return pairs.group_by("years").agg(mean).sort("years")


def fit_fading(pairs):
    return curve_fit(renewed, *pooled(pairs).to_numpy().T, p0=[0.1, 3000], bounds=(0, [1, 1e5]))[0]


each = lags.partition_by("pair")
again = [
    fit_fading(pl.concat(each[k] for k in rng.choice(len(each), len(each)))) for _ in range(200)
]
best, (low, high) = fit_fading(lags), np.quantile(again, [0.1, 0.9], axis=0)

# %% tags=["hide-input"] tolerance=0.2
book.say(f"""From {len(each)} pairs, the fading share is {best[0]:.2f} and its time scale is
{round(best[1], -2):,.0f} years. Resampling the pairs gives 80% intervals of {low[0]:.2f} to
{high[0]:.2f}, and {round(low[1], -2):,.0f} to {round(high[1], -2):,.0f} years. The defaults are
{histories.FADING_SHARE} and {histories.ERROR_YEARS:,} years.""")

# %% tags=["hide-input"]
years = np.linspace(0, 8000, 81)
curve = pl.DataFrame({"years": years, "renewed": renewed(years, *best)})
axes = {
    "x": alt.X("years", title="Years between two moments"),
    "y": alt.Y("renewed", title="Share of the error that is new").axis(format="%"),
}
book.figure(
    alt.Chart(curve, width=420, height=190).mark_line(color=INK, size=1).encode(**axes)
    + alt.Chart(pooled(lags)).mark_point(filled=True, size=50, opacity=1).encode(**axes),
    "past-fading",
    caption="How much of a lake's error is renewed as time passes, from the differences between "
    "twins, over all three variables. The line is the fitted curve.",
    alt_text="The points rise steeply at first and then slowly, to about a tenth at 8,000 years.",
    run="full",
)

# %% tags=["remove-cell"]
lag, measured = pooled(lags).to_numpy().T
book.claim(0.07 < measured[-1] < 0.13, "After 8,000 years about a tenth is new.")
by_default = renewed(lag, histories.FADING_SHARE, histories.ERROR_YEARS)
book.claim(np.abs(by_default - measured).max() < 0.025, "The defaults are close to the points.")

# %% [markdown]
# Look at the axis of {numref}`fig-past-fading`. Even after 8,000 years, only about a tenth of the
# error is new, and the defaults come close to every point. We allow another 5% for noise, and take
# the remaining 85% to be the site's own. Then, while the vegetation stays alike, a change is known
# better than the climate itself. That may be too hopeful, because an error that changes in both
# twins together would not show here.
#
# How fast the site's error shifts with its vegetation is another assumption, which we call its
# *turnover*: a change of two posterior standard deviations renews 40% of it. Twins cannot measure
# that, because they change together. We chose it so that the intervals were about as wide as the
# misses at seven European sites of the ice age.
#
# ## Does each part earn its place?
#
# A method grows by patches, and a patch can outlive its use. The cure is to take out each part in
# turn and score what is left, which is called an *ablation*.
# [The method in full](../book/method.md) describes the parts. "Care with patchy taxa" is the two
# precautions of [chapter 12](12_northern.ipynb).
#
# None of these scores is a fresh test. The modern fold helped to settle the form of the method, the
# other twins chose the fading error, and the tests on the past were in view for the core prior.
# Long cores are thinned here and the effort is cut, so the first rows differ a little from the last
# page's scores, and every coverage comes out a little low.

# %% tags=["hide-input"]
parts = book.stored("parts_scores.csv").with_columns(pl.col("part").str.strip_prefix("'"))
HEADINGS = {
    "blocks_energy": "Blocks: energy",
    "blocks_coverage": "Blocks: coverage",
    "tests_glacial_error": "Glacial error",
    "tests_glacial_coverage": "Glacial coverage",
    "tests_glacial_width": "Glacial width",
    "tests_younger_dryas_mean": "Younger Dryas",
    "tests_alps_mean": "Alps",
    "others_twins_error": "Other twins: apart",
    "others_twins_width": "Other twins: width",
}


def ablation(step, columns, caption):
    rows = parts.filter(step=step).select("part", *columns)
    rows = rows.rename({"part": "Left out"} | HEADINGS, strict=False)
    digits = {name: 3 if name.startswith("Blocks") else 2 for name in rows.columns}
    book.table(rows, f"parts-{step}", caption=caption, run="full", digits=digits)


def change(part, score):
    """Say how much a score rises when a part is left out."""
    row = parts.filter(part=part)
    return row[score].item() - parts.filter(part="nothing", step=row["step"].item())[score].item()


ablation(
    "samples",
    ["blocks_energy", "blocks_coverage", "tests_glacial_error", "others_twins_error"],
    f"""Leaving out each part of the marginal method. The blocks are one fold of modern samples. The
    past is scored in °C, at the northern glacial sites and on {parts["other_twins"][0]} pairs of
    lakes that the tests do not use.""",
)

# %% tags=["remove-cell"]
for part in "tempering", "several powers", "the prior's smoothing", "the prior's uniform part":
    book.claim(change(part, "blocks_coverage") < -0.005, "These parts buy coverage.")
book.claim(change("the modern prior", "blocks_energy") > 0.03, "The modern prior matters most.")
book.claim(change("tempering", "tests_glacial_error") < -0.1, "Tempering makes the ice age milder.")
book.claim(change("care with patchy taxa", "blocks_energy") < 0, "That care costs a little.")
book.claim(change("care with patchy taxa", "others_twins_error") > 0.04, "It brings twins closer.")
book.claim(0 < change("ignoring rock-roses", "tests_glacial_error") < 0.2, "It helps a little.")

# %% [markdown]
# Read each row of {numref}`tab-parts-samples` against the first. The modern prior matters most.
# Tempering, its several powers, and the prior's smoothing and uniform part all buy coverage.
# Tempering has a price, which is a slightly milder ice age. Care with patchy taxa costs a little on
# modern samples, and brings twins closer. Ignoring the rock-roses helps only a little here, since
# most of these sites have none.

# %% tags=["hide-input"]
ablation(
    "cores",
    [
        "blocks_coverage",
        "tests_glacial_error",
        "tests_younger_dryas_mean",
        "tests_alps_mean",
        "others_twins_error",
    ],
    """The same for the core prior. Here each modern sample stands for a core whose samples are all
    alike. The row that starts with + adds something that the method does not have.""",
)

# %% tags=["remove-cell"]
book.claim(change("the core prior", "tests_alps_mean") > 2, "The core prior mends the Alps.")
book.claim(abs(change("the core prior", "blocks_coverage")) < 0.02, "It costs little coverage.")
book.claim(
    change("averaging over its centre", "blocks_coverage") < -0.07, "One centre is too sure."
)

# %% [markdown]
# In {numref}`tab-parts-cores`, the core prior mends the Alps and costs little coverage. With one
# fixed centre, it would count each sample's evidence twice, and its 95% intervals would miss far
# too often. We come to the last row in a moment.

# %% tags=["hide-input"]
ablation(
    "histories",
    ["tests_glacial_coverage", "tests_glacial_width", "others_twins_width"],
    "The same for the parts of the histories, which change only the widths of intervals.",
)

# %% tags=["remove-cell"]
book.claim(change("the site's error", "others_twins_width") > 1, "It sharpens their intervals.")
book.claim(change("its turnover", "tests_glacial_width") < -1.5, "It widens the glacial ones.")
book.claim(change("the fading error", "others_twins_width") < -0.2, "It widens the twins'.")

# %% [markdown]
# In {numref}`tab-parts-histories`, the site's error cancels in an anomaly, and so sharpens the
# twins' intervals. Its turnover widens the glacial ones. The fading error widens the twins', by as
# much as {numref}`fig-past-fading` measured.
#
# ## Can we correct the shrinking?
#
# We find too little of the ice age, and modern samples show the same fault. Take every pair of
# held-out sites, and regress their reconstructed difference in temperature on the true one. The
# slope is under 1. It is tempting to divide our changes by that slope, which users of weighted
# averaging call *deshrinking*. But first run the regression the other way round.

# %% tags=["hide-input"]
slopes = book.stored("parts_slopes.csv")
book.table(
    slopes.select(
        pl.Series("Distance (km)", ["under 300", "300 to 1,200", "over 1,200"]),
        pl.col("found_on_true").alias("Reconstructed on true"),
        pl.col("true_on_found").alias("True on reconstructed"),
    ),
    "shrinking",
    caption="Slopes for the difference in the mean of summer and winter, between held-out sites.",
    run="full",
)

# %% tags=["remove-cell"]
book.claim(slopes["found_on_true"].max() < 0.95, "Differences shrink.")
book.claim(slopes["true_on_found"].max() < 1.05, "A stretch would not predict them better.")
STRETCH = "+ stretching by a quarter"
book.claim(change(STRETCH, "tests_glacial_error") < -0.1, "Stretching helps in the ice age.")
book.claim(change(STRETCH, "tests_younger_dryas_mean") < -0.5, "It overshoots the Younger Dryas.")
book.claim(change(STRETCH, "others_twins_error") > 0.1, "It drives twins apart.")

# %% [markdown]
# The second slope of {numref}`tab-shrinking` is the factor that best turns a reconstructed
# difference into the true one, and it is not above 1. Both slopes can be low at once because the
# estimates are noisy, and a stretch enlarges the noise along with the signal. This is *regression
# to the mean*, and any honest posterior mean shows it. So the modern samples give no warrant for a
# stretch. The last row of {numref}`tab-parts-cores` tries one anyway. It helps a little in the ice
# age, overshoots the Younger Dryas, and drives twins apart. We leave it out, and ask you to quote
# the interval.
#
# ## What we tried
#
# These ideas did not earn a place at all. None of them looked at a sample's age. No sweep repeats
# their trials, so take the verdicts as hints.
#
# - Smoothing down the core brought twins closer, but erased events of one or two samples. Smoothers
#   that kept such events gained little.
# - Dividing out the modern prior along the common change acted like a stretch, with its faults.
#   Letting that change differ in the tropics gave no gain.
# - Ignoring which taxa are present gave colder ice ages, but worse twins and worse modern scores. A
#   prior by area of land, in place of by sites, gained a little and cost a little.
# - Allowing rare taxa more variance, or not counting larch, whose pollen keeps badly, helped at
#   some glacial sites and not at others, and was worse on modern samples.
# - Ignoring traces of pollen, weighing by chord distance, and pooling taxa into functional types
#   gave no gain.
#
# ## Further reading
#
# {cite:t}`Roberts2017` explain why errors that are shared in space or time make a model look better
# than it is, and how to divide data so that they do not.
#
# ## Exercises
#
# ```{exercise}
# :label: ex-choices-pace
# Each point of the variogram also holds some noise, which is new however short the time. Add a
# constant to the curve, and fit it again. What happens to the time scale?
# ```
#
# ```{solution-start} ex-choices-pace
# :class: dropdown
# ```


# %%
def with_noise(years, share, time_scale, noise):
    return noise + renewed(years, share, time_scale)


lag, measured = pooled(lags).to_numpy().T
share, time_scale, noise = curve_fit(with_noise, lag, measured, p0=[0.1, 3000, 0])[0]
print(f"noise {noise:.2f}, share {share:.2f}, time scale {round(time_scale, -2):,.0f} years")

# %% tags=["remove-cell"]
book.claim(time_scale > 1.3 * best[1], "The time scale grows.")

# %% [markdown]
# The time scale grows, because the constant now explains the steep start. Such a constant is called
# the *nugget* of a variogram. The twins tell us well how much of the error is renewed, and only
# roughly how fast.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ex-choices-pairs
# Two parts may do the same job. What would {numref}`tab-parts-histories` show for each of them, and
# what mistake might you then make?
# ```
#
# ```{solution} ex-choices-pairs
# :class: dropdown
# Each would seem useless, since the other covers for it, and you might remove both. So remove one
# part at a time, and score the rest again before you remove the next.
# ```
