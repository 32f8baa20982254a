"""Each row's expected outcome in each arm."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._errors import InputError
from coarseipw._nuisance.flexible.model import FLEXIBLE, Flexible, Training, fit_flexible
from coarseipw._nuisance.learners import cross_fit
from coarseipw._nuisance.scaling import Scaling
from coarseipw._nuisance.scores import cross_fitted
from coarseipw._nuisance.table import ModelTable
from coarseipw._nuisance.textbook import LeastSquares, design_matrix, fit_least_squares
from coarseipw._wording import quoted

LEAST_SQUARES = "least squares in each arm"
_LANDMARKS = 120


@dataclass(frozen=True)
class Predictions:
    values: Floats  # (n, k)
    description: str
    fits: tuple[LeastSquares, ...] = ()  # where the standard error can allow for them
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class FlexibleOutcome:
    """The default outcome model on a study's rows."""

    table: ModelTable
    model: Flexible

    @classmethod
    def fit(cls, table: ModelTable) -> FlexibleOutcome:
        study = table.study
        rows = Training(
            table.all_z, table.y, study.arm, table.mass, table.fold, table.folds, study.cluster
        ).take(np.flatnonzero(study.observed))
        return cls(table, fit_flexible(rows, study.event is not None, table.seed, _LANDMARKS))

    @property
    def description(self) -> str:
        return cross_fitted(FLEXIBLE, self.table)

    @cached_property
    def tree_part(self) -> Floats:
        return self.model.tree_part(self.table.all_z, self.table.fold)

    @cached_property
    def held_out(self) -> Predictions:
        smooth = self.model.smooth_part(self.table.all_z, self.table.fold)
        values = self.model.mean(smooth + self.tree_part)
        return Predictions(values, self.description)


def predict_outcomes(table: ModelTable, model: Any) -> Predictions:
    """By the user's predictions, no model, `"linear"` or a learner."""
    study = table.study
    if study.predictions is not None:
        return Predictions(study.predictions, "predictions supplied by the analyst")
    if model is None:
        return Predictions(np.broadcast_to(0.0, (study.n, study.n_arms)), "none")
    return _least_squares(table) if isinstance(model, str) else _learned(table, model)


def _least_squares(table: ModelTable) -> Predictions:
    design = design_matrix(table.outcome_x, Scaling.of(table.outcome_x))
    name = LEAST_SQUARES
    fits = tuple(fit_least_squares(design, table.y, table.mass * seen) for seen in table.seen)
    full_rank = fit_least_squares(design, table.y, table.mass).rank
    counts = [int(seen.sum()) for seen in table.seen]
    warnings = about_ranks(table.study.levels, counts, [fit.rank for fit in fits], full_rank)
    if not table.folds_given:
        return Predictions(np.column_stack([f.predictions for f in fits]), name, fits, warnings)
    values = np.empty((table.study.n, len(fits)))
    for number in range(table.folds):
        held_out = table.fold == number
        for arm, seen in enumerate(table.seen):
            fit = fit_least_squares(design, table.y, table.mass * (seen & ~held_out))
            values[held_out, arm] = fit.predictions[held_out]
    return Predictions(values, cross_fitted(name, table), (), warnings)


def about_ranks(
    levels: Sequence[str], counts: Sequence[int], ranks: Sequence[int], full_rank: int
) -> tuple[str, ...]:
    return tuple(
        f"Arm {quoted(level)} has {count:,} rows, which determine only {rank} of the "
        f"outcome model's {full_rank} coefficients, with nothing to spare; its predictions for "
        'other rows are partly arbitrary. Use fewer terms, or outcome_model="auto".'
        for level, count, rank in zip(levels, counts, ranks, strict=True)
        if rank < full_rank or rank >= count
    )


def _learned(table: ModelTable, learner: Any) -> Predictions:
    from sklearn.base import is_classifier

    classifies = hasattr(learner, "predict_proba")
    labels_only = not classifies and hasattr(learner, "__sklearn_tags__") and is_classifier(learner)
    if labels_only or (classifies and table.study.event is None):
        raise InputError(
            f"outcome_model={type(learner).__name__} is a classifier, which needs a binary "
            "outcome and predict_proba. Give a regressor."
        )
    x, weights, classes = table.outcome_x, table.study.survey_weights, 2 if classifies else 0
    values = [
        cross_fit(learner, x, table.y, seen, table.fold, weights, classes, table.seed)[:, -1]
        for seen in table.seen
    ]
    return Predictions(np.column_stack(values), cross_fitted(type(learner).__name__, table))
