"""Blocking, as the paper has it: equally many rows to a cell, which gets their mean score."""

from __future__ import annotations

from functools import partial

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._errors import InputError
from coarseipw._inference.weighting import Weighting
from coarseipw._methods.method import Method, asked_targets, with_shared_cells
from coarseipw._notices import about_methods
from coarseipw._nuisance.models import Models
from coarseipw._partitions.partition import Partition
from coarseipw._settings import Settings
from coarseipw._wording import option

_USUAL_BLOCKS = 5


def weigh(models: Models, settings: Settings) -> Weighting:
    count, stands_for = settings.blocks or _USUAL_BLOCKS, models.study.sample.stands_for
    if count > models.study.n:
        raise InputError(f"{option('blocks', count)} is more than there are rows. Ask for fewer.")
    # Tied scores share their middle rank, which neither the rows' order nor the coding moves.
    distinct, tie = np.unique(models.scores.values.sample[:, 1], return_inverse=True)
    ties = np.bincount(tie, stands_for)
    block = (np.cumsum(ties) - ties / 2) * count // stands_for.sum()
    cuts = distinct[1:][np.diff(block) > 0]
    return with_shared_cells(
        models,
        asked_targets(models, settings),
        models.scores.values.map(partial(_partition, cuts)),
        tuning={"blocks": len(cuts) + 1},
        notices=(about_methods.confounding_within_blocks(),),
    )


def _partition(cuts: Floats, scores: Floats) -> Partition:
    return Partition.of_labels(np.searchsorted(cuts, scores[:, 1], side="right"), len(cuts) + 1)


BLOCKING = Method("blocking on the score", weigh, lacks=("target", "arms"), options=("blocks",))
