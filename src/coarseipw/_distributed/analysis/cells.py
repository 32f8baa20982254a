"""The default method's cells: boxes from the sample, merged by their totals over the table."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from coarseipw._analysis.by_transport import learned_points
from coarseipw._arrays import Floats, Ints
from coarseipw._distributed.analysis.fits import Fitted, Scored
from coarseipw._nuisance.flexible.model import Flexible
from coarseipw._partitions.floor import moved_share
from coarseipw._partitions.merging import Space, coarsen
from coarseipw._partitions.partition import ArmScores, cell_weights, ratio
from coarseipw._partitions.sites import Boxes, tied_rows


@dataclass(frozen=True)
class Layout:
    """One arm's sites: the outliers' boxes, the donors', and one for the rows at the floor."""

    floor: float
    outliers: Boxes
    donors: Boxes

    @classmethod
    def of(cls, points: Floats, arm: ArmScores, floor: float) -> Layout:
        surplus = arm.score - floor * arm.tilt
        # The table may have outliers where the sample has none.
        lacking, sparing = (points[k] if k.any() else points for k in (surplus < 0, surplus > 0))
        return cls(floor, Boxes.of(lacking, Space.depth), Boxes.of(sparing, Space.depth + 2))

    @property
    def size(self) -> int:
        return (1 << self.outliers.depth) + (1 << self.donors.depth) + 1

    def sites(self, points: Floats, arm: ArmScores) -> Ints:
        surplus = arm.score - self.floor * arm.tilt
        site = np.full(len(points), self.size - 1)
        site[surplus < 0] = self.outliers(points[surplus < 0])
        site[surplus > 0] = (1 << self.outliers.depth) + self.donors(points[surplus > 0])
        return site


class SiteTotals(NamedTuple):
    score: Floats  # (sites,) by mass, as is the next
    tilt: Floats
    amount: Floats  # of score that is lacking, or to spare
    points: Floats  # (sites, d) by amount
    squares: Floats  # (sites,) the points' squared lengths, by amount
    rows: Floats
    outliers: int
    moved: float


@dataclass(frozen=True)
class SiteWeights:
    layout: Layout
    alone: Floats  # (sites,) a row's share in a cell of its own
    merged: Floats  # (sites,) its weight from the other cells

    def __call__(self, points: Floats, arm: ArmScores) -> Floats:
        site = self.layout.sites(points, arm)
        return self.alone[site] * ratio(arm.tilt, arm.score) + self.merged[site]


def points_of(model: Flexible, scored: Scored) -> Floats:
    points = learned_points(model, scored.z)
    return points if points.shape[1] else np.zeros((len(points), 1))


def merge_outliers(
    fitted: Fitted, floors: Sequence[float]
) -> tuple[list[SiteWeights | None], dict[str, list[Any]]]:
    """Each arm's weights, or None where nothing is merged, and the thresholds to report."""
    model, arms = fitted.fits.outcome, fitted.sample.target.arms
    assert model is not None
    points = points_of(model, fitted.sample)
    layouts = [
        Layout.of(points, arm, floor) if floor else None
        for arm, floor in zip(arms, floors, strict=True)
    ]
    totals: list[SiteTotals | None] = [None] * len(layouts)
    if any(layouts):
        totals = fitted.scan.sum(partial(_site_totals, model, layouts))
    tuning: dict[str, list[Any]] = {
        "floor": list(floors),
        "outliers": [own.outliers if own else 0 for own in totals],
        "share_moved": [float(own.moved / own.tilt.sum()) if own else 0.0 for own in totals],
    }
    pairs = zip(layouts, totals, strict=True)
    return [_site_weights(layout, own) if layout and own else None for layout, own in pairs], tuning


def _site_totals(
    model: Flexible, layouts: Sequence[Layout | None], scored: Scored
) -> list[SiteTotals | None]:
    points = points_of(model, scored)

    def totals(layout: Layout, arm: ArmScores) -> SiteTotals:
        by_site: Callable[[Floats], Any] = partial(
            np.bincount, layout.sites(points, arm), minlength=layout.size
        )
        surplus = arm.mass * (arm.score - layout.floor * arm.tilt)
        amount, population = np.abs(surplus), float(arm.mass @ arm.tilt)
        return SiteTotals(
            by_site(arm.mass * arm.score),
            by_site(arm.mass * arm.tilt),
            by_site(amount),
            np.column_stack([by_site(amount * column) for column in points.T]),
            by_site(amount * np.einsum("nd,nd->n", points, points, dtype=float)),
            by_site(np.ones(len(points))),
            int((surplus < 0).sum()),
            moved_share(arm, layout.floor) * population,
        )

    return [
        totals(layout, a) if layout else None
        for layout, a in zip(layouts, scored.target.arms, strict=True)
    ]


def _site_weights(layout: Layout, totals: SiteTotals) -> SiteWeights:
    """To the transport, a site is one row that has the mass and the mean score of all in it."""
    sites = ArmScores(totals.score, totals.tilt, np.ones(layout.size))
    amount = np.where(totals.amount > 0, totals.amount, 1)
    centres = totals.points / amount[:, None]
    ties = tied_rows(totals.rows, totals.squares / amount, centres)
    # Rounding keeps the order of the sums, which varies with the split, from breaking ties. One
    # level more leaves room for the last site, so that no two are gathered again.
    space = Space(np.rint(centres * 2.0**20) * 2.0**-20, depth=Space.depth + 1, ties=ties)
    partition = coarsen(space, sites, layout.floor)
    return SiteWeights(layout, partition.alone, partition.to_rows(cell_weights(partition, sites)))
