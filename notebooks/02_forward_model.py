# ---
# jupyter:
#   book:
#     needs_data: true
#     test_parameters:
#       iterations: 100
#       n_samples: 200
#       n_trees: 5
#   jupytext:
#     formats: ipynb,py:percent
#     notebook_metadata_filter: book
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The forward model
#
# > **Paper:** section 2.2. **Runs in** about 25 s, with the downloaded data.
#
# To read climate from pollen we first learn the easy direction: given a climate, what pollen would
# we count? The paper's answer has a forbidding name, ZANIM-LN-BART. This chapter builds it from a
# plain multinomial, and adds each part only when the data ask for it. Then it asks how far to trust
# the fit. The sampler that does the fitting has [a page of its own](02b_forward_sampler.ipynb).

# %% tags=["parameters"]
seed = 1
n_samples = 1000  # modern samples in the fits of the four models
n_trees = 30  # trees in each forest; the paper has 100
iterations = 1000  # of their chains; the paper has 10,000

# %% tags=["hide-input"]
import altair as alt
import numpy as np
import polars as pl
from scipy import special

import zanicc_lite as zl
from zanicc_lite.charts.theme import BLUE, INK, ORANGE
from zanicc_lite.forward.chain import Chain
from zanicc_lite.forward.convergence import diagnose
from zanicc_lite.teaching import book
from zanicc_lite.trees.bins import bin_edges, to_cells

book.setup()
rng = np.random.default_rng(seed)

# %% [markdown]
# ## Four models and four checks
#
# Our tool is the **posterior predictive check** {cite:p}`Gelman1996`. Fit a model, simulate new
# counts from it at the same sites, and ask whether they look like the real ones. We look at four
# things: how closely oak follows the warmth of the growing season, the share that a sample's
# commonest taxon takes on average, how many counts are zero, and how many are small but not zero.

# %%
modern = zl.load_modern()
some = modern.take(rng.choice(len(modern), n_samples, replace=False))
totals = some.counts.sum(axis=1).astype(int)


def checks(counts):
    share = counts / counts.sum(axis=1, keepdims=True).clip(1)
    oak = share[:, some.taxa.index("Quercus.D")]
    return {
        "Oak's correlation with GDD5": np.corrcoef(oak, some.climate[:, 0])[0, 1],
        "Share of the commonest taxon": share.max(axis=1).mean(),
        "Counts that are 0": np.mean(counts == 0),
        "Counts from 1 to 3": np.mean((counts > 0) & (counts <= 3)),
    }


book.table(pl.DataFrame([checks(some.counts)]))

# %% [markdown]
# **Model 1: a multinomial.** Each of the $N_i$ grains in sample $i$ is taxon $j$ with probability
# $\theta_j$, the same everywhere. Under a flat prior, the posterior of $\boldsymbol\theta$ is a
# Dirichlet distribution, which is the beta distribution extended to several shares. So we can
# simulate at once.
#
# **Model 2: add climate.** Let $\boldsymbol\theta$ depend on the climate $\mathbf{x}_i$. For now we
# do it crudely: cut each variable into four ranges, and give each box its own $\boldsymbol\theta$.


# %%
def multinomial_replicate(box):
    pooled = [some.counts[box == b].sum(axis=0) for b in range(box.max() + 1)]
    theta = np.array([rng.dirichlet(1 + counts) for counts in pooled])
    return rng.multinomial(totals, theta[box])


quarter = [np.digitize(x, np.quantile(x, [0.25, 0.5, 0.75])) for x in some.climate.T]
boxes = {"1 multinomial": 0 * totals, "2 + climate": np.ravel_multi_index(quarter, (4, 4, 4))}
replicates = {name: [multinomial_replicate(box) for _ in range(50)] for name, box in boxes.items()}

