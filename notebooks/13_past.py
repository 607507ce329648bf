# ---
# jupyter:
#   book:
#     needs_data: false
#     test_parameters:
#       least_cores: 5
#   jupytext:
#     formats: ipynb,py:percent
#     notebook_metadata_filter: book
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Does it work on the past?
#
# > **Paper:** beyond it. **Runs in** about 10 s. It reads stored results, and needs no data.
#
# Every score so far was earned on modern samples, because only there do we know the climate. But
# the job is the past, and the past differs. Its air held less carbon dioxide, its forests had not
# been cleared, and some of its plants grew in mixtures that are gone. A method can win on today's
# pollen and still be wrong about all of that.
#
# This chapter shows two ways in which ours goes wrong, and a remedy for each. Nobody measured the
# past with a thermometer, so no single test can say how well they work. We use three imperfect
# ones, and say of each what it cannot show.

# %% tags=["parameters"]
seed = 1
least_cores = 2  # that a square of the map needs

# %%
from dataclasses import replace

import altair as alt
import numpy as np
import polars as pl

import zanicc_lite as zl
from zanicc_lite.charts import maps
from zanicc_lite.charts.theme import BLUE, GREEN, GREY, ORANGE
from zanicc_lite.teaching import book

book.setup()
northern = zl.Calibration.bundled("northern")

# %% [markdown]
# ## The story of the rock-rose
#
# Here is an invented sample like those of southern Europe in the last ice age. It is mostly
# wormwood (*Artemisia*), grass and pine. We make a second copy with four more grains, of the
# rock-rose *Helianthemum*, which the calibration knows by its family, Cistaceae.

# %%
steppe = {"Artemisia": 130, "Poaceae": 110, "Pinus": 70, "Amaranthaceae": 40, "Cupressaceae": 12}
steppe |= {"Asteraceae": 14, "Cyperaceae": 10, "Betula": 4, "Ephedra": 3, "Thalictrum": 2}
steppe |= {"Caryophyllaceae": 4, "Brassicaceae": 3}
two = [steppe, steppe | {"Cistaceae": 4}]
samples = zl.Core([[y.get(taxon, 0) for taxon in northern.taxa] for y in two], northern.taxa)

# %% [markdown]
# The bundled calibration has been told to ignore that family. For this lesson we take the
# instruction away.

# %% tolerance=0.3
unwary = replace(northern, origin=replace(northern.origin, misleading_taxa=()))
fooled = zl.reconstruct(samples, unwary, seed=seed)
without, with_four = fooled.summary()["mtco_mean"]
print(f"Mean winter: {without:.0f} °C without the four grains, and {with_four:.0f} °C with them.")

# %% tags=["hide-input"]
winters = pl.DataFrame(
    {
        "sample": np.repeat(["no rock-rose", "four grains of rock-rose"], fooled.draws.shape[1]),
        "winter": fooled.draws[:, :, 1].ravel() // 2 * 2 + 1,
    }
)
book.figure(
    alt.Chart(winters.group_by("sample", "winter").len(), width=420, height=170)
    .mark_area(opacity=0.55, interpolate="step")
    .encode(
        x=alt.X("winter", title="Coldest month (°C)"),
        y=alt.Y("len", title="Draws", stack=None),
        color=alt.Color("sample", title=None).scale(range=[ORANGE, BLUE]),
    ),
    "rock-rose",
    caption="The posterior of the winter for one steppe sample, with and without 1% of rock-rose.",
    alt_text="With four grains of rock-rose, the posterior gains a tail of mild winters.",
    run="live",
)
mild = np.mean(fooled.draws[:, :, 1] > -5, axis=1)
book.claim(0.12 < mild[1] - mild[0] < 0.35, "About a quarter of the posterior has moved.")
book.claim(with_four > without + 3, "Four grains make the winter much milder.")

