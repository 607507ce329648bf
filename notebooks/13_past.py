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
# past with a thermometer, so no single test can say how well they work. We use several imperfect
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
from zanicc_lite.studies.past_sites import listed
from zanicc_lite.teaching import book

book.setup()
world = zl.Calibration.bundled("world")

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
samples = zl.Core([[y.get(taxon, 0) for taxon in world.taxa] for y in two], world.taxa)

# %% [markdown]
# The bundled calibration has been told to ignore that family. For this lesson we take the
# instruction away.

# %% tolerance=0.3
unwary = replace(world, origin=replace(world.origin, misleading_taxa=()))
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
taxa = book.stored("steering.parquet")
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
book.claim({"Larix", "Olea"} <= set(traces["taxon"][:5]), "Larch and olive pull too.")
absent = traces.filter(pl.col("taxon").is_in(["Larix", "Olea"]))
book.claim(absent["share"].max() < 0.001, "Larch and olive pull by being absent.")
spans = dict(taxa.select("taxon", pl.col("mildest_winter") - pl.col("coldest_winter")).rows())
book.claim(spans["Cupressaceae"] > spans["Cistaceae"] + 5, "The cypresses' climates differ more.")

# %% [markdown]
# Cistaceae pulls hardest in {numref}`tab-trace-taxa`, even on average over all these cores, many of
# which have none. Larch and olive pull by being absent: the first rules out Siberia, and the second
# the Mediterranean. Other taxa pool plants of far more unlike climates, as the cypress family does
# with juniper and swamp cypress. But the modern samples cover their whole range, so the model knows
# not to trust them far. The danger is a taxon whose modern range is narrower than its past one.
#
# `world` therefore treats Cistaceae as not counted. Your own core may hold another such taxon,
# and `zl.pulls` shows how far each of them moves a sample.

# %% [markdown]
# ## The samples of a core share a place
#
# The second fault is in the modern prior. It holds the climates of all the modern sites, and most
# modern steppes have hot summers and bitter winters. So when an Italian lake turns to steppe, the
# model is free to give it the summer of a desert and the winter of Siberia. Cold and drought both
# keep trees away, and the pollen cannot say which it was. When unlike causes give the same result,
# we speak of *equifinality*.
#
# But we know more than one sample does. The lake has not moved. In climate models, the summer and
# winter of one place cool together, and a colder world is also a drier one {cite:p}`Kageyama2021`.
# The *core prior* says just that. It allows any change that all the variables share, and otherwise
# keeps each sample near a centre that is the same for the whole core.
#
# We find that centre from the pollen itself, as the average of a first reconstruction. To let the
# data choose a prior in this way is called *empirical Bayes*. Its danger is that the data are used
# twice, which makes us too sure. So we do not settle on one centre. We average over all those that
# the pollen allows, and [the next page](13b_choices.ipynb) shows how much that matters.
# [The method in full](../book/method.md#the-core-prior) has the formulas.
#
# Here is our steppe sample at the foot of an invented core, under nine samples of oak forest.

# %%
forest = {"Quercus": 150, "Fagus": 40, "Ostrya": 35, "Corylus": 20, "Quercus evergreen": 15}
forest |= {"Alnus": 15, "Abies": 10, "Fraxinus": 8, "Ulmus": 5, "Hedera": 3, "Poaceae": 40}
counts = [[y.get(taxon, 0) for taxon in world.taxa] for y in [forest] * 9 + [steppe]]
core = zl.Core(counts, world.taxa, depth=np.arange(10))
posteriors = {
    f"{prior} prior": zl.reconstruct(core, prior=prior, seed=seed) for prior in ("modern", "core")
}

