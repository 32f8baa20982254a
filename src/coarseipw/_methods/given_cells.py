"""The user's own partition, in place of a method's."""

from __future__ import annotations

from coarseipw._inference.weighting import Weighting
from coarseipw._methods.method import asked_targets, with_shared_cells
from coarseipw._notices import about_methods
from coarseipw._nuisance.models import Models
from coarseipw._partitions.partition import Partition
from coarseipw._settings import Settings
from coarseipw._study.rows import Rows


def weigh(models: Models, settings: Settings) -> Weighting:
    partition = models.study.bare_rows.map(_partition)
    weighting = with_shared_cells(models, asked_targets(models, settings), partition)
    share = partition.sum(_null) / models.study.n
    if not share or settings.lipschitz is not None:
        return weighting
    return weighting.narrowed_to(" outside the partition's null set", about_methods.null_set(share))


def _partition(rows: Rows) -> Partition:
    assert rows.shares is not None
    return Partition.of_shares(rows.shares)


def _null(partition: Partition) -> float:
    return float(partition.null.sum())
