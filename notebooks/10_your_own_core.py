# ---
# jupyter:
#   book:
#     needs_data: true
#     test_parameters:
#       compare: false
#       draws: 12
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
# > **Paper:** the promise of one fit, reused at any site. **Runs in** about a minute, with the
# > downloaded data.
#
# The cut posterior never refits the forward model, so a new core needs only a calibration that is
# already fitted. [Three come with the package](../book/calibrations.md). So far we have used
# `paper`. Here we use the default, `world`, which [chapter 12](12_northern.ipynb) builds. It knows
# more taxa, and gives the variables that palaeoecologists publish: the mean temperatures of the
# warmest month (MTWA), the coldest month (MTCO) and the year, and annual precipitation.
#
# What is left to do is humbler: get the counts out of a file, and decide which of the analyst's
# names are the calibration's taxa. This chapter takes a core from its file to the figures and
# methods of a paper. Then it shows how much one lost name can matter.
#
# To run it on your own file, set `path` and `out` below, or pass them from a terminal:
#
# ```bash
# papermill notebooks/10_your_own_core.ipynb mine.ipynb -p path my_core.xlsx -p out my_core
# ```

# %% tags=["parameters"]
path = None  # a CSV, Excel, Neotoma, Tilia or PANGAEA file; None is Glendalough
calibration = "world"  # or "northern", "paper", or a file from `zanicc-lite fit`
sheet = None  # which sheet or site, if the file holds several
ages = None  # a file of ages or chronologies, in place of the core's own
chronology = None  # which of the core's own ages; None prefers calibrated ones
pollen_sum = None  # grains per sample, if the file holds percentages
taxa = None  # an edited taxa.csv
not_counted = []  # taxa that the analyst did not look for
reference = [0, 2000]  # the period that anomalies are taken from, in years BP
today = None  # the site's climate today, such as {"mtwa": 15.0}
at = None  # the lake's latitude and longitude, if the file lacks them, such as [53.0, -6.35]
prior = None  # the core prior; "site" centres it on `today`, and "modern" takes each sample alone
compare = True  # whether to add modern analogues and WA-PLS, which need the modern data
out = None  # the folder for the report; None is a temporary one
draws = 500
seed = 1

# %%
import tempfile
import textwrap
from dataclasses import replace
from pathlib import Path

import altair as alt
import numpy as np
import polars as pl

import zanicc_lite as zl
from zanicc_lite import charts, studies
from zanicc_lite.charts.groups import WOODY, groups_of
from zanicc_lite.charts.theme import BLUE, ORANGE
from zanicc_lite.data.published import fetch
from zanicc_lite.data.taxa import share_used
from zanicc_lite.notes import facts_of
from zanicc_lite.teaching import book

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
# Radiocarbon years (14C) are not true years. The *calibrated* ages (cal) have been corrected for
# that, so `read_core`, which we call the reader, took those and turned them from thousands of years
# into years. It also decided what to do with every name, and the core carries those decisions in
# its `mapping`. Bringing names into one list in this way is called *taxonomic harmonisation*.

# %%
book.table(small.mapping, "example-mapping", caption="Where each name went, and why.", digits=1)

# %% [markdown]
# Read {numref}`tab-example-mapping` as a pollen analyst would. Scots pine belongs to *Pinus*, but
# holm oak goes to the evergreen oaks, which want another climate than the deciduous ones. Stomata
# are the pores of a leaf, and are not pollen. Large grass grains are mostly cereals, which tell of
# farming. *Frangula alnus* is no alder, whatever its name suggests, but one of the buckthorn
# family, Rhamnaceae. Hazel and bog myrtle are hard to tell apart, and our policy counts the mixture
# as hazel.
#
# One decision is wrong for this file: `Betulla` is surely birch. The reader suggests a near miss
# but never applies it, because real names can be as close: *Conopodium* is no *Chenopodium*. It
# says so in the core's `notes`, with everything else that it assumed.


# %%
def show_notes(notes):
    """Print notes as a list."""
    for note in notes:
        print(textwrap.fill(note, 88, initial_indent="- ", subsequent_indent="  "))


show_notes(small.notes)

# %% [markdown]
# We overrule it with `taxa`. From the command line, edit the `taxa.csv` that every run writes,
# and pass it back with `--taxa`. Your edited file is never replaced, so it can hold comments too.

# %%
mended = zl.read_core(example, taxa={"Betulla": "Betula"})
print(f"Terrestrial pollen used: {share_used(small.mapping):.0%} before the change,")
print(f"and {share_used(mended.mapping):.0%} after it.")

