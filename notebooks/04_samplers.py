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
# > **Paper:** section 2.3 and Algorithms 1 to 4. **Runs in** about 12 s, without the downloaded
# > data.
#
# We know [what we want](03_cut_posterior.ipynb): for each draw of the forward model, a draw of
# past climate. Two things stand in the way. The likelihood has no formula, and the posterior can
# have several peaks. This chapter builds the paper's five algorithms one at a time. Each is tried
# on a toy whose exact answer we can compute, and then on the real model, where things get harder.
# The first four make up one sampler, and are on this page. The fifth is another sampler, and has [a
# page of its own](04b_slice_sampling.ipynb).

# %% tags=["parameters"]
seed = 1
counts = [12, 8, 0]  # grains of grass, pine and oak in the toy sample: a few dozen at most
draws = 2400  # R, for the toy
real_draws = 360  # R, for the real model
proposals = 4000  # K

# %%
from itertools import product
from types import SimpleNamespace

import altair as alt
import numpy as np
import polars as pl
from scipy.signal import find_peaks
from scipy.spatial import ConvexHull
from scipy.special import logsumexp, ndtr, softmax

import zanicc_lite as zl
from zanicc_lite import charts
from zanicc_lite.charts.theme import BLUE, GREY, INK, ORANGE
from zanicc_lite.marginal.integrated import likelihood_terms
from zanicc_lite.samplers.hull import Hull
from zanicc_lite.samplers.likelihood import estimate_table, plain_estimate, predict
from zanicc_lite.samplers.sir import sir
from zanicc_lite.teaching import book

book.setup()
rng = np.random.default_rng(seed)
y = np.array([counts], dtype=float)

# %% [markdown]
# ## A toy with an exact answer
#
# Take three taxa and one climate variable, winter temperature. Grass grows anywhere. Pine peaks in
# the middle of the range, and is often missing altogether in the cold. Oak needs warmth. We write
# these curves down instead of fitting them, so there is just one "draw" of the forward model, and
# the cut posterior is an ordinary posterior. The package's samplers need only a few things from a
# calibration, so a small stand-in object will do.


