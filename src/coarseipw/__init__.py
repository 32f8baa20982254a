"""Treatment effects with honest intervals when propensity scores are extreme or slightly wrong."""

import importlib as _importlib
import typing as _typing

from coarseipw._errors import InputError
from coarseipw._version import __version__

if _typing.TYPE_CHECKING:
    from coarseipw._api.compare import compare
    from coarseipw._api.estimate import estimate
    from coarseipw._api.nhefs import nhefs_path
    from coarseipw._api.pool import pool
    from coarseipw._api.weights import weights
    from coarseipw._inference.effects import Arm, Effect, Interval, SubgroupTest
    from coarseipw._notices.notice import Notice
    from coarseipw._results.by_row import Cells
    from coarseipw._results.comparison import Comparison
    from coarseipw._results.diagnostics import Diagnostics
    from coarseipw._results.result import Result
    from coarseipw._results.result_table import Table
    from coarseipw._results.row_weights import Weights

__all__ = [
    "Arm",
    "Cells",
    "Comparison",
    "Diagnostics",
    "Effect",
    "InputError",
    "Interval",
    "Notice",
    "Result",
    "SubgroupTest",
    "Table",
    "Weights",
    "__version__",
    "compare",
    "estimate",
    "nhefs_path",
    "pool",
    "weights",
]

# Each name is imported when it is first used, which keeps `import coarseipw` and --help quick.
_HOMES = {
    **dict.fromkeys(["Arm", "Effect", "Interval", "SubgroupTest"], "_inference.effects"),
    "Cells": "_results.by_row",
    "Notice": "_notices.notice",
    "nhefs_path": "_api.nhefs",
    **{name: f"_api.{name}" for name in ("compare", "estimate", "pool", "weights")},
    **{name: f"_results.{name.lower()}" for name in ("Comparison", "Diagnostics", "Result")},
    "Table": "_results.result_table",
    "Weights": "_results.row_weights",
}


def __getattr__(name: str) -> _typing.Any:
    if name in ("simulate", "theory"):
        return _importlib.import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "simulate", "theory"]
