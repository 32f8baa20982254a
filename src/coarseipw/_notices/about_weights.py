"""Overlap, balance, and weights that rest on few rows."""

from __future__ import annotations

from coarseipw._notices.notice import warning
from coarseipw._wording import counted, listed, option, quoted


@warning
def extrapolation(
    estimand: str,
    arm: str,
    share: float,
    is_grave: bool,
    better: tuple[str, str, float] | None,
    rules: list[str],
) -> str:
    """Part of the population has almost no comparable rows in one arm. Remedy: ask for an estimand
    that the data support, or narrow the study."""
    name = estimand.upper() if len(estimand) == 3 else f"effect in the {estimand}"
    verdict = (
        f"The data cannot support the {name}"
        if is_grave
        else f"The {name} rests partly on extrapolation"
    )
    remedy = f"{option('method', 'overlap')} gives the effect among rows that could be in any arm."
    if better:
        other, population, lacking = better
        remedy = (
            f"The data better support the {other.upper()}, the effect on {population}, of whom "
            f"{lacking:.0%} lack comparable rows: use {option('estimand', other)}."
        )
    who = f" They are mostly those with {', or with '.join(rules)}." if rules else ""
    return (
        f"{verdict}: {share:.0%} of the population has almost no comparable rows in arm "
        f"{quoted(arm)}, so their outcome there can only be extrapolated.{who} {remedy}"
    )


@warning
def small_effective_size(arm: str, rows: int, size: float, largest: float, is_capped: bool) -> str:
    """A few rows hold most of an arm's weight. Remedy: use `method="coarse"`, or collect more
    rows."""
    remedy = "More rows would help." if is_capped else f"{option('method', 'coarse')} caps it."
    return (
        f"The {counted(rows, 'row')} of arm {quoted(arm)} are worth only {size:.1f} equal ones, "
        f"and one holds {largest:.0%} of the weight, so the interval may be too narrow. {remedy}"
    )


@warning
def empty_cells(arm: str, share: float) -> str:
    """Some cells have no row of an arm. Remedy: use fewer cells, or `method="coarse"`."""
    return (
        f"{share:.0%} of the population is in cells with no row of arm {quoted(arm)}. Use fewer "
        f"cells, or {option('method', 'coarse')}."
    )


@warning
def imbalance(
    covariate: str,
    arms: list[str],
    size: float,
    in_spread: bool,
    subgroup: str | None,
    is_corrected: bool,
) -> str:
    """After weighting, two arms differ in a covariate by over 0.1 standard deviations, and by more
    than chance. Remedy: use the default method and models, or give the score's model more terms."""
    where = "" if subgroup is None else f" within subgroup {quoted(subgroup)}"
    remedy = (
        "The outcome model finds it of little account, and the answer rests on that. Compare it "
        f"with {option('method', 'overlap')}."
        if is_corrected
        else f"Use {option('method', 'coarse')} with the default models, or add terms for it to "
        "the score's model."
    )
    return (
        f"The weights leave {'the spread of ' * in_spread}{quoted(covariate)} unbalanced{where}: "
        f"the standardised difference between {listed(arms)} is {size:.2f}. {remedy}"
    )


@warning
def level_lacking(arm: str, levels: list[str], share: float) -> str:
    """A level that is common in the population has no row in one arm. Remedy: leave its rows out
    of the study, or merge it with a like level."""
    return (
        f"Arm {quoted(arm)} has no row with {listed(levels, 4)}, the largest of which is "
        f"{share:.0%} of the population, so no weights can stand in for them. Leave those rows "
        "out, or merge the level with a like one."
    )


@warning
def scores_overfitted(excess: float) -> str:
    """The scores fit the rows' own arms better than they claim to. Remedy: use held-out scores, or
    the default model."""
    return (
        f"The scores of the rows' own arms are {excess:.2f} higher on average than calibrated ones "
        "would be. They are overfitted or shrunk too far, and the weights undo too little. Use "
        f"held-out, calibrated scores, or {option('propensity_model', 'auto')}."
    )


@warning
def scores_nearly_constant() -> str:
    """The scores hardly vary, though the arms differ. Remedy: tune the learner by log loss, or use
    the default model."""
    return (
        "The scores are nearly constant, so the weights adjust for nothing. Tune the learner by "
        f"log loss and not by accuracy, or use {option('propensity_model', 'auto')}."
    )
