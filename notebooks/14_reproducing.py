# ---
# jupyter:
#   book:
#     needs_data: false
#     test_parameters:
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
# # Reproducing the paper
#
# > **Paper:** Tables 2 and 3, Figure 3 and section 4.3. **Runs in** about 5 s. It reads stored
# > results, and needs no data.
#
# Two careful programs for one model should give the same numbers, up to Monte Carlo error. Ours and
# the paper's often do. This appendix is about the places where they do not. The authors have made
# their scripts and their R package, `zanicc`, public. Few authors are so open, and without that
# none of this could be checked.
#
# We keep three kinds of evidence apart.
#
# Seen
# : We built the authors' package and ran it. In that version we saw two slips, which [are set out
#   below](#two-slips-in-the-authors-package) so that anyone can check them.
#
# Imitated
# : We built each slip, and each other suspect, into our own code on purpose, to see whether the
#   published number appears.
#
# Inferred
# : **We do not know which version of the package made the paper.** That a slip caused a published
#   number is therefore an inference, however well the imitation matches.
#
# None of it touches the paper's model or its case for the cut, on which this whole book rests.

# %% tags=["parameters"]
seed = 1  # for the small examples

# %%
import altair as alt
import numpy as np
import polars as pl

import zanicc_lite as zl
from zanicc_lite import studies
from zanicc_lite.charts.theme import BLUE, GREEN, GREY, ORANGE
from zanicc_lite.teaching import book
from zanicc_lite.teaching.summaries import over_replicates, plus_minus

book.setup()
rng = np.random.default_rng(seed)


def stored(name):
    return book.stored(f"{name}.csv")


# %% [markdown]
# ## The text and the scripts
#
# The first step is to run the same experiment. The authors' scripts differ from their text in the
# settings below, and on this page we follow the scripts. Chapters [5](05_simulations.ipynb) and
# [7](07_validation.ipynb) show the printed settings too.
#
# | Experiment | Printed | Scripted |
# |:--|:--|:--|
# | Section 3's correlation | $\exp(-\delta / 5)$ | $\exp(-\delta^2 / 5)$ |
# | Simulated samples | 1,000 modern and 100 fossil | 900 and 100 |
# | Appendix B's gamma shapes | $\alpha$ | $99 \alpha$ |
# | ESS and cESS | $T = 100$, $\kappa = 50$ | $T = 200$, $\kappa = 500$ |
# | Their prior's covariance | The modern one | 1.5 times that in Table 2, and 3.125 in Table 3 |
# | Their length in Table 3 | $R$ = 5,000 | $R$ = 4,000 |
# | Monticchio | $K$ = 4,000, $R$ = 5,000 | $K$ = 2,000, $R$ = 4,000 |
# | Figure 3's grid | 31 values of each variable | 31 × 31 × 21 values |

# %% tags=["remove-input"]
n_nodes = book.stored("figure3_grid.parquet").height
book.glue(grid_nodes=n_nodes)
book.claim(n_nodes == 3120, "the scripted grid has the paper's number of nodes")