# %% tags=["hide-input"]
clouds = pl.concat(
    each.take([9]).to_frame().head(400).select("mtwa", "mtco", prior=pl.lit(name))
    for name, each in posteriors.items()
)
axes = {
    "x": alt.X("mtco", title="Coldest month (°C)"),
    "y": alt.Y("mtwa", title="Warmest month (°C)").scale(zero=False),
}
top = posteriors["core prior"].summary().head(1).select(mtwa="mtwa_mean", mtco="mtco_mean")
here = alt.Chart(top).encode(**axes)
book.figure(
    alt.layer(
        alt.Chart(clouds)
        .mark_circle(size=14, opacity=0.6)
        .encode(**axes, color=alt.Color("prior", title=None).scale(range=[BLUE, ORANGE])),
        here.mark_point(shape="cross", size=140, filled=True, color=GREEN, opacity=1),
        here.mark_text(text="the forest", dy=-14),
        width=400,
        height=240,
    ),
    "site-prior",
    caption="Draws of the steppe sample's climate under the two priors, and the forest's mean.",
    alt_text="Under the modern prior the draws form a wide cloud, with many summers as warm as "
    "the forest's. Under the core prior most have a summer that is far cooler than that.",
    run="live",
)
alone, in_core = (each.draws[9, :, 0].mean() for each in posteriors.values())
book.claim(in_core < alone - 1, "The core prior gives the steppe a cooler summer.")

# %% [markdown]
# In {numref}`fig-site-prior`, the core prior has taken weight from the hot summers that come with
# very cold winters. It did not need to be told that the sample is old, or that the past was cold.
# It is as ready for a warmer world as for a colder one, and the pollen chose between them. That
# rule matters: a prior that looked at the age would give us back what we believed about the ice age
# already. The price is that summer and winter now tell much the same story.
#
# ## The tests
#
# The tests use cores of the European Pollen Database, the EPD {cite:p}`Fyfe2009`, and of the other
# parts of Neotoma {cite:p}`Williams2018`. We owe them to the many analysts who gave their counts.
# In Europe we use the age models of the SPECIAL group at the University of Reading. We take only
# samples of 150 grains or more.
#
# Modern analogues, WA-PLS and the forest learn from the same modern samples as `world`, though
# WA-PLS gets only those of the Old World. These rivals take each sample alone, so compare them with
# the row "world, modern prior" to see what is due to our model, and not to the core prior. The
# paper's calibration has no summer temperature, so we solve for it from GDD5 and MTCO, taking the
# year as a sine wave. These commands repeat the tests:
#
# ```bash
# zanicc-lite past   # add --calibration for northern, paper or a file of your own
# zanicc-lite past --prior modern --method histories
# ```
#
# Each test has few sites, so each score comes with a 95% interval from resampling its sites, which
# is a *bootstrap*. **These scores flatter us.** We found the rock-rose with some of these sites in
# view, and we tried some eighty forms of the core prior and of smoothing on them.

# %% tags=["hide-input"]
scores = book.stored("past_scores.parquet")
cases = book.stored("past_cases.parquet")
NAMES = {
    "no change": "No change at all",
    "mat": "Modern analogues",
    "wapls": "WA-PLS",
    "forest": "Forest",
    "paper, histories": "paper",
    "northern, histories": "northern",
    "world, modern prior": "world, modern prior",
    "world, histories": "world (the default)",
}
OURS = "world, histories"
ALONE = "world, modern prior"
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
# At each of 40 sites, we take the mean of summer and winter at 23–19 ka, and subtract that of the
# last 4,000 years. The reference is the average of two things that use no pollen. One is a
# reanalysis, which blends a climate model with marine records {cite:p}`Tierney2020`, and the other
# is the mean of 13 climate models {cite:p}`Kageyama2021`. For coverage we allow it an error of
# 1.5 °C.

