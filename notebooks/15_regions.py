# ---
# jupyter:
#   book:
#     needs_data: false
#     test_parameters:
#       n_lakes: 3
#       n_samples: 10
#       draws: 48
#   jupytext:
#     formats: ipynb,py:percent
#     notebook_metadata_filter: book
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # From lakes to regions
#
# > **Paper:** beyond it. **Runs in** about 20 s. It simulates its lakes or reads stored results,
# > and needs no data.
#
# Were Britain's summers warmer 6,000 years ago than they are now? One lake cannot say. Its
# intervals are wide, and its pollen may tell of one hillside. So most studies average many lakes,
# and call the result a **composite**, or a stack. The average is easy. This chapter is about its
# interval, which is not, and about a referee's next question: is the curve more than noise?

# %% tags=["parameters"]
seed = 1
n_lakes = 6
n_samples = 25  # in each simulated core
draws = 200

# %% tags=["hide-input"]
import textwrap
from dataclasses import replace

import altair as alt
import numpy as np
import polars as pl

import zanicc_lite as zl
from zanicc_lite import charts
from zanicc_lite.calibration.error_correlation import ErrorCorrelation
from zanicc_lite.charts.theme import ORANGE, age_axis
from zanicc_lite.studies.simulate_core import simulate_region
from zanicc_lite.teaching import book

book.setup()
RECENT = (0, 2000)  # the reference period, in years BP
model = zl.Calibration.bundled()
NAMES = {name: charts.label(name) for name in model.variables}


def stored(name, **where):
    table = book.stored(f"{name}.parquet")
    return table.filter(**where) if where else table


# %% [markdown]
# ## A region whose history we know
#
# We begin with invented lakes, so that we can check the answer. They lie within a few hundred
# kilometres of each other, and all lived through the same climate. As in real life, some cores do
# not reach as far back as others.

# %%
places = np.random.default_rng(seed).uniform([50, 0], [52.7, 4.3], (n_lakes, 2))
cores, age, climate = simulate_region(model, places, n_samples=n_samples, seed=seed)
lakes = zl.reconstruct(cores, model, time=True, prior="modern", draws=draws, seed=seed)
region = zl.combine(lakes, reference=RECENT, seed=seed)

# %% tags=["hide-input"]
anomalies = climate - climate[age < RECENT[1]].mean(axis=0)
truth = pl.DataFrame(anomalies[:, :2], ["mtwa_anomaly", "mtco_anomaly"], orient="row")
book.figure(
    region.chart(
        variables=["mtwa", "mtco"], compare={"truth": truth.with_columns(age=age)}, height=120
    ),
    "regions-simulated",
    caption="""The composite of the simulated lakes, with its 50% and 95% intervals, and the true
    history. The thin lines are the single lakes, and below is their number at each age.""",
    alt_text="Two ribbons, for summer and winter, with lines for the truth and for each lake. "
    "Under them, the number of cores falls in steps towards the older end.",
    run="live",
)

