# ---
# jupyter:
#   book:
#     needs_data: true
#     test_parameters:
#       draws: 10
#       iterations: 20
#       n_test: 30
#       n_train: 300
#   jupytext:
#     formats: ipynb,py:percent
#     notebook_metadata_filter: book
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Validation
#
# > **Paper:** section 4.2 (Table 3), and the remark on $T$ in section 2.3.
# > **Runs in** about 20 s, with the downloaded data.
#
# [Simulations](05_simulations.ipynb) show that a method works on a world of our own design, but
# real pollen need not follow that design. So we now hide the climate of some modern samples, treat
# them as fossils, and ask two questions. How close does each sampler come? And when it says that it
# is 95% sure, is it right 95% of the time?

# %% tags=["parameters"]
seed = 1
n_train = 2000  # samples to fit to; the paper has 6,832
n_test = 150  # samples to reconstruct; the paper has 1,000
iterations = 800  # of the forward chain; the paper runs 10,000
draws = 300  # R, the climates drawn for each sample; the paper draws 5,000

# %%
import altair as alt
import numpy as np
import polars as pl

import zanicc_lite as zl
from zanicc_lite import charts, studies
from zanicc_lite.charts.theme import BLUE, GREEN, GREY, ORANGE
from zanicc_lite.data.published import holdout_rows
from zanicc_lite.teaching import book
from zanicc_lite.teaching.summaries import coverage_curves, plus_minus

book.setup()
rng = np.random.default_rng(seed)
common = {"draws": draws, "seed": seed, "progress": False}

# %% [markdown]
# ## Hide the answer, then look for it
#
# The authors set aside 1,000 of the 7,832 modern samples at random, and we use the same rows. These
# are the **holdout**, or *test set*. (Hiding each part of the data in turn would be
# *cross-validation*.) The `paper` calibration is no use here, because it was fitted to all the
# samples and has seen the answers. We must fit again without them, and we start with a small run on
# part of the data.

# %%
modern = zl.load_modern()
others = np.setdiff1d(np.arange(len(modern)), holdout_rows())
training = modern.take(rng.choice(others, n_train, replace=False))
hidden = modern.take(holdout_rows()[:n_test])
core = zl.Core(hidden.counts, hidden.taxa)  # the counts alone, as if they were fossils
calibration = zl.fit(training, iterations=iterations, keep=100, chains=1, seed=seed, progress=False)

# %% [markdown]
# GDD5 runs into the thousands and AET/PET from 0 to 1, so a distance in natural units would measure
# GDD5 alone. Like the paper, we divide each variable by its modern standard deviation. A score also
# needs something to be compared with. Ours is the answer of someone who never looks down the
# microscope, and offers the climates of the training sites for every sample.

# %% tolerance=0.2
scale = modern.climate.std(axis=0, ddof=1)
found = {
    "SIR": zl.reconstruct(core, calibration, method="sir", **common).draws,
    "ESS": zl.reconstruct(core, calibration, method="ess", **common).draws,
    "Pollen ignored": rng.choice(training.climate, (n_test, draws)),
}
MEASURES = {"energy_score": "ES", "msep": "MSEP", "mae": "MAE", "coverage": "Coverage"}
live = pl.DataFrame(
    {"Method": name} | studies.score(climate, hidden.climate, scale)
    for name, climate in found.items()
)
book.table(
    live.select("Method", *MEASURES).rename(MEASURES),
    "holdout-live",
    caption="Scores on some of the hidden samples, in modern standard deviations. ES is the "
    "energy score, and coverage is that of joint 95% regions.",
    run="live",
)

# %% tags=["remove-input"] tolerance=0.2
small = live["energy_score"]
book.glue(small_sir=small[0], small_ess=small[1], small_ignored=small[2])

# %% tags=["remove-cell"]
book.claim(max(small[0], small[1]) < 0.8 * small[2], "both samplers gain on the baseline")

