"""The second pass: count the usable rows, and find the rows and clusters that span pieces."""

from __future__ import annotations

from collections import Counter
from functools import partial, reduce
from operator import getitem
from typing import Any, NamedTuple

import numpy as np

from coarseipw._distributed.engine.exchange import Keyed, counts_elsewhere
from coarseipw._distributed.engine.scan import Scan, added
from coarseipw._distributed.engine.tasks import task
from coarseipw._distributed.study.schema import Schema
from coarseipw._distributed.study.usable import (
    LeftOut,
    Usable,
    tally,
    unchanged,
    with_cluster_sizes,
    with_numbered_copies,
)


class Census(NamedTuple):
    n: int
    by_treatment: Counter[float]
    left_out: LeftOut
    mass: float
    squared_mass: float
    missing: Counter[str]
    at_ends: Counter[tuple[str, float]]  # complete for each column's least and greatest value


def take_census(scan: Scan, schema: Schema, n_input: int, seed: int) -> tuple[Census, Scan]:
    """The counts, and a scan of the pieces that have usable rows, each row with its own key."""
    found = scan.each(partial(_counted, schema))
    summaries, copies, clusters = ([task(getitem, part, i) for part in found] for i in range(3))
    wanted = summaries + counts_elsewhere(copies, n_input)
    if schema.cluster is not None:
        wanted += counts_elsewhere(clusters, n_input)
    kept, count = scan.runner.kept(wanted), len(found)
    counts, fingerprints = zip(*scan.runner.results(kept[:count]), strict=True)

    scan = scan.then(unchanged, list(enumerate(fingerprints)))
    scan = scan.then(partial(with_numbered_copies, seed), kept[count : 2 * count])
    if schema.cluster is not None:
        scan = scan.then(with_cluster_sizes, kept[2 * count :])
    return reduce(added, counts), scan.only([i for i, own in enumerate(counts) if own.n])


def _counted(schema: Schema, usable: Usable) -> tuple[Any, Keyed, Keyed | None]:
    at_ends: Counter[tuple[str, float]] = Counter()
    for name, column in usable.columns.items():
        if not column.missing.all():
            for end in (np.nanmin(column.values), np.nanmax(column.values)):
                at_ends[name, float(end)] = int((column.values == end).sum())
    census = Census(
        len(usable.rows),
        tally(usable.columns[schema.treatment].values),
        usable.left_out,
        float(usable.mass.sum()),
        float(usable.mass @ usable.mass),
        Counter({name: int(column.missing.sum()) for name, column in usable.columns.items()}),
        at_ends,
    )
    clusters = None if usable.cluster is None else Keyed.counting(usable.cluster)
    return (census, usable.fingerprint), Keyed.counting(usable.key), clusters
