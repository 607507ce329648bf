# ---
# jupyter:
#   book:
#     needs_data: true
#     test_parameters:
#       draws: 12
#       n_simulated: 20
#   jupytext:
#     formats: ipynb,py:percent
#     notebook_metadata_filter: book
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Inside the histories
#
# > **Paper:** beyond it. **Runs in** about 10 s, and needs the downloaded data.
#
# The [first part of this chapter](11_time.ipynb) dealt the draws of separate samples into whole
# histories. Here we take that step slowly, on an example that is small enough to see whole. Then we
# test the intervals that it gives, and find how much an answer depends on what we assume about the
# errors.

# %% tags=["parameters"]
seed = 1
draws = 500
n_simulated = 100  # samples in the simulated core

# %%
import altair as alt
import numpy as np
import polars as pl

import zanicc_lite as zl
from zanicc_lite import studies
from zanicc_lite.charts.theme import BLUE, GREY, INK
from zanicc_lite.marginal import histories
from zanicc_lite.reconstruction.histories import draw_histories
from zanicc_lite.teaching import book

book.setup()
rng = np.random.default_rng(seed)

# %% [markdown]
# ## Dealing
#
# Each sample has its draws, but in no order. To make histories we must say which draw of one
# sample goes with which draw of the next. The idea is to invent an error for each history, which
# says only *how high among the draws* it should lie. Take four histories at one sample.

# %%
errors = np.array([0.3, -1.2, 1.5, -0.4])  # one for each history
on_offer = np.array([9.0, 2.0, 7.0, 3.0])  # the sample's four draws, in °C
reordered = on_offer[histories.match(errors[:, None], on_offer[:, None])]
for error, draw in zip(errors, reordered, strict=True):
    print(f"The history whose error is {error:+.1f} gets {draw:.0f} °C.")

# %% [markdown]
# The lowest error gets the coldest draw, the next lowest gets the next, and so on. Only the order
# of the errors is used, and every draw is used once, so the sample's distribution cannot change.
# But if a history's errors are alike from one sample to the next, then so are its places among the
# draws. {numref}`fig-dealing` does this for six histories and ten samples.

# %%
toy_draws = np.linspace(2, 8, 10)[:, None] + 2 * rng.standard_normal((10, 6))
lasting = rng.standard_normal(6)  # the same at every sample
toy_errors = np.sqrt(0.95) * lasting + np.sqrt(0.05) * rng.standard_normal((10, 6))

ranks = toy_errors.argsort(axis=1).argsort(axis=1)
toy_histories = np.take_along_axis(np.sort(toy_draws, axis=1), ranks, axis=1)

# %% tags=["hide-input"]
panels = []
sample, history = np.indices(toy_draws.shape).reshape(2, -1) + 1
shown = {"As drawn": toy_draws, "Invented errors": toy_errors, "As dealt": toy_histories}
for title, values in shown.items():
    frame = pl.DataFrame({"sample": sample, "history": history, "value": values.ravel()})
    lines = alt.Chart(frame, title=title, width=155, height=170).mark_line(point=True)
    panels.append(
        lines.encode(
            alt.X("sample:Q", title="Sample").scale(domain=[1, 10], nice=False),
            alt.Y("value:Q", title="Error" if values is toy_errors else "Climate (°C)"),
            alt.Color("history:N", legend=None),
        )
    )
book.figure(
    alt.hconcat(*panels, spacing=10),
    "dealing",
    caption="""Six histories, each in its own colour. The first and last panels have exactly the
    same dots. In the last, they are joined in the order of the errors in the second panel.""",
    alt_text="""As drawn, six lines criss-cross. The invented errors are roughly level lines. As
    dealt, the lines rise side by side in the order of those errors, and cross less often.""",
)

# %% [markdown]
# We have built a joint distribution from two separate things: each sample's own distribution, and a
# pattern of ranks. That pattern is called a *copula*. Weather forecasters reorder their draws in
# this way, and call it *ensemble copula coupling* {cite:p}`Schefzik2013`.
#
# With several variables there is no single order, so `match` makes one. It halves the draws by the
# first variable, halves each half by the second, and goes on until they stand in a line. It lines
# up the errors in the same way, and pairs them off. Then neighbours in the line swap their draws if
# that suits both errors better.
#
# It remains to invent errors that persist as real ones do. Two short functions make them.

