"""What is reported about an analysis in pieces."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict

from coarseipw._analysis.cautions import about_allowance, about_overlap
from coarseipw._analysis.summary import Facts
from coarseipw._analysis.target import POPULATIONS
from coarseipw._distributed.analysis import cautions
from coarseipw._distributed.analysis.run import SplitAnalysis


def facts_of_pieces(analysis: SplitAnalysis) -> Facts:
    study, settings, sample = analysis.study, analysis.settings, analysis.study.sample
    models, notes = dict(analysis.fitted.descriptions), sample.notes
    if settings.method == "coarse":
        models["outcomes"] += ", with a correction for the remaining imbalance"
    if (study.rates < 1).any():
        notes += (
            f"A random sample of {sample.n:,} rows, which keeps rare arms, served to choose the "
            "covariates' coding, to fit any flexible model and to judge the overlap. The estimate "
            f"and its interval use all {study.n:,}.",
        )
    return Facts(
        settings=settings,
        treatment=sample.treatment_name,
        outcome=sample.outcome_name or "outcome",
        event=sample.event,
        covariates=tuple(dict.fromkeys(sample.covariates.sources)),
        estimand=settings.estimand,
        population=POPULATIONS[settings.estimand],
        sizes=tuple(
            (level, arm.rows, arm.effective_size)
            for level, arm in zip(sample.levels, analysis.totals.arms, strict=True)
        ),
        n_input=sample.n_input,
        n_used=study.n,
        left_out=asdict(sample.dropped) | {"null_set": 0},
        models=models,
        tuning=analysis.tuning,
        notes=notes,
        warnings=(*sample.warnings, *_warnings(analysis)),
        n_clusters=None if sample.cluster is None else analysis.moments.units,
        weighted=sample.survey_weights is not None,
    )


def _warnings(analysis: SplitAnalysis) -> Iterator[str]:
    settings, sample, scored = analysis.settings, analysis.study.sample, analysis.fitted.sample
    counts, is_coarse = analysis.study.counts.tolist(), settings.method == "coarse"
    yield from about_overlap(scored.target_at(scored.scores), sample.levels, counts)
    if settings.clip is not None:
        yield from cautions.about_clipping(analysis.totals.clipped, settings.clip)
    for level, arm in zip(sample.levels, analysis.totals.arms, strict=True):
        yield from cautions.about_weights(level, arm, is_coarse)
    if sample.cluster is not None:
        moments = analysis.moments
        yield from cautions.about_clusters(moments.units, int(moments.weighted_units.min()))
    if sample.event is not None:
        for level, arm, rows in zip(sample.levels, analysis.totals.arms, counts, strict=True):
            yield from cautions.about_events(level, int(arm.events), rows)
    if is_coarse:
        yield from about_allowance(analysis.estimates, corrected=True)
    risks = analysis.estimates.values[-sample.n_arms :]
    if sample.event is not None and ((risks < 0) | (risks > 1)).any():
        yield (
            f"The unnormalised risks run from {risks.min():.3g} to {risks.max():.3g}, beyond "
            "[0, 1]. Leave normalize= on to keep them in range."
        )
