"""The one estimator: an arm's mean from weights and predictions, with its derivatives.

    mean = Σ target · fitted / Σ target + Σ weight · (y - fitted) / divisor

The divisor is Σ weight when normalised and Σ target otherwise. Without an outcome model `fitted`
is zero, which gives coarse IPW; with one it is the paper's coarse doubly robust estimator.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from coarseipw._arrays import Floats
from coarseipw._engine.dataset import Dataset
from coarseipw._inference.balance_sums import Balance
from coarseipw._inference.weighting import Weighted, Weighting
from coarseipw._notices.notice import Notice
from coarseipw._nuisance.cross_fitting import Coefficients, Fitted
from coarseipw._study.outcome import FEW_EVENTS


class Slope(NamedTuple):
    """How one mean depends on each row of a chunk."""

    arms: tuple[int, ...]  # whose weights it uses
    weight: Floats  # each row's in this mean, which is zero for most
    weight_total: float  # over the table
    by_weight: Floats  # the mean's derivative by it
    target: Floats  # each row's mass in the target population
    by_target: Floats
    by_fitted: Floats | None = None  # (n, k) by each prediction, if their fit is allowed for
    direct: Floats | float = 0.0  # any other part of the row's influence
    added: Floats | float = 0.0  # what a correction adds to its share of the weight


@dataclass(frozen=True)
class Means:
    """m = populations × k means: everyone first, then each subgroup."""

    values: Floats  # (m,)
    slopes: Dataset[Callable[[int], Slope]]  # made one at a time, since there may be hundreds
    allowance: Floats  # (m, m) the covariance of the bias that is priced
    bound: Floats  # (m,) the bias that is guaranteed not to be exceeded
    score_fit: Dataset[Coefficients] | None = None  # the fits that the error allows for
    outcome_fit: Dataset[Coefficients] | None = None
    # (n, 2) shares of the arm, which may be negative: among everyone, and in the own subgroup
    corrected_weights: Dataset[Floats] | None = None
    corrected_sums: Floats | None = None  # (3, k) of those, their squares and the negative ones
    balance: Balance | None = None  # if it was summed along with them
    # (2, m) the sums of the weights' squares and fourth powers, if the residuals are unbiased
    weight_powers: Floats | None = None
    reference: Means | None = None  # an estimator whose plausible values the interval must cover
    notices: tuple[Notice, ...] = ()

    @property
    def given_weights(self) -> bool:
        """Whether the error is that given the weights, as the guarantee has it."""
        return self.weight_powers is not None


@dataclass(frozen=True)
class Mean:
    target_total: float
    weight_total: float
    normalize: bool
    fitted: float = 0.0
    residual: float = 0.0

    @property
    def divisor(self) -> float:
        return self.weight_total if self.normalize else self.target_total

    @property
    def value(self) -> float:
        return self.fitted + self.residual

    def with_sums(self, fitted: float, residual: float) -> Mean:
        totals = self.target_total, self.weight_total, self.normalize
        return Mean(*totals, fitted / self.target_total, residual / self.divisor)

    def slope(self, index: int, chunk: Weighted, fitted: Floats, residual: Floats) -> Slope:
        """`residual` is each row's, in its own arm."""
        arm, target, weight = chunk.part(index)
        by_weight = (residual - self.normalize * self.residual) / self.divisor
        centre = self.fitted if self.normalize else self.value
        by_target = (fitted[:, arm] - centre) / self.target_total
        return Slope((arm,), weight, self.weight_total, by_weight, target, by_target)

    def gap(self, index: int, chunk: Weighted) -> Floats:
        """Each row's share of the target less its share of the weight."""
        _, target, weight = chunk.part(index)
        return target / self.target_total - weight / self.divisor


def blank_means(weighting: Weighting, normalize: bool) -> list[Mean]:
    return [Mean(own.target, own.weight, normalize) for own in weighting.totals]


def mean_sums(n_means: int, chunk: Weighted, fitted: Floats) -> Floats:
    """(m, 2) what `Mean.with_sums` takes."""
    residual = chunk.rows.y - chunk.rows.own(fitted)
    parts = map(chunk.part, range(n_means))
    return np.array([(own.target @ fitted[:, own.arm], own.weight @ residual) for own in parts])


def plain_means(weighting: Weighting, predictions: Fitted, normalize: bool) -> Means:
    """The means by the weights and predictions as they are."""
    m, fitted = weighting.n_means, predictions.values
    sums = weighting.chunks.sum(partial(mean_sums, m), fitted)
    pairs = zip(blank_means(weighting, normalize), sums, strict=True)
    means = [mean.with_sums(*own) for mean, own in pairs]
    is_fit = predictions.coefficients is not None
    return Means(
        values_in_range(means, weighting, fitted),
        weighting.chunks.map(partial(partial, _slope, means, is_fit), fitted),
        np.zeros((m, m)),
        np.zeros(m),
        weighting.scores.coefficients,
        predictions.coefficients,
    )


def _slope(
    means: Sequence[Mean], is_fit: bool, chunk: Weighted, fitted: Floats, index: int
) -> Slope:
    slope = means[index].slope(index, chunk, fitted, chunk.rows.y - chunk.rows.own(fitted))
    if not is_fit:
        return slope
    own = np.arange(fitted.shape[1]) == slope.arms[0]
    return slope._replace(by_fitted=np.outer(means[index].gap(index, chunk), own))


def unseen_events(weighting: Weighting) -> Floats:
    """(m, m) the allowance for arms with too few events. Textbook methods need it only at none."""
    outcome, y = weighting.study.outcome, weighting.study.sample.y
    assert outcome is not None
    spreads = []
    for own in weighting.totals:
        rarer = outcome.rarer(own.nonzero, own.rows)
        is_few = rarer < FEW_EVENTS if weighting.by_transport else rarer == 0
        spreads.append(outcome.unseen_spread(y, own.effective_size) if is_few else 0.0)
    return np.diag(np.square(spreads))


def values_in_range(means: Sequence[Mean], weighting: Weighting, fitted: Dataset[Floats]) -> Floats:
    outcome, values = weighting.study.outcome, np.array([mean.value for mean in means])
    if outcome and outcome.is_risk and means[0].normalize:
        for index in np.flatnonzero((values <= 1e-9) | (values >= 1 - 1e-9)).tolist():
            values[index] = _risk_in_range(index, weighting, fitted)
    return values


def _risk_in_range(index: int, weighting: Weighting, fitted: Dataset[Floats]) -> float:
    """A risk within [0, 1]: shift the predicted log odds until no mean residual is left."""
    from scipy.optimize import brentq

    totals = weighting.totals[index]
    if not totals.outcomes.varies:
        return float(totals.outcomes.low)

    def shifted(by: float) -> Floats:
        return weighting.chunks.sum(partial(_shifted_sums, index, by), fitted)

    return float(shifted(brentq(lambda by: shifted(by)[1], -60, 60))[0] / totals.target)


def _shifted_sums(index: int, shift: float, chunk: Weighted, fitted: Floats) -> Floats:
    arm, target, weight = chunk.part(index)
    risk = expit(logit(np.clip(fitted[:, arm], 1e-6, 1 - 1e-6)) + shift)
    return np.array([target @ risk, weight @ (chunk.rows.y - risk)])