# %% tags=["remove-input"]
book.source(histories.site_errors, histories.persistent_errors)

# %% [markdown]
# The first makes the site's own error, which is constant only while the vegetation is. A soil that
# favours birch misleads us in a birch wood, and says nothing of our error in the steppe that came
# before. So this error is a smooth random function of the reconstructed climate. It cancels when we
# compare two like periods, and much less when we compare an ice age with today.
#
# The second makes the error that fades with time. At each step it keeps a share of its last value
# and adds something new, which is known as an *Ornstein–Uhlenbeck process*. After a time $\tau$ it
# has forgotten about two thirds of itself. [The method in full](../book/method.md#histories) has
# the formulas.
#
# ## Do the intervals hold?
#
# Here is a simulated core, whose climate drifts and then jumps at 11,700 BP. The jump is from one
# modern climate to another, in any direction, so we use the modern prior.

# %%
paper = zl.Calibration.bundled("paper")
simulated, truth = studies.simulate_core(paper, n_samples=n_simulated, seed=seed)
true_model = {"prior": "modern", "tempering": 1}
separate = zl.reconstruct(simulated, paper, **true_model, draws=draws, seed=seed)
joined = draw_histories(separate, seed=seed)

# %% tags=["hide-input"]
scale = paper.scale
jumped = int(np.abs(np.diff(truth, axis=0) / scale).max(axis=0).argmax())
book.figure(
    joined.chart(
        variables=[joined.variables[jumped]],
        compare={"true climate": truth},
        histories=0,
        flags=False,
        height=220,
    ),
    "time-simulated",
    caption="The variable that jumps furthest in a simulated core. The ribbon has the median and "
    "the 50% and 95% intervals of the histories, and the line is the truth.",
    alt_text="A jagged ribbon follows a step in the true climate.",
    run="live",
)

# %% tags=["remove-cell"]
low, median, high = np.quantile(joined.draws[..., jumped], [0.025, 0.5, 0.975], axis=1)
true = truth[:, jumped]
book.claim(np.mean((low < true) & (true < high)) > 0.85, "The ribbon holds the truth.")
book.claim(np.median(abs(np.diff(median))) > 3 * np.median(abs(np.diff(true))), "It jitters.")

# %% [markdown]
# In {numref}`fig-time-simulated` the ribbon holds the truth, and its median jitters far more than
# the truth does. That is chance in the pollen, and we do not smooth it away. A smoother cannot tell
# one odd sample from a real cold spell that only one sample caught, and such a spell is often the
# very thing that you are looking for. For a steadier answer, ask for the mean of a period.
#
# A simulation is a kind test, because its pollen obeys the model. For a harder one we need real
# pollen with a known climate. So we hold out blocks of the map, start at a random held-out site,
# and walk to the nearest unvisited site until we have 100. We read this *transect* as a core, with
# a sample every 100 years. Its climate drifts and jumps, and its errors are real. It is at a new
# site at every step, so here we turn the site's own error off. The share that neighbouring sites
# have in common persists, and fades over the length of the walk.

# %% tags=["hide-input"]
QUESTIONS = {"sample": "single samples", "mean": "means of 20", "difference": "their differences"}


def compared(scores, *by):
    """Set each method's mean score beside that of the samples alone."""
    groups = scores.group_by(*by, "question", "method", maintain_order=True)
    means = groups.agg(pl.mean("energy_score", "coverage"))
    before = pl.col("energy_score").first().over(*by, "question")
    return means.with_columns(gain=100 * (1 - pl.col("energy_score") / before))


