"""Exact risks, optimal partitions and the constructions of the paper behind coarse IPW.

Kalavasis, Mehrotra and Zampetakis, "Smaller Confidence Intervals From IPW Estimators via
Data-Dependent Coarsening", COLT 2024.
"""

from coarseipw.theory._assumptions import Assumptions, assumptions
from coarseipw.theory._best_partition import BestPartition, best_partition
from coarseipw.theory._constructions import (
    Construction,
    baseline_comparison,
    fixed_partition_loses,
    ipw_is_not_robust,
    lower_bound_pair,
    merging_wins,
    unlearnable_partition,
)
from coarseipw.theory._distribution import Distribution
from coarseipw.theory._good_local import GoodLocal, good_local, rmse_bound
from coarseipw.theory._risk import Risk, risk
from coarseipw.theory._subset_sum import SubsetSumReduction, subset_sum_reduction

__all__ = [
    "Assumptions",
    "BestPartition",
    "Construction",
    "Distribution",
    "GoodLocal",
    "Risk",
    "SubsetSumReduction",
    "assumptions",
    "baseline_comparison",
    "best_partition",
    "fixed_partition_loses",
    "good_local",
    "ipw_is_not_robust",
    "lower_bound_pair",
    "merging_wins",
    "risk",
    "rmse_bound",
    "subset_sum_reduction",
    "unlearnable_partition",
]
