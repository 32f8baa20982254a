"""Warnings about the estimate. Each gives a number and a remedy."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from coarseipw._analysis.by_transport import expected_drift, residual_spread, space_of
from coarseipw._analysis.guaranteed import implied_lipschitz
from coarseipw._analysis.models import Models
from coarseipw._analysis.settings import Settings
from coarseipw._analysis.target import POPULATIONS, Target
from coarseipw._analysis.weighting import Weighting
from coarseipw._arrays import Floats
from coarseipw._inference.contrasts import Estimates
from coarseipw._partitions.floor import expected_gap, usual_score
from coarseipw._partitions.partition import ArmScores, ratio
from coarseipw._wording import amount, counted, option, quoted

EXTRAPOLATING, UNANSWERABLE = 0.1, 0.4  # shares of the population without comparable rows
_FEW_CLUSTERS = 30
_FEW_EVENTS = 10


def unsupported_share(arm: ArmScores, rows_in_arm: float) -> float:
    """The share of the population that the arm all but never reaches.

    These are the lowest scores, under a twentieth of the usual one, for as long as they are
    expected to hold no more than ten of the arm's rows between them.
    """
    low = np.flatnonzero(arm.score < 0.05 * usual_score(arm) * arm.tilt)
    low = low[np.argsort(ratio(arm.score[low], arm.tilt[low]))]
    expected = np.cumsum(arm.mass[low] * arm.score[low]) / (arm.mass @ arm.score) * rows_in_arm
    empty = low[expected <= 10]
    return float(arm.mass[empty] @ arm.tilt[empty] / (arm.mass @ arm.tilt))


def unsupported_shares(target: Target, counts: Sequence[float]) -> list[float]:
    return list(map(unsupported_share, target.arms, counts))


def about_overlap(target: Target, levels: Sequence[str], counts: Sequence[float]) -> Iterator[str]:
    """`counts` are the arms' rows."""
    for level, share in zip(levels, unsupported_shares(target, counts), strict=True):
        if share < EXTRAPOLATING:
            continue
        name = target.name.upper()
        verdict = (
            f"The data cannot support the {name}"
            if share >= UNANSWERABLE
            else f"The {name} rests partly on extrapolation"
        )
        yield (
            f"{verdict}: {share:.0%} of the population has almost no comparable rows in arm "
            f"{quoted(level)}, so their outcome there can only be extrapolated. "
            + _supported_instead(target, counts, share)
        )


def _supported_instead(target: Target, counts: Sequence[float], share: float) -> str:
    mass = target.arms[0].mass
    for name in ("att", "atc") if len(counts) == 2 else ():
        other = Target.of(name, np.zeros(len(mass), int), mass, target.scores, target.response)
        lacking = max(unsupported_shares(other, counts))
        if lacking < min(0.7 * share, UNANSWERABLE):
            return (
                f"The data better support the {name.upper()}, the effect on {POPULATIONS[name]}, "
                f"of whom {lacking:.0%} lack comparable rows: use {option('estimand', name)}."
            )
    return f"{option('method', 'overlap')} gives the effect among rows that could be in any arm."


def effective_size(weights: Floats) -> float:
    """Kish's effective sample size."""
    largest = weights.max()
    return float((weights / largest).sum() ** 2 / ((weights / largest) ** 2).sum())


def about_weights(models: Models, settings: Settings, weighting: Weighting) -> Iterator[str]:
    study = models.study
    weights = weighting.realised(study.arm, study.observed)
    coarse = models.merges_by_transport(settings)
    for arm, (level, seen) in enumerate(zip(study.levels, models.table.seen, strict=True)):
        own, partition = weights[seen], weighting.partitions[arm]
        size, rows = effective_size(own), int(np.count_nonzero(own))
        yield from about_effective_size(level, rows, size, own.max() / own.sum(), coarse)
        if not coarse and partition.n_cells and settings.method != "balls":
            empty = partition.to_cells(seen * 1.0) == 0
            share = (
                partition.to_cells(weighting.target.mass)[empty].sum() / weighting.target.mass.sum()
            )
            if share > 0.02:
                yield (
                    f"{share:.0%} of the population is in cells with no row of arm "
                    f"{quoted(level)}. Use fewer cells, or {option('method', 'coarse')}."
                )


