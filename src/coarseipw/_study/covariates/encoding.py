"""Turn terms into a matrix, in a way that can be repeated on another chunk of the table."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._errors import InputError
from coarseipw._limits import MAX_CELLS, MAX_ENCODED_COLUMNS, MAX_LEVELS
from coarseipw._study.covariates.expressions import Interpreter
from coarseipw._study.covariates.terms import Factor, Term
from coarseipw._study.sparse import Stored, matrix_of, stored
from coarseipw._tables.column import Column, look_up
from coarseipw._tables.labels import level_key
from coarseipw._tables.table import Table
from coarseipw._wording import option, quoted

MISSING = -1  # the position of a category's level for missing values


@dataclass(frozen=True)
class Feature:
    """One column of the matrix: a product of parts, or the indicator of a column's gaps."""

    name: str
    source: str
    parts: tuple[tuple[Factor, int], ...] = ()  # a level's position, or a column of a basis


@dataclass
class Encoding:
    """What was learned from the rows that it was fitted on. It can be pickled."""

    columns: tuple[str, ...]  # those that `apply` reads
    categorical: frozenset[str]  # those of them that were categories
    incomplete: frozenset[str]  # those of them that had missing values
    features: list[Feature] = field(default_factory=list)
    levels: dict[Factor, tuple[str, ...]] = field(default_factory=dict)
    fills: dict[str, float] = field(default_factory=dict)
    learned: dict[str, Any] = field(default_factory=dict)

    def apply(self, table: Table, unseen: Counter[str] | None = None) -> Floats:
        """The (rows, d) matrix for every row of `table`, with the fitted columns.

        A level or a gap that the fit never met is an error, unless `unseen` is given. Then it is
        counted there by column, and encoded as the first level or the mean.
        """
        columns = {name: table.column(name) for name in self.columns}
        for name, column in columns.items():
            if column.problem and not (column.levels and name in self.categorical):
                raise InputError(column.problem)
        surprises = Counter(
            {n: int(c.missing.sum()) for n, c in columns.items() if n not in self.incomplete}
        )
        chunk = _Chunk(self, columns, table.locate, surprises)
        matrix = np.empty((table.n_rows, len(self.features)), order="F")
        for position, feature in enumerate(self.features):
            matrix[:, position] = chunk.column(feature)
        if unseen is not None:
            unseen.update(+surprises)
        elif +surprises:
            raise InputError(
                f"{quoted(next(iter(+surprises)))} has a level or a missing value that the rows "
                "used to fit the encoding lack. Merge rare levels, or fit on more rows."
            )
        return matrix


@dataclass
class _Chunk:
    """Evaluates factors on one set of rows, and teaches the encoding what it does not yet know."""

    encoding: Encoding
    columns: Mapping[str, Column]
    locate: Callable[[int], str]
    surprises: Counter[str] = field(default_factory=Counter)
    _values: dict[Factor, Stored] = field(default_factory=dict)

    def is_category(self, factor: Factor) -> bool:
        return factor.is_category or factor.column in self.encoding.categorical

    def values(self, factor: Factor) -> Floats:
        """(n,) positions among the fitted levels, or (n, columns) numbers."""
        if factor not in self._values:
            if self.is_category(factor):
                self._values[factor] = stored(self._positions(factor))
            else:
                numbers = self._numbers(factor)
                numbers = numbers if numbers.ndim == 2 else numbers[:, None]
                if factor.column is not None:
                    return numbers  # it is at hand, and may be stored in less room
                self._values[factor] = numbers
        return self._values[factor][:]

    def column(self, feature: Feature) -> Floats:
        """Numbers or truth values, which are not to be written to."""
        if not feature.parts:
            return self.columns[feature.source].missing
        each = ((self.values(factor), position) for factor, position in feature.parts)
        return reduce(np.multiply, (v == at if v.ndim == 1 else v[:, at] for v, at in each))

    def _filled(self, name: str) -> Floats:
        values = self.columns[name].as_numbers("used as a number")
        missing, fills = np.isnan(values), self.encoding.fills
        has_gaps = missing.any()
        if name not in fills:
            # Without gaps the fill serves only later chunks, so the cheaper mean will do.
            centre = np.median if has_gaps else np.mean
            known = values[~missing] if has_gaps else values
            fills[name] = float(centre(known)) if len(known) else 0.0
        return np.where(missing, fills[name], values) if has_gaps else values

    def _numbers(self, factor: Factor) -> Floats:
        interpreter = Interpreter(self.columns, self._filled, self.encoding.learned)
        values = interpreter.evaluate(factor.tree)
        if not np.isfinite(values).all():
            row = int(np.argwhere(~np.isfinite(values))[0, 0])
            raise InputError(
                f"{quoted(factor.label)} is infinite or undefined in {self.locate(row)}. Correct "
                "the value or change the term, as with log1p(x) for a column that has zeros."
            )
        return values

    def _positions(self, factor: Factor) -> Floats:
        if factor.column is not None:
            column = self.columns[factor.column]
        elif (numbers := self._numbers(factor)).ndim == 1:
            column = Column(factor.label, numbers)
        else:
            raise InputError(f"{quoted(factor.label)} has several columns; take it out of C().")
        column = column.as_category()
        if factor not in self.encoding.levels:
            self.encoding.levels[factor] = _ordered_levels(column, factor)
        fitted = self.encoding.levels[factor]
        known = {level_key(level): i for i, level in enumerate(fitted)}
        known |= {level: i for i, level in enumerate(fitted)}
        found = [known.get(level, known.get(level_key(level), np.nan)) for level in column.levels]
        positions = look_up(np.array(found, dtype=float), column.values)
        missing = column.missing
        positions[missing] = MISSING
        self.surprises[factor.label] += int(np.isnan(positions).sum())
        return positions