# %% [markdown]
# The last line settles one difference at once. Keeping the nodes of that grid that lie less than a
# step from some modern sample leaves {glue:text}`grid_nodes`, and the paper reports 3,120.
# [Chapter 6](06_relationships.ipynb) draws its maps on them.
#
# ## Two slips in the authors' package
#
# We built [`zanicc`](https://github.com/AndrMenezes/zanicc), unchanged, at commit `6c62f05` of its
# branch `inverse_posterior`. The files and lines below are those of [that
# commit](https://github.com/AndrMenezes/zanicc/tree/6c62f0571e11abae86ef0d015016ed546f7ceac2), and
# later versions may well differ. The figures are from one run of that package. It is not part of
# this book, so no cell here repeats them.
#
# **1. ESS and cESS return their draws with the variables mixed.** SIR does not.
#
# Where
# : `src/inverse_posterior.cpp`, at lines 670 and 1287, stores the draws with the variable changing
#   fastest. `R/inverse_posterior.R`, at line 121, reads them with the draw changing fastest.
#
# What we saw
# : We reconstructed a sample whose true climate was (−1.2, 0, 1.2). The three columns of ESS's
#   draws had the means (0.00, 0.04, 0.10). Read in the other order, the same draws had the means
#   (−1.38, 0.08, 1.43).
#
# To check it
# : Reconstruct by ESS any sample whose variables are far apart, and call its matrix of draws `m`,
#   with a column for each variable. Compare `colMeans(m)` with `colMeans(matrix(m, ncol = ncol(m),
#   byrow = TRUE))`. The first has nearly the same value in every place, and the second is near the
#   truth.
#
# **2. In all three samplers, the random effects lose their correlations.** Only the diagonal of
# their covariance's triangular factor, the *Cholesky factor*, has any effect.
#
# Where
# : `src/zanim_ln_bart.cpp`, at line 792, writes the factor column by column. `src/rng.cpp`, at line
#   116, reads it row by row.
#
# What we saw
# : We set the factor's entries off the diagonal to 0, and then to 1,000. The draws of SIR, ESS and
#   cESS stayed exactly the same.
#
# To check it
# : Overwrite those entries in a fitted model, and reconstruct again with the same seed.
#
# Both are slips of one kind, which is easily made wherever two languages share an array. Neither
# raises an error, and both leave results that look reasonable. The next two sections explain each,
# and ask how much of the difference from the paper it would account for.
#
# ## Draws read in the wrong order
#
# The largest difference is in the paper's Table 3. The paper ranks ESS and cESS far behind SIR, and
# we rank them ahead of it.
#
# A sampler's draws form a table, with a row for each draw and a column for each variable. A
# computer stores that table as one long list, either row by row or column by column. C and NumPy
# use the first order, and R the second. These are called *row-major* and *column-major* order. In
# the first slip, the draws are written in one order and read in the other. Here is what that does
# to four draws of three variables.

# %%
draws = np.array([[1.0, 20, 300]] * 4) + 0.1 * np.arange(4)[:, None]
misread = draws.ravel().reshape(3, -1).T
print(draws, misread, sep="\n\n")

# %% [markdown]
# Every column is now a mixture of all three variables. In natural units nobody could miss that. But
# the sampler works in standard deviations, where the three have the same scale, so the result still
# looks like a posterior. It is only a vaguer one, centred on the average of the three.
#
# We did the same to our own draws of ESS and cESS, and scored them again.

# %% tags=["hide-input"]
NAMES = {"sir": "SIR", "ess": "ESS", "cess": "cESS"}
MEASURES = {"energy_score": "ES", "msep": "MSEP", "mae": "MAE", "coverage": "Coverage"}
SOURCES = ["ours", "imitation", "published"]
published = stored("published").with_columns(source=pl.lit("published"))
real = stored("table3_scores").filter(pl.col("settings") != "printed", likelihood="as printed")
real = pl.concat(
    [real.with_columns(slip=pl.lit("none")), stored("table3_imitations")], how="diagonal"
)
worlds = stored("table2_imitations")
simulated = over_replicates(
    worlds, ["n_variables", "method", "slip"], [*MEASURES, "own_kernel_coverage"]
)
ours = pl.concat(
    [
        real.with_columns(table=pl.lit("3"), n_variables=3),
        simulated.with_columns(table=pl.lit("2")),
    ],
    how="diagonal_relaxed",
)
ours = ours.filter(pl.col("slip") != "diagonal factor").with_columns(
    source=pl.col("slip").replace({"none": "ours", "mixed axes": "imitation"})
)
side_by_side = (
    pl.concat([ours, published.filter(pl.col("table") != "B.1")], how="diagonal_relaxed")
    .sort(pl.col("method").cast(pl.Enum(list(NAMES))), pl.col("source").cast(pl.Enum(SOURCES)))
    .select("table", "n_variables", "source", pl.col("method").replace(NAMES), *MEASURES)
)
headings = MEASURES | {"method": "Method", "source": "Source"}
book.table(
    side_by_side.filter(table="3").select("method", "source", *MEASURES).rename(headings),
    "mixed-axes",
    caption="""Table 3 of {cite:t}`paper` beside our run at the scripted settings, with Algorithm 1
    as printed. The imitation is that same run with its draws read in the wrong order.""",
    run="full",
)

