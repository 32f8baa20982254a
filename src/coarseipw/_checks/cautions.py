"""The notices that every method shares, first of its weights and then of its estimates."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._checks.support import about_overlap
from coarseipw._inference.contrasts import Estimates
from coarseipw._inference.means import Means
from coarseipw._inference.variance import Moments
from coarseipw._inference.weighting import Weighted, Weighting
from coarseipw._notices import about_estimates, about_weights
from coarseipw._notices.notice import Notice
from coarseipw._nuisance.models import Models

_FEW_CLUSTERS = 30


def about_weighting(models: Models, weighting: Weighting) -> Iterator[Notice]:
    """All that needs no outcome."""
    study = models.study
    yield from (*study.notices, *weighting.scores.notices)
    if weighting.adjusts and not weighting.narrows:
        yield from about_overlap(models, weighting.estimand)
    yield from weighting.notices
    has_cells = not weighting.by_nearness and any(len(cells.score) for cells in weighting.cells)
    by_cell = weighting.chunks.sum(_cell_counts) if has_cells else []
    for arm, (level, own) in enumerate(zip(study.levels, weighting.totals, strict=False)):
        size, largest, is_capped = own.effective_size, own.largest_share, weighting.by_transport
        if size < 10 or (size < 0.15 * own.rows and largest > 0.02 and not is_capped):
            yield about_weights.small_effective_size(level, own.rows, size, largest, is_capped)
        if has_cells:
            seen, mass, total = by_cell[arm]
            if (share := mass[seen == 0].sum() / total) > 0.02:
                yield about_weights.empty_cells(level, share)


def about_estimates_of(
    weighting: Weighting, means: Means, moments: Moments, estimates: Estimates
) -> Iterator[Notice]:
    study, k = weighting.study, weighting.study.n_arms
    assert study.outcome is not None
    if count := study.design.n_clusters:
        fewest = int(moments.weighted_units[:k].min())
        if count < _FEW_CLUSTERS or fewest < _FEW_CLUSTERS / 3:
            yield about_estimates.few_clusters(count, fewest, _FEW_CLUSTERS)
    sums = np.array([own.outcome_sum for own in weighting.totals[:k]])
    yield from study.outcome.about_arms(study.levels, sums, study.seen, estimates.values[-k:])
    yield from means.notices
    allowance, error = np.sqrt([estimates.allowance[0, 0], estimates.sampling[0, 0]])
    all_vary = all(own.outcomes.varies for own in weighting.totals[:k])
    if weighting.by_transport and all_vary and allowance > error:
        yield about_estimates.large_allowance(allowance, error, means.corrected_weights is not None)


def _cell_counts(chunk: Weighted) -> list[tuple[Floats, Floats, float]]:
    """For each arm: its rows in each cell, the population in each, and the whole population."""
    mass = chunk.target.mass
    return [
        (own.to_cells(chunk.rows.seen(arm) * 1.0), own.to_cells(mass), mass.sum())
        for arm, own in enumerate(chunk.partitions)
    ]