# %% tags=["hide-input"]
glacial = cases.filter(pl.col("test").is_in(["glacial", "glacial tropics"]), name=OURS)
glacial = glacial.join(listed("world").select("site", lon="longitude", lat="latitude"), "site")
WORLD = (-180, 180, -45, 80)
shades = alt.Scale(domain=[-12, 12], scheme="blueorange", clamp=True)
tips = ["site", *(alt.Tooltip(f"{name}:Q", format=".1f") for name in ("estimate", "reference"))]
panels = []
for column, title in {"estimate": "From pollen", "reference": "The reference"}.items():
    dots = alt.Chart(glacial.select("site", "lon", "lat", "estimate", "reference")).encode(
        **maps.map_axes(WORLD),
        fill=alt.Fill(f"{column}:Q", title="Change (°C)", scale=shades),
        tooltip=tips,
    )
    dots = dots.mark_point(size=90, opacity=1, stroke=GREY, strokeWidth=0.8)
    panels.append(maps.over_coasts(dots, WORLD, width=520).properties(title=title))
book.figure(
    alt.vconcat(*panels),
    "past-glacial",
    caption="The ice age less the last 4,000 years, from `world` and from the reference.",
    alt_text="Two maps of the world. In the reference every site is colder, most in the north. "
    "The pollen's dots are paler, above all in the far north and in western America.",
    run="full",
)
OF_CHANGES = {"mean": "Change (°C)", "error": "Error (°C)"}
references = dict(cases.group_by("test").agg(pl.mean("reference")).rows())
score_table(
    "glacial",
    OF_CHANGES,
    f"Glacial cooling at 22 sites north of 23° N, of which the reference finds "
    f"{-references['glacial']:.1f} °C. Errors are root mean squares, and the width is that of a "
    "method's own 95% intervals.",
    digits=1,
)
score_table(
    "glacial tropics",
    OF_CHANGES,
    f"The same at 18 sites further south, where it finds {-references['glacial tropics']:.1f} °C.",
    digits=1,
)


# %% tags=["remove-cell"]
def of_all(test, measure):
    return {name: value(name, test, measure) for name in NAMES}


north = glacial.filter(test="glacial")
book.glue(
    share_found=f"{value(OURS, 'glacial', 'mean') / references['glacial']:.0%}",
    sure_of_cold=(north["high"] < 0).sum(),
)
errors = of_all("glacial", "error")
tropical = of_all("glacial tropics", "error")
covers = of_all("glacial", "coverage")
book.claim(errors[OURS] < min(map(errors.get, RIVALS)) - 1, "We lead the rivals in the north.")
book.claim(abs(errors[OURS] - errors[ALONE]) < 0.2, "That is not due to the core prior.")
book.claim(min(tropical, key=tropical.get) == OURS, "We have the least error in the tropics.")
book.claim(tropical["forest"] < tropical[OURS] + 0.3, "The forest is close.")
book.claim(tropical["northern, histories"] > tropical["no change"], "northern is of no use there.")
book.claim(max(map(covers.get, RIVALS)) < covers[OURS] < 0.9, "All intervals miss too often.")
missed = north.filter(~pl.col("covered"))
book.claim(len(missed) == 4 and (missed["lon"] < -100).sum() == 3, "Three misses are in the west.")
book.claim((missed["estimate"] > missed["reference"]).all(), "All four are too mild.")

# %% [markdown]
# In the north every method finds too little cooling, and we find {glue:text}`share_found` of it
# ({numref}`tab-past-glacial`). Our error is still well below those of the usual methods, with or
# without the core prior. In the tropics `world` has the least error too, with the forest close
# behind, while `northern` is worse than saying that nothing changed
# ({numref}`tab-past-glacial-tropics`).
#
# Our intervals are wide, and can promise that the ice age was colder at only
# {glue:text}`sure_of_cold` of the 22 northern sites. Even so they miss the reference at four, where
# an honest 95% interval would miss one. All four are too mild, and three lie in the mountains of
# western North America ({numref}`fig-past-glacial`). The rivals' intervals miss more often, partly
# because we averaged their samples as if they were independent.
#
# An average of the seasons can hide opposite mistakes, so we also test the summer alone, at the
# northern sites. The reference is the mean of the climate models, to which we allow an error of
# 2.3 °C, as they differ by that much.

