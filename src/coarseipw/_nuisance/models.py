"""A study's nuisance models, each fitted when first needed and then shared between methods."""

from __future__ import annotations

from copy import copy
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._engine.dataset import Dataset
from coarseipw._nuisance.cross_fitting import CrossFitting, Fitted
from coarseipw._nuisance.default_learner import Default, FlexibleOutcome
from coarseipw._nuisance.learner import Learner, NoModel, Supplied
from coarseipw._nuisance.scikit import ScikitLearn
from coarseipw._nuisance.textbook import LeastSquares, MaximumLikelihood
from coarseipw._progress import stage
from coarseipw._settings import Settings, is_named
from coarseipw._study.study import Study
from coarseipw._threads import in_parallel

if TYPE_CHECKING:
    from coarseipw._survival.followed import Followed

_NAMED: dict[str | None, Learner] = {
    "auto": Default(),
    "logistic": MaximumLikelihood(probit=False),
    "probit": MaximumLikelihood(probit=True),
    "linear": LeastSquares(),
    None: NoModel(),
}


def learner_of(model: Any) -> Learner:
    return _NAMED[model] if isinstance(model, str | None) else ScikitLearn(model)


class Models:
    def __init__(self, study: Study, settings: Settings, repeat: int = 0) -> None:
        self.study = study
        self.split = CrossFitting(study, settings.seed + 1_000_003 * repeat, settings.folds)
        self._propensity_model = settings.propensity_model
        self._outcomes: dict[type, Fitted] = {}  # one call never has two learners of one kind
        self.followed: Followed | None = None
        self.derived: dict[Any, Models] = {}

    def on(self, study: Study, followed: Followed) -> Models:
        """With the same scores, for the same rows with their follow-up completed."""
        other = copy(self)
        vars(other).pop("flexible", None)
        other.study, other.split, other.followed = study, self.split.on(study), followed
        other._outcomes, other.derived = {}, {}
        return other

    @cached_property
    def scores(self) -> Fitted:
        stage("Fitting the scores", 0.22)
        is_supplied = self.study.sample.scores is not None
        return (Supplied() if is_supplied else learner_of(self._propensity_model)).scores(
            self.split
        )

    @cached_property
    def response(self) -> Dataset[Floats] | None:
        """(n, k) the chance of having an outcome, where some rows have none."""
        if not self.study.lacks_outcomes:
            return None
        return learner_of(self._propensity_model).response(self.split)

    @cached_property
    def flexible(self) -> FlexibleOutcome:
        """The default outcome model. It also guides the cells and diagnostics of other methods."""
        stage("Fitting the outcomes", 0.23)
        return FlexibleOutcome.fit(self.split)

    def fit_side_by_side(self) -> None:
        """The two default models need nothing of each other, and parts of each use one core."""
        if self.has_default_scores and self.study.outcome is not None:
            stage("Fitting the scores and the outcomes", 0.22)
            _ = self.split.z.sample, self.split.fold, self.split.cluster  # made once, for both
            list(in_parallel(partial(getattr, self), ["scores", "flexible"]))

    @property
    def has_default_scores(self) -> bool:
        return is_named(self._propensity_model, "auto") and self.study.sample.scores is None

    def uses_flexible(self, settings: Settings) -> bool:
        return is_named(settings.outcome_model, "auto") and self.study.sample.predictions is None

    def predicts(self, settings: Settings) -> bool:
        return settings.outcome_model is not None or self.study.sample.predictions is not None

    def residual_spreads(self, settings: Settings) -> Floats:
        """(k,) the standard deviation about the predictions, on the sample."""
        rows = self.study.sample
        residual = rows.y - rows.own(self.predictions(settings).values.sample)
        return np.array([residual[rows.seen(a)].std() or 1e-12 for a in range(self.study.n_arms)])

    def predictions(self, settings: Settings) -> Fitted:
        """By the outcome model that the settings name. Without one they are zero."""
        if self.uses_flexible(settings):
            return self.flexible.held_out
        is_supplied = self.study.sample.predictions is not None
        learner = Supplied() if is_supplied else learner_of(settings.outcome_model)
        if type(learner) not in self._outcomes:
            self._outcomes[type(learner)] = learner.outcomes(self.split)
        return self._outcomes[type(learner)]
