"""Results as plain text."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from coarseipw._diagnostics.verdict import Verdict
from coarseipw._inference.effects import Effect
from coarseipw._inference.scales import SCALES
from coarseipw._methods.table import METHODS
from coarseipw._summary import Facts, Summary
from coarseipw._views.escape import one_line
from coarseipw._views.rounding import figure, p_value, percent, span
from coarseipw._views.sheet import Rows, Sheet

_WIDTH = 100


def aligned(rows: Rows, left: int = 1) -> str:
    """Columns of text; all but the first `left` are set to the right."""
    cells = [[one_line(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = (
        "   ".join(
            cell.ljust(width) if index < left else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in cells
    )
    return "\n".join(f"  {line}".rstrip() for line in lines)


def remarks(label: str, sentences: Iterable[str]) -> str:
    return "\n".join(
        textwrap.fill(
            f"{label}: {one_line(sentence)}",
            _WIDTH,
            subsequent_indent="  ",
            break_on_hyphens=False,
            break_long_words=False,
        )
        for sentence in sentences
    )


def sheet_text(sheet: Sheet) -> str:
    if not sheet.body:
        return f"{sheet.title}: none"
    over = [""] * len(sheet.over)
    for name, first, _ in sheet.groups:
        over[first] = name
    table = aligned([over, *sheet.rows] if over else sheet.rows, sheet.left)
    return "\n".join(
        filter(None, [sheet.title, table, sheet.note and remarks("Key", [sheet.note])])
    )


def precision_of(effect: Effect) -> float:
    """Half the interval's width, or the lower half of a ratio's."""
    lower = effect.estimate - effect.ci.low
    return lower / 2 if lower < float("inf") else effect.std_error


def measure_of(facts: Facts) -> str:
    if facts.settings.scale == "difference":
        return "difference in means" if facts.event is None else "risk difference"
    return SCALES[facts.settings.scale].words


def title_of(facts: Facts) -> str:
    event = "" if facts.event is None else f" = {facts.event}"
    event += f" by {facts.clock} = {facts.horizon:g}" if facts.clock else ""
    return f"Effect of {facts.named(facts.treatment)} on {facts.named(facts.outcome)}{event}"


def effect_rows(effects: Sequence[Effect], facts: Facts) -> Rows:
    """A header and a row for each effect."""
    level = percent(facts.settings.level)
    rows = [["", "estimate", f"{level} interval", "p-value", f"simultaneous {level}"]]
    for effect in effects:
        digits, pair = precision_of(effect), f"{effect.arm} vs {effect.against}"
        if effect.subgroup is not None:
            pair = f"{facts.by} = {effect.subgroup}" + f": {pair}" * (len(facts.sizes) > 2)
        ends = [span(effect.ci, digits), p_value(effect.p_value)]
        rows.append(
            [pair, figure(effect.estimate, digits), *ends, span(effect.simultaneous_ci, digits)]
        )
    return rows


def headline_rows(summary: Summary) -> Rows:
    facts, effect = summary._facts, summary.effects[0]
    digits, error = precision_of(effect), effect.std_error
    logged = " (log scale)" * facts.is_ratio
    kind = "interval" if effect.bias_bound is None else "guaranteed interval"
    rows = [
        [f"Estimate ({effect.arm} vs {effect.against})", figure(effect.estimate, digits)],
        [f"{percent(facts.settings.level)} {kind}", span(effect.ci, digits)],
        ["p-value", p_value(effect.p_value)],
        [f"Standard error{logged}", figure(error, error)],
    ]
    if effect.bias_bound is not None:
        rows.append([f"Worst-case bias{logged}", figure(effect.bias_bound, error)])
    elif effect.bias_allowance or summary.method == "coarse":
        rows.append([f"Allowance for bias{logged}", figure(effect.bias_allowance, error)])
    return rows


def arm_rows(summary: Summary) -> Rows:
    facts = summary._facts
    mean = "risk" if facts.is_risk else "restricted mean" if facts.clock else "mean"
    rows = [
        [facts.treatment, "rows", "effective", mean, f"{percent(facts.settings.level)} interval"]
    ]
    for arm in summary.arms:
        numbers = [figure(arm.mean, arm.std_error), span(arm.ci, arm.std_error)]
        rows.append([arm.level, f"{arm.rows:,}", f"{arm.effective_size:,.0f}", *numbers])
    return rows


def left_out_by_reason(facts: Facts) -> dict[str, int]:
    left_out = facts.left_out
    reasons = {
        "have no treatment": left_out["no_treatment"],
        "have no outcome": sum(left_out["no_outcome"].values()),
        "have a weight of zero": left_out["zero_weight"],
        "are never at risk": left_out["never_at_risk"],
        "lack a covariate": left_out["no_covariate"],
        "are in the null set": left_out["null_set"],
    }
    return {reason: count for reason, count in reasons.items() if count}


def setting_rows(facts: Facts) -> Rows:
    """How the answer was reached, as labels and sentences."""
    used = [f"{facts.n_used:,} of {facts.n_input:,} used"]
    if "counts" in facts.design_columns:
        used = [f"{facts.n_used:,} used, as counted in {facts.n_input:,} rows of the table"]
    used += [f"{count:,} {reason}" for reason, count in left_out_by_reason(facts).items()]
    if facts.n_clusters:
        used.append(f"{facts.n_clusters:,} clusters")
    if facts.n_strata:
        used.append(f"{facts.n_strata:,} strata")
    in_sample = ", in this sample, given its covariates" * (facts.settings.effect_in == "sample")
    rows = [
        ["Population", facts.population + ", by survey weight" * facts.weighted + in_sample],
        ["Rows", "; ".join(used)],
        ["Scores", facts.models["scores"]],
        ["Outcomes", facts.models["outcomes"]],
        *([["Censoring", facts.models["censoring"]]] if facts.clock else []),
    ]
    if facts.has_shortest_weights:
        rows.append(["Weights", "those that make the guaranteed interval shortest"])
    elif "floor" in facts.tuning:
        merged = [
            f"{count:,} in arm {level}, up to a score of {facts.tuning['floor'][level]:.2g}"
            for level, count in facts.tuning["outliers"].items()
            if count
        ]
        rows.append(["Merged", "; ".join(merged) or "nothing"])
    elif facts.tuning:
        chosen = (
            f"{name.replace('_', ' ')} {' to '.join(f'{end:.4g}' for end in np.ravel(value))}"
            for name, value in facts.tuning.items()
        )
        rows.append(["Tuning", ", ".join(chosen)])
    if facts.settings.repeats > 1:
        rows.append(["Repeats", f"{facts.settings.repeats} splits, whose spread is in the error"])
    if facts.imputations > 1:
        rows.append(["Pooled", f"{facts.imputations} imputed tables, by Rubin's rules"])
    return rows


def subgroup_sentence(summary: Summary) -> str:
    test = summary.subgroup_test
    if test is None:
        return ""
    return (
        f"Test of equal effects: statistic {test.statistic:.2f} on {test.degrees_of_freedom} "
        f"degree{'s' * (test.degrees_of_freedom > 1)} of freedom, p-value {p_value(test.p_value)}"
    )


def summary_text(summary: Summary, verdict: Verdict | None, with_warnings: bool = True) -> str:
    facts = summary._facts
    how = f"{facts.estimand.upper()}, {measure_of(facts)}, by {METHODS[summary.method].title}"
    several = len(summary.effects) > 1
    parts = [
        f"{one_line(title_of(facts))}\n{how}",
        aligned(effect_rows(summary.effects, facts))
        if several
        else aligned(headline_rows(summary), 2),
        aligned(arm_rows(summary)),
    ]
    if summary.subgroups:
        parts += [aligned(effect_rows(summary.subgroups, facts)), f"  {subgroup_sentence(summary)}"]
    parts += [aligned(setting_rows(facts), 2), remarks("Note", facts.notes)]
    if verdict and verdict.grade != "good":
        parts.append(remarks("Verdict", [verdict.headline]))
    if with_warnings:
        parts.append(remarks("Warning", facts.warnings))
    return "\n\n".join(part for part in parts if part.strip())


def shared_remarks(summaries: Mapping[str, Summary], kind: str) -> list[str]:
    """Each distinct note or warning once, with the methods that it is about."""
    about: dict[str, list[str]] = {}
    for name, summary in summaries.items():
        for sentence in getattr(summary, kind):
            about.setdefault(sentence, []).append(name)
    return [
        sentence if len(names) == len(summaries) else f"({', '.join(names)}) {sentence}"
        for sentence, names in about.items()
    ]


def comparison_rows(summaries: Mapping[str, Summary]) -> Rows:
    first = next(iter(summaries.values()))
    level, digits = percent(first._facts.settings.level), precision_of(first.effects[0])
    rows = [["method", "estimate", f"{level} interval", "std. error", "rows", "effective"]]
    for name, summary in summaries.items():
        sizes = " / ".join(f"{arm.effective_size:,.0f}" for arm in summary.arms)
        for effect in summary.effects:
            label = name + f", {effect.arm} vs {effect.against}" * (len(summary.effects) > 1)
            numbers = [figure(effect.estimate, digits), span(effect.ci, digits)]
            error = figure(effect.std_error, first.std_error)
            rows.append([label, *numbers, error, f"{summary.n_used:,}", sizes])
    return rows


def comparison_text(
    summaries: Mapping[str, Summary], skipped: Mapping[str, str], with_warnings: bool = True
) -> str:
    facts = next(iter(summaries.values()))._facts
    notes = shared_remarks(summaries, "notes")
    notes += [f"({name}) Not run. {reason}" for name, reason in skipped.items()]
    parts = [
        f"{one_line(title_of(facts))}\n{facts.settings.estimand.upper()}, {measure_of(facts)}",
        aligned(comparison_rows(summaries)),
        remarks("Note", notes),
        remarks("Warning", shared_remarks(summaries, "warnings")) if with_warnings else "",
    ]
    return "\n\n".join(filter(None, parts))
