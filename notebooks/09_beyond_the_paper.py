# ---
# jupyter:
#   book:
#     needs_data: true
#     test_parameters:
#       draws: 6
#       every: 40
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
# > **Paper:** none; from here on we go beyond it. **Runs in** about 20 s, and needs the downloaded
# > data.
#
# The paper's SIR weighs 4,000 climates for each posterior draw, and one of them takes nearly all
# the weight. This chapter mends that fault, and leaves the forward model as it is. The result is
# the *marginal* method, which `reconstruct` uses unless told otherwise.
#
# The chapter has three parts, each for one sitting. This one builds the method. The second
# [judges it against its rivals](09b_judging.ipynb), and the third asks
# [when to doubt it](09c_doubts.ipynb).

# %% tags=["parameters"]
seed = 1
draws = 480  # posterior draws for each sample
every = 1  # 2 takes every second sample of Monticchio
n_checked = 8  # samples of each kind in the check against brute force

# %%
import altair as alt
import numpy as np
import polars as pl
from scipy.special import digamma, gammaln, logsumexp, ndtr, polygamma, softmax

import zanicc_lite as zl
from zanicc_lite import studies
from zanicc_lite.charts.theme import BLUE, INK, ORANGE
from zanicc_lite.marginal.diagnostics import thin
from zanicc_lite.marginal.integrated import likelihood_terms, plain_terms
from zanicc_lite.marginal.posterior import spread_powers
from zanicc_lite.marginal.priors import ClimatePrior
from zanicc_lite.teaching import book

book.setup()
rng = np.random.default_rng(seed)
model = zl.Calibration.bundled("paper")
modern = zl.load_modern()
tempering = float(model.tuning["tempering"])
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

sir = zl.reconstruct(short, model, method="sir", proposals=3072, draws=8, seed=seed)
sizes = {"SIR": sir.diagnostics["effective_size"].to_numpy()}


# %% tags=["hide-input"]
def by_package(counts, *one_draw):
    """The package's log-likelihood of each sample, at the climates of one draw's surfaces."""
    return np.vstack([terms.log_likelihood() for _, terms in likelihood_terms(counts, *one_draw)])


def effective_sizes(prior, powers):
    """Weigh 3,072 climates from the prior, and average the weights over these powers."""
    climates = ClimatePrior(model, prior).sample(3072, rng)
    log_likelihood = by_package(short.counts, *model.surfaces(climates, 0), model.covariance[0])
    weights = np.mean([softmax(power * log_likelihood, axis=1) for power in powers], axis=0)
    return 1 / np.sum(weights**2, axis=1)


sizes["u integrated out"] = effective_sizes("uniform", [1])
sizes["Marginal"] = effective_sizes("modern", spread_powers(tempering))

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
    The next section integrates out $u$. The marginal method then adds a modern prior and
    tempering.""",
    alt_text="""All three lines start above a hundred. SIR's falls to one. With u integrated
    out the line stays well above that, and the marginal method's is higher still.""",
    run="live",
)

# %% tags=["remove-cell"]
book.claim(min(line[0] for line in medians.values()) > 100, "All lines start above 100.")
book.claim(medians["SIR"][-1] < 1.5, "SIR's effective size falls to one.")
book.claim(medians["u integrated out"][-1] > 3, "With u integrated out it stays well above one.")
book.claim(all(medians["Marginal"] > medians["u integrated out"]), "The marginal line is highest.")

