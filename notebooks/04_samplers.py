# ---
# jupyter:
#   book:
#     needs_data: false
#     test_parameters:
#       draws: 100
#       real_draws: 30
#       proposals: 500
#   jupytext:
#     formats: ipynb,py:percent
#     notebook_metadata_filter: book
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The samplers
#
# > **Paper:** section 2.3 and Algorithms 1 to 5. **Runs in** about 15 s, without the downloaded
# > data.
#
# We know [what we want](03_cut_posterior.ipynb): for each draw of the forward model, a draw of
# past climate. Two things stand in the way. The likelihood has no formula, and the posterior can
# have several peaks. This chapter builds the paper's five algorithms one at a time. Each is tried
# on a toy whose exact answer we can compute, and then on the real model, where things get harder.

# %% tags=["parameters"]
seed = 1
counts = [12, 8, 0]  # grains of grass, pine and oak in the toy sample
draws = 2400  # R, for the toy
real_draws = 600  # R, for the real model
proposals = 4000  # K

# %%
from itertools import product
from types import SimpleNamespace

import altair as alt
import numpy as np
import polars as pl
from scipy.special import expit, ndtr, softmax
from scipy.stats import norm

import zanicc_lite as zl
from zanicc_lite import charts
from zanicc_lite.charts import book
from zanicc_lite.charts.theme import BLUE, GREY, INK, ORANGE
from zanicc_lite.inverse.ess import cess, ess, naive_cut, slice_step, soft_hull
from zanicc_lite.inverse.hull import Hull
from zanicc_lite.inverse.likelihood import estimate_rows, estimate_table, predict
from zanicc_lite.inverse.sir import sir

book.setup()
rng = np.random.default_rng(seed)
y = np.array([counts], dtype=float)

# %% [markdown]
# ## A toy with an exact answer
#
# Take three taxa and one climate variable, winter temperature. Grass grows anywhere. Pine peaks in
# the middle of the range, and is often missing altogether in the cold. Oak needs warmth. We write
# these curves down instead of fitting them, so there is just one "draw" of the forward model, and
# the cut posterior is an ordinary posterior. The samplers ask little of a calibration, and a
# stand-in will do.


# %%
def surfaces(climate, draw=0):
    """The two forests' output for grass, pine and oak: log abundance, and probit of absence."""
    x = climate[:, :1]
    log_f = np.hstack([0 * x, 4.5 * np.exp(-(((x + 6) / 8) ** 2)) - 3, (x - 6) / 4])
    probit = np.hstack([0 * x - 2, -(x + 14) / 6, -x / 8])
    return log_f.astype(np.float32), probit.astype(np.float32)


toy = SimpleNamespace(
    surfaces=surfaces,
    n_draws=1,
    covariance=0.15 * (np.eye(3) - 1 / 3)[None],  # of the random effects u
    hull_points=np.array([[-12.0], [8.0]]),  # the coldest and warmest modern winters
    centre=np.array([-3.0]),  # their mean
    climate_covariance=np.array([[7.0**2]]),  # and their variance
)

# %% [markdown]
# Recall how a sample arises. Each taxon is switched off ($z_j = 0$) with probability $\zeta_j$.
# Those left have their share $\theta_j$ multiplied by $e^{u_j}$, with $u$ normal. The grains are
# then multinomial. We see neither $z$ nor $u$, so the likelihood averages over both:
#
# $$
# p(y \mid x) = \sum_z \Pr(z \mid x) \int \mathrm{Multinomial}(y \mid \vartheta)\,
# \mathrm{N}(u \mid 0, \Sigma_U)\, du, \qquad \vartheta_j \propto z_j\, \theta_j(x)\, e^{u_j}.
# $$
#
# With three taxa we can list every $z$, and put a grid on the two free dimensions of $u$. With 28
# taxa the integral has 27 dimensions, and that is hopeless.

