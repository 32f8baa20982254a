"""The analysis, from top to bottom.

    Study → nuisance models → cells and weights → means → influence → estimates

Every step works on a `Dataset` of row chunks, so it is the same in memory and on Dask. What varies
is asked of an object: the `Method`, the `Estimand`, the `Outcome`, the `Design` or the `Learner`.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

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
    quantities_of,
    widened_to_cover,
)
from coarseipw._inference.delta_method import contrasted, differences
from coarseipw._inference.means import Means, unseen_events
from coarseipw._inference.pooling import over_repeats
from coarseipw._inference.scales import SCALES, HazardRatio
from coarseipw._inference.variance import Moments
from coarseipw._inference.weighting import Weighting
from coarseipw._methods.guaranteed import about_guarantee, guarantee_of
from coarseipw._methods.table import method_for, resolved
from coarseipw._notices.notice import Notice
from coarseipw._nuisance.models import Models
from coarseipw._progress import stage
from coarseipw._settings import Settings
from coarseipw._survival.at_risk import about_few_at_risk
from coarseipw._survival.course import Course
from coarseipw._survival.followed import followed
from coarseipw._survival.hazard_ratio import about_proportionality, with_hazard_ratios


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
    course: Course | None  # of a time to an event


def analyse(repeats: Sequence[Models], settings: Settings) -> Analysis:
    """`repeats` holds the nuisance models of each split into folds."""
    settings = resolved(settings)
    completed = (followed(models, settings) for models in repeats)
    runs = (evaluate(models, settings, weigh(models, settings)) for models in completed)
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
    study, scale, method = models.study, SCALES[settings.scale], method_for(settings, models.study)
    require_events(weighting, scale)
    means_of, guarantee, course = partial(method.means, models, settings, weighting), None, None
    if settings.lipschitz is not None:
        guarantee = guarantee_of(models, settings, weighting, method)
        means = guarantee.at(multiple_of(settings.lipschitz))
    elif models.followed is not None:
        course = models.followed.course(weighting, means_of)
        means = course.means
    else:
        means = means_of()
    means = replace(means, allowance=means.allowance + unseen_events(weighting))
    require_in_range(study, means.values, scale)

    stage("Measuring the error", 0.94)
    quantities = quantities_of(len(study.populations), study.n_arms, settings.contrasts == "pairs")
    estimates, moments = contrasted(weighting, settings, means, quantities, scale)
    if means.reference is not None:
        reference, _ = contrasted(weighting, settings, means.reference, quantities, scale)
        estimates = widened_to_cover(estimates, reference)
    if models.followed and course and isinstance(scale, HazardRatio):
        contrast = partial(differences, weighting, settings)
        estimates = with_hazard_ratios(estimates, study, models.followed, course, contrast)
        changes = about_proportionality(study, models.followed, course, contrast)
        means = replace(means, notices=(*means.notices, *changes))
    return Analysis(models, settings, weighting, means, moments, estimates, guarantee, course)


def notices_of(analysis: Analysis) -> Iterator[Notice]:
    models, settings, weighting = analysis.models, analysis.settings, analysis.weighting
    yield from about_weighting(models, weighting, analysis.means, analysis.estimates)
    yield from models.predictions(settings).notices
    yield from about_estimates_of(weighting, analysis.means, analysis.moments, analysis.estimates)
    if settings.lipschitz is not None:
        yield from about_guarantee(models, settings)
    if models.followed is not None:
        yield from models.followed.notices
        yield from about_few_at_risk(weighting, models.followed.grid.times)
