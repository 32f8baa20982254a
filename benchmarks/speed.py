"""Time and memory on one machine: `python -m benchmarks.speed`.

Each run is a fresh process that has made its table and warmed up on a few rows before the clock
starts. It uses one thread, and the clock counts processor time, which other work on the machine
disturbs least. It resumes where it stopped.
"""

import argparse
import cProfile
import json
import os
import pstats
import subprocess
import sys
import time
from functools import partial

import numpy as np

from benchmarks.figures import markdown
from benchmarks.machine import ONE_THREAD, peak_mib
from benchmarks.speed_worlds import followed_study, sparse_codes, study_in_little_memory
from benchmarks.store import Store

FIELDS = ["run", "rows", "width", "seconds", "megabytes", "error", "interval"]
OURS, PEERS = Store("speed", FIELDS), Store("speed_peers", FIELDS)
EARLIER = Store("speed_earlier", FIELDS)
MILLION = 1_000_000
SIZES = [(2000, 7), (10_000, 20), (100_000, 20), (MILLION, 20), (100_000, 200)]
CASES = [(run, *size) for size in SIZES for run in ("default", "earlier", "doubleml")]
CASES += [("good_overlap", 10_000, 20), ("good_overlap", MILLION, 20)]
CASES += [("logit_ipw", MILLION, 20), ("statsmodels", MILLION, 20), ("weights", MILLION, 5)]
CASES += [("survival", MILLION, 20), ("codes", 200_000, 2000), ("default", 10 * MILLION, 20)]
WARM_UP_ROWS = 500


def ours(data, **options):
    import coarseipw

    covariates = [name for name in data if name.startswith("x")]
    result = coarseipw.estimate(data, "treatment", "outcome", covariates, n_jobs=1, **options)
    return result.estimate, *result.ci


def weights(data):
    import coarseipw

    covariates = [name for name in data if name.startswith("x")]
    coarseipw.weights(data, "treatment", covariates, propensity="score", n_jobs=1).weight.sum()


def case_of(data):
    import pandas as pd

    from benchmarks.accuracy.case import Case

    return Case(pd.DataFrame({k: v for k, v in data.items() if k != "score"}, copy=False), np.nan)


def doubleml(data):
    from lightgbm import LGBMClassifier, LGBMRegressor

    from benchmarks.accuracy import peers

    stock = {"verbose": -1, "n_jobs": 1}
    return peers.doubleml(case_of(data), LGBMRegressor(**stock), LGBMClassifier(**stock))


def statsmodels(data):
    from statsmodels.api import Logit, add_constant

    Logit(data["treatment"], add_constant(case_of(data).arrays()[0])).fit(disp=0)


# name: (where it is kept, a function from the table to (estimate, low, high) or None)
RUNS = {
    "default": (OURS, ours),
    "good_overlap": (OURS, ours),
    "logit_ipw": (OURS, partial(ours, method="ipw", propensity_model="logistic")),
    "weights": (OURS, weights),
    "survival": (OURS, partial(ours, time="time", horizon=5)),
    "codes": (OURS, ours),
    "earlier": (EARLIER, ours),
    "doubleml": (PEERS, doubleml),
    "statsmodels": (PEERS, statsmodels),
}


def table_and_truth(run, rows, width):
    if run == "survival":
        return followed_study(rows, width), np.nan
    if run == "codes":
        return sparse_codes(rows, width), 1.0
    study = study_in_little_memory(rows, width, 0.6 if run == "good_overlap" else 3.0)
    return study.data | {"score": study.true_propensity}, study.ate


def prepared(run, rows, width):
    """The work to be timed, and the true effect."""
    (data, truth), (_, work) = table_and_truth(run, rows, width), RUNS[run]
    work({name: column[:WARM_UP_ROWS] for name, column in data.items()})
    return partial(work, data), truth


def profile(rows):
    work, _ = prepared("default", rows, 20)
    profiler = cProfile.Profile(time.process_time)
    profiler.runcall(work)
    pstats.Stats(profiler).sort_stats("cumulative").print_stats("coarseipw", 50)


def measure(run, rows, width):
    """A short run is repeated for three seconds, and its median time is taken."""
    (work, truth), seconds, peaks = prepared(run, int(rows), int(width)), [], []
    while sum(seconds) < 3:
        start = time.process_time()
        answer = work()
        seconds.append(time.process_time() - start)
        peaks.append(peak_mib())
    accuracy = (answer[0] - truth, answer[2] - answer[1]) if answer else (np.nan, np.nan)
    return [float(np.median(seconds)), peaks[0], *map(float, accuracy)]


def measure_apart(case, source=None):
    command = [sys.executable, "-m", "benchmarks.speed", "--one", *map(str, case)]
    environment = os.environ | ONE_THREAD | ({"PYTHONPATH": source} if source else {})
    return json.loads(subprocess.check_output(command, env=environment))


def kept():
    """{case: (seconds, megabytes, error, interval)}"""
    rows = (list(row.values()) for store in (OURS, PEERS, EARLIER) for row in store.rows())
    return {(run, int(n), int(width)): tuple(map(float, rest)) for run, n, width, *rest in rows}


def table():
    measured, lines = kept(), []
    for run, rows, width in (case for case in CASES if case in measured):
        seconds, megabytes, error, interval = measured[run, rows, width]
        accuracy = ["", ""] if np.isnan(error) else [f"{error:+.3f}", f"{interval:.3f}"]
        lines.append([run, f"{rows:,}", width, f"{seconds:.2f}", f"{megabytes:,.0f}", *accuracy])
    return markdown(["run", "rows", "covariates", "seconds", "peak MiB", "error", "width"], lines)


def start_up(*arguments):
    def once():
        before = sum(os.times()[2:4])
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
        return sum(os.times()[2:4]) - before

    return float(np.median([once() for _ in range(3)]))


def parse():
    parser = argparse.ArgumentParser("python -m benchmarks.speed", description=__doc__)
    add = parser.add_argument
    add("--runs", nargs="+", choices=RUNS, default=list(RUNS))
    add("--most-rows", type=int, default=10 * MILLION, metavar="N", help="skip longer tables")
    add("--earlier", metavar="SRC", help="the src folder of another version, to run beside this")
    add("--fresh", action="store_true", help="first forget our runs; the others are kept")
    add("--profile", type=int, metavar="ROWS", help="only profile the default")
    add("--one", nargs=3, help=argparse.SUPPRESS)
    return parser.parse_args()


def main():
    arguments = parse()
    if arguments.profile:
        profile(arguments.profile)
        return
    if arguments.one:
        print(json.dumps(measure(*arguments.one)))
        return
    if arguments.fresh:
        OURS.clear()
    sources = dict.fromkeys(set(arguments.runs) - {"earlier"})
    sources |= {"earlier": arguments.earlier} if arguments.earlier else {}
    for case in CASES:
        run, rows, _ = case
        if run in sources and rows <= arguments.most_rows and case not in kept():
            RUNS[run][0].add(*case, *measure_apart(case, sources[run]))
    print(table())
    print(f"\nimport coarseipw: {start_up('-c', 'import coarseipw'):.2f} s")
    print(f"coarseipw --help: {start_up('-m', 'coarseipw', '--help'):.2f} s")


if __name__ == "__main__":
    main()