# %% [markdown]
# Some things cannot be assumed at all. The likelihood is multinomial, so it needs to know whether
# 10% was 3 grains in 30 or 50 in 500. So percentages are refused unless they come with the **pollen
# sum**, the number of grains counted.

# %%
try:
    zl.read_core(pl.DataFrame({"Pinus": [61.3, 20.4], "Betula": [38.7, 79.6]}))
except zl.InputError as error:
    print(textwrap.fill(str(error), 88))

# %% [markdown]
# [File formats and taxon names](../book/formats.md) has all the rules.
#
# ## From file to climate
#
# Unless you have set `path`, the core is from Glendalough, Ireland
# {cite:p}`Haslett2006,Parnell2015`. That comes as a table of counts and a second file of 2,000
# possible *chronologies*, each of which gives an age to every sample. From here on, every sentence
# that describes the core is written by the code, so it stays true of yours.

# %%
if path is None:
    path, ages = fetch("Glendalough_pollen.txt", "Glendalough_chron.txt")
    at = at or [53.0, -6.35]
reading = {"sheet": sheet, "ages": ages, "chronology": chronology, "pollen_sum": pollen_sum}
core = zl.read_core(path, calibration=calibration, taxa=taxa, **reading)
print(core)

# %% [markdown]
# Always look at the pollen before the climate. If a taxon that you know to be common is missing
# from {numref}`fig-own-pollen`, its name went astray. The dashed lines divide the core into
# **zones**, stretches in which the pollen stays much the same. To find them, a method called CONISS
# {cite:p}`Grimm1987` starts with every sample as a cluster of its own, and keeps joining the two
# neighbouring clusters that are most alike. It ends with a single cluster, so we undo its joins,
# last first. We stop when a split explains no more of the variation than it would if that were
# shared out at random, like a stick broken at random places {cite:p}`Bennett1996`.

# %% tags=["hide-input"]
book.figure(
    charts.pollen_diagram(core),
    "own-pollen",
    caption="The most abundant taxa, as shares of the calibration's taxa, with the core's zones.",
    alt_text="A pollen diagram: a curve for each taxon down the core, then sums, zones and a tree.",
    image=True,
)
book.say(f"""
    The calibration's taxa make up {share_used(core.mapping):.0%} of the terrestrial pollen in this
    file, and the median sample has {np.median(core.counts.sum(axis=1)):,.0f} grains of them.
""")

# %% [markdown]
# One call now gives the climate. If the core has ages, we ask for `time=True`, which joins the
# samples into **histories**. A history is one draw of the climate of the whole core, in which
# neighbouring samples have similar errors. The [next chapter](11_time.ipynb) explains how they are
# made. Read the notes before the curves, since they say what was assumed and which samples to
# doubt.

# %% tolerance=0.2
options = {"calibration": calibration, "draws": draws, "seed": seed, "progress": False}
options["not_counted"] = not_counted
lake = {"at": at, "today": today}
try:
    result = zl.reconstruct(core, time=True, prior=prior, **lake, **options)
except zl.InputError as error:
    print(textwrap.fill(f"There can be no histories. {error}", 88))
    result = zl.reconstruct(core, prior=prior, **lake, **options)
show_notes(result.core.notes + result.notes)

# %% tags=["hide-input"] tolerance=0.2
book.figure(
    result.chart(histories=0),
    "own-climate",
    caption="The climate down the core: its median, with 50% and 95% intervals.",
    alt_text="A panel for each climate variable, with a median line inside two bands.",
)
summary, first = result.summary(), result.variables[0]
name = charts.label(first, result.units[0])
low, high = summary[f"{first}_median"].min(), summary[f"{first}_median"].max()
width = (summary[f"{first}_q975"] - summary[f"{first}_q025"]).mean()
book.say(f"""
    The median of {name} runs from {low:,.1f} to {high:,.1f} in this core, and a sample's 95%
    interval is on average {width:,.1f} wide.
""")

