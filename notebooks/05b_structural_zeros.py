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
# # Structural zeros
#
# > **Paper:** Appendix B (Table B.1, Figure B.1). **Runs in** about 15 s, without the downloaded
# > data.
#
# Our model can switch a taxon off, and that makes it harder to fit. This second half of chapter 5
# asks what we gain. We make a world that has structural zeros, and set the model against two rivals
# that lack them. We mark the answers [as before](05_simulations.ipynb#marking-a-distribution). This
# world has one climate variable, so the energy score is the CRPS, in °C, and lower is better.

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
from zanicc_lite.charts.theme import BLUE, GREEN, GREY, INK, ORANGE, PINK
from zanicc_lite.teaching import book
from zanicc_lite.teaching.rivals import fit_rival, oracle
from zanicc_lite.teaching.simulate import simulate_gradient
from zanicc_lite.teaching.summaries import over_replicates, plus_minus

book.setup()
rng = np.random.default_rng(seed)
sizes = {"n_modern": n_modern, "n_fossil": n_fossil, "seed": seed}
chain = {"iterations": iterations, "keep": draws, "chains": 1, "seed": seed, "progress": False}
common = {"draws": draws, "seed": seed, "progress": False}
samplers = {"SIR": {"method": "sir", "proposals": 2000}}
samplers |= {"ESS": {"method": "ess"}, "cESS": {"method": "cess"}}

# %% [markdown]
# ## Are structural zeros worth modelling?
#
# The second world is a single gradient of winter temperature with four taxa. Each has a bell-shaped
# response, which ecologists call *unimodal* or *Gaussian*:
# $\alpha_j(x) = A_j \exp\{-(x - b_j)^2 / c_j^2\}$, with a height $A_j$, a best temperature $b_j$
# (its *optimum*) and a width $c_j$ (its *tolerance*). Each taxon is switched off with probability
# $\zeta_j$. The sample's shares of the others are drawn from a Dirichlet distribution with these
# $\alpha$, and its grains from those shares, which makes the counts *Dirichlet-multinomial*. This
# is not the ZANIM-LN distribution, so our model is wrong here too.
#
# There are two rivals, both Dirichlet-multinomial. **DM-BUMMER** {cite:p}`Vasko2000` fits
# bell-shaped curves, which is exactly the right shape. **DM-GP** {cite:p}`Tipton2019` fits smooth
# curves of any shape. Neither can switch a taxon off. We fit them by Hamiltonian Monte Carlo, a
# Markov chain that is guided by gradients {cite:p}`Neal2011`, and reconstruct with the same ESS
# code as for our own model.

