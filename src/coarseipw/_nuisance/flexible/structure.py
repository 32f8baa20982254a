"""Choose the basis: a quick additive fit says which covariates and products matter."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from coarseipw._arrays import Floats, Ints
from coarseipw._nuisance.flexible.basis import Basis
from coarseipw._nuisance.flexible.functions import Curve, Kernel
from coarseipw._nuisance.flexible.links import Link
from coarseipw._nuisance.flexible.prior import Prior
from coarseipw._nuisance.flexible.smoother import Regression, fit_smoother
from coarseipw._nuisance.scaling import softened

_MOST_SCREENED = 40
_MANY_ROWS = 10_000


@dataclass(frozen=True)
class Pilot:
    """The additive fit."""

    coefficients: Floats  # (k, 1 + d) of the constant and the lines
    linear: Floats  # (n,)
    residuals: Floats  # (n,)
    freedom: float
    relevance: Floats  # (d,) about the standard deviation that each column adds


def fit_pilot(z: Floats, y: Floats, arm: Ints, arms: int, mass: Floats, link: Link) -> Pilot:
    d = z.shape[1]
    curves = [curve for j in range(d) if (curve := Curve.of(z, j, 3)).order]
    if len(curves) > _MOST_SCREENED:
        centred = mass * (y - np.average(y, weights=mass))
        curves.sort(key=lambda curve: -float(((curve(z) @ centred) ** 2).sum()))
    basis = Basis(d, tuple(curves[:_MOST_SCREENED]))
    features, own = basis(z, np.float32), {j: [1 + j] for j in range(d)}
    rows = Regression(features, y, arm, arms, mass, link)
    fit = fit_smoother(rows, Prior.initial(basis, arms), 3 if link.is_linear else 5, mass.sum())

    position = 1 + d
    for curve in basis.curves:
        own[curve.column] += range(position, position + curve.order)
        position += curve.order
    added = [(features[:, own[j]] @ fit.coefficients[:, own[j]].T).var(axis=0) for j in range(d)]
    linear = np.einsum("np,kp->nk", features, fit.coefficients)[np.arange(len(y)), arm]
    return Pilot(
        fit.coefficients[:, : 1 + d],
        linear,
        y - link.mean(linear),
        float(fit.freedom.sum()),
        np.sqrt(np.reshape(added, (d, arms)).mean(axis=1)),
    )


def choose_basis(
    z: Floats, arm: Ints, mass: Floats, pilot: Pilot, landmarks: int
) -> tuple[Basis, Floats]:
    """The basis, and each column's relevance with its products counted."""
    d = z.shape[1]
    if d == 0:
        return Basis(0), pilot.relevance
    pairs, through_products = _screen_products(z, arm, mass, pilot, landmarks // 3)
    relevance = np.sqrt(pilot.relevance**2 + through_products) + 1e-9
    leading = np.argsort(-relevance, kind="stable")
    order = 7
    if len(z) >= _MANY_ROWS:
        # So many rows can tell finer curves, and that a column has none.
        order, leading = 10, leading[relevance[leading] > 0.03 * relevance.max()]
    curves = [curve for j in leading[:_MOST_SCREENED] if (curve := Curve.of(z, j, order)).order]
    # The square root keeps a column of modest effect from vanishing out of the distance.
    kernel = Kernel.of(z, np.sqrt(relevance), landmarks)
    return Basis(d, tuple(curves[:12]), pairs, kernel), relevance


def _screen_products(
    z: Floats, arm: Ints, mass: Floats, pilot: Pilot, count: int
) -> tuple[Ints, Floats]:
    """The likeliest products, and the variance that the clear ones add to each column."""
    columns = np.argsort(-pilot.relevance, kind="stable")[:200]
    soft = softened(z[:, columns].astype(float))
    weighted = mass * pilot.residuals
    moments, variances = [], []
    for level in np.unique(arm):
        own, residuals = soft[arm == level], weighted[arm == level, None]
        moments.append(own.T @ (residuals * own))
        variances.append((own**2).T @ (residuals**2 * own**2) + 1e-12)
    pooled = np.sum(moments, axis=0) ** 2 / np.sum(variances, axis=0)
    apart = (np.square(moments) / variances).sum(axis=0) - (len(moments) - 1)
    evidence = np.maximum(pooled, apart)
    log_relevance = np.log(pilot.relevance[columns] + 0.05 * pilot.relevance.max() + 1e-12)
    merit = evidence + 3 * (log_relevance[:, None] + log_relevance)

    bendable = ((soft > soft.min(axis=0)) & (soft < soft.max(axis=0))).any(axis=0)
    first, second = np.nonzero(np.triu(np.ones_like(merit), 1) + np.diag(bendable))
    best = np.argsort(-merit[first, second], kind="stable")[:count]
    beyond_chance = np.maximum(evidence - 2 * np.log(len(first) + 1) - 2, 0)
    np.fill_diagonal(beyond_chance, 0)
    added = np.zeros(z.shape[1])
    added[columns] = beyond_chance.sum(axis=1) * pilot.residuals.var() / mass.sum()
    return np.column_stack([columns[first[best]], columns[second[best]]]), added
