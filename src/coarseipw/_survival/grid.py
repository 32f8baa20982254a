"""The times at which risks are computed. They are few, so memory does not grow with the data's."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from coarseipw._arrays import Floats

_BY_RANK, _BY_TIME = 24, 10


@dataclass(frozen=True)
class Grid:
    """J periods from the origin to the horizon."""

    origin: float
    times: Floats  # (J,) where each ends
    typical: Floats  # (J,) the mean time of its events

    @classmethod
    def of(cls, event_times: Floats, origin: float, horizon: float) -> Grid:
        """Every event's time if there are few, else so that no period is long or holds many."""
        seen = np.sort(event_times[event_times <= horizon])
        times = np.unique(seen)
        if len(times) > _BY_RANK + _BY_TIME:
            by_rank = np.arange(1, _BY_RANK) * len(seen) // _BY_RANK
            by_time = np.searchsorted(seen, np.linspace(origin, horizon, _BY_TIME + 1)[1:-1])
            times = seen[np.minimum(np.append(by_rank, by_time), len(seen) - 1)]
        times = np.union1d(times, [horizon])
        period = np.searchsorted(times, seen)
        counts = np.bincount(period, minlength=len(times))
        early = np.bincount(period, times[period] - seen, len(times)) / np.maximum(counts, 1)
        return cls(origin, times, times - early)

    @property
    def horizon(self) -> float:
        return float(self.times[-1])

    @property
    def has_every_time(self) -> bool:
        return bool((self.times == self.typical).all())

    @property
    def spans(self) -> Floats:
        """(J,) times the risks, these add up to the area under the curve."""
        return np.diff(self.typical, append=self.horizon)
