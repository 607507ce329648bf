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
# # Choosing on other lakes
#
# > **Paper:** beyond it. **Runs in** about 5 s. It reads stored results, and needs no data.
#
# The tests of the last page have so few sites that it would be easy to adjust a method until it
# fitted them and nothing else. So we put three more questions to other cores of the European Pollen
# Database. How long do errors last? Why do single samples jump? And does each part of the method
# earn its place?

# %% tags=["parameters"]
seed = 1

# %%
import altair as alt
import numpy as np
import polars as pl
from scipy.optimize import curve_fit
from scipy.special import ndtri

from zanicc_lite.charts.theme import INK
from zanicc_lite.marginal import histories
from zanicc_lite.teaching import book

book.setup()
rng = np.random.default_rng(seed)

# %% [markdown]
# ## How long errors last
#
# Twins can also tell us what [chapter 11](11_time.ipynb) had to leave open. The climate cancels in
# the difference between two twins, which leaves only the errors that they do not share. If errors
# were constant, that difference would never change. If they were new in each sample, it would
# change as much in 500 years as in 5,000. So we watch how fast it changes.
#
# We must not choose settings on the sites that test them. For this we use other pairs of lakes, a
# little further apart, and fit the curve of a fading error to the first 3,000 years. A plot of
# squared change against separation is called a *variogram*. We divide ours by the posterior
# variance, so that it gives the share of the error that is new.

# %%
lags = book.stored("twin_errors_lags.parquet").filter("patchy")
pace = np.exp(histories.PACE_SPREAD * ndtri((np.arange(200) + 0.5) / 200))


def renewed(years, share, time_scale):
    """The share of an error's variance that is new after so many years."""
    return share * (1 - np.exp(-np.outer(years, pace) / time_scale).mean(axis=1))


def pooled(pairs):
    mean = (pl.col("renewed") * pl.col("n")).sum() / pl.col("n").sum()
    return pairs.group_by("years").agg(mean).sort("years")


def fit_fading(pairs):
    early = pooled(pairs.filter(pl.col("years") <= 3000)).to_numpy().T
    return curve_fit(renewed, *early, p0=[0.1, 3000], bounds=(0, [1, 1e5]))[0]


each = lags.partition_by("pair")
again = [
    fit_fading(pl.concat(each[k] for k in rng.choice(len(each), len(each)))) for _ in range(200)
]
best, (low, high) = fit_fading(lags), np.quantile(again, [0.1, 0.9], axis=0)

# %% tags=["hide-input"] tolerance=0.2
book.say(f"""From {len(each)} pairs, the fading share is {best[0]:.2f} and its time scale is
{round(best[1], -2):,.0f} years. Resampling the pairs gives 80% intervals of {low[0]:.2f} to
{high[0]:.2f}, and {round(low[1], -2):,.0f} to {round(high[1], -2):,.0f} years. The defaults are
{histories.FADING_SHARE} and {histories.ERROR_YEARS:,} years.""")

# %% tags=["hide-input"]
years = np.linspace(0, 8000, 81)
curve = pl.DataFrame({"years": years, "renewed": renewed(years, *best)})
axes = {
    "x": alt.X("years", title="Years between two moments"),
    "y": alt.Y("renewed", title="Share of the error that is new").axis(format="%"),
}
book.figure(
    alt.Chart(curve, width=420, height=190).mark_line(color=INK, size=1).encode(**axes)
    + alt.Chart(pooled(lags)).mark_point(filled=True, size=50, opacity=1).encode(**axes),
    "past-fading",
    caption="How much of a lake's error is renewed as time passes, from the differences between "
    "twins, over all three variables. The line is the fitted curve.",
    alt_text="The points rise steeply at first and then slowly, to about an eighth at 8,000 years.",
    run="full",
)

# %% tags=["remove-cell"]
lag, measured = pooled(lags).to_numpy().T
book.claim(0.1 < measured[-1] < 0.15, "After 8,000 years about an eighth is new.")
by_default = renewed([3000], histories.FADING_SHARE, histories.ERROR_YEARS)
book.claim(1 < renewed([3000], *best) / by_default < 1.3, "The fit renews a little more.")
book.claim(np.mean((measured > renewed(lag, *best))[lag > 3000]) > 0.7, "Later points lie above.")

# %% [markdown]
# Look at the axis of {numref}`fig-past-fading`. Even after 8,000 years, only about an eighth of the
# error is new. We take the rest to be the same all the way down. Then, while the vegetation stays
# alike, a change is known better than the climate itself. That may be too hopeful, because an error
# that changes in both twins together would not show here.
#
# Modern neighbours showed that 5% of the variance is noise. With 10% that fades, the site's own
# share is the remaining 85%. The fit above has a larger share that fades more slowly, which over
# the first 3,000 years comes to a little more than the defaults give.
#
# The later points lie a little above the curve, as they should if the site's error shifts when
# its vegetation does. How fast it shifts is another assumption: a change of two posterior
# standard deviations renews 40% of it. Twins cannot measure that, because they change together. We
# chose it so that the intervals were about as wide as the misses at seven other glacial sites,
# taking their cooling to be 7.5 °C.
#
# ## Why do single samples jump?
#
# In the Younger Dryas, a cold spell from 12,900 to 11,700 years ago, a single sample sometimes
# has a far warmer summer than its neighbours. Is that in the pollen, or is it the noise of our
# sampler? Noise would go away with another seed, and a quirk of the fit would go away with other
# chains. So we find such samples in one run, and measure them again in others.

