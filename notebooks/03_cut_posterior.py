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
n_fossil = 100  # samples from one period of the past
noise = 1.5  # standard deviation of a sample about its expected value, °C
prior_sd = 6.0  # of each past temperature, about today's, °C
past = -8.0  # the true temperature of that period, relative to today, °C
stickiness = 0.8  # autocorrelation of the MCMC step in the naive cut
draws = 10_000

# %%
import altair as alt
import numpy as np
import polars as pl
from scipy.stats import norm

import zanicc_lite as zl
from zanicc_lite.charts.theme import BLUE, GREEN, GREY, INK, ORANGE, RED
from zanicc_lite.marginal.integrated import likelihood_terms
from zanicc_lite.samplers.hull import Hull
from zanicc_lite.teaching import book

book.setup()
rng = np.random.default_rng(seed)

# %% [markdown]
# ## A thermometer with an unknown zero
#
# Boil a pollen sample down to one number $y$, which rises by one for each degree of warmth $x$.
# It is a noisy thermometer, and nobody has marked its zero, $\Psi$:
#
# $$ y = \Psi + x + \varepsilon, \qquad \varepsilon \sim \mathrm{N}(0, \sigma^2). $$
#
# Here $\mathrm{N}$ is a normal distribution, with its mean and variance. We call the zero $\Psi$
# because it plays the part of the whole forward model. In the real problem, $\Psi$ is all the trees
# and the covariance, and here it is one number. We have $n_m$ modern samples, at sites whose $x$ is
# known, and $n_f$ fossil samples, whose $x$ is not. The fossils all come from one period, whose
# true temperature is {glue:text}`cut_truth` °C relative to today. **Can we recover that temperature
# from the pollen?**

# %%
true_zero = 0.0
x_modern = rng.normal(0, prior_sd, n_modern)
y_modern = true_zero + x_modern + rng.normal(0, noise, n_modern)
y_fossil = true_zero + past + rng.normal(0, noise, n_fossil)

# %% tags=["remove-input"]
book.glue(cut_truth=f"{past:.1f}")

# %% [markdown]
# We give $\Psi$ a flat prior. Like the paper, we give each fossil sample its own independent prior,
# shaped like the climates of today: $x_s \sim \mathrm{N}(0, \sigma_x^2)$. For any one sample that
# is reasonable, since today's climates run from tundra to desert. For a whole core it is wrong.
# Independent draws from this prior would scatter on both sides of today, so a long core would
# average out to almost exactly today. The samples of an ice age do nothing of the kind, because
# they are all cold together. This chapter is about how much harm that one wrong assumption can do.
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
# The **forward module** is the left of the graph. For a modern sample we know $x$, so $y - x$ is a
# noisy measurement of the zero. If $m$ is the mean of those measurements, then
#
# $$ \Psi \mid \text{modern} \sim \mathrm{N}(m, v), \qquad v = \sigma^2 / n_m. $$
#
# The **reconstruction module** is the right. If we knew the zero, we would read each fossil as
# $y_s - \Psi$ and shrink the reading a little towards the prior:
#
# $$
# x_s \mid \Psi, y_s \sim \mathrm{N}\big(k\,(y_s - \Psi),\; k\sigma^2\big),
# \qquad k = \frac{\sigma_x^2}{\sigma_x^2 + \sigma^2}.
# $$
#
# We do not know the zero, but suppose that our belief about it is normal, with mean $m'$ and
# variance $v'$. Then the average past temperature $\bar x$ is normal too:
#
# $$
# \bar x \sim \mathrm{N}\Big(k\,(\bar y - m'),\; \frac{k \sigma^2}{n_f} + k^2 v'\Big).
# $$
#
# Look at the two parts of its variance. The first comes from the noise of the samples, and it
# shrinks as the core gets longer. The second comes from our doubt about the zero. It does not
# shrink, because a wrong zero shifts every sample by the same amount.

# %%
m, v = np.mean(y_modern - x_modern), noise**2 / n_modern
k = prior_sd**2 / (prior_sd**2 + noise**2)


def average_temperature(y_mean, zero_mean, zero_variance, n=n_fossil):
    """The distribution of the mean of n past temperatures, given a belief about the zero."""
    variance = k * noise**2 / n + k**2 * zero_variance
    return norm(k * (y_mean - zero_mean), np.sqrt(variance))


