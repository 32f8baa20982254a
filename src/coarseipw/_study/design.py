"""How the rows were sampled, and so how their influences add up to a variance."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from coarseipw._arrays import Floats, Ints


@dataclass(frozen=True)
class Design:
    """A unit is a cluster, or else a row. Units are independent, within strata if there are any."""

    is_weighted: bool = False
    is_clustered: bool = False
    strata: tuple[str, ...] = ()
    # Then a model must learn each cluster's own level, and given that, its rows are independent.
    clusters_are_covariate: bool = False
    units: tuple[int, ...] = ()  # in each stratum, or in all
    mass_worth: float = 1.0  # how many equal rows a weighted row is worth, by Kish's formula

    @property
    def n_clusters(self) -> int | None:
        return sum(self.units) if self.is_clustered else None

    @property
    def most_freedom(self) -> int:
        """The design's degrees of freedom: units less strata."""
        return max(sum(self.units) - len(self.units), 1)

    def inflation(self, stratum: Ints) -> Floats:
        """What each unit's square is multiplied by: m / (m - 1) in a stratum of m units."""
        units = np.array(self.units)
        return (units / np.maximum(units - 1, 1) if self.strata else np.ones(1))[stratum]

    def covariance(self, products: Floats, totals: Floats) -> Floats:
        """From the inflated sum of the units' outer products, and each stratum's totals.

        Units vary about their stratum's mean. A stratum of one unit has none to compare with, so
        that unit varies about the mean of all, which is zero. This errs on the wide side.
        """
        if not self.strata:
            return products
        units = np.array(self.units)
        return products - (totals.T * (units > 1) / np.maximum(units - 1, 1)) @ totals