# %% [markdown]
# A note may say that a taxon with only a few grains moves the temperature of a whole zone. Ask
# yourself whether those grains could have blown in from far away. The notes also count the samples
# that raise each of the [flags](09c_doubts.ipynb#when-to-doubt-a-sample). Two of those matter most
# for a new core: `steppe` marks pollen that both cold and drought can cause, and `farmed` marks a
# time when people may have changed the vegetation more than the climate did.
#
# ## The samples share a place
#
# The modern prior lets each sample have the climate of any modern site. So a lake in Ireland may be
# given the summers of a desert in one sample and the winters of Siberia in the next, if their
# pollen is alike. But all the samples of a core come from one place.
#
# The **core prior** uses that knowledge, and it is the default for samples with depths or ages. It
# lets summer, winter and rainfall change freely if they change together, as they do when climate
# models simulate an ice age {cite:p}`Kageyama2021`. Otherwise it keeps each sample near the core's
# own average, which it finds from the pollen. It is symmetric, so it does not say that the past was
# colder. [The method in full](../book/method.md#the-core-prior) has its numbers. If you know the
# lake's climate, give it in `today`, and `prior="site"` will put the centre there.
#
# Here we set the result beside that of the modern prior.

# %%
other = "core" if result.settings["prior"] == "modern" else "modern"
by_other = zl.reconstruct(core, prior=other, **lake, **options)


# %% tags=["hide-input"] tolerance=0.2
def interval_width(draws):
    """Give the width of the 95% interval of each column."""
    low, high = np.quantile(draws, [0.025, 0.975], axis=0)
    return high - low


ours = f"{result.settings['prior']} prior"
book.figure(
    result.chart(compare={f"{other} prior": by_other}, histories=0, flags=False),
    "own-site",
    caption=f"The climate under the {ours} (bands), and its median under the {other} prior.",
    alt_text="A panel for each climate variable, with a second line beside its median.",
)
these, those = (each.draws[..., 0] for each in (result, by_other))
apart = np.abs(np.median(these, axis=1) - np.median(those, axis=1))
book.say(f"""
    The two medians of {name} are on average {apart.mean():,.1f} apart, and at most
    {apart.max():,.1f}. A sample's 95% interval is on average {interval_width(these.T).mean():,.1f}
    wide under the {ours}, and {interval_width(those.T).mean():,.1f} under the {other} one.
""")

# %% [markdown]
# Where the two curves agree, the choice between these priors does not matter. Where they part, the
# answer depends on the prior, and a paper should say so. The core prior has a limit of its own. It
# ties the seasons together, and a note tells you when their curves owe their likeness mostly to it.
# So do not use it to ask whether summers and winters changed in opposite directions.
# [Chapter 13](13_past.ipynb) tests both priors on the past.
#
# The lake's place gives us a check. The next figure maps, for each of the core's main zones,
# where the modern samples with the most similar pollen lie. The search does not use the lake's
# place, which is only marked with a cross. The youngest zone should find much of its own region,
# and older ones may lie far away, where a flora like theirs still grows.

# %%
try:
    analogues = charts.analogues_chart(result)
except zl.InputError as error:
    print(textwrap.fill(str(error), 88))
else:
    book.figure(
        analogues,
        "own-places",
        caption="Where each zone's closest modern analogues lie, and their distance in pollen.",
        alt_text="A map for each zone, with squares shaded by their share of its analogues.",
    )

# %% [markdown]
# ## What a paper needs
#
# Part of the width in {numref}`fig-own-climate` is error that the samples share. A lake in a cold
# valley, say, looks too cold in all of them. So papers give **anomalies**: differences from the
# mean of a reference period. We subtract each history's own mean, so the error that a sample shares
# with that period cancels. Precipitation is modelled on the log scale, where a shared error is a
# factor, so its anomaly is a ratio.

# %% tolerance=0.2
try:
    result = result.relative_to(reference)
except zl.InputError as error:
    print(textwrap.fill(f"There can be no anomalies. {error}", 88))
else:
    book.figure(
        result.anomalies().chart(histories=0, flags=False, periods={"reference": reference}),
        "own-anomalies",
        caption="Each variable relative to its mean over the shaded reference period.",
        alt_text="A panel of anomalies for each variable, as a median line inside two bands.",
    )
    summary = result.summary()
    narrowed = (summary[f"{first}_anomaly_q975"] - summary[f"{first}_anomaly_q025"]).mean()
    book.say(f"For the anomaly of {name}, the interval is on average {narrowed:,.1f} wide.")

# %% [markdown]
# Where the vegetation is unlike that of the reference period, little of the error is shared, and an
# anomaly can be less certain than the climate itself, because it carries the errors of two times.
#
# A reader will next ask which taxa make the curve move. `drivers` regresses the reconstruction on
# the pollen. It then takes the largest changes between zones, and uses that regression to divide
# each change among the taxa. The changes are chosen by all the variables together, so one of them
# may be small in the variable that we draw. The regression describes the result, and is no test of
# it: taxa that rise and fall together share the credit.

