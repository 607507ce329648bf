# ---
# jupyter:
#   book:
#     needs_data: true
#     test_parameters:
#       draws: 12
#       every: 8
#       monticchio_draws: 12
#   jupytext:
#     formats: ipynb,py:percent
#     notebook_metadata_filter: book
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Climate through time
#
# > **Paper:** beyond it; section 5 names time as future work. **Runs in** about 15 s, and needs
# > the downloaded data.
#
# In {cite:t}`paper` each sample stands alone. But people ask about periods. How much
# colder was the Younger Dryas, the cold spell from 12,900 to 11,700 years ago? When did the warming
# come? It is tempting to average the draws of the samples in a period. This chapter shows why that
# misleads, builds whole climate *histories* that avoid the mistake, and puts both questions to a
# real core. Its [second part](11b_histories.ipynb) shows how the histories are made, and tests
# them. Its [third](11c_ages.ipynb) shows where a core's ages come from.

# %% tags=["parameters"]
seed = 1
draws = 1000  # histories for Glendalough
monticchio_draws = 250
every = 1  # 2 takes every second sample of Monticchio
cold_period = (11_700, 12_900)  # the Younger Dryas, in years BP
warm_period = (7000, 10_000)  # what to compare it with
window = (9000, 13_000)  # where to look for the largest change

# %%
import textwrap
from dataclasses import replace

import numpy as np
import polars as pl

import zanicc_lite as zl
from zanicc_lite import charts
from zanicc_lite.reconstruction.histories import draw_histories
from zanicc_lite.teaching import book

book.setup()
rng = np.random.default_rng(seed)

# %% [markdown]
# ## Why independent draws mislead
#
# Take twenty readings, each with an error of standard deviation 1. A share $\omega$ of the error's
# variance is common to all twenty, as if one faulty thermometer had made them. We average the
# readings, and quote the usual 95% interval, $\pm 1.96 / \sqrt{20}$. How often is it right?

# %%
for omega in (0, 0.3, 0.85):
    common = np.sqrt(omega) * rng.standard_normal((20_000, 1))
    own = np.sqrt(1 - omega) * rng.standard_normal((20_000, 20))
    error = (common + own).mean(axis=1)
    print(f"share {omega:.2f}: coverage {np.mean(np.abs(error) < 1.96 / np.sqrt(20)):.2f}")

# %% [markdown]
# Each reading's own interval is right in all three cases. Yet the interval for the mean fails,
# because the common error does not average away. The variance of the mean of $n$ readings is
#
# $$\omega + \frac{1 - \omega}{n},$$
#
# which never falls below $\omega$. Averaging the draws of separate samples assumes $\omega = 0$.
#
# Pollen is like the faulty thermometer. If a lake's soil favours birch, every sample from the lake
# has too much birch, and every one reads too cold. Errors that neighbours share are said to be
# *autocorrelated*, and we can see this in two places. Modern sites have a known climate, so we can
# compare the errors of neighbours in space, when their region has been held out of the fit. What
# they share is called *spatial autocorrelation* {cite:p}`Telford2005`.

# %%
sharing = book.stored("transects_sharing.parquet")
shared = dict(sharing.group_by("method").agg(pl.sum("shared") / pl.sum("total")).rows())
print(f"Sites within 25 km share {shared['alone']:.0%} of their error variance.")

# %% [markdown]
# A core has no known climate. But we can ask what the reconstructed climate leaves unexplained in
# its pollen, and how long those residuals last. The paper's model says that they are independent.

# %%
paper = zl.Calibration.bundled("paper")
monticchio = zl.load_monticchio()
monticchio = monticchio.take(np.arange(0, len(monticchio), every))
by_paper = zl.reconstruct(monticchio, paper, prior="modern", draws=monticchio_draws, seed=seed)

expected = paper.theta(np.median(by_paper.draws, axis=1)).mean(axis=0)
usual = (monticchio.counts > 0).mean(axis=0) > 0.5  # taxa that most samples have
residual = np.log((monticchio.counts + 0.5) / expected)[:, usual]
residual -= residual.mean(axis=1, keepdims=True)
residual -= residual.mean(axis=0)

# %% tolerance=0.1
correlations = {}
for lag in (1, 5, 20, 50, 100):
    years = np.mean(monticchio.age[lag:] - monticchio.age[:-lag])
    correlations[lag] = np.mean(residual[lag:] * residual[:-lag]) / residual.var()
    print(f"a lag of {lag:3}, or {years:6,.0f} years: correlation {correlations[lag]:.2f}")

# %% tags=["remove-cell"]
book.claim(shared["alone"] > 0.75, "Neighbours share most of their error.")
book.claim(correlations[20] > 0.3 and correlations[50] > 0.1, "The residuals fade slowly.")

