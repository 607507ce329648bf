# ---
# jupyter:
#   book:
#     needs_data: false
#     test_parameters:
#       draws: 20
#       iterations: 40
#       n_fossil: 20
#       n_modern: 100
#   jupytext:
#     formats: ipynb,py:percent
#     notebook_metadata_filter: book
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Simulations
#
# > **Paper:** section 3 (Table 2, Figure 2). **Runs in** about 20 s, without the downloaded data.
#
# Nobody measured the climate of 20,000 years ago, so we cannot check a reconstruction of it against
# the truth. In a world that we make ourselves, every answer is known. This chapter makes two such
# worlds. The first, on this page, asks which of the three samplers does best. On the way we learn
# how to mark an answer that is a distribution. The second asks whether structural zeros are worth
# modelling at all, and has [a page of its own](05b_structural_zeros.ipynb).
#
# Results marked *small-scale run* come from the cells that you see: one world, and short chains.
# Those marked *full-scale run* have several worlds and long chains. They take too long to run here,
# so we read them from tables, which [you can make again](../book/rerun.md#many-runs-as-a-sweep).

# %% tags=["parameters"]
seed = 1
n_modern = 900  # samples to fit to
n_fossil = 100  # samples to reconstruct
iterations = 1000  # of the forward chain; the paper runs 10,000
draws = 300  # R, the climates drawn for each fossil sample; the paper draws 5,000

# %%
import altair as alt
import numpy as np
import polars as pl

import zanicc_lite as zl
from zanicc_lite import studies
from zanicc_lite.charts.theme import BLUE, GREEN, GREY, INK, ORANGE
from zanicc_lite.samplers.hull import Hull
from zanicc_lite.teaching import book
from zanicc_lite.teaching.simulate import simulate_surfaces
from zanicc_lite.teaching.summaries import over_replicates, plus_minus

book.setup()
rng = np.random.default_rng(seed)
sizes = {"n_modern": n_modern, "n_fossil": n_fossil, "seed": seed}
chain = {"iterations": iterations, "keep": draws, "chains": 1, "seed": seed, "progress": False}
common = {"draws": draws, "seed": seed, "progress": False}

# %% [markdown]
# ## A world with a known climate
#
# The first world has 28 taxa and two climate variables. It is made in four steps.
#
# 1. **Climates** are uniform on the hull of the real GDD5 and MTCO, in standard deviations from
#    the modern mean. SIR's prior is thus exactly right.
# 2. **Responses** are smooth random surfaces. For each taxon, $F_j$ is its real average plus a
#    Gaussian process: a random function whose values are normal, and are more alike the closer two
#    climates are. These give the shares $\theta$ as before. No trees are involved, so the forests
#    have to approximate.
# 3. **Zeros** are likelier where a taxon is rare: $\zeta_j = 1 - \theta_j^{\gamma_j}$, with a power
#    $\gamma_j$ between 0.01 and 0.2.
# 4. **Counts** of 1,000 to 2,000 grains come from the ZANIM-LN distribution, with correlated
#    random effects.

# %%
world = simulate_surfaces(2, kernel_power=2, **sizes)
shares = world.modern.counts / world.modern.counts.sum(axis=1, keepdims=True)
print(world.modern)
print(world.core)

# %% tags=["hide-input"]
axes = ["GDD5 (sd)", "MTCO (sd)"]
j = int(world.theta.std(axis=0).argmax())
sites = pl.DataFrame(world.modern.climate, schema=["x", "y"])
panels = {"True θ": world.theta[:, j], "Share of the count": shares[:, j]}
frame = pl.concat(sites.with_columns(share=v, panel=pl.lit(k)) for k, v in panels.items())
chart = (
    alt.Chart(frame, width=260, height=200)
    .mark_circle(size=28, opacity=1)
    .encode(
        x=alt.X("x", title=axes[0]),
        y=alt.Y("y", title=axes[1]),
        color=alt.Color("share", title="Share").scale(type="sqrt").legend(format="%"),
        tooltip=alt.Tooltip("share", format=".1%"),
    )
    .facet(alt.Facet("panel", title=None, sort=list(panels)), columns=2)
)
book.figure(
    chart,
    "sim-world",
    caption="The most responsive taxon at each simulated modern site: its true share of the "
    "pollen, and the share that was counted. Climate is in modern standard deviations.",
    alt_text="Two scatter plots over the same climates. Colour changes smoothly in the first, and "
    "is speckled in the second.",
    run="live",
)

