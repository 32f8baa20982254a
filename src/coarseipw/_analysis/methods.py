"""What each method supports. Errors, `compare` and the manual's table all come from here."""

from __future__ import annotations

from dataclasses import dataclass

# What a study or a request may need, in the words of an error message.
FEATURES = {
    "att": "the ATT or ATC",
    "arms": "three or more arms",
    "cluster": "clusters",
    "weights": "survey weights",
    "by": "subgroups",
    "missing_outcome": "weighting for missing outcomes",
    "lipschitz": "a guaranteed interval",
    "distributed": "Dask frames",
}


@dataclass(frozen=True)
class Method:
    title: str
    lacks: tuple[str, ...] = ()  # keys of FEATURES
    options: tuple[str, ...] = ()  # the keywords that are its own
    models_outcome: bool = False  # by default


METHODS = {
    "coarse": Method("coarse IPW", (), ("floor", "partition"), models_outcome=True),
    "ipw": Method("inverse probability weighting", (), ("clip", "partition")),
    "aipw": Method("augmented IPW", (), ("clip", "partition"), models_outcome=True),
    "trimmed": Method("trimmed IPW", ("distributed",), ("trim",)),
    "overlap": Method("overlap weights", ("att", "lipschitz", "distributed")),
    "blocking": Method("blocking on the score", ("arms", "distributed"), ("blocks",)),
    "balancing": Method("IPW on a balancing score", ("distributed",), ("balancing_score",)),
    "neyman": Method("difference in means", ("missing_outcome", "lipschitz", "distributed")),
    "balls": Method(
        "coarse IPW by balls (Algorithm 1)",
        ("att", "arms", "cluster", "weights", "by", "missing_outcome", "distributed"),
        ("radius", "beta"),
    ),
}
OPTIONS = tuple(dict.fromkeys(name for method in METHODS.values() for name in method.options))


def supporting(feature: str) -> list[str]:
    return [name for name, method in METHODS.items() if feature not in method.lacks]


def taking(option: str) -> list[str]:
    return [name for name, method in METHODS.items() if option in method.options]


def support_table() -> str:
    """The table as Markdown."""
    header = ["method", *FEATURES.values(), "own options"]
    rows = [header, ["---"] * len(header)]
    for name, method in METHODS.items():
        marks = ["no" if feature in method.lacks else "yes" for feature in FEATURES]
        rows.append([f"`{name}`", *marks, ", ".join(f"`{o}`" for o in method.options) or "none"])
    return "\n".join("| " + " | ".join(row) + " |" for row in rows)