# %% [markdown]
# [Chapter 5](05_simulations.ipynb) explains the four measures in {numref}`tab-holdout-live`. For
# the first three, lower is better. Ignoring the pollen gives an energy score of
# {glue:text}`small_ignored`. SIR scores {glue:text}`small_sir` and ESS {glue:text}`small_ess`, and
# whatever they gain on that baseline is information that they found in the pollen. Do not judge the
# coverage of ESS from so small a run. Its successive draws are alike, so a short chain explores
# only part of the posterior. For a verdict we need the full experiment.
#
# ## The paper's Table 3
#
# The full-scale run fits all 6,832 training samples for 10,000 iterations, and reconstructs all
# 1,000 hidden ones. The paper's text and the authors' scripts differ, so we try both.
#
# - **Settings.** As *printed*, ESS and cESS take 5,000 steps with $T = 100$, a prior with the
#   modern covariance, and a wall of sharpness $\kappa = 50$. As *scripted* by the authors, they
#   take 4,000 steps with $T = 200$, a prior with 3.125 times that covariance, and $\kappa = 500$.
#   SIR has $K$ = 4,000 and $T = 1$ in both.
# - **Likelihood.** Algorithm 1 *as printed* made the published table. The *unbiased* form adds the
#   probability that the taxa seen were switched on, as [chapter 4](04_samplers.ipynb) explains.

# %%
scores = book.stored("table3_scores.csv")
published = book.stored("published.csv")
published = published.filter(table="3")

# %% tags=["hide-input"]
NAMES = {"sir": "SIR", "ess": "ESS", "cess": "cESS"}
NAMES |= {"uniform": "Uniform on the hull", "modern": "Training climates"}
ours = scores.with_columns(energy_score=plus_minus("energy_score", 3))
theirs = published.with_columns(pl.col("energy_score").cast(pl.String), settings=pl.lit("paper"))
both = pl.concat([theirs, ours], how="diagonal_relaxed")
both = both.sort(pl.col("method").cast(pl.Enum(list(NAMES))), maintain_order=True).select(
    Method=pl.col("method").replace(NAMES),
    Settings=pl.col("settings").replace({"both": "", "paper": "published"}),
    Likelihood="likelihood",
    **{new: old for old, new in MEASURES.items()},
)
book.table(
    both,
    "holdout-full",
    caption="Table 3 of {cite:t}`paper` and our results on the same 1,000 samples, in modern "
    f"standard deviations. We score {scores['draws'][0]:,} draws for each sample: SIR makes only "
    "that many, and the chains of ESS and cESS are thinned to it. The standard errors are over "
    "samples. The last two rows ignore the pollen.",
    run="full",
    digits=3,
)


def value(column, method, settings="printed", likelihood="as printed"):
    settings = "both" if method in ("sir", "modern") else settings
    likelihood = "none" if method == "modern" else likelihood
    return scores.filter(method=method, settings=settings, likelihood=likelihood)[column].item()


book.glue(
    sir_score=value("energy_score", "sir"),
    ess_score=value("energy_score", "ess"),
    ess_scripted=value("energy_score", "ess", "scripted"),
    ignored_score=value("energy_score", "modern"),
    ess_outside=f"{value('outside_hull', 'ess'):.0%}",
    sir_moisture=f"{value('aet_pet_coverage', 'sir', likelihood='unbiased'):.0%}",
    on_face=f"{np.mean(modern.climate[holdout_rows(), 2] >= 1):.0%}",
)

# %% tags=["remove-cell"]
ours_sir, ours_ess = (value("energy_score", method) for method in ("sir", "ess"))
printed_in_paper = dict(published["method", "energy_score"].rows())
book.claim(ours_ess < ours_sir < printed_in_paper["sir"], "the ranking is reversed")
book.claim(value("energy_score", "ess", "scripted") < ours_sir, "it stays so as scripted")
for method, coverage in published.filter(pl.col("method") != "sir")["method", "coverage"].rows():
    gap = value("coverage", method, "scripted") - coverage
    book.claim(abs(gap) < 0.015, "the scripted prior reproduces the published coverage")
