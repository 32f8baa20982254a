"""Imbalance that the final weights leave, beyond what chance would."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from coarseipw._arrays import Bools, Floats
from coarseipw._inference.means import Means
from coarseipw._inference.weighting import Weighting
from coarseipw._notices import about_weights
from coarseipw._notices.notice import Notice
from coarseipw._study.study import Study

BALANCED = 0.1  # the usual limit for a standardised difference
_FALSE_ALARMS = 0.02  # the chance that a randomised study gets the warning
_MOST_CELLS = 2_000_000  # rows times columns; what more would reveal is too small to matter


class Gap(NamedTuple):
    size: float  # in standard deviations
    column: int
    in_spread: bool
    arms: tuple[int, int]


def about_imbalance(weighting: Weighting, means: Means | None) -> Iterator[Notice]:
    """The worst gap among everyone, or else the worst within a subgroup."""
    study, chunk = weighting.study, weighting.sample
    if not study.covariates.names:
        return
    step = 1 + chunk.rows.x.size // _MOST_CELLS
    rows, final = chunk.rows.take(slice(None, None, step)), [chunk.realised] * 2
    if means is not None and means.corrected_weights is not None:
        final = list(means.corrected_weights.sample.T)
    probes, outside = _probes(rows.x), chunk.outside[::step]
    for population, subgroup in enumerate(study.populations):
        weights = (final[bool(population)][::step] + outside) * rows.members(population)
        members = [(rows.arm == arm) & (weights != 0) for arm in range(study.n_classes)]
        if gap := _worst_gap(probes, weights, members, len(study.populations)):
            yield _notice(study, gap, subgroup, means)
            return


def _probes(x: Floats) -> Floats:
    """Each column and its square, tamed so that one wild value can neither make nor hide a gap."""
    low, middle, high = np.quantile(x[:: 1 + len(x) // 5000], [0.05, 0.5, 0.95], axis=0)
    spread = np.where(high > low, (high - low) / 3.3, np.ptp(x, axis=0) + 1e-300)
    tamed = np.clip((x - middle) / spread, -4, 4).astype(np.float32)
    return np.hstack([tamed, (tamed - tamed.mean(axis=0)) ** 2])


def _worst_gap(probes: Floats, weights: Floats, members: list[Bools], tables: int) -> Gap | None:
    if not all(own.any() for own in members):
        return None
    means, errors, variances = np.empty((3, len(members), probes.shape[1]))
    for arm, own in enumerate(members):
        values, shares = probes[own], (weights[own] / weights[own].sum()).astype(np.float32)
        means[arm], variances[arm] = shares @ values, values.var(axis=0)
        errors[arm] = shares**2 @ (values - means[arm].astype(np.float32)) ** 2
    pooled, gaps = variances.mean(axis=0) + 1e-9, []
    pairs = list(combinations(range(len(members)), 2))
    critical = -ndtri(_FALSE_ALARMS / (2 * len(pairs) * tables * probes.shape[1]))
    for first, second in pairs:
        # An arm without a rare value shows no error of its own, so the pooled one is the least.
        least = pooled * (1 / members[first].sum() + 1 / members[second].sum())
        difference = np.abs(means[first] - means[second])
        is_real = difference > critical * np.sqrt(np.maximum(errors[first] + errors[second], least))
        for in_spread, sizes in enumerate(np.split(is_real * difference / np.sqrt(pooled), 2)):
            gaps.append(Gap(sizes.max(), int(sizes.argmax()), bool(in_spread), (first, second)))
    clear = [gap for gap in gaps if gap.size > BALANCED]
    return max(clear, key=lambda gap: (not gap.in_spread, gap.size), default=None)


def _notice(study: Study, gap: Gap, subgroup: str | None, means: Means | None) -> Notice:
    return about_weights.imbalance(
        study.covariates.names[gap.column],
        [study.classes[arm] for arm in gap.arms],
        round(float(gap.size), 2),
        gap.in_spread,
        subgroup,
        is_corrected=means is not None and means.corrected_weights is not None,
    )


def about_lacking_levels(weighting: Weighting) -> Iterator[Notice]:
    """A level that is common in the population, and that an arm would have unless barred from."""
    study, rows, target = weighting.study, weighting.sample.rows, weighting.sample.target_mass
    for arm, arm_label in enumerate(study.levels):
        lacking, seen = {}, rows.seen(arm)
        for variable, values in zip(study.covariates.variables, rows.variables, strict=True):
            labels = variable.levels or ("0", "1") * bool(np.isin(values[:200], (0, 1)).all())
            if not labels or not (variable.levels or np.isin(values, (0, 1)).all()):
                continue
            level = np.nan_to_num(values, nan=len(labels)).astype(np.intp)
            share = np.bincount(level, target, len(labels) + 1)[:-1] / target.sum()
            is_absent = np.bincount(level[seen], minlength=len(labels) + 1)[:-1] == 0
            for code in np.flatnonzero(is_absent & (share > 0.01) & (share * seen.sum() > 7)):
                lacking[f"{variable.name} = {labels[code]}"] = float(share[code])
        if lacking:
            yield about_weights.level_lacking(arm_label, list(lacking), max(lacking.values()))


def about_scores(weighting: Weighting) -> Iterator[Notice]:
    """Scores that fit the rows' own arms better than they claim to, or that say nothing."""
    rows, scores = weighting.study.sample, weighting.scores.values.sample
    claimed = (scores**2).sum(axis=1)
    excess = np.average(rows.own(scores) - claimed, weights=rows.mass)
    chance = (
        np.sqrt(rows.mass**2 @ ((scores**3).sum(axis=1) - claimed**2).clip(0)) / rows.mass.sum()
    )
    if excess > max(0.03, 4 * chance):
        yield about_weights.scores_overfitted(excess)
    elif np.ptp(np.quantile(scores, [0.01, 0.99], axis=0), axis=0).max() < 0.02:
        yield about_weights.scores_nearly_constant()