# %% tags=["hide-input"]
odd = book.stored("steering_jumps.parquet").row(0, named=True)
book.say(f"""Of {odd["samples"]:,} samples of that age in {odd["cores"]} cores, {odd["odd"]} are
over 2 °C warmer than both of their neighbours, by {odd["excess"]:.1f} °C on average. With another
seed that excess is {odd["another_seed"]:.1f} °C, and with other chains as well it is
{odd["other_chains"]:.1f} °C.""")
book.claim(odd["other_chains"] > 0.85 * odd["excess"], "Nearly all of the excess is in the pollen.")

# %% [markdown]
# Some shrinking is to be expected, because we picked these samples for being extreme. But nearly
# all of the excess stays, so it is in the pollen. Open vegetation fits both a cold summer and a
# warm one, so a few grains of some tree or herb can tip the balance between the two peaks. That is
# a likelier cause than a jump in the climate, and a history should not follow it. So the smoother
# of [chapter 11](11b_histories.ipynb) accepts a jump only where the new level lasts for three
# samples. The site prior should help too, as it rules out most of the warm peak.
#
# ## Does each part earn its place?
#
# A method grows by patches, and a patch can outlive its use. The cure is to take out each part in
# turn and score what is left, which is called an *ablation*.
# [The method in full](../book/method.md) describes the parts. "Equal lists" and "ignoring patchy
# taxa" are the two precautions of [chapter 12](12_northern.ipynb).
#
# None of these scores is a fresh test. The modern fold is the one that helped to settle the form of
# the method. The other twins chose the fading error and how often patchy taxa are ignored, and
# other glacial sites chose the *turnover*, which is how fast the site's error shifts with the
# vegetation. We also have no reanalysis for the other glacial cores, and simply take their cooling
# to be 7.5 °C.

# %% tags=["hide-input"]
parts = book.stored("parts.csv").with_columns(pl.col("part").str.strip_prefix("'"))
of_samples = parts.drop_nulls("blocks_energy")
of_histories = parts.filter(pl.col("blocks_energy").is_null() | (pl.col("part") == "nothing"))


def both(test, measure, digits):
    """Write a score on the other sites, and then in brackets on the tests' own."""
    return pl.struct(a=f"others_{test}_{measure}", b=f"tests_{test}_{measure}").map_elements(
        lambda row: f"{row['a']:.{digits}f} ({row['b']:.{digits}f})", return_dtype=pl.String
    )


ON_THE_PAST = {
    "Glacial error": both("glacial", "error", 1),
    "Twins apart": both("twins", "error", 2),
    "Their correlation": both("twins", "correlation", 2),
}
book.table(
    of_samples.select(
        pl.col("part").alias("Left out"),
        pl.col("blocks_energy").alias("Blocks: energy"),
        pl.col("blocks_coverage").alias("Blocks: coverage"),
        **ON_THE_PAST,
    ),
    "parts-samples",
    caption=f"""Leaving out each part of the marginal method, under the default prior. The blocks
    are one fold of modern samples. The past is scored, in °C, on {parts["other_glacial"][0]} other
    glacial cores and {parts["other_twins"][0]} other twins, and in brackets on the sites of the
    three tests. With only {parts["draws"][0]} draws, every coverage comes out a little low.""",
    run="full",
    digits=3,
)

# %% tags=["remove-cell"]
whole = parts.row(by_predicate=pl.col("part") == "nothing", named=True)


def change(part, score):
    """Say how much a score rises when a part is left out."""
    return parts.filter(part=part)[score].item() - whole[score]


for part in "tempering", "several powers", "the prior's smoothing":
    book.claim(change(part, "blocks_coverage") < -0.01, "These parts buy coverage.")
book.claim(change("equal lists", "others_twins_error") > 0.05, "Equal lists bring twins closer.")
book.claim(change("ignoring patchy taxa", "others_glacial_error") > 0.1, "It helps at the others.")
book.claim(change("ignoring patchy taxa", "tests_glacial_error") < -0.1, "It harms at the tests.")
book.claim(abs(change("the prior's uniform part", "blocks_energy")) < 0.005, "It changes little.")
worst = {
    name: of_samples.sort(name)["part"][-1] for name in ("blocks_energy", "others_glacial_error")
}
book.claim(
    list(worst.values()) == ["the modern prior", "ignoring rock-roses"], "These matter most."
)

