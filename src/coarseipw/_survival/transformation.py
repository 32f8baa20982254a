"""The doubly robust transformation (Rubin and van der Laan, 2007): what censoring hides, filled in.

With `F` a row's predicted risk, `S` its chance of no event of any kind, and `W(s)` a weight that
is zero while the row is not watched, its pseudo-outcome at time `t` is

    F(t) + W(exit) · 1{event by t} − Σ ΔW(s) · (F(t) − F(s)) / S(s)

over the jumps of `W` before `t` and before any event. Its mean, given the covariates, is the true
risk if `F` is right, whatever `W` is, and also if `W` is 1 over the chance of being watched.
Where `W` is always 1, it is just whether the event happened. Arrays are (times, rows).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from coarseipw._arrays import Bools, Floats, Ints
from coarseipw._study.follow_up import CENSORED, FollowUp
from coarseipw._survival.hazards import Cumulative
from coarseipw._survival.tally import ratio

# Beyond this a chance of survival would drown in the rounding of 1 - risk.
_LARGEST_CUMULATIVE = 18.0


@dataclass(frozen=True)
class Forecast:
    """Predicted curves, at time zero and then at each of J times."""

    times: Floats  # (J,)
    event: Cumulative | None
    competing: Cumulative | None
    hazards: tuple[Floats, Floats]  # each (J + 1, n): cumulative, of the event and of any
    survival: Floats  # (J + 1, n)
    risk: Floats  # (J + 1, n)

    @classmethod
    def of(
        cls, times: Floats, n: int, event: Cumulative | None, competing: Cumulative | None
    ) -> Forecast:
        grid = np.append(-np.inf, times)
        own = event.on(grid) if event else np.zeros((len(grid), n))
        total = own + competing.on(grid) if competing else own
        survival = _survival(total)
        risk = 1 - survival
        if competing:
            share = ratio(np.diff(own, axis=0), np.diff(total, axis=0))
            risk[1:] = running_sum(np.diff(risk, axis=0) * share)
        return cls(times, event, competing, (own, total), survival, risk)

    def of_any(self) -> Forecast:
        """With competing events counted as the event."""
        both = self.event + self.competing if self.event and self.competing else None
        return Forecast.of(
            self.times, self.risk.shape[1], both or self.event or self.competing, None
        )

    def at(self, time: Floats) -> tuple[Floats, Floats]:
        """The risk and the survival (n,) at each row's own time."""
        own = self.event.at(time) if self.event else np.zeros(len(time))
        if not self.competing:
            return 1 - _survival(own), _survival(own)
        total = own + self.competing.at(time)
        before = np.searchsorted(self.times, time, "right"), np.arange(len(time))
        share = ratio(own - self.hazards[0][before], total - self.hazards[1][before])
        lost = self.survival[before] - _survival(total)
        return self.risk[before] + lost * np.clip(share, 0, 1), _survival(total)


def _survival(cumulative: Floats) -> Floats:
    return np.exp(-np.minimum(cumulative, _LARGEST_CUMULATIVE))


def running_sum(steps: Floats) -> Floats:
    """In place, down the times. NumPy's `cumsum` is several times slower along this axis."""
    for j in range(1, len(steps)):
        steps[j] += steps[j - 1]
    return steps


@dataclass(frozen=True)
class Jumps:
    """`Σ ΔW / S` and `Σ ΔW · F / S`, by the first of the J times that each jump precedes."""

    plain: Floats
    by_risk: Floats

    @classmethod
    def of(cls, size: Floats, risk: Floats, survival: Floats) -> Jumps:
        plain = size / survival
        return cls(plain, plain * risk)

    def include(self, rows: Bools, where: Ints, others: Jumps) -> None:
        """One more jump for each of some rows."""
        places = where[rows], np.flatnonzero(rows)
        self.plain[places] += others.plain[rows]
        self.by_risk[places] += others.by_risk[rows]

    def pseudo_outcomes(self, risk: Floats, weighted_events: Floats) -> Floats:
        """`weighted_events` is `W(exit)` at the time of a row's event, and zero elsewhere."""
        return risk * (1 - running_sum(self.plain)) + running_sum(self.by_risk + weighted_events)


def pseudo_outcomes(forecast: Forecast, weights: Floats, watched: FollowUp, cause: Bools) -> Floats:
    """(J, n). `weights[j]` is `W` after time `j - 1` and up to time `j`, while a row is watched.

    `cause` marks the rows whose event is the one that `forecast.risk` predicts.
    """
    times, size, entry, exit = forecast.times, len(forecast.times), watched.entry, watched.exit
    first, last = np.searchsorted(times, entry, "right"), np.searchsorted(times, exit, "left")
    period, rows = np.arange(size)[:, None], np.arange(len(exit))
    rises = np.diff(weights, axis=0, prepend=0.0)
    rises *= (first < period) & (period <= last)
    jumps = Jumps.of(rises, forecast.risk[:-1], forecast.survival[:-1])

    at_entry, at_exit = (weights[np.minimum(end, size - 1), rows] for end in (first, last))
    jumps.include(first < size, first, Jumps.of(at_entry, *forecast.at(entry)))
    lost = (watched.status == CENSORED) & (last < size)
    jumps.include(lost, last, Jumps.of(-at_exit, *forecast.at(exit)))
    return jumps.pseudo_outcomes(forecast.risk[1:], (period == last) * (at_exit * cause))
