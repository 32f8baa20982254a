"""Complete each row's follow-up: doubly robust pseudo-outcomes that stand in for its outcome."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from coarseipw._arrays import Floats, Ints, blocks
from coarseipw._nuisance.cross_fitting import CrossFitting
from coarseipw._nuisance.sampling import bounded_sample
from coarseipw._study.follow_up import FollowUp
from coarseipw._study.rows import Rows
from coarseipw._survival.grid import Grid
from coarseipw._survival.models import FollowUpModels, Transformed, largest_weight

_MOST_ROWS = 20_000  # that the hazards are fitted on


class OverTime(NamedTuple):
    """One chunk. With competing events, J more lines follow for an event of any kind."""

    residual: Floats  # (J, n) pseudo-outcomes less predictions, in each row's own arm
    predicted: Floats  # (k, J, n)


@dataclass(frozen=True)
class Completion:
    models: FollowUpModels
    width: int  # how many covariates they use
    shares: Floats  # (k,) of the rows, by arm
    sizes: Floats  # (k,) in independent rows

    @classmethod
    def fit(cls, split: CrossFitting, grid: Grid, events: bool, censoring: bool) -> Completion:
        """The last two say which hazards depend on the covariates."""
        study, sample = split.study, split.sample
        seen = np.flatnonzero(sample.observed & (sample.arm < study.n_arms))
        rows = FollowUp.of(sample).until(grid.horizon)
        # Rare events are all kept, and the other rows stand for those that are left out.
        strata = (3 * sample.arm + rows.status)[seen]
        kept, rates = bounded_sample(strata, _MOST_ROWS, split.seed)
        mass = sample.survey_weight[seen[kept]] * study.design.mass_worth
        mass *= rates[strata].max() / rates[strata[kept]]
        kept, width = seen[kept], sample.x.shape[1] * (events or censoring)
        fold, folds = (split.fold.sample[kept], split.count) if width else (0 * kept, 0)
        z = split.z.sample[kept, :width]
        models = FollowUpModels.fit(
            grid, rows.take(kept), z, sample.arm[kept], mass, fold, folds, events, censoring
        )
        return cls(models, width, study.counts / study.n, study.seen * study.design.mass_worth)

    def summed(self, worth: Floats, rows: Rows, z: Floats, fold: Ints, scores: Floats) -> Floats:
        """(n, 2) `worth @ risks`, and how far that moves with hazards that the cap hides."""
        sums = np.zeros((len(rows), 2))
        for where, own in self._by_arm(rows, z, fold, scores):
            sums[where, 0], sums[where, 1] = worth @ own.risks(), worth @ own.unchecked()
        return sums

    def over_time(
        self, of_any: bool, rows: Rows, z: Floats, fold: Ints, scores: Floats
    ) -> OverTime:
        lines = len(self.models.grid.times) * (1 + of_any)
        observed = np.zeros((lines, len(rows)))
        for where, own in self._by_arm(rows, z, fold, scores):
            observed[:, where] = (
                np.vstack([own.risks(), own.risks_of_any()]) if of_any else own.risks()
            )
        predicted = np.empty((len(self.shares), lines, len(rows)))
        for cut in blocks(len(rows)):
            features = self.models.features(z[cut, : self.width])
            for arm, into in enumerate(predicted):
                forecast = self.models.forecast(features, fold[cut], arm)
                into[:, cut] = np.vstack([forecast.risk[1:], 1 - forecast.survival[1:]])[:lines]
                observed[:, cut] -= into[:, cut] * rows.seen(arm)[cut]
        return OverTime(observed, predicted)

    def _by_arm(
        self, rows: Rows, z: Floats, fold: Ints, scores: Floats
    ) -> Iterator[tuple[Ints, Transformed]]:
        follow_up = FollowUp.of(rows)
        for arm, (share, size) in enumerate(zip(self.shares, self.sizes, strict=True)):
            members = np.flatnonzero(rows.seen(arm))
            for where in (members[cut] for cut in blocks(len(members))):
                features = self.models.features(z[where, : self.width])
                largest = largest_weight(scores[where, arm], share, size)
                own = follow_up.take(where)
                yield where, self.models.transformed(features, fold[where], arm, own, largest)
