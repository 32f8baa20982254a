"""Cells by transport, over a table: where its rows lie, and each arm merged up to its floor."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from coarseipw._arrays import Floats, Ints
from coarseipw._engine.dataset import Dataset
from coarseipw._inference.estimands import Target
from coarseipw._inference.weighting import Weighting
from coarseipw._notices import about_methods
from coarseipw._nuisance.models import Models
from coarseipw._partitions.merging import Layout, SiteTotals, Space
from coarseipw._partitions.partition import Partition
from coarseipw._study.rows import Rows
from coarseipw._threads import in_parallel

_MOST_DIMENSIONS = 12


def points_of(models: Models) -> Dataset[Floats]:
    """The covariates that matter most to the outcome, each stretched by how much."""
    if models.study.outcome is None:
        return models.split.z
    relevance = models.flexible.model.relevance
    columns = np.argsort(-relevance, kind="stable")[:_MOST_DIMENSIONS]
    stretch = np.maximum(relevance[columns] / relevance.max(initial=1e-300), 0.05)
    return models.split.z.map(partial(_stretched, columns, stretch.astype(np.float32)))


def at_floors(
    models: Models,
    targets: Dataset[Target],
    points: Dataset[Floats],
    floors: Sequence[float],
) -> Weighting:
    study, space = models.study, Space(points.sample)
    group, groups = study.sample.group, max(len(study.subgroups), 1)
    pairs = list(zip(targets.sample.arms, floors, strict=True))
    layouts = list(in_parallel(lambda pair: Layout.of(space, *pair, group, groups), pairs))
    sites = study.bare_rows.map(partial(_sites, layouts), targets, points).keep()
    totals = targets.sum(partial(_totals, layouts), points, sites)
    solved = in_parallel(lambda arm: layouts[arm].cells(totals[arm]), range(study.n_arms))
    shares, cells = zip(*solved, strict=True)

    outliers, moved = [], []
    for layout, own in zip(layouts, totals, strict=True):
        outliers.append(int(own.rows[layout.outlier_sites()].sum()))
        lacking = own.amount[layout.outlier_sites()].sum()
        moved.append(float(lacking and lacking / layout.floor / own.tilt.sum()))
    by_arm = {"floor": floors, "outliers": outliers, "share_moved": moved}
    weighting = Weighting.of(
        study, models.scores, targets, sites.map(partial(_partitions, shares)), cells
    )
    return replace(
        weighting,
        tuning={name: dict(zip(study.levels, own, strict=True)) for name, own in by_arm.items()},
        notices=tuple(
            about_methods.floor_missed(level, floor)
            for level, floor, own in zip(study.levels, floors, cells, strict=True)
            if (own.weights * floor > 1 + 1e-6).any()
        ),
        thresholds=tuple(floors),
        by_nearness=True,
        by_transport=True,
        cells_vary=False,
        undoes_leverage=True,
    )


def _stretched(columns: Ints, stretch: Floats, z: Floats) -> Floats:
    return z[:, columns] * stretch


def _sites(layouts: Sequence[Layout], rows: Rows, target: Target, points: Floats) -> list[Ints]:
    pairs = zip(layouts, target.arms, strict=True)
    return [layout.sites(points, arm, rows.group) for layout, arm in pairs]


def _totals(
    layouts: Sequence[Layout], target: Target, points: Floats, sites: Sequence[Ints]
) -> list[SiteTotals]:
    each = zip(layouts, target.arms, sites, strict=True)
    return [layout.totals(points, arm, site) for layout, arm, site in each]


def _partitions(shares: Sequence[sparse.csr_array], sites: Sequence[Ints]) -> tuple[Partition, ...]:
    null = np.zeros(len(sites[0]))
    return tuple(Partition(*pair, null) for pair in zip(sites, shares, strict=True))
