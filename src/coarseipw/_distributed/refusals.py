"""Refuse by name what a table in pieces does not support, before anything is read."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Integral
from typing import Any

from coarseipw._analysis.methods import supporting
from coarseipw._analysis.request import Request
from coarseipw._errors import InputError
from coarseipw._nuisance.scores import TEXTBOOK
from coarseipw._study.arguments import is_name
from coarseipw._tables.pieces.route import is_dask_frame, path_of
from coarseipw._wording import option, quoted

_ROLES = ("by", "outcome_covariates", "predictions", "partition", "balancing_score")


def require_cluster_options(data: Any, scheduler: Any, workers: Any) -> None:
    if scheduler is not None and workers is not None:
        raise InputError(
            f"{option('scheduler')} joins a cluster and {option('workers')} starts one. Give one."
        )
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError(
            f"{option('scheduler')} must be an address such as tcp://host:8786, not "
            f"{quoted(scheduler)}. A Client that is open already is used without it."
        )
    is_count = isinstance(workers, Integral) and not isinstance(workers, bool) and int(workers) > 0
    if workers is not None and not is_count:
        raise InputError(
            f"{option('workers')} must be a whole number from 1 up, not {quoted(workers)}."
        )
    if path_of(data) is None and not is_dask_frame(data):
        raise InputError(
            f"{option('scheduler' if workers is None else 'workers')} is for a Dask frame or for "
            f"files, not this {type(data).__name__}. Leave it out: a table in memory uses every "
            "core already."
        )


def require_supported_in_pieces(request: Request) -> None:
    roles, settings = request.roles, request.settings
    if settings.method not in supporting("distributed"):
        raise InputError(
            f"The method {quoted(settings.method)} does not support a Dask frame, a folder or a "
            f"cluster. Set {option('method')} to one that does: "
            f"{', '.join(supporting('distributed'))}."
        )
    models = {name: getattr(settings, name) for name in ("propensity_model", "outcome_model")}
    unsupported = {option(name): getattr(roles, name) is not None for name in _ROLES} | {
        option("missing_outcome", "weight"): roles.missing_outcome == "weight",
        option("lipschitz"): settings.lipschitz is not None,
        option("repeats"): settings.repeats > 1,
        f"A column of labels in {option('folds')}": roles.folds is not None,
        **{f"A learner in {option(n)}": not isinstance(m, str | None) for n, m in models.items()},
        f"Cross-fitting a textbook model in {option('folds')}": (
            settings.folds is not None and any(m in (*TEXTBOOK, "linear") for m in models.values())
        ),
        f"The method 'coarse' with an {option('outcome_model')} other than auto": (
            settings.method == "coarse" and not settings.flexible_outcome
        ),
    }
    for what, is_given in unsupported.items():
        if is_given:
            raise InputError(
                f"{what} is not supported on a Dask frame, a folder or a cluster. Leave it out, "
                "or use a sample that fits in memory."
            )
    for role in ("treatment", "outcome", "weights", "cluster", "propensity"):
        if (value := getattr(roles, role)) is not None and not _names_columns(role, value):
            raise InputError(
                f"On a Dask frame, a folder or a cluster, {option(role)} must be a column's name, "
                f"not this {type(value).__name__}. Add the values to the table as a column."
            )


def _names_columns(role: str, value: Any) -> bool:
    if role == "propensity" and isinstance(value, Mapping | list | tuple):
        names = value.values() if isinstance(value, Mapping) else value
        return all(isinstance(name, str) for name in names)
    return is_name(value)
