"""The user's choices of method, as every step of the analysis reads them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

Bounds = float | tuple[float, float]  # one number keeps scores that far from both 0 and 1
Constants = float | dict[str, float]  # Lipschitz: one for all covariates, or one for each


@dataclass(frozen=True)
class Settings:
    method: str = "coarse"
    estimand: str = "ate"
    focal: Any = None
    effect_in: str = "population"
    propensity_model: Any = "auto"
    outcome_model: Any = "auto"
    censoring_model: str | None = "auto"
    horizon: float | None = None
    normalize: bool = True
    level: float = 0.95
    seed: int = 0
    scale: str = "difference"
    contrasts: str = "reference"
    folds: int | None = None  # labels are part of the study
    repeats: int = 1
    n_jobs: int = -1
    floor: float | None = None
    clip: Bounds | None = None
    trim: Bounds | None = None
    blocks: int | None = None
    radius: float | None = None
    beta: float | None = None
    lipschitz: Constants | None = None
    propensity_error: float | None = None


def is_named(model: Any, name: str) -> bool:
    """A learner may compare with text in its own way."""
    return isinstance(model, str) and model == name
