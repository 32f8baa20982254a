"""One method on one study, from fitted models to estimates and warnings."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from coarseipw._analysis import cautions, classic
from coarseipw._analysis.by_balls import by_balls
from coarseipw._analysis.by_transport import by_transport, expected_drift
from coarseipw._analysis.corrected import corrected_means
from coarseipw._analysis.evaluation import (
    parts_of,
    plain_means,
    population_names,
    require_estimable,
    small_sample,
)
from coarseipw._analysis.guaranteed import guaranteed_means, shortest_weighting
from coarseipw._analysis.models import Models
from coarseipw._analysis.settings import Settings
from coarseipw._analysis.weighting import Weighting
from coarseipw._arrays import Floats
from coarseipw._errors import InputError
from coarseipw._inference.contrasts import Estimates, contrast, quantities_of, widened_to_cover
from coarseipw._inference.means import Means
from coarseipw._inference.pooling import over_repeats
from coarseipw._study.study import Study
from coarseipw._wording import option, quoted

UNSEEN_EVENTS = 1.53  # the rule of three, as a standard deviation
_WEIGHERS = {
    "coarse": by_transport,
    "ipw": classic.singletons,
    "aipw": classic.singletons,
    "trimmed": classic.trimmed,
    "overlap": classic.overlap,
    "blocking": classic.blocking,
    "balancing": classic.balancing,
    "neyman": classic.neyman,
    "balls": by_balls,
}


@dataclass(frozen=True)
class Analysis:
    """With repeats, all but the estimates describe the first split."""

    models: Models
    settings: Settings
    weighting: Weighting
    estimates: Estimates
    influence: Floats  # each row's, or cluster's, part in the first effect's error
    corrected_weights: Floats | None  # (n,) after the default's correction; they may be negative

    @property
    def by_transport(self) -> bool:
        return self.models.merges_by_transport(self.settings)


def weigh(models: Models, settings: Settings) -> Weighting:
    require_some_chance(models.study)
    if models.study.shares is not None:
        weighting = classic.supplied(models, settings)
    elif settings.method == "coarse" and settings.lipschitz is not None:
        weighting = shortest_weighting(models, settings)
    else:
        weighting = _WEIGHERS[settings.method](models, settings)
    require_estimable(models, weighting)
    return weighting


def analyse(repeats: Sequence[Models], settings: Settings) -> Analysis:
    """`repeats` holds one set of models for each split into folds."""
    first = evaluate(repeats[0], settings, weigh(repeats[0], settings))
    if len(repeats) == 1:
        return first
    others = [
        evaluate(models, settings, weigh(models, settings)).estimates for models in repeats[1:]
    ]
    return replace(first, estimates=over_repeats([first.estimates, *others]))


def evaluate(models: Models, settings: Settings, weighting: Weighting) -> Analysis:
    study, weights, reference = models.study, None, None
    if settings.scale != "difference":
        _require_events(models, settings, weighting)
    if settings.lipschitz is not None:
        means = guaranteed_means(models, settings, weighting)
    elif models.merges_by_transport(settings) and models.uses_flexible(settings):
        means, weights = corrected_means(models, settings, weighting)
    else:
        means = plain_means(models, settings, weighting, models.predictions(settings))
        if models.merges_by_transport(settings):
            drift = expected_drift(models, settings, weighting)
            means = replace(means, allowance=np.outer(drift, drift))
            reference = corrected_means(models, replace(settings, normalize=True), weighting)[0]

    pairs = settings.contrasts == "pairs"
    quantities = quantities_of(len(population_names(study)), study.n_arms, pairs)

    def contrasted(of: Means) -> Estimates:
        require_ratio(of, settings)
        return contrast(
            of, quantities, study.n_arms, settings.scale, small_sample(models, settings)
        )

    estimates = contrasted(_allowing_for_no_events(models, weighting, means))
    if reference is not None:
        estimates = widened_to_cover(estimates, contrasted(reference))
    influence = means.influence[1] - means.influence[0]
    return Analysis(models, settings, weighting, estimates, influence, weights)


def require_some_chance(study: Study) -> None:
    if study.scores is not None and (highest := study.scores.max(axis=0)).min() < 1e-90:
        raise InputError(
            f"The scores give no row any chance of arm {quoted(study.levels[highest.argmin()])}, "
            f"yet it has rows. Check {option('propensity')}, or leave it out to have scores fitted."
        )


def _require_events(models: Models, settings: Settings, weighting: Weighting) -> None:
    study = models.study
    for part in parts_of(models, weighting):
        outcomes = models.table.y[part.weight > 0]
        subgroup = population_names(study)[part.population]
        require_events(study.levels[part.arm], subgroup, outcomes.mean(), settings)


def require_events(level: str, subgroup: str | None, share: float, settings: Settings) -> None:
    """For a ratio. `share` is that of the arm's weighted rows that have the event."""
    if share == 0 or (settings.scale == "odds_ratio" and share == 1):
        raise InputError(
            f"Arm {quoted(level)} has {'only events' if share else 'no events'}"
            f"{'' if subgroup is None else f' in subgroup {quoted(subgroup)}'}, so the "
            f"{settings.scale.replace('_', ' ')} is zero or infinite. Use "
            f"{option('scale', 'difference')}."
        )


def require_ratio(means: Means, settings: Settings) -> None:
    highest = 1 if settings.scale == "odds_ratio" else np.inf
    if settings.scale != "difference" and not ((means.values > 0) & (means.values < highest)).all():
        raise InputError(
            "An unnormalised risk came out beyond 0 or 1, so it has no ratio. Leave normalize= "
            f"on, or use {option('scale', 'difference')}."
        )


def _allowing_for_no_events(models: Models, weighting: Weighting, means: Means) -> Means:
    """An arm with no events shows no variance, yet its risk may be 3 / n (the rule of three)."""
    if models.study.event is None:
        return means
    extra = [
        (np.ptp(models.table.y[part.weight > 0]) == 0)
        * UNSEEN_EVENTS
        / cautions.effective_size(part.weight)
        for part in parts_of(models, weighting)
    ]
    return replace(means, allowance=means.allowance + np.diag(np.square(extra)))


def warnings_of_weights(models: Models, settings: Settings, weighting: Weighting) -> list[str]:
    """The warnings that need no outcome."""
    study, found = models.study, list(models.study.warnings)
    if settings.method != "neyman":
        found += models.scores.warnings
        asked = classic.target_of(models, weighting.target.name)
        if not weighting.narrowed and asked.name != "overlap":
            counts = [float(seen.sum()) for seen in models.table.seen]
            found += cautions.about_overlap(asked, study.levels, counts)
    return [*found, *weighting.warnings, *cautions.about_weights(models, settings, weighting)]


def warnings_of(analysis: Analysis) -> list[str]:
    models, settings, weighting = analysis.models, analysis.settings, analysis.weighting
    found = [*warnings_of_weights(models, settings, weighting), *cautions.about_design(models)]
    if not models.uses_flexible(settings):
        found += models.predictions(settings).warnings
    if settings.lipschitz is not None:
        found += cautions.about_guarantee(models, settings)
    elif analysis.by_transport:
        corrected = analysis.corrected_weights is not None
        if not corrected:
            found += cautions.about_drift(models, settings, weighting)
        if all(np.ptp(models.table.y[seen]) for seen in models.table.seen):
            found += cautions.about_allowance(analysis.estimates, corrected)
    if models.study.event is not None:
        found += cautions.about_risks(analysis.estimates.values[-models.study.n_arms :])
    return found
