# ---
# jupyter:
#   book:
#     needs_data: true
#     test_parameters:
#       draws: 24
#       every: 20
#       n_checked: 1
#   jupytext:
#     formats: ipynb,py:percent
#     notebook_metadata_filter: book
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # A better reconstruction
#
# > **Paper:** none; from here on we go beyond it. **Runs in** about 30 s, and needs the
# > downloaded data.
#
# The paper's SIR weighs 4,000 climates for each posterior draw, and one of them takes nearly all
# the weight. The paper also never tries the two simple methods that most palaeoecologists use. This
# chapter mends the first fault and makes the missing comparison. The forward model stays as it is.
# The result is the *marginal* method, which `reconstruct` uses unless told otherwise.

# %% tags=["parameters"]
seed = 1
draws = 480  # posterior draws for each sample
every = 1  # 2 reconstructs every second sample of Monticchio, and so on
n_checked = 8  # samples of each kind in the check against brute force

# %%
import altair as alt
import numpy as np
import polars as pl
from scipy.spatial import KDTree
from scipy.special import logsumexp, ndtr, softmax

import zanicc_lite as zl
from zanicc_lite import charts, studies
from zanicc_lite.charts import book
from zanicc_lite.charts.theme import BLUE, GREY, ORANGE
from zanicc_lite.data.published import holdout_rows, load_allen
from zanicc_lite.inverse.integrated import likelihood_terms
from zanicc_lite.inverse.marginal import propose, resample
from zanicc_lite.inverse.priors import ClimatePrior
from zanicc_lite.inverse.trust import FLAGS, thin
from zanicc_lite.studies.baselines import analogue_draws
from zanicc_lite.studies.splits import block_folds

book.setup()
rng = np.random.default_rng(seed)
model, modern, core = zl.Calibration.bundled(), zl.load_modern(), zl.load_monticchio()
common = {"draws": draws, "seed": seed}

# %% [markdown]
# ## Why the weights collapse
#
# Take some modern samples, and pretend that the analyst stopped after a few grains. How many of
# the proposed climates carry real weight? The *effective size*, $1 / \sum_k w_k^2$ for weights that
# sum to one, counts them. We ask it of SIR, and of the method that we are about to build.

# %%
grains = [1, 3, 10, 30, 100, 300, 1000]
some = modern.counts[rng.choice(len(modern), 5 * n_checked)]
short = zl.Core(np.vstack([thin(some, n, rng) for n in grains]), modern.taxa)

sir = zl.reconstruct(short, method="sir", proposals=3072, draws=24, seed=seed)
sizes = {"SIR": sir.diagnostics["effective_size"].to_numpy()}
for name, prior, tempering in [("u integrated out", "uniform", 1), ("Marginal", "modern", 0.6)]:
    proposals = propose(ClimatePrior(model, prior), tempering, seed, size=3072, sets=6)
    _, sizes[name] = resample(short.counts, model, proposals, draws=6, seed=seed)

# %% tags=["hide-input"]
medians = {name: np.median(size.reshape(len(grains), -1), axis=1) for name, size in sizes.items()}
sizes = pl.DataFrame({"grains": grains} | medians).unpivot(
    index="grains", variable_name="method", value_name="effective_size"
)
log_scale = alt.Scale(type="log")
book.figure(
    alt.Chart(sizes, width=420)
    .mark_line(point=True)
    .encode(
        x=alt.X("grains", title="Grains counted", scale=log_scale, axis=alt.Axis(values=grains)),
        y=alt.Y("effective_size", title="Effective size", scale=log_scale).axis(
            values=[1, 10, 100, 1000]
        ),
        color=alt.Color("method", title=None, sort=None),
        tooltip=["method", "grains", alt.Tooltip("effective_size", format=".1f")],
    ),
    "collapse",
    caption="""The median effective size of 3,072 importance weights, by the size of the count.
    Integrating out $u$ is the first step of this chapter. The marginal method adds a modern prior
    and tempering.""",
    alt_text="""All three lines start in the hundreds. SIR's falls to one. With u integrated out
    the line stays well above that, and the marginal method's is higher still.""",
    run="live",
)

