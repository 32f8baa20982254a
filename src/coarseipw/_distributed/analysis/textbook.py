"""Logit, probit and least squares, fitted on every row of the table by sums over its pieces."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np

from coarseipw._arrays import Floats, blocks
from coarseipw._distributed.engine.scan import Scan, added
from coarseipw._distributed.study.encoder import Rows
from coarseipw._nuisance.scaling import Scaling
from coarseipw._nuisance.textbook import (
    LeastSquares,
    ScoreFit,
    design_matrix,
    fit_scores,
    likelihood_sums,
    maximise,
    probabilities,
    pseudo_inverse,
)


@dataclass(frozen=True)
class TextbookScores:
    probit: bool
    coefficients: Floats
    covariance: Floats
    converged: bool

    @classmethod
    def fit(cls, scan: Scan, sample: Rows, scaling: Scaling, probit: bool) -> TextbookScores:
        """Each of Newton's steps is a pass, so they start from the sample's answer."""
        design, arms = design_matrix(sample.x, scaling), int(sample.arm.max()) + 1
        warm = fit_scores(design, sample.arm, arms, sample.mass, probit)
        start = warm.coefficients if warm.converged else np.zeros_like(warm.coefficients)
        return cls(
            probit, *maximise(lambda at: scan.sum(partial(_likelihood, scaling, probit, at)), start)
        )

    def predict(self, design: Floats) -> Floats:
        return probabilities(design @ self.coefficients, self.probit)

    def on(self, design: Floats, rows: Rows) -> ScoreFit:
        """The table's fit, as it bears on some rows."""
        at = self.coefficients
        gradients = likelihood_sums(design, rows.arm, rows.mass, self.probit, at)[1]
        scores = self.predict(design)
        return ScoreFit(design, self.probit, at, self.covariance, gradients, scores, self.converged)


def _likelihood(scaling: Scaling, probit: bool, at: Floats, rows: Rows) -> list[Any]:
    def sums(cut: slice) -> list[Any]:
        design = design_matrix(rows.x[cut], scaling)
        return list(likelihood_sums(design, rows.arm[cut], rows.mass[cut], probit, at)[0])

    return reduce(added, map(sums, blocks(len(rows.y))))


@dataclass(frozen=True)
class TextbookOutcomes:
    centres: Floats  # (k,) near each arm's mean, so that the sums keep their digits
    coefficients: Floats  # (k, p)
    covariances: Floats  # (k, p, p)
    ranks: tuple[int, ...]
    full_rank: int

    @classmethod
    def fit(cls, scan: Scan, sample: Rows, scaling: Scaling) -> TextbookOutcomes:
        masses = np.bincount(sample.arm, sample.mass)
        centres = np.bincount(sample.arm, sample.mass * sample.y) / masses
        information, moments = scan.sum(partial(_normal_equations, scaling, centres))
        inverses, ranks = zip(*map(pseudo_inverse, information), strict=True)
        coefficients = np.einsum("aij,aj->ai", np.array(inverses), moments)
        full_rank = pseudo_inverse(information.sum(axis=0))[1]
        return cls(centres, coefficients, np.array(inverses), ranks, full_rank)

    def predict(self, design: Floats) -> Floats:
        return self.centres + design @ self.coefficients.T

    def on(self, design: Floats, rows: Rows, arm: int) -> LeastSquares:
        """One arm's fit over the table, as it bears on some rows."""
        predictions = self.predict(design)[:, arm]
        gradients = rows.mass * (rows.arm == arm) * (rows.y - predictions)
        return LeastSquares(design, self.covariances[arm], gradients, predictions, self.ranks[arm])


def _normal_equations(scaling: Scaling, centres: Floats, rows: Rows) -> list[Floats]:
    design = design_matrix(rows.x, scaling)
    masses = rows.mass * (rows.arm == np.arange(len(centres))[:, None])
    information = np.array([(design.T * mass) @ design for mass in masses])
    return [information, (masses * (rows.y - centres[:, None])) @ design]