for method in ("sir", "ess", "cess"):
    as_printed = value("energy_score", method)
    unbiased = value("energy_score", method, likelihood="unbiased")
    book.claim(abs(as_printed - unbiased) < 0.03, "the missing factor changes little")
    book.claim(as_printed < printed_in_paper[method] - 0.03, "all score better than in the paper")
for method in ("ess", "cess"):
    baseline = value("energy_score", "modern")
    book.claim(printed_in_paper[method] > 0.85 * baseline, "they hardly beat ignoring the pollen")
    book.claim(value("energy_score", method) < ours_sir - 0.05, "ESS and cESS now come first")
for variable, least, greatest in [("gdd5", 0.85, 1.15), ("mtco", 0.85, 1.15), ("aet_pet", 0, 0.8)]:
    by_sir, by_ess = (value(f"{variable}_rmse", m, likelihood="unbiased") for m in ("sir", "ess"))
    book.claim(least < by_ess / by_sir < greatest, "ESS's lead lies mostly in moisture")

# %% [markdown]
# Three things stand out in {numref}`tab-holdout-full`.
#
# **SIR is near its published score**, and a little better: {glue:text}`sir_score`, against
# {glue:text}`ignored_score` with the pollen ignored. The missing factor in Algorithm 1 changes
# little, for any sampler.
#
# **The ranking is reversed.** The paper's scores for ESS and cESS are hardly better than ours with
# the pollen ignored. Our ESS scores {glue:text}`ess_score`, and beats SIR. It has two advantages
# here. Its normal prior is nearer to where sites really are: compare the last two rows, in which
# the uniform prior does much worse than the training climates. And it averages 100 latent draws
# where SIR has one.
#
# **The scripted prior does not explain the reversal.** It reproduces the published coverage of both
# samplers, but raises our ESS score only to {glue:text}`ess_scripted`.
# [The appendix](14_reproducing.ipynb#draws-read-in-the-wrong-order) describes a small slip in the
# way that the authors' package returns these draws. Made on purpose in our code, it gives nearly
# the published scores. Note too the price that ESS pays: at the printed settings,
# {glue:text}`ess_outside` of its draws lie outside the modern hull, where the forests have seen no
# data.
#
# Standard deviations are a poor unit to think in. {numref}`tab-holdout-units` gives the errors in
# natural units, for each sampler as this package runs it by default. It shows that the lead of ESS
# lies mostly in moisture. For the two temperature variables, its errors are much like those of SIR.

# %% tags=["hide-input"]
defaults = (pl.col("settings") != "scripted") & (pl.col("likelihood") != "as printed")
titles = dict(zip(modern.variables, map(charts.label, modern.variables, modern.units), strict=True))
rows = [
    {"Variable": title, "Method": NAMES[row["method"]]}
    | {
        heading: f"{row[f'{name}_{key}']:z,.{digits}f}".replace("-", "−")
        for key, heading in {"rmse": "RMSE", "bias": "Bias", "width": "Width"}.items()
    }
    | {"Coverage": row[f"{name}_coverage"]}
    for (name, title), digits in zip(titles.items(), [0, 1, 2], strict=True)
    for row in scores.filter(defaults, pl.col("method") != "uniform").iter_rows(named=True)
]
book.table(
    pl.DataFrame(rows),
    "holdout-units",
    caption="The root mean squared error (RMSE, which palaeoecologists call RMSEP when the samples "
    "were held out) and the bias of the posterior mean, and the mean width and "
    "coverage of central 95% intervals. Printed settings, unbiased likelihood.",
    run="full",
)

# %% [markdown]
# ## Are the intervals honest?
#
# One coverage figure checks one level. A **calibration plot**, or *reliability diagram*, checks
# them all: 50% intervals should hold the truth half of the time, 80% intervals four times in five,
# and so on. (This is the statistician's sense of *calibration*, and has nothing to do with the
# calibration set.) Learn to read one on a case where we know the fault. We take draws that are
# honest by construction, and spoil them.