# %% [markdown]
# In {numref}`fig-collapse`, counting more grains ruins SIR. Each proposal is a climate *and* one
# random guess at the sample's own effects $u$. A few hundred grains fix the proportions closely, so
# only a guess that is nearly right in every common taxon has any likelihood. None is, and the least
# bad guess takes all the weight. The winner had a lucky $u$ as much as a good climate.
#
# More guesses hardly help, for the target is small in a dozen directions at once. But we do not
# need to guess at $u$. The counts tell us nearly what it was.
#
# ## The remedy: do the integral
#
# Write $\eta_j = F_j(x) + u_j + a$ for the log of taxon $j$'s expected count. Here $F_j$ is its sum
# of trees and $a$ is the sample's *level*. If the counts are Poisson and $a$ has a flat prior, the
# multinomial comes back exactly. Three steps then remove $u$.
#
# **1. A count is a noisy reading of $\eta_j$.** As a function of $\eta$, the Poisson likelihood
# $\exp(y \eta - e^\eta)$ is the density of the log of a gamma variable. That is close to a normal
# with mean $t = \psi(y)$ and variance $\psi'(y)$, where $\psi$ is the digamma function. For large
# counts these are simply $\log y$ and $1/y$.
#
# **2. Normal plus normal is normal.** So the readings of the taxa that are present, $P$, scatter
# about $F(x) + a$ with covariance $\Sigma_U + \operatorname{diag} \psi'(y)$. Subtracting the
# commonest taxon from the others removes $a$. Call the differences that remain between reading and
# forest $r(x)$, and their covariance $C$.
#
# **3. An absence has two explanations.** The taxon was switched off, with probability $\zeta_j$. Or
# it was there and was missed, with probability $q_j = \mathrm{E}\, \exp(-e^{\eta_j})$. We take this
# mean over the normal distribution of $\eta_j$ given the readings.
#
# Together, up to a constant,
#
# $$
# \log L(x) \approx
# \underbrace{-\tfrac12\, r^\top C^{-1} r}_{\text{abundance}}
# + \underbrace{\sum_{j \in P} \log (1 - \zeta_j)}_{\text{presence}}
# + \underbrace{\sum_{j \notin P} \log \{\zeta_j + (1 - \zeta_j)\, q_j\}}_{\text{absence}} .
# $$
#
# The last sum treats the absences as independent. That fails when few taxa are present, because
# then the level is uncertain, and a low level explains every absence at once. With five taxa or
# fewer we therefore average the absence term over five values of $a$, by Gauss–Hermite quadrature.
#
# ### How good is the approximation?
#
# A slow estimate can be made with no approximation at all. It draws $\eta$ from the gamma
# distributions of step 1 and not from the prior, so it does not collapse.


# %%
def brute_force(y, log_f, probit, covariance, n=1000):
    """Estimate the log-likelihood of counts y at each climate, by importance sampling."""
    order, k = np.argsort(-y), np.sum(y > 0) - 1
    seen, absent = order[: k + 1], order[k + 1 :]
    contrast = np.eye(len(y))[order[1:]] - np.eye(len(y))[order[0]]
    root, mean = np.linalg.cholesky(contrast @ covariance @ contrast.T), log_f @ contrast.T
    eta = np.log(rng.gamma(y[seen], size=(n, k + 1)))
    white = (eta[:, 1:] - eta[:, :1] - mean[:, None, :k]) @ np.linalg.inv(root[:k, :k]).T
    rest = eta[:, :1] + mean[:, None, k:] + white @ root[k:, :k].T
    rest += rng.normal(size=(n, len(absent))) @ root[k:, k:].T
    zeta = ndtr(probit[:, None, absent].astype(float))
    unseen = np.log(zeta + (1 - zeta) * np.exp(-np.exp(rest))).sum(axis=2)
    presence = np.log(ndtr(-probit[:, seen])).sum(axis=1)
    return presence + logsumexp(unseen - (white**2).sum(axis=2) / 2, axis=1)


# %% [markdown]
# We compare the two posteriors over 100 climates by their *total variation distance*: the share of
# the probability that is in the wrong place.

