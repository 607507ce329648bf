# ---
# jupyter:
#   book:
#     needs_data: true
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
# # From dates to ages
#
# > **Paper:** beyond it. **Runs in** about 15 s, and needs the downloaded data.
#
# So far, every core has come with its ages. But nobody measures the age of every sample. A core of
# 150 samples may have five radiocarbon dates, and those are not even in true years. Two steps lead
# from the dates to the ages: we calibrate each date, and we fill in the depths between them. Each
# step adds doubt. Here we take them in turn, and then ask which of them matters more.

# %% tags=["parameters"]
seed = 1
measured = 2450  # a radiocarbon date, in radiocarbon years BP,
error = 30  # and its standard error

# %% tags=["hide-input"]
from dataclasses import replace

import altair as alt
import numpy as np
import polars as pl

import zanicc_lite as zl
from zanicc_lite import charts
from zanicc_lite.ages.curves import YEARS
from zanicc_lite.ages.sections import roughness
from zanicc_lite.charts.theme import BLUE, INK, ORANGE, age_axis
from zanicc_lite.data.published import fetch
from zanicc_lite.data.radiocarbon import load_curve
from zanicc_lite.teaching import book

book.setup()

# %% [markdown]
# ## One date
#
# A living plant takes in a little radioactive carbon from the air, and after its death that carbon
# decays. A laboratory measures what is left, and works out an age as if the air had always held the
# same amount. It has not, so a **radiocarbon year** is not a true year.
#
# The remedy is to date things whose true age is known, such as the rings of old trees. The result
# is a **calibration curve**, which says what the laboratory should find for a sample from each
# calendar year. We use IntCal20 {cite:p}`Reimer2020`. The southern hemisphere and the sea have
# curves of their own {cite:p}`Hogg2020,Heaton2020`.
#
# The curve runs from the cause to the measurement, like our forward model for pollen, and Bayes'
# rule turns it round in the same way. We try every calendar year, and ask how likely it makes the
# date that was measured.

# %%
curve = load_curve("IntCal20")
spread = np.hypot(error, curve.error)  # the curve has an error too
likelihood = np.exp(-0.5 * ((measured - curve.age) / spread) ** 2) / spread
probability = likelihood / likelihood.sum()  # with a flat prior on the year
young, old = np.interp([0.025, 0.975], probability.cumsum(), YEARS)
book.say(f"With probability 95%, the sample is from {young:,.0f} to {old:,.0f} cal yr BP.")

# %% tags=["hide-input"]
near = np.abs(YEARS - (young + old) / 2) < old - young
table = pl.DataFrame({"age": YEARS, "expected": curve.age, "probability": probability / 5})
base = alt.Chart(table.filter(near))
radiocarbon = alt.Y("expected:Q", title="Radiocarbon age (14C yr BP)").scale(zero=False)
limits = pl.DataFrame({"expected": [measured - 2 * error], "upper": [measured + 2 * error]})
band = alt.Chart(limits).mark_rect(color=ORANGE, opacity=0.35).encode(radiocarbon, y2="upper:Q")
line = base.mark_line(color=INK).encode(age_axis(title=None), radiocarbon)
density = base.mark_area(color=BLUE).encode(
    age_axis(), alt.Y("probability:Q", title="Probability per year")
)
book.figure(
    alt.vconcat((band + line).properties(height=190), density.properties(height=110)),
    "calibrating",
    caption="Calibrating one date. Above, the line is IntCal20, and the band is the date with two "
    "standard errors on each side. Below is the posterior of the sample's calendar age.",
    alt_text="The curve is nearly flat for three centuries, and stays inside the band of the date, "
    "so the posterior is broad and has several peaks.",
    image=True,
)

# %% tags=["remove-cell"]
book.claim(old - young > 2.5 * 4 * error, "The interval is much wider than the laboratory's.")