experiment = pl.format("Table {}, {} variables", "table", "n_variables")
look = {"domain": SOURCES}
book.figure(
    alt.Chart(side_by_side.with_columns(experiment=experiment), width=160, height=120)
    .mark_point(filled=True, size=90, opacity=0.9)
    .encode(
        alt.X("energy_score", title="Energy score (sd)").scale(zero=False, padding=10),
        alt.Y("method", title=None, sort=list(NAMES.values())).axis(grid=True, tickBand="extent"),
        alt.YOffset("source", sort=SOURCES),
        alt.Color("source", title=None).scale(**look, range=[BLUE, GREEN, ORANGE]),
        alt.Shape("source", title=None).scale(**look, range=["circle", "square", "diamond"]),
        tooltip=["source", alt.Tooltip("energy_score", format=".2f")],
    )
    .facet(alt.Facet("experiment", title=None), columns=3)
    .resolve_scale(x="independent"),
    "mixed-axes",
    caption=f"""Our scores, the imitation's and those that {{cite:t}}`paper` publish. For Table 2,
    ours are means over {worlds["seed"].n_unique()} scripted worlds, which are not the paper's.""",
    alt_text="""Three dot plots. For ESS and cESS, the imitation lies much nearer to the published
    score than our own does, above all in Table 3.""",
    run="full",
)

# %% tags=["remove-cell"]
for method in ("ESS", "cESS"):
    rows = side_by_side.filter(table="3", method=method).select("energy_score", "msep", "mae")
    own, imitated, printed = rows.to_numpy()
    closed = (imitated - own) / (printed - own)
    book.claim(np.all(closed > 0.7), "the slip takes every error most of the way")
    book.claim(np.all(closed < 1), "the imitation still scores a little better")
    imitation = side_by_side.filter(table="3", method=method, source="imitation")
    by_sir = side_by_side.filter(table="3", method="SIR", source="ours")
    behind = imitation["energy_score"].item() - by_sir["energy_score"].item()
    book.claim(behind > 0.1, "it puts both samplers behind SIR")
    book.claim(imitation["coverage"].item() > 0.9, "it leaves the coverage high")
    for p in (2, 3):
        rows = side_by_side.filter(table="2", method=method, n_variables=p)
        own, imitated, printed = rows["energy_score"]
        book.claim(abs(imitated - printed) < abs(own - printed), "Table 2 shows the same gap")
one_variable = dict(published.filter(table="B.1")["method", "energy_score"].rows())
book.claim(max(one_variable["ess"], one_variable["cess"]) < one_variable["sir"], "B.1 has no gap")

# %% [markdown]
# In {numref}`tab-mixed-axes`, this one change takes all three errors of both samplers most of the
# way to the published ones, and puts both behind SIR, as the paper does. It leaves the coverage
# high, so a check of coverage would have raised no alarm.
#
# A good explanation also predicts things that it was not built for. This one says that SIR, whose
# draws are stored another way, should differ far less. It says that with a single variable there is
# nothing to mix, and indeed in the paper's
# [Table B.1](05b_structural_zeros.ipynb#against-the-rivals-the-papers-table-b1), which has one
# variable, ESS and cESS come ahead of SIR. And it says that Table 2 should show the same gap, which
# {numref}`fig-mixed-axes` bears out.
#
# So we think it very likely that this slip is behind the published scores of ESS and cESS, and that
# the paper undersells two of its own samplers. The paper's reconstruction of Monticchio uses SIR,
# which this slip does not touch.
#
# ## A covariance that loses its correlations
#
# In Table 2 with two variables, our SIR covers the truth more often than the paper's. There are two
# suspects.
#
# One is the slip in the Cholesky factor. To draw the random effects, one multiplies independent
# normals by a triangular factor of their covariance. If a routine expects the lower triangle and is
# handed the upper, it finds only zeros off the diagonal. The effects then lose their correlations
# and some of their variance, so the likelihood is sharper than it should be. We imitate this by
# keeping only the diagonal of the factor, in our own coordinates for effects that sum to zero.
#
# The other suspect is in the measuring, and we have only imitated it. Coverage compares the density
# at the truth with that at the draws. If each draw's own kernel counts towards its density, as is
# usual, then every draw gets a bonus that the truth does not. SIR's draws repeat, so they get it
# many times over. [Our estimate](05_simulations.ipynb#marking-a-distribution) leaves those kernels
# out.

