"""The notices that every method shares, first of its weights and then of its estimates."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._checks.gaps import about_gaps
from coarseipw._checks.imbalance import (
    BALANCED,
    about_imbalance,
    about_lacking_levels,
    about_scores,
)
from coarseipw._checks.support import about_overlap
from coarseipw._inference.contrasts import Estimates
from coarseipw._inference.means import Means
from coarseipw._inference.variance import Moments
from coarseipw._inference.weighting import Weighted, Weighting
from coarseipw._notices import about_estimates, about_weights
from coarseipw._notices.notice import Notice
from coarseipw._nuisance.models import Models

_FEW_CLUSTERS = 30
_ENOUGH_ROWS = 20
_DOMINANT = 0.5  # of the variance


def about_weighting(
    models: Models,
    weighting: Weighting,
    means: Means | None = None,
    estimates: Estimates | None = None,
) -> Iterator[Notice]:
    """Without an outcome, errors are those of a covariate's mean, in its standard deviations."""
    study = models.study
    error = np.sqrt(sum(1 / own.effective_size for own in weighting.totals[: study.n_arms]))
    error = estimates.error_of_difference(study.n_arms) if estimates else max(error, BALANCED)
    yield from (*study.notices, *weighting.scores.notices)
    if weighting.adjusts and not weighting.narrows:
        yield from about_overlap(models, weighting.estimand, error)
        yield from about_lacking_levels(weighting)
    if weighting.adjusts:
        yield from about_gaps(models, error)
    is_bounded = means is not None and means.given_weights  # then the interval holds any imbalance
    if not is_bounded and (imbalance := list(about_imbalance(weighting, means))):
        yield from imbalance
        if weighting.adjusts and weighting.scores.are_foreign:
            yield from about_scores(weighting)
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
    nonzero, rows = zip(*((own.nonzero, own.rows) for own in weighting.totals[:k]), strict=True)
    yield from study.outcome.about_arms(study.levels, nonzero, rows, estimates.values[-k:])
    variance = float(np.array([-1, 1]) @ moments.products[:2, :2] @ [-1, 1])
    pull = moments.leading.items[0][0]
    if min(nonzero) >= _ENOUGH_ROWS and pull**2 > _DOMINANT * variance > 0:
        yield about_estimates.one_unit_dominates(study.design.is_clustered, pull**2 / variance)
    yield from means.notices
    allowance, error = np.sqrt([estimates.allowance[0, 0], estimates.sampling[0, 0]])
    all_vary = all(own.outcomes.varies for own in weighting.totals[:k])
    if weighting.by_transport and all_vary and allowance > error and not means.given_weights:
        yield about_estimates.large_allowance(allowance, error, means.corrected_weights is not None)


def _cell_counts(chunk: Weighted) -> list[tuple[Floats, Floats, float]]:
    """For each arm: its rows in each cell, the population in each, and the whole population."""
    mass = chunk.target.mass
    return [
        (own.to_cells(chunk.rows.seen(arm) * 1.0), own.to_cells(mass), mass.sum())
        for arm, own in enumerate(chunk.partitions)
    ]
