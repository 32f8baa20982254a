"""Measure `estimate` against the exact theory. The tables and the plot of docs/theory.md.

python benchmarks/theory.py {rates,optimum,sample-scores}
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import stats
from threadpoolctl import threadpool_limits

import coarseipw
from coarseipw.theory import Distribution, best_partition, risk
from coarseipw.theory._ball_cover import ball_shares
from coarseipw.theory._claims.pockets import pockets, rate

PLOT = Path(__file__).parents[1] / "docs" / "img" / "theory-rates.png"
BASE = {"n": 20_000, "error": 0, "radius": 0.5, "outlier_mass": 0.1, "beta": 0.2, "lipschitz": 1}
QUIET = {"level": 0, "noise": 0.01}
# Each scan turns one dial, at settings where its term is the largest of the three.
# dial: (symbol, the paper's exponent, values, other settings, outcomes, samples per value)
SCANS = {
    "n": ("n", -0.5, [500, 1500, 4500, 13_500, 40_500], {"lipschitz": 0}, {}, 200),
    "beta": ("β", -0.5, [0.005, 0.01, 0.02, 0.04, 0.08], {"lipschitz": 0}, {}, 200),
    "error": ("ε", 1, [0.005, 0.007, 0.01, 0.014, 0.02], {"lipschitz": 0, "n": 200_000}, {}, 20),
    "radius": ("α", 1, [1 / 16, 1 / 8, 1 / 4, 1 / 2, 1], {}, QUIET, 30),
    "outlier_mass": ("ρ", 1, [0.0125, 0.025, 0.05, 0.1, 0.2], {}, QUIET, 30),
}


def simulate(world, n, samples, generator, *, scores=None, labels=None, **options):
    """The errors and the standard errors of `estimate`, by default in the paper's form."""
    scores = world.propensity if scores is None else scores
    options = {"normalize": False, "outcome_model": None} | options
    rows = []
    for seed in range(samples):
        sample = world.sample(n, seed=generator)
        sample["propensity"] = scores[sample.points]
        if labels is not None:
            options["partition"] = labels[sample.points]
        result = coarseipw.estimate(
            sample,
            treatment="treatment",
            outcome="outcome",
            propensity="propensity",
            seed=seed,
            **options,
        )
        rows.append((result.estimate - world.effect, result.std_error))
    return np.array(rows).T


def root_mean_square(errors):
    return np.sqrt(np.mean(errors**2))


def run_balls(settings, outcomes, samples, generator):
    """The exact risk of the algorithm's limit partition, and its runs at the same worst scores."""
    shape = {name: value for name, value in settings.items() if name not in ("n", "error")}
    world, ball = pockets(**shape, **outcomes), {key: shape[key] for key in ("radius", "beta")}
    exact = risk(
        world,
        ball_shares(world, **ball),
        n=settings["n"] // 2,
        propensity_error=settings["error"],
        draw_cells=True,
    )
    options = {"method": "balls", "scores": exact.scores, **ball}
    return exact, simulate(world, settings["n"], samples, generator, **options)


def rates():
    generator = np.random.default_rng(0)
    figure = Figure(figsize=(10.5, 6.2), layout="constrained")
    *panels, last_panel = figure.subplots(2, 3).flat
    print("| against | paper's slope | measured slope | measured / exact | measured / rate |")
    for panel, (dial, scan) in zip(panels, SCANS.items(), strict=True):
        symbol, exponent, values, others, outcomes, samples = scan
        rows = []
        for value in values:
            settings = BASE | others | {dial: value}
            exact, (errors, _) = run_balls(settings, outcomes, samples, generator)
            rows.append((root_mean_square(errors), exact.rmse, rate(**settings)))
        measured, limit, order = np.array(rows).T
        line = stats.linregress(np.log(values), np.log(measured))
        ratios = [f"{min(r):.2f} to {max(r):.2f}" for r in (measured / limit, measured / order)]
        print(f"| {symbol} | {exponent} | {line.slope:.2f} | {' | '.join(ratios)} |", flush=True)
        panel.loglog(values, order, "--", color="grey", label="ε + ραL + 1/√(nβ)")
        panel.loglog(values, limit, label="exact, limit partition")
        panel.loglog(values, measured, "o", label="measured")
        panel.set(xlabel=symbol, ylabel="RMSE")
        panel.set_xticks(values, [f"{value:g}" for value in values])
        panel.set_xticks([], minor=True)
    panels[0].legend(frameon=False)
    normality(last_panel, generator)
    PLOT.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(PLOT, dpi=100)


def normality(panel, generator):
    exact, (errors, std_errors) = run_balls(BASE | {"n": 10_000}, {}, 1000, generator)
    standardised = (errors - exact.bias) / std_errors
    print(
        f"standardised: mean {standardised.mean():.3f}, sd {standardised.std():.3f}, "
        f"Kolmogorov-Smirnov p {stats.kstest(standardised, 'norm').pvalue:.2f}, "
        f"Shapiro-Wilk p {stats.shapiro(standardised).pvalue:.2f}"
    )
    grid = np.linspace(-4, 4, 200)
    panel.plot(grid, stats.norm.pdf(grid))
    panel.hist(standardised, bins=np.linspace(-4, 4, 33), density=True, color="C1")
    panel.set(xlabel="standardised estimate", ylabel="density")


def random_world(generator, points=8):
    """Points in the unit square, with smooth outcomes and scores that crowd towards 0 and 1."""
    coordinates = generator.random((points, 2))
    mu0, mu1 = (
        0.5 * np.sin(coordinates @ generator.normal(0, 2, 2) + generator.uniform(0, 2 * np.pi))
        for _ in range(2)
    )
    return Distribution(
        mass=generator.dirichlet(np.full(points, 2.0)),
        propensity=0.001 + 0.998 * generator.beta(0.4, 0.4, points),
        mu0=mu0,
        mu1=mu1,
        var0=0.25,
        var1=0.25,
        coordinates=coordinates,
    )


def optimum(worlds=20, samples=40, n=1000):
    generator = np.random.default_rng(0)
    methods = ("balls", "coarse")
    rows = []
    for _ in range(worlds):
        world = random_world(generator)
        rmse = [
            best_partition(world, n=n, exact=False).rmse,
            risk(world, np.arange(len(world)), n=n).rmse,
        ]
        for method in methods:
            rmse.append(root_mean_square(simulate(world, n, samples, generator, method=method)[0]))
        rows.append(np.array(rmse) / best_partition(world, n=n).rmse)
    print("| RMSE / optimum | least | median | largest |")
    for name, ratios in zip(["local search", "ipw", *methods], np.array(rows).T, strict=True):
        print(f"| {name} | {ratios.min():.2f} | {np.median(ratios):.2f} | {ratios.max():.2f} |")


def sample_scores(samples=1000, n=1000):
    """How the variance moves when a cell's score is a mean over the sample."""
    generator, labels = np.random.default_rng(0), np.array([0, 0])
    for mean in (0, 1):
        world = Distribution(
            mass=[0.5, 0.5], propensity=[0.1, 0.9], mu0=0, mu1=mean, var0=0, var1=0.25
        )
        errors = simulate(world, n, samples, generator, labels=labels)[0]
        ratio = errors.var() / risk(world, labels, n=n).variance
        print(f"treated outcomes of mean {mean}: variance / exact = {ratio:.2f}")


if __name__ == "__main__":
    parts = {"rates": rates, "optimum": optimum, "sample-scores": sample_scores}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    with threadpool_limits(1):
        parts[parser.parse_args().part]()