# %% [markdown]
# All three answers use this function. They differ only in the belief about $\Psi$ that goes in.
#
# ## The full posterior listens to the fossils
#
# Bayes' rule uses all the data for all the unknowns. Write $\pi(x_s)$ for the prior of the climate
# of fossil sample $s$. Then, for the toy and the real model alike,
#
# $$
# p(x, \Psi \mid \text{all data}) \propto
# p(\Psi \mid \text{modern}) \prod_s p(y_s \mid x_s, \Psi)\, \pi(x_s).
# $$
#
# Integrate out $x_s$, and each fossil leaves behind a factor
# $Z(y_s \mid \Psi) = \int p(y_s \mid x, \Psi)\, \pi(x)\, dx$, which says how well $\Psi$ explains
# that sample. This is **feedback**. In the toy, $Z$ is the density of
# $\mathrm{N}(\Psi, \sigma^2 + \sigma_x^2)$, so each fossil counts as one more measurement of the
# zero. It is a weak one, but there are many.


# %%
def full_zero(y_mean, m, n=n_fossil):
    """Mean and variance of the zero when n fossils have a say: a precision-weighted average."""
    modern, fossil = 1 / v, n / (noise**2 + prior_sd**2)
    return (modern * m + fossil * y_mean) / (modern + fossil), 1 / (modern + fossil)


print(f"true zero {true_zero:.1f}; from the modern samples {m:.1f}")
print(f"after feedback {full_zero(y_fossil.mean(), m)[0]:.1f}")

# %% [markdown]
# The fossils pull the zero towards their own mean reading, $\bar y$. To see why, imagine a long run
# of low readings. Either all those samples were cold, which the independent priors make very
# unlikely, or the thermometer reads low, which only a few modern samples contradict. Bayes' rule
# prefers the second explanation. In this way a fault in the prior for past climate spreads to the
# calibration. A model with such a fault is said to be **misspecified**.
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
# This is the paper's equation 2. It differs from the full posterior only by the division by $Z$.
# Each fraction is now a density in $x_s$ that integrates to one, whatever $\Psi$ is. So when we
# integrate $x_s$ out, the fossil leaves no factor behind, and there is no feedback. Keeping the
# parts of a model apart in this way is called **modular inference**, or *modularisation*
# {cite:p}`Liu2009`. Our doubt about $\Psi$ still reaches the past climate, because each fraction
# depends on $\Psi$.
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
# to hand it the next draw of $\Psi$ at every step. This is the **naive cut**, whose fault
# {cite:t}`Plummer2015` pointed out. Each step is a valid one for the current $\Psi$. But the chain
# never arrives, because its target has moved on by the next step.
#
# In the toy, let a step keep a share $\rho$ of its distance from the target's centre, and add just
# enough noise to leave the target unchanged. We call $\rho$ the **stickiness**. With $\rho = 0$ the
# step forgets where it was, and is an exact draw. With $\rho$ near 1 it hardly moves.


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
    caption="""Both lines see the same draws of the zero. The cut, by multiple imputation, follows
    each one. The naive cut responds to a running average of them: the stickier its step, the less
    it moves.""",
    alt_text="Two lines over successive draws of the zero: the cut and the naive cut.",
)

# %% [markdown]
# At each step, the naive cut in {numref}`fig-cut-lag` goes only part of the way to its new target.
# So its position reflects a weighted average of the recent zeros, and an average varies less than a
# single draw does. If the zeros are independent, the chain has the same mean as the cut, but it
# behaves as if the variance of the zero were not $v$ but
#
# $$ v\,\frac{1 - \rho}{1 + \rho}. $$
#
# The second exercise derives this. Notice that the answer depends on $\rho$, which belongs to the
# sampler and not to the model. Running the chain for longer does not help, because it is converging
# to the wrong distribution. What helps is a less sticky step, more steps for each draw, or a target
# that moves more slowly, as the exercises show.
#
# ## Three answers
#
# We now have a formula for each answer. Let us collect them, and check two of them against the
# draws that we made.


# %%
def three_answers(y_mean, m, n=n_fossil, rho=stickiness):
    """The cut, the naive cut and the full posterior of the mean past temperature."""
    beliefs = [(m, v), (m, v * (1 - rho) / (1 + rho)), full_zero(y_mean, m, n)]
    return [average_temperature(y_mean, *belief, n) for belief in beliefs]


