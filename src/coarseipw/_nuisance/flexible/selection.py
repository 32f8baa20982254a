"""Let the outcome follow what decides the treatment.

A prior that shrinks each coefficient on its own believes that confounding is small, the more
firmly the more coefficients there are. If instead the outcome's coefficients may be correlated
with those of the log odds, then given the treatments their prior gains one direction for each
family of features: the posterior mean of the log odds' coefficients.
"""

from __future__ import annotations

import numpy as np

from coarseipw._arrays import Floats, Ints
from coarseipw._nuisance.flexible.basis import Basis, Curve, Family, Selection
from coarseipw._nuisance.flexible.links import Logit
from coarseipw._nuisance.flexible.prior import Prior
from coarseipw._nuisance.flexible.smoother import Regression, fit_smoother
from coarseipw._nuisance.sampling import by_first_appearance
from knobs import K,LOG

def selections(
    basis: Basis, features: Floats, arm: Ints, mass: Floats, of_outcome: Prior
) -> tuple[Selection, ...]:
    """One for each arm against the rest. Of two arms, one serves both."""
    code, arms = by_first_appearance(arm)[arm], of_outcome.arms
    chosen = (code == own for own in range(1 if arms == 2 else arms))
    return tuple(_selection(basis, features, own * 1.0, mass, of_outcome) for own in chosen)


def _selection(
    basis: Basis, features: Floats, chosen: Floats, mass: Floats, of_outcome: Prior
) -> Selection:
    rows = Regression(features, chosen, np.zeros(len(chosen), np.intp), 1, mass, Logit())
    prior=Prior.initial(basis,1)
    if K('tie',0):
        from dataclasses import replace
        v=of_outcome.variance[0]; fam=of_outcome.family
        rel=v/np.exp(np.bincount(fam,np.log(v))/np.maximum(np.bincount(fam),1))[fam]
        prior=replace(prior,relative=rel**K('tie',0),variance=prior.variance*rel**K('tie',0))
    fit = fit_smoother(rows, prior, int(K('sr',6)), mass.sum())
    log_odds, group = fit.coefficients[0], of_outcome.group
    aligned = log_odds * (of_outcome.variance[0] / fit.prior.variance[0])[group] ** 0.5
    family = of_outcome.family[group]
    mixes = [aligned * (family == own) for own in np.unique(family)[1:]]
    if K('raw',0):
        for own in (Family.LINE,Family.KERNEL):
            m=log_odds*(family==own); mixes.append(m*np.linalg.norm(aligned*(family==own))/(np.linalg.norm(m)+1e-12)*K('raw',0))
    if K('tot',0): mixes.append(log_odds*K('tot',0)/max((features@log_odds).std(),1))
    if K('only',0): mixes=[m*K('only',0) for m in mixes[:-1]]+mixes[-1:]
    mixes = np.array([log_odds, *mixes])
    mixes[:, 0] -= mixes @ features.mean(axis=0, dtype=float)
    kg=np.flatnonzero(of_outcome.family==Family.KERNEL)
    if len(kg):
        LOG['vf']=of_outcome.variance[0][kg[-1]]; LOG['vg']=fit.prior.variance[0][kg[-1]]
        LOG['ki']=list(np.unique(family)[1:]).index(Family.KERNEL)
        LOG['r']=1-(features[:,family==Family.KERNEL]**2).sum(axis=1).mean()
    values = features @ mixes[0].astype(np.float32)
    spread = max(float(values.std()), 1e-3)
    mixes[0] /= spread
    return Selection(mixes, Curve.of(values[:, None] / spread, 0, 7))
