"""The partition of least risk."""

from dataclasses import dataclass

import numpy as np

from coarseipw._arrays import Ints
from coarseipw._errors import InputError
from coarseipw.theory._arguments import checked_number, checked_rows
from coarseipw.theory._cells import Cells
from coarseipw.theory._distribution import Distribution, checked_distribution
from coarseipw.theory._exact_search import ExactSearch
from coarseipw.theory._local_search import local_search
from coarseipw.theory._risk import risk
from coarseipw.theory._shares import NULL, renumbered

# Twelve points have 27.6 million partitions with a null set; each further point multiplies by 7.
_MOST_EXACT_POINTS = 12


@dataclass(frozen=True, eq=False)
class BestPartition:
    """`labels` (-1 is the null set), their `rmse`, and whether they are proved optimal.

    `exact` is False after a local search, whose `rmse` is only an upper bound on the optimum.
    """

    labels: Ints
    rmse: float
    exact: bool


def best_partition(
    distribution: Distribution, *, n: int, propensity_error: float = 0, exact: bool | None = None
) -> BestPartition:
    """The labels that minimise `risk(...).rmse`, among all that keep some mass.

    The problem is NP-hard. By default the search is exact for up to 12 points with mass, and local
    beyond. `exact=True` refuses a larger problem, and `exact=False` always searches locally.
    Shares are not searched, and can do better than any labels.
    """
    distribution = checked_distribution(distribution)
    n = checked_rows(n)
    error = checked_number("propensity_error", propensity_error, 0, 1)
    if exact not in (None, True, False):
        raise InputError(f"exact is {exact!r}. Pass True, False or None.")
    has_mass = distribution.mass > 0
    small = has_mass.sum() <= _MOST_EXACT_POINTS
    if exact and not small:
        raise InputError(
            f"An exact search over {has_mass.sum()} points is too large: the problem is NP-hard, "
            f"and the limit is {_MOST_EXACT_POINTS}. Pass exact=False for a local search."
        )
    exact = bool(small if exact is None else exact)

    points = Cells.of_points(distribution, error).take(has_mass)
    found = local_search(points, distribution.effect, n)
    if exact:
        found = ExactSearch(points, found, distribution.effect, n).run()
    labels = np.full(len(distribution), NULL)
    labels[has_mass] = renumbered(found)
    return BestPartition(
        labels, risk(distribution, labels, n=n, propensity_error=error).rmse, exact
    )
