"""Make a copy of a scikit-learn learner ready: seeded, and with a way for weights to reach it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from inspect import Parameter, signature
from typing import Any

from coarseipw._errors import InputError
from coarseipw._wording import option


def parts_of(value: Any) -> Iterator[Any]:
    """A learner and all that it holds: steps, splitters, and the candidates of a search."""
    if isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from parts_of(item)
    elif not isinstance(value, type):
        yield value
        if hasattr(value, "get_params"):
            yield from parts_of(value.get_params(deep=False))


def can_call(learner: Any, method: str) -> bool:
    """A stack with the default last step shows its methods only once it is fitted."""
    is_hidden = getattr(learner, "final_estimator", 0) is None
    return hasattr(type(learner) if is_hidden else learner, method)


def seeded_copy(learner: Any, seed: int) -> Any:
    from sklearn.base import clone

    model = clone(learner, safe=False)
    for part in parts_of(model):
        if hasattr(part, "get_params"):
            if part.get_params(deep=False).get("random_state", 0) is None:
                part.set_params(random_state=seed % 2**31)
        elif getattr(part, "random_state", 0) is None and getattr(part, "shuffle", True):
            part.random_state = seed % 2**31
    return model


def names_columns(learner: Any) -> bool:
    """Whether some step picks its columns by name or by type, and so needs the user's own."""
    selections = (own[-1] for p in parts_of(learner) for own in getattr(p, "transformers", ()))
    return any(
        callable(chosen) or any(isinstance(name, str) for name in parts_of(chosen))
        for chosen in selections
    )


def weight_keyword(model: Any) -> str:
    """What to call the weights in `fit`. Under metadata routing, the last step asks for them."""
    from sklearn import get_config

    is_routed = get_config()["enable_metadata_routing"]
    if hasattr(model, "steps"):
        name, last = model.steps[-1]
        keyword = weight_keyword(last)
        for _, step in model.steps[:-1] if is_routed else ():
            _request_weights(step, False)
        return keyword if is_routed else f"{name}__{keyword}"
    if any(hasattr(model, name) for name in ("param_grid", "param_distributions")):
        return weight_keyword(model.estimator)
    parameters = signature(model.fit).parameters
    open_ended = any(parameter.kind is Parameter.VAR_KEYWORD for parameter in parameters.values())
    if "sample_weight" not in parameters and not open_ended:
        raise InputError(
            f"The learner {type(model).__name__} cannot take the survey weights in "
            f"{option('weights')}. Choose one whose fit accepts sample_weight."
        )
    if is_routed:
        _request_weights(model, True)
    return "sample_weight"


def _request_weights(learner: Any, is_wanted: bool) -> None:
    """Only where the user has not said."""
    for part in parts_of(learner):
        for method in ("fit", "score"):
            if setter := getattr(part, f"set_{method}_request", None):
                requests = getattr(part._get_metadata_request(), method).requests
                if requests.get("sample_weight", False) is None:
                    setter(sample_weight=is_wanted)
