"""Sort the keywords of a public call into what they are about."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, fields
from numbers import Number
from typing import Any

from coarseipw._api.checks import checked
from coarseipw._settings import Settings
from coarseipw._study.opening import opened_studies
from coarseipw._study.roles import Roles
from coarseipw._study.study import Study
from coarseipw._tables.options import ReadOptions


@dataclass(frozen=True)
class Request:
    roles: Roles
    reading: ReadOptions
    settings: Settings
    scheduler: str | None
    workers: int | None

    def studies(self, data: Any) -> AbstractContextManager[Iterator[Study]]:
        place = self.scheduler, self.workers
        return opened_studies(data, self.roles, self.reading, self.settings, *place)


def request_of(keywords: Mapping[str, Any]) -> Request:
    def about(record: Any) -> dict[str, Any]:
        return {f.name: keywords[f.name] for f in fields(record) if f.name in keywords}

    roles, settings = about(Roles), about(Settings)
    roles |= {role: list(value) for role, value in roles.items() if isinstance(value, Iterator)}
    (roles if isinstance(keywords.get("folds"), Number) else settings).pop("folds", None)
    for name in ("exclude", "categorical"):
        if roles.get(name) is None:
            roles.pop(name, None)
    return Request(
        Roles(**roles),
        ReadOptions(**about(ReadOptions)),
        checked(Settings(**settings)),
        keywords.get("scheduler"),
        keywords.get("workers"),
    )
