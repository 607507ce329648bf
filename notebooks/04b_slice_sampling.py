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
# # Slice sampling
#
# > **Paper:** section 2.3 and Algorithm 5. **Runs in** about 12 s, without the downloaded data.
#
# [SIR](04_samplers.ipynb) proposes climates from the whole prior, and nearly all of them turn out
# to be useless. A Markov chain looks near where it already is, and so spends its effort where the
# posterior lies. This second half of chapter 4 builds the paper's chain, in two forms. As before,
# we try it on a toy whose exact answer we know, and then on the real model.

# %% tags=["parameters"]
seed = 1
counts = [12, 8, 0]  # grains of grass, pine and oak in the toy sample: a few dozen at most
draws = 2400  # R, for the toy
real_draws = 600  # R, for the real model
proposals = 4000  # K, for the one comparison with SIR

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
from zanicc_lite.charts.theme import BLUE, GREEN, GREY, INK, ORANGE, PINK
from zanicc_lite.samplers.ess import cess, ess, naive_cut, slice_step, soft_hull
from zanicc_lite.samplers.hull import Hull
from zanicc_lite.samplers.likelihood import estimate_rows
from zanicc_lite.teaching import book

book.setup()
rng = np.random.default_rng(seed)
y = np.array([counts], dtype=float)

# %% [markdown]
# ## Algorithm 5: slice along an ellipse
#
# **Elliptical slice sampling** (ESS) is a Markov chain for a posterior with a normal prior
# {cite:p}`Murray2010`. It has no step size to tune. (Elsewhere ESS often stands for the effective
# sample size, but never in this book.) The paper gives the prior the mean and covariance of the
# modern climates. In what follows, we measure $x$ from that mean.
#
# The method joins two ideas. The first takes care of the prior. If $x$ and $\nu$ are independent
# draws from it, then so is $x \cos\varphi + \nu \sin\varphi$, for any angle $\varphi$. As the angle
# turns, this point traces an ellipse, and moving along the ellipse leaves the prior as it was. The
# second idea takes care of the likelihood. We set a random threshold below the current likelihood,
# and accept any point that beats it. The set of such points is called the **slice**
# {cite:p}`Neal2003`. To find one, we try angles from a **bracket**, an arc of the ellipse that
# shrinks after each failure.
#
# ```{admonition} Algorithm 5
# :class: note
# For each draw of the forward model, take one step:
# 1. Draw $\nu$ from the prior. The points $x \cos\varphi + \nu \sin\varphi$ form an ellipse through
#    $x$, which is at $\varphi = 0$.
# 2. Draw a threshold, uniformly between zero and the likelihood at $x$.
# 3. Draw an angle from a bracket, at first the whole ellipse. If the likelihood there is above the
#    threshold, move there and stop.
# 4. If not, make that angle the end of the bracket on its side of zero, and go back to step 3.
# ```

# %% tags=["remove-input"]
book.source(slice_step)

# %% [markdown]
# Each row of `x` is a different fossil sample. They all advance together, and a row drops out of
# the loop once it has moved. The threshold is on the log scale, where multiplying by a uniform
# number becomes subtracting an exponential one.
#
# Let us watch six steps in two dimensions. The prior is a standard normal, and the likelihood has
# one round peak, so the slice is a disc. We give `slice_step` a likelihood that notes every point
# it is asked about.

# %%
peak, breadth, asked = np.array([1.0, 0.6]), 0.3, []


def watched(rows, x):
    """A log-likelihood with one peak, which keeps a list of the points it is asked about."""
    asked.append(x[0].copy())
    return -0.5 * np.sum((x - peak) ** 2, axis=1) / breadth**2


x, steps = np.array([[1.4, 0.2]]), []
for step in range(6):
    asked.clear()
    nu = rng.standard_normal((1, 2))
    x = slice_step(x, nu, watched, np.random.default_rng([seed, step]))
    steps.append((asked[0], nu[0], asked[1:]))  # the start, the prior's draw and the tries

# %% [markdown]
# **Try it.** Drag the slider of {numref}`fig-sampler-ellipse` to the far left, and then move it one
# place at a time. At each rejection, see which part of the bracket is cut away. Notice that
# the start always stays inside the bracket, and that each new step brings a new ellipse and a new
# slice.


