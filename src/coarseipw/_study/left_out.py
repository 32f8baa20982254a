"""What is said of the rows that lack a treatment, a weight or an outcome."""

from __future__ import annotations

from collections.abc import Mapping

from coarseipw._wording import quoted, rows_have


def about_no_treatment(count: int, treatment: str) -> str:
    return (
        f"{rows_have(count)} no treatment in {quoted(treatment)}. The estimate leaves such rows "
        "out; if a blank means untreated, fill it in."
    )


def about_zero_weight(count: int) -> str:
    return f"{rows_have(count)} a weight of zero; such rows are left out."


def about_no_outcome(by_arm: Mapping[str, int]) -> str:
    detail = ", ".join(f"{count:,} in arm {quoted(level)}" for level, count in by_arm.items())
    return f"{rows_have(sum(by_arm.values()))} no outcome ({detail})."
