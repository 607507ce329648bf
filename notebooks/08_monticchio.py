# ---
# jupyter:
#   book:
#     needs_data: true
#     test_parameters:
#       draws: 40
#       close_draws: 100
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
# # Monticchio
#
# > **Paper:** section 4.3. **Runs in** about 20 s, and needs the downloaded data.
#
# Lago Grande di Monticchio is a crater lake in southern Italy. Its mud holds 132,000 years of
# pollen: the last warm period, a whole ice age, and our own warm period
# {cite:p}`Allen1999,Brauer2007`. What was the climate there? We answer as the paper does, with SIR.
# Then we take each thing that the paper reads in the record, and check whether we see it too.

# %% tags=["parameters"]
seed = 1
draws = 360  # R, for the whole core; the paper has 5,000
close_draws = 1200  # R, for the samples that we look at closely
proposals = 4000  # K
unbiased = True  # False runs Algorithm 1 as printed

# %%
import numpy as np
import polars as pl

import zanicc_lite as zl
from zanicc_lite import charts
from zanicc_lite.data.published import load_allen
from zanicc_lite.teaching import book

book.setup()

# %% [markdown]
# ## 132,000 years in one call
#
# There is nothing to fit. Thanks to [the cut](03_cut_posterior.ipynb), the `paper` calibration
# serves any core. Each sample is reconstructed by itself, and its age is used only to place it.

# %%
core = zl.load_monticchio()
options = {"method": "sir", "proposals": proposals, "unbiased": unbiased, "seed": seed}
result = zl.reconstruct(core, "paper", draws=draws, **options)
print(result)

# %% [markdown]
# Four of the modern samples come from the lake itself, which gives us today's climate there.

# %%
modern = zl.load_modern()
at_the_lake = modern.climate[np.hypot(*(modern.lon_lat - [15.6, 40.93]).T) < 0.1]
today = at_the_lake.mean(axis=0)
VARIABLES, NAMES = result.variables, ["GDD5", "MTCO", "AET/PET"]

# %% tags=["hide-input"]
DIGITS = dict(zip(NAMES, [0, 1, 2], strict=True))
level = {"today": pl.DataFrame([today], schema=VARIABLES, orient="row")}
book.figure(
    result.chart(compare=level, flags=False),
    "monticchio",
    caption="""The climate of Monticchio by SIR: growing season warmth (GDD5), winter temperature
    (MTCO) and moisture (AET/PET). Time runs from left to right. The two long gaps in the chronology
    are left open.""",
    alt_text="""Three series over 132,000 years, with wide intervals. Winters are mild near both
    ends and mostly colder between. Moisture swings many times, and is low at the last glacial
    maximum.""",
    run="live",
)

# %% [markdown]
# Read {numref}`fig-monticchio` from the left. The last interglacial, from about 128 to 110 ka
# (thousands of years before 1950), has winters about as mild as today's for most of its length. The
# long glacial that follows has colder winters, and swings between moist and dry. Our own
# interglacial, the Holocene, fills the last 11,700 years. There are no samples from 30.4 to
# 27.7 ka, nor from 40.1 to 38.8 ka. The paper's figure joins across those gaps, and ours leaves
# them empty.
#
# The intervals are wide. That is partly the pollen, and partly
# [SIR's degenerate weights](04_samplers.ipynb).

# %% tolerance=0.1
print(f"median effective size of the weights: {result.diagnostics['effective_size'].median():.1f}")

# %% [markdown]
# ## Two samples up close
#
# Intervals for one variable at a time hide the shape of a posterior. The paper looks at two samples
# in full: one from the last glacial maximum, and one from the early Holocene. We take those, and
# the top of the core.

# %%
ages = {"23.905 ka": 23_905, "9.831 ka": 9_831, "0.059 ka": 59}
rows = [np.abs(core.age - age).argmin() for age in ages.values()]
close = zl.reconstruct(core.take(rows), "paper", draws=close_draws, **options)
glacial, holocene, top = close.draws