# %% tags=["hide-input"]
def replay(step, start, nu, tries):
    """Describe a step before its first try and after each try, with the bracket that is left."""
    drop = np.random.default_rng([seed, step]).exponential()  # slice_step's first random number
    radius = np.sqrt(np.sum((start - peak) ** 2) + 2 * drop * breadth**2)
    fixed = dict(zip(["x0", "y0", "nx", "ny"], [*start, *nu], strict=True), step=step, r=radius)
    low, high = 0, 2 * np.pi
    yield fixed | {"low": low, "high": high, "text": f"Step {step + 1}: a new ellipse and slice"}
    for number, point in enumerate(tries, 1):
        cosine, sine = np.linalg.solve(np.column_stack([start, nu]), point)
        angle = np.arctan2(sine, cosine) % (2 * np.pi)
        angle = angle if angle < high else angle - 2 * np.pi
        inside = np.linalg.norm(point - peak) < radius
        assert inside == (number == len(tries)), "only the last try may be in the slice"
        role, verdict = ("Accepted", "in") if inside else ("Rejected", "outside")
        text = f"Step {step + 1}, try {number}: {verdict} the slice"
        shown = {"x": point[0], "y": point[1], "number": number, "role": role, "text": text}
        if not inside:
            low = angle - 2 * np.pi if number == 1 else low
            low, high = (angle, high) if angle < 0 else (low, angle)
        yield fixed | shown | {"low": low, "high": high}


frames = pl.DataFrame([row for n, parts in enumerate(steps) for row in replay(n, *parts)])
frames = frames.with_row_index("frame", 1).with_columns(last=pl.max("frame").over("step"))
# Open on a clear picture: the last rejection on the roundest ellipse that had several.
clarity = [(len(tries) > 2, abs(np.linalg.det([start, nu]))) for start, nu, tries in steps]
opening = frames.filter(step=clarity.index(max(clarity)))["frame"][-2]
slider = alt.binding_range(min=1, max=len(frames), step=1, name="Moment")
furthest = max(2, *(np.hypot(start, nu).max() + 0.1 for start, nu, _ in steps))
reach = {"domain": [-furthest, furthest], "nice": False}
roles = ["Slice", "Bracket", "Rejected", "Accepted"]
base = alt.Chart(frames).encode(
    x=alt.X("x:Q", title="First variable").scale(**reach),
    y=alt.Y("y:Q", title="Second variable").scale(**reach),
)
now = base.transform_filter("datum.frame == moment")
key = alt.Color("role:N", title=None).scale(domain=roles, range=[GREEN, BLUE, ORANGE, PINK])
key = key.legend(orient="bottom", symbolType="circle", symbolOpacity=1, symbolStrokeWidth=0)


def curve(x, y, low="0", high="2 * PI"):
    """Trace x and y, two expressions in the angle a, as it runs from low to high."""
    points = now.transform_calculate(t="sequence(0, 81)").transform_flatten(["t"])
    points = points.transform_calculate(a=f"{low} + ({high} - {low}) * datum.t / 80")
    return points.transform_calculate(x=x, y=y).encode(order="t:Q")


