"""The evidence for and against trusting an answer."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from coarseipw._diagnostics.assumptions import AssumptionRow
from coarseipw._diagnostics.balance import BalanceRow
from coarseipw._diagnostics.benchmarks import BenchmarkRow
from coarseipw._diagnostics.characteristics import CharacteristicRow
from coarseipw._diagnostics.confounding import ConfoundingRow
from coarseipw._diagnostics.findings import Findings
from coarseipw._diagnostics.guarantees import GuaranteeRow, TippingRow
from coarseipw._diagnostics.locality import PartitionRow
from coarseipw._diagnostics.outlier_rules import RuleRow
from coarseipw._diagnostics.score_spread import CalibrationRow, OverlapRow
from coarseipw._diagnostics.thresholds import ThresholdRow
from coarseipw._diagnostics.weight_spread import HeavyRow, InfluentialRow, WeightRow
from coarseipw._results.result_table import Table
from coarseipw._survival.horizon import FollowUpRow
from coarseipw._views.diagnostics_text import diagnostics_dict, diagnostics_text


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics:
    """Tables that are computed when first asked for. Print it for the main ones.

    One that does not exist for this method or design raises an `InputError` that says why.
    """

    _findings: Findings

    @property
    def verdict(self) -> str:
        """What overlap, the assumptions and balance come to, in a few sentences."""
        return self._findings.verdict.text

    @property
    def least_lipschitz(self) -> float:
        """The data's lower bound on the Lipschitz constant. No data can give an upper one."""
        return self._findings.least_lipschitz

    @property
    def characteristics(self) -> Table:
        """Table 1: each arm's covariates as the user wrote them, before and after weighting."""
        return self._table("characteristics", CharacteristicRow._fields)

    @property
    def follow_up(self) -> Table:
        """For a time to an event: each arm's events, censoring and time at risk."""
        return self._table("follow_up", FollowUpRow._fields)

    @property
    def balance(self) -> Table:
        """Means, standardised differences, variance ratios and KS statistics, before and after."""
        return self._table("balance", BalanceRow._fields)

    @property
    def weights(self) -> Table:
        """Each arm's effective size and largest weights."""
        return self._table("weights", WeightRow._fields)

    @property
    def overlap(self) -> Table:
        """Histograms of the scores, before and after weighting."""
        return self._table("overlap", OverlapRow._fields)

    @property
    def calibration(self) -> Table:
        """Mean scores beside the share of rows that were in the arm."""
        return self._table("calibration", CalibrationRow._fields)

    @property
    def outliers(self) -> Table:
        """The outliers as short rules, each with its neighbours."""
        return self._table("outliers", RuleRow._fields)

    @property
    def assumptions(self) -> Table:
        """Each arm's outlier mass, sparsity and isolation."""
        return self._table("assumptions", AssumptionRow._fields)

    @property
    def partition(self) -> Table:
        """The (α, β, γ) that each arm's partition achieves."""
        return self._table("partition", PartitionRow._fields)

    @property
    def thresholds(self) -> Table:
        """The effect along the coarsening floor, beside clipping and trimming."""
        return self._table("thresholds", ThresholdRow._fields)

    @property
    def guarantees(self) -> Table:
        """The guaranteed interval as the Lipschitz constant grows."""
        return self._table("guarantees", GuaranteeRow._fields)

    @property
    def tipping_points(self) -> Table:
        """The constant at which the guaranteed interval first includes no effect."""
        return self._table("tipping_points", TippingRow._fields)

    @property
    def confounding(self) -> Table:
        """Robustness values, and E-values for a binary outcome."""
        return self._table("confounding", ConfoundingRow._fields)

    @property
    def benchmarks(self) -> Table:
        """How strong the leading covariates are, on the robustness value's scale."""
        return self._table("benchmarks", BenchmarkRow._fields)

    @property
    def largest_weights(self) -> Table:
        """The ten rows with the largest share of their arm's weight."""
        return self._table("largest_weights", HeavyRow._fields)

    @property
    def influential_rows(self) -> Table:
        """The ten rows, or clusters, that pull hardest on the first effect."""
        return self._table("influential_rows", InfluentialRow._fields)

    def to_dict(self, *, include_rows: bool = False) -> dict[str, Any]:
        """Plain values that JSON can hold. The tables of single rows need `include_rows`."""
        return diagnostics_dict(self._findings, include_rows)

    def __repr__(self) -> str:
        return diagnostics_text(self._findings)

    def _repr_html_(self) -> str:
        from coarseipw._views.pages.notebook import diagnostics_card

        return diagnostics_card(self._findings)

    def _table(self, name: str, columns: tuple[str, ...]) -> Table:
        return Table(columns, name, getattr(self._findings, name))
