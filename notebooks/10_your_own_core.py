# ---
# jupyter:
#   book:
#     needs_data: true
#     test_parameters:
#       draws: 50
#   jupytext:
#     formats: ipynb,py:percent
#     notebook_metadata_filter: book
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Your own core
#
# > **Paper:** the promise of one fit, reused at any site. **Runs in** about 15 s.
#
# The cut posterior never refits the forward model, so a new core needs only the bundled
# calibration. What is left to do is humbler: get the counts out of a file, and decide which of
# the analyst's names are the calibration's taxa. This chapter takes the core from Glendalough,
# Ireland {cite:p}`Haslett2006,Parnell2015`, from file to report. Then it shows how much one lost
# name can matter.
#
# To run it on your own file, set `path` and `out` below, or pass them from a terminal:
#
# ```bash
# papermill notebooks/10_your_own_core.ipynb mine.ipynb -p path my_core.xlsx -p out my_core
# ```

# %% tags=["parameters"]
path = None  # a CSV, Excel, Neotoma, Tilia or PANGAEA file; None is Glendalough
sheet = None  # which sheet or site, if the file holds several
ages = None  # a file of ages or chronologies, in place of the core's own
chronology = None  # which of the core's own ages; None prefers calibrated ones
pollen_sum = None  # grains per sample, if the file holds percentages
taxa = None  # an edited taxa.csv
not_counted = []  # taxa that the analyst did not look for
out = None  # the folder for the report; None is a temporary one
draws = 500
seed = 1

# %%
import tempfile
import textwrap
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

import zanicc_lite as zl
from zanicc_lite import charts
from zanicc_lite.charts import book
from zanicc_lite.data.published import fetch
from zanicc_lite.data.taxa import share_used

book.setup()

# %% [markdown]
# ## A small file first
#
# Here is an invented count sheet, as a spreadsheet on the Continent might save it. It has a
# title, semicolons, decimal commas, samples in columns, two kinds of age, and blanks for zeros.

# %%
scratch = tempfile.TemporaryDirectory()
example = Path(scratch.name) / "example.csv"
text = """Lac Imaginaire, pollen counts
Depth (cm);10;60;110
Age (14C yr BP);900;5200;10400
Age (cal ka BP);0,8;5,95;12,3
Pinus sylvestris-type;41,5;63;120
Pinus stomata;;2;5
Quercus ilex;35;12;
Corylus/Myrica;60;140;3
Betulla;20;25;90
Poaceae;150;30;110
Poaceae >40 µm;9;;
Frangula alnus;1;4;
Sphagnum;80;15;"""
example.write_text(text, encoding="utf-8")
small = zl.read_core(example)
print(small, small.age, small.age_unit)

# %% [markdown]
# The reader took the calibrated ages and turned them into years. Every name met a decision, and
# the core carries them all in its `mapping`.

# %%
book.table(small.mapping, "example-mapping", caption="Where each name went, and why.", digits=1)

# %% [markdown]
# Read {numref}`tab-example-mapping` as a pollen analyst would. Scots pine belongs to the
# calibration's `Pinus.D`, and holm oak to its evergreen oaks, `Quercus.E`. Stomata are not pollen.
# Large grass grains are mostly cereals, which tell of farming. *Frangula alnus* is a buckthorn,
# whatever its name suggests. Hazel and bog myrtle are hard to tell apart, and our policy counts
# the mixture as hazel.
#
# One decision is wrong for this file: `Betulla` is surely birch. The reader suggests a near miss
# but never applies it, because real names can be as close: *Conopodium* is no *Chenopodium*. It
# says so in the core's `notes`, with everything else that it assumed.

# %%
for note in small.notes:
    print(textwrap.fill(note, 88, initial_indent="- ", subsequent_indent="  "))

# %% [markdown]
# We overrule it with `taxa`. From the command line, edit the `taxa.csv` that every run writes,
# and pass it back with `--taxa`.