# %%
truth = rng.standard_normal((1000, 1))
honest = rng.standard_normal((1000, 200, 1))
cases = {"honest": honest, "too narrow": honest / 2, "too wide": honest * 2}
toy = pl.concat(
    coverage_curves(x, truth, ["x"]).filter(region="x").with_columns(method=pl.lit(name))
    for name, x in cases.items()
)


# %% tags=["hide-input"]
def calibration_plot(curves, order, **size):
    """Plot observed against nominal coverage, over the diagonal."""
    percent = {"scale": alt.Scale(domain=[0, 1]), "axis": alt.Axis(format="%")}
    x = alt.X("nominal", title="Stated probability", **percent)
    y = alt.Y("observed", title="Share of truths inside", **percent)
    ends = pl.DataFrame({"nominal": [0.0, 1.0], "observed": [0.0, 1.0]})
    diagonal = alt.Chart(ends).mark_line(color=GREY, strokeDash=[4, 3], strokeWidth=1).encode(x, y)
    colour = alt.Color("method", title=None).scale(domain=order, range=[BLUE, ORANGE, GREEN])
    tips = ["method", *(alt.Tooltip(name, format=".0%") for name in ("nominal", "observed"))]
    lines = alt.Chart(curves.select("method", "nominal", "observed")).mark_line(point={"size": 14})
    return alt.layer(diagonal, lines.encode(x, y, color=colour, tooltip=tips), **size)


book.figure(
    calibration_plot(toy, list(cases), width=260, height=200),
    "holdout-toy",
    caption="How to read a calibration plot. Above the diagonal a method is too cautious, and "
    "below it too sure.",
    alt_text="Three curves: honest along the diagonal, too wide above it, too narrow below it.",
    run="live",
)

# %% [markdown]
# With {numref}`fig-holdout-toy` in mind, here are the samplers on the 1,000 hidden samples.

# %% tags=["hide-input"]
samplers = defaults & pl.col("method").is_in(["sir", "ess", "cess"])
named = pl.col("method").replace(NAMES)
curves = book.stored("table3_coverage.csv").filter(samplers).with_columns(named)
regions = {name: charts.label(name) for name in modern.variables} | {"joint": "All three jointly"}
panels = [
    calibration_plot(
        curves.filter(region=region), ["SIR", "ESS", "cESS"], width=240, height=170, title=title
    )
    for region, title in regions.items()
]
book.figure(
    alt.concat(*panels, columns=2),
    "holdout-calibration",
    caption="Calibration of central intervals for each variable, and of joint highest-density "
    "regions. Printed settings, unbiased likelihood.",
    alt_text="Four calibration plots. For GDD5 and MTCO the curves are near the diagonal. For "
    "AET/PET that of SIR lies far below it, and that of ESS above it. The joint curves all bulge "
    "above it, and return to it at high probabilities.",
    run="full",
)
curves = curves.with_columns(excess=pl.col("observed") - pl.col("nominal"))
bulge = curves.filter(region="joint").sort("excess").row(-1, named=True)
book.glue(
    bulge_method=bulge["method"],
    bulge_nominal=f"{bulge['nominal']:.0%}",
    bulge_observed=f"{bulge['observed']:.0%}",
)

# %% tags=["remove-cell"]
warmth = curves.filter(pl.col("region").is_in(["gdd5", "mtco"]))
book.claim(warmth["excess"].abs().max() < 0.08, "the temperature curves are near the diagonal")
moisture = curves.filter(region="aet_pet", method="SIR")
book.claim(moisture["excess"].min() < -0.2, "SIR's curve for moisture is far below it")
moisture = curves.filter(region="aet_pet", method="ESS")
book.claim(moisture["excess"].max() > 0.06, "ESS's curve for moisture is above it")
joint = curves.filter(region="joint")
book.claim(joint.filter(nominal=0.35)["excess"].min() > 0.05, "small joint regions hold too many")
book.claim(joint.filter(nominal=0.95)["excess"].abs().max() < 0.03, "the 95% regions are right")

