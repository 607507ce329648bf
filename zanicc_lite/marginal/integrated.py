"""The likelihood of a pollen sample with the random effects integrated out.

As a function of the log abundance, the Poisson likelihood of y grains is close to a Gaussian
with mean digamma(y) and variance trigamma(y). So are the random effects, and for the taxa that
are present the integral has a closed form. Each absent taxon then adds the chance of seeing
none of it, given those present. When few taxa are present the sample's overall level is
uncertain, which ties the absences together, so the level is integrated out by quadrature.
A count of NaN marks a taxon that was not counted.

Read `plain_terms` first: it is the whole method, for one sample at one climate. The rest of the
file gives the same numbers for many samples at thousands of climates, in single precision.
"""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np
from scipy.special import digamma, log_ndtr, logsumexp, ndtr, polygamma

from zanicc_lite.support.jit import fast_exp, fast_kernel, fast_lean_kernel, fast_log, kernel

BATCH = 64  # samples at a time, and
STRIP = 512  # climates at a time, so that the work stays in the processor's cache
LEAST_GRAINS = 0.5  # a smaller count says no more than half a grain does
SUREST = 5  # the largest probit that is believed: no taxon is certain to be on, or off
STEPS_PER_PROBIT = 8192  # in a table of log Φ, which is ten times as quick as working it out
LOG_PHI = log_ndtr(np.linspace(-SUREST, SUREST, 2 * SUREST * STEPS_PER_PROBIT + 1)).astype("f4")
FEW_TAXA = 5  # with no more than this present, the level is worth integrating over
NODES, NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
LOG_WEIGHTS = np.log(NODE_WEIGHTS / NODE_WEIGHTS.sum())
ONE = np.float32(1)
DISTANCE, ABSENCE = range(2)  # the two terms that the kernels fill in
PADDING = 3  # rows beyond the last known taxon, since `_expect` takes four at a time

# No grain turns up with the chance exp(−exp η), where η is the log of the expected count. That
# curve is close to Φ(−(η + MISS_SHIFT) / √MISS_VARIANCE), which can be averaged over a normal η.
MISS_SHIFT = np.float32(0.45)
MISS_VARIANCE = 1.5


def plain_terms(
    y: np.ndarray, log_f: np.ndarray, probit: np.ndarray, covariance: np.ndarray
) -> tuple[float, float, float]:
    """Give the three `Terms` of the log-likelihood, for one sample at one climate.

    Parameters
    ----------
    y : ndarray, shape (n_taxa,)
        The counts, of which at least one is positive.
    log_f, probit : ndarray, shape (n_taxa,)
        The two forests at the climate.
    covariance : ndarray, shape (n_taxa, n_taxa)
        The covariance of the random effects.

    Returns
    -------
    distance, presence, absence : float
    """
    seen = np.flatnonzero(y > 0)
    absent = np.flatnonzero(y == 0)
    on = ndtr(-np.clip(probit, -SUREST, SUREST))
    presence = np.log(on[seen]).sum()

    # Each count, less its forest, measures the sample's level plus that taxon's random effect.
    grains = np.maximum(y[seen], LEAST_GRAINS)
    measured = digamma(grains) - log_f[seen]
    precision = np.linalg.inv(covariance[np.ix_(seen, seen)] + np.diag(polygamma(1, grains)))

    # Under a flat prior, the level's posterior is that of generalised least squares.
    level_variance = 1 / precision.sum()
    level = level_variance * (precision @ measured).sum()
    distance = (measured - level) @ precision @ (measured - level)

    # Given the level, an absent taxon's log abundance is a regression on the taxa seen.
    shared = covariance[np.ix_(absent, seen)]
    slopes = shared @ precision
    mean = log_f[absent] + level + slopes @ (measured - level)
    variance = covariance[absent, absent] - (slopes * shared).sum(axis=1)
    by_level = (1 - slopes.sum(axis=1)) * np.sqrt(level_variance)  # the mean's rise for one sd

    def log_none_found(mean: np.ndarray, variance: np.ndarray) -> float:
        missed = ndtr(-(mean + MISS_SHIFT) / np.sqrt(variance + MISS_VARIANCE))
        return np.log(1 - on[absent] + on[absent] * missed).sum()

    if len(seen) > FEW_TAXA:
        absence = log_none_found(mean, variance + by_level**2)
    else:
        at_nodes = [log_none_found(mean + node * by_level, variance) for node in NODES]
        absence = logsumexp(LOG_WEIGHTS + at_nodes)
    return distance, presence, absence


