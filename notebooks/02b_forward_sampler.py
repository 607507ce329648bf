# ---
# jupyter:
#   book:
#     needs_data: false
#     test_parameters:
#       seed: 2
#       sweeps: 1000
#   jupytext:
#     formats: ipynb,py:percent
#     notebook_metadata_filter: book
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Inside the forward sampler
#
# > **Paper:** the fitting of section 2.2's model. **Runs in** about 15 s, without the downloaded
# data.
#
# This second half of chapter 2 shows how [the forward model](02_forward_model.ipynb) is fitted. We
# know how to fit a forest to data with normal noise, from [the interlude](01b_bart.ipynb#a-forest).
# The task is to turn counts into such data. We then write one whole sweep in NumPy, and test it
# against the package.
#
# Recall the parts. In sample $i$, taxon $j$ has a count $y_{ij}$, a random effect $u_{ij}$ and a
# switch $z_{ij}$. Its count forest $F_j$ sets its share, and its zero forest $G_j$ sets the chance
# $\zeta_j$ that the switch is off.

# %% tags=["parameters"]
seed = 1
sweeps = 3000  # that we average when we compare two samplers: 1,000 or more

# %% tags=["hide-input"]
import altair as alt
import numpy as np
import polars as pl
from scipy import linalg, special, stats

import zanicc_lite as zl
from zanicc_lite.charts.theme import BLUE, INK, ORANGE
from zanicc_lite.forward.chain import Chain
from zanicc_lite.forward.factors import initial_factors, update_factors
from zanicc_lite.teaching import book
from zanicc_lite.trees.backfit import backfit
from zanicc_lite.trees.bins import bin_edges, to_cells
from zanicc_lite.trees.leaves import log_gamma_prior, normal_prior, update_shape
from zanicc_lite.trees.sums import EXPOSURE, RESIDUAL, WEIGHT, cell_data
from zanicc_lite.trees.tree import plant, stumps

book.setup()
rng = np.random.default_rng(seed)

# %% [markdown]
# ## Three ideas
#
# Backfitting needs data that are a forest plus normal noise, and counts are not. The way out is to
# add **latent variables**: unobserved numbers which, if we knew them, would be data of just that
# kind. This is called **data augmentation** {cite:p}`Tanner1987`. A Gibbs sampler then takes turns.
# It draws the latent variables given the forests, and the forests given the latent variables. We
# need three ideas. Our route differs from the authors', but it leads to the same posterior.
#
# ### 1. Separate the taxa
#
# The multinomial's denominator involves every forest, so a change to one
# taxon alters the probabilities of all. To avoid that, give each sample an unknown level $a_i$ with
# a flat prior, and let its counts be independent:
#
# $$
# y_{ij} \sim \operatorname{Poisson}\bigl(z_{ij}\, e^{\eta_{ij}}\bigr),
# \qquad \eta_{ij} = F_j(\mathbf{x}_i) + u_{ij} + a_i .
# $$
#
# This is the same model, because integrating $a_i$ out gives back the multinomial, as the last
# exercise shows. The device is known as the **Poisson trick**, or the *multinomial–Poisson
# transformation* {cite:p}`Baker1994`. We call $\eta_{ij}$ the **log abundance**. It is the log of
# the count that we expect if the taxon is present.
#
# ### 2. Give the count forest the log abundances
#
# This is the hardest step, so we take it slowly, and for one sample. Subtract each forest from its
# log abundance, and call what remains the taxon's **leftover**:
#
# $$ r_j = \eta_j - F_j(\mathbf{x}) = u_j + a. $$
#
# We would like to say that $\eta_j$ is the forest plus normal noise, with $r_j$ as the noise. But
# $r_j$ includes the level $a$, whose prior is flat, so by itself it could be anything at all.
#
# **Start with two taxa.** They share one level, so it cancels from their difference:
# $r_1 - r_2 = u_1 - u_2$. That difference is normal, with some variance $v$. So although we know
# nothing about either leftover alone, we know that they are close to each other. Let us draw some
# samples with $v = 0.25$, and levels from a wide range.