# %%
mended = zl.read_core(example, taxa={"Betulla": "Betula"})
print(f"Terrestrial pollen used: {share_used(small.mapping):.0%} before the change,")
print(f"and {share_used(mended.mapping):.0%} after it.")

# %% [markdown]
# Some things cannot be assumed at all. The likelihood is multinomial, so it needs to know whether
# 10% was 3 grains in 30 or 50 in 500. Percentages without a pollen sum are refused.

# %%
try:
    zl.read_core(pl.DataFrame({"Pinus": [61.3, 20.4], "Betula": [38.7, 79.6]}))
except zl.InputError as error:
    print(textwrap.fill(str(error), 88))

# %% [markdown]
# [File formats and taxon names](../book/formats.md) has all the rules.
#
# ## From file to report
#
# Glendalough comes as a table of counts and a second file of 2,000 possible chronologies. Each
# sample gets the median of its ages. The [next chapter](11_time.ipynb) uses them all.

# %%
if path is None:
    path, ages = fetch("Glendalough_pollen.txt", "Glendalough_chron.txt")
core = zl.read_core(
    path, sheet=sheet, ages=ages, chronology=chronology, pollen_sum=pollen_sum, taxa=taxa
)
print(core, *core.notes, sep="\n")

# %% tags=["hide-input"]
book.figure(
    charts.pollen_chart(core, n_taxa=11),
    "own-pollen",
    caption="The commonest taxa of the core, as shares of the calibration's taxa.",
    alt_text="A pollen diagram: one panel for each common taxon, showing its share down the core.",
    image=True,
)
book.glue(
    own_share=f"{share_used(core.mapping):.0%}",
    own_grains=round(np.median(core.counts.sum(axis=1))),
)

# %% [markdown]
# Always look at the diagram before the climate. If a taxon that you know to be common is missing
# from {numref}`fig-own-pollen`, its name went astray. Here the calibration's taxa make up
# {glue:text}`own_share` of the terrestrial pollen in the file, and the median sample has
# {glue:text}`own_grains` grains of them. The Glendalough file holds only these taxa, scaled to a
# common total. A full count will keep a smaller share.

# %%
options = {"draws": draws, "seed": seed, "progress": False}
result = zl.reconstruct(core, not_counted=not_counted, **options)
out = out or Path(scratch.name) / "result"
result.save(out)
print(*sorted(file.name for file in Path(out).iterdir()), sep=", ")

# %% tags=["hide-input"]
book.figure(
    result.chart(),
    "own-climate",
    caption="The climate of each sample: its median, with 50% and 95% intervals.",
    alt_text="Three panels, one for each climate variable, with a median line inside two bands.",
)

# %% [markdown]
# {numref}`fig-own-climate` is the first figure of `report.html`, which opens offline and can be
# sent to a colleague as it is. The report adds the diagram, the mapping, every warning, each
# sample's joint posterior, and a methods paragraph. At Glendalough, look at the old end, before
# the trees arrive. Summers are cool, but the median of MTCO leaps about. The flags under the chart
# say why: those samples have several modes, because open tundra grows under both mild and bitter
# winters. Do not read each leap as a climate event.
#
# One command does all of this without Python:
#
# ```bash
# zanicc-lite reconstruct Glendalough_pollen.txt --ages Glendalough_chron.txt --out glendalough
# ```
#
# ## Where it fails: a lost name
#
# A taxon that is missing from the file counts as zero. To this model a zero is evidence: it says
# that the plant did not grow nearby, and so that the climate did not suit it. Suppose that the
# core's commonest tree had been misspelt, and that we had not read the notes.

# %%
trees = core.taxa[: core.taxa.index("Artemisia")]  # the herbs and heaths come last
lost = trees[core.counts[:, : len(trees)].sum(axis=0).argmax()]
counts = core.counts * (np.array(core.taxa) != lost)
rows = counts.any(axis=1)
damaged = replace(core.take(rows), counts=counts[rows])

