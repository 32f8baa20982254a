"""Accuracy on benchmarks that others wrote, and on worlds shaped like users' tables.

It resumes where it stopped and prints the tables of docs/benchmarks.md. Results are kept under
benchmarks/results/outside. The public sets are read from the folder in COARSEIPW_DATA.
"""

import argparse
from itertools import product

from rich.progress import track
from threadpoolctl import threadpool_limits

from benchmarks.outside import report
from benchmarks.outside.runs import ESTIMATORS, OURS, left_to_do, planned, run, store
from benchmarks.outside.sets import PUBLIC, SETS, WORLDS

GROUPS = {"public": PUBLIC, "worlds": WORLDS}


def parse():
    parser = argparse.ArgumentParser("python -m benchmarks.outside", description=__doc__)
    add = parser.add_argument
    add("--sets", nargs="+", choices=[*GROUPS, *SETS], default=list(SETS))
    add("--estimators", nargs="+", choices=["ours", *ESTIMATORS], default=list(ESTIMATORS))
    add("--part", choices=["reporting", "tuning", "all"], default="reporting", help="of the draws")
    add("--draws", type=int, metavar="N", help="run the first N of each set; 0 only prints")
    add("--fresh", action="store_true", help="first forget all our results on these sets")
    return parser.parse_args()


def expanded(names, groups):
    return list(dict.fromkeys(each for name in names for each in groups.get(name, [name])))


def main():
    arguments = parse()
    sets, part = expanded(arguments.sets, GROUPS), arguments.part
    for estimator in OURS if arguments.fresh else ():
        store(estimator).forget(lambda row: row["set"] in sets)
    wanted = {
        (estimator, name): planned(estimator, name, part)
        if arguments.draws is None
        else SETS[name].draws(part)[: arguments.draws]
        for estimator, name in product(expanded(arguments.estimators, {"ours": OURS}), sets)
    }
    with threadpool_limits(1):
        for key, estimators in track(left_to_do(wanted).items(), "Estimating", transient=True):
            run(*key, estimators)
    print(report.tables(sets, part))


if __name__ == "__main__":
    main()
