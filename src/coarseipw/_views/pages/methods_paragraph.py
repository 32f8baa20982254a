"""A paragraph to adapt for a paper, and what is needed to repeat the run."""

from __future__ import annotations

import platform
from dataclasses import fields
from importlib import metadata

from coarseipw._methods.table import METHODS
from coarseipw._summary import Facts
from coarseipw._version import __version__
from coarseipw._views.rounding import percent
from coarseipw._views.sheet import Sheet
from coarseipw._views.summary_text import measure_of
from coarseipw._wording import counted

_PAPER = (
    "Kalavasis, Mehrotra and Zampetakis, “Smaller Confidence Intervals From IPW Estimators via "
    "Data-Dependent Coarsening”, COLT 2024"
)
_LIBRARIES = ("numpy", "scipy", "scikit-learn", "polars", "matplotlib")


def methods_paragraph(facts: Facts, reweighted: bool) -> str:
    """`reweighted` says whether missing outcomes were weighted for."""
    dropped = sum(facts.left_out["no_outcome"].values())
    settings, scores, outcomes = facts.settings, facts.models["scores"], facts.models["outcomes"]
    source = f" ({_PAPER})" * (settings.method in ("coarse", "balls"))
    adjusted = facts.covariates and settings.method != "neyman"
    used = f"{facts.n_used:,} of {counted(facts.n_input, 'row')}"
    if "counts" in facts.design_columns:
        used = counted(facts.n_used, "observation")
    sentences = [
        f"We estimated the average effect of {facts.treatment} on {facts.outcome} for "
        f"{facts.population}, as {'an' if settings.scale == 'odds_ratio' else 'a'} "
        f"{measure_of(facts)}, by {METHODS[settings.method].title}{source}, using "
        f"{used}.",
        f"We left out {counted(dropped, 'row')} without an outcome." * bool(dropped),
        "Rows were also weighted by their inverse chance of having an outcome." * reweighted,
        f"We adjusted for {', '.join(facts.covariates)}." if adjusted else "",
        f"Propensity scores were {'' if scores.startswith('supplied') else 'given by '}{scores}.",
        _about_tuning(facts),
        "No outcome model was used."
        if outcomes == "none"
        else f"The weights were combined with an outcome model: {outcomes}.",
        f"Risks are those by {facts.clock} = {facts.horizon:g}. Censoring was "
        f"{facts.models['censoring']}."
        if facts.clock
        else "",
        "Weights were normalised within each arm." * settings.normalize,
        "Survey weights entered the models, the weights and the variance." * facts.weighted,
        f"Errors allow for {facts.n_clusters:,} clusters." if facts.n_clusters else "",
        f"Errors allow for {facts.n_strata:,} strata." if facts.n_strata else "",
        "The effect is that on the rows at hand, given their covariates."
        * (settings.effect_in == "sample"),
        f"Cross-fitting was repeated {settings.repeats} times." * (settings.repeats > 1),
        f"Results from {facts.imputations} imputed tables were pooled by Rubin's rules."
        * (facts.imputations > 1),
        f"Effects were also estimated within each level of {facts.by}." * bool(facts.by),
        _about_interval(facts),
        "A causal reading assumes that there is no unmeasured confounding.",
        f"The analysis used coarseipw {__version__} with seed {settings.seed}.",
    ]
    return " ".join(filter(None, sentences))


def _about_tuning(facts: Facts) -> str:
    tuning = facts.tuning
    if facts.has_shortest_weights:
        return "The weights were chosen to make the guaranteed interval shortest."
    if "floor" in tuning:
        merged = [
            f"{tuning['floor'][level]:.2g} for {facts.treatment} = {level} "
            f"({counted(count, 'row')})"
            for level, count in tuning["outliers"].items()
            if count
        ]
        if not merged:
            return "No score was extreme enough for its row to be merged."
        score = "score" if facts.estimand == "ate" else "odds"
        return (
            f"Rows with extreme scores were merged with their neighbours until each cell's {score} "
            f"reached {' and '.join(merged)}."
        )
    for name, words in {
        "clip": "Scores were clipped to",
        "trim": "Rows were kept if their score was in",
    }.items():
        if isinstance(bounds := tuning.get(name), tuple):
            return f"{words} [{bounds[0]:g}, {bounds[1]:g}]."
    for name, words in {
        "clip": "Scores were clipped at {clip:g}.",
        "trim": "Rows with a score under {trim:g} for any arm were left out.",
        "blocks": "Rows were grouped into {blocks} blocks of the score.",
        "balls": "Outliers (β = {beta:.3g}) were covered by {balls} balls of radius {radius:.3g}.",
    }.items():
        if tuning.get(name):
            return words.format(**tuning)
    return ""


def _about_interval(facts: Facts) -> str:
    settings = facts.settings
    opening = f"The {percent(settings.level)} interval"
    if (given := settings.lipschitz) is not None:
        each = isinstance(given, dict) and ", ".join(f"{c:g} for {n}" for n, c in given.items())
        return (
            f"{opening} allows for the worst-case bias if the mean outcomes have Lipschitz "
            f"{f'constants {each}' if each else f'constant {given:g}'} (Armstrong and Kolesár, "
            "2021)."
        )
    if "floor" in facts.tuning:
        return f"{opening} combines the sampling error with an allowance for the remaining bias."
    return f"{opening} reflects sampling error alone."


def settings_sheet(facts: Facts, reweighted: bool) -> Sheet:
    rows = [("treatment", facts.treatment), ("outcome", facts.outcome)]
    rows += [("reference", facts.sizes[0][0]), ("covariates", ", ".join(facts.covariates))]
    rows += [(name, value) for name in ("event", "by") if (value := getattr(facts, name))]
    rows += [("missing_outcome", "weight")] * reweighted
    rows += facts.design_columns.items()
    for field in fields(facts.settings):
        value = getattr(facts.settings, field.name)
        if value is not None or field.default is not None:
            rows.append((field.name, " ".join(str(value).split())))
    return Sheet("Settings", [("", ""), *rows], 2)


def versions_sheet() -> Sheet:
    rows = [("coarseipw", __version__), ("Python", platform.python_version())]
    rows += [(name, metadata.version(name)) for name in _LIBRARIES]
    return Sheet("Versions", [("", ""), *rows], 2)
