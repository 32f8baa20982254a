"""The benchmark's tables, as Markdown. A figure in brackets is a Monte Carlo standard error."""

import numpy as np
import pandas as pd

import coarseipw
from benchmarks.accuracy.ours import ABLATIONS
from benchmarks.accuracy.stress import SHAPES
from benchmarks.accuracy.worlds import FURTHER, HEADLINE, store
from benchmarks.figures import FIGURES, figures, geometric, markdown, scored

USUAL = ["doubleml_linear", "doubleml_lightgbm", "doubleml_forest"]
OTHERS = ["doubleml_own", "econml", "causallib"]
NHEFS = "sex race age education smokeintensity smokeyrs exercise active wt71"


def nhefs(seed):
    path = coarseipw.nhefs_path()
    return coarseipw.estimate(path, "qsmk", "wt82_71", NHEFS.split(), seed=seed, n_jobs=1)


def load(name):
    runs = pd.read_csv(store(name).path).drop_duplicates(["world", "seed"], keep="last")
    return scored(runs, runs.truth)


def means(runs):
    by_world = runs.groupby("world", sort=False)[["square", "covered", "width", "score"]].mean()
    return by_world.assign(rmse=np.sqrt(by_world.square))


def targets(runs):
    own = means(runs["coarseipw"]).loc[HEADLINE]
    best = pd.concat([means(runs[name]) for name in USUAL]).groupby("world").min().loc[HEADLINE]
    same_learners = means(runs["doubleml_own"]).loc[HEADLINE]
    return {
        "interval score / best peer's": geometric(own.score / best.score),
        "RMSE / best peer's": geometric(own.rmse / best.rmse),
        "coverage, mean over worlds": own.covered.mean(),
        "coverage, worst world": own.covered.min(),
        "width with good overlap / best peer's": own.width["good"] / best.width["good"],
        "interval score / DoubleML's with our learners": geometric(own.score / same_learners.score),
    }


def headline(runs):
    runs = {name: runs[name] for name in ["coarseipw", "doubleml_own", *USUAL]}
    indexed = {name: table.set_index("seed") for name, table in runs.items()}
    seeds, rng = (
        sorted(set.intersection(*(set(t.index) for t in indexed.values()))),
        np.random.default_rng(0),
    )
    resampled = []
    for _ in range(200):
        chosen = rng.choice(seeds, len(seeds))
        resampled.append(targets({name: table.loc[chosen] for name, table in indexed.items()}))
    errors = pd.DataFrame(resampled).std()
    rows = [[name, f"{value:.3f} ({errors[name]:.3f})"] for name, value in targets(runs).items()]
    return markdown(["", "coarseipw"], rows)


def by_world(runs, worlds, peers):
    """Ours beside the peer with the best interval score."""
    rows = []
    for world in worlds:
        best = min(peers, key=lambda name, world=world: means(runs[name]).score[world])
        for name in ("coarseipw", best):
            own = runs[name].query("world == @world")
            rows.append([world * (name == "coarseipw"), name, *figures(own)])
    return markdown(["world", "estimator", *FIGURES], rows)


def against_ours(runs, labels):
    """Each estimator over the ten worlds, relative to the default on the same draws."""
    rows = []
    for name, label in labels.items():
        theirs = runs[name].query("world in @HEADLINE")
        ours = means(runs["coarseipw"].merge(theirs[["world", "seed"]]))
        theirs = means(theirs)
        ratios = [geometric(theirs[column] / ours[column]) for column in ("rmse", "width", "score")]
        cells = [*ratios, theirs.covered.mean(), theirs.covered.min()]
        rows.append([label, *("" if np.isnan(cell) else f"{cell:.2f}" for cell in cells)])
    header = ["", "RMSE ratio", "width ratio", "score ratio", "mean coverage", "worst coverage"]
    return markdown(header, rows)


def by_name(name, title):
    groups = load(name).groupby("world", sort=False)
    return markdown([title, *FIGURES], [[key, *figures(g)] for key, g in groups])


def warnings(runs):
    runs = runs.assign(silent=(runs.covered == 0) & (runs.warned == 0))
    shares = runs.groupby("world", sort=False)[["warned", "silent"]].mean().map("{:.0%}".format)
    return markdown(["world", "warned", "missed, unwarned"], shares.itertuples())


def seed_ratios():
    tables = load("seeds").groupby("world")
    ratios = tables.estimate.std() / tables.truth.mean()
    small = ratios.drop("nhefs")
    return (
        f"Spread over seeds / standard error: NHEFS {ratios['nhefs']:.3f}; "
        f"300 rows {small.mean():.3f} (largest {small.max():.3f})"
    )


def tables():
    runs = {name: load(name) for name in ["coarseipw", *USUAL, *OTHERS, *ABLATIONS]}
    drawn = runs["coarseipw"][["world", "seed"]]
    runs = {name: table.merge(drawn) for name, table in runs.items()}
    parts = [
        headline(runs),
        by_world(runs, HEADLINE + FURTHER, USUAL),
        against_ours(runs, {name: name for name in ["coarseipw", *USUAL, *OTHERS]}),
        against_ours(runs, {name: label for name, (label, _) in ABLATIONS.items()}),
        by_world(runs, list(SHAPES), ["doubleml_lightgbm"]),
        by_name("weights_only", "method"),
        by_name("designs", "design"),
        by_name("long", "world"),
        seed_ratios(),
        warnings(runs["coarseipw"]),
    ]
    return "\n\n".join(parts)
