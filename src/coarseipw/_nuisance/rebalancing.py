"""Refit held-out scores on the rows themselves, so that overlap weights balance every mean.

A learner shrinks each of many small effects, such as those of sites. Each covariate then looks
balanced, and yet the gaps add up to a bias, which weights alone have no outcome model to mend.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._nuisance import likelihood
from coarseipw._nuisance.cross_fitting import CrossFitting, Fitted
from coarseipw._nuisance.learner import Task, held
from coarseipw._nuisance.textbook import Problem

_RIDGE = 0.1  # too weak to leave an imbalance, but it keeps a separating column's slope finite


def rebalanced(split: CrossFitting, scores: Fitted) -> Fitted:
    """A logistic regression on the covariates, with the scores' log odds as its offset."""
    task = Task.of_scores(split.study)
    problem, offset = Problem.over(split, task), scores.values.map(_log_odds)

    def penalised(at: Floats) -> tuple[float, Floats, Floats]:
        sums = partial(Problem.likelihood_sums, probit=False, at=at)
        value, gradient, information = problem.sum(sums, offset)
        flat = at.T.ravel()
        ridge = _RIDGE * np.eye(len(flat))
        return value - flat @ ridge @ flat / 2, gradient - ridge @ flat, information + ridge

    start = np.zeros((problem.sample.design.shape[1], task.classes - 1))
    values = problem.map(partial(_scores, likelihood.maximise(penalised, start)[0]), offset)
    description = f"{scores.description}, then refitted to balance the covariates"
    return replace(scores, values=held(values), description=description)


def _log_odds(scores: Floats) -> Floats:
    logs = np.log(np.maximum(scores, 1e-30))
    return logs[:, 1:] - logs[:, :1]


def _scores(at: Floats, problem: Problem, offset: Floats) -> Floats:
    return likelihood.probabilities(offset + problem.design @ at, probit=False)
