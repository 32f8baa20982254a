"""One statement of the paper, beside the value that an instance gives."""

import math
from dataclasses import dataclass
from typing import Literal

# The paper's O(·) and Θ(·) hide their constants. One generous constant stands for all of them.
ORDER_CONSTANT = 10


@dataclass(frozen=True)
class Claim:
    """The paper says that `computed` stands in `relation` to `claimed`.

    `correction` says what is true instead, for a statement that fails as printed.
    """

    name: str
    statement: str
    computed: float
    relation: Literal["<=", ">=", "="]
    claimed: float
    correction: str | None = None

    @property
    def holds(self) -> bool:
        if math.isclose(self.computed, self.claimed, rel_tol=1e-9):
            return True
        below, above = self.computed < self.claimed, self.computed > self.claimed
        return bool({"<=": below, ">=": above, "=": False}[self.relation])
