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
# # Interlude: BART from scratch
#
# > **Paper:** background to section 2.2. **Runs in** about 6 s, with the downloaded data.
#
# We need a curve that says how much of a taxon to expect in each climate. It may have thresholds
# and several peaks, and with 28 taxa we do not want to choose a formula for each. **Bayesian
# additive regression trees** (BART) learn such a curve from the data, and also say how unsure it is
# {cite:p}`Chipman2010`.
#
# Here we build BART in about 70 lines of NumPy, for one taxon and one variable. You need Bayes'
# rule and the normal distribution. It helps to have met the Metropolis–Hastings rule, but we
# restate it.
#
# This page builds BART. [The next](01c_testing_bart.ipynb) tests our code and times it.

# %% tags=["parameters"]
seed = 1
n_trees = 20  # trees in the forest, from 5 to 200; the paper has 100

# %% tags=["hide-input"]
import altair as alt
import numpy as np
import polars as pl
from scipy import stats

import zanicc_lite as zl
from zanicc_lite.charts.theme import BLUE, GREY, INK, ORANGE
from zanicc_lite.errors import check_whole
from zanicc_lite.teaching import book
from zanicc_lite.trees.leaves import laplace, log_weight, normal_prior

book.setup()
check_whole("n_trees", n_trees, 5, 200)
rng = np.random.default_rng(seed)

# %% [markdown]
# ## One tree
#
# Our taxon is spruce (*Picea*), and our variable $x$ is the winter temperature, MTCO. Counts are
# awkward, so we leave them to chapter 2 and make data whose noise is roughly normal. We take
# 600 modern samples in order of MTCO, and average the square root of spruce's share over each five.
# The response $y$ is that average, scaled to have mean 0 and variance 1.

# %%
modern = zl.load_modern()
mtco = modern.climate[:, 1]
spruce = np.sqrt(modern.counts[:, modern.taxa.index("Picea")] / modern.counts.sum(axis=1))
fives = np.argsort(mtco, kind="stable")[::13][:600].reshape(120, 5)
x = mtco[fives].mean(axis=1)
y = stats.zscore(spruce[fives].mean(axis=1))
CUTS = np.linspace(x.min(), x.max(), 102)[1:-1]  # the 100 places where a tree may cut

# %% [markdown]
# A **regression tree** is a set of yes-or-no questions. Start at the top, the **root**, and ask
# whether $x$ is above some **cut**. Go right if it is, and left if it is not. Carry on until you
# reach a **leaf**, which holds one number, $\mu$. That number is the tree's prediction. (These
# cuts have nothing to do with the *cut posterior* of chapter 3.)
#
# In code, we number the root 1, and the children of any node with twice its number and one more.
# A tree is then a dictionary that gives the cut of each node that asks a question. Every other node
# that we can reach is a leaf.


# %%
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


first_tree = {1: -5.0, 2: -18.0}  # the root cuts at −5 °C, and its left child at −18 °C

# %% tags=["hide-input"]
GRID = np.linspace(x.min(), x.max(), 102)
X = alt.X("x:Q", title="MTCO (°C)").scale(nice=False, domain=[x.min() - 1, x.max() + 1])
Y = alt.Y("y:Q", title="Spruce (standardised)")
points = pl.DataFrame({"x": x, "y": y})