# %% [markdown]
# In {numref}`fig-collapse`, counting more grains ruins SIR, as we saw in [chapter
# 4](04_samplers.ipynb). Each proposal is a climate *and* one random guess at the sample's own
# effects $u$. A few hundred grains fix the proportions closely, so a guess earns a fair weight only
# if it is nearly right for every common taxon. With a dozen common taxa, no guess is, and the least
# bad one takes all the weight.
#
# More guesses hardly help. But we do not need to guess at $u$, because once the climate is given,
# the counts tell us nearly what it was.
#
# ## The remedy: do the integral
#
# We want the **marginal likelihood** of a climate $x$: the probability of the counts, averaged over
# the switches and the random effects. It is also called the *integrated* likelihood, and to replace
# random guesses by their exact average is called *Rao–Blackwellisation* {cite:p}`Casella1996`. We
# start from the Poisson form of the model in [chapter 2](02_forward_model.ipynb). If taxon $j$ is
# switched on, its count is Poisson with mean $e^{\eta_j}$, where
#
# $$ \eta_j = F_j(x) + u_j + a $$
#
# is its log abundance. Here $F_j$ is its count forest. The *level* $a$ is the same for all taxa,
# and says how many grains were counted. Giving it a flat prior makes this model exactly the
# multinomial one, which is known as the *Poisson trick* {cite:p}`Baker1994`. So the likelihood is
#
# $$
# \begin{aligned}
# L(x) = \iint & \prod_{j \in P} (1 - \zeta_j)\, \mathrm{Poisson}(y_j \mid e^{\eta_j}) \\
# \times & \prod_{j \notin P} \big\{\zeta_j + (1 - \zeta_j) \exp(-e^{\eta_j})\big\} \\
# \times & \; \mathrm{N}(u \mid 0, \Sigma_U)\, du\, da,
# \end{aligned}
# $$
#
# where $P$ is the set of taxa that are present in the sample, $\zeta_j$ is the chance that taxon
# $j$ is switched off, and $\Sigma_U$ is the covariance of the random effects. The integral has no
# closed form. But if the Poisson terms were normal densities it would have one, and they nearly
# are. We proceed in four steps.
#
# ### Step 1: treat each count as a noisy reading
#
# Seen as a function of $\eta$, the Poisson probability of $y$ grains is proportional to
# $\exp(y \eta - e^\eta)$. That is a bell-shaped curve, and is in fact the density of the logarithm
# of a gamma variable with shape $y$. We replace it by the normal curve with the same mean and
# variance:
#
# $$ \hat\eta_j = \operatorname{digamma}(y_j), \qquad v_j = \operatorname{trigamma}(y_j). $$
#
# These two functions are the first and second derivatives of $\log \Gamma(y)$, and for large counts
# they are close to $\log y$ and $1 / y$. So 100 grains say that $\eta_j$ is about $\log 100$, give
# or take 0.1. A single grain gives a far vaguer reading ({numref}`fig-readings`).

# %% tags=["hide-input"]
CURVES = ["Exact", "Normal stand-in"]
curve_style = {
    "color": alt.Color("curve:N", title=None).scale(domain=CURVES, range=[BLUE, ORANGE]),
    "strokeDash": alt.StrokeDash("curve:N", title=None).scale(domain=CURVES),
}


def both_curves(eta, exact, stand_in):
    """Tabulate a curve and its stand-in, to be drawn together."""
    wide = pl.DataFrame({"eta": eta} | dict(zip(CURVES, [exact, stand_in], strict=True)))
    return wide.unpivot(index="eta", variable_name="curve")


panels = []
for y, title in {1: "1 grain", 5: "5 grains", 100: "100 grains"}.items():
    spread = np.sqrt(polygamma(1, y))
    steps = np.linspace(-4, 4, 81)
    eta = digamma(y) + spread * steps
    exact = np.exp(y * eta - np.exp(eta) - gammaln(y))
    normal = np.exp(-(steps**2) / 2) / (spread * np.sqrt(2 * np.pi))
    lines = alt.Chart(both_curves(eta, exact, normal), title=title, width=170, height=110)
    along = alt.X("eta:Q", title="Log abundance η").scale(zero=False, nice=False).axis(tickCount=4)
    panels.append(lines.mark_line().encode(along, alt.Y("value:Q", axis=None), **curve_style))
book.figure(
    alt.hconcat(*panels),
    "readings",
    caption="What a count says about its log abundance. Note that the three axes differ.",
    alt_text="""For one grain the exact curve is wide and lopsided, and the normal one only roughly
    fits it. For five grains they are close, and for a hundred they are narrow and coincide.""",
)

# %% [markdown]
# ### Step 2: add the two sources of noise
#
# The reading $\hat\eta_j$ differs from $F_j(x) + a$ for two reasons: the random effect, and the
# luck of counting. Both are now normal, so their sum is normal too, with covariance
# $\Sigma_U + \operatorname{diag}(v)$. Adding those two matrices is all that it takes to integrate
# $u$ out.
#
# ### Step 3: take differences to remove the level
#
# Take a sample of just three taxa, with 120 grains of pine, 30 of birch and 3 of oak. Had the
# analyst counted for twice as long, each log count would be about $\log 2$ higher. That shift is
# the level, and it says nothing about climate. But the *differences* between the log counts would
# stay as they are. So we compare birch and oak with pine, and keep only those two log ratios, which
# statisticians call *contrasts*. A matrix $D$ takes the differences, with one row for each. For
# this example we invent random effects that are independent, each with a variance of 0.5.

