"""Our trees and our transport beside the libraries': `python -m benchmarks.libraries`."""

import time
from functools import partial

import numpy as np
import ot
from lightgbm import LGBMRegressor
from sklearn.ensemble import HistGradientBoostingRegressor
from threadpoolctl import threadpool_limits

from benchmarks.figures import markdown
from coarseipw._guarantee.geometry import Cloud
from coarseipw._guarantee.plans import cheapest_plan, quick_plan
from coarseipw._nuisance.flexible.links import Identity
from coarseipw._nuisance.flexible.trees import Binned, Booster

TREES, DEPTH, RATE = 24, 4, 0.2


def timed(work):
    start = time.process_time()
    value = work()
    return f"{value:.3f} in {time.process_time() - start:.2f} s"


def trees(rows):
    """The held-out error of each booster."""
    rng = np.random.default_rng(0)
    x, new = rng.normal(size=(2, rows, 20)).astype(np.float32)
    mean, truth = ((z[:, 0] > 0) * z[:, 1] + np.abs(z[:, 2]) for z in (x, new))
    y = mean + rng.normal(size=rows)

    def ours():
        table, start = Binned.of(x, np.ones(20), 64), np.full(rows, y.mean())
        booster = Booster(table, y, np.ones(rows), start, Identity())
        for _ in range(TREES):
            booster.grow(DEPTH, RATE)
        return np.std(sum(tree.predict(new) for tree in booster.trees) - truth)

    def other(model):
        return np.std(model.fit(x, y).predict(new) - truth)

    shared = {"max_depth": DEPTH, "learning_rate": RATE}
    light = LGBMRegressor(n_estimators=TREES, max_bin=64, n_jobs=1, verbose=-1, **shared)
    scikit = HistGradientBoostingRegressor(
        max_iter=TREES, max_bins=64, early_stopping=False, **shared
    )
    return [f"{rows:,}", timed(ours), timed(partial(other, light)), timed(partial(other, scikit))]


def transport(points):
    """The cost of each plan."""
    rng = np.random.default_rng(0)
    first, second = (Cloud(rng.normal(shift, 1, (points, 5)), 1) for shift in (0, 0.3))
    sent, taken = rng.dirichlet(np.ones(points), 2)

    def cost(plan):
        return plan.flow @ first.apart(plan.origin, second, plan.end)

    return [
        f"{points:,}",
        timed(lambda: cost(cheapest_plan(first.distances(second), sent, taken))),
        timed(lambda: cost(quick_plan(first, sent, second, taken))),
        timed(lambda: ot.emd2(sent, taken, first.distances(second), numItermax=10**8)),
    ]


if __name__ == "__main__":
    with threadpool_limits(1):
        print(markdown(["rows", "ours", "LightGBM", "scikit-learn"], map(trees, (2000, 100_000))))
        print(
            markdown(["points", "ours, exact", "ours, quick", "POT"], map(transport, (300, 1500)))
        )
