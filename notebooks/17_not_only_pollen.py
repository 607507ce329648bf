# ---
# jupyter:
#   book:
#     needs_data: true
#     test_parameters:
#       draws: 24
#       iterations: 8
#       least_lakes: 60
#   jupytext:
#     formats: ipynb,py:percent
#     notebook_metadata_filter: book
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Not only pollen
#
# > **Runs in** about 20 s, with the downloaded data.
#
# By the 1980s, many lakes in the hills of Britain and Scandinavia were too acid for fish. Was that
# the work of acid rain, or had they always been so? Nobody had measured their pH before industry
# came, but their mud had kept a record.
#
# Nothing in our model knows that its counts are pollen, or that its inputs are climate. In this
# chapter we fit it to other fossils, and read the history of one Scottish loch.

# %% tags=["parameters"]
seed = 1
draws = 240  # posterior draws for each sample
iterations = 200  # of the forward model's chain
least_lakes = 25  # a taxon that is found in fewer lakes is left out
valves = 500  # the number that we suppose was counted in each sample

# %% tags=["hide-input"]
from dataclasses import replace

import altair as alt
import numpy as np
import polars as pl
import rdata

import zanicc_lite as zl
from zanicc_lite import charts, studies
from zanicc_lite.data.published import fetch
from zanicc_lite.teaching import book

book.setup()

# %% [markdown]
# ## Diatoms and pH
#
# **Diatoms** are algae of a single cell. Each lives in a box of silica, whose two halves, called
# **valves**, sink into the mud and last. An analyst can name most valves to their species, and many
# species thrive only within a narrow range of pH. A fossil that stands in for a measurement in this
# way is called a **proxy**.
#
# The Surface Waters Acidification Project (SWAP) counted the diatoms in the top mud of lakes whose
# pH it had measured {cite:p}`Birks1990,Stevenson1991`. We download the data just as Steve Juggins
# publishes them with his R package rioja, and say which kind of fossil they hold.

# %%
swap_file, core_file = fetch("rioja/SWAP.rda", "rioja/RLGH.rda")
swap = zl.read_modern(swap_file, climate=["pH"], proxy="diatoms", pollen_sum=valves)
swap

# %% [markdown]
# The arguments keep their names from pollen: `climate` is whatever we want to reconstruct, and
# `pollen_sum` is the number of fossils counted in a sample. We must supply that number because the
# file holds percentages, and the model needs to know whether 1% was one valve or a hundred.
#
# ## Many taxa, few lakes
#
# The paper had thousands of samples and 28 taxa. Here there are more taxa than lakes, and many of
# them are rare.

# %%
n_lakes = (swap.counts > 0).sum(axis=0)
kept = n_lakes >= least_lakes
book.glue(
    swap_rarest=int(np.sum(n_lakes <= 2)),
    swap_median_lakes=f"{np.median(n_lakes):.0f}",
    swap_kept=int(kept.sum()),
    swap_share_kept=f"{swap.counts[:, kept].sum() / swap.counts.sum():.0%}",
)

# %% [markdown]
# A typical taxon is found in {glue:text}`swap_median_lakes` lakes, and {glue:text}`swap_rarest` are
# found in only one or two. `fit` keeps every taxon that you give it, and names those that are this
# rare. Two lakes can teach the trees very little, so such a taxon's response to pH stays close to
# its prior. It costs as much time as any other, and adds little but noise. To make this chapter
# quick we go further, and keep only the {glue:text}`swap_kept` most widespread taxa, which hold
# {glue:text}`swap_share_kept` of the valves.
#
# We also set every fifth lake aside, so that we can test the fit on lakes that it has not seen.

# %%
lakes = replace(swap, counts=swap.counts[:, kept], taxa=np.array(swap.taxa)[kept].tolist())
is_test = np.arange(len(lakes)) % 5 == 0
training = lakes.take(~is_test)
test = lakes.take(is_test)

effort = {"iterations": iterations, "keep": 24, "chains": 1, "n_trees": 20}
calibration = zl.fit(training, **effort, seed=seed, progress=False)

# %% tags=["hide-input"]
full_names = rdata.read_rda(core_file)["RLGH"]["names"]
name_of = dict(zip(full_names["CODE"], full_names["TaxonName"], strict=True))
grid = np.linspace(lakes.climate.min(), lakes.climate.max(), 60)
percent = 100 * calibration.theta(grid)
curves = []
for code in "TA004A", "EU047A", "BR001A", "AC013A":
    if code in lakes.taxa:
        low, middle, high = np.quantile(percent[..., lakes.taxa.index(code)], [0.1, 0.5, 0.9], 0)
        curve = {"pH": grid, "low": low, "middle": middle, "high": high, "taxon": name_of[code]}
        curves.append(pl.DataFrame(curve))
