"""`estimate` for a Dask frame, a folder or a pattern of files."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from coarseipw._analysis.request import Request
from coarseipw._analysis.settings import require_fit
from coarseipw._distributed.input.source import Source, file_source, frame_source
from coarseipw._distributed.refusals import require_cluster_options, require_supported_in_pieces
from coarseipw._progress import stage
from coarseipw._results.result import Result
from coarseipw._tables.parsing.style import style_from
from coarseipw._tables.pieces.listing import files_of
from coarseipw._tables.pieces.route import path_of, require_dask
from coarseipw._wording import Remarks


def estimate_in_pieces(data: Any, request: Request, scheduler: Any, workers: Any) -> Result:
    """Whatever can be refused without a cluster is refused before one is started."""
    require_cluster_options(data, scheduler, workers)
    # The sample's study reads the names a second time.
    lists: dict[str, Any] = {
        n: list(v) for n, v in vars(request.roles).items() if isinstance(v, Iterator)
    }
    request = replace(request, roles=replace(request.roles, **lists))
    remarks, path = Remarks(), path_of(data)
    files = [] if path is None else files_of(path, remarks)
    require_supported_in_pieces(request)
    require_dask(data)
    style_from(request.reading)
    if path is None:
        source = frame_source(data, request.roles, request.reading)
    else:
        source = file_source(path, files, request.roles, request.reading)
    return _on_cluster(source, request, remarks, scheduler, workers)


def _on_cluster(
    source: Source, request: Request, remarks: Remarks, scheduler: str | None, workers: int | None
) -> Result:
    # These import Dask, which is now known to be there.
    from coarseipw._distributed.analysis.facts import facts_of_pieces
    from coarseipw._distributed.analysis.run import analyse_pieces
    from coarseipw._distributed.engine.cluster import client_for
    from coarseipw._distributed.engine.scan import Scan
    from coarseipw._distributed.engine.tasks import Runner
    from coarseipw._distributed.study.build import split_study

    settings = request.settings
    stage("Reaching the workers", 0.0)
    with client_for(scheduler, workers) as client:
        scan = Scan.of(source, Runner(client, settings.n_jobs))
        study = split_study(scan, source, request.roles, request.reading, settings.seed, remarks)
        require_fit(settings, study.sample)
        analysis = analyse_pieces(study, settings)
    return Result(facts_of_pieces(analysis), analysis.estimates, _balance=analysis.balance)
