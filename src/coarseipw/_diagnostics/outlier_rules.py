"""The outliers in words, with the rows that stand in for them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from coarseipw._arrays import Bools
from coarseipw._diagnostics.neighbours import Pairs
from coarseipw._diagnostics.outliers import Outliers
from coarseipw._partitions.boxes import rules_for

UNNAMED = ("no short rule fits", "the other outliers")


class RuleRow(NamedTuple):
    arm: str
    rule: str
    rows: int
    rows_in_arm: int
    outliers: int
    share_of_outliers: float
    merged: bool
    neighbours: str
    distance: float
    outcome_gap: float


def rule_rows(outliers: Outliers, pairs: Pairs) -> Iterator[RuleRow]:
    """An outlier counts under the first rule that it meets. A last row holds those left over."""
    study, flagged, left = outliers.models.study, outliers.flagged, outliers.flagged.copy()
    seen = study.sample.seen(outliers.arm)
    for found in rules_for(study.covariates.variables, flagged, seen, outliers.scores.score):
        counted = found.inside & left
        mates = pairs.within(counted).neighbour
        words = [axis.describe(mates, chosen) for axis, chosen in found.conditions if len(mates)]
        yield _row(outliers, pairs, found.words, found.inside, counted, "; ".join(words))
        left &= ~found.inside
    if left.any():
        rule = UNNAMED[bool(left.sum() < flagged.sum())]
        yield _row(outliers, pairs, rule, left, left, "")


def _row(
    outliers: Outliers, pairs: Pairs, rule: str, inside: Bools, counted: Bools, neighbours: str
) -> RuleRow:
    models, pairs = outliers.models, pairs.within(counted)
    distance = gap = np.nan
    if len(pairs.outlier):
        steps = outliers.points(pairs.outlier) - outliers.points(pairs.neighbour)
        distance = float(np.median(np.abs(steps).max(axis=1)))
        if models.study.outcome is not None:
            fitted = models.flexible.held_out.values.sample[:, outliers.arm]
            gap = float(np.mean(fitted[pairs.outlier] - fitted[pairs.neighbour]))
    return RuleRow(
        arm=outliers.level,
        rule=rule,
        rows=outliers.count(inside),
        rows_in_arm=outliers.count(inside & (models.study.sample.arm == outliers.arm)),
        outliers=outliers.count(counted),
        share_of_outliers=outliers.count(counted) / outliers.count(outliers.flagged),
        merged=pairs.merged and len(pairs.outlier) > 0,
        neighbours=neighbours,
        distance=distance,
        outcome_gap=gap,
    )