cut, naive, full = three_answers(y_fossil.mean(), m)
for name, formula, x in [("cut", cut, imputed), ("naive cut", naive, lagging)]:
    print(f"{name}: sd {formula.std():.2f} by formula, {x.mean(axis=1).std():.2f} from the draws")

# %% tags=["remove-input"]
book.glue(
    cut_mean=f"{cut.mean():.1f}",
    cut_sd=cut.std(),
    naive_sd=naive.std(),
    full_mean=f"{full.mean():.1f}",
)

# %% [markdown]
# For our data set the cut says {glue:text}`cut_mean` °C, with a standard deviation of
# {glue:text}`cut_sd`. The naive cut has the same centre, with a standard deviation of
# {glue:text}`naive_sd`. The full posterior says {glue:text}`full_mean` °C.
#
# Which is right? One data set cannot tell us. If the modern samples happen to give nearly the true
# zero, the narrowest answer looks best, however little it deserves to. So we repeat the whole
# experiment many times, with new modern and new fossil samples, and count how often each 95%
# interval holds the truth.


# %%
def experiments(x_mean, n=n_fossil, rng=rng):
    """Simulate a data set for each true mean temperature: its fossil mean and its modern zero."""
    y_mean = rng.normal(true_zero + x_mean, noise / np.sqrt(n))
    return y_mean, rng.normal(true_zero, np.sqrt(v), len(x_mean))


def covers(answer, truth):
    """Say, for each experiment, whether the 95% interval holds the truth."""
    return np.abs(answer.mean() - truth) < 1.96 * answer.std()


truths = np.full(draws, past)
repeated = three_answers(*experiments(truths))

# %% tags=["hide-input"]
temperature = alt.X("x:Q", title="Mean past temperature (°C)").scale(zero=False)
truth = alt.Chart(pl.DataFrame({"x": [past], "text": "truth"})).encode(x=temperature)
truth_line = truth.mark_rule(color=INK, strokeDash=[4, 4])
verdicts = alt.Scale(domain=["holds the truth", "misses it"], range=[GREY, RED])
panels = []
for name, answer in zip(names, repeated, strict=True):
    low, high = answer.interval(0.95)
    verdict = np.where(covers(answer, past), *verdicts.domain)
    intervals = pl.DataFrame({"x": low, "x2": high, "verdict": verdict}).with_row_index("row", 1)
    bars = alt.Chart(intervals.head(30)).mark_rule(size=3)
    bars = bars.encode(
        x=temperature,
        x2="x2",
        y=alt.Y("row:Q", title="Experiment").scale(domain=[31, 0], nice=False),
        color=alt.Color("verdict:N", title=None, scale=verdicts),
    )
    title = f"{name}: {covers(answer, past).mean():.0%} hold it"
    panels.append(alt.layer(bars, truth_line, title=title, width=160, height=190))
book.figure(
    alt.hconcat(*panels).resolve_scale(x="shared", y="shared"),
    "cut-three",
    caption=f"""The 95% intervals of the three answers in the first {min(draws, 30)} of {draws:,}
    experiments. The dashed line is the truth, and each heading counts all the experiments.""",
    alt_text="""Three stacks of intervals, for the cut, the naive cut and the full posterior. Those
    that miss the truth are coloured red.""",
)
cut_covers, naive_covers, full_covers = (f"{covers(a, past).mean():.0%}" for a in repeated)
book.glue(cut_covers=cut_covers, naive_covers=naive_covers, full_covers=full_covers)

# %% tags=["remove-cell"]
held = [covers(answer, past).mean() for answer in repeated]
book.claim(held[0] > held[1] + 0.2, "the naive cut's intervals miss more often than the cut's")
book.claim(held[2] < 0.1, "feedback makes the full posterior's intervals miss")

# %% [markdown]
# In {numref}`fig-cut-three`, the cut's intervals hold the truth in {glue:text}`cut_covers` of the
# experiments. They can fall short of 95%, because the prior still pulls every sample towards today.
# The naive cut's hold it in {glue:text}`naive_covers`. They have the same centres, which jump about
# with the error in the zero, but a sticky chain leaves part of that error out of their width. The
# full posterior's intervals hold the truth in {glue:text}`full_covers`. Feedback drags all of them
# towards today, so they miss whenever a long core comes from a climate far from today's.
#
# **Try it.** In {numref}`fig-cut-play`, raise the number of fossils from 1 to 1,000, and watch the
# full posterior slide towards today while the cut settles down. Then move the stickiness from
# 0 to 0.9, and watch the naive cut narrow. Last, step through the experiments to see how often that
# narrow curve misses the truth.

