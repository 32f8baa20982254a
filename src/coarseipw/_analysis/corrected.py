"""The default estimator: coarse weights, the flexible outcome model and its correction."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from coarseipw._analysis.evaluation import by_unit, in_range, means_of, parts_of
from coarseipw._analysis.models import Models
from coarseipw._analysis.settings import Settings
from coarseipw._analysis.weighting import Weighting
from coarseipw._arrays import Floats, blocks
from coarseipw._inference.correction import (
    Block,
    block_sums,
    corrected,
    solve_correction,
    unresolved_bias,
)
from coarseipw._inference.means import Mean, Means
from coarseipw._nuisance.flexible.model import SMOOTHER_ROWS
from coarseipw._progress import stage
from coarseipw._threads import in_parallel, summed


def corrected_means(
    models: Models, settings: Settings, weighting: Weighting
) -> tuple[Means, Floats]:
    """The means, and each row's corrected weight in the mean of its own arm over everyone."""
    study, table, flexible = models.study, models.table, models.flexible
    model, k = flexible.model, study.n_arms
    offset, mass, z, y = flexible.tree_part, models.smoother_mass, table.all_z, table.y
    stage("Correcting the imbalance", 0.8)

    def divisor(target: Floats, weight: Floats) -> float:
        return float((weight if settings.normalize else target).sum())

    gaps = np.array(
        [
            part.target / part.target.sum() - part.weight / divisor(part.target, part.weight)
            for part in parts_of(models, weighting)
        ]
    )

    def block(rows: slice) -> Block:
        own = gaps[:, rows].T.reshape(-1, len(gaps) // k, k)
        return Block(z[rows], study.arm[rows], y[rows], mass[rows], offset[rows], own)

    cuts = blocks(study.n)
    correction = solve_correction(model, *summed(lambda r: block_sums(model, block(r)), cuts))
    pieces = list(in_parallel(lambda rows: corrected(model, correction, block(rows)), cuts))
    fitted, added = (np.concatenate(column) for column in zip(*pieces, strict=True))
    del pieces

    # A smoother that has seen a row understates its noise, unless it has seen very many.
    held_out = flexible.held_out.values if study.n <= SMOOTHER_ROWS else fitted
    residual = np.where(study.observed, y - models.own(held_out), 0.0)
    values, influences, weights = [], [], np.zeros(study.n)
    for index, part in enumerate(parts_of(models, weighting)):
        terms = part.terms(y, fitted)
        mean = Mean.of(terms.sums(), settings.normalize)
        influence = mean.influence(replace(terms, residual=residual)) + added[:, index] * residual
        values.append(in_range(models, mean, terms))
        influences.append(by_unit(models, settings, terms, influence))
        if part.population == 0:
            weights += part.counted * (part.weight / mean.divisor + added[:, index])
    # An arm's unresolved structure is the same in every subgroup.
    everywhere = np.ones((len(values) // k,) * 2)
    unresolved = np.kron(everywhere, np.diag(_unresolved(models, weighting, fitted)) ** 2)
    means = means_of(values, influences)
    return replace(means, allowance=correction.leftover + unresolved), weights


def _unresolved(models: Models, weighting: Weighting, fitted: Floats) -> list[float]:
    flexible, n = models.flexible, models.smoother_mass.sum()
    by_trees = flexible.model.slope(fitted) * flexible.tree_part

    def spread(values: Floats) -> float:
        mass = weighting.target_mass
        return float(np.sqrt(mass @ (values - mass @ values / mass.sum()) ** 2 / mass.sum()))

    return [
        unresolved_bias(spread(by_trees[:, a]), spread(np.log(np.maximum(weights, 1e-3))), n)
        for a, weights in enumerate(weighting.by_arm)
    ]
