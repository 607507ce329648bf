# ---
# jupyter:
#   book:
#     needs_data: false
#     test_parameters:
#       draws: 200
#       n_fossil: 30
#   jupytext:
#     formats: ipynb,py:percent
#     notebook_metadata_filter: book
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The cut posterior
#
# > **Paper:** section 2.1 and Figure 1. **Runs in** about 8 s, without the downloaded data.
#
# Modern samples teach us how pollen responds to climate. Fossil samples are pollen too. Should
# they be allowed to teach us as well? Bayes' rule says yes. {cite:t}`paper` say no, and cut the
# link. This chapter shows why, on a toy small enough to solve by hand. The toy gives three
# different answers to one question: the **full** posterior, the **cut** posterior, and the
# **naive cut**, which is what you get by computing the cut in the obvious way.

# %% tags=["parameters"]
seed = 1
n_modern = 5  # samples whose temperature is known
n_fossil = 100  # samples from a cold period
noise = 1.5  # standard deviation of a sample about its expected value, °C
prior_sd = 6.0  # of each past temperature, about today's, °C
past = -8.0  # the true temperature of the cold period, relative to today, °C
stickiness = 0.8  # autocorrelation of the MCMC step in the naive cut
draws = 10_000

# %%
import altair as alt
import numpy as np
import polars as pl
from scipy.stats import norm

import zanicc_lite as zl
from zanicc_lite.charts import book
from zanicc_lite.charts.theme import BLUE, GREEN, GREY, INK, ORANGE
from zanicc_lite.inverse.hull import Hull
from zanicc_lite.inverse.integrated import likelihood_terms

book.setup()
rng = np.random.default_rng(seed)

# %% [markdown]
# ## A thermometer with an unknown zero
#
# Boil a pollen sample down to one number $y$, which rises by one for each degree of warmth $x$.
# It is a noisy thermometer, and nobody has marked its zero, $\psi$:
#
# $$ y = \psi + x + \varepsilon, \qquad \varepsilon \sim \mathrm{N}(0, \sigma^2). $$
#
# Here $\psi$ stands for the whole forward model $\Psi$: all the trees and the covariance. We have
# $n_m$ modern samples, at sites whose $x$ is known, and $n_f$ fossil samples, whose $x$ is not.
# The fossils all come from a glacial period. **How cold was it, on average?**

# %%
true_zero = 0.0
x_modern = rng.normal(0, prior_sd, n_modern)
y_modern = true_zero + x_modern + rng.normal(0, noise, n_modern)
y_fossil = true_zero + past + rng.normal(0, noise, n_fossil)

# %% [markdown]
# We give $\psi$ a flat prior. Like the paper, we give each fossil sample its own independent prior,
# shaped like the climates of today: $x_s \sim \mathrm{N}(0, \tau^2)$. For any one sample that is
# fair, since a glacial climate is well within it. For a whole core it is wrong. It says that
# the samples scatter on both sides of today, and so average out to almost exactly today.
#
# {numref}`fig-cut-graph` shows who depends on whom. It is the paper's Figure 1, and it fits the toy
# and the real model alike.

# %% tags=["hide-input"]
nodes = pl.DataFrame(
    [
        (1.0, 2.0, "xᵐ", "modern climate", "observed"),
        (1.0, 0.0, "yᵐ", "modern pollen", "observed"),
        (4.0, 0.0, "Ψ", "responses", "unknown"),
        (7.0, 0.0, "y", "fossil pollen", "observed"),
        (7.0, 2.0, "x", "past climate", "unknown"),
    ],
    schema=["x", "y", "symbol", "meaning", "kind"],
    orient="row",
).with_columns(label=pl.when(pl.col("y") > 0).then(2.75).otherwise(-0.75))
arrows = pl.DataFrame(
    [(1, 1.5, 1, 0.6, 180), (7, 1.5, 7, 0.6, 180), (3.4, 0, 1.7, 0, 270), (4.6, 0, 6.3, 0, 90)],
    schema=dict.fromkeys(["x", "y", "x2", "y2", "angle"], pl.Float64),
    orient="row",
).with_columns(cut=pl.col("angle") == 90)
plates = pl.DataFrame(
    {"x": [-0.4, 5.6], "x2": [2.4, 8.4], "text": ["for each modern sample", "for each fossil"]}
).with_columns(y=-1.2, y2=3.2, middle=pl.col("x") + 1.4, above=3.5)
across, up = alt.Scale(domain=[-0.7, 8.7], nice=False), alt.Scale(domain=[-1.3, 3.8], nice=False)