def node_rows(tree, values, marked=0):
    """Lay a tree out: nodes go across in their order from left to right, and down by depth."""
    labels = {node: f"> {cut:z.0f}?" for node, cut in tree.items()}
    labels |= {node: f"{value:z.1f}" for node, value in zip(leaves(tree), values, strict=True)}
    order = sorted(labels, key=lambda node: (node + 0.5) / 2 ** node.bit_length())
    place = {node: ((i + 0.5) / len(order), node.bit_length()) for i, node in enumerate(order)}
    rows = []
    for node, label in labels.items():
        kind = "moved" if node == marked else "question" if node in tree else "leaf"
        ends = *place[node], *place[max(node // 2, 1)]
        rows.append((*ends, label.replace("-", "−"), node in tree, kind))
    return pl.DataFrame(rows, ["a", "b", "a2", "b2", "label", "asks", "kind"], orient="row")


def step_rows(tree, values):
    """List the corners of a tree's step function."""
    ends = [x.min(), *sorted(tree.values()), x.max()]
    return pl.DataFrame({"x": ends, "y": [*values, values[-1]]})


def tree_panel(base, nodes):
    across = alt.X("a:Q", axis=None).scale(domain=[0, 1])
    down = alt.Y("b:Q", axis=None).scale(domain=[nodes["b"].max() + 0.5, 0.4], nice=False)
    base = base(nodes).encode(across, down)
    colour = alt.Color("kind:N", legend=None).scale(
        domain=["leaf", "question", "moved"], range=[BLUE, GREY, ORANGE]
    )
    words = base.mark_text(dy=alt.expr("datum.asks ? -12 : 14"), fontSize=11)
    return alt.layer(
        base.mark_rule(color=GREY, opacity=0.6).encode(x2="a2:Q", y2="b2:Q"),
        base.mark_circle(size=90, opacity=1).encode(colour),
        words.encode(text="label:N"),
    ).properties(width=270, height=200)


def dots(base):
    return base.mark_circle(color=GREY, size=16).encode(X, Y)


def steps(base, **style):
    return base.mark_line(interpolate="step-after", **style).encode(X, Y)


_, n, total = leaf_sums(first_tree, x, y)
fitted = dots(alt.Chart(points)) + steps(alt.Chart(step_rows(first_tree, total / n)))
book.figure(
    tree_panel(alt.Chart, node_rows(first_tree, total / n))
    | fitted.properties(width=270, height=200),
    "one-tree",
    caption="""A tree that we chose by eye, and the step function that it makes. At each question,
    go right for yes. Here each leaf (blue) holds the mean of its points.""",
    alt_text="""A tree with two questions and three leaves, beside a scatter of spruce against
    winter temperature with a line of three steps that falls from left to right.""",
)

# %% [markdown]
# Follow a site with a winter of −10 °C through {numref}`fig-one-tree`. It is not above −5, so it
# goes left. It is above −18, so it goes right, and lands in the middle leaf. So do all the sites
# between the two cuts, which is why a tree is a step function.
#
# We chose those cuts by eye. A Bayesian lets the data choose, and for that we need a likelihood and
# a prior. Write $\mathcal{T}$ for the tree's questions, and $\mu_\ell$ for the value of leaf
# $\ell$. If point $i$ falls in that leaf, the model is
#
# $$
# y_i \sim \operatorname{Normal}(\mu_\ell, \sigma^2), \qquad
# \mu_\ell \sim \operatorname{Normal}(0, \sigma_\mu^2).
# $$
#
# So $\sigma$ is the size of the noise, and $\sigma_\mu$ is how large we expect a leaf's value to
# be. For now we fix them at 0.5 and 1.
#
# ## How good is a leaf?
#
# We want to compare two trees, but splitting a leaf gives us one more value to tune, and so can
# only improve the best fit. The fair comparison averages the likelihood over the values' prior.
# That average is the **marginal likelihood**. The leaves hold separate points and have independent
# priors, so we can find it one leaf at a time.
#
# Call the data that the tree must fit $r_i$. For now they are just $y_i$. Suppose that a leaf holds
# $n_\ell$ of them, with sum $S_\ell$. Expanding the square in the normal density gives
#
# $$
# \prod_{i \in \ell} e^{-(r_i - \mu)^2 / 2\sigma^2}
# = \prod_{i \in \ell} e^{-r_i^2 / 2\sigma^2}
#   \times \exp\Big(\frac{S_\ell\, \mu}{\sigma^2} - \frac{n_\ell\, \mu^2}{2\sigma^2}\Big).
# $$
#
# Each point is in exactly one leaf, so the first factor, taken over all the leaves, is the same for
# every tree. We can drop it. Now multiply the second factor by the prior density of $\mu$, and
# complete the square:
#
# $$
# \frac{S_\ell\, \mu}{\sigma^2} - \frac{n_\ell\, \mu^2}{2\sigma^2} - \frac{\mu^2}{2\sigma_\mu^2}
# = \frac{\hat\mu_\ell^2}{2 v_\ell} - \frac{(\mu - \hat\mu_\ell)^2}{2 v_\ell},
# $$
#
# $$
# \text{where} \quad
# \frac{1}{v_\ell} = \frac{n_\ell}{\sigma^2} + \frac{1}{\sigma_\mu^2}, \qquad
# \hat\mu_\ell = \frac{v_\ell\, S_\ell}{\sigma^2}.
# $$
#
# This gives us two results. As a function of $\mu$ it is a normal curve, so **the leaf's
# posterior** is $\operatorname{Normal}(\hat\mu_\ell, v_\ell)$: the mean of its points, pulled a
# little towards zero. And the area under that curve is $\sqrt{2\pi v_\ell}$, which we divide by the
# prior's constant $\sqrt{2\pi\sigma_\mu^2}$ to get **the leaf's marginal likelihood**:
#
# $$
# B_\ell = \frac{\sqrt{v_\ell}}{\sigma_\mu} \times \exp\Big(\frac{\hat\mu_\ell^2}{2 v_\ell}\Big).
# $$
#
# The second factor rewards a leaf whose points are clearly away from zero. The first is always
# below 1, and is the price of having a leaf at all. A split is worth making only if the reward
# grows by more than the price. Such a price is known as an *Occam factor*, and a prior whose
# posterior has the same form, as here, is called *conjugate*.


# %%
def leaf_posterior(n, total, noise, spread):
    """Give the mean and variance of μ. `noise` is σ², and `spread` is the prior variance of μ."""
    variance = 1 / (n / noise + 1 / spread)
    return variance * total / noise, variance


def log_marginal(n, total, noise, spread):
    """Add up log B over the leaves."""
    mean, variance = leaf_posterior(n, total, noise, spread)
    return np.sum(np.log(variance / spread) + mean**2 / variance) / 2


# %% [markdown]
# Algebra can go wrong, so let us find $\log B_\ell$ for the middle leaf in two other ways: by
# integrating over a grid of $\mu$, and by asking the package.

# %%
r = y[(x > -18) & (x <= -5)]
mu = np.linspace(-5, 5, 2001)
gain = stats.norm.logpdf(r, mu[:, None], 0.5) - stats.norm.logpdf(r, 0, 0.5)
sums = (r.sum() / 0.25, len(r) / 0.25, 0.0)
prior = normal_prior(1.0)
answers = {
    "formula": log_marginal(len(r), r.sum(), noise=0.25, spread=1),
    "grid": np.log(np.trapezoid(np.exp(gain.sum(axis=1)) * stats.norm.pdf(mu), mu)),
    "package": log_weight(0.0, sums, prior, laplace(sums, prior)),
}
assert np.ptp(list(answers.values())) < 1e-6
print(*(f"{name}: {value:.4f}" for name, value in answers.items()), sep="\n")

# %% [markdown]
# ## Growing and pruning
#
# **The prior on trees** is a recipe for growing one {cite:p}`Chipman1998`. A node splits with
# probability
#
# $$ p_{\text{split}} = \frac{0.95}{(1 + \text{depth})^2}, $$
#
# which is 0.95 at the root, 0.24 for its children and 0.11 for theirs. Its cut is chosen evenly
# from those in its range. Last, we throw away any tree that has a leaf with fewer than five points.
#
# There are far too many trees to list, so we wander among them with a Markov chain. This is
# **Markov chain Monte Carlo** (MCMC). At each step we propose one of three small moves:
#
# Grow, a quarter of the time
# : Pick a leaf, and split it at a cut drawn from the prior.
#
# Prune, a quarter of the time
# : Pick a **twig**, a node whose children are both leaves, and turn it back into a leaf.
#
# Change, half of the time
# : Pick a twig, and draw a new cut for it.
#
# The **Metropolis–Hastings rule** says when to accept a move from $\mathcal{T}$ to $\mathcal{T}'$.
# Compute the ratio below. Accept if it exceeds 1, and otherwise accept with that probability. In
# the long run the chain then visits each tree in proportion to its posterior probability.
#
# $$
# \frac{p(\mathbf{r} \mid \mathcal{T}')}{p(\mathbf{r} \mid \mathcal{T})}
# \times \frac{p(\mathcal{T}')}{p(\mathcal{T})}
# \times \frac{p(\text{propose } \mathcal{T} \text{ from } \mathcal{T}')}
#             {p(\text{propose } \mathcal{T}' \text{ from } \mathcal{T})}
# $$
#
# Let us work out its three factors for a grow move, in a leaf that has $n_{\text{cuts}}$ cuts to
# choose from.
#
# 1. **The likelihood.** The other leaves have not changed, so their terms cancel. What remains is
#    $B_{\text{left}}\, B_{\text{right}} / B_{\text{old}}$.
# 2. **The prior.** In the old tree this node did not split, which had probability
#    $1 - p_{\text{split}}$. In the new tree it splits, it picks this cut, and neither child splits.
#    That has probability $p_{\text{split}} (1 - p_{\text{child}})^2 / n_{\text{cuts}}$, where
#    $p_{\text{child}}$ is $p_{\text{split}}$ one level down.
# 3. **The proposal.** To get here we had to choose to grow, then this leaf, then this cut, with
#    probability $\tfrac14 / (n_{\text{leaves}}\, n_{\text{cuts}})$. To get back we must choose to
#    prune, and then this twig among those of the *new* tree, with probability
#    $\tfrac14 / n'_{\text{twigs}}$. This factor makes up for moves that are easier to propose than
#    to undo.
#
# When we multiply them, the quarters cancel, and so does $n_{\text{cuts}}$. **The acceptance ratio
# of a grow move** is
#
# $$
# \frac{B_{\text{left}}\, B_{\text{right}}}{B_{\text{old}}}
# \times \frac{p_{\text{split}}\, (1 - p_{\text{child}})^2}{1 - p_{\text{split}}}
# \times \frac{n_{\text{leaves}}}{n'_{\text{twigs}}}.
# $$
#
# A prune undoes a grow, so its ratio is the reciprocal. A change is a prune followed by a grow at
# the same node, so everything cancels except the likelihood.


# %%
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


# %%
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


# %% [markdown]
# One update of a tree makes one proposal, accepts or rejects it, and then draws every leaf's value
# from its posterior. A move that is impossible, or that leaves fewer than five points in a leaf,
# counts as rejected.


# %%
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


# %% [markdown]
# Let us start from a single leaf, and keep the tree each time that a move is accepted, until we
# have 40 moves.

# %%
visited = [{}]
proposals = [0]
for proposal in range(1, 5001):
    tree, _ = update_tree(visited[-1], x, y, noise=0.25, spread=1)
    if tree != visited[-1]:
        visited.append(tree)
        proposals.append(proposal)
    if len(visited) > 40:
        break


# %% tags=["hide-input"]
def stacked(frames, first=0):
    """Join the frames of an animation, numbering them in the column `frame`."""
    return pl.concat(rows.with_columns(frame=i) for i, rows in enumerate(frames, first))


def at(slider, offset=0):
    """Make charts that show only the frame that the slider is on."""
    return lambda rows: alt.Chart(rows).transform_filter(f"datum.frame == {slider} + {offset}")


nodes = []
fits = []
notes = []
for old, tree, proposal in zip([{}, *visited[:-1]], visited, proposals, strict=True):
    node, cut = max(tree.items() ^ old.items(), default=(0, None))
    move = {1: "grow", 0: "change", -1: "prune"}[len(tree) - len(old)]
    means, _ = leaf_posterior(*leaf_sums(tree, x, y)[1:], noise=0.25, spread=1)
    nodes.append(node_rows(tree, means, node))
    fits.append(step_rows(tree, means))
    note = f"Proposal {proposal}: {move}" if proposal else "The start: one leaf"
    notes.append(
        pl.DataFrame({"note": [note], "x": tree.get(node, cut)}, {"note": str, "x": float})
    )

moves = alt.binding_range(min=0, max=len(visited) - 1, step=1, name="Accepted move")
now = at("move")
before = at("move", -1)
notes = stacked(notes)
heading = now(notes).mark_text(y=-6, x=135, fontWeight="bold", fontSize=13).encode(text="note:N")
fitted = alt.layer(
    dots(alt.Chart(points)),
    now(notes).mark_rule(color=ORANGE, size=2).encode(X),
    steps(before(stacked(fits)), color=INK, size=1, strokeDash=[3, 3]),
    steps(now(stacked(fits))),
).properties(width=270, height=200)
book.figure(
    ((tree_panel(now, stacked(nodes)) + heading) | fitted).add_params(
        alt.param("move", value=1, bind=moves)
    ),
    "tree-steps",
    caption="""One tree grows, changes and is pruned. Orange marks the node and the cut that have
    just moved. The blue line joins the leaves' posterior means, and the dashed line is the fit
    before the move.""",
    alt_text="A tree beside its step function, at the accepted move that a slider chooses.",
)
growth = np.diff([len(tree) for tree in visited])
book.say(f"""These {len(growth)} moves took {proposals[-1]} proposals. The tree grew
    {np.sum(growth > 0)} times, was pruned {np.sum(growth < 0)} times, and changed a cut
    {np.sum(growth == 0)} times.""")

# %% tags=["remove-cell"]
misfit = []
for tree in visited:
    leaf, n, total = leaf_sums(tree, x, y)
    misfit.append(np.mean((y - (total / n)[leaf]) ** 2))
book.claim(min(misfit[:11]) < 0.5, "the first ten moves explain most of the variance")
book.claim(np.all(np.diff(misfit)[growth < 0] < 0.1), "the fit loses little by a prune")
book.claim(len({tree.get(1) for tree in visited[10:]}) == 1, "the root's cut soon stops moving")

# %% [markdown]
# **Try it:** step through {numref}`fig-tree-steps` with the slider or the arrow keys. The early
# splits find the main shape of the data. Then find a prune, and see how little the fit loses by it.
# The chain does not climb to one best tree and stop. It keeps moving among the trees that the data
# cannot tell apart, and their variety is our uncertainty.
#
# Now watch the root. Our moves touch only leaves and twigs, so once there are splits beneath the
# root, its cut cannot change until they have all been pruned. That would spoil the fit, so it
# seldom happens. A single tree is largely stuck with its first choices. We say that its chain
# **mixes** badly.
#
# ## A forest
#
# BART's remedy is to add up $M$ small trees. Write $t_h(x)$ for the prediction of tree $h$, and
# $F$ for the sum, which we call a **forest**:
#
# $$
# y_i \sim \operatorname{Normal}\big(F(x_i), \sigma^2\big), \qquad F(x) = \sum_{h=1}^M t_h(x).
# $$
#
# We set $\sigma_\mu^2 = 1/M$. Any $x$ falls in one leaf of each tree, so $F(x)$ has a prior
# variance of 1, like our data, however many trees there are. Each tree is thus expected to explain
# only a small part of the curve.
#
# Fitting a forest needs no new mathematics. Suppose that we knew every tree but one. We could
# subtract them from the data, which leaves the **partial residuals**
#
# $$ r_i = y_i - \sum_{\text{other trees } h} t_h(x_i). $$
#
# These are the remaining tree plus noise, and that is the problem that we have just solved. So we
# update each tree in turn against its own partial residuals. This is **backfitting**
# {cite:p}`Hastie2000`, and one pass through the trees is a **sweep**. It is an example of *Gibbs
# sampling*, which updates each unknown in turn while the others are held fixed.
#
# The noise is one more unknown, so we draw it at the end of each sweep. Our prior for $\sigma^2$
# acts like three extra points, each with a squared error of 0.25. To draw from its posterior, we
# add up the squared errors of all the points, real and extra, and divide by a chi-squared variable
# with one degree of freedom for each. (This prior is the *scaled inverse chi-squared*.)


# %%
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


SWEEPS = 1000
BURN_IN = 200  # we discard the first sweeps, which still remember the start
forests = list(bart(x, y, n_trees, SWEEPS))[BURN_IN:]

# %% tags=["hide-input"]
trees, parts, _ = forests[-1]
nodes = []
fits = []
residuals = []
running = [np.zeros(len(GRID))]
for tree, part in zip(trees, parts, strict=True):
    _, n, total = leaf_sums(tree, x, part)
    nodes.append(node_rows(tree, total / n))
    fits.append(step_rows(tree, total / n))
    residuals.append(pl.DataFrame({"x": x, "y": y - parts.sum(axis=0) + part}).cast(pl.Float32))
    running.append(running[-1] + (total / n)[np.searchsorted(sorted(tree.values()), GRID)])
running = stacked(pl.DataFrame({"x": GRID, "y": curve}) for curve in running)
now = at("tree")
before = at("tree", -1)
residuals = stacked(residuals, 1)
reach = residuals["y"].abs().max()
left_over = alt.Y("y:Q", title="Partial residual").scale(domain=[-reach, reach])
own = alt.layer(
    dots(now(residuals)).encode(left_over),
    steps(now(stacked(fits, 1)), color=ORANGE).encode(left_over),
)
heights = np.concatenate([y, running["y"]])
so_far = alt.layer(
    dots(alt.Chart(points)),
    before(running).mark_line(interpolate="step-before", color=INK, size=1, strokeDash=[3, 3]),
    now(running).mark_line(interpolate="step-before"),
).encode(X, Y.scale(domain=[heights.min(), heights.max()]))
which = alt.binding_range(min=1, max=n_trees, step=1, name="Tree")
book.figure(
    alt.hconcat(
        tree_panel(now, stacked(nodes, 1)).properties(width=150, height=150, title="This tree"),
        own.properties(width=160, height=150, title="Its fit"),
        so_far.properties(width=190, height=150, title="The sum so far"),
    ).add_params(alt.param("tree", value=1, bind=which)),
    "forest-steps",
    caption=f"""The {n_trees} trees of one posterior draw. Each tree (orange) fits what the others
    leave over (grey). The last panel adds them up as far as this tree (blue) and the one before
    (dashed).""",
    alt_text="""A small tree that a slider chooses, its step function through its partial
    residuals, and the running sum of the trees through the data.""",
)

# %% tags=["remove-cell"]
left_by_forest = y - parts.sum(axis=0)
best_alone = np.var(y - parts, axis=1).min()
book.claim(best_alone > 1.5 * left_by_forest.var(), "the sum follows the data, and no tree does")
book.claim(np.var(left_by_forest + parts, axis=1).mean() < 0.5, "much of the pattern has gone")

# %% [markdown]
# **Try it:** move the slider of {numref}`fig-forest-steps` from the first tree to the last. No tree
# looks like the data, yet their sum comes to follow it. Look at the partial residuals too. Much of
# the pattern has gone from them, because the other trees account for it. A tree can therefore be
# pruned back to its root and start again at little cost, which our single tree could not afford.
#
# ## What we learned
#
# A tree is a step function. Its leaves' values can be integrated out, so trees of any size can be
# compared, and a chain of grow, prune and change moves samples their posterior. A forest adds many
# small trees, and backfitting updates each against what the others leave over. All of this needed
# normal noise, and [chapter 2](02_forward_model.ipynb) puts forests in a model for counts. First,
# [the second half of this interlude](01c_testing_bart.ipynb) asks whether our code is right.
#
# ## Further reading
#
# - {cite:t}`Chipman2010` introduce BART, and {cite:t}`Chipman1998` give the prior and the moves for
#   a single tree.
# - {cite:t}`Hill2020` review BART and its many extensions, and are the gentlest place to start.
# - {cite:t}`Hastie2000` set out backfitting as a Gibbs sampler, for any model that is a sum.
#
# ## Exercises
#
# ```{exercise}
# :label: ex-leaf-price
# A leaf holds $n_\ell$ points whose sum is zero. A cut divides them into two equal halves, whose
# sums are also zero, so the split explains nothing. Find the likelihood factor of this grow move
# when $n_\ell$ is large. Do more data make a useless split easier to accept, or harder?
# ```
#
# ```{solution-start} ex-leaf-price
# :class: dropdown
# ```
#
# Every $\hat\mu_\ell$ is zero, so only the prices remain. For a large leaf
# $v_\ell \approx \sigma^2 / n_\ell$, and each half has twice that variance. So
#
# $$
# \frac{B_{\text{left}}\, B_{\text{right}}}{B_{\text{old}}}
# \approx \frac{2 v_\ell / \sigma_\mu^2}{\sqrt{v_\ell} / \sigma_\mu}
# = \frac{2\sigma}{\sigma_\mu \sqrt{n_\ell}}.
# $$

# %%
for size in 20, 200, 2000:
    halves = log_marginal(np.full(2, size / 2), 0, noise=0.25, spread=1)
    whole = log_marginal(size, 0, noise=0.25, spread=1)
    print(f"{size:4} points: exact {np.exp(halves - whole):.3f}, formula {size**-0.5:.3f}")

# %% [markdown]
# Harder. We added no penalty for complexity: it comes from averaging over the prior, most of whose
# values fit a large leaf badly.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ex-stuck-root
# Is a single tree really stuck with its first choices? Run eight chains of one tree, and note the
# root's cut after 500 updates and after 2,000. What would you see if the chains mixed well?
# ```
#
# ```{solution-start} ex-stuck-root
# :class: dropdown
# ```

# %%
roots = np.empty((8, 2000))
for chain in roots:
    tree = {}
    for step in range(len(chain)):
        tree, _ = update_tree(tree, x, y, noise=0.25, spread=1)
        chain[step] = tree.get(1, np.nan)
pl.DataFrame({"Cut after 500 (°C)": roots[:, 499], "Cut after 2,000 (°C)": roots[:, -1]})

# %% tags=["remove-cell"]
book.claim(np.mean(roots[:, 499] == roots[:, -1]) > 0.5, "most chains keep their root's cut")
book.claim(np.ptp(roots[:, -1]) > 5, "the chains disagree about the root's cut")

# %% [markdown]
# If the chains mixed well, a chain would differ from its earlier self as much as from any other
# chain. Instead they disagree with one another, and most keep the cut that they had. A chain that
# stays still may look sure of its answer when it is only stuck.
#
# ```{solution-end}
# ```
