"""One table of diagnostics."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from coarseipw._views.markup import latex_table, markdown_table
from coarseipw._views.sheet import Sheet
from coarseipw._views.sheets import sheet_of
from coarseipw._views.summary_text import sheet_text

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

    def to_markdown(self) -> str:
        """The table as it is printed, with its title and key, as a pipe table."""
        return markdown_table(self._sheet)

    def to_latex(self) -> str:
        """The table as it is printed. It needs booktabs, and longtable if it has over 40 rows."""
        return latex_table(self._sheet)

    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, str):
            raise TypeError(f"A Table is indexed by row. For a column: .to_pandas()[{index!r}].")
        return self._rows[index]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def __repr__(self) -> str:
        return sheet_text(self._sheet)

    def _repr_html_(self) -> str:
        from coarseipw._views.pages.notebook import card

        return card([self._sheet])

    @property
    def _sheet(self) -> Sheet:
        return sheet_of(self._name, self._rows)
