from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.special import softmax

import zanicc_lite as zl
from zanicc_lite.forward.fitting import Settings, sample_posterior
from zanicc_lite.marginal import posterior as marginal
from zanicc_lite.marginal.integrated import likelihood_terms
from zanicc_lite.marginal.priors import physical_limits
from zanicc_lite.reconstruction.methods import choose_tempering
from zanicc_lite.reconstruction.pulls import pulls
from zanicc_lite.samplers.hull import Hull
from zanicc_lite.support import parallel


def sample(counts, calibration, **options):
    return marginal.sample_marginal(counts, calibration, progress=False, **options)[0]


def quick_fit(climate, rng):
    slopes = rng.normal(0, 3, (climate.shape[1], 8))
    counts = rng.multinomial(500, softmax((climate - 0.5) @ slopes, axis=1))
    modern = zl.ModernSet(counts, "abcdefgh", climate, "vwxyz"[: climate.shape[1]])
    return modern, sample_posterior(modern, Settings(100, chains=1, n_trees=20))


@pytest.mark.parametrize("tempering", [1, 0.4])
def test_draws_match_the_cut_posterior_on_a_grid(toy, toy_calibration, tempering):
    model, counts = toy_calibration, toy.counts[:4]
    middles = (model.edges[:, 1:] + model.edges[:, :-1]) / 2
    grid = np.stack(np.meshgrid(*middles), axis=-1).reshape(-1, 2)
    grid = grid[Hull(model.hull_points).contains(grid)]
    weights = np.zeros((4, len(grid)))
    powers = [1] if tempering == 1 else stats.beta(1.6, 2.4).ppf([0.1, 0.3, 0.5, 0.7, 0.9])
    for draw in range(model.n_draws):
        [(_, terms)] = likelihood_terms(counts, *model.surfaces(grid, draw), model.covariance[draw])
        for power in powers:
            weights += softmax(power * terms.log_likelihood(), axis=1) / model.n_draws / len(powers)
    mean = weights @ grid
    sd = np.sqrt(weights @ grid**2 - mean**2)
    draws = sample(counts, model, draws=4800, prior="uniform", tempering=tempering)
    assert np.abs((draws.mean(axis=1) - mean) / sd).max() < 4 / np.sqrt(1000)
    np.testing.assert_allclose(draws.std(axis=1), sd, rtol=0.1)


def test_untempered_intervals_cover_the_truth_when_the_model_is_right(toy_truth, toy_calibration):
    rng = np.random.default_rng(5)
    truth = Hull(toy_calibration.hull_points).sample(400, rng)
    counts = zl.draw_counts(300, *toy_truth(truth), rng).astype(float)
    kept = counts.sum(axis=1) > 0
    draws = sample(counts[kept], toy_calibration, draws=240, prior="uniform", tempering=1)
    below = (draws < truth[kept, None]).mean(axis=1)
    assert np.mean(np.abs(below - 0.5) < 0.4) == pytest.approx(0.8, abs=4 * 0.4 / np.sqrt(400))
    assert np.all(draws.std(axis=1).mean(axis=0) < 0.6 * toy_calibration.scale)


@pytest.mark.parametrize("p", [1, 3, 5])
@pytest.mark.parametrize("prior", ["modern", "uniform"])
def test_draws_are_all_different_and_inside_the_hull(p, prior):
    rng = np.random.default_rng(p)
    modern, model = quick_fit(rng.random((60, p)), rng)
    draws = sample(modern.counts[:2], model, draws=300, prior=prior)
    assert Hull(modern.climate).contains(draws).all()
    assert len(np.unique(draws[0, :, 0])) >= 295


def test_a_sharp_posterior_gets_more_proposals(monkeypatch):
    rng = np.random.default_rng(0)
    modern, model = quick_fit(rng.random((300, 4)), rng)
    monkeypatch.setattr(marginal, "PROPOSALS", 64)
    options = {"prior": "uniform", "tempering": 1, "progress": False}
    boosted = marginal.sample_marginal(modern.counts[:9], model, **options)[1]["effective_size"]
    monkeypatch.setattr(marginal, "THIN", 0)
    plain = marginal.sample_marginal(modern.counts[:9], model, **options)[1]["effective_size"]
    assert boosted.mean() > 1.5 * plain.mean()


def test_a_result_depends_on_the_seed_but_not_on_threads_or_other_samples(
    toy, toy_calibration, monkeypatch
):
    first = sample(toy.counts[:20], toy_calibration, draws=50)
    monkeypatch.setattr(parallel, "n_threads", lambda: 3)
    np.testing.assert_array_equal(sample(toy.counts[17:20], toy_calibration, draws=50), first[17:])
    assert not np.isin(sample(toy.counts[:20], toy_calibration, draws=50, seed=1), first).any()


