# ---
# jupyter:
#   book:
#     needs_data: true
#     test_parameters:
#       draws: 48
#       iterations: 60
#   jupytext:
#     formats: ipynb,py:percent
#     notebook_metadata_filter: book
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # One calibration for three continents
#
# > **Paper:** beyond it. **Runs in** about 20 s, and needs the downloaded data.
#
# The paper's model expects one mixture of pollen in each climate. But a warm, wet summer grows
# beech in Europe, hickory in America and evergreen oak in China. The model can only treat those
# differences as noise, and the more of the world we show it, the noisier it thinks pollen is.
#
# This chapter cures that with one idea: tell the trees where each modern sample lies, and then
# refuse to say where the fossil lies. We try it on a toy, and then on the data behind
# `--calibration northern`.

# %% tags=["parameters"]
seed = 1
iterations = 400  # of the toy's fits
draws = 480
early = (19_000, 23_000)  # two periods at Monticchio, in years BP
late = (0, 4000)

# %%
import altair as alt
import numpy as np
import polars as pl
from scipy.special import softmax

import zanicc_lite as zl
from zanicc_lite import studies
from zanicc_lite.charts.maps import share_map
from zanicc_lite.charts.theme import BLUE, GREY, INK, ORANGE
from zanicc_lite.teaching import book

book.setup()
rng = np.random.default_rng(seed)

# %% [markdown]
# ## A toy with two continents
#
# Our toy world has one climate variable, summer temperature, and four plants. Oak grows on both
# continents, but the western species likes warmth and the eastern one likes the cool. Under a
# microscope their grains look the same. Grass and pine do not mind the temperature. Hickory grows
# only in the west.

# %%
TAXA = ["oak", "grass", "pine", "hickory"]


def toy_world(n):
    summer, west = rng.uniform(10, 24, n), rng.random(n) < 0.5
    oak = np.where(west, 1, -1) * (summer - 17) / 3.5
    logs = np.column_stack([oak, np.zeros(n), np.zeros(n), np.where(west, -1, -6)])
    counts = rng.multinomial(300, softmax(logs + rng.normal(0, 0.25, logs.shape), axis=1))
    lon_lat = np.column_stack([np.where(west, -100, 20), np.full(n, 40)])
    lon_lat = lon_lat + rng.uniform(0, 20, (n, 2))
    return zl.ModernSet(counts, TAXA, summer[:, None], ["summer"], ["°C"], lon_lat)


known, new = toy_world(500), toy_world(200)

# %% tags=["hide-input"]
SIDES = alt.Scale(domain=["west", "east"], range=[ORANGE, BLUE])
points = pl.DataFrame(
    {
        "summer": known.climate[:, 0],
        "oak": known.counts[:, 0] / 3,
        "continent": np.where(known.lon_lat[:, 0] < 0, "west", "east"),
    }
)
book.figure(
    alt.Chart(points, width=420, height=200)
    .mark_point(filled=True, size=22)
    .encode(
        x=alt.X("summer", title="Summer temperature (°C)").scale(zero=False, nice=False),
        y=alt.Y("oak", title="Oak (% of grains)"),
        color=alt.Color("continent", title=None, scale=SIDES),
        shape=alt.Shape("continent", title=None).scale(domain=SIDES.domain),
    ),
    "two-continents",
    caption="Oak in the toy world. On either continent alone it is a good thermometer.",
    alt_text="Two bands of points cross: oak rises with warmth in the west and falls in the east.",
)