# %%
y = np.array([120, 30, 3])  # pine, birch and oak
differences = np.array([[-1, 1, 0], [-1, 0, 1]])  # D: birch less pine, and oak less pine
counted = differences @ digamma(y)

noise = 0.5 * np.eye(3) + np.diag(polygamma(1, y))  # step 2
c = differences @ noise @ differences.T
print(f"The log ratios are {counted.round(2)}, with the covariance\n{c.round(2)}")

# %% [markdown]
# Both ratios have pine underneath, so a lucky year for pine lowers both. That is why they are
# correlated, although we made the three random effects independent. The oak's ratio has the larger
# variance, because it rests on three grains.
#
# Now suppose that the forests expect shares of 70%, 25% and 5% in a cold climate, and 30%, 20% and
# 50% in a warm one. Each climate then expects two log ratios of its own. We score it by the normal
# density of the residuals, which are the ratios that we counted less those that it expects.

# %%
shares = {"cold": [0.7, 0.25, 0.05], "warm": [0.3, 0.2, 0.5]}
expects = {name: differences @ np.log(share) for name, share in shares.items()}
for name, ratios in expects.items():
    r = counted - ratios
    print(f"{name}: residuals {r.round(2)}, log-likelihood {-r @ np.linalg.solve(c, r) / 2:.1f}")

# %% tags=["hide-input"]
angle = np.linspace(0, 2 * np.pi, 61)
circle = np.column_stack([np.cos(angle), np.sin(angle)]) @ np.linalg.cholesky(c).T
axes = {
    "x": alt.X("birch:Q", title="log(birch / pine)").scale(domain=[-6, 3]),
    "y": alt.Y("oak:Q", title="log(oak / pine)").scale(domain=[-7, 2]),
}
rings = [
    alt.Chart(pl.DataFrame(counted + radius * circle, ["birch", "oak"]).with_row_index())
    .mark_line(color=BLUE, size=1)
    .encode(order="index:Q", **axes)
    for radius in (1, 2)
]
places = [(name, *ratios) for name, ratios in ({"counted": counted} | expects).items()]
dots = alt.Chart(pl.DataFrame(places, ["name", "birch", "oak"], orient="row")).encode(**axes)
colour = alt.condition("datum.name == 'counted'", alt.value(BLUE), alt.value(ORANGE))
book.figure(
    alt.layer(
        *rings,
        dots.mark_circle(size=70, opacity=1).encode(color=colour),
        dots.mark_text(align="right", dx=-7, color=INK).encode(text="name:N"),
    ).properties(width=260, height=260),
    "contrasts",
    caption="""The two log ratios as counted, and as each climate expects them. The rings lie one
    and two standard deviations from what was counted.""",
    alt_text="""Two tilted ellipses surround the counted point. The cold climate is on the inner
    one, and the warm climate is far outside both.""",
)

# %% [markdown]
# In {numref}`fig-contrasts` the cold climate is within the noise of what we counted, and the warm
# one is not. A real sample has more taxa, and so more dimensions, but nothing else changes. Number
# the taxa so that the commonest is taxon 1. The residuals are
#
# $$ r_j(x) = (\hat\eta_j - \hat\eta_1) - \big(F_j(x) - F_1(x)\big), $$
#
# and their covariance is $C = D\, \{\Sigma_U + \operatorname{diag}(v)\}\, D^\top$. We write
# $C_{PP}$ for its part that belongs to the taxa present.
#
# ### Step 4: account for the absent taxa
#
# A zero has two explanations. Either the taxon was switched off, with probability $\zeta_j$, or it
# was there and the analyst missed it. A Poisson count is zero with probability $\exp(-e^{\eta_j})$,
# so we need $\eta_j$. We have no reading of it, but we can predict it from the residuals of the
# taxa that we did see, since the random effects are correlated. The usual formulas for a
# conditional normal give its mean and variance. (An absent taxon has no reading, and so no $v_j$ in
# $C$.)
#
# $$
# \begin{aligned}
# m_j &= \hat\eta_1 + F_j(x) - F_1(x) + C_{jP}\, C_{PP}^{-1}\, r, \\
# V_j &= C_{jj} - C_{jP}\, C_{PP}^{-1}\, C_{Pj}.
# \end{aligned}
# $$
#
# Read $m_j$ from left to right. We start from the reading of the commonest taxon, add the log ratio
# that the forests expect, and correct that by what the residuals say about this taxon's random
# effect. $V_j$ is the variance that is left after the correction.
#
# The chance of a miss, $q_j$, is the mean of $\exp(-e^\eta)$ over that normal distribution, and
# there is no formula for it. So once more we use a normal stand-in. As $\eta$ rises, the curve
# falls from 1 to 0 in the shape of an S, and so does $\Phi\{-(\eta + 0.45) / \sqrt{1.5}\}$. The two
# constants have no deeper meaning. The first slides the S sideways and the second stretches it,
# until it lies along the exact curve ({numref}`fig-miss`).