def at(frame, x="x", y="y"):
    return alt.Chart(frame).encode(
        x=alt.X(f"{x}:Q", axis=None, scale=across), y=alt.Y(f"{y}:Q", axis=None, scale=up)
    )


graph = alt.layer(
    at(plates).mark_rect(filled=False, stroke=GREY, cornerRadius=8).encode(x2="x2", y2="y2"),
    at(plates, "middle", "above").mark_text(color=INK, fontStyle="italic").encode(text="text"),
    at(arrows.filter(~pl.col("cut"))).mark_rule(color=INK, size=2).encode(x2="x2", y2="y2"),
    at(arrows.filter("cut"))
    .mark_rule(color=ORANGE, size=3, strokeDash=[6, 4])
    .encode(x2="x2", y2="y2"),
    at(arrows, "x2", "y2")
    .mark_point(shape="triangle", filled=True, color=INK, size=110, opacity=1)
    .encode(angle=alt.Angle("angle:Q", scale=None)),
    at(nodes)
    .mark_point(size=1700, stroke=INK, fill=BLUE, opacity=1)
    .encode(fillOpacity=alt.condition("datum.kind == 'unknown'", alt.value(0.35), alt.value(0))),
    at(nodes).mark_text(color=INK, fontSize=18).encode(text="symbol"),
    at(nodes, y="label").mark_text(color=INK).encode(text="meaning"),
).properties(width=420, height=220)
book.figure(
    graph.configure_view(stroke=None),
    "cut-graph",
    caption="""The model as a graph, after Figure 1 of {cite:t}`paper`. Arrows run from cause to
    effect, and shaded nodes are unknown. The dashed arrow is the cut: information may flow along
    it, from the responses to the fossils, but not back.""",
    alt_text="""Modern climate and the responses point to modern pollen. Past climate points to
    fossil pollen, and so do the responses, by a dashed arrow.""",
)

# %% [markdown]
# ## Two easy halves
#
# The **forward module** is the left of the graph. Each modern sample measures the zero as
# $y - x$, so their mean $m$ gives
#
# $$ \psi \mid \text{modern} \sim \mathrm{N}(m, v), \qquad v = \sigma^2 / n_m. $$
#
# The **reconstruction module** is the right. If we knew the zero, we would read each fossil as
# $y_s - \psi$ and shrink the reading a little towards the prior:
#
# $$
# x_s \mid \psi, y_s \sim \mathrm{N}\big(k\,(y_s - \psi),\; k\sigma^2\big),
# \qquad k = \frac{\tau^2}{\tau^2 + \sigma^2}.
# $$
#
# Now suppose that our belief about $\psi$ is normal, with some mean and variance. Then the average
# past temperature $\bar x$ is normal too. Its variance has two parts. The noise of the samples
# averages away down the core, but an error in the zero is the same for all of them.

# %%
m, v = np.mean(y_modern - x_modern), noise**2 / n_modern
k = prior_sd**2 / (prior_sd**2 + noise**2)


def average_temperature(y_mean, zero_mean, zero_variance):
    """The distribution of the mean past temperature, given a belief about the zero."""
    variance = k * noise**2 / n_fossil + k**2 * zero_variance
    return norm(k * (y_mean - zero_mean), np.sqrt(variance))