# %% [markdown]
# Look at {numref}`fig-two-continents` without its colours. A sample full of oak is either very warm
# or very cool, and the *average* amount of oak is the same at the warm end as at the cool end. A
# model of that average learns almost nothing. Yet you could read any one sample easily: look for
# hickory, which tells you the continent, and then read the oak in the right way.
#
# ## Integrating place out
#
# To let the model do the same, we give its trees the place $g$ as well as the climate $x$. They
# learn $p(y \mid x, g, \Psi)$, where $\Psi$ is one posterior draw of the forward model. For a
# fossil sample we treat $g$ as unknown, just like $x$, and sum over it:
#
# $$p(x \mid y, \Psi) \propto \int p(y \mid x, g, \Psi) \, p(x, g) \, \mathrm{d}g.$$
#
# An unknown that we need in the model but do not want in the answer is called a *nuisance*, and to
# integrate it out is to *marginalise* over it. The integral costs no new algorithm.
# The marginal method of [chapter 9](09_beyond_the_paper.ipynb)
# already proposes climates from the modern sites, weighs them and resamples. Now each proposal
# brings its site's place along, and afterwards we simply do not look at that column.

# %%
effort = {"iterations": iterations, "chains": 1, "keep": 24, "n_trees": 20, "seed": seed}
models = {
    "climate alone": zl.fit(known, **effort),
    "place integrated out": zl.fit(known, nuisance=["longitude"], **effort),
}
fossils = zl.Core(new.counts, TAXA)
options = {"draws": draws, "tempering": 1, "seed": seed}
found = {name: zl.reconstruct(fossils, model, **options) for name, model in models.items()}

# %% tolerance=0.2
for name, each in found.items():
    scores = studies.score(each.draws, new.climate, variables=["summer"])
    print(
        f"{name:21} error {scores['summer_rmse']:.1f} °C, interval {scores['summer_width']:.1f} °C"
    )

# %% tags=["hide-input"]
estimates = pl.concat(
    each.summary()
    .select("^summer_(q025|median|q975)$")
    .with_columns(truth=new.climate[:, 0], model=pl.lit(name))
    .head(80)
    for name, each in found.items()
)
RANGE = alt.Scale(domain=[10, 24], nice=False)
base = alt.Chart(estimates).encode(x=alt.X("truth", title="True summer (°C)", scale=RANGE))
book.figure(
    alt.layer(
        base.mark_rule(color=GREY, opacity=0.6).encode(
            y=alt.Y("summer_q025", title="Reconstructed (°C)", scale=RANGE), y2="summer_q975"
        ),
        base.mark_line(color=INK, strokeDash=[4, 3], size=1).encode(y="truth"),
        base.mark_point(filled=True, opacity=1).encode(y="summer_median"),
        width=230,
        height=200,
    ).facet(facet=alt.Facet("model", title=None), columns=2),
    "toy-continents",
    caption="Eighty new samples of the toy world: medians and 95% intervals against the truth.",
    alt_text="With climate alone the medians are flat or scattered and the intervals fill the "
    "range. With place integrated out they follow the diagonal closely.",
    run="live",
)

# %% tags=["remove-cell"]
without_place, with_place = (
    studies.score(each.draws, new.climate, variables=["summer"]) for each in found.values()
)
book.claim(without_place["summer_width"] > 10, "With climate alone the intervals fill the range.")
book.claim(with_place["summer_rmse"] < 0.6 * without_place["summer_rmse"], "It can read the oak.")

# %% [markdown]
# In {numref}`fig-toy-continents` both models saw the same pollen, and neither was told where the
# new samples came from. The second worked that out from the hickory, and so could read the oak.
#
# You may wonder why we do not tell it. We know very well where a lake is. But its present flora is
# not the flora of its past. Twenty thousand years ago, much of Italy was a steppe, like those of
# Turkey or central Asia today. So $g$ does not mean "where the lake is". It means "where today's
# vegetation is most like this", which is the question that a search for modern analogues asks.
#
# ## The real thing
#
# The northern calibration is fitted to the SPECIAL Modern Pollen Data Set, SMPDS
# {cite:p}`VillegasDiaz2022`. Its variables are the mean temperatures of the warmest month (MTWA)
# and the coldest (MTCO), and the year's precipitation. The model sees the log of precipitation,
# because an extra 100 mm transforms a desert and is lost on a rainforest. The loader states its
# rules.

