"""What a method did to the rows, and what its interval leaves out."""

from __future__ import annotations

from coarseipw._notices.notice import note, warning
from coarseipw._wording import amount, counted, option, quoted


@warning
def clipped(rows: int, low: float, high: float) -> str:
    """Clipping moved some scores, which biases the estimate. Remedy: use `method="coarse"`."""
    return (
        f"The scores of {counted(rows, 'row')} were clipped to [{low:g}, {high:g}], and the "
        f"interval leaves out the bias of that. {option('method', 'coarse')} allows for its own."
    )


@warning
def trimmed(bounds: list[float], rows: int, share: float) -> str:
    """Trimming left out some rows, so the population is narrower. Remedy: report that, or use
    `method="coarse"`."""
    return (
        f"Trimming at {' and '.join(f'{bound:g}' for bound in bounds)} leaves out "
        f"{counted(rows, 'row')} ({share:.1%}), so the effect is for the rest. "
        f"{option('method', 'coarse')} keeps the whole population."
    )


@note
def overlap_population() -> str:
    """Overlap weights answer for the rows that could be in any arm. Remedy: report the effect as
    the ATO."""
    return "Overlap weights change the target population: this is not the effect on everyone."


@note
def unadjusted() -> str:
    """`neyman` uses no covariates. Remedy: in an observational study, use another method."""
    return (
        "The difference in means adjusts for nothing: it is an effect only in a randomised study."
    )


@note
def confounding_within_blocks() -> str:
    """Rows of one block or subclass still differ in their scores. Remedy: use more `blocks`."""
    return "The interval leaves out any confounding that remains within the blocks."


@warning
def subclass_filled(arm: str, subclasses: int) -> str:
    """A subclass had no row of an arm, and took one from a neighbour. Remedy: use fewer `blocks`,
    or `method="coarse"`."""
    return (
        f"Arm {quoted(arm)} had no row in {subclasses} of the subclasses, so each of those took "
        "one from its neighbour, and that row speaks for all of it. Lower "
        f"{option('blocks')}, or use {option('method', 'coarse')}."
    )


@warning
def null_set(share: float) -> str:
    """The given partition leaves some rows without a cell. Remedy: give every row one."""
    return (
        f"The partition puts {share:.1%} of the rows in the null set, so the effect is for the "
        "rest. Give every row a cell to keep the whole population."
    )


@note
def balls_placed(balls: int) -> str:
    """`balls` spends half of the rows on placing its cells. Remedy: `method="coarse"` uses all."""
    return f"Half of the rows placed {counted(balls, 'ball')}; the rest give the estimate."


@note
def merging_bias_left_out() -> str:
    """The interval of `balls` has the sampling error alone. Remedy: give `lipschitz`."""
    return f"The interval leaves out the bias of merging; {option('lipschitz')} adds it."


@warning
def outside_balls(outliers: int, barren: int) -> str:
    """Some outliers lie in no usable ball, and are left out. Remedy: raise `radius`, or use
    `method="coarse"`."""
    return (
        f"The null set holds {counted(outliers, 'outlier')} of the second half, in no ball or in "
        f"one of the {barren:,} without a non-outlier, so the effect is for the rest. Raise "
        f"{option('radius')}, or use {option('method', 'coarse')}."
    )


@note
def balls_too_wide(reach: float, bound: float, outliers: int) -> str:
    """The balls promise no less bias than trimming, so Algorithm 1 trims. Remedy: lower
    `radius`."""
    return (
        f"Radius × Lipschitz constant ({amount(reach)}) reaches the outcome's bound "
        f"({amount(bound)}), so merging promises no less bias than trimming. The "
        f"{counted(outliers, 'outlier')} were trimmed instead."
    )


@note
def floor_missed(arm: str, floor: float) -> str:
    """An arm is rarer than the floor, so some cells stay under it. Remedy: lower `floor`."""
    return (
        f"Too few rows are in arm {quoted(arm)} for every cell to reach a score of {floor:.3g}. "
        "Where so, all rows form one cell, whose weight exceeds the floor's inverse."
    )
