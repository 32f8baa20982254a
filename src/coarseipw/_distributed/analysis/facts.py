"""What is reported about an analysis in pieces."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from coarseipw._analysis import cautions
from coarseipw._analysis.classic import about_clipping
from coarseipw._analysis.summary import WITH_CORRECTION, Facts
from coarseipw._analysis.target import POPULATIONS
from coarseipw._distributed.analysis.run import SplitAnalysis


def facts_of_pieces(analysis: SplitAnalysis) -> Facts:
    study, settings, sample = analysis.study, analysis.settings, analysis.study.sample
    models, notes = dict(analysis.fitted.descriptions), sample.notes + analysis.notes
    if settings.method == "coarse":
        models["outcomes"] += WITH_CORRECTION
    if (study.rates < 1).any():
        notes += (
            f"A random sample of {sample.n:,} rows, which keeps rare arms, served to choose the "
            "covariates' coding, to fit any flexible model and to judge the overlap. The estimate "
            f"and its interval use all {study.n:,}.",
        )
    return Facts.of(
        sample,
        settings=settings,
        estimand=settings.estimand,
        population=POPULATIONS[settings.estimand],
        sizes=tuple(
            (level, arm.rows, arm.effective_size)
            for level, arm in zip(sample.levels, analysis.totals.arms, strict=True)
        ),
        n_used=study.n,
        models=models,
        tuning=analysis.tuning,
        notes=notes,
        warnings=(*sample.warnings, *_warnings(analysis)),
        n_clusters=None if sample.cluster is None else analysis.moments.units,
    )


def _warnings(analysis: SplitAnalysis) -> Iterator[str]:
    settings, sample, scored = analysis.settings, analysis.study.sample, analysis.fitted.sample
    counts, is_coarse = analysis.study.counts.tolist(), settings.method == "coarse"
    yield from analysis.fitted.warnings
    yield from cautions.about_overlap(scored.target_at(scored.scores), sample.levels, counts)
    if settings.clip is not None:
        yield from about_clipping(analysis.totals.clipped, settings.clip)
    for level, arm in zip(sample.levels, analysis.totals.arms, strict=True):
        share = arm.largest.value / arm.weight
        yield from cautions.about_effective_size(
            level, arm.rows, arm.effective_size, share, is_coarse
        )
    if sample.cluster is not None:
        moments = analysis.moments
        yield from cautions.about_clusters(moments.units, int(moments.weighted_units.min()))
    if sample.event is not None:
        for level, arm, rows in zip(sample.levels, analysis.totals.arms, counts, strict=True):
            yield from cautions.about_events(level, int(arm.events), rows)
    if is_coarse and all(np.ptp(scored.rows.y[sample.arm == a]) for a in range(sample.n_arms)):
        yield from cautions.about_allowance(analysis.estimates, corrected=True)
    if sample.event is not None:
        yield from cautions.about_risks(analysis.estimates.values[-sample.n_arms :])
