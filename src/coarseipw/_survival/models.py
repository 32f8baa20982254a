"""The fitted hazards together: each row's predicted curves, weights over time, pseudo-outcomes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from coarseipw._arrays import Floats, Ints
from coarseipw._nuisance.flexible.basis import Basis
from coarseipw._study.follow_up import CENSORED, COMPETING, EVENT, FollowUp
from coarseipw._survival.grid import Grid
from coarseipw._survival.hazards import Cumulative, Hazard, Process, fit_hazards
from coarseipw._survival.transformation import Forecast, pseudo_outcomes, running_sum

_ALWAYS_ALLOWED = 2.0


@dataclass(frozen=True)
class FollowUpModels:
    grid: Grid
    basis: Basis
    event: Hazard | None
    competing: Hazard | None
    censoring: Hazard | None
    entering: Hazard | None

    @classmethod
    def fit(
        cls,
        grid: Grid,
        rows: FollowUp,
        z: Floats,
        arm: Ints,
        mass: Floats,
        fold: Ints,
        folds: int,
        events_by_covariates: bool = True,
        censoring_by_covariates: bool = True,
    ) -> FollowUpModels:
        rows = rows.until(grid.horizon)
        entry, exit, lost = rows.entry, rows.exit, rows.status == CENSORED
        # A row with an event is no longer there to be censored at that time.
        watched_until = np.where(lost, exit, _just_before(exit))
        late = np.isfinite(entry) & (entry < grid.horizon)
        processes = [
            Process.of(entry, exit, rows.status == EVENT, events_by_covariates),
            Process.of(entry, exit, rows.status == COMPETING, events_by_covariates),
            Process.of(entry, watched_until, lost & (exit < grid.horizon), censoring_by_covariates),
            Process.of(np.full(len(entry), -np.inf), entry, late, censoring_by_covariates),
        ]
        basis, hazards = fit_hazards(processes, z, arm, mass, fold, folds)
        return cls(grid, basis, *hazards)

    def features(self, z: Floats) -> Floats:
        return self.basis(z)

    def forecast(self, features: Floats, fold: Ints, arm: int) -> Forecast:
        causes = (_of_rows(hazard, features, fold, arm) for hazard in (self.event, self.competing))
        return Forecast.of(self.grid.times, len(fold), *causes)

    def chance_watched(self, features: Floats, fold: Ints, arm: int) -> Floats:
        """(J, n) that such a row is at risk in each period, over its chance of no event by then."""
        times = _just_before(self.grid.typical)

        def chance_of_none(hazard: Hazard | None) -> Floats:
            own = _of_rows(hazard, features, fold, arm)
            return (
                np.exp(-np.minimum(own.on(times), 30)) if own else np.ones((len(times), len(fold)))
            )

        staying = chance_of_none(self.censoring)
        if self.entering is None:
            return staying
        # A row that enters late has come through the time before, by the fact of being here.
        through = staying * chance_of_none(self.event) * chance_of_none(self.competing)
        through = np.sqrt(through * np.vstack([np.ones(len(fold)), through[:-1]]))
        entering = -np.diff(chance_of_none(self.entering), axis=0, prepend=1.0)
        return staying * running_sum(entering / through)

    def transformed(
        self, features: Floats, fold: Ints, arm: int, rows: FollowUp, largest: Floats
    ) -> Transformed:
        """Of rows that are in `arm`. No row's weight over time exceeds its `largest`."""
        watched = self.chance_watched(features, fold, arm)
        weights = 1 / np.maximum(watched, 1 / largest)
        return Transformed(self.forecast(features, fold, arm), rows, weights, 1 - weights * watched)


@dataclass(frozen=True)
class Transformed:
    forecast: Forecast
    rows: FollowUp
    weights: Floats  # (J, n)
    unweighted: Floats  # (J, n) the share of each period that the cap leaves to the forecast

    def risks(self) -> Floats:
        """(J, n) pseudo-outcomes of the event by each time."""
        return pseudo_outcomes(self.forecast, self.weights, self.rows, self.rows.status == EVENT)

    def risks_of_any(self) -> Floats:
        """(J, n) pseudo-outcomes of an event of any kind."""
        ended = self.rows.status != CENSORED
        return pseudo_outcomes(self.forecast.of_any(), self.weights, self.rows, ended)

    def unchecked(self) -> Floats:
        """(J, n) about how far each risk moves with the log hazard, where the cap hides that."""
        forecast = self.forecast
        steps = np.diff(forecast.hazards[0], axis=0) * self.unweighted
        return running_sum(steps) * (1 - forecast.risk[1:])


def largest_weight(score: Floats, share: float, rows: float) -> Floats:
    """The cap on the weight over time, for an arm with this share and this many rows.

    Times `share / score`, the row's weight for its treatment, it stays within half the root of the
    rows. So the cap lifts as they grow, but no single row can come to carry the estimate.
    """
    most = np.sqrt(rows) / 2
    return np.maximum(most * np.minimum(score / share, 1), _ALWAYS_ALLOWED)


def _of_rows(hazard: Hazard | None, features: Floats, fold: Ints, arm: int) -> Cumulative | None:
    return hazard.of_rows(features, fold, arm) if hazard else None


def _just_before(times: Floats) -> Floats:
    return np.nextafter(times, -np.inf)