# %%
nodes, weights = np.polynomial.hermite_e.hermegauss(24)  # a grid for a standard normal
variances, directions = np.linalg.eigh(toy.covariance[0])
u_grid = np.array(list(product(nodes, nodes))) @ (directions[:, 1:] * variances[1:] ** 0.5).T
u_weights = np.outer(weights, weights).ravel() / weights.sum() ** 2


def exact_likelihood(y, x):
    """p(y | x) on a grid of x, without the multinomial coefficient."""
    log_f, probit = surfaces(x[:, None])
    total = 0
    for z in map(np.array, product(*([True] if n else [True, False] for n in y))):
        chance = np.where(z, ndtr(-probit), ndtr(probit)).prod(axis=1)
        vartheta = softmax(np.where(z, log_f[:, None] + u_grid, -np.inf), axis=2)
        total = total + chance * ((vartheta**y).prod(axis=2) @ u_weights)
    return total


grid = np.linspace(-22, 12, 341)
likelihood = exact_likelihood(y[0], grid)
in_hull = Hull(toy.hull_points).contains(grid[:, None])

# %% tags=["hide-input"]
winter = alt.X("x:Q", title="Winter temperature (°C)").scale(domain=[-22, 12], nice=False)
log_f, probit = surfaces(grid[:, None])
curves = pl.concat(
    pl.DataFrame({"taxon": taxon, "x": grid, "theta": theta, "zeta": zeta})[::4]
    for taxon, theta, zeta in zip(
        ["Grass", "Pine", "Oak"], softmax(log_f, axis=1).T, ndtr(probit).T, strict=True
    )
)
lines = alt.Chart(curves, height=110, width=500).mark_line()
lines = lines.encode(x=winter.title(None), color=alt.Color("taxon:N", title=None, sort=None))
relative = pl.DataFrame({"x": grid, "y": likelihood / likelihood.max()})
book.figure(
    alt.vconcat(
        lines.encode(y=alt.Y("theta:Q", title="Share, θ")),
        lines.encode(y=alt.Y("zeta:Q", title="Switched off, ζ")),
        alt.Chart(relative, height=110, width=500)
        .mark_line(color=INK)
        .encode(x=winter, y=alt.Y("y:Q", title="Relative likelihood")),
    ),
    "sampler-toy",
    caption=f"""The toy's response curves, and the exact likelihood of a sample with {counts[0]}
    grains of grass, {counts[1]} of pine and {counts[2]} of oak.""",
    alt_text="Pine peaks at minus 6 degrees. The likelihood has a peak on each side of that.",
)


def density(values):
    """Scale values on the grid to an area of one."""
    return values / np.trapezoid(values, grid)


def over_exact(climate, exact, title=""):
    """Lay a histogram of draws over the exact density."""
    height, edges = np.histogram(climate, grid[::5], density=True)
    bars = pl.DataFrame({"x": edges[:-1], "x2": edges[1:], "y": height})
    axes = {"x": winter, "y": alt.Y("y:Q", title="Density")}
    line = alt.Chart(pl.DataFrame({"x": grid, "y": density(exact)})).mark_line(color=INK, size=1.5)
    fill = alt.Chart(bars).mark_rect(color=BLUE, opacity=0.55).encode(x2="x2", y2=alt.datum(0))
    return alt.layer(fill.encode(**axes), line.encode(**axes), title=title, width=270, height=170)


# %% [markdown]
# The sample in {numref}`fig-sampler-toy` has a middling share of pine. That happens on the cold
# flank of pine's curve and on the warm flank, so the likelihood has two peaks. Real pollen does
# this too, and a sampler has to find both.
#
# ## Algorithm 1: estimate the likelihood
#
# An average that we cannot compute, we can simulate.
#
# ```{admonition} Algorithm 1
# :class: note
# 1. Draw $u$. Draw $z_j$ for each taxon with no grains. A taxon that was seen has $z_j = 1$.
# 2. Compute $\vartheta$, and the multinomial probability of the counts.
# 3. Multiply by $1 - \zeta_j$ for each taxon that was seen.
# 4. Do this $T$ times and take the mean.
# ```