# %% tags=["hide-input"]
sir = simulated.filter(method="sir").sort("n_variables", "slip", descending=[False, True])
theirs = published.filter(table="2", method="sir").select("n_variables", Published="coverage")
book.table(
    sir.join(theirs, on="n_variables", maintain_order="left").select(
        pl.col("n_variables").alias("Variables"),
        pl.col("slip").replace({"none": "whole", "diagonal factor": "diagonal"}).alias("Factor"),
        plus_minus("coverage", 3).alias("Own kernels left out"),
        plus_minus("own_kernel_coverage", 3).alias("Own kernels kept"),
        "Published",
    ),
    "diagonal-factor",
    caption="""The coverage of SIR's 95% regions in the scripted worlds, as means ± standard errors,
    beside Table 2 of {cite:t}`paper`. Ours is the whole factor, with own kernels left out.""",
    run="full",
    digits=3,
)

# %% tags=["remove-cell"]
both = dict(sir.filter(slip="diagonal factor")["n_variables", "own_kernel_coverage"].rows())
printed = dict(theirs.rows())
book.claim(abs(both[2] - printed[2]) < 0.025, "with two variables they give the published figure")
book.claim(both[3] < printed[3] - 0.04, "with three they take us well below it")

# %% [markdown]
# With two variables, the two suspects together bring the coverage in {numref}`tab-diagonal-factor`
# down to about the published figure. But with three variables we already agreed with the paper, and
# there the same changes take us well below it. So although the slip is there in the package, we
# cannot say that it explains this difference.
#
# ## Random effects that move slowly
#
# At the top of Monticchio our medians are warmer and drier than the paper's, and on the holdout our
# SIR scores a little better. The mixed variables do not touch SIR, so we look for a cause in the
# fit.
#
# [Our sampler](02b_forward_sampler.ipynb#one-sweep-written-out) updates one random effect at a
# time, with a proposal that is shaped to the counts. The authors' appears to move all 28 of a
# sample's effects in one elliptical slice step. That is a valid move, and no slip. We have not
# measured how fast their chain moves, so this whole section is imitation and inference. But a
# thousand grains pin the common taxa tightly, so each step must be tiny, and the rare taxa can then
# move no further than the common ones. We built such a sampler for our model, and started it with
# all the effects at zero.

# %% tags=["hide-input"]
trace = stored("slow_effects_trace").filter(fit="slice steps")
settled = np.diagonal(zl.Calibration.bundled("paper").covariance, axis1=1, axis2=2).mean()
y = alt.Y("variance", title="Mean variance of a random effect")
level = alt.Chart(pl.DataFrame({"variance": [settled], "text": "the bundled fit"})).encode(y)
book.figure(
    alt.layer(
        alt.Chart(trace.select("step", "variance"))
        .mark_line(point=True)
        .encode(alt.X("step", title="Iteration"), y),
        level.mark_rule(color=GREY, strokeDash=[4, 3]),
        level.mark_text(dy=10).encode(text="text"),
    ).properties(width=460, height=190),
    "slow-effects",
    caption="The imitation's random effects grow slowly towards the size that our chains find.",
    alt_text="A curve that rises ever more slowly, and ends well below a dashed line.",
    run="full",
)
book.glue(slow_steps=trace["step"][-1], slow_share=f"{trace['variance'][-1] / settled:.0%}")