# %% [markdown]
# **Model 3: add random effects.** Two sites with one climate still differ in soil, in history and
# in what grows on the shore. So each sample multiplies each taxon's abundance by its own factor
# $e^{u_{ij}}$, where $\mathbf{u}_i \sim \operatorname{Normal}(\mathbf{0}, \boldsymbol\Sigma_U)$.
# This is the **logistic-normal** (LN) part {cite:p}`Aitchison1982`. The covariance lets taxa rise
# and fall together. From here on, the effect of climate is learnt by the forests of [the
# interlude](01b_bart.ipynb).
#
# **Model 4: add structural zeros.** A taxon may be missing from a whole region, and then no amount
# of counting will find it. A switch $z_{ij}$ turns it off with probability $\zeta_j(\mathbf{x}_i)$.
# With that we have the paper's model:
#
# $$
# \begin{aligned}
# \mathbf{y}_i &\sim \operatorname{Multinomial}(N_i, \boldsymbol\vartheta_i), \\
# \vartheta_{ij} &= \frac{z_{ij}\, \theta_j(\mathbf{x}_i)\, e^{u_{ij}}}
#                        {\sum_k z_{ik}\, \theta_k(\mathbf{x}_i)\, e^{u_{ik}}}, \\
# z_{ij} &\sim \operatorname{Bernoulli}\bigl(1 - \zeta_j(\mathbf{x}_i)\bigr).
# \end{aligned}
# $$
#
# Keep the two thetas apart. $\boldsymbol\theta$ belongs to a climate, and $\boldsymbol\vartheta_i$
# to one sample. If every switch but one is off, that taxon takes all $N$ grains, which is why the
# distribution is called **zero-and-$N$-inflated** multinomial (ZANIM) {cite:p}`Menezes2026`.
#
# Model 3 is model 4 with every switch held on, so one sampler fits both.


# %%
class AlwaysPresent(Chain):
    def _update_presence(self, taxa):
        self.zero_forests.fit[:] = -10  # ζ = Φ(−10), which is as good as 0


def chain_replicates(kind):
    cells = to_cells(some.climate, bin_edges(some.climate))
    chain = kind(some.counts, cells, n_trees, rng)
    for step in range(iterations):
        chain.step()
        if step >= iterations // 2 and step % 10 == 0:
            f = np.exp(chain.count_forests.fit[:, cells.of_row].T)
            zeta = special.ndtr(chain.zero_forests.fit[:, cells.of_row].T)
            yield zl.draw_counts(totals, f, zeta, chain.covariance(), rng)


replicates["3 + random effects"] = list(chain_replicates(AlwaysPresent))
replicates["4 + structural zeros"] = list(chain_replicates(Chain))

# %% tags=["hide-input"] tolerance=0.25
rows = [{"model": name, **checks(y)} for name, each in replicates.items() for y in each]
simulated = pl.DataFrame(rows).unpivot(index="model", variable_name="check")
panels = []
for check, value in checks(some.counts).items():
    base = alt.Chart(simulated.filter(check=check), width=190, height=95, title=check)
    ticks = base.mark_tick(color=BLUE, opacity=0.4).encode(
        x=alt.X("value", title=None).scale(zero=True), y=alt.Y("model", title=None)
    )
    real = alt.Chart(pl.DataFrame({"value": [value]})).mark_rule(color=ORANGE, size=2)
    panels.append(ticks + real.encode(x="value"))
book.figure(
    alt.concat(*panels, columns=2),
    "predictive-checks",
    caption="""Four checks of four models. Each blue tick is one data set simulated from a fitted
    model, and the orange line is the real data. A model passes when its ticks reach the line.""",
    alt_text="""Four panels, one for each check. Each has a row of ticks for each of the four
    models, and a line at the real value.""",
    run="live",
)
traces = simulated.filter(check="Counts from 1 to 3")
real_traces = checks(some.counts)["Counts from 1 to 3"]
ln_traces, full_traces = (traces.filter(model=m)["value"].mean() for m in list(replicates)[2:])
book.say(f"""Counts from 1 to 3 make up {real_traces:.0%} of the real data, {ln_traces:.0%} of model
    3's and {full_traces:.0%} of model 4's.""")

