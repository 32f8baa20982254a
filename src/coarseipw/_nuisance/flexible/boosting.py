"""Cross-fitted boosted trees on what the smoother leaves."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from coarseipw._arrays import Floats, Ints
from coarseipw._nuisance.flexible.links import Link
from coarseipw._nuisance.flexible.trees import Binned, Booster, Tree
from coarseipw._threads import in_parallel

_MOST_ROUNDS = 100
_ROUNDS_PER_LOOK = 4
# Trees are kept only if they gain this much log-likelihood on held-out rows.
_LEAST_GAIN = 3.0


@dataclass(frozen=True)
class Trees:
    by_fold: tuple[list[Tree], ...]  # each fitted without that fold

    def predict(self, z: Floats, fold: Ints, codes: Ints) -> Floats:
        """(n, k) had each row been in the arm of each code."""
        values, arm_column = np.zeros((len(z), len(codes))), z.shape[1]
        for number, trees in enumerate(self.by_fold):
            rows = np.flatnonzero(fold == number)
            columns = with_arm(z.T.take(rows, axis=1).T, codes[0]).T
            sums = np.zeros((len(codes), len(rows)))
            for tree in trees:
                if arm_column not in tree.column:
                    sums += tree.predict(columns)
                    continue
                for own, code in zip(sums, codes, strict=True):
                    columns[arm_column] = code
                    own += tree.predict(columns)
            values[rows] = sums.T
        return values


def with_arm(z: Floats, code: Ints) -> Floats:
    """The trees take the arm as one more column."""
    table = np.empty((len(z), z.shape[1] + 1), z.dtype, order="F")
    table[:, :-1], table[:, -1] = z, code
    return table


def fit_trees(
    table: Binned, y: Floats, mass: Floats, fold: Ints, start: Floats, link: Link, noise: float
) -> Trees | None:
    """Boost each fold from its column of `start` until the held-out loss stops falling."""
    n, count = start.shape
    if n < 100 or min(np.count_nonzero(fold != number) for number in range(count)) < 40:
        return None
    depth, rate = (5, 0.2) if n > 20_000 else (3, 0.15)
    boosters = [Booster(table, y, mass * (fold != f), start[:, f], link) for f in range(count)]

    def advance(booster: Booster) -> None:
        for _ in range(_ROUNDS_PER_LOOK):
            booster.grow(depth, rate)

    def held_out_loss() -> float:
        linear = np.array([booster.linear for booster in boosters])[fold, np.arange(n)]
        return float(mass @ link.loss(linear, y))

    losses = [held_out_loss()]
    while len(losses) <= _MOST_ROUNDS // _ROUNDS_PER_LOOK:
        list(in_parallel(advance, boosters))
        losses.append(held_out_loss())
        if losses[-2] - losses[-1] < noise * 2e-4 * mass.sum():
            break
    best = int(np.argmin(losses))
    if losses[0] - losses[best] < noise * _LEAST_GAIN:
        return None
    return Trees(tuple(booster.trees[: best * _ROUNDS_PER_LOOK] for booster in boosters))
