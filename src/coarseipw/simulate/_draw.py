"""From a world's name and a seed to a simulated study."""

from __future__ import annotations

import zlib
from typing import Any

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._errors import InputError
from coarseipw._tables.frames import open_table
from coarseipw.simulate._sample import Simulation, sample_ihdp, sample_kang_schafer, sample_process
from coarseipw.simulate._survival import SURVIVAL, sample_survival
from coarseipw.simulate._worlds import SYNTHETIC, semisynthetic

WORLDS = (*SYNTHETIC, "ihdp", "kang_schafer", "semisynthetic", *SURVIVAL)


def draw(world: str, *, seed: int = 0, n: int | None = None, source: Any = None) -> Simulation:
    """Draw a new process from a world, and a sample from that process.

    Args:
        world: one of `WORLDS`.
        seed: fixes the process and the sample. One seed gives one process at every `n`.
        n: the number of rows; by default the world's usual one.
        source: a table or a file's path. `"ihdp"` reads the columns `treatment` and `x1` to `x25`
            from it; `"semisynthetic"` takes all its columns, which must be numbers, as covariates.
    """
    if world not in WORLDS:
        raise InputError(f"There is no world {world!r}. Choose one of: {', '.join(WORLDS)}.")
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed must be a whole number from 0 up, not {seed!r}.")
    if n is not None and (not isinstance(n, int | np.integer) or n < 1):
        raise InputError(f"n must be a whole number from 1 up, not {n!r}.")
    if (source is None) == (world in ("ihdp", "semisynthetic")):
        raise InputError(
            "source=, a table of real covariates, is needed by the worlds 'ihdp' and "
            "'semisynthetic' and taken by no other."
        )
    rng = np.random.default_rng([zlib.crc32(world.encode()), seed])
    if world == "kang_schafer":
        return sample_kang_schafer(rng, n or 2000)
    if world == "ihdp":
        if n is not None:
            raise InputError("The 'ihdp' world has the rows of its file. Leave n out.")
        table = _numbers(source, ["treatment", *(f"x{j}" for j in range(1, 26))])
        return sample_ihdp(rng, table[:, 1:], table[:, 0])
    if world == "semisynthetic":
        table = _numbers(source, None)
        return sample_process(semisynthetic(rng, table), rng, n or len(table))
    if world in SURVIVAL:
        usual_rows, make_timing = SURVIVAL[world]
        return sample_survival(make_timing(rng), rng, n or usual_rows)
    usual_rows, make_process = SYNTHETIC[world]
    return sample_process(make_process(rng), rng, n or usual_rows)


def _numbers(source: Any, names: list[str] | None) -> Floats:
    table = open_table(source)
    columns = []
    for name in names or table.names:
        column = table.column(name)
        if column.problem:
            raise InputError(column.problem)
        columns.append(column.as_numbers("a covariate of a simulated world"))
        if not np.isfinite(columns[-1]).all():
            raise InputError(
                f"{name!r} has missing or infinite values. Fill them in, or leave the column out."
            )
    if not columns or not table.n_rows:
        raise InputError("The source table is empty. Give one with rows of covariates.")
    return np.array(columns).T
