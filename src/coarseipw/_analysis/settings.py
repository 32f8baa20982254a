"""The user's choices of method, checked once."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any

from coarseipw._analysis.methods import FEATURES, METHODS, OPTIONS, supporting, taking
from coarseipw._errors import InputError
from coarseipw._inference.contrasts import SCALES
from coarseipw._study.study import Study
from coarseipw._wording import listed, option, quoted


@dataclass(frozen=True)
class Settings:
    method: str = "coarse"
    estimand: str = "ate"
    propensity_model: Any = "auto"
    outcome_model: Any = "auto"
    normalize: bool = True
    level: float = 0.95
    seed: int = 0
    scale: str = "difference"
    contrasts: str = "reference"
    folds: int | None = None  # labels are part of the study
    repeats: int = 1
    n_jobs: int = -1
    floor: float | None = None
    clip: float | None = None
    trim: float | None = None
    blocks: int | None = None
    radius: float | None = None
    beta: float | None = None
    lipschitz: float | None = None
    propensity_error: float | None = None

    @property
    def flexible_outcome(self) -> bool:
        return _is(self.outcome_model, "auto") and METHODS[self.method].models_outcome


def _is(model: Any, name: str) -> bool:
    return isinstance(model, str) and model == name


_CHOICES = {
    "method": tuple(METHODS),
    "estimand": ("ate", "att", "atc"),
    "scale": SCALES,
    "contrasts": ("reference", "pairs"),
}
# name: lowest, highest, whether the lowest itself is allowed
_RANGES = {
    "level": (0, 1, False),
    "floor": (0, 1, True),
    "clip": (0, 0.5, True),
    "trim": (0, 0.5, True),
    "radius": (0, math.inf, False),
    "beta": (0, 0.75, False),
    "lipschitz": (0, math.inf, True),
    "propensity_error": (0, 1, True),
}
_LEAST_COUNTS = {"seed": 0, "folds": 2, "repeats": 1, "blocks": 1, "n_jobs": -1}


def checked(settings: Settings) -> Settings:
    """The same settings in plain types, or an error for the first one that makes no sense."""
    plain: dict[str, Any] = {
        name: choice(name, getattr(settings, name), choices) for name, choices in _CHOICES.items()
    }
    for name, check in [(n, _number) for n in _RANGES] + [(n, _count) for n in _LEAST_COUNTS]:
        value = getattr(settings, name)
        if value is not None or getattr(Settings, name) is not None:
            plain[name] = check(name, value)
    if settings.normalize not in (True, False):
        raise InputError(f"normalize= must be True or False, not {quoted(settings.normalize)}.")
    if settings.propensity_error is not None and settings.lipschitz is None:
        raise InputError(
            f"{option('propensity_error')} is part of the guaranteed interval, which also needs "
            f"{option('lipschitz')}. Give both, or neither."
        )
    plain["normalize"] = bool(settings.normalize)
    plain["propensity_model"] = _model("propensity_model", settings.propensity_model)
    plain["outcome_model"] = _model("outcome_model", settings.outcome_model)
    return replace(settings, **plain)


def choice(name: str, value: Any, choices: tuple[str, ...]) -> str:
    text = str(value).strip().lower().replace("-", "_").replace(" ", "_")
    if text in choices:
        return text
    near = get_close_matches(text, choices, 1)
    raise InputError(
        f"{option(name)} cannot be {quoted(value)}. "
        + (f"Did you mean {quoted(near[0])}? " if near else "")
        + f"The choices are {listed(choices, most=20)}."
    )


def _number(name: str, value: Any) -> float:
    low, high, closed = _RANGES[name]
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if low < number < high or (closed and number == low):
        return number
    allowed = f"{'at least' if closed else 'above'} {low}" + f" and below {high}" * (high < 9)
    example = " For a 95% interval, give 0.95." * (name == "level")
    raise InputError(f"{option(name)} must be a number {allowed}, not {quoted(value)}.{example}")


def _count(name: str, value: Any) -> int:
    least = _LEAST_COUNTS[name]
    whole = isinstance(value, Integral) and not isinstance(value, bool)
    if whole and int(value) >= least and not (name == "n_jobs" and value == 0):
        return int(value)
    allowed = "from 1 up, or -1 for every core" if name == "n_jobs" else f"from {least} up"
    raise InputError(f"{option(name)} must be a whole number {allowed}, not {quoted(value)}.")


def _model(name: str, model: Any) -> Any:
    for_scores = name == "propensity_model"
    if isinstance(model, str) or model is None:
        names = ("auto", "logistic", "probit") if for_scores else ("auto", "linear", "none")
        chosen = choice(name, model, names)
        return None if chosen == "none" else chosen
    if isinstance(model, type):
        raise InputError(f"{name}= needs a learner, not its class. Write {model.__name__}().")
    needed = "predict_proba" if for_scores else "predict"
    if not (hasattr(model, "fit") and hasattr(model, needed)):
        values = "propensity=" if for_scores else "predictions="
        raise InputError(
            f"{name}= needs a learner with fit and {needed}, which {type(model).__name__} lacks. "
            f"Values that you already have go in {values}."
        )
    return model


def options_given(settings: Settings, study: Study) -> list[str]:
    values = vars(settings) | {"partition": study.shares, "balancing_score": study.balancing_score}
    return [name for name in OPTIONS if values[name] is not None]


def features_needed(settings: Settings, study: Study) -> list[str]:
    needs = {
        "att": settings.estimand != "ate",
        "arms": study.n_arms > 2,
        "cluster": study.cluster is not None,
        "weights": study.survey_weights is not None,
        "by": study.group is not None,
        "missing_outcome": not study.observed.all(),
        "lipschitz": settings.lipschitz is not None,
    }
    return [feature for feature, needed in needs.items() if needed]


def require_supported(method: str, feature: str) -> None:
    if feature in METHODS[method].lacks:
        raise InputError(
            f"The method {quoted(method)} does not support {FEATURES[feature]}. Set "
            f"{option('method')} to one that does: {', '.join(supporting(feature))}."
        )


def require_fit(settings: Settings, study: Study) -> None:
    """Refuse settings that do not go with each other or with this study."""
    method = settings.method
    for feature in features_needed(settings, study):
        require_supported(method, feature)
    given = options_given(settings, study)
    for name in given:
        if name not in METHODS[method].options:
            raise InputError(
                f"{option(name)} has no meaning for the method {quoted(method)}. Leave it out, "
                f"or set {option('method')} to {' or '.join(taking(name))}."
            )
    conflicts = {
        f"The method 'balancing' needs {option('balancing_score')}: a column whose equal values "
        "mark rows with the same chance of treatment.": (
            method == "balancing" and study.balancing_score is None
        ),
        f"{option('partition')} fixes the cells, so there is nothing to floor or clip. Give one "
        "or the other.": "partition" in given and len(given) > 1,
        f"The {settings.estimand.upper()} needs two arms, and there are {study.n_arms}. Ask for "
        "the ATE, or keep only the rows of the two arms to compare.": (
            study.n_arms > 2 and settings.estimand != "ate"
        ),
        'A probit model has two arms. Use propensity_model="logistic", which is multinomial.': (
            study.n_arms > 2 and _is(settings.propensity_model, "probit")
        ),
        f"{option('scale', settings.scale)} needs an outcome with two values, and "
        f"{quoted(study.outcome_name)} has more or fewer. Use the difference, or recode it; a "
        "ratio also needs events in every arm.": (
            settings.scale != "difference" and study.event is None
        ),
        f"Both {option('propensity')} and {option('propensity_model')} say where the scores come "
        "from. Give one.": (
            study.scores is not None
            and study.observed.all()
            and not _is(settings.propensity_model, "auto")
        ),
        f"Both {option('predictions')} and {option('outcome_model')} say where the predictions "
        "come from. Give one.": (
            study.predictions is not None
            and not (settings.outcome_model is None or _is(settings.outcome_model, "auto"))
        ),
        f"{option('outcome_covariates')} is for an outcome model, and none is fitted here. Set "
        f"{option('outcome_model')}, or leave it out.": (
            study.outcome_covariates is not None
            and (settings.outcome_model is None or _is(settings.outcome_model, "auto"))
            and not settings.flexible_outcome
        ),
        f"{option('repeats')} draws new folds each time, so it cannot go with fixed labels in "
        f"{option('folds')}. Give a number of folds.": (
            settings.repeats > 1 and study.folds is not None
        ),
    }
    for message, applies in conflicts.items():
        if applies:
            raise InputError(message)