# %% [markdown]
# From a terminal, the same takes two commands. The second writes a results folder with a report,
# and `ask` can question it as it would a core's.
#
# ```bash
# zanicc-lite reconstruct cores/*.csv --time --sites sites.csv --out batch
# zanicc-lite combine batch --reference 0 2000 --out region
# ```
#
# The curves in {numref}`fig-regions-simulated` are **anomalies**: differences from the mean of a
# reference period. A mountain lake is colder than a lowland one at all times, and an average of
# their temperatures would jump where the mountain's core ends. `combine` takes five further steps.
#
# 1. **It puts every history on one grid of ages.** Each history has its own chronology, so doubt
#    about ages becomes doubt about climate. A core says nothing in its gaps, and a core with ten
#    times the samples has no more votes.
# 2. **It aligns the cores wherever they overlap.** It fits a common curve, and an offset for each
#    core, by least squares. A core's vote also fades towards its ends, so it leaves without making
#    a step. This is how a core that lacks the reference period can still take part.
# 3. **It gives a crowd one vote.** Five cores from one valley tell us about one valley. Each core's
#    weight is divided by the number of cores close to it, which is called **declustering**.
# 4. **It limits the pull of any one core.** Pollen can jump for local reasons, as when hazel
#    arrives or a bog is drained. So a core counts for less where it strays from the rest.
# 5. **It lets neighbours be wrong together.** More lakes then narrow the interval less than one
#    would hope.
#
# The last two steps matter most, so we take them slowly.
#
# ## One core should not make an event
#
# If one of six lakes jumps by 12 °C, their mean jumps by 2 °C, and the region seems to have had an
# event. A median would ignore that lake, but it wastes information when the lakes agree. `combine`
# uses a **robust** average that lies between the two. At each age, it divides a core's vote by
# $\sqrt{1 + \text{distance}^2}$, where the distance is the core's from the curve, in units of the
# cores' mean distance. It then fits the curve again, and repeats. This minimises the
# **pseudo-Huber loss**.
#
# That tames a core that lies far from the rest, but not one that jumps from one side of them to
# the other. So the cores' changes from each age to the next are averaged in the same way. The curve
# follows those changes over about three steps of the grid, and the levels over longer times. We
# chose three by looking at British and Swiss cores, and at invented events.
#
# Let us spoil each lake in turn, by making its winters 12 °C colder before 4,000 years ago, and see
# how far that moves the region's winters between 7,500 and 4,500 years ago.

# %% tolerance=0.5
moves = []
for lake in lakes:
    colder = lake.draws.copy()
    colder[lake.core.age > 4000, :, 1] -= 12
    spoilt = [replace(lake, draws=colder) if each is lake else each for each in lakes]
    bent = zl.combine(spoilt, RECENT, seed=seed, progress=False)
    before, after = (each.period_mean((4500, 7500))["mean"][1] for each in (region, bent))
    moves.append(after - before)
print(f"On average they move by {np.mean(moves):.1f} °C. A mean moves by {-12 / n_lakes:.1f} °C.")

# %% tags=["remove-cell"]
book.claim(0.25 < np.mean(moves) / (-12 / n_lakes) < 0.85, "The pull is weakened, but not gone.")

# %% [markdown]
# With so few lakes, the stray's pull is weakened, but not gone. The more lakes there are to outvote
# it, the smaller is the share that gets through.
#
# Robustness has a price. An event that is real, but that few lakes record or that their age models
# put at different dates, is muted too. And it needs numbers: of two lakes that disagree, nothing
# can say which is the stray. So the region is drawn only where it has five cores, or half of the
# most that it ever has. Beyond that, a chart shows the single lakes alone.
#
# To see what each core does, `combine` leaves it out and fits the curve again. The largest shift is
# the core's **influence**, which `region.cores()` and the report list. If you distrust a core, name
# it with `--leave-out`, and say so in your paper.
#
# One kind of core cannot be outvoted. Suppose that some cores hold only the Holocene, others only
# the ice age, and a single one spans both. The old cores are then aligned on that **link**, so its
# error passes into all of them, and they can agree closely while all are wrong. `combine` names
# such a core. It also sends every history's errors through the same alignment as the values, so the
# interval beyond a link holds the whole of the link's error.
#
# ## Neighbours share their errors
#
# Suppose that oak does better in some district than its climate alone would explain, perhaps
# because of the soil. Every lake there then looks too warm, and no average of them will show it.
#
# We can measure how far this reaches. When a calibration is tuned, blocks of the map are held out
# and reconstructed, so every modern site has a known error. We take pairs of sites, sort them by
# the distance between them, and find the correlation of their errors. The plot is a
# **correlogram**.

