# ---
# jupyter:
#   book:
#     needs_data: false
#     test_parameters:
#       taxon: Olea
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
# # Pollen–climate relationships
#
# > **Paper:** section 4.1, Figure 3 and Appendix C. **Runs in** about 10 s, without the downloaded
# > data.
#
# What has the forward model learned? The `paper` calibration holds 200 trees for each taxon, and
# nobody can read those. But we can ask it what pollen to expect in any climate, and map the
# answers. Such maps are called **response surfaces**. If they made no botanical sense, we should
# not trust a reconstruction that rests on them.

# %% tags=["parameters"]
seed = 1
taxon = "Betula"  # the taxon that we follow from a wet climate to a dry one

# %%
import altair as alt
import numpy as np
import polars as pl

import zanicc_lite as zl
from zanicc_lite import charts
from zanicc_lite.charts.responses import posterior_medians
from zanicc_lite.charts.theme import GREY
from zanicc_lite.errors import check_choice
from zanicc_lite.teaching import book

book.setup()
calibration = zl.Calibration.bundled("paper")
calibration

# %% [markdown]
# ## Three answers to "how much pollen?"
#
# The model of [chapter 2](02_forward_model.ipynb) gives three quantities for taxon $j$ in climate
# $\mathbf{x}$. Two belong to the climate, and one to a single site:
#
# $$
# \theta_j = \frac{e^{F_j(\mathbf{x})}}{\sum_k e^{F_k(\mathbf{x})}}, \qquad
# \zeta_j = \Phi\big(G_j(\mathbf{x})\big), \qquad
# \vartheta_j = \frac{z_j \theta_j e^{u_j}}{\sum_k z_k \theta_k e^{u_k}}.
# $$
#
# As before, $F_j$ and $G_j$ are the taxon's count forest and zero forest.
#
# $\theta_j$, the share by climate
# : The taxon's share of the pollen if every taxon were present and the site had no random effects.
#
# $\zeta_j$, the chance of absence
# : The probability of a structural zero, $z_j = 0$.
#
# $\vartheta_j$, the share at a site
# : What is left once the absent taxa are struck out and the site's random effects $\mathbf{u}$
#   have acted. The grains are drawn from this.
#
# The two thetas look alike, so watch for the curl on $\vartheta$. Let us ask for all three in a
# cool, wet climate and a warm, dry one.

# %%
check_choice("taxon", taxon, calibration.taxa)
j = calibration.taxa.index(taxon)
wet, dry = [1200, -8, 0.98], [3500, 5, 0.4]  # GDD5, MTCO, AET/PET


def predict(climates):
    """Draws for our taxon, each of shape (n_draws, n_climates)."""
    return {
        "θ": calibration.theta(climates)[:, :, j],
        "ζ": calibration.zeta(climates)[:, :, j],
        "ϑ": calibration.vartheta(climates, seed=seed)[:, :, j],
    }


# %% tags=["hide-input"]
book.table(
    pl.DataFrame(
        [
            (place, symbol, *np.percentile(100 * values[:, i], [50, 5, 95]))
            for i, place in enumerate(["cool and wet", "warm and dry"])
            for symbol, values in predict([wet, dry]).items()
        ],
        schema=["Climate", "Quantity", "Median (%)", "5% point", "95% point"],
        orient="row",
    ),
    "two-climates",
    caption=f"*{taxon}* in two climates: posterior medians and 90% intervals.",
    digits=1,
)
share, absent = (np.median(predict([wet, dry])[symbol], axis=0) for symbol in "θζ")
book.say(rf"""*{taxon}* has a larger $\theta$ in the {"wet" if share[0] > share[1] else "dry"}
    climate: {share.max():.1%}, against {share.min():.1%}. Its chance of being absent altogether is
    {absent[0]:.0%} in the wet climate, and {absent[1]:.0%} in the dry one.""")

# %% [markdown]
# To see what happens between the two, walk in a straight line through climate space.

# %%
walk = np.linspace(wet, dry, 80)
along = pl.concat(
    pl.DataFrame(
        np.percentile(values, [5, 50, 95], axis=0).T, schema=["low", "median", "high"]
    ).with_columns(aet_pet=walk[:, 2], quantity=pl.lit(symbol))
    for symbol, values in predict(walk).items()
)

