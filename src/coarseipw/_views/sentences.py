"""Findings as sentences, shared by the terminal and the report."""

from __future__ import annotations

import math

from coarseipw._diagnostics.findings import Findings
from coarseipw._diagnostics.outlier_rules import RuleRow
from coarseipw._inference.effects import Effect
from coarseipw._summary import Summary
from coarseipw._views.rounding import figure, percent, share, short, span
from coarseipw._views.summary_text import precision_of
from coarseipw._wording import counted


def answer(summary: Summary, effect: Effect) -> str:
    facts, digits = summary._facts, 10 * precision_of(effect)
    scale, size = facts.settings.scale, figure(effect.estimate, digits)
    outcome = facts.named(facts.outcome) + f" = {facts.event}" * (facts.event is not None)
    measure = "risk" if facts.is_risk else "restricted mean time free" if facts.clock else "mean"
    measure = {"odds_ratio": "odds", "hazard_ratio": "hazard"}.get(scale, measure)
    if facts.clock and measure != "hazard":
        outcome += f" by {facts.clock} = {facts.horizon:g}"
    change = f"{'multiply' if facts.is_ratio else 'change'} the {measure} of {outcome} by {size}"
    kind = "interval" if effect.bias_bound is None else "guaranteed interval"
    interval = f"{percent(facts.settings.level)} {kind} {span(effect.ci, digits)}"
    null = int(facts.is_ratio)
    interval += f", which includes {null}" * (effect.ci.low <= null <= effect.ci.high)
    return (
        f"On average over {facts.population}, {facts.named(facts.treatment)} = {effect.arm} in "
        f"place of {effect.against} is estimated to {change} ({interval})."
    )


def rule_sentence(treatment: str, row: RuleRow) -> str:
    text = (
        f"{row.rule}: {counted(row.rows, 'row')}, {row.rows_in_arm:,} with {treatment} = {row.arm}."
    )
    if math.isnan(row.distance):
        return text
    text += " Merged with rows" if row.merged else " The nearest ordinary rows are"
    text += f" about {row.distance:.2g} standard deviations away"
    return text + (f", mostly with {row.neighbours}." if row.neighbours else ".")


def lipschitz_sentence(findings: Findings) -> str:
    least = findings.least_lipschitz
    bound = (
        f"They show that the constant L is at least {short(least)}"
        if least > 0
        else "Here they give no lower bound on the constant L above 0"
    )
    return (
        f"No data can verify that the mean outcome is Lipschitz. {bound}, where L is the most that "
        "it changes when every covariate moves by up to one of its own units. The true constant "
        "may be much larger."
    )


def confounding_sentence(findings: Findings) -> str:
    first = findings.confounding[0]
    text = (
        f"To explain the estimate for {first.arm} vs {first.against} away, an unmeasured "
        f"confounder would have to account for {share(first.robustness_value)} of the remaining "
        "variation in both the outcome and the treatment"
    )
    if first.robustness_value_ci > 0:
        text += f"; {share(first.robustness_value_ci)} would take the interval to the null."
    else:
        text += ". The interval already includes the null."
    if findings.benchmarks:
        strongest = findings.benchmarks[0]
        text += (
            f" On that scale the strongest observed covariate, {strongest.covariate}, has "
            f"{share(strongest.strength)}."
        )
    if not math.isnan(first.e_value):
        text += (
            f" The E-value is {first.e_value:.2f} ({first.e_value_ci:.2f} for the interval): the "
            "risk ratio that a confounder would need with both the treatment and the outcome."
        )
    return text