# %% [markdown]
# One grain in a hundred has moved about a quarter of the posterior to mild winters
# ({numref}`fig-rock-rose`). The model is doing just what it was taught. Nearly every modern sample
# with rock-roses comes from around the Mediterranean, so to the model those grains count against
# the cold steppes of Asia, to which the rest of the sample points. But in the ice age, hardy
# rock-roses grew all over the cold steppe of Europe. Their grains are seldom named beyond the
# genus, and the modern samples seldom have that genus in such a place. The sample has *no modern
# analogue*, in one small respect that happens to matter.
#
# No test on modern samples could have shown this, since today rock-roses really do mean a mild
# winter. So we looked for more cases among real fossils. We took a sample of the ice age from each
# of {glue:text}`n_glacial` European cores, and left out every taxon in turn. A taxon's *pull* is
# the mean estimate when it is counted, less that when it is not.

# %% tags=["hide-input"]
taxa = book.stored("steering_taxa.parquet")
traces = taxa.filter(pl.col("share") < 0.02).sort(pl.col("winter").abs(), descending=True)
ends = [
    pl.format("{}, {}", end, pl.col(f"{end}_winter").round().cast(int)).str.replace(", -", ", −")
    for end in ("coldest", "mildest")
]
book.table(
    traces.head(5).select(
        pl.col("taxon").alias("Taxon"),
        (100 * pl.col("share")).alias("% of grains"),
        pl.col("summer").alias("Pull on summer"),
        pl.col("winter").alias("Pull on winter"),
        ends[0].alias("Coldest member"),
        ends[1].alias("Mildest member"),
    ),
    "trace-taxa",
    caption="""The taxa under 2% that move the winters of the ice age most, in °C. A taxon may pool
    several of the analysts' names. For each name we take the median winter of the modern samples
    that hold it, and the last columns give the coldest and the mildest of these.""",
    run="full",
    digits=1,
)
book.glue(n_glacial=taxa["samples"][0])
book.claim(traces["taxon"][0] == "Cistaceae", "Cistaceae pulls hardest.")
book.claim(set(traces["taxon"][1:3]) == {"Larix", "Olea"}, "Larch and olive come next.")
book.claim(traces["share"][1:3].max() < 0.001, "Larch and olive pull by being absent.")
spans = dict(taxa.select("taxon", pl.col("mildest_winter") - pl.col("coldest_winter")).rows())
book.claim(spans["Cupressaceae"] > spans["Cistaceae"] + 5, "The cypresses' climates differ more.")

# %% [markdown]
# Cistaceae pulls hardest in {numref}`tab-trace-taxa`, even on average over all these cores, many of
# which have none. Larch and olive pull by being absent: the first rules out Siberia, and the second
# the Mediterranean. Other taxa pool plants of far more unlike climates, as the cypress family does
# with juniper and swamp cypress. But the modern samples cover their whole range, so the model knows
# not to trust them far. The danger is a taxon whose modern range is narrower than its past one.
#
# `northern` therefore treats Cistaceae as not counted. Your own core may hold another such taxon,
# and `zl.pulls` shows how far each of them moves a sample.

# %% [markdown]
# ## A prior for the site
#
# The second fault is in the prior. By default it holds the climates of all the modern sites, and
# most modern steppes have hot summers and bitter winters. So when an Italian lake turns to steppe,
# the model is free to give it the summer of a desert and the winter of Siberia. Cold and drought
# both keep trees away, and the pollen cannot say which it was. When unlike causes give the same
# result, we speak of *equifinality*.
#
# But we know more than the pollen does. In climate models, the summer and winter of one place cool
# together, and a colder world is also a drier one {cite:p}`Kageyama2021`. The *site prior* says
# just that. It starts from the lake's climate today, and allows one large change that all the
# variables share, and a small one for each alone. [The method in full](../book/method.md#the-prior)
# has its numbers. We try it with today's climate at Monticchio.

# %%
today = {"mtwa": 21.1, "mtco": 4.6, "precip": 740}
glacial_sample = samples.take([0])
posteriors = {
    "default prior": zl.reconstruct(glacial_sample, northern, seed=seed),
    "site prior": zl.reconstruct(glacial_sample, northern, prior="site", today=today, seed=seed),
}

