"""The speed benchmark: `python -m benchmarks.speed`.

Each run is a fresh process that has made its table and imported its packages before the clock
starts. It uses one thread, and the clock counts processor time, which other work on the machine
disturbs least. It resumes where it stopped; `--fresh` forgets our runs and keeps the peers'.
"""

import argparse
import cProfile
import json
import os
import pstats
import resource
import subprocess
import sys
import time

import numpy as np

from benchmarks.store import Store

FIELDS = ["run", "rows", "width", "seconds", "megabytes", "error", "interval"]
OURS, PEERS = Store("speed", FIELDS), Store("speed_peers", FIELDS)
SIZES = [(10_000, 20), (100_000, 20), (1_000_000, 20), (100_000, 200)]
MILLION = 1_000_000
CASES = [(run, *size) for size in SIZES for run in ("default", "doubleml")]
CASES += [("logit_ipw", MILLION, 20), ("statsmodels", MILLION, 20), ("weights", MILLION, 5)]
CASES += [("good_overlap", 10_000, 20), ("good_overlap", MILLION, 20)]
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "POLARS_MAX_THREADS": "1"}


def prepared(run, study):
    """A function that does the run and returns (estimate, low, high), or None."""
    import lightgbm

    import coarseipw
    from benchmarks.accuracy import peers
    from benchmarks.accuracy.case import Case

    data, estimate, weights = study.data, coarseipw.estimate, coarseipw.weights
    covariates = [name for name in data if name.startswith("x")]

    def ours(**options):
        result = estimate(data, "treatment", "outcome", covariates, n_jobs=1, **options)
        return result.estimate, *result.ci

    if run == "doubleml":
        import doubleml  # noqa: F401

        stock = {"verbose": -1, "n_jobs": 1}
        learners = lightgbm.LGBMRegressor(**stock), lightgbm.LGBMClassifier(**stock)
        return lambda: peers.doubleml(Case.of(study), *learners)
    if run == "statsmodels":
        from statsmodels.api import Logit, add_constant

        design = add_constant(Case.of(study).arrays()[0])
        return lambda: Logit(data["treatment"], design).fit(disp=0) and None
    if run == "weights":
        score = study.true_propensity
        return lambda: (
            weights(data, "treatment", covariates, propensity=score, n_jobs=1).weight.sum() and None
        )
    if run == "logit_ipw":
        return lambda: ours(method="ipw", propensity_model="logistic")
    return ours


def study_of(run, rows, width):
    from benchmarks.speed_worlds import study_in_little_memory

    return study_in_little_memory(rows, width, 0.6 if run == "good_overlap" else 3.0)


def profile(rows):
    work = prepared("default", study_of("default", rows, 20))
    profiler = cProfile.Profile(time.process_time)
    profiler.runcall(work)
    pstats.Stats(profiler).sort_stats("cumulative").print_stats("coarseipw", 50)


def measure(run, rows, width):
    study = study_of(run, rows, width)
    work = prepared(run, study)
    start = time.process_time()
    answer = work()
    seconds = time.process_time() - start
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    accuracy = (answer[0] - study.ate, answer[2] - answer[1]) if answer else (np.nan, np.nan)
    return [seconds, megabytes, *map(float, accuracy)]


def start_up(*arguments):
    def once():
        before = sum(os.times()[2:4])
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
        return sum(os.times()[2:4]) - before

    return float(np.median([once() for _ in range(7)]))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fresh", action="store_true")
    parser.add_argument("--profile", type=int, metavar="ROWS", help="only profile the default")
    parser.add_argument("--one", nargs=3, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.profile:
        profile(arguments.profile)
        return
    if arguments.one:
        run, rows, width = arguments.one
        print(json.dumps(measure(run, int(rows), int(width))))
        return
    if arguments.fresh:
        OURS.clear()
    print("| run | rows | covariates | seconds | peak MB | error | width |\n" + "| --- " * 7 + "|")
    for case in CASES:
        store, key = PEERS if case[0] in ("doubleml", "statsmodels") else OURS, list(map(str, case))
        if not any(list(row.values())[:3] == key for row in store.rows()):
            command = [sys.executable, "-m", "benchmarks.speed", "--one", *key]
            store.add(
                *case, *json.loads(subprocess.check_output(command, env=os.environ | ONE_THREAD))
            )
        (row,) = [list(row.values()) for row in store.rows() if list(row.values())[:3] == key]
        seconds, megabytes, error, interval = map(float, row[3:])
        accuracy = " | " if np.isnan(error) else f"{error:+.3f} | {interval:.3f}"
        sizes = f"{case[1]:,} | {case[2]}"
        print(
            f"| {case[0]} | {sizes} | {seconds:.1f} | {megabytes:,.0f} | {accuracy} |", flush=True
        )
    print(f"\nimport coarseipw: {start_up('-c', 'import coarseipw'):.2f} s")
    print(f"coarseipw --help: {start_up('-m', 'coarseipw', '--help'):.2f} s")


if __name__ == "__main__":
    main()