# %% [markdown]
# All three answers use this function. They differ only in the belief about $\psi$ that goes in.
#
# ## The full posterior listens to the fossils
#
# Bayes' rule uses all the data for all the unknowns. In the notation of the real model,
#
# $$
# p(x, \Psi \mid \text{all data}) \propto
# p(\Psi \mid \text{modern}) \prod_s p(y_s \mid x_s, \Psi)\, \pi(x_s).
# $$
#
# Integrate out $x_s$, and each fossil leaves behind a factor
# $Z(y_s \mid \Psi) = \int p(y_s \mid x, \Psi)\, \pi(x)\, dx$, which says how well $\Psi$ explains
# that sample. This is **feedback**. In the toy, $Z$ is the density of
# $\mathrm{N}(\psi, \sigma^2 + \tau^2)$, so each fossil counts as one more measurement of the zero.
# It is a weak one, but there are many.


# %%
def full_zero(y_mean, m, n=n_fossil):
    """Mean and variance of the zero when n fossils have a say: a precision-weighted average."""
    modern, fossil = 1 / v, n / (noise**2 + prior_sd**2)
    return (modern * m + fossil * y_mean) / (modern + fossil), 1 / (modern + fossil)


full = average_temperature(y_fossil.mean(), *full_zero(y_fossil.mean(), m))
print(f"true zero {true_zero:.1f}; from the modern samples {m:.1f}")
print(f"after feedback {full_zero(y_fossil.mean(), m)[0]:.1f}")

# %% [markdown]
# The model finds it hard to believe in so many cold samples. It would sooner believe that the
# thermometer reads low, so it moves the zero. A fault in the prior for past climate has spread to
# the calibration.
#
# ## The cut posterior does not
#
# The **cut posterior** {cite:p}`Plummer2015` keeps the forward module as the modern data left it:
#
# $$
# p_\text{cut}(x, \Psi) = p(\Psi \mid \text{modern}) \prod_s
# \frac{p(y_s \mid x_s, \Psi)\, \pi(x_s)}{Z(y_s \mid \Psi)}.
# $$
#
# This is the paper's equation 2. It differs from the full posterior only by the division by $Z$,
# which cancels the feedback. Doubt about $\Psi$ still reaches the past climate.
#
# The formula is also a recipe, called **multiple imputation**. Draw $\Psi$ from the forward module.
# Draw $x$ from its posterior as if that $\Psi$ were the truth. Repeat, and pool the draws.

# %%
cut = average_temperature(y_fossil.mean(), m, v)

zeros = rng.normal(m, np.sqrt(v), draws)  # the forward module
centres = k * (y_fossil - zeros[:, None])  # each sample's posterior mean, for each zero
spread = np.sqrt(k) * noise
imputed = rng.normal(centres, spread)  # the reconstruction module

# %% [markdown]
# ## The naive cut lags behind
#
# In the real model we cannot draw $x$ directly. It is tempting to run a Markov chain for $x$, and
# to hand it the next draw of $\Psi$ at every step. This is the **naive cut**. Each step is a valid
# one for the current $\Psi$. But the chain never arrives, because its target has moved on by the
# next step.
#
# In the toy, let a step keep a share $\rho$ of its distance from the target's centre, and add just
# enough noise to leave the target unchanged. With $\rho = 0$ it is an exact draw.


# %%
def run_naive_cut(centres, rho):
    """Take one MCMC step for every fossil sample at each draw of the zero."""
    x, chain = centres[0], []
    for centre in centres:
        x = centre + rho * (x - centre) + rng.normal(0, spread * np.sqrt(1 - rho**2), n_fossil)
        chain.append(x)
    return np.array(chain)


lagging = run_naive_cut(centres, stickiness)

