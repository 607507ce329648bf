# ---
# jupyter:
#   book:
#     needs_data: true
#     test_parameters:
#       draws: 10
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
# # Pollen and climate
#
# > **Paper:** section 1 and Table 1. **Runs in** about 15 s, with the downloaded data.
#
# How cold were the winters of the last ice age? Nobody measured them, but plants felt them, and
# their pollen still lies in the mud of a crater lake in Italy. Here is what it says.

# %% tags=["parameters"]
seed = 1
draws = 300  # posterior draws for each fossil sample
example_taxon = "Fagus"  # the taxon whose counts we look at closely

# %% tags=["hide-input"]
import altair as alt
import numpy as np
import polars as pl

import zanicc_lite as zl
from zanicc_lite import charts
from zanicc_lite.charts.theme import BLUE, ORANGE, RED
from zanicc_lite.errors import check_choice
from zanicc_lite.teaching import book
from zanicc_lite.teaching.statistics import taxon_statistics

book.setup()
rng = np.random.default_rng(seed)
PERIODS = {"glacial": (20_000, 26_000), "Holocene": (0, 11_700)}  # years BP
AGES = {"last interglacial": (109_500, 127_200), "LGM": PERIODS["glacial"]}

# %%
core = zl.load_monticchio()
past = zl.reconstruct(core, "paper", method="sir", draws=draws, seed=seed)

# %% tags=["remove-input"]
book.figure(
    past.chart(variables=["mtco", "aet_pet"], periods=AGES, flags=False, height=115),
    "first-reconstruction",
    caption="""Winter temperature (MTCO) and moisture (AET/PET) at Lago Grande di Monticchio.
    Time runs from left to right; BP means before 1950. Grey marks the last interglacial and the
    last glacial maximum (LGM). Pinch or Ctrl-scroll to zoom, and drag to pan.""",
    alt_text="""Two ribbons over 132,000 years. Winters are mild in most of the last interglacial
    and in the last 10,000 years, and mostly colder between. The last glacial maximum is among the
    driest times.""",
)
in_period = {
    name: (core.age >= young) & (core.age <= old) for name, (young, old) in PERIODS.items()
}
winter = past.summary().select("mtco_median", width=pl.col("mtco_q975") - pl.col("mtco_q025"))
glacial, holocene = (winter["mtco_median"].filter(in_period[name]).mean() for name in PERIODS)
width = winter["width"].mean()
late = (core.age >= 15_000) & (core.age < 17_000)
late_winter = winter["mtco_median"].filter(late).mean()
book.glue(
    late_winter=f"{late_winter:.1f}",
    glacial_winter=f"{glacial:.1f}",
    holocene_winter=f"{holocene:.1f}",
    winter_width=f"{width:.1f}",
    winter_comparison="more" if width > abs(holocene - glacial) else "less",
    n_fossil=len(core),
    n_taxa=len(core.taxa),
    fossil_grains=f"{np.median(core.counts.sum(axis=1)):.0f}",
)

# %% tags=["remove-cell"]
moisture = past.summary()["aet_pet_median"].to_numpy()
drier = moisture[in_period["Holocene"]].mean() - moisture[in_period["glacial"]].mean()
book.claim(glacial < holocene - 3, "glacial winters are colder than the Holocene's")
book.claim(drier > 0.15, "the glacial maximum is much drier")

herbs = np.isin(core.taxa, ["Gramineae", "Artemisia", "Chenopodiaceae"])
steppe = core.counts[:, herbs].sum(axis=1) / core.counts.sum(axis=1)
book.claim(np.corrcoef(steppe, moisture)[0, 1] < -0.5, "the times of steppe are the dry ones")
book.claim(steppe[late].mean() > 0.5, "17 to 15 thousand years ago was steppe")
book.claim(late_winter > glacial + 2, "that steppe has milder winters than the glacial maximum")

tenth = np.arange(0, len(core), 10)
options = {"prior": "uniform", "tempering": 1, "draws": draws, "seed": seed}  # as SIR's posterior
noiseless = zl.reconstruct(core.take(tenth), "paper", method="marginal", **options).summary()
left = (noiseless["mtco_q975"] - noiseless["mtco_q025"]).mean() / winter["width"][tenth].mean()
book.claim(left < 0.8, "a good part of the width is SIR's noise")
book.claim(left * width > holocene - glacial, "without it, the interval still exceeds the cooling")

