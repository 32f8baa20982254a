import numpy as np
import pytest
from programs import steepest

from coarseipw._guarantee.geometry import Cloud, distinct
from coarseipw._guarantee.plans import quick_plan
from coarseipw._guarantee.worst_bias import worst_bias


def random_problem(seed, n=30):
    rng = np.random.default_rng(seed)
    width, norm = rng.integers(1, 5), rng.choice([1, np.inf])
    x = rng.integers(0, 4, (n, width)) * 1.0 if seed % 2 else rng.normal(size=(n, width))
    gap = rng.normal(size=n) * rng.exponential(size=n) ** 2
    return Cloud(x * 10.0 ** rng.integers(-2, 3, width), norm), gap - gap.mean()


@pytest.mark.parametrize("seed", range(20))
def test_the_bound_is_the_linear_programs_and_never_under_it(seed):
    cloud, gap = random_problem(seed)
    exact = steepest(cloud.points, gap, cloud.norm)[0]
    sites, site = distinct(cloud)
    assert worst_bias(sites, np.bincount(site, gap)) == pytest.approx((exact, exact), rel=1e-6)
    quick = worst_bias(sites, np.bincount(site, gap), exact_sites=0)
    assert quick.at_least * (1 - 1e-7) <= exact <= quick.at_most * (1 + 1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_a_quick_plan_moves_every_mass(seed):
    cloud, gap = random_problem(seed, n=1500)
    short, extra = np.flatnonzero(gap < 0), np.flatnonzero(gap > 0)
    plan = quick_plan(cloud[short], -gap[short], cloud[extra], gap[extra])
    assert plan.flow.min() >= 0
    assert np.bincount(plan.origin, plan.flow) == pytest.approx(-gap[short], abs=1e-7)
    assert np.bincount(plan.end, plan.flow) == pytest.approx(gap[extra], abs=1e-7)