# %% tags=["remove-input"]
book.source(estimate_table)

# %% [markdown]
# The compiled loop `_average_in` does steps 2 to 4 for every sample at every climate.
#
# Step 3 is not in the paper. Step 1 forces the switch of each seen taxon on, which saves us from
# draws that have probability zero. But the model only turns that switch on with probability
# $1 - \zeta_j$, and an unbiased estimate has to pay for it. Without the factor, seeing pine does
# not count against a climate in which pine is usually absent. We can run it both ways.

# %%
at_grid = predict(toy, grid[:, None], 0)
one, hundred, mended, printed = (
    np.exp(estimate_table(y, at_grid, latent_draws, unbiased, rng)[0].astype(float))
    for latent_draws, unbiased in [(1, True), (100, True), (3000, True), (3000, False)]
)

# %% tags=["hide-input"]
panels = []
for title, estimate in [
    ("T = 1", one),
    ("T = 100", hundred),
    ("T = 3,000", mended),
    ("T = 3,000, as printed", printed),
]:
    frame = pl.DataFrame({"x": grid, "estimate": estimate, "exact": likelihood})
    frame = frame.with_columns(pl.col("estimate", "exact") / likelihood.max())
    base = alt.Chart(frame, title=title, width=270, height=130).encode(x=winter)
    panels.append(
        base.mark_circle(size=14, color=ORANGE if estimate is printed else BLUE).encode(
            y=alt.Y("estimate:Q", title="Relative likelihood")
        )
        + base.mark_line(color=INK, size=1.5).encode(y="exact:Q")
    )
book.figure(
    alt.concat(*panels, columns=2),
    "sampler-estimate",
    caption="""Algorithm 1 at each point of the grid (dots), and the exact likelihood (line). More
    latent draws remove the noise. They do not remove the bias of the printed version.""",
    alt_text="""The dots scatter widely at T of 1 and close in on the line as T grows. As printed,
    they settle well above the line at the cold peak.""",
)
cold = in_hull & (grid < -6)
book.glue(
    cold_exact=f"{likelihood[cold].sum() / likelihood[in_hull].sum():.0%}",
    cold_printed=f"{printed[cold].sum() / printed[in_hull].sum():.0%}",
)

# %% [markdown]
# In {numref}`fig-sampler-estimate` a single draw is right only on average. The printed version is
# not even that. Within the modern range it gives the cold peak {glue:text}`cold_printed` of the
# mass, where it should have {glue:text}`cold_exact`. The package includes the factor. Pass
# `unbiased=False` to leave it out, as the paper's tables do.
#
# ## Algorithm 2: draw from the prior
#
# The forward model knows nothing about climates unlike any modern one. So the paper's prior is
# uniform on the **convex hull** of the modern climates, the shape of a rubber sheet stretched round
# them. With one variable the hull is an interval. With more, we cut it into simplices: triangles in
# two dimensions and tetrahedra in three.
#
# ```{admonition} Algorithm 2
# :class: note
# 1. Choose a simplex, with probability proportional to its volume.
# 2. Draw weights for its corners from a flat Dirichlet distribution.
# 3. Return the weighted mean of the corners.
# ```

# %% tags=["remove-input"]
book.source(Hull.sample)

# %% [markdown]
# The paper cuts the hull by a Delaunay triangulation. We join each face to one point inside, which
# gives the same distribution. Here it is on two of the real variables. The exact answer to check
# against is a fine grid, of which we keep the points inside.

# %%
calibration = zl.Calibration.bundled()
corners = calibration.hull_points[:, :2]  # GDD5 and MTCO
flat = Hull(corners)
uniform = flat.sample(20_000, rng)

lattice = np.stack(np.meshgrid(*np.linspace(corners.min(0), corners.max(0), 400).T), axis=-1)
lattice = lattice[flat.contains(lattice)]

