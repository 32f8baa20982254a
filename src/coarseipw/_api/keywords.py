"""Which of `estimate`'s keywords the other functions take."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from difflib import get_close_matches
from inspect import signature
from typing import Any

from coarseipw._api.estimate import estimate
from coarseipw._errors import InputError
from coarseipw._flags import NOT_FOR


def require_known(function: str, options: Mapping[str, Any]) -> None:
    known: Collection[str] = signature(estimate).parameters
    for name in options:
        if name in NOT_FOR[function]:
            raise InputError(f"{name}= has no meaning for {function}(). Leave it out.")
        if name not in known:
            near = get_close_matches(name, known, 1)
            hint = f"Did you mean {near[0]}=?" if near else "See help(coarseipw.estimate)."
            raise InputError(f"{function}() has no keyword {name}=. {hint}")
