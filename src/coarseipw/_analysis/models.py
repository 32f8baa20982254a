"""A study's models, each fitted when first needed and then shared between methods."""

from __future__ import annotations

from functools import cached_property, partial

import numpy as np

from coarseipw._analysis.settings import Settings
from coarseipw._arrays import Floats
from coarseipw._nuisance.flexible.noise import tempered
from coarseipw._nuisance.outcomes import FlexibleOutcome, Predictions, predict_outcomes
from coarseipw._nuisance.scores import Scores, fit_propensity, fit_response
from coarseipw._nuisance.table import ModelTable
from coarseipw._progress import stage
from coarseipw._study.study import Study
from coarseipw._threads import in_parallel


class Models:
    def __init__(self, study: Study, settings: Settings, repeat: int = 0) -> None:
        self.study = study
        seed = settings.seed + 1_000_003 * repeat
        self.table = ModelTable(study, seed, settings.folds)
        self._propensity_model = settings.propensity_model
        self._outcome_model = settings.outcome_model

    @cached_property
    def scores(self) -> Scores:
        stage("Fitting the scores", 0.1)
        return fit_propensity(self.table, self._propensity_model)

    @cached_property
    def response(self) -> Floats | None:
        """(n, k) the chance of having an outcome, where some rows have none."""
        if self.study.observed.all():
            return None
        return fit_response(self.table, self._propensity_model)

    @cached_property
    def flexible(self) -> FlexibleOutcome:
        stage("Fitting the outcomes", 0.4)
        return FlexibleOutcome.fit(self.table)

    @cached_property
    def smoother_mass(self) -> Floats:
        """What each row is worth to the smoother, in independent rows."""
        observed, cluster = self.study.observed, self.study.cluster
        mass = np.zeros(self.study.n)
        mass[observed] = tempered(
            self.table.mass[observed],
            None if cluster is None else cluster[observed],
            self.flexible.model.cluster_correlation,
        )
        return mass

    def fit_side_by_side(self) -> None:
        """The two default models need nothing of each other, and parts of each use one core."""
        automatic = isinstance(self._propensity_model, str) and self.study.scores is None
        if automatic and self.study.outcome is not None:
            stage("Fitting the scores and the outcomes", 0.1)
            list(in_parallel(partial(getattr, self), ["scores", "flexible"]))

    def uses_flexible(self, settings: Settings) -> bool:
        return settings.flexible_outcome and self.study.predictions is None

    def merges_by_transport(self, settings: Settings) -> bool:
        return settings.method == "coarse" and self.study.shares is None

    def predictions(self, settings: Settings) -> Predictions:
        return self.flexible.held_out if self.uses_flexible(settings) else self._chosen

    @cached_property
    def _chosen(self) -> Predictions:
        model = self._outcome_model
        automatic = isinstance(model, str) and model == "auto"
        return predict_outcomes(self.table, None if automatic else model)

    def own(self, by_arm: Floats) -> Floats:
        """From (n, k) values, each row's value in its own arm."""
        return by_arm[np.arange(self.study.n), self.study.arm]