# %% [markdown]
# Read each row of {numref}`tab-parts-samples` against the first. The modern prior matters most on
# modern samples, and ignoring the rock-roses matters most in the ice age. Tempering, its several
# powers and the prior's smoothing buy coverage. Equal lists bring twins closer. The case for
# ignoring patchy taxa is mixed: it helps at the other glacial sites and harms at those of the
# tests, and we go by the larger set. The prior's uniform part changes little. It stays because,
# without it, some climates inside the hull could never be found.

# %% tags=["hide-input"]
book.table(
    of_histories.select(
        pl.col("part").alias("Left out"),
        **ON_THE_PAST,
        **{"Glacial coverage": both("glacial", "coverage", 2)},
        **{"Twins: width": both("twins", "width", 1)},
    ),
    "parts-histories",
    caption="""The same for the parts of the histories, which do not affect modern samples. A row
    that starts with + puts back a part that we have removed.""",
    run="full",
)

# %% tags=["remove-cell"]
book.claim(change("borrowing", "others_twins_error") > 0.1, "Borrowing brings twins much closer.")
book.claim(change("the site's error", "others_twins_width") > 1, "It sharpens their intervals.")
book.claim(change("its turnover", "others_glacial_width") < -2, "It widens the glacial ones.")
more_covered = -change("its turnover", "others_glacial_coverage") * whole["other_glacial"]
book.claim(round(more_covered) == 1, "The turnover covers one more core.")
for part in "jumps", "the fading error", "its spread of paces", *parts["part"][-2:]:
    book.claim(abs(change(part, "others_twins_error")) < 0.03, "These rows change little.")
    book.claim(abs(change(part, "others_glacial_error")) < 0.1, "These rows change little.")

# %% [markdown]
# In {numref}`tab-parts-histories`, borrowing brings twins much closer. The site's error cancels in
# an anomaly, and so sharpens the twins' intervals. Its turnover widens the glacial ones, and covers
# one more of the other cores, which is thin evidence.
#
# The last two rows change next to nothing, and so those parts are gone. Three more rows change
# nearly as little, but these scores are blunt tools for them. Jumps are there to keep an abrupt
# change sharp, as [chapter 11](11b_histories.ipynb) shows on invented cores. The fading error is
# what {numref}`fig-past-fading` measured. Its spread of paces, which gives each history its own
# time scale, has no score in its favour. It stays only because that time scale is so uncertain.
#
# ## What we tried
#
# These ideas did not earn a place at all. None of them looked at a sample's age. No sweep repeats
# their trials, so take the verdicts as hints.
#
# - Ignoring which taxa are present gave colder ice ages, but worse twins and worse modern scores. A
#   prior by area of land, in place of by sites, gained a little and cost a little.
# - Allowing rare taxa more variance helped at the sites of the three tests, but not at others, and
#   it was worse on modern samples.
# - Not counting larch, whose pollen keeps badly, helped a little at the other glacial sites and not
#   at all in the tests, and it was worse on modern samples.
# - A site prior with a sharper peak at today's climate brought twins closer, by flattening the ice
#   age too.
# - Ignoring traces of pollen, weighing by chord distance, making neighbouring samples share a
#   place, heavier tails, and pooling taxa into functional types gave no gain.
#
# ## Further reading
#
# {cite:t}`Roberts2017` explain why errors that are shared in space or time make a model look better
# than it is, and how to divide data so that they do not.
#
# ## Exercises
#
# ```{exercise}
# :label: ex-choices-pace
# Our fading error has a spread of time scales. Fit a single time scale to the same points. Does it
# fit as well?
# ```
#
# ```{solution-start} ex-choices-pace
# :class: dropdown
# ```


# %%
def one_pace(years, share, time_scale):
    return share * (1 - np.exp(-years / time_scale))


lag, measured = pooled(lags).to_numpy().T
misses = {}
for name, shape in {"a spread": renewed, "one time scale": one_pace}.items():
    fitted = curve_fit(shape, lag, measured, p0=[0.1, 3000], bounds=(0, [1, 1e5]))[0]
    misses[name] = np.sqrt(np.mean((shape(lag, *fitted) - measured) ** 2))
    print(f"{name}: misses by {misses[name]:.3f}")

# %% tags=["remove-cell"]
book.claim(max(misses.values()) < 1.5 * min(misses.values()), "The two fit about equally well.")

# %% [markdown]
# The two fit about equally well, so the twins cannot choose between them. The spread says that we
# do not know the time scale, and not that we have measured several.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ex-choices-pairs
# Two parts may do the same job. What would {numref}`tab-parts-histories` show for each of them, and
# what mistake might you then make?
# ```
#
# ```{solution} ex-choices-pairs
# :class: dropdown
# Each would seem useless, since the other covers for it, and you might remove both. So remove one
# part at a time, and score the rest again before you remove the next.
# ```