# %% tags=["hide-input"]
x = alt.X("aet_pet:Q", title="AET/PET along the walk").scale(reverse=True, zero=False, nice=False)
base = alt.Chart(width=175, height=170).encode(x)
y = alt.Y("low:Q", title=taxon).axis(format="%")
band = base.mark_area(opacity=0.3).encode(y, y2="high:Q")
book.figure(
    alt.layer(band, base.mark_line().encode(y="median:Q"), data=along).facet(
        column=alt.Column("quantity:N", title=None, sort=["θ", "ζ", "ϑ"]).header(labelFontSize=16)
    ),
    "walk-to-drought",
    caption=f"""*{taxon}* from the cool, wet climate (left) to the warm, dry one (right): posterior
    medians and 90% intervals. GDD5 and MTCO rise as AET/PET falls.""",
    alt_text=f"""Three jagged curves in bands, for the share by climate, the chance of absence and
    the share at a site. The first goes from {share[0]:.1%} to {share[1]:.1%}, and the second from
    {absent[0]:.0%} to {absent[1]:.0%}.""",
)
width = {s: (pl.col("high") - pl.col("low")).filter(quantity=s).mean() for s in "θϑ"}
width = along.select(**width).row(0, named=True)
gone = along.filter(quantity="ϑ", median=0).height / len(walk)
book.say(rf"""For *{taxon}*, the band of $\vartheta$ is on average {width["ϑ"] / width["θ"]:.1f}
    times as wide as that of $\theta$. The median of $\vartheta$ is exactly zero along
    {f"{gone:.0%}" if gone else "none"} of the walk.""")

# %% [markdown]
# Three things help in reading {numref}`fig-walk-to-drought`, whichever taxon it shows.
#
# 1. **The curves are jagged.** A sum of trees is a step function. Averaging over the posterior
#    rounds the steps only where the data leave their position in doubt.
# 2. **The bands of $\theta$ and $\vartheta$ mean different things.** The band of $\theta$ is our
#    doubt about the model, and more modern samples would shrink it. The band of $\vartheta$ adds
#    the real differences between sites, which no amount of data removes. A fossil sample is one
#    site, so this is the band that limits a reconstruction.
# 3. **The median of $\vartheta$ is exactly zero** wherever $\zeta$ is above about one half, because
#    most sites in such a climate have none of the taxon at all.
#
# ## A grid of occupied climates
#
# To map the whole of climate space, we use the paper's grid, as the authors' scripts make it. It
# has 31 values of GDD5, 31 of MTCO and 21 of AET/PET. Most of those nodes are climates that no
# sampled place has, so it keeps only the ones that lie less than a step from some modern sample.

# %%
grid = book.stored("figure3_grid.parquet").select(calibration.variables)
grid = grid.to_numpy()
medians = posterior_medians(calibration, grid)  # of theta, zeta and vartheta, at each node
print(f"{len(grid):,} of {31 * 31 * 21:,} nodes; medians have shape {medians['theta'].shape}")

# %% [markdown]
# A page has two dimensions and the grid has three. Each cell in the maps below therefore stands for
# a column of nodes, and shows their median. That is a summary of the climates that really occur
# there. It is not the effect of two variables with the third held fixed. Nor is it the *partial
# dependence* plot that is usual for trees, which would average over climates that no place has.
#
# ## Pine, birch and juniper

# %% tags=["hide-input"]
panels = {
    "Pinus.D": ("gdd5", "aet_pet"),
    "Betula": ("mtco", "aet_pet"),
    "Juniperus": ("gdd5", "mtco"),
}
rows = [
    charts.response_chart(calibration, name, pairs=[pair], grid=grid)
    for name, pair in panels.items()
]
book.figure(
    alt.vconcat(*rows, spacing=24).resolve_scale(color="independent"),
    "three-taxa",
    caption="""The paper's Figure 3: posterior medians for pine, birch and juniper. Grey is exactly
    zero. Each share has its own square-root colour scale, so read the keys, or tap a cell.""",
    alt_text="""Nine heatmaps. Pine is present nearly everywhere, with one peak in cool summers
    and another in hot, wet climates. Birch is commonest where winters are cold, and is absent from
    warm, dry climates. Juniper is scarce, and its share at a site is highest in warm climates.""",
)

# %% [markdown]
# Read each taxon's three maps in {numref}`fig-three-taxa` in turn: how much when present, how often
# absent, and the two together.
#
# - **Pine** (*Pinus*.D) is almost everywhere. It sheds a great deal of pollen, which travels far,
#   so even treeless places get some. A few grains of pine therefore tell us little about climate.
# - **Birch** (*Betula*) has a clear border: grey covers the warm, dry corner. A sample with birch
#   probably did not come from that corner, and one with none may well have.
# - **Juniper** (*Juniperus*) is scarce in most climates. Only in a few of the milder ones does a
#   typical site have more than 2% of it.
#
# The paper draws conclusions from its own version of this figure. Colours are easy to misjudge, so
# we check them with numbers: for each region that it names, we compare the nodes inside with the
# rest.