# %%
climates = ClimatePrior(model, "modern").sample(100, rng)
one_draw = (*model.surfaces(climates, 0), model.covariance[0])
real = modern.counts[rng.choice(len(modern), n_checked)]
kinds = {"About 1,000 grains": real} | {f"{n} grains": thin(real, n, rng) for n in (150, 20, 2)}
kinds |= {"1 grain": thin(real, 1, rng), "100 grains of one taxon": 100 * thin(real, 1, rng)}


def misplaced(a, b):
    """Mean total variation distance between two tables of log-likelihoods."""
    return np.abs(softmax(a, axis=1) - softmax(b, axis=1)).sum(axis=1).mean() / 2


errors = []
for kind, counts in kinds.items():
    fast = np.vstack([terms.log_likelihood() for _, terms in likelihood_terms(counts, *one_draw)])
    slow, again = ([brute_force(y, *one_draw) for y in counts] for _ in range(2))
    errors.append((kind, misplaced(fast, np.logaddexp(slow, again)), misplaced(slow, again)))

# %% tags=["remove-input"] tolerance=0.2
book.table(
    pl.DataFrame(errors, schema=["Sample", "The approximation", "Brute force twice"], orient="row"),
    "integration-error",
    caption="""The mean distance of the approximate posterior from brute force. The last column,
    between two runs of the brute force, shows how much of that may be Monte Carlo error.""",
    run="live",
)

# %% [markdown]
# At the counts that analysts make, a few hundredths of the probability are misplaced
# ({numref}`tab-integration-error`). A large count of a single taxon is the hardest case, for the
# brute force too. For real samples the error is small beside the one that we meet next: the model
# itself is wrong.
#
# ## A prior, and a pinch of doubt
#
# **The prior.** The paper's is uniform on the hull, and much of the hull holds no modern site. The
# trees have learnt little there. Our default, `prior="modern"`, puts 90% of its mass near the
# climates of the modern samples and spreads the rest uniformly. It also keeps a lump of probability
# at an AET/PET of exactly 1, where a third of the modern samples lie. This prior says that past
# climates probably resemble some modern one. That is an assumption, and we shall see its price.
#
# **Tempering.** A lake has its own soils, people and history, which the model never saw. We allow
# for that by raising the likelihood to a power $\beta \le 1$. A power of one half trusts the
# pollen half as much. Nobody knows how unusual a given site is, so each posterior draw gets its own
# power, from a beta distribution. The option `tempering` is their mean, and 1 turns it all off.
#
# ```{admonition} The marginal method
# :class: note
# For each of 24 posterior draws of the forward model:
# 1. Draw 3,072 climates from the prior.
# 2. Weight each by $L(x)^\beta$. Normalise the weights within this draw, which is
#    [the cut](03_cut_posterior.ipynb).
# 3. Resample an equal share of the draws that were asked for.
# 4. Move each to a random place in its cell of the trees' grid. The likelihood is constant there,
#    so the posterior is unchanged and the draws are no longer repeats.
#
# A sample whose effective size is under 5 is done again with eight times the climates.
# ```
#
# How much tempering? Cross-validation can say, provided that it is the right kind.
#
# ## Why a random holdout flatters
#
# The paper holds out 1,000 samples at random. But modern samples come in clusters, often several
# from one lake. The alternative is to cut the map into blocks of 10° by 10°, deal the blocks into
# five folds, and hold out one fold at a time {cite:p}`Telford2005,Roberts2017`. How far is a
# held-out site from the nearest one that the model was trained on?

# %%
lon, lat = np.radians(modern.lon_lat.T)
km = 6371 * np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def gap(held):
    """Kilometres from each held-out site to the nearest training site."""
    return KDTree(km[~held]).query(km[held])[0]


folds = block_folds(modern)
gaps = {
    "The paper's holdout": gap(np.isin(np.arange(len(modern)), holdout_rows())),
    "10° blocks": np.concatenate([gap(folds == k) for k in range(5)]),
}
for split, distance in gaps.items():
    print(f"{split}: median {np.median(distance):.0f} km, {np.mean(distance < 1):.0%} within 1 km")