# %% tags=["hide-input"]
book.figure(
    charts.joint_chart(
        {"23.905 ka": glacial, "9.831 ka": holocene},
        VARIABLES,
        result.units,
        hull_points=result.hull_points,
        marks={"Today": today, "The paper's glacial mode": [2000, -10, 0.39]},
    ),
    "monticchio-joint",
    caption="""The joint posteriors of a glacial and a Holocene sample. Bluer cells hold more
    draws, and the outline is the hull of the modern climates.""",
    alt_text="""The glacial sample has a main cloud that is cold and dry, which trails off into a
    faint one that is warm. The Holocene sample has one cloud, mild and moist.""",
    run="live",
)

# %% tolerance=0.2
warm = glacial[:, 0] > 3500  # GDD5 beyond the main cloud
parts = {"23.905 ka, main cloud": glacial[~warm], "23.905 ka, warm cloud": glacial[warm]}
parts["9.831 ka"] = holocene
clouds = pl.DataFrame(
    [(name, len(x) / close_draws, *np.median(x, axis=0)) for name, x in parts.items()],
    schema=["Draws", "Share", *NAMES],
    orient="row",
)

# %% tags=["remove-input"] tolerance=0.2
book.table(clouds, "monticchio-clouds", caption="Medians of each cloud.", run="live", digits=DIGITS)
book.glue(
    warm_share=f"{warm.mean():.0%}",
    main_mtco=f"{clouds['MTCO'][0]:.0f}",
    main_moisture=clouds["AET/PET"][0],
    holocene_gdd5=f"{clouds['GDD5'][2]:,.0f}",
    holocene_mild=f"{np.mean(holocene[:, 1] > 0):.0%}",
    holocene_moist=f"{np.mean(holocene[:, 2] > 0.7):.0%}",
    glacial_moist=f"{np.mean(glacial[:, 2] > 0.7):.0%}",
)

# %% tags=["remove-cell"]
book.claim(0.01 < warm.mean() < 0.4, "the glacial sample has a main cloud and a fainter warm one")
(between, beyond), _ = np.histogram(glacial[:, 0], [3000, 4000, 5000])
book.claim(between > 0.5 * beyond, "no clear gap parts the two clouds")
book.claim(clouds["MTCO"][0] < -4, "the main cloud has cold winters")
book.claim(abs(clouds["AET/PET"][0] - 0.39) < 0.15, "it is roughly as dry as the paper's mode")
book.claim(clouds["MTCO"][2] > 0, "the Holocene sample's winters are above freezing")
book.claim(clouds["AET/PET"][2] > 0.7, "the Holocene sample is moist")

# %% [markdown]
# The glacial sample in {numref}`fig-monticchio-joint` is steppe pollen, which means grasses and
# herbs with few trees. Steppe grows where it is dry, and dry places can be cold or warm, so the
# sample has two explanations. This is the *equifinality* of chapter 1, and a posterior with several
# peaks is called **multimodal**. Here no clear gap parts the two clouds, so
# {numref}`tab-monticchio-clouds` simply divides them at a GDD5 of 3,500. The warm one has
# {glue:text}`warm_share` of the draws. The pollen alone cannot rule it out, although we know from
# other evidence that this was an ice age.
#
# The Holocene sample's winters are above freezing with probability
# {glue:text}`holocene_mild`. Its AET/PET is above 0.7 with probability {glue:text}`holocene_moist`,
# against {glue:text}`glacial_moist` for the glacial sample.
#
# ## Beside the paper's numbers
#
# The paper prints medians for two samples. [A sweep](../book/rerun.md#many-runs-as-a-sweep),
# `notebooks/sweeps/monticchio.toml`, has run the whole core at the paper's $R = 5{,}000$ and
# $K = 4{,}000$. It did so twice: with our unbiased likelihood, and with
# [Algorithm 1 as printed](04_samplers.ipynb), which the authors used.

# %%
stored = book.stored("monticchio.parquet")
full, printed = (stored.filter(unbiased=flag).sort("sample") for flag in (True, False))


def quantile(summary, name="median"):
    """One quantile of every variable from a summary, shape (n_samples, 3)."""
    return summary.select(f"{variable}_{name}" for variable in VARIABLES).to_numpy()


