"""The default estimator, its ablations, and DoubleML on the very same fitted models."""

from dataclasses import replace

import numpy as np
from sklearn.dummy import DummyClassifier, DummyRegressor

import coarseipw
from benchmarks.accuracy.peers import doubleml
from coarseipw._analysis.classic import singletons
from coarseipw._analysis.evaluation import plain_means
from coarseipw._analysis.run import evaluate, weigh
from coarseipw._inference.contrasts import contrast

ABLATIONS = {
    "no_allowance": "no allowance for bias",
    "no_coarsening": "no coarsening",
    "clipping": "clipping at the same floor",
    "no_correction": "no correction",
    "no_correction_clipping": "no correction, clipping",
    "no_correction_no_coarsening": "no correction, no coarsening",
    "no_outcome_model": "no outcome model",
}


def run_ours(study, with_ablations):
    """Yields (name, estimate, low, high, warned)."""
    result = coarseipw.estimate(
        study.data, "treatment", "outcome", propensity=study.propensity, n_jobs=1
    )
    warned = any("extrapolat" in warning for warning in result.warnings)
    yield "coarseipw", result.estimate, *result.ci, int(warned)

    models = result._analysis.models
    control, treated = models.flexible.held_out.values.T
    fitted = {"ml_g0": control, "ml_g1": treated, "ml_m": result.scores[:, 1]}
    yield "doubleml_own", *doubleml(study, DummyRegressor(), DummyClassifier(), fitted), 0
    if with_ablations:
        for name, estimates in ablations(result._analysis):
            value, half = estimates.values[0], estimates.error(0).half_width(0.95)
            yield name, value, value - half, value + half, 0


def ablations(analysis):
    models, settings, coarse = analysis.models, analysis.settings, analysis.weighting
    raw = singletons(models, settings)
    floors = coarse.tuning["floor"].values()
    capped = (1 / np.maximum(arm.score, b) for arm, b in zip(raw.target.arms, floors, strict=True))
    clipped = replace(raw, drawn=tuple(capped))

    def uncorrected(weighting):
        means = plain_means(models, settings, weighting, models.flexible.held_out)
        return contrast(means, analysis.estimates.quantities, 2, "difference", True)

    yield "no_allowance", replace(analysis.estimates, allowance=0 * analysis.estimates.allowance)
    yield "no_coarsening", evaluate(models, settings, raw).estimates
    yield "clipping", evaluate(models, settings, clipped).estimates
    yield "no_correction", uncorrected(coarse)
    yield "no_correction_clipping", uncorrected(clipped)
    yield "no_correction_no_coarsening", uncorrected(raw)
    alone = replace(settings, outcome_model=None)
    yield "no_outcome_model", evaluate(models, alone, weigh(models, alone)).estimates
