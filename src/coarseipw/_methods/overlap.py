"""Overlap weights (Li, Morgan and Zaslavsky, 2018): the population moves to where arms meet."""

from __future__ import annotations

from coarseipw._inference.estimands import OVERLAP
from coarseipw._inference.weighting import Weighting
from coarseipw._methods.method import Method, targets_of, with_shared_cells
from coarseipw._notices import about_methods
from coarseipw._nuisance.models import Models
from coarseipw._nuisance.rebalancing import rebalanced
from coarseipw._settings import Settings


def weigh(models: Models, settings: Settings) -> Weighting:
    scores = models.scores
    if models.has_default_scores:
        scores = rebalanced(models.split, scores)
    targets = targets_of(models, OVERLAP, scores.values)
    notices = (about_methods.overlap_population(),)
    return with_shared_cells(models, targets, scores=scores, notices=notices)


OVERLAP_WEIGHTS = Method("overlap weights", weigh, lacks=("att", "target", "lipschitz"))
