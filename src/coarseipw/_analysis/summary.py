"""Everything that is reported about an analysis, without a single row of data."""

from __future__ import annotations

import copy
import math
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from coarseipw._analysis.cautions import effective_size
from coarseipw._analysis.effects import (
    Arm,
    Effect,
    Interval,
    SubgroupTest,
    arms_of,
    effects_of,
    subgroup_test_of,
)
from coarseipw._analysis.run import Analysis, warnings_of
from coarseipw._analysis.settings import Settings
from coarseipw._inference.contrasts import Estimates
from coarseipw._study.study import Study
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
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    n_clusters: int | None = None
    weighted: bool = False
    by: str | None = None
    subgroups: tuple[str, ...] = ()
    imputations: int = 1
    design_columns: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, study: Study, null: int = 0, **found: Any) -> Facts:
        """What the study says of itself, with `null` rows in the null set and all else `found`."""
        return cls(
            treatment=study.treatment_name,
            outcome=study.outcome_name or "outcome",
            event=study.event,
            covariates=tuple(dict.fromkeys(study.covariates.sources)),
            n_input=study.n_input,
            left_out=asdict(study.dropped) | {"null_set": null},
            weighted=study.survey_weights is not None,
            by=study.group.name if study.group else None,
            subgroups=study.group.levels if study.group else (),
            design_columns=study.design_columns,
            **found,
        )


def facts_of(analysis: Analysis) -> Facts:
    models, settings, weighting = analysis.models, analysis.settings, analysis.weighting
    study = models.study
    weights = weighting.realised(study.arm, study.observed)
    null = int((weighting.null >= 1).sum()) - weighting.set_aside
    scores = "each arm's share" if settings.method == "neyman" else models.scores.description
    flexible = models.uses_flexible(settings)
    outcomes = models.flexible.description if flexible else models.predictions(settings).description
    if analysis.corrected_weights is not None:
        outcomes += WITH_CORRECTION
    return Facts.of(
        study,
        null,
        settings=settings,
        estimand="ato" if weighting.target.name == "overlap" else settings.estimand,
        population=weighting.population,
        sizes=tuple(
            (level, int(np.count_nonzero(own := weights[seen])), effective_size(own))
            for level, seen in zip(study.levels, models.table.seen, strict=True)
        ),
        n_used=study.n - null,
        models={"scores": scores, "outcomes": outcomes},
        tuning=weighting.tuning,
        notes=study.notes + weighting.notes,
        warnings=tuple(warnings_of(analysis)),
        n_clusters=None if study.cluster is None else int(study.cluster.max()) + 1,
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
        return arms_of(self._estimates, facts.settings.level, facts.event is not None, facts.sizes)

    @property
    def method(self) -> str:
        return self._facts.settings.method

    @property
    def estimand(self) -> str:
        """`"ate"`, `"att"`, `"atc"`, or `"ato"` for overlap weights."""
        return self._facts.estimand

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
    def _levels(self) -> list[str]:
        return [level for level, _, _ in self._facts.sizes]

    def _as_dict(self) -> dict[str, Any]:
        facts, settings, test = self._facts, self._facts.settings, self.subgroup_test
        headline = _flattened(self.effects[0])
        keys = ("estimate", "std_error", "ci_low", "ci_high", "p_value")
        return plain(
            {key: headline[key] for key in (*keys, "bias_allowance", "bias_bound")}
            | {name: getattr(settings, name) for name in ("level", "method", "scale")}
            | {
                "estimand": facts.estimand,
                "population": facts.population,
                "treatment": facts.treatment,
                "outcome": facts.outcome,
                "event": facts.event,
                "covariates": facts.covariates,
                "n_input": facts.n_input,
                "n_used": facts.n_used,
                "n_clusters": facts.n_clusters,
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