# %%
level = rng.uniform(-4, 4, 10_000)
effect = rng.normal(0, 0.25, 10_000)  # u₁, and u₂ is minus this, so that they sum to zero
leftovers = pl.DataFrame({"r1": level + effect, "r2": level - effect})
given = leftovers.filter((pl.col("r2") - 1.5).abs() < 0.15)  # those in which r₂ is about 1.5
print(f"in all samples,    r₁ has sd {leftovers['r1'].std():.1f}")
print(f"where r₂ is 1.5,   r₁ has sd {given['r1'].std():.1f} and mean {given['r1'].mean():.1f}")

# %% tags=["hide-input"]
first = alt.X("r1:Q", title="First leftover, r₁").scale(domain=[-4, 4], nice=False)
second = alt.Y("r2:Q", title="Second leftover, r₂").scale(domain=[-4, 4], nice=False)
ridge = alt.Chart(leftovers.head(1500)).mark_circle(size=8, color=BLUE, clip=True)
strip = alt.Chart(pl.DataFrame({"r2": [1.35], "top": [1.65]})).mark_rect(color=ORANGE, opacity=0.5)
height, edge = np.histogram(given["r1"], np.linspace(-4, 4, 33), density=True)
up = alt.Y("density:Q", title="Density")
bars = alt.Chart(pl.DataFrame({"r1": edge[:-1], "to": edge[1:], "density": height}))
bars = bars.mark_rect(color=ORANGE, opacity=0.5).encode(first, up, x2="to", y2=alt.datum(0))
along = np.linspace(-4, 4, 161)
bell = alt.Chart(pl.DataFrame({"r1": along, "density": stats.norm.pdf(along, 1.5, 0.5)}))
size = {"width": 250, "height": 220}
book.figure(
    alt.layer(ridge.encode(first, second), strip.encode(second, y2="top"), title="Together", **size)
    | alt.layer(bars, bell.mark_line(color=INK).encode(first, up), title="In the strip", **size),
    "leftovers",
    caption="""The leftovers of two taxa lie along a ridge, which with a flat prior on the level has
    no ends. But if we hold one of them fixed (the strip), the other is normal (the line).""",
    alt_text="""Dots form a narrow diagonal band, crossed by a thin horizontal strip at 1.5. Beside
    it, the dots in the strip make a bell-shaped histogram that is centred on 1.5.""",
)

# %% [markdown]
# The ridge in {numref}`fig-leftovers` is the whole idea. Along it the density is flat, and across
# it the density is normal. A Gibbs sampler updates one leftover while it holds the other fixed, so
# it only ever sees a cross-section of the ridge: $r_1 \sim \operatorname{Normal}(r_2, v)$.
#
# **Now write that with a matrix.** The density of the ridge is proportional to
# $\exp\{-(r_1 - r_2)^2 / 2v\}$, which is
#
# $$
# \exp\bigl(-\tfrac12\, \mathbf{r}^\top \mathbf{Q}\, \mathbf{r}\bigr),
# \qquad \mathbf{Q} = \frac{1}{v} \begin{pmatrix} 1 & -1 \\ -1 & 1 \end{pmatrix}.
# $$
#
# Every normal density with mean zero has this form. $\mathbf{Q}$ is called the **precision
# matrix**, and usually it is the inverse of the covariance. This one has no inverse, or is
# **singular**, because each of its rows adds up to zero. That is only the algebra's way of saying
# that adding a constant to every leftover leaves the density as it was. Such a distribution is
# called an *intrinsic* normal {cite:p}`Rue2005`.
#
# **With more taxa the idea is the same.** Any set of leftovers splits into two parts. Their average
# is the level $a$, along which the density is flat. What remains is $\mathbf{u}$, which sums to
# zero and is normal with covariance $\boldsymbol\Sigma_U$. So we want a $\mathbf{Q}$ that ignores
# the first part, and acts as the inverse of $\boldsymbol\Sigma_U$ on the second. That matrix is
# called the *pseudo-inverse* of $\boldsymbol\Sigma_U$. To find the cross-section, keep the terms of
# $\mathbf{r}^\top \mathbf{Q}\, \mathbf{r}$ that involve $r_j$, and complete the square:
#
# $$
# \begin{aligned}
# Q_{jj}\, r_j^2 + 2 r_j \sum_{k \ne j} Q_{jk}\, r_k &= Q_{jj}\, (r_j - o_j)^2 + \text{constant}, \\
# \text{where} \quad o_j &= -\sum_{k \ne j} \frac{Q_{jk}}{Q_{jj}}\, r_k.
# \end{aligned}
# $$
#
# So, given the others, $r_j$ is normal with mean $o_j$ and variance $1 / Q_{jj}$. We never had to
# invert $\mathbf{Q}$. The **offset** $o_j$ is a sum of the other taxa's leftovers, with weights
# that add up to 1. For two taxa it is just $r_2$, as in the picture. Putting the forest back gives,
# for each sample $i$,
#
# $$ \eta_{ij} \sim \operatorname{Normal}\bigl(F_j(\mathbf{x}_i) + o_{ij},\; 1 / Q_{jj}\bigr). $$
#
# So $\eta_{ij}$ less the offset is a forest plus normal noise, which is what we wanted. The same
# normal is the prior of $\eta_{ij}$ when we come to update it, and its count supplies the
# likelihood.
#
# ### 3. Give the zero forest a noisy copy of itself
#
# Add standard normal noise to
# $G_j(\mathbf{x}_i)$, and say that the switch is off when the sum is positive. That happens with
# probability $\Phi(G_j)$, as it should {cite:p}`Albert1993`. Given the switch, we can draw the sum
# from a normal that is cut off at zero, a *truncated normal*, and again we have a forest plus
# normal noise.
#
# That leaves the switches. A taxon that was counted is certainly present. One that was not is
# either absent, with probability $\zeta$, or present and missed, with probability
# $(1 - \zeta) \exp(-e^\eta)$. We draw its switch with those odds.
#
# ## One sweep, written out
#
# Here is all of that in NumPy. The trees are updated by `backfit`, the package's version of the
# sweep that we wrote in the interlude.