# %% tags=["hide-input"]
eta = np.linspace(-5, 3, 81)
exact = np.exp(-np.exp(eta))
stand_in = ndtr(-(eta + 0.45) / np.sqrt(1.5))
book.figure(
    alt.Chart(both_curves(eta, exact, stand_in), width=380, height=150)
    .mark_line()
    .encode(
        alt.X("eta:Q", title="Log abundance η"),
        alt.Y("value:Q", title="Chance of no grain"),
        **curve_style,
    ),
    "miss",
    caption=f"""The chance of missing a taxon that is there. The two curves never differ by more
    than {np.ceil(100 * np.abs(exact - stand_in).max()) / 100:.2f}.""",
    alt_text="Two curves fall together from one to zero, and pass one half just below η = 0.",
)

# %% [markdown]
# The stand-in is the chance that $\eta$ falls below a normal threshold, whose mean is $-0.45$ and
# whose variance is 1.5. If $\eta$ is normal too, then so is the difference between the two, and
# their variances add. That gives
#
# $$ q_j \approx \Phi\Big(-\frac{m_j + 0.45}{\sqrt{V_j + 1.5}}\Big). $$
#
# ### The steps together
#
# Dropping whatever does not depend on climate,
#
# $$
# \begin{aligned}
# \log L(x) \approx {} & -\tfrac12\, r^\top C_{PP}^{-1}\, r && \text{abundance} \\
# & + \sum_{j \in P} \log (1 - \zeta_j) && \text{presence} \\
# & + \sum_{j \notin P} \log \{\zeta_j + (1 - \zeta_j)\, q_j\} && \text{absence.}
# \end{aligned}
# $$
#
# The first term asks whether the taxa that we saw are in the right proportions for this climate.
# The second asks whether they would grow there at all. The third asks whether the others could well
# be missing. Here is the same thing in NumPy.


# %%
def marginal_log_likelihood(y, log_f, probit, covariance):
    """The log-likelihood of counts y at each climate, given the forests F and G there."""
    first, *others = np.argsort(-y, kind="stable")
    seen = y[others] > 0
    reading = np.where(y > 0, digamma(y), 0)  # step 1
    noise = np.where(y > 0, polygamma(1, y), 0)

    differences = np.eye(len(y))[others] - np.eye(len(y))[first]  # D
    c = differences @ (covariance + np.diag(noise)) @ differences.T  # steps 2 and 3
    expected = reading[first] + log_f @ differences.T
    r = (reading[others] - expected)[:, seen]
    precision = np.linalg.inv(c[seen][:, seen])

    slopes = c[~seen][:, seen] @ precision  # step 4
    mean = expected[:, ~seen] + r @ slopes.T
    variance = np.diag(c[~seen][:, ~seen] - slopes @ c[seen][:, ~seen])
    missed = ndtr(-(mean + 0.45) / np.sqrt(variance + 1.5))

    zeta = ndtr(probit.astype(float))
    off = zeta[:, others][:, ~seen]
    abundance = -0.5 * np.sum(r @ precision * r, axis=1)
    presence = np.log(1 - zeta[:, y > 0]).sum(axis=1)
    absence = np.log(off + (1 - off) * missed).sum(axis=1)
    return abundance + presence + absence


# %% [markdown]
# The package's `likelihood_terms` is a compiled form of this function, with one addition. The last
# sum treats the absences as independent. That fails when few taxa are present, because the level is
# then uncertain, and a low level would explain every absence at once. So with five taxa or fewer,
# the package averages the absence term over five values of $a$, by Gauss–Hermite quadrature.
# Its `plain_terms` shows the whole calculation in NumPy, and a test holds the compiled form to it.