# %%
gdd5, mtco, aet_pet = grid.T
pine_peak = (gdd5 >= 1000) & (gdd5 <= 2000) & (aet_pet >= 0.3) & (aet_pet <= 0.7)
mild_and_dry = (mtco > -10) & (aet_pet < 0.5)
warm = (gdd5 > 4000) & (mtco > 0)
observations = [
    ("Pine peaks at GDD5 1,000–2,000, AET/PET 0.3–0.7", "Pinus.D", "theta", pine_peak),
    ("Pine is most often absent at GDD5 = 0", "Pinus.D", "zeta", gdd5 < 100),
    ("Birch is absent where mild and dry", "Betula", "zeta", mild_and_dry),
    ("Juniper thrives at GDD5 > 4,000, MTCO > 0", "Juniperus", "theta", warm),
    ("Juniper is less often absent there", "Juniperus", "zeta", warm),
]
checks = []
for claim, name, quantity, inside in observations:
    values = 100 * medians[quantity][:, calibration.taxa.index(name)]
    checks.append((claim, quantity, values[inside].mean(), values[~inside].mean()))

# %% tags=["remove-input"]
checked = pl.DataFrame(
    checks, ["The paper's reading", "Of", "Inside (%)", "Elsewhere (%)"], orient="row"
)
book.table(
    checked.with_columns(pl.col("Of").replace({"theta": "θ", "zeta": "ζ"})),
    "readings",
    caption="""The paper's readings of its Figure 3, in our fit: the posterior median, averaged over
    the nodes inside each region and over the rest. "Mild and dry" is our MTCO > −10 °C and
    AET/PET < 0.5.""",
    digits=1,
)
book.glue(pine_absent=f"{medians['zeta'][:, calibration.taxa.index('Pinus.D')].max():.0%}")

# %% tags=["remove-cell"]
for reading, _, inside_mean, elsewhere_mean in checks:
    ratio = inside_mean / elsewhere_mean
    book.claim(ratio < 0.85 if "less often" in reading else ratio > 1.15, reading)
highest = medians["zeta"][:, calibration.taxa.index("Pinus.D")].max()
book.claim(highest > 0.5, "pine's highest chance of absence is far above the paper's")
birch_absent = medians["zeta"][:, calibration.taxa.index("Betula")]
cold_and_dry = (mtco < -10) & (aet_pet < 0.5)
book.claim(
    birch_absent[cold_and_dry].mean() < birch_absent[mild_and_dry].mean() - 0.2,
    "birch puts up with drought where winters are cold",
)
at_site = dict(zip(calibration.taxa, medians["vartheta"].T, strict=True))
pine = at_site["Pinus.D"]
book.claim(np.mean(pine > 0) > 0.85, "pine is almost everywhere")
hot_and_wet = (gdd5 > 5000) & (aet_pet > 0.7)
book.claim(pine[hot_and_wet].mean() > 1.3 * pine.mean(), "it has a second peak where hot and wet")
birch = at_site["Betula"]
book.claim(birch[mtco < -10].mean() > 1.5 * birch.mean(), "birch is commonest in cold winters")
book.claim(np.mean(birch[mild_and_dry] == 0) > 0.7, "grey covers birch's warm, dry corner")
much_juniper = at_site["Juniperus"] > 0.02
book.claim(much_juniper.mean() < 0.2, "few climates have over 2% of juniper")
book.claim(np.mean(mtco[much_juniper] > -10) > 0.9, "those are among the milder ones")
book.claim(at_site["Olea"][mtco < -5].mean() < 0.001, "olive is confined to mild winters")
spruce = at_site["Picea"]
cool_and_wet = (gdd5 < 2000) & (aet_pet > 0.7)
book.claim(spruce[cool_and_wet].mean() > 1.5 * spruce.mean(), "spruce likes cold and wet places")
book.claim(np.mean(at_site["Gramineae"] > 0) > 0.95, "the grasses are everywhere")