# %% [markdown]
# {numref}`fig-sim-world` shows why this is hard. The true response is smooth, but the random
# effects and the zeros make neighbouring samples look very different, even for the taxon that
# responds most. A single sample can say only a little about its climate.
#
# We fit the forward model once, and hand the same fit to all three samplers. They use Algorithm 1
# as printed, as the published tables did. For comparison we also draw from the uniform prior, which
# ignores the pollen.

# %%
calibration = zl.fit(world.modern, **chain)
samplers = {"SIR": {"method": "sir", "proposals": 2000}}
samplers |= {"ESS": {"method": "ess"}, "cESS": {"method": "cess"}}
found = {
    name: zl.reconstruct(world.core, calibration, unbiased=False, **options, **common).draws
    for name, options in samplers.items()
}
hull = Hull(calibration.hull_points)
prior = hull.sample(n_fossil * draws, rng).reshape(n_fossil, draws, 2)

# %% tags=["hide-input"]
from scipy.spatial import ConvexHull

corners = calibration.hull_points[ConvexHull(calibration.hull_points).vertices]
outline = pl.DataFrame(corners, schema=["x", "y"]).with_row_index()
xy = {"x": alt.X("x:Q", title=axes[0]), "y": alt.Y("y:Q", title=axes[1])}
rows = []
shown = []
for letter, point in {"A": (-1.184, 0.091), "B": (1.545, 1.622)}.items():
    s = np.linalg.norm(world.truth - point, axis=1).argmin()
    shown.append(s)
    row = []
    for name, climate in found.items():
        points = {"truth": world.truth[s], "posterior median": np.median(climate[s], axis=0)}
        marks = pl.DataFrame({"mark": k, "x": v[0], "y": v[1]} for k, v in points.items())
        cloud = pl.DataFrame(climate[s], schema=["x", "y"])
        layers = (
            alt.Chart(cloud).mark_circle(size=12, opacity=0.45).encode(**xy),
            alt.Chart(outline)
            .mark_line(color=GREY, strokeWidth=1, interpolate="linear-closed")
            .encode(order="index", **xy),
            alt.Chart(marks)
            .mark_point(filled=True, size=110, opacity=1)
            .encode(
                color=alt.Color("mark", title=None).scale(range=[INK, ORANGE]),
                shape=alt.Shape("mark", title=None).scale(range=["diamond", "cross"]),
                **xy,
            ),
        )
        row.append(alt.layer(*layers, width=160, height=150, title=f"{letter}: {name}"))
    rows += row
book.figure(
    alt.concat(*rows, columns=3).resolve_scale(x="shared", y="shared"),
    "sim-posteriors",
    caption="The paper's Figure 2: posterior draws for two fossil samples, A and B, with the "
    "modern hull in grey. They are the samples nearest in climate to the two that the paper shows.",
    alt_text="Six clouds of points. Those of SIR stay in the hull. Some draws of cESS lie outside "
    "it, and more of ESS.",
    run="live",
)

# %% tags=["remove-cell"]
outside = {name: 1 - hull.contains(climate[shown]).mean() for name, climate in found.items()}
book.claim(outside["ESS"] > outside["cESS"] > outside["SIR"] == 0, "ESS spills most, then cESS")

