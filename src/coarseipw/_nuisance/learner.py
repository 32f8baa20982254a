"""What the analysis asks of a learner, and the two that learn nothing."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from operator import attrgetter

import numpy as np

from coarseipw._arrays import Bools, Floats, Ints
from coarseipw._engine.dataset import Dataset
from coarseipw._nuisance.cross_fitting import CrossFitting, Fitted
from coarseipw._study.rows import Rows
from coarseipw._study.study import Study


@dataclass(frozen=True)
class Task:
    """One thing to predict: a field of `Rows`, from some of its covariates."""

    field: str
    columns: slice | list[int]
    classes: int = 0  # 0 for a mean
    arm: int | None = None  # learn from this arm's rows alone

    @classmethod
    def of_scores(cls, study: Study) -> Task:
        return cls("arm", slice(study.score_width), study.n_classes)

    @classmethod
    def of_outcome(cls, study: Study, arm: int | None = None, classes: int = 0) -> Task:
        own = study.outcome_columns
        return cls("y", slice(study.score_width) if own is None else list(own), classes, arm)

    def x(self, rows: Rows) -> Floats:
        return rows.x[:, self.columns]

    def label(self, rows: Rows) -> Floats | Ints:
        values = getattr(rows, self.field)
        return values.astype(np.intp) if self.classes else values

    def usable(self, rows: Rows) -> Bools:
        usable = rows.observed if self.field == "y" else np.ones(len(rows), dtype=bool)
        return usable if self.arm is None else usable & (rows.arm == self.arm)


class Learner:
    """Each function has a column for each arm. A classifier gets the first two from `classify`."""

    def scores(self, split: CrossFitting) -> Fitted:
        """The propensity scores."""
        return self.classify(split, Task.of_scores(split.study))

    def response(self, split: CrossFitting) -> Dataset[Floats]:
        """The chance of having an outcome, had the row been in each arm."""
        study = split.study
        arms = np.flatnonzero(study.seen < study.counts).tolist()
        fits = [self.classify(split, Task("observed", slice(None), 2, arm)) for arm in arms]
        return study.bare_rows.map(
            partial(_response, study.n_arms, arms), *(f.values for f in fits)
        )

    def outcomes(self, split: CrossFitting) -> Fitted:
        """The expected outcome."""
        raise NotImplementedError

    def classify(self, split: CrossFitting, task: Task) -> Fitted:
        raise NotImplementedError


class Supplied(Learner):
    def scores(self, split: CrossFitting) -> Fitted:
        values = split.study.bare_rows.map(attrgetter("scores"))
        return Fitted(values, "supplied by the analyst and taken as known", are_foreign=True)

    def outcomes(self, split: CrossFitting) -> Fitted:
        values = split.study.bare_rows.map(attrgetter("predictions"))
        return Fitted(values, "predictions supplied by the analyst")


class NoModel(Learner):
    def outcomes(self, split: CrossFitting) -> Fitted:
        return Fitted(split.study.bare_rows.map(partial(_zeros, split.study.n_arms)), "none")


def held(values: Dataset[Floats], origin: float = 0.0) -> Dataset[Floats]:
    """Predictions cost too much to make in each pass. A long table's stay, in single precision.

    They are counted from `origin`, so that a large mean does not use up the digits.
    """
    if values.is_whole:
        return values
    return values.map(partial(_single, origin)).keep().map(partial(_double, origin))


def _single(origin: float, values: Floats) -> Floats:
    return (values - origin).astype(np.float32)


def _double(origin: float, values: Floats) -> Floats:
    return values.astype(float) + origin


def on_table_scale(sample: Rows, scores: Dataset[Floats]) -> Dataset[Floats]:
    """Sampling by arm multiplies each arm's chance by its rate, and changes nothing else."""
    if sample.inclusion is None:
        return scores
    rates = [sample.inclusion[sample.arm == arm].min() for arm in range(sample.arm.max() + 1)]
    return scores.map(partial(_divided, np.array(rates)))


def _divided(rates: Floats, scores: Floats) -> Floats:
    odds = scores / rates
    return odds / odds.sum(axis=1, keepdims=True)


def _zeros(arms: int, rows: Rows) -> Floats:
    return np.broadcast_to(0.0, (len(rows), arms))


def _response(n_arms: int, arms: list[int], rows: Rows, *chances: Floats) -> Floats:
    response = np.ones((len(rows), n_arms))
    for arm, own in zip(arms, chances, strict=True):
        response[:, arm] = own[:, 1]
    return response
