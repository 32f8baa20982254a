"""The tables of a summary, which the report and the notebook share."""

from __future__ import annotations

from coarseipw._methods.table import METHODS
from coarseipw._summary import Facts, Summary
from coarseipw._views.sheet import INDENT, Sheet
from coarseipw._views.summary_text import (
    arm_rows,
    effect_rows,
    headline_rows,
    left_out_by_reason,
    measure_of,
    setting_rows,
    subgroup_sentence,
)


def subtitle_of(summary: Summary) -> str:
    facts = summary._facts
    return f"{facts.estimand.upper()}, {measure_of(facts)}, by {METHODS[summary.method].title}"


def estimate_sheets(summary: Summary) -> list[Sheet]:
    facts = summary._facts
    if len(summary.effects) > 1:
        sheets = [Sheet("Effects", effect_rows(summary.effects, facts))]
    else:
        sheets = [Sheet("Effect", [("", ""), *headline_rows(summary)], 2)]
    sheets.append(Sheet("Arms", arm_rows(summary)))
    if summary.subgroups:
        rows = effect_rows(summary.subgroups, facts)
        sheets.append(Sheet("Subgroups", rows, note=subgroup_sentence(summary)))
    return [*sheets, Sheet("Analysis", [("", ""), *setting_rows(facts)], 2)]


def flow_sheet(facts: Facts) -> Sheet:
    left_out = left_out_by_reason(facts)
    rows = [("In the table", facts.n_used + sum(left_out.values()))]
    rows += [(f"{INDENT}{reason}", count) for reason, count in left_out.items()]
    rows += [("Analysed", facts.n_used)]
    rows += [(f"{INDENT}with a weight in arm {level}", count) for level, count, _ in facts.sizes]
    cells = [(words, f"{count:,}") for words, count in rows]
    return Sheet("Rows from the table to the analysis", [("", "rows"), *cells])
