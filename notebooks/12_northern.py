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
# # One calibration for the world
#
# > **Paper:** beyond it. **Runs in** about 20 s, and needs the downloaded data. The first run
# > takes two more minutes, to convert them.
#
# The paper's model expects one mixture of pollen in each climate. But a warm, wet summer grows
# beech in Europe, hickory in America and evergreen oak in China. The model can only treat those
# differences as noise, and the more of the world we show it, the noisier it thinks pollen is.
#
# This chapter cures that with one idea: tell the trees where each modern sample lies, and then
# refuse to say where the fossil lies. We try it on a toy, and then on the data behind `world`,
# which is the default calibration. Last, we take a core from the Andes from its file to its curve.

# %% tags=["parameters"]
seed = 1
iterations = 400  # of the toy's fits
draws = 480
early = (19_000, 23_000)  # two periods of the Andean core, in years BP
late = (0, 4000)

# %%
import tempfile
from pathlib import Path

import altair as alt
import numpy as np
import polars as pl
from scipy.special import softmax

import zanicc_lite as zl
from zanicc_lite import charts, studies
from zanicc_lite.charts.maps import share_map
from zanicc_lite.charts.theme import BLUE, GREY, INK, ORANGE
from zanicc_lite.data.neotoma import neotoma_table
from zanicc_lite.data.taxa import share_used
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
# The calibration `world` is fitted to the SPECIAL Modern Pollen Data Set, SMPDS
# {cite:p}`VillegasDiaz2022`. Its variables are the mean temperatures of the warmest month (MTWA,
# "summer") and the coldest (MTCO, "winter"), and the year's precipitation. The model sees the log
# of precipitation, because an extra 100 mm transforms a desert and is lost on a rainforest. The
# mean annual temperature is worked out afterwards from summer and winter, with an error of its own.
#
# Nobody measured the climate beside these samples. SMPDS *models* it, by a regression on height
# among the nearby cells of a grid. In a few places that regression has gone badly wrong, and gives
# Wicklow, in Ireland, the rain of a desert. So we check each climate against a second grid, and
# leave out those that are far from it. SMPDS also has few samples from the tropics, so we add the
# tops of some cores from Neotoma {cite:p}`Williams2018`. None is from a site that reaches back to
# the ice age, because we keep those for testing. The loader states its rules.

# %%
modern, world = zl.load_smpds("world"), zl.Calibration.bundled("world")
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
book.say(", ".join(world.patchy) + ".")

# %% [markdown]
# ## How good is it?
#
# Neighbouring sites share their errors, which is called *spatial autocorrelation*
# {cite:p}`Telford2005`. So we cut the map into blocks of 5°, and deal them into five folds. Each
# fold is reconstructed by methods that have seen only the other four, and that chose their settings
# there too. Our hardest rival is the forest of [chapter 9](09b_judging.ipynb), a kind of *quantile
# regression forest* {cite:p}`Meinshausen2006`.

# %% tags=["hide-input"]
NAMES = {"mat": "Modern analogues", "forest": "Forest", "northern": "northern", "world": "world"}
runs = book.stored("world_blocks.csv")
runs = runs.with_columns(pl.col("region").str.replace("-", " ").str.to_titlecase())
REGIONS = runs["region"].unique(maintain_order=True).to_list()


def pooled(values):
    """Average over the folds, by their numbers of samples."""
    return (values * pl.col("n_samples")).sum() / pl.col("n_samples").sum()