# %% tags=["remove-cell"]
means = simulated.group_by("model", "check").mean().sort("model")
excess = {
    check: means.filter(check=check)["value"].to_numpy() - real
    for check, real in checks(some.counts).items()
}
trend, commonest, zeros, small = excess.values()  # each has a value for models 1 to 4
book.claim(trend[0] < -0.2 < 0.1 < trend[1], "model 1 has no trend, and model 2 too clean a one")
book.claim(max(commonest[1], zeros[1]) < -0.1, "the samples in a box are too alike")
book.claim(abs(zeros[2]) < 0.05, "random effects make nearly enough zeros")
book.claim(commonest[2] > 0.03, "in model 3 the commonest taxon takes too large a share")
book.claim(small[2] > 1.5 * small[3] > 0, "switches make fewer small counts, but still too many")
book.claim(np.sum(modern.counts == 1) < np.sum(modern.counts == 3), "ones are rarer than threes")

# %% [markdown]
# Read each panel of {numref}`fig-predictive-checks` from the top down. This is what they show with
# 1,000 samples, 30 trees and 1,000 iterations. A much smaller run may not separate the last two
# models.
#
# 1. The multinomial knows nothing of climate, so oak has no trend.
# 2. Climate gives a trend, but too clean a one. The samples in a box are too alike: too few are
#    dominated by one taxon, and too few counts are zero.
# 3. Random effects make nearly enough zeros, and it is tempting to stop. But see the last panel.
#    This model can make a zero only by making a taxon very rare, and a very rare taxon often gives
#    a grain or two instead. So it has far too many counts from 1 to 3. It also needs such large
#    random effects that the commonest taxon takes too large a share.
# 4. With switches, a taxon can be absent without having to be rare when it is present, so there are
#    fewer of those small counts.
#
# There are still too many. A likely reason is that most modern samples were rescaled to a total
# near 1,000, which turned each grain into several. That would explain why a count of 1 is rarer in
# these data than a count of 3, and the model knows nothing of it. An exercise finds another flaw. A
# check can show that a part is needed, but never that a model is right.
#
# ## Two forests for each taxon
#
# Each taxon needs two unknown functions of climate, $\theta_j(\mathbf{x})$ and
# $\zeta_j(\mathbf{x})$. A [forest](01b_bart.ipynb#a-forest) can learn a function, but its values
# can be any numbers, whereas shares must be positive and add up to 1, and a probability must lie
# between 0 and 1. So we transform them. The paper gives each taxon a *count* forest $F_j$ and a
# *zero* forest $G_j$, each of $M = 100$ trees. With $\Phi$ the normal distribution function,
#
# $$
# \theta_j(\mathbf{x}) = \frac{e^{F_j(\mathbf{x})}}{\sum_k e^{F_k(\mathbf{x})}},
# \qquad \zeta_j(\mathbf{x}) = \Phi\bigl(G_j(\mathbf{x})\bigr).
# $$
#
# These two transformations are known as the **softmax**, or *multinomial logit*, and the
# **probit**.
#
# ## The priors
#
# With 28 taxa that makes 5,600 trees, which could fit anything. The priors prevent that by keeping
# each tree small, and each leaf's value near zero.
#
# Shape of a tree
# : As in [the interlude](01b_bart.ipynb#growing-and-pruning). Each question also picks one of the
#   three climate variables at random.
#
# Leaves of the zero forests
# : Normal with variance $1/M$. Their sum $G_j$ is then standard normal, so $\zeta_j$ is uniform.
#
# Leaves of the count forests
# : The logarithm of a gamma variable, with mean 0 and variance $\sigma_\mu^2$
#   {cite:p}`Murray2021`. This is like a normal with a longer left tail. We do not know how strongly
#   abundance varies with climate, so $\sigma_\mu$ is learnt too. Its prior is the positive half of
#   a normal with variance $1/M$.
#
# Random effects
# : Adding a constant to all of $\mathbf{u}_i$ would not change the shares, so we make them sum to
#   zero. That leaves 27 free directions, whose covariance has 378 entries to learn. A **factor
#   model** simplifies it to $\boldsymbol\Gamma \boldsymbol\Gamma^\top + \operatorname{diag}(\psi)$.
#   Each column of $\boldsymbol\Gamma$ is a pattern in which taxa rise and fall together, and $\psi$
#   holds the variances of the noise that is left. The prior pulls each column closer to zero than
#   the last, so only the patterns that are needed survive. It is called the *multiplicative gamma
#   process* {cite:p}`Bhattacharya2011`.
#
# ## How the sampler works
#
# The model is fitted by a Markov chain. Each **iteration** updates the random effects, then each
# taxon's two forests and its switches, and last $\sigma_\mu$ and the covariance. The first
# iterations still remember the start, so we discard them as **burn-in**. [The second half of this
# chapter](02b_forward_sampler.ipynb) derives those updates and writes them out in NumPy. Here we
# treat the chain as a black box, and ask whether to believe what comes out of it.
#
# ## Has it converged?
#
# A correct chain draws from the posterior, but that is a promise about an endless run. To judge a
# finite one we run several chains and compare them, as we did for the single tree of [the
# interlude](01c_testing_bart.ipynb#does-it-mix). The trees themselves will never agree, since many
# forests give one function (they are not *identified*), so we compare $\theta$ and $\zeta$ at ten
# fixed climates. $\hat{R}$ compares the spread between chains with that within them. It should be
# near 1, and is also known as the *Gelman–Rubin statistic*.
#
# How near to 1? {cite:t}`Vehtari2021` recommend a limit of 1.01, for chains that are worth hundreds
# of independent draws. A calibration keeps only about 30 draws of each chain, to keep its file
# small, and with so few even perfect chains often exceed 1.01, as the last exercise shows. So the
# package uses the older and looser limit of 1.1. A value above that seldom arises by chance. A
# value below it is weaker evidence than the recommended check would give.
#
# To see both outcomes, we invent 300 samples of three taxa along one variable, with spruce absent
# from 30% of the sites. Here are four chains on them, stopped early and then run for longer.

