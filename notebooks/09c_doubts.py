# ---
# jupyter:
#   book:
#     needs_data: true
#     test_parameters:
#       draws: 12
#       every: 20
#   jupytext:
#     formats: ipynb,py:percent
#     notebook_metadata_filter: book
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # When to doubt a reconstruction
#
# > **Paper:** none. **Runs in** about 15 s, and needs the downloaded data.
#
# The marginal method [passed its test](09b_judging.ipynb) on modern samples. But a posterior always
# sums to one, even if no climate fits, and the past need not be like the present. In this last part
# of the chapter we read Monticchio as sceptics. We look at a period on which the methods disagree,
# at the flags that mark a doubtful sample, and at how few grains an estimate can rest on.

# %% tags=["parameters"]
seed = 1
draws = 480  # posterior draws for each sample
every = 1  # 2 takes every second sample of Monticchio, outside the glacial maximum

# %%

import altair as alt
import numpy as np
import polars as pl
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import KDTree
from scipy.special import ndtr

import zanicc_lite as zl
from zanicc_lite import charts
from zanicc_lite.calibration.baselines import analogue_draws
from zanicc_lite.calibration.folds import block_folds
from zanicc_lite.charts.theme import BLUE, GREEN, GREY, INK, ORANGE
from zanicc_lite.data.published import load_allen
from zanicc_lite.teaching import book

book.setup()
model = zl.Calibration.bundled("paper")
modern = zl.load_modern()
core = zl.load_monticchio()
common = {"draws": draws, "seed": seed}

# %% [markdown]
# ## How cold were the glacial winters?
#
# We reconstruct the last 30,000 years by the marginal method, and by MAT with its number of
# analogues chosen on blocks. MAT takes each sample alone, so we do too, under the modern prior. We
# also have the curve that {cite:t}`Allen1999` published with the core.

# %%
maximum = (core.age >= 20_000) & (core.age <= 26_000)  # the last glacial maximum
part = core.take(maximum | ((core.age < 30_000) & (np.arange(len(core)) % every == 0)))
result = zl.reconstruct(part, model, prior="modern", **common)
analogues, k = analogue_draws(modern, part.counts, block_folds(modern), **common)
allen = load_allen()
print(f"MAT uses {k} analogues")

