# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Assignment 4: a report on a real core
#
# > **Read first:** [your own core](../notebooks/10_your_own_core.ipynb),
# > [time](../notebooks/11_time.ipynb), [the calibration `world`](../notebooks/12_northern.ipynb)
# > and [the tests on the past](../notebooks/13_past.ipynb). **Allow** about eight hours.
# > **Marks:** 40.
#
# A colleague studies a lake, and has asked you a question: **how different was the climate of one
# period from that of another, and how sure can we be?** Answer it in this notebook, in at most
# 1,500 words and four figures. Your colleague knows pollen well, but has not read the book.
#
# No check can tell you whether a report is right. The marks are for judgement, so a wide interval
# that you can defend is worth more than a narrow one that you cannot. Before you hand the notebook
# in, restart the kernel and run it from the top.
#
# Use the core that your lecturer gives you, or a dated one that you have found in Neotoma or
# PANGAEA. [File formats](../book/formats.md) says what can be read. If you leave `path` as it is,
# you get Glendalough in Ireland {cite:p}`Haslett2006,Parnell2015`, and the two periods are the
# Younger Dryas and the middle of the Holocene. Choose your periods before you look at any
# reconstruction.

# %% tags=["parameters"]
path = None  # the file of pollen counts
ages = None  # a file of ages or chronologies, if the counts have none
period = (11_700, 12_900)  # years BP
reference = (5_000, 8_000)
draws = 500
seed = 1

# %%
import polars as pl

import zanicc_lite as zl
from zanicc_lite import charts
from zanicc_lite.data.published import fetch
from zanicc_lite.teaching import book

book.setup()
if path is None:
    path, ages = fetch("Glendalough_pollen.txt", "Glendalough_chron.txt")
core = zl.read_core(path, ages=ages)
print(core, *core.notes, sep="\n")

# %% [markdown]
# ## 1. The core (8 marks)
#
# Say where the core comes from, who counted it and how it was dated. Read `core.notes` and
# `core.mapping`, and mend any name that went astray. Draw the pollen diagram with
# `charts.pollen_chart`. What do you expect the reconstruction to show?

# %% tags=["answer"]
book.table(core.mapping, digits=0)
for name, (young, old) in {"period": period, "reference": reference}.items():
    print(f"{name}: {((young <= core.age) & (core.age <= old)).sum()} samples")
charts.pollen_chart(core, n_taxa=11)

# %% [markdown] tags=["answer"]
# *These model answers describe Glendalough.*
#
# The core comes from a lake in the Wicklow Mountains, and was published by {cite:t}`Haslett2006`.
# Its ages are an ensemble of chronologies, so the dating is uncertain, and a sample near the edge
# of a period may lie on either side of it. The file is not a full count. It holds only the paper's
# taxa, scaled to a common total, so other northern taxa may have been present. The reader takes
# them as zero, but `reconstruct` recognises the paper's list, treats them as not counted, and says
# so in `past.core.notes`.
#
# The oldest samples are mostly grasses, sedges, heaths, birch and juniper (Cupressaceae). Juniper
# all but vanishes for most of the Younger Dryas, and then returns briefly before hazel, oak and
# alder take over. We expect the earlier period to be the colder. Grasses rise again near the top,
# but that is probably the work of farmers.

# %% [markdown]
# ## 2. The reconstruction (10 marks)
#
# This cell draws whole histories of three variables: the mean temperature of the warmest month
# (`mtwa`), that of the coldest month (`mtco`), and the precipitation of the year (`precip`). A
# fourth, the mean temperature of the year (`tann`), is derived from the first two.

# %%
past = zl.reconstruct(core, time=True, draws=draws, seed=seed)
print(*past.notes, sep="\n")
past.chart()

# %% [markdown]
# Answer your colleague's question for each variable, with an interval. `past.period_difference`
# will help. Explain what the interval means, and why you could not get it from the intervals of the
# single samples. Does the pollen say more about some variables than about others?

# %% tags=["answer"]
difference = past.period_difference(period, reference)
difference.select("variable", "unit", "median", "q025", "q975", "probability_higher", "covered")