# %% [markdown]
# In {numref}`fig-sim-posteriors`, look first at the edge of the hull. SIR cannot cross it. ESS
# knows nothing of it, and is free to spend draws on climates that no site has. For cESS the edge is
# only a penalty, so a draw can still cross it when the noisy estimate of the likelihood happens to
# be high outside. Then look at the widths of the clouds. Which is the best answer? We cannot tell
# by eye, or from two samples. We need a score that can be averaged over many.
#
# ## Marking a distribution
#
# A reconstruction is $R$ draws $x^{(1)}, \dots, x^{(R)}$, and the truth is one point $x$. The paper
# marks them in four ways, each averaged over the fossil samples.
#
# **MSEP**, the mean squared error of prediction, is the squared error of the posterior mean.
# **MAE**, the mean absolute error, is the absolute error of the posterior median. Both are summed
# over the variables. Neither looks at the spread.
#
# **Coverage** is how often the truth lies in the 95% highest-density region, the smallest region
# that holds 95% of the posterior. That region is made of all the points whose density is above some
# level, and 5% of the draws fall below that level. So we need not draw the region. We estimate the
# density at every draw and at the truth, and the truth is inside if at least 5% of the draws have a
# lower density than it does {cite:p}`Hyndman1996`. The estimate puts a small bump, or *kernel*, on
# each draw, and so is a **kernel density estimate**. The truth has no bump of its own, so to be
# fair we judge each draw without its own bump or those of its copies.
#
# **The energy score** weighs accuracy and spread together {cite:p}`Gneiting2007`:
#
# $$
# \mathrm{ES} = \frac{1}{R} \sum_{r} \lVert x^{(r)} - x \rVert
#   \;-\; \frac{1}{2R^2} \sum_{r} \sum_{q} \lVert x^{(r)} - x^{(q)} \rVert .
# $$
#
# Lower is better. The first term is the mean distance from a draw to the truth. If that were the
# whole score, it would pay to put every draw on one best guess, and so hide our doubt. The second
# term removes that temptation, by taking off half of the mean distance between two draws. With
# exactly one half, the score is a **proper scoring rule**: the lowest expected score goes to
# whoever reports the true posterior. With one variable the energy score is called the continuous
# ranked probability score, or CRPS.
#
# To see what each measure notices, take a toy in which the posterior is known. A clue and an unseen
# part, both standard normal, add up to the truth. Four forecasters see the clue.

# %%
clue, unseen = rng.standard_normal((2, 1000, 2))
noise = rng.standard_normal((1000, 200, 2))
forecasts = {
    "honest": clue[:, None] + noise,
    "too sure": clue[:, None] + noise / 3,
    "too vague": clue[:, None] + noise * 3,
    "ignores the clue": noise * np.sqrt(2),
}
MEASURES = {"energy_score": "ES", "msep": "MSEP", "mae": "MAE", "coverage": "Coverage"}


def marks(answers, truth):
    rows = [{"Method": name} | studies.score(x, truth) for name, x in answers.items()]
    return pl.DataFrame(rows).select("Method", **{new: old for old, new in MEASURES.items()})


book.table(marks(forecasts, clue + unseen), "sim-toy", caption="Four forecasters of a toy.")

# %% tags=["remove-cell"]
toy_scores = [studies.energy_score(x, clue + unseen).mean() for x in forecasts.values()]
book.claim(np.argmin(toy_scores) == 0, "the energy score puts the honest forecaster first")
toy = marks(forecasts, clue + unseen)
for measure in ("MSEP", "MAE"):
    book.claim(toy[measure][:3].max() < 1.1 * toy[measure][:3].min(), f"{measure} misses spread")
honest, sure, vague, ignorant = toy["Coverage"]
book.claim(sure < 0.5 and vague > 0.99, "coverage catches the two with the wrong spread")
book.claim(abs(ignorant - honest) < 0.04, "coverage passes the one who ignores the clue")

# %% [markdown]
# In {numref}`tab-sim-toy`, MSEP and MAE can barely tell the first three apart. Coverage catches the
# two with the wrong spread, but it passes the one who ignores the clue. Only the energy score puts
# the honest forecaster clearly ahead of all the others. So rank methods by that score, and use
# coverage to learn *why* one lost. Now for the samplers.

# %% tolerance=0.15
one_world = marks(found | {"Prior alone": prior}, world.truth)
book.table(
    one_world,
    "sim-live",
    caption="Scores in one simulated world, in modern standard deviations.",
    run="live",
)

