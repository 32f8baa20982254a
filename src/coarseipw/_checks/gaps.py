"""Whether filling a covariate's gaps leaves confounding that matters."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from coarseipw._notices import about_covariates
from coarseipw._notices.notice import Notice
from coarseipw._nuisance.models import Models
from coarseipw._nuisance.scaling import softened

_MOST_ROWS, _MOST_COLUMNS = 20_000, 300


def about_gaps(models: Models, error: float) -> Iterator[Notice]:
    """`error` is that of a difference in means; without an outcome, of one in a covariate's SDs.

    The rows that lack a covariate keep the confounding that it shows in the rows that have it.
    """
    study, few = models.study, slice(None, None, 1 + len(models.study.sample) // _MOST_ROWS)
    rows, biases = study.sample.take(few), {}
    for variable, values in zip(study.covariates.variables, rows.variables, strict=True):
        known = ~np.isnan(values) & rows.observed
        share = 1 - known.sum() / rows.observed.sum()
        is_own = np.array([variable.name in source for source in study.covariates.sources])
        if share < 0.01 or known.sum() < 20 or not is_own.any():
            continue
        z = softened(models.split.z.sample[few][known].astype(float))
        arms = rows.arm[known, None] == np.arange(study.n_arms)
        others = np.column_stack([arms, z[:, ~is_own][:, :_MOST_COLUMNS]])
        # The bias of leaving a column out is its imbalance, given the others, times its slope.
        imbalance = np.linalg.lstsq(others, z[:, is_own], rcond=1e-8)[0]
        shifts = imbalance[: study.n_arms]
        if study.outcome is not None:
            left = z[:, is_own] - others @ imbalance
            shifts = shifts @ np.linalg.lstsq(left, rows.y[known], rcond=1e-8)[0]
        biases[variable.name] = share * float(np.ptp(shifts, axis=0).max())
    if (bias := float(np.linalg.norm(list(biases.values())))) > error / 2:
        names = [name for name in biases if biases[name] > max(biases.values()) / 3]
        yield about_covariates.gaps_matter(names, bias if study.outcome else None)
