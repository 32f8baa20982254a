"""Each diagnostic as a table of words and rounded numbers, for the terminal and for pages."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import median
from typing import Any

from coarseipw._diagnostics.assumptions import BULK, MOST_BALLS, NEAR
from coarseipw._diagnostics.outliers import NEIGHBOURS
from coarseipw._diagnostics.thresholds import ThresholdRow
from coarseipw._diagnostics.verdict import BALANCED
from coarseipw._views.rounding import figure, fixed, share, short, span
from coarseipw._views.sheet import BLANK, Sheet
from coarseipw._views.table_one import table_one


def _count(value: float) -> str:
    return BLANK if math.isnan(value) else f"{value:,.0f}"


def _judged(passed: bool | None, value: str) -> str:
    return BLANK if passed is None else f"{value} ({'holds' if passed else 'fails'})"


@dataclass(frozen=True)
class _Layout:
    title: str
    words: dict[str, Callable[[Any], str]]
    numbers: dict[str, Callable[[Any], str]]
    note: str = ""


def _of(field: str, style: Callable[[Any], str] = str) -> Callable[[Any], str]:
    return lambda row: style(getattr(row, field))


_ARM = {"arm": _of("arm")}
_PAIR = {"arms": lambda row: f"{row.arm} vs {row.against}"}

_LAYOUTS = {
    "balance": _Layout(
        "Balance by covariate",
        {"covariate": _of("covariate")} | _PAIR,
        {f"SMD {stage}": _of(f"smd_{stage}", fixed) for stage in ("before", "after", "corrected")}
        | {f"VR {stage}": _of(f"variance_ratio_{stage}", fixed) for stage in ("before", "after")}
        | {f"KS {stage}": _of(f"ks_{stage}", fixed) for stage in ("before", "after")},
        f"SMD is the standardised difference in means, usually accepted within ±{BALANCED:g}. VR "
        "is the ratio of variances, and KS the largest gap between the distribution functions.",
    ),
    "weights": _Layout(
        "Weights",
        _ARM,
        {
            "rows": _of("rows", _count),
            "effective": _of("effective_size", _count),
            "median": _of("median_weight", short),
            "largest": _of("largest_weight", short),
            "its share": _of("largest_share", share),
            "top 1% hold": _of("top_percent_share", share),
            "effective, corrected": _of("corrected_effective_size", _count),
            "negative": _of("negative_share", share),
        },
        "The effective size is the number of equally weighted rows with the same precision.",
    ),
    "overlap": _Layout(
        "Overlap",
        _ARM | {"score": lambda row: f"{row.score_low:.3g} to {row.score_high:.4g}"},
        {
            f"{side} {stage}": _of(f"{side}_{stage}", share)
            for stage in ("before", "after")
            for side in ("own", "others")
        },
    ),
    "calibration": _Layout(
        "Calibration",
        _ARM,
        {
            "rows": _of("rows", _count),
            "mean score": _of("mean_score", share),
            "in the arm": _of("observed", share),
            "95% interval": lambda row: f"{row.observed_low:.1%} to {row.observed_high:.1%}",
        },
    ),
    "outliers": _Layout(
        "The outliers in words",
        _ARM | {"rule": _of("rule"), "neighbours": lambda row: row.neighbours or BLANK},
        {
            "rows": _of("rows", _count),
            "in arm": _of("rows_in_arm", _count),
            "outliers": _of("outliers", _count),
            "distance": _of("distance", fixed),
            "outcome gap": _of("outcome_gap", short),
        },
        "Neighbours are shown by their middle half, and the distance to them is the median, in "
        "standard deviations. The gap is the outliers' predicted outcome less their neighbours'.",
    ),
    "assumptions": _Layout(
        "Sparsity and isolation",
        _ARM,
        {
            "threshold": _of("threshold", short),
            "outliers": _of("outliers", _count),
            "mass\N{NO-BREAK SPACE}ρ": _of("outlier_mass", share),
            "unsupported": _of("unsupported_mass", share),
            "sparsity": lambda row: _judged(row.sparse, fixed(row.reach)),
            "isolation": lambda row: _judged(row.isolated, _count(row.balls)),
            "nearest centres": _of("separation", fixed),
        },
        f"Sparsity is the distance within which {BULK:.0%} of the outliers have {NEIGHBOURS} "
        f"ordinary rows; by convention it holds up to {NEAR:g} standard deviations. Isolation is "
        f"the number k of balls of that radius that cover as many; it holds up to {MOST_BALLS}. "
        "Unsupported rows have almost no peers in the arm.",
    ),
    "partition": _Layout(
        "The partition",
        _ARM,
        {
            "merged cells": _of("cells", _count),
            "widest α": _of("alpha", fixed),
            "median width": _of("median_diameter", fixed),
            "lowest score β": _of("beta", short),
            "null set γ": _of("gamma", share),
        },
        "Widths are ℓ∞ diameters over all covariates, in standard deviations.",
    ),
    "guarantees": _Layout(
        "Guaranteed intervals",
        _PAIR,
        {
            "Lipschitz constant L": _of("lipschitz", "{:g}".format),
            "worst-case bias": _of("bias_bound", short),
            "interval": lambda row: f"{short(row.ci_low)} to {short(row.ci_high)}",
        },
    ),
    "tipping_points": _Layout(
        "Where the guaranteed interval first includes the null",
        _PAIR,
        {
            "Lipschitz constant L": lambda row: {0: "any, even 0", math.inf: "never"}.get(
                row.lipschitz, short(row.lipschitz)
            ),
        },
        "Nothing guarantees an outcome model, so its extrapolation does not count towards this "
        "interval, whose centre can therefore differ from the reported estimate.",
    ),
    "confounding": _Layout(
        "Unmeasured confounding",
        _PAIR,
        {
            "robustness value": _of("robustness_value", share),
            "for the interval": _of("robustness_value_ci", share),
            "E-value": _of("e_value", fixed),
            "for its interval": _of("e_value_ci", fixed),
        },
    ),
    "benchmarks": _Layout(
        "Observed covariates as confounders",
        {"covariate": _of("covariate")} | _PAIR,
        {
            "of the outcome": _of("outcome_share", share),
            "of the treatment": _of("treatment_share", share),
            "strength": _of("strength", share),
            "largest bias": _of("largest_bias", short),
        },
        "The shares are what each explains beyond the others, in linear and logistic models. "
        "Compare its strength with the robustness value. The bias is that of a difference.",
    ),
    "largest_weights": _Layout(
        "Largest weights",
        {"row": _of("row")} | _ARM,
        {"weight": _of("weight", short), "share of its arm": _of("share", share)},
    ),
    "influential_rows": _Layout(
        "Most influential rows",
        {"row": _of("row")} | _ARM,
        {
            "rows in its cluster": lambda row: _count(row.rows) if row.rows > 1 else BLANK,
            "pull on the difference": _of("influence", short),
            "share of the variance": _of("variance_share", share),
        },
    ),
    "curves": _Layout(
        "Risk over time",
        _ARM,
        {
            "time": _of("time", "{:,.5g}".format),
            "at risk": _of("at_risk", _count),
            "risk": _of("risk", share),
            "interval": lambda row: f"{share(row.low)} to {share(row.high)}",
            "simultaneous band": lambda row: f"{share(row.band_low)} to {share(row.band_high)}",
        },
    ),
    "follow_up": _Layout(
        "Follow-up and censoring",
        _ARM,
        {name: _of(name, _count) for name in ("rows", "events", "competing", "censored")}
        | {
            "at the horizon": _of("at_horizon", _count),
            "time at risk": _of("time_at_risk", _count),
            "median follow-up": _of("median_follow_up", short),
        },
        "Counts are unweighted, and up to the horizon. The median is by reverse Kaplan–Meier.",
    ),
    "methods": _Layout(
        "Balance by method",
        {"method": _of("method")},
        {
            "largest SMD": _of("largest_smd", fixed),
            "mean SMD": _of("mean_smd", fixed),
            "largest KS": _of("largest_ks", fixed),
            "smallest effective size": _of("smallest_effective_size", _count),
            "largest share": _of("largest_share", share),
        },
        "These describe the weights alone, before any outcome model or correction.",
    ),
}
_CORRECTED = " Corrected weights include the step that removes the remaining imbalance."


def _thresholds_sheet(rows: Sequence[ThresholdRow]) -> Sheet:
    """The three methods side by side."""
    digits = median([row.estimate - row.ci_low for row in rows] or [0.0])
    several = len({(row.arm, row.against) for row in rows}) > 1
    lines: dict[tuple[str, ...], dict[str, str]] = {}
    for row in sorted(rows, key=lambda row: (row.against, row.arm, row.threshold)):
        line = lines.setdefault(
            (f"{row.arm} vs {row.against}",) * several + (f"{row.threshold:g}",), {}
        )
        line.setdefault("rows touched", _count(row.rows_touched))
        ends = span((row.ci_low, row.ci_high), digits)
        line[row.method] = f"{figure(row.estimate, digits)} ({ends})"
    heads = ("rows touched", "coarse", "clipped", "trimmed")
    body = [(*key, *(line.get(head, BLANK) for head in heads)) for key, line in lines.items()]
    header = ("arms",) * several + ("threshold", *heads)
    return Sheet("The estimate at other thresholds", [header, *body], 1 + several)


def sheet_of(name: str, rows: Sequence[Any]) -> Sheet:
    """Columns that say nothing are left out: blank ones, and the only pair of arms."""
    if name == "thresholds":
        return _thresholds_sheet(rows)
    if name == "characteristics":
        return table_one(rows)
    layout = _LAYOUTS[name]

    def columns(styles: dict[str, Callable[[Any], str]]) -> list[list[str]]:
        filled = [[head, *map(style, rows)] for head, style in styles.items()]
        return [
            column
            for column in filled
            if set(column[1:]) != {BLANK} and (column[0] != "arms" or len(set(column[1:])) > 1)
        ]

    words, numbers = columns(layout.words), columns(layout.numbers)
    note = layout.note + _CORRECTED * any("corrected" in column[0] for column in numbers)
    return Sheet(layout.title, list(zip(*words, *numbers, strict=True)), len(words), note)
