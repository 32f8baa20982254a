"""`pool`: one answer from several imputed tables."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from coarseipw._errors import InputError
from coarseipw._inference.pooling import over_imputations
from coarseipw._notices.notice import Notice, distinct
from coarseipw._results.result import Result


def pool(results: Iterable[Result]) -> Result:
    """Combine the results of one analysis of several imputed tables, by Rubin's rules.

    The estimate is their mean (of logs, for a ratio). The variance is their mean variance plus
    `1 + 1/m` times the variance between them.
    """
    runs = list(results) if isinstance(results, Iterable) else [results]
    if len(runs) < 2 or not all(isinstance(run, Result) for run in runs):
        raise InputError("pool needs two or more results of estimate, one for each imputed table.")
    first = runs[0]._facts
    for number, run in enumerate(runs, start=1):
        if run._facts.imputations > 1:
            raise InputError(f"Result {number} is pooled already. Pool the single results at once.")
        for name, value in _question(run).items():
            if value != _question(runs[0])[name]:
                raise InputError(
                    f"Result {number} differs from the first in its {name}. Run the same "
                    "analysis on every imputed table."
                )
    sizes = np.mean([[size[1:] for size in run._facts.sizes] for run in runs], axis=0)
    facts = replace(
        first,
        imputations=len(runs),
        sizes=tuple(
            (own[0], round(rows), float(size))
            for own, (rows, size) in zip(first.sizes, sizes, strict=True)
        ),
        notices=_shared_notices(runs),
    )
    return Result(facts, over_imputations([run._estimates for run in runs]), _parts=tuple(runs))


def _shared_notices(runs: Sequence[Result]) -> tuple[Notice, ...]:
    """Of each kind, those of the first table that has it. The others differ only in figures."""
    by_code: dict[str, list[Notice]] = {}
    for notices in (run._facts.notices for run in runs):
        by_code = {n.code: [o for o in notices if o.code == n.code] for n in notices} | by_code
    return distinct(notice for own in by_code.values() for notice in own)


def _question(result: Result) -> dict[str, Any]:
    facts = result._facts
    settings: tuple[str, ...] = ("method", "scale", "contrasts", "level", "effect_in", "focal")
    settings += ("lipschitz", "propensity_error")
    about = ("treatment", "outcome", "event", "estimand", "subgroups", "horizon")
    return (
        {name: getattr(facts.settings, name) for name in settings}
        | {name: getattr(facts, name) for name in about}
        | {"arms": result._levels}
    )