# %% [markdown]
# In the random holdout, a method can score well by recognising the lake. A fossil sample offers no
# such help: it comes from another time, with other forests. Blocks are the nearer thing to that, so
# `zanicc-lite tune` uses them. It refits the model without each fold, reconstructs the fold under
# each tempering, and stores the best with the calibration.

# %% tags=["hide-input"]
tuning = studies.tuning_table(model)
base = alt.Chart(tuning, width=250, height=180).encode(
    x=alt.X("tempering", title="Tempering", scale=alt.Scale(domain=[0.15, 1], nice=False)),
    tooltip=[alt.Tooltip(name, format=".3f") for name in tuning.columns[:3]],
)
titles = {"energy_score": "Energy score", "marginal_coverage": "Coverage of 95% intervals"}
panels = []
for column, title in titles.items():
    curve = base.encode(y=alt.Y(column, title=title, scale=alt.Scale(zero=False)))
    ring = curve.transform_filter("datum.chosen").mark_point(size=200, color=ORANGE, filled=False)
    panels.append(curve.mark_line(point=True) + ring)
book.figure(
    alt.hconcat(*panels),
    "tempering",
    caption="""Tuning the bundled calibration on held-out blocks. A lower energy score is better.
    The ring marks the choice.""",
    alt_text="""The energy score is lowest near a tempering of one half. Coverage falls steadily as
    the tempering rises to one.""",
    run="full",
)
best, untempered = tuning.filter("chosen").row(0, named=True), tuning.row(-1, named=True)
book.glue(
    tempering=f"{best['tempering']:g}",
    tuned_coverage=f"{best['marginal_coverage']:.0%}",
    untempered_coverage=f"{untempered['marginal_coverage']:.0%}",
)

# %% [markdown]
# Taken at its word, the model's 95% intervals hold the truth in a new region only
# {glue:text}`untempered_coverage` of the time ({numref}`fig-tempering`). The best tempering is
# {glue:text}`tempering`. It was chosen for its score alone, and it also brings the coverage to
# {glue:text}`tuned_coverage`. The minimum is flat, so a cautious user can pass `tempering=0.5` and
# gain coverage for almost no loss of score.
#
# ## All methods side by side
#
# Two methods do most of the field's work {cite:p}`Chevalier2020`.
#
# - **The modern analogue technique** (MAT) finds the $k$ modern samples whose pollen is most like
#   the fossil's, by squared chord distance {cite:p}`Overpeck1985`. We take their climates as its
#   predictive distribution.
# - **WA-PLS** gives each taxon an optimum and averages the optima, then repeats on what is left to
#   explain {cite:p}`terBraak1993`. We use square roots of the proportions, and add cross-validated
#   errors to its predictions.
#
# The sweep `notebooks/sweeps/methods.toml` has run every method on both splits. To get such a table
# for your own modern data, run `zanicc-lite validate TABLE --split blocks`.

# %% tags=["hide-input"]
NAMES = {
    "climatology": "Pollen ignored",
    "sir": "The paper's SIR",
    "ess": "ESS",
    "cess": "cESS",
    "wapls": "WA-PLS",
    "mat": "MAT",
    "marginal": "Marginal",
    "marginal, tuned by blocks": "Marginal, tuned by blocks",
    "marginal, uniform prior": "Marginal, uniform prior",
    "marginal, untempered": "Marginal, untempered",
    "marginal, 150 grains": "Marginal, 150 grains",
    "mat, 150 grains": "MAT, 150 grains",
}
SPLIT = pl.col("test").str.extract("([a-z]+)")


def pooled(column):
    """Average a column over folds, by their numbers of samples."""
    return (pl.col(column) * pl.col("n_samples")).sum() / pl.col("n_samples").sum()


runs = pl.read_csv("../book/tables/methods_scores.csv").with_columns(split=SPLIT)
scores = runs.group_by("method", "split").agg(pooled("energy_score"), pooled("marginal_coverage"))
found = {(method, split): rest for method, split, *rest in scores.rows()}
found["marginal, tuned by blocks", "block"] = found["marginal", "block"]
columns = ["Method", "Holdout: score", "Holdout: coverage", "Blocks: score", "Blocks: coverage"]
rows = [(name, *found[key, "holdout"], *found[key, "block"]) for key, name in NAMES.items()]
side_by_side = pl.DataFrame(rows, schema=columns, orient="row")