# %% tags=["hide-input"]
names = ["Cut", "Naive cut", "Full"]
colours = alt.Scale(domain=names, range=[BLUE, ORANGE, GREEN])
by_answer = alt.Color("answer:N", title=None, scale=colours)
averages = {"Cut": imputed.mean(axis=1), "Naive cut": lagging.mean(axis=1)}
steps = pl.concat(
    pl.DataFrame({"answer": name, "x": x[:80]}).with_row_index("step", 1)
    for name, x in averages.items()
)
two = alt.Color("answer:N", title=None, scale=alt.Scale(domain=names[:2], range=[BLUE, ORANGE]))
book.figure(
    alt.Chart(steps)
    .mark_line()
    .encode(
        x=alt.X("step:Q", title="Draw of the zero"),
        y=alt.Y("x:Q", title="Mean past temperature (°C)", scale=alt.Scale(zero=False)),
        color=two,
    ),
    "cut-lag",
    caption="""Both lines see the same draws of the zero. Multiple imputation follows each one. The
    naive cut responds to a running average of them, and so moves less.""",
    alt_text="A jagged line for the cut, and a smoother line within it for the naive cut.",
)

# %% [markdown]
# The chain in {numref}`fig-cut-lag` is an autoregression, which feels only a weighted average of
# the recent zeros. If those are independent, it settles on the cut's mean, but with the variance
# $v$ of the zero reduced to
#
# $$ v\,\frac{1 - \rho}{1 + \rho}. $$
#
# So the answer depends on the sampler, which a posterior never should. Running longer does not
# help. Only a better step does.

# %%
lag = (1 - stickiness) / (1 + stickiness)
naive = average_temperature(y_fossil.mean(), m, v * lag)

# %% [markdown]
# ## Three answers

# %% tags=["hide-input"]
answers = dict(zip(names, [cut, naive, full], strict=True))
ends = [past - 1, past + 1, *cut.interval(0.9999), *full.interval(0.9999)]
grid = np.linspace(min(ends), max(ends), 300)
curves = pl.concat(
    pl.DataFrame({"answer": name, "x": grid, "density": answer.pdf(grid)})
    for name, answer in answers.items()
)
bars = pl.concat(
    pl.DataFrame({"answer": name, "x": edges[:-1], "x2": edges[1:], "density": height})
    for name, x in averages.items()
    for height, edges in [np.histogram(x, grid[::5], density=True)]
)
axes = {
    "x": alt.X("x:Q", title="Mean past temperature, relative to today (°C)").scale(zero=False),
    "y": alt.Y("density:Q", title="Density"),
    "color": by_answer,
}
truth = alt.Chart(pl.DataFrame({"x": [past], "text": "truth"})).encode(x="x:Q")
book.figure(
    alt.Chart(bars).mark_rect(opacity=0.3).encode(x2="x2", y2=alt.datum(0), **axes)
    + alt.Chart(curves).mark_line().encode(**axes)
    + truth.mark_rule(color=INK, strokeDash=[4, 4])
    + truth.mark_text(color=INK, align="right", dx=-4, y=8).encode(text="text"),
    "cut-three",
    caption="""One model and one data set, three answers. Lines are the closed forms. Bars are the
    draws of the two samplers, which agree with them.""",
    alt_text="""Three bell curves. The cut is wide and covers the truth. The naive cut has the same
    centre and is far narrower. The full posterior lies several degrees too warm.""",
)
book.glue(
    cut_mean=f"{cut.mean():.1f}",
    cut_sd=cut.std(),
    naive_sd=naive.std(),
    full_mean=f"{full.mean():.1f}",
    cut_truth=f"{past:.1f}",
)

# %% [markdown]
# The truth in {numref}`fig-cut-three` is {glue:text}`cut_truth` °C. The cut says
# {glue:text}`cut_mean` °C, with a standard deviation of {glue:text}`cut_sd`. The naive cut agrees
# on the centre but claims {glue:text}`naive_sd`. The full posterior says {glue:text}`full_mean` °C.
# It has explained much of an ice age away as a fault in the thermometer.
#
# One data set proves little, so let us repeat the experiment many times, in two worlds. In one the
# past was cold. In the other, the past temperatures really are independent draws from the prior.