# %% tags=["remove-input", "hide-output"]
book.source(plain_terms)

# %% [markdown]
# For richer samples, our function and the package's should agree. We compare the posteriors that
# they give over 100 climates, by their *total variation distance*, which is the share of the
# probability that would have to move to turn one into the other.

# %%
climates = ClimatePrior(model, "modern").sample(100, rng)
one_draw = (*model.surfaces(climates, 0), model.covariance[0])


def misplaced(a, b):
    """The total variation distance for each row of two tables of log-likelihoods."""
    return np.abs(softmax(a, axis=1) - softmax(b, axis=1)).sum(axis=1) / 2


rich = modern.counts[(modern.counts > 0).sum(axis=1) > 5][::40]
ours = [marginal_log_likelihood(y, *one_draw) for y in rich]
distance = misplaced(ours, by_package(rich, *one_draw))
print(f"{len(rich)} samples: mean distance {distance.mean():.4f}, largest {distance.max():.3f}")
assert distance.mean() < 0.01, "our likelihood disagrees with the package's"

# %% [markdown]
# What little difference there is comes from the package's quick stand-in for $\Phi$, from its
# single precision, and from its keeping $G_j$ between −5 and 5, so that no taxon is ever certain to
# be on or off.
#
# ### How good is the approximation?
#
# The check above shows that the code follows the formula, but not that the formula is close to the
# integral. To check that, we estimate the integral slowly, with no normal approximation. This is
# importance sampling again, but it draws each $\eta_j$ from the log-gamma distribution of step 1.
# Those draws already agree with the counts, so the weights do not collapse.


# %% tags=["hide-input"]
def brute_force(y, log_f, probit, covariance, n=1000):
    """Estimate the log-likelihood of counts y at each climate, by importance sampling."""
    order = np.argsort(-y)
    k = np.sum(y > 0) - 1
    seen, absent = np.split(order, [k + 1])
    contrast = np.eye(len(y))[order[1:]] - np.eye(len(y))[order[0]]
    root = np.linalg.cholesky(contrast @ covariance @ contrast.T)
    mean = log_f @ contrast.T
    eta = np.log(rng.gamma(y[seen], size=(n, k + 1)))
    white = (eta[:, 1:] - eta[:, :1] - mean[:, None, :k]) @ np.linalg.inv(root[:k, :k]).T
    rest = eta[:, :1] + mean[:, None, k:] + white @ root[k:, :k].T
    rest += rng.normal(size=(n, len(absent))) @ root[k:, k:].T
    zeta = ndtr(probit[:, None, absent].astype(float))
    unseen = np.log(zeta + (1 - zeta) * np.exp(-np.exp(rest))).sum(axis=2)
    presence = np.log(ndtr(-probit[:, seen])).sum(axis=1)
    return presence + logsumexp(unseen - (white**2).sum(axis=2) / 2, axis=1)


# %% [markdown]
# We try real samples, and the same samples cut down to fewer grains.

# %%
real = modern.counts[rng.choice(len(modern), 2 * n_checked)]
few = real[:n_checked]
kinds = {"About 1,000 grains": real} | {f"{n} grains": thin(few, n, rng) for n in (150, 20)}
kinds |= {"1 grain": thin(few, 1, rng), "100 grains of one taxon": 100 * thin(few, 1, rng)}

errors = []
for kind, counts in kinds.items():
    slow, again = ([brute_force(y, *one_draw) for y in counts] for _ in range(2))
    quick = by_package(counts, *one_draw)
    exact = np.logaddexp(slow, again)
    moved = (softmax(quick, axis=1) - softmax(exact, axis=1)) @ climates[:, 1]
    distances = misplaced(quick, exact).mean(), misplaced(slow, again).mean()
    errors.append((kind, *distances, np.abs(moved).mean()))

# %% tags=["remove-input"] tolerance=0.2
columns = ["Sample", "The approximation", "Brute force twice", "MTCO moves by (°C)"]
book.table(
    pl.DataFrame(errors, schema=columns, orient="row"),
    "integration-error",
    caption="""The mean distance of the approximate posterior from brute force. The distance between
    two runs of the brute force shows how much of that may be Monte Carlo error. The last column is
    the mean absolute error that the approximation makes in the posterior mean of winter.""",
    run="live",
)
book.glue(error_real=errors[0][1], error_noise=errors[0][2], error_mtco=f"{errors[0][3]:.1f}")
book.claim(errors[0][3] < 1, "For whole samples the approximation moves the winter little.")
book.claim(0.28 < np.mean(modern.climate[:, 2] == 1) < 0.38, "A third have an AET/PET of 1.")

