"""Grow the smoother: a basis, steps, a finer kernel, and the choice of treatment."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from coarseipw._arrays import Floats, Ints, rows_of
from coarseipw._nuisance.flexible.basis import Basis, Family
from coarseipw._nuisance.flexible.functions import Kernel
from coarseipw._nuisance.flexible.links import Link
from coarseipw._nuisance.flexible.prior import Prior
from coarseipw._nuisance.flexible.refinement import refined_basis, with_more_rules
from coarseipw._nuisance.flexible.selection import Unresolved, unresolved_parts, with_selection
from coarseipw._nuisance.flexible.smoother import Regression, Smoother, fit_smoother
from coarseipw._nuisance.flexible.trees import Binned

_RULE_ROUNDS = 5
_SETTLED = 0.4  # the share of the kernel that the data must settle for a finer one to be tried
_MANY_ROWS, _MATERIAL = 5_000, 0.08  # the latter is a share of the noise
_BENT = (Family.CURVE, Family.PRODUCT, Family.KERNEL, Family.RIDGE)


@dataclass
class Surface:
    """A smoother and the rows that it is fitted to. Each step widens its basis and fits anew."""

    z: Floats
    y: Floats
    arm: Ints
    mass: Floats  # with the noise's shape in it
    link: Link
    worth: float  # the number of independent rows

    def fit(self, basis: Basis, prior: Prior, rounds: int, start: Floats) -> None:
        self._evaluate(basis)
        self.smoother: Smoother = fit_smoother(self.rows, prior, rounds, self.worth, start)

    def regression(self, rows: Ints) -> Regression:
        return self._regression(rows_of(self.features, rows), rows)

    def _regression(self, features: Floats, rows: Ints | slice) -> Regression:
        arms = int(self.arm.max()) + 1
        return Regression(features, self.y[rows], self.arm[rows], arms, self.mass[rows], self.link)

    def add_steps(self, relevance: Floats, is_thorough: bool) -> None:
        """Thorough means that each rule found prompts a search among its neighbours."""
        columns = self.z, self.y, self.arm, self.mass
        self._widen(refined_basis(self.basis, self.smoother, self.rows, *columns, relevance), 3)
        if not (is_thorough and self.basis.rules):
            return
        table = Binned.of(self.z, relevance, 200)
        for _ in range(_RULE_ROUNDS):
            wider = with_more_rules(self.basis, self.smoother, self.rows, self.z, self.arm, table)
            if wider.size == self.basis.size:
                return
            self._widen(wider, 3)

    def refine_kernel(self, landmarks: int) -> None:
        """Where the data settle much of the kernel, a finer one along the columns that bend."""
        basis, smoother, kernel = self.basis, self.smoother, self.basis.kernel
        if kernel is None:
            return
        freedom = smoother.freedom[smoother.prior.family == Family.KERNEL].sum()
        count = min(4 * landmarks, int(self.worth) // 3)
        if freedom <= _SETTLED * len(kernel.rotation) or count <= 1.5 * landmarks:
            return
        few = self.z[:: len(self.z) // 300 + 1]
        finest = smoother.prior.variance[0, smoother.prior.family == Family.KERNEL][-1]
        left_out = finest * kernel.left_out(kernel.points(few), kernel.points(few))
        if self.worth > _MANY_ROWS and left_out < _MATERIAL * smoother.noise:
            return  # so many rows settle any kernel, and a finer one costs them thrice the time
        bent = (smoother.coefficients * np.isin(smoother.prior.kinds, _BENT)).T
        usual, moved = basis(few) @ bent, np.full(basis.width, 1e-9)
        for column in kernel.columns:
            other = few.copy()
            other[:, column] = np.roll(few[:, column], len(few) // 2)
            moved[column] += np.sqrt(np.mean((basis(other) @ bent - usual) ** 2))
        finer = replace(basis, kernel=Kernel.of(self.z, moved, count))
        lines = smoother.coefficients[:, : 1 + basis.width]
        self.fit(finer, Prior.initial(finer, smoother.prior.arms), 5, lines)

    def follow_treatment(self, mass: Floats) -> list[Unresolved]:
        """`mass` is without the noise's shape, which the treatment does not share."""
        plain, kernel = self.smoother, self.basis.kernel
        if kernel is None:
            return []
        basis, choices = with_selection(self.basis, self.features, self.arm, mass, plain)
        self._widen(basis, 4)
        points = kernel.points(self.z[:: 1 + len(self.z) // 2000])
        return unresolved_parts(
            kernel.left_out(points, points), self.arm, plain, choices, self.smoother
        )

    def _evaluate(self, basis: Basis) -> None:
        self.basis, self.features = basis, basis(self.z, np.float32)
        self.rows = self._regression(self.features, slice(None))

    def _widen(self, basis: Basis, rounds: int) -> None:
        if basis.size == self.basis.size:
            return
        narrower, known = self.rows, self.smoother
        self._evaluate(basis)
        self.rows.reuse(narrower)
        del narrower  # it is as large as the new rows
        prior = known.prior.extended(basis)
        self.smoother = fit_smoother(self.rows, prior, rounds, self.worth, known.coefficients)
