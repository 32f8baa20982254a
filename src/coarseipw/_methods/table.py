"""The methods, and what each supports. Errors, `compare` and the manual's table come from here."""

from __future__ import annotations

from dataclasses import replace

from coarseipw._errors import InputError
from coarseipw._methods import (
    balancing,
    balls,
    blocking,
    coarse,
    given_cells,
    ipw,
    neyman,
    overlap,
    subclass,
    trimmed,
)
from coarseipw._methods.method import Method, textbook_means
from coarseipw._settings import Settings, is_named
from coarseipw._study.study import Study
from coarseipw._wording import option, quoted

METHODS = {
    "coarse": coarse.COARSE,
    "ipw": ipw.IPW,
    "aipw": ipw.AUGMENTED,
    "trimmed": trimmed.TRIMMED,
    "overlap": overlap.OVERLAP_WEIGHTS,
    "blocking": blocking.BLOCKING,
    "subclass": subclass.SUBCLASS,
    "balancing": balancing.BALANCING,
    "neyman": neyman.NEYMAN,
    "balls": balls.BALLS,
}
OPTIONS = tuple(dict.fromkeys(name for method in METHODS.values() for name in method.options))

# What a study or a request may need, in the words of an error message.
FEATURES = {
    "att": "the ATT or ATC",
    "target": "another population",
    "arms": "three or more arms",
    "cluster": "clusters",
    "weights": "survey weights",
    "by": "subgroups",
    "missing_outcome": "weighting for missing outcomes",
    "lipschitz": "a guaranteed interval",
}


def method_for(settings: Settings, study: Study) -> Method:
    """The user's own partition takes the place of the method's."""
    method = METHODS[settings.method]
    if study.sample.shares is None:
        return method
    return replace(method, weigh=given_cells.weigh, means=textbook_means)


def resolved(settings: Settings) -> Settings:
    """For a method that has no outcome model by default, `"auto"` means none, of censoring too."""
    if METHODS[settings.method].models_outcome:
        return settings
    model = None if is_named(settings.outcome_model, "auto") else settings.outcome_model
    return replace(settings, outcome_model=model, censoring_model=None)


def require_supported(method: str, feature: str) -> None:
    if feature in METHODS[method].lacks:
        able = [name for name, other in METHODS.items() if feature not in other.lacks]
        raise InputError(
            f"The method {quoted(method)} does not support {FEATURES[feature]}. Set "
            f"{option('method')} to one that does: {', '.join(able)}."
        )


def taking(option: str) -> list[str]:
    return [name for name, method in METHODS.items() if option in method.options]


def support_table() -> str:
    """The table as Markdown."""
    header = ["method", *FEATURES.values(), "own options"]
    rows = [header, ["---"] * len(header)]
    for name, method in METHODS.items():
        marks = ["no" if feature in method.lacks else "yes" for feature in FEATURES]
        rows.append([f"`{name}`", *marks, ", ".join(f"`{o}`" for o in method.options) or "none"])
    return "\n".join("| " + " | ".join(row) + " |" for row in rows)