scores = runs.group_by("region", "method", maintain_order=True).agg(
    pooled(pl.col("^energy_score|(mt|precip).*_coverage$")),
    pooled(pl.col("^.*_rmse$") ** 2).sqrt(),
    pl.sum("n_samples"),
)
base = alt.Chart(scores.with_columns(pl.col("method").replace(NAMES))).encode(
    x=alt.X("energy_score", title="Energy score (lower is better)").scale(domain=[0, 1.25]),
    y=alt.Y("method", title=None, sort=list(NAMES.values())),
)
ours = alt.when(alt.datum.method == "world")
book.figure(
    alt.layer(
        base.mark_bar().encode(color=ours.then(alt.value(BLUE)).otherwise(alt.value(GREY))),
        base.mark_text(align="left", dx=4).encode(text=alt.Text("energy_score", format=".3f")),
        width=200,
        height=90,
    ).facet(facet=alt.Facet("region", title=None, sort=REGIONS), columns=2),
    "northern-blocks",
    caption="""Each method on held-out blocks. `northern` is fitted to the samples north of 23° N
    alone, which is also where the last four regions end. The variables are MTWA, MTCO and log
    precipitation, each divided by its standard deviation in Eurasia.""",
    alt_text="Six panels of bars, one for each continent. In every one, world is ahead of the "
    "forest and well ahead of modern analogues. In the two northern ones, it is nearly level with "
    "northern.",
    run="full",
)

# %% tags=["remove-input"]
mine = scores.filter(method="world")
book.table(
    mine.select(
        pl.col("region").alias("Region"),
        pl.col("n_samples").alias("Samples"),
        pl.col("mtwa_rmse").alias("Summer (°C)"),
        pl.col("mtco_rmse").alias("Winter (°C)"),
        pl.col("precip_rmse").alias("Rain (mm)"),
        (100 * pl.mean_horizontal("^.*_coverage$")).alias("Coverage (%)"),
    ),
    "northern-errors",
    caption=f"""Root mean square errors of the posterior mean of `world` on held-out samples, and
    the coverage of its 95% intervals, averaged over the variables. Each fit is one chain of
    {runs["iterations"][0]:,} iterations, with a tempering that was chosen on these folds.""",
    run="full",
    digits={"Summer (°C)": 1, "Winter (°C)": 1, "Rain (mm)": 0, "Coverage (%)": 0},
)
energy = {(region, method): e for region, method, e in scores[:, :3].rows()}
covered = dict(mine.select("region", pl.mean_horizontal("^.*_coverage$")).rows())
for region in REGIONS:
    book.claim(energy[region, "world"] < energy[region, "forest"], "We beat the forest.")
    book.claim(energy[region, "forest"] < energy[region, "mat"], "It beats modern analogues.")
for region in "Eurasia", "North America":
    book.claim(
        energy[region, "world"] < 1.03 * energy[region, "northern"], "The north loses little."
    )
    book.claim(covered[region] > 0.92, "In the north the intervals cover nearly as claimed.")
book.claim(min(covered, key=covered.get) == "South Asia", "South Asia is covered worst.")

# %% [markdown]
# {numref}`fig-northern-blocks` and {numref}`tab-northern-errors` have three lessons.
#
# 1. **One fit serves the world.** It matches a fit to the north alone in Eurasia, and is under 3%
#    behind in North America. The trees can split on place wherever two floras must be kept apart.
# 2. **We beat the forest on every continent,** though in the north not by much. The form of the
#    method was settled with the help of northern folds, so that margin may be a little hopeful.
# 3. **The tropics and the south are known far less well.** They have few samples, their errors are
#    larger, and their intervals are too narrow, above all in South Asia.
#
# ## Does the answer depend on the fit?
#
# With so many taxa and trees, two chains do not arrive at the same trees, and R-hat says so. What
# matters to you is whether they arrive at the same climate. So the calibration pools several
# chains, and we test it by cutting it into two independent halves. Each half reconstructs the cores
# of [the next chapter](13_past.ipynb), and we compare their means for the same periods.

# %% tags=["hide-input"]
halves = book.stored("agreement.parquet").filter(calibration="world")
apart = (pl.col("one") - pl.col("other")).abs().mean()
apart = dict(halves.group_by("variable").agg(apart).rows())
book.say(f"""Over {len(halves.filter(variable="mtwa"))} period means, the two halves differ by
{apart["mtwa"]:.2f} °C in summer and {apart["mtco"]:.2f} °C in winter, on average. Two whole
calibrations would differ by less, and the intervals already allow for it, since they pool the
chains.""")

