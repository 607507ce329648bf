# ---
# jupyter:
#   book:
#     needs_data: true
#     test_parameters:
#       n_trees: 5
#       seed: 2
#   jupytext:
#     formats: ipynb,py:percent
#     notebook_metadata_filter: book
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Testing BART
#
# > **Paper:** background to section 2.2. **Runs in** about 12 s, with the downloaded data.
#
# We have [built BART from scratch](01b_bart.ipynb), and its curve follows the data. This second
# half of the interlude asks three questions that we should put to any sampler. Does it draw from
# the right distribution? Does it explore all of that distribution? And is it fast enough?

# %% tags=["parameters"]
seed = 1
n_trees = 20  # trees in the forest, from 5 to 200; the paper has 100

# %% tags=["hide-input"]
import time

import altair as alt
import numpy as np
import polars as pl
from scipy import stats

import zanicc_lite as zl
from zanicc_lite.charts.theme import GREY, INK
from zanicc_lite.errors import check_whole
from zanicc_lite.teaching import book
from zanicc_lite.trees.backfit import backfit
from zanicc_lite.trees.bins import bin_edges, to_cells
from zanicc_lite.trees.leaves import normal_prior
from zanicc_lite.trees.sums import RESIDUAL, WEIGHT, cell_data
from zanicc_lite.trees.tree import plant, stumps

book.setup()
check_whole("n_trees", n_trees, 5, 200)
rng = np.random.default_rng(seed)

# %% [markdown]
# The next folded cell repeats the spruce data, `x` and `y`, and our sampler, just as we wrote them.
# Recall that `update_tree` makes one move in one tree, and that `bart` sweeps a whole forest.

# %% tags=["hide-input"]
modern = zl.load_modern()
mtco = modern.climate[:, 1]
spruce = np.sqrt(modern.counts[:, modern.taxa.index("Picea")] / modern.counts.sum(axis=1))
fives = np.argsort(mtco, kind="stable")[::13][:600].reshape(120, 5)
x = mtco[fives].mean(axis=1)
y = stats.zscore(spruce[fives].mean(axis=1))
CUTS = np.linspace(x.min(), x.max(), 102)[1:-1]  # the 100 places where a tree may cut
SWEEPS = 1000
BURN_IN = 200  # we discard the first sweeps, which still remember the start


def leaves(tree, node=1, low=-np.inf, high=np.inf):
    """Give each leaf's range of x, from left to right."""
    if node not in tree:
        return {node: (low, high)}
    return leaves(tree, 2 * node, low, tree[node]) | leaves(tree, 2 * node + 1, tree[node], high)


def leaf_sums(tree, x, r):
    """Find each point's leaf, and each leaf's number of points and sum of r."""
    leaf = np.searchsorted(sorted(tree.values()), x)
    size = len(tree) + 1
    return leaf, np.bincount(leaf, minlength=size), np.bincount(leaf, r, size)


def leaf_posterior(n, total, noise, spread):
    """Give the mean and variance of μ. `noise` is σ², and `spread` is the prior variance of μ."""
    variance = 1 / (n / noise + 1 / spread)
    return variance * total / noise, variance


def log_marginal(n, total, noise, spread):
    """Add up log B over the leaves."""
    mean, variance = leaf_posterior(n, total, noise, spread)
    return np.sum(np.log(variance / spread) + mean**2 / variance) / 2


def twigs(tree):
    return [node for node in tree if 2 * node not in tree and 2 * node + 1 not in tree]


def log_grow_ratio(small, large, node):
    """Give the prior and proposal factors of growing `small` into `large` at `node`."""
    split = 0.95 / node.bit_length() ** 2
    child = 0.95 / (node.bit_length() + 1) ** 2
    prior = split * (1 - child) ** 2 / (1 - split)  # bit_length() is 1 + the depth
    return np.log(prior * (len(small) + 1) / len(twigs(large)))


def pick(options):
    return options[rng.integers(len(options))]


def grown(tree, node):
    low, high = leaves(tree)[node]
    cuts = CUTS[(low < CUTS) & (high > CUTS)]
    return tree | {node: pick(cuts)} if len(cuts) else None


def propose(tree):
    """Give a new tree, or None if the move is impossible, and the log of factors 2 and 3."""
    move = pick(["grow", "prune", "change", "change"])
    if move == "grow":
        new = grown(tree, node := pick(list(leaves(tree))))
        return new, log_grow_ratio(tree, new, node) if new else 0
    if not tree:
        return None, 0
    node = pick(twigs(tree))
    pruned = {other: cut for other, cut in tree.items() if other != node}
    if move == "prune":
        return pruned, -log_grow_ratio(pruned, tree, node)
    return grown(pruned, node), 0


