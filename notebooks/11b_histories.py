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
# The [first part of this chapter](11_time.ipynb) joined separate samples into histories in two
# steps, which we called borrowing and dealing. Here we take each step slowly, on an example that is
# small enough to see whole. Then we test the intervals that they give, and find how much an answer
# depends on what we assume about the errors.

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
from zanicc_lite.charts.theme import BLUE, GREY, INK, ORANGE
from zanicc_lite.inverse import smoothing
from zanicc_lite.marginal import histories
from zanicc_lite.reconstruction.histories import draw_histories
from zanicc_lite.teaching import book

book.setup()
rng = np.random.default_rng(seed)

# %% [markdown]
# ## Step 1: borrow
#
# Start with two samples and one variable. The first has a posterior mean of 4 °C and the second of
# 7 °C. Suppose that each mean is a noisy reading of its true climate, with variance 1, and that
# between the two samples the climate takes a random step, also with variance 1.
#
# What was the climate of the second sample? Its own reading says 7, with variance 1. Its neighbour
# says 4, with variance 2, because the step adds to the noise. The best estimate weights each by its
# *precision*, which is one over its variance. The weights are ⅔ and ⅓, and so the estimate is 6 °C.
# If the step had a variance of 100, the neighbour would get a weight of only 1%.
#
# A long core needs nothing new. We pass down the core, and at each sample combine its reading with
# one estimate that sums up all those above. That is the *Kalman filter* for a random walk
# {cite:p}`Kalman1960`. A second pass, from the bottom, brings in the samples below, which makes it
# the *Kalman smoother*. The result for each sample is still a weighted average of the readings. The
# package fits the two variances to each core by maximum likelihood, and lets the variance of a step
# grow with the time between the samples.
#
# A smoother would blur an abrupt change, so we look for those first. We take a *running median*,
# which replaces each reading by the median of the five around it. One or two odd samples cannot
# move a median of five, but a new level that lasts for three samples does. Where the running median
# steps by a posterior standard deviation or more, we call it a *jump*, and add the square of that
# step to the walk's variance there.
#
# Here are thirty invented samples, with one lasting step and one lone odd sample. Each has 1,000
# draws, with a standard deviation of 1.

# %%
place = np.arange(30)
observations = 0.6 * np.sin(place / 3) + 0.4 * rng.standard_normal(30)
observations[20:] += 4  # a lasting step
observations[8] += 2.5  # a lone odd sample
own_draws = observations[:, None] + rng.standard_normal((30, 1000))

lender = smoothing.smooth(own_draws[..., None], gaps=np.ones(29), rng=rng)
borrowed = np.take_along_axis(own_draws, lender, axis=0)
weights = np.array([np.bincount(row, minlength=30) / 1000 for row in lender])

# %% [markdown]
# We want whole distributions, and not just their means. So we apply the smoother's weights to the
# *draws*: if a neighbour has a weight of ⅓, the sample takes a third of its draws from that
# neighbour. `lender` says where each draw came from. The mixture has the smoothed mean, and yet no
# draw has been moved. So none leaves the hull, and a posterior with two peaks keeps both.
#
# **Try it.** The slider in {numref}`fig-borrowing` chooses a sample, and the bars show whose draws
# it takes. Move it from the odd sample, number 9, to the two sides of the step, numbers 20 and 21.

# %% tags=["hide-input"]
chosen = alt.param("chosen", 9, alt.binding_range(min=1, max=30, step=1, name="Sample"))
along = alt.X("sample:Q", title="Sample").scale(domain=[0, 31], nice=False)
means = pl.DataFrame({"sample": place + 1, "alone": observations, "after": borrowed.mean(axis=1)})
base = alt.Chart(means, width=480, height=150).encode(along)
height = alt.Y("alone:Q", title="Mean climate")
ring = base.transform_filter("datum.sample == chosen").mark_point(size=180, filled=False)
curves = (
    base.mark_circle(color=GREY, size=40, opacity=1).encode(height)
    + base.mark_line(color=BLUE).encode(y="after:Q")
    + ring.encode(height, color=alt.value(ORANGE))
)
taker, giver = np.nonzero(weights)
loans = pl.DataFrame({"taker": taker + 1, "sample": giver + 1, "share": weights[taker, giver]})
bars = (
    alt.Chart(loans, width=480, height=90)
    .transform_filter("datum.taker == chosen")
    .mark_bar(color=ORANGE, size=8)
    .encode(along, alt.Y("share:Q", title="Share of its draws").scale(domain=[0, 0.6]))
)
book.figure(
    alt.vconcat(curves, bars).add_params(chosen),
    "borrowing",
    caption="""Above, the means of thirty invented samples alone (dots) and after borrowing (line).
    Below, the share of its draws that the ringed sample takes from each.""",
    alt_text="""The line passes well below one high dot, and follows a step at sample 21 without
    blurring it. A slider chooses a sample, and bars show its weights on those around it.""",
)