# %% [markdown]
# After {glue:text}`slow_steps` iterations, the effects in {numref}`fig-slow-effects` have only
# {glue:text}`slow_share` of the variance that they have in the bundled fit, and are still growing.
# A fit that stopped there would trust each count too much. We used the second half of that run as a
# calibration.

# %% tags=["hide-input"]
medians = stored("slow_effects_medians")
VARIABLES = {"gdd5_median": "GDD5", "mtco_median": "MTCO", "aet_pet_median": "AET/PET"}
FITS = {"bundled": "ours", "slice steps": "slow effects"}
source = pl.col("fit").replace(FITS) + pl.col("factor").replace(
    {"whole": "", "diagonal": ", diagonal factor"}
)
found = over_replicates(
    medians.sort("fit", maintain_order=True), ["age", "fit", "factor"], VARIABLES
)
found = found.select(
    "age",
    Source=source,
    **{new: plus_minus(old, k) for k, (old, new) in enumerate(VARIABLES.items())},
)
quoted = [(59.0, "published", "2599", "3.3", "0.85"), (9831.0, "published", "2522", "3.4", "0.94")]
found = pl.concat([found, pl.DataFrame(quoted, found.schema, orient="row")])
book.table(
    found.sort("age", maintain_order=True).rename({"age": "Age (years BP)"}),
    "slow-medians",
    caption=f"""SIR's medians for two samples at the scripted settings, beside section 4.3 of
    {{cite:t}}`paper`. Ours are means ± standard errors over {medians["repeat"].n_unique()} sets of
    proposals. GDD5 is in °C days, and MTCO in °C.""",
    run="full",
    digits=0,
)

slow = stored("slow_effects_holdout").with_columns(Source=source.str.replace(", holdout", ""))
slow = slow.with_columns(pl.col("Source").str.replace("slice steps", "slow effects"))
own = real.filter(method="sir").with_columns(
    Source=pl.col("slip").replace({"none": "ours", "diagonal factor": "ours, diagonal factor"})
)
theirs = published.filter(table="3", method="sir").rename({"source": "Source"})
book.table(
    pl.concat(part.select("Source", *MEASURES) for part in (own, slow, theirs)).rename(MEASURES),
    "slow-holdout",
    caption="SIR on the holdout, from fits without those rows, beside Table 3 of {cite:t}`paper`.",
    run="full",
)
highest = dict(medians.select("fit", "highest_pine_zeta").unique().iter_rows())
book.glue(pine_ours=f"{highest['bundled']:.0%}", pine_slow=f"{highest['slice steps']:.0%}")

# %% tags=["remove-cell"]
top = medians.filter(age=medians["age"].min(), factor="whole")
top = top.group_by("fit").agg(pl.mean(*VARIABLES)).sort("fit")
by_ours, by_slow = abs(top.drop("fit").to_numpy() - [2599, 3.3, 0.85])
book.claim(np.all(by_slow[[0, 2]] < by_ours[[0, 2]]), "slow effects bring the top sample closer")
imitations = medians.filter(fit="slice steps").group_by("age", "factor").agg(pl.mean(*VARIABLES))
for (age,), pair in imitations.group_by("age"):
    apart = np.ptp(pair["gdd5_median", "aet_pet_median"].to_numpy(), axis=0)
    book.claim(np.all(apart < [60, 0.03]), f"at {age:.0f} years the diagonal factor adds little")
older = imitations.filter(age=medians["age"].max())
book.claim(older["gdd5_median"].min() > 2522 + 100, "the older sample stays too warm in GDD5")
book.claim(older["aet_pet_median"].max() < 0.94 - 0.02, "and too dry")
gap = theirs["energy_score"][0] - own["energy_score"].min()
closed = (slow["energy_score"].mean() - own["energy_score"].min()) / gap
book.claim(0.3 < closed < 0.8, "they close about half of the gap")
book.claim(trace["variance"][-1] < 0.6 * settled, "the effects are far short of their variance")
book.claim(min(highest.values()) > 0.5, "no fit has pine's chance of absence near 25%")

