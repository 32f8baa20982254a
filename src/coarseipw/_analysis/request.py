"""Sort the keywords of a public call into what they are about."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Number
from typing import Any

from coarseipw._analysis.settings import Settings, checked
from coarseipw._study.roles import Roles
from coarseipw._tables.options import ReadOptions


@dataclass(frozen=True)
class Request:
    roles: Roles
    reading: ReadOptions
    settings: Settings


def request_of(keywords: Mapping[str, Any]) -> Request:
    def about(record: Any) -> dict[str, Any]:
        return {f.name: keywords[f.name] for f in fields(record) if f.name in keywords}

    roles, settings = about(Roles), about(Settings)
    (roles if isinstance(keywords.get("folds"), Number) else settings).pop("folds", None)
    for name in ("exclude", "categorical"):
        if roles.get(name) is None:
            roles.pop(name, None)
    return Request(Roles(**roles), ReadOptions(**about(ReadOptions)), checked(Settings(**settings)))