@pytest.mark.parametrize("tempering", [0.05, 0.5, 0.85, 1])
def test_the_powers_average_to_the_tempering(tempering):
    assert marginal.spread_powers(tempering, 24).mean() == pytest.approx(tempering, abs=0.005)


def test_an_untuned_calibration_says_how_to_tune_it(toy_calibration):
    power, (note,) = choose_tempering(toy_calibration, None)
    assert power == 0.5 and "zanicc-lite tune" in note
    tuned = replace(toy_calibration, tuning={"tempering": np.array(0.7)})
    assert choose_tempering(tuned, None) == (0.7, ())
    assert choose_tempering(tuned, 0.3) == (0.3, ())


@pytest.mark.parametrize("tempering", [0, -1, 1.5, np.nan, "half"])
def test_a_bad_tempering_is_refused(toy_calibration, tempering):
    with pytest.raises(zl.InputError, match="tempering must be above 0"):
        choose_tempering(toy_calibration, tempering)


@pytest.mark.slow
def test_with_no_evidence_the_draws_follow_a_users_prior(toy_calibration):
    mean, sd = np.array([12, 400]), np.array([0.5, 60])
    prior = stats.multivariate_normal(mean, np.diag(sd**2))
    draws = sample(np.full((1, 6), np.nan), toy_calibration, draws=4000, prior=prior)[0]
    assert all(stats.kstest(z, "norm").pvalue > 1e-3 for z in ((draws - mean) / sd).T)


def test_a_hard_bound_in_a_users_prior_holds_inside_a_cell(toy, toy_calibration):
    draws = sample(toy.counts[:5], toy_calibration, prior=lambda x: x[:, 0] < 7.03)
    assert 6.98 < draws[..., 0].max() < 7.03


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        ("modren", "Did you mean 'modern'"),
        (3, "density function"),
        (lambda x: -(x[:, 0] ** 2), "not its log"),
        (lambda x: 1.0, "for each row"),
        (lambda x: x[:, 0] > 99, "almost no mass"),
    ],
)
def test_a_bad_prior_is_refused(toy, toy_calibration, prior, message):
    with pytest.raises(zl.InputError, match=message):
        sample(toy.counts[:1], toy_calibration, prior=prior)


def test_the_modern_prior_follows_the_samples_and_keeps_a_physical_limit():
    rng = np.random.default_rng(0)
    climate = np.column_stack([rng.beta(2, 5, 900), np.minimum(rng.uniform(0, 1.5, 900), 1)])
    _, model = quick_fit(climate, rng)
    np.testing.assert_array_equal(physical_limits(model), [[np.nan, np.nan], [np.nan, 1]])
    draws = sample(np.full((1, 8), np.nan), model, draws=4000)[0]
    uniform = Hull(climate).sample(20_000, rng)
    for share in (lambda x: np.mean(x[:, 1] == 1), lambda x: np.mean(x[:, 0] < 0.35)):
        assert share(draws) == pytest.approx(0.9 * share(climate) + 0.1 * share(uniform), abs=0.035)


def test_a_pull_is_the_shift_from_not_counting_the_taxon(toy, toy_calibration):
    core = zl.Core([[1] * 6, [200, 50, 8, 0, 8, 50]], toy.taxa)
    table = pulls(core, 2, toy_calibration, not_counted=["Olea"])
    pull = {taxon: warmth for taxon, warmth in table["taxon", "warmth"].rows()}
    assert set(pull) == set(toy.taxa) - {"Olea"}
    assert pull["Abies"] > 0 and pull["Fagus"] > 0  # a warm taxon is common and a cold one absent

    def mean(*left_out):
        result = zl.reconstruct(core, toy_calibration, draws=4800, not_counted=left_out)
        return result.draws[1, :, 0].mean()

    assert pull["Abies"] == pytest.approx(mean("Olea") - mean("Olea", "Abies"), abs=0.2)
    with pytest.raises(zl.InputError, match="sample must be a whole number from 1 to 2"):
        pulls(core, 0, toy_calibration)


def test_the_draws_of_two_samples_come_in_unrelated_orders(toy, toy_calibration):
    nearly_alike = toy.counts[0] + np.array([[0], [1]])
    one, other = sample(nearly_alike, toy_calibration)[..., 0]
    assert abs(np.corrcoef(one, other)[0, 1]) < 4 / np.sqrt(1000)
