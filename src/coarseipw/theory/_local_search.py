"""A partition that no single move of a point or of a whole cell was found to improve."""

from collections.abc import Iterator

import numpy as np

from coarseipw._arrays import Bools, Floats, Ints
from coarseipw.theory._cells import Cells, squared_error
from coarseipw.theory._kept_rows import mean_inverse_count
from coarseipw.theory._shares import NULL, renumbered
from coarseipw.theory._worst_cells import WorstCase, tilted_positions, worst_case

_MOST_SWEEPS = 20
_LEAST_GAIN = 1e-9
# Tilts so steep that they give each cell its lowest and its highest mean.
EXTREME_TILTS = (-1e12, 1e12)


def local_search(points: Cells, effect: float, n: int) -> Ints:
    """The best end of descents from a few standard partitions. Every point must have mass."""
    descents = [_Descent(points, start, effect, n) for start in _starts(points)]
    for descent in descents:
        descent.run()
    return min(descents, key=lambda descent: descent.worst.mse).labels


def cells_of(points: Cells, labels: Ints) -> Cells:
    """The sums over cells numbered from 0 without gaps."""
    return Cells._make(np.bincount(labels + 1, weights=field)[1:] for field in points)


def _starts(points: Cells) -> Iterator[Ints]:
    """One cell; singletons; and the lowest score paired with the highest, and so on inwards."""
    count = len(points.mass)
    yield np.zeros(count, dtype=int)
    rank = np.argsort(np.argsort((points.treated_floor - points.control_floor) / points.mass))
    for labels in (np.arange(count), np.minimum(rank, count - 1 - rank)):
        unbounded = cells_of(points, labels).unbounded
        if not unbounded.all():
            yield renumbered(np.where(unbounded[labels], NULL, labels))


class _Descent:
    def __init__(self, points: Cells, labels: Ints, effect: float, n: int) -> None:
        self.points, self.labels, self.effect, self.n = points, labels, effect, n
        self.worst = self._evaluate(labels)

    def run(self) -> None:
        indices = np.arange(len(self.labels))
        for _ in range(_MOST_SWEEPS):
            before = self.worst.mse
            for point in indices:
                self._move(indices == point)
            for cell in range(self.labels.max(), -1, -1):
                if (self.labels == cell).sum() > 1:
                    self._move(self.labels == cell)
            if self.worst.mse >= before * (1 - _LEAST_GAIN):
                return

    def _evaluate(self, labels: Ints) -> WorstCase:
        return worst_case(cells_of(self.points, labels), self.effect, self.n)

    def _move(self, group: Bools) -> None:
        """Send `group` to the first place, in order of promise, that lowers the risk."""
        others = renumbered(np.where(group, NULL, self.labels))
        floors = self._floors(cells_of(self.points, others), self.points.take(group))
        for place in np.argsort(floors):
            if floors[place] >= self.worst.mse * (1 - _LEAST_GAIN):
                return
            labels = np.where(group, place - 1, others)
            worst = self._evaluate(labels)
            if worst.mse < self.worst.mse * (1 - _LEAST_GAIN):
                self.labels, self.worst = renumbered(labels), worst
                return

    def _floors(self, cells: Cells, group: Cells) -> Floats:
        """Lower bounds on the MSE with the group in the null set, in each cell, and on its own."""
        moved = np.array(group).sum(axis=1, keepdims=True)
        joined = Cells(*np.hstack([np.array(cells) + moved, moved]))
        tilts = np.array([self.worst.tilt, *EXTREME_TILTS])
        old = np.array(cells.moments(tilted_positions(cells, tilts)))
        change = np.array(joined.moments(tilted_positions(joined, tilts)))
        change[..., :-1] -= old
        total = old.sum(axis=2, keepdims=True)

        def floor(moments: Floats, kept: float) -> Floats:
            inverse_count = mean_inverse_count(kept, self.n)
            first, second = moments / kept
            return squared_error(first, second, self.effect, inverse_count).max(axis=0)

        kept = float(cells.mass.sum())
        unbounded = cells.unbounded.sum()
        dropped = floor(total, kept) if kept > 0 and not unbounded else np.array([np.inf])
        placed = floor(total + change, kept + float(group.mass.sum()))
        placed[joined.unbounded | (unbounded > np.append(cells.unbounded, False))] = np.inf
        return np.concatenate([dropped, placed])
