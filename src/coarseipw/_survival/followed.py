"""A study's follow-up up to a horizon, made into an outcome that the pipeline can weight."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._engine.dataset import Dataset
from coarseipw._engine.totals import Span
from coarseipw._errors import InputError
from coarseipw._inference.means import Means
from coarseipw._inference.weighting import Weighted, Weighting
from coarseipw._notices import about_follow_up
from coarseipw._notices.notice import Notice
from coarseipw._nuisance.models import Models
from coarseipw._progress import stage
from coarseipw._settings import Settings
from coarseipw._study.follow_up import COMPETING, EVENT, FollowUp
from coarseipw._study.rows import Rows
from coarseipw._study.study import Study
from coarseipw._study.time_to_event import TimeToEvent
from coarseipw._survival.completion import Completion, OverTime
from coarseipw._survival.course import Course
from coarseipw._survival.doubly_robust import DoublyRobust
from coarseipw._survival.grid import Grid
from coarseipw._survival.horizon import chosen_horizon, require_follow_up
from coarseipw._survival.kaplan_meier import KaplanMeier

_UNCHECKED_ERROR = 0.5  # of a log hazard, where no weighted row can correct its model


@dataclass(frozen=True)
class Followed:
    grid: Grid
    last: float  # the hazard ratio is up to here
    start: float  # an arm's mean is `start + worth @ risks`
    worth: Floats
    by_covariates: tuple[bool, bool]  # whether the event's hazard is, and censoring's
    unchecked: Dataset[Floats]
    over_time: Dataset[OverTime]
    notices: tuple[Notice, ...]

    @property
    def description(self) -> str:
        if not any(self.by_covariates):
            return "taken as independent within arms, in weighted product-limit and Cox estimates"
        how = "by covariates" if self.by_covariates[1] else "within arms"
        return f"modelled {how}, and filled in by cross-fitted flexible hazards"

    def course(self, weighting: Weighting, pipeline_means: Callable[[], Means]) -> Course:
        if not any(self.by_covariates):
            return KaplanMeier(weighting, self.grid, weighting.scores.coefficients, self.start > 0)
        sums = weighting.chunks.sum(partial(_weighted_sums, weighting.n_means), self.unchecked)
        unchecked, means = sums / [own.weight for own in weighting.totals], pipeline_means()
        shares = np.abs(unchecked / (self.start or 1.0)).tolist()
        pairs = zip(weighting.study.levels, shares, strict=False)
        capped = {arm: share for arm, share in pairs if share > 0.005}
        notices = (about_follow_up.censoring_weights_capped(capped),) if capped else ()
        means = replace(
            means,
            allowance=means.allowance + np.diag((_UNCHECKED_ERROR * unchecked) ** 2),
            notices=means.notices + notices,
        )
        return DoublyRobust(weighting, self.grid, means, self.start, self.worth, self.over_time)


def followed(models: Models, settings: Settings) -> Models:
    """The models of the same study, with each row's pseudo-outcome as its outcome."""
    if not isinstance(models.study.outcome, TimeToEvent):
        return models
    by_covariates = models.predicts(settings), settings.censoring_model is not None
    if by_covariates not in models.derived:  # `compare` shares them between methods
        models.derived[by_covariates] = _followed(models, settings, by_covariates)
    return models.derived[by_covariates]


def _followed(models: Models, settings: Settings, by_covariates: tuple[bool, bool]) -> Models:
    study, split, outcome = models.study, models.split, models.study.outcome
    assert isinstance(outcome, TimeToEvent)
    origin = float(study.bare_rows.sum(_entries).low)
    # A Cox model needs no arm's risk, and so it can use all the follow-up there is.
    is_open = settings.scale == "hazard_ratio" and not any(by_covariates)
    horizon, notices = _horizon(study, settings.horizon, origin, is_open)
    if origin > 0 or np.isfinite(FollowUp.of(study.sample).entry).any():
        notices.append(about_follow_up.delayed_entry(origin))
    watched = FollowUp.of(study.sample).take(study.sample.observed)
    grid = Grid.of(watched.exit[watched.status == EVENT], origin, horizon)
    start, worth = 0.0, np.eye(len(grid.times))[-1]
    if settings.scale == "restricted_mean":
        start, worth = horizon - origin, -grid.spans
        outcome = outcome.as_time_up_to(start)

    inputs = split.z, split.fold, models.scores.values
    stage("Fitting the hazards", 0.23)
    completion = Completion.fit(split, grid, *by_covariates)
    sums = study.rows.map(partial(completion.summed, worth), *inputs).keep()
    has_competing = bool((watched.status == COMPETING).any())
    own = Followed(
        grid,
        (settings.horizon or np.inf) if is_open else horizon,
        start,
        worth,
        by_covariates,
        sums.map(_unchecked),
        study.rows.map(partial(completion.over_time, has_competing), *inputs),
        tuple(notices),
    )
    rows = study.rows.map(partial(_completed, start, horizon), sums)
    return models.on(replace(study, rows=rows, outcome=outcome), own)


def _horizon(
    study: Study, asked: float | None, origin: float, is_open: bool
) -> tuple[float, list[Notice]]:
    if asked is not None:
        try:
            require_follow_up(study, origin, asked)
            return asked, []
        except InputError:
            if not is_open or asked <= origin:
                raise
    horizon = chosen_horizon(study, origin)
    return horizon, [about_follow_up.horizon_chosen(horizon, is_open)]


def _entries(rows: Rows) -> Span:
    return Span.of(rows.outcome_parts[0][rows.observed])


def _completed(start: float, horizon: float, rows: Rows, sums: Floats) -> Rows:
    happened = rows.observed & (FollowUp.of(rows).until(horizon).status == EVENT)
    # Without censoring the terms cancel to just 0 or 1, but for rounding.
    y = np.round(sums[:, 0] / (start or 1.0), 12) * (start or 1.0)
    return replace(rows, y=(start + y) * rows.observed, happened=happened)


def _unchecked(sums: Floats) -> Floats:
    return sums[:, 1]


def _weighted_sums(n_means: int, chunk: Weighted, values: Floats) -> Floats:
    return np.array([chunk.part(index).weight @ values for index in range(n_means)])
