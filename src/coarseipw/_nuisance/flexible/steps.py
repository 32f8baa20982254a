"""Find the steps in a surface, as rules such as `age > 65 and dose <= 2`.

A smoother blurs a step, and the blur is a bias wherever treatment follows the same step. As a
feature, the step is fitted at full height and balanced like any other.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._nuisance.flexible.basis import Condition, Rule
from coarseipw._nuisance.flexible.trees import Binned, Booster, Tree

_TREES = 25


def least_evidence(rule: Rule, width: int) -> float:
    """The chi-square that the best such rule on `width` columns seldom reaches by chance."""
    return float(7 + 1.4 * len(rule) * np.log(20 * width))


def propose_rules(
    table: Binned, y: Floats, mass: Floats, start: Floats, binary: bool
) -> list[Rule]:
    """Every part of every path in a few shallow boosted trees."""
    booster = Booster(table, y, mass, start, binary)
    for _ in range(_TREES):
        booster.grow(depth=3, rate=0.4)
    parts = (
        part
        for tree in booster.trees
        for path in _paths(tree, 0, ())
        for length in range(1, len(path) + 1)
        for part in combinations(sorted(path), length)
    )
    # A lone condition and its opposite are the same step.
    return list(dict.fromkeys(part for part in parts if len(part) > 1 or part[0].above))


def _paths(tree: Tree, node: int, path: Rule) -> Iterator[Rule]:
    if node >= len(tree.column) or np.isinf(tree.threshold[node]):
        yield path
        return
    for above in (False, True):
        condition = Condition(int(tree.column[node]), float(tree.threshold[node]), above)
        yield from _paths(tree, 2 * node + 1 + above, (*path, condition))
