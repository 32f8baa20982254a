"""Each row's chance of each arm, and of having an outcome."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from coarseipw._arrays import Floats, Ints
from coarseipw._nuisance.flexible.model import FLEXIBLE, Flexible, Training, fit_flexible
from coarseipw._nuisance.learners import cross_fit
from coarseipw._nuisance.sampling import by_first_appearance
from coarseipw._nuisance.scaling import Scaling
from coarseipw._nuisance.table import ModelTable
from coarseipw._nuisance.textbook import ScoreFit, design_matrix, fit_scores, probabilities

TEXTBOOK = {"logistic": "logistic regression", "probit": "probit regression"}
_LANDMARKS = 45


@dataclass(frozen=True)
class Scores:
    values: Floats  # (n, k)
    description: str
    fit: ScoreFit | None = None  # where the standard error can allow for it
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class FlexibleScores:
    """Each arm against the rest. Of two arms only one is fitted."""

    models: dict[int, Flexible]
    arms: int

    def predict(self, z: Floats, fold: Ints) -> Floats:
        scores = np.empty((len(z), self.arms))
        for arm, model in self.models.items():
            linear = (model.smooth_part(z, fold) + model.tree_part(z, fold))[:, 0]
            scores[:, arm] = model.mean(linear)
            if self.arms == 2:
                scores[:, 1 - arm] = model.mean(-linear)
        return scores if self.arms == 2 else scores / scores.sum(axis=1, keepdims=True)


def fit_flexible_scores(table: ModelTable) -> FlexibleScores:
    study = table.study
    # Fitting the first row's arm, whatever it is called, makes swapped arms give the same bits.
    arms = [int(study.arm[0])] if study.n_arms == 2 else np.argsort(by_first_appearance(study.arm))
    everyone = np.zeros(study.n, dtype=np.intp)
    models = {}
    for arm in arms:
        chosen = (study.arm == arm).astype(float)
        rows = Training(
            table.z, chosen, everyone, table.mass, table.fold, table.folds, study.cluster
        )
        models[int(arm)] = fit_flexible(rows, True, table.seed, _LANDMARKS)
    return FlexibleScores(models, study.n_arms)


def fit_propensity(table: ModelTable, model: Any) -> Scores:
    study = table.study
    if study.scores is not None:
        return Scores(study.scores, "supplied by the analyst and taken as known")
    if isinstance(model, str) and model == "auto":
        values = fit_flexible_scores(table).predict(table.z, table.fold)
        return Scores(values, cross_fitted(FLEXIBLE, table))
    return _classify(table, model, study.covariates.matrix, study.arm, study.n_arms)


def fit_response(table: ModelTable, model: Any) -> Floats:
    """(n, k) the chance of having an outcome, had the row been in each arm."""
    study, observed = table.study, table.study.observed
    if isinstance(model, str) and model == "auto":
        z, fold = table.all_z, table.fold
        y = observed.astype(float)
        rows = Training(z, y, study.arm, table.mass, fold, table.folds, study.cluster)
        fit = fit_flexible(rows, True, table.seed, _LANDMARKS)
        return fit.mean(fit.smooth_part(z, fold) + fit.tree_part(z, fold))
    response = np.ones((study.n, study.n_arms))
    for arm in np.unique(study.arm[~observed]):
        fitted = _classify(table, model, table.all_x, observed.astype(int), 2, study.arm == arm)
        response[:, arm] = fitted.values[:, 1]
    return response


def _classify(
    table: ModelTable, model: Any, x: Floats, label: Ints, classes: int, usable: Any = True
) -> Scores:
    if not isinstance(model, str):
        usable = np.broadcast_to(usable, len(x))
        weights = table.study.survey_weights
        values = cross_fit(model, x, label, usable, table.fold, weights, classes, table.seed)
        return Scores(values, cross_fitted(type(model).__name__, table))
    own = x is table.study.covariates.matrix
    design = design_matrix(x, table.scaling if own else Scaling.of(x))
    name = textbook_name(model, classes)
    probit, mass = model == "probit", table.mass * usable
    if not table.folds_given:
        fit = fit_scores(design, label, classes, mass, probit)
        return Scores(fit.scores, name, fit, about_separation(name, fit.converged))
    values, converged = np.empty((len(x), classes)), True
    for number in range(table.folds):
        held_out = table.fold == number
        fit = fit_scores(design, label, classes, mass * ~held_out, probit)
        values[held_out] = probabilities(design[held_out] @ fit.coefficients, probit)
        converged &= fit.converged
    return Scores(values, cross_fitted(name, table), None, about_separation(name, converged))


def textbook_name(model: str, classes: int) -> str:
    return ("multinomial " if classes > 2 else "") + TEXTBOOK[model]


def cross_fitted(name: str, table: ModelTable) -> str:
    return f"{name}, cross-fitted in {table.folds} folds"


def about_separation(name: str, converged: bool) -> tuple[str, ...]:
    warning = (
        f"The {name} has no finite solution: some covariates together separate the arms, and "
        "those rows' scores run to 0 or 1. Merge rare levels, leave out the rows that could get "
        'only one treatment, or use propensity_model="auto".'
    )
    return () if converged else (warning,)