class Observations(NamedTuple):
    """Counts, read as noisy measurements of log abundance. Each array has a row for each sample.

    The sample's overall level counts as one more taxon, the last, which has no random effect.
    """

    order: np.ndarray  # the taxa seen, commonest first; the level; those absent; those not counted
    grains: np.ndarray
    n_seen: np.ndarray
    n_counted: np.ndarray
    log_count: np.ndarray  # digamma of each count
    noise: np.ndarray  # its variance
    seen: np.ndarray  # whether each taxon was seen
    absent: np.ndarray  # whether it was looked for and not found

    @classmethod
    def of(cls, counts: np.ndarray) -> Self:
        """Read `counts`, shape (n_samples, n_taxa)."""
        seen = counts > 0
        found = np.maximum(counts[seen], LEAST_GRAINS)
        log_count = np.zeros(counts.shape, np.float32)
        log_count[seen] = digamma(found)
        noise = np.zeros(counts.shape, np.float32)
        noise[seen] = polygamma(1, found)
        rank = np.select([seen, counts == 0], [-counts, 1], default=2)
        rank_of_level = np.zeros(len(counts))
        order = np.argsort(np.column_stack([rank, rank_of_level]), axis=1, kind="stable")
        return cls(
            order=order.astype(np.uint16),
            grains=np.nansum(counts, axis=1),
            n_seen=seen.sum(axis=1),
            n_counted=np.sum(counts >= 0, axis=1),
            log_count=log_count,
            noise=np.pad(noise, ((0, 0), (0, 1))),
            seen=seen,
            absent=counts == 0,
        )

    def batches(self) -> Iterator[tuple[slice, Self]]:
        """Yield the rows of each batch of samples, with their observations."""
        for start in range(0, len(self.order), BATCH):
            rows = slice(start, start + BATCH)
            yield rows, type(self)(*(array[rows] for array in self))


class Expected(NamedTuple):
    """What one posterior draw expects of the pollen, at some climates."""

    log_f: np.ndarray  # (n_taxa, n_climates)
    on: np.ndarray  # (n_taxa, n_climates): 1 − ζ, the chance that a taxon is switched on
    log_on: np.ndarray
    covariance: np.ndarray  # (n_taxa + 1, n_taxa + 1): of the random effects, and 0 for the level

    @classmethod
    def of(cls, log_f: np.ndarray, probit: np.ndarray, covariance: np.ndarray) -> Self:
        """Arrange the draw's surfaces, each of shape (n_climates, n_taxa), for the kernels."""
        log_f, probit = (np.ascontiguousarray(a.T, dtype=np.float32) for a in (log_f, probit))
        log_on = _look_up(LOG_PHI, probit)
        return cls(log_f, np.exp(log_on), log_on, np.pad(covariance.astype(np.float64), (0, 1)))


@kernel
def _look_up(log_phi: np.ndarray, probit: np.ndarray) -> np.ndarray:
    """Give log Φ(−probit), from the nearest entry of a table."""
    found = np.empty_like(probit)
    for j in range(probit.shape[0]):
        for k in range(probit.shape[1]):
            believed = min(max(probit[j, k], -SUREST), SUREST)
            found[j, k] = log_phi[np.uint64((SUREST - believed) * STEPS_PER_PROBIT + 0.5)]
    return found


class Terms(NamedTuple):
    """The parts of the log-likelihood, each of shape (n_samples, n_climates)."""

    distance: np.ndarray  # squared Mahalanobis distance of the log abundances that were seen
    presence: np.ndarray  # log chance that no taxon seen is a structural zero
    absence: np.ndarray  # log chance of finding none of the other taxa

    def log_likelihood(self) -> np.ndarray:
        """Add the parts, leaving out what does not depend on climate."""
        return self.presence + self.absence - self.distance / 2


def likelihood_terms(
    counts: np.ndarray, log_f: np.ndarray, probit: np.ndarray, covariance: np.ndarray
) -> Iterator[tuple[slice, Terms]]:
    """Evaluate every sample at every climate, under one posterior draw.

    Parameters
    ----------
    counts : ndarray, shape (n_samples, n_taxa)
    log_f, probit : ndarray, shape (n_climates, n_taxa)
        The draw's surfaces at the climates.
    covariance : ndarray, shape (n_taxa, n_taxa)
        The covariance of the random effects.

    Yields
    ------
    rows : slice
        A batch of the samples.
    terms : Terms
    """
    return terms_under(counts, Expected.of(log_f, probit, covariance))


def terms_under(counts: np.ndarray, expected: Expected) -> Iterator[tuple[slice, Terms]]:
    """Do as `likelihood_terms` does, given what the draw expects at each climate."""
    for rows, observations in Observations.of(counts).batches():
        distance, absence = distance_and_absence(observations, expected, True)
        yield rows, Terms(distance, sum_over(observations.seen, expected.log_on), absence)


