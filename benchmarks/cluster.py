"""The default estimate on Parquet files, by workers that could not hold them.

    python -m benchmarks.cluster [ROWS] [--earlier SRC] [--rounds N]

The files are written to a temporary folder and deleted. Processor time is that of this process,
which runs the scheduler and fits the models, plus the workers'. Peak memory is resident memory.
"""

import argparse
import json
import logging
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl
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


def measure(folder):
    with (
        LocalCluster(
            n_workers=WORKERS,
            threads_per_worker=1,
            memory_limit=LIMIT_MIB * 2**20,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            local_directory=folder.parent,
            silence_logs=logging.ERROR,
        ) as cluster,
        Client(cluster) as client,
    ):
        workers = set(cluster.scheduler.workers)
        start, before = time.perf_counter(), processor_seconds(client)
        result = coarseipw.estimate(folder, "t", "y")
        wall, processor = time.perf_counter() - start, processor_seconds(client) - before
        return {
            "workers": WORKERS,
            "worker_limit_mib": LIMIT_MIB,
            "worker_peak_mib": max(client.run(peak_mib).values()),
            "client_peak_mib": peak_mib(),
            "workers_lost": len(workers - set(cluster.scheduler.workers)),
            "wall_seconds": wall,
            "cpu_seconds": processor,
            "truth": TRUTH,
            "estimate": result.estimate,
            "std_error": result.std_error,
            "ci_low": result.ci.low,
            "ci_high": result.ci.high,
        }


def processor_seconds(client):
    return time.process_time() + sum(client.run(time.process_time).values())


def measure_apart(folder, source):
    command = [sys.executable, "-m", "benchmarks.cluster", "--one", str(folder)]
    environment = os.environ | ALLOCATOR | ONE_THREAD | ({"PYTHONPATH": source} if source else {})
    return json.loads(subprocess.check_output(command, env=environment))


def main():
    parser = argparse.ArgumentParser("python -m benchmarks.cluster", description=__doc__)
    add = parser.add_argument
    add("rows", type=int, nargs="?", default=20_000_000)
    add("--earlier", metavar="SRC", help="the src folder of another version, to run by turns")
    add("--rounds", type=int, default=1)
    add("--one", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.one:
        print(json.dumps(measure(arguments.one)))
        return
    sources = {"this": None} | ({"earlier": arguments.earlier} if arguments.earlier else {})
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "table")
        folder.mkdir()
        write_files(folder, arguments.rows)
        runs = [
            {"version": version, "rows": arguments.rows} | measure_apart(folder, source)
            for _ in range(arguments.rounds)
            for version, source in sources.items()
        ]
    store = Store("cluster", list(runs[0]))
    store.clear()
    for run in runs:
        store.add(*run.values())
    print(store.path.read_text())


if __name__ == "__main__":
    main()
