"""Open the user's data as a study, on the back end that suits it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from coarseipw._engine.backend import InMemory
from coarseipw._progress import stage
from coarseipw._settings import Settings
from coarseipw._study.arrange import in_chunks
from coarseipw._study.build import build_study, check_roles
from coarseipw._study.completion import completed
from coarseipw._study.roles import Roles
from coarseipw._study.study import Study
from coarseipw._study.target_table import with_target
from coarseipw._tables.options import ReadOptions
from coarseipw._tables.pieces.route import kind_in_pieces


@contextmanager
def opened_studies(
    data: Any,
    roles: Roles,
    reading: ReadOptions,
    settings: Settings,
    scheduler: str | None = None,
    workers: int | None = None,
) -> Iterator[Iterator[Study]]:
    """One study, or one for each imputation. Within the block the workers are at hand."""
    if not kind_in_pieces(data) and scheduler is None and workers is None:
        memory = InMemory(settings.n_jobs)
        with memory.session():
            stage("Reading the data", 0.0)
            study, outside = with_target(build_study(data, roles, reading), roles, reading)
            chunks = in_chunks([study.sample, *outside], memory)
            yield completed(study, chunks, roles, settings.seed)
        return

    # These load polars and Dask, which a table in memory can do without.
    from coarseipw._study.in_pieces.origin import origin_of, require_cluster_options
    from coarseipw._study.in_pieces.passes import study_of_pieces

    check_roles(roles)
    require_cluster_options(data, scheduler, workers)
    origin = origin_of(data, roles, reading)
    from coarseipw._engine.on_dask import OnDask

    stage("Reaching the workers", 0.0)
    backend = OnDask(scheduler, workers, settings.n_jobs)
    with backend.session():
        study, chunks = study_of_pieces(origin, backend, roles, reading)
        study, outside = with_target(study, roles, reading)
        yield completed(
            study, chunks.extended(outside) if outside else chunks, roles, settings.seed
        )