# %% tags=["hide-input"]
score_table(
    "glacial summer",
    OF_CHANGES,
    f"Glacial cooling of summer, where the models give {-references['glacial summer']:.1f} °C.",
    digits=1,
)
summers = of_all("glacial summer", "error")
book.claim(min(summers, key=summers.get) == OURS, "The default has the least error.")
book.claim(summers[OURS] < summers[ALONE] - 0.2, "The core prior helps.")
summer_found = value(OURS, "glacial summer", "mean") / references["glacial summer"]
book.claim(0.4 < summer_found < 0.6, "We find about half of the summer's cooling.")

# %% [markdown]
# Here the core prior helps a little ({numref}`tab-past-glacial-summer`), though we still find only
# about half of what the models do. Remember that it borrows the link between the seasons from
# models like these, and that we chose it with this score in view. So this is not independent
# evidence.
#
# **What this test cannot show.** The references are coarse and are partly models, and in North
# America the two differ by 4.5 °C on average. Low carbon dioxide also starved the trees, which
# every method here reads as climate.
#
# ## Two changes of the summer
#
# The larvae of chironomids, or non-biting midges, live in lakes, and their species tell of July's
# temperature. Six European records of them make the Younger Dryas about 3 °C colder than the time
# after it, with a range from 0 to 6. Two in and near the Alps make the summers of 9–6 ka about 1 °C
# warmer than those of the last 2,000 years. We put the same questions to the pollen.

# %% tags=["hide-input"]
SUMMERS = {"younger dryas": "Younger Dryas, 27 cores", "alps": "Alps at 9–6 ka, 14 cores"}
rows = [(label, *(score(name, t, "mean") for t in SUMMERS)) for name, label in NAMES.items()]
book.table(
    pl.DataFrame(rows[1:], schema=["Method", *SUMMERS.values()], orient="row"),
    "past-summers",
    caption="The mean change of the summer, in °C. Chironomids give about −3 and +1.",
    run="full",
)
book.claim(value(ALONE, "alps", "mean") > 4, "Alone, the Alpine samples are far too warm.")
book.claim(0 < value(OURS, "alps", "mean") < 2.5, "The core prior mends that.")
book.claim(-4 < value(OURS, "younger dryas", "mean") < -2.5, "The Younger Dryas is about right.")

# %% [markdown]
# The Alps show best what the core prior is for ({numref}`tab-past-summers`). Their old forests look
# like those of a continental lowland today, so under the modern prior they get its hot summers. The
# core prior knows that they stood on the same mountain as the younger ones, and mends that.
#
# **What this test cannot show.** Each reference is one number for a large region. People also
# cleared the Alpine forests, which changed the recent pollen.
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
apart = of_all("twins", "error")
alike = of_all("twins", "correlation")
book.claim(abs(apart[OURS] - min(map(apart.get, RIVALS))) < 0.05, "We are as close as the best.")
book.claim(apart[OURS] < apart[ALONE] - 0.05, "The core prior brings twins closer.")
book.claim(alike["wapls"] > alike[OURS] + 0.1, "WA-PLS correlates better.")
book.claim(min(of_all("twins", "coverage").values()) > 0.95, "All cover nearly always.")

# %% [markdown]
# The core prior brings our twins closer, to about where the best rival has them
# ({numref}`tab-past-twins`). WA-PLS has a better correlation than ours, so part of our closeness
# comes from finding smaller changes. Every method's intervals cover nearly always, so that column
# tells us little.
#
# **What this test cannot show.** An error that a whole region shares, such as a tree that arrived
# late, is the same in both twins and so is invisible. And a flat line agrees perfectly with itself,
# which is why you must read the correlation beside the distance.
#
# ## Do the midges agree?
#
# Ten cores lie beside a record of chironomids, which we take from LiPDverse
# {cite:p}`McKay2016,Kaufman2020`. We compare summer anomalies over the last fifteen millennia, and
# allow the midges an error of 0.7 °C.

