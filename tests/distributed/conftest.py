import logging

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import LocalCluster
from studies import linear_study

from coarseipw._engine.cluster import WORKER_ENVIRONMENT


def start_cluster(workers=2):
    """Real worker processes on loopback, with no dashboard."""
    key = "distributed.nanny.pre-spawn-environ"
    with dask.config.set({key: dask.config.get(key) | WORKER_ENVIRONMENT}):
        return LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.CRITICAL,
        )


@pytest.fixture(scope="session")
def new_cluster():
    return start_cluster


@pytest.fixture(scope="session")
def cluster():
    with start_cluster() as running:
        yield running


@pytest.fixture(scope="session")
def study():
    """The table of `linear_study`, with its true scores, survey weights and clusters."""

    def draw(n=1500, seed=0, spread=1.5):
        table, score = linear_study(seed, n, spread)
        rng = np.random.default_rng([seed, 1])
        clinic = rng.integers(0, n // 12, n)
        table["y"] = table["y"] + 0.5 * rng.normal(size=n)[clinic]
        return pd.DataFrame(table).assign(e=score, w=rng.uniform(0.3, 3, n), clinic=clinic)

    return draw


@pytest.fixture(scope="session")
def split():
    """A Dask frame whose partitions end at the given rows."""

    def cut(frame, *ends):
        ends = ends or (len(frame) // 3, len(frame) // 2)
        parts = [frame.iloc[a:b] for a, b in zip((0, *ends), (*ends, None), strict=True)]
        with dask.config.set({"dataframe.convert-string": False}):
            wrapped = [dask.delayed(part) for part in parts]
            return dd.from_delayed(wrapped, meta=frame.iloc[:0], verify_meta=False)

    return cut


@pytest.fixture
def folder(tmp_path_factory):
    """Write each frame as a file of a new folder."""

    def write(*frames, kind="csv"):
        path = tmp_path_factory.mktemp("table")
        for number, frame in enumerate(frames):
            getattr(frame, f"to_{kind}")(path / f"part-{number}.{kind}", index=False)
        return path

    return write


@pytest.fixture
def sample_of(monkeypatch):
    """Shrink the sample, so that a small table takes the way of a long one."""
    return lambda rows: monkeypatch.setattr("coarseipw._study.arrange.SAMPLE_ROWS", rows)
