"""The (α, β, γ) for which each arm's partition is good-local."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._inference.weighting import Weighting
from coarseipw._methods.method import targets_of
from coarseipw._nuisance.models import Models
from coarseipw._partitions.partition import Partition, ratio


class PartitionRow(NamedTuple):
    arm: str
    cells: int
    alpha: float
    median_diameter: float
    beta: float
    gamma: float


def partition_rows(models: Models, weighting: Weighting) -> tuple[PartitionRow, ...]:
    # Clipping changes the weights and not the cells, whose scores stay as low as they were.
    clipped, sample, rows = weighting.clipped is not None, weighting.sample, []
    target = targets_of(models, weighting.estimand).sample if clipped else sample.target
    population, aside = target.mass.sum(), weighting.set_aside
    gamma = max(float((target.mass @ sample.null - aside) / (population - aside)), 0.0)
    for level, partition, arm, cells in zip(
        models.study.levels, sample.partitions, target.arms, weighting.cells, strict=True
    ):
        filled = partition.to_cells(arm.mass * arm.tilt) > 0
        alone = (partition.alone > 0) & (arm.tilt > 0)
        merged = ratio(cells.score, cells.tilt)[filled]
        beta = np.concatenate([merged, arm.score[alone] / arm.tilt[alone]]).min()
        widths = (
            diameters(partition, models.split.z.sample)[filled] if filled.any() else np.zeros(1)
        )
        sizes = (float(widths.max()), float(np.median(widths)))
        rows.append(PartitionRow(level, int(filled.sum()), *sizes, float(beta), gamma))
    return tuple(rows)


def diameters(partition: Partition, z: Floats) -> Floats:
    """Each merged cell's ℓ∞ diameter, which is the longest side of the box around its rows."""
    links, placed = partition.site_shares.tocoo(), partition.site >= 0
    sites, cells = links.row[links.data > 0], links.col[links.data > 0]
    site, widths = partition.site[placed], np.zeros(partition.n_cells)

    def highest(values: Floats) -> Floats:
        by_site, by_cell = np.full(links.shape[0], -np.inf), np.full(links.shape[1], -np.inf)
        np.maximum.at(by_site, site, values)
        np.maximum.at(by_cell, cells, by_site[sites])
        return by_cell

    for column in z.T:
        values = column[placed].astype(float)
        widths = np.maximum(widths, highest(values) + highest(-values))
    return widths