# %%
warmth = rng.uniform(-1, 1, (300, 1))
theta = special.softmax(warmth * [-2, 0, 2], axis=1)
counts = zl.draw_counts(200, theta, [0.3, 0, 0], 0.3 * (np.eye(3) - 1 / 3), rng)
toy = zl.ModernSet(counts, ["spruce", "birch", "oak"], warmth, ["warmth"])
runs = {
    f"{n:,} iterations": zl.fit(toy, iterations=n, n_trees=30, seed=seed, progress=False)
    for n in (60, 3000)
}
bundled = zl.Calibration.bundled("paper")
runs[f"bundled: {bundled.settings['iterations']:,} iterations"] = bundled

# %% tags=["hide-input"] tolerance=0.25
found = pl.concat(
    run.convergence().select("parameter", "taxon", "rhat", "ess", fit=pl.lit(name))
    for name, run in runs.items()
)
dots = alt.Chart(found.with_columns(jitter=rng.random(len(found))), height=170, width=430)
dots = dots.mark_circle(size=14, opacity=0.6).encode(
    x=alt.X("rhat", title="R-hat").scale(zero=False),
    y=alt.Y("fit", title=None, sort=list(runs)).axis(labelExpr="split(datum.label, ': ')"),
    yOffset="jitter",
    color=alt.Color("parameter", title=None),
    tooltip=["taxon", "parameter", alt.Tooltip("rhat", format=".2f")],
)
limit = alt.Chart(pl.DataFrame({"rhat": [1.1]})).mark_rule(color=INK, strokeDash=[4, 3])
short, long, full = (found.filter(fit=name)["rhat"].to_numpy() for name in runs)
book.figure(
    dots + limit.encode(x="rhat"),
    "rhat",
    caption="""$\\hat{R}$ of each taxon's $\\theta$ and $\\zeta$ at ten climates, and of
    $\\sigma_\\mu$. Beyond the dashed line, chains disagree. The first two rows are small runs on
    invented data. The last is the full-scale calibration that comes with the package.""",
    alt_text=f"""The short run's dots spread well past 1.1, and the long run's cluster near 1. In
    the full-scale fit, {np.mean(full > 1.1):.0%} of the dots lie beyond 1.1.""",
)
book.glue(bundled_iterations=bundled.settings["iterations"])

