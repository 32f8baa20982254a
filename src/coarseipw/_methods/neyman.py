"""The difference in means: all rows form one cell."""

from __future__ import annotations

from functools import partial

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._inference.estimands import estimand_of
from coarseipw._inference.weighting import Weighting
from coarseipw._methods.method import Method, by_shares_seen, targets_of, with_shared_cells
from coarseipw._notices import about_methods
from coarseipw._nuisance.cross_fitting import Fitted
from coarseipw._nuisance.models import Models
from coarseipw._partitions.partition import Partition
from coarseipw._settings import Settings
from coarseipw._study.rows import Rows


def weigh(models: Models, settings: Settings) -> Weighting:
    study = models.study
    masses = study.bare_rows.sum(partial(_masses, study.n_classes))
    shares = study.bare_rows.map(partial(_tiled, masses / masses.sum()))
    targets = targets_of(models, estimand_of(study, settings), shares)
    return with_shared_cells(
        models,
        study.bare_rows.map(by_shares_seen, targets),
        study.bare_rows.map(_one_cell),
        Fitted(shares, "each arm's share"),
        notices=(about_methods.unadjusted(),),
        adjusts=False,
        undoes_leverage=models.followed is None,  # Greenwood has no such term
    )


def _masses(classes: int, rows: Rows) -> Floats:
    return np.bincount(rows.arm, rows.mass, classes)


def _tiled(shares: Floats, rows: Rows) -> Floats:
    return np.tile(shares, (len(rows), 1))


def _one_cell(rows: Rows) -> Partition:
    return Partition.of_labels(np.zeros(len(rows), dtype=np.intp), 1)


NEYMAN = Method("difference in means", weigh, lacks=("target", "missing_outcome", "lipschitz"))
