"""Scores, predictions and partitions that the user made elsewhere."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from coarseipw._arrays import Floats, Ints
from coarseipw._errors import InputError
from coarseipw._notices import about_columns
from coarseipw._notices.notice import Notice
from coarseipw._study.arguments import Arguments, is_name
from coarseipw._study.rows import Rows
from coarseipw._tables.column import Column
from coarseipw._tables.labels import plain_number
from coarseipw._wording import listed, option, quoted

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_ROUNDING = 0.005  # for each score that was saved with two decimals


def scores_of(arguments: Arguments, value: Any, arms: Column, rows: Ints) -> Floats:
    """(n, k) scores in arm order, whose rows sum to 1."""
    n_arms = len(arms.levels)
    given = given_by_arm(arguments, value, "propensity", arms) or {1: value}
    if len(given) < n_arms and n_arms > 2:
        raise _needs_every_level("propensity", arms)
    scores = np.empty((len(rows), n_arms))
    for arm, source in given.items():
        scores[:, arm] = values = arguments.numbers(source, "propensity", rows)
        outside = (values < 0) | (values > 1)
        if outside.any():
            raise InputError(
                f"{option('propensity')} has the score {float(values[outside][0])} in "
                f"{arguments.first(outside, rows)}, outside [0, 1]. Give probabilities, not "
                "logits, percentages or weights."
            )
    if len(given) == 1:
        (arm,) = given
        scores[:, 1 - arm] = 1 - scores[:, arm]
    else:
        totals = scores.sum(axis=1)
        wrong = np.abs(totals - 1) > _ROUNDING * n_arms + 1e-9
        if wrong.any():
            raise InputError(
                f"The scores in {arguments.first(wrong, rows)} sum to {totals[wrong][0]:.4g}, "
                f"not 1. Give {option('propensity')} each level's probability."
            )
        if np.abs(totals - 1).max(initial=0) > 1e-6:
            arguments.notices.append(about_columns.scores_rescaled())
        scores /= totals[:, None]
    return scores


def about_reversed(rows: Rows, levels: Sequence[str]) -> Iterator[Notice]:
    if rows.scores is None:
        return
    for arm in reversed(range(len(levels))):
        own, others = rows.scores[rows.arm == arm, arm], rows.scores[rows.arm != arm, arm]
        noise = np.sqrt(own.var() / len(own) + others.var() / len(others))
        if others.mean() - own.mean() > 3 * noise + 1e-9:
            yield about_columns.scores_reversed(levels[arm], own.mean(), others.mean())
            return


def predictions_of(arguments: Arguments, value: Any, arms: Column, rows: Ints) -> Floats:
    """(n, k) predicted outcomes in arm order."""
    given = given_by_arm(arguments, value, "predictions", arms)
    if len(given) < len(arms.levels):
        raise _needs_every_level("predictions", arms)
    return np.column_stack(
        [arguments.numbers(given[arm], "predictions", rows) for arm in sorted(given)]
    )


def given_by_arm(arguments: Arguments, value: Any, role: str, arms: Column) -> dict[int, Any]:
    """A name or a vector for each arm; empty if `value` is a single name or vector."""
    if isinstance(value, str) and not arguments.table.has(value) and {",", "="} & set(value):
        value = value.split(",")
        if all("=" in part and not arguments.table.has(part) for part in value):
            value = dict(part.rsplit("=", 1) for part in value)
    if hasattr(value, "columns") and all(arms.find_level(c) is not None for c in value.columns):
        # pandas numbers unnamed columns 0, 1, ..., which are positions and not levels.
        is_named = list(value.columns) != list(range(len(value.columns)))
        value = {name: value[name] for name in value.columns} if is_named else value
    if isinstance(value, Mapping):
        given = {arms.level(level, option(role)): source for level, source in value.items()}
        if not given or len(given) < len(value):
            raise _needs_every_level(role, arms)
        return given
    if isinstance(value, list | tuple) and value and len(value) != arguments.table.n_rows:
        if not (isinstance(value[0], str) or np.ndim(value[0])):
            return {}
        sources, is_pair = list(value), len(arms.levels) == 2
    elif not is_name(value) and len(_shape(value, role)) == 2:
        arguments.check_rows(value, role)
        # A matrix of scores comes from predict_proba, which has an order of its own.
        sources, is_pair = list(np.asarray(value).T), len(arms.levels) == 2 and role != "propensity"
    else:
        return {}
    if len(sources) == 1:
        return {1: sources[0]}
    if len(sources) != len(arms.levels):
        raise _needs_every_level(role, arms)
    order = [0, 1] if is_pair else _sorted_arms(arms)
    arguments.notices.append(about_columns.columns_by_order(role, [arms.levels[a] for a in order]))
    return dict(zip(order, sources, strict=True))


def _shape(value: Any, role: str) -> tuple[int, ...]:
    try:
        return tuple(np.shape(value))
    except ValueError:
        raise InputError(
            f"The rows of {option(role)} differ in length. Give each the same."
        ) from None


def _sorted_arms(arms: Column) -> list[int]:
    """The order of `numpy.unique`, and so of scikit-learn's `predict_proba`."""
    is_numeric = arms.codes and all(plain_number(level) is not None for level in arms.levels)
    return np.argsort(arms.codes if is_numeric else arms.levels).tolist()


def _needs_every_level(role: str, arms: Column) -> InputError:
    return InputError(
        f"{option(role)} needs one column for each level of {quoted(arms.name)}: "
        f"{listed(arms.levels, 20)}. Give a mapping from level to column, or LEVEL=COLUMN pairs "
        "with commas between."
    )


def shares_of(
    arguments: Arguments, value: Any, rows: Ints, cells_of: Callable[[Column], tuple[Ints, int]]
) -> csr_array:
    """(n, cells) shares. What a row lacks of 1 is its share in the null set.

    `cells_of` gives each label's cell, and the number of cells.
    """
    from scipy.sparse import csr_array, issparse

    if not is_name(value) and len(_shape(value, "partition")) == 2:
        arguments.check_rows(value, "partition")
        try:
            matrix = value if issparse(value) else np.asarray(value, dtype=float)
        except (TypeError, ValueError):
            raise InputError(
                f"A matrix given as {option('partition')} must hold numbers."
            ) from None
        shares = csr_array(matrix, dtype=float)[rows]
        shares.sum_duplicates()
        shares.eliminate_zeros()
        totals = shares.sum(axis=1)
        wrong = ~(totals <= 1 + 1e-6)
        wrong[shares.tocoo().row[shares.data < 0]] = True
        if wrong.any():
            raise InputError(
                f"The shares of {option('partition')} in {arguments.first(wrong, rows)} must be "
                "known and not negative, and sum to at most 1. Pass labels as a 1-D array."
            )
    else:
        column = arguments.fetch(value, "partition", as_labels=True).take(rows)
        null = column.find_level(-1) if column.levels else -1
        members = np.flatnonzero(~column.missing & (column.values != null))
        cells, n_cells = cells_of(column.take(members))
        shape = (len(rows), max(n_cells, 1))
        shares = csr_array((np.ones(len(members)), (members, cells)), shape=shape)
    return shares