ellipse = [f"datum.{c}0 * cos(datum.a) + datum.n{c} * sin(datum.a)" for c in "xy"]
disc = f"{peak[0]} + datum.r * cos(datum.a)", f"{peak[1]} + datum.r * sin(datum.a)"
origin = now.transform_calculate(x="datum.x0", y="datum.y0", role="'Start'")
looks = base.transform_filter("datum.number > 0 && datum.frame <= moment && moment <= datum.last")
numbers = looks.encode(text="number:Q")
layers = (
    curve(*disc).mark_line(color=GREEN, size=1, fill=GREEN, fillOpacity=0.25, clip=True),
    curve(*ellipse).mark_line(color=GREY, size=1, clip=True),
    curve(*ellipse, "datum.low", "datum.high").mark_line(color=BLUE, size=4, clip=True),
    origin.mark_point(shape="square", size=170, opacity=1, color=INK, strokeWidth=2),
    origin.mark_text(color=INK, align="left", dx=11, dy=8).encode(text="role:N"),
    looks.mark_circle(size=80, opacity=1, clip=True).encode(color=key),
    # Tries that are two apart often land close together, so their numbers go on opposite sides.
    numbers.transform_filter("datum.number % 4 >= 2").mark_text(color=INK, dx=-9, dy=-9, clip=True),
    numbers.transform_filter("datum.number % 4 < 2").mark_text(color=INK, dx=9, dy=11, clip=True),
    now.mark_text(color=INK, align="left", fontSize=13).encode(
        x=alt.value(0), y=alt.value(-10), text="text:N"
    ),
)
book.figure(
    alt.layer(*layers, width=290, height=290).add_params(alt.param("moment", opening, slider)),
    "sampler-ellipse",
    caption="""Six slice steps, one try at a time. The square is the start of the step, and the disc
    is the slice. The thick arc is the bracket that is left after the numbered tries so far. The
    first rejection only opens the ellipse at that point, and each later one shortens the arc.""",
    alt_text="""An ellipse passes through the start, which lies in a shaded disc. A thick arc of the
    ellipse shrinks towards the start as tries are rejected. A slider steps through them.""",
)

# %% [markdown]
# The bracket in {numref}`fig-sampler-ellipse` closes on the start. The start lies inside the slice,
# so sooner or later a try does too, and the loop must end. Two details make that true, and both
# differ from the printed algorithm.
#
# - The printed version reopens the far end of the bracket after each rejection. We shrink one end
#   and leave the other alone, as {cite:t}`Murray2010` do.
# - The likelihood is an estimate. If it were redrawn at every try, a lucky threshold might never be
#   reached again, even at the start. We draw $z$ and $u$ once for each step and hold them fixed.
#
# Each step is then a correct slice step, but for the estimated likelihood and not the true one. The
# chain is therefore only approximate, for two separate reasons. First, the estimate changes from
# one step to the next. That error fades as $T$ grows, and the paper takes $T = 100$. Chains of this
# kind are known as **noisy MCMC** {cite:p}`Alquier2016`. Second, the draw of the forward model
# changes at every step too, which makes this the naive cut of
# [chapter 3](03_cut_posterior.ipynb#the-naive-cut-lags-behind). (If you ask for more steps than a
# calibration has draws, the package uses each draw for several steps in a row.)
#
# ### The constraint
#
# A normal prior reaches climates beyond the hull. **Constrained ESS** (cESS) discourages them with
# a smooth wall at each face of the hull. Let $\delta_k(x)$ be the distance of $x$ beyond face $k$,
# in modern standard deviations, and negative on the inside. cESS multiplies the likelihood by
#
# $$ \prod_k \frac{1}{1 + \exp\big(\kappa\, \delta_k(x)\big)}. $$
#
# Each factor is near 1 inside, a half on the face and near 0 outside, and $\kappa$ sets how sharply
# it falls. The paper calls this sharpness $\eta$, and so the package's argument is `eta`, but in
# this book $\eta$ is always a log abundance. The paper sets it to 50, and misprints the sign of the
# exponent.

# %% tags=["remove-input"]
book.source(soft_hull)

# %% [markdown]
# ## Back to the toy
#
# We test both chains on [the same toy as SIR](04_samplers.ipynb#a-toy-with-an-exact-answer): grass,
# pine and oak along a gradient of winter temperature, whose modern range is −12 to 8 °C. The next
# cell sets it up again, with its exact likelihood.


# %% tags=["hide-input"]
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
winter = alt.X("x:Q", title="Winter temperature (°C)").scale(domain=[-22, 12], nice=False)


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
    alt_text="Two histograms over their exact posteriors. That of cESS stops at the modern range.",
)

# %% tags=["remove-input"] tolerance=0.9
book.glue(
    ess_misplaced=f"{misplaced(by_ess, likelihood * normal):.0%}",
    cess_misplaced=f"{misplaced(by_cess, likelihood * normal * wall):.0%}",
)

# %% tags=["remove-cell"]
book.claim(misplaced(by_ess, likelihood * normal) < 0.07, "ESS matches its exact answer")
book.claim(misplaced(by_cess, likelihood * normal * wall) < 0.07, "cESS matches its exact answer")