# %%
def repeat(world, x):
    """Simulate a data set for each row of past temperatures x, and judge the three answers."""
    y, m = rng.normal(x, noise).mean(axis=1), rng.normal(0, np.sqrt(v), len(x))
    for name, belief in zip(names, [(m, v), (m, v * lag), full_zero(y, m)], strict=True):
        answer = average_temperature(y, *belief)
        error = answer.mean() - x.mean(axis=1)
        covered = np.abs(error) < 1.96 * answer.std()
        yield world, name, np.sqrt(np.mean(error**2)), covered.mean()


rows = [
    *repeat("cold", np.full((draws, n_fossil), past)),
    *repeat("as the prior says", rng.normal(0, prior_sd, (draws, n_fossil))),
]

# %% tags=["hide-input"]
columns = ["The past was", "Answer", "Root mean square error (°C)", "95% intervals that cover"]
book.table(
    pl.DataFrame(rows, schema=columns, orient="row"),
    "cut-worlds",
    caption="The three answers over repeated data sets.",
)

# %% [markdown]
# {numref}`tab-cut-worlds` shows that the cut is insurance. When every part of the model is right,
# the full posterior is the more accurate, and the cut pays a premium. When the fossil side is
# wrong, the full posterior fails and the cut hardly suffers {cite:p}`Jacob2017`. It does not mend
# the prior, which still pulls each sample a little towards today. It only contains the damage.
#
# For pollen the fossil side is surely wrong somewhere. The prior ignores time, and past plants
# lived with less carbon dioxide and with other neighbours. The cut has a practical gain too. The
# forward model never sees a core, so one fit serves every core there is.
#
# ## The same thing in the real model
#
# Now $\Psi$ is the whole forward model of [the last chapter](02_forward_model.ipynb). We simulate
# one pollen sample from the bundled calibration, and find the posterior of its winter temperature
# under each of several draws of $\Psi$. The likelihood comes from the approximation in
# [Beyond the paper](09_beyond_the_paper.ipynb). Watch the last line of the loop.

# %%
calibration = zl.Calibration.bundled()
sample = calibration.predict_counts([1800, -8, 0.6], 400, seed=seed)[0].astype(float)
climates = Hull(calibration.hull_points).sample(30_000, rng)  # the prior

posteriors = []
for r in np.linspace(0, calibration.n_draws - 1, 12).astype(int):
    surfaces = calibration.surfaces(climates, r)
    [(_, terms)] = likelihood_terms(sample, *surfaces, calibration.covariance[r])
    log_likelihood = terms.log_likelihood()[0]
    likelihood = np.exp(log_likelihood - log_likelihood.max())
    posteriors.append(likelihood / likelihood.sum())  # dividing by Z, within the draw: the cut

# %% tags=["hide-input"]
winter = climates[:, 1]
edges = np.linspace(winter.min(), winter.max(), 41)
heights = np.array([np.histogram(winter, edges, weights=w, density=True)[0] for w in posteriors])
lines = pl.concat(
    pl.DataFrame({"draw": r, "x": (edges[1:] + edges[:-1]) / 2, "density": height})
    for r, height in enumerate(heights)
)
base = alt.Chart(lines).encode(x=alt.X("x:Q", title="Mean temperature of the coldest month (°C)"))
book.figure(
    base.mark_line(color=GREY, strokeWidth=1).encode(
        y=alt.Y("density:Q", title="Density"), detail="draw:N"
    )
    + base.mark_line(color=BLUE, strokeWidth=3).encode(y=alt.Y("mean(density):Q", title="Density")),
    "cut-real",
    caption="""The posterior of one simulated sample, whose true value is −8 °C, under twelve
    draws of the forward model (thin lines). The cut posterior is their plain average (thick).""",
    alt_text="Twelve thin, uneven curves of similar shape, and their smoother average.",
)
means = np.array(posteriors) @ winter
within = np.mean(np.array(posteriors) @ winter**2 - means**2)
book.glue(cut_between=f"{means.var() / (means.var() + within):.0%}")

