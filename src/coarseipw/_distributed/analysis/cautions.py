"""The errors and warnings of the in-memory path, from totals."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from coarseipw._analysis.settings import Settings
from coarseipw._data.study import Study
from coarseipw._data.wording import counted, option, quoted, rows_have
from coarseipw._distributed.analysis.weighting import ArmTotals
from coarseipw._errors import InputError


def require_estimable(study: Study, settings: Settings, totals: Sequence[ArmTotals]) -> None:
    for level, arm in zip(study.levels, totals, strict=True):
        if arm.unbounded:
            raise InputError(
                f"{rows_have(arm.unbounded)} a score of exactly 0 for their own arm, "
                f"{quoted(level)}, so their weight is infinite and no estimate exists. "
                f"{option('method', 'coarse')} merges such rows with their neighbours."
            )
        require_two_units(level, arm.rows, "rows")
        only_events = settings.scale == "odds_ratio" and arm.weighted_events == arm.rows
        if settings.scale != "difference" and (only_events or not arm.weighted_events):
            raise InputError(
                f"Arm {quoted(level)} has {'only events' if only_events else 'no events'}, so the "
                f"{settings.scale.replace('_', ' ')} is zero or infinite. Use "
                f"{option('scale', 'difference')}."
            )


def require_two_units(level: str, count: int, units: str) -> None:
    if count < 2:
        raise InputError(
            f"Arm {quoted(level)} is left with fewer than two {units} that have a weight, so its "
            "error cannot be measured. Leave fewer rows out, or collect more."
        )


def about_weights(level: str, arm: ArmTotals, coarse: bool) -> Iterator[str]:
    size, share = arm.effective_size, arm.largest.value / arm.weight
    if size < 10 or (size < 0.15 * arm.rows and share > 0.02 and not coarse):
        remedy = "More rows would help." if coarse else f"{option('method', 'coarse')} caps it."
        yield (
            f"The {counted(arm.rows, 'row')} of arm {quoted(level)} are worth only {size:.1f} "
            f"equal ones, and one holds {share:.0%} of the weight, so the "
            f"interval may be too narrow. {remedy}"
        )


def about_clusters(count: int, fewest: int) -> Iterator[str]:
    if count < 30 or fewest < 10:
        yield (
            f"There are only {count} clusters, and {fewest} in the smallest arm. The interval "
            "has a small-sample correction, but under 30 clusters it is rough: "
            "report it as such, or collect more."
        )


def about_events(level: str, events: int, rows: int) -> Iterator[str]:
    if min(events, rows - events) < 10:
        yield (
            f"Arm {quoted(level)} has {counted(events, 'event')} in {rows:,} rows. With "
            "under 10 of either outcome the interval is rough: report the counts."
        )


def about_clipping(count: int, clip: float) -> Iterator[str]:
    if count:
        yield (
            f"The scores of {counted(count, 'row')} were clipped to [{clip:g}, {1 - clip:g}], and "
            f"the interval leaves out the bias of that. {option('method', 'coarse')} allows for "
            "its own."
        )