# %% tags=["hide-input"]
lengths, rows = [1, 3, 10, 30, 100, 300, 1000], []
for n in lengths:
    same_luck = np.random.default_rng([seed, 1])  # so that only the length differs
    data = experiments(np.full(2000, past), n, same_luck)
    for tenths in range(10):
        for name, answer in zip(names, three_answers(*data, n, tenths / 10), strict=True):
            shared = (n, tenths, name, answer.std()[0], covers(answer, past).mean())
            rows += [(*shared, i, mean) for i, mean in enumerate(answer.mean()[:8], 1)]
columns = ["n", "tenths", "answer", "sd", "covers", "experiment", "mean"]
settings = pl.DataFrame(rows, schema=columns, orient="row").with_columns(pl.col(float).round(3))

# Open on a typical experiment: the one whose error is in the middle of the eight.
errors = settings.filter(n=100, tenths=0, answer="Cut").sort((pl.col("mean") - past).abs())
controls = [
    alt.param("fossils", 100, alt.binding_select(options=lengths, name="Fossil samples")),
    alt.param("rho", 0.8, alt.binding_range(min=0, max=0.9, step=0.1, name="Stickiness")),
    alt.param(
        "experiment",
        errors["experiment"][4],
        alt.binding_range(min=1, max=8, step=1, name="Experiment"),
    ),
]
chosen = alt.Chart(settings, width=480).transform_filter(
    "datum.n == fossils && datum.tenths == round(10 * rho) && datum.experiment == experiment"
)
reach = [
    (settings["mean"] - 3 * settings["sd"]).min(),
    (settings["mean"] + 3 * settings["sd"]).max(),
]
bells = (
    chosen.transform_calculate(z="sequence(-4, 4.1, 0.2)")
    .transform_flatten(["z"])
    .transform_calculate(x="datum.mean + datum.z * datum.sd", y="densityNormal(datum.z) / datum.sd")
    .mark_line(clip=True)
    .encode(
        x=temperature.scale(domain=[min(reach[0], past), max(reach[1], past)]),
        y=alt.Y("y:Q", title="Density"),
        color=by_answer,
        strokeDash=alt.condition(
            "datum.answer == 'Naive cut'", alt.value([6, 3]), alt.value([1, 0])
        ),
    )
)
label = truth.mark_text(color=INK, y=-8).encode(text="text")
shares = chosen.encode(
    x=alt.X("covers:Q", title="95% intervals that hold the truth")
    .scale(domain=[0, 1])
    .axis(format="%"),
    y=alt.Y("answer:N", title=None, sort=names),
)
book.figure(
    alt.vconcat(
        (bells + truth_line + label).properties(height=180),
        shares.mark_bar().encode(color=by_answer).properties(height=66),
    ).add_params(*controls),
    "cut-play",
    caption="""The three answers in one experiment (above), and how often each holds the truth in
    2,000 experiments with the same settings (below).""",
    alt_text="""Three bell curves beside the truth, and three bars of coverage. Controls set the
    number of fossils, the stickiness and the experiment.""",
)

# %% [markdown]
# ## What the cut costs
#
# So far the prior for past climate has been wrong. To be fair to Bayes' rule, we also try a world
# in which it is right, where the past temperatures really are independent draws from the prior.

# %%
as_prior = rng.normal(0, prior_sd / np.sqrt(n_fossil), draws)  # the mean of each core
worlds = {
    f"{past:g} °C throughout".replace("-", "−"): (truths, repeated),
    "as the prior says": (as_prior, three_answers(*experiments(as_prior))),
}
rows = [
    (world, name, np.sqrt(np.mean((answer.mean() - x) ** 2)), covers(answer, x).mean())
    for world, (x, answers) in worlds.items()
    for name, answer in zip(names, answers, strict=True)
]

# %% tags=["hide-input"]
columns = ["The past was", "Answer", "Root mean square error (°C)", "95% intervals that cover"]
book.table(
    pl.DataFrame(rows, schema=columns, orient="row"),
    "cut-worlds",
    caption="The three answers over repeated data sets.",
)
error = [row[2] for row in rows]
book.glue(cut_wrong=error[0], full_wrong=error[2], cut_right=error[3], full_right=error[5])