# %% [markdown]
# In {numref}`fig-sampler-ess`, the share of draws in the wrong bin is {glue:text}`ess_misplaced`
# for ESS and {glue:text}`cess_misplaced` for cESS. An ellipse spans the whole prior, so one step
# can jump the valley between two peaks. Unlike SIR's draws, though, each of these tends to be like
# the one before. On real pollen, run a few thousand steps, and check the `autocorrelation` column
# of the result.
#
# ## What the hull does
#
# The constraint matters more in the real model, the `paper` calibration. Beyond the last modern
# sample a tree has nothing to split on, so its prediction stays flat for ever. If the edge explains
# a sample, so does everything past the edge. Many modern sites have AET/PET of exactly 1, which is
# also its physical limit. Here is a sample from such a place.

# %%
calibration = zl.Calibration.bundled("paper")
common = {"draws": real_draws, "seed": seed}
wet = np.array([1200, -5, 1.0])
core = zl.Core(calibration.predict_counts(wet, 400, seed=seed)[0], calibration.taxa)
results = {
    "ESS": zl.reconstruct(core, calibration, method="ess", **common),
    "cESS": zl.reconstruct(core, calibration, method="cess", **common),
    "SIR": zl.reconstruct(core, calibration, method="sir", proposals=proposals, **common),
}
hull = Hull(calibration.hull_points)
outside = {name: 1 - hull.contains(result.draws).mean() for name, result in results.items()}

# %% tags=["hide-input"]
book.figure(
    charts.joint_chart(
        {name: result.draws[0] for name, result in results.items()},
        calibration.variables,
        calibration.units,
        hull_points=calibration.hull_points,
        marks={"Truth": wet},
    ),
    "sampler-wet",
    caption="One simulated sample from a face of the hull, under the three samplers.",
    alt_text="ESS spills far above AET/PET of 1. cESS spills less, and SIR stays inside.",
)

# %% tags=["remove-input"] tolerance=0.4
book.glue(**{f"outside_{name.lower()}": f"{share:.0%}" for name, share in outside.items()})

# %% tags=["remove-cell"]
book.claim(outside["ESS"] > outside["cESS"] > 0, "ESS spills over the hull, and cESS spills less")
book.claim(outside["SIR"] == 0, "SIR stays inside the hull")
book.claim(results["ESS"].draws[0, :, 2].max() > 1.2, "ESS goes far above an AET/PET of 1")

apart = np.random.default_rng([seed, 1])
one_sample = core.counts.astype(np.float32)
estimates = [estimate_rows(one_sample, calibration, 0, 100, True, apart) for _ in range(50)]
noise = np.std([estimate(np.arange(1), [wet]) for estimate in estimates])
book.claim(noise > 5, "the noise in the estimate is often larger than the wall's penalty")

# %% [markdown]
# In {numref}`fig-sampler-wet`, ESS puts {glue:text}`outside_ess` of its draws outside the hull,
# where AET/PET can take impossible values above 1. cESS has {glue:text}`outside_cess` outside. Its
# wall can be crossed because it is only a penalty. Going a tenth of a standard deviation beyond a
# face costs about $\kappa / 10 = 5$ in log-likelihood, and the noise in the estimate is often
# larger than that. SIR has {glue:text}`outside_sir` outside, because it proposes no climates there.
#
# The constraint has a price. SIR cannot reconstruct a past climate that lies beyond the hull, and
# cESS hardly can. They report instead the climates inside whose pollen is most alike.
#
# ## What we learned
#
# On the toy, ESS and cESS match their exact answers, as SIR did. They spend their effort near the
# posterior, but their draws are correlated and their target is only approximate. On real counts the
# noise of the likelihood estimate limits them too, and it lets cESS leak through its wall. Which of
# the three samplers does best is a question for experiment: first [on
# simulations](05_simulations.ipynb), then [on real pollen](07_validation.ipynb).
#
# ## Further reading
#
# - {cite:t}`Neal2003` explains slice sampling, and why a bracket may shrink in just this way.
#   {cite:t}`Murray2010` put it on an ellipse, in a paper of eight pages.
# - {cite:t}`Andrieu2009` give the exact chain for an estimated likelihood, and
#   {cite:t}`Alquier2016` bound the error of the inexact ones.
#
# ## Exercises
#
# ```{exercise}
# :label: ex-sampler-t
# On the toy, SIR needs only $T = 1$. Is that true of ESS? Compare its probability of a winter below
# −6 °C with the exact value, for $T$ = 1, 10 and 100.
# ```
#
# ```{solution-start} ex-sampler-t
# :class: dropdown
# ```

