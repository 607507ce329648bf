"""The core prior: the samples of a core share a place.

The modern prior lets each sample be anywhere on Earth, so one lake may seem to move from a mountain
to a continental plain and back. A real place warms and cools, but keeps much of its character.
So we multiply the modern prior by a Student t density about a *centre* that the samples share.
It is free along a common change of all the variables, and narrow across that. It is symmetric, so
it does not say that the past was colder, and it knows nothing of ages.

The centre is not known, and a hundred samples say little more about it than one does, because they
share their errors. So we average over many centres, which keeps the intervals honest.

To multiply a prior by a density is to reweight the draws that were made under it.
"""

from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtri

from zanicc_lite.forward.calibration import Calibration
from zanicc_lite.support.jit import fast_kernel

# The model.
COMMON_SPREAD = 100.0  # °C: so wide that warming and cooling are free
DEGREES = 5  # of freedom of the t density, with three variables

# The effort.
N_CENTRES = 64
PRIMES = np.array([2, 3, 5, 7, 11])  # one for each variable, to space the centres evenly


class Response(NamedTuple):
    """How a variable changes at one place, in its own units, or in logs if the model sees those."""

    per_degree: float  # with one degree of the common change
    own_spread: float  # the scale of its change besides that
    widest: float  # modern sites that vary more than this must be in other units


RESPONSES = {  # by name, and by whether the model sees the log
    ("mtwa", False): Response(per_degree=0.8, own_spread=1.0, widest=12),
    ("mtco", False): Response(per_degree=1.2, own_spread=2.2, widest=22),
    ("precip", True): Response(per_degree=0.06, own_spread=0.3, widest=np.inf),
    ("gdd5", False): Response(per_degree=180, own_spread=250, widest=4000),
    ("aet_pet", False): Response(per_degree=0.01, own_spread=0.15, widest=0.5),
}


class CorePrior(NamedTuple):
    """The densities by which the modern prior is multiplied, on the model's scale."""

    centres: np.ndarray  # (n_centres, n_variables), all equally likely
    scale: np.ndarray  # (n_variables, n_variables): the scale matrix of each density

    @classmethod
    def of(cls, draws: np.ndarray, calibration: Calibration, today: Mapping[str, float]) -> Self:
        """Find where a core's centre may lie.

        Parameters
        ----------
        draws : ndarray, shape (n_samples, n_draws, n_variables)
            The core's climates under the modern prior, on the model's scale.
        calibration : Calibration
        today : dict
            The lake's present climate in natural units, for any of the variables. It fixes the
            centre in those, and the pollen settles the rest.
        """
        scale = scale_of_changes(calibration)
        n_variables = len(scale)
        means = sample_means(draws)
        doubt = within_covariance(draws, means) + scale
        centres = means.mean(axis=0) + _even_normals(n_variables) @ np.linalg.cholesky(doubt).T

        given, known = on_model_scale(today, calibration)
        slopes = np.linalg.solve(doubt[np.ix_(given, given)], doubt[given])
        return cls(centres + (known - centres[:, given]) @ slopes, scale)

    def reweighted(self, climates: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Turn weights under the modern prior into weights under this one.

        `climates` has shape (n_samples, n, n_variables), and is on the model's scale. `weights`
        and the result have shape (n_samples, n). Each row of the result sums to one.
        """
        to_unit = np.linalg.inv(np.linalg.cholesky(self.scale))
        points = np.ascontiguousarray(to_unit @ climates.swapaxes(1, 2), np.float32)
        centres = (self.centres @ to_unit.T).astype(np.float32)
        return _averaged_over_centres(points, weights.astype(np.float32), centres)


@fast_kernel
def _averaged_over_centres(
    points: np.ndarray, weights: np.ndarray, centres: np.ndarray
) -> np.ndarray:
    """Normalise a sample's weights under each centre, so that no sample can choose among them."""
    n_samples, n_variables, n = points.shape
    averaged = np.zeros((n_samples, n), np.float32)
    tilted = np.empty(n, np.float32)
    for i in range(n_samples):
        for centre in centres:
            tilted[:] = DEGREES
            for v in range(n_variables):
                for k in range(n):
                    tilted[k] += (points[i, v, k] - centre[v]) ** 2
            total = np.float32(0)
            for k in range(n):
                tilted[k] = weights[i, k] / tilted[k] ** 4  # the t density, up to a constant
                total += tilted[k]
            share = np.float32(1 / (total * len(centres)))
            for k in range(n):
                averaged[i, k] += share * tilted[k]
    return averaged


def on_model_scale(
    today: Mapping[str, float], calibration: Calibration
) -> tuple[list[int], np.ndarray]:
    """Give the positions of the variables in `today`, and their values as the model sees them."""
    given = [calibration.variables.index(name) for name in today]
    filled = np.array([today.get(name, 1.0) for name in calibration.variables])
    return given, calibration.to_model(filled)[given]


def scale_of_changes(calibration: Calibration) -> np.ndarray:
    """Say how the climate of one place may vary. Unknown variables vary as modern sites do."""
    if not (known := responses(calibration)):
        return calibration.climate_covariance
    per_degree, own_spread, _ = np.array(known).T
    return COMMON_SPREAD**2 * np.outer(per_degree, per_degree) + np.diag(own_spread**2)


def responses(calibration: Calibration) -> list[Response]:
    """Give each variable's response, or none at all if any is unknown or in other units."""
    keys = [(name.lower(), name in calibration.logged) for name in calibration.variables]
    known = [RESPONSES[key] for key in keys if key in RESPONSES]
    if len(known) < len(keys) or any(calibration.scale > [each.widest for each in known]):
        return []
    return known


def sample_means(draws: np.ndarray) -> np.ndarray:
    """Give ``draws.mean(axis=1)``, which is slow when the last axis is short."""
    return np.ones(draws.shape[1]) @ draws / draws.shape[1]


def within_covariance(draws: np.ndarray, means: np.ndarray) -> np.ndarray:
    """Give the covariance of one sample's draws about their mean, on average over the samples."""
    errors = (draws - means[:, None]).reshape(-1, draws.shape[2])
    return errors.T @ errors / len(errors)


def _even_normals(n_variables: int) -> np.ndarray:
    """Spread points evenly over a standard normal, with exactly its mean and covariance."""
    steps = np.arange(1, N_CENTRES // 2 + 1)
    half = ndtri(np.outer(steps, np.sqrt(PRIMES[:n_variables])) % 1)
    points = np.vstack([half, -half])
    return points @ np.linalg.inv(np.linalg.cholesky(points.T @ points / N_CENTRES)).T
