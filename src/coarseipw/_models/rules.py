"""Find the steps in a surface, as rules such as `age > 65 and dose <= 2`.

A smoother blurs a step, and the blur is a bias wherever treatment follows the same step. As a
feature, the step is fitted at full height and balanced like any other.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular

from coarseipw._arrays import Floats, Ints
from coarseipw._models.basis import Condition, Rule, indicators
from coarseipw._models.boosting import tree_parameters, with_arm
from coarseipw._models.smoother import Smoother, cholesky, mean_and_slope

_TREES = 25
_MOST_TESTED = 200
_MOST_RULES = 30
# The chi-square that the best of some thousand rules seldom reaches by chance.
_LEAST_EVIDENCE = 16.0


def propose_rules(
    z: Floats, code: Ints, y: Floats, mass: Floats, start: Floats, binary: bool
) -> list[Rule]:
    """Every part of every path in a few shallow trees. The last column is the arm's `code`."""
    import lightgbm

    parameters = tree_parameters(binary) | {"max_depth": 3, "learning_rate": 0.4, "max_bin": 255}
    table = lightgbm.Dataset(with_arm(z, code), y, weight=mass, init_score=start, params=parameters)
    booster = lightgbm.Booster(parameters, table)
    for _ in range(_TREES):
        booster.update()
    parts = (
        part
        for tree in booster.dump_model()["tree_info"]
        for path in _paths(tree["tree_structure"], ())
        for length in range(1, len(path) + 1)
        for part in combinations(sorted(path), length)
    )
    # A lone condition and its opposite are the same step.
    return list(dict.fromkeys(part for part in parts if len(part) > 1 or part[0].above))


def _paths(node: dict[str, Any], path: Rule) -> Iterator[Rule]:
    if "split_feature" not in node:
        yield path
        return
    for child, above in (("left_child", False), ("right_child", True)):
        condition = Condition(node["split_feature"], node["threshold"], above)
        yield from _paths(node[child], (*path, condition))


def select_rules(
    candidates: list[Rule],
    z: Floats,
    code: Ints,
    arm: Ints,
    y: Floats,
    mass: Floats,
    features: Floats,
    grams: Floats,
    smoother: Smoother,
) -> tuple[Rule, ...]:
    """One at a time, the rules that explain what neither the smoother nor earlier ones can."""
    if not candidates:
        return ()
    linear = (features @ smoother.coefficients.T)[np.arange(len(y)), arm]
    mean, slope = mean_and_slope(linear, smoother.binary)
    weight, pull = mass * slope / smoother.noise, mass * (y - mean) / smoother.noise
    inside = indicators(candidates, with_arm(z, code))
    share = inside @ weight.astype(np.float32) / weight.sum()
    promise = (inside @ pull.astype(np.float32)) ** 2 / (share * (1 - share) + 1e-3)
    tested = np.argsort(-promise, kind="stable")[:_MOST_TESTED]
    inside = inside[tested].astype(float)

    weighted = inside * weight
    shared = np.hstack([weighted[:, arm == a] @ features[arm == a] for a in range(len(grams))])
    factor = cholesky(smoother.prior.posterior_precision(grams / smoother.noise))
    explained = solve_triangular(factor, shared.T, lower=True, check_finite=False)
    information = weighted @ inside.T - explained.T @ explained + np.eye(len(tested))
    # Where the noise is larger than the model says, or heavy-tailed, more evidence is needed.
    excess = np.maximum(inside @ pull**2 / np.maximum(inside @ weight, 1e-12), 1)
    gradient, chosen = inside @ pull, []
    for _ in range(_MOST_RULES):
        evidence = gradient**2 / np.maximum(information.diagonal(), 1) / excess
        best = int(np.argmax(evidence))
        if evidence[best] < _LEAST_EVIDENCE:
            break
        chosen.append(candidates[tested[best]])
        column = information[best] / max(information[best, best], 1)
        gradient = gradient - column * gradient[best]
        information = information - np.outer(column, information[best])
    # Each arm has its own coefficient, so a condition on the arm is not needed.
    without_arm = (tuple(c for c in rule if c.column < z.shape[1]) for rule in chosen)
    return tuple(dict.fromkeys(filter(None, without_arm)))
