"""How well each method's weights do, in one line."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from coarseipw._diagnostics.findings import Findings


class MethodRow(NamedTuple):
    method: str
    largest_smd: float
    mean_smd: float
    largest_ks: float
    smallest_effective_size: float
    largest_share: float


def method_row(method: str, findings: Findings) -> MethodRow:
    smd = [abs(row.smd_after) for row in findings.balance] or [np.nan]
    return MethodRow(
        method,
        largest_smd=max(smd),
        mean_smd=float(np.mean(smd)),
        largest_ks=max((row.ks_after for row in findings.balance), default=np.nan),
        smallest_effective_size=min(row.effective_size for row in findings.weights),
        largest_share=max(row.largest_share for row in findings.weights),
    )