# %% [markdown]
# Read the line first. In the Holocene, the warm period in which we live, the coldest month
# averages about {glue:text}`holocene_winter` °C. At the last glacial maximum it is about
# {glue:text}`glacial_winter` °C, and the climate is much drier.
#
# Now read the ribbons. A typical 95% interval is {glue:text}`winter_width` °C wide, which is
# {glue:text}`winter_comparison` than the difference we have just quoted. A good part of that width
# is not the pollen's fault. It is noise from the paper's sampler, SIR, which we have used here;
# [chapter 4](04_samplers.ipynb#at-real-counts-sir-does-not-give-the-cut-posterior) measures that
# noise, and [chapter 9](09_beyond_the_paper.ipynb) removes it. Yet even without the noise, a
# typical interval is wider than that difference. Pollen is a blunt thermometer, and the point of a
# Bayesian reconstruction is to say how blunt. Another method makes these glacial winters colder
# still, and [chapter 8](08_monticchio.ipynb) compares the two.
#
# The first part of this book explains what those two lines of code did, following
# {cite:t}`paper`. This chapter introduces the data. You need no botany, and the
# [glossary](../book/glossary.md) collects the terms.
#
# ## What a pollen sample is
#
# Plants shed pollen every year. Some falls on a lake, sinks, and is buried under the next year's
# mud, where its tough walls last for millennia. A **core** is a column of that mud, with the oldest
# at the bottom. An analyst takes a slice, puts it under a microscope, and names grains until a few
# hundred have been counted.
#
# A grain can seldom be named to its species, so each goes to a **taxon** (plural *taxa*): a genus
# such as *Betula*, birch, or a whole family such as Gramineae, the grasses. One **sample** is a
# vector of counts $\mathbf{y} = (y_1, \dots, y_d)$, one for each taxon.
#
# The Monticchio core {cite:p}`Allen1999,Allen2000` has {glue:text}`n_fossil` samples of
# {glue:text}`n_taxa` taxa, with a median of {glue:text}`fossil_grains` grains each. Its ages come
# from annual layers in the mud, called **varves**, and from layers of volcanic ash, called
# **tephra** {cite:p}`Brauer2007`.
#
# The total $N = \sum_j y_j$ records only when the analyst stopped. All that the counts say about
# climate is in their proportions, and when one proportion rises the others must fall. Such data
# are called **compositional** {cite:p}`Aitchison1982`. The usual picture of them is a pollen
# diagram.

# %% tags=["hide-input"]
book.figure(
    charts.pollen_chart(core, n_taxa=12, bins=130),
    "pollen-diagram",
    caption="""The commonest taxa at Monticchio, as percentages averaged over about 1,000 years.
    All bands share one scale, and the number on the right is each band's highest value. The two
    breaks are gaps in the chronology. Data: {cite:t}`Allen2000`.""",
    alt_text="""A stack of filled curves. Oak and other trees dominate from 127,000 to 82,000 years
    ago and in the last 14,000 years. Grasses, wormwood and goosefoots dominate for most of
    the time between.""",
)

# %% [markdown]
# Two landscapes take turns in {numref}`fig-pollen-diagram`. One is forest: deciduous oak
# (*Quercus*.D), beech (*Fagus*), fir (*Abies*) and elm (*Ulmus*). The other is open steppe: grasses
# (Gramineae), wormwood (*Artemisia*) and goosefoots (Chenopodiaceae), with some pine (*Pinus*.D).
# A letter after a name marks one part of a genus, which the [glossary](../book/glossary.md) names.
#
# Compare the diagram with {numref}`fig-first-reconstruction`: the times of steppe are the dry ones.
# They are not all reconstructed as cold, though. The steppe of 17,000 to 15,000 years ago is given
# winters of {glue:text}`late_winter` °C, much milder than those of the glacial maximum. We shall
# soon see why steppe says so little about winter.
#
# A botanist could have told you that steppe means drought. To turn "steppe" into degrees, we need
# to know in which climates such pollen falls today.
#
# ## The modern samples
#
# The **calibration set**, or *training set*, holds pollen from the surface of the ground today,
# each sample with the climate of its site. It was compiled by B. Huntley, and extends the sets of
# {cite:t}`Allen2000` and {cite:t}`Parnell2015`.

