"""What every estimator in the benchmarks is handed, and what it hands back."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd


@dataclass(frozen=True, eq=False)
class Case:
    """One table, the question asked of it, and the true answer."""

    data: pd.DataFrame  # `treatment`, `outcome` and the covariates
    truth: float
    estimand: str = "ate"
    effect_in: str = "population"
    propensity: np.ndarray | None = None

    @classmethod
    def of(cls, simulation):
        data = pd.DataFrame(simulation.data, copy=False)
        return cls(data, simulation.ate, propensity=simulation.propensity)

    def arrays(self):
        """The covariates with text as 0/1 columns, the treatment and the outcome."""
        x = pd.get_dummies(self.data.drop(columns=["treatment", "outcome"]), drop_first=True)
        return x.to_numpy(float), self.data.treatment.to_numpy(), self.data.outcome.to_numpy(float)

    @property
    def target(self):
        """Which rows the effect is averaged over."""
        return (self.data.treatment.to_numpy() == 1) | (self.estimand == "ate")


class Answer(NamedTuple):
    estimate: float
    low: float = np.nan
    high: float = np.nan
    warned: bool = False

    @classmethod
    def normal(cls, estimate, std_error):
        return cls(estimate, estimate - 1.96 * std_error, estimate + 1.96 * std_error)
