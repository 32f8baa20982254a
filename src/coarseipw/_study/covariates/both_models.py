"""One matrix for both models: the score's covariates, then those that only the outcome's has."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._study.coding import positions_in
from coarseipw._study.covariates.encoding import Encoding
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
            joined = Covariates(
                np.hstack([shared.matrix, own.matrix[:, extra]]),
                shared.names + tuple(feature.name for feature in features),
                shared.sources + tuple(feature.source for feature in features),
                tuple({v.name: v for v in (*shared.variables, *own.variables)}.values()),
            )
        blanks = tuple(replace(variable, values=np.zeros(0)) for variable in joined.variables)
        return cls(tuple(encodings), blanks), joined

    @property
    def columns(self) -> set[str]:
        return {name for encoding in self.encodings for name in encoding.columns}

    def apply(self, table: Table) -> tuple[Floats, tuple[Floats, ...]]:
        """`Rows.x` and `Rows.variables`."""
        parts = [encoding.apply(table) for encoding in self.encodings]
        x = parts[0] if len(parts) == 1 else np.hstack(parts)
        names = [feature.name for encoding in self.encodings for feature in encoding.features]

        def values(variable: Variable) -> Floats:
            column = table.column(variable.name)
            if variable.levels:
                return positions_in(column, variable.levels)
            is_in_x = variable.name in names and not column.missing.any()
            return x[:, names.index(variable.name)] if is_in_x else column.values

        return x, tuple(map(values, self.variables))