# %%
modern = zl.load_modern()
modern

# %% tags=["hide-input"]
corners = np.floor(modern.lon_lat / [3, 2]) * [3, 2]
squares = (
    pl.DataFrame({"lon": corners[:, 0], "lat": corners[:, 1], "mtco": modern.climate[:, 1]})
    .group_by("lon", "lat")
    .agg(pl.col("mtco").mean().round(), samples=pl.len())
    .with_columns(east=pl.col("lon") + 3, north=pl.col("lat") + 2)
    .sort("lon", "lat")
)
lon = alt.X("lon", title="Longitude (°E)").scale(domain=[-180, 180], nice=False)
lon = lon.axis(values=list(range(-180, 181, 60)))
lat = alt.Y("lat", title="Latitude (°N)").scale(domain=[20, 85], nice=False)
sites = alt.Chart(squares, height=220).mark_rect()
colour = alt.Color("mtco", title="MTCO (°C)")
colour = colour.scale(scheme=alt.SchemeParams(name="viridis", extent=[0.2, 1]))  # no near-black
sites = sites.encode(lon, lat, colour, x2="east", y2="north")
names = {"name": ["N. America", "Europe", "Asia"], "lon": [-135, 10, 105], "lat": [24, 24, 24]}
continents = alt.Chart(pl.DataFrame(names)).mark_text().encode(lon, lat, text="name")
lake = alt.Chart(pl.DataFrame({"lon": [15.6], "lat": [40.9]})).encode(lon, lat)
book.figure(
    sites.encode(tooltip=["samples", "mtco"])
    + continents
    + lake.mark_point(shape="cross", filled=True, size=130, color=RED, opacity=1),
    "sites",
    caption="""Where the modern samples are, in cells of 3° by 2° coloured by mean winter
    temperature. The red cross is Monticchio.""",
    alt_text="""A map of sampled cells across North America, Europe and northern Asia. Winters are
    mildest around the Mediterranean and the southern United States, and coldest in Siberia.""",
)

# %% [markdown]
# Why go to Siberia to learn about Italy? Because glacial Italy had a climate that Italy no longer
# has, and we can recognise only a climate that some modern site has now.
#
# Climate here is three numbers, $\mathbf{x}$, chosen because they limit plants
# {cite:p}`Huntley2012`:
#
# GDD5, the warmth of the growing season
# : Growing degree days: each day's excess over 5 °C, summed over the year. A plant needs enough
#   to grow and set seed.
#
# MTCO, the cold of winter
# : The mean temperature of the coldest month. Frost kills plants that are not built for it.
#
# AET/PET, moisture
# : The water that evaporates from soil and leaves, over the water that could if there were no
#   shortage. It is 1 where plants are never thirsty and near 0 in a desert.
#
# A summer of 120 days at 15 °C, for instance, gives a GDD5 of 1,200 °C days. The paper's model
# knows nothing of the map. To it, a site is a point in this three-dimensional **climate space**.

# %% tags=["hide-input"]
book.figure(
    charts.joint_chart(modern.climate, modern.variables, modern.units, hull_points=modern.climate),
    "climate-space",
    caption="""The modern climates, two variables at a time. Stronger blue holds more samples.
    The outline is their convex hull: the shape that a tight wrapping would take.""",
    alt_text="""Three histograms inside outlines. Growing warmth and winter temperature rise
    together along a curved band, and many samples lie along the top edge, where AET/PET is 1.""",
)
book.glue(never_dry=f"{np.mean(modern.climate[:, 2] >= 0.99):.0%}")

# %% [markdown]
# Three things in {numref}`fig-climate-space` will matter later. The variables are related: nowhere
# has both a long, hot summer and a Siberian winter. The samples are uneven: {glue:text}`never_dry`
# have an AET/PET of 0.99 or more, and parts of the hull are empty. And the cloud has an edge,
# beyond which the data say nothing. The outline around it is the **convex hull**. The paper's prior
# for a past climate is uniform inside this hull, and zero outside.
#
# ## From climate to pollen, and back
#
# Does pollen really follow climate? Group the modern samples by winter temperature and look.