# %% [markdown]
# The residuals take many thousands of years to fade. Twenty neighbouring samples are much closer to
# one piece of evidence than to twenty.
#
# ## Histories
#
# The textbook way to add time is a *state-space model*: a prior under which climate takes small
# steps, times the likelihood of each sample. That product counts each sample as fresh evidence,
# which is the very mistake above. So we never multiply likelihoods. We keep the draws that we have,
# from any sampler, and only rearrange them.
#
# ```{admonition} From separate samples to histories
# :class: note
# The draws of each sample are *dealt* out, one to each history, so that a history which is too cold
# at one sample tends to be too cold at the next. This changes no sample's distribution, so nothing
# is smoothed, and an event of a single sample keeps its size. It decides only which draws belong
# together.
# ```
#
# A history's error has three parts. By default, 85% of its variance is the site's own error, which
# lasts as long as the vegetation stays the same. Another 10% fades with a time scale $\tau$ of
# 3,000 years, and the last 5% is noise. The first two together are the share $\omega$ that
# persists. We shall take the dealing on trust for now, and see what it lets us ask.
#
# ## Monticchio, with and without time
#
# `zl.reconstruct(core, time=True)` does everything. Here we make the separate samples first, with
# the default calibration, and then call the one step that `time` adds.

# %%
alone = zl.reconstruct(monticchio, draws=monticchio_draws, seed=seed)
through_time = draw_histories(alone, seed=seed)
for name in ("error_share", "site_share", "error_years"):
    print(f"{name} = {through_time.settings[name]:g}")

# %% tags=["hide-input"]
panels = [
    each.chart(variables=["mtco"], histories=2, flags=False, window=(0, 60_000), height=150)
    for each in (alone, through_time)
]
for chart, name, caption, alt_text in zip(
    panels,
    ["time-monticchio-alone", "time-monticchio"],
    [
        "Winters at Monticchio from samples alone: median, 50% and 95% intervals. Each line joins "
        "draws that have the same number and nothing else in common.",
        "The same with time. Each line is now one history.",
    ],
    [
        "Two lines leap up and down within a ribbon, from one sample to the next.",
        "In the same ribbon, two jagged lines tend to stay high or low for thousands of years.",
    ],
    strict=True,
):
    book.figure(chart, name, caption=caption, alt_text=alt_text, run="live")

# %% tags=["remove-cell"]
coldest = through_time.draws[..., 1]
book.claim(np.allclose(np.sort(coldest), np.sort(alone.draws[..., 1])), "The ribbons are the same.")
above = coldest > np.median(coldest, axis=1, keepdims=True)
book.claim(np.mean(above[15:] == above[:-15]) > 0.6, "A history stays on one side of the median.")

# %% [markdown]
# The ribbons of {numref}`fig-time-monticchio-alone` and {numref}`fig-time-monticchio` are the same,
# and only the lines differ. A history tends to stay on one side of the median for thousands of
# years. Now we can ask about periods. How much colder were the winters of 26–20 ka than those of
# 8–2 ka?

# %% tolerance=0.3
glacial = (20_000, 26_000)
holocene = (2000, 8000)
winters = [
    alone.draws[(monticchio.age > young) & (monticchio.age < old), :, 1].mean(axis=0)
    for young, old in (glacial, holocene)
]
low, high = np.quantile(winters[0] - winters[1], [0.025, 0.975])
print(f"averaging separate samples: {low:3.0f} to {high:2.0f} °C")
answer = through_time.period_difference(glacial, holocene).filter(variable="mtco")
print(f"from histories:             {answer['q025'][0]:3.0f} to {answer['q975'][0]:z2.0f} °C")

# %% tags=["remove-cell"]
book.claim(answer["q975"][0] - answer["q025"][0] > 2 * (high - low), "The first is far narrower.")

# %% [markdown]
# The first interval is the false confidence that we set out to cure. The package will not give it
# to you.

# %%
try:
    alone.period_difference(glacial, holocene)
except zl.InputError as refusal:
    print(textwrap.fill(str(refusal), 88))

# %% [markdown]
# ## Glendalough, and ages that are uncertain too
#
# Glendalough, in Ireland, is dated by radiocarbon {cite:p}`Haslett2006,Parnell2015`. An age–depth
# model such as Bchron {cite:p}`Haslett2008` or Bacon {cite:p}`Blaauw2011` turns a few dates into an
# ensemble of possible chronologies. This core has 2,000. Each history takes one of them, so every
# answer carries the doubt in the ages as well as that in the climate.