# %% tags=["remove-cell"]
book.claim(error[5] < 0.9 * error[3], "the cut gives up accuracy when the model is right")
book.claim(error[0] < 0.5 * error[2], "the cut protects us when the prior is wrong")

# %% [markdown]
# When every part of the model is right, no method can expect a smaller squared error than the full
# posterior, because the fossils then do carry information about the zero. In
# {numref}`tab-cut-worlds` its error is {glue:text}`full_right` °C, and the cut's is
# {glue:text}`cut_right` °C. When the prior is wrong, the errors are {glue:text}`full_wrong` °C and
# {glue:text}`cut_wrong` °C. So think of the cut as insurance: we give up some accuracy when the
# model is right, to be protected when the fossil side of it is badly wrong {cite:p}`Jacob2017`. The
# cut does not mend the prior, which still pulls each sample towards today. It only keeps that fault
# out of the calibration.
#
# We need not choose between all of the feedback and none. Raising the fossils' likelihood to a
# power between 0 and 1, when we learn $\Psi$, lets a part of it through. That is **semi-modular
# inference** {cite:p}`Carmona2020`, and a posterior whose likelihood has been raised to a power is
# called a **power posterior** {cite:p}`Holmes2017`.
#
# For pollen the fossil side is surely wrong somewhere. The prior ignores time, and past plants
# lived with less carbon dioxide and with other neighbours. The cut has a practical gain too. The
# forward model never sees a core, so one fit serves every core there is.
#
# ## The same thing in the real model
#
# Now $\Psi$ is the whole forward model of [chapter 2](02_forward_model.ipynb). We simulate
# 40 pollen samples at one climate, whose winter temperature is −8 °C. Then we find the posterior of
# each under twelve draws of $\Psi$, by weighting many climates from the prior by their likelihood.
# For now, take that likelihood on trust: [chapter 9](09_beyond_the_paper.ipynb) derives it. The
# line to watch is the last one, which makes each sample's weights add up to 1 within each draw.

# %%
calibration = zl.Calibration.bundled("paper")
true_climate = [1800, -8, 0.6]  # GDD5, MTCO and AET/PET
samples = calibration.predict_counts(true_climate, 400, seed=seed)[:40, 0].astype(float)
climates = Hull(calibration.hull_points).sample(30_000, rng)  # the prior

posteriors = []
for r in np.linspace(0, calibration.n_draws - 1, 12).astype(int):
    surfaces = calibration.surfaces(climates, r)
    batches = likelihood_terms(samples, *surfaces, calibration.covariance[r])
    log_likelihood = np.vstack([terms.log_likelihood() for _, terms in batches])
    likelihood = np.exp(log_likelihood - log_likelihood.max(axis=1, keepdims=True))
    posteriors.append(likelihood / likelihood.sum(axis=1, keepdims=True))  # divide by Z: the cut

# %% tags=["hide-input"] tolerance=0.1
posteriors, winter, true_winter = np.array(posteriors), climates[:, 1], true_climate[1]
edges = np.linspace(winter.min(), winter.max(), 31)
middles = (edges[1:] + edges[:-1]) / 2
mtco = alt.X("x:Q", title="Winter temperature, MTCO (°C)")
mark = alt.Chart(pl.DataFrame({"x": [true_winter], "text": "truth"})).encode(x=mtco)
panels, peaks = [], []
for s in range(4):
    heights = [np.histogram(winter, edges, weights=w, density=True)[0] for w in posteriors[:, s]]
    peaks.append(middles[np.mean(heights, axis=0).argmax()])
    lines = pl.concat(
        pl.DataFrame({"draw": r, "x": middles.round(1), "density": height.round(4)})
        for r, height in enumerate(heights)
    )
    base = alt.Chart(lines).encode(x=mtco, y=alt.Y("density:Q", title="Density"))
    layers = (
        base.mark_line(color=GREY, strokeWidth=0.7).encode(detail="draw:N"),
        base.mark_line(color=BLUE, size=3).encode(y=alt.Y("mean(density):Q", title="Density")),
        mark.mark_rule(color=INK, strokeDash=[4, 4]),
        mark.mark_text(color=INK, y=-8).encode(text="text"),
    )
    panels.append(alt.layer(*layers, title=f"Sample {s + 1}", width=260, height=120))