# %%
percent = 100 * modern.counts / modern.counts.sum(axis=1, keepdims=True)
today = pl.DataFrame(percent, schema=modern.taxa).with_columns(mtco=modern.climate[:, 1])
response = (
    today.unpivot(["Picea", "Quercus.D", "Artemisia"], index="mtco", variable_name="taxon")
    .group_by("taxon", (pl.col("mtco") / 4).round() * 4)
    .agg(
        mean=pl.col("value").mean(),
        low=pl.col("value").quantile(0.1),
        high=pl.col("value").quantile(0.9),
        samples=pl.len(),
    )
    .filter(pl.col("samples") >= 30)
    .sort("taxon", "mtco")
)

# %% tags=["hide-input"]
base = alt.Chart(width=175, height=150).encode(alt.X("mtco:Q", title="MTCO (°C)"))
band = base.mark_area(opacity=0.3).encode(alt.Y("low:Q", title="Pollen (%)"), y2="high:Q")
book.figure(
    alt.layer(band, base.mark_line().encode(y="mean:Q"), data=response).facet(
        column=alt.Column("taxon:N", title=None, sort=["Picea", "Quercus.D"])
    ),
    "raw-responses",
    caption="""Spruce, deciduous oak and wormwood against winter temperature: the mean in steps of
    4 °C, and a band that holds 80% of the samples.""",
    alt_text="""Spruce peaks where winters are very cold, and oak is common from about minus 8 to
    plus 12 degrees. Wormwood has a low, broad response. Every band reaches almost to zero.""",
)

# %% [markdown]
# Spruce likes cold winters and oak mild ones. Yet the bands are wide, and reach nearly to zero
# even where a taxon does best. Climate decides only how much of a taxon is likely. How much a
# site really has also depends on its soil, on fire and farming, and on chance.
#
# {numref}`fig-raw-responses` runs the way nature does, from climate to pollen. It is a rough
# picture of the **forward model** $p(\mathbf{y} \mid \mathbf{x})$. We want the other direction,
# and Bayes' rule supplies it:
#
# $$
# p(\mathbf{x} \mid \mathbf{y}) \propto p(\mathbf{y} \mid \mathbf{x})\, p(\mathbf{x}).
# $$
#
# Any rule that turns a sample into a climate is called a **transfer function** {cite:p}`Birks1990`.
# Many are fitted directly, by regressing climate on pollen. Ours models the pollen and is then
# turned round, which is known as *classical calibration*.
#
# We can apply Bayes' rule with no model at all. Take the modern sites as the prior. Keep those
# whose pollen resembles the fossil sample. The climates that remain are draws from a posterior.

# %%
oak, wormwood, goosefoot = pl.col("Quercus.D"), pl.col("Artemisia"), pl.col("Chenopodiaceae")
kept = {
    "Any pollen (the prior)": today,
    "Forest: oak over 40%": today.filter(oak > 40),
    "Steppe herbs over 40%": today.filter(wormwood + goosefoot > 40),
}
for name, chosen in kept.items():
    low, high = np.quantile(chosen["mtco"], [0.025, 0.975])
    print(f"{name}: {len(chosen):,} sites, 95% of them from {low:.1f} to {high:.1f} °C")

# %% tags=["hide-input"]
edges = np.arange(-50, 23, 2)
panels = []
for name, chosen in kept.items():
    share = np.histogram(chosen["mtco"], edges)[0] / len(chosen)
    bars = pl.DataFrame({"mtco": edges[:-1], "end": edges[1:], "share": share})
    panels.append(
        alt.Chart(bars, title=name, width=160, height=130)
        .mark_rect()
        .encode(
            alt.X("mtco", title="MTCO (°C)").scale(nice=False),
            alt.Y("share", title="Share of sites").axis(format="%"),
            x2="end",
            y2=alt.datum(0),
        )
    )
book.figure(
    alt.hconcat(*panels).resolve_scale(y="shared"),
    "bayes-by-filter",
    caption="Bayes' rule by filtering: winter temperature at the modern sites that pass each test.",
    alt_text="""The prior spreads over 60 degrees. Oak forest narrows it to about 10 degrees
    either side of freezing. Steppe leaves a spread from about minus 20 to plus 20 degrees.""",
)