# %% tags=["hide-input"]
clouds = pl.concat(
    each.to_frame().head(400).select("mtwa", "mtco", prior=pl.lit(name))
    for name, each in posteriors.items()
)
axes = {
    "x": alt.X("mtco", title="Coldest month (°C)"),
    "y": alt.Y("mtwa", title="Warmest month (°C)").scale(zero=False),
}
here = alt.Chart(pl.DataFrame([today])).encode(**axes)
book.figure(
    alt.layer(
        alt.Chart(clouds)
        .mark_circle(size=14, opacity=0.6)
        .encode(**axes, color=alt.Color("prior", title=None).scale(range=[ORANGE, BLUE])),
        here.mark_point(shape="cross", size=140, filled=True, color=GREEN, opacity=1),
        here.mark_text(text="today", dy=-14),
        width=400,
        height=240,
    ),
    "site-prior",
    caption="Draws of the steppe sample's climate, under the two priors.",
    alt_text="Under the default prior the draws form a wide cloud, with many summers as warm as "
    "today's. Under the site prior they lie on a line that runs down from today's climate.",
    run="live",
)
by_default, by_site = (each.draws[0, :, 0].mean() for each in posteriors.values())
book.claim(by_site < by_default - 2, "The site prior gives the steppe a cooler summer.")

# %% [markdown]
# In {numref}`fig-site-prior`, the site prior has ruled out the hot summers that come with very
# cold winters. It did not need to be told that the sample is old, or that the past was cold. It is
# as ready for a warmer world as for a colder one, and the pollen chose between them. That rule
# matters: a prior that looked at the age would give us back what we believed about the ice age
# already.
#
# ## The tests
#
# All three tests use cores of the European Pollen Database, the EPD {cite:p}`Fyfe2009`, which is
# part of the Neotoma database {cite:p}`Williams2018`. We owe them to the many analysts who gave
# their counts. We use the age models of the SPECIAL group at the University of Reading, and only
# samples of 150 grains or more.
#
# Modern analogues, WA-PLS and the forest learn from the same modern samples as the northern
# calibration, though WA-PLS gets only the Eurasian ones. These rivals take each sample alone, so
# compare them with the row "Northern, alone" to see what is due to our model, and not to the
# histories. The paper's calibration has no summer temperature, so we solve for it from GDD5 and
# MTCO, taking the year as a sine wave. These commands repeat the tests:
#
# ```bash
# zanicc-lite past --calibration northern   # or paper, or a file of your own
# zanicc-lite past --prior site --method histories
# ```
#
# Each test has few sites, so each score comes with a 95% interval from resampling its sites, which
# is a *bootstrap*. **These scores flatter us.** We found the rock-rose with these sites in view,
# we chose the smoother's rule for jumps on them, and we tried about twenty-five site priors on
# them. The [next page](13b_choices.ipynb) has scores on other sites, but only under the default
# prior. This book has no score for the site prior on sites that played no part in choosing it.

# %% tags=["hide-input"]
scores = book.stored("past_scores.parquet")
cases = book.stored("past_cases.parquet")
NAMES = {
    "no change": "No change at all",
    "mat": "Modern analogues",
    "wapls": "WA-PLS",
    "forest": "Forest",
    "paper, histories": "Paper's, with time",
    "northern, samples alone": "Northern, alone",
    "northern, histories": "Northern, with time",
    "northern, site prior": "The same, with the site prior",
}
OURS = "northern, histories"
SITE = "northern, site prior"
RIVALS = ("mat", "wapls", "forest")
found = {
    tuple(row[:3]): row[3:]
    for row in scores["name", "test", "measure", "value", "low", "high"].rows()
}


def value(name, test, measure):
    return found[name, test, measure][0]


def score(name, test, measure, digits=1):
    """Write one score: a coverage as a percentage, and an error or the like with its interval."""
    middle, low, high = found[name, test, measure]
    if middle is None:
        return ""
    if measure in ("coverage", "width"):
        return f"{middle:.0%}" if measure == "coverage" else f"{middle:.1f}"
    return f"{middle:z.{digits}f} ({low:z.{digits}f} to {high:z.{digits}f})".replace("-", "−")