# %%
modern, northern = zl.load_smpds(), zl.Calibration.bundled("northern")
for note in modern.notes:
    book.say(note)

# %% [markdown]
# The last rule, which thins the samples, removes the most. Some districts have hundreds of samples.
# Left in, they would count as hundreds of independent witnesses, and would draw the prior towards
# themselves.
#
# A set pooled from many analysts has one more trap. One analyst lists forty kinds of herb, and
# another lists the commonest five. Each tends to work in one region, so the trees learn who works
# where. A fossil sample with a long list is then drawn to the regions of the thorough analysts,
# whatever its climate was. We take two precautions. We shift each proposal's chances of absence up
# or down together, so that every proposal expects an equally long list of taxa. And two posterior
# draws in three ignore the *patchy* taxa, which only some analysts list:

# %%
book.say(", ".join(northern.patchy) + ".")

# %% [markdown]
# ## How good is it?
#
# Neighbouring sites share their errors, which is called *spatial autocorrelation*
# {cite:p}`Telford2005`. So we cut the map into blocks of 5°, and deal them into five folds. Each
# fold is reconstructed by methods that have seen only the other four, and that chose their settings
# there too. Our hardest rival is the forest of [chapter 9](09b_judging.ipynb), a kind of *quantile
# regression forest* {cite:p}`Meinshausen2006`.

# %% tags=["hide-input"]
NAMES = {
    "wapls": "WA-PLS",
    "mat": "Modern analogues",
    "forest": "Forest",
    "marginal, climate alone": "Ours, climate alone",
    "marginal, all taxa alike": "Ours, no precautions",
    "marginal": "Ours: northern",
}
runs = book.stored("northern_blocks.csv")


def pooled(values):
    """Average over the folds, by their numbers of samples."""
    return (values * pl.col("n_samples")).sum() / pl.col("n_samples").sum()


scores = runs.group_by("region", "method").agg(
    pooled(pl.col("^energy_score|.*_coverage$")), pooled(pl.col("^.*_rmse$") ** 2).sqrt()
)
scores = scores.sort("region", pl.col("method").cast(pl.Enum(list(NAMES))))
base = alt.Chart(scores.with_columns(pl.col("method").replace(NAMES))).encode(
    x=alt.X("energy_score", title="Energy score (lower is better)").scale(domain=[0, 0.9]),
    y=alt.Y("method", title=None, sort=list(NAMES.values())),
)
ours = alt.when(alt.datum.method == NAMES["marginal"])
book.figure(
    alt.layer(
        base.mark_bar().encode(color=ours.then(alt.value(BLUE)).otherwise(alt.value(GREY))),
        base.mark_text(align="left", dx=4).encode(text=alt.Text("energy_score", format=".3f")),
        width=200,
        height=140,
    ).facet(facet=alt.Facet("region", title=None), columns=2),
    "northern-blocks",
    caption="Every method on held-out blocks. The variables are MTWA, MTCO and log precipitation, "
    "each divided by its standard deviation in Eurasia, which here includes North Africa.",
    alt_text="In both regions WA-PLS is worst. Ours is best, by a hair more without the "
    "precautions than with them. The forest is close behind, and then ours with climate alone.",
    run="full",
)

# %% tags=["remove-input"]
LABELS = {"mtwa": "MTWA (°C)", "mtco": "MTCO (°C)", "precip": "Precipitation (mm)"}
rows = [
    (region, label, mine[f"{v}_rmse"], theirs[f"{v}_rmse"], 100 * mine[f"{v}_coverage"])
    for region in ("Eurasia", "North America")
    for mine in scores.filter(region=region, method="marginal").to_dicts()
    for theirs in scores.filter(region=region, method="forest").to_dicts()
    for v, label in LABELS.items()
]
columns = ["Region", "Variable", "Our error", "The forest's", "Our coverage (%)"]
book.table(
    pl.DataFrame(rows, schema=columns, orient="row"),
    "northern-errors",
    caption=f"""Root mean square errors of the posterior mean, and the coverage of 95% intervals, on
    {runs.filter(method="forest")["n_samples"].sum():,} held-out samples. Each fit is one chain of
    {runs["iterations"][0]:,} iterations.""",
    run="full",
    digits=1,
)
energy = {(region, method): e for region, method, e in scores[:, :3].rows()}