runs = {
    "taken as zero": zl.reconstruct(damaged, not_counted=not_counted, **options),
    "named as not counted": zl.reconstruct(damaged, not_counted=[*not_counted, lost], **options),
}

# %% [markdown]
# We measure the harm by how far the posterior means move from those of the whole file.


# %% tolerance=0.2
def shift(run, whole):
    """Return the mean absolute change in the samples' posterior means."""
    change = abs(run.draws.mean(axis=1) - whole.draws.mean(axis=1)).mean(axis=0)
    return dict(zip(["GDD5 (°C days)", "MTCO (°C)", "AET/PET"], change.tolist(), strict=True))


shifts = pl.DataFrame({lost: how} | shift(run, result.take(rows)) for how, run in runs.items())
digits = {"GDD5 (°C days)": 0, "MTCO (°C)": 1, "AET/PET": 3}
book.table(shifts, "lost-name", caption="Mean absolute change of climate.", digits=digits)

# %% tags=["hide-input"]
book.figure(
    charts.reconstruction_chart(result.take(rows), variables=["mtco"], compare=runs, height=220),
    "lost-name",
    caption=f"Winter temperature from the whole file (bands), and its median without {lost}.",
    alt_text="Winter temperature down the core, with two more lines for the damaged file.",
)

# %% [markdown]
# Compare the rows of {numref}`tab-lost-name`, and the lines of {numref}`fig-lost-name`. At
# Glendalough the lost tree is hazel, a sign of mild winters, and without it they turn colder in
# sample after sample. Naming it in `not_counted` removes the false zeros, but that repairs only a
# small part of the harm: most of it comes from the evidence that is gone. So mend a name if you
# can. This is why a mixed type such as *Corylus/Myrica* goes to hazel and is not simply dropped.
# Keep `not_counted` for taxa that the analyst really left out, as many do with the sedges
# (Cyperaceae) that grow on a mire itself.
#
# ## What we learned
#
# One call reads a file, and one more gives its climate. The judgement lies in the names, so read
# the notes and `taxa.csv` before the curves. A taxon that was not counted is not a zero.
#
# Each sample has stood alone so far. The [next chapter](11_time.ipynb) joins them into histories.
#
# ## Exercises
#
# ```{exercise}
# :label: ex-own-mixed
# Suppose that Lac Imaginaire lies in a bog full of *Myrica*. Read the file again without the mixed
# type. What share of the pollen is used now, and what must you tell `reconstruct`?
# ```
#
# ```{solution-start} ex-own-mixed
# :class: dropdown
# ```

# %%
strict = zl.read_core(example, taxa={"Betulla": "Betula", "Corylus/Myrica": None})
print(f"{share_used(strict.mapping):.0%}")

# %% [markdown]
# Hazel is now zero in every sample, although some of those grains were hazel. Pass
# `not_counted=["Corylus"]`.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ex-own-sum
# You have only percentages, and must guess the pollen sum. Turn every fifth sample into
# percentages, and read them with sums of 30, 300 and 3,000. How does the width of the 95% interval
# for MTCO change? Does it shrink as $1/\sqrt{N}$?
# ```
#
# ```{solution-start} ex-own-sum
# :class: dropdown
# ```

# %% tolerance=0.2
some = core.counts[::5]
percent = pl.DataFrame(100 * some / some.sum(axis=1, keepdims=True), list(core.taxa), orient="row")
for total in (30, 300, 3000):
    summary = zl.reconstruct(zl.read_core(percent, pollen_sum=total), **options).summary()
    print(f"{total:>4} grains: {(summary['mtco_q975'] - summary['mtco_q025']).mean():.1f} °C")

# %% [markdown]
# If counting were the only noise, a hundred times the grains would give a tenth of the width. It
# gives nothing like that. The random effects, which stand for all that makes two sites with the
# same climate differ, do not shrink as we count. A rough pollen sum is good enough.
#
# ```{solution-end}
# ```
