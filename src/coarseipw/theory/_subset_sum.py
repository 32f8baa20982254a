"""The reduction from Subset-Sum that makes the best partition NP-hard, in rational arithmetic.

Floats cannot hold it: n is ε⁻⁷, with ε below 1e-7 even for three small numbers.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import product

from coarseipw._errors import InputError
from coarseipw.theory._arguments import checked_count
from coarseipw.theory._shares import NULL, checked_labels

_MOST_NUMBERS = 7


@dataclass(frozen=True)
class SubsetSumReduction:
    """An instance of Min-RMSE: is there a partition whose MSE on `n` rows is at most `threshold`?

    There is one point per number, then a heavy point, then an outlier. Control outcomes are 0. If
    some subset has the target sum, the least MSE is at most `threshold`; if none has, it is above
    `gap * threshold`.
    """

    mass: tuple[Fraction, ...] = field(repr=False)
    propensity: tuple[Fraction, ...] = field(repr=False)
    mu1: tuple[Fraction, ...] = field(repr=False)
    var1: tuple[Fraction, ...] = field(repr=False)
    n: int
    threshold: Fraction
    gap: int

    def mse(self, labels: Sequence[int]) -> Fraction:
        """The objective of Min-RMSE: bias² + (variance of a kept row's term) / n.

        As in the paper the divisor is n, not the number of rows kept, so this is a lower bound on
        the MSE that `risk` defines. It is within a factor 1 + 2ε of it for a subset's partition.
        """
        cells = checked_labels(labels).tolist()
        if len(cells) != len(self.mass) or max(cells) == NULL:
            raise InputError(
                f"labels has {len(cells)} entries for {len(self.mass)} points, or keeps none. "
                "Pass one label per point, not all -1."
            )
        kept = first = second = Fraction(0)
        for cell in set(cells) - {NULL}:
            members = [point for point, label in enumerate(cells) if label == cell]
            mass = sum(self.mass[point] for point in members)
            treated = {point: self.mass[point] * self.propensity[point] for point in members}
            weight = mass / sum(treated.values(), Fraction(0))
            kept += mass
            for point, chance in treated.items():
                first += weight * chance * self.mu1[point]
                second += weight**2 * chance * (self.var1[point] + self.mu1[point] ** 2)
        effect = sum(mass * mean for mass, mean in zip(self.mass, self.mu1, strict=True))
        return (first / kept - effect) ** 2 + (second / kept - (first / kept) ** 2) / self.n

    def best_labels(self) -> tuple[int, ...]:
        """The partition of least `mse`, by exhaustive search. Refused beyond 7 numbers."""
        if len(self.mass) - 2 > _MOST_NUMBERS:
            raise InputError(
                f"An exact search over {len(self.mass) - 2} numbers is too large. Use at most "
                f"{_MOST_NUMBERS}, or score your own labels with mse()."
            )
        # All points but the outlier have score 1, so cells without it can be merged at no cost.
        others = len(self.mass) - 1
        candidates = [(*labels, 1) for labels in product((NULL, 0, 1), repeat=others)]
        candidates += [
            (*labels, NULL) for labels in product((NULL, 0), repeat=others) if 0 in labels
        ]
        return min(candidates, key=self.mse)


def subset_sum_reduction(numbers: Iterable[int], *, target: int) -> SubsetSumReduction:
    """The Min-RMSE instance that has a small MSE only if some of `numbers` sum to `target`.

    Outcomes are divided by twice the sum of the numbers, which makes every second moment 1.
    """
    given = numbers if isinstance(numbers, Iterable) else ()
    items = [checked_count("An entry of numbers", number) for number in given]
    if not items:
        raise InputError("numbers is empty or not a list. Pass positive whole numbers.")
    target = checked_count("target", target)
    count, total = len(items), sum(items)
    gap = 4 * (max(total, target) * (count + 2)) ** 2
    small = Fraction(1, gap**2)
    heavy = 1 / (1 + small + count * small**3)
    means = [
        *map(Fraction, items),
        2 * total * small**3,
        ((target + 2 * total) / heavy - 3 * total) * small**2,
    ]
    mu1 = tuple(mean / (2 * total) for mean in means)
    return SubsetSumReduction(
        mass=(*[heavy * small**3] * count, heavy, heavy * small),
        propensity=(*[Fraction(1)] * (count + 1), small**5),
        mu1=mu1,
        var1=tuple(1 - mean**2 for mean in mu1),
        n=gap**14,
        threshold=2 * small**7,
        gap=gap,
    )