# %% tags=["remove-cell"]
book.claim(np.mean(short > 1.1) > 0.2, "the short chains were stopped before they could agree")
book.claim(np.mean(long > 1.1) < 0.1, "running longer cures this")
book.claim(np.any(full > 1.15), "the full-scale chains disagree on some values")

# %% [markdown]
# In the first row of {numref}`fig-rhat` the chains were stopped before they could agree, and the
# second shows that running longer cures this. The third is the paper's model on all the modern
# samples, in four chains of {glue:text}`bundled_iterations` iterations, where the paper has one
# chain of 10,000. That fit comes with the package under the name `paper`, and most later chapters
# use it. `fit` ends with a report like this one, in which the *effective size* is the number of
# independent draws that the chains are worth.

# %% tolerance=0.05
print(bundled.convergence_note())

# %% tags=["remove-input"] tolerance=0.05
book.say(f"""In this fit {np.mean(full > 1.1):.0%} of the values exceed our limit of 1.1, and
    {np.mean(full > 1.01):.0%} exceed the recommended 1.01. The worst is {full.max():.2f}.""")

# %% [markdown]
# So even at this length the chains have not converged on every response. The cause is the one we
# saw in the single tree: with thousands of samples, a large step of a forest is pinned so tightly
# that it seldom goes away. One chain cannot show this, and pooling four gives a more honest spread.
#
# The last two lines of the report give its verdict on another fault. All the chains start from bare
# stumps, so they can drift *together*, and agree with each other while none has arrived. The
# slowest thing to settle is $\sigma_\mu$, the spread of the count forests' leaves. Thousands of
# samples call for some large steps that nearly cancel each other, to pick out a narrow range of
# climate. While $\sigma_\mu$ is small the trees find those very slowly, and each one that they find
# raises it a little. The fall from a high start is far quicker than this climb from a low one. So a
# long fit holds $\sigma_\mu$ high for most of its burn-in, which lets the trees find those steps,
# and then lets it fall. The hold must be long: after a short one, $\sigma_\mu$ falls too far, and
# climbs back only very slowly. To see whether it has settled, we keep its draws, and compare their
# first half with their second.

