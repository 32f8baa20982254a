"""How many rows are at risk over time, and a warning where they are few."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._inference.weighting import Weighted, Weighting
from coarseipw._notices import about_follow_up
from coarseipw._notices.notice import Notice
from coarseipw._study.follow_up import FollowUp
from coarseipw._survival.horizon import FEW_AT_RISK
from coarseipw._survival.tally import ratio


def at_risk(weighting: Weighting, times: Floats) -> Floats:
    """(means, 3, times) the rows, their weight, and their squared weight."""
    return weighting.chunks.sum(partial(_at_risk, weighting.n_means, times))


def _at_risk(n_means: int, times: Floats, chunk: Weighted) -> Floats:
    watched, size, k = FollowUp.of(chunk.rows), len(times) + 1, len(chunk.by_arm)
    first, last = (np.searchsorted(times, ends, "right") for ends in (watched.entry, watched.exit))

    def summed(values: Floats) -> Floats:
        leaving = np.bincount(last, values, size) - np.bincount(first, values, size)
        return np.cumsum(leaving[::-1])[-2::-1]

    found = []
    for index in range(n_means):
        weight = chunk.part(index).weight
        member = chunk.rows.seen(index % k) & chunk.rows.members(index // k)
        found.append([summed(own) for own in (member * 1.0, weight, weight**2)])
    return np.array(found)


def about_few_at_risk(weighting: Weighting, times: Floats) -> Iterator[Notice]:
    parts = zip(weighting.named_totals(), at_risk(weighting, times), strict=True)
    for (level, subgroup, _), (rows, weight, squares) in parts:
        effective = ratio(weight**2, np.where(rows > 0, squares, 0))
        if len(few := np.flatnonzero(effective < FEW_AT_RISK - 1e-9)):
            j = few[0]
            yield about_follow_up.few_at_risk(
                level, subgroup, times[j], round(rows[j]), effective[j]
            )
