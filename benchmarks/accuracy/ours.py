"""The default estimator and its ablations, through the public API. Each gives a Case's Answer."""

from functools import lru_cache, partial

import numpy as np
from sklearn.dummy import DummyClassifier, DummyRegressor

import coarseipw
from benchmarks.accuracy.case import Answer
from benchmarks.accuracy.peers import doubleml


@lru_cache(maxsize=1)
def default_fit(case):
    """Kept, since the ablations of a draw start from it."""
    asked = {"estimand": case.estimand, "effect_in": case.effect_in, "propensity": case.propensity}
    return coarseipw.estimate(case.data, "treatment", "outcome", n_jobs=1, **asked)


def default(case):
    result = default_fit(case)
    return Answer(result.estimate, *result.ci, bool(result.warnings))


def doubleml_own(case):
    """DoubleML on the very same fitted models."""
    result = default_fit(case)
    control, treated = result.predictions.T
    fitted = {"ml_g0": control, "ml_g1": treated, "ml_m": result.scores[:, 1]}
    return doubleml(case, DummyRegressor(), DummyClassifier(), fitted)


def no_allowance(case):
    result = default_fit(case)
    return Answer.normal(result.estimate, result.std_error)


def floors(result):
    """The control's and the treated's. No weight exceeds its arm's inverse floor."""
    return np.array([result.tuning["floor"][arm.level] for arm in result.arms])


def coarse_weights(case, result):
    return result.weights


def inverse_weights(case, result):
    arm = case.data.treatment.to_numpy()
    tilt = result.scores[:, 1] if case.estimand == "att" else 1
    return tilt / result.scores[np.arange(len(arm)), arm]


def clipped_weights(case, result):
    floor = floors(result)[case.data.treatment.to_numpy()]
    return 1 / np.maximum(1 / inverse_weights(case, result), floor)


def doubly_robust(weigh, case):
    """The usual estimator and interval on the default's models, so that only the weights differ."""
    result, arm = default_fit(case), case.data.treatment.to_numpy()
    weights = weigh(case, result)
    signed = (2 * arm - 1) * weights / np.bincount(arm, weights)[arm]
    residuals = case.data.outcome.to_numpy() - result.predictions[np.arange(len(arm)), arm]
    corrections = np.bincount(arm, signed * residuals) * [-1, 1]
    influence = signed * (residuals - corrections[arm])
    effects, shares = result.predictions @ [-1, 1], case.target / case.target.sum()
    if case.effect_in == "population":
        influence += shares * (effects - shares @ effects)
    return Answer.normal(shares @ effects + signed @ residuals, np.linalg.norm(influence))


# name: (label, estimator)
ABLATIONS = {
    "no_allowance": ("no allowance for bias", no_allowance),
    "no_correction": ("no correction", partial(doubly_robust, coarse_weights)),
    "no_correction_clipping": ("no correction, clipping", partial(doubly_robust, clipped_weights)),
    "no_correction_no_coarsening": (
        "no correction, no coarsening",
        partial(doubly_robust, inverse_weights),
    ),
}