# %% tags=["hide-input"]
score_table(
    "chironomids",
    {"error": "Error (°C)", "correlation": "Correlation"},
    "Summer anomalies from pollen, against those from chironomids.",
    digits=2,
)
misses = of_all("chironomids", "error")
flat = misses["no change"]
book.claim(flat < misses[OURS] < flat + 0.1, "We are nearly as good as the flat line.")
book.claim(min(misses[name] for name in (*RIVALS, ALONE)) > flat + 0.15, "The others are worse.")
correlation, lowest, _ = found[OURS, "chironomids", "correlation"]
book.claim(0.1 < correlation < 0.45 and lowest < 0, "The correlation is weak and uncertain.")

# %% [markdown]
# No method beats saying that summers never changed ({numref}`tab-past-chironomids`). With the core
# prior we do nearly as well as that, and the usual methods do worse. Our curves then correlate
# weakly with the midges', but the interval of that correlation reaches below zero, and the prior
# was chosen with these cores in view. So this test gives no firm evidence that any method has found
# the summers' changes.
#
# **What this test cannot show.** Summers have changed so little since the ice age that the change
# is no larger than either record's error. A disagreement does not say which of the two is wrong.
#
# ## Europe through 15,000 years
#
# With those warnings in mind, here is what the method says of a continent. The sweep `europe.toml`
# reconstructs every dated core of the EPD with the defaults, thinned to 30 samples at most. It
# combines those in each square of 5°, in the way that [a later chapter](15_regions.ipynb) explains.

# %% tags=["hide-input"]
totals = book.stored("europe_totals.parquet").sum().row(0, named=True)
book.say(f"""It reconstructed {totals["samples"]:,} samples of {totals["cores"]:,} cores, and used
{totals["grains_used"] / totals["grains"]:.1%} of their terrestrial pollen.""")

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
    "mtwa": ("Summer (°C)", 8, "blueorange"),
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
    "winters are colder than today's, and most of the continent is drier.",
    run="full",
)

# %% tags=["remove-cell"]
late_glacial = regions.filter(ka=12)
book.claim(late_glacial["mtco"].median() < -3, "At 12,000 years the winters are colder.")
book.claim((late_glacial["precip"] < 0).mean() > 0.75, "Most of the continent is drier.")
by_latitude = [late_glacial.filter(pl.col("lat") == lat)["mtco"].mean() for lat in (50, 40)]
book.claim(by_latitude[0] < by_latitude[1] - 2, "It is colder in the middle than in the south.")

# %% [markdown]
# Move the slider of {numref}`fig-past-europe` from 12 towards 0, and watch the winters. The end of
# the ice age stands out as cold and dry. It is coldest from Ireland to Poland, and milder
# around the Mediterranean. The three maps look alike, but remember that the core prior ties them
# together, so they are one piece of evidence and not three.
#
# ## What is still open
#
# We find little over half of the ice age's cooling in the north. Our histories cover the other
# evidence at most sites, but only because their intervals are wide. None of our tests checks the
# winter alone, or precipitation. Much else is left.
#
# - **Cold or dry.** The core prior settles this by assumption. A model of how plants use water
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
book.claim(error < misses[OURS] - 0.03, "Halving lowers the error against the midges.")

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
    squares = cases.filter(test="glacial", name=name).select(
        (pl.col("estimate") - pl.col("reference")) ** 2
    )
    without = np.sqrt((squares.to_numpy().sum() - squares.to_numpy()) / (len(squares) - 1))
    print(f"{NAMES[name]}: from {without.min():.1f} to {without.max():.1f} °C")
    book.claim(0.2 < np.abs(without - errors[name]).max() < 0.8, "It moves by about half a degree.")

# %% [markdown]
# One site moves either error by up to half a degree or so. With so few sites, it would be easy to
# adjust a method until it fitted these and no others.
#
# ```{solution-end}
# ```
