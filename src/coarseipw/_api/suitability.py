"""Whether the settings go with each other, and with the study."""

from __future__ import annotations

from coarseipw._errors import InputError
from coarseipw._methods.guaranteed import require_no_time
from coarseipw._methods.table import (
    FEATURES,
    METHODS,
    OPTIONS,
    require_supported,
    resolved,
    taking,
)
from coarseipw._settings import Settings, is_named
from coarseipw._study.study import Study
from coarseipw._wording import listed, option, quoted

_OF_TIME = ("restricted_mean", "hazard_ratio")


def options_given(settings: Settings, study: Study) -> list[str]:
    return [n for n in OPTIONS if n in study.design_columns or vars(settings).get(n) is not None]


def _features_needed(settings: Settings, study: Study) -> list[str]:
    needs = {
        "att": settings.estimand != "ate",
        "target": bool(study.n_outside),
        "arms": study.n_arms > 2,
        "cluster": study.design.is_clustered,
        "weights": study.design.is_weighted,
        "by": study.by is not None,
        "missing_outcome": study.lacks_outcomes,
        "lipschitz": settings.lipschitz is not None,
    }
    return [feature for feature in FEATURES if needs[feature]]


def require_fit(settings: Settings, study: Study) -> None:
    method, rows, outcome = settings.method, study.sample, study.outcome
    for feature in _features_needed(settings, study):
        require_supported(method, feature)
    if settings.lipschitz is not None:
        require_no_time(study)
    has_time, given = "time" in study.design_columns, options_given(settings, study)
    for name in given:
        if name not in METHODS[method].options:
            raise InputError(
                f"{option(name)} has no meaning for the method {quoted(method)}. Leave it out, "
                f"or set {option('method')} to {' or '.join(taking(name))}."
            )
    model = resolved(settings).outcome_model
    is_chosen = not (model is None or is_named(model, "auto"))
    conflicts = {
        f"{option('horizon')}, {option('censoring_model')}, the restricted mean and the hazard "
        f"ratio are for a time to an event. Give {option('time')}, or leave them out.": (
            not has_time
            and (settings.horizon, settings.censoring_model, settings.scale in _OF_TIME)
            != (None, "auto", False)
        ),
        "Risks over time are always normalised. Leave normalize= on.": (
            has_time and not settings.normalize
        ),
        f"{option('target')} and {option('estimand')} both say whom the effect is for. Give one.": (
            study.n_outside > 0 and settings.estimand != "ate"
        ),
        f"The method 'balancing' needs {option('balancing_score')}: a column whose equal values "
        "mark rows with the same chance of treatment.": (
            "balancing_score" in METHODS[method].options and rows.level_set is None
        ),
        f"{option('partition')} fixes the cells, so there is nothing to floor or clip. Give one "
        "or the other.": "partition" in given and len(given) > 1,
        f"{option('focal')} names the arm whose rows are the population, so it goes with "
        f"{option('estimand', 'att')}. Add that, or leave it out.": (
            settings.focal is not None and settings.estimand != "att"
        ),
        f"The {settings.estimand.upper()} needs two arms, and there are {study.n_arms}. Name the "
        f"arm whose rows are the population with {option('estimand', 'att')} and "
        f"{option('focal')}: one of {listed(study.levels)}.": (
            study.n_arms > 2 and settings.estimand != "ate" and settings.focal is None
        ),
        'A probit model has two arms. Use propensity_model="logistic", which is multinomial.': (
            study.n_classes > 2 and is_named(settings.propensity_model, "probit")
        ),
        f"{option('scale', settings.scale)} needs an outcome with two values, and "
        f"{quoted(outcome and outcome.name)} has more or fewer. Use the difference, or "
        f"{option('scale', 'ratio')} for a ratio of means.": (
            outcome is not None and settings.scale not in outcome.scales
        ),
        f"Both {option('propensity')} and {option('propensity_model')} say where the scores come "
        "from. Give one.": (
            rows.scores is not None
            and not study.lacks_outcomes
            and not is_named(settings.propensity_model, "auto")
        ),
        f"Both {option('predictions')} and {option('outcome_model')} say where the predictions "
        "come from. Give one.": rows.predictions is not None and is_chosen,
        f"{option('outcome_covariates')} is for an outcome model, and none is fitted here. Set "
        f"{option('outcome_model')}, or leave it out.": (
            study.outcome_columns is not None and model is None
        ),
        f"{option('effect_in', 'sample')} needs an outcome model, to tell the noise from the "
        f"spread of the effects. Set {option('outcome_model')}, or use "
        f"{option('method', 'coarse')}.": (
            settings.effect_in == "sample"
            and model is rows.predictions is settings.lipschitz is None
        ),
        f"{option('repeats')} draws new folds each time, so it cannot go with fixed labels in "
        f"{option('folds')}. Give a number of folds.": (
            settings.repeats > 1 and rows.folds is not None
        ),
    }
    for message, applies in conflicts.items():
        if applies:
            raise InputError(message)
