# %% [markdown]
# # What steers the estimates of cold times?

# %% tags=["parameters"]
seed = 0

# %%
from dataclasses import replace

import numpy as np
import polars as pl

import zanicc_lite as zl
from zanicc_lite.data.bundled import as_calibration
from zanicc_lite.data.epd import epd_cores, epd_sites
from zanicc_lite.data.published import fetch, r_columns
from zanicc_lite.data.taxa import Matcher
from zanicc_lite.marginal.posterior import propose, weighted_climates
from zanicc_lite.marginal.priors import ClimatePrior

model = as_calibration(None)
tempering = float(model.tuning["tempering"])
prior = ClimatePrior(model, "modern")
sites = epd_sites()


def cores_between(young, old):
    names = sites.filter(pl.col("oldest") > young, pl.col("youngest") < old)["core"]
    for _, core in epd_cores(names, model.taxa, least_grains=150):
        if isinstance(core, zl.Core) and np.sum(inside := (young < core.age) & (core.age < old)):
            yield core.take(inside)


# %% [markdown]
# We take the middle sample of every core with open vegetation from 23 to 19 ka, and leave out each
# taxon in turn. For this the rock-roses are counted.

# %%
TEMPERATE = np.isin(model.taxa, ["Abies", "Alnus", "Corylus", "Fagus", "Quercus", "Ulmus"])
glacial = np.array([core.counts[len(core) // 2] for core in cores_between(19_000, 23_000)])
glacial = glacial[glacial[:, TEMPERATE].sum(axis=1) < 0.25 * glacial.sum(axis=1)]
unwary = replace(model, origin=replace(model.origin, misleading_taxa=()))
left_out = np.eye(len(model.taxa), dtype=bool)[:, None]
variants = np.vstack([glacial, *np.where(left_out, np.nan, glacial)])
climates, weights = weighted_climates(variants, unwary, propose(prior, tempering, seed, sets=12))
means = np.einsum("ikv,ik->iv", climates, weights)
means = means.reshape(-1, len(glacial), 3).mean(axis=1)
shares = (glacial / glacial.sum(axis=1, keepdims=True)).mean(axis=0)
summer, winter, _ = (means[0] - means[1:]).T
taxa = pl.DataFrame({"taxon": model.taxa, "share": shares, "summer": summer, "winter": winter})

# %% [markdown]
# For each genus that one of our taxa pools, we find the median winter of the modern samples where
# it is over 0.3% of the pollen. A genus needs 40 such samples.

# %%
files = (f"smpds/{name}.rda" for name in ("entity", "climate", "pollen_count", "taxon_name"))
entity, climate, pollen, names = fetch(*files)
places = r_columns(entity, "ID_SAMPLE", "latitude").filter(pl.col("latitude") > 23)
places = places.join(r_columns(climate, "ID_SAMPLE", "mtco"), "ID_SAMPLE").drop_nulls()
long = r_columns(pollen, "ID_SAMPLE", "ID_TAXON", "amalgamation_level", "count")
long = long.filter(amalgamation_level=0).join(
    r_columns(names, "ID_TAXON", "taxon_name"), "ID_TAXON"
)
matcher = Matcher(model.taxa)
goes_to = {name: matcher.match(name).taxon for name in long["taxon_name"].unique()}
genera = (
    long.with_columns(
        taxon=pl.col("taxon_name").replace_strict(goes_to),
        genus=pl.col("taxon_name").str.extract(r"^(\w+)"),
        share=pl.col("count") / pl.sum("count").over("ID_SAMPLE"),
    )
    .group_by("ID_SAMPLE", "taxon", "genus")
    .agg(pl.sum("share"))
    .filter(pl.col("share") > 0.003)
    .join(places, "ID_SAMPLE")
    .group_by("taxon", "genus")
    .agg(pl.len(), pl.median("mtco"))
    .filter(pl.col("len") >= 40)
    .sort("mtco", "genus")
    .group_by("taxon")
    .agg(
        coldest=pl.first("genus"),
        coldest_winter=pl.first("mtco"),
        mildest=pl.last("genus"),
        mildest_winter=pl.last("mtco"),
    )
)
taxa = taxa.join(genera, "taxon", how="left", maintain_order="left")
result = taxa.with_columns(pl.selectors.float().round(4), samples=len(glacial))