# %% tags=["hide-input"]
published = {"9.831 ka": (2521.8, 3.41, 0.94), "0.059 ka": (2598.9, 3.27, 0.85)}
lines = []
for sample, row in zip(published, rows[1:], strict=True):
    lines += [
        (sample, "The paper's median", *published[sample]),
        (sample, "Our median, as printed", *quantile(printed)[row]),
        (sample, "Our median", *quantile(full)[row]),
        (sample, "Our 2.5% point", *quantile(full, "q025")[row]),
        (sample, "Our 97.5% point", *quantile(full, "q975")[row]),
    ]
lines += [("Today", "Lowest at the lake", *at_the_lake.min(axis=0))]
lines += [("Today", "Highest at the lake", *at_the_lake.max(axis=0))]
book.table(
    pl.DataFrame(lines, schema=["Sample", "Value", *NAMES], orient="row"),
    "monticchio-medians",
    caption="Two samples beside section 4.3 of {cite:t}`paper`, and today's climate at the site.",
    run="full",
    digits=DIGITS,
)

# %% tags=["remove-cell"]
for theirs, row in zip(np.array(list(published.values())), rows[1:], strict=True):
    inside = (quantile(full, "q025")[row] < theirs) & (theirs < quantile(full, "q975")[row])
    book.claim(inside.all(), "the paper's medians lie inside our intervals")
    for run in (full, printed):
        gdd5, _, aet_pet = quantile(run)[row] - theirs
        book.claim(gdd5 > 0 > aet_pet, "ours are warmer in GDD5 and drier, by either algorithm")

# %% [markdown]
# The paper's medians in {numref}`tab-monticchio-medians` all lie inside our intervals, but ours are
# warmer in GDD5 and a little drier. Algorithm 1 is not the whole cause, since that holds for both
# of its forms. [The appendix](14_reproducing.ipynb#random-effects-that-move-slowly) looks for a
# cause in the forward model.
#
# ## An independent opinion
#
# {cite:t}`Allen1999` reconstructed the last 102,000 years from this lake's pollen, by another
# method. Before about 19 ka their ages differ from those of our file, which come from a later study
# {cite:p}`Brauer2007`. So the same event can fall a few thousand years apart in the two.

