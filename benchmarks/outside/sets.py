"""The sets of draws: four public benchmarks, and the worlds shaped like users' tables."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import pandas as pd

from benchmarks.accuracy.case import Case
from coarseipw import simulate


@dataclass(frozen=True)
class DrawSet:
    load: Callable[[int], Case]
    tuning: list[int]  # the draws that may guide a change to the estimator
    reporting: list[int]
    standardised: bool = True  # whether errors are in standard deviations of the outcome

    def draws(self, part):
        parts = {"tuning": self.tuning, "reporting": self.reporting}
        return (parts | {"all": self.reporting + self.tuning})[part]

    def unit(self, case):
        return case.data.outcome.std() if self.standardised else 1.0


def folder():
    return Path(os.environ.get("COARSEIPW_DATA", "")) / "benchmarks"


@cache
def read(name):
    path = folder() / name
    if not path.exists():
        raise SystemExit(f"{path} is missing. Set COARSEIPW_DATA as docs/benchmarks.md describes.")
    return pd.read_csv(path) if path.suffix == ".csv" else pd.read_parquet(path)


def where(name, **values):
    table = read(name)
    return table[(table[list(values)] == pd.Series(values)).all(axis=1)]


def joined(covariates, draw, treatment):
    """Only the treatment and the outcome are taken from a draw, which also holds the truth."""
    seen = pd.DataFrame({"row": draw.row, "treatment": draw[treatment], "outcome": draw.y})
    table = seen.merge(read(covariates), on="row", validate="1:1").drop(columns="row")
    return table.astype({"treatment": int, "outcome": float})


def acic2016(setting):
    draw = where("acic2016/rep1.parquet", setting=setting)
    truth = where("acic2016/rep1_truth.csv", setting=setting).satt.item()
    return Case(joined("acic2016/covariates.parquet", draw, "z"), truth, "att", "sample")


def acic2017(number):
    """Draw 23 is replication 2 of setting 3."""
    key = {"replication": number // 10, "setting": number % 10}
    data = joined("acic2017/covariates.parquet", where("acic2017/draws.parquet", **key), "z")
    return Case(data, where("acic2017/truth.csv", **key).att.item(), "att")


def ihdp(replication):
    draw = where("ihdp/draws.parquet", replication=replication)
    truth = where("ihdp/truth.csv", replication=replication).ate.item()
    return Case(joined("ihdp/covariates.parquet", draw, "t"), truth, effect_in="sample")


def realcause(name, replication):
    draw = where(f"realcause/{name}_draws.parquet", replication=replication)
    truth = where("realcause/truth.csv", dataset=name, replication=replication).ate.item()
    return Case(joined(f"realcause/{name}_covariates.parquet", draw, "t"), truth)


def world(name, seed):
    return Case.of(simulate.draw(name, seed=seed))


def split(load, draws, tuning, **options):
    return DrawSet(load, list(tuning), [draw for draw in draws if draw not in tuning], **options)


def acic2017_set(settings):
    draws = [10 * replication + setting for replication in (1, 2, 3) for setting in settings]
    return split(acic2017, draws, draws[: len(settings)], standardised=False)


def realcause_set(name):
    return split(partial(realcause, name), range(30), range(5), standardised=False)


PUBLIC = {
    "acic2016": split(acic2016, range(1, 78), range(1, 78, 4)),
    "acic2017_strong": acic2017_set([2, 4, 6, 8]),
    "acic2017_weak": acic2017_set([1, 3, 5, 7]),
    "ihdp": split(ihdp, range(200), range(40)),
    "realcause_psid": realcause_set("lalonde_psid"),
    "realcause_cps": realcause_set("lalonde_cps"),
}
WORLDS = {
    name: split(partial(world, name), range(40), range(1000, 1020))
    for name in (
        *("thresholds", "exponential", "nonadditive", "weak_confounders", "codes"),
        *("instruments", "costs", "counts", "rare_events", "few_nonzero"),
    )
}
SETS = PUBLIC | WORLDS