# %% [markdown]
# ## A core from the Andes
#
# Lake Pacucha lies 3,095 m up in Peru, and its pollen was studied by {cite:t}`Valencia2010`. We
# take their counts from Neotoma, and write them to a file under the analysts' own names, as you
# would have them.

# %%
long = neotoma_table("sa").filter(core="15247/8120").collect()
sheet = long.pivot("name", index=["sample", "age"], values="count", aggregate_function="sum")
sheet = sheet.drop("sample").sort("age").fill_null(0).rename({"age": "Age (cal yr BP)"})
with tempfile.TemporaryDirectory() as folder:
    sheet.write_csv(file := Path(folder) / "Pacucha.csv")
    core, as_northern = (zl.read_core(file, calibration=name) for name in ("world", "northern"))
print(f"world uses {share_used(core.mapping):.0%} of the pollen,", end=" ")
print(f"and northern {share_used(as_northern.mapping):.0%}.")

# %% tags=["hide-input"]
book.figure(
    charts.pollen_diagram(core, n_taxa=12),
    "pacucha-pollen",
    caption="The commonest taxa at Lake Pacucha. Data: Neotoma, dataset 15247.",
    alt_text="A pollen diagram over 24,000 years, in which grass is the commonest taxon.",
    image=True,
)

# %% [markdown]
# From here on, nothing is special to the tropics.

# %% tolerance=0.3
result = zl.reconstruct(core, time=True, draws=draws, seed=seed)
change = result.period_difference(early, late).filter(variable="tann").row(0, named=True)
print(f"The year, early less late: {change['median']:.1f} °C,", end=" ")
print(f"with a 95% interval of {change['q025']:.0f} to {change['q975']:.0f}.")

# %% tags=["remove-cell"]
book.claim(-4 < change["median"] < -0.5, "The ice age is a little colder.")
book.claim(change["q025"] > -7.5, "Our interval does not reach the analysts' figure.")

# %% tags=["hide-input"]
book.figure(
    result.chart(variables=["tann", "precip"], histories=0, flags=False, height=140),
    "pacucha",
    caption="Mean annual temperature and precipitation at Lake Pacucha: median, 50% and 95% "
    "intervals.",
    alt_text="Two ribbons over 24,000 years. The temperature is a little lower in the ice age.",
    run="live",
)

# %% [markdown]
# In {numref}`fig-pacucha` the ice age is a little colder than the recent past. The analysts read
# the same pollen as 7 to 8 °C colder, because high grassland then replaced the forest at this lake.
# We find far less, and their figure lies beyond our interval. Grass is the commonest pollen all the
# way down ({numref}`fig-pacucha-pollen`), perhaps partly because people later farmed here, and so
# the recent samples look too much like the cold ones. A calibration for the world gives you a curve
# anywhere, but it does not know your site as you do.
#
# We integrated place out, but the draws of it are still there, and they say which part of today's
# world the model has in mind.

# %% tags=["hide-input"]
places = pl.DataFrame({key[:3]: result.nuisance[key].ravel() for key in ("longitude", "latitude")})
corners = places.select(pl.all() // 5 * 5)
squares = corners.group_by("lon", "lat").agg(share=100 * pl.len() / len(places))
squares = squares.filter(pl.col("share") >= 0.05).sort("lon", "lat")
book.figure(
    share_map(squares, 5, (-180, 180, -60, 75), "Share of the posterior (%)"),
    "northern-places",
    caption="The posterior over place for the samples of Lake Pacucha, in squares of 5°. Those "
    "with under 0.05% are blank. The coastlines are those of {cite:t}`Wessel1996`.",
    alt_text="A map of the world, on which the darkest squares lie along the Andes.",
    run="live",
)
in_the_andes = places["lon"].is_between(-85, -60) & places["lat"].is_between(-30, 12)
book.claim(in_the_andes.mean() > 0.6, "Most of the posterior lies along the Andes.")

# %% [markdown]
# The model was not told where the lake is, and yet most of the posterior lies along the Andes. Read
# a map like {numref}`fig-northern-places` before you trust a curve. If the analogues of a sample
# lie in far-apart regions, its climate depends on which you believe.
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
