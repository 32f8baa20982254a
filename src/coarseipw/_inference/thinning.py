"""Which rows of a very long table the smoother is refitted on.

The correction still balances every row, and the error is that of the weights which result. So
thinning can cost precision, and never coverage. It costs little, since the correction acts
where an arm is scarce, and those rows have large weights and are all kept.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._hashing import mixed, uniform
from coarseipw._inference.weighting import PartTotals, Weighted

WHOLE_ARM_ROWS = 250_000  # beyond these, the rows seen grow with the root of the arm's


def thinned(totals: Sequence[PartTotals], chunk: Weighted, mass: Floats) -> Floats:
    """`mass`, with 0 for the rows left out. The outcome plays no part in the draw."""
    rows, k = chunk.rows, len(chunk.by_arm)
    counts, weights = np.array([(own.rows, own.weight) for own in totals]).T
    if counts.max() <= WHOLE_ARM_ROWS:
        return mass
    own = np.minimum(rows.arm, k - 1) + (0 if rows.group is None else k * (1 + rows.group))
    relative = chunk.realised * (counts / weights)[own]
    chance = np.sqrt(WHOLE_ARM_ROWS / counts)[own] * np.maximum(relative, 1)
    return mass * (uniform(mixed(np.asarray(rows.key), 2)) < chance)
