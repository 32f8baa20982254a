"""How long each arm was followed, and so when the arms can be compared."""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from coarseipw._arrays import Bools, Floats
from coarseipw._engine.totals import Span
from coarseipw._errors import InputError
from coarseipw._study.follow_up import CENSORED, COMPETING, EVENT, FollowUp
from coarseipw._study.rows import Rows
from coarseipw._study.study import Study
from coarseipw._survival.tally import Stay, Tally
from coarseipw._wording import option, quoted

FEW_AT_RISK = 10
_SHARE_LEFT = 0.1  # Pocock, Clayton and Altman (2002) would end a plot there


class FollowUpRow(NamedTuple):
    """One arm's rows, unweighted. All but the median are up to the horizon."""

    arm: str
    rows: int
    events: int
    competing: int
    censored: int
    at_horizon: int
    time_at_risk: float
    median_follow_up: float  # by the reverse Kaplan–Meier curve; NaN if it stays above a half


def chosen_horizon(study: Study, origin: float) -> float:
    """A round time at which every arm, in every subgroup, has enough rows left."""
    exits = FollowUp.of(study.sample).exit
    ends = []
    for member in _parts(len(study.populations), study.n_arms, study.sample):
        if len(own := np.sort(exits[member])):
            left = min(max(_SHARE_LEFT * len(own), FEW_AT_RISK), len(own) / 2)
            ends.append(own[-math.ceil(left)])
    latest = float(min(ends))
    if latest <= origin:
        raise InputError(
            f"Nearly all of one arm's follow-up ends at time {origin:g}, where it starts. Check "
            f"{option('time')}, or give a {option('horizon')}."
        )
    if np.mean(exits == latest) >= _SHARE_LEFT:  # the study closed then
        return latest
    digits = 1 - math.floor(math.log10(latest - origin))
    return round(math.floor(round(latest * 10**digits, 9)) / 10**digits, digits)


def require_follow_up(study: Study, origin: float, horizon: float) -> None:
    if horizon <= origin:
        raise InputError(
            f"{option('horizon')} is {horizon:g}, but follow-up starts at {origin:g}. Give a later "
            f"time, on the clock of {option('time')}."
        )
    reach = study.bare_rows.sum(partial(_reach, len(study.populations), study.n_arms))
    # An arm in which every row had an event has a known risk at any later time.
    last, part = min(
        (exits.high if censored else np.inf, part) for part, (exits, censored) in enumerate(reach)
    )
    if last < horizon:
        population, arm = divmod(part, study.n_arms)
        where = f" of subgroup {quoted(study.populations[population])}" * bool(population)
        raise InputError(
            f"{option('horizon')} is {horizon:g}, but follow-up in arm {quoted(study.levels[arm])}"
            f"{where} ends at {last:g}, so its risk after that is unknown. Choose an earlier "
            f"horizon, in the units of {option('time')}, or leave it out to have one chosen."
        )


def follow_up_by_arm(study: Study, horizon: float) -> tuple[FollowUpRow, ...]:
    totals = study.bare_rows.sum(partial(_counts, study.n_arms, horizon))
    rows = FollowUp.of(study.sample)
    medians = [_median(rows.take(study.sample.seen(arm))) for arm in range(study.n_arms)]
    return tuple(
        FollowUpRow._make([level, *own[:5].astype(int).tolist(), float(own[5]), median])
        for level, own, median in zip(study.levels, totals, medians, strict=True)
    )


def _parts(populations: int, arms: int, rows: Rows) -> list[Bools]:
    return [rows.members(p) & rows.seen(arm) for p in range(populations) for arm in range(arms)]


def _reach(populations: int, arms: int, rows: Rows) -> list[tuple[Span, int]]:
    own = FollowUp.of(rows)
    return [
        (Span.of(own.exit[member]), int((own.status[member] == CENSORED).sum()))
        for member in _parts(populations, arms, rows)
    ]


def _counts(arms: int, horizon: float, rows: Rows) -> Floats:
    own = FollowUp.of(rows).until(horizon)
    lost = own.status == CENSORED
    kinds = [own.status == EVENT, own.status == COMPETING, lost & (own.exit < horizon)]
    kinds.append(lost & (own.exit == horizon) & (own.entry < horizon))
    columns = np.array([np.ones(len(rows)), *kinds, own.length])
    return np.array([columns @ rows.seen(arm) for arm in range(arms)])


def _median(rows: FollowUp) -> float:
    ended = FollowUp(
        np.full(len(rows.exit), -np.inf), rows.length, EVENT * (rows.status == CENSORED)
    )
    times = np.unique(ended.exit)
    tally = Tally.of(Stay.of(ended, times), np.ones(len(ended.exit)), len(times))
    past = np.cumprod(1 - tally.events / tally.at_risk) <= 0.5 + 1e-12
    return float(times[past.argmax()]) if past.any() else math.nan