def gain(region, over):
    return f"{1 - energy[region, 'marginal'] / energy[region, over]:.1%}"


book.glue(
    east_over_forest=gain("Eurasia", "forest"),
    west_over_forest=gain("North America", "forest"),
    east_from_place=gain("Eurasia", "marginal, climate alone"),
    west_from_place=gain("North America", "marginal, climate alone"),
)
for region in "Eurasia", "North America":
    order = ["marginal, all taxa alike", "marginal", "forest", "marginal, climate alone"]
    book.claim(np.all(np.diff([energy[region, name] for name in order]) > 0), "The three lessons.")
    worst = max(NAMES, key=lambda name: energy[region, name])
    book.claim(worst == "wapls", "WA-PLS is worst.")
    book.claim(energy[region, "marginal"] > 0.9 * energy[region, "forest"], "Not by much.")
book.claim(all(93 < row[-1] < 97 for row in rows), "The intervals cover as often as they claim.")

# %% [markdown]
# The figure and the table come from a stored cross-validation, `northern_blocks.csv`, which was
# made with an earlier form of the default method. That form averaged over 24 powers of the
# likelihood where there are now five, and it still counted Cistaceae, which `northern`
# [now ignores](13_past.ipynb#the-story-of-the-rock-rose). This command renews the stored results:
#
# ```bash
# zanicc-lite sweep notebooks/sweeps/northern_blocks.toml
# ```
#
# {numref}`fig-northern-blocks` has three lessons.
#
# 1. **Place pays.** Integrating it out lowers the score by {glue:text}`east_from_place` in Eurasia
#    and {glue:text}`west_from_place` in North America. Without it the forest wins.
# 2. **We beat the forest, but not by much:** by {glue:text}`east_over_forest` in Eurasia and
#    {glue:text}`west_over_forest` in North America. The form of the method was settled with the
#    help of the first fold, so even that may be a little hopeful. Longer chains, more trees and a
#    mixture with the forest gained little there. Perhaps the pollen has little more to say.
# 3. **The precautions cost a little,** perhaps because a modern test rewards knowing the analyst.
#    We keep them because [they help on fossils](13b_choices.ipynb#does-each-part-earn-its-place),
#    though not by every measure.
#
# {numref}`tab-northern-errors` gives the errors in plain units. The intervals cover about as often
# as they claim, for each variable in each region.
#
# ## Where the analogues lie
#
# We integrated place out, but the draws of it are still there, and they say which part of today's
# world the model has in mind. Here are two periods at Monticchio. Its public file holds only the
# paper's 28 taxa, so the others are treated as not counted.

# %%
core = zl.load_monticchio()
periods = {}
for young, old in late, early:
    part = core.take((young <= core.age) & (core.age <= old))
    periods[f"{old / 1000:g}–{young / 1000:g} ka"] = zl.reconstruct(
        part, "northern", draws=draws, seed=seed
    )