# %% tags=["remove-cell"]
prior_span, oak_span, steppe_span = (
    np.ptp(np.quantile(chosen["mtco"], [0.025, 0.975])) for chosen in kept.values()
)
book.claim(oak_span < 0.6 * prior_span, "oak is informative about winter")
book.claim(steppe_span > 1.5 * oak_span, "steppe says far less")

# %% [markdown]
# Oak is informative: it all but rules out the hardest winters. Steppe says far less. Wormwood and
# goosefoots mark dry ground, be it a cold continental plain or a warm semi-desert. **Different
# climates can leave the same pollen**, which is called **equifinality** {cite:p}`Beven2006`, and
# no method can undo it from that pollen alone. An honest one reports a posterior that covers both
# the cold and the warm, as we shall see for a glacial sample in [chapter 8](08_monticchio.ipynb).
#
# Filtering is the idea behind the *modern analogue technique* {cite:p}`Overpeck1985`, one of
# several methods in daily use {cite:p}`Chevalier2020`. Its weakness is that we must say what
# "resembles" means. If we compare only a taxon or two, as we did here, we ignore what the others
# could tell us. If we demand a close match in all 28, the answer rests on the few sites that pass,
# and it changes with how close we ask them to be. A likelihood avoids the choice: it uses every
# taxon, and allows each as much mismatch as it shows between real sites. To have a likelihood, we
# need a model for the counts.
#
# ## Why the counts are hard to model
#
# The simplest model says that every grain is drawn independently from one fixed mixture. A taxon's
# count would then be binomial. Let us simulate that, with each sample's real total.

# %%
check_choice("taxon", example_taxon, modern.taxa)
observed = modern.counts[:, modern.taxa.index(example_taxon)]
totals = modern.counts.sum(axis=1).astype(int)
binomial = rng.binomial(totals, observed.sum() / totals.sum())
for name, y in {"observed": observed, "binomial": binomial}.items():
    print(f"{name}: mean {y.mean():.1f}, variance {y.var():,.1f}, zeros {np.mean(y == 0):.0%}")

# %% tags=["hide-input"]
cuts = [1, 3, 10, 30, 100, 300]
classes = ["0", "1–2", "3–9", "10–29", "30–99", "100–299", "300+"]
tallies = pl.concat(
    pl.DataFrame(
        {"count": classes, "samples": np.bincount(np.digitize(y, cuts), minlength=7)}
    ).with_columns(source=pl.lit(name))
    for name, y in {"observed": observed, "binomial": binomial}.items()
)
book.figure(
    alt.Chart(tallies, width=480, height=170)
    .mark_bar()
    .encode(
        alt.X("count", sort=classes, title=f"Grains of {example_taxon}").axis(labelAngle=-30),
        alt.Y("samples", title="Modern samples"),
        alt.Color("source", title=None).scale(
            domain=["observed", "binomial"], range=[BLUE, ORANGE]
        ),
        alt.XOffset("source", sort=["observed", "binomial"]),
        tooltip=["source", "samples"],
    ),
    "not-binomial",
    caption=f"Modern counts of *{example_taxon}*, and binomial counts with the same mean.",
    alt_text=f"""The binomial counts gather around their mean. The observed ones spread more widely:
    {np.mean(observed == 0):.0%} are zero, and the largest is {observed.max():,.0f}.""",
)

# %% [markdown]
# The means agree, because we made them. But the real counts vary far more than the binomial ones,
# and more of them are zero. The paper's Table 1 measures these two failures for every taxon.
#
# **Overdispersion.** The dispersion index is the variance over the mean,
# $\mathrm{DI} = \operatorname{Var}[Y] / \operatorname{E}[Y]$. For binomial counts with a fixed
# total it is below 1.
#
# **Zero inflation.** If a taxon makes up a share $\theta$ of all grains, a binomial sample of $N_i$
# grains misses it with probability $(1 - \theta)^{N_i}$. The index averages that over the $n$
# samples, and subtracts it from the share of zeros that we really see:
#
# $$
# \mathrm{ZI} = \frac{\text{number of zeros}}{n} - \frac{1}{n} \sum_{i=1}^n (1 - \theta)^{N_i}.
# $$
#
# It is near 0 for binomial counts, and near 1 for a taxon that is nearly always missing although
# it is common on average.

# %%
statistics = taxon_statistics(modern).join(taxon_statistics(core), on="taxon", suffix="_fossil")