# %% [markdown]
# Every thin line in {numref}`fig-cut-real` has the same area, however well or badly its draw
# explains the sample. That is all there is to the cut. The differences between their means make up
# {glue:text}`cut_between` of the variance of this sample's posterior. As in the toy, that part
# matters more for averages over many samples, which share it.
#
# ```{admonition} Reading the paper's equation 5
# :class: note
# The paper writes one sample's cut posterior as proportional to
# $\pi(x_s) \int p(y_s \mid x_s, \Psi)\, p(\Psi \mid \text{modern})\, d\Psi$. The division by
# $Z(y_s \mid \Psi)$ is missing from the integral, so this would let the sample reweight the draws
# of $\Psi$. The paper's Algorithm 4 does normalise within each draw, and so follows equation 2.
# So do we.
# ```
#
# ## What we learned
#
# In the full posterior, a long core can overrule the calibration. The cut forbids that, by
# normalising each sample's posterior within each draw of the forward model. A Markov chain that is
# handed a new draw at every step only approximates the cut, and the slower it mixes the worse it
# does. [The next chapter](04_samplers.ipynb) builds the paper's three samplers: one by multiple
# imputation, and two by the naive cut.
#
# ## Exercises
#
# ```{exercise}
# :label: ex-cut-longer
# More data should help. Find the full and the cut posterior means for cores of 1, 10, 100 and
# 1,000 samples with the same mean $y$. Where does the full posterior end up, and why?
# ```
#
# ```{solution-start} ex-cut-longer
# :class: dropdown
# ```

# %%
for n in [1, 10, 100, 1000]:
    zero, _ = full_zero(y_fossil.mean(), m, n)
    print(f"{n:5} samples: full {k * (y_fossil.mean() - zero):5.1f}, cut {cut.mean():5.1f}")

# %% [markdown]
# With a long core the fossils outvote the modern samples, and the zero moves to $\bar y$. The full
# posterior then says that the past was like today, whatever the pollen. The cut's mean does not
# depend on the length of the core.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ex-cut-steps
# Derive the factor $(1 - \rho) / (1 + \rho)$. Then mend the naive cut by taking $L$ steps for each
# draw of the zero and keeping the last. How large must $L$ be?
# ```
#
# ```{solution-start} ex-cut-steps
# :class: dropdown
# ```
#
# A step is $x' = \rho x + (1 - \rho)\,c + \text{noise}$, where the centre $c$ has variance $k^2 v$.
# Once the chain has settled, the part $V$ of its variance that comes from $c$ satisfies
# $V = \rho^2 V + (1 - \rho)^2 k^2 v$, which gives the factor. Taking $L$ steps is the same as
# taking one with $\rho^L$.

# %%
for n_steps in [1, 3, 10, 30]:
    chain = run_naive_cut(centres, stickiness**n_steps)
    print(f"L = {n_steps:2}: sd {chain.mean(axis=1).std():.2f}")
print(f"the cut: sd {cut.std():.2f}")

# %% [markdown]
# $L$ must be large enough that $\rho^L$ is small: the chain has to forget the last target.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ex-cut-slow
# Draws of $\Psi$ come from a Markov chain too, so neighbouring draws are alike. Does that make the
# naive cut better or worse? Try zeros with an autocorrelation of 0.98.
# ```
#
# ```{solution-start} ex-cut-slow
# :class: dropdown
# ```

# %%
slow = zeros.copy()
for r in range(1, draws):
    slow[r] = m + 0.98 * (slow[r - 1] - m) + np.sqrt(1 - 0.98**2) * (zeros[r] - m)
chain = run_naive_cut(k * (y_fossil - slow[:, None]), stickiness)
print(f"sd {chain.mean(axis=1).std():.2f}, where it was {naive.std():.2f}")
print(f"the cut has {cut.std():.2f}")

# %% [markdown]
# Better. A target that drifts slowly is one that the chain can keep up with. This is the paper's
# argument for using the naive cut at all.
#
# ```{solution-end}
# ```