# %% [markdown]
# For the two temperature variables, every curve in {numref}`fig-holdout-calibration` is close to
# the diagonal. That is not so for moisture, where SIR's 95% intervals hold the truth only
# {glue:text}`sir_moisture` of the time. The reason lies at the edge of the hull. AET/PET cannot
# exceed 1, and {glue:text}`on_face` of the hidden sites have exactly 1. Every SIR draw lies inside
# the hull, and so is a little below 1. An interval made from those draws can come close to such a
# site's value, but can never include it.
#
# ESS and cESS avoid this fault, but only because they draw impossible values above 1. SIR's joint
# region escapes it too, because the region is found by smoothing the draws, which spreads them a
# little over the edge. The curve of ESS lies above the diagonal, so its intervals for moisture are
# somewhat too cautious.
#
# The joint curves are too cautious as well. At 95% they are about right, which is all that
# {numref}`tab-holdout-full` could show. But the smaller regions of all three samplers hold the
# truth too often. At worst, the {glue:text}`bulge_nominal` region of {glue:text}`bulge_method`
# holds it {glue:text}`bulge_observed` of the time. So the truth is near the peak of the posterior
# more often than the posterior itself expects.
#
# These curves average over all sites, and an average can hide opposite faults.
# {numref}`fig-holdout-shrinkage` sorts the samples by their true climate.

# %% tags=["hide-input"]
binned = book.stored("table3_estimates.csv").filter(samplers).with_columns(named)
colour = alt.Color("method", title=None).scale(domain=["SIR", "ESS"], range=[BLUE, ORANGE])
colour = colour.legend(symbolOpacity=1)
panels = []
for name, title in titles.items():
    rows = binned.filter(pl.col("method") != "cESS", variable=name)
    base = alt.Chart(rows.select("method", "truth", "low", "middle", "high", "samples"))
    base = base.encode(x=alt.X("truth", title=f"True {title}").scale(zero=False))
    y = alt.Y(field="middle", type="quantitative", title="Posterior median").scale(zero=False)
    layers = (
        base.mark_area(opacity=0.18).encode(y.field("low"), y2="high", color=colour),
        base.mark_line(color=GREY, strokeDash=[4, 3], strokeWidth=1).encode(y.field("truth")),
        base.mark_line(point=True).encode(y, color=colour, tooltip=["method", "samples"]),
    )
    panels.append(alt.layer(*layers, width=150, height=170))
book.figure(
    alt.hconcat(*panels),
    "holdout-shrinkage",
    caption="Posterior medians against the truth, in bins of true climate. Lines join the middle "
    "value of each bin, and bands hold 80% of its samples. The dashed line is perfection.",
    alt_text="Three panels. ESS flattens out at the warm and dry extremes, where SIR stays nearer "
    "to the diagonal. Both flatten out in the coldest winters.",
    run="full",
)

# %% tags=["remove-cell"]
misses = binned.with_columns(miss=pl.col("middle") - pl.col("truth")).sort("truth")
for name in ("gdd5", "mtco"):
    by_sir, by_ess = (misses.filter(variable=name, method=m)["miss"][-1] for m in ("SIR", "ESS"))
    book.claim(abs(by_ess) > 2 * abs(by_sir), "SIR follows the warm extremes much better")
wettest = misses.filter(variable="aet_pet", method="SIR")["miss"][-1]
book.claim(wettest < -0.05, "SIR reconstructs the wettest sites too dry")
by_sir, by_ess = (misses.filter(variable="aet_pet", method=m)["miss"][0] for m in ("SIR", "ESS"))
book.claim(by_ess > 1.5 * abs(by_sir), "SIR follows the dry extreme much better")
coldest = misses.filter(variable="mtco").group_by("method").agg(pl.first("miss"))
book.claim(coldest["miss"].min() > 5, "every sampler misses the coldest winters")