# %% tags=["remove-input"] tolerance=0.15
scores = one_world["ES"]
book.glue(sim_best=scores[:3].min(), sim_worst=scores[:3].max(), sim_prior=scores[3])

# %% [markdown]
# The samplers' energy scores run from {glue:text}`sim_best` to {glue:text}`sim_worst`, and the
# prior alone scores {glue:text}`sim_prior`. Do not rank the samplers from {numref}`tab-sim-live`,
# because it is only one world, with short chains.
#
# ## Which sampler? The paper's Table 2
#
# The full experiment repeats all this in several worlds, with two climate variables and with three.
# The paper's text and the authors' scripts describe different worlds, so we ran both. The
# *scripted* one, used above, has 900 modern samples, and a surface's values at two climates a
# distance $\delta$ apart have the correlation $\exp(-\delta^2/5)$. The *printed* one has 1,000
# samples and the correlation $\exp(-\delta/5)$, which makes rougher surfaces.

# %%
runs = book.stored("table2.csv")
published = book.stored("published.csv")
means = over_replicates(runs, ["recipe", "n_variables", "method"], list(MEASURES))

# %% tags=["hide-input"]
NAMES = {"sir": "SIR", "ess": "ESS", "cess": "cESS", "gp": "DM-GP", "bummer": "DM-BUMMER"}
NAMES |= {"marginal": "Integrated", "oracle": "Oracle", "prior": "Prior alone"}
SOURCES = ["paper", "scripted", "printed"]


def beside(ours, theirs, digits):
    """Put the paper's row for each method above ours for each recipe."""
    places = dict(zip(MEASURES, digits, strict=True))
    ours = ours.select("method", "recipe", **{m: plus_minus(m, d) for m, d in places.items()})
    quoted = pl.col(list(MEASURES)).cast(pl.Decimal(scale=3)).cast(pl.String)
    theirs = theirs.select("method", quoted, recipe=pl.lit("paper"))
    ranks = pl.col("method").cast(pl.Enum(list(NAMES))), pl.col("recipe").cast(pl.Enum(SOURCES))
    both = pl.concat([ours, theirs], how="diagonal").sort(ranks)
    return both.with_columns(pl.col("method").replace(NAMES)).rename(
        MEASURES | {"method": "Method", "recipe": "Source"}
    )


def replicates_chart(runs, theirs, title):
    """Show every replicate's score, with the paper's average as a diamond."""
    points = pl.concat([runs, theirs.with_columns(recipe=pl.lit("paper"))], how="diagonal_relaxed")
    points = points.select("recipe", "energy_score", pl.col("method").replace(NAMES))
    source = alt.Scale(domain=SOURCES, range=[ORANGE, BLUE, GREEN])
    shapes = alt.Scale(domain=SOURCES, range=["diamond", "circle", "square"])
    return (
        alt.Chart(points, width=220, height=210)
        .mark_point(filled=True, opacity=0.8)
        .encode(
            x=alt.X("energy_score", title=title).scale(zero=False),
            y=alt.Y("method", title=None, sort=list(NAMES.values())).axis(
                grid=True, tickBand="extent"
            ),
            yOffset=alt.YOffset("recipe", sort=SOURCES),
            color=alt.Color("recipe", title=None, scale=source),
            shape=alt.Shape("recipe", title=None, scale=shapes),
            size=alt.condition(alt.datum.recipe == "paper", alt.value(110), alt.value(30)),
            tooltip=["recipe", alt.Tooltip("energy_score", format=".3f")],
        )
    )


