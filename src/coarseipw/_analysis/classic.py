"""The estimators that the paper compares with, each as a partition."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from coarseipw._analysis.models import Models
from coarseipw._analysis.settings import Settings
from coarseipw._analysis.target import Target
from coarseipw._analysis.weighting import Weighting
from coarseipw._arrays import Floats
from coarseipw._errors import InputError
from coarseipw._partitions.partition import ArmScores, Partition
from coarseipw._wording import counted, option

_USUAL_BLOCKS = 5


def target_of(models: Models, name: str, scores: Floats | None = None) -> Target:
    scores = models.scores.values if scores is None else scores
    return Target.of(name, models.study.arm, models.table.mass, scores, models.response)


def same_for_all(target: Target, partition: Partition | None = None) -> Weighting:
    return Weighting(
        target, (partition or Partition.singletons(len(target.mass)),) * len(target.arms)
    )


def singletons(models: Models, settings: Settings) -> Weighting:
    if settings.clip is None:
        return same_for_all(target_of(models, settings.estimand))
    raw, clip = models.scores.values, settings.clip
    scores = np.clip(raw, clip, 1 - clip)
    clipped = scores != raw
    count = int(clipped.any(axis=1).sum())
    return replace(
        same_for_all(target_of(models, settings.estimand, scores)),
        tuning={"clip": clip, "rows_clipped": count},
        clipped=clipped,
        warnings=about_clipping(count, clip) if settings.lipschitz is None else (),
    )


def about_clipping(count: int, clip: float) -> tuple[str, ...]:
    warning = (
        f"The scores of {counted(count, 'row')} were clipped to [{clip:g}, {1 - clip:g}], and the "
        f"interval leaves out the bias of that. {option('method', 'coarse')} allows for its own."
    )
    return (warning,) if count else ()


def trimmed(models: Models, settings: Settings) -> Weighting:
    target = target_of(models, settings.estimand)
    trim = 0.2 / len(target.arms) if settings.trim is None else settings.trim
    null = target.scores.min(axis=1) < trim - 1e-15  # 1 - 0.9 is a rounding below 0.1
    weighting = same_for_all(target, Partition.singletons(len(null), null.astype(float)))
    warning = (
        f"Trimming at {trim:g} leaves out {counted(int(null.sum()), 'row')} ({null.mean():.1%}), "
        f"so the effect is for the rest. {option('method', 'coarse')} keeps the whole population."
    )
    changed = bool(null.any()) and settings.lipschitz is None
    return replace(
        weighting,
        tuning={"trim": trim},
        narrowed=f" with a score of at least {trim:g} for every arm" * changed,
        warnings=(warning,) * changed,
    )


def overlap(models: Models, settings: Settings) -> Weighting:
    note = "Overlap weights change the target population: this is not the effect on everyone."
    return replace(same_for_all(target_of(models, "overlap")), notes=(note,))


def neyman(models: Models, settings: Settings) -> Weighting:
    study, mass = models.study, models.table.mass
    shares = np.bincount(study.arm, mass) / mass.sum()
    target = target_of(models, settings.estimand, np.tile(shares, (study.n, 1)))
    # With each row's own arm as its score, the one cell's score is the arm's share.
    arms = tuple(ArmScores(seen * 1.0, target.mass / mass, mass) for seen in models.table.seen)
    one_cell = Partition.of_labels(np.zeros(study.n, dtype=np.intp))
    note = (
        "The difference in means adjusts for nothing: it is an effect only in a randomised study."
    )
    return replace(same_for_all(replace(target, arms=arms), one_cell), notes=(note,))


def blocking(models: Models, settings: Settings) -> Weighting:
    target, count = target_of(models, settings.estimand), settings.blocks or _USUAL_BLOCKS
    if count > models.study.n:
        raise InputError(f"{option('blocks', count)} is more than there are rows. Ask for fewer.")
    # Tied scores share their middle rank, which neither the rows' order nor the coding moves.
    _, tie, ties = np.unique(target.scores[:, 1], return_inverse=True, return_counts=True)
    block = (np.cumsum(ties) - ties / 2) * count // models.study.n
    labels = np.unique(block, return_inverse=True)[1][tie]
    note = "The interval leaves out any confounding that remains within the blocks."
    weighting = same_for_all(target, Partition.of_labels(labels))
    return replace(weighting, tuning={"blocks": int(labels.max()) + 1}, notes=(note,))


def balancing(models: Models, settings: Settings) -> Weighting:
    assert models.study.balancing_score is not None
    level_sets = Partition.of_labels(models.study.balancing_score)
    return same_for_all(target_of(models, settings.estimand), level_sets)


def supplied(models: Models, settings: Settings) -> Weighting:
    partition = Partition.of_shares(models.study.shares)
    weighting = same_for_all(target_of(models, settings.estimand), partition)
    if not partition.null.any() or settings.lipschitz is not None:
        return weighting
    warning = (
        f"The partition puts {partition.null.mean():.1%} of the rows in the null set, so the "
        "effect is for the rest. Give every row a cell to keep the whole population."
    )
    return replace(weighting, narrowed=" outside the partition's null set", warnings=(warning,))