# %%
def surfaces(climate, draw=0):
    """The forests F and G of grass, pine and oak, which the code calls log_f and probit."""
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
# taxa the integral has 27 dimensions, and a grid is hopeless.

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
    alt_text="Curves of share and of absence for three taxa, and the likelihood beneath them.",
)
peaks = grid[find_peaks(np.pad(likelihood, 1), prominence=0.05 * likelihood.max())[0] - 1]
book.glue(
    toy_pine=f"{counts[1] / sum(counts):.0%}",
    toy_peaks="one peak" if len(peaks) == 1 else f"{len(peaks)} peaks",
    toy_places=" and ".join(f"{x:z.0f} °C" for x in peaks),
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


def misplaced(climate, exact):
    """The share of the draws that would have to move for bins of 2 °C to match the exact ones."""
    drawn = np.histogram(np.clip(climate, grid[0], grid[-1]), grid[::20])[0] / np.size(climate)
    wanted = np.add.reduceat(exact[1:] + exact[:-1], np.arange(0, len(grid) - 1, 20))
    return np.abs(drawn - wanted / wanted.sum()).sum() / 2


# %% [markdown]
# The sample in {numref}`fig-sampler-toy` is {glue:text}`toy_pine` pine, and its likelihood has
# {glue:text}`toy_peaks`, at {glue:text}`toy_places`. A likelihood can have more than one peak
# because pine's curve rises and then falls, so a middling share of pine fits both its cold flank
# and its warm flank. Real pollen does this too, and a sampler has to find every peak.
#
# ## Algorithm 1: estimate the likelihood
#
# The likelihood is an average over $z$ and $u$. When we cannot compute an average, we can estimate
# it: draw $z$ and $u$ at random $T$ times, and take the mean of the multinomial probabilities. We
# call these the $T$ **latent draws**, and the method is *Monte Carlo integration*.
#
# Many of those draws would be wasted. If a draw switches pine off and the sample holds pine, the
# probability is exactly zero. So we force the switch on for every taxon that was seen. But the
# model turns that switch on only with probability $1 - \zeta_j$, and to keep the average right we
# must multiply by that probability. Drawing from a handier distribution, and correcting by a
# weight, is called **importance sampling**. With $P$ for the taxa that are present in the sample,
# the estimate is
#
# $$
# \hat p(y \mid x) = \prod_{j \in P} (1 - \zeta_j) \times
# \frac{1}{T} \sum_{t=1}^{T} \prod_{j \in P} \big(\vartheta_j^{(t)}\big)^{y_j}.
# $$
#
# We leave out the multinomial coefficient, since it is the same for every climate.
#
# ```{admonition} Algorithm 1
# :class: note
# 1. Draw $u$. Draw $z_j$ for each taxon with no grains. A taxon that was seen has $z_j = 1$.
# 2. Compute $\vartheta$, and the multinomial probability of the counts.
# 3. Multiply by $1 - \zeta_j$ for each taxon that was seen.
# 4. Do this $T$ times and take the mean.
# ```
#
# Here are those steps in NumPy. The probabilities are tiny, so we work with their logarithms.


# %%
def algorithm_1(y, log_f, probit, covariance, latent_draws, unbiased=True):
    """Estimate the log-likelihood of counts y, given the forests at each of K climates."""
    seen, zeta = y > 0, ndtr(probit)  # zeta has shape (K, taxa), and u and z (T, K, taxa)
    u = rng.multivariate_normal(np.zeros(len(y)), covariance, (latent_draws, len(log_f)))  # step 1
    z = seen | (rng.random(u.shape) > zeta)
    abundance = z * np.exp(log_f + u)  # step 2
    vartheta = abundance / abundance.sum(axis=2, keepdims=True)
    log_p = np.log(vartheta[:, :, seen]) @ y[seen]
    if unbiased:
        log_p += np.log(1 - zeta[:, seen]).sum(axis=1)  # step 3
    return logsumexp(log_p, axis=0) - np.log(latent_draws)  # step 4


# %% [markdown]
# The package writes the same steps out for one climate, as `plain_estimate`. Read that before the
# fast versions that follow it in its file.

# %% tags=["remove-input", "hide-output"]
book.source(plain_estimate)

# %% [markdown]
# One of those, `estimate_table`, is a compiled loop for many samples at once. It makes other random
# draws than our function, so the two should agree to within Monte Carlo error. We run each 50 times
# with $T = 400$, at five temperatures spread through the likelihood.

# %%
spots = np.searchsorted(likelihood.cumsum() / likelihood.sum(), [0.1, 0.3, 0.5, 0.7, 0.9])
repeats = np.tile(grid[spots], 50)[:, None]
ours = algorithm_1(y[0], *surfaces(repeats), toy.covariance[0], 400)
theirs = estimate_table(y, predict(toy, repeats, 0), 400, True, rng)[0]

ours, theirs = np.exp([ours, theirs]).reshape(2, 50, 5) / likelihood.max()
gap, error = np.mean(ours - theirs, axis=0), np.std(ours - theirs, axis=0) / np.sqrt(50)
assert np.all(np.abs(gap) < 5 * error), "our Algorithm 1 disagrees with the package's"

# %% tags=["remove-input"] tolerance=0.2
check = {"Winter (°C)": grid[spots], "Exact": likelihood[spots] / likelihood.max()}
check |= {"By hand": ours.mean(axis=0), "Package": theirs.mean(axis=0), "Error": error}
book.table(
    pl.DataFrame(check),
    "sampler-check",
    caption="""The likelihood relative to its peak, by three routes. The last column is the standard
    error of the difference between the two estimates.""",
    digits=dict.fromkeys(check, 3) | {"Winter (°C)": 1},
)

# %% [markdown]
# The two estimates in {numref}`tab-sampler-check` agree, or the cell would have stopped. From the
# next section on we use the package's, because it is faster.
#
# Step 3 is not in the paper, so we call the version without it Algorithm 1 **as printed**. In that
# version, seeing pine does not count against a climate in which pine is usually absent. Let us run
# the algorithm both ways, and with several values of $T$.

# %%
one, hundred, mended, printed = (
    np.exp(algorithm_1(y[0], log_f, probit, toy.covariance[0], latent_draws, unbiased))
    for latent_draws, unbiased in [(1, True), (100, True), (3000, True), (3000, False)]
)

# %% tags=["hide-input"] tolerance=0.05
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
    they settle above the line wherever a taxon that was seen is often absent.""",
)
cold = in_hull & (grid < -6)
book.glue(
    cold_exact=f"{likelihood[cold].sum() / likelihood[in_hull].sum():.0%}",
    cold_printed=f"{printed[cold].sum() / printed[in_hull].sum():.0%}",
)

# %% tags=["remove-cell"]
book.claim(abs(mended - likelihood).max() < 0.1 * likelihood.max(), "more draws reach the line")
book.claim((printed - likelihood).max() > 0.15 * likelihood.max(), "the printed version is biased")

# %% [markdown]
# In {numref}`fig-sampler-estimate`, an estimate from a single draw can be far out, but it is right
# on average, or **unbiased**, so more draws bring it to the line. The printed version settles on a
# different curve. Within the modern range it gives winters below −6 °C {glue:text}`cold_printed` of
# the probability, and the exact figure is {glue:text}`cold_exact`. The package includes step 3.
# Pass `unbiased=False` to leave it out, as the paper does.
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
calibration = zl.Calibration.bundled("paper")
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
    caption="""Uniform draws on the hull of GDD5 and MTCO, with its triangles. In the second panel,
    the draws of MTCO (bars) match the exact density from a grid (line).""",
    alt_text="Dots fill a slanting polygon evenly. Their histogram is a hump, not a flat line.",
)

# %% [markdown]
# Note the hump in {numref}`fig-sampler-hull`. A prior that is uniform on the hull is not uniform in
# any one variable. It favours the values at which the hull is wide.
#
# ## Algorithms 3 and 4: weigh and resample
#
# **Sampling importance resampling** (SIR) turns draws from the prior into draws from the posterior
# {cite:p}`Smith1992`. It keeps each one with a probability proportional to its likelihood. It does
# not walk, so it cannot get stuck on one peak.
#
# ```{admonition} Algorithms 3 and 4
# :class: note
# Draw $K$ climates from the prior, once. These are the **proposals**. Then, for each of $R$ draws
# of the forward model:
# 1. Evaluate the forests at all $K$ climates (Algorithm 3).
# 2. Weigh each climate by Algorithm 1, with $T = 1$.
# 3. Keep one climate, with probability proportional to its weight.
# ```
#
# Step 3 normalises the weights within one draw of the forward model. This is the multiple
# imputation of the last chapter, so SIR's draws approach the true cut posterior as $K$ grows.
# Whether the paper's $K$ of 4,000 is large enough is a question that we come to shortly. For one
# sample, the algorithm takes a few lines.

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
    alt_text="Two histograms of SIR's draws, each laid over the exact posterior.",
)

# %% tags=["remove-input"] tolerance=0.5
book.glue(sir_misplaced=f"{misplaced(by_sir, likelihood * in_hull):.0%}")

# %% tags=["remove-cell"]
book.claim(misplaced(by_sir, likelihood * in_hull) < 0.07, "SIR matches the exact answer")
book.claim(misplaced(by_hand, likelihood * in_hull) < 0.07, "so does SIR by hand")

# %% [markdown]
# To make the package's histogram in {numref}`fig-sampler-sir` match the exact answer in bins of
# 2 °C, we would have to move {glue:text}`sir_misplaced` of its draws. Some mismatch is bound to
# arise by chance from a finite number of draws. Yet each weight is as noisy as the first panel of
# {numref}`fig-sampler-estimate`, so how can SIR work at all? Any small range of temperature holds
# many proposals. Some of their weights are too high and some too low, and the total is about right.
#
# That argument needs many of the weights $w$ to have a say. The **effective size**,
# $(\sum w)^2 / \sum w^2$, counts how many do {cite:p}`Kong1994`. Its usual name is the *effective
# sample size*. It is $K$ if all the weights are equal, and 1 if a single weight swamps the rest.
#
# ## When one weight swamps the rest
#
# Now for the real model, the `paper` calibration of chapter 2, with 28 taxa and three variables. We
# simulate samples at a known climate, with more and more grains, and look at the effective size.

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
book.glue(size_one=f"{sizes['T = 1'][-1]:.1f}", size_hundred=f"{sizes['T = 100'][-1]:.1f}")

# %% tags=["remove-cell"]
book.claim(sizes["T = 1"][0] > 20, "with few grains, many weights have a say")
book.claim(max(sizes["T = 1"][-1], sizes["T = 100"][-1]) < 5, "at 400 grains the weights collapse")

# %% [markdown]
# A real sample has a few hundred grains, and {numref}`tab-sampler-sizes` shows what happens there.
# At 400 grains the effective size is {glue:text}`size_one` with $T = 1$, and
# {glue:text}`size_hundred` with a hundred times the work. This collapse is called **weight
# degeneracy**.
#
# The reason is that so many grains fix the proportions $\vartheta$ closely. To earn a fair weight,
# a proposal needs a random $u$ that gets every common taxon nearly right at once, and in 27
# dimensions that almost never happens. So nearly every estimate is far too small, and they differ
# from each other by many powers of ten. The least bad one takes nearly all the weight.
#
# **Try it.** In {numref}`fig-sampler-weights`, raise the count from 1 grain to 400, and watch the
# weight gather on a single proposal. See whether $T = 100$ rescues it. Then choose *u integrated
# out*, which has no Monte Carlo noise, to see how much of the gathering the evidence really
# justifies.

# %% tags=["hide-input"]
tallies = [1, 2, 5, 10, 20, 50, 100, 200, 400]
slide = rng.permutation(np.repeat(np.arange(samples.shape[1]), samples[-1].astype(int)))
so_far = np.array([np.bincount(slide[:n], minlength=samples.shape[1]) for n in tallies], float)
candidates = Hull(calibration.hull_points).sample(1000, rng)
at = predict(calibration, candidates, 0)
forests = calibration.surfaces(candidates, 0)
[(_, terms)] = likelihood_terms(so_far, *forests, calibration.covariance[0])
tables = {f"T = {t}": estimate_table(so_far, at, t, True, rng) for t in (1, 100)}
tables["u integrated out"] = terms.log_likelihood()

places = pl.DataFrame({"x": candidates[:, 0].round(), "y": candidates[:, 1].round(1)})
discs, headings = [], []
for way, table in enumerate(tables.values()):
    for n, w in zip(tallies, softmax(table.astype(float), axis=1), strict=True):
        discs.append(places.with_columns(w=w.round(4), n=n, way=way).filter(w > 2e-4))
        text = f"Effective size {1 / np.sum(w**2):.1f}; largest weight {w.max():.1%}"
        headings.append({"n": n, "way": way, "text": text})

ways = alt.binding_radio(options=[0, 1, 2], labels=list(tables), name="Likelihood")
controls = [
    alt.param("grains", 5, alt.binding_select(options=tallies, name="Grains counted")),
    alt.param("way", 0, ways),
]
chosen = "datum.n == grains && datum.way == way"
plane = {name: axes[name].scale(nice=False, padding=20) for name in "xy"}
edge = pl.DataFrame(corners[ConvexHull(corners).vertices], schema=["x", "y"]).with_row_index()
target = alt.Chart(pl.DataFrame({"x": truth[:1], "y": truth[1:2]})).encode(**plane)
layers = (
    alt.Chart(edge)
    .mark_line(color=GREY, size=1, interpolate="linear-closed")
    .encode(order="index:Q", **plane),
    alt.Chart(pl.concat(discs))
    .transform_filter(chosen)
    .mark_circle(color=BLUE, opacity=0.6)
    .encode(size=alt.Size("w:Q", legend=None).scale(domain=[0, 1], range=[0, 5000]), **plane),
    target.mark_point(shape="cross", filled=True, color=ORANGE, size=130, opacity=1),
    alt.Chart(pl.DataFrame(headings))
    .transform_filter(chosen)
    .mark_text(color=INK, align="left", x=0, y=-10, fontSize=13)
    .encode(text="text:N"),
)
book.figure(
    alt.layer(*layers, width=440, height=260).add_params(*controls),
    "sampler-weights",
    caption="""The weights of 1,000 proposals as one simulated sample is counted grain by grain.
    A disc's area is its share of the weight, and shares under 0.02% are left out. The cross is the
    true climate, and the outline is the hull.""",
    alt_text="""Discs on the plane of GDD5 and MTCO. With few grains there are many small ones, and
    with many grains one large one. Controls set the grains and the likelihood.""",
)

# %% [markdown]
# ### At real counts, SIR does not give the cut posterior
#
# SIR still returns an answer when its weights collapse, and the answer looks reasonable, because a
# good climate is more likely to win than a bad one. But the winner was chosen largely for its lucky
# $u$. **So with $T = 1$ and a few thousand proposals, SIR's draws for a real count are not draws
# from the cut posterior.** They come from a wider distribution, somewhere between that posterior
# and the prior. Taking more draws $R$ does not help, since each of them has the same fault.
#
# We can measure the difference. The *marginal* method of [chapter 9](09_beyond_the_paper.ipynb)
# needs no latent draws. It works out the average over $u$ by an approximate formula, which is
# checked there against brute force. It normally changes the prior and weakens the likelihood too,
# but here we turn both changes off, so that it aims at the same posterior as SIR. We give both
# methods ten samples of each size. Each size has its own samples, so compare the methods within a
# row of the table.

# %%
forty = calibration.predict_counts([truth] * 40, np.repeat(grains[::-1], 10), seed=seed)[0]
core = zl.Core(forty, calibration.taxa)
common = {"calibration": calibration, "draws": real_draws, "seed": seed}
real_sir = zl.reconstruct(core, method="sir", proposals=proposals, **common)
integrated = zl.reconstruct(core, method="marginal", prior="uniform", tempering=1, **common)

# %% tags=["hide-input"] tolerance=0.2
by_sir_sd, by_integral_sd = (
    result.draws[:, :, 1].std(axis=1).reshape(4, 10).mean(axis=1)[::-1]
    for result in (real_sir, integrated)
)
ratio = by_sir_sd / by_integral_sd
spreads = {"Grains": grains, "SIR, T = 1": by_sir_sd, "u integrated out": by_integral_sd}
book.table(
    pl.DataFrame(spreads | {"Ratio": ratio}),
    "sampler-widths",
    caption=f"""The posterior standard deviation of MTCO in °C, averaged over ten samples. That of
    the prior is {candidates[:, 1].std():.0f} °C.""",
    digits=1,
)
book.glue(sir_few=f"{ratio[0]:.1f}", sir_wider=f"{ratio[-1]:.1f}")

# %% tags=["hide-input"]
book.figure(
    charts.joint_chart(
        {"SIR, T = 1": real_sir.draws[0], "Random effects integrated out": integrated.draws[0]},
        calibration.variables,
        calibration.units,
        hull_points=calibration.hull_points,
        marks={"Truth": truth},
    ),
    "sampler-degenerate",
    caption="""Two routes to the posterior of one simulated sample of 400 grains. Bluer cells hold
    more draws, and the outline is the hull.""",
    alt_text="Two rows of clouds, with the truth marked. SIR's are the more widely scattered.",
)

# %% tags=["remove-cell"]
book.claim(abs(ratio[0] - 1) < 0.2, "with few grains the two methods agree")
book.claim(ratio[-1] > 1.25, "with 400 grains SIR is too wide")
wider = real_sir.draws[0].std(axis=0) / integrated.draws[0].std(axis=0)
book.claim(wider.mean() > 1, "in the figure, SIR's clouds are the more widely scattered")

# %% [markdown]
# If both methods drew from the cut posterior, every ratio in {numref}`tab-sampler-widths` would be
# close to 1. With 5 grains it is {glue:text}`sir_few`, and with 400 grains it is
# {glue:text}`sir_wider`. {numref}`fig-sampler-degenerate` shows the first of the 400-grain samples.
# SIR's extra spread is Monte Carlo noise, and it wastes much of the work of counting.
# [Validation](07_validation.ipynb) measures what larger $T$ and $K$ buy on real pollen.
#
# ## What we learned
#
# We can estimate a likelihood that we cannot compute, and SIR turns those estimates into
# independent draws inside the hull. With a few taxa and a few grains it matches an exact answer,
# and with enough proposals it would reach the cut posterior for any count. With $T = 1$ and the
# paper's $K$ it does not, because one weight swamps the rest. [The second half of this
# chapter](04b_slice_sampling.ipynb) tries Algorithm 5, a Markov chain, which spends its effort near
# the posterior instead of all over the prior.
#
# ## Further reading
#
# - {cite:t}`Smith1992` explain SIR in five pages, as a way to see Bayes' rule at work.
# - {cite:t}`Kong1994` is the usual source for the effective sample size of a set of weights.
# - {cite:t}`Andrieu2009` show why an unbiased estimate can stand in for a likelihood. We return to
#   their idea in an exercise on the next page.
#
# ## Exercises
#
# ```{exercise}
# :label: ex-sampler-log
# The probabilities are tiny, so it is tempting to average their logarithms in step 4 of
# Algorithm 1. Try that on the toy, at the peak of its likelihood. Does a large $T$ bring it to the
# exact answer?
# ```
#
# ```{solution-start} ex-sampler-log
# :class: dropdown
# ```

# %% tolerance=0.15
best = np.full((5000, 1), grid[likelihood.argmax()])
singles = algorithm_1(y[0], *surfaces(best), toy.covariance[0], 1) - np.log(likelihood.max())
print(f"mean of the estimates, over the exact value:  {np.exp(singles).mean():.2f}")
print(f"the same, from the mean of their logarithms: {np.exp(singles.mean()):.2f}")

# %% tags=["remove-cell"]
book.claim(abs(np.exp(singles).mean() - 1) < 0.05, "the plain mean is right")
book.claim(np.exp(singles.mean()) < 0.9, "the mean of the logarithms is too low")

# %% [markdown]
# No. The logarithm bends downwards, so the mean of logarithms is always below the logarithm of the
# mean. This is *Jensen's inequality*. The gap grows with the noise, which differs from one climate
# to another, so it would change the shape of the posterior too. That is why `algorithm_1` uses
# `logsumexp`, which adds up the probabilities themselves.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ex-sampler-few
# What does SIR draw from when $K = 1$? Check your answer on the toy, and see how the draws change
# for $K$ = 3, 10 and 100. Use new proposals for each draw.
# ```
#
# ```{solution-start} ex-sampler-few
# :class: dropdown
# ```

# %% tolerance=0.3
for size in [1, 3, 10, 100]:
    offered = Hull(toy.hull_points).sample(draws * size, rng)
    log_weights = estimate_table(y, predict(toy, offered, 0), 1, True, rng).reshape(draws, size)
    running = softmax(log_weights.astype(float), axis=1).cumsum(axis=1)
    winners = (running > rng.random((draws, 1))).argmax(axis=1)
    x = offered.reshape(draws, size)[np.arange(draws), winners]
    print(f"K = {size:3}: {misplaced(x, likelihood * in_hull):.0%} of the draws are misplaced")

# %% tags=["remove-cell"]
book.claim(misplaced(x, likelihood * in_hull) < 0.07, "a hundred proposals are plenty for the toy")

# %% [markdown]
# With one proposal there is no choice, so SIR returns the prior, whatever the pollen. As $K$ grows
# its draws move from the prior towards the posterior. A hundred proposals are plenty for this toy,
# whose weights are fairly even. For a real count, thousands are too few.
#
# ```{solution-end}
# ```