# %% [markdown]
# Each contrast in {numref}`tab-readings` goes the way the paper says. One size differs: the paper
# puts pine's highest chance of absence at about 25%, and ours reaches {glue:text}`pine_absent`.
# [The appendix](14_reproducing.ipynb#what-stays-unexplained) looks into that. Such extremes lie at
# the rim of the data, where few samples decide them, so trust the broad patterns and not single
# cells.
#
# ## Every pair of variables
#
# One pair of variables can mislead, because the third is hidden behind it. The next three figures
# are the paper's Appendix C. In each, find the pair for which the pattern is sharpest: it tells you
# which variables that taxon can report on.

# %% tags=["hide-input"]
patterns = {
    "Pinus.D": "Pine is widespread, and most often absent where summers are coldest.",
    "Betula": "Birch is commonest in cold climates, and vanishes where it is both warm and dry.",
    "Juniperus": "At a typical site, juniper does best where it is dry as well as warm.",
}
for name, pattern in patterns.items():
    book.figure(
        charts.response_chart(calibration, name, grid=grid),
        f"all-pairs-{name.lower().removesuffix('.d')}",
        caption=f"*{name}* over all three pairs of variables. {pattern}",
        alt_text=f"Nine heatmaps, a row for each pair of climate variables. {pattern}",
    )

# %% [markdown]
# Birch shows why this matters. It puts up with drought where winters are cold, but not where they
# are mild. The effect of one variable depends on another, and trees find such interactions without
# being told to look.
#
# The paper's Appendix C says that juniper, given warmth, tolerates both wet and dry places. In
# {numref}`fig-all-pairs-juniperus` the eye goes to a bright spot among the dry ones, so let us
# measure. We divide the warm region by moisture.

# %% tags=["hide-input"]
juniper = calibration.taxa.index("Juniperus")
regions = {
    "Warm and dry: AET/PET < 0.5": warm & (aet_pet < 0.5),
    "Warm and wet: AET/PET ≥ 0.7": warm & (aet_pet >= 0.7),
    "Not warm": ~warm,
}
book.table(
    pl.DataFrame(
        [
            (region, *(100 * values[inside, juniper].mean() for values in medians.values()))
            for region, inside in regions.items()
        ],
        ["Climate", "θ (%)", "ζ (%)", "ϑ (%)"],
        orient="row",
    ),
    "juniper",
    caption="""Juniper's posterior medians, averaged over the nodes of each region. "Warm" is
    GDD5 > 4,000 and MTCO > 0 °C.""",
    digits=1,
)

# %% tags=["remove-cell"]
in_dry, in_wet, in_cool = (
    {name: values[inside, juniper].mean() for name, values in medians.items()}
    for inside in regions.values()
)
lesser = min(in_wet["theta"], in_dry["theta"])
book.claim(lesser > 1.2 * in_cool["theta"], "by θ, warm climates suit juniper, wet or dry")
book.claim(in_wet["zeta"] > in_dry["zeta"] + 0.1, "it is absent from the wet ones more often")
book.claim(in_wet["vartheta"] < 0.6 * in_dry["vartheta"], "a typical wet site has far less")

# %% [markdown]
# By $\theta$ in {numref}`tab-juniper`, the paper's reading holds: juniper does better in warm
# climates than elsewhere, be they wet or dry. But it is absent from the wet ones much more often,
# so a typical warm, wet site ($\vartheta$) has far less juniper than a warm, dry one. The answer
# depends on which of the three quantities we ask about.
#
# ## All the taxa
#
# Choose a taxon. Try olive (*Olea*), confined to mild winters; spruce (*Picea*), a tree of cold and
# wet places; and the grasses (Gramineae), which are everywhere. A taxon with a narrow range, an
# *indicator*, tells us a great deal when we find it, because it rules out most climates. Its
# absence rules out few.

# %% tags=["hide-input"]
book.figure(
    charts.response_chart(calibration, grid=grid),
    "all-taxa",
    caption="Posterior medians for any taxon, laid out as before. Grey is exactly zero.",
    alt_text="Nine heatmaps of the taxon that is chosen from a list.",
)

# %% [markdown]
# ## Where the maps stop being true
#
# The model answers any question, including ones to which the data have no answer. That is
# **extrapolation**, and a past climate that calls for it is said to have **no analogue**. Start in
# a mild climate, and make the summers ever hotter while the winters stay at 0 °C.

# %%
hotter = np.linspace([1500, 0, 0.9], [10_000, 0, 0.9], 120)
oak = calibration.theta(hotter)[:, :, calibration.taxa.index("Quercus.D")]
step = np.ptp(grid, axis=0) / [30, 30, 20]
near_data = (np.abs(hotter[:, None] - grid) <= step / 2).all(axis=2).any(axis=1)

