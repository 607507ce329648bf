# %% [markdown]
# # A fit whose random effects move slowly
#
# `14_reproducing.py` explains this imitation. It fits our model with another sampler, and then
# reconstructs the two samples of Monticchio whose medians the paper prints. Fitted without the
# authors' holdout, it scores SIR on those rows instead.

# %% tags=["parameters"]
fit = "slice steps"  # or "slice steps, holdout" or "bundled"
iterations = 4000  # of the imitation; the first half is discarded
draws = 4000  # R and
proposals = 2000  # K, as scripted
repeats = 3  # of the reconstruction, each with proposals of its own
seed = 1

# %%
from dataclasses import replace

import numpy as np
import polars as pl
from scipy.linalg import helmert

import zanicc_lite as zl
from zanicc_lite import studies
from zanicc_lite.data.published import holdout_rows
from zanicc_lite.forward.chain import Chain
from zanicc_lite.forward.distribution import covariance_root
from zanicc_lite.samplers.ess import slice_step
from zanicc_lite.trees.backfit import backfit
from zanicc_lite.trees.bins import to_cells
from zanicc_lite.trees.boxes import join
from zanicc_lite.trees.leaves import log_gamma_prior
from zanicc_lite.trees.sums import EXPOSURE, RESIDUAL, WEIGHT, cell_data
from zanicc_lite.trees.tree import plant

modern = zl.load_modern()


class SliceSteps(Chain):
    """Move all of a sample's random effects in one slice step, and the forests with them fixed."""

    def update_effects(self):
        (y, _, u, z), rng = self.latents, self.count_rng
        f = self.count_forests.fit[:, self.cells.of_row]
        counts, totals, rates = y.T.copy(), y.sum(axis=0), (z * np.exp(f)).T.copy()

        def log_likelihood(rows, x):
            x = x.astype(np.float32)
            expected = np.einsum("ij,ij->i", rates[rows], np.exp(x))
            return np.einsum("ij,ij->i", counts[rows], x) - totals[rows] * np.log(expected)

        prior = rng.standard_normal(counts.shape) @ covariance_root(self.covariance())
        u[:] = slice_step((u - u.mean(axis=0)).T.copy(), prior, log_likelihood, rng).T
        u += np.log(rng.gamma(totals) / (z * np.exp(f + u)).sum(axis=0))  # the sample's level

    def _update_abundance(self, taxa, precision):
        (y, _, u, z), forests, cells = self.latents, self.count_forests, self.cells
        data, size = cell_data(cells, exposure=True), len(cells.n_rows)
        for j in taxa:  # a huge residual with a tiny weight stands for a Poisson count
            rate = z[j] * np.exp(forests.fit[j, cells.of_row] + u[j])
            data[RESIDUAL], data[WEIGHT] = 1e9 * np.bincount(cells.of_row, y[j], size), 1e-9
            data[EXPOSURE] = np.bincount(cells.of_row, rate, size)
            backfit(forests, j, cells, data, log_gamma_prior(self.shape), self.count_rng)
            forests.fit[j] = plant(forests.trees[[j]], cells).fit[0]


def mean_variance(covariance):
    return float(np.diagonal(covariance, axis1=-2, axis2=-1).mean())


# %%
trace = []
held = np.isin(np.arange(len(modern)), holdout_rows()) & fit.endswith("holdout")
if fit == "bundled":
    calibration = zl.Calibration.bundled("paper")
else:
    training = modern.take(~held)
    calibration = zl.fit(training, iterations=2, chains=1, progress=False)  # for its hull and bins
    cells = to_cells(training.climate, calibration.edges)
    chain = SliceSteps(training.counts, cells, 100, np.random.default_rng(seed))
    chain.latents.u[:] = 0
    for step in range(1, iterations + 1):
        chain.step()
        if step % (iterations // 20) == 0:
            trace.append({"step": step, "variance": mean_variance(chain.covariance())})
        if step > iterations // 2 and step % max(1, iterations // 100) == 0:
            chain.keep()
    kept = {"boxes": join(chain.kept_boxes), "covariance": np.array(chain.kept_covariances)}
    calibration = replace(calibration, **kept, sigma=None)

# %%
basis = helmert(len(calibration.taxa))
spreads = np.linalg.cholesky(basis @ calibration.covariance @ basis.T).diagonal(axis1=1, axis2=2)
diagonal = replace(calibration, covariance=basis.T @ (spreads[..., None] ** 2 * basis))
models = {"whole": calibration, "diagonal": diagonal}
sampler = {"method": "sir", "unbiased": False}

# %%
result = {"trace": pl.DataFrame(trace)} if trace else {}
if held.any():
    core, scale = zl.Core(modern.counts[held], modern.taxa), modern.climate.std(axis=0, ddof=1)
    found = {name: zl.reconstruct(core, m, seed=seed, **sampler) for name, m in models.items()}
    result["holdout"] = pl.DataFrame(
        {"factor": name} | studies.score(each.draws, modern.climate[held], scale)
        for name, each in found.items()
    )
else:
    core = zl.load_monticchio()
    core = core.take([int(np.abs(core.age - age).argmin()) for age in (59, 9831)])
    zeta = calibration.zeta(np.unique(modern.climate, axis=0))[..., modern.taxa.index("Pinus.D")]
    result["medians"] = pl.concat(
        zl.reconstruct(core, model, draws=draws, proposals=proposals, seed=seed + k, **sampler)
        .summary()
        .select("age", "^.*_median$", factor=pl.lit(name), repeat=k)
        for name, model in models.items()
        for k in range(repeats)
    ).with_columns(highest_pine_zeta=np.median(zeta, axis=0).max())