base = alt.Chart(pl.concat(curves)).encode(
    alt.X("pH:Q").scale(zero=False, nice=False),
    alt.Color("taxon:N", title=None, sort=None).legend(labelFontStyle="italic", symbolOpacity=1),
)
bands = base.mark_area(opacity=0.25).encode(alt.Y("low:Q", title="Share θ (%)"), y2="high:Q")
book.figure(
    bands + base.mark_line().encode(y="middle:Q"),
    "diatom-responses",
    caption="The fitted responses of four common diatoms to pH: medians and 80% intervals.",
    alt_text="""Tabellaria and Eunotia are commonest in the most acid lakes, Brachysira has a broad
    hump in the middle, and Achnanthes is commonest in the least acid ones.""",
    run="live",
)

# %% tags=["remove-cell"]
centres = [np.average(grid, weights=curve["middle"]) for curve in curves]
book.claim(len(centres) == 4 and max(centres[:2]) < centres[2] < centres[3], "They take turns.")

# %% [markdown]
# Each species in {numref}`fig-diatom-responses` keeps to a part of the gradient. Ecologists call a
# curve with one peak a **unimodal response**, and the classical methods assume one. For a species
# that peaks near an end of the gradient, we see only one side of its hump. The trees were told
# nothing of the kind, and found the shapes in the counts.
#
# ## Does it work?
#
# We reconstruct the pH of the lakes that we set aside, and score the draws beside those of the two
# usual methods, as in [the last chapter](16_your_own_method.ipynb). We have no time to tune the
# tempering here, so our intervals may be a little too narrow.

# %%
unknown = zl.Core(test.counts, test.taxa)
found = {
    "Our model": zl.reconstruct(unknown, calibration, draws=draws, seed=seed, progress=False).draws,
    "WA-PLS": studies.Baseline("wapls")(training, test.counts, draws, seed),
    "Modern analogues": studies.Baseline("mat")(training, test.counts, draws, seed),
}


def scores_of(found):
    rows = []
    for method, climates in found.items():
        scores = studies.score(climates, test.climate, variables=["pH"])
        rows.append((method, scores["pH_rmse"], scores["pH_crps"], scores["pH_coverage"]))
    return pl.DataFrame(rows, ["Method", "RMSEP", "CRPS", "Coverage"], orient="row")


# %% tags=["hide-input"] tolerance=0.2
book.table(
    scores_of(found),
    "swap-scores",
    caption=f"Errors in pH at {len(test)} held-out lakes, and the coverage of 95% intervals.",
    run="live",
)

# %% tags=["remove-cell"]
errors = scores_of(found)["RMSEP"]
book.claim(errors.is_between(0.2, 0.4).all(), "All three are wrong by about 0.3.")
book.claim(errors.arg_min() == 1, "WA-PLS does best.")

# %% [markdown]
# In {numref}`tab-swap-scores`, all three are typically wrong by about 0.3 of a unit of pH. WA-PLS
# does best, but so few lakes are weak evidence. A
# [cross-validation of all the lakes](../book/proxies.md#how-well-it-does) puts our model's CRPS
# between those of WA-PLS and modern analogues, with gaps that could be chance. Why does it not win?
# With one variable and simple responses, the assumptions of weighted averaging are probably near
# the truth, and a flexible model has little more to find.
#
# ## The Round Loch of Glenhead
#
# The Round Loch lies on granite in the hills of Galloway, in south-west Scotland. This short core
# from it {cite:p}`Allott1992` was dated by the decay of lead-210. Its ages count back from the
# taking of the core, and not from 1950, which its heading does not say, so we do.

# %%
dated = {"age": "Age (years before coring)"}
core = zl.read_core(core_file, calibration=calibration, pollen_sum=valves, columns=dated)
core = replace(core, name="Round Loch of Glenhead")

# %% tags=["hide-input"]
named = replace(core, taxa=[name_of.get(code, code) for code in core.taxa])
book.figure(
    charts.pollen_diagram(named, n_taxa=10),
    "loch-diagram",
    caption="The commonest diatoms of the Round Loch of Glenhead. Data: {cite:t}`Allott1992`.",
    alt_text="""Ten silhouettes down 20 cm of mud. Brachysira vitrea is common at the bottom and
    dwindles upwards, while Tabellaria quadriseptata increases towards the top.""",
    image=True,
)
book.glue(loch_unlisted=len(core.not_counted))

# %% [markdown]
# Compare {numref}`fig-loch-diagram` with the responses above. *Brachysira vitrea* gives way to
# *Tabellaria quadriseptata*, so we can already guess the answer.
#
# One thing needs care first. The file lists only those taxa that reach 1% somewhere in the core,
# and so has no column for {glue:text}`loch_unlisted` of ours. To our model a zero is evidence: it
# says that the analyst looked and found none, and we do not know that. The reader sees that the
# percentages fall short of 100, so it marks these taxa as not counted, and says so in `core.notes`.

