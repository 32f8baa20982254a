"""The tables, as Markdown. Two estimators are only ever compared on draws that both have run."""

import pandas as pd

from benchmarks.accuracy.peers import STRONGEST
from benchmarks.figures import FIGURES, figures, geometric, markdown, rmse, scored
from benchmarks.outside.records import realcause_rmse, records
from benchmarks.outside.runs import ESTIMATORS, WEIGHTINGS, store
from benchmarks.outside.sets import PUBLIC, SETS, WORLDS, folder, read


def load(sets, part):
    """{set: {estimator: its runs, indexed by draw}}, for the sets on which ours has run."""
    kept = {name: store(name).path for name in ESTIMATORS}
    tables = {
        name: pd.read_csv(path, index_col=[0, 1]) for name, path in kept.items() if path.exists()
    }
    runs = {name: {} for name in sets}
    for estimator, table in (tables | (records() if folder().exists() else {})).items():
        for name, rows in table.groupby("set"):
            rows = rows.droplevel("set")
            rows = rows[rows.index.isin(SETS[name].draws(part))]
            if name in runs and len(rows):
                runs[name][estimator] = scored(rows)
    return {name: each for name, each in runs.items() if "coarseipw" in each}


def paired(*runs):
    shared = sorted(set.intersection(*(set(each.index) for each in runs)))
    return [each.loc[shared] for each in runs]


def ratios(ours, theirs):
    return rmse(ours) / rmse(theirs), ours.score.mean() / theirs.score.mean()


def two_places(*numbers):
    return [f"{number:.2f}" for number in numbers]


def the_default(runs):
    rows = []
    for name, each in runs.items():
        ours = each["coarseipw"]
        silent = (ours.covered == 0) & (ours.warned == 0)
        rows.append([name, *figures(ours), f"{ours.warned.mean():.0%}", f"{silent.mean():.0%}"])
    return markdown(["set", *FIGURES, "warned", "missed, unwarned"], rows)


def beside_others(runs):
    rows = []
    for name in (name for name in runs if name in PUBLIC):
        for other in (key for key in runs[name] if key in STRONGEST or key not in ESTIMATORS):
            ours, theirs = paired(runs[name]["coarseipw"], runs[name][other])
            cells = two_places(*ratios(ours, theirs), ours.covered.mean(), theirs.covered.mean())
            rows.append([name, other, len(ours), *cells])
    header = ["RMSE, ours / theirs", "score, ours / theirs", "our coverage", "theirs"]
    return markdown(["set", "beside", "draws", *header], rows)


def ihdp_in_own_units(runs):
    """As papers report it. The draws with a large outcome then count for more."""
    if "doubleml_tuned" not in runs.get("ihdp", ()):
        return ""
    ours, theirs = paired(runs["ihdp"]["coarseipw"], runs["ihdp"]["doubleml_tuned"])
    unit = read("ihdp/truth.csv").set_index("replication").sd_y[ours.index]
    ratio = (ours.score @ unit) / (theirs.score @ unit)
    return f"In IHDP's own units, our interval score is {ratio:.2f} of `doubleml_tuned`'s."


def beside_realcause(runs):
    rows = []
    for name, published in (realcause_rmse() if folder().exists() else {}).items():
        if name in runs:
            ours = rmse(runs[name]["coarseipw"])
            dollars = (f"{each:,.0f}" for each in (ours, published.min(), published.median()))
            rows.append([name, *dollars, f"{(published < ours).sum()} of {len(published)}"])
    return markdown(["set", "our RMSE", "best published", "median", "better than ours"], rows)


def beside_best_peer(runs):
    """The best peer is picked with hindsight, for each world and each measure."""
    rows, all_ratios = [], []
    for name in (name for name in runs if name in WORLDS and runs[name].keys() >= set(STRONGEST)):
        ours, *peers = paired(*(runs[name][key] for key in ["coarseipw", *STRONGEST]))
        best = min(zip(map(rmse, peers), STRONGEST, strict=True))[1]
        all_ratios.append(pd.DataFrame(ratios(ours, peer) for peer in peers).max())
        coverage = ours.covered.mean(), max(peer.covered.mean() for peer in peers)
        rows.append([name, len(ours), best, *two_places(*all_ratios[-1], *coverage)])
    means = two_places(*pd.DataFrame(all_ratios).apply(geometric)) if rows else ["", ""]
    header = ["RMSE, ours / best", "score, ours / best", "our coverage", "best coverage"]
    last = ["geometric mean", "", "", *means, "", ""]
    return markdown(["world", "draws", "least RMSE", *header], [*rows, last])


def weightings(runs):
    rows = []
    for name in (name for name in runs if runs[name].keys() >= set(WEIGHTINGS)):
        ours, coarse, *others = paired(*(runs[name][key] for key in ["coarseipw", *WEIGHTINGS]))
        rows.append([name, *(rmse(each) / rmse(coarse) for each in (*others, ours))])
    table = pd.DataFrame(rows, columns=["set", "clipped", "unbounded", "the default"])
    table = table.set_index("set")
    worlds = table[table.index.isin(WORLDS)]
    table = table.drop(worlds.index)
    if len(worlds):
        table.loc[f"{len(worlds)} worlds, geometric mean"] = worlds.apply(geometric)
    rows = [[name, *two_places(*row)] for name, row in table.iterrows()]
    return markdown(["RMSE / that with coarse weights", *table], rows)


def tables(sets, part):
    runs = load(sets, part)
    parts = (
        the_default,
        beside_others,
        ihdp_in_own_units,
        beside_realcause,
        beside_best_peer,
        weightings,
    )
    return "\n\n".join(table(runs) for table in parts)