# %%
glendalough = zl.load_glendalough()
result = zl.reconstruct(glendalough, time=True, draws=draws, seed=seed)
grid = result.age_grid()
print(f"{len(glendalough.chronologies):,} chronologies, and a grid of {len(grid)} ages")

# %% tags=["hide-input"]
single = {
    f"history {r + 1}": pl.DataFrame(
        {"age": result.ages[:, r], "mtwa": result.draws[:, r, 0], "mtco": result.draws[:, r, 1]}
    )
    for r in (0, draws // 2)
}
book.figure(
    charts.ribbon_chart(
        grid,
        result.variables[:2],
        result.units[:2],
        compare=single,
        window=(6000, 13_700),
        periods={"Younger Dryas": cold_period},
        height=170,
    ),
    "time-glendalough",
    caption="Summers and winters at Glendalough on a regular grid of ages: median, 50% "
    "and 95% intervals, and two histories, each on its own chronology. A line is broken where its "
    "chronology leaves a long gap between two samples.",
    alt_text="Both variables are low in the Younger Dryas, and most of their rise comes after it.",
    run="live",
)

# %% [markdown]
# **How much colder was it?** Each history gives one difference between the two periods.

# %% tolerance=0.3
colder = result.period_difference(cold_period, warm_period)
named = pl.col("variable").replace({name: charts.label(name) for name in result.variables})
headings = {"q025": "2.5%", "q975": "97.5%", "probability_higher": "chance that it was higher"}
book.table(
    colder.select(named, "unit", "q025", "median", "q975", "probability_higher").rename(headings),
    "younger-dryas",
    caption="The Younger Dryas minus the early Holocene at Glendalough.",
    run="live",
    digits={"2.5%": 1, "median": 1, "97.5%": 1},
)

# %% tags=["remove-cell"]
higher = colder["probability_higher"]
book.claim(higher[0] < 0.05 and higher[1] < 0.15, "It was very probably colder.")
book.claim(colder["q975"][1] - colder["q025"][1] > 15, "There is much doubt by how much.")
book.claim(0.05 < higher[2] < 0.4, "It was probably drier too, though that is less sure.")

# %% [markdown]
# {numref}`tab-younger-dryas` says that it was very probably colder, and leaves much doubt by how
# much. Its pollen is grass, birch and heath, which grow today under mild winters and under bitter
# ones. It was probably drier too, though that is less sure.
#
# **When did the warming come?** Each history has its own largest change in the window. To see what
# the chronologies add, we ask again with every history on the median ages.

# %% tolerance=0.2
fixed = replace(result, core=replace(result.core, chronologies=None))
dates = pl.concat(
    each.largest_change(window, span=1000).select(pl.lit(name).alias("ages"), pl.all())
    for name, each in {"ensemble": result, "median": fixed}.items()
).filter(pl.col("variable").is_in(["mtwa", "mtco"]))
quantiles = {
    "age_q025": "2.5%",
    "age_q25": "25%",
    "age_median": "50%",
    "age_q75": "75%",
    "age_q975": "97.5%",
}
shown = dates.select(named, "ages", *quantiles, "probability_rise").sort("variable", "ages")
book.table(
    shown.rename(quantiles | {"probability_rise": "chance of a rise"}),
    "warming-date",
    caption="Quantiles of the date of the largest change between one millennium and the next, in "
    "years BP, and the chance that it was a rise.",
    run="live",
    digits=dict.fromkeys(quantiles.values(), 0),
)

# %% tags=["remove-cell"] tolerance=0.3
middle_half = {
    (row["variable"], row["ages"]): row["age_q75"] - row["age_q25"] for row in dates.to_dicts()
}
book.claim(
    middle_half["mtco", "median"] > max(0.7 * middle_half["mtco", "ensemble"], 300),
    "For winters the doubt about the climate swamps the doubt about the ages.",
)
book.claim(
    middle_half["mtwa", "median"] > 0.7 * middle_half["mtwa", "ensemble"],
    "For summers too, the chronologies add little.",
)
warming = dates.filter(variable="mtwa", ages="ensemble")["age_median"].item()
book.claim(10_200 < warming < 11_200, "The warming comes about a thousand years late.")
before = result.period_difference((12_900, 13_700), cold_period)
book.claim(
    all(before["median"][:2].abs() < colder["median"][:2].abs() / 3),
    "The centuries before the Younger Dryas come out about as cold as it.",
)
book.glue(
    dates_ensemble=f"{round(middle_half['mtwa', 'ensemble'], -1):,.0f}",
    dates_fixed=f"{round(middle_half['mtwa', 'median'], -1):,.0f}",
    before_mtwa=f"{before['median'][0]:z.0f}",
    before_mtco=f"{before['median'][1]:z.0f}",
)

# %% [markdown]
# In {numref}`tab-warming-date`, the middle half of the dates for summer warmth spans
# {glue:text}`dates_ensemble` years. On the median ages it would span {glue:text}`dates_fixed`,
# which is the doubt about the climate alone. So the chronologies add little to the middle half, and
# the same is true for winters. The 95% intervals are much wider, because a few histories put their
# largest change elsewhere.
#
# Now look again at {numref}`fig-time-glendalough`, as a sceptic. The Younger Dryas ended at 11,700
# BP, yet our summers warm about a thousand years later. That is when hazel fills the pollen. We
# have dated a change in the *vegetation*. If hazel was slow to reach Ireland, which is called a
# *migration lag*, then the climate changed earlier, and no interval here allows for that.
#
# The start of the core is worse. The centuries before 12,900 BP are known to have been milder than
# the Younger Dryas, and we make them about as cold. The median difference from it is
# {glue:text}`before_mtwa` °C in summer and {glue:text}`before_mtco` °C in winter. Their pollen
# is grass, birch and juniper, much like that of the Younger Dryas itself. Histories can carry an
# error from sample to sample, but they cannot mend a calibration that misreads the plants.
#
# ## From the command line
#
# `ask` puts the same questions to a folder of results.
#
# ```bash
# zanicc-lite reconstruct pollen.csv --ages chronologies.txt --time --out lake
# zanicc-lite ask lake --period 11700 12900 --minus 7000 10000
# zanicc-lite ask lake --change 9000 13000 --span 1000
# ```
#
# ## What we learned
#
# Neighbouring samples share most of their error, so averaging them buys little. Histories keep that
# shared error, each on its own chronology, and any question can be put to them one by one.
# [The second part of this chapter](11b_histories.ipynb) looks inside the dealing, and asks
# whether the intervals hold.
#
# ## Further reading
#
# {cite:t}`Haslett2006` reconstruct Glendalough with a state-space model, whose heavy-tailed steps
# allow for abrupt change. {cite:t}`Parnell2015` add uncertain ages, and {cite:t}`Parnell2016` apply
# that model to Monticchio. For the age–depth models themselves, read {cite:t}`Haslett2008` and
# {cite:t}`Blaauw2011`.
#
# ## Exercises
#
# ```{exercise}
# :label: ex-time-worth
# If neighbours share $\omega = 0.85$ of their error, how many independent samples are twenty
# neighbours worth? And a thousand?
# ```
#
# ```{solution-start} ex-time-worth
# :class: dropdown
# ```

# %%
for n in (20, 1000):
    print(f"{n} samples are worth {1 / (0.85 + 0.15 / n):.2f}")

# %% [markdown]
# The mean of $m$ independent readings has variance $1/m$. Set that equal to
# $\omega + (1 - \omega)/n$. Counting more samples from one period buys resolution in time, but
# hardly any accuracy.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ex-time-own-question
# Any question can be put to the histories one by one. When did summers at Glendalough first stay
# above 14 °C for five samples in a row? Use `result.draws` and `result.ages`.
# ```
#
# ```{solution-start} ex-time-own-question
# :class: dropdown
# ```

# %% tolerance=0.2
warm = result.draws[::-1, :, 0] > 14  # oldest first
stays = np.lib.stride_tricks.sliding_window_view(warm, 5, axis=0).all(axis=2)
first = result.ages[::-1][stays.argmax(axis=0), np.arange(draws)][stays.any(axis=0)]
print("quartiles, in years BP:", np.quantile(first, [0.25, 0.5, 0.75]).round(-1))

# %% [markdown]
# Answer within each history, on its own chronology, and only then summarise. The same question
# asked of the median curve would give one date and no interval.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ex-time-no-change
# Ask for the largest change at Glendalough from 6,000 to 3,000 BP, when little happened.
# You will get a date. What tells you not to believe it?
# ```
#
# ```{solution-start} ex-time-no-change
# :class: dropdown
# ```

# %% tolerance=0.3
quiet = result.largest_change((3000, 6000))
for name, young, old, rise in quiet["variable", "age_q025", "age_q975", "probability_rise"].rows():
    print(f"{name:8} {old:,.0f} to {young:,.0f} BP, a rise with probability {rise:.2f}")

# %% tags=["remove-cell"]
book.claim(all(quiet["age_q975"] - quiet["age_q025"] > 2000), "The interval fills the window.")
book.claim(quiet["probability_rise"].is_between(0.2, 0.8).all(), "The histories disagree.")

# %% [markdown]
# The interval for the date fills most of the window, and the histories disagree on whether the
# change was a rise or a fall. Every wiggly line has a largest wiggle.
#
# ```{solution-end}
# ```
