"""Which estimator runs on which draws, and where its answers are kept."""

from benchmarks.accuracy.ours import ABLATIONS, default
from benchmarks.accuracy.peers import STRONGEST
from benchmarks.outside.sets import SETS, WORLDS
from benchmarks.store import Store

WEIGHTINGS = ["no_correction", "no_correction_clipping", "no_correction_no_coarsening"]
OURS = {"coarseipw": default} | {name: ABLATIONS[name][1] for name in WEIGHTINGS}
ESTIMATORS = OURS | STRONGEST

# The peers are slow, so they run on the first draws of a set.
PEER_DRAWS = dict.fromkeys(WORLDS, 20) | {
    "acic2016": 10,
    "acic2017_strong": 8,
    "acic2017_weak": 8,
    "ihdp": 40,
    "realcause_psid": 10,
    "realcause_cps": 3,
}


def planned(estimator, name, part):
    return SETS[name].draws(part)[: PEER_DRAWS[name] if estimator in STRONGEST else None]


def store(estimator):
    """Estimates and limits are kept less the truth, in the set's unit."""
    return Store(f"outside/{estimator}", ["set", "draw", "estimate", "low", "high", "warned"])


def left_to_do(wanted):
    """From {(estimator, set): draws} to {(set, draw): estimators}.

    The sets take turns, so that a run that is cut short has some draws of each.
    """
    done = {
        (estimator, row["set"], int(row["draw"]))
        for estimator in ESTIMATORS
        for row in store(estimator).rows()
    }
    turns = [
        (turn, name, draw, estimator)
        for (estimator, name), draws in wanted.items()
        for turn, draw in enumerate(draws)
        if (estimator, name, draw) not in done
    ]
    left = {}
    for _, name, draw, estimator in sorted(turns, key=lambda job: job[0]):
        left.setdefault((name, draw), []).append(estimator)
    return left


def run(name, draw, estimators):
    case = SETS[name].load(draw)
    for estimator in estimators:
        *numbers, warned = ESTIMATORS[estimator](case)
        errors = (float((number - case.truth) / SETS[name].unit(case)) for number in numbers)
        store(estimator).add(name, draw, *errors, int(warned))