def score_table(test, columns, caption, digits):
    columns = columns | {"coverage": "Coverage", "width": "Width (°C)"}
    rows = [
        (label, *(score(name, test, m, digits) for m in columns)) for name, label in NAMES.items()
    ]
    table = pl.DataFrame(rows, schema=["Method", *columns.values()], orient="row")
    book.table(table, f"past-{test.replace(' ', '-')}", caption=caption, run="full")


# %% [markdown]
# ## How cold was the ice age?
#
# At seven sites from Spain to Iran, we take the mean of summer and winter at 23–19 ka, and subtract
# that of the last 4,000 years. We compare it with a reanalysis that blends a climate model with
# marine records and uses no pollen {cite:p}`Tierney2020`. For coverage we allow that reference an
# error of 1 °C.

# %% tags=["hide-input"]
glacial = cases.filter(test="glacial")
mine = glacial.filter(name=SITE)
shown = {SITE: "Ours, site prior", "mat": "Modern analogues"}
points = pl.concat(
    [
        glacial.filter(pl.col("name").is_in(list(shown))).select(
            "site", "estimate", pl.col("name").replace(shown)
        ),
        mine.select("site", estimate="reference", name=pl.lit("Reanalysis")),
    ]
)
kinds = [*shown.values(), "Reanalysis"]
book.figure(
    alt.layer(
        alt.Chart(mine)
        .mark_rule(color=BLUE, size=2)
        .encode(x="low", x2="high", y=alt.Y("site", title=None)),
        alt.Chart().mark_rule(color=GREY, strokeDash=[3, 3]).encode(x=alt.datum(0)),
        alt.Chart(points)
        .mark_point(filled=True, size=80, opacity=1)
        .encode(
            x=alt.X("estimate", title="Ice age less the recent past (°C)"),
            y="site",
            color=alt.Color("name", title=None).scale(domain=kinds, range=[BLUE, ORANGE, GREY]),
            shape=alt.Shape("name", title=None).scale(domain=kinds),
        ),
        width=400,
        height=190,
    ),
    "past-glacial",
    caption="Glacial cooling at each site. The bars are our 95% intervals.",
    alt_text="Our intervals are wide. At most sites both we and modern analogues find less cooling "
    "than the reanalysis does.",
    run="full",
)
score_table(
    "glacial",
    {"mean": "Change (°C)", "error": "Error (°C)"},
    f"Glacial cooling, of which the reanalysis finds {-mine['reference'].mean():.1f} °C. "
    "Errors are root mean squares, and the width is that of a method's own 95% intervals.",
    digits=1,
)

# %% tags=["remove-cell"]
papers = glacial.filter(name="paper, histories")
book.glue(
    sure_of_cold=(mine["high"] < 0).sum(),
    sure_by_default=(glacial.filter(name=OURS)["high"] < 0).sum(),
    paper_cooling=f"{-papers['estimate'].mean():.1f}",
    paper_covers=papers["covered"].sum(),
)
changes = {name: value(name, "glacial", "mean") for name in NAMES}
errors = {name: value(name, "glacial", "error") for name in NAMES}
covers = {name: value(name, "glacial", "coverage") for name in NAMES}
book.claim(min(changes.values()) > mine["reference"].mean() + 1, "All find too little cooling.")
book.claim(min(changes, key=changes.get) == SITE, "With the site prior our average is nearest.")
book.claim(errors["mat"] < min(errors[SITE], errors[OURS]) - 0.3, "Modern analogues beat us.")
book.claim(abs(errors["wapls"] - errors[SITE]) < 0.5, "WA-PLS does about as well as we do.")
book.claim(covers[SITE] > max(map(covers.get, RIVALS)), "The rivals' intervals miss more often.")
implied = value(SITE, "glacial", "width") / (2 * 1.96)
book.claim(0.75 < errors[SITE] / implied < 1.25, "Our errors are as large as the intervals imply.")
book.claim(errors["paper, histories"] > errors[OURS] + 1, "The paper's calibration does worse.")
book.claim((mine["estimate"] > mine["reference"]).sum() >= 4, "Most sites cool too little.")

