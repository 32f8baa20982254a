"""Admit proposed features only where they explain what the smoother cannot."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.linalg import solve_triangular

from coarseipw._arrays import Floats, Ints, blocks
from coarseipw._nuisance.flexible.gram import gram
from coarseipw._nuisance.flexible.smoother import Regression, Smoother, cholesky

_MOST_TESTED = 200
_MOST_CHOSEN = 30


def select_features(
    proposed: Sequence[Floats], hurdle: Floats, arm: Ints, rows: Regression, smoother: Smoother
) -> list[int]:
    """Forward selection among `proposed` features, each with its least chi-square."""
    weight, pull = rows.by_row(smoother.coefficients, arm)
    weight, pull = weight / smoother.noise, pull / smoother.noise
    shares, pulls = (weight / weight.sum()).astype(np.float32), pull.astype(np.float32)
    promise = [_promise(feature.astype(np.float32), shares, pulls) for feature in proposed]
    tested = np.argsort(-np.array(promise), kind="stable")[:_MOST_TESTED]
    table = np.array([proposed[i] for i in tested], dtype=np.float32)

    own, shared = np.eye(len(tested)), np.zeros((len(tested), *smoother.coefficients.shape))
    gradient, seen_noise = np.zeros((2, len(tested)))
    for a, (features, _, _) in enumerate(rows.parts):
        for block in blocks(len(features), 2048):
            members = np.flatnonzero(arm == a)[block]
            values = table.take(members, axis=1).astype(features.dtype, copy=False)
            own += gram(values.T, weight[members])
            shared[:, a] += (values * weight[members].astype(features.dtype)) @ features[block]
            gradient += values @ pull[members]
            seen_noise += values**2 @ pull[members] ** 2
    grams = rows.derivatives(smoother.coefficients)[0]
    factor = cholesky(smoother.prior.posterior_precision(grams / smoother.noise))
    explained = solve_triangular(factor, shared.reshape(len(tested), -1).T, lower=True)
    information = own - explained.T @ explained
    # Where the noise is larger than the model says, or heavy-tailed, more evidence is needed.
    excess = np.maximum(seen_noise / np.maximum(own.diagonal() - 1, 1e-12), 1)
    chosen = []
    for _ in range(_MOST_CHOSEN):
        evidence = gradient**2 / np.maximum(information.diagonal(), 1) / excess / hurdle[tested]
        best = int(np.argmax(evidence))
        if evidence[best] < 1:
            break
        chosen.append(int(tested[best]))
        column = information[best] / max(information[best, best], 1)
        gradient = gradient - column * gradient[best]
        information = information - np.outer(column, information[best])
    return chosen


def _promise(feature: Floats, shares: Floats, pulls: Floats) -> float:
    """About its chi-square, before the smoother has had its part."""
    spread = feature**2 @ shares - (feature @ shares) ** 2
    return float((feature @ pulls) ** 2 / (spread + 1e-3))