@kernel
def sum_over(taxa: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """Give ``taxa @ terms``, for a boolean table of `taxa`.

    NumPy's own product rounds each row by its place in the table. A sample's draws would then
    depend on the samples before it.
    """
    sums = np.zeros((len(taxa), terms.shape[1]), np.float32)
    for i in range(len(taxa)):
        for j in range(len(terms)):
            if taxa[i, j]:
                for k in range(terms.shape[1]):
                    sums[i, k] += terms[j, k]
    return sums


class Work(NamedTuple):
    """Room for one sample's calculations. The last axis of each array runs over the climates."""

    level: np.ndarray  # as the commonest taxon measures it
    mean: np.ndarray  # the expected log count of the taxon in hand
    residuals: np.ndarray  # a row for each known taxon: its standardised miss
    absence: np.ndarray  # the absence term at one node of the quadrature


@kernel
def _new_work(n_taxa: int, n_climates: int) -> Work:
    return Work(
        level=np.zeros(n_climates, np.float32),
        mean=np.zeros(n_climates, np.float32),
        residuals=np.zeros((n_taxa + 1 + PADDING, n_climates), np.float32),
        absence=np.zeros(n_climates, np.float32),
    )


@fast_kernel
def distance_and_absence(
    observations: Observations, expected: Expected, absences: bool
) -> np.ndarray:
    """Give those two terms at every climate. Without `absences`, the second is left at 0."""
    n_taxa, n_climates = expected.log_f.shape
    terms = np.zeros((2, len(observations.order), n_climates), np.float32)
    work = _new_work(n_taxa, STRIP)
    for i in range(len(observations.order)):
        regression = _regress(observations, i, expected.covariance, absences)
        for start in range(0, n_climates, STRIP):
            strip = slice(start, start + STRIP)
            _fill_terms(
                terms, observations, i, regression, expected.log_f, expected.on, strip, work
            )
    return terms


@fast_kernel
def absence_at(observations: Observations, expected: Expected, chosen: np.ndarray) -> np.ndarray:
    """Give the absence term at each sample's own `chosen` climates, (n_samples, n_chosen)."""
    n_taxa = len(expected.log_f)
    n_samples, n_chosen = chosen.shape
    terms = np.zeros((2, n_samples, n_chosen), np.float32)
    work = _new_work(n_taxa, n_chosen)
    log_f = np.empty((n_taxa, n_chosen), np.float32)
    on = np.empty((n_taxa, n_chosen), np.float32)
    for i in range(n_samples):
        for j in range(n_taxa):
            if observations.seen[i, j] or observations.absent[i, j]:
                _take(log_f[j], expected.log_f[j], chosen[i])
            if observations.absent[i, j]:
                _take(on[j], expected.on[j], chosen[i])
        regression = _regress(observations, i, expected.covariance, True)
        _fill_terms(terms, observations, i, regression, log_f, on, slice(0, n_chosen), work)
    return terms[ABSENCE]


@fast_lean_kernel
def _take(taken: np.ndarray, values: np.ndarray, places: np.ndarray) -> None:
    for k in range(len(places)):
        taken[k] = values[np.uint64(places[k])]


class Regression(NamedTuple):
    """How each of a sample's taxa follows from those before it, in its observed order."""

    slopes: np.ndarray  # (n_known + PADDING, n_taxa), on the residuals of the known taxa
    variance: np.ndarray  # what is left unexplained
    n_known: int  # the taxa seen, and the level too if it is to be integrated over


@fast_kernel
def _regress(
    observations: Observations, i: int, covariance: np.ndarray, absences: bool
) -> Regression:
    """Regress each taxon of sample `i` on the known ones: a partial Cholesky factorisation.

    Log abundances are taken relative to the first taxon, which removes the flat prior on the level.
    """
    order = observations.order[i]
    noise = observations.noise[i]
    n_known = observations.n_seen[i]
    size = observations.n_counted[i] + 1 if absences else n_known
    if absences and n_known <= FEW_TAXA:
        n_known += 1
    first = order[0]
    slopes = np.zeros((n_known + PADDING, size), np.float32)
    variance = np.zeros(size)
    shared = np.zeros(size)
    for a in range(1, size):
        j = order[a]
        shared[a] = covariance[first, first] + noise[first] - covariance[first, j]
        variance[a] = shared[a] + covariance[j, j] - covariance[first, j] + noise[j]
    unexplained = np.zeros(size)  # of each taxon's covariance with the known taxon b
    for b in range(1, n_known):
        for a in range(size):
            unexplained[a] = (
                shared[a] + covariance[order[b], order[a]] - covariance[order[b], first]
            )
        for c in range(1, b):
            slope = slopes[c, b]
            for a in range(size):
                unexplained[a] -= slope * slopes[c, a]
        precision = variance[b] ** -0.5
        for a in range(b + 1, size):
            slopes[b, a] = unexplained[a] * precision
            variance[a] -= slopes[b, a] ** 2
    return Regression(slopes, variance, n_known)


@fast_lean_kernel
def _fill_terms(
    terms: np.ndarray,
    observations: Observations,
    i: int,
    regression: Regression,
    log_f: np.ndarray,
    on: np.ndarray,
    strip: slice,
    work: Work,
) -> None:
    """Find the distance and the absence term of sample `i`, on one strip of the climates."""
    order = observations.order[i]
    n_seen = observations.n_seen[i]
    if n_seen == 0:
        return
    slopes, variance, n_known = regression
    of_first = log_f[order[0], strip]
    distance = terms[DISTANCE, i, strip]
    level = work.level[: len(of_first)]
    absence = work.absence[: len(of_first)]
    mean = work.mean
    residuals = work.residuals
    for k in range(len(level)):
        level[k] = observations.log_count[i, order[0]] - of_first[k]
    for a in range(1, n_seen):
        j = order[a]
        _expect(mean, level, log_f[j, strip], slopes[:, a], residuals, a)
        _add_seen(distance, residuals[a], mean, variance[a], observations.log_count[i, j])

    if len(variance) == n_seen:  # the absences are not wanted
        return
    integrating = n_known > n_seen
    for node in range(len(NODES) if integrating else 1):
        residuals[n_seen] = NODES[node]  # of the level, whose slopes are 0 unless `integrating`
        absence[:] = LOG_WEIGHTS[node] if integrating else 0.0
        for a in range(n_seen + 1, len(variance)):
            j = order[a]
            _expect(mean, level, log_f[j, strip], slopes[:, a], residuals, n_known)
            _add_absent(absence, mean, variance[a], on[j, strip])
        _add_node(terms[ABSENCE, i, strip], absence, node == 0)


@fast_lean_kernel
def _expect(
    mean: np.ndarray,
    level: np.ndarray,
    log_f: np.ndarray,
    slopes: np.ndarray,
    residuals: np.ndarray,
    n_known: int,
) -> None:
    """Fill `mean` with a taxon's expected log count, given the `n_known` taxa before it."""
    for k in range(len(log_f)):
        mean[k] = level[k] + log_f[k]
    for b in range(1, n_known, 4):  # four taxa to a pass is twice as fast; the rest are zeros
        s0, s1, s2, s3 = slopes[b : b + 4]
        r0 = residuals[b]
        r1 = residuals[b + 1]
        r2 = residuals[b + 2]
        r3 = residuals[b + 3]
        for k in range(len(log_f)):
            mean[k] += s0 * r0[k] + s1 * r1[k] + s2 * r2[k] + s3 * r3[k]


@fast_lean_kernel
def _add_seen(
    distance: np.ndarray, residual: np.ndarray, mean: np.ndarray, variance: float, log_count: float
) -> None:
    """Standardise a taxon's miss, and add its square to the distance."""
    precision = np.float32(variance**-0.5)
    for k in range(len(distance)):
        residual[k] = (log_count - mean[k]) * precision
        distance[k] += residual[k] * residual[k]


@fast_lean_kernel
def _add_absent(absence: np.ndarray, mean: np.ndarray, variance: float, on: np.ndarray) -> None:
    """Add log(ζ + (1 − ζ) q), where q is the chance of missing a taxon that is switched on."""
    precision = np.float32((variance + MISS_VARIANCE) ** -0.5)
    for k in range(len(absence)):
        missed = _normal_tail((mean[k] + MISS_SHIFT) * precision)
        absence[k] += fast_log(ONE - on[k] + on[k] * missed)


@fast_kernel
def _normal_tail(z: np.float32) -> np.float32:
    """Give Φ(−z) as the logistic function of a cubic, which is close to it and vectorises."""
    z = min(z, np.float32(6))  # or exp could overflow
    return ONE / (ONE + fast_exp(z * (np.float32(1.5976) + np.float32(0.0706) * z * z)))


@fast_lean_kernel
def _add_node(total: np.ndarray, term: np.ndarray, first: bool) -> None:
    """Add one more term to a sum, both being held as logs."""
    for k in range(len(total)):
        both = max(total[k], term[k]) + fast_log(ONE + fast_exp(-abs(total[k] - term[k])))
        total[k] = term[k] if first else both
