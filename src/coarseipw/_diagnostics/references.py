"""What a reader expects beside the estimate: the unadjusted one, and the textbook's."""

from __future__ import annotations

from contextlib import suppress

from coarseipw._errors import InputError
from coarseipw._inference.effects import Effect, effects_of
from coarseipw._nuisance.models import Models
from coarseipw._pipeline import Analysis, analyse
from coarseipw._settings import Settings

_QUESTION = ("estimand", "focal", "scale", "contrasts", "level", "horizon")
_REFERENCES = {"unadjusted": "neyman", "logistic IPW": "ipw"}


def references_of(analysis: Analysis) -> dict[str, tuple[Effect, ...]]:
    """Those that exist for the study. Supplied scores or predictions leave no textbook one."""
    study, asked, found = analysis.models.study, analysis.settings, {}
    question = {key: getattr(asked, key) for key in _QUESTION}
    for name, method in _REFERENCES.items():
        settings = Settings(method, propensity_model="logistic", outcome_model=None, **question)
        has_own = any(own is not None for own in (study.sample.predictions, study.sample.shares))
        if has_own or (method == "ipw" and study.sample.scores is not None):
            continue
        if method == "neyman" and (study.n_outside or study.lacks_outcomes):
            continue
        with suppress(InputError):  # such as an infinite weight
            estimates = analyse([Models(study, settings)], settings).estimates
            found[name] = effects_of(estimates, settings, study.levels, ())
    return found
