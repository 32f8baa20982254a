"""The analysis, from top to bottom.

    Study → nuisance models → cells and weights → means → influence → estimates

Every step works on a `Dataset` of row chunks, so it is the same in memory and on Dask. What varies
is asked of an object: the `Method`, the `Estimand`, the `Outcome`, the `Design` or the `Learner`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from coarseipw._checks.cautions import about_estimates_of, about_weighting
from coarseipw._checks.refusals import (
    require_estimable,
    require_events,
    require_in_range,
    require_some_chance,
)
from coarseipw._guarantee.bounds import Guarantee
from coarseipw._guarantee.metric import multiple_of
from coarseipw._inference.contrasts import (
    Estimates,
    bounds_of,
    linearise,
    propagated,
    quantities_of,
    widened_to_cover,
)
from coarseipw._inference.influence import influence_of
from coarseipw._inference.means import Means, unseen_events
from coarseipw._inference.pooling import over_repeats
from coarseipw._inference.scales import SCALES
from coarseipw._inference.variance import Moments, freedom_of_weights, moments_of
from coarseipw._inference.weighting import Weighting
from coarseipw._methods.guaranteed import about_guarantee, guarantee_of
from coarseipw._methods.table import method_for, resolved
from coarseipw._notices.notice import Notice
from coarseipw._nuisance.models import Models
from coarseipw._progress import stage
from coarseipw._settings import Settings


@dataclass(frozen=True)
class Analysis:
    """One method on one study. With repeats, all but the estimates describe the first split."""

    models: Models
    settings: Settings
    weighting: Weighting
    means: Means
    moments: Moments
    estimates: Estimates
    guarantee: Guarantee | None


def analyse(repeats: Sequence[Models], settings: Settings) -> Analysis:
    """`repeats` holds the nuisance models of each split into folds."""
    settings = resolved(settings)
    runs = (evaluate(models, settings, weigh(models, settings)) for models in repeats)
    first, others = next(runs), [run.estimates for run in runs]
    return replace(first, estimates=over_repeats([first.estimates, *others])) if others else first


def weigh(models: Models, settings: Settings) -> Weighting:
    """The method turns the scores into cells, and the cells give each row its weight."""
    require_some_chance(models.study)
    weighting = method_for(settings, models.study).weigh(models, settings)
    require_estimable(weighting)
    return weighting


def evaluate(models: Models, settings: Settings, weighting: Weighting) -> Analysis:
    """Each arm's mean in each population, and then the contrasts with their errors."""
    study = models.study
    require_events(weighting, SCALES[settings.scale])
    method, guarantee = method_for(settings, study), None
    if settings.lipschitz is None:
        means = method.means(models, settings, weighting)
    else:
        guarantee = guarantee_of(models, settings, weighting, method)
        means = guarantee.at(multiple_of(settings.lipschitz))
    means = replace(means, allowance=means.allowance + unseen_events(weighting))

    stage("Measuring the error", 0.92)
    estimates, moments = contrasted(means, weighting, settings)
    if means.reference is not None:
        estimates = widened_to_cover(estimates, contrasted(means.reference, weighting, settings)[0])
    return Analysis(models, settings, weighting, means, moments, estimates, guarantee)


def contrasted(means: Means, weighting: Weighting, settings: Settings) -> tuple[Estimates, Moments]:
    """The delta method, on the influence functions as the design adds them up."""
    study, design, scale = weighting.study, weighting.study.design, SCALES[settings.scale]
    require_in_range(study, means.values, scale)
    quantities = quantities_of(len(study.populations), study.n_arms, settings.contrasts == "pairs")
    values, jacobian = linearise(means.values, quantities, study.n_arms, scale)
    influence = influence_of(means, weighting, settings.effect_in == "population")
    # Textbook methods keep the plain sandwich and normal quantiles, as other tools do.
    is_small_sample = design.is_clustered or bool(design.strata)
    is_small_sample |= weighting.by_transport and not means.given_weights
    moments = moments_of(study, influence, jacobian, is_small_sample or weighting.undoes_leverage)
    freedom = moments.freedom(design) if is_small_sample else np.full(len(values), np.inf)
    if means.weight_powers is not None:
        freedom = np.minimum(freedom, freedom_of_weights(jacobian, *means.weight_powers))
    estimates = Estimates(
        quantities,
        values,
        sampling=propagated(jacobian, design.covariance(moments.products, moments.totals)),
        allowance=propagated(jacobian, means.allowance),
        bound=bounds_of(means.values, means.bound, quantities, study.n_arms, scale),
        freedom=freedom,
    )
    return estimates, moments


def notices_of(analysis: Analysis) -> tuple[Notice, ...]:
    models, settings, weighting = analysis.models, analysis.settings, analysis.weighting
    return (
        *about_weighting(models, weighting, analysis.means, analysis.estimates),
        *models.predictions(settings).notices,
        *about_estimates_of(weighting, analysis.means, analysis.moments, analysis.estimates),
        *(() if settings.lipschitz is None else about_guarantee(models, settings)),
    )
