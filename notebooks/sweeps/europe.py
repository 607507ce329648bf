# %% [markdown]
# # Every dated core of the European Pollen Database
#
# The map is cut into squares, and each run takes some whole squares. The cores of a square go
# through `combine`, which gives its anomaly in each millennium from the mean of the last two.

# %% tags=["parameters"]
part = 0
n_parts = 4
calibration = "world"
degrees = 5
draws = 120
seed = 0

# %%
from dataclasses import replace

import numpy as np
import polars as pl

import zanicc_lite as zl
from zanicc_lite.data.bundled import as_calibration
from zanicc_lite.data.epd import epd_cores, epd_sites
from zanicc_lite.reconstruction.histories import draw_histories
from zanicc_lite.regions.region import timeline_of

REFERENCE = (0, 2000)
MILLENNIA = np.arange(15)
STEP = 200  # years
MOST_SAMPLES = 30  # a core with more is thinned evenly, to save time

model = as_calibration(calibration)
sites = epd_sites().with_columns(
    lon=pl.col("longitude") // degrees * degrees, lat=pl.col("latitude") // degrees * degrees
)
squares = sites.group_by("lon", "lat").agg(size=pl.sum("samples")).sort("size", "lon", "lat")
mine = sites.join(squares[part::n_parts], ["lon", "lat"], nulls_equal=True).sort("core")

# %% [markdown]
# The map leaves out marine cores, and the few whose longitude is a copy of their latitude. A core
# that cannot be read, or cannot be joined into histories, is listed with the reason.

# %%
on_land = mine.filter(pl.col("site_type") != "marine", pl.col("longitude") != pl.col("latitude"))
places = {name: (lat, lon) for name, lat, lon in on_land["core", "latitude", "longitude"].rows()}
read = dict(epd_cores(mine["core"], model.taxa))
problems = {name: str(core) for name, core in read.items() if isinstance(core, zl.InputError)}
usable = [replace(c, place=places.get(name)) for name, c in read.items() if name not in problems]
thinned = [core.take(slice(None, None, -(-len(core) // MOST_SAMPLES))) for core in usable]
histories = {}
for alone in zl.reconstruct(thinned, model, draws=draws, seed=seed) if usable else ():
    wanted = ~alone.diagnostics["low_count"].to_numpy() & (alone.core.age < 17_000)
    if alone.core.place is None or wanted.sum() < 2:
        continue
    try:
        histories[alone.core.name] = draw_histories(alone.take(wanted), seed=seed, progress=False)
    except zl.InputError as error:
        problems[alone.core.name] = str(error)

# %% [markdown]
# Samples of under 100 grains were left out above. A square needs a core that reaches the last two
# millennia, and a millennium is kept if the square's cores cover half of it. A variable that is
# modelled on the log scale is stored as the log of its ratio.


# %%
def by_millennium(region):
    starts = 1000.0 * MILLENNIA[:, None]
    means, years = timeline_of(region).means(starts, starts + 1000)
    for ka in MILLENNIA[years[:, 0] >= 500]:
        inside = np.abs(region.age - (1000 * ka + 500)) <= 500
        anomalies = model.to_model(means[ka])
        row = {"ka": float(ka), "cores": int(np.median(region.n_cores[inside]))}
        row |= dict(zip(model.variables, anomalies.mean(axis=0).round(3), strict=True))
        errors = zip(model.variables, anomalies.std(axis=0).round(3), strict=True)
        yield row | {f"{name}_se": error for name, error in errors}


rows = []
for (lon, lat), square in on_land.sort("lon", "lat").group_by("lon", "lat", maintain_order=True):
    cores = [histories[name].fitted() for name in square["core"] if name in histories]
    if not cores:
        continue
    try:
        region = zl.combine(cores, REFERENCE, step=STEP, seed=seed, progress=False)
    except zl.InputError as error:
        problems |= {each.core.name: str(error) for each in cores}
        continue
    rows += [{"lon": lon, "lat": lat} | row for row in by_millennium(region)]

# %%
terrestrial = pl.concat(core.mapping for core in usable).filter("terrestrial")
totals = {
    "cores": len(read),
    "samples": sum(map(len, thinned)),
    "grains": terrestrial["total"].sum(),
    "grains_used": terrestrial.drop_nulls("taxon")["total"].sum(),
}
result = {"totals": pl.DataFrame([totals])}
if rows:
    result["regions"] = pl.DataFrame(rows)
if problems:
    result["problems"] = pl.DataFrame({"core": list(problems), "problem": list(problems.values())})