dots = side_by_side.head(7).select("Method", holdout="Holdout: score", blocks="Blocks: score")
base = alt.Chart(dots, width=420, height=200).encode(y=alt.Y("Method", sort=None, title=None))
axis = {"title": "Energy score (lower is better)", "scale": alt.Scale(domain=[0, 1.2])}
book.figure(
    base.mark_rule(color=GREY).encode(x=alt.X("holdout", **axis), x2="blocks")
    + base.transform_fold(["holdout", "blocks"], as_=["split", "score"])
    .mark_point(filled=True, size=90, opacity=1)
    .encode(
        x=alt.X("score:Q", **axis),
        color=alt.Color("split:N", title=None, scale=alt.Scale(range=[ORANGE, BLUE])),
        shape=alt.Shape("split:N", title=None),
        tooltip=["Method", "split:N", alt.Tooltip("score:Q", format=".3f")],
    ),
    "methods",
    caption="Every method on the paper's random holdout and on held-out blocks.",
    alt_text="""Every method does worse on blocks. MAT is best on the holdout and loses the most.
    The marginal method is best on blocks.""",
    run="full",
)

# %% tags=["remove-input"]
book.table(
    side_by_side,
    "methods",
    caption=f"""Energy score, and coverage of 95% intervals for one variable at a time. Each fit is
    one short chain of {runs["iterations"][0]:,} iterations, and each sample has {runs["draws"][0]}
    draws. That is few for ESS and cESS, whose [full runs](07_validation.ipynb) cover better. The
    last four rows are variants; those of the marginal method start from its tuning by blocks.""",
    run="full",
    digits={name: 3 if "score" in name else 2 for name in columns},
)
by_fold = runs.filter(split="block").pivot("method", index="test", values="energy_score")
chosen = runs.filter(split="block", method="marginal")["chosen"]
lead = by_fold["mat"] - by_fold["marginal"]
book.glue(
    fold_tempering=" or ".join(sorted({words.split()[-1] for words in chosen})),
    folds_won=int((lead > 0).sum()),
    lead_over_mat=f"{lead.mean():.3f} ± {lead.std() / 5**0.5:.3f}",
    easiest_fold=by_fold["marginal"].min(),
    hardest_fold=by_fold["marginal"].max(),
    mat_coverage=f"{found['mat', 'block'][1]:.0%}",
    marginal_coverage=f"{found['marginal', 'block'][1]:.0%}",
)

# %% [markdown]
# Read {numref}`fig-methods` and {numref}`tab-methods` for four things.
#
# 1. **Both simple methods beat the paper's SIR,** on both splits.
# 2. **The split decides the winner.** MAT wins the random holdout, where it can recognise the lake.
#    On blocks the marginal method beats it in {glue:text}`folds_won` folds of 5, by
#    {glue:text}`lead_over_mat` (mean and standard error over folds). Its intervals cover
#    {glue:text}`marginal_coverage` of the truths, and MAT's {glue:text}`mat_coverage`.
# 3. **The prior does much of the work.** Compare the row with the uniform prior. Held-out modern
#    sites do have modern climates, so this test is kind to the modern prior. The past may differ.
# 4. **A short count costs little.** Most modern samples were rescaled to 1,000 grains, and real
#    counts are smaller. Keeping 150 grains at random barely moves the score on blocks.
#
# Regions differ more than methods do: the marginal method's folds run from
# {glue:text}`easiest_fold` to {glue:text}`hardest_fold`. SIR and the uniform prior cover poorly in
# part for a dull reason: their intervals stop just short of the many truths at AET/PET = 1.
#
# ```{admonition} Which choices saw which data
# :class: warning
# The tempering, MAT's $k$ and WA-PLS's components were chosen afresh inside each training set, by
# four folds of the same kind as the test. The row "tuned by blocks" is how the bundled calibration
# is tuned. The five training sets of the blocks chose a tempering of {glue:text}`fold_tempering`.
# The bundled {glue:text}`tempering` was chosen on all the data, so it has no test of its own.
#
# The *form* of the marginal method was settled once: the spread of the powers and the smoothing of
# the prior. For that we used the paper's 6,832 training samples, in blocks shifted by 5° and in a
# random split. The holdout played no part, but those sites are also test sites of the blocks, so
# that score may be a little hopeful. The same trials rejected a heavy-tailed random effect,
# separate powers for abundance and presence, and a covariance estimated from held-out blocks. None
# clearly improved on the simpler method.
# ```
#
# ## Monticchio again
#
# We reconstruct the core under both priors, and by MAT with $k$ chosen on blocks.

