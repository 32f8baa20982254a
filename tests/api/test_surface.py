"""What is public stays. `python tests/api/test_surface.py` records additions in surface.json."""

import dataclasses
import inspect
import json
from pathlib import Path

import numpy as np
import pytest
from typer.main import get_command
from typer.testing import CliRunner

import coarseipw
from coarseipw._cli.commands import app
from coarseipw._methods.table import METHODS, support_table

RECORD = Path(__file__).with_name("surface.json")
REFERENCE = Path(__file__).parents[2] / "docs" / "reference.md"


def arguments(name, function):
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.name != "self":
            place = f" at {position}" * (parameter.kind is parameter.POSITIONAL_OR_KEYWORD)
            default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
            yield f"{name}({parameter.name}{default}{place})"


def python_names():
    for module in (coarseipw, coarseipw.simulate, coarseipw.theory):
        for short in module.__all__:
            name, value = f"{module.__name__}.{short}", getattr(module, short)
            yield name
            if inspect.isfunction(value):
                yield from arguments(name, value)
            elif inspect.isclass(value):
                fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
                own = [base for base in value.__mro__ if base.__module__.startswith("coarseipw")]
                members = {f.name for f in fields}.union(*map(vars, own))
                for member in (m for m in members if not m.startswith("_")):
                    yield f"{name}.{member}"
                    if inspect.isfunction(method := getattr(value, member, None)):
                        yield from arguments(f"{name}.{member}", method)
    yield from arguments("coarseipw.theory.Distribution", coarseipw.theory.Distribution)
    yield from (f"method {name}" for name in METHODS)
    yield from (f"world {name}" for name in coarseipw.simulate.WORLDS)


def flags():
    for name, command in get_command(app).commands.items():
        for parameter in command.params:
            spellings = (*parameter.opts, *parameter.secondary_opts)
            yield from (f"{name} {flag}" for flag in spellings if flag.startswith("-"))


def keys(prefix, value):
    if isinstance(value, list):
        for item in value:
            yield from keys(f"{prefix}[]", item)
    elif isinstance(value, dict):
        for key, item in value.items():
            if not key.startswith("arm "):  # the user's own labels
                yield f"{prefix}.{key}"
                yield from keys(f"{prefix}.{key}", item)


def json_keys():
    study = coarseipw.simulate.draw("tails", n=400)
    data = study.data | {"treatment": np.char.add("arm ", study.data["treatment"].astype(str))}
    roles = {"treatment": "treatment", "outcome": "outcome", "treated": "arm 1"}
    result = coarseipw.estimate(data, by="x6", **roles)
    yield from keys("json result", result.to_dict(diagnostics=True))
    yield from keys("json result.diagnostics", result.diagnostics.to_dict(include_rows=True))
    comparison = coarseipw.compare(data, clip=0.01, **roles).to_dict()
    yield from (f"json comparison.{key}" for key in comparison)
    for other in comparison["results"].values():
        yield from keys("json result", other)
    for command in (["inspect", str(coarseipw.nhefs_path())], ["paper"]):
        printed = CliRunner().invoke(app, [*command, "--json"], catch_exceptions=False).stdout
        yield from keys(f"json {command[0]}", json.loads(printed))


def surface():
    return {*python_names(), *flags(), *json_keys()}


def test_nothing_public_is_lost_or_added_by_accident():
    recorded, current = set(json.loads(RECORD.read_text())), surface()
    assert sorted(recorded - current) == [], "these were released, and must keep working"
    assert sorted(current - recorded) == [], "record these if they are meant to be public"


@pytest.mark.parametrize("keyword", list(inspect.signature(coarseipw.estimate).parameters)[1:])
def test_each_keyword_has_a_flag_a_description_and_a_reference_entry(keyword):
    assert f"estimate --{keyword.replace('_', '-')}" in set(flags())
    assert f" {keyword}: " in coarseipw.estimate.__doc__
    assert f"`{keyword}`" in REFERENCE.read_text(encoding="utf-8")


def test_the_reference_has_the_table_of_methods_that_the_code_uses():
    assert support_table() in REFERENCE.read_text(encoding="utf-8")


if __name__ == "__main__":
    recorded = json.loads(RECORD.read_text()) if RECORD.exists() else []
    RECORD.write_text(json.dumps(sorted({*recorded, *surface()}), indent=0) + "\n")
