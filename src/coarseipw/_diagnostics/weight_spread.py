"""How unequal the weights are, and which rows the answer leans on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from coarseipw._analysis.cautions import effective_size
from coarseipw._analysis.run import Analysis
from coarseipw._analysis.weighting import Weighting
from coarseipw._arrays import Floats, Ints
from coarseipw._study.study import Study

_LISTED = 10


class WeightRow(NamedTuple):
    arm: str
    rows: int
    effective_size: float
    median_weight: float
    largest_weight: float
    largest_share: float
    top_percent_share: float
    corrected_effective_size: float
    negative_share: float


class HeavyRow(NamedTuple):
    row: int
    arm: str
    weight: float
    share: float


class InfluentialRow(NamedTuple):
    row: int
    rows: int
    arm: str
    influence: float
    variance_share: float


def weight_rows(
    study: Study, weighting: Weighting, corrected: Floats | None
) -> tuple[WeightRow, ...]:
    weights, rows = weighting.realised(study.arm, study.observed), []
    for arm, level in enumerate(study.levels):
        own = np.sort(weights[(study.arm == arm) & (weights > 0)])
        size = negative = np.nan
        if corrected is not None:
            final = corrected[study.arm == arm]
            size, negative = effective_size(final), np.maximum(-final, 0).sum() / final.sum()
        top = own[-int(np.ceil(len(own) / 100)) :]
        shares = [own[-1] / own.sum(), top.sum() / own.sum()]
        numbers = [effective_size(own), np.median(own), own[-1], *shares, size, negative]
        rows.append(WeightRow(level, len(own), *map(float, numbers)))
    return tuple(rows)


def heaviest_rows(study: Study, weighting: Weighting) -> tuple[HeavyRow, ...]:
    """The rows with the largest share of their own arm's weight."""
    weights = weighting.realised(study.arm, study.observed)
    share = weights / np.bincount(study.arm, weights)[study.arm]
    return tuple(
        HeavyRow(
            int(study.rows[i]) + 1, study.levels[study.arm[i]], float(weights[i]), float(share[i])
        )
        for i in _largest(share)
    )


def influential_rows(analysis: Analysis) -> tuple[InfluentialRow, ...]:
    """A cluster is named by its first row."""
    study, influence = analysis.models.study, analysis.influence
    total, found = float(influence @ influence) or 1.0, []
    for unit in _largest(np.abs(influence)):
        members = [unit] if study.cluster is None else np.flatnonzero(study.cluster == unit)
        arms = ", ".join(study.levels[arm] for arm in np.unique(study.arm[members]))
        own, first = float(influence[unit]), int(study.rows[members[0]]) + 1
        found.append(InfluentialRow(first, len(members), arms, own, own**2 / total))
    return tuple(found)


def _largest(values: Floats) -> Ints:
    return np.argsort(-values, kind="stable")[:_LISTED]
