"""The paper's Algorithm 1: the split, the choices that it leaves open, and its fallback."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from coarseipw._arrays import Bools, Floats, Ints
from coarseipw._engine.totals import Span
from coarseipw._errors import InputError
from coarseipw._hashing import mixed, uniform
from coarseipw._inference.weighting import Weighting
from coarseipw._methods.method import Method, asked_targets, with_shared_cells
from coarseipw._notices import about_methods
from coarseipw._nuisance.models import Models
from coarseipw._partitions import ball_cover
from coarseipw._partitions.partition import ArmScores, CellSums, Partition
from coarseipw._settings import Settings
from coarseipw._study.rows import Rows
from coarseipw._wording import option


@dataclass(frozen=True)
class _Split:
    seed: int
    middle: float  # of the rows' draws
    beta: float
    width: int  # the score's covariates

    def sides(self, rows: Rows, scores: Floats) -> tuple[Bools, Bools]:
        """The outliers, and the first half."""
        outlier = ball_cover.outliers_of(scores.min(axis=1), self.beta)
        return outlier, _draws(rows, self.seed) < self.middle

    def placed(self, centres: Floats, radius: float, rows: Rows, scores: Floats) -> Any:
        ball = ball_cover.covering(centres, radius, rows.x[:, : self.width])
        return ball, *self.sides(rows, scores)

    def trimmed(self, rows: Rows, scores: Floats) -> Partition:
        return Partition.singletons(len(rows), self.sides(rows, scores)[0].astype(float))

    def weights(self, rows: Rows, partition: Partition, arm: ArmScores, cells: CellSums) -> Floats:
        return ball_cover.drawn_weights(partition, arm, cells, _draws(rows, self.seed + 1))


def weigh(models: Models, settings: Settings) -> Weighting:
    study, sample, scores = models.study, models.study.sample, models.scores.values
    x, score = sample.x[:, : study.score_width], scores.sample[:, sample.arm[0]]
    if x.shape[1] == 0:
        raise InputError(f"Balls need covariates to lie in. Name some in {option('covariates')}.")
    seed, targets = models.split.seed, asked_targets(models, settings)
    beta = settings.beta or ball_cover.choose_beta(np.average(score, weights=sample.mass), study.n)
    split = _Split(seed, np.sort(_draws(sample, seed))[len(x) // 2], beta, study.score_width)
    outlier, first_half = split.sides(sample, scores.sample)
    radius = settings.radius or ball_cover.choose_radius(x, score, outlier, first_half, study.n)
    tuning = {"radius": radius, "beta": beta, "balls": 0}
    shared = partial(
        with_shared_cells, models, targets, thresholds=(0.5 - np.sqrt(0.25 - beta / 3),) * 2
    )

    if isinstance(settings.lipschitz, float) and study.outcome is not None:
        reach, bound = radius * settings.lipschitz, study.rows.sum(_sizes).high
        if reach >= bound:
            kept = shared(study.rows.map(split.trimmed, scores), tuning=tuning)
            return kept.narrowed_to("", about_methods.balls_too_wide(reach, bound, kept.n_null))

    centres = x[ball_cover.cover(x, np.flatnonzero(outlier & first_half), radius)[1]]
    placed = study.rows.map(partial(split.placed, centres, radius), scores).cache()
    counts = placed.sum(partial(_counts, len(centres)))
    balls, is_plain = ball_cover.Balls.of(counts), settings.lipschitz is None
    notices = [about_methods.balls_placed(len(centres))]
    notices += [about_methods.merging_bias_left_out()] * (len(centres) > 0 and is_plain)
    weighting = shared(
        placed.map(partial(_partition, balls)),
        weigh=split.weights,
        tuning=tuning | {"balls": len(centres)},
        notices=tuple(notices),
        set_aside=int(counts[1].sum()),
        by_nearness=True,
        cells_vary=False,
    )
    if not weighting.n_null:
        return weighting
    lost = about_methods.outside_balls(weighting.n_null, int((~balls.usable).sum()))
    return weighting.narrowed_to(" but the outliers in the null set" * is_plain, lost)


def _draws(rows: Rows, seed: int) -> Floats:
    assert rows.key is not None
    return uniform(mixed(rows.key, (seed + 3) % 2**63))


def _sizes(rows: Rows) -> Span:
    return Span.of(np.abs(rows.y))


def _counts(balls: int, placed: tuple[Ints, Bools, Bools]) -> Floats:
    return ball_cover.ball_counts(balls, *placed)


def _partition(balls: ball_cover.Balls, placed: tuple[Ints, Bools, Bools]) -> Partition:
    return balls.partition(*placed)


BALLS = Method(
    "coarse IPW by balls (Algorithm 1)",
    weigh,
    lacks=("att", "target", "arms", "cluster", "weights", "by", "missing_outcome"),
    options=("radius", "beta"),
)
