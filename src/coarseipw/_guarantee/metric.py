"""The distance in which the user's constants bound the mean outcome."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from coarseipw._errors import InputError
from coarseipw._guarantee.geometry import Cloud
from coarseipw._settings import Constants
from coarseipw._study.rows import Rows
from coarseipw._study.study import Covariates
from coarseipw._wording import listed, option


def multiple_of(constants: Constants | None) -> float:
    """What a distance is multiplied by. Constants by covariate are in the distance already."""
    return 1.0 if isinstance(constants, Mapping) else constants or 0.0


def cloud_of(rows: Rows, covariates: Covariates, constants: Constants | None) -> Cloud:
    """ℓ∞ in the covariates' own units for one constant, and a weighted ℓ1 for one each."""
    if not isinstance(constants, Mapping):
        return Cloud(rows.x, np.inf)
    sources, columns = list(dict.fromkeys(covariates.sources)), [np.zeros(len(rows))]
    if unknown := [name for name in constants if name not in sources]:
        raise InputError(
            f"{option('lipschitz')} names {listed(unknown)}, but the covariates are "
            f"{listed(sources, 20)}. Give a constant for each of those."
        )
    if lacking := [name for name in sources if name not in constants]:
        raise InputError(
            f"{option('lipschitz')} has no constant for {listed(lacking)}. Give one for each "
            "covariate; 0 says that the outcome does not depend on it."
        )
    categories = {variable.name for variable in covariates.variables if variable.levels}
    for source in filter(constants.get, sources):
        own = rows.x[:, np.equal(covariates.sources, source)]
        if source in categories and own.shape[1] > 1:  # any two levels are one unit apart
            own = np.column_stack([own, 1 - own.sum(axis=1)]) / 2
        columns += list(constants[source] * own.T)
    return Cloud(np.column_stack(columns[1:] or columns), 1)
