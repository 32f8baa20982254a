"""Fit the models on the sample, and predict for every piece."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from coarseipw._analysis.models import Models
from coarseipw._analysis.settings import Settings
from coarseipw._analysis.target import Target
from coarseipw._arrays import Floats, Ints
from coarseipw._distributed.analysis.textbook import TextbookOutcomes, TextbookScores
from coarseipw._distributed.engine.exchange import Keyed
from coarseipw._distributed.engine.scan import Scan
from coarseipw._distributed.study.build import SplitStudy
from coarseipw._distributed.study.encoder import Rows
from coarseipw._nuisance.flexible.model import FLEXIBLE, Flexible
from coarseipw._nuisance.outcomes import LEAST_SQUARES, about_ranks
from coarseipw._nuisance.scaling import Scaling
from coarseipw._nuisance.scores import (
    FlexibleScores,
    about_separation,
    cross_fitted,
    fit_flexible_scores,
    textbook_name,
)
from coarseipw._nuisance.textbook import ScoreFit, design_matrix
from coarseipw._progress import stage


@dataclass(frozen=True)
class Folds:
    count: int
    of_sample: Keyed

    def __call__(self, unit: Ints) -> Ints:
        """No model saw a unit outside the sample, so any fold will do for it."""
        anyhow = (unit % np.uint64(self.count)).astype(np.intp)
        return self.of_sample.look_up(unit, anyhow[:, None])[:, 0]


class Textbook(NamedTuple):
    scores: TextbookScores | None
    outcomes: TextbookOutcomes | None


class Predicted(NamedTuple):
    """What costs too much to compute in each pass. It stays on the workers, in single precision."""

    scores: Floats | None  # (n, k)
    linear: Floats | None  # (n, k) the outcome's predictor; before a correction, the trees' alone


@dataclass(frozen=True)
class Fits:
    """The flexible models. Each is None where another kind is wanted, or none."""

    scaling: Scaling
    folds: Folds | None
    scores: FlexibleScores | None
    rates: Floats  # (k,) at which the arms were sampled
    outcome: Flexible | None
    is_corrected: bool

    def predict(self, rows: Rows) -> Predicted:
        if self.folds is None:
            return Predicted(None, None)
        z, fold = self.scaling(rows.x), self.folds(rows.unit)
        scores = linear = None
        if self.scores is not None:
            # Sampling by arm multiplies each arm's chance by its rate, and changes nothing else.
            odds = self.scores.predict(z, fold) / self.rates
            scores = (odds / odds.sum(axis=1, keepdims=True)).astype(np.float32)
        if self.outcome is not None:
            linear = self.outcome.tree_part(z, fold)
            if not self.is_corrected:
                linear += self.outcome.smooth_part(z, fold)
            linear = linear.astype(np.float32)
        return Predicted(scores, linear)


@dataclass(frozen=True)
class Scored:
    """One piece's rows with their predictions."""

    settings: Settings
    scaling: Scaling
    textbook: Textbook
    rows: Rows
    predicted: Predicted

    @cached_property
    def z(self) -> Floats:
        return self.scaling(self.rows.x)

    @cached_property
    def design(self) -> Floats:
        return design_matrix(self.rows.x, self.scaling)

    @cached_property
    def score_fit(self) -> ScoreFit | None:
        model = self.textbook.scores
        return None if model is None else model.on(self.design, self.rows)

    @cached_property
    def scores(self) -> Floats:
        """(n, k) before any clipping."""
        if self.textbook.scores is not None:
            return self.textbook.scores.predict(self.design)
        scores = self.predicted.scores if self.rows.scores is None else self.rows.scores
        return np.asarray(scores, dtype=float)

    @cached_property
    def target(self) -> Target:
        clip = self.settings.clip
        return self.target_at(self.scores if clip is None else self.scores.clip(clip, 1 - clip))

    def target_at(self, scores: Floats) -> Target:
        return Target.of(self.settings.estimand, self.rows.arm, self.rows.mass, scores)


@dataclass(frozen=True)
class Fitted:
    fits: Fits
    descriptions: dict[str, str]
    warnings: tuple[str, ...]
    sample: Scored  # each row's mass is that of the rows it stands for
    scan: Scan  # of `Scored`


def fit_models(study: SplitStudy, settings: Settings) -> Fitted:
    sample, models = study.sample, Models(study.sample, settings)
    table = models.table
    mass = sample.mass * study.stands_for
    rows = Rows(sample.covariates.matrix, sample.arm, table.y, mass, sample.scores, study.unit)
    stage("Fitting the models", 0.15)
    textbook = _textbook(study.scan, rows, table.scaling, settings)
    scores, outcome, folds = None, None, None
    warnings: tuple[str, ...] = ()
    if textbook.scores is not None:
        of_scores = textbook_name(settings.propensity_model, sample.n_arms)
        warnings += about_separation(of_scores, textbook.scores.converged)
    elif sample.scores is None:
        scores, of_scores = fit_flexible_scores(table), cross_fitted(FLEXIBLE, table)
    else:
        of_scores = models.scores.description
    if (linear := textbook.outcomes) is not None:
        of_outcomes = LEAST_SQUARES
        warnings += about_ranks(
            sample.levels, study.counts.tolist(), linear.ranks, linear.full_rank
        )
    elif settings.flexible_outcome:
        outcome, of_outcomes = models.flexible.model, models.flexible.description
    else:
        of_outcomes = models.predictions(settings).description
    if scores or outcome:
        units, first = np.unique(study.unit, return_index=True)
        folds = Folds(table.folds, Keyed(units, table.fold[first, None].astype(np.int32)))
    fits = Fits(table.scaling, folds, scores, study.rates, outcome, settings.method == "coarse")

    scored = partial(Scored, settings, fits.scaling, textbook)
    if folds is None:
        scan = study.scan.then(partial(scored, predicted=Predicted(None, None)))
    else:
        stage("Scoring the rows", 0.45)
        scan = study.scan.then(scored, study.scan.runner.kept(study.scan.each(fits.predict)))
    descriptions = {"scores": of_scores, "outcomes": of_outcomes}
    return Fitted(fits, descriptions, warnings, scored(rows, fits.predict(rows)), scan)


def _textbook(scan: Scan, sample: Rows, scaling: Scaling, settings: Settings) -> Textbook:
    scores, outcomes = None, None
    if settings.propensity_model != "auto":
        scores = TextbookScores.fit(scan, sample, scaling, settings.propensity_model == "probit")
    if settings.outcome_model == "linear":
        outcomes = TextbookOutcomes.fit(scan, sample, scaling)
    return Textbook(scores, outcomes)
