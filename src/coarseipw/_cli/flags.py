"""A flag for each keyword of `estimate`, shared by the commands."""

from __future__ import annotations

from collections.abc import Callable, Collection
from contextlib import suppress
from inspect import Parameter, Signature, signature
from typing import Annotated, Any, TypeVar

import typer

from coarseipw._cli.reading import READING_FLAGS

Command = TypeVar("Command", bound=Callable[..., None])

# panel: name: type, metavar, help
_FLAGS: dict[str, dict[str, tuple[type, str, str]]] = {
    "The study": {
        "treatment": (str, "COL", "The column of two or more arms."),
        "outcome": (str, "COL", "The column of numbers, or of two labels."),
        "covariates": (str, "LIST", "Names with commas, or a formula. Default: the other columns."),
        "exclude": (str, "LIST", "Columns that are not covariates."),
        "categorical": (str, "LIST", "Columns whose numbers are labels."),
        "treated": (str, "LEVEL", "The treated level, of two."),
        "reference": (str, "LEVEL", "The level that the others are compared with."),
        "event": (str, "LEVEL", "The level of a binary outcome whose risk is wanted."),
        "cluster": (str, "COL", "The column that says which rows are not independent."),
        "strata": (str, "COL", "The column of a survey's strata."),
        "counts": (str, "COL", "The column that says how many equal rows each stands for."),
        "weights": (str, "COL", "The column of survey weights."),
        "missing_outcome": (str, "HOW", "drop (default) rows without one, or weight for them."),
        "missing_covariates": (str, "HOW", "indicator (default), impute or drop."),
        "imputation": (str, "COL", "The column that numbers stacked imputed tables."),
    },
    "A time to an event (the outcome is then the status)": {
        "time": (str, "COL", "The column of follow-up times, durations or dates."),
        "horizon": (float, "T", "When to compare the arms; in days for dates. Default: chosen."),
        "entry": (str, "COL", "The column of entry times, or of starting dates."),
        "censored": (str, "LEVEL", "The status that means censored. Others compete."),
        "censoring_model": (str, "NAME", "auto (default: by covariates) or none."),
    },
    "The question": {
        "estimand": (str, "NAME", "ate (default), att or atc."),
        "focal": (str, "LEVEL", "For att with three or more arms: whose rows are the population."),
        "target": (str, "FILE", "A table of covariates: the population of interest."),
        "effect_in": (str, "WHERE", "The population (default), or the sample at hand."),
        "scale": (
            str,
            "NAME",
            "difference (default), ratio, risk_ratio, odds_ratio, restricted_mean or hazard_ratio.",
        ),
        "contrasts": (str, "WHICH", "Each arm against the reference (default), or all pairs."),
        "by": (str, "COL", "The column of subgroups."),
        "level": (float, "P", "The confidence level. Default: 0.95."),
        "lipschitz": (str, "L", "A guarantee, for this slope or for age=0.15,education=0.6."),
        "propensity_error": (float, "EPS", "Only recorded: the guarantee needs no scores."),
    },
    "The models": {
        "propensity": (str, "COL", "Your own scores: one column, or one for each level."),
        "propensity_model": (str, "NAME", "auto (default), logistic or probit."),
        "predictions": (str, "LIST", "Your own outcome predictions, the control's first."),
        "outcome_model": (str, "NAME", "auto (default), linear or none."),
        "outcome_covariates": (str, "LIST", "The outcome model's own names or formula."),
        "folds": (str, "N|COL", "Cross-fit in this many folds, or by this column's labels."),
        "repeats": (int, "N", "Split into folds this many times. Default: 1."),
        "seed": (int, "N", "Fixes every draw. Default: 0."),
        "n_jobs": (int, "N", "How many threads to use. Default: every core."),
    },
    "The method": {
        "method": (
            str,
            "NAME",
            "coarse (default), balls, ipw, aipw, trimmed, neyman, blocking, subclass, balancing or "
            "overlap.",
        ),
        "normalize": (bool, "", "Divide by the sum of the weights (default), or not."),
        "floor": (float, "SCORE", "coarse: the lowest score of a cell."),
        "partition": (str, "COL", "Your own cells, as labels; -1 is the null set."),
        "clip": (str, "SCORE", "ipw, aipw: keep scores this far from 0 and 1, or in LOW,HIGH."),
        "trim": (
            str,
            "SCORE",
            "trimmed: leave out scores this near 0 or 1 (0.1), or beyond LOW,HIGH.",
        ),
        "blocks": (int, "N", "blocking, subclass: how many. Default: 5 and 6."),
        "balancing_score": (str, "COL", "balancing: the column whose values form the cells."),
        "radius": (float, "R", "balls: their radius, in the covariates' own units."),
        "beta": (float, "B", "balls: an outlier has score * (1 - score) < beta / 3."),
    },
    "A table too large for memory (FILE may be a folder, or a pattern in quotes)": {
        "workers": (int, "N", "Start this many Dask workers on this machine."),
        "scheduler": (str, "ADDRESS", "Use the workers of this Dask scheduler."),
    },
}
_REQUIRED = ("treatment", "outcome")


def _annotations() -> dict[str, Any]:
    annotations: dict[str, Any] = {}
    for panel, flags in _FLAGS.items():
        for name, (kind, metavar, text) in flags.items():
            flag = typer.Option(
                help=text, metavar=metavar or None, rich_help_panel=panel, show_default=False
            )
            annotations[name] = Annotated[kind if name in _REQUIRED else kind | None, flag]
    return annotations | READING_FLAGS


def with_flags(
    without: Collection[str] = (), only: Collection[str] | None = None
) -> Callable[[Command], Command]:
    """Show Typer the shared flags in place of a command's `**flags`."""

    def decorate(command: Command) -> Command:
        own = list(signature(command, eval_str=True).parameters.values())[:-1]
        shared = [
            Parameter(
                name,
                Parameter.KEYWORD_ONLY,
                default=Parameter.empty if name in _REQUIRED else None,
                annotation=annotation,
            )
            for name, annotation in _annotations().items()
            if name not in without and (only is None or name in only)
        ]
        parameters = [*own, *shared]
        vars(command)["__signature__"] = Signature(parameters)
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return command

    return decorate


def keywords_of(flags: dict[str, Any]) -> dict[str, Any]:
    """The flags that were given, as keywords."""
    keywords = {name: value for name, value in flags.items() if value is not None}
    if keywords.get("folds", "").lstrip("-").isdecimal():
        keywords["folds"] = int(keywords["folds"])
    for name in {"clip", "trim"} & set(keywords):
        with suppress(ValueError):  # the library names what is allowed
            bounds = tuple(map(float, keywords[name].split(",")))
            keywords[name] = bounds if len(bounds) > 1 else bounds[0]
    if text := keywords.get("lipschitz"):
        pairs = (item.rpartition("=") for item in text.split(","))
        with suppress(ValueError):
            by_name = {name.strip(): float(value) for name, _, value in pairs}
            keywords["lipschitz"] = by_name if "=" in text else float(text)
    return keywords
