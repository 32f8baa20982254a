"""Combine several analyses of one study."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._inference.contrasts import Estimates


def over_repeats(runs: Sequence[Estimates]) -> Estimates:
    """The mean over splits. Their whole spread is added, as in Chernozhukov et al. (2018)."""
    mean, between = _mean_and_spread(runs)
    return replace(mean, sampling=mean.sampling + between * (len(runs) - 1) / len(runs))


def over_imputations(runs: Sequence[Estimates]) -> Estimates:
    """Rubin's rules, with the degrees of freedom of Barnard and Rubin (1999)."""
    count = len(runs)
    mean, between = _mean_and_spread(runs)
    total = mean.sampling + (1 + 1 / count) * between
    missing = (1 + 1 / count) * between.diagonal() / np.maximum(total.diagonal(), 1e-300)
    observed = mean.freedom * (1 - 2 / (mean.freedom + 3)) * np.maximum(1 - missing, 1e-12)
    with np.errstate(divide="ignore"):
        freedom = 1 / (missing**2 / (count - 1) + 1 / observed)
    return replace(mean, sampling=total, freedom=freedom)


def _mean_and_spread(runs: Sequence[Estimates]) -> tuple[Estimates, Floats]:
    fields = ("values", "sampling", "allowance", "bound", "freedom", "scatter")
    means = {name: np.mean([getattr(run, name) for run in runs], axis=0) for name in fields}
    return replace(runs[0], **means), np.cov([run.values for run in runs], rowvar=False)
