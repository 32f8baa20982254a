"""The default estimate on Parquet files, by workers that could not hold them.

    python -m benchmarks.cluster [ROWS]

The files are written to a temporary folder and deleted. Processor time is that of this process,
which runs the scheduler and fits the models, plus the workers'. Peak memory is resident memory.
"""

import logging
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl
import psutil
from distributed import Client, LocalCluster
from scipy.special import expit

import coarseipw
from benchmarks.machine import ONE_THREAD, peak_mib
from benchmarks.store import Store

WORKERS = 2
LIMIT_MIB = 512
ROWS_PER_FILE = 250_000
COVARIATES = 6
TRUTH = 1.0
# What docs/cluster.md advises for any cluster.
ALLOCATOR = {"MALLOC_TRIM_THRESHOLD_": str(2**26), "MALLOC_MMAP_THRESHOLD_": str(2**25)}


def write_files(folder, n):
    """Poor overlap: the score's logit has a standard deviation of about 2.5."""
    for number, start in enumerate(range(0, n, ROWS_PER_FILE)):
        rng = np.random.default_rng([0, number])
        x = rng.normal(size=(COVARIATES, min(ROWS_PER_FILE, n - start)))
        treated = rng.random(x.shape[1]) < expit(1.8 * x[0] - 1.3 * x[1] + x[2] + 0.5 * x[0] * x[3])
        baseline = x[0] + np.sin(x[1]) + 0.5 * x[2] * x[3] + 0.3 * x[4] ** 2
        outcome = baseline + treated * (TRUTH + 0.5 * x[0]) + rng.normal(size=x.shape[1])
        columns = {"t": treated.astype(int), "y": outcome} | {f"x{j}": v for j, v in enumerate(x)}
        pl.DataFrame(columns).write_parquet(folder / f"part-{number:04}.parquet")


def main(n):
    os.environ.update(ALLOCATOR | ONE_THREAD)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "table")
        folder.mkdir()
        write_files(folder, n)
        with (
            LocalCluster(
                n_workers=WORKERS,
                threads_per_worker=1,
                memory_limit=LIMIT_MIB * 2**20,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
                local_directory=scratch,
                silence_logs=logging.ERROR,
            ) as cluster,
            Client(cluster) as client,
        ):
            workers = set(cluster.scheduler.workers)
            start, before = time.perf_counter(), processor_seconds(client)
            result = coarseipw.estimate(folder, "t", "y")
            wall, processor = time.perf_counter() - start, processor_seconds(client) - before
            row = {
                "rows": n,
                "covariates": COVARIATES,
                "data_mib": 8 * n * (COVARIATES + 2) // 2**20,
                "workers": WORKERS,
                "worker_limit_mib": LIMIT_MIB,
                "worker_peak_mib": max(client.run(peak_mib).values()),
                "client_peak_mib": peak_mib(),
                "workers_lost": len(workers - set(cluster.scheduler.workers)),
                "wall_seconds": wall,
                "cpu_seconds": processor,
                "load_average": psutil.getloadavg()[1],
                "truth": TRUTH,
                "estimate": result.estimate,
                "std_error": result.std_error,
                "ci_low": result.ci.low,
                "ci_high": result.ci.high,
            }
    Store("cluster", list(row)).add(*row.values())
    print("\n".join(f"{name:18}{value:,.8g}" for name, value in row.items()))


def processor_seconds(client):
    return time.process_time() + sum(client.run(time.process_time).values())


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 20_000_000)
