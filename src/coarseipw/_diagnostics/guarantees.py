"""The guaranteed interval of the weights in use, as the assumed constants grow."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from coarseipw._guarantee.metric import multiple_of
from coarseipw._inference.contrasts import Estimates, bounds_of, linearise, propagated
from coarseipw._inference.delta_method import contrasted
from coarseipw._inference.means import unseen_events
from coarseipw._inference.scales import SCALES
from coarseipw._methods.guaranteed import guarantee_of
from coarseipw._methods.table import method_for, require_supported
from coarseipw._pipeline import Analysis

_STEPS = 8
_EXACT_SITES = 400  # unless a guarantee was asked for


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


class _Curve:
    """The estimates at any constant, with the weights held as they are."""

    def __init__(self, analysis: Analysis) -> None:
        models, settings, weighting = analysis.models, analysis.settings, analysis.weighting
        method = method_for(settings, models.study)
        self.guarantee = analysis.guarantee or guarantee_of(
            models, settings, weighting, method, _EXACT_SITES
        )
        quantities, scale = analysis.estimates.quantities, SCALES[settings.scale]
        self.estimates = contrasted(weighting, settings, self.guarantee.plain, quantities, scale)[0]
        self.about = quantities, models.study.n_arms, scale
        self.unseen = unseen_events(weighting)

    def at(self, constant: float) -> Estimates:
        means = self.guarantee.at(constant)
        jacobian = linearise(means.values, *self.about)[1]
        return replace(
            self.estimates,
            allowance=propagated(jacobian, means.allowance + self.unseen),
            bound=bounds_of(means.values, means.bound, *self.about),
        )

    def tipping_point(self, row: int, level: float) -> float:
        def includes_null(constant: float) -> bool:
            return self.at(constant).error(row).beyond(abs(self.estimates.values[row])) >= 1 - level

        if includes_null(0.0) or not includes_null(1e30):
            return 0.0 if includes_null(0.0) else math.inf
        low, high = 1e-30, 1e30
        for _ in range(45):
            middle = math.sqrt(low * high)
            low, high = (low, middle) if includes_null(middle) else (middle, high)
        return high


def guarantee_rows(
    analysis: Analysis, least_lipschitz: float
) -> tuple[tuple[GuaranteeRow, ...], tuple[TippingRow, ...]]:
    """With a constant for each covariate, `lipschitz` is a multiple of them all."""
    settings, levels = analysis.settings, analysis.models.study.levels
    require_supported(settings.method, "lipschitz")
    curve, error = _Curve(analysis), settings.propensity_error or 0.0
    pairs = {
        row: (levels[own.arm], levels[own.against], error)
        for row, own in enumerate(curve.estimates.quantities)
        if own.population == 0 and own.against is not None
    }
    tipping = tuple(
        TippingRow(*pairs[row], curve.tipping_point(row, settings.level)) for row in pairs
    )

    def guaranteed(row: int, constant: float) -> GuaranteeRow:
        own = curve.at(constant).error(row)
        half = own.half_width(settings.level)
        shown = SCALES[settings.scale].shown(
            curve.estimates.values[row] + np.array([0, -half, half])
        )
        centre, low, high = shown.tolist()
        return GuaranteeRow(*pairs[row], constant, centre, own.bound, low, high)

    constants = _constants(analysis, least_lipschitz, tipping)
    return tuple(guaranteed(row, constant) for row in pairs for constant in constants), tipping


def _constants(analysis: Analysis, least: float, tipping: tuple[TippingRow, ...]) -> list[float]:
    """Round steps that pass the data's lower bound and, if it is in sight, a tipping point."""
    table, given = analysis.models.study.sample, multiple_of(analysis.settings.lipschitz)
    usual = given or least or table.y.std() / (table.x.std(axis=0).max(initial=0) or 1) or 1
    in_sight = [row.lipschitz for row in tipping if row.lipschitz < 20 * usual]
    rough = max(2 * usual, 1.2 * max(in_sight, default=0)) / _STEPS
    unit = 10.0 ** math.floor(math.log10(rough))
    step = min(size * unit for size in (1, 2, 2.5, 5, 10) if size * unit >= rough)
    return sorted({*(float(f"{step * i:.6g}") for i in range(_STEPS + 1)), given})