# %% tags=["hide-input"]
axes = {"x": alt.X("x:Q", title="GDD5 (°C days)"), "y": alt.Y("y:Q", title="MTCO (°C)")}
triangles = pl.concat(
    pl.DataFrame(simplex, schema=["x", "y"], orient="row").with_columns(which=n).with_row_index()
    for n, simplex in enumerate(flat.simplices)
)
dots = alt.Chart(pl.DataFrame(uniform[:1200], schema=["x", "y"])).mark_circle(size=8, color=BLUE)
outline = alt.Chart(triangles).mark_line(color=GREY, size=1, interpolate="linear-closed")
height, edges = np.histogram(uniform[:, 1], 25, (corners[:, 1].min(), corners[:, 1].max()))
levels, across = np.unique(lattice[:, 1], return_counts=True)
bars = pl.DataFrame({"y": edges[:-1], "y2": edges[1:], "x": height / len(uniform) / np.diff(edges)})
width = pl.DataFrame({"y": levels, "x": across / np.trapezoid(across, levels)})
side = {"x": alt.X("x:Q", title="Density"), "y": axes["y"]}
book.figure(
    alt.hconcat(
        (
            outline.encode(detail="which:N", order="index:Q", **axes) + dots.encode(**axes)
        ).properties(width=330),
        alt.layer(
            alt.Chart(bars)
            .mark_rect(color=BLUE, opacity=0.55)
            .encode(y2="y2", x2=alt.datum(0), **side),
            alt.Chart(width).mark_line(color=INK, size=1.5).encode(order="y:Q", **side),
            width=170,
        ),
    ).resolve_scale(y="shared"),
    "sampler-hull",
    caption="""Uniform draws on the hull of GDD5 and MTCO, with its triangles. Beside them, the
    draws of MTCO (bars) match the exact density from a grid (line).""",
    alt_text="Dots fill a slanting polygon evenly. Their histogram is a hump, not a flat line.",
)

# %% [markdown]
# Note the hump in {numref}`fig-sampler-hull`. A prior that is uniform on the hull is not uniform in
# any one variable. It favours the values at which the hull is wide.
#
# ## Algorithms 3 and 4: weigh and resample
#
# **Sampling importance resampling** (SIR) turns draws from the prior into draws from the posterior.
# It keeps each one with a probability proportional to its likelihood. It does not walk, so it
# cannot get stuck on one peak.
#
# ```{admonition} Algorithms 3 and 4
# :class: note
# Draw $K$ climates from the prior, once. Then, for each of $R$ draws of the forward model:
# 1. Evaluate the forests at all $K$ climates (Algorithm 3).
# 2. Weigh each climate by Algorithm 1, with $T = 1$.
# 3. Keep one climate, with probability proportional to its weight.
# ```
#
# Step 3 normalises the weights within one draw of the forward model. This is multiple imputation,
# so SIR aims at the true cut posterior. For one sample it takes a few lines.

# %%
climates = Hull(toy.hull_points).sample(proposals, rng)  # Algorithm 2
predictions = predict(toy, climates, 0)  # Algorithm 3

by_hand = []
for _ in range(draws):  # Algorithm 4
    log_weights = estimate_table(y, predictions, 1, True, rng)[0]  # Algorithm 1
    by_hand.append(rng.choice(climates[:, 0], p=softmax(log_weights.astype(float))))

# %% [markdown]
# The package does the same for all samples at once. The forests and the latent draws do not depend
# on the counts, so one evaluation serves a whole core. The paper stores Algorithm 3's output for
# all $R$ draws. We compute one draw, use it and forget it, so memory does not grow with $RK$.

# %% tags=["remove-input", "hide-output"]
book.source(predict, sir)

# %% tolerance=0.1
by_sir, diagnostics = sir(y, toy, draws=draws, proposals=proposals, seed=seed)
print(f"effective size of the {proposals} weights: {diagnostics['effective_size'][0]:.0f}")

