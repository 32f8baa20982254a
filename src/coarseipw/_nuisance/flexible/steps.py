"""Find the steps in a surface, as rules such as `age > 65 and dose <= 2`.

A smoother blurs a step, and the blur is a bias wherever treatment follows the same step. As a
feature, the step is fitted at full height and balanced like any other.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._nuisance.flexible.functions import Condition, Rule, indicators
from coarseipw._nuisance.flexible.links import Link
from coarseipw._nuisance.flexible.trees import Binned, Booster, Tree

_TREES = 25


def least_evidence(rule: Rule, width: int) -> float:
    """The chi-square that the best such rule on `width` columns seldom reaches by chance."""
    return float(7 + 1.4 * len(rule) * np.log(20 * width))


def propose_rules(table: Binned, y: Floats, mass: Floats, start: Floats, link: Link) -> list[Rule]:
    """Every part of every path in a few shallow boosted trees."""
    booster = Booster(table, y, mass, start, link)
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


def neighbouring_rules(
    table: Binned, z: Floats, known: Sequence[Rule], pull: Floats, weight: Floats
) -> list[Rule]:
    """The best one more condition for each known rule, for its opposites and for its parts."""
    stems: dict[Rule, None] = {(): None}
    for rule in known:
        stems[rule] = None
        for i, condition in enumerate(rule):
            rest = rule[:i] + rule[i + 1 :]
            opposite = condition._replace(above=not condition.above)
            stems[rest] = stems[tuple(sorted((*rest, opposite)))] = None
    listed = list(stems)
    inside = indicators(listed, z).T.astype(np.float32, order="C")
    by_bin, below = table.membership(np.arange(len(pull))).astype(np.float32), []
    for values in (pull, weight):
        sums = by_bin @ (inside * values.astype(np.float32)[:, None])
        below.append(sums.reshape(*table.edges.shape, -1).cumsum(axis=1))
    pulls, weights = below
    share = weights / np.maximum(weights[:, -1:], 1e-9)
    gain = (pulls - share * pulls[:, -1:]) ** 2 / (weights * (1 - share) + 3 * weight.mean())
    last_bin, gain = gain.argmax(axis=1), gain.max(axis=1)
    found = []
    for best in np.argsort(-gain, axis=None, kind="stable")[:90]:
        column, stem = divmod(int(best), len(stems))
        cut = int(table.columns[column]), float(table.edges[column, last_bin[column, stem]])
        if np.isfinite(cut[1]):
            sides = (Condition(*cut, above) for above in (False, True))
            found += [_tightest((*listed[stem], side)) for side in sides]
    return list(dict.fromkeys(found))


def _tightest(rule: Rule) -> Rule:
    """Without the conditions that others imply."""
    ordered = sorted(rule, key=lambda c: c.threshold if c.above else -c.threshold)
    return tuple(sorted({(c.column, c.above): c for c in ordered}.values()))
