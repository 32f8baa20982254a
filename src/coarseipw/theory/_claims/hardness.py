"""Claims on what no algorithm can do: optimise, learn a partition, or beat the lower bound."""

import math
from collections.abc import Iterator

import numpy as np

from coarseipw.theory._claims.claim import Claim
from coarseipw.theory._constructions import lower_bound_pair, unlearnable_partition
from coarseipw.theory._distances import coordinates_of
from coarseipw.theory._good_local import good_local
from coarseipw.theory._subset_sum import subset_sum_reduction


def claims() -> Iterator[Claim]:
    yield from _reduction()
    yield from _learning()
    yield from _lower_bound()


def best_learners_chance(*, sites: int, n: int, gamma: float) -> float:
    """The greatest chance of a good partition of `unlearnable_partition`, from `n` rows.

    The learner puts as many sites with an unseen partner in the null set as `gamma` allows, and
    has to guess a side at the others.
    """
    seen = np.arange(sites + 1)
    finds_another = (sites - seen) / (2 * sites)
    chances = (seen == 0).astype(float)
    for _ in range(n):
        moving = chances * finds_another
        chances += np.roll(moving, 1) - moving
    guesses = np.maximum(sites - seen - math.floor(2 * gamma * sites), 0)
    return float(chances @ 0.5**guesses)


def _reduction() -> Iterator[Claim]:
    yes, no = (subset_sum_reduction([3, 5, 9], target=target) for target in (12, 13))
    yield Claim(
        "Subset-Sum: yes",
        "Some of 3, 5, 9 sum to 12, so the least MSE is at most U. In units of U.",
        float(yes.mse(yes.best_labels()) / yes.threshold),
        "<=",
        1,
    )
    yield Claim(
        "Subset-Sum: no",
        "None sum to 13, so the least MSE is above U/√ε. In units of U.",
        float(no.mse(no.best_labels()) / no.threshold),
        ">=",
        no.gap,
    )


def _learning() -> Iterator[Claim]:
    sites, beta = 48, 0.1
    successes = []
    for seed in range(20):
        built = unlearnable_partition(sites=sites, beta=beta, seed=seed, as_printed=True)
        nearest_site = np.round(coordinates_of(built.distribution)[:, 0] / 5)
        found = good_local(built.distribution, nearest_site)
        successes.append(found.alpha <= 1 and found.beta >= beta and found.gamma == 0)
    yield Claim(
        "Learning a partition: the printed instance",
        "No learner succeeds more than 1/8 of the time. Here one that reads no rows, on 20 draws.",
        float(np.mean(successes)),
        "<=",
        1 / 8,
        "One fixed partition suits every draw. The lemma holds on the next instance.",
    )
    yield Claim(
        "Learning a partition: partners on a random side",
        "The best learner's chance, with 48 sites, 20 rows and γ = 0.06.",
        best_learners_chance(sites=sites, n=20, gamma=0.06),
        "<=",
        1 / 8,
    )


def _lower_bound() -> Iterator[Claim]:
    n, outlier_mass, radius = 1000, 0.2, 0.5
    low, high = lower_bound_pair(n=n, outlier_mass=outlier_mass, radius=radius, lipschitz=1)
    reach = outlier_mass * radius
    # Le Cam: on samples that the two share, no answer has less squared error than the midpoint.
    alike = (1 - low.mass[0] * low.propensity[0]) ** n
    yield Claim(
        "Lower bound on the RMSE",
        "Every estimator errs by about ρ min(1, αL) on one of a pair. Here ρ = 0.2 and αL = 0.5.",
        math.sqrt(alike) * (high.effect - low.effect) / 2,
        ">=",
        0.99 * reach,
    )
    yield Claim(
        "Lower bound in probability",
        "No estimator is within ρ min(1, αL) half of the time. Here the constant 0.",
        min(float(abs(world.effect) <= reach) for world in (low, high)),
        "<=",
        1 / 2,
        "At any smaller distance, the chance is at most 0.505 on one of the pair.",
    )