# %% [markdown]
# On average, every method finds too little cooling ({numref}`tab-past-glacial`). With the site
# prior our average is the nearest to the reference. But site by site, modern analogues have a
# smaller error than ours, and WA-PLS has about the same. Seven sites cannot rank the three for
# sure.
#
# The rivals' intervals miss the reference more often, partly because we averaged their samples as
# if they were independent. Ours cover it by being wide. With the site prior they can promise that
# the ice age was colder at only {glue:text}`sure_of_cold` of the seven sites
# ({numref}`fig-past-glacial`), and with the default prior at {glue:text}`sure_by_default`. They
# could not honestly be much narrower, since our errors are about as large as they imply.
#
# The paper's calibration does worse. It finds {glue:text}`paper_cooling` °C of cooling, and its
# intervals cover the reference at {glue:text}`paper_covers` of the seven sites.
#
# An average of the seasons can hide opposite mistakes, so we also test the summer alone. The
# reference is the mean of 13 climate models {cite:p}`Kageyama2021`, to which we allow an error of
# 2.3 °C, as the models differ by that much.

# %% tags=["hide-input"]
by_models = cases.filter(test="glacial summer", name=SITE)["reference"].mean()
score_table(
    "glacial summer",
    {"mean": "Change (°C)", "error": "Error (°C)"},
    f"Glacial cooling of the summer, of which climate models find {-by_models:.1f} °C.",
    digits=1,
)
summers = {name: value(name, "glacial summer", "mean") for name in NAMES}
site_summer = summers.pop(SITE)
book.claim(1.7 < site_summer / min(summers.values()) < 2.6, "We find about twice what others do.")
book.claim(site_summer > by_models + 1.5, "That is still well short of the models.")

# %% [markdown]
# Here the site prior helps most ({numref}`tab-past-glacial-summer`). It finds about twice as much
# cooling as the next method, though still well short of the models. Remember that it borrows the
# link between the seasons from climate models like these, and that we chose it with this score in
# view. So this is not independent evidence.
#
# **What this test cannot show.** The references are coarse, and are partly or wholly models. Some
# of the ages are extrapolated, and one of Monticchio's two cores is full of oak at this age, so its
# dates are probably wrong. Low carbon dioxide also starved the trees, which every method here reads
# as climate.
#
# ## Do neighbours agree?
#
# Two lakes under 40 km apart, at nearly the same height, have shared one climate. So their
# reconstructions should agree, whatever that climate was. We have 22 such *twins*. For each lake we
# take the mean summer of each of the last twelve millennia, and subtract the lake's own mean over
# the millennia that both have. That is an *anomaly*, and a constant error cancels in it.

# %% tags=["hide-input"]
score_table(
    "twins",
    {"error": "Apart (°C)", "correlation": "Correlation"},
    "How far apart the twins' summer anomalies are, as a root mean square, and how they correlate.",
    digits=2,
)
apart = {name: value(name, "twins", "error") for name in NAMES}
book.claim(max(apart[OURS], apart[SITE]) < min(map(apart.get, RIVALS)), "Our twins are closest.")
alone_apart = apart["northern, samples alone"]
book.claim(alone_apart > min(map(apart.get, RIVALS)) - 0.1, "Alone, ours are no closer.")
alike = {name: value(name, "twins", "correlation") for name in ("wapls", OURS, SITE)}
book.claim(alike["wapls"] > max(alike[OURS], alike[SITE]) + 0.03, "WA-PLS correlates better.")
book.claim(min(value(n, "twins", "coverage") for n in NAMES) > 0.95, "All cover nearly always.")

# %% [markdown]
# With time, the northern calibration's twins are closer than those of any rival, under either prior
# ({numref}`tab-past-twins`). Without time they are no closer than the best rival's. So the gain
# comes from the smoother, which was chosen with these lakes in view, and which might help the
# rivals too. WA-PLS has a better correlation than ours, so part of our closeness comes from finding
# smaller changes. Every method's intervals cover nearly always, so that column tells us little.
#
# **What this test cannot show.** An error that a whole region shares, such as a tree that arrived
# late, is the same in both twins and so is invisible. And a flat line agrees perfectly with itself,
# which is why you must read the correlation beside the distance.
#
# ## Do the midges agree?
#
# The larvae of chironomids, or non-biting midges, live in lakes, and their species tell of July's
# temperature. Ten cores lie beside such a record, which we take from LiPDverse
# {cite:p}`McKay2016,Kaufman2020`. We compare summer anomalies over the last fifteen millennia, and
# allow the midges an error of 0.7 °C.

