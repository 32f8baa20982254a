"""All diagnostics of one analysis, each computed when it is first asked for."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, wraps
from typing import TypeVar

from coarseipw._analysis.guaranteed import implied_lipschitz
from coarseipw._analysis.models import Models
from coarseipw._analysis.run import Analysis
from coarseipw._analysis.weighting import Weighting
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
from coarseipw._errors import InputError
from coarseipw._threads import using_threads

Value = TypeVar("Value")


def _threaded(compute: Callable[[Findings], Value]) -> Callable[[Findings], Value]:
    @wraps(compute)
    def within_limits(self: Findings) -> Value:
        with using_threads(self.analysis.settings.n_jobs if self.analysis else 1):
            return compute(self)

    return within_limits


@dataclass(frozen=True, eq=False)
class Findings:
    """Whatever cannot be had raises an `InputError` that says why."""

    treatment: str
    levels: tuple[str, ...]
    warnings: int
    design: tuple[Models, Weighting] | None = None
    analysis: Analysis | None = None
    lacking: str = ""  # why there is no design, or no analysis
    ready_balance: tuple[BalanceRow, ...] | None = None

    @cached_property
    @_threaded
    def balance(self) -> tuple[BalanceRow, ...]:
        if self.ready_balance is not None:
            return self.ready_balance
        return balance_of(self._models.study, self._weighting, self._corrected)

    @cached_property
    @_threaded
    def weights(self) -> tuple[WeightRow, ...]:
        return weight_rows(self._models.study, self._weighting, self._corrected)

    @cached_property
    @_threaded
    def overlap(self) -> tuple[OverlapRow, ...]:
        return overlap_rows(self._models, self._weighting)

    @cached_property
    @_threaded
    def calibration(self) -> tuple[CalibrationRow, ...]:
        return calibration_rows(self._models)

    @cached_property
    @_threaded
    def outliers(self) -> tuple[RuleRow, ...]:
        return tuple(row for own, pairs in self._paired for row in rule_rows(own, pairs))

    @cached_property
    @_threaded
    def assumptions(self) -> tuple[AssumptionRow, ...]:
        return tuple(map(assumption_row, self._outliers))

    @cached_property
    @_threaded
    def partition(self) -> tuple[PartitionRow, ...]:
        return partition_rows(self._models, self._weighting)

    @cached_property
    @_threaded
    def cell_map(self) -> CellMap:
        return cell_map(self._models, self._paired)

    @cached_property
    @_threaded
    def least_lipschitz(self) -> float:
        return implied_lipschitz(self._analysis.models)

    @cached_property
    @_threaded
    def thresholds(self) -> tuple[ThresholdRow, ...]:
        return threshold_rows(self._analysis)

    @property
    def guarantees(self) -> tuple[GuaranteeRow, ...]:
        return self._guarantees[0]

    @property
    def tipping_points(self) -> tuple[TippingRow, ...]:
        return self._guarantees[1]

    @cached_property
    @_threaded
    def confounding(self) -> tuple[ConfoundingRow, ...]:
        return confounding_rows(self._analysis)

    @cached_property
    @_threaded
    def benchmarks(self) -> tuple[BenchmarkRow, ...]:
        return benchmark_rows(self._analysis)

    @cached_property
    def largest_weights(self) -> tuple[HeavyRow, ...]:
        return heaviest_rows(self._models.study, self._weighting)

    @cached_property
    def influential_rows(self) -> tuple[InfluentialRow, ...]:
        return influential_rows(self._analysis)

    @cached_property
    @_threaded
    def verdict(self) -> Verdict:
        if self.design is None:
            balance = self.ready_balance or ()
            return verdict_of(self.treatment, (), balance, Handling(False, False, False, 0))
        weighting, analysis = self._weighting, self.analysis
        by_nearness = "floor" in weighting.tuning or "radius" in weighting.tuning
        handling = Handling(
            merges=by_nearness and any(pairs.merged for _, pairs in self._paired),
            narrows=bool(weighting.narrowed) or weighting.target.name == "overlap",
            models_outcome=analysis is not None
            and bool(analysis.models.predictions(analysis.settings).values.any()),
            warnings=self.warnings,
        )
        return verdict_of(self.treatment, self.assumptions, self.balance, handling)

    @cached_property
    @_threaded
    def _guarantees(self) -> tuple[tuple[GuaranteeRow, ...], tuple[TippingRow, ...]]:
        return guarantee_rows(self._analysis, self.least_lipschitz)

    @cached_property
    def _outliers(self) -> tuple[Outliers, ...]:
        return outliers_of(self._models, self._weighting)

    @cached_property
    def _paired(self) -> list[tuple[Outliers, Pairs]]:
        located = [own for own in self._outliers if own.locatable]
        return [(own, pairs_of(own, self._weighting.partitions[own.arm])) for own in located]

    @property
    def _corrected(self) -> Floats | None:
        return self.analysis.corrected_weights if self.analysis else None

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
