"""From runs to the figures of a table. A figure in brackets is a Monte Carlo standard error."""

import numpy as np

FIGURES = ["draws", "RMSE", "coverage", "width", "interval score"]


def scored(runs, truth=0.0):
    miss = (runs.low - truth).clip(lower=0) + (truth - runs.high).clip(lower=0)
    width = runs.high - runs.low
    return runs.assign(
        square=(runs.estimate - truth) ** 2,
        covered=(miss == 0).where(width.notna()).astype(float),
        width=width,
        score=width + 40 * miss,
    )


def rmse(runs):
    return np.sqrt(runs.square.mean())


def geometric(ratios):
    return float(np.exp(np.log(ratios).mean()))


def with_error(value, error):
    """To three significant digits, or to the unit."""
    decimals = max(0, 2 - int(np.floor(np.log10(value))))
    return f"{value:,.{decimals}f} ({error:,.{decimals}f})"


def figures(runs):
    return [
        len(runs),
        with_error(rmse(runs), runs.square.sem() / (2 * rmse(runs))),
        f"{runs.covered.mean():.3f}",
        with_error(runs.width.mean(), runs.width.sem()),
        with_error(runs.score.mean(), runs.score.sem()),
    ]


def markdown(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
