"""A study's covariates in one place, since a plan of transport joins rows from any two chunks."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from coarseipw._arrays import Floats, Ints
from coarseipw._engine.dataset import Dataset
from coarseipw._engine.exchange import Keyed
from coarseipw._errors import InputError
from coarseipw._guarantee.geometry import Cloud, distinct
from coarseipw._guarantee.local_means import Local, local_means, whitened
from coarseipw._guarantee.metric import cloud_of
from coarseipw._settings import Constants
from coarseipw._study.rows import Rows
from coarseipw._study.study import Study
from coarseipw._wording import option

_MOST_GATHERED = 50_000_000  # rows times covariates, of a table in pieces


@dataclass(frozen=True)
class Gathered:
    """The rows are in the order of their keys."""

    study: Study
    rows: Rows
    order: Ints  # of the rows, among the chunks laid end to end
    sites: Cloud
    site: Ints

    @classmethod
    def of(cls, study: Study, constants: Constants | None) -> Gathered:
        if study.pieces and study.n * (3 + len(study.covariates.names)) > _MOST_GATHERED:
            raise InputError(
                f"The guarantee gathers every row's covariates, and {study.n:,} rows of these are "
                f"too many. Use a sample of the table with {option('lipschitz')}."
            )
        rows = Rows.joined(study.rows.collect())
        order = np.argsort(np.asarray(rows.key))
        rows = rows.take(order)
        return cls(study, rows, order, *distinct(cloud_of(rows, study.covariates, constants)))

    def column(self, values: Dataset[Floats]) -> Floats:
        return np.concatenate(values.collect())[self.order]

    def scattered(self, table: Floats) -> Dataset[Floats]:
        """An (n, columns) table, back beside each chunk's rows."""
        return self.study.bare_rows.map(
            partial(_looked_up, Keyed(np.asarray(self.rows.key), table))
        )

    def by_site(self, values: Floats) -> Floats:
        return np.bincount(self.site, values, len(self.sites))

    @cached_property
    def local(self) -> list[Local]:
        """By arm."""
        white = whitened(self.sites, self.by_site(np.ones(len(self.rows))))
        seen = map(self.rows.seen, range(self.study.n_arms))
        return [local_means(self.sites, white, self.site[own], self.rows.y[own]) for own in seen]

    @cached_property
    def residual(self) -> Floats:
        """Its square estimates the row's variance (Abadie and Imbens, 2006)."""
        mean, count, _ = (
            self.rows.own(own[:, self.site].T) for own in np.swapaxes(self.local, 0, 1)
        )
        return self.rows.observed * (self.rows.y - mean) * np.sqrt((count + 1) / count)


def _looked_up(table: Keyed, rows: Rows) -> Floats:
    return table.look_up(np.asarray(rows.key), np.zeros((len(rows), table.values.shape[1])))