# %% tags=["hide-input"]
sharing = {name: ErrorCorrelation(**model.settings["sharing"][name]) for name in NAMES}
km = np.geomspace(3, 1500, 60)
measured = pl.DataFrame(model.tuning["correlogram"], ["km", "pairs", *NAMES.values()], orient="row")
fitted = pl.DataFrame({"km": km} | {NAMES[name]: each.at(km) for name, each in sharing.items()})
axes = {
    "x": alt.X("km:Q", title="Distance between two sites (km)")
    .scale(type="log", nice=False)
    .axis(values=[3, 10, 30, 100, 300, 1000], tickCount=12),
    "y": alt.Y("value:Q", title="Correlation of their errors"),
    "color": alt.Color("variable:N", title=None, sort=None),
}
dots = alt.Chart(measured.drop("pairs").unpivot(index="km")).mark_circle(size=50, opacity=1)
lines = alt.Chart(fitted.unpivot(index="km")).mark_line(strokeWidth=1.2)
book.figure(
    (lines.encode(**axes) + dots.encode(**axes)).properties(width=520, height=200),
    "regions-correlogram",
    caption="The correlation between the errors of held-out modern sites, and the fitted curves.",
    alt_text="For all three variables the correlation is over a half for sites side by side, and "
    "falls to nothing by about 1,000 km.",
    run="full",
)
summer = sharing["mtwa"]
nearest, *_, furthest = measured.select(*NAMES.values()).to_numpy()
book.claim(nearest.min() > 0.5 and furthest.max() < 0.1, "The correlation falls to nothing.")
book.glue(
    summer_share=summer.share,
    summer_km=f"{summer.km:.0f}",
    eight_gain=f"{np.sqrt(8 / (1 + 7 * summer.at(50))):.1f}",
)

# %% [markdown]
# We describe {numref}`fig-regions-correlogram` by a curve that falls exponentially. For summer it
# starts at {glue:text}`summer_share`, and falls by a factor of $e$ every {glue:text}`summer_km` km.
#
# What does that cost? If each of $n$ lakes has an error of variance $s^2$, and every pair has the
# correlation $\rho$, then the variance of their mean is
#
# $$
# s^2 \left( \rho + \frac{1 - \rho}{n} \right).
# $$ (eq-regions-mean)
#
# More lakes shrink only the second term. Eight independent lakes would be $\sqrt 8 = 2.8$ times
# surer than one. Eight lakes that lie 50 km apart are only {glue:text}`eight_gain` times surer.
#
# Each lake was reconstructed alone, so its histories know nothing of its neighbours'. `combine`
# therefore builds the two terms of {eq}`eq-regions-mean` itself. One is the average of the lakes'
# errors, and the other is the error of a single lake, chosen at random for each history. It mixes
# them by the mean correlation that the lakes' distances imply. It also looks at how far the lakes
# scatter about the composite, and there are two surprises that it allows for.
#
# - If they scatter *more* than their errors explain, the lakes must really differ. Other lakes
#   would have given another curve, so the interval widens. This is the **random-effects** model of
#   meta-analysis {cite:p}`DerSimonian1986`.
# - If they scatter *less*, that is not good news. Each lake's error is as large as ever, so more of
#   it must be shared, as when all the lakes understate the same change. We then move up to half of
#   each lake's own error to the region, and again the interval widens.
#
# ### Was it colder here than there?
#
# Shared error hurts an average, but it helps a difference, because the shared part cancels. Our
# invented lakes had the same climate, so the right answer here is 0.

# %% tolerance=0.2
answer = lakes[0].site_difference(lakes[1], period=(4000, 8000))
book.table(answer.select("variable", "unit", "q025", "median", "q975", "shared_error"), digits=1)

# %% tags=["remove-cell"]
book.claim(all(answer["q025"] < 0) and all(answer["q975"] > 0), "Each interval holds 0.")

# %% [markdown]
# Each interval holds 0. The last column is the correlation that we assumed between the two lakes'
# errors, given their distance.
#
# In a terminal, that is `zanicc-lite ask HERE --period 4000 8000 --minus-site THERE`.
#
# ## Britain
#
# Now for real lakes and bogs, from the European Pollen Database (EPD), which is part of Neotoma
# {cite:p}`Fyfe2009,Williams2018`. The sweep `regions.toml` picks cores at random from a region, and
# combines them. We set the result beside the **naive average**, which takes each core's anomalies
# as exact, and uses the standard error of their mean.

