"""Subclassification, with MatchIt's conventions.

The cuts are quantiles of the score in the target population. Within a subclass the arms' plain
means are compared, so the fitted scores only sort the rows. The weights are taken as known.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from coarseipw._arrays import Floats, Ints
from coarseipw._engine.exchange import Keyed
from coarseipw._errors import InputError
from coarseipw._inference.weighting import Weighting
from coarseipw._methods.method import Method, asked_targets, by_shares_seen, with_shared_cells
from coarseipw._notices import about_methods
from coarseipw._nuisance.models import Models
from coarseipw._partitions.partition import Partition
from coarseipw._settings import Settings
from coarseipw._study.rows import Rows
from coarseipw._wording import option, quoted

_USUAL_SUBCLASSES = 6


def weigh(models: Models, settings: Settings) -> Weighting:
    study, sample, targets = models.study, models.study.sample, asked_targets(models, settings)
    score, count = models.scores.values.sample[:, 1], settings.blocks or _USUAL_SUBCLASSES
    if count > study.seen.min():
        raise InputError(
            f"Arm {quoted(study.levels[study.seen.argmin()])} has {study.seen.min():,} rows, too "
            f"few for {count:,} subclasses. Lower {option('blocks')}."
        )
    members = targets.sample.mass > 0
    cuts = _quantiles(score[members], sample.stands_for[members], np.arange(1, count) / count)
    cuts = np.unique(cuts[cuts > score.min()])  # tied scores make fewer subclasses
    cuts = cuts[np.isin(np.arange(len(cuts)), np.searchsorted(cuts, score, side="right"))]
    labels = np.searchsorted(cuts, score, side="right")
    filled, notices = labels.copy(), [about_methods.confounding_within_blocks()]
    for arm, level in enumerate(study.levels):
        own = np.flatnonzero(sample.arm == arm)
        own = own[np.argsort(score[own], kind="stable")]
        sizes = np.bincount(labels[own], minlength=len(cuts) + 1)
        if not sizes.all():
            notices.append(about_methods.subclass_filled(level, int((sizes == 0).sum())))
            filled[own] = np.repeat(np.arange(len(sizes)), _without_empties(sizes))
    assert sample.key is not None
    moved = Keyed.summing(sample.key[filled != labels], filled[filled != labels, None])
    return with_shared_cells(
        models,
        study.bare_rows.map(by_shares_seen, targets),
        study.bare_rows.map(partial(_partition, cuts, moved), models.scores.values),
        replace(models.scores, coefficients=None),
        tuning={"blocks": len(cuts) + 1},
        notices=tuple(notices),
        cells_vary=False,
    )


def _quantiles(values: Floats, stands_for: Floats, shares: Floats) -> Floats:
    """By linear interpolation, which is NumPy's default where every row stands for one."""
    order = np.argsort(values)
    ranks = np.cumsum(stands_for[order]) - stands_for[order]
    return np.interp(np.round(shares * ranks[-1], 9), ranks, values[order])


def _without_empties(sizes: Ints) -> Ints:
    """Pass rows along to each empty subclass, from the side with more to spare nearby."""
    sizes, places = sizes.copy(), np.arange(len(sizes))
    while not sizes.all():
        empty = int(np.argmin(sizes))
        pull = np.maximum(sizes - 1, 0) / np.maximum(np.abs(places - empty), 1)
        step = -1 if pull[:empty].sum() >= pull[empty:].sum() else 1
        donor = empty + step * int(np.argmax(sizes[empty::step] > 1))
        sizes[[donor, empty]] += -1, 1
    return sizes


def _partition(cuts: Floats, moved: Keyed, rows: Rows, scores: Floats) -> Partition:
    assert rows.key is not None
    labels = np.searchsorted(cuts, scores[:, 1], side="right")[:, None]
    return Partition.of_labels(moved.look_up(rows.key, labels)[:, 0].astype(np.intp), len(cuts) + 1)


SUBCLASS = Method(
    "subclassification on the score",
    weigh,
    lacks=("target", "arms", "missing_outcome"),
    options=("blocks",),
)
