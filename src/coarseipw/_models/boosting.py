"""Trees on what the smoother leaves: steps, thresholds and deep interactions."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from coarseipw._arrays import Floats, Ints
from coarseipw._models.smoother import loss
from coarseipw._threads import in_parallel

_MOST_ROUNDS = 150
_ROUNDS_PER_LOOK = 5
# Trees are kept only if they gain this much log-likelihood on held-out rows.
_LEAST_GAIN = 3.0


@dataclass(frozen=True)
class Trees:
    """One LightGBM booster for each fold, fitted without it."""

    boosters: tuple[Any, ...]
    rounds: int

    def predict(self, z: Floats, fold: Ints) -> Floats:
        values = np.zeros(len(z))
        for number, booster in enumerate(self.boosters):
            if (rows := fold == number).any():
                values[rows] = booster.predict(
                    z[rows], num_iteration=self.rounds, raw_score=True, num_threads=1
                )
        return values


def tree_parameters(binary: bool) -> dict[str, Any]:
    return {
        "objective": "binary" if binary else "regression",
        "learning_rate": 0.1,
        "num_leaves": 8,
        "min_data_in_leaf": 20,
        "lambda_l2": 2.0,
        "max_bin": 127,
        "bin_construct_sample_cnt": 10_000,
        "feature_pre_filter": False,
        "force_col_wise": True,
        "deterministic": True,
        "num_threads": 1,
        "verbose": -1,
    }


def with_arm(z: Floats, code: Ints) -> Floats:
    """The trees take the arm as one more column."""
    return np.column_stack([z, np.broadcast_to(code, len(z)).astype(np.float32)])


def fit_trees(
    z: Floats, y: Floats, mass: Floats, fold: Ints, start: Floats, binary: bool
) -> Trees | None:
    """Boost each fold from its column of `start` until the held-out loss stops falling."""
    import lightgbm

    n, count = start.shape
    if n < 100 or min(np.count_nonzero(fold != number) for number in range(count)) < 40:
        return None
    parameters = tree_parameters(binary)
    if n > 20_000:
        parameters |= {"learning_rate": 0.2, "num_leaves": 24, "min_data_in_leaf": 40}

    def begin(number: int) -> Any:
        rows = fold != number
        table = lightgbm.Dataset(
            z[rows], y[rows], weight=mass[rows], init_score=start[rows, number], params=parameters
        )
        return lightgbm.Booster(parameters, table)

    boosters = list(in_parallel(begin, range(count)))
    held_out = [np.flatnonzero(fold == number) for number in range(count)]
    linear = start[np.arange(n), fold]

    def advance(number: int) -> None:
        booster, rows = boosters[number], held_out[number]
        done = booster.current_iteration()
        booster.reset_parameter({"verbose": -1})  # LightGBM keeps its log level per thread
        for _ in range(_ROUNDS_PER_LOOK):
            booster.update()
        if len(rows) and booster.current_iteration() > done:
            linear[rows] += booster.predict(
                z[rows], start_iteration=done, raw_score=True, num_threads=1
            )

    losses = [float(mass @ loss(linear, y, binary))]
    noise = 1.0 if binary else max(2 * losses[0] / mass.sum(), 1e-12)
    while len(losses) <= _MOST_ROUNDS // _ROUNDS_PER_LOOK:
        list(in_parallel(advance, range(count)))
        losses.append(float(mass @ loss(linear, y, binary)))
        if losses[-2] - losses[-1] < noise * 1e-4 * mass.sum():
            break
    best = int(np.argmin(losses))
    if losses[0] - losses[best] < noise * _LEAST_GAIN:
        return None
    return Trees(tuple(booster.free_dataset() for booster in boosters), best * _ROUNDS_PER_LOOK)
