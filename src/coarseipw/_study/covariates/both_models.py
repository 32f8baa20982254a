"""One matrix for both models: the score's covariates, then those that only the outcome's has."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._study.coding import positions_in
from coarseipw._study.covariates.encoding import Encoding
from coarseipw._study.sparse import columns_of, matrix_of
from coarseipw._study.study import Covariates, Variable
from coarseipw._tables.table import Table


@dataclass(frozen=True)
class BothModels:
    """Makes the same matrix from another piece of the table."""

    encodings: tuple[Encoding, ...]
    variables: tuple[Variable, ...]  # without rows

    @classmethod
    def of(cls, shared: Covariates, own: Covariates | None) -> tuple[BothModels, Covariates]:
        assert shared.encoding is not None
        encodings, joined = [shared.encoding], shared
        if own is not None and own.encoding is not None:
            extra = [j for j, name in enumerate(own.names) if name not in shared.names]
            features = [own.encoding.features[j] for j in extra]
            encodings.append(replace(own.encoding, features=features))
            more = columns_of(own.matrix)
            joined = Covariates(
                matrix_of(
                    columns_of(shared.matrix) + [more[j] for j in extra], own.matrix.shape[0]
                ),
                shared.names + tuple(feature.name for feature in features),
                shared.sources + tuple(feature.source for feature in features),
                tuple({v.name: v for v in (*shared.variables, *own.variables)}.values()),
            )
        blanks = tuple(replace(variable, stored=np.zeros(0)) for variable in joined.variables)
        return cls(tuple(encodings), blanks), joined

    @property
    def columns(self) -> set[str]:
        return {name for encoding in self.encodings for name in encoding.columns}

    def apply(self, table: Table) -> tuple[Floats, tuple[Floats | int, ...]]:
        """`Rows.x` and `Rows.sources`."""
        parts = [encoding.apply(table) for encoding in self.encodings]

        def values(variable: Variable) -> Floats:
            column = table.column(variable.name)
            return positions_in(column, variable.levels) if variable.levels else column.values

        x = parts[0] if len(parts) == 1 else np.hstack(parts)
        return x, self.sources(self.variables, values)

    def sources(
        self, variables: Sequence[Variable], values: Callable[[Variable], Floats]
    ) -> tuple[Floats | int, ...]:
        """Each variable's position in the matrix if it stands there as it is, else its values."""
        features = (feature for encoding in self.encodings for feature in encoding.features)
        incomplete = frozenset().union(*(encoding.incomplete for encoding in self.encodings))
        plain = {
            feature.name: position
            for position, feature in enumerate(features)
            if [factor.column for factor, _ in feature.parts] == [feature.name]
            and feature.name not in incomplete
        }
        return tuple(
            plain[own.name] if own.name in plain and not own.levels else values(own)
            for own in variables
        )