def update_tree(tree, x, r, noise, spread):
    """Give the next tree, and its prediction at each point."""
    leaf, n, total = leaf_sums(tree, x, r)
    new, log_ratio = propose(tree)
    if new is not None:
        new_leaf, new_n, new_total = leaf_sums(new, x, r)
        log_ratio += log_marginal(new_n, new_total, noise, spread)
        log_ratio -= log_marginal(n, total, noise, spread)
        if new_n.min() >= 5 and np.log(rng.random()) < log_ratio:
            tree = new
            leaf = new_leaf
            n = new_n
            total = new_total
    mean, variance = leaf_posterior(n, total, noise, spread)
    return tree, (mean + np.sqrt(variance) * rng.standard_normal(len(n)))[leaf]


def draw_noise(errors):
    return (3 * 0.25 + errors @ errors) / rng.chisquare(3 + len(errors))


def bart(x, y, n_trees, sweeps):
    """Yield the trees, their predictions (n_trees, n_points) and σ² after each sweep."""
    trees = [{}] * n_trees
    parts = np.zeros((n_trees, len(y)))
    noise = 1.0
    errors = y.copy()  # y less all the trees
    for _ in range(sweeps):
        for h in range(n_trees):
            r = errors + parts[h]  # y less all the other trees
            trees[h], parts[h] = update_tree(trees[h], x, r, noise, 1 / n_trees)
            errors = r - parts[h]
        noise = draw_noise(errors)
        yield list(trees), parts.copy(), noise


# %% [markdown]
# ## Is it right?
#
# A sampler with a wrong ratio still draws plausible curves, so looking is not enough. The package
# has its own BART, with the same prior and different code, and we compare the two in two ways.
#
# **First, with no data.** If the noise is infinite, the data say nothing and the chain should
# return the prior. This tests the prior and proposal factors, which real data would drown out. We
# count the leaves in a long run of our chain, and in 5,000 separate trees of the package's.


# %%
def prior_sizes(steps=20_000):
    """Estimate the chance of 1, 2, 3 and more leaves, with errors from 20 stretches of the run."""
    tree = {}
    sizes = np.empty(steps)
    for step in range(steps):
        tree, _ = update_tree(tree, x, y, noise=np.inf, spread=1)
        sizes[step] = min(len(tree) + 1, 4)
    shares = (sizes.reshape(20, -1, 1) == [1, 2, 3, 4]).mean(axis=1)
    return shares.mean(axis=0), stats.sem(shares)


cells = to_cells(x[:, None], bin_edges(x[:, None]))
unfed = plant(stumps(np.zeros(1), 5000), cells)
for _ in range(200):
    backfit(unfed, 0, cells, cell_data(cells, exposure=False), normal_prior(1.0), rng)
theirs = np.bincount(unfed.trees["n_leaves"][0].clip(max=4))[1:] / 5000
right, error = prior_sizes()
error = np.sqrt(error**2 + theirs * (1 - theirs) / 5000)
assert np.all(abs(right - theirs) < 5 * error)

# %% tags=["remove-input"] tolerance=0.3
columns = {"Leaves": ["1", "2", "3", "4 or more"], "NumPy": right, "Package": theirs}
book.table(
    pl.DataFrame(columns | {"Monte Carlo error": error}),
    "tree-prior",
    caption="The prior probability of each size of tree, and the standard error of the difference.",
    digits={"Monte Carlo error": 3},
)

# %% tags=["remove-cell"]
book.claim(right[1] + right[2] > 0.8, "most trees ask one question or two")
book.claim(theirs[0] > 0.06, "a single leaf is likelier than 0.05")

# %% [markdown]
# The two columns of {numref}`tab-tree-prior` differ by no more than chance allows. The yardstick is
# their **Monte Carlo error**, the error that comes from having only so many random draws.
# Successive draws of a chain are alike, so the usual formula for a standard error would understate
# it. Instead we cut the run into 20 stretches, and treated their means as independent. That is the
# method of **batch means** {cite:p}`Flegal2010`.
#
# A single leaf is likelier than the 0.05 that the recipe gives it, because we throw away the trees
# that have a leaf with too few points. Still, most trees ask one question or two. With several
# climate variables, each question also picks its variable at random. One question adds a step in
# one variable, and it takes two to make the effect of one variable depend on another. So the prior
# favours effects that simply add up, but lets the data overrule it.
#
# **Second, with the data.** Two random runs never match exactly, so we need to know how far apart
# correct ones fall. We run the package 16 times and see how its runs spread. Our sampler has fewer
# kinds of move and explores more slowly, so we add its own error, judged from four stretches of our
# run. The package's `backfit` makes one sweep. It takes the data a *cell* at a time, where a cell
# holds the points between two neighbouring cuts.


