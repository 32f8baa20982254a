"""Everything that is reported about an analysis, without a single row of data."""

from __future__ import annotations

import copy
import math
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from coarseipw._inference.contrasts import Estimates
from coarseipw._inference.effects import (
    Arm,
    Effect,
    Interval,
    SubgroupTest,
    arms_of,
    effects_of,
    subgroup_test_of,
)
from coarseipw._inference.scales import SCALES
from coarseipw._methods.table import METHODS
from coarseipw._notices.notice import Notice, sentences
from coarseipw._pipeline import Analysis, notices_of
from coarseipw._settings import Settings
from coarseipw._version import __version__

WITH_CORRECTION = ", with a correction for the remaining imbalance"


@dataclass(frozen=True)
class Facts:
    """What was analysed, and how."""

    settings: Settings
    treatment: str
    outcome: str
    event: str | None
    covariates: tuple[str, ...]
    estimand: str
    population: str
    sizes: tuple[tuple[str, int, float], ...]  # each arm's label, rows and effective size
    n_input: int
    n_used: int
    left_out: dict[str, Any]  # rows, by reason
    models: dict[str, str]
    tuning: dict[str, Any]
    notices: tuple[Notice, ...]
    n_clusters: int | None = None
    n_strata: int = 0
    weighted: bool = False
    by: str | None = None
    subgroups: tuple[str, ...] = ()
    imputations: int = 1
    design_columns: dict[str, str] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    is_risk: bool = False  # whether the arms' means are
    clock: str | None = None  # of a time to an event
    horizon: float | None = None

    @property
    def is_ratio(self) -> bool:
        return SCALES[self.settings.scale].is_ratio

    @property
    def has_shortest_weights(self) -> bool:
        is_free = self.settings.floor is None and "floor" in self.tuning
        return is_free and self.settings.lipschitz is not None

    def named(self, column: str) -> str:
        """By its variable label, if its file has one."""
        return self.labels.get(column, column)

    @property
    def notes(self) -> tuple[str, ...]:
        return sentences(self.notices, "note")

    @property
    def warnings(self) -> tuple[str, ...]:
        return sentences(self.notices, "warning")


def facts_of(analysis: Analysis, asked: Settings) -> Facts:
    study, weighting = analysis.models.study, analysis.weighting
    assert study.outcome is not None
    outcomes = analysis.models.predictions(analysis.settings).description
    if analysis.means.corrected_weights is not None:
        outcomes += WITH_CORRECTION
    tuning = weighting.tuning
    if analysis.guarantee is not None:
        slack = analysis.guarantee.slack(study.n_arms * bool(study.subgroups))
        tuning = tuning | {"bias_bound_slack": slack}
        if METHODS[asked.method].guarantees_weights_alone:
            outcomes = "none"
    models = {"scores": weighting.scores.description, "outcomes": outcomes}
    if (followed := analysis.models.followed) is not None:
        models["censoring"] = followed.description
    totals, sums = weighting.totals[: study.n_arms], analysis.means.corrected_sums
    effective = [own.effective_size for own in totals] if sums is None else sums[0] ** 2 / sums[1]
    sizes = zip(study.levels, totals, effective, strict=True)
    return Facts(
        settings=asked,
        treatment=study.treatment,
        outcome=study.outcome.name,
        event=study.outcome.event,
        covariates=tuple(dict.fromkeys(study.covariates.sources[: study.score_width])),
        estimand=weighting.estimand.name,
        population=weighting.population,
        sizes=tuple((level, own.rows, float(size)) for level, own, size in sizes),
        n_input=study.n_input,
        n_used=study.n - weighting.n_null,
        left_out=asdict(study.dropped) | {"null_set": weighting.n_null},
        models=models,
        tuning=tuning,
        notices=tuple(notices_of(analysis)),
        n_clusters=study.design.n_clusters,
        n_strata=len(study.design.strata),
        weighted=study.design.is_weighted,
        by=study.by,
        subgroups=study.subgroups,
        design_columns=study.design_columns,
        labels=study.labels,
        is_risk=study.outcome.is_risk,
        clock=getattr(study.outcome, "clock", None),
        horizon=followed.grid.horizon if followed else None,
    )


