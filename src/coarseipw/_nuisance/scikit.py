"""Cross-fit the user's scikit-learn learners, on copies."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from coarseipw._arrays import Floats, Ints
from coarseipw._errors import InputError
from coarseipw._forking import is_forked
from coarseipw._nuisance.adapting import can_call, names_columns, seeded_copy, weight_keyword
from coarseipw._nuisance.cross_fitting import CrossFitting, Fitted
from coarseipw._nuisance.learner import Learner, Task, held, on_table_scale
from coarseipw._study.rows import Rows
from coarseipw._study.study import Variable


@dataclass(frozen=True)
class ScikitLearn(Learner):
    learner: Any

    def classify(self, split: CrossFitting, task: Task) -> Fitted:
        """(n, classes) probabilities, or (n, 1) means, each from the other folds' rows."""
        study, (rows, fold) = split.study, _training_rows(split)
        inputs: Callable[[Rows], Any] = partial(_matrix, task)
        if names_columns(self.learner):
            inputs = partial(_frame, study.encoder.variables)
        x, label, models = inputs(rows), task.label(rows), []
        for number in range(split.count):
            train = task.usable(rows) & (fold != number)
            weights = rows.survey_weight[train] if study.design.is_weighted else None
            models.append(self._fit(x[train], label[train], weights, task, split.seed))
        values = study.rows.map(partial(self._predict, task, inputs, models), split.fold)
        name = split.described(type(self.learner).__name__)
        if rows.inclusion is not None:
            name += f" of a sample of {len(rows):,} rows"
        return Fitted(
            held(on_table_scale(rows, values) if task.field == "arm" else values),
            name,
            are_foreign=True,
        )

    def outcomes(self, split: CrossFitting) -> Fitted:
        from sklearn.base import is_classifier

        study, learner = split.study, self.learner
        classifies = can_call(learner, "predict_proba")
        is_tagged = hasattr(learner, "__sklearn_tags__") and is_classifier(learner)
        has_classes = study.outcome is not None and study.outcome.has_classes
        if (is_tagged and not classifies) or (classifies and not has_classes):
            raise InputError(
                f"outcome_model={type(learner).__name__} is a classifier, which needs a binary "
                "outcome and predict_proba. Give a regressor."
            )
        tasks = [Task.of_outcome(study, arm, 2 * classifies) for arm in range(study.n_arms)]
        first, *others = (self.classify(split, task) for task in tasks)
        values = first.values.map(_last_columns, *(fit.values for fit in others))
        return Fitted(values, first.description)

    def _fit(
        self, x: Floats, label: Floats, weights: Floats | None, task: Task, seed: int
    ) -> tuple[Any, Ints]:
        """The fitted copy, and the classes that it met."""
        classes = np.unique(label) if task.classes else np.zeros(1, int)
        if task.classes and len(classes) == 1:  # most classifiers refuse to learn a constant
            return None, classes
        model = seeded_copy(self.learner, seed)
        extra = {} if weights is None else {weight_keyword(model): weights}
        with self._explained(len(x)):
            model.fit(x, label, **extra)
        return model, classes

    def _predict(
        self, task: Task, inputs: Callable[[Rows], Any], models: list[Any], rows: Rows, fold: Ints
    ) -> Floats:
        x, predictions = inputs(rows), np.zeros((len(rows), max(task.classes, 1)))
        for number in np.unique(fold):
            (model, classes), own = models[number], fold == number
            with self._explained(int(own.sum())):
                if model is None:
                    predictions[own, classes[0]] = 1
                elif task.classes:
                    predictions[np.ix_(own, classes)] = model.predict_proba(x[own])
                else:
                    predictions[own, 0] = np.ravel(model.predict(x[own]))
        if not np.isfinite(predictions).all():
            raise InputError(
                f"The learner {type(self.learner).__name__} predicted NaN or infinity. Change its "
                'settings, or leave the model at "auto".'
            )
        return predictions

    @contextmanager
    def _explained(self, n_rows: int) -> Iterator[None]:
        from threadpoolctl import threadpool_limits

        try:
            # After a fork, OpenMP would wait forever for the parent's threads.
            with threadpool_limits(1, "openmp") if is_forked() else nullcontext():
                yield
        except (ValueError, TypeError, KeyError) as error:
            cause = str(error).strip().splitlines()[-1:]  # a search lists every failure
            raise InputError(
                f"The learner {type(self.learner).__name__} failed on {n_rows:,} rows: "
                f"{''.join(cause).rstrip('.')}. "
                'Change its settings, or leave the model at "auto".'
            ) from error


def _training_rows(split: CrossFitting) -> tuple[Rows, Ints]:
    """All the rows if they are in memory, in the order of their keys; else the sample."""
    study = split.study
    if study.rows.is_whole or study.pieces:
        return split.sample, split.fold.sample
    rows, fold = Rows.joined(study.rows.collect()), np.concatenate(split.fold.collect())
    order = np.argsort(np.asarray(rows.key))
    return rows.take(order), fold[order]


def _matrix(task: Task, rows: Rows) -> Floats:
    x = task.x(rows)
    return x if x.shape[1] else np.zeros((len(x), 1))


def _frame(variables: Sequence[Variable], rows: Rows) -> Any:
    """The user's own columns, with their labels and their gaps."""
    import pandas as pd

    def column(variable: Variable, values: Floats) -> Any:
        if not variable.levels:
            return values
        codes = np.nan_to_num(values, nan=-1).astype(np.intp)
        return pd.Categorical.from_codes(codes, variable.levels)

    pairs = zip(variables, rows.variables, strict=True)
    return pd.DataFrame({variable.name: column(variable, values) for variable, values in pairs})


def _last_columns(*parts: Floats) -> Floats:
    return np.column_stack([part[:, -1] for part in parts])
