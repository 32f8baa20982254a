"""The keywords of `estimate`, and so the flags, that its sister functions do not take."""

NOT_FOR = {
    "compare": ("method", "partition"),
    "weights": (
        *("outcome", "outcome_model", "outcome_covariates", "predictions", "missing_outcome"),
        *("event", "scale", "contrasts", "level", "normalize", "repeats"),
        *("lipschitz", "propensity_error", "effect_in", "imputation"),
        *("time", "horizon", "entry", "censored", "censoring_model"),
    ),
}
