"""All diagnostics of one analysis, each computed when it is first asked for."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property, wraps
from typing import TypeVar

from coarseipw._arrays import Floats
from coarseipw._diagnostics.assumptions import AssumptionRow, assumption_row
from coarseipw._diagnostics.balance import BalanceRow
from coarseipw._diagnostics.benchmarks import BenchmarkRow, benchmark_rows
from coarseipw._diagnostics.cell_map import CellMap, cell_map
from coarseipw._diagnostics.confounding import ConfoundingRow, confounding_rows
from coarseipw._diagnostics.covariate_balance import balance_of
from coarseipw._diagnostics.guarantees import GuaranteeRow, TippingRow, guarantee_rows
from coarseipw._diagnostics.locality import PartitionRow, partition_rows
from coarseipw._diagnostics.neighbours import Pairs, pairs_of
from coarseipw._diagnostics.outlier_rules import RuleRow, rule_rows
from coarseipw._diagnostics.outliers import Outliers, outliers_of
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
from coarseipw._engine.dataset import Dataset
from coarseipw._errors import InputError
from coarseipw._inference.weighting import Weighting
from coarseipw._methods.guaranteed import implied_lipschitz
from coarseipw._nuisance.models import Models
from coarseipw._pipeline import Analysis

Value = TypeVar("Value")


def _in_session(compute: Callable[[Findings], Value]) -> Callable[[Findings], Value]:
    @wraps(compute)
    def with_workers(self: Findings) -> Value:
        with self.design[0].study.rows.backend.session() if self.design else nullcontext():
            return compute(self)

    return with_workers


@dataclass(frozen=True, eq=False)
class Findings:
    """Whatever cannot be had raises an `InputError` that says why."""

    treatment: str
    levels: tuple[str, ...]
    warnings: int
    design: tuple[Models, Weighting] | None = None
    analysis: Analysis | None = None
    lacking: str = ""  # why there is no design, or no analysis

    @cached_property
    @_in_session
    def balance(self) -> tuple[BalanceRow, ...]:
        return balance_of(self._weighting, self._corrected)

    @cached_property
    @_in_session
    def weights(self) -> tuple[WeightRow, ...]:
        return weight_rows(self._weighting, self._corrected)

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
        return implied_lipschitz(self._analysis.models)

    @cached_property
    @_in_session
    def thresholds(self) -> tuple[ThresholdRow, ...]:
        return threshold_rows(self._analysis)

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

    @cached_property
    @_in_session
    def verdict(self) -> Verdict:
        if self.design is None:
            return verdict_of(self.treatment, (), (), Handling(False, False, False, 0))
        weighting, analysis = self._weighting, self.analysis
        handling = Handling(
            merges=weighting.by_nearness and any(pairs.merged for _, pairs in self._paired),
            narrows=weighting.narrows,
            models_outcome=analysis is not None and analysis.models.predicts(analysis.settings),
            warnings=self.warnings,
        )
        return verdict_of(self.treatment, self.assumptions, self.balance, handling)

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
    def _corrected(self) -> Dataset[Floats] | None:
        return self.analysis.means.corrected_weights if self.analysis else None

    @property
    def _models(self) -> Models:
        return self._present(self.design)[0]

    @property
    def _weighting(self) -> Weighting:
        return self._present(self.design)[1]

    @property
    def _analysis(self) -> Analysis:
        return self._present(self.analysis)

    def _present(self, part: Value | None) -> Value:
        if part is None:
            raise InputError(self.lacking)
        return part
