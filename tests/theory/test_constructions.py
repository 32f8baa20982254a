import numpy as np
import pytest
from scipy.stats import binomtest
from theory.oracles import all_partitions

from coarseipw import theory
from coarseipw.theory import assumptions, good_local, risk
from coarseipw.theory._claims.hardness import best_learners_chance


@pytest.mark.parametrize("error", [0, 0.05, 0.0999])
def test_ipw_is_not_robust(error):
    score, n = 0.1, 500
    built = theory.ipw_is_not_robust(outlier_score=score)
    world, options = built.distribution, {"n": n, "propensity_error": error}
    true, wrong = world.propensity, world.propensity - error
    mean, spread = np.mean(true / wrong), np.mean(true / wrong**2)
    ipw = np.sqrt((mean - 1) ** 2 + (2 * spread - mean**2) / n)
    assert risk(world, [0, 1], **options).rmse == pytest.approx(ipw)
    assert risk(world, [0, 1], predictions=(0, 1), **options).rmse == pytest.approx(
        np.sqrt(spread / n)
    )
    assert risk(world, built.labels, **options).rmse <= 8 * error + np.sqrt(39 / n)


@pytest.mark.parametrize(("n", "error"), [(10, 0.04), (10**4, 0.01), (10**8, 1e-4)])
def test_baseline_comparison(n, error):
    built = theory.baseline_comparison(n=n, propensity_error=error, ipw_rmse=50)
    world, singletons = built.distribution, np.arange(len(built.distribution))
    met = assumptions(world, radius=error, beta=1 / 9)
    assert (met.lipschitz, met.clusters) == (pytest.approx(3), 2)
    assert met.inlier_share >= 1 / 3 - 1e-12
    assert risk(world, singletons, n=n).rmse >= 50
    assert risk(world, singletons, n=n, predictions=(world.mu0, world.mu1)).rmse >= 50
    trimmed = np.where(world.propensity < error, -1, singletons)
    assert risk(world, trimmed, n=n).bias == pytest.approx(1 / 6, abs=error)
    assert risk(world, built.labels, n=n, propensity_error=error).rmse <= 4 * (error + n**-0.5)


@pytest.mark.parametrize("factor", [1, 7, 1e6])
@pytest.mark.parametrize("n", [1, 10**6])
def test_merging_wins(factor, n):
    built = theory.merging_wins(factor=factor)
    merged = risk(built.distribution, built.labels, n=n).rmse
    assert risk(built.distribution, [0, 1], n=n).rmse >= factor * merged


def test_every_fixed_partition_loses():
    for labels in set(all_partitions(4)) - {(0, 1, 2, 3)}:
        world = theory.fixed_partition_loses(labels)
        assert abs(risk(world, labels, n=10**6).bias) >= 3 / 8
        assert risk(world, range(4), n=10**6).rmse <= 1e-3


@pytest.mark.parametrize("as_printed", [False, True])
@pytest.mark.parametrize("beta", [0.001, 3 / 16])
def test_the_unlearnable_instance_has_a_good_partition(as_printed, beta):
    built = theory.unlearnable_partition(sites=9, beta=beta, as_printed=as_printed)
    found = good_local(built.distribution, built.labels)
    assert found.alpha <= 1
    assert found.beta >= beta
    assert found.gamma == 0


def test_a_learner_succeeds_as_often_as_computed():
    sites, n, gamma, beta, trials = 10, 20, 0.06, 0.1, 300
    generator, successes = np.random.default_rng(0), 0
    for seed in range(trials):
        world = theory.unlearnable_partition(sites=sites, beta=beta, seed=seed).distribution
        seen, line = world.sample(n, seed=generator)["x0"], world.coordinates[:, 0]
        # Each site's cell reaches right if a partner was seen there, and left otherwise.
        labels = np.arange(len(world))
        for site in range(sites):
            side = 1 if 5 * site + 1 in seen else -1
            labels[line == 5 * site + side] = site
        unseen = [site for site in range(sites) if 1 not in np.abs(seen - 5 * site)]
        labels[unseen[:1]] = -1
        found = good_local(world, labels)
        successes += found.alpha <= 1 and found.beta >= beta and found.gamma <= gamma
    chance = best_learners_chance(sites=sites, n=n, gamma=gamma)
    assert binomtest(successes, trials, chance).pvalue > 0.001


@pytest.mark.parametrize("n", [1, 10, 200])
def test_no_learner_succeeds_with_twice_as_many_sites_as_rows(n):
    assert best_learners_chance(sites=2 * n + 8, n=n, gamma=1 / 16) < 1 / 8


@pytest.mark.parametrize(("lipschitz", "reach"), [(1, 0.5), (9, 1)])
def test_lower_bound_pair(lipschitz, reach):
    pair = theory.lower_bound_pair(n=50, outlier_mass=0.2, radius=0.5, lipschitz=lipschitz)
    assert [world.effect for world in pair] == pytest.approx([-0.2 * reach, 0.2 * reach])
    for world in pair:
        met = assumptions(world, radius=0.5, beta=0.1)
        assert (met.outlier_mass, met.inlier_share, met.clusters) == (0.2, 0.8, 1)
        assert met.lipschitz <= lipschitz
    # With one seed the two give the very same rows, so no estimator can tell them apart.
    differ = sum(
        not np.array_equal(*(world.sample(50, seed=seed)["outcome"] for world in pair))
        for seed in range(500)
    )
    assert binomtest(differ, 500, 0.01, alternative="greater").pvalue > 0.001