# %%
options = {"draws": draws, "seed": seed, "progress": False}
past = zl.reconstruct(core, calibration, **options)
wapls = studies.Baseline("wapls")(training, core.counts, draws, seed).mean(axis=1)

# %% tags=["hide-input"] tolerance=0.2
book.figure(
    past.chart(compare={"WA-PLS": wapls}, flags=False, height=220),
    "loch-ph",
    caption="""The pH of the Round Loch of Glenhead: the posterior median with 50% and 95%
    intervals, and the estimate of WA-PLS. Time runs from left to right.""",
    alt_text="""A ribbon that falls from above pH 5 at the oldest samples to below 5 at the
    youngest. The line of WA-PLS follows it.""",
    run="live",
)
medians = past.summary()["pH_median"]
before = medians.tail(3).mean()
after = medians.head(3).mean()
book.glue(
    loch_before=f"{before:.1f}",
    loch_after=f"{after:.1f}",
    loch_times=f"{10 ** (before - after):.1f}",
    loch_years=f"{core.age.max():.0f}",
)
book.claim(before - after > 0.2, "The loch became more acid.")

# %% [markdown]
# In {glue:text}`loch_years` years, the pH falls from about {glue:text}`loch_before` in the three
# oldest samples to {glue:text}`loch_after` in the three youngest. The scale is logarithmic, so the
# water came to hold about {glue:text}`loch_times` times as many hydrogen ions. The loch was a
# little acid by nature, and became more so during the age of coal.
#
# The ribbons of {numref}`fig-loch-ph` are wide beside that fall. The samples come from one lake, so
# they probably share much of their error, and then a change is better known than a level.
# [Chapter 11](11_time.ipynb) shows how to put an interval on a change, but its shares of error were
# chosen for pollen, and are untested for diatoms.
#
# ## Your own fossils
#
# The same steps take three commands.
#
# ```bash
# zanicc-lite fit SWAP.rda --proxy diatoms --climate pH --count-sum 500 --out swap.npz
# zanicc-lite tune swap.npz SWAP.rda --count-sum 500 --split random
# zanicc-lite reconstruct RLGH.rda --calibration swap.npz --count-sum 500 --out loch
# ```
#
# The calibration remembers its proxy. The report then speaks of valves, and the rules for the names
# of pollen are switched off. [Other fossils](../book/proxies.md) lists the kinds that are known.
#
# ## What we learned
#
# The model suits any counts of taxa that respond to their surroundings. Percentages need a total,
# very rare taxa add little, and a taxon that is missing from a file may not be missing from the
# mud. Test a new proxy against the usual methods before you trust it.
#
# ## Further reading
#
# {cite:t}`Birks1990` is the classic account of diatoms and pH, and {cite:t}`terBraak1993` introduce
# WA-PLS. {cite:t}`Battarbee2005` compare several reconstructions of this loch with a model of its
# chemistry.
#
# ## Exercises
#
# ```{exercise}
# :label: ex-loch-zeros
# Reconstruct the core again, with the unlisted taxa taken as zero. Which way does the pH move?
# ```
#
# ```{solution-start} ex-loch-zeros
# :class: dropdown
# ```

# %% tolerance=0.3
as_zeros = zl.reconstruct(replace(core, not_counted=()), calibration, **options)
for label, result in ("Not counted", past), ("Taken as zero", as_zeros):
    print(f"{label}: mean pH {result.draws.mean():.1f}")
book.claim(as_zeros.draws.mean() < past.draws.mean() - 0.03, "The zeros lower the pH.")

# %% tags=["remove-cell"]
optima = training.climate[:, 0] @ training.counts / training.counts.sum(axis=0)
prefer_less_acid = optima[np.isin(training.taxa, core.not_counted)] > past.draws.mean()
book.claim(prefer_less_acid.mean() > 0.6, "Many of the unlisted taxa prefer less acid water.")

# %% [markdown]
# It falls. Many of the unlisted taxa prefer less acid water, so the false zeros are read as
# evidence of acid. The truth probably lies between the two answers, because we do know that none
# of those taxa was common. The full counts would settle it.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ex-loch-pool
# Two methods that make different mistakes may do better together. Pool the draws of our model with
# those of WA-PLS for the held-out lakes, and score the mixture.
# ```
#
# ```{solution-start} ex-loch-pool
# :class: dropdown
# ```

# %% tolerance=0.2
pooled = np.concatenate([found["Our model"], found["WA-PLS"]], axis=1)
scores_of(found | {"Pooled": pooled})

# %% [markdown]
# This is called a **linear pool**. Its CRPS can never be worse than the average of the two, and the
# more the methods disagree, the further below that average it falls.
#
# ```{solution-end}
# ```