panels = [
    replicates_chart(
        runs.filter(n_variables=p), published.filter(table="2", n_variables=p), "Energy score (sd)"
    ).properties(title=f"{p} variables")
    for p in (2, 3)
]
book.figure(
    alt.hconcat(*panels),
    "sim-replicates",
    caption="The energy score in each simulated world, with the average that {cite:t}`paper` "
    "publish. *Integrated* is the method of [chapter 9](09_beyond_the_paper.ipynb), here with "
    "SIR's prior and no tempering.",
    alt_text="Dot plots of the score by method. The paper's values for SIR lie among those of the "
    "scripted worlds, and its values for ESS and cESS lie above all of those. On average the "
    "integrated method is lowest and the prior highest.",
    run="full",
)
for p in (2, 3):
    book.table(
        beside(
            means.filter(pl.col("method") != "marginal", n_variables=p),
            published.filter(table="2", n_variables=p),
            [2] * 4,
        ),
        f"sim-table2-{p}",
        caption=f"Table 2 of {{cite:t}}`paper` for {p} variables, and our means ± standard errors "
        f"over {runs['seed'].n_unique()} worlds. "
        "ESS and cESS have the printed or the scripted settings, to match the world. "
        f"SIR has $K$ = 2,000. Each sampler takes $R$ = {runs['draws'][0]:,} steps and keeps them "
        f"all, where the paper takes 5,000. The fits have {runs['iterations'][0]:,} iterations, "
        "where the paper has 10,000.",
        run="full",
    )


# %% tags=["remove-input"]
def gap(table, worse, better, **where):
    """Average the difference in score between two methods over the same worlds."""
    first, second = (table.filter(method=m, **where)["energy_score"] for m in (worse, better))
    return f"{(first - second).mean():z.2f} ± {(first - second).std() / len(first) ** 0.5:.2f}"


book.glue(
    ess_gap_2=gap(runs, "ess", "sir", recipe="scripted", n_variables=2),
    ess_gap_3=gap(runs, "ess", "sir", recipe="scripted", n_variables=3),
    sir_gap_2=gap(runs, "sir", "marginal", recipe="scripted", n_variables=2),
)

# %% tags=["remove-cell"]
for p, method, theirs in (
    published.filter(table="2").select("n_variables", "method", "energy_score").rows()
):
    scripted = runs.filter(recipe="scripted", n_variables=p, method=method)["energy_score"]
    if method == "sir":
        book.claim(scripted.min() < theirs < scripted.max(), "the paper's SIR lies among ours")
    else:
        book.claim(scripted.max() < theirs, "the paper's ESS and cESS lie above all of ours")
for p in (2, 3):
    score = dict(means.filter(recipe="scripted", n_variables=p)["method", "energy_score"].rows())
    book.claim(score["marginal"] < score["sir"] < score["ess"], "SIR comes between those two")
    book.claim(score["sir"] < score["cess"], "the constraint does not close the gap")
    book.claim(min(score, key=score.get) == "marginal", "the integrated method is lowest")
    book.claim(max(score, key=score.get) == "prior", "the prior alone is highest")
    between_worlds = runs.filter(recipe="scripted", n_variables=p, method="sir")["energy_score"]
    ratio = between_worlds.std() / (score["ess"] - score["sir"])
    book.claim(1 / 3 < ratio < 3, "worlds differ about as much as samplers do")
    for method in ("sir", "ess", "cess"):
        ours = dict(means.filter(n_variables=p, method=method)["recipe", "energy_score"].rows())
        theirs = published.filter(table="2", n_variables=p, method=method)["energy_score"].item()
        book.claim(ours["printed"] > ours["scripted"], "the printed worlds are harder")
        if method == "sir" or p == 3:
            nearer_scripted = theirs < (ours["printed"] + ours["scripted"]) / 2
            book.claim(nearer_scripted == (method == "sir"), "only SIR clearly fits the scripts")
covered = runs.filter(recipe="scripted", n_variables=2, method="sir")["coverage"]
theirs = published.filter(table="2", n_variables=2, method="sir")["coverage"].item()
book.claim(covered.min() > theirs, "with two variables our SIR covers the truth more often")