# %% [markdown] tags=["answer"]
# Each row gives the earlier period less the later one. If the model is right, the difference lies
# between `q025` and `q975` with probability 0.95. It is computed within each history, on that
# history's own chronology. The samples of a period share much of their error, so averaging their
# separate intervals as if they were independent would claim far too much.
#
# The medians say that both summers and winters were colder in the Younger Dryas. Winter has the
# wider interval, because open vegetation grows under both mild and bitter winters. Where an
# interval includes zero, the pollen has not settled the direction of the change, which is not the
# same as showing that there was none.

# %% [markdown]
# ## 3. Try to break it (12 marks)
#
# Look at the warnings and at `past.diagnostics`. Do the doubtful samples fall in your periods?
#
# Then make at least two other choices that a reasonable person might have made, and say how far
# your answer moves. You might leave out a taxon that could have grown in the lake itself
# (`not_counted`), take each sample alone (`prior="modern"`), change how much of the error persists
# (`error_share`) or how fast it fades (`error_years`), or use another calibration. Give your reason
# for each choice, and report all that you tried.

# %% tags=["answer"]
book.table(past.diagnostics.filter((period[0] <= core.age) & (core.age <= period[1])))

totals = dict(zip(core.taxa, core.counts.sum(axis=0), strict=True))
listed = core.mapping["taxon"].drop_nulls().unique(maintain_order=True)
never_seen = [taxon for taxon in listed if totals[taxon] == 0]
choices = {
    "Sedges not counted": {"not_counted": ["Cyperaceae"]},
    "Absent taxa not counted": {"not_counted": never_seen},
    "Each sample alone": {"prior": "modern"},
    "Errors do not persist": {"error_share": 0},
}
runs = {"As above": past}
for name, options in choices.items():
    runs[name] = zl.reconstruct(core, time=True, draws=draws, seed=seed, **options)
answers = pl.concat(
    run.period_difference(period, reference).with_columns(choice=pl.lit(name))
    for name, run in runs.items()
)
answers.select("variable", "choice", "median", "q025", "q975").sort("variable", maintain_order=True)

# %% [markdown] tags=["answer"]
# The samples of the earlier period fit the model, but their weights have small effective sizes, so
# the ends of the intervals are rough and should be rounded. A few have posteriors with two peaks.
#
# Sedges may have grown at the edge of the lake, where they say little about the climate. Some of
# the file's own taxa never appear. They may simply never have reached Ireland, and then their
# absence is no evidence about the climate. Neither choice moves a median by more than a small part
# of its interval. But the intervals for temperature end near zero, so whether they exclude it can
# turn on such a choice, and we should not make much of that.
#
# The prior matters more. A warning says that it is what makes summer and precipitation move
# together, so we also took each sample alone. The winter then cools by several degrees more, and
# the summer by less. Both changes lie within the first intervals, but the colleague should be told
# that we are surer of the cooling than of how it was shared between the seasons.
#
# The last choice is of another kind. Independent errors give a narrower interval, but the chapter
# on time shows that errors do persist, so that interval is not one to report.

# %% [markdown]
# ## 4. What the interval leaves out (6 marks)
#
# Name the two assumptions that you trust least for this lake and these periods. For each, say which
# way it could push your answer. What independent evidence could test it?

# %% [markdown] tags=["answer"]
# First, the model assumes that vegetation was in balance with the climate. Trees reached Ireland
# late, so their absence in the earlier period may reflect distance as well as cold. That would make
# us overstate the cooling. Second, the model assumes that plants responded as they do today. There
# was less carbon dioxide in the Younger Dryas, so plants needed more water, and the model may read
# that as a drier climate than there was.
#
# The remains of midges (chironomids) in the same mud would give a summer temperature that does not
# rest on plants at all. A second lake nearby would test the local errors, but not those that the
# region shares.

# %% [markdown]
# ## 5. The answer (4 marks)
#
# Give your colleague the answer in at most 100 words, with no technical terms.

# %% tags=["answer"]
names = {
    "mtwa": "The warmest month",
    "mtco": "The coldest month",
    "precip": "Precipitation",
    "tann": "The year's mean temperature",
}
for row in difference.iter_rows(named=True):
    print(
        f"{names[row['variable']]} differed by about {row['median']:z.0f} {row['unit']}, "
        f"and very probably by between {row['q025']:z.0f} and {row['q975']:z.0f}."
    )
print("Negative numbers mean colder or drier than in the reference period.")
print("These ranges assume that plants responded to climate then as they do now.")