# %% tags=["remove-cell"]
around = observations[[6, 7, 9, 10]].mean()
book.claim(
    borrowed[8].mean() - around < (observations[8] - around) / 2, "The odd sample is outvoted."
)
book.claim(weights[19, 20:].sum() + weights[20, :20].sum() < 0.1, "Little crosses the step.")
book.claim(weights.max() < 0.6, "The bars fit their axis.")

# %% [markdown]
# The odd sample is outvoted by its neighbours. The samples beside the step borrow almost wholly
# from their own side, so the step stays sharp. The price is that a real event which lasts for only
# a sample or two is damped like any other odd sample. To see such an event, look at the samples
# alone.
#
# ## Step 2: deal
#
# Each sample now has its draws, but in no order. To make histories we must say which draw of one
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
# and adds something new, which is known as an *Ornstein–Uhlenbeck process*. Its time scale $\tau$
# is uncertain, so each history has its own, and two in three lie within about a factor of three of
# the value that you set. [The method in full](../book/method.md#histories) has the formulas for
# both steps.
#
# ## Do the intervals hold?
#
# Here is a simulated core, whose climate drifts and then jumps at 11,700 BP.

# %%
paper = zl.Calibration.bundled("paper")
simulated, truth = studies.simulate_core(paper, n_samples=n_simulated, seed=seed)
separate = zl.reconstruct(simulated, paper, draws=draws, tempering=1, seed=seed)  # the true model
joined = draw_histories(separate, seed=seed)

# %% tags=["hide-input"]
scale = paper.scale
jumped = int(np.abs(np.diff(truth, axis=0) / scale).max(axis=0).argmax())
compare = {"true climate": truth, "samples alone": separate}
book.figure(
    joined.chart(
        variables=[joined.variables[jumped]], compare=compare, histories=0, flags=False, height=220
    ),
    "time-simulated",
    caption="The variable that jumps furthest in a simulated core. The ribbon has the median and "
    "the 50% and 95% intervals of the histories. The lines are the truth, and the medians of the "
    "samples alone.",
    alt_text="A ribbon follows a step in the true climate, with less jitter than the medians.",
    run="live",
)

# %% tags=["remove-cell"]
lows, middles, highs = np.quantile(
    [each.draws[..., jumped] for each in (separate, joined)], [0.025, 0.5, 0.975], axis=2
)
jitter = np.abs(np.diff(middles)).mean(axis=1)
book.claim(jitter[1] < 0.8 * jitter[0], "The median is steadier.")
step = np.abs(np.diff(truth[:, jumped])).argmax()
kept = np.diff(middles[1])[step] / np.diff(truth[:, jumped])[step]
book.claim(kept > 0.5, "The jump is still there.")
book.claim(np.mean(highs[1] - lows[1]) > 0.95 * np.mean(highs[0] - lows[0]), "It is no narrower.")

# %% [markdown]
# In {numref}`fig-time-simulated` the median is steadier than that of the samples alone, and the
# jump is still there. The ribbon is no narrower. Borrowing moves it to a better place, but does
# not claim that neighbours bring new evidence.
#
# A simulation is a kind test, because its pollen obeys the model. For a harder one we need real
# pollen with a known climate. So we hold out blocks of the map, start at a random held-out site,
# and walk to the nearest unvisited site until we have 100. We read this *transect* as a core, with
# a sample every 100 years. Its climate drifts and jumps, and its errors are real. It is at a new
# site at every step, so here we turn the site's own error off, and let all that persists fade over
# the length of the walk.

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
METHODS = {"alone": "samples alone", "no persistence": "step 1 only", "histories": "histories"}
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
sharing = book.stored("transects_sharing.parquet").filter(method="histories")
shared = sharing["shared"].sum() / sharing["total"].sum()
by_fold = compared(transects, "fold").filter(method="histories")
book.glue(
    time_alone_cover=f"{found['alone', 'mean']['coverage']:.0%}",
    time_cover=f"{found['histories', 'mean']['coverage']:.0%}",
    time_worst_fold=f"{by_fold['coverage'].min():.0%}",
    time_tempering=f"{transects['tempering'][0]:g}",
    time_shared_after=f"{shared:.0%}",
    time_short_mean=f"{found['short time scale', 'mean']['coverage']:.0%}",
    time_long_difference=f"{found['long time scale', 'difference']['coverage']:.0%}",
)

# %% tags=["remove-cell"]
book.claim(found["no persistence", "sample"]["gain"] > 3, "Step 1 improves the single samples.")
book.claim(found["no persistence", "mean"]["coverage"] < 0.6, "It does not mend the means.")
book.claim(found["alone", "mean"]["coverage"] < 0.6, "Samples alone fail for a mean.")
book.claim(found["histories", "mean"]["coverage"] > 0.92, "Step 2 makes the means honest.")
book.claim(found["histories", "mean"]["gain"] < 25, "The gain in score is modest.")
book.claim(abs(shared - histories.ERROR_SHARE) < 0.03, "That is why the default share is 0.95.")
for method, question in {"short time scale": "mean", "long time scale": "difference"}.items():
    book.claim(
        found[method, question]["coverage"] < found["histories", question]["coverage"] - 0.02,
        "Each wrong time scale lowers a coverage.",
    )

