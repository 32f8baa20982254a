"""All diagnostics of one analysis, each computed when it is first asked for."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, wraps
from typing import Any, TypeVar

from coarseipw._diagnostics.assumptions import AssumptionRow, assumption_row
from coarseipw._diagnostics.balance import BalanceRow, balance_of
from coarseipw._diagnostics.benchmarks import BenchmarkRow, benchmark_rows
from coarseipw._diagnostics.cell_map import CellMap, cell_map
from coarseipw._diagnostics.characteristics import CharacteristicRow, characteristics_of
from coarseipw._diagnostics.confounding import ConfoundingRow, confounding_rows
from coarseipw._diagnostics.guarantees import GuaranteeRow, TippingRow, guarantee_rows
from coarseipw._diagnostics.locality import PartitionRow, partition_rows
from coarseipw._diagnostics.neighbours import Pairs, pairs_of
from coarseipw._diagnostics.outlier_rules import RuleRow, rule_rows
from coarseipw._diagnostics.outliers import Outliers, outliers_of
from coarseipw._diagnostics.references import references_of
from coarseipw._diagnostics.risk_curves import CurveRow, curve_rows, followed_of
from coarseipw._diagnostics.score_spread import (
    CalibrationRow,
    OverlapRow,
    calibration_rows,
    overlap_rows,
)
from coarseipw._diagnostics.thresholds import ThresholdRow, threshold_rows
from coarseipw._diagnostics.verdict import Handling, Verdict, verdict_of
from coarseipw._diagnostics.weight_spread import (
    HeavyRow,
    InfluentialRow,
    WeightRow,
    heaviest_rows,
    influential_rows,
    weight_rows,
)
from coarseipw._errors import InputError
from coarseipw._inference.effects import Effect
from coarseipw._inference.means import Means
from coarseipw._inference.weighting import Weighting
from coarseipw._methods.guaranteed import implied_lipschitz
from coarseipw._nuisance.models import Models
from coarseipw._pipeline import Analysis
from coarseipw._survival.horizon import FollowUpRow, follow_up_by_arm

Value = TypeVar("Value")


def _in_session(compute: Callable[[Findings], Value]) -> Callable[[Findings], Value]:
    @wraps(compute)
    def with_workers(self: Findings) -> Value:
        with self.design[0].study.rows.backend.session():
            return compute(self)

    return with_workers


def _averaged(tables: Sequence[tuple[Any, ...]]) -> tuple[Any, ...]:
    """The rows that every table has, with the mean of each figure."""

    def names(row: Any) -> tuple[str, ...]:
        return tuple(cell for cell in row if isinstance(cell, str))

    def mean(cells: tuple[Any, ...]) -> Any:
        return sum(cells) / len(cells) if isinstance(cells[0], float) else cells[0]

    by_name = [{names(row): row for row in table} for table in tables]
    return tuple(
        row._make(map(mean, zip(*(own[key] for own in by_name), strict=True)))
        for key, row in by_name[0].items()
        if all(key in own for own in by_name)
    )


@dataclass(frozen=True, eq=False)
class Findings:
    """Whatever cannot be had raises an `InputError` that says why."""

    treatment: str
    levels: tuple[str, ...]
    warnings: int
    design: tuple[Models, Weighting]
    analysis: Analysis | None = None
    lacking: str = ""  # why there is no analysis
    pooled: tuple[Findings, ...] = ()  # of each imputed table; `design` is the first one's

    @cached_property
    @_in_session
    def balance(self) -> tuple[BalanceRow, ...]:
        if self.pooled:
            return _averaged([part.balance for part in self.pooled])
        return balance_of(self._weighting, self._means)

    @cached_property
    @_in_session
    def characteristics(self) -> tuple[CharacteristicRow, ...]:
        if self.pooled:
            return _averaged([part.characteristics for part in self.pooled])
        return characteristics_of(self._weighting)

    @cached_property
    @_in_session
    def weights(self) -> tuple[WeightRow, ...]:
        if self.pooled:
            return _averaged([part.weights for part in self.pooled])
        return weight_rows(self._weighting, self._means)

    @cached_property
    @_in_session
    def overlap(self) -> tuple[OverlapRow, ...]:
        return overlap_rows(self._models, self._weighting)

    @cached_property
    @_in_session
    def calibration(self) -> tuple[CalibrationRow, ...]:
        return calibration_rows(self._models)

    @cached_property
    @_in_session
    def outliers(self) -> tuple[RuleRow, ...]:
        return tuple(row for own, pairs in self._paired for row in rule_rows(own, pairs))

    @cached_property
    @_in_session
    def assumptions(self) -> tuple[AssumptionRow, ...]:
        return tuple(map(assumption_row, self._outliers))

    @cached_property
    @_in_session
    def partition(self) -> tuple[PartitionRow, ...]:
        return partition_rows(self._models, self._weighting)

    @cached_property
    @_in_session
    def cell_map(self) -> CellMap:
        return cell_map(self._models, self._paired)

    @cached_property
    @_in_session
    def least_lipschitz(self) -> float:
        return implied_lipschitz(self._analysis.models, self._analysis.settings)

    @cached_property
    @_in_session
    def thresholds(self) -> tuple[ThresholdRow, ...]:
        return threshold_rows(self._analysis)

    @cached_property
    @_in_session
    def curves(self) -> tuple[CurveRow, ...]:
        return curve_rows([part._analysis for part in self.pooled or [self]])

    @cached_property
    @_in_session
    def follow_up(self) -> tuple[FollowUpRow, ...]:
        horizon = followed_of((self.pooled or [self])[0]._analysis).grid.horizon
        return follow_up_by_arm(self._models.study, horizon)

    @cached_property
    @_in_session
    def references(self) -> dict[str, tuple[Effect, ...]]:
        return references_of(self.analysis) if self.analysis else {}

    @property
    def guarantees(self) -> tuple[GuaranteeRow, ...]:
        return self._guarantees[0]

    @property
    def tipping_points(self) -> tuple[TippingRow, ...]:
        return self._guarantees[1]

    @cached_property
    @_in_session
    def confounding(self) -> tuple[ConfoundingRow, ...]:
        return confounding_rows(self._analysis)

    @cached_property
    @_in_session
    def benchmarks(self) -> tuple[BenchmarkRow, ...]:
        return benchmark_rows(self._analysis)

    @cached_property
    @_in_session
    def largest_weights(self) -> tuple[HeavyRow, ...]:
        return heaviest_rows(self._weighting)

    @cached_property
    @_in_session
    def influential_rows(self) -> tuple[InfluentialRow, ...]:
        return influential_rows(self._analysis)

    @property
    def verdict(self) -> Verdict:
        """Worded anew each time, since Python and the command spell the options differently."""
        return verdict_of(self.treatment, *self._for_verdict)

    @cached_property
    @_in_session
    def _for_verdict(
        self,
    ) -> tuple[Sequence[AssumptionRow], Sequence[RuleRow], Sequence[BalanceRow], Handling]:
        weighting, analysis = self._weighting, (self.pooled or [self])[0].analysis
        handling = Handling(
            merges=weighting.by_nearness and any(pairs.merged for _, pairs in self._paired),
            narrows=weighting.narrows,
            models_outcome=analysis is not None and analysis.models.predicts(analysis.settings),
            warnings=self.warnings,
        )
        return (self.assumptions, self.outliers, self.balance, handling)

    @cached_property
    @_in_session
    def _guarantees(self) -> tuple[tuple[GuaranteeRow, ...], tuple[TippingRow, ...]]:
        return guarantee_rows(self._analysis, self.least_lipschitz)

    @cached_property
    def _outliers(self) -> tuple[Outliers, ...]:
        return outliers_of(self._models, self._weighting)

    @cached_property
    def _paired(self) -> list[tuple[Outliers, Pairs]]:
        located = [own for own in self._outliers if own.locatable]
        return [(own, pairs_of(own, self._weighting.sample.partitions[own.arm])) for own in located]

    @property
    def has_time(self) -> bool:
        return self._models.followed is not None

    @property
    def _means(self) -> Means | None:
        return self.analysis.means if self.analysis else None

    @property
    def _models(self) -> Models:
        return self.design[0]

    @property
    def _weighting(self) -> Weighting:
        return self.design[1]

    @property
    def _analysis(self) -> Analysis:
        if self.analysis is None:
            raise InputError(self.lacking)
        return self.analysis
