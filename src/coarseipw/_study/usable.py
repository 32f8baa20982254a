"""Which of a table's rows the study can use, and a count of the others."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from coarseipw._arrays import Bools, Floats, Ints
from coarseipw._errors import InputError
from coarseipw._limits import MAX_COUNTED_ROWS
from coarseipw._notices import about_follow_up, about_rows
from coarseipw._notices.notice import Notice
from coarseipw._study.arguments import Arguments, is_name
from coarseipw._study.roles import Roles
from coarseipw._study.study import Dropped
from coarseipw._study.timing import Timing, timing_of
from coarseipw._tables.column import Column
from coarseipw._wording import option, quoted, rows_have


class Tally(NamedTuple):
    """It adds up over the pieces of a table. The counters go by the treatment's number."""

    no_treatment: int
    zero_weight: int
    never_at_risk: int
    with_outcome: Counter[float]
    no_outcome: Counter[float]
    mass: float  # of the rows in use
    squared_mass: float


@dataclass(frozen=True)
class Usable:
    """The columns are on all input rows."""

    treatment: Column
    outcome: Column | None
    timing: Timing | None
    eligible: Ints  # the rows with a treatment and a weight
    rows: Ints  # those of them that are used
    mass: Floats  # on `rows`
    tally: Tally


def usable_rows(arguments: Arguments, roles: Roles) -> Usable:
    treatment = arguments.fetch(roles.treatment, "treatment")
    outcome = None if roles.outcome is None else arguments.fetch(roles.outcome, "outcome")
    if outcome and is_name(roles.outcome) and arguments.roles[outcome.name] == "treatment":
        raise InputError(f"{quoted(outcome.name)} is both treatment and outcome. Name two columns.")
    rows: Ints = np.arange(arguments.table.n_rows)
    if roles.counts is not None:
        rows = np.repeat(rows, _counts_of(arguments, roles.counts, rows))
    n_input, rows = len(rows), rows[~treatment.missing[rows]]
    no_treatment, mass = n_input - len(rows), np.ones(len(rows))
    if roles.weights is not None:
        mass = _not_negative(arguments, roles.weights, "weights", rows)
        rows, mass = rows[mass > 0], mass[mass > 0]
    zero_weight, timing = n_input - no_treatment - len(rows), None
    if outcome is not None and roles.time is not None:
        timing = timing_of(arguments, roles.time, roles.entry)
        outcome = replace(outcome, values=np.where(timing.missing, np.nan, outcome.values))
        rows, mass = rows[~timing.never_at_risk[rows]], mass[~timing.never_at_risk[rows]]
    known: Bools = np.ones(len(rows), bool) if outcome is None else ~outcome.missing[rows]
    used = slice(None) if roles.missing_outcome == "weight" or known.all() else known
    arms = treatment.values[rows]
    tally = Tally(
        no_treatment,
        zero_weight,
        n_input - no_treatment - zero_weight - len(rows),
        _counted(arms[known]),
        _counted(arms[~known]),
        float(mass[used].sum()),
        float(mass[used] @ mass[used]),
    )
    return Usable(treatment, outcome, timing, rows, rows[used], mass[used], tally)


def _counted(values: Floats) -> Counter[float]:
    distinct, counts = np.unique(values, return_counts=True)
    return Counter(dict(zip(distinct.tolist(), counts.tolist(), strict=True)))


def _not_negative(arguments: Arguments, value: Any, role: str, rows: Ints) -> Floats:
    values = arguments.numbers(value, role, rows)
    if (negative := values < 0).any():
        raise InputError(
            f"{rows_have(int(negative.sum()))} a negative {role[:-1]}, first "
            f"{values[negative][0]:g} in {arguments.first(negative, rows)}. {option(role)} must "
            "be zero or more: correct them, or remove those rows."
        )
    return values


def _counts_of(arguments: Arguments, value: Any, rows: Ints) -> Ints:
    counts = _not_negative(arguments, value, "counts", rows)
    if (broken := counts % 1 > 0).any():
        raise InputError(
            f"{option('counts')} must be whole numbers, but has {counts[broken][0]:g} in "
            f"{arguments.first(broken, rows)}. Survey weights go in {option('weights')}."
        )
    if counts.sum() > MAX_COUNTED_ROWS:
        raise InputError(
            f"The counts add up to {counts.sum():,.0f} rows, and the limit is "
            f"{MAX_COUNTED_ROWS:,}. Use a sample of them; or, if the numbers are survey weights, "
            f"give them in {option('weights')}."
        )
    return counts.astype(np.intp)


def dropped_of(tally: Tally, no_outcome: dict[str, int], roles: Roles) -> Dropped:
    are_dropped = roles.missing_outcome == "drop" and any(no_outcome.values())
    no_outcome = no_outcome if are_dropped else {}
    return Dropped(tally.no_treatment, no_outcome, tally.zero_weight, tally.never_at_risk)


def about_left_out(
    tally: Tally, treatment: str, no_outcome: dict[str, int], roles: Roles
) -> Iterator[Notice]:
    if tally.no_treatment:
        yield about_rows.no_treatment(tally.no_treatment, treatment)
    if tally.zero_weight:
        yield about_rows.zero_weight(tally.zero_weight)
    if tally.never_at_risk:
        yield about_follow_up.never_at_risk(tally.never_at_risk)
    if any(no_outcome.values()):
        is_dropped = roles.missing_outcome == "drop"
        yield (about_rows.no_outcome if is_dropped else about_rows.outcomes_weighted)(no_outcome)


def by_arm(counts: Counter[float], numbers: Floats) -> Ints:
    return np.array([counts[number] for number in numbers])