# %% tolerance=0.2
try:
    drivers = result.drivers()
except zl.InputError as error:
    print(textwrap.fill(str(error), 88))
else:
    book.figure(
        charts.drivers_chart(drivers.filter(variable=first)),
        "own-drivers",
        caption=f"Each taxon's part in the main changes of {name}, and its share before and after.",
        alt_text="For each change, a bar for each of the five main taxa and one for all else.",
    )

# %% [markdown]
# A referee will want to see the familiar transfer functions beside this method: the modern analogue
# technique and WA-PLS, which we met in [chapter 9](09b_judging.ipynb#all-methods-side-by-side).
# `studies.compare` fits both to the same modern samples and taxa. Agreement is a comfort but no
# proof, since all three learn from the same data.

# %% tolerance=0.2
if compare and calibration in ("world", "northern", "paper"):
    result = studies.compare(result)
    book.figure(
        charts.comparison_chart(result),
        "own-comparison",
        caption="Three methods, and below them each sample's distance to its nearest analogue.",
        alt_text="The reconstruction with two more lines in each panel, above a panel of dots.",
    )
    book.say(f"""
        In {result.diagnostics["no_analogue"].sum():,} of the {len(result):,} samples, the nearest
        modern sample is further away than it is for 95% of held-out modern samples. Any method
        has to extrapolate for a sample above the dashed line.
    """)

# %% [markdown]
# `save` writes all of this to one folder.

# %%
out = result.save(out or Path(scratch.name) / "result")
print(textwrap.fill(", ".join(sorted(file.name for file in out.iterdir())), 88))

# %% [markdown]
# `report.html` opens offline, and can be sent to a colleague as it is. The folder `figures` has
# each figure at a journal's width, as SVG, PDF and PNG. `methods.txt` is written from the run's own
# settings, and `references.bib` holds what it cites. The methods include the calibration's errors
# on modern samples that it had not seen, which belong in any paper that uses it.

# %% tolerance=0.2
methods, bibtex = result.methods()
of_errors = [each for each in methods.split("\n\n") if "calibration was tested" in each]
print(textwrap.fill("".join(of_errors), 88))

# %% [markdown]
# The command line needs no Python. The file's name is enough, and the results go to a folder that
# is named after it. The second command adds all that we did above. Add `--today mtwa=15,mtco=5`,
# with your site's own values, to draw them and to anchor the anomalies to them.
#
# ```bash
# zanicc-lite reconstruct my_core.xlsx
# zanicc-lite reconstruct my_core.xlsx --time --reference 0 2000 --compare \
#     --at 53.0 -6.35 --name Glendalough
# ```
#
# For several cores at once, give `--sites sites.csv`, a table with the columns `core`, `latitude`
# and `longitude`, and if you wish `name` and today's value of each variable.
#
# That is the whole path from a file to a paper. The next two sections are about two things that a
# file may have lost, and you can leave them until you need them.
#
# ## Ages with bounds
#
# A core is dated at only a few depths, mostly by radiocarbon. Some also have *varves*, which are
# annual layers that can be counted, or *tephra*, which is ash from an eruption of known age. An
# *age–depth model* fills in the depths between. If you have the dates themselves, `--dates` makes
# that model, as [chapter 11](11c_ages.ipynb) explains. If you have a model's output, give it to
# `--ages`.
#
# A model such as Bacon {cite:p}`Blaauw2011` draws thousands of chronologies, but most people
# keep only its summary: a best age for each depth, with a minimum and a maximum. Taking the best
# ages as exact would hide that uncertainty, so the reader draws new chronologies from the summary.
# Each age gets half a normal distribution on either side of its best value, wide enough to put 95%
# between the bounds. The summary cannot say how the errors of neighbouring samples go together. So
# we assume that they fade over two widths of that interval, and then put each chronology in order.
#
# How good is this approximation? Glendalough has a true ensemble, so we can reduce it to a summary,
# read that as a user's file, and compare the two.