# %% tags=["hide-input"]
score_table(
    "chironomids",
    {"error": "Error (°C)", "correlation": "Correlation"},
    "Summer anomalies from pollen, against those from chironomids.",
    digits=2,
)
misses = {name: value(name, "chironomids", "error") for name in NAMES}
flat = misses.pop("no change")
book.claim(abs(misses.pop(SITE) - flat) < 0.05, "We match the flat line.")
book.claim(min(misses.values()) > flat + 0.1, "Every other method does worse than the flat line.")
correlation, lowest, _ = found[SITE, "chironomids", "correlation"]
book.claim(0.1 < correlation < 0.45 and lowest < 0.05, "The correlation is weak and uncertain.")

# %% [markdown]
# No method clearly beats saying that summers never changed ({numref}`tab-past-chironomids`). With
# the site prior we do about as well as that, and every other method does worse. Our curves then
# correlate weakly with the midges', but the interval of that correlation reaches down to about
# zero, and the prior was chosen with these cores in view. So this test gives no firm evidence that
# any method has found the summers' changes.
#
# **What this test cannot show.** Summers have changed so little since the ice age that the change
# is no larger than either record's error. A disagreement does not say which of the two is wrong.
#
# ## Europe through 15,000 years
#
# With those warnings in mind, here is what the method says of a continent. The sweep `europe.toml`
# reconstructs every dated core of the EPD with time, and combines those in each square of 5°, in
# the way that [a later chapter](15_regions.ipynb) explains. It uses the default prior, because the
# database does not give each lake's climate today.

# %% tags=["hide-input"]
totals = book.stored("europe_totals.parquet").sum().row(0, named=True)
book.say(f"""It reconstructed {totals["samples"]:,} samples of {totals["cores"]:,} cores, and used
{totals["grains_used"] / totals["grains"]:.1%} of their terrestrial pollen. On one processor core
that took {totals["run_seconds"] / 60:.0f} minutes.""")

# %% tags=["hide-input"]
EXTENT = (-15, 50, 32, 72)
regions = book.stored("europe_regions.parquet").filter(
    pl.col("cores") >= least_cores,
    pl.col("lon").is_between(EXTENT[0], EXTENT[1] - 1),
    pl.col("lat").is_between(EXTENT[2] - 2, EXTENT[3]),
)
regions = regions.select(
    "lon", "lat", "ka", "cores", "mtwa", "mtco", precip=100 * (pl.col("precip").exp() - 1)
)
PANELS = {
    "mtwa": ("Summer (°C)", 4, "blueorange"),
    "mtco": ("Winter (°C)", 12, "blueorange"),
    "precip": ("Precipitation (%)", 50, "brownbluegreen"),
}
panels = []
for name, (title, reach, scheme) in PANELS.items():
    colours = alt.Scale(domain=[-reach, reach], scheme=scheme, clamp=True)
    squares = maps.squares_layer(regions, 5, EXTENT).transform_filter("datum.ka == millennium")
    squares = squares.encode(
        color=alt.Color(f"{name}:Q", title=title, scale=colours).legend(gradientLength=130),
        tooltip=[alt.Tooltip(f"{name}:Q", title=title, format=".1f"), "cores:Q"],
    )
    panels.append(maps.over_coasts(squares, EXTENT, width=255))
slider = alt.binding_range(min=0, max=14, step=1, name="Thousands of years ago")
book.figure(
    alt.concat(*panels, columns=2)
    .resolve_scale(color="independent")
    .add_params(alt.param("millennium", value=12, bind=slider)),
    "past-europe",
    caption=f"""Europe's climate in one millennium, less that of the last two. The slider gives the
    millennium's younger end. A square is shown if it has {least_cores} cores or more. A change
    beyond the end of a key takes the colour of that end. Pollen data: the EPD and Neotoma, and the
    analysts whom they name.""",
    alt_text="Three maps of Europe, for summer, winter and precipitation. At 12,000 years ago the "
    "winters are far colder than today's, and most of the continent is drier.",
    run="full",
)

