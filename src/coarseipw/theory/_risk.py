"""The exact risk of the unnormalised coarse IPW estimator on a partition."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from coarseipw._arrays import Floats
from coarseipw._errors import InputError
from coarseipw.theory._arguments import checked_number, checked_rows, per_point
from coarseipw.theory._cells import Cells, score_interval
from coarseipw.theory._distribution import Distribution, checked_distribution
from coarseipw.theory._estimators import AveragedCells, DrawnCells
from coarseipw.theory._shares import read_shares
from coarseipw.theory._worst_cells import worst_case
from coarseipw.theory._worst_shares import bad_position


@dataclass(frozen=True, eq=False)
class Risk:
    """An estimator's error at the worst scores found.

    Attributes
    ----------
    bias
        The estimator's mean less the effect, with its sign. NaN where `rmse` is infinite.
    variance, rmse
        `rmse` is sqrt(bias² + variance).
    scores
        The score of each point at which these are attained.
    exact
        Whether no admissible scores are worse. If not, the worst RMSE lies in [rmse, rmse_upper].
    rmse_upper
        Equal to `rmse` when `exact`.
    """

    bias: float
    variance: float
    rmse: float
    scores: Floats
    exact: bool
    rmse_upper: float


def risk(
    distribution: Distribution,
    labels: ArrayLike,
    *,
    n: int,
    propensity_error: float = 0,
    predictions: tuple[ArrayLike, ArrayLike] | None = None,
    draw_cells: bool = False,
) -> Risk:
    """The bias, variance and RMSE of coarse IPW on `n` rows, without simulation.

    The estimator is the mean, over rows outside the null set, of T Y / e(S) - (1 - T) Y / (1 -
    e(S)), where e(S) is the population mean of the scores in the row's cell. Its moments are
    conditional on at least one row being kept. The risk is infinite if a cell's score can reach 0
    or 1, unless the arm that gets the infinite weight has an outcome of exactly 0 there.

    Parameters
    ----------
    labels
        A cell number per point, with -1 for the null set; or a (points, cells) matrix of shares
        whose rows sum to at most 1, the rest being null.
    propensity_error
        The paper's ε. The result is the worst case over all scores in [0, 1] within ε of the true
        ones: exact for labels, and possibly a bracket where cells share a point.
    predictions
        Predicted (control, treated) outcomes per point, for the doubly robust form.
    draw_cells
        How shares are used. False gives each row its mean weight, as `estimate(partition=)` does.
        True draws one cell per row, as the paper and `method="balls"` do.

    Notes
    -----
    `estimate` takes e(S) from the sample. Where scores differ within a cell, that changes the
    variance by a constant factor, in either direction, and the bias by a term of order 1/n.
    """
    distribution = checked_distribution(distribution)
    n = checked_rows(n)
    error = checked_number("propensity_error", propensity_error, 0, 1)
    shares = read_shares(labels, distribution.mass)
    points = Cells.of_points(distribution, error, _checked_predictions(predictions, distribution))
    drawn = draw_cells or (shares.data == 1).all()
    estimator = (DrawnCells if drawn else AveragedCells)(points, shares, distribution.effect, n)

    worst = worst_case(estimator.cells, distribution.effect, n)
    kept_share = shares.sum(axis=1)
    position = shares @ worst.position / np.where(kept_share > 0, kept_share, np.inf)
    if math.isinf(worst.mse):
        position = np.full(len(distribution), 0.0 if estimator.cells.reaches_zero.any() else 1.0)
        bias, variance, ceiling = math.nan, math.inf, 0.0
    elif error == 0 or (drawn and np.diff(shares.indptr).max() == 1):
        (bias, variance), ceiling = estimator.bias_and_variance(position), 0.0
    else:
        position = bad_position(estimator, position)
        (bias, variance), ceiling = estimator.bias_and_variance(position), estimator.mse_ceiling()

    rmse = math.hypot(bias, math.sqrt(variance))
    exact = math.sqrt(ceiling) <= rmse * (1 + 1e-9)
    low, high = score_interval(distribution, error)
    scores = np.where(
        kept_share > 0, (1 - position) * low + position * high, distribution.propensity
    )
    return Risk(bias, variance, rmse, scores, exact, rmse if exact else math.sqrt(ceiling))


def _checked_predictions(
    predictions: tuple[ArrayLike, ArrayLike] | None, distribution: Distribution
) -> tuple[Floats, Floats] | None:
    if predictions is None:
        return None
    try:
        control, treated = predictions
    except (TypeError, ValueError):
        raise InputError("predictions is not a pair. Pass (control, treated).") from None
    points = len(distribution)
    return (
        per_point("predictions[0]", control, points),
        per_point("predictions[1]", treated, points),
    )