# %%
def package_bart(x, y, n_trees, sweeps):
    """Yield the number of leaves in each tree, F at each point, and σ², after each sweep."""
    cells = to_cells(x[:, None], bin_edges(x[:, None]))
    forest = plant(stumps(np.zeros(1), n_trees), cells)
    data = cell_data(cells, exposure=False)
    means = np.bincount(cells.of_row, y, len(cells.n_rows)) / cells.n_rows.clip(1)
    prior = normal_prior(1 / n_trees)
    noise = 1.0
    for _ in range(sweeps):
        data[RESIDUAL] = means - forest.fit[0]
        data[WEIGHT] = cells.n_rows / noise
        backfit(forest, 0, cells, data, prior, rng)
        fit = forest.fit[0, cells.of_row]
        noise = draw_noise(y - fit)
        yield forest.trees["n_leaves"][0].copy(), fit, noise


def package_run(n_trees):
    draws = list(package_bart(x, y, n_trees, SWEEPS))[BURN_IN:]
    return [np.array(column) for column in zip(*draws, strict=True)]


# %% tags=["hide-input"] tolerance=0.8
def summarise(sizes, curves, noise):
    return {
        "Leaves in a tree": np.mean(sizes),
        "Noise, σ": np.sqrt(noise).mean(),
        "Mean of F at −25 °C": curves[:, np.searchsorted(x, -25)].mean(),
        "Mean of F at 0 °C": curves[:, np.searchsorted(x, 0)].mean(),
        "Standard deviation of F": curves.std(axis=0).mean(),
    }


forests = list(bart(x, y, n_trees, SWEEPS))[BURN_IN:]
curves = np.array([parts.sum(axis=0) for _, parts, _ in forests])
sizes = np.array([[len(tree) + 1 for tree in trees] for trees, _, _ in forests])
our_run = sizes, curves, np.array([noise for *_, noise in forests])
stretches = zip(*(np.split(draws, 4) for draws in our_run), strict=True)
our_error = stats.sem([list(summarise(*stretch).values()) for stretch in stretches])
runs = [package_run(n_trees) for _ in range(16)]
ours = summarise(*our_run)
theirs = pl.DataFrame(summarise(*run) for run in runs)
compared = pl.DataFrame(
    {
        "Posterior summary": list(ours),
        "NumPy": list(ours.values()),
        "Package": theirs.mean().row(0),
        "Expected gap": np.hypot(our_error, theirs.std().row(0)),
    }
)
assert (abs(compared["NumPy"] - compared["Package"]) < 6 * compared["Expected gap"]).all()
book.table(
    compared,
    "bart-check",
    caption="Our one run, beside the mean of the package's 16. The last column combines the "
    "standard deviation of the package's runs with the Monte Carlo error of ours.",
    digits=3,
    run="live",
)


def band(curves):
    low, high = np.quantile(curves, [0.025, 0.975], axis=0)
    return pl.DataFrame({"x": x, "y": curves.mean(axis=0), "low": low, "high": high})


X = alt.X("x:Q", title="MTCO (°C)").scale(nice=False, domain=[x.min() - 1, x.max() + 1])
Y = alt.Y("y:Q", title="Spruce (standardised)")
dots = alt.Chart(pl.DataFrame({"x": x, "y": y})).mark_circle(color=GREY, size=16).encode(X, Y)
mine = alt.Chart(band(curves))
package = alt.Chart(band(np.vstack([run[1] for run in runs])))
dashed = package.mark_line(color=INK, size=1, strokeDash=[4, 3]).encode(X)
book.figure(
    alt.layer(
        dots,
        mine.mark_area(opacity=0.25).encode(X, alt.Y("low:Q", title=""), y2="high:Q"),
        mine.mark_line().encode(X, Y),
        *(dashed.encode(alt.Y(f"{edge}:Q", title="")) for edge in ("low", "y", "high")),
    ).properties(width=560, height=220),
    "bart-check",
    caption="""The posterior mean of the curve and its 95% interval, from our NumPy code (blue) and
    from the package (dashed).""",
    alt_text="""A curve that peaks at cold winters and falls to a floor at mild ones, in a band.
    Three dashed lines lie on the curve and on the band's edges.""",
    run="live",
)