# %% [markdown]
# A posterior median is pulled towards the prior, so some flattening is to be expected.
# Statisticians call this *shrinkage*, and palaeoecologists the *edge effect*. For ESS it is severe.
# Its normal prior makes the warmest climates so unlikely that its chains seldom visit them, and
# those sites come out as temperate. With its flat prior, SIR follows the warm and dry extremes much
# better, though it too misses the coldest winters. But that prior does not know that many sites are
# very wet, so SIR reconstructs those too dry.
#
# So ESS wins on average because most hidden sites are ordinary. Ancient climates need not be, and
# the unusual ones are often the reason for taking the core. That is a good argument for the paper's
# flat prior, and one that an average score cannot show.
#
# ## What more effort buys SIR
#
# SIR weighs $K$ proposals, each by a likelihood estimated from $T$ latent draws. The paper uses
# $T = 1$, and reports without figures that a larger $T$ gives a posterior of similar shape with a
# higher [effective size](04_samplers.ipynb#algorithms-3-and-4-weigh-and-resample). We tested that
# on real pollen.

# %%
effort = book.stored("sir_effort.csv")

# %% tags=["hide-input"]
base = alt.Chart(effort.select("T", "K", "effective_size", "energy_score", "mtco_width"))
base = base.mark_line(point=True).encode(
    x=alt.X("K", title="Proposals, K")
    .scale(type="log", nice=False, padding=12)
    .axis(values=effort["K"].unique().sort().to_list(), format="~s"),
    color=alt.Color("T:N", title="Latent draws, T"),
)
measures = {
    "effective_size": "Effective sample size",
    "energy_score": "Energy score (sd)",
    "mtco_width": "Width of 95% MTCO interval (°C)",
}
panels = [
    base.encode(
        y=alt.Y(field, title=title).scale(zero=False),
        tooltip=["T", "K", alt.Tooltip(field, format=".3f")],
    ).properties(width=150, height=190)
    for field, title in measures.items()
]
book.figure(
    alt.hconcat(*panels),
    "holdout-effort",
    caption=f"SIR on {effort['n_samples'][0]} of the hidden samples, with $R$ = "
    f"{effort['draws'][0]} and a fit of {effort['iterations'][0]:,} iterations. The effective "
    "size is the median over samples. A score's difference from the first has a standard error "
    f"of at most {effort['change_se'].max():.3f}.",
    alt_text="Three line charts against K. The effective size stays near one, while the score and "
    "the interval width fall as K or T grows.",
    run="full",
)
usual, most = effort.filter(T=1, K=4000), effort.filter(T=100, K=4000)
book.glue(
    usual_size=usual["effective_size"].item(),
    most_size=most["effective_size"].item(),
    usual_score=usual["energy_score"].item(),
    most_score=most["energy_score"].item(),
)

# %% tags=["remove-cell"]
book.claim(effort["effective_size"].max() < 2, "one proposal still takes nearly all the weight")
book.claim(most["mtco_width"].item() < usual["mtco_width"].item(), "a larger T narrows intervals")
book.claim(most["energy_score"].item() < usual["energy_score"].item(), "and lowers the score")
for _, curve in effort.sort("K").group_by("T"):
    for measure in ("energy_score", "mtco_width"):
        book.claim(curve[measure][-1] < 0.95 * curve[measure][0], "more proposals do the same")

