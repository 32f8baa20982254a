"""`weights`: the design of a study, before any outcome is looked at."""

from __future__ import annotations

from typing import Any

from coarseipw._analysis.models import Models
from coarseipw._analysis.request import request_of
from coarseipw._analysis.run import warnings_of_weights, weigh
from coarseipw._analysis.settings import require_fit
from coarseipw._api.estimate import Names
from coarseipw._api.keywords import require_known
from coarseipw._progress import stage
from coarseipw._results.row_weights import Weights
from coarseipw._study.build import build_study
from coarseipw._tables.pieces.route import require_one_table
from coarseipw._threads import using_threads
from coarseipw._wording import listed, option


def weights(data: Any, treatment: Any, covariates: Names | None = None, **options: Any) -> Weights:
    """Weights for a survival model or any other tool. No outcome is needed, or used.

    Args:
        **options: those of `estimate` that do not concern the outcome, such as `method`,
            `estimand`, `propensity` and `floor`.
    """
    require_known("weights", options)
    require_one_table("weights", data)
    request = request_of(options | {"treatment": treatment, "covariates": covariates})
    settings = request.settings
    with using_threads(settings.n_jobs):
        stage("Reading the data", 0.0)
        study = build_study(data, request.roles, request.reading)
        require_fit(settings, study)
        models = Models(study, settings)
        weighting = weigh(models, settings)
        warnings = warnings_of_weights(models, settings, weighting)
    if covariates is None and not request.roles.exclude:
        warnings.append(
            f"All other columns are covariates: {listed(dict.fromkeys(study.covariates.sources))}. "
            f"If an outcome is among them, leave it out with {option('exclude')}."
        )
    raw = weighting.target.scores if settings.method == "neyman" else models.scores.values
    return Weights(study.notes + weighting.notes, tuple(warnings), models, weighting, raw)
