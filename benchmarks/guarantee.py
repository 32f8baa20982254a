"""The guaranteed interval: its coverage at the worst, its width as tables grow, and its cost.

python -m benchmarks.guarantee coverage | widths | scale
"""

import argparse
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

import coarseipw
from benchmarks.figures import markdown
from benchmarks.speed_worlds import study_in_little_memory
from coarseipw._api.request import request_of
from coarseipw._engine.dataset import Dataset
from coarseipw._guarantee import priced_transport
from coarseipw._methods.table import METHODS
from coarseipw._nuisance.models import Models
from coarseipw._pipeline import analyse

SLOPE, DESIGNS, OUTCOMES = 3.0, 100, 10
OWN_OPTIONS = {"aipw": {"outcome_model": "linear"}, "ipw": {"clip": 0.01}}
OWN_OPTIONS["balancing"] = {"balancing_score": "band"}
OFFERING = [name for name, method in METHODS.items() if "lipschitz" not in method.lacks]
# rows, distinct values of the covariate, a pocket without treated rows, wrong scores
WORLDS = {
    "pocket, 200": (200, 10**9, True, False),
    "wrong scores, 200": (200, 10**9, False, True),
    "ties, 200": (200, 12, False, False),
    "all three, 20,000": (20_000, 100, True, True),
}


def design(rng, rows, values, has_pocket, is_wrong):
    x = rng.integers(0, values, rows) / values
    score = np.where(has_pocket & (x > 0.85), 0.0, 0.2 + 0.6 * x)
    given = 0.8 - 0.6 * x if is_wrong else np.maximum(score, 0.002)
    table = {"x": x, "e": given, "band": (4 * x).astype(int), "t": rng.random(rows) < score}
    return table | {"y": rng.normal(size=rows)}


def least_favourable(rows, weights):
    """(n, 2) on a line, the mean climbs wherever more weight than target lies above."""
    order, means = np.argsort(rows.x[:, 0]), np.empty((len(rows), 2))
    for arm, sign in enumerate((-1, 1)):
        own = weights * (rows.arm == arm)
        below = (own / own.sum() - 1 / len(rows))[order].cumsum()[:-1]
        steps = -sign * SLOPE * np.sign(below) * np.diff(rows.x[order, 0])
        means[order, arm] = np.append(0, steps.cumsum())
    return means


def hits(table, method, rng):
    """The pipeline is called directly, which spares each draw the check of the constant."""
    options = {"treatment": "t", "outcome": "y", "covariates": "x", "propensity": "e", "n_jobs": 1}
    options |= {"method": method, "lipschitz": SLOPE, "effect_in": "sample"}
    options |= OWN_OPTIONS.get(method, {})
    request = request_of(options)
    with request.studies(table) as (study,):
        rows, settings = study.sample, request.settings
        weights = analyse([Models(study, settings)], settings).weighting.sample.realised
        means = least_favourable(rows, weights)
        for _ in range(OUTCOMES):
            drawn = replace(rows, y=rows.own(means) + rng.normal(size=len(rows)))
            own = replace(study, rows=Dataset.whole(study.rows.backend, drawn))
            found = analyse([Models(own, settings)], settings).estimates
            error = abs(found.values[0] - (means @ [-1, 1]).mean())
            yield error <= found.error(0).half_width(0.95)


def coverage():
    lines = []
    for method in OFFERING:
        lines.append([f"`{method}`"])
        for world in WORLDS.values():
            rng, found = np.random.default_rng(0), []
            while len(found) < DESIGNS * OUTCOMES:
                with suppress(coarseipw.InputError):  # a refusal is no interval
                    found += hits(design(rng, *world), method, rng)
            lines[-1].append(f"{np.mean(found):.3f}")
        print(*lines[-1], flush=True)
    return markdown(["method", *WORLDS], lines)


RIVALS = {"ours": "coarse", "Algorithm 1": "balls", "IPW": "ipw"}
RIVALS |= {"trimming": "trimmed", "doubly robust": "aipw"}


def widths(sizes=(250, 1000, 4000, 16_000, 64_000), draws=3):
    def median_widths(rows):
        found = []
        for seed in range(draws):
            study = coarseipw.simulate.draw("pockets", seed=seed, n=rows)
            options = {"propensity": study.propensity, "lipschitz": 10, "methods": RIVALS.values()}
            results = coarseipw.compare(study.data, "treatment", "outcome", n_jobs=1, **options)
            found.append([np.ptp(result.ci) for result in results.values()])
        return np.median(found, axis=0)

    table = np.array([median_widths(rows) for rows in sizes])
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    ax = figure.subplots()
    for name, own, marker in zip(RIVALS, table.T, "Dos^v", strict=True):
        ax.loglog(sizes, own, marker=marker, label=name, linewidth=2.5 if name == "ours" else 1.2)
    ax.set(xlabel="Rows", ylabel="Width of the guaranteed 95% interval")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False)
    figure.savefig(Path(__file__).parents[1] / "docs" / "img" / "guaranteed-widths.png", dpi=130)
    lines = [[f"{n:,}", *(f"{w:.2f}" for w in own)] for n, own in zip(sizes, table, strict=True)]
    return markdown(["rows", *RIVALS], lines)


def scale():
    def timed(rows, **options):
        data, start = study_in_little_memory(rows, 5).data, time.process_time()
        result = coarseipw.estimate(data, "treatment", "outcome", n_jobs=1, **options)
        return result, time.process_time() - start

    usual, (result, seconds) = timed(10**6)[1], timed(10**6, lipschitz=1)
    slack, exact = result.tuning["bias_bound_slack"], np.ptp(timed(3500, lipschitz=1)[0].ci)
    priced_transport.ALL_PAIRS = 1_100_000  # as in a long table, only the cells see all pairs
    ratio = np.ptp(timed(3500, lipschitz=1)[0].ci) / exact
    return (
        f"A million rows by 5: {seconds:.0f} s against the default's {usual:.0f} s, with a slack "
        f"of {slack:.0%}. On 3,500 rows the long table's search is {ratio:.3f} as wide as the best."
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (coverage, widths, scale)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    with threadpool_limits(1):
        print(parts[parser.parse_args().part]())
