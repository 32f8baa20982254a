"""The user's choices of method, checked once."""

from __future__ import annotations

import math
from dataclasses import replace
from datetime import timedelta
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any

import numpy as np

from coarseipw._errors import InputError
from coarseipw._inference.estimands import ESTIMANDS
from coarseipw._inference.scales import SCALES
from coarseipw._methods.table import METHODS
from coarseipw._nuisance.adapting import can_call
from coarseipw._settings import Bounds, Constants, Settings
from coarseipw._wording import listed, option, quoted

_CHOICES = {
    "method": tuple(METHODS),
    "estimand": tuple(ESTIMANDS),
    "effect_in": ("population", "sample"),
    "scale": tuple(SCALES),
    "contrasts": ("reference", "pairs"),
}
# The field's other words for the same choices.
_SYNONYMS = {
    **dict.fromkeys(("atet", "tot", "smr"), "att"),
    **dict.fromkeys(("atu", "atnt", "atent"), "atc"),
    **dict.fromkeys(("iptw", "ipsw"), "ipw"),
    **dict.fromkeys(("aiptw", "dr", "doubly_robust"), "aipw"),
    **dict.fromkeys(("rr", "relative_risk"), "risk_ratio"),
    **dict.fromkeys(("rd", "risk_difference", "mean_difference"), "difference"),
    **dict.fromkeys(("irr", "rate_ratio"), "ratio"),
    **dict.fromkeys(("ow", "ato"), "overlap"),
    **dict.fromkeys(("rmst", "rmtl"), "restricted_mean"),
    **{"or": "odds_ratio", "hr": "hazard_ratio", "logit": "logistic", "ols": "linear"},
}
# name: lowest, highest, whether the lowest itself is allowed
_RANGES = {
    "level": (0, 1, False),
    "floor": (0, 1, True),
    "clip": (0, 0.5, True),
    "trim": (0, 0.5, True),
    "horizon": (0, math.inf, False),
    "radius": (0, math.inf, False),
    "beta": (0, 0.75, False),
    "lipschitz": (0, math.inf, True),
    "propensity_error": (0, 1, True),
}
_DAY = np.timedelta64(1, "D")
_LEAST_COUNTS = {"seed": 0, "folds": 2, "repeats": 1, "blocks": 1, "n_jobs": -1}


def checked(settings: Settings) -> Settings:
    """The same settings in plain types, or an error for the first one that makes no sense."""
    if isinstance(settings.horizon, timedelta | np.timedelta64):
        settings = replace(settings, horizon=np.timedelta64(settings.horizon) / _DAY)
    plain: dict[str, Any] = {
        name: choice(name, getattr(settings, name), choices) for name, choices in _CHOICES.items()
    }
    checks: dict[str, Any] = dict.fromkeys(_RANGES, _number) | dict.fromkeys(_LEAST_COUNTS, _count)
    for name, check in (
        checks | {"clip": _bounds, "trim": _bounds, "lipschitz": _constants}
    ).items():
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
    censoring = choice("censoring_model", settings.censoring_model, ("auto", "none"))
    plain["censoring_model"] = None if censoring == "none" else censoring
    return replace(settings, **plain)


def choice(name: str, value: Any, choices: tuple[str, ...]) -> str:
    text = str(value).strip().lower().replace("-", "_").replace(" ", "_")
    for candidate in (text, _SYNONYMS.get(text)):
        if candidate in choices:
            return candidate
    if name == "estimand" and _SYNONYMS.get(text, text) == "overlap":
        raise InputError(
            "The effect in the overlap population comes with its own weights. Leave "
            f"{option('estimand')} out, and set {option('method', 'overlap')}."
        )
    # Estimands differ by one letter, and a near one is another question altogether.
    near = [] if name == "estimand" else get_close_matches(text, choices, 1)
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


def _constants(name: str, value: Any) -> Constants:
    if not hasattr(value, "items"):
        return _number(name, value)
    return {str(covariate): _number(name, constant) for covariate, constant in value.items()}


def _bounds(name: str, value: Any) -> Bounds:
    if np.ndim(value) == 0:
        return _number(name, value)
    if len(value) != 2 or not all(isinstance(end, Real) for end in value):
        value = (math.nan, math.nan)
    if not 0 <= value[0] < value[1] <= 1:
        raise InputError(
            f"{option(name)} must be one number, or a lower and a higher bound from 0 to 1, such "
            "as 0.02 and 0.5."
        )
    return float(value[0]), float(value[1])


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
    if not (hasattr(model, "fit") and can_call(model, needed)):
        values = "propensity=" if for_scores else "predictions="
        raise InputError(
            f"{name}= needs a learner with fit and {needed}, which {type(model).__name__} lacks. "
            f"Values that you already have go in {values}."
        )
    return model