transects = book.stored("transects_scores.parquet")
on_transects = compared(transects)
METHODS = {"alone": "samples alone", "histories": "histories"}
book.table(
    on_transects.filter(pl.col("method").is_in(list(METHODS)))
    .sort(pl.col("question").cast(pl.Enum(list(QUESTIONS))), maintain_order=True)
    .select(
        pl.col("question").replace(QUESTIONS),
        pl.col("method").replace(METHODS),
        pl.col("energy_score").alias("energy score"),
        pl.col("gain").alias("gain (%)"),
        "coverage",
    ),
    "transects",
    caption=f"Scores on {transects.n_unique(['fold', 'transect'])} transects through held-out 10° "
    "blocks, with the coverage of marginal 95% intervals. Differences are between adjacent means. "
    "The site's own error is turned off. "
    f"Each fold's calibration is one chain of {transects['iterations'][0]:,} iterations. The "
    "method's settings were chosen on other walks through the same sites.",
    run="full",
    digits={"energy score": 3, "gain (%)": 1},
)

# %% tags=["remove-input"]
found = {(row["method"], row["question"]): row for row in on_transects.iter_rows(named=True)}
by_fold = compared(transects, "fold").filter(method="histories")
book.glue(
    time_alone_cover=f"{found['alone', 'mean']['coverage']:.0%}",
    time_cover=f"{found['histories', 'mean']['coverage']:.0%}",
    time_worst_fold=f"{by_fold['coverage'].min():.0%}",
    time_tempering=f"{transects['tempering'][0]:g}",
    time_short_mean=f"{found['short time scale', 'mean']['coverage']:.0%}",
    time_long_difference=f"{found['long time scale', 'difference']['coverage']:.0%}",
)

# %% tags=["remove-cell"]
book.claim(found["alone", "mean"]["coverage"] < 0.6, "Samples alone fail for a mean.")
book.claim(found["histories", "mean"]["coverage"] > 0.85, "Dealing mends most of that.")
book.claim(found["histories", "mean"]["gain"] < 25, "The gain in score is modest.")
for method, question in {"short time scale": "mean", "long time scale": "difference"}.items():
    book.claim(
        found[method, question]["coverage"] < found["histories", question]["coverage"] - 0.02,
        "Each wrong time scale lowers a coverage.",
    )

# %% [markdown]
# {numref}`tab-transects` is the thermometer again. With samples alone, a 95% interval for the mean
# of twenty covers the truth {glue:text}`time_alone_cover` of the time. With histories it covers
# {glue:text}`time_cover`. Single samples score the same both ways, as they must. The gain for means
# is modest, since dealing only admits the error that neighbours share, and cannot remove it. And
# these are averages over the map: in the worst fold, one coverage falls to
# {glue:text}`time_worst_fold`. The share that persists was measured on these sites, and the
# tempering of {glue:text}`time_tempering` was chosen on them, so the coverages are a little
# flattering.
#
# Be clear about what this has tested. It shows that dealing gives nearly honest intervals on real
# pollen when the errors are described well. It does not test the site's own error, which is 85% of
# the variance by default. Only fossil cores can test that, and [chapter 13](13_past.ipynb) tries.
#
# Simulated cores do run with the default errors, and also let us check the date of a jump
# ({numref}`tab-simulated-cores`).

# %% tags=["hide-input"]
by = ["autocorrelation", "tempered"]
cores = compared(book.stored("simulated_cores_scores.csv"), *by)
jumps = book.stored("simulated_cores_jumps.csv")
dated = jumps.group_by(by).agg(
    pl.col("true_age").is_between("age_q025", "age_q975").mean().alias("date covered"),
    (pl.col("age_median") - pl.col("true_age")).abs().median().alias("date error (yr)"),
    (pl.col("age_q975") - pl.col("age_q025")).median().alias("interval (yr)"),
)
book.table(
    cores.filter(method="default")
    .group_by(by)
    .agg(
        pl.col("gain").round().cast(int).cast(str).str.join("/").alias("gains (%)"),
        pl.min("coverage"),
    )
    .join(dated, on=by)
    .sort(by)
    .with_columns(pl.col("tempered").replace_strict({True: "yes", False: "no"})),
    "simulated-cores",
    caption=f"Histories of {jumps['n_cores'][0]} simulated cores, by the autocorrelation of their "
    "random effects, with and without the default tempering. The gains in energy score are for "
    "single samples, means of 20 and their differences, and the coverage is the lowest of the "
    "three. The jump was sought in a window of 16,000 years. The error "
    "of its date and the width of the 95% interval are medians over the cores.",
    run="full",
    digits={"autocorrelation": 1, "date error (yr)": 0, "interval (yr)": 0},
)