# %% [markdown]
# Read {numref}`fig-sim-replicates` along each row first. Worlds differ from one another about as
# much as samplers do, and the paper's worlds are not ours. So we can expect to match its averages
# only roughly, and we compare samplers *within* each world.
#
# **For SIR, the published table fits the scripts better than the text.** The paper's scores for SIR
# lie among those of our scripted worlds, and the printed worlds are harder. Its scores for ESS and
# cESS do not point the same way: with three variables they are nearer to the printed worlds.
#
# **The paper's ranking holds here.** In the scripted worlds, the score of ESS exceeds that of SIR
# by {glue:text}`ess_gap_2` with two variables, and by {glue:text}`ess_gap_3` with three. The
# constraint in cESS does not close the gap. This is as it should be, since these climates really
# are uniform on the hull.
#
# **Not every number is reproduced.** Our ESS and cESS score better than the paper's in every
# scripted world, and with two variables our SIR covers the truth more often. [The
# appendix](14_reproducing.ipynb) looks for the causes.
#
# **SIR leaves information unused.** The *integrated* method is the one that we set beside SIR in
# [chapter 4](04_samplers.ipynb). It has SIR's prior and SIR's fit, but $u$ is integrated out, so
# there is no noise in its likelihood. With two variables it scores lower by {glue:text}`sir_gap_2`.
# The next section shows where that gap comes from.
#
# ## How many trees, and how many grains?
#
# The paper fixes 100 trees in each forest, and simulates counts of over 1,000 grains. Real cores
# often have a few hundred. We went back to the scripted worlds, fitted other numbers of
# trees, and counted the same fossil samples to several totals.

# %%
varied = book.stored("trees_and_grains.csv")
summary = over_replicates(varied, ["method", "n_trees", "total"], ["energy_score", "coverage"])


# %% tags=["hide-input"]
def trend(rows, field, title):
    rows = rows.select(
        pl.col("method").replace(NAMES),
        x=field,
        score="energy_score",
        low=pl.col("energy_score") - pl.col("energy_score_se"),
        high=pl.col("energy_score") + pl.col("energy_score_se"),
    )
    ticks = rows["x"].unique().sort().to_list()
    base = alt.Chart(rows, width=250, height=190).encode(
        x=alt.X("x", title=title).scale(type="log", nice=False, padding=12).axis(values=ticks),
        color=alt.Color("method", title=None, sort=["SIR"]).legend(symbolOpacity=1),
    )
    y = alt.Y(field="score", type="quantitative", title="Energy score (sd)").scale(zero=False)
    line = base.mark_line(point=True).encode(y, tooltip=alt.Tooltip("score", format=".3f"))
    return base.mark_area(opacity=0.2).encode(y.field("low"), y2="high") + line


by_trees = trend(summary.filter(total=1500), "n_trees", "Trees in each forest")
by_grains = trend(summary.filter(n_trees=100), "total", "Grains in each fossil sample")
book.figure(
    (by_trees | by_grains).resolve_scale(y="shared"),
    "sim-trees-grains",
    caption="The score against the number of trees (at 1,500 grains) and of grains (at 100 "
    f"trees): means ± standard errors over {varied['seed'].n_unique()} scripted worlds with two "
    f"variables. The chains have {varied['iterations'][0]:,} iterations.",
    alt_text="Two line charts. More trees change little. More grains keep helping the integrated "
    "method, but SIR levels off.",
    run="full",
)
sir_sizes = (
    varied.filter(method="sir", n_trees=100).group_by("total").agg(pl.mean("effective_size"))
)
size_at = dict(sir_sizes.iter_rows())
book.glue(size_10=f"{size_at[10]:.0f}", size_1500=f"{size_at[1500]:.1f}")

# %% tags=["remove-cell"]
for method in ("sir", "marginal"):
    scores_by_trees = summary.filter(method=method, total=1500)["energy_score"].to_numpy()
    book.claim(np.ptp(scores_by_trees) < 0.03, "4 trees do about as well as 200")
score = {
    (method, total): value
    for method, total, value in summary.filter(n_trees=100)[
        "method", "total", "energy_score"
    ].rows()
}
book.claim(abs(score["sir", 10] - score["marginal", 10]) < 0.03, "with few grains the two agree")
book.claim(score["sir", 1500] - score["marginal", 1500] > 0.05, "with many grains they part")
gains = {method: score[method, 100] - score[method, 1500] for method in ("sir", "marginal")}
book.claim(gains["sir"] < gains["marginal"] / 2, "beyond 100 grains SIR gains little")

