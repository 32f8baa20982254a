"""Unpenalised logit, probit and least squares. They see every row, by sums over the chunks."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from coarseipw._arrays import Floats, Ints, blocks
from coarseipw._engine.dataset import Dataset
from coarseipw._notices import about_models
from coarseipw._nuisance import likelihood
from coarseipw._nuisance.cross_fitting import CrossFitting, Fitted
from coarseipw._nuisance.learner import Learner, Task
from coarseipw._nuisance.scaling import Scaling
from coarseipw._study.rows import Rows
from coarseipw._threads import summed


class Problem(NamedTuple):
    """One chunk of a regression."""

    design: Floats  # (n, p) a constant and the scaled columns, unrounded
    label: Floats
    mass: Floats  # zero on the rows to leave out
    arm: Ints

    @classmethod
    def over(cls, split: CrossFitting, task: Task) -> Dataset[Problem]:
        scaling = Scaling(split.scaling.centre[task.columns], split.scaling.spread[task.columns])
        return split.study.rows.map(partial(cls.of, task, scaling)).cache()

    @classmethod
    def of(cls, task: Task, scaling: Scaling, rows: Rows) -> Problem:
        design = np.ones((len(rows), 1 + len(scaling.centre)), order="F")
        np.subtract(task.x(rows), scaling.centre, out=design[:, 1:])
        design[:, 1:] /= scaling.spread
        return cls(design, task.label(rows), rows.mass * task.usable(rows), rows.arm)

    def likelihood_sums(
        self, offset: Floats | None = None, *, probit: bool, at: Floats
    ) -> list[Any]:
        """The log-likelihood, gradient and information at these coefficients."""

        def of_block(rows: slice) -> tuple[float, Floats, Floats]:
            columns = self.design[rows], self.label[rows], self.mass[rows]
            shift = 0.0 if offset is None else offset[rows]
            return likelihood.likelihood_sums(*columns, probit, at, shift)

        return summed(of_block, blocks(len(self.mass), 8192))


@dataclass(frozen=True)
class MaximumLikelihood(Learner):
    probit: bool

    def classify(self, split: CrossFitting, task: Task) -> Fitted:
        name = "multinomial " * (task.classes > 2)
        name += "probit regression" if self.probit else "logistic regression"
        problem = Problem.over(split, task)
        fits = [self._fit(own, task.classes) for own in _training_sets(split, problem)]
        notices = () if all(fit[2] for fit in fits) else (about_models.separation(name),)
        linear = _linear(split, problem, [fit[0] for fit in fits])
        values = linear.map(partial(likelihood.probabilities, probit=self.probit)).cache()
        if split.is_asked_for:
            return Fitted(values, split.described(name), None, notices)
        bound: Dataset[Any] = problem.map(partial(_ScoreFit, self.probit, fits[0][1]), linear)
        return Fitted(values, name, bound, notices)

    def _fit(self, problem: Dataset[Problem], classes: int) -> tuple[Floats, Floats, bool]:
        """Each of Newton's steps is a pass, so they start from the sample's answer."""
        start = np.zeros((problem.sample.design.shape[1], classes - 1))
        sums = partial(Problem.likelihood_sums, probit=self.probit)
        warm = likelihood.maximise(lambda at: sums(problem.sample, at=at), start)
        if problem.is_whole:
            return warm
        start = warm[0] if warm[2] else start
        return likelihood.maximise(lambda at: problem.sum(partial(sums, at=at)), start)


class LeastSquares(Learner):
    def outcomes(self, split: CrossFitting) -> Fitted:
        study, sample, name = split.study, split.sample, "least squares in each arm"
        problem = Problem.over(split, Task.of_outcome(study))
        # Near each arm's mean, so that the sums keep their digits.
        centres = np.array([sample.y[sample.seen(arm)].mean() for arm in range(study.n_arms)])
        sums = [
            own.sum(partial(_normal_equations, centres)) for own in _training_sets(split, problem)
        ]
        coefficients = []
        for information, moments in sums:
            inverses = np.array([likelihood.pseudo_inverse(own)[0] for own in information])
            coefficients.append(np.einsum("aij,aj->ia", inverses, moments))
            coefficients[-1][0] += centres
        values = _linear(split, problem, coefficients)
        information = np.sum([own[0] for own in sums], axis=0)
        *ranks, full = (likelihood.pseudo_inverse(i)[1] for i in (*information, information.sum(0)))
        notices = tuple(
            about_models.rank_deficient(level, count, rank, full)
            for level, count, rank in zip(study.levels, study.seen, ranks, strict=True)
            if rank < full or rank >= count
        )
        if split.is_asked_for:
            return Fitted(values, split.described(name), None, notices)
        return Fitted(values, name, problem.map(partial(_OutcomeFit, inverses), values), notices)


@dataclass(frozen=True)
class _ScoreFit:
    probit: bool
    covariance: Floats  # the inverse information, arm by arm
    problem: Problem
    linear: Floats

    def slopes(self, by_value: Floats) -> Floats:
        return (
            likelihood.by_linear(self.linear, by_value, self.probit).T @ self.problem.design
        ).ravel()

    def influence(self, slopes: Floats) -> Floats:
        design, label, mass, _ = self.problem
        moved = (self.covariance @ slopes).reshape(self.linear.shape[1], -1) @ design.T
        gradients = likelihood.row_gradients(self.linear, label, self.probit)
        return mass * np.einsum("an,na->n", moved, gradients)


@dataclass(frozen=True)
class _OutcomeFit:
    covariances: Floats  # (k, p, p)
    problem: Problem
    predictions: Floats

    def slopes(self, by_value: Floats) -> Floats:
        return by_value.T @ self.problem.design

    def influence(self, slopes: Floats) -> Floats:
        design, y, mass, arm = self.problem
        moved = design @ np.einsum("aij,aj->ia", self.covariances, slopes)
        is_own = arm[:, None] == np.arange(len(slopes))
        return mass * (is_own * moved * (y[:, None] - self.predictions)).sum(axis=1)


def _training_sets(split: CrossFitting, problem: Dataset[Problem]) -> list[Dataset[Problem]]:
    if not split.is_asked_for:
        return [problem]
    return [problem.map(partial(_without, number), split.fold) for number in range(split.count)]


def _without(number: int, problem: Problem, fold: Ints) -> Problem:
    return problem._replace(mass=problem.mass * (fold != number))


def _linear(split: CrossFitting, problem: Dataset[Problem], fits: list[Floats]) -> Dataset[Floats]:
    folds = [split.fold] if split.is_asked_for else []
    return problem.map(partial(_predicted, fits), *folds)


def _predicted(fits: list[Floats], problem: Problem, fold: Ints | None = None) -> Floats:
    linear = problem.design @ fits[0]
    for number in range(1, len(fits)):
        linear[fold == number] = problem.design[fold == number] @ fits[number]
    return linear


def _normal_equations(centres: Floats, problem: Problem) -> tuple[Floats, Floats]:
    design, y, mass, arm = problem
    masses = mass * (arm == np.arange(len(centres))[:, None])
    information = np.array([(design.T * own) @ design for own in masses])
    return information, (masses * (y - centres[:, None])) @ design
