"""The default learner on a study: fitted on the sample, and applied to every chunk."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from coarseipw._arrays import Floats, Ints
from coarseipw._engine.dataset import Dataset
from coarseipw._nuisance.cross_fitting import CrossFitting, Fitted
from coarseipw._nuisance.flexible.model import FLEXIBLE, Flexible, Training, fit_flexible
from coarseipw._nuisance.flexible.noise import design_effect
from coarseipw._nuisance.learner import Learner, held, on_table_scale
from coarseipw._nuisance.sampling import by_first_appearance
from coarseipw._study.rows import Rows

_SCORE_LANDMARKS, _OUTCOME_LANDMARKS = 45, 120


@dataclass(frozen=True)
class FlexibleOutcome:
    """The default outcome model, with the parts that its correction needs."""

    model: Flexible
    tree_part: Dataset[Floats]  # (n, k) of the linear predictor
    held_out: Fitted
    mass: Dataset[Floats]  # what each row is worth to the smoother, in independent rows

    @classmethod
    def fit(cls, split: CrossFitting) -> FlexibleOutcome:
        study, sample = split.study, split.sample
        assert study.outcome is not None
        rows = training(split, split.z.sample, sample.y, sample.arm)
        rows = rows.take(np.flatnonzero(sample.observed))
        model = fit_flexible(rows, study.outcome.is_risk, split.seed, _OUTCOME_LANDMARKS)
        trees = held(split.z.map(model.tree_part, split.fold))
        values = held(split.z.map(partial(_mean, model), split.fold, trees), model.scale.origin)
        worth = partial(_worth, study.design.mass_worth, model.cluster_correlation)
        return cls(
            model, trees, Fitted(values, split.described(FLEXIBLE)), study.bare_rows.map(worth)
        )

    @property
    def independent_rows(self) -> float:
        return float(self.mass.sample.sum())


class Default(Learner):
    def scores(self, split: CrossFitting) -> Fitted:
        """Each arm against the rest. Of two arms only one is fitted."""
        arm, k = split.sample.arm, split.study.n_classes
        # Fitting the first row's arm, whatever it is called, makes swapped arms give the same bits.
        arms = [int(arm[0])] if k == 2 else np.argsort(by_first_appearance(arm)).tolist()
        models = {}
        for own in arms:
            rows = training(split, split.score_z, (arm == own) * 1.0, np.zeros_like(arm))
            models[own] = fit_flexible(rows, True, split.seed, _SCORE_LANDMARKS)
        values = split.z.map(partial(_scores, models, k, split.study.score_width), split.fold)
        return Fitted(held(on_table_scale(split.sample, values)), split.described(FLEXIBLE))

    def response(self, split: CrossFitting) -> Dataset[Floats]:
        sample = split.sample
        rows = training(split, split.z.sample, sample.observed * 1.0, sample.arm)
        rows = rows.take(np.flatnonzero(sample.arm < split.study.n_arms))
        model = fit_flexible(rows, True, split.seed, _SCORE_LANDMARKS)
        trees = split.z.map(model.tree_part, split.fold)
        return held(split.z.map(partial(_mean, model), split.fold, trees))


def training(split: CrossFitting, z: Floats, y: Floats, arm: Ints) -> Training:
    """The sample's rows, with these covariates and this to predict."""
    mass = split.sample.survey_weight
    return Training(z, y, arm, mass, split.fold.sample, split.count, split.cluster)


def _mean(model: Flexible, z: Floats, fold: Ints, tree_part: Floats) -> Floats:
    return model.mean(model.smooth_part(z, fold) + tree_part)


def _scores(models: dict[int, Flexible], arms: int, width: int, z: Floats, fold: Ints) -> Floats:
    scores, z = np.empty((len(z), arms)), z[:, :width]
    for arm, model in models.items():
        linear = (model.smooth_part(z, fold) + model.tree_part(z, fold))[:, 0]
        scores[:, arm] = model.mean(linear)
        if arms == 2:
            scores[:, 1 - arm] = model.mean(-linear)
    return scores if arms == 2 else scores / scores.sum(axis=1, keepdims=True)


def _worth(mass_worth: float, correlation: float, rows: Rows) -> Floats:
    mass = rows.mass * mass_worth * rows.observed
    if rows.cluster_size is None:
        return mass
    return mass / design_effect(rows.cluster_size, correlation)