def _ordered_levels(column: Column, factor: Factor) -> tuple[str, ...]:
    if len(column.levels) > MAX_LEVELS:
        raise InputError(
            f"{quoted(column.name)} has {len(column.levels):,} levels, and the limit for a "
            f"category is {MAX_LEVELS:,}. Merge its levels or leave it out; if it identifies "
            f"groups of rows, use it as {option('cluster')}."
        )
    if factor.reference is None:
        return column.levels
    first = column.level(factor.reference, "The formula")
    return (column.levels[first], *column.levels[:first], *column.levels[first + 1 :])


def fit_encoding(
    terms: list[Term], columns: Mapping[str, Column], n_rows: int, locate: Callable[[int], str]
) -> tuple[Encoding, Any, list[tuple[Feature, Feature | None]]]:
    """The encoding, its matrix as `matrix_of` holds it, and the features that were left out.

    Each of those comes with the feature that it repeats, or with None if it is constant.
    """
    encoding = Encoding(
        columns=tuple(columns),
        categorical=frozenset(name for name, column in columns.items() if column.levels),
        incomplete=frozenset(name for name, column in columns.items() if column.missing.any()),
    )
    chunk = _Chunk(encoding, columns, locate)
    candidates = _features(terms, chunk, n_rows)
    kept: list[Stored] = []
    redundant: list[tuple[Feature, Feature | None]] = []
    seen: dict[tuple[float, ...], list[int]] = {}
    for feature in candidates:
        values = chunk.column(feature)
        low, high = float(values.min()), float(values.max())
        if low == high:
            redundant.append((feature, None))
            continue
        pattern = _pattern(values, low, high)
        alike = seen.setdefault((low, high, pattern.sum(), int(pattern.argmax())), [])
        twins = (j for j in alike if np.array_equal(pattern, _pattern(kept[j][:], low, high)))
        if (twin := next(twins, None)) is not None:
            redundant.append((feature, encoding.features[twin]))
            continue
        alike.append(len(encoding.features))
        encoding.features.append(feature)
        kept.append(stored(values))
    try:
        return encoding, matrix_of(kept, n_rows), redundant
    except MemoryError:
        raise _too_large(n_rows, "more memory than is free") from None


def _pattern(values: Floats, low: float, high: float) -> np.ndarray:
    """The same for equal columns, and for an indicator and its opposite."""
    is_indicator = (low, high) == (0, 1) and ((values == 0) | (values == 1)).all()
    return values != values[0] if is_indicator else values


def _features(terms: list[Term], chunk: _Chunk, n_rows: int) -> list[Feature]:
    features: list[Feature] = []
    spanned: set[frozenset[Factor]] = {frozenset()}
    for term in terms:
        source = ":".join(factor.label for factor in term)
        # Each category drops its first level, so an interaction brings its lower-order terms.
        choices = [[(), (f,)] if chunk.is_category(f) else [(f,)] for f in term]
        _check_width(math.prod(map(len, choices)) - 1, n_rows)
        for chosen in itertools.product(*choices):
            factors = sum(chosen, ())
            if frozenset(factors) in spanned:
                continue
            spanned.add(frozenset(factors))
            options = [_parts(factor, chunk) for factor in factors]
            _check_width(len(features) + math.prod(map(len, options)), n_rows)
            for parts in itertools.product(*options):
                names, positions = zip(*parts, strict=True)
                features.append(
                    Feature(":".join(names), source, tuple(zip(factors, positions, strict=True)))
                )
    flagged = {feature.name for feature in features}
    for name in chunk.columns:
        if name in chunk.encoding.incomplete and f"{name} missing" not in flagged:
            features.append(Feature(f"{name} missing", name))
    _check_width(len(features), n_rows)
    return features


def _parts(factor: Factor, chunk: _Chunk) -> list[tuple[str, int]]:
    """The name and position of each column that a factor gives."""
    values = chunk.values(factor)
    if values.ndim == 2:
        width = values.shape[1]
        return [(factor.label + f"[{i + 1}]" * (width > 1), i) for i in range(width)]
    levels = chunk.encoding.levels[factor]
    parts = [(f"{factor.label} = {level}", i) for i, level in enumerate(levels) if i]
    if factor.column in chunk.encoding.incomplete:
        parts.append((f"{factor.label} missing", MISSING))
    return parts


def _check_width(width: int, n_rows: int) -> None:
    if width > MAX_ENCODED_COLUMNS:
        raise _too_large(n_rows, f"more than the limit of {MAX_ENCODED_COLUMNS:,} columns")
    if width * n_rows > MAX_CELLS:
        raise _too_large(n_rows, f"more than the limit of {MAX_CELLS:,} cells")


def _too_large(n_rows: int, need: str) -> InputError:
    return InputError(
        f"Encoded on {n_rows:,} rows, the covariates need {need}. Use fewer covariates or "
        "interactions, or merge the levels of large categories."
    )