# %%
allen = load_allen()
binned = allen.group_by(pl.col("age") // 2000 * 2000 + 1000).mean()  # in steps of 2,000 years

# %% tags=["hide-input"]
book.figure(
    result.take(core.age <= allen["age"].max()).chart(
        compare={"Allen et al. (1999)": binned}, flags=False
    ),
    "monticchio-allen",
    caption="""Our reconstruction, with the curves of {cite:t}`Allen1999` laid over it. Theirs are
    averaged over steps of 2,000 years.""",
    alt_text="""The two moisture curves have the same broad shape. Allen's winters are several
    degrees colder than ours through most of the glacial.""",
    run="live",
)

# %% [markdown]
# To compare by eye is hard, so we average the medians over some periods.

# %%
periods = [(128, 110), (94, 92), (90, 88), (60, 40)]
periods += [(26, 20), (20, 17), (15, 14), (12, 10), (10, 0)]


def mean_over(period, age, values):
    """Average the rows whose age falls in a period, given in ka from old to young."""
    inside = (age < 1000 * period[0]) & (age >= 1000 * period[1])
    return values[inside].mean(axis=0).tolist() if inside.any() else [None] * 3


ours = {period: mean_over(period, core.age, quantile(full)) for period in periods}
theirs = {p: mean_over(p, allen["age"].to_numpy(), allen[VARIABLES].to_numpy()) for p in periods}

# %% tags=["hide-input"]
columns = {"Period (ka)": [f"{old}–{young}" for old, young in periods]}
for k, name in enumerate(NAMES):
    columns[name] = [ours[period][k] for period in periods]
    columns[f"{name}, Allen"] = [theirs[period][k] for period in periods]
book.table(
    pl.DataFrame(columns),
    "monticchio-periods",
    caption="Our medians and the values of {cite:t}`Allen1999`, averaged over periods.",
    run="full",
    digits={name + end: places for name, places in DIGITS.items() for end in ("", ", Allen")},
)
medians = quantile(full)
recent, together = core.age < 10_000, np.corrcoef(medians.T)
book.glue(
    lgm_mtco=f"{ours[26, 20][1]:.1f}",
    lgm_printed=f"{mean_over((26, 20), core.age, quantile(printed))[1]:.1f}",
    lgm_allen=f"{theirs[26, 20][1]:.1f}",
    lgm_colder=f"{today[1] - ours[26, 20][1]:.0f}",
    calm=f"{np.mean(medians[recent].std(axis=0) / medians.std(axis=0)):.0%}",
    winter_moisture=together[1, 2],
    summer_moisture=together[0, 2],
)

# %% tags=["remove-input"] tolerance=0.3
in_maximum = (core.age >= 20_000) & (core.age < 26_000)
maximum = result.draws[in_maximum]
cool = np.where(maximum[:, :, 0] <= 3500, maximum[:, :, 1], np.nan)
pull = np.median(maximum[:, :, 1], axis=1) - np.nanmedian(cool, axis=1)
book.glue(
    lgm_warm_pull=f"{pull.mean():.1f}",
    lgm_samples=len(maximum),
    lgm_flagged=int(result.diagnostics["several_modes"].filter(in_maximum).sum()),
    lgm_steppe=int(result.diagnostics["steppe"].filter(in_maximum).sum()),
    recent_poor=f"{result.diagnostics['poor_fit'].filter(recent).mean():.0%}",
)

# %% tags=["remove-cell"]
book.claim(abs(ours[10, 0][1] - theirs[10, 0][1]) < 2.5, "the two agree on Holocene winters")
book.claim(abs(ours[10, 0][0] - theirs[10, 0][0]) < 400, "and on Holocene growing seasons")
step = pl.col("age") // 2000 * 2000 + 1000
by_step = full.group_by(step).agg(pl.mean("aet_pet_median")).join(binned, on="age")
alike = by_step.select(pl.corr("aet_pet_median", "aet_pet")).item()
book.claim(alike > 0.35, "the two agree on the broad shape of moisture")
for period in [(60, 40), (26, 20), (20, 17)]:
    book.claim(ours[period][1] > theirs[period][1] + 2, "Allen's glacial winters are colder")
for period in [(26, 20), (20, 17), (15, 14)]:
    book.claim(ours[period][0] > theirs[period][0] + 200, "so are their late growing seasons")
book.claim(len(at_the_lake) == 4, "four modern samples come from the lake")
book.claim(abs(ours[128, 110][1] - today[1]) < 2.5, "the last interglacial was nearly as mild")
book.claim(ours[60, 40][1] < ours[128, 110][1] - 2, "the glacial has colder winters")
book.claim(theirs[10, 0][2] > ours[10, 0][2], "Allen's Holocene is moister")
book.claim(theirs[60, 40][2] < ours[60, 40][2], "Allen's middle glacial is drier")
book.claim(ours[26, 20][1] - theirs[26, 20][1] > pull.mean(), "the warm cloud explains only part")
book.claim(result.diagnostics["steppe"].filter(in_maximum).mean() > 0.5, "the steppe flag warns")
book.claim(result.diagnostics["several_modes"].filter(in_maximum).mean() < 0.5, "the peaks do not")

book.claim(ours[26, 20][1] < today[1] - 4, "1: the glacial maximum had much colder winters")
book.claim(ours[26, 20][2] < today[2] - 0.1, "1: the glacial maximum was drier")
book.claim(ours[20, 17][2] < ours[15, 14][2] - 0.1, "2: moisture rises after about 15 ka")
before_15 = mean_over((17, 15), core.age, medians)
book.claim(before_15[2] < ours[26, 20][2] + 0.08, "2: it does not rise before that")
book.claim(before_15[1] > ours[15, 14][1] + 1.5, "2: winters are briefly milder before that")
book.claim(ours[15, 14][1] < ours[26, 20][1] + 3, "2: winters are still cold at 15 to 14 ka")
book.claim(ours[90, 88][0] > ours[94, 92][0], "3: GDD5 rises as time passes")
book.claim(ours[90, 88][2] < ours[94, 92][2], "3: moisture falls as time passes")
book.claim(together[0, 2] < 0, "4: dry spells do not have cooler growing seasons")
book.claim(together[1, 2] < 0.5, "4: winter and moisture hardly go together")
calm = medians[recent].std(axis=0) / medians.std(axis=0)
book.claim(calm.mean() < 0.6, "7: the Holocene medians are steady")
widths = (quantile(full, "q975") - quantile(full, "q025"))[recent].mean(axis=0)
book.claim(np.all(widths > 3 * medians[recent].std(axis=0)), "7: the intervals are far wider")
book.claim(result.diagnostics["poor_fit"].filter(recent).mean() > 0.3, "7: many fit poorly")
book.claim(np.all(abs(np.mean(top < today, axis=0) - 0.5) < 0.45), "8: today is inside the top")

# %% [markdown]
# The two agree on the broad shape of moisture, and on Holocene temperatures. Allen's Holocene is
# moister than ours, and their middle glacial is drier. The rows near 90 ka cannot be compared one
# by one, because of the shift in ages. The main disagreement is over glacial temperatures. Our
# growing seasons from 26 to 14 ka are warmer than theirs, and so are our winters through most of
# the glacial. For the winters of 26–20 ka, {numref}`tab-monticchio-periods` has
# {glue:text}`lgm_mtco` °C ({glue:text}`lgm_printed` °C with Algorithm 1 as printed), against
# Allen's {glue:text}`lgm_allen` °C.
#
# ```{admonition} Do not take the glacial winters at face value
# :class: warning
# Modern steppe is a poor guide to glacial steppe, because it grows in both cold and warm dry
# country. Glacial air also held less carbon dioxide, which makes a climate seem drier to plants
# {cite:p}`Guiot2000`. The warm cloud explains only part of the disagreement: leaving out every draw
# with a GDD5 above 3,500 cools the median winter by {glue:text}`lgm_warm_pull` °C.
#
# Nor can you count on the posterior to warn you. The package flags a sample whose posterior has two
# well separated peaks, and {glue:text}`lgm_flagged` of the {glue:text}`lgm_samples` samples from
# 26–20 ka get that flag. A posterior can have a single peak and still be too warm. So there is also
# a flag, `steppe`, that looks only at the pollen, and it marks {glue:text}`lgm_steppe` of them.
# [Chapter 9](09_beyond_the_paper.ipynb) looks at these samples again.
# ```
#
# ## The paper's readings, one by one
#
# Each claim from section 4.3 is in italics, in our words, followed by whether we see it.
#
# 1. *The glacial maximum, 26–20 ka, had much colder winters and less moisture than today.* **Yes.**
#    Winters are {glue:text}`lgm_colder` °C colder, and AET/PET is low.
# 2. *Winters warm and moisture rises markedly from 20 to 14 ka.* **Later.** Moisture rises only
#    after about 15 ka. Winters are briefly milder before that, but at 15–14 ka they are about as
#    cold as at the glacial maximum, and the lasting warming comes later.
# 3. *From 93 to 90 ka, GDD5 falls abruptly while moisture rises.* **Yes, but in reverse.** As time
#    passes, GDD5 rises and moisture falls. The paper's figure runs from young to old, and its words
#    fit ours if read that way.
# 4. *Warm, mild, moist spells alternate with cold, dry ones.* **No.** Down the core, the
#    correlation of moisture with MTCO is {glue:text}`winter_moisture`, and with GDD5 it is
#    {glue:text}`summer_moisture`. Dry spells do not have cooler growing seasons.
# 5. *At 23.905 ka there are two modes, the main one near GDD5 2,000, MTCO −10 °C and AET/PET 0.39.*
#    **Roughly.** Our main cloud has a median MTCO of {glue:text}`main_mtco` °C and AET/PET of
#    {glue:text}`main_moisture`, and the second holds {glue:text}`warm_share` of the draws. But our
#    two clouds are not clearly apart.
# 6. *At 9.831 ka there is one mode, with winters above 0 °C and AET/PET above 0.7.* **Yes.** The
#    paper puts that mode near GDD5 2,000, and our median is {glue:text}`holocene_gdd5`.
# 7. *Climate is fairly stable from 10 ka on.* **The medians are; of the climate we cannot say.**
#    Their standard deviation is {glue:text}`calm` of that of the whole core, averaged over the
#    three variables. But the intervals are far wider than those wiggles, so a real change of a
#    degree or two need not show. And {glue:text}`recent_poor` of these samples are flagged because
#    no modern climate explains them well.
# 8. *The site has warmed considerably since the top sample.* **The pollen cannot say.** Today's
#    values lie well inside that sample's intervals, so it cannot show a change of that size.
#
# These verdicts compare medians. To put a probability on a difference between two periods, we must
# allow for errors that neighbouring samples share. That is the subject of
# [chapter 11](11_time.ipynb).
#
# ## What we learned
#
# We can be confident of the broad history: two mild interglacials, and between them a colder
# glacial whose moisture swung widely. Single samples are uncertain by several degrees either way,
# and glacial winters depend on the method. [The next chapter](09_beyond_the_paper.ipynb) asks how
# much of that uncertainty is only the noise in SIR's weights.
#
# ## Further reading
#
# - {cite:t}`Allen1999` and {cite:t}`Allen2000` describe the record and its vegetation, and
#   {cite:t}`Brauer2007` take its chronology back through the last interglacial.
# - {cite:t}`Parnell2016` reconstruct the same core by an earlier Bayesian method.
# - {cite:t}`Guiot2000` read the glacial steppe of Italy and Greece by inverting a model of how
#   plants grow. That approach, *inverse vegetation modelling*, can allow for carbon dioxide, which
#   no method that learns from modern samples alone can do.
#
# ## Exercises
#
# ```{exercise}
# :label: ex-monticchio-warming
# The paper infers recent warming because the top sample's medians are below today's values. Find
# the posterior probability that each variable was lower then than now.
# ```
#
# ```{solution-start} ex-monticchio-warming
# :class: dropdown
# ```

# %% tolerance=0.1
for name, chance in zip(NAMES, np.mean(top < today, axis=0), strict=True):
    print(f"{name:8} {chance:.2f}")

# %% [markdown]
# To claim a warming we would want a probability close to 1, and a value near a half says that the
# sample cannot tell. A difference of medians means little until it is set against the width of the
# posterior.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ex-monticchio-seeds
# SIR draws its $K$ proposals once, so more draws do not remove their luck. Reconstruct the 9.831 ka
# sample with four other seeds. How many digits of its medians would you report?
# ```
#
# ```{solution-start} ex-monticchio-seeds
# :class: dropdown
# ```

# %% tolerance=0.15
reruns = []
for other in range(seed + 1, seed + 5):
    changed = options | {"seed": other, "draws": close_draws // 5}
    again = zl.reconstruct(close.core.take([1]), "paper", **changed)
    reruns.append(np.median(again.draws[0], axis=0))
    print("GDD5 {:.0f}, MTCO {:.1f}, AET/PET {:.2f}".format(*reruns[-1]))

# %% tags=["remove-input"] tolerance=0.6
wobble = np.std(reruns, axis=0, ddof=1)
book.glue(wobble_gdd5=f"{wobble[0]:.0f}", wobble_mtco=f"{wobble[1]:.1f}")

# %% [markdown]
# From seed to seed, the median has a standard deviation of {glue:text}`wobble_gdd5` °C days in GDD5
# and {glue:text}`wobble_mtco` °C in MTCO. Report no digit that is much finer than that. And this is
# only the Monte Carlo error, which comes on top of the width of the posterior itself.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ex-monticchio-prior
# Suppose other evidence tells you that growing seasons at the glacial maximum were no warmer than
# today's. Use that as a prior for 26–20 ka, without sampling again. What happens to the winters?
# ```
#
# ```{solution-start} ex-monticchio-prior
# :class: dropdown
# ```
#
# A prior that rules some climates out just removes those draws. (Strictly, the cut would do so
# within each draw of the forward model. This shortcut is an approximation.)

# %% tolerance=0.15
before = maximum[:, :, 1]
after = np.where(maximum[:, :, 0] <= today[0], before, np.nan)
for name, winters in {"before": before, "after": after}.items():
    print(f"{name:6} {np.nanmedian(winters, axis=1).mean():.1f} °C")

# %% tags=["remove-cell"]
cooling = np.nanmedian(before, axis=1) - np.nanmedian(after, axis=1)
book.claim(cooling.mean() > 0.3, "the winters get colder")

# %% [markdown]
# The winters get colder, though we said nothing about them. The variables are correlated in the
# posterior, so removing the warm cloud for one removes it for all. This is the reason to
# reconstruct them jointly.
#
# ```{solution-end}
# ```