# %% tags=["hide-input"]
book.figure(
    over_exact(by_hand, likelihood * in_hull, "By hand")
    | over_exact(by_sir, likelihood * in_hull, "By the package"),
    "sampler-sir",
    caption="SIR with $T = 1$ (bars), and the exact posterior (line), which ends at the hull.",
    alt_text="In both panels the histogram follows both peaks of the exact posterior.",
)

# %% [markdown]
# {numref}`fig-sampler-sir` is right although each weight is as noisy as the first panel of
# {numref}`fig-sampler-estimate`. Unbiased noise averages out, provided that many weights have a
# say. The **effective size** $(\sum w)^2 / \sum w^2$ counts how many do. It is $K$ if all weights
# are equal, and 1 if a single weight swamps the rest.
#
# ## When one weight swamps the rest
#
# Now for the real model, with 28 taxa and three variables. We simulate samples at a known climate,
# with more and more grains, and look at the effective size.

# %%
truth = np.array([2500, 2, 0.9])  # GDD5, MTCO and AET/PET: a mild, damp place
grains = np.array([5, 20, 100, 400])
samples = calibration.predict_counts(np.tile(truth, (4, 1)), grains, seed=seed)[0]

sizes = {}
for t in [1, 10, 100]:
    _, diagnostics = sir(samples, calibration, draws=6, proposals=proposals, latent_draws=t)
    sizes[f"T = {t}"] = diagnostics["effective_size"]

# %% tags=["hide-input"] tolerance=0.3
book.table(
    pl.DataFrame({"Grains": grains, **sizes}),
    "sampler-sizes",
    caption=f"The effective size of {proposals:,} weights under the real model.",
    digits=1,
)

# %% [markdown]
# A real sample has a few hundred grains, and there {numref}`tab-sampler-sizes` shows **weight
# degeneracy**. So many grains pin $\vartheta$ down closely, and no random draw of $u$ in 27
# dimensions comes near. Every estimate is far too small. One is less bad than the others, and it
# wins outright. A hundred times the work hardly helps.
#
# SIR still gives an answer, because a good climate is more likely to win than a bad one. But the
# winner owes much to luck. To see the effect, compare it with the method of
# [Beyond the paper](09_beyond_the_paper.ipynb), which integrates $u$ out approximately. With a
# uniform prior and no tempering, it aims at the same posterior.

# %%
twenty = calibration.predict_counts([truth] * 20, 400, seed=seed)[0]
core = zl.Core(twenty, calibration.taxa)
common = {"draws": real_draws, "seed": seed}
real_sir = zl.reconstruct(core, method="sir", proposals=proposals, **common)
integrated = zl.reconstruct(core, method="marginal", prior="uniform", tempering=1, **common)


# %% tags=["hide-input"]
def joint(results, truth):
    """Show the first sample of several reconstructions, a row for each."""
    return charts.joint_chart(
        {name: result.draws[0] for name, result in results.items()},
        calibration.variables,
        calibration.units,
        hull_points=calibration.hull_points,
        marks={"Truth": truth},
    )


book.figure(
    joint({"SIR, T = 1": real_sir, "Random effects integrated out": integrated}, truth),
    "sampler-degenerate",
    caption="""Two routes to the posterior of one simulated sample of 400 grains. Bluer cells hold
    more draws, and the outline is the hull.""",
    alt_text="Both clouds cover the truth, but SIR's is the more widely scattered.",
)
ratio = real_sir.draws.std(axis=1) / integrated.draws.std(axis=1)

# %% tags=["remove-input"] tolerance=0.2
book.glue(sir_wider=f"{ratio.mean():.1f}")

