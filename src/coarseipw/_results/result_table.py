"""One table of diagnostics."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from coarseipw._views.sheets import sheet_of

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Table(Sequence[Any]):
    """An immutable sequence of named tuples. Printing it shows the main columns, rounded.

    Attributes:
        columns: the names of each row's fields.
    """

    columns: tuple[str, ...]
    _name: str
    _rows: tuple[Any, ...]

    def to_pandas(self) -> pd.DataFrame:
        """Every column, unrounded."""
        import pandas as pd

        return pd.DataFrame(list(self._rows), columns=list(self.columns))

    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, str):
            raise TypeError(f"A Table is indexed by row. For a column: .to_pandas()[{index!r}].")
        return self._rows[index]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def __repr__(self) -> str:
        return sheet_of(self._name, self._rows).text()

    def _repr_html_(self) -> str:
        from coarseipw._views.pages.notebook import card

        return card([sheet_of(self._name, self._rows)])
