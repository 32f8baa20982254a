"""Weights and means from which no honest estimate can be made."""

from __future__ import annotations

from coarseipw._arrays import Floats
from coarseipw._errors import InputError
from coarseipw._inference.scales import Scale
from coarseipw._inference.weighting import Weighting
from coarseipw._study.study import Study
from coarseipw._wording import option, quoted, rows_have


def require_some_chance(study: Study) -> None:
    scores = study.sample.scores
    if scores is not None and (highest := scores.max(axis=0)).min() < 1e-90:
        raise InputError(
            f"The scores give no row any chance of arm {quoted(study.levels[highest.argmin()])}, "
            f"yet it has rows. Check {option('propensity')}, or leave it out to have scores fitted."
        )


def require_estimable(weighting: Weighting) -> None:
    """Refuse weights that are infinite, or that leave an arm without two independent units."""
    for level, _, totals in weighting.named_totals():
        if totals.unbounded:
            raise InputError(
                f"{rows_have(totals.unbounded)} a score of exactly 0 for their own arm, "
                f"{quoted(level)}, so their weight is infinite and no estimate exists. "
                f"{option('method', 'coarse')} merges such rows with their neighbours; "
                f"{option('clip')} and {option('method', 'trimmed')} also give an answer."
            )
    units = "clusters" if weighting.study.design.is_clustered else "rows"
    for level, subgroup, totals in weighting.named_totals():
        if not totals.units.varies:
            raise InputError(
                f"Arm {quoted(level)}{_within(subgroup)} is left with fewer than two {units} that "
                "have a weight, so its error cannot be measured. Leave fewer rows out, or collect "
                "more."
            )


def require_events(weighting: Weighting, scale: Scale) -> None:
    """An arm whose outcomes all lie at an end of the scale's range has no ratio."""
    for level, subgroup, totals in weighting.named_totals():
        if not totals.outcomes.varies and totals.outcomes.low in (scale.low, scale.high):
            raise InputError(
                f"Arm {quoted(level)} has {'only events' if totals.outcomes.low else 'no events'}"
                f"{_within(subgroup)}, so the {scale.words} is zero or infinite. Use "
                f"{option('scale', 'difference')}."
            )


def require_in_range(study: Study, means: Floats, scale: Scale) -> None:
    if not ((means <= scale.low) | (means >= scale.high)).any():
        return
    if study.outcome and study.outcome.is_risk:
        raise InputError(
            "An unnormalised risk came out beyond 0 or 1, so it has no ratio. Leave normalize= "
            f"on, or use {option('scale', 'difference')}."
        )
    raise InputError(
        f"A ratio needs positive means, and one arm's is {means.min():.3g}. Use "
        f"{option('scale', 'difference')}."
    )


def _within(subgroup: str | None) -> str:
    return "" if subgroup is None else f" in subgroup {quoted(subgroup)}"
