"""Cross-fit the user's scikit-learn learners, on copies."""

from __future__ import annotations

from typing import Any

import numpy as np

from coarseipw._arrays import Bools, Floats, Ints
from coarseipw._errors import InputError
from coarseipw._wording import option


def cross_fit(
    learner: Any,
    x: Floats,
    y: Floats | Ints,
    usable: Bools,
    fold: Ints,
    weights: Floats | None,
    classes: int,
    seed: int,
) -> Floats:
    """Predictions for every row from the usable rows of the other folds.

    The result is (n, classes) probabilities, or (n, 1) means when `classes` is 0.
    """
    if x.shape[1] == 0:
        x = np.zeros((len(x), 1))
    predictions = np.zeros((len(x), max(classes, 1)))
    for number in np.unique(fold):
        held_out, train = fold == number, usable & (fold != number)
        seen = np.unique(y[train]).astype(int) if classes else np.zeros(0, int)
        if len(seen) == 1:  # most classifiers refuse to learn a constant
            predictions[held_out, seen[0]] = 1
            continue
        model = _seeded_copy(learner, seed)
        extra = {} if weights is None else {_weight_keyword(model): weights[train]}
        try:
            model.fit(x[train], y[train].astype(int) if classes else y[train], **extra)
            if classes:
                predictions[np.ix_(held_out, seen)] = model.predict_proba(x[held_out])
            else:
                predictions[held_out, 0] = np.ravel(model.predict(x[held_out]))
        except (ValueError, TypeError) as error:
            raise InputError(
                f"The learner {type(learner).__name__} failed on {train.sum():,} rows: {error} "
                'Change its settings, or leave the model at "auto".'
            ) from error
    if not np.isfinite(predictions).all():
        raise InputError(
            f"The learner {type(learner).__name__} predicted NaN or infinity. Change its "
            'settings, or leave the model at "auto".'
        )
    return predictions


def _seeded_copy(learner: Any, seed: int) -> Any:
    from sklearn.base import clone

    model = clone(learner, safe=False)
    parameters = model.get_params() if hasattr(model, "get_params") else {}
    unseeded = [
        name
        for name, value in parameters.items()
        if name.rpartition("__")[2] == "random_state" and value is None
    ]
    return model.set_params(**dict.fromkeys(unseeded, seed % 2**31)) if unseeded else model


def _weight_keyword(model: Any) -> str:
    from inspect import Parameter, signature

    if hasattr(model, "steps"):
        name, last = model.steps[-1]
        return f"{name}__{_weight_keyword(last)}"
    parameters = signature(model.fit).parameters
    open_ended = any(parameter.kind is Parameter.VAR_KEYWORD for parameter in parameters.values())
    if "sample_weight" not in parameters and not open_ended:
        raise InputError(
            f"The learner {type(model).__name__} cannot take the survey weights in "
            f"{option('weights')}. Choose one whose fit accepts sample_weight."
        )
    return "sample_weight"