# %% tags=["hide-input"]
binned = allen.filter(pl.col("age") < 30_000).group_by(pl.col("age") // 2000 * 2000 + 1000).mean()
others = {"MAT": np.median(analogues, axis=1), "Allen et al. (1999)": binned}
book.figure(
    result.chart(compare=others, variables=["mtco", "aet_pet"], height=170),
    "monticchio-rivals",
    caption="""Winter temperature and moisture by the marginal method, with its flags. The other
    lines are the median of the modern analogues, and the curve of {cite:t}`Allen1999` averaged over
    steps of 2,000 years.""",
    alt_text="""All three methods warm into the Holocene. At the glacial maximum, the other two are
    on average several degrees colder than the marginal median.""",
    run="live",
)

# %% [markdown]
# The methods in {numref}`fig-monticchio-rivals` agree that the winters warmed, and disagree about
# how cold they had been. Take the last glacial maximum, 26 to 20 ka, and try the uniform prior too.

# %% tolerance=0.1
glacial = np.isin(part.age, core.age[maximum])
posteriors = {
    "Modern prior": result.draws[glacial],
    "Uniform prior": zl.reconstruct(part.take(glacial), model, prior="uniform", **common).draws,
    "MAT": analogues[glacial],
}
winters = {name: climate[:, :, 1] for name, climate in posteriors.items()}
winters["Allen et al. (1999)"] = allen.filter(pl.col("age").is_between(20_000, 26_000))[["mtco"]]
typical = {name: np.median(mtco, axis=1).mean() for name, mtco in winters.items()}
for name, mtco in typical.items():
    print(f"{name}: the medians of MTCO average {mtco:.1f} °C")

# %% tags=["hide-input"] tolerance=0.2
book.figure(
    charts.joint_chart(
        {name: posteriors[name].reshape(-1, 3)[:, :2] for name in list(posteriors)[:2]},
        model.variables[:2],
        model.units[:2],
        hull_points=model.hull_points[:, :2],
        marks={"MAT's median": np.median(analogues[glacial], axis=(0, 1))[:2]},
    ),
    "glacial-modes",
    caption="The draws of all samples from 26 to 20 ka, pooled, under each prior.",
    alt_text="""Under both priors the draws run from cool summers with cold winters to warm summers
    with mild winters. MAT's median lies towards the cold end.""",
    run="live",
)

# %% tags=["hide-input"] tolerance=0.3
titles = [charts.label(*pair) for pair in zip(model.variables, model.units, strict=True)]


def smoothed(values, edges):
    """A lightly smoothed histogram, as a frame of positions and densities."""
    height = gaussian_filter1d(np.histogram(values, edges, density=True)[0], 1)
    return pl.DataFrame({"x": (edges[1:] + edges[:-1]) / 2, "density": height})


pooled_winters = {name: smoothed(winters[name], np.arange(-30.5, 15)) for name in posteriors}
book.figure(
    alt.Chart(pl.concat(f.with_columns(method=pl.lit(k)) for k, f in pooled_winters.items()))
    .mark_line()
    .encode(
        x=alt.X("x:Q", title=titles[1]),
        y=alt.Y("density:Q", title="Density"),
        color=alt.Color("method:N", title=None, sort=None).scale(range=[BLUE, GREEN, ORANGE]),
    )
    .properties(width=480, height=180),
    "glacial-winters",
    caption="The winter temperatures of the same pooled draws, and those of MAT's analogues.",
    alt_text="""Under both priors the density is highest near freezing, with a long tail
    on its cold side. MAT puts more of its weight on cold winters.""",
    run="live",
)
peak = pooled_winters["Modern prior"].sort("density")["x"][-1]
frost = np.mean(winters["Modern prior"] < -5)
lake = np.hypot(*(modern.lon_lat - [15.6, 40.93]).T) < 0.1  # its own modern samples
today = modern.climate[lake].mean(axis=0)
allen_winter = typical["Allen et al. (1999)"]
raised = result.diagnostics.filter(glacial).sum().row(0, named=True)
book.glue(
    glacial_peak=f"{peak:z.0f}",
    glacial_frost=f"{frost:.0%}",
    glacial_allen=f"{allen_winter:.1f}",
    glacial_reach=f"{np.mean(winters['Modern prior'] < allen_winter):.0%}",
    glacial_samples=int(glacial.sum()),
    glacial_two_peaks=raised["several_modes"],
    glacial_poor=raised["poor_fit"],
    glacial_steppe=raised["steppe"],
    lake_gdd5=f"{today[0]:,.0f}",
)

# %% tags=["remove-cell"]
by_sir = book.stored("monticchio.parquet").filter(pl.col("age").is_between(20_000, 26_000))
coldest_of_ours = min(
    typical["Modern prior"], typical["Uniform prior"], by_sir["mtco_median"].mean()
)
book.claim(
    coldest_of_ours > max(typical["MAT"], allen_winter) + 2,
    "Our glacial winters, and SIR's, are several degrees warmer than MAT's and Allen's.",
)
ridge = np.corrcoef(posteriors["Modern prior"].reshape(-1, 3).T)[0, 1]
book.claim(ridge > 0.3, "The draws are spread along a ridge from cold to warm.")
book.claim(abs(peak) < 4 and frost < 0.45, "Most of the draws are mild.")
uniform_peak = pooled_winters["Uniform prior"].sort("density")["x"][-1]
book.claim(abs(uniform_peak) < 4, "The uniform prior's peak is near freezing too.")
recent = part.age < 7000
recent_winters = {
    "Modern prior": np.median(result.draws[recent, :, 1]),
    "MAT": np.median(analogues[recent, :, 1]),
    "Allen et al. (1999)": allen.filter(pl.col("age") < 7000)["mtco"].median(),
}
for name, mtco in recent_winters.items():
    book.claim(mtco > typical[name] + 3, "All three methods warm into the Holocene.")
book.claim(raised["steppe"] > 0.7 * glacial.sum(), "Most glacial samples are flagged as steppe.")
book.claim(
    raised["several_modes"] + raised["poor_fit"] < glacial.sum() / 2,
    "The posterior's own checks seldom warn.",
)

# %% [markdown]
# The pollen of these samples is that of a steppe, and today such pollen comes both from cold steppe
# and from warm dry country. When different causes give the same result, that is called
# *equifinality*. So the draws in {numref}`fig-glacial-modes` are spread along a ridge from cold to
# warm. You might expect the cold and the mild reading to get equal weight, but look at
# {numref}`fig-glacial-winters`. Under the modern prior the density is highest near
# {glue:text}`glacial_peak` °C, and only {glue:text}`glacial_frost` of the draws are below −5 °C.
#
# ```{admonition} Do not quote the glacial median
# :class: warning
# For the glacial maximum our winters are several degrees warmer than those of MAT and of
# {cite:t}`Allen1999`, and so are those that we got by the paper's SIR in
# [chapter 8](08_monticchio.ipynb). Allen's average is {glue:text}`glacial_allen` °C, and only
# {glue:text}`glacial_reach` of our draws are colder than that. With this calibration the model
# really does prefer a mild winter, and it may well be wrong.
#
# The model's own checks will seldom warn you. Of these {glue:text}`glacial_samples` samples, they
# find several peaks in {glue:text}`glacial_two_peaks`, and a poor fit in {glue:text}`glacial_poor`.
# That is why there is also a flag for steppe, which looks only at the pollen, and marks
# {glue:text}`glacial_steppe` of them. The model does not know that this was an ice age. You do, and
# the first exercise shows how to tell it. No test on modern samples can check a glacial climate, so
# [chapter 13](13_past.ipynb) tests on fossils.
# ```
#
# ## Is the flat Holocene a leak?
#
# Look again at {numref}`fig-monticchio-rivals`. For the last 7,000 years our median moisture hardly
# moves. The modern set includes samples from this very lake, so you should suspect that the model
# recognises the lake and copies its present climate. The sweep `leakage.toml` refits without them.

# %% tags=["hide-input"]
refits = book.stored("leakage.parquet").filter(pl.col("age") < 7000)
median = pl.col("aet_pet_median")
own = refits.row(0, named=True)
book.table(
    refits.group_by(pl.col("km").alias("Left out within (km)"), maintain_order=True).agg(
        pl.first("left_out").alias("Samples left out"),
        median.quantile(0.1).alias("10% of medians under"),
        median.quantile(0.9).alias("10% over"),
        (pl.col("aet_pet_q975") - pl.col("aet_pet_q025")).median().alias("Width of 95% interval"),
    ),
    "leakage",
    caption=f"""AET/PET at Monticchio over the last 7,000 years, as modern samples near the lake are
    left out of the fit. The lake's own {own["n_own"]} have {own["own_low"]:.2f} to
    {own["own_high"]:.2f}.""",
    run="full",
)

# %% tags=["remove-cell"]
late = result.summary().filter(pl.col("age") < 7000)
wiggle = median.quantile(0.9) - median.quantile(0.1)
width = (pl.col("aet_pet_q975") - pl.col("aet_pet_q025")).median()
book.claim(late.select(width > 4 * wiggle).item(), "The intervals are far wider than the wiggles.")
by_km = refits.group_by("km").agg(level=median.mean(), wiggle=wiggle).sort("km")
book.claim(abs(by_km["level"][1] - by_km["level"][0]) < 0.02, "The medians stay where they were.")
book.claim(by_km["wiggle"][1] < 0.05, "They stay nearly as flat.")
book.claim(by_km["wiggle"].arg_max() == 2, "They loosen when the region's samples go too.")

# %% [markdown]
# It is not a leak ({numref}`tab-leakage`). Without the lake's own samples the medians stay where
# they were, and nearly as flat. They loosen a little when every sample within 100 km goes too, so
# the model has learnt the region's woods and not the lake. Do not read the flat line as a steady
# climate, though. The intervals are many times wider than its wiggles, so the pollen simply has
# little to say.
#
# ## When to doubt a sample
#
# Every reconstruction from pollen, by any of the four samplers, carries six flags for each sample.
# The first four check the count and the posterior. The last two look only at which plants were
# found, and mark two kinds of vegetation that climate alone does not explain.

# %% tags=["hide-input"] tolerance=0.2
rules = {
    "poor_fit": "Its best climate fits worse than for 95% of modern samples of like count",
    "low_count": "Fewer than 100 grains",
    "several_modes": "A variable has two clear peaks, with 15% or more of the draws on each side",
    "at_edge": "Over a quarter of the draws lie at the edge of the hull",
    "steppe": "Artemisia, goosefoots and Ephedra give 10% or more of the grains",
    "farmed": "Cereals and their weeds give 2% or more",
}
checks = result.diagnostics
rows = [(flag, rule, 100 * checks[flag].mean()) for flag, rule in rules.items()]
book.table(
    pl.DataFrame(rows, schema=["Flag", "Raised when", "Monticchio (%)"], orient="row"),
    "flags",
    caption="""The flags, and the share of the last 30,000 years' samples that raise each. This
    file has no cereals among its 28 taxa, so it can show little of farming.""",
    run="live",
    digits=0,
)
roots = [np.sqrt(y / y.sum(axis=1, keepdims=True)) for y in (modern.counts, part.counts)]
chord = KDTree(roots[0]).query(roots[1])[0] ** 2
poor = checks["poor_fit"].to_numpy()
holocene = part.age < 11_700
book.glue(
    poor_holocene=f"{poor[holocene].mean():.0%}",
    poor_glacial=f"{poor[glacial].mean():.0%}",
    chord_holocene=np.median(chord[holocene]),
    chord_glacial=np.median(chord[glacial]),
)

# %% tags=["remove-cell"]
book.claim(poor[holocene].mean() > poor[glacial].mean() + 0.25, "The Holocene fits worse.")
book.claim(np.median(chord[holocene]) > 2 * np.median(chord[glacial]), "MAT agrees.")

# %% [markdown]
# The first flag in {numref}`tab-flags` needs some explaining. We find the modern climate that
# explains a sample best, and note the likelihood there. That number means little by itself, because
# it depends on how many grains were counted. So we compare it with the same number for modern
# samples, thinned to the same count. The sample's rank among them is the column `fit_percentile`.
# The calibration stores the quantiles that this needs, so it works without the modern data.
#
# You might expect the ice age to fit worst. In fact {glue:text}`poor_holocene` of the Holocene
# samples are flagged as a poor fit, against {glue:text}`poor_glacial` at the glacial maximum. You
# can see the flags under {numref}`fig-monticchio-rivals`. The lake's Holocene woods are unlike the
# modern samples, and MAT agrees: the nearest analogue is at a median distance of
# {glue:text}`chord_holocene` in the Holocene and {glue:text}`chord_glacial` in the glacial. So the
# Holocene's intervals should be treated with caution too. The steppe has the opposite
# problem. Its pollen is common today, but it is found in many different climates.
#
# Does the flag catch what it should? The sweep `methods.toml` tried it on held-out samples, real
# and spoilt.
# A *shuffled* sample has its counts dealt to the wrong taxa, as when columns slip. A *mixed* one is
# half from a site with a very different climate, as when old sediment washes in.

# %% tags=["hide-input"]
split = pl.col("test").str.extract("([a-z]+)")
share_flagged = (pl.col("flagged") * pl.col("n_samples")).sum() / pl.col("n_samples").sum()
flagged = (
    book.stored("methods_flags.csv")
    .with_columns(case=split + ", after " + pl.col("reference"))
    .group_by("assemblage", "case", maintain_order=True)
    .agg(100 * share_flagged)
    .pivot("case", index="assemblage", sort_columns=True)
    .rename(lambda name: name.replace("block", "blocks").capitalize())
)
book.table(
    flagged,
    "poor-fit",
    caption="""Held-out samples flagged as a poor fit, in per cent. After `fit` the yardstick is the
    training samples themselves. After `tune` it is held-out blocks, as in the bundled file.""",
    run="full",
    digits=0,
)

# %% tags=["remove-cell"]
rates = {kind: np.array(rest) for kind, *rest in flagged.rows()}
after_fit, after_tune, holdout_after_fit, _ = rates["real"]
book.claim(2 < after_tune < 8 and 2 < holdout_after_fit < 8, "About one in twenty is flagged.")
book.claim(after_fit > 1.5 * after_tune, "An untuned calibration is too quick to doubt.")
book.claim(all(rates["shuffled"] > 88), "Shuffled samples are nearly always caught.")
book.claim(all(rates["mixed"] > 3 * rates["real"]), "Mixed samples are flagged more often.")
book.claim(all(rates["mixed"] < 70), "Many mixed samples slip through.")

# %% [markdown]
# Each yardstick in {numref}`tab-poor-fit` flags about one real sample in twenty on the split that
# matches it: the random holdout after `fit`, and the blocks after `tune`. An untuned calibration is
# too quick to doubt a new region. Shuffled samples are nearly always caught. Mixed ones are flagged
# several times as often as real ones, but many slip through, since a blend of two floras often
# looks like a third. A flag is a reason to look, and the lack of one proves nothing.
#
# ## Which taxa pull which way?
#
# To see what an estimate rests on, leave out one taxon at a time and watch the posterior mean.

# %%
steppe = core.take([np.abs(core.age - 23_905).argmin()])
pulls = zl.pulls(steppe, 1, model, seed=seed)

# %% tags=["hide-input"]
strongest = pulls.head(8).with_columns(
    taxon=pl.when(pl.col("count") > 0).then("taxon").otherwise(pl.col("taxon") + " (absent)")
)
bars = [
    alt.Chart(strongest.select("taxon", pull=variable), width=120, height=150)
    .mark_bar()
    .encode(
        x=alt.X("pull:Q", title=title).axis(tickCount=3),
        y=alt.Y("taxon:N", sort=None, title=None),
        color=alt.condition("datum.pull > 0", alt.value(ORANGE), alt.value(BLUE)),
    )
    for variable, title in zip(model.variables, titles, strict=True)
]
book.figure(
    alt.hconcat(*bars, spacing=8),
    "pulls",
    caption="""How far each taxon moves the posterior mean of the sample at 23.905 ka, compared with
    not counting that taxon at all.""",
    alt_text="Bars for eight taxa and three variables. Some pull towards warmth and some away.",
    run="live",
)
book.glue(beech_pull=f"{pulls.filter(taxon='Fagus')['mtco'].item():.1f}")

# %% tags=["remove-cell"]
pull = {row["taxon"]: row for row in pulls.iter_rows(named=True)}
book.claim(pull["Fagus"]["count"] == 1 and pull["Fagus"]["mtco"] > 1, "One grain of beech warms.")
book.claim(pull["Artemisia"]["aet_pet"] < -0.03, "Artemisia says that it was dry.")
book.claim(abs(pull["Artemisia"]["mtco"]) < pull["Fagus"]["mtco"], "It says less of the winter.")
hard_winters = modern.climate[modern.climate[:, 1] < -15][::20]
beech = model.vartheta(hard_winters, seed=seed)[:, :, model.taxa.index("Fagus")]
chance_of_none = np.mean((1 - beech) ** steppe.counts.sum())
book.claim(chance_of_none > 0.9, "The model hardly ever expects beech where winters are hard.")

# %% [markdown]
# In {numref}`fig-pulls`, the abundant *Artemisia* says that it was dry, and little else. The
# temperature rests on rare taxa: a single grain of beech (*Fagus*) warms the winter by
# {glue:text}`beech_pull` °C. The reason is that the model hardly ever expects a grain of beech
# where winters are hard. But a grain may have blown from a distant refuge, or washed out of older
# mud. That is for someone who knows the site to judge, and `not_counted` lets them set a taxon
# aside.
#
# We can also ask what would have happened if the analyst had found more or fewer grains of a taxon.
# We alter one count at a time, and reconstruct the sample again.

# %%
changes = {"remove all": (0, 0), "remove half": (0.5, 0), "no change": (1, 0)}
changes |= {f"add {n}": (1, n) for n in (1, 3, 10, 30, 100)}
altered = {}
for taxon in ["Fagus", "Picea", "Olea", "Quercus.D", "Artemisia", "Gramineae"]:
    for change, (kept, added) in changes.items():
        y = steppe.counts[0].copy()
        j = steppe.taxa.index(taxon)
        y[j] = np.floor(kept * y[j]) + added
        altered[taxon, change] = y
what_if = zl.reconstruct(
    zl.Core(list(altered.values()), steppe.taxa), model, draws=2 * draws, seed=seed
)

# %% [markdown]
# **Try it.** {numref}`fig-grains` opens with the beech removed. Put it back, and then add more and
# more. Next choose olive (*Olea*), which this sample lacks, and add a single grain. Last, add 100
# grains of *Artemisia*. Which matters more: the first grain of a taxon, or a hundred more of one
# that is already common?

# %% tags=["hide-input"]
taxa = list(dict.fromkeys(taxon for taxon, _ in altered))
controls = [
    alt.param("taxon", "Fagus", alt.binding_select(options=taxa, name="Taxon")),
    alt.param("change", "remove all", alt.binding_select(options=list(changes), name="Grains")),
]
key = alt.Color("key:N", title=None).scale(domain=["As counted", "Altered"], range=[GREY, BLUE])
key = key.legend(symbolOpacity=1)
as_counted = what_if.draws[list(altered).index(("Fagus", "no change"))]
chosen = "datum.taxon == taxon && datum.change == change"
panels = []
for v, (title, places) in enumerate(zip(titles, [0, 1, 2], strict=True)):
    edges = np.linspace(*np.quantile(what_if.draws[:, :, v], [0.001, 0.999]), 31)
    curves, shifts = [], []
    for (taxon, change), climate in zip(altered, what_if.draws, strict=True):
        which = {"taxon": pl.lit(taxon), "change": pl.lit(change)}
        curves.append(smoothed(climate[:, v], edges).with_columns(**which))
        shift = f"{np.mean(climate[:, v] - as_counted[:, v]):+z.{places}f}".replace("-", "−")
        shifts.append({"taxon": taxon, "change": change, "text": f"The mean moves by {shift}"})
    curves = pl.concat(curves).with_columns(pl.col(float).round_sig_figs(3))
    xy = {"x": alt.X("x:Q", title=title).scale(zero=False), "y": alt.Y("density:Q", axis=None)}
    before = alt.Chart(smoothed(as_counted[:, v], edges).with_columns(key=pl.lit("As counted")))
    after = alt.Chart(curves).transform_filter(chosen).transform_calculate(key="'Altered'")
    note = alt.Chart(pl.DataFrame(shifts)).transform_filter(chosen).encode(text="text:N")
    layers = (
        before.mark_area(opacity=0.4).encode(color=key, **xy),
        after.mark_line(size=2.5).encode(color=key, **xy),
        note.mark_text(color=INK, align="left", x=0, y=-6, fontSize=12),
    )
    panels.append(alt.layer(*layers, width=460, height=80))
book.figure(
    alt.vconcat(*panels, spacing=10).add_params(*controls),
    "grains",
    caption="""The posterior of the sample at 23.905 ka as it was counted, and with one taxon's
    grains altered. Half of an odd count is rounded down.""",
    alt_text="""Posterior densities of the three variables, before and after a change to one count.
    Controls choose the taxon and the change.""",
    run="live",
)

# %% tags=["remove-cell"]
winter = dict(zip(altered, what_if.draws[..., 1].mean(axis=1), strict=True))
unchanged = winter["Fagus", "no change"]
book.claim(
    abs(winter["Olea", "add 1"] - unchanged) > abs(winter["Artemisia", "add 100"] - unchanged),
    "One grain of olive matters more than a hundred of Artemisia.",
)

# %% [markdown]
# The first grain of a taxon changes which terms of the likelihood it enters: it tells against
# climates in which that taxon is usually off, or too scarce to be found. Further grains act only
# through the logarithm of the count, and the random effects allow that a good deal of slack. So the
# list of taxa that were found can matter more than their exact percentages.
#
# ## What we learned
#
# A sample can fit well and still mislead, as the steppe does, because several climates give the
# same pollen. Or it can fit no modern climate well, as the Holocene woods do. The flags mark both,
# and the pulls show what an estimate rests on. None of them can tell you that a reconstruction is
# right. [The next chapter](10_your_own_core.ipynb) runs the method on a file of your own.
#
# ## Further reading
#
# {cite:t}`Huntley2012` and {cite:t}`Juggins2013` set out the assumptions behind any reconstruction
# from fossils, and how they fail. The air of the ice age held less carbon dioxide, which makes
# plants behave as if the climate were drier. Our model ignores that, and {cite:t}`Guiot2000` allow
# for it by inverting a model of the vegetation. {cite:t}`Bartlein2011` gather the reconstructions
# from pollen for the glacial maximum, and {cite:t}`Cleator2020` combine them with climate models.
#
# ## Exercises
#
# ```{exercise}
# :label: ex-own-prior
# Suppose that glaciers and sea temperatures convince you that the glacial growing season was cooler
# than today's, whose GDD5 is {glue:text}`lake_gdd5` °C days at the lake. Write that as a prior.
# What happens to the *winter* temperature from 26 to 20 ka?
# ```
#
# ```{solution-start} ex-own-prior
# :class: dropdown
# ```


# %% tolerance=0.2
def cool_summers(climate):
    """Flat up to 600 °C days below today's GDD5, and nearly nothing above today's."""
    return ndtr((today[0] - 300 - climate[:, 0]) / 150)


informed = zl.reconstruct(part.take(glacial), model, prior=cool_summers, **common)
for name, mtco in {"before": winters["Modern prior"], "after": informed.draws[:, :, 1]}.items():
    print(f"{name}: the medians of MTCO average {np.median(mtco, axis=1).mean():.1f} °C")

# %% tags=["remove-cell"]
cooled = np.median(informed.draws[:, :, 1], axis=1).mean()
book.claim(allen_winter < cooled < typical["Modern prior"] - 0.5, "This closes part of the gap.")

# %% [markdown]
# We said nothing of winter, yet it cools, since the mildest winters come with warm summers. That
# closes only part of the gap to the other methods. A prior is any function that gives a density for
# each row of climates. It replaces the modern prior, and is cut off at the hull.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ex-no-beech
# Suppose that you put the glacial grains of beech down to a distant refuge. Reconstruct the samples
# from 26 to 20 ka with beech as not counted. Does their winter cool as much as that of the sample
# in {numref}`fig-pulls`?
# ```
#
# ```{solution-start} ex-no-beech
# :class: dropdown
# ```

# %% tolerance=0.3
ice_age = part.take(glacial)
no_beech = zl.reconstruct(ice_age, model, prior="modern", not_counted=["Fagus"], **common)
change = no_beech.draws[:, :, 1].mean(axis=1) - winters["Modern prior"].mean(axis=1)
has_beech = ice_age.counts[:, ice_age.taxa.index("Fagus")] > 0
for label, rows in {"with beech": has_beech, "without": ~has_beech}.items():
    print(f"{rows.sum()} samples {label}: the mean of MTCO moves by {change[rows].mean():.1f} °C")

# %% tags=["remove-input"] tolerance=0.3
book.glue(beech_mean_pull=f"{-change[has_beech].mean():.1f}")

# %% tags=["remove-cell"]
book.claim(change[has_beech].mean() < -0.5, "The samples that had beech cool.")
book.claim(abs(change[~has_beech].mean()) < 0.5, "The others hardly move.")

# %% [markdown]
# The samples that had beech cool by {glue:text}`beech_mean_pull` °C on average, against
# {glue:text}`beech_pull` °C for that one. The few others hardly move, because all that they lose is
# the weak evidence of a zero. If you set a taxon aside, decide on grounds other than the answer
# that it gives, and report both results.
#
# ```{solution-end}
# ```