def about_effective_size(
    level: str, rows: int, size: float, largest_share: float, coarse: bool
) -> Iterator[str]:
    if size < 10 or (size < 0.15 * rows and largest_share > 0.02 and not coarse):
        remedy = "More rows would help." if coarse else f"{option('method', 'coarse')} caps it."
        yield (
            f"The {counted(rows, 'row')} of arm {quoted(level)} are worth only {size:.1f} "
            f"equal ones, and one holds {largest_share:.0%} of the weight, so the "
            f"interval may be too narrow. {remedy}"
        )


def about_design(models: Models) -> Iterator[str]:
    study = models.study
    if study.cluster is not None:
        count = int(study.cluster.max()) + 1
        fewest = min(len(np.unique(study.cluster[seen])) for seen in models.table.seen)
        yield from about_clusters(count, fewest)
    for level, seen in zip(study.levels, models.table.seen, strict=True) if study.event else ():
        yield from about_events(level, int(models.table.y[seen].sum()), int(seen.sum()))


def about_clusters(count: int, fewest: int) -> Iterator[str]:
    if count < _FEW_CLUSTERS or fewest < _FEW_CLUSTERS / 3:
        yield (
            f"There are only {count} clusters, and {fewest} in the smallest arm. The interval "
            f"has a small-sample correction, but under {_FEW_CLUSTERS} clusters it is rough: "
            "report it as such, or collect more."
        )


def about_events(level: str, events: int, rows: int) -> Iterator[str]:
    rarer = min(events, rows - events)
    if rarer < _FEW_EVENTS:
        yield (
            f"Arm {quoted(level)} has {counted(events, 'event')} in {rows:,} rows. With "
            f"under {_FEW_EVENTS} of either outcome the interval is rough: report the counts."
        )


def about_risks(risks: Floats) -> Iterator[str]:
    if ((risks < 0) | (risks > 1)).any():
        yield (
            f"The unnormalised risks run from {risks.min():.3g} to {risks.max():.3g}, beyond "
            "[0, 1]. Leave normalize= on to keep them in range."
        )


def about_drift(models: Models, settings: Settings, weighting: Weighting) -> Iterator[str]:
    """For coarse weights that the default outcome model does not correct."""
    study, points = models.study, space_of(models).points
    drifts = expected_drift(models, settings, weighting)
    weights, fitted = weighting.realised(study.arm, study.observed), models.predictions(settings)
    for a, (level, seen) in enumerate(zip(study.levels, models.table.seen, strict=True)):
        error = residual_spread(models, fitted.values, a) / np.sqrt(effective_size(weights[seen]))
        moved = weighting.tuning["share_moved"][level]
        # Around a pocket the donors lie on all sides, and their pulls cancel. In a tail they add.
        shift = np.linalg.norm(expected_gap(weighting.target.arms[a], weighting.by_arm[a]) @ points)
        one_sided = shift > 0.2 * moved * np.linalg.norm(points.std(axis=0))
        if moved > 0.005 and abs(drifts[a]) > (0.15 if one_sided else 2) * error:
            yield (
                f"In arm {quoted(level)}, {moved:.1%} of the weight belongs to outliers that "
                f"{'fill a tail of the covariates and ' * int(one_sided)}have no near neighbours. "
                f"Handing it to far rows shifts the arm's mean by about {amount(drifts[a])}, and "
                f"the interval is widened for that. {option('outcome_model', 'auto')} corrects it."
            )


def about_allowance(estimates: Estimates, corrected: bool) -> Iterator[str]:
    allowance, sampling = np.sqrt([estimates.allowance[0, 0], estimates.sampling[0, 0]])
    if allowance > sampling:
        cause = (
            "the estimate rests on extrapolation by the outcome model. Compare it with "
            f"{option('method', 'overlap')}, which needs none"
            if corrected
            else "the weights leave imbalance in covariates that predict the outcome, and the "
            f"interval is widened for it. {option('outcome_model', 'auto')} removes the imbalance"
        )
        yield (
            f"The allowance for bias ({amount(allowance)}) exceeds the standard error "
            f"({amount(sampling)}): {cause}."
        )


def about_guarantee(models: Models, settings: Settings) -> Iterator[str]:
    assert settings.lipschitz is not None
    least = implied_lipschitz(models)
    if least > settings.lipschitz:
        yield (
            f"The data contradict {option('lipschitz')} of {settings.lipschitz:g}: the mean "
            f"outcome changes by at least {amount(least)} per unit of distance, so the guarantee "
            "is void. Give a larger constant."
        )
    fitted = models.study.scores is None or models.response is not None
    if settings.propensity_error is None and fitted:
        yield (
            "The guarantee takes the fitted scores as exact, with an error of 0. State how far "
            f"off they may be in {option('propensity_error')}."
        )