# %% tags=["remove-cell"]
roughness = np.mean(np.diff(curves) ** 2)
book.claim(np.mean(np.diff(curves.mean(axis=0)) ** 2) < roughness / 2, "the mean is smoother")

# %% [markdown]
# The differences in {numref}`tab-bart-check` are of the size that chance alone would give.
# In {numref}`fig-bart-check`, the posterior mean is smoother than a single draw. Every draw is a
# step function, but the draws put most of their steps in different places. The mean jumps only
# where they agree.
#
# ## Does it mix?
#
# A correct sampler may still explore too slowly. To see what the forest has bought us, here are six
# separate runs of the package with one tree, and six with the forest.

# %% tags=["hide-input"] tolerance=0.6
means = {
    "One tree": [package_run(1)[1].mean(axis=0) for _ in range(6)],
    "The forest": [run[1].mean(axis=0) for run in runs[:6]],
}
panels = []
for title, each in means.items():
    lines = pl.concat(pl.DataFrame({"x": x, "y": mean, "run": i}) for i, mean in enumerate(each))
    panel = alt.Chart(lines, title=title, width=270, height=180).mark_line(size=1.2)
    panels.append(panel.encode(X, Y, alt.Color("run:N", legend=None)))
book.figure(
    alt.hconcat(*panels).resolve_scale(y="shared"),
    "tree-and-forest",
    caption=f"""The posterior mean from each of six runs of {SWEEPS:,} sweeps, with one tree and
    with {n_trees}. Runs that had explored the whole posterior would give the same curve.""",
    alt_text="""Two panels of six curves. Those of a single tree part from one another in cold
    winters, and those of the forest nearly coincide.""",
    run="live",
)
apart = [np.std(each, axis=0, ddof=1).mean() for each in means.values()]
book.say(f"""The standard deviation between runs is {apart[0]:.2f} for one tree, and
    {apart[1]:.2f} for the forest.""")

# %% tags=["remove-cell"]
book.claim(apart[0] > 2 * apart[1], "runs with one tree differ more than runs with a forest")
between_runs = np.std(means["One tree"], axis=0)
book.claim(x[between_runs.argmax()] < -10, "runs with one tree differ most in cold winters")

# %% [markdown]
# The forest's runs in {numref}`fig-tree-and-forest` lie almost on one curve. The single trees agree
# on the main shape, but differ in the cold winters, because each run is slow to give up the splits
# that it has found. One run alone might not warn us of that, which is why we compare several.
#
# Our own three moves have a further weakness. None can touch a split that has splits beneath it.
# And a change draws its new cut from the whole range, so it seldom finds the slightly better one
# next door. The package's runs had the help of a fourth move, the **nudge** {cite:p}`Pratola2016`.
# It picks any split, and proposes to slide its cut a little to the left or right, with all else
# unchanged. The way back is as likely as the way there, so the ratio has only two factors: the
# likelihood of the few points that change leaf, and the prior of any cuts beneath, whose ranges
# have changed. With nudges to tune the cuts, the package needs fewer changes, and grows and prunes
# 40% of the time each. In a forest it also makes **trades**, which raise one whole tree and lower
# another by as much.
#
# ## Why the package is faster
#
# The paper's model has 5,600 trees and is swept 10,000 times, so one run makes 56 million updates
# of a tree. Let us time one update, on our 120 points and on all the modern samples.


# %% tags=["hide-input", "nbval-ignore-output"]
def microseconds(sampler, x, y, sweeps):
    """Time one update in a forest of 100 trees, once its trees have had time to grow."""
    run = sampler(x, y, 100, 10 + sweeps)
    for _ in range(10):
        next(run)
    start = time.process_time()
    for _ in run:
        pass
    return 1e6 * (time.process_time() - start) / (100 * sweeps)


rows = []
for data in (x, y), (mtco, stats.zscore(spruce)):
    slow = microseconds(bart, *data, 20)
    fast = microseconds(package_bart, *data, 1000)
    rows.append((len(data[0]), slow, fast, round(slow / fast)))
book.table(
    pl.DataFrame(rows, ["Points", "NumPy (µs)", "Package (µs)", "Times faster"], orient="row"),
    "bart-speed",
    caption="Processor time for one update of one tree. Your machine will give other figures.",
)