# %% tags=["remove-cell"]
late_glacial = regions.filter(ka=12)
book.claim(late_glacial["mtco"].median() < -5, "At 12,000 years the winters are far colder.")
book.claim((late_glacial["precip"] < 0).mean() > 0.75, "Most of the continent is drier.")
southern = late_glacial.filter(pl.col("lat") < 45)
book.claim(southern["mtwa"].max() > 0.5, "Parts of the south are no cooler in summer.")

# %% [markdown]
# Move the slider of {numref}`fig-past-europe` from 12 towards 0, and watch the winters. The end of
# the ice age stands out as cold and dry. The summer map deserves the least trust. Under this prior
# a steppe keeps a warm summer, as we saw, so at 12,000 years parts of the south come out no cooler
# than today.
#
# ## What is still open
#
# The northern calibration finds most of the ice age's cooling, though without the site prior it
# finds little of the summer's. Its histories cover the other evidence at most sites, but only
# because their intervals are wide. None of our tests checks the winter alone, or precipitation.
# Much else is left.
#
# - **Cold or dry.** The site prior settles this by assumption. A model of how plants use water
#   under less carbon dioxide could do better, and so could a second kind of fossil from the same
#   mud.
# - **Vegetation that lags, and people.** Every method in this book assumes that plants were in
#   balance with their climate. Slow migration and farming both break that. The flags `steppe` and
#   `farmed` point to the samples in most doubt, but cannot correct them.
# - **Climates that are gone.** No history leaves the modern hull, though the past may have.
#
# ## Further reading
#
# {cite:t}`Bartlein2011` compile what pollen says of the ice age and the middle Holocene, by the
# usual methods. {cite:t}`Cleator2020` blend that compilation with climate models, and correct it
# for carbon dioxide. {cite:t}`Juggins2013` shows how a transfer function can pass every modern test
# and still fail on the past.
#
# ## Exercises
#
# ```{exercise}
# :label: ex-past-shrink
# A colleague multiplies all our summer anomalies by one half, and announces a better method. What
# happens to the distance between twins, their correlation, and the error against the midges?
# ```
#
# ```{solution-start} ex-past-shrink
# :class: dropdown
# ```

# %%
twins, midges = (cases.filter(name=OURS, test=test) for test in ("twins", "chironomids"))
for factor in 1, 0.5:
    apart = factor * (twins["estimate"] - twins["reference"]).std(ddof=0)
    error = (factor * midges["estimate"] - midges["reference"]).std(ddof=0)
    print(f"times {factor}: twins {apart:.2f} °C apart, and {error:.2f} °C from the midges")

# %% tags=["remove-cell"]
book.claim(error < misses[OURS] - 0.1, "Halving lowers the error against the midges.")

# %% [markdown]
# Both errors fall, and the correlation stays as it was. The colleague has learnt nothing new about
# the climate, and has halved the ice age as well. A score that a flat line can win should never be
# read alone.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ex-past-one-site
# How much does the glacial error depend on a single site? Leave each out in turn.
# ```
#
# ```{solution-start} ex-past-one-site
# :class: dropdown
# ```

# %%
for name in OURS, "mat":
    squares = glacial.filter(name=name).select((pl.col("estimate") - pl.col("reference")) ** 2)
    without = np.sqrt((squares.to_numpy().sum() - squares.to_numpy()) / (len(squares) - 1))
    print(f"{NAMES[name]}: from {without.min():.1f} to {without.max():.1f} °C")
    book.claim(0.2 < np.abs(without - errors[name]).max() < 0.8, "It moves by about half a degree.")

# %% [markdown]
# One site moves either error by up to half a degree or so. With seven sites, it would be easy to
# adjust a method until it fitted these and no others.
#
# ```{solution-end}
# ```