book.figure(
    alt.concat(*panels, columns=2),
    "cut-real",
    caption="""The first four samples simulated at −8 °C, each under twelve draws of the forward
    model (thin lines). The cut posterior is their plain average (thick).""",
    alt_text="""Four panels, each with twelve thin curves, their smoother average, and a dashed line
    at the truth. The samples differ from each other more than the curves within a panel do.""",
)
means = posteriors @ winter
within = np.mean(posteriors @ winter**2 - means**2, axis=0)
below = posteriors.mean(axis=0) @ (winter < true_winter)
worst = np.abs(np.array(peaks) - true_winter).argmax()
book.glue(
    cut_between=f"{np.mean(means.var(axis=0) / (means.var(axis=0) + within)):.0%}",
    real_worst=int(worst + 1),
    real_peak=f"{peaks[worst]:.0f}",
    real_tail=f"{min(below[worst], 1 - below[worst]):.0%}",
    real_covered=int(np.sum(np.abs(below - 0.5) < 0.475)),
)

# %% tags=["remove-cell"]
between_samples = means.mean(axis=0)[:4].std()
between_draws = means.std(axis=0)[:4].mean()
book.claim(between_samples > between_draws, "the panels differ more than the curves in one do")
book.claim(np.mean(np.abs(below - 0.5) < 0.475) > 0.8, "most of the 40 intervals hold the truth")

# %% [markdown]
# Within a panel of {numref}`fig-cut-real`, every thin line has the same area, however well or badly
# its draw of $\Psi$ explains the sample. That is all there is to the cut. On average, the
# differences between the thin lines' means make up {glue:text}`cut_between` of the variance of a
# sample's posterior. As in the toy, that part matters more when we average many samples, because
# they all share it.
#
# Now compare the panels with the truth. No peak is further out than that of sample
# {glue:text}`real_worst`, at {glue:text}`real_peak` °C, and {glue:text}`real_tail` of that
# posterior lies on the other side of the true value. This is no fault of the cut. Each sample has
# random effects and switches of its own, and they can make its pollen look like that of another
# climate. As before, we should judge by repetition: the 95% interval holds the truth for
# {glue:text}`real_covered` of the 40 samples. The lesson is to report the whole interval, and never
# the peak alone.
#
# ```{admonition} Reading the paper's equation 5
# :class: note
# The paper writes one sample's cut posterior as proportional to
#
# $$
# \pi(x_s) \int p(y_s \mid x_s, \Psi)\, p(\Psi \mid \text{modern})\, d\Psi.
# $$
#
# The division by $Z(y_s \mid \Psi)$ is missing from the integral, so this would let the sample
# reweight the draws of $\Psi$. The paper's Algorithm 4 does normalise within each draw, and so
# follows equation 2. So do we.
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
# ## Further reading
#
# - {cite:t}`Plummer2015` shows, in a few pages, that the naive cut does not converge to the cut
#   posterior.
# - {cite:t}`Liu2009` give the reasons to keep modules apart, and {cite:t}`Jacob2017` ask how the
#   data can tell us when to do so.
# - {cite:t}`Carmona2020` fill the space between the cut and the full posterior.
# - {cite:t}`Haslett2006` and {cite:t}`Parnell2015` made the same cut for pollen.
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
# Let $V$ be the part of the chain's variance that comes from the centres. The new centre is
# independent of $x$, so after the step that part is $\rho^2 V + (1 - \rho)^2 k^2 v$. Once the chain
# has settled, this must equal $V$ again. Solving gives $V = k^2 v\, (1 - \rho)^2 / (1 - \rho^2)$,
# which is $k^2 v$ times the factor.
#
# Each step towards one target keeps a share $\rho$ of the distance, so taking $L$ steps is the same
# as taking one with stickiness $\rho^L$.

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
# naive cut better or worse? Try zeros with an autocorrelation of 0.98, which is the correlation
# between each draw and the next.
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

# %% tags=["remove-cell"]
shortfall = cut.std() - chain.mean(axis=1).std()
book.claim(abs(shortfall) < 0.5 * (cut.std() - naive.std()), "a slow target helps a sticky chain")

# %% [markdown]
# It makes a sticky chain better, because the chain can keep up with a target that drifts slowly.
# The paper argues in the same way that its chains can follow a target that changes little from one
# draw to the next.
#
# ```{solution-end}
# ```
