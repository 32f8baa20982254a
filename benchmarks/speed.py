"""The speed benchmark: `python -m benchmarks.speed`. Run it on an idle machine.

Each run is a fresh process that has made its table and imported its packages before the clock
starts. It resumes where it stopped; `--fresh` forgets our runs and keeps the peers'.
"""

import argparse
import json
import resource
import subprocess
import sys
import time

import numpy as np

from benchmarks.store import Store

FIELDS = ["run", "rows", "width", "seconds", "megabytes", "error", "interval"]
OURS, PEERS = Store("speed", FIELDS), Store("speed_peers", FIELDS)
SIZES = [(10_000, 20), (100_000, 20), (300_000, 20), (1_000_000, 20), (100_000, 200)]
MILLION = 1_000_000
CASES = [(run, *size) for size in SIZES for run in ("default", "doubleml")]
CASES += [("logit_ipw", MILLION, 20), ("statsmodels", MILLION, 20), ("weights", MILLION, 5)]
CASES += [("categories", MILLION, 20)]


def prepared(run, study):
    """A function that does the run and returns (estimate, low, high), or None."""
    import lightgbm

    import coarseipw
    from benchmarks.accuracy import peers

    data, estimate, weights = study.data, coarseipw.estimate, coarseipw.weights
    covariates = [name for name in data if name.startswith("x")]

    def ours(**options):
        result = estimate(data, "treatment", "outcome", covariates, **options)
        return result.estimate, *result.ci

    if run == "doubleml":
        import doubleml  # noqa: F401

        learners = lightgbm.LGBMRegressor(verbose=-1), lightgbm.LGBMClassifier(verbose=-1)
        return lambda: peers.doubleml(study, *learners)
    if run == "statsmodels":
        from statsmodels.api import Logit, add_constant

        design = add_constant(peers.arrays(study)[0])
        return lambda: Logit(data["treatment"], design).fit(disp=0) and None
    if run == "weights":
        score = study.true_propensity
        return lambda: (
            weights(data, "treatment", covariates, propensity=score).weight.sum() and None
        )
    if run == "logit_ipw":
        return lambda: ours(method="ipw", propensity_model="logistic")
    if run == "categories":  # the truth is lost with the digits, so only the time counts
        data.update({name: np.clip(np.round(data[name]), -1, 1) for name in covariates})
        return lambda: ours() and None
    return ours


def measure(run, rows, width):
    from benchmarks.speed_worlds import study_in_little_memory

    study = study_in_little_memory(rows, width)
    work = prepared(run, study)
    start = time.perf_counter()
    answer = work()
    seconds = time.perf_counter() - start
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    accuracy = (answer[0] - study.ate, answer[2] - answer[1]) if answer else (np.nan, np.nan)
    return [seconds, megabytes, *map(float, accuracy)]


def start_up(*arguments):
    def once():
        start = time.perf_counter()
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
        return time.perf_counter() - start

    return float(np.median([once() for _ in range(7)]))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fresh", action="store_true")
    parser.add_argument("--one", nargs=3, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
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
            store.add(*case, *json.loads(subprocess.check_output(command)))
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
