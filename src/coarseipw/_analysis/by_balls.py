"""Algorithm 1 as a method: the split, the choices left open, and the fallback to trimming."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from coarseipw._analysis.classic import same_for_all, target_of
from coarseipw._analysis.models import Models
from coarseipw._analysis.settings import Settings
from coarseipw._analysis.weighting import Weighting
from coarseipw._errors import InputError
from coarseipw._partitions.ball_cover import (
    choose_beta,
    choose_radius,
    drawn_weights,
    find_balls,
    outliers_of,
)
from coarseipw._partitions.partition import Partition
from coarseipw._wording import amount, counted, option


def by_balls(models: Models, settings: Settings) -> Weighting:
    study, target = models.study, target_of(models, "ate")
    x, score = study.covariates.matrix, target.scores[:, study.arm[0]]
    if x.shape[1] == 0:
        raise InputError(f"Balls need covariates to lie in. Name some in {option('covariates')}.")
    rng = np.random.default_rng([models.table.seed, 3])
    first_half = rng.permutation(study.n) < study.n // 2
    beta = settings.beta or choose_beta(score)
    outlier = outliers_of(score, beta)
    radius = settings.radius or choose_radius(x, score, outlier, first_half)
    tuning = {"radius": radius, "beta": beta}

    if settings.lipschitz is not None and study.outcome is not None:
        reach, bound = radius * settings.lipschitz, np.abs(study.outcome).max()
        if reach >= bound:
            note = (
                f"Radius × Lipschitz constant ({amount(reach)}) reaches the outcome's bound "
                f"({amount(bound)}), so merging promises no less bias than trimming. The "
                f"{counted(int(outlier.sum()), 'outlier')} were trimmed instead."
            )
            kept = same_for_all(target, Partition.singletons(study.n, outlier.astype(float)))
            return replace(kept, tuning=tuning | {"balls": 0}, notes=(note,))

    balls = find_balls(x, outlier, first_half, radius)
    draws = rng.random(study.n)
    lost = int(balls.partition.null[~first_half].sum())
    plain = settings.lipschitz is None
    notes = [f"Half of the rows placed {counted(balls.count, 'ball')}; the rest give the estimate."]
    if balls.count and plain:
        notes.append(f"The interval leaves out the bias of merging; {option('lipschitz')} adds it.")
    warning = (
        f"The null set holds {counted(lost, 'outlier')} of the second half, in no ball or in one "
        f"of the {balls.barren:,} without a non-outlier, so the effect is for the rest. Raise "
        f"{option('radius')}, or use {option('method', 'coarse')}."
    )
    return replace(
        same_for_all(target, balls.partition),
        tuning=tuning | {"balls": balls.count},
        notes=tuple(notes),
        warnings=(warning,) if lost else (),
        narrowed=" but the outliers in the null set" if lost and plain else "",
        drawn=tuple(drawn_weights(balls, arm, draws) for arm in target.arms),
        set_aside=int(first_half.sum()),
        sampled_cells=False,
    )