# %% [markdown]
# {numref}`fig-sampler-degenerate` shows the first of twenty such samples. Over all of them, SIR's
# standard deviations are {glue:text}`sir_wider` times as large, on average. With degenerate weights
# its draws lie somewhere between the posterior and the prior. That wastes information.
# [Validation](07_validation.ipynb) measures what larger $T$ and $K$ buy on real pollen.
#
# ## Algorithm 5: slice along an ellipse
#
# **Elliptical slice sampling** (ESS) is a Markov chain for a posterior with a normal prior
# {cite:p}`Murray2010`. It has no step size to tune. The paper gives the prior the mean and
# covariance of the modern climates. Measure $x$ from that mean.
#
# ```{admonition} Algorithm 5
# :class: note
# For each draw of the forward model, take one step:
# 1. Draw $\nu$ from the prior. The points $x \cos\alpha + \nu \sin\alpha$ form an ellipse through
#    $x$, which is at $\alpha = 0$.
# 2. Draw a threshold, uniformly between zero and the likelihood at $x$.
# 3. Draw an angle from a bracket, at first the whole ellipse. If the likelihood there is above the
#    threshold, move there and stop.
# 4. If not, make that angle the end of the bracket on its side of zero, and go back to step 3.
# ```

# %% tags=["remove-input"]
book.source(slice_step)

# %% [markdown]
# Each row of `x` is a different fossil sample. They all advance together, and a row drops out of
# the loop once it has moved. Let us watch one step, in two dimensions, by noting where it looks.

# %%
tried = []


def watched(rows, x):
    """A log-likelihood with one peak, which keeps a list of the points it is asked about."""
    tried.append(x[0].copy())
    return -0.5 * np.sum((x - [1.3, 0.7]) ** 2, axis=1) / 0.12**2


start, nu = np.array([[1.4, 0.5]]), np.array([[0.3, -1.3]])
while len(tried) < 6:  # repeat until a step needs five tries or more: a better picture
    tried.clear()
    slice_step(start, nu, watched, rng)

# %% tags=["hide-input"]
turn = np.linspace(0, 2 * np.pi, 100)[:, None]
plane = {
    "x": alt.X("x:Q", title="First variable (standardised)").scale(domain=[-2, 2]),
    "y": alt.Y("y:Q", title="Second variable (standardised)").scale(domain=[-2, 2]),
}


def points(xy):
    return alt.Chart(pl.DataFrame(np.array(xy), schema=["x", "y"], orient="row").with_row_index())


ring = np.hstack([np.cos(turn), np.sin(turn)])
roles = f"datum.index == 0 ? 'Start' : datum.index == {len(tried) - 1} ? 'Accepted' : 'Rejected'"
looks = points(tried).transform_calculate(role=roles).encode(**plane)
role = alt.Color("role:N", title=None).scale(
    domain=["Start", "Rejected", "Accepted"], range=[GREY, ORANGE, BLUE]
)
book.figure(
    alt.layer(
        *(
            points([1.3, 0.7] + radius * ring)
            .mark_line(color=BLUE, opacity=0.35, size=1)
            .encode(order="index:Q", **plane)
            for radius in (0.12, 0.24, 0.36)
        ),
        points(start * np.cos(turn) + nu * np.sin(turn))
        .mark_line(color=GREY)
        .encode(order="index:Q", **plane),
        looks.mark_circle(size=130, opacity=1).encode(color=role),
        looks.transform_filter("datum.index > 0")
        .mark_text(color=INK, dx=-13)
        .encode(text="index:Q"),
        width=280,
        height=280,
    ),
    "sampler-ellipse",
    caption="""One slice step. The rings are contours of the likelihood. The tries are numbered, and
    each rejection shortens the arc from which the next is drawn.""",
    alt_text="Numbered points on an ellipse close in on the start, until one lies near the peak.",
)