# %% tags=["hide-input"]
british = stored("regions_lakes", region="Britain")
x = pl.col("mtwa_anomaly")
error = x.std() / x.count().sqrt()
naive = british.group_by("age").agg(
    mean=x.mean(), low=x.mean() - 1.96 * error, high=x.mean() + 1.96 * error
)
naive = naive.drop_nulls().sort("age")
curve = stored("regions_curves", region="Britain")
lines = {"naive average": naive.select("age", mtwa_anomaly="mean")}
chart = charts.ribbon_chart(
    curve, ["mtwa_anomaly"], ["°C"], compare=lines, window=(0, 11_500), height=220
)
bars = alt.Chart(naive.filter(pl.col("age") < 11_500)).mark_rule(color=ORANGE, strokeWidth=2)
chart.vconcat[0].layer.append(bars.encode(x=age_axis(), y="low:Q", y2="high:Q"))
book.figure(
    chart,
    "regions-britain",
    caption="""Britain's summers, less those of the last 2,000 years. The bars are the naive
    average's 95% intervals. Pollen data: the EPD and Neotoma, and the analysts whom they name.""",
    alt_text="A ribbon and a line that follow each other. Over the last 10,000 years, the line's "
    "bars are shorter than the ribbon is wide.",
    run="full",
)
middle = pl.col("age").is_between(5000, 7000)
width = pl.col("mtwa_anomaly_q975") - pl.col("mtwa_anomaly_q025")
low, median, high = np.quantile(
    stored("regions_middle", region="Britain")["mtwa_anomaly"], [0.025, 0.5, 0.975]
)
in_middle = naive["age"].is_between(5000, 7000)
our_width = curve.filter(middle).select(width.mean()).item()
naive_width = (naive["high"] - naive["low"]).filter(in_middle).mean()
book.claim(our_width > 1.25 * naive_width, "The naive intervals are shorter.")
book.claim(abs(naive["mean"].filter(in_middle).mean() - median) < 0.5, "The curves are alike.")
book.claim(low < -0.3 and high > 0.3, "We cannot say whether the summers were warmer.")
book.glue(
    n_british=british["core"].n_unique(),
    our_width=f"{our_width:.1f}",
    naive_width=f"{naive_width:.1f}",
    british_summer=f"{median:+.1f} °C (95% interval {low:+.1f} to {high:+.1f})",
)

# %% [markdown]
# With {glue:text}`n_british` cores, the two curves of {numref}`fig-regions-britain` are much
# alike, but ours claims less. Between 7,000 and 5,000 years ago, the naive intervals are
# {glue:text}`naive_width` °C wide, and ours are {glue:text}`our_width` °C. The naive average judges
# its error by how much the lakes disagree, so it cannot see an error on which they agree. Our
# answer to the opening question is {glue:text}`british_summer`. So even all these cores cannot say
# whether those summers were warmer than those of the last 2,000 years.
#
# ## Do the intervals hold?
#
# A wider interval is not always a better one, so we test both. First we simulate many regions
# like the one above, with eight lakes each, and count how often a millennium's 95% interval holds
# the truth. We also cut the same cores so that one alone links the young to the old, and score the
# millennia beyond that link.

# %% tags=["hide-input"]
simulated = stored("simulated_regions")
scores = simulated.group_by("variable", "method", maintain_order=True).agg(
    pl.mean("squared_error").sqrt().alias("Error"),
    pl.mean("width").alias("Width"),
    (100 * pl.mean("coverage")).alias("Coverage (%)"),
)
book.table(
    scores.sort(pl.col("variable").cast(pl.Enum(list(NAMES))), maintain_order=True)
    .with_columns(pl.col("variable").replace(NAMES))
    .rename({"variable": "Variable", "method": "Method"}),
    "regions-simulated",
    caption=f"""Anomalies in {simulated["region"].n_unique()} simulated regions. The root mean
    squared error and the width of the 95% interval are in °C, or in the log of precipitation.""",
    digits={"Error": 2, "Width": 2, "Coverage (%)": 0},
    run="full",
)

