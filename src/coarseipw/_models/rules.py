"""Find the steps in a surface, as rules such as `age > 65 and dose <= 2`.

A smoother blurs a step, and the blur is a bias wherever treatment follows the same step. As a
feature, the step is fitted at full height and balanced like any other.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations
from typing import Any

from coarseipw._arrays import Floats, Ints
from coarseipw._models.basis import Condition, Rule
from coarseipw._models.boosting import tree_parameters, with_arm

_TREES = 25
# The chi-square that the best of some thousand rules seldom reaches by chance.
LEAST_EVIDENCE = 16.0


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
