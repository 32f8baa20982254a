"""IPW on a balancing score: rows with equal values of it form a cell."""

from __future__ import annotations

from functools import partial

from coarseipw._engine.totals import Span
from coarseipw._inference.weighting import Weighting
from coarseipw._methods.method import Method, asked_targets, with_shared_cells
from coarseipw._nuisance.models import Models
from coarseipw._partitions.partition import Partition
from coarseipw._settings import Settings
from coarseipw._study.rows import Rows


def weigh(models: Models, settings: Settings) -> Weighting:
    rows = models.study.bare_rows
    level_sets = rows.map(partial(_partition, int(rows.sum(_span).high) + 1))
    return with_shared_cells(models, asked_targets(models, settings), level_sets)


def _span(rows: Rows) -> Span:
    assert rows.level_set is not None
    return Span.of(rows.level_set)


def _partition(count: int, rows: Rows) -> Partition:
    assert rows.level_set is not None
    return Partition.of_labels(rows.level_set, count)


BALANCING = Method(
    "IPW on a balancing score", weigh, lacks=("target",), options=("balancing_score",)
)