# %%
def refit(forests, j, cells, target, precision, prior):
    """Make one sweep of forest j, for data that are the forest plus normal noise."""
    data = cell_data(cells, exposure=False)
    means = np.bincount(cells.of_row, target, len(cells.n_rows)) / cells.n_rows.clip(1)
    data[RESIDUAL] = means - forests.fit[j]
    data[WEIGHT] = precision * cells.n_rows
    backfit(forests, j, cells, data, prior, rng)
    return forests.fit[j, cells.of_row]


def update_eta(eta, y, z, centre, precision):
    """Make a Metropolis step in every sample at once."""

    def log_posterior(eta):
        return y * eta - z * np.exp(eta) - precision * (eta - centre) ** 2 / 2

    new = eta + rng.normal(0, 2 / np.sqrt(y + precision))  # large counts allow only small steps
    accept = np.log(rng.random(len(y))) < log_posterior(new) - log_posterior(eta)
    return np.where(accept, new, eta)


def draw_switches(eta, y, zeta):
    missed = (1 - zeta) * np.exp(-np.exp(eta))
    return (y > 0) | (rng.random(len(y)) * (missed + zeta) < missed)


def draw_noisy_copy(G, z):
    """Draw G + noise, given that it is negative where z is on and positive where it is off."""
    side = np.where(z, 1, -1)
    return G + side * special.ndtri(rng.random(len(z)) * special.ndtr(-side * G))


# %%
def gibbs(counts, cells, n_trees):
    """Yield F and G, each (n_taxa, n_samples), and the random effects' covariance, for ever."""
    y = counts.T
    d = counts.shape[1]
    eta = np.log(y + 0.5)
    z = y > 0
    F = np.zeros(y.shape)
    G = np.zeros(y.shape)
    count_trees, zero_trees = (plant(stumps(np.zeros(d), n_trees), cells) for _ in range(2))
    basis = linalg.helmert(d)  # its rows are the directions that sum to zero
    factors = initial_factors(d - 1)
    shape = n_trees  # the gamma's shape sets the leaves' variance
    while True:
        Q = basis.T @ np.linalg.inv(factors.covariance()) @ basis
        for j in range(d):
            offset = eta[j] - F[j] - Q[j] @ (eta - F) / Q[j, j]
            eta[j] = update_eta(eta[j], y[j], z[j], F[j] + offset, Q[j, j])
            F[j] = refit(count_trees, j, cells, eta[j] - offset, Q[j, j], log_gamma_prior(shape))
            z[j] = draw_switches(eta[j], y[j], special.ndtr(G[j]))
            noisy = draw_noisy_copy(G[j], z[j])
            G[j] = refit(zero_trees, j, cells, noisy, 1, normal_prior(1 / n_trees))
        shape = update_shape(count_trees.trees, shape, rng)  # given the leaves
        factors = update_factors(factors, (basis @ (eta - F)).T, rng)  # given the leftovers
        yield F, G, basis.T @ factors.covariance() @ basis


