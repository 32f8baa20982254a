"""Coverage and interval scores for a time to an event, beside lifelines and riskRegression.

It resumes where it stopped and prints the tables of docs/survival.md. riskRegression needs
`Rscript` on the path, with that package installed.
"""

import argparse
import subprocess
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import coarseipw
from benchmarks.store import Store
from coarseipw import simulate

WORLDS = [world for world in simulate.WORLDS if world.startswith("survival_")]
FIELDS = ["world", "seed", "truth", "estimate", "low", "high", "pointwise", "band"]


def ours(study, **options):
    """With the share of the pointwise intervals that cover, and whether the whole band does."""
    result = coarseipw.estimate(
        study.data,
        "treatment",
        "outcome",
        time="time",
        horizon=study.horizon,
        event=1,
        n_jobs=1,
        **options,
    )
    curves = result.curves.to_pandas()
    control, treated = (
        np.interp(curves.time, study.curves["time"], study.curves[arm])
        for arm in ("control", "treated")
    )
    truth = np.where(curves.arm == "1", treated, control)
    pointwise = (curves.low <= truth) & (truth <= curves.high)
    band = (curves.band_low <= truth) & (truth <= curves.band_high)
    return result.estimate, *result.ci, float(pointwise.mean()), int(band.all())


def lifelines(study):
    """Stabilised logistic weights, with the variance that lifelines gives for each arm's curve."""
    from lifelines import AalenJohansenFitter, KaplanMeierFitter
    from sklearn.linear_model import LogisticRegression

    data = pd.DataFrame(study.data)
    x = data.filter(regex="^x")
    scores = LogisticRegression(C=np.inf, max_iter=1000).fit(x, data.treatment).predict_proba(x)
    risks, variance = [], 0.0
    for arm, rows in data.groupby("treatment"):
        weights = len(rows) / len(data) / scores[rows.index, arm]
        if rows.outcome.max() > 1:
            fit = AalenJohansenFitter().fit(rows.time, rows.outcome, 1, weights=weights)
            risks.append(fit.cumulative_density_.iloc[:, 0].asof(study.horizon))
            variance += fit.variance_.asof(study.horizon)
        else:
            fit = KaplanMeierFitter().fit(rows.time, rows.outcome, weights=weights)
            alive = fit.predict(study.horizon)
            risks.append(1 - alive)
            variance += alive**2 * fit._cumulative_sq_.asof(study.horizon)
    estimate, half = risks[1] - risks[0], 1.96 * np.sqrt(variance)
    return estimate, estimate - half, estimate + half, "", ""


def risk_regression(study):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "study.csv"
        pd.DataFrame(study.data).to_csv(path, index=False)
        command = ["Rscript", Path(__file__).with_suffix(".R"), path]
        printed = subprocess.run(command, capture_output=True, check=True, text=True).stdout
    return *map(float, printed.split()[-3:]), "", ""


ESTIMATORS = {
    "default": ours,
    "logistic_ipw": partial(ours, method="ipw", propensity_model="logistic"),
    "lifelines": lifelines,
    "riskRegression": risk_regression,
}


def store(estimator):
    return Store(f"survival/{estimator}", FIELDS)


def run(estimator, worlds, seeds):
    done = {(row["world"], int(row["seed"])) for row in store(estimator).rows()}
    for seed in seeds:
        for world in (world for world in worlds if (world, seed) not in done):
            study = simulate.draw(world, seed=seed)
            with warnings.catch_warnings(action="ignore"):
                store(estimator).add(world, seed, study.ate, *ESTIMATORS[estimator](study))


def table(seeds):
    """The interval score is the width plus 40 times the distance by which the truth is missed."""
    runs = {name: pd.read_csv(store(name).path) for name in ESTIMATORS if store(name).rows()}
    rows = pd.concat(runs, names=["estimator"]).reset_index()
    rows = rows[rows.seed.isin(seeds)]
    miss = (rows.low - rows.truth).clip(lower=0) + (rows.truth - rows.high).clip(lower=0)
    rows = rows.assign(
        squared=(rows.estimate - rows.truth) ** 2,
        covers=miss == 0,
        score=rows.high - rows.low + 40 * miss,
    )
    return (
        rows.groupby(["world", "estimator"], sort=False)
        .agg(
            draws=("seed", "size"),
            rmse=("squared", lambda squared: np.sqrt(squared.mean())),
            coverage=("covers", "mean"),
            score=("score", "mean"),
            pointwise=("pointwise", "mean"),
            band=("band", "mean"),
        )
        .loc[rows.world.unique()]
    )


def main():
    parser = argparse.ArgumentParser("python -m benchmarks.survival", description=__doc__)
    parser.add_argument("--worlds", nargs="+", choices=WORLDS, default=WORLDS)
    parser.add_argument("--estimators", nargs="*", choices=ESTIMATORS, default=["default"])
    parser.add_argument("--draws", type=int, default=200)
    parser.add_argument("--first", type=int, default=0, help="seed; tune on 1000 and up")
    parser.add_argument("--fresh", action="store_true", help="first forget these estimators' runs")
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.draws)
    with threadpool_limits(1):
        for estimator in arguments.estimators:
            if arguments.fresh:
                store(estimator).clear()
            run(estimator, arguments.worlds, seeds)
    print(table(seeds).round(3).to_string())


if __name__ == "__main__":
    main()
