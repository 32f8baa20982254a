"""How local and how well overlapped a partition is, and the bound on its risk that follows."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from coarseipw._arrays import Floats
from coarseipw._errors import InputError
from coarseipw.theory._arguments import checked_number, checked_rows
from coarseipw.theory._assumptions import least_lipschitz
from coarseipw.theory._distances import checked_norm, coordinates_of, diameter
from coarseipw.theory._distribution import Distribution
from coarseipw.theory._kept_rows import mean_inverse_count
from coarseipw.theory._shares import read_shares


@dataclass(frozen=True)
class GoodLocal:
    """The tightest constants with which a partition is (α, β, γ)-good-local.

    `alpha` is the largest diameter of a cell, `beta` the least e(S)(1 - e(S)), and `gamma` the
    mass of the null set.
    """

    alpha: float
    beta: float
    gamma: float


def good_local(
    distribution: Distribution, labels: ArrayLike, *, norm: float = math.inf
) -> GoodLocal:
    """The (α, β, γ) of labels or shares, with distances in the ℓp norm of order `norm`."""
    mass, diameters, overlap = _cell_geometry(distribution, labels, norm)
    null_mass = 1 - float(mass.sum())
    return GoodLocal(float(diameters.max()), float(overlap.min()), null_mass * (null_mass > 1e-15))


def rmse_bound(
    distribution: Distribution,
    labels: ArrayLike,
    *,
    n: int,
    propensity_error: float = 0,
    lipschitz: float | None = None,
    norm: float = math.inf,
) -> float:
    """The paper's upper bound on the ε-robust RMSE of a good-local partition, with its constants.

    With D(S) a cell's mass, β(S) = e(S)(1 - e(S)), K the number of rows kept, and B² the largest
    second moment of an outcome (at most 1 in the paper), the bound is sqrt(bias² + variance) for

        bias     = 4 L Σ D(S) diam(S)  +  8 B γ  +  B ε Σ D(S) / (β(S) - ε) / (1 - γ)
        variance = B² E[1/K] Σ D(S) β(S) / (β(S) - ε)² / (1 - γ).

    The paper's display lacks the third term of the bias, and is false without it. Shares are drawn,
    as in `risk(draw_cells=True)`. The paper's conditions, γ ≤ 1/2 and ε ≤ β/2, are required.
    `lipschitz` defaults to the least constant that the points allow.
    """
    mass, diameters, overlap = _cell_geometry(distribution, labels, norm)
    n = checked_rows(n)
    error = checked_number("propensity_error", propensity_error, 0, 1)
    kept = float(mass.sum())
    if kept < 0.5 - 1e-12:
        raise InputError(
            f"The null set has mass {1 - kept:.3g}, and the bound needs at most 1/2. "
            "Keep more points, or call risk()."
        )
    if overlap.min() <= 0 or error > overlap.min() / 2:
        raise InputError(
            f"The partition has beta = {overlap.min():.3g}, and the bound needs it above 0 and at "
            "least twice propensity_error. Merge the extreme cells, or call risk()."
        )
    if lipschitz is None:
        lipschitz = least_lipschitz(distribution, norm)
        if math.isinf(lipschitz):
            raise InputError(
                "Two points have the same coordinates and different mean outcomes, so no Lipschitz "
                "constant exists. Give them different coordinates."
            )
    lipschitz = checked_number("lipschitz", lipschitz, 0)
    squares = np.maximum(
        distribution.var0 + distribution.mu0**2, distribution.var1 + distribution.mu1**2
    )
    size = math.sqrt(squares[distribution.mass > 0].max())
    bias = (
        4 * lipschitz * (mass @ diameters)
        + 8 * size * (1 - kept)
        + size * error * (mass @ (1 / (overlap - error))) / kept
    )
    spread = size**2 * (mass @ (overlap / (overlap - error) ** 2)) / kept
    return math.sqrt(bias**2 + mean_inverse_count(kept, n) * spread)


def _cell_geometry(
    distribution: Distribution, labels: ArrayLike, norm: float
) -> tuple[Floats, Floats, Floats]:
    """Each cell's mass, diameter and e(S)(1 - e(S))."""
    coordinates, norm = coordinates_of(distribution), checked_norm(norm)
    shares = read_shares(labels, distribution.mass).tocsc()
    mass = distribution.mass @ shares
    score = (distribution.mass * distribution.propensity) @ shares / mass
    diameters = [
        diameter(coordinates[members], norm)
        for members in np.split(shares.indices, shares.indptr[1:-1])
    ]
    return mass, np.array(diameters), score * (1 - score)
