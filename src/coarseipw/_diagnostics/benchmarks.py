"""How strong a confounder each observed covariate would be, had it not been measured.

Refitting the flexible models for every covariate would take minutes, so the shares come from
linear and logistic working models, with and without it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from coarseipw._arrays import Bools, Floats
from coarseipw._diagnostics.confounding import bias_scale, effect_pairs, equal_share
from coarseipw._inference.estimands import Target
from coarseipw._nuisance.sampling import bounded_sample
from coarseipw._partitions.floor import mean_score
from coarseipw._partitions.partition import ratio
from coarseipw._pipeline import Analysis

_MOST_ROWS = 20_000
_MOST_REFITS = 8
_LEAST_RELATIVE_SCORE = 0.02  # without a cap, one row's weight would decide every share


class BenchmarkRow(NamedTuple):
    covariate: str
    arm: str
    against: str
    outcome_share: float
    treatment_share: float
    strength: float
    largest_bias: float


def benchmark_rows(analysis: Analysis) -> tuple[BenchmarkRow, ...]:
    """For the covariates that predict both the treatment and the outcome best."""
    study, split = analysis.models.study, analysis.models.split
    if not study.covariates.names:
        return ()
    kept, rates = bounded_sample(study.sample.arm, _MOST_ROWS, split.seed)
    rows, z = study.sample.take(kept), split.z.sample[kept].astype(float)
    rows = replace(rows, mass=rows.mass / rates[rows.arm])
    arm, seen, mass, arms = rows.arm, rows.observed, rows.mass, np.eye(study.n_classes)[rows.arm]
    sources = np.array(study.covariates.sources)
    groups = {str(name): sources == name for name in dict.fromkeys(study.covariates.sources)}
    columns = list(groups.values())
    of_outcome = _gains(z[seen], arms[seen], rows.y[seen, None], mass[seen], columns)
    of_arm = _gains(z, np.ones((len(z), 1)), arms, mass, columns)

    def squared_weights(kept: Bools) -> Floats:
        scores = np.tile(mass @ arms / mass.sum(), (len(z), 1))
        if kept.any():
            from sklearn.linear_model import LogisticRegression

            model = LogisticRegression(solver="newton-cholesky")
            scores = model.fit(z[:, kept], arm, mass / mass.mean()).predict_proba(z[:, kept])
        return _squared_weights(Target.of(analysis.weighting.estimand, study.n_arms, rows, scores))

    full = squared_weights(np.ones(len(sources), dtype=bool))
    leading = np.argsort(-of_outcome * of_arm, kind="stable")[:_MOST_REFITS]
    without = {j: squared_weights(~columns[j]) for j in leading}
    names, found = list(groups), []
    for pair in effect_pairs(analysis):
        scale, own = bias_scale(analysis, *pair), []
        for j, short in without.items():
            outcome = min(float(of_outcome[j]), 1.0)
            treatment = max(float(1 - short[list(pair)].sum() / full[list(pair)].sum()), 0.0)
            strength = math.sqrt(outcome * treatment / (1 - treatment))
            numbers = (outcome, treatment, equal_share(strength), strength * scale)
            own.append(
                BenchmarkRow(names[j], study.levels[pair[0]], study.levels[pair[1]], *numbers)
            )
        found += sorted(own, key=lambda row: -row.strength)
    return tuple(found)


def _gains(z: Floats, fixed: Floats, y: Floats, mass: Floats, groups: Sequence[Bools]) -> Floats:
    """By what share the residual sum of squares grows without each group of columns."""
    design = np.column_stack([z, fixed])
    y = y - np.average(y, axis=0, weights=mass)
    gram = design.T @ (design * mass[:, None])
    inverse = np.linalg.inv(gram + 1e-8 * mass.sum() * np.eye(len(gram)))
    slopes = inverse @ (design.T @ (y * mass[:, None]))
    residual = float((mass @ (y - design @ slopes) ** 2).sum()) or math.inf
    gains = []
    for own in map(np.flatnonzero, groups):
        gains.append((slopes[own] * np.linalg.solve(inverse[np.ix_(own, own)], slopes[own])).sum())
    return np.maximum(gains, 0) / residual


def _squared_weights(target: Target) -> Floats:
    """Each arm's part of ν², as the scores imply it."""
    parts = []
    for arm in target.arms:
        least = _LEAST_RELATIVE_SCORE * mean_score(arm) * arm.tilt
        squares = ratio(arm.tilt**2, np.maximum(arm.score, least))
        parts.append(arm.mass @ squares * arm.mass.sum() / (arm.mass @ arm.tilt) ** 2)
    return np.array(parts)