# %% tags=["hide-input"]
low, median, high = np.percentile(oak, [5, 50, 95], axis=0)
curve = pl.DataFrame({"gdd5": hotter[:, 0], "low": low, "median": median, "high": high})
x = alt.X("gdd5", title="GDD5 (°C days)").scale(zero=False, nice=False)
base = alt.Chart(curve, height=190).encode(x)
last = hotter[near_data, 0].max()
unseen = alt.Chart(pl.DataFrame({"gdd5": [last], "end": [hotter[-1, 0]]})).encode(x)
y = alt.Y("low", title="θ of Quercus.D").axis(format="%")
book.figure(
    unseen.mark_rect(color=GREY, opacity=0.2).encode(x2="end")
    + unseen.mark_text(text="no data", align="left", dx=6, y=10)
    + base.mark_area(opacity=0.3).encode(y, y2="high")
    + base.mark_line().encode(y="median"),
    "extrapolation",
    caption="""Deciduous oak as summers grow hotter, at MTCO = 0 °C and AET/PET = 0.9: the posterior
    median and 90% interval. In the grey stretch the nearest node is not an occupied one.""",
    alt_text="""A stepped curve with a band. It carries on into the region without data, where the
    band is wider, and ends perfectly flat, with a band that stops changing.""",
)
book.glue(last_seen=f"{round(last, -2):,.0f}", hottest=f"{round(grid[:, 0].max(), -2):,.0f}")

# %% tags=["remove-cell"]
book.claim(np.ptp(oak[:, hotter[:, 0] > 7200], axis=1).max() < 1e-6, "the curve ends flat")
band_width = high - low
beyond = hotter[:, 0] > last
book.claim(band_width[beyond].mean() > 1.3 * band_width[~beyond].mean(), "the band is wider there")

# %% [markdown]
# No sampled place this wet, with such winters, has a GDD5 much above {glue:text}`last_seen`. Yet
# {numref}`fig-extrapolation` carries on. At first it follows splits that were learnt from hot
# places with other winters. Beyond {glue:text}`hottest`, the hottest modern sample, no tree has a
# split left, so the curve is flat for ever and **the band stops changing**. The model is no less
# sure at a GDD5 of 10,000 than at {glue:text}`hottest`, although it is much further from any data.
#
# This matters for reconstruction. Climates that predict the same pollen have the same likelihood,
# so a fossil sample that suits the hottest modern climate suits every hotter one equally well,
# however absurd. That is why, in [chapter 4](04_samplers.ipynb), SIR is held inside the hull of the
# modern climates, and cESS is pushed back towards it.
#
# ## What we learned
#
# Each taxon tells us about climate in two ways: by how much of it there is, and by whether it is
# there at all. The fitted responses are lopsided, and the effect of one variable depends on the
# others. They show the patterns that the paper reads in its Figure 3. But our pine is absent far
# more often in the coldest climates, and at a typical site our juniper favours dry places more than
# Appendix C suggests. The responses hold only near the modern climates. Sensible maps do not yet
# prove that the model can be run backwards, and [the next chapter](07_validation.ipynb) puts that
# to the test.
#
# ## Further reading
#
# - {cite:t}`Birks2010` set response surfaces beside the other ways to read climate from fossils,
#   with the assumptions of each.
# - {cite:t}`Haslett2006` fit smooth response surfaces to modern pollen, in two climate variables.
#   The paper's grid is adapted from theirs.
#
# ## Exercises
#
# ```{exercise}
# :label: ex-one-grain
# You learn only that a count of 300 grains held some olive (*Olea*). With equal prior weight on
# every node of the grid, what is the posterior for MTCO? What if it held none? Would $1 - \zeta$
# have served as the chance of finding olive?
# ```
#
# ```{solution-start} ex-one-grain
# :class: dropdown
# ```
#
# At a site with share $\vartheta_j$, the chance of no grain in 300 is $(1 - \vartheta_j)^{300}$.
# We average it over the posterior draws.

# %%
olive = calibration.taxa.index("Olea")
none = np.mean((1 - calibration.vartheta(grid, seed=seed)[:, :, olive]) ** 300, axis=0)
evidence = {
    "nothing known": np.ones(len(grid)),
    "some olive": 1 - none,
    "no olive": none,
    "1 − ζ alone": 1 - medians["zeta"][:, olive],
}
for known, weights in evidence.items():
    mean = np.average(mtco, weights=weights)
    sd = np.sqrt(np.average((mtco - mean) ** 2, weights=weights))
    print(f"{known:14} MTCO {mean:5.1f} ± {sd:4.1f} °C")