# %%
part = core.take(np.arange(0, len(core), every))
result = zl.reconstruct(part, **common)
uniform = zl.reconstruct(part, prior="uniform", **common)
analogues, k = analogue_draws(modern, part.counts, folds, **common)
allen = load_allen()
print(f"MAT uses {k} analogues")

# %% tags=["hide-input"]
book.figure(
    result.chart(compare={"Uniform prior": uniform}),
    "monticchio-priors",
    caption="""Monticchio by the marginal method. The ribbons are for the modern prior, and the
    second line is the median under the uniform prior.""",
    alt_text="""Three series over 132,000 years. The two priors give the same swings. They differ
    most in moisture, which the modern prior puts higher in forested periods.""",
    run="live",
)

# %% tags=["hide-input"]
others = {"MAT": np.median(analogues, axis=1), "Allen et al. (1999)": allen}
book.figure(
    result.chart(compare=others, variables=["mtco"], flags=False, window=(0, 50_000), height=260),
    "monticchio-rivals",
    caption="""Winter temperature over the last 50,000 years, beside the median of the modern
    analogues and the curve of {cite:t}`Allen1999`.""",
    alt_text="""All three warm into the Holocene. In the glacial, Allen's curve is several degrees
    colder than the marginal median, and MAT's jumps between the two.""",
    run="live",
    image=True,
)

# %% [markdown]
# The two priors in {numref}`fig-monticchio-priors` tell the same story, though the modern
# one makes the forested periods moister. The trouble is the level of the glacial winters. Take the
# last glacial maximum, 26 to 20 ka.

# %% tolerance=0.1
glacial = (part.age >= 20_000) & (part.age <= 26_000)
posteriors = {"Modern prior": result.draws, "Uniform prior": uniform.draws, "MAT": analogues}
winters = {name: climate[glacial, :, 1] for name, climate in posteriors.items()}
winters["Allen et al. (1999)"] = allen.filter(pl.col("age").is_between(20_000, 26_000))[["mtco"]]
for name, mtco in winters.items():
    print(f"{name}: the medians of MTCO average {np.median(mtco, axis=1).mean():.1f} °C")

# %% tags=["hide-input"] tolerance=0.2
book.figure(
    charts.joint_chart(
        {name: posteriors[name][glacial].reshape(-1, 3)[:, :2] for name in list(posteriors)[:2]},
        model.variables[:2],
        model.units[:2],
        hull_points=model.hull_points[:, :2],
        marks={"MAT's median": np.median(analogues[glacial], axis=(0, 1))[:2]},
    ),
    "glacial-modes",
    caption="The draws of all samples from 26 to 20 ka, pooled, under each prior.",
    alt_text="""Under both priors the draws run from a cold cloud, where MAT's median lies, along
    a ridge of warm climates with mild winters.""",
    run="live",
)
book.glue(
    glacial_frost=f"{np.mean(winters['Modern prior'] < -5):.0%}",
    glacial_mild=f"{np.mean(winters['Modern prior'] > 0):.0%}",
)