# %% [markdown]
# The laboratory's own 95% interval is 120 years wide, and the calibrated one is nearly three times
# that. {numref}`fig-calibrating` shows why. The curve has a **plateau** here, so that samples from
# three centuries all give much the same date. Its wiggles also give the posterior several peaks,
# which is why we cannot sum up a calibrated date by a mean and an error.
#
# ## The depths between
#
# Glendalough has five radiocarbon dates, and we also know that its top is the present
# {cite:p}`Haslett2008`.

# %%
(file,) = fetch("radiocarbon/Glendalough.rda")
dates = replace(zl.read_dates(file), depth_unit="cm")
core = zl.load_glendalough()
model = zl.age_model(dates, core.depth, seed=seed)

# %% tags=["hide-input"]
book.figure(
    charts.age_depth_chart(model),
    "age-depth",
    caption="The age of Glendalough's mud against its depth: the median and the 95% interval. Each "
    "hump is one date, calibrated alone.",
    alt_text="The band is narrow at each date, and swells to thousands of years in the long gap "
    "between the dates at 426 and 1,166 centimetres.",
    run="live",
    image=True,
)

# %% [markdown]
# The band of {numref}`fig-age-depth` is pinched at the dates and swells between them. Straight
# lines from date to date would not swell, because they assume that the mud fell at a steady pace
# from each date to the next. Our **age–depth model** follows the outline of Bacon
# {cite:p}`Blaauw2011`, and has two parts.
#
# **The prior** cuts the core into about forty sections. Each has a **deposition time**, which is
# the number of years that a centimetre of it took to fall. The age at any depth is the age of the
# top, plus the time that each section above it took. We model the logarithm of the deposition time,
# so that it is always positive and deeper mud is always older. A lake changes slowly, so each
# section keeps a share of its neighbour's departure from the mean, and adds something new. This is
# an autoregression, and its log prior is a sum of the squares of what is new.

# %%
book.source(roughness)

# %% [markdown]
# The mean and the variance are unknown too, so the dates themselves tell the model how fast and how
# steady this lake was.
#
# **The likelihood** is the one that we used for a single date, with two changes. The laboratory
# dates the carbon that it is sent, which may be an old twig that was washed in, or a young root
# that grew down. So we replace the normal distribution by Student's $t$, whose heavy tails let the
# model give up on a date {cite:p}`Christen2009`. We also add a further error, the **scatter**,
# which all the core's radiocarbon dates share, and whose size the model learns.
#
# The sampler is a Metropolis chain. Each step makes one part of the core older or younger, and
# stretches the sections on either side of it to fit. Four such chains run until they agree, and
# each draw is a whole chronology. [The method in full](../book/method.md#the-age-model) has the
# details.
#
# ## One bad date
#
# To see the heavy tails at work, we take a peat core with forty dates, which Maarten Blaauw
# publishes with Bacon. We make its twentieth date 1,000 years too old.

# %%
peat = zl.read_dates(fetch("radiocarbon/MSB2K.csv")[0])
is_spoilt = np.arange(len(peat)) == 19
sound = zl.age_model(peat, seed=seed)
spoilt = zl.age_model(replace(peat, age=peat.age + 1000 * is_spoilt), seed=seed)
moved = np.abs(spoilt.summary()["age"] - sound.summary()["age"]).max()
print("Not believed:", *peat.label[spoilt.outliers])

# %% tags=["remove-cell"]
book.claim(np.array_equal(spoilt.outliers, is_spoilt), "The model names that date alone.")
book.claim(moved < 40, "No median moves by as much as 40 years.")

# %% [markdown]
# The model names the date that we spoilt, and no median age moves by as much as 40 years. It can
# do so because the neighbours outvote the bad date. In a core with few dates, a wrong one that is
# still in order looks just like a change of pace, and no model can find it.
#
# ## Where does the doubt come from?
#
# We now date two events at Glendalough. Hazel peaks right beside a radiocarbon date, and alder
# arrives a little higher, in the long gap. We also take the middle of that gap. To part the sources
# of doubt, we remove them one at a time. First we pretend to know each date's calendar age to five
# years, which leaves only the doubt about the pace between them.

