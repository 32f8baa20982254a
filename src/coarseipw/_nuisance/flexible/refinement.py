"""Widen a fitted smoother's basis by the steps and the oblique bends that it misses."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from coarseipw._arrays import Bools, Floats, Ints
from coarseipw._nuisance.flexible import ridges
from coarseipw._nuisance.flexible import steps as rules
from coarseipw._nuisance.flexible.basis import Basis
from coarseipw._nuisance.flexible.boosting import with_arm
from coarseipw._nuisance.flexible.forward_selection import select_features
from coarseipw._nuisance.flexible.functions import Rule, indicators
from coarseipw._nuisance.flexible.links import Link
from coarseipw._nuisance.flexible.prior import Prior
from coarseipw._nuisance.flexible.smoother import Regression, Smoother, fit_smoother
from coarseipw._nuisance.flexible.trees import Binned
from coarseipw._nuisance.sampling import by_first_appearance
from coarseipw._nuisance.scaling import softened

_LEAST_ROWS = 100
_RIDGE_COLUMNS = 10


def refined_basis(
    basis: Basis,
    smoother: Smoother,
    rows: Regression,
    z: Floats,
    y: Floats,
    arm: Ints,
    mass: Floats,
    relevance: Floats,
) -> Basis:
    """`basis` itself if nothing is to be added."""
    if len(y) < _LEAST_ROWS or basis.kernel is None:
        return basis
    link, code = rows.link, by_first_appearance(arm)[arm]
    straight = _straight_fit(z, y, arm, mass, link)
    steps = rules.propose_rules(
        Binned.of(with_arm(z, code), relevance, 200), y, mass, straight, link
    )
    mean, slope = link.mean_and_slope(straight)
    slope, columns = np.maximum(slope, 0.02), basis.kernel.columns[:_RIDGE_COLUMNS]
    bends = ridges.propose_ridges(z, columns, (y - mean) / slope, mass * slope)
    if not steps and not bends:
        return basis
    soft = softened(z.T)
    proposed = [*indicators(steps, with_arm(z, code)), *(bend(soft)[0] for bend in bends)]
    hurdles = [rules.least_evidence(step, z.shape[1]) for step in steps]
    hurdles += [ridges.least_evidence(len(columns))] * len(bends)
    chosen = select_features(proposed, np.array(hurdles), arm, rows, smoother)
    if not chosen:
        return basis
    # Each arm has its own coefficient, so a condition on the arm is not needed.
    kept = (tuple(c for c in steps[i] if c.column < z.shape[1]) for i in chosen if i < len(steps))
    return replace(
        basis,
        rules=tuple(dict.fromkeys(filter(None, kept))),
        ridges=tuple(bends[i - len(steps)] for i in chosen if i >= len(steps)),
    )


def _straight_fit(z: Floats, y: Floats, arm: Ints, mass: Floats, link: Link) -> Floats:
    """Each row's linear predictor from lines alone, which leaves every bend to be found."""
    basis, arms = Basis(z.shape[1]), int(arm.max()) + 1
    lines = basis(z, np.float32)
    rows = Regression(lines, y, arm, arms, mass, link)
    fit = fit_smoother(rows, Prior.initial(basis, arms), 1 if link.is_linear else 4, mass.sum())
    return np.einsum("np,kp->nk", lines, fit.coefficients)[np.arange(len(arm)), arm]


def with_more_rules(
    basis: Basis, smoother: Smoother, rows: Regression, z: Floats, arm: Ints, table: Binned
) -> Basis:
    """With those neighbours of its rules that explain more, in all arms or in one."""
    weight, pull = rows.by_row(smoother.coefficients, arm)
    proposed: list[tuple[Rule, Bools]] = []
    arms = [arm == own for own in np.argsort(by_first_appearance(arm))]
    for members, most in [(np.ones(len(arm), dtype=bool), 120), *((own, 50) for own in arms)]:
        near = rules.neighbouring_rules(table, z, basis.rules, pull * members, weight * members)
        proposed += [(rule, members) for rule in near if rule not in basis.rules][:most]
    if not proposed:
        return basis
    steps, where = zip(*proposed, strict=True)
    hurdles = np.full(len(steps), 1.4 * np.log(20 * z.shape[1] * (1 + 5 * len(basis.rules))))
    inside = indicators(steps, z) & np.array(where)
    chosen = select_features(list(inside), hurdles, arm, rows, smoother)
    return replace(basis, rules=tuple(dict.fromkeys([*basis.rules, *(steps[i] for i in chosen)])))