# %%
gradient = simulate_gradient(concentration=99, **sizes)
models = {
    "ZANIM-LN-BART": zl.fit(gradient.modern, **chain),
    "DM-GP": fit_rival(gradient.modern, "gp", keep=draws, seed=seed),
    "DM-BUMMER": fit_rival(gradient.modern, "bummer", keep=draws, seed=seed),
}
order = np.argsort(gradient.modern.climate[:, 0])[:: max(1, n_modern // 100)]
mtco = gradient.modern.climate[order]
curves = {name: model.theta(mtco) for name, model in models.items()}

# %% tags=["hide-input"]
x = alt.X("x:Q", title="MTCO (°C)")
colour = alt.Color("model:N", title=None).scale(domain=list(models), range=[BLUE, ORANGE, PINK])
colour = colour.legend(symbolOpacity=1)
panels = []
for j, taxon in enumerate(gradient.modern.taxa):
    bands = pl.concat(
        pl.DataFrame(
            np.quantile(theta[..., j], [0.025, 0.5, 0.975], axis=0).T, ["low", "mid", "high"]
        ).with_columns(x=mtco[:, 0], model=pl.lit(name))
        for name, theta in curves.items()
    )
    true = pl.DataFrame({"x": mtco[:, 0], "mid": gradient.theta[order, j]})
    zeros = pl.DataFrame({"x": gradient.modern.climate[gradient.modern.counts[:, j] == 0, 0]})
    y = alt.Y(field="mid", type="quantitative", title="θ")
    layers = (
        alt.Chart(bands).mark_area(opacity=0.2).encode(x, y.field("low"), y2="high", color=colour),
        alt.Chart(bands).mark_line(strokeWidth=1.5).encode(x, y, color=colour),
        alt.Chart(true).mark_line(color=INK, strokeDash=[4, 3], strokeWidth=1.5).encode(x, y),
        alt.Chart(zeros).mark_tick(color=GREY, size=8, opacity=0.4).encode(x, y=alt.value(136)),
    )
    panels.append(alt.layer(*layers, width=260, height=140, title=taxon.capitalize()))
book.figure(
    alt.concat(*panels, columns=2).resolve_scale(x="shared"),
    "sim-curves",
    caption="The paper's Figure B.1A: each model's posterior median and 95% interval for the "
    "composition θ. The dashed line is the truth. Ticks mark samples with a count of zero.",
    alt_text="Four panels of response curves. BART's are a little jagged and follow the truth. The "
    "rivals' are smooth, but too high for taxon 2 and mostly too low for taxa 1 and 3.",
    run="live",
)

# %% tags=["remove-input"] tolerance=0.4
misses = [np.abs(np.median(c, axis=0) - gradient.theta[order]).mean() for c in curves.values()]
book.glue(miss_bart=f"{misses[0]:.3f}", miss_gp=f"{misses[1]:.3f}", miss_bummer=f"{misses[2]:.3f}")

# %% tags=["remove-cell"]
book.claim(min(misses[1:]) > 3 * misses[0], "the rivals miss the true shares, and the forest not")
for name in ("DM-GP", "DM-BUMMER"):
    bias = (np.median(curves[name], axis=0) - gradient.theta[order]).mean(axis=0)
    book.claim(bias[1] > 0.05 and max(bias[0], bias[2]) < -0.02, "taxon 2 gains from 1 and 3")
book.claim(gradient.theta[:, 1].mean() < 0.15, "taxon 2 is scarce")
book.claim(np.mean(gradient.modern.counts[:, 1] > 0) > 0.7, "taxon 2 is usually present")

# %% [markdown]
# In {numref}`fig-sim-curves`, the forest's median misses the true share by {glue:text}`miss_bart`
# on average. DM-GP misses it by {glue:text}`miss_gp`, and DM-BUMMER by {glue:text}`miss_bummer`.
# How can DM-BUMMER miss, when its curves have exactly the right shape? A Dirichlet-multinomial has
# only one way to produce a zero among 1,000 grains, which is to make that taxon's $\alpha$ small.
# So a rival's $\alpha$ must say how often a taxon is present, as well as how common it is. Taxon 2
# is scarce but usually present, and the rivals give it far too large a share, at the cost of taxa 1
# and 3.
#
# There is a second effect. In a Dirichlet distribution the $\alpha$s also set the noise, and the
# smaller they are, the more the proportions vary from sample to sample. To explain the zeros, the
# rivals must therefore believe that all the proportions are very noisy. They then learn little even
# from the counts that are *not* zero.
#
# Since we made this world, we can also compute the posterior under the true model. No method can
# expect to beat this *oracle*.

# %%
bart = models["ZANIM-LN-BART"]
answers = {
    name: zl.reconstruct(gradient.core, bart, unbiased=False, **options, **common).draws
    for name, options in samplers.items()
}
for name in ["DM-GP", "DM-BUMMER"]:
    answers[name] = models[name].reconstruct(gradient.core, **common)
answers["Oracle"] = oracle(gradient, draws=draws, seed=seed)

# %% tags=["hide-input"]
from scipy.ndimage import gaussian_filter1d

edges = np.arange(-50, 31.0)
n_zeros = (gradient.core.counts == 0).sum(axis=1)
panels = []
for k, title in enumerate(["No zeros", "One zero", "Two zeros", "One taxon only"]):
    if k not in n_zeros:
        continue
    s = np.flatnonzero(n_zeros == k)[0]
    heights = {
        name: gaussian_filter1d(np.histogram(climate[s], edges)[0] / draws, 1.2)
        for name, climate in answers.items()
    }
    ridges = pl.concat(
        pl.DataFrame({"x": edges[1:] - 0.5, "method": name, "base": -i, "top": h / h.max() - i})
        for i, (name, h) in enumerate(heights.items())
    )
    names = f"{list(answers)}[-datum.value]"
    labels = alt.Axis(values=list(range(-5, 1)), tickCount=12, labelExpr=names, labelOverlap=False)
    fill = alt.Scale(domain=list(answers), range=[BLUE, BLUE, BLUE, ORANGE, PINK, GREEN])
    ridge = alt.Chart(ridges).mark_area(opacity=0.75)
    ridge = ridge.encode(
        x.scale(domain=[-50, 30]),
        alt.Y("top", title=None, axis=labels, stack=None),
        y2="base",
        color=alt.Color("method", scale=fill, legend=None),
    )
    rule = alt.Chart(pl.DataFrame({"x": gradient.truth[s]})).mark_rule(strokeDash=[4, 3]).encode(x)
    counted = ", ".join(f"{count:.0f}" for count in gradient.core.counts[s])
    heading = alt.Title(title, subtitle=f"counts {counted}")
    panels.append(alt.layer(ridge, rule, width=210, height=170, title=heading))
book.figure(
    alt.concat(*panels, columns=2),
    "sim-ridges",
    caption="The paper's Figure B.1B: posteriors for the first fossil sample with each number of "
    "zeros, scaled to one height. The dashed line is the true climate. Blue is ZANIM-LN-BART.",
    alt_text="Ridge plots for samples with more and more zeros. Each compares the posteriors of "
    "three samplers and two rivals with the oracle's.",
    run="live",
)

# %% tags=["remove-cell"]
widths = {name: climate.std(axis=1).ravel() for name, climate in answers.items()}
if {0, 3} <= set(n_zeros):
    all_present = {name: np.median(width[n_zeros == 0]) for name, width in widths.items()}
    narrower_rival = min(all_present["DM-GP"], all_present["DM-BUMMER"])
    book.claim(narrower_rival > 2 * all_present["ESS"], "the rivals do not trust the ratios")
    one_present = np.median(widths["Oracle"][n_zeros == 3])
    book.claim(one_present > 3 * all_present["Oracle"], "with one taxon the oracle is unsure")

# %% [markdown]
# Compare each ridge of {numref}`fig-sim-ridges` with the oracle's. When most taxa are present,
# their ratios can pin the climate down, but only for a model that trusts those ratios, as the
# rivals do not. When one taxon takes every grain there are no ratios left, and even the oracle is
# unsure. A wide posterior is then the right answer.
#
# ## Against the rivals: the paper's Table B.1
#
# Again the text and the scripts differ. The scripts multiply every $\alpha$ by 99, as we did above,
# which makes the proportions far less noisy. The printed recipe does not. We read the full-scale
# runs of both, and keep the function `marks` from the last page for the exercises.

# %%
MEASURES = {"energy_score": "CRPS", "msep": "MSEP", "mae": "MAE", "coverage": "Coverage"}
runs = book.stored("table_b1.csv")
published = book.stored("published.csv").filter(table="B.1").with_columns(recipe=pl.lit("paper"))
means = over_replicates(runs, ["recipe", "method"], list(MEASURES))


def marks(answers, truth):
    rows = [{"Method": name} | studies.score(x, truth) for name, x in answers.items()]
    return pl.DataFrame(rows).select("Method", **{new: old for old, new in MEASURES.items()})


# %% tags=["hide-input"]
NAMES = {"sir": "SIR", "ess": "ESS", "cess": "cESS", "gp": "DM-GP", "bummer": "DM-BUMMER"}
NAMES |= {"oracle": "Oracle", "prior": "Prior alone"}
SOURCES = ["paper", "scripted", "printed"]
points = pl.concat([runs, published], how="diagonal_relaxed")
points = points.select("recipe", "energy_score", pl.col("method").replace(NAMES))
source = alt.Scale(domain=SOURCES, range=[ORANGE, BLUE, GREEN])
shapes = alt.Scale(domain=SOURCES, range=["diamond", "circle", "square"])
chart = (
    alt.Chart(points, width=480, height=260)
    .mark_point(filled=True, opacity=0.8)
    .encode(
        x=alt.X("energy_score", title="CRPS (°C)").scale(zero=False),
        y=alt.Y("method", title=None, sort=list(NAMES.values())).axis(grid=True, tickBand="extent"),
        yOffset=alt.YOffset("recipe", sort=SOURCES),
        color=alt.Color("recipe", title=None, scale=source),
        shape=alt.Shape("recipe", title=None, scale=shapes),
        size=alt.condition(alt.datum.recipe == "paper", alt.value(110), alt.value(30)),
        tooltip=["recipe", alt.Tooltip("energy_score", format=".3f")],
    )
)
book.figure(
    chart,
    "sim-rivals",
    caption="The CRPS in each simulated world, with the average that {cite:t}`paper` publish.",
    alt_text="Dot plots of the score by method. In the scripted worlds the three samplers are "
    "nearer to the oracle, and the two rivals nearer to the prior.",
    run="full",
)

ours = means.select(
    "method", "recipe", **{m: plus_minus(m, 1 if m == "msep" else 2) for m in MEASURES}
)
quoted = pl.col(list(MEASURES)).cast(pl.Decimal(scale=3)).cast(pl.String)
ranks = pl.col("method").cast(pl.Enum(list(NAMES))), pl.col("recipe").cast(pl.Enum(SOURCES))
beside = pl.concat([ours, published.select("method", "recipe", quoted)]).sort(ranks)
beside = beside.with_columns(pl.col("method").replace(NAMES))
book.table(
    beside.rename(MEASURES | {"method": "Method", "recipe": "Source"}),
    "sim-table-b1",
    caption="Table B.1 of {cite:t}`paper`, and our means ± standard errors over "
    f"{runs['seed'].n_unique()} worlds, in °C. The samplers have the printed settings, and "
    f"take $R$ = {runs['draws'][0]:,} steps. The fits have {runs['iterations'][0]:,} "
    "iterations.",
    run="full",
)


# %% tags=["remove-input"]
def gap(worse, better):
    """Average the difference in score between two methods over the scripted worlds."""
    scripted = runs.filter(recipe="scripted")
    first, second = (scripted.filter(method=m)["energy_score"] for m in (worse, better))
    return f"{(first - second).mean():z.2f} ± {(first - second).std() / len(first) ** 0.5:.2f}"


book.glue(
    sir_gap_b=gap("sir", "ess"),
    cess_gap_b=gap("cess", "ess"),
    oracle_gap_b=gap("ess", "oracle"),
)

# %% tags=["remove-cell"]
crps = dict(means.filter(recipe="scripted")["method", "energy_score"].rows())
rival = min(crps["gp"], crps["bummer"])
book.claim(crps["ess"] < rival / 2, "modelling the zeros more than halves the CRPS")
book.claim(rival > (crps["oracle"] + crps["prior"]) / 2, "the rivals are nearer to the prior")
book.claim(crps["sir"] > crps["ess"], "SIR comes last among the samplers")
book.claim(crps["sir"] < (crps["oracle"] + crps["prior"]) / 2, "even SIR is nearer to the oracle")
book.claim(abs(crps["cess"] - crps["ess"]) < 0.03, "cESS and ESS do not differ")
theirs = dict(published["method", "energy_score"].rows())
for method in ("gp", "bummer"):
    book.claim(1 < crps[method] / theirs[method] < 1.15, "our rivals score a little worse")
book.claim(crps["prior"] > 7.0, "the prior alone scores worse than it would on average")
crps = dict(means.filter(recipe="printed")["method", "energy_score"].rows())
book.claim(crps["gp"] < 1.1 * crps["ess"], "in the printed worlds the rivals nearly draw level")
book.claim(crps["sir"] > crps["prior"], "there SIR scores worse than the right prior alone")

# %% [markdown]
# In the scripted worlds, {numref}`tab-sim-table-b1` confirms the paper's main point. With the same
# sampler, modelling the zeros more than halves the CRPS. ESS comes within {glue:text}`oracle_gap_b`
# °C of the oracle, while the rivals are nearer to someone who ignores the pollen. Our rivals score
# a little worse than the published ones. They have our own priors, and these few worlds may be a
# little harder than most. The score of the prior alone is a weak hint of that. The climates
# are normal with a standard deviation of 12.4 °C, so over very many worlds it would average
# $12.4 / \sqrt{\pi} = 7.0$ °C.
#
# Among the samplers, SIR now comes last, behind ESS by {glue:text}`sir_gap_b` °C. These climates
# are normal, so this time it is ESS that has the right prior. The paper puts cESS slightly ahead of
# ESS. We find no difference: cESS minus ESS is {glue:text}`cess_gap_b` °C.
#
# The printed recipe does not give the published table. Its proportions are so noisy that zeros are
# the smaller problem, and the rivals nearly draw level. With so weak a likelihood the prior matters
# more. SIR, whose flat prior is wrong for this world, then scores worse than someone who ignores
# the pollen but knows the right prior. The last exercise shows how to check that the prior is to
# blame.
#
# ## What we learned
#
# Structural zeros can matter far more than the choice of sampler. A model that lacks them must
# explain them as noise, and then learns little from the other counts. In a simulation the oracle
# tells us how much there was to learn. The samplers differ in their priors and in how they cope
# with a noisy likelihood, so which one wins depends on the world, and
# [chapter 7](07_validation.ipynb) tries the real one.
#
# ## Further reading
#
# - {cite:t}`Vasko2000` and {cite:t}`Tipton2019` introduce the two rivals.
# - {cite:t}`Neal2011` explains Hamiltonian Monte Carlo, with which we fit them.
#
# ## Exercises
#
# ```{exercise}
# :label: ex-sim-fair
# Perhaps our rivals lose only because we coded them badly. Test that. Simulate the gradient with
# no structural zeros, so that DM-BUMMER is the true model, and compare it with the oracle.
# ```
#
# ```{solution-start} ex-sim-fair
# :class: dropdown
# ```

# %% tolerance=0.15
fair = simulate_gradient(concentration=99, zero_powers=[0, 0, 0, 0], **sizes)
bummer = fit_rival(fair.modern, "bummer", keep=draws, seed=seed)
both = {"DM-BUMMER": bummer.reconstruct(fair.core, **common), "Oracle": oracle(fair, seed=seed)}
without_zeros = marks(both, fair.truth)
without_zeros

# %% tags=["remove-input"] tolerance=0.2
with_zeros = marks({name: answers[name] for name in both}, gradient.truth)["CRPS"]
book.glue(
    fair_gap=f"{without_zeros['CRPS'][0] - without_zeros['CRPS'][1]:z.1f}",
    zeros_gap=f"{with_zeros[0] - with_zeros[1]:z.1f}",
    fair_oracle=f"{without_zeros['CRPS'][1]:.1f}",
    zeros_oracle=f"{with_zeros[1]:.1f}",
)

# %% tags=["remove-cell"]
own_gap = without_zeros["CRPS"][0] - without_zeros["CRPS"][1]
book.claim(with_zeros[0] - with_zeros[1] > own_gap + 2, "DM-BUMMER loses because of the zeros")
book.claim(with_zeros[1] > 2 * without_zeros["CRPS"][1], "zeros cost even the oracle")

# %% [markdown]
# In its own world, DM-BUMMER's CRPS exceeds the oracle's by {glue:text}`fair_gap` °C. With
# structural zeros the gap was {glue:text}`zeros_gap` °C. Bad code would lose in both worlds, so the
# difference between those gaps is the work of the zeros. Notice too that the oracle itself scores
# {glue:text}`fair_oracle` °C here, and {glue:text}`zeros_oracle` °C with zeros. A taxon that is
# switched off tells us little, even when we model it rightly.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ex-sim-prior
# In the full-scale gradient worlds SIR trails ESS. Is that the sampler or its prior? SIR's draws
# have a uniform prior, so weighting them by a normal density swaps in the prior of ESS. Resample
# them with those weights, and score them again.
# ```
#
# ```{solution-start} ex-sim-prior
# :class: dropdown
# ```

# %% tolerance=0.15
reweighted = []
for sample in answers["SIR"]:
    weight = np.exp(-0.5 * ((sample - bart.centre) / bart.scale) ** 2).ravel()
    reweighted.append(rng.choice(sample, draws, p=weight / weight.sum()))
three = {"SIR": answers["SIR"], "SIR, normal prior": reweighted, "ESS": answers["ESS"]}
by_prior = marks(three, gradient.truth)
by_prior

# %% tags=["remove-input"] tolerance=0.4
flat_gap, normal_gap = by_prior["CRPS"][:2] - by_prior["CRPS"][2]
book.glue(flat_gap=f"{flat_gap:z.1f}", normal_gap=f"{normal_gap:z.1f}")

# %% tags=["remove-cell"]
book.claim(abs(normal_gap) < flat_gap / 2, "most of SIR's gap comes from its prior")

# %% [markdown]
# SIR's CRPS less that of ESS is {glue:text}`flat_gap` °C with its own prior, and
# {glue:text}`normal_gap` °C with the normal one. So the prior is to blame for most of the gap. A
# table that compares the samplers as the paper defines them compares their priors too.
#
# ```{solution-end}
# ```