# %%
share = core.counts / core.counts.sum(axis=1, keepdims=True)
events = {
    "Hazel peaks": core.depth[share[:, core.taxa.index("Corylus")].argmax()],
    "Alder arrives": core.depth[share[:, core.taxa.index("Alnus")] > 0.05].max(),
    "Half-way between two dates": dates.depth[1:3].mean(),
}
depths = np.array(list(events.values()))
medians = np.median(model.calibrated, axis=1)
exact = zl.age_model(zl.Dates(dates.depth, medians, 5, "calendar"), core.depth, seed=seed)

# %% [markdown]
# For the opposite case we keep the doubt of calibration, and remove that of the pace. We draw a
# calendar age for each date, and join those by straight lines.

# %% tolerance=0.25
drawn = np.random.default_rng(seed).permuted(model.calibrated, axis=1)
straight = np.array([np.interp(depths, dates.depth, ages) for ages in drawn.T])
ensembles = {"Calibration alone": straight, "Pace alone": exact.at(depths), "All": model.at(depths)}
limits = {name: np.quantile(ages, [0.025, 0.975], axis=0) for name, ages in ensembles.items()}
widths = {name: (old - young).round(-1) for name, (young, old) in limits.items()}
book.table(
    pl.DataFrame({"Event": list(events), "Depth (cm)": depths} | widths),
    "doubt-about-ages",
    caption="The width of the 95% interval for the age of three depths at Glendalough, in years. "
    "The last column is the full model, which also doubts the laboratory's errors.",
    run="live",
    digits=0,
)

# %% tags=["remove-cell"]
calibration, pace, everything = widths.values()
book.claim(calibration[0] > pace[0], "Beside a date, calibration matters more than the pace.")
book.claim(everything[0] > 2 * calibration[0], "The full model is over twice as wide there.")
book.claim(pace[1] > 3 * calibration[1], "For alder the pace is several times as important.")
book.claim(pace[2] > 10 * calibration[2], "In the middle of the gap it is over ten times.")

# %% [markdown]
# Beside a date, calibration matters more than the pace ({numref}`tab-doubt-about-ages`). The full
# model is over twice as wide there, because it doubts that date: the next is only 38 cm deeper, and
# yet 900 years older. Under a metre away, the pace is already several times as important as
# calibration, and in the middle of the gap it is over ten times. So this core would gain far more
# from another date than from more precise ones. If the event is a change of climate, we must also
# doubt at which depth it lies, and the [first part of this chapter](11_time.ipynb) adds that.
#
# ## Does it work?
#
# We tested the model on cores of the European Pollen Database. None of them had a part in choosing
# its constants. We left out each date in turn, and predicted what the laboratory had reported from
# the other dates. The rival is linear interpolation, as in `straight` above.

# %% tags=["hide-input"]
cores = book.stored("age_models_cores.parquet")
left_out = book.stored("age_models_left_out.parquet")
where = pl.when("between").then(pl.lit("Between others")).otherwise(pl.lit("First or last"))
scores = left_out.group_by(where.alias("Date left out"), Method="method", maintain_order=True).agg(
    pl.len().alias("Dates"),
    (100 * pl.col("in_95").mean()).alias("In the 95% interval (%)"),
    (100 * pl.col("in_50").mean()).alias("In the 50% interval (%)"),
    pl.col("crps").median().alias("Median CRPS (years)"),
)
book.table(
    scores.sort("Date left out", "Method"),
    "left-out-dates",
    caption=f"Predicting each date of {len(cores)} cores from the others. A lower CRPS is better.",
    run="full",
    digits=0,
)

# %% tags=["remove-cell"]
ours, theirs = (left_out.filter(method=name) for name in ("age model", "linear interpolation"))
mean_ours, mean_theirs = (each.filter("between")["crps"].mean() for each in (ours, theirs))
book.glue(
    ages_coverage=f"{ours['in_95'].mean():.0%}",
    ages_linear_coverage=f"{theirs['in_95'].mean():.0%}",
    ages_crps=f"{mean_ours:.0f}",
    ages_linear_crps=f"{mean_theirs:.0f}",
    ages_gap=f"{cores['gap'].median():.0f}",
    ages_wider=f"{(cores['width'] / cores['bacon_width']).median():.1f}",
)
book.claim(0.9 <= ours["in_95"].mean() < 0.94, "The intervals hold a little under 95%.")
book.claim(mean_ours < mean_theirs, "Between dates, our mean score is the better.")
book.claim(ours.filter(between=False)["in_95"].mean() < ours["in_95"].mean(), "Ends are worse.")

