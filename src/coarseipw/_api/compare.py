"""`compare`: several methods on one set of fitted models."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from coarseipw._api.checks import choice
from coarseipw._api.estimate import Names, models_of, require_outcome, result_of
from coarseipw._api.keywords import require_known
from coarseipw._api.pool import pool
from coarseipw._api.request import request_of
from coarseipw._api.suitability import options_given, require_fit
from coarseipw._errors import InputError
from coarseipw._methods.table import METHODS, OPTIONS, taking
from coarseipw._results.comparison import Comparison
from coarseipw._results.result import Result
from coarseipw._settings import Settings
from coarseipw._study.study import Study
from coarseipw._wording import option

_USUAL = ("coarse", "aipw", "ipw", "trimmed", "overlap", "blocking", "balls", "neyman")


def compare(
    data: Any,
    treatment: Any,
    outcome: Any,
    covariates: Names | None = None,
    *,
    methods: Names | None = None,
    **options: Any,
) -> Comparison:
    """Run several methods side by side. Each gives what `estimate` would.

    Args:
        methods: their names. By default all that suit the study; the result lists the others.
        **options: as for `estimate`. A method's own option, such as `trim`, goes to that method.
    """
    require_known("compare", options)
    require_outcome(outcome)
    columns = {"treatment": treatment, "outcome": outcome, "covariates": covariates}
    request = request_of(options | columns)
    runs: dict[str, list[Result]] = {}
    skipped: dict[str, str] = {}
    with request.studies(data) as studies:
        for study in studies:
            names = _names(methods, request.settings, study)
            repeats = models_of(study, request.settings)
            for name in (name for name in names if name not in skipped):
                try:
                    settings = _settings_for(name, request.settings, study)
                    runs.setdefault(name, []).append(result_of(repeats, settings))
                except InputError as error:
                    if methods is not None or name == names[0]:
                        raise
                    skipped[name] = str(error)
                    runs.pop(name, None)
    return Comparison({n: pool(own) if own[1:] else own[0] for n, own in runs.items()}, skipped)


def _names(methods: Names | None, settings: Settings, study: Study) -> Sequence[str]:
    if methods is None:
        return _USUAL + ("balancing",) * (study.sample.level_set is not None)
    given = methods.split(",") if isinstance(methods, str) else methods
    names = list(dict.fromkeys(choice("methods", name, tuple(METHODS)) for name in given))
    if not names:
        raise InputError(f"{option('methods')} is empty. Name at least one, or leave it out.")
    for name in options_given(settings, study):
        if not set(taking(name)) & set(names):
            raise InputError(
                f"{option(name)} is for {' or '.join(taking(name))}. Add that to "
                f"{option('methods')}, or leave it out."
            )
    return names


def _settings_for(method: str, shared: Settings, study: Study) -> Settings:
    others = [name for name in OPTIONS if method not in taking(name)]
    unset: dict[str, Any] = {name: None for name in others if name in vars(shared)}
    settings = replace(shared, method=method, **unset)
    # What belongs to another method of the comparison is no mistake here.
    seen = replace(
        study,
        design_columns={k: v for k, v in study.design_columns.items() if k not in others},
        outcome_columns=study.outcome_columns if METHODS[method].models_outcome else None,
    )
    require_fit(settings, seen)
    return settings
