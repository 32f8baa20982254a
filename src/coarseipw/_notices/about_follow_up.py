"""A time to an event: how it was read, and how far it can be trusted."""

from __future__ import annotations

from coarseipw._notices.notice import note, warning
from coarseipw._wording import amount, counted, listed, option, quoted


@note
def status_read(column: str, event: str, censored: list[str], competing: list[str]) -> str:
    """How the status was read. Remedy: if that is wrong, give `event=` and `censored=`."""
    parts = [f"{quoted(event)} is the event"]
    parts.append(f"{listed(censored)} means censored" if censored else "no row is censored")
    if competing:
        kind = "is a competing event" if len(competing) == 1 else "are competing events"
        parts.append(f"{listed(competing)} {kind}")
    return f"In {quoted(column)}, {'; '.join(parts)}."


@warning
def status_may_be_reversed(column: str, event: str) -> str:
    """The status is named as if it marked censoring, but was read as marking the event. Remedy:
    give `event=`."""
    return (
        f"{quoted(event)} in {quoted(column)} was read as the event, though by the column's name "
        f"it may mean censored. Say which level is the event with {option('event')}."
    )


@note
def time_in_days(column: str, start: str | None) -> str:
    """Dates and durations are counted in days. Remedy: give the horizon in days."""
    what = f"from {quoted(start)} to {quoted(column)}" if start else f"of {quoted(column)}"
    return f"Time is the number of days {what}, and the horizon is in days."


@note
def delayed_entry(origin: float) -> str:
    """Rows are at risk only after their entry, and risks start at the earliest one. Remedy: if the
    entry is each row's time zero, subtract it from the time and leave `entry=` out."""
    return (
        f"A row is at risk only after its entry. Risks are for those who reach time "
        f"{origin:g}, the earliest entry, without an event."
    )


@note
def never_at_risk(count: int) -> str:
    """Rows that leave when they enter say nothing of the risk. Remedy: if their event counts, give
    them a short follow-up."""
    return f"Left out, since follow-up ends at the time of entry: {counted(count, 'row')}."


@note
def horizon_chosen(horizon: float, is_for_risks_alone: bool) -> str:
    """No horizon was given, so one was chosen from the follow-up. Remedy: give `horizon=`."""
    return (
        f"The horizon is {horizon:g}, about the latest time at which every arm still has a tenth "
        f"of its rows under follow-up. Choose your own with {option('horizon')}."
        + " It is that of the risks; the hazard ratio goes on past it."
        * is_for_risks_alone
    )


@warning
def few_at_risk(arm: str, subgroup: str | None, time: float, rows: int, effective: float) -> str:
    """A curve rests on a few rows for part of the time. Remedy: choose an earlier horizon, or, with
    delayed entry, a later start."""
    where = f"Arm {quoted(arm)}" + (f" in subgroup {quoted(subgroup)}" if subgroup else "")
    worth = f", worth {amount(effective)} after weighting" if effective < rows - 0.5 else ""
    return (
        f"{where} has {counted(rows, 'row')} at risk at time {time:g}{worth}, so its risk and "
        f"interval are unreliable from then on. Choose a {option('horizon')} before that time, "
        "or, if rows enter late, start later."
    )


@note
def censoring_weights_capped(shares: dict[str, float]) -> str:
    """Some rows are so unlikely to be in their arm and still watched that their weight was capped.
    The model of the event fills in, and the interval is widened. Remedy: choose an earlier
    horizon."""
    detail = ", ".join(f"{share:.1%} in arm {quoted(arm)}" for arm, share in shares.items())
    return (
        f"Weights for censoring were capped, which leaves part of the risk to the model ({detail})."
        " The allowance for bias includes this."
    )


@warning
def hazards_not_proportional(arm: str, time: float, early: float, late: float) -> str:
    """The hazard ratio changes over time, so one number for it depends on the length of follow-up.
    Remedy: compare risks or restricted means."""
    return (
        f"The hazards are not proportional: the ratio for arm {quoted(arm)} is {amount(early)} up "
        f"to time {time:g} and {amount(late)} after it. One hazard ratio hides that. Look at the "
        f"curves, and use {option('scale', 'restricted_mean')} or the risk difference."
    )