# %% [markdown]
# The bracket in {numref}`fig-sampler-ellipse` closes on the start, which is above the threshold, so
# the loop must end. Two details make that true, and both differ from the printed algorithm.
#
# - The printed version reopens the far end of the bracket after each rejection. We shrink one end
#   and leave the other alone, as {cite:t}`Murray2010` do.
# - The likelihood is an estimate. If it were redrawn at every try, a lucky threshold might never be
#   reached again, even at the start. We draw $z$ and $u$ once for each step and hold them fixed.
#
# Each step is then exact for that step's estimate. The estimate changes from one step to the next,
# so the chain is exact only as $T$ grows, and the paper takes $T = 100$. The draw of the forward
# model changes too, which makes this the naive cut.
#
# ### The constraint
#
# A normal prior reaches climates beyond the hull. **Constrained ESS** (cESS) multiplies the
# likelihood by a smooth wall at each face $a_k^\top x \le b_k$ of the hull:
#
# $$ \prod_k \frac{1}{1 + \exp\big(\eta\,(a_k^\top x - b_k)\big)}. $$
#
# Each factor is near 1 inside, a half on the face and near 0 outside. The paper sets the sharpness
# $\eta$ to 50, and misprints the sign of the exponent.

# %% tags=["remove-input"]
book.source(soft_hull)

# %% [markdown]
# We give the samplers ten copies of the toy sample, which makes ten chains. Their priors differ
# from SIR's, and so do their exact answers.

