"""How unequal the weights are, and which rows the answer leans on."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._engine.totals import Leading, Span
from coarseipw._inference.means import Means
from coarseipw._inference.weighting import Weighted, Weighting
from coarseipw._pipeline import Analysis
from coarseipw._study.rows import Rows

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


def weight_rows(weighting: Weighting, means: Means | None) -> tuple[WeightRow, ...]:
    """The median and the top hundredth are the sample's."""
    study, sample, rows = weighting.study, weighting.sample, []
    sums = means.corrected_sums if means else None
    weights = sample.realised / sample.rows.stands_for
    for arm, (level, totals) in enumerate(zip(study.levels, weighting.totals, strict=False)):
        own = np.sort(weights[(sample.rows.arm == arm) & (weights > 0)])
        total, squares, negative = (np.nan,) * 3 if sums is None else sums[:, arm]
        top = own[-int(np.ceil(len(own) / 100)) :].sum() / own.sum()
        numbers = [totals.effective_size, np.median(own), totals.weights.high, totals.largest_share]
        numbers += [top, total**2 / squares, negative / total]
        rows.append(WeightRow(level, totals.rows, *map(float, numbers)))
    return tuple(rows)


def heaviest_rows(weighting: Weighting) -> tuple[HeavyRow, ...]:
    """The rows with the largest share of their own arm's weight."""
    levels = weighting.study.levels
    totals = np.array([own.weight for own in weighting.totals[: len(levels)]])
    return tuple(
        HeavyRow(1 - position, levels[arm], weight, share)
        for share, position, arm, weight in weighting.chunks.sum(partial(_heaviest, totals)).items
    )


def _heaviest(totals: Floats, chunk: Weighted) -> Leading:
    rows, weights = chunk.rows, chunk.realised
    share = weights / np.append(totals, 1.0)[rows.arm]
    top = np.lexsort((rows.position, -share))[:_LISTED]
    columns = (share, -rows.position, rows.arm, weights)  # of equal rows, the earliest leads
    return Leading(list(zip(*(own[top].tolist() for own in columns), strict=True)), _LISTED)


def influential_rows(analysis: Analysis) -> tuple[InfluentialRow, ...]:
    """A cluster is named by its first row."""
    study, products = analysis.models.study, analysis.moments.products
    total = float(products[0, 0] - 2 * products[0, 1] + products[1, 1]) or 1.0
    _, influences, units = zip(*analysis.moments.leading.items, strict=True)
    members, found = study.bare_rows.sum(partial(_members, units, study.n_classes)), []
    for own, (positions, by_arm) in zip(influences, members, strict=True):
        arms = ", ".join(level for level, count in zip(study.levels, by_arm, strict=False) if count)
        found.append(
            InfluentialRow(int(positions.low) + 1, int(by_arm.sum()), arms, own, own**2 / total)
        )
    return tuple(found)


def _members(units: Sequence[int], classes: int, rows: Rows) -> list[tuple[Span, Floats]]:
    inside = (rows.unit == np.uint64(unit) for unit in units)
    return [
        (Span.of(rows.position[own]), np.bincount(rows.arm[own], minlength=classes))
        for own in inside
    ]