# %%
true = core.chronologies
has_ensemble = true is not None and not facts_of(core.notes, "drawn_chronologies")
if has_ensemble:
    dated = np.flatnonzero(np.isfinite(core.age))
    dated = dated[np.argsort(core.age[dated], kind="stable")]
    true = true[:, dated]
    youngest, median, oldest = np.quantile(true, [0.025, 0.5, 0.975], axis=0)
    pollen = pl.DataFrame(core.counts[dated], schema=core.taxa, orient="row")
    summarised = pollen.with_columns(age_min=youngest, age_BP=median, age_max=oldest)
    drawn = zl.read_core(summarised, calibration=calibration, pollen_sum=pollen_sum).chronologies

# %% [markdown]
# Single ages should agree, since they were given. The harder test is a **duration**, the time
# between two samples, because it depends on how their errors go together. Every rate of change
# rests on a duration.


# %%
def durations(chronologies, source):
    """Tabulate the typical duration and its uncertainty, for samples ever further apart."""
    rows = []
    for apart in np.unique(np.geomspace(1, chronologies.shape[1] / 2, 8).astype(int)):
        years = chronologies[:, apart:] - chronologies[:, :-apart]
        rows.append((source, years.mean(), interval_width(years).mean()))
    return pl.DataFrame(rows, schema=["source", "duration", "width"], orient="row")


# %% tags=["hide-input"]
if has_ensemble:
    sources = ["true ensemble", "drawn from bounds"]
    truly, roughly = map(durations, (true, drawn), sources)
    lines = alt.Chart(pl.concat([truly, roughly]), width=520, height=220).mark_line(point=True)
    book.figure(
        lines.encode(
            x=alt.X("duration:Q", title="Time between two samples (years)").scale(type="log"),
            y=alt.Y("width:Q", title="Width of its 95% interval (years)"),
            color=alt.Color("source:N", title=None).scale(domain=sources, range=[BLUE, ORANGE]),
        ),
        "own-bounds",
        caption="The mean uncertainty of a duration. With exact ages it would be zero throughout.",
        alt_text="""Two lines, for the true ensemble and for chronologies drawn from bounds. Both
        are lowest for the shortest durations.""",
    )
    inside = np.mean((drawn >= youngest) & (drawn <= oldest))
    ratio = (roughly["width"] / truly["width"]).to_numpy()
    book.say(f"""
        A single age has a 95% interval that is on average {interval_width(true).mean():,.0f} years
        wide in the true ensemble, and {interval_width(drawn).mean():,.0f} in the drawn one. Of the
        drawn ages, {inside:.0%} lie between their bounds. For durations, the drawn intervals are
        from {ratio.min():.2f} to {ratio.max():.2f} times as wide as the true ones.
    """)
    book.claim(ratio.min() > 0.5, "Bounds are much better than exact ages.")
else:
    book.say("This core has no ensemble of its own, so there is nothing to compare.")

# %% [markdown]
# A true ensemble knows where the dated levels are, and that sediment may have built up quickly
# between one pair of them and slowly between the next. A summary has forgotten this. So bounds are
# much better than exact ages, but give the ensemble to `ages` if you have it, above all for
# questions about durations and rates.
#
# ## Where it fails: a lost name
#
# A taxon that is missing from the file counts as zero. To this model a zero is evidence: it says
# that the plant did not grow nearby, and so that the climate did not suit it. Suppose that the
# core's commonest tree had been misspelt, and that we had not read the notes. To save time, we try
# this on 30 samples at most.