# %% [markdown]
# ```{admonition} Do not quote the glacial median
# :class: warning
# For the glacial maximum our median winters are several degrees warmer than those of MAT and of
# {cite:t}`Allen1999` ({numref}`fig-monticchio-rivals`). The paper's SIR is as warm.
#
# The pollen is that of a steppe, and today such pollen comes both from cold steppe and from warm
# dry country. Our posterior keeps both readings ({numref}`fig-glacial-modes`). It gives
# {glue:text}`glacial_frost` to winters below −5 °C and {glue:text}`glacial_mild` to winters above
# freezing, and its median falls between them. The model does not know that this was an ice age.
# You do, and the second exercise shows how to tell it. No modern test can check a glacial climate.
# ```
#
# ## When to doubt a sample
#
# A posterior always sums to one, even if no climate fits. So every reconstruction, by any method,
# carries four flags for each sample.

# %% tags=["hide-input"] tolerance=0.2
rules = {
    "poor_fit": "Its best climate fits worse than for 95% of modern samples of like count",
    "low_count": "Fewer than 100 grains",
    "several_modes": "A variable has two clear peaks, with 15% or more of the draws on each side",
    "at_edge": "Over a quarter of the draws lie at the edge of the hull",
}
checks = result.diagnostics
rows = [(flag, rules[flag], 100 * checks[flag].mean()) for flag in FLAGS]
book.table(
    pl.DataFrame(rows, schema=["Flag", "Raised when", "Monticchio (%)"], orient="row"),
    "flags",
    caption="The flags, and the share of Monticchio's samples that raise each.",
    run="live",
    digits=0,
)
roots = [np.sqrt(y / y.sum(axis=1, keepdims=True)) for y in (modern.counts, part.counts)]
chord, poor = KDTree(roots[0]).query(roots[1])[0] ** 2, checks["poor_fit"].to_numpy()
holocene = part.age < 11_700
book.glue(
    poor_holocene=f"{poor[holocene].mean():.0%}",
    poor_glacial=f"{poor[glacial].mean():.0%}",
    chord_holocene=np.median(chord[holocene]),
    chord_glacial=np.median(chord[glacial]),
)

# %% [markdown]
# The first in {numref}`tab-flags` needs a yardstick. We take a sample's highest likelihood over the
# modern climates, and rank it among modern samples thinned to the same count. The rank is the
# column `fit_percentile`. Only the quantiles are stored, so it works without the modern data.
#
# The share at Monticchio is startling, and it is not the ice age that fits badly. The flags under
# {numref}`fig-monticchio-priors` crowd into the forested periods: {glue:text}`poor_holocene` of the
# Holocene samples have one, against {glue:text}`poor_glacial` at the glacial maximum. Those forests
# are unlike the modern samples. MAT agrees: the nearest analogue is at a median distance of
# {glue:text}`chord_holocene` in the Holocene and {glue:text}`chord_glacial` in the glacial. So the
# narrow Holocene ribbons deserve less trust than they invite. The steppe is familiar but ambiguous.
#
# Does the flag catch what it should? The sweep tried it on held-out samples, real and spoilt.
# A *shuffled* sample has its counts dealt to the wrong taxa, as when columns slip. A *mixed* one is
# half from a site with a very different climate, as when old sediment washes in.

