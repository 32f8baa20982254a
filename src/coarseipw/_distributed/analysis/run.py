"""One method on a study in pieces, from fitted models to estimates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from coarseipw._analysis.by_transport import about_missed_floor
from coarseipw._analysis.evaluation import require_bounded, too_few_units
from coarseipw._analysis.run import (
    UNSEEN_EVENTS,
    require_events,
    require_ratio,
    require_some_chance,
)
from coarseipw._analysis.settings import Settings
from coarseipw._arrays import Floats
from coarseipw._diagnostics.balance import BalanceRow
from coarseipw._distributed.analysis.balance import balance_centre, balance_table
from coarseipw._distributed.analysis.cells import merge_outliers, points_of
from coarseipw._distributed.analysis.fits import Fitted, fit_models
from coarseipw._distributed.analysis.influence import Influence, Moments
from coarseipw._distributed.analysis.outcomes import (
    Corrector,
    Modelled,
    uncorrected,
    unresolved_allowance,
)
from coarseipw._distributed.analysis.risks import risk_over_pieces
from coarseipw._distributed.analysis.through_fits import slopes_of
from coarseipw._distributed.analysis.weighting import ArmTotals, arm_totals, weighted
from coarseipw._distributed.engine.scan import Scan
from coarseipw._distributed.study.build import SplitStudy
from coarseipw._inference.contrasts import Estimates, contrast, linearise, quantities_of
from coarseipw._inference.means import Mean, Means
from coarseipw._nuisance.flexible.model import SMOOTHER_ROWS
from coarseipw._partitions.floor import choose_floor
from coarseipw._progress import stage


class Totals(NamedTuple):
    arms: list[ArmTotals]
    terms: Floats  # (k, 4)
    clipped: int
    spreads: Floats | None  # for the default method's allowance


class _Summed(NamedTuple):
    scan: Scan  # of `Modelled`
    totals: Totals
    tuning: dict[str, Any]
    allowance: Floats  # (k, k)
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class SplitAnalysis:
    study: SplitStudy
    settings: Settings
    fitted: Fitted
    tuning: dict[str, Any]
    notes: tuple[str, ...]
    totals: Totals
    moments: Moments
    estimates: Estimates
    balance: tuple[BalanceRow, ...]


def analyse_pieces(study: SplitStudy, settings: Settings) -> SplitAnalysis:
    sample, k = study.sample, study.sample.n_arms
    require_some_chance(sample)
    fitted = fit_models(study, settings)
    run = _coarse if settings.method == "coarse" else _plain
    scan, totals, tuning, allowance, notes = run(study, settings, fitted)
    for level, own in zip(sample.levels, totals.arms, strict=True):
        require_bounded(level, own.unbounded)
        if own.rows < 2:
            raise too_few_units(level, None, sample.cluster is not None)
        if settings.scale != "difference":
            require_events(level, None, own.weighted_events / own.rows, settings)
    means = [Mean.of(sums, settings.normalize) for sums in totals.terms]
    values = np.array([mean.value for mean in means])
    if sample.event is not None:
        allowance = allowance + _for_no_events(totals.arms)
        for arm in range(k) if settings.normalize else ():
            if not 1e-9 < values[arm] < 1 - 1e-9:
                values[arm] = risk_over_pieces(scan, arm)

    stage("Measuring the error", 0.92)
    point = Means(values, np.zeros((k, 0)), allowance, np.zeros(k))
    estimates, moments, balance = _with_errors(study, settings, scan, point, means, totals)
    return SplitAnalysis(
        study, settings, fitted, tuning, notes, totals, moments, estimates, balance
    )


def _plain(study: SplitStudy, settings: Settings, fitted: Fitted) -> _Summed:
    k = study.sample.n_arms
    scan = fitted.scan.then(partial(weighted, None, [None] * k))
    scan = scan.then(partial(uncorrected, fitted.fits.outcome))
    stage("Summing the means", 0.7)
    totals: Totals = scan.sum(partial(_totals, None))
    tuning = {"clip": settings.clip, "rows_clipped": totals.clipped}
    return _Summed(scan, totals, {} if settings.clip is None else tuning, np.zeros((k, k)))


def _coarse(study: SplitStudy, settings: Settings, fitted: Fitted) -> _Summed:
    model, arms = fitted.fits.outcome, fitted.sample.target.arms
    assert model is not None
    corrector = Corrector(model, study.mass_worth)
    n = study.n * study.mass_worth
    if study.sample.cluster is not None:
        n = study.scan.sum(corrector.independent_rows)
    points, given = points_of(model, fitted.sample), settings.floor
    floors = [choose_floor(arm, n, points) if given is None else given for arm in arms]
    stage("Merging the outliers", 0.5)
    cells, by_level = merge_outliers(fitted, floors)
    levels = study.sample.levels
    tuning = {name: dict(zip(levels, own, strict=True)) for name, own in by_level.items()}

    stage("Correcting the imbalance", 0.7)
    scan = fitted.scan.then(partial(weighted, model, cells))
    correction = corrector.solve(scan, settings.normalize)
    held_out_by = fitted.fits if study.n <= SMOOTHER_ROWS else None
    scan = scan.then(partial(corrector.applied, correction, held_out_by))
    stage("Summing the means", 0.85)
    totals: Totals = scan.sum(partial(_totals, corrector))
    assert totals.spreads is not None
    allowance = correction.leftover + unresolved_allowance(totals.spreads, n)
    notes = tuple(
        note
        for level, floor, own in zip(levels, floors, cells, strict=True)
        for note in (about_missed_floor(level, floor, own.merged) if own else ())
    )
    return _Summed(scan, totals, tuning, allowance, notes)


def _totals(corrector: Corrector | None, modelled: Modelled) -> Totals:
    piece, scored = modelled.piece, modelled.piece.scored
    return Totals(
        arm_totals(piece),
        np.array([modelled.terms(arm).sums() for arm in range(len(piece.weight))]),
        int((scored.target.scores != scored.scores).any(axis=1).sum()),
        corrector.spread_sums(modelled) if corrector else None,
    )


def _for_no_events(arms: Sequence[ArmTotals]) -> Floats:
    extra = [(a.weighted_events in (0, a.rows)) * UNSEEN_EVENTS / a.effective_size for a in arms]
    return np.diag(np.square(extra))


def _with_errors(
    study: SplitStudy,
    settings: Settings,
    scan: Scan,
    point: Means,
    means: Sequence[Mean],
    totals: Totals,
) -> tuple[Estimates, Moments, tuple[BalanceRow, ...]]:
    sample, k = study.sample, study.sample.n_arms
    require_ratio(point, settings)
    quantities = quantities_of(1, k, settings.contrasts == "pairs")
    jacobian = linearise(point.values, quantities, k, settings.scale)[1]
    is_clustered = sample.cluster is not None
    small_sample = is_clustered or settings.method == "coarse"
    spread = float(np.ptp(np.asarray(sample.outcome)))
    weights = np.array([arm.weight for arm in totals.arms])
    slopes = None
    is_textbook = settings.propensity_model != "auto" or settings.outcome_model == "linear"
    # As in memory, the default's correction makes its error insensitive to the scores' fit.
    if is_textbook and settings.method != "coarse":
        slopes = scan.sum(partial(slopes_of, means))
    influence = Influence(
        means, slopes, weights, jacobian / (spread or 1.0), small_sample, balance_centre(study)
    )
    moments, sums = influence.summed(scan, study.n * is_clustered)
    for level, count in zip(sample.levels, moments.weighted_units, strict=True):
        if count < 2:
            raise too_few_units(level, None, is_clustered)

    # Any root of the influences' products gives the covariance that they would.
    sizes, directions = np.linalg.eigh(moments.products)
    root = directions * np.sqrt(np.maximum(sizes, 0))
    estimates = contrast(replace(point, influence=root), quantities, k, settings.scale, False)
    if small_sample:
        estimates = replace(estimates, freedom=moments.freedom)
    return estimates, moments, balance_table(sums, study, settings.estimand)