# %% tags=["remove-cell"]
book.claim(dated["date error (yr)"].max() < 300, "The median date is usually close.")
book.claim(dated["interval (yr)"].min() > 1000, "The 95% interval of the date is wide.")
book.claim(dated["date covered"].min() > 0.85, "The interval of the date holds the truth.")
book.claim(
    cores.filter(method="default")["coverage"].min() > 0.9, "They cover about as often as claimed."
)

# %% [markdown]
# The median date is usually close. The 95% interval is wide, because in a few histories a swing in
# the error, somewhere in so long a window, outdoes the real jump. On these cores the intervals
# cover about as often as they claim, and a little less when the random effects persist and nothing
# is tempered.
#
# ## How much hangs on the time scale?
#
# Modern sites suggest how much of the error persists. They cannot tell us how much of it fades, or
# how fast, because a transect has no years. Our defaults come from pairs of neighbouring lakes, as
# [chapter 13](13b_choices.ipynb) shows. Your lake may differ, so let us see what is at stake. With
# `site_share=0` the site has no error of its own, and all that persists fades on the time scale
# `error_years`. We try this on Glendalough.

# %%
separately = zl.reconstruct(zl.load_glendalough(), draws=draws, seed=seed)
younger_dryas = (11_700, 12_900)
time_scales = {"0.1": 100, "1": 1000, "3": 3000, "10": 10_000, "100": 100_000, "def.": None}

answers = []
for label, years in time_scales.items():
    fading = {"error_years": years, "site_share": 0} if years else {}
    each = draw_histories(separately, **fading, seed=seed)
    asked = {
        "Mean of the Younger Dryas": each.period_mean(younger_dryas),
        "3–1 ka minus 7–5 ka": each.period_difference((1000, 3000), (5000, 7000)),
        "Younger Dryas minus Holocene": each.period_difference(younger_dryas, (7000, 10_000)),
    }
    for question, answer in asked.items():
        answers.append(answer.row(0, named=True) | {"scale": label, "question": question})

# %% tags=["hide-input"]
base = alt.Chart(pl.DataFrame(answers).select("question", "scale", "^q\\d+$", "median")).encode(
    x=alt.X("scale:O", title="Time scale (1,000 years)", sort=list(time_scales))
)
layers = [
    base.mark_rule(color=GREY).encode(
        y=alt.Y("q025:Q", title="Summer, MTWA (°C)").scale(zero=False), y2="q975:Q"
    ),
    base.mark_rule(color=BLUE, strokeWidth=5).encode(y="q25:Q", y2="q75:Q"),
    base.mark_tick(color=INK, opacity=1, size=10, thickness=2).encode(y="median:Q"),
]
book.figure(
    alt.layer(*layers, width=150, height=190)
    .facet(facet=alt.Facet("question:N", title=None, sort=list(asked)), columns=3)
    .resolve_scale(y="independent"),
    "time-scale",
    caption="Three answers for the summer at Glendalough as the time scale of the error grows, "
    "and with the defaults (def.): median, 50% and 95% intervals.",
    alt_text="The interval for the mean widens with the time scale. That for the difference within "
    "the Holocene widens and then narrows. The medians hardly move.",
    run="live",
)

# %% tags=["remove-cell"]
widths = np.reshape([row["q975"] - row["q025"] for row in answers], (-1, 3))
of_mean, of_calm, of_warming = widths[:-1].T
book.claim(of_mean[-1] > 1.3 * of_mean[0], "A mean grows less sure.")
book.claim(of_calm[1:4].max() > 1.2 * of_calm[[0, -1]].max(), "A calm difference peaks midway.")
book.claim(of_warming[-1] > 1.3 * of_calm[-1], "Across the warming the error cancels less.")
book.claim(widths[-1, 1] < 0.85 * of_calm[2], "By default the calm difference is fairly sure.")
book.claim(widths[-1, 2] > 0.85 * of_warming.max(), "By default the warming is not.")
centres = np.reshape([row["median"] for row in answers], (-1, 3))
book.claim(all(np.ptp(centres, axis=0) < 0.2 * widths.max(axis=0)), "The medians move little.")