@dataclass(frozen=True, eq=False, repr=False)
class Summary:
    _facts: Facts
    _estimates: Estimates = field(repr=False)

    @property
    def estimate(self) -> float:
        """The effect; with three or more arms, the first of `effects`."""
        return self.effects[0].estimate

    @property
    def std_error(self) -> float:
        """Its sampling error, on the log scale for a ratio."""
        return self.effects[0].std_error

    @property
    def bias_allowance(self) -> float:
        """The size of the bias that may remain. The interval adds its square to the error's."""
        return self.effects[0].bias_allowance

    @property
    def bias_bound(self) -> float | None:
        """The guaranteed largest bias, if `lipschitz=` was given."""
        return self.effects[0].bias_bound

    @property
    def ci(self) -> Interval:
        """The confidence interval, with `low` and `high`."""
        return self.effects[0].ci

    @property
    def p_value(self) -> float:
        """Against no effect. It agrees with the interval."""
        return self.effects[0].p_value

    @cached_property
    def effects(self) -> tuple[Effect, ...]:
        """Every contrast between arms, over the whole population."""
        return effects_of(self._estimates, self._facts.settings, self._levels, ())

    @cached_property
    def subgroups(self) -> tuple[Effect, ...]:
        """The same within each level of `by=`."""
        names = self._facts.subgroups
        return (
            effects_of(self._estimates, self._facts.settings, self._levels, names) if names else ()
        )

    @property
    def subgroup_test(self) -> SubgroupTest | None:
        """Whether the subgroups' effects differ."""
        return subgroup_test_of(self._estimates, self._facts.subgroups)

    @cached_property
    def arms(self) -> tuple[Arm, ...]:
        """Each arm's rows, effective size and mean outcome. The control comes first."""
        facts = self._facts
        return arms_of(self._estimates, facts.settings.level, facts.is_risk, facts.sizes)

    @property
    def method(self) -> str:
        return self._facts.settings.method

    @property
    def estimand(self) -> str:
        """`"ate"`, `"att"`, `"atc"`, `"ato"` for overlap weights, or `"target"`."""
        return self._facts.estimand

    @property
    def effect_in(self) -> str:
        """`"population"`, or `"sample"`: the rows at hand, given their covariates."""
        return self._facts.settings.effect_in

    @property
    def population(self) -> str:
        """In words, whom the effect is for."""
        return self._facts.population

    @property
    def n_used(self) -> int:
        """The rows that were neither incomplete nor put in the null set."""
        return self._facts.n_used

    @property
    def tuning(self) -> dict[str, Any]:
        """Every threshold, whether given or chosen, and the rows that it touched."""
        return copy.deepcopy(self._facts.tuning)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was done to the data."""
        return self._facts.notes

    @property
    def warnings(self) -> tuple[str, ...]:
        """What may make the answer wrong, each with a remedy."""
        return self._facts.warnings

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The code and the facts behind each of `notes` and `warnings`."""
        return copy.deepcopy(self._facts.notices)

    @property
    def _levels(self) -> list[str]:
        return [level for level, _, _ in self._facts.sizes]

    def _as_dict(self) -> dict[str, Any]:
        facts, settings, test = self._facts, self._facts.settings, self.subgroup_test
        headline = _flattened(self.effects[0])
        keys = ("estimate", "std_error", "ci_low", "ci_high", "p_value")
        return plain(
            {key: headline[key] for key in (*keys, "bias_allowance", "bias_bound")}
            | {name: getattr(settings, name) for name in ("level", "method", "scale", "effect_in")}
            | {
                "estimand": facts.estimand,
                "population": facts.population,
                "treatment": facts.treatment,
                "outcome": facts.outcome,
                "event": facts.event,
                "time": facts.clock,
                "horizon": facts.horizon,
                "covariates": facts.covariates,
                "n_input": facts.n_input,
                "n_used": facts.n_used,
                "n_clusters": facts.n_clusters,
                "n_strata": facts.n_strata or None,
                "left_out": facts.left_out,
                "arms": [_flattened(arm) for arm in self.arms],
                "effects": [_flattened(effect) for effect in self.effects],
                "by": facts.by,
                "subgroups": [_flattened(effect) for effect in self.subgroups],
                "subgroup_test": test._asdict() if test else None,
                "models": facts.models,
                "tuning": facts.tuning,
                "imputations": facts.imputations,
            }
            | {name: getattr(settings, name) for name in _REPEATED_SETTINGS}
            | {"version": __version__, "notes": facts.notes, "warnings": facts.warnings}
            | {"notices": [asdict(own) | {"message": str(own)} for own in facts.notices]}
        )


_REPEATED_SETTINGS = ("normalize", "lipschitz", "propensity_error", "repeats", "seed")


def _flattened(record: Effect | Arm) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in vars(record).items():
        if isinstance(value, Interval):
            flat |= {f"{name}_low": value.low, f"{name}_high": value.high}
        else:
            flat[name] = value
    return flat


def plain(value: Any) -> Any:
    """A copy that strict JSON can hold. What is infinite or undefined becomes None."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