# %% [markdown]
# For whole samples, the distance in {numref}`tab-integration-error` is {glue:text}`error_real`, and
# two runs of the brute force differ from each other by {glue:text}`error_noise`. With so few
# samples these figures vary a good deal from seed to seed. The last row is a deliberately hard
# case, in which everything rests on the absences. So the approximation is not exact, but it moves a
# whole sample's mean winter by only {glue:text}`error_mtco` °C on average, and a posterior is
# several degrees wide. We have a larger error to worry about, which is that the model itself is
# wrong.
#
# ## A prior, and a pinch of doubt
#
# **The prior.** The paper's prior is uniform on the hull. Much of the hull holds no modern site,
# and the trees have learnt little there. Ours, `prior="modern"`, puts 90% of its mass near the
# climates of the modern samples and spreads the rest uniformly. It also keeps a lump of
# probability at an AET/PET of exactly 1, where a third of the modern samples lie. This prior says
# that past climates probably resemble some modern one. That is an assumption, and it may not hold
# for an ice age.
#
# The modern prior takes each sample alone. But the samples of a core come from one place, so when
# they have depths or ages, `reconstruct` goes a step further by default. It reweights their draws
# by [the core prior](../book/method.md#the-core-prior), which they share. We leave that step for
# [chapter 10](10_your_own_core.ipynb#the-samples-share-a-place), and in this chapter we ask for
# the modern prior by name.
#
# **Tempering.** A lake has its own soils, people and history, which the model never saw. At a new
# site, therefore, the likelihood is more certain than it should be. We flatten it by raising it to
# a power $\beta \le 1$, which gives what is called a *power posterior* {cite:p}`Holmes2017`. A
# power of one half halves every log-likelihood ratio, as if we had only half as much evidence.
# Nobody knows how unusual a given site is, so we do not fix one power. We average the posteriors
# under five, which are evenly spaced quantiles of a beta distribution. The option `tempering` is
# that distribution's mean, and a value of 1 turns tempering off.
# [The next part](09b_judging.ipynb#how-much-tempering) shows how it is chosen.

# %%
print(f"A tempering of {tempering:g} averages the powers {spread_powers(tempering).round(2)}")

# %% [markdown]
# ```{admonition} The marginal method
# :class: note
# For each of 24 posterior draws of the forward model:
# 1. Draw a set of 3,072 climates from the prior.
# 2. For each of the five powers, weight the climates by $L(x)^\beta$ and normalise the weights.
#    Normalising within one draw of the model is [the cut](03_cut_posterior.ipynb).
# 3. Average the five lists of weights, and resample an equal share of the draws that were asked
#    for.
# 4. Move each to a random place in its cell of the trees' grid. The likelihood is constant there,
#    so the posterior is unchanged and the draws are no longer repeats.
# ```
#
# Three details change only the time and the noise. The absence term takes most of the work, so the
# package first weighs every climate with a rough guess at it, and draws a *shortlist* of 128 by
# those weights. Only these get the true term, and their weights are corrected for the guess. The
# column `effective_size` describes the shortlist, so it can never reach the highest values in
# {numref}`fig-collapse`. Second, a sample whose effective size is under 5 is done again with eight
# times the climates. Third, the number of sets grows if you ask for more than 1,000 draws, so that
# the noise keeps falling. [The method in full](../book/method.md#the-target) states the
# distribution that all this samples, and lists [every constant](../book/method.md#the-constants).
#
# ## Monticchio again
#
# We reconstruct the core under both priors.

# %%
core = zl.load_monticchio()
core = core.take(np.arange(0, len(core), every))
result = zl.reconstruct(core, model, prior="modern", **common)
uniform = zl.reconstruct(core, model, prior="uniform", **common)

