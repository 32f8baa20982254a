"""Accuracy on our first worlds and other designs: `python -m benchmarks.accuracy [PART ...]`.

It resumes where it stopped and prints the tables of docs/benchmarks.md. Results are kept under
benchmarks/results/accuracy; `--fresh` forgets ours and keeps the peers'. IHDP's covariates are
read from the folder in COARSEIPW_DATA.
"""

import argparse
from functools import partial

from rich.progress import track
from threadpoolctl import threadpool_limits

from benchmarks.accuracy import long_tables, report
from benchmarks.accuracy.case import Case
from benchmarks.accuracy.designs import DESIGNS, estimate, run_design, run_weights_only
from benchmarks.accuracy.ours import ABLATIONS, default, doubleml_own
from benchmarks.accuracy.peers import PEERS
from benchmarks.accuracy.stress import SHAPES, draw_stress
from benchmarks.accuracy.worlds import FURTHER, HEADLINE, draw, store
from coarseipw import simulate

DRAWS, FEWER_DRAWS = 200, 40
# The default comes last, since its row marks a draw as done.
FROM_ONE_FIT = {name: run for name, (_, run) in ABLATIONS.items()}
FROM_ONE_FIT |= {"doubleml_own": doubleml_own, "coarseipw": default}
OURS = [*FROM_ONE_FIT, "designs", "weights_only", "long", "seeds"]


def draws_of_worlds():
    for seed in range(DRAWS):
        for world in HEADLINE + FURTHER * (seed < FEWER_DRAWS):
            yield world, seed


def draws_of(names, count):
    return ((name, seed) for seed in range(count) for name in names)


def answer(estimators, world, seed):
    case = Case.of(draw_stress(world, seed) if world in SHAPES else draw(world, seed))
    for name, run in estimators.items():
        *numbers, warned = run(case)
        store(name).add(world, seed, case.truth, *map(float, numbers), int(warned))


ours = partial(answer, FROM_ONE_FIT)


def peer(name, world, seed):
    answer({name: PEERS[name]}, world, seed)


def design(name, seed):
    store("designs").add(name, seed, *map(float, run_design(name, seed)), 0)


def weights_only(_, seed):
    for name, truth, result in reversed(list(run_weights_only(seed))):
        store("weights_only").add(name, seed, truth, result.estimate, *result.ci, 0)


def other_seeds(name, seed):
    """One table, many seeds. The standard error takes the truth's place."""
    if name == "nhefs":
        result = report.nhefs(seed)
    else:
        result = estimate(simulate.draw("small", seed=int(name.split()[1])).data, seed=seed)
    store("seeds").add(name, seed, result.std_error, result.estimate, *result.ci, 0)


def jobs():
    """part: [(store, work, draws)]"""
    stress = list(draws_of(SHAPES, FEWER_DRAWS))
    long = [(name, seed) for name in long_tables.NAMES for seed in range(long_tables.DRAWS)]
    designs = [(run.__name__, seed) for run, count in DESIGNS.items() for seed in range(count)]
    tables = ["nhefs", *(f"small {number}" for number in range(3))]
    return {
        "ours": [("coarseipw", ours, draws_of_worlds())],
        "peers": [(name, partial(peer, name), draws_of_worlds()) for name in PEERS],
        "stress": [
            ("coarseipw", ours, stress),
            ("doubleml_lightgbm", partial(peer, "doubleml_lightgbm"), stress),
        ],
        "designs": [("designs", design, designs)],
        "weights": [("weights_only", weights_only, draws_of(["coarse"], FEWER_DRAWS))],
        "long": [("long", long_tables.long_table, long)],
        "seeds": [("seeds", other_seeds, draws_of(tables, 10))],
        "report": [],
    }


def main():
    work = jobs()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of: {', '.join(work)}")
    parser.add_argument("--fresh", action="store_true")
    arguments = parser.parse_args()
    for name in OURS if arguments.fresh else ():
        store(name).clear()
    for part in arguments.parts or work:
        for name, run, draws in work[part]:
            done = {(row["world"], int(row["seed"])) for row in store(name).rows()}
            left = [key for key in draws if key not in done]
            with threadpool_limits(1):
                for key in track(left, description=name, transient=True):
                    run(*key)
    if not arguments.parts or "report" in arguments.parts:
        print(report.tables())


if __name__ == "__main__":
    main()
