"""`weights`: the design of a study, before any outcome is looked at."""

from __future__ import annotations

from typing import Any

from coarseipw._api.estimate import Names
from coarseipw._api.keywords import require_known
from coarseipw._api.request import request_of
from coarseipw._api.suitability import require_fit
from coarseipw._checks.cautions import about_weighting
from coarseipw._errors import InputError
from coarseipw._notices import about_covariates
from coarseipw._nuisance.models import Models
from coarseipw._pipeline import weigh
from coarseipw._results.row_weights import Weights
from coarseipw._wording import option, quoted


def weights(
    data: Any,
    treatment: Any,
    covariates: Names | None = None,
    *,
    stabilize: bool = False,
    **options: Any,
) -> Weights:
    """Weights for use in any other tool. No outcome is needed, or used.

    Args:
        stabilize: multiply each weight by its arm's share of the rows, over the population's
            share. An arm's weights then add up to about its number of rows.
        **options: those of `estimate` that do not concern the outcome, such as `method`,
            `estimand`, `propensity` and `floor`.
    """
    require_known("weights", options)
    if stabilize not in (True, False):
        raise InputError(f"stabilize= must be True or False, not {quoted(stabilize)}.")
    request = request_of(options | {"treatment": treatment, "covariates": covariates})
    if request.roles.missing_covariates == "impute":
        raise InputError(
            f"{option('missing_covariates', 'impute')} gives several tables, and needs the outcome "
            "to fill them. Use estimate, or weight each of your own imputed tables."
        )
    with request.studies(data) as studies:
        (study,) = studies
        require_fit(request.settings, study)
        models = Models(study, request.settings)
        weighting = weigh(models, request.settings)
        notices = list(about_weighting(models, weighting))
    if covariates is None and not request.roles.exclude:
        columns = list(dict.fromkeys(study.covariates.sources))
        notices.append(about_covariates.outcome_may_be_covariate(columns))
    return Weights(tuple(notices), models, weighting, bool(stabilize))
