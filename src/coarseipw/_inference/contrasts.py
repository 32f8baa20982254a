"""From the arms' means to every reported quantity, by the delta method."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy.special import chdtrc, fdtrc, ndtri

from coarseipw._arrays import Floats
from coarseipw._inference.intervals import Error
from coarseipw._inference.scales import Scale


@dataclass(frozen=True)
class Quantity:
    population: int  # 0 is everyone; then the subgroups
    arm: int
    against: int | None = None  # None for the arm's own mean


@dataclass(frozen=True)
class Estimates:
    """q quantities. Ratios are on the log scale. The first is the headline effect."""

    quantities: tuple[Quantity, ...]
    values: Floats
    sampling: Floats  # (q, q) covariance
    allowance: Floats  # (q, q) covariance of the bias that is priced
    bound: Floats
    freedom: Floats  # degrees of freedom of the sampling variance
    scatter: Floats  # those by Satterthwaite's rule, which a textbook interval does not use

    def error(self, index: int) -> Error:
        sampling, total = self.sampling[index, index], self.covariance[index, index]
        freedom = self.freedom[index] * (total / sampling) ** 2 if sampling > 0 else np.inf
        return Error(float(np.sqrt(total)), float(freedom), float(self.bound[index]))

    def error_of_difference(self, arms: int) -> float:
        """The largest spread of a difference between two arms' means, whatever the scale."""
        means = self.covariance[-arms:, -arms:]
        return float(np.sqrt((means.diagonal()[:, None] + means.diagonal() - 2 * means).max()))

    @property
    def covariance(self) -> Floats:
        return self.sampling + self.allowance


def quantities_of(populations: int, arms: int, all_pairs: bool) -> tuple[Quantity, ...]:
    pairs = [pair for pair in combinations(range(arms), 2) if all_pairs or pair[0] == 0]
    effects = [Quantity(p, arm, against) for p in range(populations) for against, arm in pairs]
    return (*effects, *(Quantity(0, arm) for arm in range(arms)))


def linearise(
    means: Floats, quantities: tuple[Quantity, ...], arms: int, scale: Scale
) -> tuple[Floats, Floats]:
    """The quantities (q,) and their derivatives (q, m) by the means."""
    linked, slope = scale.link(means), scale.slope(means)
    values, jacobian = np.empty(len(quantities)), np.zeros((len(quantities), len(means)))
    for row, quantity in enumerate(quantities):
        own = quantity.population * arms + quantity.arm
        if quantity.against is None:
            values[row], jacobian[row, own] = means[own], 1
        else:
            other = quantity.population * arms + quantity.against
            values[row] = linked[own] - linked[other]
            jacobian[row, [own, other]] = slope[own], -slope[other]
    return values, jacobian


def bounds_of(
    means: Floats, bound: Floats, quantities: tuple[Quantity, ...], arms: int, scale: Scale
) -> Floats:
    """(q,) each quantity's worst bias, from those of the means. A link may stretch it to no end."""
    with np.errstate(divide="ignore", invalid="ignore"):
        up, down = (scale.link(np.clip(means + s * bound, scale.low, scale.high)) for s in (1, -1))
        up, down = up - scale.link(means), scale.link(means) - down

    def worst(quantity: Quantity) -> float:
        own = quantity.population * arms + quantity.arm
        if quantity.against is None:
            return float(bound[own])
        other = quantity.population * arms + quantity.against
        return float(max(up[own] + down[other], down[own] + up[other]))

    return np.array(list(map(worst, quantities))) if bound.any() else np.zeros(len(quantities))


def propagated(jacobian: Floats, covariance: Floats) -> Floats:
    """The quantities' covariance, from that of the means."""
    product = jacobian @ covariance @ jacobian.T
    np.fill_diagonal(product, np.maximum(product.diagonal(), 0))  # rounding can go below zero
    return product


def widened_to_cover(own: Estimates, reference: Estimates) -> Estimates:
    """Add the allowance with which `own` covers what the reference estimator finds plausible."""
    needed = [
        replace(reference.error(row), bound=abs(value - reference.values[row])).half_width(0.95)
        for row, value in enumerate(own.values)
    ]
    extra = (np.array(needed) / ndtri(0.975)) ** 2 - own.covariance.diagonal()
    return replace(own, allowance=own.allowance + np.diag(np.maximum(extra, 0)))


def subgroup_test(estimates: Estimates, populations: int) -> tuple[float, int, float]:
    """Wald's test that the effects are the same in all subgroups: statistic, degrees, p-value."""
    per_population = sum(q.population == 0 and q.against is not None for q in estimates.quantities)
    rows = np.array([i for i, q in enumerate(estimates.quantities) if q.against == 0])
    rows = rows[rows >= per_population].reshape(populations - 1, -1)
    identity = np.eye(len(estimates.values))
    gaps = (identity[rows[1:]] - identity[rows[0]]).reshape(-1, len(identity))
    difference = gaps @ estimates.values
    precision = np.linalg.pinv(gaps @ estimates.covariance @ gaps.T, hermitian=True)
    if estimates.bound.any():
        difference = _least_gap(difference, gaps, estimates.bound, precision)
    statistic, degrees = float(difference @ precision @ difference), len(gaps)
    # Small subgroups make a sandwich too small, by more than their intervals can afford to ignore.
    cautious = replace(estimates, freedom=np.minimum(estimates.freedom, estimates.scatter))
    freedom = float(np.min([cautious.error(row).freedom for row in rows.ravel()]))
    if np.isinf(freedom):
        return statistic, degrees, float(chdtrc(degrees, statistic))
    return statistic, degrees, float(fdtrc(degrees, freedom, statistic / degrees))


def _least_gap(difference: Floats, gaps: Floats, bound: Floats, precision: Floats) -> Floats:
    """What is left of the differences, given the biases within the bounds that explain most."""
    from scipy.optimize import lsq_linear

    values, vectors = np.linalg.eigh(precision)
    root = (vectors * np.sqrt(np.maximum(values, 0))).T
    reach = gaps * np.minimum(bound, 1e6 * np.abs(difference).max())
    return difference - reach @ lsq_linear(root @ reach, root @ difference, (-1, 1), "bvls").x
