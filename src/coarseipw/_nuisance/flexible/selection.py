"""Let the outcome follow what decides the treatment.

A prior that shrinks each coefficient on its own believes that confounding is small, the more
firmly the more coefficients there are. If instead the outcome's coefficients may be correlated
with those of the log odds, then given the treatments their prior gains one direction for each
family of features: the posterior mean of the log odds' coefficients. Its coefficient is that
correlation.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from coarseipw._arrays import Floats, Ints
from coarseipw._nuisance.flexible.basis import Basis, Family, Selection
from coarseipw._nuisance.flexible.functions import Curve
from coarseipw._nuisance.flexible.links import Logit
from coarseipw._nuisance.flexible.prior import Prior
from coarseipw._nuisance.flexible.smoother import Regression, Smoother, fit_smoother
from coarseipw._nuisance.sampling import by_first_appearance

_PRIOR_ALONE = 0.1  # about the product of the finest bands' spreads where all is smooth
_ENLARGED = 2.5  # a spectrum that is fitted to noisy bands falls off too fast


class Unresolved(NamedTuple):
    """What is too fine for the kernel, in both the outcome and one arm's log odds.

    It is taken to go on as the kernel's finest band does. Rows in the arm then differ from like
    rows outside it by `size` times the correlation of the two parts.
    """

    arm: int
    size: float  # the product of the two standard deviations
    correlation: float
    doubt: float  # the variance of that correlation

    @property
    def bias(self) -> float:
        return self.size * self.correlation

    @property
    def spread(self) -> float:
        return self.size * float(np.sqrt(self.doubt + self.correlation**2))


def with_selection(
    basis: Basis, features: Floats, arm: Ints, mass: Floats, plain: Smoother
) -> tuple[Basis, list[Smoother]]:
    """The wider basis, and the fit of each arm against the rest. Of two arms, one serves both."""
    fits, selections = [], []
    for own in _chosen_arms(arm):
        choice = Regression(features, (arm == own) * 1.0, np.zeros_like(arm), 1, mass, Logit())
        fits.append(fit_smoother(choice, Prior.initial(basis, 1), 6, mass.sum()))
        selections.append(_selection(features, fits[-1], plain.prior))
    return replace(basis, selections=tuple(selections)), fits


def _chosen_arms(arm: Ints) -> list[int]:
    """In an order that does not depend on their names."""
    arms = np.argsort(by_first_appearance(arm)).tolist()
    return arms[:1] if len(arms) == 2 else arms


def _selection(features: Floats, fit: Smoother, of_outcome: Prior) -> Selection:
    log_odds, group = fit.coefficients[0], of_outcome.group
    aligned = log_odds * np.sqrt(of_outcome.variance[0] / fit.prior.variance[0])[group]
    family = of_outcome.family[group]
    mixes = np.array([log_odds, *(aligned * (family == own) for own in np.unique(family)[1:])])
    mixes[:, 0] -= mixes @ features.mean(axis=0, dtype=float)
    values = features @ mixes[0].astype(np.float32)
    spread = max(float(values.std()), 1e-3)
    mixes[0] /= spread
    return Selection(mixes, Curve.of(values[:, None] / spread, 0, 7))


def unresolved_parts(
    left_out: float, arm: Ints, plain: Smoother, choices: list[Smoother], joint: Smoother
) -> list[Unresolved]:
    """`plain` is the outcome's fit before the selections joined its basis, and `joint` after.

    `left_out` is the share of the kernel's variance that its features do not carry.
    """
    families, found = plain.prior.family, []
    bands = np.flatnonzero(families == Family.KERNEL)
    aligned = joint.coefficients.mean(axis=0)[joint.prior.kinds == Family.ALIGNED]
    correlations = aligned.reshape(len(choices), -1)[:, np.unique(families)[1:] == Family.KERNEL]
    share = 1.0 if len(choices) == 1 else 1 - 1 / len(choices)
    for own, choice, (correlation,) in zip(_chosen_arms(arm), choices, correlations, strict=True):
        of_outcome, of_choice = (fit.prior.variance[0, bands[-1]] for fit in (plain, choice))
        size = _ENLARGED * share * left_out * max(np.sqrt(of_outcome * of_choice) - _PRIOR_ALONE, 0)
        # A correlation is known as well as there are coefficients that both fits have settled.
        settled = min(fit.freedom[bands].sum() for fit in (plain, choice))
        found.append(Unresolved(own, float(size), float(correlation), 2 / (2 + float(settled))))
    return found