# %% [markdown]
# {numref}`tab-transects` is the thermometer again. With samples alone, a 95% interval for the mean
# of twenty covers the truth {glue:text}`time_alone_cover` of the time. With histories it covers
# {glue:text}`time_cover`. Step 1 improves the single samples, and step 2 makes the means honest.
# The gain in score is modest, since no smoothing can remove an error that all neighbours share.
# And these are averages over the map: in the worst fold, one coverage falls to
# {glue:text}`time_worst_fold`.
#
# Step 1 does remove much of the error that they do not share. After it, sites within 25 km have
# {glue:text}`time_shared_after` of their error variance in common, which is why the default
# $\omega$ is 0.95. So that setting was chosen with these sites in view, and so was the tempering of
# {glue:text}`time_tempering` that every row uses. The coverages are therefore a little flattering.
#
# Be clear about what this has tested. It shows that borrowing helps on real pollen, and that
# dealing gives honest intervals when the errors are described well. It does not test the site's own
# error, which is 85% of the variance by default. Only fossil cores can test that, and
# [chapter 13](13_past.ipynb) tries.
#
# Simulated cores do run with the defaults, and also let us check the date of a jump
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
book.claim(cores.filter(method="default")["coverage"].min() > 0.95, "The intervals are cautious.")

# %% [markdown]
# The median date is usually close. The 95% interval is wide, because in a few histories a swing in
# the error, somewhere in so long a window, outdoes the real jump. On these cores the intervals
# cover more often than they claim, since they allow for errors as lasting as those of real pollen.
#
# ## How much hangs on the time scale?
#
# Modern sites tell us $\omega$. They cannot tell us how much of it fades, or how fast, because a
# transect has no years. Our defaults come from pairs of neighbouring lakes, as
# [chapter 13](13b_choices.ipynb) shows. Your lake may differ, so let us see what is at stake.
# If you give `error_years` alone, the site has no error of its own, and all that persists fades on
# that time scale. We try this on Glendalough.

# %%
separately = zl.reconstruct(zl.load_glendalough(), "paper", draws=draws, seed=seed)
younger_dryas = (11_700, 12_900)
time_scales = {"0.1": 100, "1": 1000, "3": 3000, "10": 10_000, "100": 100_000, "def.": None}

answers = []
for label, years in time_scales.items():
    each = draw_histories(separately, error_years=years, seed=seed)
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
        y=alt.Y("q025:Q", title="GDD5 (°C days)").scale(zero=False), y2="q975:Q"
    ),
    base.mark_rule(color=BLUE, strokeWidth=5).encode(y="q25:Q", y2="q75:Q"),
    base.mark_tick(color=INK, opacity=1, size=10, thickness=2).encode(y="median:Q"),
]
book.figure(
    alt.layer(*layers, width=150, height=190)
    .facet(facet=alt.Facet("question:N", title=None, sort=list(asked)), columns=3)
    .resolve_scale(y="independent"),
    "time-scale",
    caption="Three answers for summer warmth at Glendalough as the time scale of the error grows, "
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
# Borrowing is a Kalman smoother whose weights mix draws, and dealing is a copula that orders them.
# On real pollen with a known climate, borrowing improves single samples and dealing makes the
# intervals for means honest. That test leaves out the site's own error, which is the largest part
# of the default.
#
# The two steps are not the posterior of any one model. Such a model would put the lasting error
# where it arises, in random effects that persist down the core. It could then narrow the ribbon
# where neighbours do bring new evidence. [The next chapter](12_northern.ipynb) turns from time to
# place.
#
# ## Further reading
#
# The filter is due to {cite:t}`Kalman1960`, and {cite:t}`Rauch1965` give the usual form of the
# smoother. {cite:t}`Schefzik2013` explain ensemble copula coupling, with a short introduction to
# copulas. They take the ranks from the runs of a weather model, where we take them from invented
# errors.
#
# ## Exercises
#
# ```{exercise}
# :label: ex-short-event
# How long must an event last to survive borrowing? Add a bump of 4 to the first twenty invented
# samples, and let it last for one, two, three or five of them. How much of its height is left?
# ```
#
# ```{solution-start} ex-short-event
# :class: dropdown
# ```

# %%
left = {}
for length in (1, 2, 3, 5):
    event = np.arange(13, 13 + length)
    bumped = own_draws[:20].copy()
    bumped[event] += 4
    source = smoothing.smooth(bumped[..., None], gaps=np.ones(19), rng=rng)
    after = np.take_along_axis(bumped, source, axis=0)
    left[length] = (after[event].mean() - observations[event].mean()) / 4
    print(f"A bump of length {length} keeps {left[length]:.0%} of its height.")

# %% tags=["remove-cell"]
book.claim(left[1] < 0.6 and min(left[3], left[5]) > 0.85, "From three samples a bump survives.")

# %% [markdown]
# From three samples on, the running median sees a new level, so the walk may jump into it and out
# again, and nearly all of the height survives. A shorter event loses a part that depends on the
# rest of the core, because the fitted walk must explain it as either noise or drift. To study a
# short event, count at least three samples within it.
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
