"""The marginal hazard ratio: a weighted Cox model on the treatment alone, with Efron's ties.

Competing events censor, so the hazard is the cause-specific one. The slopes give the robust
variance of Lin and Wei (1989).
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from coarseipw._arrays import Floats, Ints
from coarseipw._survival.tally import Slopes, Tally, ratio

_MOST_TURNS = 200
_LARGEST_LOG_RATIO = 20.0


def log_hazard_ratios(
    tallies: Sequence[Tally], during: Floats | float = 1.0
) -> tuple[Floats, list[Slopes]] | None:
    """Each arm's against the first (k,), and their slopes by each arm's tally.

    Only events at the times where `during` is 1 count. None if a ratio is zero or infinite.
    """
    events = np.array([tally.events for tally in tallies]) * during
    at_risk = np.array([tally.at_risk for tally in tallies])
    arms, size = events.shape
    time, gone, part = _turns(np.sum([tally.tied for tally in tallies], axis=0) * during)
    left = np.maximum(at_risk[:, time] - gone * events[:, time], 0)
    weight = events.sum(axis=0)[time] * part

    log_ratios = np.zeros(arms)
    for _ in range(60):
        relative = np.exp(log_ratios)[:, None]
        per_row = ratio(relative, (relative * left).sum(axis=0))
        share = per_row * left
        information = (np.diag(share @ weight) - (share * weight) @ share.T)[1:, 1:]
        if np.linalg.eigvalsh(information)[0] <= 1e-9 * weight.sum():
            return None
        inverse = np.pad(np.linalg.inv(information), [(1, 0), (1, 0)])
        step = inverse @ (events.sum(axis=1) - share @ weight)
        if np.abs(step).max() < 1e-11:
            break
        log_ratios += step / max(1.0, np.abs(step).max())
    if np.abs(log_ratios).max() > _LARGEST_LOG_RATIO:
        return None

    def by_time(values: Floats) -> Floats:
        return np.array([np.bincount(time, row, size) for row in values])

    def slopes(arm: int) -> Slopes:
        surprise = inverse[:, [arm]] - inverse @ share
        expected = surprise * (weight * per_row[arm])
        by_events = by_time(surprise * part + expected * gone)
        return Slopes(by_events, np.zeros_like(by_events), -by_time(expected))

    return log_ratios, [slopes(arm) for arm in range(arms)]


def _turns(tied: Floats) -> tuple[Ints, Floats, Floats]:
    """Tied events leave in turns: each turn's time, the share gone before it, and its own share.

    Of very many, several leave in one turn.
    """
    turns = np.minimum(np.ceil(tied), _MOST_TURNS).astype(np.intp)
    time = np.repeat(np.arange(len(tied)), turns)
    number = np.arange(len(time)) - (np.cumsum(turns) - turns)[time]
    return time, (number + 0.5) / turns[time] - 0.5 / np.ceil(tied[time]), 1 / turns[time]