# %% tags=["hide-input"]
columns = {"mean": "Mean", "dispersion": "DI", "zeros": "% zeros", "zero_inflation": "ZI"}
table_1 = statistics.sort("taxon").with_columns(pl.col("zeros", "zeros_fossil") * 100)
book.table(
    table_1.select(
        pl.col("taxon").alias("Taxon"),
        *[pl.col(column).alias(title) for column, title in columns.items()],
        *[pl.col(f"{column}_fossil").alias(f"Fossil {title}") for column, title in columns.items()],
    ),
    "taxa",
    caption="The paper's Table 1, recomputed: the modern samples, then Monticchio.",
)
book.glue(
    least_dispersion=f"{statistics['dispersion'].min():.0f}",
    modern_zeros=f"{np.mean(modern.counts == 0):.1%}",
    fossil_zeros=f"{np.mean(core.counts == 0):.1%}",
    artemisia_mean=statistics.filter(taxon="Artemisia")["mean_fossil"].item(),
    rescaled=f"{np.mean(abs(totals - 1000) <= 100):.0%}",
)

# %% tags=["remove-cell"]
book.claim(observed.var() > 10 * binomial.var(), "the real counts vary far more")
book.claim(np.mean(observed == 0) > np.mean(binomial == 0), "more of the real counts are zero")
book.claim(totals.mean() > 2 * core.counts.sum(axis=1).mean(), "the modern totals are larger")

# %% [markdown]
# The *least* dispersed modern taxon in {numref}`tab-taxa` has an index of
# {glue:text}`least_dispersion`. Zeros make up {glue:text}`modern_zeros` of the modern counts and
# {glue:text}`fossil_zeros` of the fossil ones, and they are of two kinds:
#
# - A **sampling zero**: the plant was there, but none of its grains happened to be counted. Larch
#   (*Larix*) at Monticchio is nearly always zero, yet its ZI is 0. It is so rare that sampling
#   alone could explain those zeros.
# - A **structural zero**: the plant was not there, and no amount of counting would find it. Cedar
#   (*Cedrus*) is plentiful at a few modern sites and absent from the rest.
#
# We cannot tell from a zero which kind it is, so the model will have to give each a probability.
#
# ```{admonition} Where our table differs from the paper's
# :class: dropdown
# The modern columns agree. In the fossil columns, the public file gives a mean of
# {glue:text}`artemisia_mean` for *Artemisia* where the paper prints 30.06, and the rest of that row
# differs a little too. *Abies*, Cyperaceae and *Larix* each differ by 0.01 or 0.02 in one entry.
# *Pinus*.H never occurs at Monticchio, so its DI is undefined and its ZI is 0 by the formula above;
# the paper prints 0 and 1.
#
# Note also that {glue:text}`rescaled` of the modern totals lie between 900 and 1,100. So many
# analysts would hardly all stop there, and we infer that most samples were rescaled before we got
# them. If so, their totals are not the numbers of grains that were really counted.
# ```
#
# ## What we must assume
#
# Every method that learns from modern samples assumes that **plants answered to climate then as
# they do now**. This is the assumption of *uniformitarianism*, and it is only roughly true. Glacial
# air held less carbon dioxide, trees take centuries to spread after a warming, and many modern
# landscapes are farmed. None of this is in the ribbons of {numref}`fig-first-reconstruction`.
# [Chapter 13](13_past.ipynb) tests reconstructions against other evidence of the past.
#
# ## What we learned
#
# Pollen proportions follow climate, but loosely, and different climates can leave the same pollen.
# To reconstruct is to learn $p(\mathbf{y} \mid \mathbf{x})$ from modern samples and turn it round
# with Bayes' rule. The counts are compositional, overdispersed and full of zeros, and
# [chapter 2](02_forward_model.ipynb) builds a model that allows for each in turn. First,
# [an interlude](01b_bart.ipynb) teaches the tool with which it learns the effect of climate.
#
# ## Further reading
#
# - {cite:t}`Chevalier2020` review the ways to get climate from pollen, and are the best place to
#   start.
# - {cite:t}`Birks1990` is the classic account of building and testing a transfer function, there
#   for diatoms and the acidity of lakes.
# - {cite:t}`Huntley2012` asks which climate variables a fossil can really record.
# - {cite:t}`Vasko2000` and {cite:t}`Haslett2006` built early Bayesian forward models, in the line
#   that this book continues.
#
# ## Exercises
#
# ```{exercise}
# :label: ex-oak-dry
# Repeat the filtering for moisture. What do oak forest and steppe herbs each say about AET/PET,
# compared with the prior?
# ```
#
# ```{solution-start} ex-oak-dry
# :class: dropdown
# ```

