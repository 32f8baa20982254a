"""From the rows' influences to the covariance of the means, as the design has it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from coarseipw._arrays import Floats, Ints
from coarseipw._engine.dataset import Dataset
from coarseipw._engine.exchange import Keyed
from coarseipw._engine.totals import Leading
from coarseipw._study.design import Design
from coarseipw._study.rows import Rows
from coarseipw._study.study import Study

_LISTED = 10


class Moments(NamedTuple):
    """Sums over independent units, for m means and the q quantities made of them."""

    products: Floats  # (m, m)
    totals: Floats  # (strata, m)
    squares: Floats  # (q,)
    fourths: Floats  # (q,)
    weighted_units: Ints  # (m,)
    leading: Leading  # the largest influences on arm 1's mean less arm 0's: size, value, unit

    def freedom(self, design: Design) -> Floats:
        """By Satterthwaite's rule, a variance that rests on a few units gets few degrees."""
        if design.strata:
            return np.full(len(self.squares), float(design.most_freedom))
        scatter = np.maximum(self.fourths - self.squares**2 / sum(design.units), 0)
        freedom = np.clip(2 * self.squares**2 / (scatter + 1e-300), 1, design.most_freedom)
        return np.where(self.squares > 0, freedom, np.inf)


@dataclass(frozen=True)
class _Adding:
    design: Design
    jacobian: Floats  # (q, m) scaled so that fourth powers stay in range
    undoes_leverage: bool

    def of_rows(self, rows: Rows, table: Floats) -> Moments:
        return self.moments(rows.unit, table, rows.stratum)

    def of_clusters(self, clusters: Keyed) -> Moments:
        table, (stratum, size) = clusters.values[:, :-2], clusters.values[:, -2:].T
        return self.moments(clusters.keys, table, np.rint(stratum / size).astype(np.intp))

    def moments(self, unit: Ints, table: Floats, stratum: Ints | None) -> Moments:
        (influence, share), strata = np.hsplit(table, 2), len(self.design.units)
        stratum = np.zeros(len(unit), np.intp) if stratum is None else stratum
        if self.undoes_leverage:
            influence = influence * scale_for_share(share)
        squares = np.minimum(np.abs(influence @ self.jacobian.T), 1e70) ** 2
        first = influence[:, 1] - influence[:, 0]
        top = np.argpartition(-np.abs(first), min(_LISTED, len(unit)) - 1)[:_LISTED]
        leading = zip(
            np.abs(first[top]).tolist(), first[top].tolist(), unit[top].tolist(), strict=True
        )
        return Moments(
            (influence.T * self.design.inflation(stratum)) @ influence,
            np.column_stack([np.bincount(stratum, own, strata) for own in influence.T]),
            squares.sum(axis=0),
            (squares**2).sum(axis=0),
            np.count_nonzero(share, axis=0),
            Leading(sorted(leading, reverse=True), _LISTED),
        )


def moments_of(
    study: Study, influence: Dataset[Floats], jacobian: Floats, undoes_leverage: bool
) -> Moments:
    """`influence` is as `influence_of` gives it."""
    sizes = np.abs(jacobian).max(axis=1, keepdims=True) * (float(np.ptp(study.sample.y)) or 1.0)
    # With strata, m / (m - 1) does the same job.
    adding = _Adding(study.design, jacobian / sizes, undoes_leverage and not study.design.strata)
    if not study.design.is_clustered:
        return study.bare_rows.sum(adding.of_rows, influence)
    by_cluster = study.bare_rows.map(_by_cluster, influence)
    return by_cluster.sum_by_key(adding.of_clusters, sum(study.design.units))


def freedom_of_weights(jacobian: Floats, squares: Floats, fourths: Floats) -> Floats:
    """Satterthwaite's degrees of freedom, if every row has the same normal noise.

    From 30 on, the normal quantile serves, as in Armstrong and Kolesár (2021).
    """
    relative = jacobian / np.abs(jacobian).max(axis=1, keepdims=True)
    freedom = (relative**2 @ squares) ** 2 / (relative**4 @ fourths)
    return np.where(freedom < 30, freedom, np.inf)


def scale_for_share(share: Floats) -> Floats:
    """A unit with a share s of the weight pulls the mean to itself; 1/√(1 - s) undoes that."""
    return 1 / np.sqrt(1 - np.minimum(share, 0.9))


def _by_cluster(rows: Rows, table: Floats) -> Keyed:
    stratum = np.zeros(len(rows)) if rows.stratum is None else rows.stratum
    return Keyed.summing(rows.unit, np.column_stack([table, stratum, np.ones(len(rows))]))
