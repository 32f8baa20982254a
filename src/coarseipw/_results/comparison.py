"""The answers of several methods."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from coarseipw._results.result import Result
from coarseipw._views.text import comparison_text


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Mapping[str, Result]):
    """A `Result` for each method's name, all from one set of fitted models."""

    _results: dict[str, Result]
    _skipped: dict[str, str]

    def __getitem__(self, method: str) -> Result:
        return self._results[method]

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def to_dict(self) -> dict[str, Any]:
        """Each method's `to_dict()` under `results`, and why any other was `skipped`."""
        results = {name: result.to_dict() for name, result in self.items()}
        return {"results": results, "skipped": dict(self._skipped)}

    def __repr__(self) -> str:
        return comparison_text(self, self._skipped)