# %%
moist = today.with_columns(aet_pet=modern.climate[:, 2])
tests = {"prior": oak >= 0, "forest": oak > 40, "steppe": wormwood + goosefoot > 40}
for name, test in tests.items():
    low, median, high = np.quantile(moist.filter(test)["aet_pet"], [0.25, 0.5, 0.75])
    print(f"{name}: median {median:.2f}, middle half from {low:.2f} to {high:.2f}")

# %% tags=["remove-cell"]
anywhere, in_forest, in_steppe = (
    np.quantile(moist.filter(test)["aet_pet"], [0.25, 0.5, 0.75]) for test in tests.values()
)
book.claim(np.ptp(in_forest) < 0.5 * np.ptp(anywhere), "oak narrows the prior")
book.claim(abs(in_forest[1] - anywhere[1]) < 0.05, "oak does not move its median")
book.claim(in_steppe[1] < anywhere[1] - 0.3, "steppe moves it a long way towards drought")

# %% [markdown]
# Oak narrows the prior without moving its median. Steppe, which said so little about winter, moves
# it a long way towards drought. A taxon can tell us little about one variable and much about
# another, which is one reason to reconstruct all three together.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ex-same-climate
# Perhaps the counts are overdispersed only because the sites have different climates. Take the 200
# samples nearest in climate to GDD5 = 1,000, MTCO = −18 °C and AET/PET = 1, a northern forest.
# Are their counts binomial?
# ```
#
# ```{solution-start} ex-same-climate
# :class: dropdown
# ```

# %%
offset = (modern.climate - [1000, -18, 1]) / modern.climate.std(axis=0)
distance = np.linalg.norm(offset, axis=1)
alike = modern.take(np.argsort(distance, kind="stable")[:200])
taxon_statistics(alike).sort("mean", descending=True).head(5)

# %% tags=["remove-cell"]
commonest = taxon_statistics(alike).top_k(5, by="mean")
book.claim(commonest["dispersion"].min() > 20, "the dispersion indices are still far above 1")

# %% [markdown]
# No: the dispersion indices are still far above 1. Even a perfect account of how the mean depends
# on climate would leave much of this scatter. The model needs a random effect for each sample too.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ex-mixture-dispersion
# Let $Y \mid \vartheta \sim \operatorname{Binomial}(N, \vartheta)$, where a site's own share
# $\vartheta$ varies between sites around a mean of $\theta$. Show that
# $\mathrm{DI} = 1 - \theta + (N - 1) \operatorname{Var}[\vartheta] / \theta$.
# Would counting more grains make the data look more binomial, or less?
# ```
#
# ```{solution-start} ex-mixture-dispersion
# :class: dropdown
# ```
#
# By the law of total variance,
#
# $$
# \begin{aligned}
# \operatorname{Var}[Y]
# &= \operatorname{E}[N \vartheta (1 - \vartheta)] + \operatorname{Var}[N \vartheta] \\
# &= N \theta (1 - \theta) + N (N - 1) \operatorname{Var}[\vartheta],
# \end{aligned}
# $$
#
# and we divide by $\operatorname{E}[Y] = N \theta$. A simulation agrees:

# %%
shares = rng.beta(2, 18, size=200_000)
for total in (30, 300, 3000):
    y = rng.binomial(total, shares)
    formula = 1 - shares.mean() + (total - 1) * shares.var() / shares.mean()
    print(f"N = {total}: simulated {y.var() / y.mean():.1f}, formula {formula:.1f}")

# %% [markdown]
# Less: the index grows with $N$. Counting more grains pins down the site's own share $\vartheta$,
# but does nothing about the gap between that and the share $\theta$ that climate predicts. This
# is also one reason why the modern indices in {numref}`tab-taxa` exceed the fossil ones: the modern
# totals are more than twice as large.
#
# ```{solution-end}
# ```
