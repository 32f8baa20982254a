"""How often the test of equal effects rejects a true null: `python -m benchmarks.subgroups`."""

import numpy as np
from scipy.special import expit
from threadpoolctl import threadpool_limits

import coarseipw
from benchmarks.figures import markdown

METHODS = ["coarse", "aipw", "ipw", "trimmed", "overlap", "blocking", "subclass"]
SIZES, DRAWS = [(300, 3), (1000, 5)], 300  # rows and subgroups


def rejections(rows, groups, seed):
    rng = np.random.default_rng([rows, seed])
    x = rng.normal(size=(2, rows))
    t = rng.random(rows) < expit(0.8 * x[0] - 0.5 * x[1] - 0.5)
    table = {"a": x[0], "b": x[1], "t": t, "y": t + x[0] + 0.5 * x[1] + rng.normal(size=rows)}
    table["group"] = rng.integers(0, groups, rows)
    options = {"by": "group", "propensity_model": "logistic", "methods": METHODS, "n_jobs": 1}
    results = coarseipw.compare(table, "t", "y", **options)
    return [result.subgroup_test.p_value < 0.05 for result in results.values()]


if __name__ == "__main__":
    with threadpool_limits(1):
        rates = [np.mean([rejections(*size, seed) for seed in range(DRAWS)], 0) for size in SIZES]
    lines = [
        [f"{n:,} rows, {g} subgroups", *map("{:.1%}".format, own)]
        for (n, g), own in zip(SIZES, rates, strict=True)
    ]
    print(markdown(["", *METHODS], lines))