# %% [markdown]
# {numref}`fig-holdout-effort` bears the paper out only in part. The effective size does rise, but
# look at the axis. At $K$ = 4,000, a hundred times the work takes it from {glue:text}`usual_size`
# to {glue:text}`most_size`: one proposal still takes nearly all the weight. And the posterior does
# change. Its intervals narrow, and the score falls from {glue:text}`usual_score` to
# {glue:text}`most_score`. More proposals do the same, and every curve is still moving at our
# largest $K$. So SIR at these settings has not converged to the cut posterior, and part of its
# spread is Monte Carlo noise.
#
# ## What we learned
#
# On real pollen all three samplers do better than ignoring it, and all score better than in the
# paper, but ESS and cESS now come first. SIR is held back by the noise in its weights, and more
# effort cures that only slowly. A random holdout is also an easier test than a fossil core, as the
# last exercise shows. [Chapter 9](09_beyond_the_paper.ipynb) takes up both problems; first,
# [chapter 8](08_monticchio.ipynb) turns to a real core.
#
# ## Further reading
#
# - {cite:t}`GneitingBalabdaoui2007` argue that a forecast should be as sharp as it can be while
#   staying calibrated, and show how to check both.
# - {cite:t}`Telford2005` show how spatial autocorrelation flatters transfer functions.
#   {cite:t}`Roberts2017` give the remedy, which is to hide whole blocks of sites.
# - {cite:t}`Birks1990` estimate the error of a transfer function by the *bootstrap*, which refits
#   it to many resampled training sets.
#
# ## Exercises
#
# ```{exercise}
# :label: ex-holdout-paired
# Is the gap between SIR and ESS in the small-scale run more than luck? Find its standard error
# twice: from each method's own standard error, and from the differences sample by sample. Why do
# the two disagree?
# ```
#
# ```{solution-start} ex-holdout-paired
# :class: dropdown
# ```

# %% tolerance=0.4
sir, ess = (studies.energy_score(found[name], hidden.climate, scale) for name in ["SIR", "ESS"])
print(f"SIR minus ESS:           {np.mean(sir - ess):.2f}")
print(f"error, as if unrelated:  {np.sqrt((sir.var() + ess.var()) / n_test):.3f}")
print(f"error, sample by sample: {np.sqrt(np.var(sir - ess) / n_test):.3f}")

# %% tags=["remove-cell"]
book.claim(np.corrcoef(sir, ess)[0, 1] > 0.15, "a sample that is hard for one is hard for both")

# %% [markdown]
# A sample that is hard for one sampler tends to be hard for the other. Taking differences cancels
# that shared part. The first error ignores this, so the second is the right one. A gap of less than
# about twice that error could well be luck.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ex-holdout-grains
# Throw away most of the evidence: draw 30 grains at random from each hidden sample, and run SIR
# again. Guess first what will happen to the score.
# ```
#
# ```{solution-start} ex-holdout-grains
# :class: dropdown
# ```

# %% tolerance=0.3
few = [rng.multivariate_hypergeometric(row, 30) for row in hidden.counts.astype(int)]
thinned = zl.reconstruct(zl.Core(few, hidden.taxa), calibration, method="sir", **common)
with_few = studies.energy_score(thinned.draws, hidden.climate, scale)
print(f"all grains: {sir.mean():.2f}")
print(f"30 grains:  {with_few.mean():.2f}")

# %% tags=["remove-input"] tolerance=0.3
book.glue(all_grains=sir.mean(), few_grains=with_few.mean())

# %% tags=["remove-cell"]
book.claim(with_few.mean() < 1.3 * sir.mean(), "with 30 grains the score is not far worse")

# %% [markdown]
# We kept 30 grains of about 1,000, and the score went from {glue:text}`all_grains` to
# {glue:text}`few_grains`. If you expected it to get far worse, there are two things to remember.
# Beyond a certain count, more grains only measure the sample's own random effects more precisely,
# and say little more about climate. And SIR cannot use even that little, because a sharper
# likelihood makes its weights noisier.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ex-holdout-near
# How new are the hidden sites? Find the distance from each of the 1,000 to the nearest of the
# 6,832 training sites. What does that mean for a fossil sample?
# ```
#
# ```{solution-start} ex-holdout-near
# :class: dropdown
# ```

# %%
from scipy.spatial import KDTree

lon, lat = np.radians(modern.lon_lat).T
place = 6371 * np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
km, _ = KDTree(place[others]).query(place[holdout_rows()])
print(f"median {np.median(km):.1f} km; {np.mean(km < 25):.0%} are within 25 km")

# %% [markdown]
# Most hidden samples have a close neighbour in the training set, with much the same climate and the
# same local plants. That nearby places are alike is called **spatial autocorrelation**, and it
# flatters any test whose samples are hidden at random {cite:p}`Telford2005`. A glacial sample has
# no such neighbour, so expect larger errors on fossils than this test suggests.
#
# ```{solution-end}
# ```