# %% tags=["remove-cell"]
coverage = dict(simulated.group_by("method").agg(pl.mean("coverage")).rows())
book.claim(coverage["Naive average"] < 0.5 < 0.88 < coverage["Composite"], "Ours nearly hold.")
errors = scores.pivot("method", index="variable", values="Error")
book.claim(all(errors["Composite"] > 0.8 * errors["One lake"]), "Eight lakes gain little on one.")
book.claim(coverage["Beyond one link"] > 0.88, "They nearly hold beyond a link too.")
book.claim(all(errors["Beyond one link"] > errors["Composite"]), "The error is larger there.")
book.glue(
    naive_holds=f"{coverage['Naive average']:.0%}",
    ours_holds=f"{coverage['Composite']:.0%}",
    link_holds=f"{coverage['Beyond one link']:.0%}",
)

# %% [markdown]
# In {numref}`tab-regions-simulated`, the naive intervals hold the truth {glue:text}`naive_holds` of
# the time, and ours {glue:text}`ours_holds`, which is a little short of 95%. Beyond a single link
# the errors are larger, but so are the intervals, and they hold {glue:text}`link_holds` of the
# time. Notice how little the eight lakes gain on one: they all understate the same changes. We
# added the rule for lakes that agree too well after other simulated regions showed that our
# intervals were too narrow without it.
#
# For real lakes we have no truth, but we can split a region's cores at random into two halves.
# The halves had the same climate, so the interval for their difference should hold 0.

# %% tags=["hide-input"]
halves = stored("regions_halves")
held = halves.group_by("region", "method", "variable", maintain_order=True).agg(
    held=100 * (pl.col("z").abs() < 1.96).mean()
)
book.table(
    held.pivot("variable", values="held").rename(NAMES | {"region": "Region", "method": "Method"}),
    "regions-halves",
    caption=f"""The percentage of millennia in which the 95% interval for the difference between
    two halves of a region's cores holds 0, over {halves["split"].n_unique()} random splits.""",
    digits=0,
    run="full",
)

# %% tags=["remove-cell"]
ours_held = held.filter(method="Composite")["held"]
book.claim(ours_held.median() > 98, "Our intervals for a difference are mostly too wide.")
book.claim(held.filter(method="Naive average")["held"].min() > 70, "The naive average does better.")

# %% [markdown]
# In {numref}`tab-regions-halves`, our intervals for a difference are mostly wider than they need
# be. Britain's rows are not a fresh test, since a small trial there was in view when we settled how
# two composites are compared. The naive average does far better here than it did against the truth.
# That is the limit of this test: an error that both halves share cancels, so agreement between them
# says nothing about it.
#
# ## North against south
#
# Summer sunshine in the north was stronger in the early Holocene than it is today, so we expect
# warmer summers then. Did the Mediterranean warm too? Here are two composites, of cores north of
# 58° N and of cores south of 44° N.

# %% tags=["hide-input"]
panels = []
for name in "North", "South":
    lines = {"no change": pl.DataFrame({"mtwa_anomaly": [0.0]})}
    options = {"compare": lines, "window": (0, 11_500), "height": 130}
    chart = charts.ribbon_chart(
        stored("regions_curves", region=name), ["mtwa_anomaly"], ["°C"], **options
    )
    panels.append(chart.vconcat[0].properties(title=f"{name}ern Europe"))
book.figure(
    alt.vconcat(*panels).resolve_scale(y="shared"),
    "regions-north-south",
    caption="""Summers in northern and southern Europe, less those of the last 2,000 years. Pollen
    data: the EPD and Neotoma, and the analysts whom they name.""",
    alt_text="Two ribbons on one scale. The north's median is above zero in the middle Holocene, "
    "and the south's is a little below. Both 95% intervals hold zero.",
    run="full",
)
north, south = (
    stored("regions_middle", region=name)["mtwa_anomaly"].to_numpy() for name in ("North", "South")
)
apart = (north[:, None] - south).ravel()  # so far apart, the regions share no error
book.claim(np.median(south) < 0 < np.median(north), "The north is above zero, and the south below.")
book.claim(0.6 < np.mean(apart > 0) < 0.95, "That is a hint, and no proof.")
book.glue(
    north_summer=f"{np.median(north):+.1f}",
    south_summer=f"{np.median(south):+.1f}",
    north_higher=f"{np.mean(apart > 0):.0%}",
)