# %% [markdown]
# In {numref}`tab-slow-medians`, the slow effects alone bring the top sample closer to the published
# medians, and the diagonal factor adds little. The older sample stays warmer in GDD5 than the
# published one, and drier. In {numref}`tab-slow-holdout`, the slow effects close about half of the
# gap between our score and the paper's. So slow mixing could well be part of the story, but our
# imitation does not prove it. It is also shorter than the scripted run of 8,000 iterations, and
# matches the authors' sampler only in this one respect.
#
# ## What stays unexplained
#
# - **Pine's chance of absence.** The paper's highest is about 25%. At the modern climates ours
#   reaches {glue:text}`pine_ours`, and with slow effects {glue:text}`pine_slow`. So neither the
#   grid nor that sampler is the cause, and we know of no other.
# - **The rest of Table 3.** Each imitation still scores a little better than its published row. We
#   have not tried the mixed variables and the slow effects together.
# - **Monticchio at 9,831 years.** No imitation gives the published GDD5 or AET/PET.
# - **SIR's coverage in Table 2.** No one imitation fits both two variables and three.
#
# ## Further reading
#
# - {cite:t}`Geweke2004` gives a test that finds slips in a sampler without any known answer.
#   [Chapter 2](02b_forward_sampler.ipynb#why-it-is-exact) describes how we use it.
# - [Differences from the paper](../book/differences.md) lists the smaller departures, and the
#   places where we think that the text is misprinted.
#
# ## Exercises
#
# ```{exercise}
# :label: ex-mixed-axes
# Make 250 honest draws for three standard normal variables, and read them in the wrong order. What
# happens to the energy score, and to the coverage? Which of the two would have caught the slip?
# ```
#
# ```{solution-start} ex-mixed-axes
# :class: dropdown
# ```

# %% tolerance=0.1
clue = 0.9 * rng.standard_normal((300, 1, 3))
truth = clue[:, 0] + 0.44 * rng.standard_normal((300, 3))
honest = clue + 0.44 * rng.standard_normal((300, 250, 3))
mixed = honest.reshape(300, 3, -1).transpose(0, 2, 1)
for name, x in {"honest": honest, "mixed": mixed}.items():
    marks = studies.score(x, truth)
    print(f"{name:6}  score {marks['energy_score']:.2f}, coverage {marks['coverage']:.2f}")

# %% tags=["remove-cell"]
good, spoilt = (studies.score(x, truth) for x in (honest, mixed))
book.claim(spoilt["energy_score"] > 1.4 * good["energy_score"], "the score is far worse")
book.claim(spoilt["coverage"] > 0.85, "the mixed regions still hold the truth")

# %% [markdown]
# The score is far worse, yet the mixed regions still hold the truth. With 250 draws, as with 4,000,
# every third row of the misread table has its variables in the right order, and the region keeps a
# part there. Coverage alone would not have caught the slip, and the score would
# have done so only if we had known what to expect. A test against an exact answer, in more than one
# dimension, catches it at once.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ex-diagonal-factor
# Two effects have variance 1 and correlation $\rho$. Write down the lower triangular factor of
# their covariance. If only its diagonal acts, what are their variances and their correlation?
# ```
#
# ```{solution-start} ex-diagonal-factor
# :class: dropdown
# ```

# %%
factor = np.linalg.cholesky([[1, 0.8], [0.8, 1]])
print(factor.round(2), (np.diag(factor) ** 2).round(2), sep="\n")

# %% [markdown]
# The factor's rows are $(1, 0)$ and $(\rho, \sqrt{1 - \rho^2})$. With the diagonal alone, the
# correlation is 0 and the variances are 1 and $1 - \rho^2$. Each effect keeps only the part of its
# variance that the earlier ones do not explain.
#
# ```{solution-end}
# ```