# %% tolerance=0.2
exact = likelihood * normal / np.sum(likelihood * normal)
print(f"exact    {exact[grid < -6].sum():.2f}")
cold = {}
for t in [1, 10, 100]:
    x, _ = ess(chains.repeat(8, axis=0), toy, draws=draws // 6, latent_draws=t)
    cold[t] = np.mean(x < -6)
    print(f"T = {t:<4} {cold[t]:.2f}")

# %% tags=["remove-cell"]
book.claim(abs(cold[1] - exact[grid < -6].sum()) > 0.025, "with T = 1, ESS misses the exact value")
book.claim(abs(cold[100] - exact[grid < -6].sum()) < 0.025, "with T = 100, it comes close")

# %% [markdown]
# In general it is not, although the size of the error depends on the sample. SIR gives each of its
# $K$ climates its own $z$ and $u$. Latent draws that suit the counts earn a higher weight, so the
# counts get to choose among them. In a step of ESS with $T = 1$, every climate shares the same $z$
# and $u$, and the step goes ahead however badly those fit. The counts then have no say in the
# latent variables, as if we had made a second cut by accident. Only a larger $T$ gives them a
# choice again.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ex-sampler-sticky
# For one draw of the forward model, there is a chain that is exact for any $T$. It keeps its latent
# draws from step to step, and swaps them for new ones with probability
# $\min(1, \hat p_\text{new} / \hat p_\text{old})$, where $\hat p$ is the estimate. This is
# **pseudo-marginal MCMC** {cite:p}`Andrieu2009`. Why do we not use it? Simulate samples of 5, 20,
# 100 and 400 grains from the real model, and run that swap alone at their true climate, with
# $T = 100$.
# ```
#
# ```{solution-start} ex-sampler-sticky
# :class: dropdown
# ```

# %% tolerance=0.5
truth = np.array([2500, 2, 0.9])  # a mild, damp place
grains = np.array([5, 20, 100, 400])
samples = calibration.predict_counts(np.tile(truth, (4, 1)), grains, seed=seed)[0]

kept = np.full(4, -np.inf)
swaps = np.zeros(4)
for _ in range(real_draws):
    estimate = estimate_rows(samples, calibration, 0, 100, True, rng)
    new = estimate(np.arange(4), [truth] * 4)
    swap = new - kept > np.log(rng.random(4))
    kept[swap] = new[swap]
    swaps[swap] += 1
for n, rate in zip(grains, swaps / real_draws, strict=True):
    print(f"{n:3} grains: {rate:.2f} of the swaps are accepted")

# %% tags=["remove-cell"]
book.claim(swaps[-1] < 0.15 * real_draws < swaps[0], "with many grains, swaps are seldom accepted")

# %% [markdown]
# With hundreds of grains the estimates differ by many powers of ten, so a swap is accepted only
# when the new estimate is about the best so far. Such records become rarer and rarer. The chain
# keeps its luckiest latent draws almost for ever, and explores only the climates that suit them. It
# is exact in the limit and useless in practice.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ex-sampler-own
# `naive_cut` takes any likelihood, which is how the rival models of the next chapter are inverted.
# Give it the toy's exact likelihood, and find how much of cESS's posterior lies outside the modern
# range for $\kappa$ = 5, 50 and 500.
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
for kappa in [5, 50, 500]:
    x = naive_cut(*model, draws=draws // 10, hull_points=ends, eta=kappa)
    print(f"kappa = {kappa:3}: {1 - Hull(ends).contains(x).mean():.3f} outside")

# %% [markdown]
# The wall is about $1/\kappa$ standard deviations thick, so any leak shrinks as $\kappa$ grows. A
# slice sampler needs no gradients, and so a sharp wall costs it little. The authors' scripts use
# 500.
#
# ```{solution-end}
# ```