# %% [markdown]
# The last two updates learn the spread of the leaves and the covariance of the random effects. They
# never see the counts, and we take them from the package. To check the rest, we invent 300 samples
# of three taxa along one variable, with spruce absent from 30% of the sites. We run our sweep and
# the package's `Chain` on them, and compare posterior means.

# %%
warmth = rng.uniform(-1, 1, (300, 1))
theta = special.softmax(warmth * [-2, 0, 2], axis=1)
counts = zl.draw_counts(200, theta, [0.3, 0, 0], 0.3 * (np.eye(3) - 1 / 3), rng)
toy_cells = to_cells(warmth, bin_edges(warmth))


def package_gibbs(counts, cells, n_trees):
    chain = Chain(counts, cells, n_trees, rng)
    while True:
        chain.step()
        F = chain.count_forests.fit[:, cells.of_row]
        G = chain.zero_forests.fit[:, cells.of_row]
        yield F, G, chain.covariance()


# %% tags=["hide-input"] tolerance=0.8
def summarise(F, G, covariance):
    theta = special.softmax(F, axis=0)
    zeta = special.ndtr(G)
    cold = warmth[:, 0] < 0
    return {
        "θ of spruce, cold half": theta[0, cold].mean(),
        "θ of spruce, warm half": theta[0, ~cold].mean(),
        "θ of oak, cold half": theta[2, cold].mean(),
        "ζ of spruce, cold half": zeta[0, cold].mean(),
        "ζ of spruce, warm half": zeta[0, ~cold].mean(),
        "Variance of a random effect": np.diag(covariance).mean(),
    }