# %% tags=["hide-input"]
kept = np.linspace(*map(bundled.settings.get, ["burn_in", "iterations"]), bundled.n_draws // 4 + 1)
traces = pl.concat(
    pl.DataFrame({"iteration": kept[1:], "sigma": sigma, "chain": k + 1})
    for k, sigma in enumerate(np.split(bundled.sigma, 4))
)
book.figure(
    alt.Chart(traces, width=480, height=160)
    .mark_line(size=1.2)
    .encode(
        alt.X("iteration", title="Iteration").scale(zero=False, nice=False),
        alt.Y("sigma", title="Spread of the leaves").scale(zero=False),
        alt.Color("chain:N", title="Chain"),
    ),
    "sigma-trace",
    caption="The kept draws of $\\sigma_\\mu$ in the bundled fit.",
    alt_text=f"""Four jagged lines, one for each chain, that stay between
    {bundled.sigma.min():.2f} and {bundled.sigma.max():.2f}.""",
    run="full",
)

# %% tags=["remove-cell"]
book.claim(bundled.n_chains == 4, "the bundled fit has four chains")
book.claim("seems to be over" in bundled.convergence_note(), "the chains share no trend")
book.claim(bundled.convergence().filter(parameter="sigma")["rhat"][0] > 1.1, "σ's R-hat is high")

# %% [markdown]
# In {numref}`fig-sigma-trace`, the four chains share no trend. Each does wander slowly on its own,
# which puts the $\hat{R}$ of $\sigma_\mu$ over our limit, and lets the two halves differ a little
# by chance. The report says that the
# burn-in is not over when they differ by more than the draws within a half do. In the end, though,
# nobody reads $\sigma_\mu$ or $\theta$ for its own sake. What we want to know is whether each chain
# would lead us to the same *climate*. So every reconstruction has a column `rhat` too, which says
# how much wider a sample's posterior is for all the chains together than for one alone.

# %% tolerance=0.05
lake = zl.load_monticchio()
fourth = lake.take(np.arange(0, len(lake), 4))
rhat = zl.reconstruct(fourth, "paper", prior="modern", progress=False).diagnostics["rhat"]
print(f"R-hat of Monticchio's climate: median {rhat.median():.2f}, worst {rhat.max():.2f}")

# %% tags=["remove-cell"]
book.claim(rhat.median() < 1.05, "a reconstruction hardly feels the disagreement")

# %% [markdown]
# A typical sample's reconstruction hardly feels the disagreement, because the chains differ by far
# less than one sample differs from the next. An interval for a single $\theta$ deserves more
# caution.
#
# ## What we learned
#
# Pollen counts need a response to climate, a random effect for each sample and a switch for each
# taxon, and each need shows in a check. Forests of small trees supply the responses without a
# formula. Fitting them gives draws of all the parameters, which the paper calls $\boldsymbol\Psi$
# and the package calls a `Calibration`. Several chains show where a fit cannot be trusted, which
# one chain cannot. [The next page](02b_forward_sampler.ipynb) opens the sampler, and you may skip
# it if you only want to use the model. [Chapter 3](03_cut_posterior.ipynb) then turns the model
# around.
#
# ## Further reading
#
# - {cite:t}`Menezes2026` introduce ZANIM-LN-BART, and {cite:t}`Murray2021` the forests for counts
#   on which it builds.
# - {cite:t}`Aitchison1982` explains why proportions call for the logistic-normal distribution.
# - {cite:t}`Gelman1996` set out posterior predictive checks, and {cite:t}`Vehtari2021` the form of
#   $\hat{R}$ that we use.
#
# ## Exercises
#
# ```{exercise}
# :label: ex-richness
# Invent a fifth check: how much the *number* of taxa present varies from sample to sample. Does
# model 4 pass? Which assumption is to blame?
# ```
#
# ```{solution-start} ex-richness
# :class: dropdown
# ```

# %% tolerance=0.2
spread = [(y > 0).sum(axis=1).std() for y in replicates["4 + structural zeros"]]
print(f"real {(some.counts > 0).sum(axis=1).std():.1f}, simulated {np.mean(spread):.1f}")

# %% tags=["remove-cell"]
book.claim((some.counts > 0).sum(axis=1).std() > 1.15 * np.mean(spread), "real samples vary more")

# %% [markdown]
# In the book's run it fails, because real samples vary more. Given the climate, the model sets each
# switch independently. Real absences can come together: a whole group of taxa may be missing from
# one continent, or left unrecorded by one analyst. The model therefore counts related absences as
# separate evidence. That is one reason to weaken its likelihood, as
# [chapter 9](09_beyond_the_paper.ipynb) does.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ex-rhat-chance
# How large does $\hat{R}$ get when nothing is wrong? Make four "chains" of independent normal
# draws, 30 in each, and find how often it exceeds 1.01 and 1.1. Then try 1,000 in each.
# ```
#
# ```{solution-start} ex-rhat-chance
# :class: dropdown
# ```

# %% tolerance=0.3
perfect = {n: diagnose(rng.standard_normal((4, n, 300)))["rhat"] for n in (30, 1000)}
for length, values in perfect.items():
    strict, loose = (np.mean(values > level) for level in (1.01, 1.1))
    print(f"{length:4} draws a chain: {strict:.0%} exceed 1.01, and {loose:.0%} exceed 1.1")

# %% tags=["remove-cell"]
book.claim(np.mean(perfect[30] > 1.01) > 0.25, "short perfect chains often fail the strict limit")
book.claim(np.mean(perfect[30] > 1.1) < 0.03, "they hardly ever fail the loose one")
book.claim(np.mean(perfect[1000] > 1.01) < 0.02, "with 1,000 draws they pass both")

# %% [markdown]
# With so few draws, even perfect chains often fail the strict limit, and they hardly ever fail the
# loose one. With 1,000 they pass both. To hold a fit to 1.01, keep more of its draws: `zl.fit`
# takes their number as `keep`. The chains must also be long enough for those draws to be nearly
# independent.
#
# ```{solution-end}
# ```
