"""Coverage at 300,000 rows, in each way that a long table can be worked through."""

import tempfile
from functools import cache
from pathlib import Path
from unittest.mock import patch

import polars as pl
from distributed import LocalCluster

import coarseipw
from benchmarks.accuracy.worlds import store
from coarseipw import simulate
from coarseipw._inference import thinning

ROWS, DRAWS, FILES = 300_000, 50, 4
THINNED_LIKE_ROWS = 20_000_000


def in_memory(data):
    return coarseipw.estimate(data, "treatment", "outcome", n_jobs=1)


def on_dask(data):
    with tempfile.TemporaryDirectory() as folder:
        for number, part in enumerate(pl.DataFrame(data).iter_slices(ROWS // FILES)):
            part.write_parquet(Path(folder, f"{number}.parquet"))
        address = cluster().scheduler_address
        return coarseipw.estimate(folder, "treatment", "outcome", scheduler=address, n_jobs=1)


def thinned(data):
    """The smoother's refit sees as small a share of the rows as it would of a far longer table."""
    whole = thinning.WHOLE_ARM_ROWS * ROWS // THINNED_LIKE_ROWS
    with patch.object(thinning, "WHOLE_ARM_ROWS", whole):
        return in_memory(data)


@cache
def cluster():
    quiet = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    return LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", **quiet)


WAYS = {"in memory": in_memory, "on Dask": on_dask, "thinned": thinned}
NAMES = [f"{world}, {way}" for way in WAYS for world in ("tails", "rule", "nonadditive")]


def long_table(name, seed):
    world, way = name.split(", ")
    study = simulate.draw(world, seed=seed, n=ROWS)
    result = WAYS[way](study.data)
    store("long").add(name, seed, study.ate, result.estimate, *result.ci, 0)
