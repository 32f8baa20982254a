"""The guaranteed interval of the weights in use, as the assumed constants grow."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from coarseipw._inference.contrasts import linearise
from coarseipw._inference.guarantee import BiasRates
from coarseipw._inference.intervals import Error
from coarseipw._inference.scales import SCALES
from coarseipw._methods.guaranteed import rates_of
from coarseipw._methods.table import require_supported
from coarseipw._pipeline import Analysis, evaluate

_ERRORS = (0.0, 0.005, 0.02)
_STEPS = 8


class GuaranteeRow(NamedTuple):
    arm: str
    against: str
    propensity_error: float
    lipschitz: float
    estimate: float
    bias_bound: float
    ci_low: float
    ci_high: float


class TippingRow(NamedTuple):
    """The least constant at which the interval includes no effect: 0 if always, inf if never."""

    arm: str
    against: str
    propensity_error: float
    lipschitz: float


@dataclass(frozen=True)
class _Contrast:
    arms: tuple[str, str]
    value: float
    error: Error
    rates: list[tuple[float, BiasRates]]  # each arm's, with the effect's slope in its mean

    def at(self, lipschitz: float, score_error: float) -> Error:
        added = sum(slope * rate.bound(lipschitz, score_error) for slope, rate in self.rates)
        return replace(self.error, bound=self.error.bound + added)

    def tipping_point(self, score_error: float, level: float) -> float:
        def excess(lipschitz: float) -> float:
            return self.at(lipschitz, score_error).beyond(abs(self.value)) - (1 - level)

        if excess(0.0) >= 0:
            return 0.0
        per_unit = self.at(1.0, score_error).bound - self.at(0.0, score_error).bound
        if per_unit <= 0:
            return math.inf
        enough = (abs(self.value) + 10 * self.error.spread) / per_unit
        while excess(enough) < 0:  # the bound may grow more slowly further on
            enough *= 2
        return float(brentq(excess, 0.0, enough, xtol=1e-13 * enough))


def guarantee_rows(
    analysis: Analysis, least_lipschitz: float
) -> tuple[tuple[GuaranteeRow, ...], tuple[TippingRow, ...]]:
    settings = analysis.settings
    require_supported(settings.method, "lipschitz")
    errors = sorted({*_ERRORS, settings.propensity_error or 0.0})
    contrasts = _contrasts(analysis)
    tipping = tuple(
        TippingRow(*contrast.arms, error, contrast.tipping_point(error, settings.level))
        for contrast in contrasts
        for error in errors
    )
    constants, rows = _constants(analysis, least_lipschitz, tipping), []
    for contrast in contrasts:
        for error in errors:
            for constant in constants:
                own = contrast.at(constant, error)
                half = own.half_width(settings.level)
                shown = contrast.value + np.array([0, -half, half])
                centre, low, high = SCALES[settings.scale].shown(shown).tolist()
                rows.append(
                    GuaranteeRow(*contrast.arms, error, constant, centre, own.bound, low, high)
                )
    return tuple(rows), tipping


def _contrasts(analysis: Analysis) -> list[_Contrast]:
    models, weighting, study = analysis.models, analysis.weighting, analysis.models.study
    settings = replace(analysis.settings, lipschitz=0.0, propensity_error=None, normalize=True)
    estimates, k = evaluate(models, settings, weighting).estimates, study.n_arms
    rates = rates_of(
        models, weighting, models.predictions(settings).values.sample, everyone_only=True
    )
    found = []
    for row, quantity in enumerate(estimates.quantities):
        if quantity.population == 0 and quantity.against is not None:
            slopes = linearise(estimates.values[-k:], (quantity,), k, SCALES[settings.scale])[1][0]
            pair = (quantity.arm, quantity.against)
            own = [(abs(float(slopes[arm])), rates[arm]) for arm in pair]
            arms = (study.levels[pair[0]], study.levels[pair[1]])
            found.append(_Contrast(arms, float(estimates.values[row]), estimates.error(row), own))
    return found


def _constants(analysis: Analysis, least: float, tipping: tuple[TippingRow, ...]) -> list[float]:
    """Round steps that pass the data's lower bound and, if it is in sight, a tipping point."""
    table, given = analysis.models.study.sample, analysis.settings.lipschitz
    usual = given or least or table.y.std() / (table.x.std(axis=0).max(initial=0) or 1) or 1
    in_sight = [row.lipschitz for row in tipping if row.lipschitz < 20 * usual]
    rough = max(2 * usual, 1.2 * max(in_sight, default=0)) / _STEPS
    unit = 10.0 ** math.floor(math.log10(rough))
    step = min(size * unit for size in (1, 2, 2.5, 5, 10) if size * unit >= rough)
    return sorted({*(float(f"{step * i:.6g}") for i in range(_STEPS + 1)), given or 0.0})