# %% [markdown]
# Our 95% intervals hold {glue:text}`ages_coverage` of all the dates, which is a little too few, and
# those of straight lines hold only {glue:text}`ages_linear_coverage`. Between other dates, the two
# methods score much alike on a typical date ({numref}`tab-left-out-dates`). Straight lines are sure
# of themselves even when they are far off, so their mean score is the worse:
# {glue:text}`ages_linear_crps` years against {glue:text}`ages_crps`. Beyond the last date our
# intervals miss more often, and so the package warns of samples that lie there.
#
# The SPECIAL group at Reading ran Bacon on the same dates. In a typical core, our median ages lie
# {glue:text}`ages_gap` years from theirs, and our intervals are {glue:text}`ages_wider` times as
# wide.
#
# ## Your own dates
#
# Save them as [a table](../book/formats.md#a-table-of-dates) with the columns `depth`, `age` and
# `error`. The first command makes the age model alone, and the second goes on to the climate.
#
# ```bash
# zanicc-lite ages dates.csv --out ages
# zanicc-lite reconstruct lake.xlsx --dates dates.csv --time
# ```
#
# ## What we learned
#
# Calibration is Bayes' rule applied to a wiggly curve. An age–depth model adds a prior for the pace
# of the mud, and a likelihood that forgives a bad date. Away from the dates, most of the doubt
# about an age comes from the pace.
#
# ## Further reading
#
# {cite:t}`Blaauw2011` describe Bacon, and {cite:t}`Haslett2008` describe Bchron, which reaches much
# the same band from a different prior.
#
# ## Exercises
#
# ```{exercise}
# :label: ex-ages-precise
# For a higher fee, the laboratory will halve the error of our first date. By how much will its
# calibrated interval shrink? Guess first, and then try it for a date of 2,750 as well.
# ```
#
# ```{solution-start} ex-ages-precise
# :class: dropdown
# ```


# %%
def interval_width(measured, error):
    spread = np.hypot(error, curve.error)
    likelihood = np.exp(-0.5 * ((measured - curve.age) / spread) ** 2) / spread
    return np.ptp(np.interp([0.025, 0.975], likelihood.cumsum() / likelihood.sum(), YEARS))


for date in 2450, 2750:
    print(f"{date}: from {interval_width(date, 30):.0f} years to {interval_width(date, 15):.0f}")
book.claim(interval_width(2450, 15) > 0.9 * interval_width(2450, 30), "It hardly shrinks.")
book.claim(interval_width(2750, 15) < 0.8 * interval_width(2750, 30), "Elsewhere it does.")

# %% [markdown]
# On the plateau it hardly shrinks, because its width is that of the plateau. Where the curve is
# steep, the fee buys more.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ex-ages-hiatus
# Suppose that Glendalough dried out for a time, so that mud is missing at a depth of 800 cm. Give
# the model that **hiatus**. How long might it have lasted, and why can the dates say so little?
# ```
#
# ```{solution-start} ex-ages-hiatus
# :class: dropdown
# ```

# %% tolerance=0.6
broken = zl.age_model(replace(dates, hiatuses=[800]), seed=seed)
above, below = broken.at([800, 800.01]).T
shortest, longest = np.quantile(below - above, [0.1, 0.9])
print(f"With probability 80%, from {shortest / 1000:.1f} to {longest / 1000:.1f} thousand years")
book.claim(longest > 20 * shortest, "The length of the hiatus is very uncertain.")

# %% [markdown]
# The nearest dates are over three metres away on each side. They fix the total time between them,
# but cannot say how much of it was a gap, and how much was slow mud. To measure a hiatus, date the
# mud just above it and just below.
#
# ```{solution-end}
# ```
