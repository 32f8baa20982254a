"""Branch and bound over every null set and every partition of the other points.

Sets of points are bit masks. A node has chosen its kept points and some cells, and branches on the
cell of the lowest point left. Fixing a tilt (see `_worst_cells`) fixes every possible cell's
score, so its moments come from a table and add up. The MSE at any such scores is a lower bound on
the worst MSE; without score error it is the MSE.
"""

from typing import NamedTuple

import numpy as np

from coarseipw._arrays import Bools, Floats, Ints
from coarseipw.theory._cells import Cells, squared_error
from coarseipw.theory._kept_rows import mean_inverse_count
from coarseipw.theory._local_search import EXTREME_TILTS, cells_of
from coarseipw.theory._shares import NULL
from coarseipw.theory._worst_cells import tilted_positions, worst_case

_CHILDREN_AT_ONCE = 50_000
# Partitions within this fraction of the best MSE count as ties, of which there can be millions.
_TIE = 1e-10


class _Nodes(NamedTuple):
    kept: Ints
    left: Ints
    cells: Ints  # (depth, nodes)

    def take(self, chosen: Ints | Bools | slice) -> "_Nodes":
        return _Nodes(self.kept[chosen], self.left[chosen], self.cells[:, chosen])


class _Table(NamedTuple):
    """At one tilt: each set's moments as a cell, and their extremes over the set's partitions."""

    first: Floats
    second: Floats
    least_first: Floats
    most_first: Floats
    least_second: Floats


class ExactSearch:
    """Finds the optimal labels, starting from good ones. Every point must have mass."""

    def __init__(self, points: Cells, start: Ints, effect: float, n: int) -> None:
        self.points, self.effect, self.n = points, effect, n
        count = len(points.mass)
        self.members = (np.arange(2**count) >> np.arange(count)[:, None]) & 1
        self.sets = points.merged(self.members.astype(float))
        inverse_counts = [mean_inverse_count(mass, n) for mass in self.sets.mass[1:].tolist()]
        self.inverse_count = np.array([1.0, *inverse_counts])
        self.branches = self._branches()
        self.branch_counts = np.array([len(cells) for cells in self.branches])
        worst = worst_case(cells_of(points, start), effect, n)
        self.labels, self.mse = start, worst.mse
        self.scores_move = points.slack.any()
        tilts = (worst.tilt, *EXTREME_TILTS) if self.scores_move else (0.0,)
        self.tables = [self._table(tilt) for tilt in tilts]
        # Tilts met on the way. They sift finished partitions, where the moments alone suffice.
        self.sieves: list[tuple[Floats, Floats]] = []

    def run(self) -> Ints:
        kept = np.arange(1, self.members.shape[1])
        stack = [_Nodes(kept, kept, np.empty((0, len(kept)), dtype=int))]
        while stack:
            nodes = stack.pop()
            for table in self.tables:
                nodes = nodes.take(self._floor(nodes, table) < self.mse * (1 - _TIE))
            self._settle(nodes.take(nodes.left == 0))
            nodes = nodes.take(nodes.left > 0)
            now = np.cumsum(self.branch_counts[nodes.left]) <= _CHILDREN_AT_ONCE
            if not now.all():
                stack.append(nodes.take(~now))
            if now.any():
                stack.append(self._children(nodes.take(now)))
        return self.labels

    def _branches(self) -> list[Ints]:
        """For each set, its bounded subsets that hold its lowest point."""
        bounded = np.flatnonzero(~self.sets.unbounded)
        return [
            bounded[(bounded & ~mask == 0) & (bounded & (mask & -mask) > 0)]
            for mask in range(self.members.shape[1])
        ]

    def _children(self, nodes: _Nodes) -> _Nodes:
        cell = np.concatenate([self.branches[left] for left in nodes.left.tolist()])
        parents = nodes.take(np.repeat(np.arange(len(nodes.left)), self.branch_counts[nodes.left]))
        return _Nodes(parents.kept, parents.left ^ cell, np.vstack([parents.cells, cell]))

    def _moments(self, tilt: float) -> tuple[Floats, Floats]:
        return self.sets.moments(tilted_positions(self.sets, np.array([tilt]))[0])

    def _table(self, tilt: float) -> _Table:
        first, second = self._moments(tilt)
        parts = np.column_stack([first, -first, second])
        least = np.zeros_like(parts)
        for mask, cells in enumerate(self.branches[1:], start=1):
            least[mask] = (parts[cells] + least[mask ^ cells]).min(axis=0, initial=np.inf)
        # A set with no bounded partition keeps its infinite second moment, which prunes it.
        least[np.isinf(least[:, 2]), :2] = 0
        return _Table(first, second, least[:, 0], -least[:, 1], least[:, 2])

    def _floor(self, nodes: _Nodes, table: _Table) -> Floats:
        """The least MSE that any completion of each node can have at the table's scores."""
        mass, inverse_count = self.sets.mass[nodes.kept], self.inverse_count[nodes.kept]
        so_far = table.first[nodes.cells].sum(axis=0)
        second = (table.second[nodes.cells].sum(axis=0) + table.least_second[nodes.left]) / mass
        first = np.clip(
            self.effect / np.maximum(1 - inverse_count, 1e-100),
            (so_far + table.least_first[nodes.left]) / mass,
            (so_far + table.most_first[nodes.left]) / mass,
        )
        # Not `squared_error`: its floor on the variance would move the minimum away from `first`.
        return (first - self.effect) ** 2 + inverse_count * (second - first**2)

    def _settle(self, nodes: _Nodes) -> None:
        """Evaluate finished partitions, the most promising first, until none can win."""
        floors = np.zeros(len(nodes.kept))
        sieves = [(table.first, table.second) for table in self.tables] + self.sieves
        while len(floors):
            for moments in sieves:
                mass = self.sets.mass[nodes.kept]
                first, second = (part[nodes.cells].sum(axis=0) / mass for part in moments)
                mse = squared_error(first, second, self.effect, self.inverse_count[nodes.kept])
                alive = np.maximum(floors, mse, out=floors) < self.mse * (1 - _TIE)
                nodes, floors = nodes.take(alive), floors[alive]
            if not len(floors):
                return
            in_cell = self.members[:, nodes.cells[:, floors.argmin()]]
            labels = np.where(in_cell.any(axis=1), in_cell.argmax(axis=1), NULL)
            worst = worst_case(cells_of(self.points, labels), self.effect, self.n)
            if worst.mse < self.mse:
                self.labels, self.mse = labels, worst.mse
            floors[floors.argmin()] = np.inf
            sieves = [self._moments(worst.tilt)]
            if self.scores_move:
                self.sieves = sieves + self.sieves[:15]