# %% [markdown]
# Between 7,000 and 5,000 years ago, the summer anomaly is {glue:text}`north_summer` °C in the north
# and {glue:text}`south_summer` °C in the south. The chance that the north's is the higher is
# {glue:text}`north_higher`, which is a hint and no proof ({numref}`fig-regions-north-south`).
#
# Take care with the south. Its reference period is a landscape that people had cleared, and open
# land can look hotter and drier to the model than forest does. Many cores there would share that
# error, and modern samples cannot measure it, so it is in no interval.
#
# The map of Europe in {numref}`fig-past-europe` is made in the same way, with one composite for
# each square.
#
# ## Is the signal real?
#
# Give a transfer function any variable, even a made-up one, and it will return a curve that rises
# and falls with the pollen. So a curve that follows the pollen proves nothing.
# {cite:t}`Telford2011` proposed a test. Make up a thousand variables for the modern sites,
# reconstruct each down the core, and find what share of the variance of the fossil pollen each
# curve explains. A real variable passes if it beats at least 95% of the made-up ones. This is a
# **Monte Carlo test**, and the share comes from a **redundancy analysis**.
#
# Two things keep it fair. Real climate is smooth over the map, and so is vegetation, so white noise
# would be too easy to beat. Our made-up variables are random fields that are as smooth as the real
# one. And all must be treated alike. We cannot refit the trees a thousand times, so every variable,
# the real one included, is reconstructed by weighted averaging.
#
# That is still not quite fair, because a real variable parts the taxa more sharply than a made-up
# one. So we ask a second question. Each taxon has an optimum, its weighted average of the real
# variable. If we shuffle those optima among the taxa, does the curve explain less? A variable
# passes only if it wins both times, so its p-value is the larger of the two.
# `zl.significance(result)` runs the test in seconds, and `reconstruct --significance` prints its
# verdict and adds it to the report.

# %% tags=["hide-input"]
rates = stored("significance_rates")
book.table(
    rates.with_columns(pl.col("rejected") * 100)
    .pivot("variable", index="cores", values="rejected")
    .rename(NAMES | {"cores": "Simulated cores"}),
    "regions-rejections",
    caption=f"""The percentage of {rates["n_cores"][0]} simulated cores with a p-value of 0.05 or
    less. In the first two rows no climate drives the pollen. We chose weighted averaging, and
    the shuffles, on other cores of these kinds, because they raised fewer false alarms.""",
    digits=1,
    run="full",
)
null = rates.filter(pl.col("cores") != "This variable changes")
alarms, alone = null["rejected"], null["by_random_alone"]
book.glue(most_alarms=f"{alarms.max():.1%}", alarms_alone=f"{alone.max():.0%}")
detected = rates.filter(cores="This variable changes")["rejected"]
book.claim(alarms.max() < 0.055, "The test holds its level.")
book.claim(alone.max() > 0.08, "Made-up variables alone raise too many false alarms.")
book.claim(detected.max() < 0.3, "The test usually misses a real change.")

# %% [markdown]
# A test at the 5% **level** may raise a false alarm at most 5% of the time. This one does so for
# {glue:text}`most_alarms` of the cores at worst. Without the shuffles it would do so for up to
# {glue:text}`alarms_alone`. The last row is sobering. There the variable rose by two modern
# standard deviations, and the test usually missed it. In the usual words, the test has little
# **power**. Monticchio shows why.

