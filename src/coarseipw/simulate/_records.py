"""Covariates that look like a registry's or an insurer's records, in their own units."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr, ndtri

from coarseipw._arrays import Floats
from coarseipw.simulate._functions import CovariateLaw, Function

PERSONAL_COLUMNS: tuple[Function, ...] = (
    lambda z: np.round(18 + 72 * ndtr(0.7 * z)),  # age
    lambda z: z > 0,  # sex
    lambda z: np.round(27 * np.exp(0.18 * z), 1),  # body mass index
    lambda z: np.round(40_000 * np.exp(0.6 * z), -2),  # income
    lambda z: np.floor(np.exp(0.6 + 0.7 * z)),  # earlier visits
    lambda z: np.clip(np.round(3 + 1.2 * z), 1, 5),  # a grade
    lambda z: np.round(130 + 17 * z),  # blood pressure
    lambda z: z > 0.7,  # a common condition
    lambda z: np.round(900 * np.maximum(z, 0) ** 1.5),  # earlier spending, zero for half
    lambda z: np.round(np.exp(0.4 * z), 2),  # a laboratory value
    lambda z: z > 1.3,  # a less common condition
    lambda z: np.floor(2010 + 12 * ndtr(z)),  # the year
)


def records(rng: np.random.Generator, personal: int = 12, codes: int = 0) -> CovariateLaw:
    """Personal columns, then 0/1 codes, most of them rare. Three hidden traits link them all."""
    width, traits = personal + codes, 3
    loadings = rng.uniform(-0.45, 0.45, (traits, width))
    # The first trait is frailty, which makes every code likelier.
    loadings[0, personal:] = rng.uniform(0.1, 0.5, codes)
    own = np.sqrt(1 - (loadings**2).sum(axis=0))
    cuts = -ndtri(0.002 * 75 ** (rng.random(codes) ** 1.5))

    def transform(normals: Floats) -> Floats:
        z = normals[:, :traits] @ loadings + normals[:, traits:] * own
        kinds = PERSONAL_COLUMNS
        columns = [kinds[j % len(kinds)](z[:, j]) for j in range(personal)]
        return np.column_stack([*columns, z[:, personal:] > cuts]).astype(float)

    return CovariateLaw(traits + width, transform)