# %% tags=["hide-input"] tolerance=0.2
book.figure(
    result.chart(compare={"Uniform prior": uniform}, flags=False),
    "monticchio-priors",
    caption="""Monticchio by the marginal method. The ribbons are for the modern prior, and the
    second line is the median under the uniform prior.""",
    alt_text="""Three series over 132,000 years. The two priors give much the same swings. The
    modern prior puts summer warmth a little lower, and the moisture of the last ice age higher.""",
    run="live",
)
by_modern, by_uniform = (np.median(each.draws, axis=1) for each in (result, uniform))
shift = by_modern - by_uniform
ice_age = (core.age > 11_700) & (core.age < 110_000)
book.glue(
    prior_gdd5=f"{-shift[:, 0].mean():.0f}",
    prior_ice_age=shift[ice_age, 2].mean(),
    prior_warm=shift[~ice_age, 2].mean(),
    mc_error=f"{result.diagnostics['mtco_mc_error'].median():.1f}",
    posterior_sd=f"{np.median(result.draws[..., 1].std(axis=1)):.1f}",
)

# %% tags=["remove-cell"]
alike = [np.corrcoef(a, b)[0, 1] for a, b in zip(by_modern.T, by_uniform.T, strict=True)]
book.claim(min(alike) > 0.75, "The two priors give much the same swings.")
book.claim(shift[:, 0].mean() < -100, "The modern prior lowers GDD5.")
book.claim(shift[ice_age, 2].mean() > 0.03, "The modern prior moistens the ice age.")
book.claim(
    shift[ice_age, 2].mean() > shift[~ice_age, 2].mean() + 0.02,
    "The modern prior moistens the ice age more than the warm periods.",
)

# %% [markdown]
# The two priors in {numref}`fig-monticchio-priors` give much the same swings, at slightly different
# levels. The modern prior lowers the median of GDD5 by {glue:text}`prior_gdd5` °C days on average.
# It raises that of AET/PET by {glue:text}`prior_ice_age` in the last ice age, from 110 to 11.7 ka,
# but changes it by only {glue:text}`prior_warm` in the rest of the core.
#
# How much of a wiggle is only Monte Carlo error? For each variable, a column such as
# `mtco_mc_error` says how far another seed would typically move a sample's mean. Here its median is
# {glue:text}`mc_error` °C, beside a posterior standard deviation of {glue:text}`posterior_sd` °C.
#
# ## What we learned
#
# SIR's weights collapse because it guesses at random effects, and those can be integrated out
# instead. Each count becomes a noisy reading, log ratios remove the level, and each absence adds a
# term of its own. A modern prior and some tempering complete the method. We have not yet shown that
# it is any good, and [the next part](09b_judging.ipynb) puts it to the test.
#
# ## Further reading
#
# {cite:t}`Aitchison1982` is the source for analysing proportions through their log ratios, and
# {cite:t}`Baker1994` for the Poisson trick. {cite:t}`Casella1996` show what a sampler gains when
# part of it is replaced by an exact average. {cite:t}`Holmes2017` discuss how to choose the power
# of a likelihood when the model is wrong. {cite:t}`Carmona2020` use such a power to move by degrees
# between the cut and the full posterior.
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
found = []
for label, left_out in {"read as zeros": [], "not counted": ["Cyperaceae"]}.items():
    fit = zl.reconstruct(no_sedge, model, not_counted=left_out, **common)
    energy = studies.energy_score(fit.draws, marshy.climate, model.scale).mean()
    percentile = fit.diagnostics["fit_percentile"].median()
    print(f"{label}: energy score {energy:.2f}, median fit percentile {percentile:.0f}")
    found.append((energy, percentile))

# %% tags=["remove-cell"]
score_change, fit_change = np.subtract(found[1], found[0])
book.claim(fit_change > 10, "False zeros lower the fit percentile.")
book.claim(abs(score_change) < 0.05, "The score changes little.")

# %% [markdown]
# A zero is evidence, because it suggests that sedges do not grow here. The model finds that
# surprising, which lowers the fit percentile. A taxon that was not counted enters none of the three
# terms of the likelihood, so there is no surprise. The score hardly changes, probably because
# sedges grow in most climates and so say little about which one this is. A more telling taxon would
# matter more.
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
print(f"c = {tempering**-0.5:.1f}")

# %% [markdown]
# Raising $\exp(-x^2 / 2s^2)$ to the power $\beta$ gives a normal with standard deviation
# $s / \sqrt\beta$, so $\beta = 1 / c^2$. So the bundled tempering says that errors in a new region
# are roughly $c$ times what the model expects, with the $c$ printed above. If $\beta$ itself
# varies, the posterior is a mixture of normals of different widths. Its tails are heavier than
# those of one normal, as the tails of Student's $t$ are.
#
# ```{solution-end}
# ```