# %% tags=["remove-cell"]
centre = {known: np.average(mtco, weights=weights) for known, weights in evidence.items()}
shift = {known: abs(mean - centre["nothing known"]) for known, mean in centre.items()}
book.claim(shift["some olive"] > 2 * shift["no olive"], "finding olive says more than missing it")
book.claim(shift["some olive"] > 1.5 * shift["1 − ζ alone"], "1 − ζ would not have served")
with_olive = np.average((mtco - centre["some olive"]) ** 2, weights=evidence["some olive"])
book.claim(np.sqrt(with_olive) < 0.6 * mtco.std(), "finding olive narrows the posterior sharply")
on_but_unseen = (medians["zeta"][:, olive] < 0.5) & (medians["theta"][:, olive] < 1e-4)
book.claim(on_but_unseen[mtco < -10].mean() > 0.3, "in the cold, the fit often takes a tiny θ")

# %% [markdown]
# Finding olive moves the posterior far and narrows it sharply, because few climates give olive.
# Missing it does little, because that is what most climates would lead us to expect.
#
# $1 - \zeta$ would not have served. The model has two ways to explain a run of zeros: a high
# $\zeta$, or a $\theta$ so small that no grain is ever counted. The data cannot tell them apart,
# and in cold climates the fit often takes the second. So where $\theta$ is tiny, a low $\zeta$
# does not mean that the plant grows there.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ex-two-peaks
# Many older methods give each taxon a single bell-shaped response. Plot $\theta$ for the grasses
# (Gramineae) and spruce (*Picea*) against GDD5, averaged over the grid. Would a bell do?
# ```
#
# ```{solution-start} ex-two-peaks
# :class: dropdown
# ```

# %%
herbs = (
    pl.DataFrame(medians["theta"], schema=calibration.taxa)
    .with_columns(gdd5=gdd5)
    .unpivot(["Gramineae", "Picea"], index="gdd5", variable_name="taxon")
    .group_by("taxon", "gdd5")
    .mean()
    .sort("taxon", "gdd5")
)

# %% tags=["hide-input"]
book.figure(
    alt.Chart(herbs, width=520, height=180)
    .mark_line()
    .encode(
        alt.X("gdd5", title="GDD5 (°C days)"),
        alt.Y("value", title="θ").axis(format="%"),
        alt.Color("taxon", title=None),
    ),
    "two-peaks",
    caption="The shares of grasses and spruce, averaged over the occupied nodes at each GDD5.",
    alt_text="""Spruce has one peak. The grasses start high, dip under it, rise again, and fall in
    the very hottest climates.""",
)

# %% tags=["remove-cell"]
grasses = herbs.filter(taxon="Gramineae")
tundra, forest, warm_land, hottest = (
    grasses.filter(pl.col("gdd5").is_between(*span))["value"].mean()
    for span in [(0, 100), (400, 1200), (3500, 5500), (6300, 7200)]
)
book.claim(min(tundra, warm_land) > 1.5 * forest, "the grasses dip where forests grow")
book.claim(hottest < 0.7 * warm_land, "they fall in the very hottest climates")

# %% [markdown]
# For spruce, perhaps. But grasses are plentiful in the tundra, give way where forests grow, and
# return in warm climates. A family holds species that need different climates, and a share also
# falls whenever other taxa do well. A model with one bell for each taxon, such as DM-BUMMER in
# [chapter 5](05b_structural_zeros.ipynb), cannot follow that.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ex-medians-sum
# The shares $\vartheta_j$ of a site add up to 1. Do their posterior medians? Predict the answer
# before you compute it.
# ```
#
# ```{solution-start} ex-medians-sum
# :class: dropdown
# ```

# %%
site = calibration.vartheta([dry], seed=seed)[:, 0]
print(f"the means add to {site.mean(axis=0).sum():.2f}")
print(f"the medians add to {np.median(site, axis=0).sum():.2f}")

# %% tags=["remove-cell"]
book.claim(np.median(site, axis=0).sum() < 0.9, "the medians add to less than 1")

# %% [markdown]
# Means are additive and medians are not. Each $\vartheta_j$ is skewed, with a lump at zero and a
# long right tail, so its median lies below its mean. The maps of $\vartheta$ show what is typical
# of each taxon on its own. Together they do not describe any one site.
#
# ```{solution-end}
# ```
