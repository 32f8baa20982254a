"""How the treatment, the outcome and the user's own scores were understood."""

from __future__ import annotations

from coarseipw._notices.notice import note, warning
from coarseipw._wording import listed, option, quoted


@note
def arms_read(column: str, levels: list[str]) -> str:
    """Says which level the others are compared with. Remedy: change it with `treated` or
    `reference`."""
    first, second = map(quoted, levels[:2])
    if len(levels) == 2:
        return f"In {quoted(column)}, {second} is the treated level and {first} the control."
    return f"In {quoted(column)}, {first} is the reference level."


@warning
def treated_guessed(column: str, treated: str, control: str) -> str:
    """The labels do not say which arm is treated. Remedy: name it with `treated`."""
    return (
        f"In {quoted(column)}, {quoted(treated)} is taken as treated and {quoted(control)} as the "
        "control. That is a guess, and it sets the effect's sign: name the treated level with "
        f"{option('treated')}."
    )


@warning
def unknown_as_arm(column: str, level: str) -> str:
    """A level such as "unknown" is an arm. Remedy: list it in `missing_values`."""
    return (
        f"In {quoted(column)}, {quoted(level)} is an arm of its own. If it means that the "
        f"treatment is not known, list it in {option('missing_values')}."
    )


@warning
def event_guessed(column: str, event: str, absence: str) -> str:
    """The labels do not say which outcome is the event. Remedy: name it with `event`."""
    return (
        f"In the outcome {quoted(column)}, {quoted(event)} is counted as the event and "
        f"{quoted(absence)} as its absence. That is a guess, and it sets the effect's sign: name "
        f"the event with {option('event')}."
    )


@warning
def constant_outcome(column: str, value: str) -> str:
    """Every row has the same outcome. Remedy: check the column."""
    return (
        f"The outcome {quoted(column)} is {quoted(value)} in every row, so the data can show no "
        "effect. Check that it is the right column."
    )


@warning
def outcome_codes_averaged(column: str, labels: list[str]) -> str:
    """The outcome's values have labels, and may be no scale. Remedy: recode it, or list its
    missing codes in `missing_values`."""
    return (
        f"The outcome {quoted(column)} has labelled values ({listed(labels)}), and their codes "
        "are averaged as numbers. If they are not a scale, recode the outcome, or list the codes "
        f"that mean missing in {option('missing_values')}."
    )


@warning
def index_out_of_order(keyword: str) -> str:
    """A Series with a shuffled index is matched to the table by position. Remedy: sort it, or pass
    an array."""
    return (
        f"The index of {keyword}= is out of order, and the table has none to match it with, so "
        "its values are taken by position. Use .sort_index() if they were shuffled, or "
        ".to_numpy() if they are in the table's order."
    )


@note
def columns_by_order(keyword: str, levels: list[str]) -> str:
    """Unnamed columns were matched to the arms by their order. Remedy: to be explicit, pass a
    mapping from level to column."""
    return (
        f"The columns of {option(keyword)} are taken to be for {listed(levels, 20)}, in that order."
    )


@note
def scores_rescaled() -> str:
    """Supplied scores were rounded, and did not quite sum to 1. Remedy: none is needed."""
    return "The scores were rescaled to sum to 1 in each row."


@warning
def scores_reversed(level: str, inside: float, outside: float) -> str:
    """Supplied scores are lower in their own arm than outside it. Remedy: check which level they
    are for."""
    return (
        f"The scores for {quoted(level)} average {inside:.3g} in that arm but {outside:.3g} "
        f"outside it, so they may belong to another level. Check {option('propensity')} and which "
        "level is treated."
    )