# %% tags=["remove-cell"]
book.claim(min(row[-1] for row in rows) > 10, "the package is many times faster")

# %% [markdown]
# The package makes our three moves and two more, and yet it is many times faster. The gap in
# {numref}`tab-bart-speed` comes from how it does the arithmetic.
#
# 1. **It is compiled.** Our update makes dozens of calls to Python and NumPy, and on 120 points
#    each call costs more than the sums that it does. numba turns a whole sweep into machine code.
# 2. **It works in bytes.** We search among the cuts for every point's leaf. The package has turned
#    each value into the number of its bin, so a split is one comparison of bytes, 32 or 64 at once.
# 3. **It merges points.** No tree can separate the points in one cell, and $B_\ell$ needs only
#    their number and their sum. With one variable there are at most 101 cells, however many samples
#    we have. With the paper's three variables there are far more cells, and merging only halves the
#    work.
# 4. **It adds many numbers at once.** A leaf's sum is a plain loop over a run of cells, in which
#    those outside the leaf are multiplied by zero. That sounds wasteful, but a processor can run
#    such a loop on 8 or 16 cells at a time.
#
# The code is in `zanicc_lite/trees/`. You will find `grow`, `prune` and `change` in `moves.py`, and
# our sweep as `plain_sweep` in `backfit.py`, beside a quicker one that makes the same draws. The
# [benchmarks](../book/benchmarks.md) time the whole model.
#
# ## What we learned
#
# Test a sampler with no data, where it must return the prior, and then with data, against other
# code. Judge each difference by its Monte Carlo error. Compare several runs too, since a correct
# chain can still mix badly, as a single tree does. [The next chapter](02_forward_model.ipynb) puts
# the package's forests in a model for counts.
#
# ## Further reading
#
# - {cite:t}`Geweke2004` turns the prior into a test of a whole sampler, its likelihood included.
# - {cite:t}`Flegal2010` study batch means, and how long the batches should be.
# - {cite:t}`Pratola2016` explains why trees mix badly, and designs better moves.
#
# ## Exercises
#
# ```{exercise}
# :label: ex-forget-proposal
# A common mistake is to leave the proposal factor, $n_{\text{leaves}} / n'_{\text{twigs}}$, out of
# the ratio. Will the trees come out too large or too small? Make the mistake, and see whether the
# check with no data catches it.
# ```
#
# ```{solution-start} ex-forget-proposal
# :class: dropdown
# ```

# %% tolerance=0.3
right_ratio = log_grow_ratio


def wrong_ratio(small, large, node):
    return right_ratio(small, large, node) - np.log((len(small) + 1) / len(twigs(large)))


log_grow_ratio = wrong_ratio
wrong, _ = prior_sizes(10_000)
log_grow_ratio = right_ratio
print("1, 2, 3 and more leaves:", *(f"{share:.2f}" for share in wrong))

# %% tags=["remove-cell"]
book.claim(wrong[2:].sum() < 0.75 * right[2:].sum(), "the mistake makes large trees too rare")

# %% [markdown]
# They are too small: trees of three leaves or more are much rarer than in {numref}`tab-tree-prior`.
# A tree has more leaves than twigs, so a grow move is usually proposed less often than the prune
# that undoes it. The missing factor made up for that.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ex-many-trees
# A forest of 200 trees has several times as many leaves as we have points. Does it overfit? Use
# `package_bart` to fit the even-numbered points with 1, 20 and 200 trees, and predict each
# odd-numbered point by the fit at the point before it.
# ```
#
# ```{solution-start} ex-many-trees
# :class: dropdown
# ```

# %% tolerance=0.2
held_out = {}
for size in 1, 20, 200:
    draws = [fit for _, fit, _ in package_bart(x[::2], y[::2], size, SWEEPS)]
    mean = np.mean(draws[BURN_IN:], axis=0)
    seen, unseen = (np.sqrt(np.mean((part - mean) ** 2)) for part in (y[::2], y[1::2]))
    print(f"M = {size:3}: error {seen:.2f} where fitted, {unseen:.2f} elsewhere")
    held_out[size] = unseen

# %% tags=["remove-cell"]
book.claim(abs(held_out[200] / held_out[20] - 1) < 0.1, "200 trees predict about as well as 20")

# %% [markdown]
# No: 200 trees predict about as well as 20. The leaves' prior variance is $1/M$, so more trees mean
# smaller steps, and the forest as a whole is no freer than before. That is why BART needs so little
# tuning.
#
# ```{solution-end}
# ```