# %% [markdown]
# The first panel of {numref}`fig-sim-trees-grains` is reassuring. These surfaces are smooth, and
# even 4 trees do about as well as 100 or 200. Real responses may need more.
#
# The second is more surprising. With few grains SIR and the integrated method agree, as two routes
# to one posterior should. From about 100 grains they part. The integrated method goes on learning,
# and SIR gains little. More grains make the likelihood sharper, and so its estimate from one latent
# draw noisier: of SIR's 2,000 proposals, the effective number falls from {glue:text}`size_10` at 10
# grains to {glue:text}`size_1500` at 1,500.
#
# ## What we learned
#
# Rank methods by a proper score, and use coverage to learn why one lost. To know whether a score is
# good, compare it with that of the prior alone. Compare methods within each world, and over several
# worlds. Here SIR is the best of the paper's three samplers, but these worlds were made to suit its
# prior. [The second half of this chapter](05b_structural_zeros.ipynb) makes one that suits ESS.
#
# ## Further reading
#
# - {cite:t}`Gneiting2007` give the theory of proper scoring rules, with the energy score and the
#   CRPS.
# - {cite:t}`Morris2019` explain how to plan and report a simulation study, with its Monte Carlo
#   errors.
# - {cite:t}`Hyndman1996` shows how to find a highest-density region from draws.
#
# ## Exercises
#
# ```{exercise}
# :label: ex-sim-proper
# Check that the energy score is proper. In the toy, stretch the honest forecaster's spread by
# factors from 0 to 2, and find the best. Then drop the score's second term. Which forecaster wins
# now?
# ```
#
# ```{solution-start} ex-sim-proper
# :class: dropdown
# ```

# %%
rows = []
for stretch in [0, 0.5, 1, 1.5, 2]:
    forecast, truth = clue[:, None] + stretch * noise, clue + unseen
    first_term = np.linalg.norm(forecast - truth[:, None], axis=2).mean()
    rows.append((float(stretch), studies.energy_score(forecast, truth).mean(), first_term))
pl.DataFrame(rows, schema=["Stretch", "Energy score", "First term alone"], orient="row")

# %% tags=["remove-cell"]
book.claim(min(rows, key=lambda row: row[1])[0] == 1, "the energy score is lowest at 1")
book.claim(min(rows, key=lambda row: row[2])[0] == 0, "the first term is lowest at 0")

# %% [markdown]
# The energy score is lowest at a stretch of 1, the honest answer. The first term alone is lowest at
# 0, so without the second term it pays to pretend to be certain.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ex-sim-paired
# How sure is the gap between ESS and SIR in {numref}`tab-sim-live`? Find its standard error in two
# ways: from the two samplers' scores as if they were unrelated, and from the difference between
# their scores for each fossil sample. Which is right?
# ```
#
# ```{solution-start} ex-sim-paired
# :class: dropdown
# ```

# %% tolerance=0.5
by_ess = studies.energy_score(found["ESS"], world.truth)
by_sir = studies.energy_score(found["SIR"], world.truth)
unrelated = np.sqrt((by_ess.var(ddof=1) + by_sir.var(ddof=1)) / n_fossil)
paired = np.sqrt((by_ess - by_sir).var(ddof=1) / n_fossil)
print(f"gap: {np.mean(by_ess - by_sir):.2f}")
print(f"standard error: {unrelated:.2f} if unrelated, {paired:.2f} from the differences")

# %% tags=["remove-cell"]
book.claim(paired < 0.7 * unrelated, "pairing gives the smaller standard error")

# %% [markdown]
# The second is right, and it is smaller. A sample that is hard for one sampler is hard for the
# other, and that shared difficulty cancels in the difference. This is a **paired comparison**. It
# still speaks only of this world and this fit, which is why the full experiment pairs whole worlds.
#
# ```{solution-end}
# ```
