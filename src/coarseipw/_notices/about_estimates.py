"""Why an interval may be rough, wide or void."""

from __future__ import annotations

from coarseipw._notices.notice import note, warning
from coarseipw._wording import amount, counted, option, quoted


@warning
def few_clusters(clusters: int, in_smallest_arm: int, enough: int) -> str:
    """The standard error rests on few clusters. Remedy: report it as rough, or collect more."""
    return (
        f"There are only {clusters} clusters, and {in_smallest_arm} in the smallest arm. The "
        f"interval has a small-sample correction, but under {enough} clusters it is rough: report "
        "it as such, or collect more."
    )


@warning
def few_events(arm: str, events: int, rows: int, enough: int) -> str:
    """An arm has few events, or few rows without one. Remedy: report the counts."""
    return (
        f"Arm {quoted(arm)} has {counted(events, 'event')} in {rows:,} rows. With under {enough} "
        "of either outcome the interval is rough: report the counts."
    )


@warning
def few_nonzero_outcomes(arm: str, nonzero: int, rows: int) -> str:
    """An arm's mean rests on a handful of outcomes that are not zero. Remedy: report their number,
    and compare the risks of any outcome at all."""
    return (
        f"Only {nonzero} of the {rows:,} outcomes in arm {quoted(arm)} are not zero, so the "
        "interval is rough. Report that count, and compare the risks of a non-zero outcome too."
    )


@warning
def one_unit_dominates(is_cluster: bool, share: float) -> str:
    """One row or cluster makes up over half of the variance. Remedy: check it, and report the
    estimate without it too."""
    unit = "cluster" if is_cluster else "row"
    return (
        f"One {unit} drives the answer: it makes up {share:.0%} of the variance. Find it among the "
        "diagnostics' influential rows, check it, and report the estimate without it too."
    )


@warning
def risks_out_of_range(low: float, high: float) -> str:
    """Without normalising, a risk came out beyond 0 or 1. Remedy: leave `normalize` on."""
    return (
        f"The unnormalised risks run from {low:.3g} to {high:.3g}, beyond [0, 1]. Leave "
        "normalize= on to keep them in range."
    )


@warning
def drift(arm: str, moved: float, is_one_sided: bool, shift: float) -> str:
    """Outliers hand their weight to rows that are far from them, and no model corrects for it.
    Remedy: use `outcome_model="auto"`."""
    return (
        f"In arm {quoted(arm)}, {moved:.1%} of the weight belongs to outliers that "
        f"{'fill a tail of the covariates and ' * is_one_sided}have no near neighbours. Handing it "
        f"to far rows shifts the arm's mean by about {amount(shift)}, and the interval is widened "
        f"for that. {option('outcome_model', 'auto')} corrects it."
    )


@warning
def large_allowance(allowance: float, std_error: float, is_corrected: bool) -> str:
    """The possible bias exceeds the sampling error. Remedy: compare with `method="overlap"`, or
    use `outcome_model="auto"`."""
    cause = (
        "the estimate rests on extrapolation by the outcome model. Compare it with "
        f"{option('method', 'overlap')}, which needs none"
        if is_corrected
        else "the weights leave imbalance in covariates that predict the outcome, and the "
        f"interval is widened for it. {option('outcome_model', 'auto')} removes the imbalance"
    )
    return (
        f"The allowance for bias ({amount(allowance)}) exceeds the standard error "
        f"({amount(std_error)}): {cause}."
    )


@warning
def lipschitz_contradicted(given: float | None, least: float) -> str:
    """The outcomes change faster than `lipschitz` allows. Remedy: give a larger constant."""
    pace = "times as fast as they allow" if given is None else "per unit of distance"
    return (
        f"The data contradict {option('lipschitz')}{'' if given is None else f' of {given:g}'}: "
        f"the mean outcome changes by at least {amount(least)} {pace}, so the guarantee is void. "
        "Give a larger constant."
    )


@note
def scores_play_no_part() -> str:
    """The guarantee holds whatever the error of the scores. Remedy: leave `propensity_error`
    out."""
    return (
        f"The guarantee holds however wrong the scores are, so {option('propensity_error')} is "
        "recorded and changes nothing."
    )
