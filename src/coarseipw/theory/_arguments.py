"""Checks on the numbers and vectors that the theory's functions take."""

import math
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from coarseipw._arrays import Floats
from coarseipw._errors import InputError


def checked_count(name: str, value: float) -> int:
    """A positive whole number; 1e6 counts as one."""
    if not (_is_number(value) and 1 <= value < math.inf and value == int(value)):
        raise InputError(f"{name} is {value!r}. Pass a whole number of at least 1.")
    return int(value)


def checked_rows(n: float) -> int:
    """A sample size that floating-point formulas can take."""
    rows = checked_count("n", n)
    if rows > 1e100:
        raise InputError("n is too large for floating point. Pass at most 1e100.")
    return rows


def checked_number(
    name: str, value: float, low: float, high: float = math.inf, *, above_low: bool = False
) -> float:
    """A finite number in [low, high], or in (low, high] with `above_low`."""
    inside = _is_number(value) and math.isfinite(value) and low <= value <= high
    if not inside or (above_low and value == low):
        floor = f"above {low:g}" if above_low else f"of at least {low:g}"
        ceiling = f" and at most {high:g}" if high < math.inf else ""
        raise InputError(f"{name} is {value!r}. Pass a finite number {floor}{ceiling}.")
    return float(value)


def finite_array(name: str, values: ArrayLike) -> Floats:
    """A private copy of `values` as finite floats."""
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} is not an array of numbers. Pass numbers only.") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds a missing or infinite value. Pass finite numbers only.")
    if np.abs(array).max(initial=0) > 1e100:
        raise InputError(f"{name} holds a value beyond 1e100, too large to square. Rescale it.")
    return array


def per_point(name: str, values: ArrayLike, points: int) -> Floats:
    """One finite value per point; a single number stands for all of them."""
    array = finite_array(name, values)
    if array.ndim == 0:
        return np.full(points, array)
    if array.shape != (points,):
        raise InputError(
            f"{name} has shape {array.shape}, but mass has {points} points. "
            "Pass one value per point, or a single number for all."
        )
    return array


def seeded_generator(seed: int | np.random.Generator) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(
            f"seed is {seed!r}. Pass a whole number of at least 0, or a NumPy generator."
        ) from None


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
