"""Rows that were left out, weighted for or sampled."""

from __future__ import annotations

from coarseipw._notices.notice import note, warning
from coarseipw._wording import listed, option, quoted, rows_have


def _lacking(by_arm: dict[str, int]) -> str:
    detail = ", ".join(f"{count:,} in arm {quoted(level)}" for level, count in by_arm.items())
    return f"{rows_have(sum(by_arm.values()))} no outcome ({detail})."


@warning
def no_treatment(count: int, column: str) -> str:
    """Some rows have no treatment, and are left out. Remedy: if a blank means untreated, fill it
    in."""
    return (
        f"{rows_have(count)} no treatment in {quoted(column)}. The estimate leaves such rows "
        "out; if a blank means untreated, fill it in."
    )


@note
def zero_weight(count: int) -> str:
    """Rows with a survey weight of zero are left out. Remedy: none is needed."""
    return f"{rows_have(count)} a weight of zero; such rows are left out."


@warning
def no_outcome(by_arm: dict[str, int]) -> str:
    """Rows without an outcome are left out, which can bias the estimate. Remedy: use
    `missing_outcome="weight"`."""
    return (
        f"{_lacking(by_arm)} Leaving such rows out can bias the estimate; to weight for them "
        f"instead, use {option('missing_outcome', 'weight')}."
    )


@note
def outcomes_weighted(by_arm: dict[str, int]) -> str:
    """The rows with an outcome stand in for those without. Remedy: check that the covariates
    explain who lacks one."""
    return f"{_lacking(by_arm)} The other rows are weighted to stand in for them."


@note
def weights_may_be_counts(total: int) -> str:
    """A short table has whole numbers as survey weights. Remedy: if they count people, pass them
    as `counts`."""
    return (
        "The weights are whole numbers, and are taken as survey weights: each row is one "
        f"observation. If the rows stand for {total:,} observations, use {option('counts')}, "
        "which gives a narrower interval."
    )


@note
def sample_used(sample: int, rows: int) -> str:
    """The table is long, so models were fitted and choices made on a sample. Remedy: none is
    needed."""
    return (
        f"A random sample of {sample:,} rows, which keeps rare arms, served to fit any flexible "
        "model or learner, to place the cells and to judge the overlap. The estimate and its "
        f"interval use all {rows:,}."
    )


@warning
def lonely_strata(strata: list[str], unit: str) -> str:
    """A stratum has a single cluster, so its variance cannot be measured. It is compared with the
    mean of all clusters, which errs on the wide side. Remedy: merge it with a similar stratum."""
    return (
        f"There is a single {unit} in the stratum {listed(strata)}. It is compared with the mean "
        "of all, which errs on the wide side. To avoid that, merge it with a similar stratum."
    )
