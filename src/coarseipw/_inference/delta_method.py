"""From the means and their influence functions to estimates with their errors."""

from __future__ import annotations

import numpy as np

from coarseipw._inference.contrasts import Estimates, Quantity, bounds_of, linearise, propagated
from coarseipw._inference.influence import influence_of
from coarseipw._inference.means import Means
from coarseipw._inference.scales import SCALES, Scale
from coarseipw._inference.variance import Moments, freedom_of_weights, moments_of
from coarseipw._inference.weighting import Weighting
from coarseipw._settings import Settings


def contrasted(
    weighting: Weighting,
    settings: Settings,
    means: Means,
    quantities: tuple[Quantity, ...],
    scale: Scale,
) -> tuple[Estimates, Moments]:
    """The delta method, on the influence functions as the design adds them up."""
    study, design = weighting.study, weighting.study.design
    values, jacobian = linearise(means.values, quantities, study.n_arms, scale)
    influence = influence_of(means, weighting, settings.effect_in == "population")
    # Textbook methods keep the plain sandwich and normal quantiles, as other tools do.
    is_small_sample = design.is_clustered or bool(design.strata)
    is_small_sample |= weighting.by_transport and not means.given_weights
    moments = moments_of(study, influence, jacobian, is_small_sample or weighting.undoes_leverage)
    scatter = moments.freedom(design)
    freedom = scatter if is_small_sample else np.full(len(values), np.inf)
    if means.weight_powers is not None:
        freedom = np.minimum(freedom, freedom_of_weights(jacobian, *means.weight_powers))
    estimates = Estimates(
        quantities,
        values,
        sampling=propagated(jacobian, design.covariance(moments.products, moments.totals)),
        allowance=propagated(jacobian, means.allowance),
        bound=bounds_of(means.values, means.bound, quantities, study.n_arms, scale),
        freedom=freedom,
        scatter=scatter,
    )
    return estimates, moments


def differences(
    weighting: Weighting, settings: Settings, means: Means, quantities: tuple[Quantity, ...]
) -> Estimates:
    return contrasted(weighting, settings, means, quantities, SCALES["difference"])[0]