# %% tags=["hide-input"]
verdict = stored("significance_monticchio").select(
    pl.col("variable").map_elements(charts.label, pl.String).alias("Variable"),
    (100 * pl.col("explained")).alias("Explained (%)"),
    (100 * pl.col("random_median")).alias("By a typical made-up one (%)"),
    (100 * pl.col("most")).alias("The most possible (%)"),
    pl.col("p_value").alias("p"),
)
book.table(
    verdict,
    "regions-monticchio",
    caption="The test at Monticchio, with the paper's modern samples.",
    digits=dict.fromkeys(verdict.columns[:-1], 0),
    run="full",
)
book.claim(verdict["p"].min() > 0.05, "No variable passes at Monticchio.")

# %% [markdown]
# Nobody doubts that the ice age drove this pollen, yet no variable passes. One change, from forest
# to steppe and back, dominates the core. Many made-up variables also happen to differ between
# today's forests and steppes, and so follow that change as well as a real one does, or better.
#
# So a large p-value does not show that a curve is noise. Nor does a small one show that the curve
# is right. The test is blind to the size of the changes, since doubling a curve leaves its share as
# it was. And it cannot tell a variable from another that goes with it today, or from farmers who
# opened the forest as a drought would.
#
# ## Further reading
#
# {cite:t}`Kaufman2020` stack the world's Holocene temperatures in five ways, and compare them.
# {cite:t}`Telford2005` show how the smoothness of climate over the map flatters a transfer
# function, which is the reason for both our blocks and our random fields. {cite:t}`Chevalier2020`
# review the methods of reconstruction from pollen.
#
# ## Exercises
#
# ```{exercise}
# :label: ex-regions-many
# By {eq}`eq-regions-mean`, how much surer than one lake are 8, 80 and 800 lakes that lie 50 km
# apart? Would you rather count ten more cores nearby, or one that is 1,000 km away?
# ```
#
# ```{solution-start} ex-regions-many
# :class: dropdown
# ```

# %%
rho = summer.at(50)
for n in 8, 80, 800:
    print(f"{n} lakes are {1 / np.sqrt(rho + (1 - rho) / n):.2f} times surer")
print(f"two distant lakes are {np.sqrt(2 / (1 + summer.at(1000))):.2f} times surer")

# %% tags=["remove-cell"]
book.claim(abs(np.sqrt(2 * rho) - 1) < 0.15, "Two distant lakes are as sure as many neighbours.")

# %% [markdown]
# The gain stops at $1/\sqrt\rho$. Two distant lakes are about as sure as any number of neighbours,
# though they are sure about a larger region, which may not be the one that you asked about.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ex-regions-valley
# Use `sites` to move the first simulated lake 500 km north, and all the others into one valley.
# What weights do you expect?
# ```
#
# ```{solution-start} ex-regions-valley
# :class: dropdown
# ```

# %%
moved = {core.name: (50 + k / 100, 0) for k, core in enumerate(cores)} | {"Lake 1": (54.5, 0)}
votes = zl.combine(lakes, RECENT, sites=moved).cores()
book.table(votes.select("core", "latitude", "weight"))

# %% tags=["remove-cell"]
book.claim(0.4 < votes["weight"][0] < 0.6, "The lone lake has half of the vote.")

# %% [markdown]
# The lone lake has half of the vote, and the valley shares the rest. Within the valley, a short
# core has less, because these weights are averaged over all ages.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ex-regions-top
# Cut the top 4,000 years off the last simulated core, so that it lacks the reference period. What
# does `combine` do with it? Why is that better than taking its anomalies from its own mean?
# ```
#
# ```{solution-start} ex-regions-top
# :class: dropdown
# ```

# %%
headless = lakes[-1].take(lakes[-1].core.age > 4000)
notes = zl.combine([*lakes[:-1], headless], RECENT).notes
print(*(textwrap.fill(note) for note in notes if note.kind == "aligned_by_overlap"))

# %% [markdown]
# It shifts the core to match the others where they overlap. A core's own mean depends on which
# years it spans. A core from the ice age alone would have anomalies near 0, and would pull the
# composite's ice age towards today.
#
# ```{solution-end}
# ```