# %% [markdown]
# In {numref}`fig-time-scale` the medians move little, and the widths a good deal. A mean grows less
# sure as $\tau$ grows, because less of its error averages away. A difference within the calm
# Holocene is least sure when $\tau$ is about as long as the periods themselves. Beyond that, both
# have the same error and it cancels. Across the warming it cancels less, because the two periods'
# posteriors differ in width and shape.
#
# The defaults behave like a long time scale for the calm difference, whose two periods have the
# same vegetation. For the warming they give about the widest interval, because the new vegetation
# renews the site's error.
#
# No one time scale is safe for every question. On the transects, a tenth of the time scale lowers
# the coverage of means to {glue:text}`time_short_mean`, and ten times as much lowers that of
# differences to {glue:text}`time_long_difference`. If a conclusion matters, try others with
# `--error-years`, and say so.
#
# ## What we learned
#
# Dealing is a copula: it orders the draws, and changes none. On real pollen with a known climate,
# it makes the intervals for means nearly honest. That test leaves out the site's own error, which
# is the largest part of the default.
#
# The histories are not the posterior of any one model. Such a model would put the lasting error
# where it arises, in random effects that persist down the core. It could then narrow the ribbon
# where neighbours do bring new evidence. [The next chapter](12_northern.ipynb) turns from time to
# place.
#
# ## Further reading
#
# {cite:t}`Schefzik2013` explain ensemble copula coupling, with a short introduction to copulas.
# They take the ranks from the runs of a weather model, where we take them from invented errors.
#
# ## Exercises
#
# ```{exercise}
# :label: ex-short-event
# Suppose that we did smooth, by giving each sample the mean of the five around it. Invent a steady
# core with a cold spell of 4 °C that lasts for one, two or five samples. How much of it is left?
# ```
#
# ```{solution-start} ex-short-event
# :class: dropdown
# ```

# %%
for length in (1, 2, 5):
    anomaly = np.zeros(30)
    anomaly[12 : 12 + length] = -4
    smoothed = np.convolve(anomaly, np.ones(5) / 5, mode="same")
    print(f"A spell of length {length} keeps {smoothed[12 : 12 + length].mean() / -4:.0%}.")

# %% [markdown]
# A short spell all but vanishes, and even a long one loses its edges. Cleverer smoothers keep a
# lasting step sharp, but they must still call a lone odd sample either noise or climate, and the
# pollen does not say which. To be sure of a short event, count more samples within it.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ex-dealing-means
# Dealing changes no sample's distribution. Show that it does change the distribution of a mean over
# samples. Give twenty samples 1,000 standard normal draws each, and deal them by errors with a
# common share $\omega$. Compare the variance of a history's mean with $\omega + (1 - \omega) / 20$.
# ```
#
# ```{solution-start} ex-dealing-means
# :class: dropdown
# ```

# %%
in_order = np.sort(rng.standard_normal((20, 1000)), axis=1)
for omega in (0, 0.5, 0.95):
    common = np.sqrt(omega) * rng.standard_normal(1000)
    wanted = common + np.sqrt(1 - omega) * rng.standard_normal((20, 1000))
    paths = np.take_along_axis(in_order, wanted.argsort(axis=1).argsort(axis=1), axis=1)
    formula = omega + (1 - omega) / 20
    print(f"share {omega:.2f}: variance {paths.mean(axis=0).var():.2f}, formula {formula:.2f}")

# %% [markdown]
# The same 20,000 numbers give a mean that is very sure or hardly surer than one sample, according
# to how they are dealt. So the distributions of the separate samples cannot answer a question about
# a period. The answer depends as much on the copula.
#
# ```{solution-end}
# ```