def posterior_means(sampler):
    """Average the sweeps that follow the first 500, with errors from 20 stretches of the run."""
    run = sampler(counts, toy_cells, 10)
    draws = pl.DataFrame(summarise(*next(run)) for _ in range(500 + sweeps // 20 * 20))[500:]
    stretches = draws.to_numpy().reshape(20, -1, draws.width).mean(axis=1)
    return draws.columns, stretches.mean(axis=0), stats.sem(stretches)


names, ours, our_error = posterior_means(gibbs)
_, theirs, their_error = posterior_means(package_gibbs)
error = np.hypot(our_error, their_error)
book.claim(np.all(abs(ours - theirs) < 5 * error), "Monte Carlo error explains the differences")
book.table(
    pl.DataFrame({"Quantity": names, "NumPy": ours, "Package": theirs, "Monte Carlo error": error}),
    "gibbs-check",
    caption="Posterior means from the two samplers, and the standard error of their difference.",
    digits=4,
    run="live",
)

# %% [markdown]
# The differences in {numref}`tab-gibbs-check` are no larger than Monte Carlo error can explain.
# That error is itself estimated, by the *batch means* of only 20 stretches {cite:p}`Flegal2010`, so
# a gap of three errors turns up now and then. If you doubt one, run longer: a gap due to chance
# shrinks, and one due to a fault stays.
#
# ## What the package does differently
#
# Our sweep is correct, but on real data it would be very slow to explore the posterior of a rare
# taxon. Suppose that a leaf holds 2,500 samples in which the taxon was not seen. A count of zero
# says only that $\eta$ is low, so we draw those 2,500 values mostly from their prior, which is
# centred on the present forest. Then we fit the forest to them as if they were real measurements.
# Their mean is almost exactly where the forest already is, so the leaf moves by only about
# $1/\sqrt{2500}$, a fiftieth, of the noise's standard deviation. The counts may allow it to be far
# lower, but it would take thousands of such steps to wander there.
#
# The package avoids this in both forests.
#
# - **Count forests.** Where a taxon was not seen, the package holds $u_{ij}$ fixed instead of
#   $\eta_{ij}$. When a leaf moves, those log abundances move with it, and the move is judged by the
#   real datum: the probability, $\exp(-e^\eta)$, of counting no grains.
# - **Zero forests.** Where a taxon is so rare that it would have been missed anyway, the sample
#   says nothing about its switch. The package leaves such samples out while it updates the forest,
#   and draws their switches afresh afterwards.
#
# The forests have a slow direction of their own. Raise all the leaves of one tree and lower those
# of another by as much, and the sum is unchanged, so only the prior can object. Yet backfitting can
# go that way only by tiny steps, since it moves one tree while the data watch. The package
# therefore also proposes such a **trade** directly, which costs no pass over the data.
#
# These change how the chain moves, but not the posterior that it samples. Holding $\eta$ fixed is
# known as the **centred** parametrisation, and holding $u$ fixed as the **non-centred** one
# {cite:p}`Yu2011`. To leave out a variable, and draw it afresh afterwards, is to **collapse** it.
# The code is in `zanicc_lite/forward/latents.py` and `zanicc_lite/trees/trades.py`.
#
# ## Why it is exact
#
# In the interlude a leaf's posterior was normal, so we could integrate its value out. With a
# log-gamma prior and zero counts, it is skewed. The package finds a normal curve that is close to
# it, the **Laplace approximation**, but uses that curve only to *propose* a value. The
# Metropolis–Hastings rule then accepts or rejects the value by the true density. A poor
# approximation means more rejections, and so a slower chain, but the answer is still right.
#
# We can watch this on a single leaf, whose posterior we can also work out on a grid. The sampler
# proposes from a symmetric curve, and must still find the skew.

# %%
point = to_cells(np.zeros((1, 1)), bin_edges(warmth))  # one sample, so the tree cannot split
stump = plant(stumps(np.zeros(1), 1), point)
data = cell_data(point, exposure=True)
prior = log_gamma_prior(3.0)
values = np.empty(40_000)
data[EXPOSURE, 0] = 4  # four grains were expected, and none was seen
for step in range(len(values)):
    backfit(stump, 0, point, data, prior, rng)
    values[step] = stump.trees["value"][0, 0, 0]

grid = np.linspace(-4, 1, 201)
density = np.exp(prior.shape * grid - prior.rate * np.exp(grid) - 4 * np.exp(grid))
density /= np.trapezoid(density, grid)

# %% tags=["hide-input"]
height, edge = np.histogram(values, np.linspace(-4, 1, 41), density=True)
bars = alt.Chart(pl.DataFrame({"from": edge[:-1], "to": edge[1:], "density": height}), height=170)
bars = bars.mark_rect(color=BLUE, opacity=0.5).encode(
    x=alt.X("from", title="Leaf value"),
    x2="to",
    y=alt.Y("density", title="Density"),
    y2=alt.datum(0),
)
exact = alt.Chart(pl.DataFrame({"from": grid, "density": density})).mark_line(color=INK)
book.figure(
    bars + exact.encode(x="from", y="density"),
    "leaf-posterior",
    caption="The sampler's draws of one leaf (bars) and the exact posterior (line).",
    alt_text="A histogram with a long left tail, which the exact curve follows closely.",
)

# %% tags=["remove-cell"]
book.claim(abs(values.mean() - np.trapezoid(grid * density, grid)) < 0.03, "the two agree")
book.claim(stats.skew(values) < -0.3, "the sampler finds the long left tail")

# %% [markdown]
# The two agree in {numref}`fig-leaf-posterior`, long tail and all. No grid can check the whole
# model, so the test suite uses the *joint distribution test* of {cite:t}`Geweke2004`. Draw
# parameters from the prior, and data from those parameters. The parameters are then an exact draw
# from the posterior of those data, and after any number of steps of a correct sampler they still
# are. So over many repeats, every summary must have the same average after the steps as before. The
# suite also spoils an acceptance ratio on purpose, to be sure that it would notice.
#
# ## What we learned
#
# Latent variables turn a hard model into several easy ones. The Poisson trick separates the taxa,
# the log abundances give each count forest normal data, and a noisy copy does the same for each
# zero forest. A sampler can be correct and still too slow, and which variables it holds fixed
# decides its speed. We trust it because it passes tests against answers that are known another way.
# [Chapter 3](03_cut_posterior.ipynb) now turns the fitted model around.
#
# ## Further reading
#
# - {cite:t}`Tanner1987` introduce data augmentation, and {cite:t}`Albert1993` use it for yes-or-no
#   data, as we do for the switches.
# - {cite:t}`Baker1994` sets out the Poisson trick, and {cite:t}`Rue2005` teach normal distributions
#   through their precision matrices, singular ones included.
# - {cite:t}`Yu2011` explain when to centre and when not to.
#
# ## Exercises
#
# ```{exercise}
# :label: ex-uniform-zeta
# The zero forests' leaves have variance $1/M$, whatever $M$ is. Use `refit` with a precision of
# zero, which means no data, to check that $\zeta = \Phi(G)$ is then uniform, for 5 trees and 50.
# ```
#
# ```{solution-start} ex-uniform-zeta
# :class: dropdown
# ```

# %% tolerance=0.1
for trees in 5, 50:
    forest = plant(stumps(np.zeros(1), trees), toy_cells)
    prior = normal_prior(1 / trees)
    zeta = special.ndtr(
        [refit(forest, 0, toy_cells, np.zeros(300), 0, prior)[0] for _ in range(3000)]
    )
    quartiles = np.quantile(zeta, [0.25, 0.5, 0.75])
    print(trees, "trees, quartiles:", *(f"{q:.2f}" for q in quartiles))

# %% [markdown]
# Any climate falls in one leaf of each tree, so $G$ is a sum of $M$ independent normals with
# variance $1/M$. More trees make the function smoother, not larger.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ex-wide-level
# If a singular matrix makes you uneasy, give the level a proper normal prior with a huge variance.
# The leftovers then have an ordinary covariance. For three taxa, check that its inverse tends to
# $\mathbf{Q}$, and find the weights in the first taxon's offset.
# ```
#
# ```{solution-start} ex-wide-level
# :class: dropdown
# ```
#
# The level is shared, so its variance is added to every entry of $\boldsymbol\Sigma_U$.

# %%
effects = 0.3 * (np.eye(3) - 1 / 3)  # the covariance of our invented data
Q = np.linalg.pinv(effects, 1e-8)
for variance in 1, 100, 10_000:
    gap = np.abs(np.linalg.inv(effects + variance) - Q).max()
    print(f"variance {variance:6,}: the inverse is within {gap:.5f} of Q")
print("weights of the other two taxa:", *(f"{weight:.2f}" for weight in -Q[0, 1:] / Q[0, 0]))

# %% [markdown]
# The flat prior is the limit of a wide one. These three taxa are all alike, so the offset is the
# plain average of the other two leftovers, which is our best guess at the level.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ex-poisson-trick
# Let $y_j \sim \operatorname{Poisson}(e^{F_j + a})$ independently, with a flat prior on $a$. Show
# that integrating $a$ out leaves a likelihood proportional to the multinomial with probabilities
# $\theta_j = e^{F_j} / \sum_k e^{F_k}$. Check it numerically.
# ```
#
# ```{solution-start} ex-poisson-trick
# :class: dropdown
# ```
#
# Write $N = \sum_j y_j$, and let $\lambda = \sum_k e^{F_k + a}$ be the expected total. Then taxon
# $j$ has the mean $\theta_j \lambda$, and $da = d\lambda / \lambda$, so
#
# $$
# \begin{aligned}
# \int \prod_j \frac{(\theta_j \lambda)^{y_j} e^{-\theta_j \lambda}}{y_j!} \, da
# &= \prod_j \frac{\theta_j^{y_j}}{y_j!} \int_0^\infty \lambda^{N-1} e^{-\lambda} \, d\lambda \\
# &= \frac{1}{N} \cdot N! \prod_j \frac{\theta_j^{y_j}}{y_j!}.
# \end{aligned}
# $$

# %%
y = np.array([5, 0, 3])
a = np.linspace(-10, 10, 2001)
for rates in np.array([[1.0, 2.0, 3.0], [40.0, 0.1, 7.0]]):
    poisson = np.trapezoid(stats.poisson.pmf(y, rates * np.exp(a)[:, None]).prod(axis=1), a)
    print(f"{poisson / stats.multinomial.pmf(y, y.sum(), rates / rates.sum()):.4f}")

# %% [markdown]
# The ratio is $1/N = 1/8$ for any rates, so the two likelihoods give the same posterior.
#
# ```{solution-end}
# ```