# %% tags=["hide-input"]
maps = []
for name, each in periods.items():
    places = pl.DataFrame(
        {key[:3]: each.nuisance[key].ravel() for key in ("longitude", "latitude")}
    )
    corners = places.select(pl.all() // 5 * 5)
    squares = corners.group_by("lon", "lat").agg(share=100 * pl.len() / len(places))
    squares = squares.filter(pl.col("share") >= 0.05).sort("lon", "lat")
    hemisphere = share_map(squares, 5, (-180, 180, 15, 85), "Share of the posterior (%)")
    maps.append(hemisphere.properties(title=name))
book.figure(
    alt.vconcat(*maps),
    "northern-places",
    caption="The posterior over place for two periods at Monticchio, in southern Italy, in squares "
    "of 5°. Those with under 0.05% are blank. The coastlines are those of {cite:t}`Wessel1996`.",
    alt_text="Two maps of the Northern Hemisphere. The analogues of the recent period gather "
    "around Italy. Those of the ice age are spread over southern Europe, Asia and western North "
    "America.",
    run="live",
)

# %% tags=["hide-input"] tolerance=0.15
for name, each in periods.items():
    summer, winter, rain = np.median(each.draws, axis=(0, 1))
    asian = np.mean(each.nuisance["longitude"] > 45)
    book.say(f"""For {name}, {asian:.0%} of the posterior lies east of 45° E. The medians are
    {summer:.0f} °C in summer, {winter:z.0f} °C in winter, and {round(rain, -1):,.0f} mm a year.""")

# %% tags=["remove-cell"]
late_nearby, early_nearby = (
    np.mean(np.abs(each.nuisance["longitude"] - 15) < 30) for each in periods.values()
)
book.claim(late_nearby > 0.9, "The recent pollen finds its analogues near home.")
book.claim(early_nearby < 0.75, "That of the ice age finds them on three continents.")

# %% [markdown]
# The recent pollen finds its analogues near home, and that of the ice age finds them on three
# continents. Read a map like {numref}`fig-northern-places` before you trust a curve. If the
# analogues of a sample lie in far-apart regions, its climate depends on which you believe.
# [The next chapter](13_past.ipynb) measures what that costs us.
#
# ## What we learned
#
# A difference that the model cannot explain becomes noise. Give it the cause as an input, and
# integrate that input out, and the difference becomes evidence.
#
# Any modern table with coordinates can be fitted in this way.
#
# ```bash
# zanicc-lite fit modern.csv --climate mtwa,mtco,precip --out mine.npz \
#     --nuisance longitude,latitude --log precip
# zanicc-lite tune mine.npz modern.csv --block-degrees 5
# ```
#
# ## Further reading
#
# {cite:t}`Chevalier2020` review the *transfer functions* that turn pollen into climate, and how
# much the choice of modern samples matters to them. {cite:t}`Roberts2017` explain cross-validation
# by blocks.
#
# ## Exercises
#
# ```{exercise}
# :label: ex-northern-hickory
# Suppose that the analyst of the toy's fossils did not count hickory. What happens to the posterior
# of the sample with the most oak? Predict its shape, and then check.
# ```
#
# ```{solution-start} ex-northern-hickory
# :class: dropdown
# ```

# %% tolerance=0.5
oakiest = fossils.take([new.counts[:, 0].argmax()])
blind = zl.reconstruct(oakiest, models["place integrated out"], not_counted=["hickory"], **options)
shares = np.histogram(blind.draws, [0, 14, 20, 30])[0] / draws
print("under 14 °C, between, and over 20 °C:", *(f"{share:.1f}" for share in shares))

# %% tags=["remove-cell"]
book.claim(shares[1] < 0.1 < min(shares[0], shares[2]), "The posterior is split in two.")

# %% [markdown]
# The shares are rounded, but they show a posterior split in two: a warm west and a cool east, with
# next to nothing between. Its median would be a poor summary. Integrating place out does not make
# information. It uses the information on place that the pollen has, and admits it when there is
# none.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ex-northern-leak
# A colleague proposes to fix $g$ at each test sample's true place, and reports a far better score
# on modern samples. Why is that score worthless?
# ```
#
# ```{solution} ex-northern-leak
# :class: dropdown
# The prior $p(x, g)$ comes from the modern sites, so fixing $g$ all but fixes $x$ at today's
# climate in that place. The method would score well with no pollen at all, and it would report that
# the climate had never changed.
# ```