# %%
chains = np.repeat(y, 10, axis=0)
by_ess, _ = ess(chains, toy, draws=draws // 2, seed=seed)
by_cess, _ = cess(chains, toy, draws=draws // 2, seed=seed)

normal = norm.pdf(grid, -3, 7)
wall = expit(50 * (grid + 12) / 7) * expit(50 * (8 - grid) / 7)

# %% tags=["hide-input"]
book.figure(
    over_exact(by_ess, likelihood * normal, "ESS")
    | over_exact(by_cess, likelihood * normal * wall, "cESS"),
    "sampler-ess",
    caption="""ESS and cESS with $T = 100$ (bars), each over its own exact posterior (line). The
    modern range starts at −12 °C.""",
    alt_text="Both histograms match their two-peaked curves. cESS stops at minus 12.",
)

# %% [markdown]
# Both samplers in {numref}`fig-sampler-ess` visit both peaks in the right proportion. An ellipse
# spans the whole prior, so a step can jump a valley. Unlike SIR's draws, though, each of these is
# like the one before. On real pollen, run a few thousand steps, and check the `autocorrelation`
# column of the result.
#
# ## What the hull does
#
# The constraint matters more in the real model. Beyond the last modern sample a tree has nothing to
# split on, so its prediction stays flat for ever. If the edge explains a sample, so does everything
# past the edge. Many modern sites have AET/PET of exactly 1, which is also its physical limit. Here
# is a sample from such a place.

# %%
wet = np.array([1200, -5, 1.0])
core = zl.Core(calibration.predict_counts(wet, 400, seed=seed)[0], calibration.taxa)
results = {
    "ESS": zl.reconstruct(core, method="ess", **common),
    "cESS": zl.reconstruct(core, method="cess", **common),
    "SIR": zl.reconstruct(core, method="sir", proposals=proposals, **common),
}
hull = Hull(calibration.hull_points)
outside = {name: 1 - hull.contains(result.draws).mean() for name, result in results.items()}

# %% tags=["hide-input"]
book.figure(
    joint(results, wet),
    "sampler-wet",
    caption="One simulated sample from a face of the hull, under the three samplers.",
    alt_text="ESS spills far above AET/PET of 1. cESS spills less, and SIR stays inside.",
)

# %% tags=["remove-input"] tolerance=0.4
book.glue(**{f"outside_{name.lower()}": f"{share:.0%}" for name, share in outside.items()})

# %% [markdown]
# In {numref}`fig-sampler-wet`, ESS puts {glue:text}`outside_ess` of its draws outside the hull,
# many of them at an impossible moisture. cESS still has {glue:text}`outside_cess` outside. Its wall
# costs only $\eta$ in log-likelihood per standard deviation, and the noise of the estimate can pay
# that. SIR has {glue:text}`outside_sir`, by construction.
#
# The constraint has a price. A past climate beyond the hull can never be reconstructed. It is
# reported as the one inside whose pollen is most alike.
#
# ## What we learned
#
# All three samplers match the exact answer on a toy. On real counts, the noise of the likelihood
# estimate is what limits them. SIR aims at the true cut, and gives independent draws inside the
# hull, but its weights degenerate. ESS and cESS spend their effort near the posterior, but their
# draws are correlated and their target is only approximate. Which does best is a question for
# experiment: first [on simulations](05_simulations.ipynb), then
# [on real pollen](07_validation.ipynb).
#
# ## Exercises
#
# ```{exercise}
# :label: ex-sampler-t
# SIR was right on the toy with $T = 1$. Is ESS? Compare the mass of the cold peak with its exact
# value, for $T$ = 1, 10 and 100.
# ```
#
# ```{solution-start} ex-sampler-t
# :class: dropdown
# ```

# %% tolerance=0.2
exact = likelihood * normal / np.sum(likelihood * normal)
print(f"exact    {exact[grid < -6].sum():.2f}")
for t in [1, 10, 100]:
    x, _ = ess(chains.repeat(8, axis=0), toy, draws=draws // 6, latent_draws=t)
    print(f"T = {t:<4} {np.mean(x < -6):.2f}")

# %% [markdown]
# Not quite. SIR compares all $K$ climates, each with latent draws of its own, so a lucky $z$ counts
# for as much as it should. Within a step of ESS every climate shares the same $z$ and $u$, and the
# step goes ahead however badly those fit. The latent variables have been cut off from the data, and
# only a larger $T$ lets the counts choose among them.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ex-sampler-sticky
# There is an exact chain for any $T$. It keeps its latent draws from step to step, and swaps them
# for new ones with probability $\min(1, \text{new estimate} / \text{old estimate})$. Why do we not
# use it? Run that swap alone at the true climate, for the four real-model samples, with $T = 100$.
# ```
#
# ```{solution-start} ex-sampler-sticky
# :class: dropdown
# ```

# %% tolerance=0.5
kept, swaps = np.full(4, -np.inf), np.zeros(4)
for _ in range(real_draws):
    estimate = estimate_rows(samples, calibration, 0, 100, True, rng)
    new = estimate(np.arange(4), [truth] * 4)
    swap = new - kept > np.log(rng.random(4))
    kept, swaps = np.where(swap, new, kept), swaps + swap
for n, rate in zip(grains, swaps / real_draws, strict=True):
    print(f"{n:3} grains: {rate:.2f} of the swaps are accepted")

# %% [markdown]
# With hundreds of grains, a swap is accepted little more often than an estimate sets a new record.
# The chain keeps its luckiest latent draws almost for ever, and explores only the climates that
# suit them. It is exact in the limit and useless in practice.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ex-sampler-own
# `naive_cut` takes any likelihood, which is how the rival models of the next chapter are inverted.
# Give it the toy's exact likelihood, and find how much of cESS's posterior lies outside the modern
# range for $\eta$ = 5, 50 and 500.
# ```
#
# ```{solution-start} ex-sampler-own
# :class: dropdown
# ```


# %% tolerance=0.3
def exact_model(draw, rng):
    return lambda rows, x: np.interp(x[:, 0], grid, np.log(likelihood))


model = (exact_model, 200, 1, toy.centre, toy.climate_covariance)
ends = toy.hull_points
for eta in [5, 50, 500]:
    x = naive_cut(*model, draws=draws // 10, hull_points=ends, eta=eta)
    print(f"eta = {eta:3}: {1 - Hull(ends).contains(x).mean():.3f} outside")

# %% [markdown]
# The wall is about $1/\eta$ standard deviations thick, so the leak shrinks as $\eta$ grows. A slice
# sampler needs no gradients, and so a sharp wall costs it little. The authors' scripts use 500.
#
# ```{solution-end}
# ```
