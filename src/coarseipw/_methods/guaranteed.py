"""The guaranteed interval for any method's weights, and the weights that make it shortest."""

from __future__ import annotations

from collections.abc import Iterator
from operator import attrgetter

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._errors import InputError
from coarseipw._guarantee.bounds import Guarantee
from coarseipw._guarantee.gathered import Gathered
from coarseipw._guarantee.metric import cloud_of, multiple_of
from coarseipw._guarantee.shortest import shortest
from coarseipw._guarantee.steepness import least_lipschitz
from coarseipw._guarantee.worst_bias import EXACT_SITES, Cost
from coarseipw._inference.estimands import Target
from coarseipw._inference.weighting import Weighted, Weighting
from coarseipw._methods.method import Method, asked_targets, textbook_means
from coarseipw._notices import about_estimates
from coarseipw._notices.notice import Notice
from coarseipw._nuisance.models import Models
from coarseipw._partitions.floor import moved_share
from coarseipw._partitions.partition import CellSums, Partition
from coarseipw._progress import stage
from coarseipw._settings import Settings
from coarseipw._study.rows import Rows
from coarseipw._study.study import Study
from coarseipw._wording import option


def shortest_weighting(models: Models, settings: Settings) -> Weighting:
    """Each subgroup has its own best weights, and everyone's are those side by side."""
    models.fit_side_by_side()
    study, targets = models.study, asked_targets(models, settings)
    stage("Choosing the weights", 0.24)
    gathered = Gathered.of(study, settings.lipschitz)
    rows, target, k = gathered.rows, gathered.column(targets.map(attrgetter("mass"))), study.n_arms
    noise = np.sqrt(np.mean(gathered.residual[rows.observed] ** 2))
    slope = multiple_of(settings.lipschitz) / max(noise, 1e-6 * rows.y.std(), 1e-100)
    weights, costs, shares = np.zeros((len(rows), k)), [], []
    for member in map(rows.members, range(bool(study.subgroups), len(study.populations))):
        seen = [member & rows.seen(arm) for arm in range(k)]
        counts, total = [gathered.by_site(own * 1.0) for own in seen], target @ member
        wanted = gathered.by_site(target * member / total)
        plans = shortest(gathered.sites, wanted, counts, slope, settings.level)
        for arm, plan in enumerate(plans):
            each = (total * plan.weights / np.maximum(counts[arm], 1))[gathered.site]
            weights[:, arm] += seen[arm] * each / rows.mass
        costs.append([plan.bracket() for plan in plans])
        shares.append(total / target.sum())
    if study.subgroups:
        costs.insert(0, [Cost(at_most, 0.0) for at_most in shares @ np.array(costs)[..., 0]])

    floors, arms = (1 / weights.max(axis=0)).tolist(), targets.sample.arms
    outliers = [
        study.sample.stands_for @ (a.score < f * a.tilt) for a, f in zip(arms, floors, strict=True)
    ]
    by_arm = {"floor": floors, "outliers": map(round, outliers)}
    by_arm["share_moved"] = map(moved_share, arms, floors)
    return Weighting(
        study,
        models.scores,
        targets.sample.estimand,
        study.bare_rows.map(_weighted, targets, gathered.scattered(weights)),
        (CellSums(np.zeros(0), np.zeros(0)),) * k,
        {name: dict(zip(study.levels, own, strict=True)) for name, own in by_arm.items()},
        by_transport=True,
        plans=(gathered, [cost for own in costs for cost in own]),
    )


def _weighted(rows: Rows, target: Target, weights: Floats) -> Weighted:
    partitions = (Partition.singletons(len(rows)),) * weights.shape[1]
    return Weighted(rows, target, partitions, tuple(weights.T))


def guarantee_of(
    models: Models,
    settings: Settings,
    weighting: Weighting,
    method: Method,
    exact_sites: int = EXACT_SITES,
) -> Guarantee:
    gathered, costs = weighting.plans or (Gathered.of(models.study, settings.lipschitz), None)
    in_population = settings.effect_in == "population"
    guarantee = Guarantee.of(weighting, gathered, in_population, costs, exact_sites)
    if method.guarantees_weights_alone:
        return guarantee
    return guarantee.centred_on(textbook_means(models, settings, weighting).values)


def require_no_time(study: Study) -> None:
    if "time" in study.design_columns:
        raise InputError(
            "No guarantee holds for a time to an event, whose censored rows rest on a model. For "
            f"one with {option('lipschitz')}, use rows that are followed to the horizon, and a "
            "binary outcome."
        )


def implied_lipschitz(models: Models, settings: Settings) -> float:
    """The least constant, or multiple of the constants, that the outcomes of any arm demand."""
    require_no_time(models.study)
    rows, predicted = models.study.sample, models.flexible.held_out.values.sample
    cloud = cloud_of(rows, models.study.covariates, settings.lipschitz)
    return max(
        least_lipschitz(cloud[np.flatnonzero(seen)], rows.y[seen], predicted[seen, arm])
        for arm, seen in enumerate(map(rows.seen, range(models.study.n_arms)))
    )


def about_guarantee(models: Models, settings: Settings) -> Iterator[Notice]:
    given, is_one = multiple_of(settings.lipschitz), isinstance(settings.lipschitz, float)
    if (least := implied_lipschitz(models, settings)) > given:
        yield about_estimates.lipschitz_contradicted(given if is_one else None, least)
    if settings.propensity_error is not None:
        yield about_estimates.scores_play_no_part()