# %% tags=["hide-input"]
flagged = (
    pl.read_csv("../book/tables/methods_flags.csv")
    .with_columns(case=SPLIT + ", after " + pl.col("reference"))
    .group_by("assemblage", "case", maintain_order=True)
    .agg(100 * pooled("flagged"))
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

# %% [markdown]
# Each yardstick in {numref}`tab-poor-fit` flags about one real sample in twenty on the split that
# matches it. An untuned calibration is too quick to doubt a new region. Shuffled samples are nearly
# always caught. Mixed ones are flagged several times as often as real ones, but many slip through,
# since a blend of two floras often looks like a third. A flag is a reason to look, and the lack of
# one proves nothing.
#
# ### Which taxa pull which way?
#
# To see what an estimate rests on, leave out one taxon at a time and watch the posterior mean.

# %%
steppe = core.take([np.abs(core.age - 23_905).argmin()])
pulls = zl.pulls(steppe, 1, seed=seed)

# %% tags=["hide-input"]
book.figure(
    charts.pulls_chart(pulls, model.variables, model.units, n_taxa=8),
    "pulls",
    caption="""How far each taxon moves the posterior mean of the sample at 23.905 ka. Its count is
    in brackets.""",
    alt_text="Bars for eight taxa and three variables. Some pull towards warmth and some away.",
    run="live",
    image=True,
)

# %% [markdown]
# In {numref}`fig-pulls`, the abundant *Artemisia* says that it was dry, and little else. The
# temperature rests on rare taxa: a single grain of beech (*Fagus*) warms the winter more than any
# other taxon moves it. The model reads presence as strong evidence. But one grain may have blown
# from a distant refuge, or washed out of older mud. That is for someone who knows the site to
# judge, and `not_counted` lets them set a taxon aside.
#
# ## What we learned
#
# SIR's weights collapse because it guesses at random effects that can be integrated out. With that
# done, a modern prior and some tempering give the best scores in new regions, and honest spread.
# A random holdout would have picked another winner, and neither test can vouch for an ice age.
# [The next chapter](10_your_own_core.ipynb) runs the method on a file of your own.
#
# ## Exercises
#
# ```{exercise}
# :label: ex-not-counted
# Many analysts leave the sedges (Cyperaceae) out of the count, since they also grow at the lake's
# edge. Take modern samples that are rich in sedges and set that count to zero. Reconstruct them as
# they stand, and with `not_counted`. What changes: the score, or how well the samples fit?
# ```
#
# ```{solution-start} ex-not-counted
# :class: dropdown
# ```

# %% tolerance=0.1
sedge = modern.taxa.index("Cyperaceae")
marshy = modern.take(np.flatnonzero(modern.counts[:, sedge] > 200)[:: 10 * every])
no_sedge = zl.Core(marshy.counts * (np.arange(len(modern.taxa)) != sedge), modern.taxa)
for label, left_out in {"read as zeros": [], "not counted": ["Cyperaceae"]}.items():
    fit = zl.reconstruct(no_sedge, not_counted=left_out, **common)
    energy = studies.energy_score(fit.draws, marshy.climate, model.scale).mean()
    percentile = fit.diagnostics["fit_percentile"].median()
    print(f"{label}: energy score {energy:.2f}, median fit percentile {percentile:.0f}")

# %% [markdown]
# A zero is evidence: it says that sedges do not grow here. The model finds that surprising, so the
# samples fit worse. A taxon that was not counted enters none of the three terms of the likelihood,
# and the surprise goes. The score hardly moves, because sedges grow in most climates and the other
# taxa say the same things. A more telling taxon would matter more.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ex-own-prior
# Suppose that glaciers and sea temperatures convince you that the glacial growing season was cooler
# than today's, which is about 2,600 °C days at the lake. Write that as a prior. What happens to the
# *winter* temperature from 26 to 20 ka?
# ```
#
# ```{solution-start} ex-own-prior
# :class: dropdown
# ```


# %% tolerance=0.2
def cool_summers(climate):
    """Flat up to a GDD5 of about 2,000, and nearly nothing above 2,600."""
    return ndtr((2300 - climate[:, 0]) / 150)


informed = zl.reconstruct(part.take(glacial), prior=cool_summers, **common)
print(f"the medians of MTCO average {informed.summary()['mtco_median'].mean():.1f} °C")

# %% [markdown]
# We said nothing of winter, yet it cools, since the mildest winters come with warm summers. That
# closes only part of the gap to the other methods. A prior is any function that gives a density for
# each row of climates. It replaces the modern prior, and is cut off at the hull.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ex-tempering
# Suppose that the likelihood is normal with standard deviation $s$, and the prior is flat. At a new
# site the errors are really $c$ times as large. Which power $\beta$ gives honest intervals? What
# does the bundled tempering then say about $c$?
# ```
#
# ```{solution-start} ex-tempering
# :class: dropdown
# ```

# %%
print(f"c = {best['tempering'] ** -0.5:.1f}")

# %% [markdown]
# Raising $\exp(-x^2 / 2s^2)$ to the power $\beta$ gives a normal with standard deviation
# $s / \sqrt\beta$, so $\beta = 1 / c^2$. Errors in a new region are roughly this many times what
# the model expects. If $\beta$ itself varies, the posterior is a mixture of normals of different
# widths. It has heavy tails, like Student's $t$.
#
# ```{solution-end}
# ```
