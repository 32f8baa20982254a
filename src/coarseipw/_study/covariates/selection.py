"""Choose the covariates, encode them and say what was done."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from coarseipw._arrays import Ints
from coarseipw._errors import InputError
from coarseipw._notices import about_covariates
from coarseipw._notices.notice import Notice
from coarseipw._study.arguments import Arguments, is_name
from coarseipw._study.covariates.encoding import Feature, fit_encoding
from coarseipw._study.covariates.formula import parse_formula
from coarseipw._study.covariates.terms import Term, column_term, columns_in
from coarseipw._study.roles import Roles
from coarseipw._study.sparse import StoredColumns, columns_of
from coarseipw._study.study import Covariates, Variable
from coarseipw._tables.column import Column
from coarseipw._tables.identifiers import has_identifier_name, why_no_covariate
from coarseipw._tables.missing_codes import about_missing_codes
from coarseipw._tables.table import Table
from coarseipw._wording import option, quoted


def covariates_of(
    arguments: Arguments, chosen: Any, roles: Roles, rows: Ints, group: Column | None
) -> Covariates:
    """Encode `chosen`: names, a formula, or None for the columns that have no other role."""
    table, notices = arguments.table, arguments.notices
    excluded = table.resolve_all(roles.exclude)
    if chosen is None:
        columns = _default_columns(arguments, excluded, rows)
        terms = [column_term(name) for name in columns]
    else:
        terms = chosen_terms(chosen, table)
        terms = [term for term in terms if not set(columns_in([term])) & set(excluded)]
        columns = StoredColumns((n, _chosen_column(arguments, n, rows)) for n in columns_in(terms))
    for name, column in columns.items():
        arguments.require_finite(name, column.values, rows)
        if name in arguments.categorical:
            columns[name] = column.as_category()
        else:
            notices += about_missing_codes(column, arguments.recount.of_values(column))
    if group and not (is_name(roles.by) and group.name in columns):
        name = f"{group.name} (by)" if group.name in columns else group.name
        columns[name] = replace(group, name=name)
        terms.append(column_term(name))

    encoding, matrix, redundant = fit_encoding(
        terms, columns, len(rows), lambda row: table.locate(int(rows[row]))
    )
    single = [name for name, column in columns.items() if len(column.levels) == 1]
    notices += _about_redundant(redundant, [n for n in single if n not in encoding.incomplete])
    used = set(columns_in([tuple(f for f, _ in feature.parts) for feature in encoding.features]))
    used |= {feature.source for feature in encoding.features if not feature.parts}
    for name in set(columns) - used:
        del columns[name]
    if incomplete := [name for name in columns if name in encoding.incomplete]:
        gaps = {columns[name].name: arguments.recount.of_gaps(columns[name]) for name in incomplete}
        notices.append(about_covariates.gaps_filled(gaps))
    if chosen is None:
        notices.append(about_covariates.other_columns_used(list(columns)))
    for factor in encoding.levels:
        if factor.column in columns:
            columns[factor.label] = columns[factor.label].as_category()
    for own, feature in zip(columns_of(matrix), encoding.features, strict=True):
        plain = feature.parts[0][0].column if len(feature.parts) == 1 else None
        if (
            plain
            and plain in columns
            and not columns[plain].levels
            and plain not in encoding.incomplete
        ):
            columns.stored[plain] = own  # frees a copy
    return Covariates(
        matrix=matrix,
        names=tuple(feature.name for feature in encoding.features),
        sources=tuple(feature.source for feature in encoding.features),
        variables=tuple(
            Variable(name, columns.stored[name], c.levels, c.is_date, c.label)
            for name, c in columns.items()
        ),
        encoding=encoding,
    )


def chosen_terms(chosen: Any, table: Table) -> list[Term]:
    if isinstance(chosen, str):
        is_list = table.has(chosen) or all(map(table.has, chosen.split(",")))
        has_list_commas = "," in re.sub(r"`.*?`|\(.*\)", "", chosen)
        if not is_list and not has_list_commas and re.search(r"[-+*:/^(~`{]|^\s*1\s*$", chosen):
            return parse_formula(chosen, table)
    elif isinstance(chosen, Iterable):
        is_table = getattr(chosen, "ndim", 1) > 1 or isinstance(chosen, Mapping)
        chosen = sorted(chosen, key=str) if isinstance(chosen, set | frozenset) else list(chosen)
        if is_table or not all(map(is_name, chosen)):
            raise InputError(
                f"{option('covariates')} takes column names or a formula. Pass the values "
                "themselves as the data."
            )
    return [column_term(name) for name in table.resolve_all(chosen)]


def _chosen_column(arguments: Arguments, name: str, rows: Ints) -> Column:
    role = arguments.roles.get(name)
    if role in ("treatment", "outcome", "time"):
        raise InputError(
            f"{quoted(name)} is the {role}, so it cannot also be a covariate. Remove it from the "
            "covariates, which must be measured before the treatment."
        )
    column = arguments.accept(arguments.table.column(name)).take(rows)
    if name not in arguments.categorical and (reason := why_no_covariate(column)):
        arguments.notices.append(about_covariates.unlikely_covariate(name, reason))
    return column


def _default_columns(arguments: Arguments, excluded: list[str], rows: Ints) -> StoredColumns:
    columns, set_aside = StoredColumns(), []
    for name in arguments.table.names:
        if name in arguments.roles or name in excluded:
            continue
        whole = arguments.table.column(name)
        column = whole.take(rows)
        copies = (f"the same as {role}=" for role, c in arguments.arrays if _same(c, whole))
        reason = next(copies, None)
        if reason is None and name not in arguments.categorical:
            reason = why_no_covariate(column)
        if reason:
            set_aside.append((name, reason))
            continue
        columns[name] = arguments.accept(column)
        if has_identifier_name(name) and not column.levels and name not in arguments.categorical:
            arguments.notices.append(about_covariates.code_used_as_number(name))
    for reason in dict.fromkeys(reason for _, reason in set_aside):
        names = [name for name, why in set_aside if why == reason]
        may_confound = reason.startswith(("text", "not", "without"))
        kind = about_covariates.not_adjusted_for if may_confound else about_covariates.set_aside
        arguments.notices.append(kind(names, reason))
    return columns


def _same(first: Column, second: Column) -> bool:
    return all(
        np.array_equal(first.values[:n], second.values[:n], equal_nan=True) for n in (100, None)
    )


def _about_redundant(
    redundant: list[tuple[Feature, Feature | None]], one_level: list[str]
) -> Iterator[Notice]:
    constant = [feature.name for feature, twin in redundant if twin is None and feature.parts]
    if constant + one_level:
        yield about_covariates.set_aside(constant + one_level, "constant or empty")
    if twins := {feature.name: twin.name for feature, twin in redundant if twin}:
        yield about_covariates.duplicates_set_aside(twins)