# %%
totals = core.counts.sum(axis=0)
lost = core.taxa[np.lexsort((totals, groups_of(core.taxa) == WOODY))[-1]]
counts = core.counts * (np.array(core.taxa) != lost)
rows = np.flatnonzero(counts.any(axis=1))[:: -(-len(core) // 30)]
damaged = replace(core.take(rows), counts=counts[rows])
declared = replace(damaged, not_counted=(*core.not_counted, lost))  # as `not_counted` would do

whole, as_zero, named = zl.reconstruct([core.take(rows), damaged, declared], **options)
runs = {"taken as zero": as_zero, "named as not counted": named}

# %% [markdown]
# We measure the harm by how far the posterior means move from those of the whole file.

# %% tolerance=0.2
titles = list(map(charts.label, whole.variables, whole.units))
moved = np.array(
    [abs((run.draws - whole.draws).mean(axis=1)).mean(axis=0) for run in runs.values()]
)
shifts = pl.DataFrame({lost: list(runs)} | dict(zip(titles, moved.T, strict=True)))
digits = {title: 0 if size > 20 else 2 for title, size in zip(titles, moved[0], strict=True)}
book.table(shifts, "lost-name", caption="Mean absolute change of climate.", digits=digits)

# %% tags=["hide-input"] tolerance=0.3
k = np.argmax(moved[0] / whole.draws.std(axis=1).mean(axis=0))
book.figure(
    charts.reconstruction_chart(whole, variables=[whole.variables[k]], compare=runs, height=220),
    "lost-name",
    caption=f"{titles[k]} from the whole file (bands), and its median without {lost}.",
    alt_text="One climate variable down the core, with two more lines for the damaged file.",
)
book.say(f"""
    The lost taxon is {lost}. The variable that moves most, for the width of its posterior, is
    {titles[k]}. It moves by
    {moved[0, k]:,.1f} on average when the gap is taken as zeros, and by {moved[1, k]:,.1f} when the
    taxon is named as not counted.
""")
book.claim(np.max(moved[1] / moved[0]) > 0.7, "The second row can be as large as the first.")

# %% [markdown]
# Compare the rows of {numref}`tab-lost-name`, and the lines of {numref}`fig-lost-name`. Naming the
# taxon in `not_counted` removes the false zeros, but it cannot bring back the evidence that is
# gone. The second row is mostly that cost, and it can be as large as the first. So mend a name if
# you can. This is why a mixed type such as *Corylus/Myrica* goes to hazel and is not simply
# dropped. Keep `not_counted` for taxa that the analyst really left out, as many do with the sedges
# (Cyperaceae) that grow on a mire itself.
#
# ## What we learned
#
# One call reads a file, one more gives its climate, and a third writes what a paper needs. The
# judgement lies in the names and in the prior. So read the notes and `taxa.csv` before the curves,
# and try the modern prior beside the default. A taxon that was not counted is not a zero.
#
# The anomalies rested on whole histories, which we took on trust. The [next chapter](11_time.ipynb)
# builds them.
#
# ## Further reading
#
# You can find cores to try in the European Pollen Database {cite:p}`Fyfe2009` and in Neotoma
# {cite:p}`Williams2018`, and many records of past climate are shared in the LiPD format
# {cite:p}`McKay2016`. Whichever you use, cite the people who counted the pollen. Before you publish
# a curve, read {cite:t}`Juggins2013` on how a variable can seem to be well reconstructed only
# because it goes with another, and {cite:t}`Telford2011` on testing a curve against random ones.
#
# ## Exercises
#
# ```{exercise}
# :label: ex-own-mixed
# Suppose that Lac Imaginaire lies in a bog full of *Myrica*. Read the file again without the mixed
# type. What share of the pollen is used now, and what becomes of hazel and bog myrtle?
# ```
#
# ```{solution-start} ex-own-mixed
# :class: dropdown
# ```

# %%
choices = {"Betulla": "Betula", "Corylus/Myrica": None}
strict = zl.read_core(example, taxa=choices)
print(f"{share_used(strict.mapping):.0%} is used. Not counted: {', '.join(strict.not_counted)}")

# %% [markdown]
# Those grains were one or the other, so a zero for both would be false evidence. The reader knows
# this, and marks both as not counted. `reconstruct` then learns nothing from either.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ex-own-sum
# You have only percentages, and must guess the pollen sum. Turn every tenth sample into
# percentages, and read them with sums of 30, 300 and 3,000. How does the width of the 95% interval
# for the first variable change? Does it shrink as $1/\sqrt{N}$?
# ```
#
# ```{solution-start} ex-own-sum
# :class: dropdown
# ```

# %% tolerance=0.2
some = core.take(np.arange(0, len(core), 10))
shares = some.counts / some.counts.sum(axis=1, keepdims=True)
sums = (30, 300, 3000)
guesses = [replace(some, counts=total * shares) for total in sums]  # as `pollen_sum` would do
widths = [interval_width(run.draws[..., 0].T).mean() for run in zl.reconstruct(guesses, **options)]
for total, width in zip(sums, widths, strict=True):
    print(f"{total:>4} grains: a width of {width:.1f} in {name}")

# %% tags=["remove-cell"]
book.claim(widths[2] > widths[0] / 3, "The random effects set a floor under the width.")

# %% [markdown]
# If counting were the only noise, a hundred times the grains would give a tenth of the width.
# Compare that with the first and last lines. The random effects, which stand for all that makes two
# sites with the same climate differ, do not shrink as we count, so they set a floor under the
# width. Near that floor, more grains need not narrow the interval at all. So the width depends
# little on your guess. But guess as well as you can, because a sum that is too large makes each
# zero look like stronger evidence than it is.
#
# ```{solution-end}
# ```
