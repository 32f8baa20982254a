"""Evaluate any weighting: each arm's mean in each population, and each row's influence on it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from coarseipw._analysis.models import Models
from coarseipw._analysis.settings import Settings
from coarseipw._analysis.weighting import Weighting
from coarseipw._arrays import Bools, Floats, Ints
from coarseipw._errors import InputError
from coarseipw._inference.means import Mean, Means, Terms, leverage_scale, risk_in_range
from coarseipw._nuisance.outcomes import Predictions
from coarseipw._partitions.partition import ArmScores, pull_back
from coarseipw._study.study import Study
from coarseipw._wording import option, quoted, rows_have

_LEAST_SCORE = 1e-90


@dataclass(frozen=True)
class Part:
    """One arm in one population."""

    population: int
    arm: int
    counted: Bools  # the rows that are seen in both
    target: Floats
    weight: Floats

    def terms(self, y: Floats, fitted: Floats) -> Terms:
        own = fitted[:, self.arm]
        return Terms(self.target, self.weight, own, y - own)


def population_names(study: Study) -> list[str | None]:
    return [None, *(study.group.levels if study.group else ())]


def parts_of(models: Models, weighting: Weighting) -> Iterator[Part]:
    study = models.study
    for population in range(len(population_names(study))):
        target, member = weighting.target_mass, None
        if study.group and population:
            member = study.group.values == population - 1
            target = target * member
        for arm, seen in enumerate(models.table.seen):
            counted = seen if member is None else seen & member
            weight = np.where(counted, weighting.by_arm[arm] * models.table.mass, 0.0)
            yield Part(population, arm, counted, target, weight)


def require_estimable(models: Models, weighting: Weighting) -> None:
    """Refuse weights that are infinite, or that leave an arm without two independent units."""
    study = models.study
    for level, seen, arm, partition, weights in zip(
        study.levels,
        models.table.seen,
        weighting.target.arms,
        weighting.partitions,
        weighting.by_arm,
        strict=True,
    ):
        require_bounded(level, int((partition.null[unbounded_rows(seen, arm, weights)] < 1).sum()))
    for part in parts_of(models, weighting):
        rows = np.flatnonzero(part.weight)
        if len(rows) < 2 or (study.cluster is not None and np.ptp(study.cluster[rows]) == 0):
            subgroup = population_names(study)[part.population]
            raise too_few_units(study.levels[part.arm], subgroup, study.cluster is not None)


def unbounded_rows(seen: Bools, arm: ArmScores, weights: Floats) -> Ints:
    suspects = np.flatnonzero(seen & (arm.score < _LEAST_SCORE * arm.tilt))
    return suspects[(weights[suspects] == 0) | (weights[suspects] > 1 / _LEAST_SCORE)]


def require_bounded(level: str, unbounded: int) -> None:
    if unbounded:
        raise InputError(
            f"{rows_have(unbounded)} a score of exactly 0 for their own arm, {quoted(level)}, so "
            f"their weight is infinite and no estimate exists. {option('method', 'coarse')} "
            f"merges such rows with their neighbours; {option('clip')} and "
            f"{option('method', 'trimmed')} also give an answer."
        )


def too_few_units(level: str, subgroup: str | None, clustered: bool) -> InputError:
    where = "" if subgroup is None else f" in subgroup {quoted(subgroup)}"
    return InputError(
        f"Arm {quoted(level)}{where} is left with fewer than two "
        f"{'clusters' if clustered else 'rows'} that have a weight, so its "
        "error cannot be measured. Leave fewer rows out, or collect more."
    )


def small_sample(models: Models, settings: Settings) -> bool:
    """Textbook methods keep the plain sandwich, as other tools do, unless rows are clustered."""
    return models.study.cluster is not None or models.merges_by_transport(settings)


def plain_means(
    models: Models, settings: Settings, weighting: Weighting, predictions: Predictions
) -> Means:
    """The means by the weights and predictions as they are."""
    values, influences = [], []
    for part in parts_of(models, weighting):
        terms = part.terms(models.table.y, predictions.values)
        mean = Mean.of(terms.sums(), settings.normalize)
        influence = mean.influence(terms)
        influence += _through_weights(models, settings, weighting, part, mean, terms)
        if predictions.fits:
            influence += predictions.fits[part.arm].influence(mean.by_fitted(terms))
        values.append(in_range(models, mean, terms))
        influences.append(by_unit(models, settings, terms, influence))
    return means_of(values, influences)


def means_of(values: Sequence[float], influences: Sequence[Floats]) -> Means:
    count = len(values)
    return Means(np.array(values), np.array(influences), np.zeros((count, count)), np.zeros(count))


def in_range(models: Models, mean: Mean, terms: Terms) -> float:
    if models.study.event is None or not mean.normalize or 1e-9 < mean.value < 1 - 1e-9:
        return mean.value
    return risk_in_range(terms)


def by_unit(models: Models, settings: Settings, terms: Terms, influence: Floats) -> Floats:
    cluster = models.study.cluster
    if small_sample(models, settings) or settings.method == "neyman":
        influence = influence * leverage_scale(terms, cluster)
    return influence if cluster is None else np.bincount(cluster, influence)


def _through_weights(
    models: Models, settings: Settings, weighting: Weighting, part: Part, mean: Mean, terms: Terms
) -> Floats | float:
    """What each row changes by moving the fitted scores, and the scores of its cells."""
    fit = None if settings.method == "neyman" else models.scores.fit
    partition, arm = weighting.partitions[part.arm], weighting.target.arms[part.arm]
    sampled = weighting.sampled_cells and partition.n_cells > 0
    if fit is None and not sampled:
        return 0.0
    by_score, by_tilt = pull_back(partition, arm, part.counted * arm.mass * mean.by_weight(terms))
    influence = by_score * arm.score + by_tilt * arm.tilt if sampled else 0.0
    if fit is None:
        return influence
    target = weighting.target
    by_mass = mean.by_target(terms) * (part.target > 0) if target.name == "overlap" else by_tilt
    by_scores = target.by_scores(part.arm, by_score, by_tilt, by_mass)
    if weighting.clipped is not None:
        by_scores[weighting.clipped] = 0
    return influence + fit.influence(by_scores)
