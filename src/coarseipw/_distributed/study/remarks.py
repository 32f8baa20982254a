"""Make the notes and warnings about the sample speak of the whole table."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._distributed.study.census import Census
from coarseipw._study.left_out import about_no_outcome, about_no_treatment, about_zero_weight
from coarseipw._study.study import Dropped
from coarseipw._tables.labels import number_label
from coarseipw._wording import counted, quoted


def recounted(remarks: Iterable[str], sample: Mapping[str, Floats], census: Census) -> list[str]:
    """With the table's counts of missing covariates, and of values that look like codes."""
    swaps = {}
    for name, values in sample.items():
        gaps, shown = np.isnan(values), quoted(name)
        swaps[f"{shown} ({gaps.sum():,})"] = f"{shown} ({census.missing[name]:,})"
        for end in () if gaps.all() else map(float, (np.nanmin(values), np.nanmax(values))):
            start = f"{shown} is {number_label(end)} in "
            here, everywhere = int((values == end).sum()), census.at_ends[name, end]
            swaps[f"{start}{counted(here, 'row')},"] = f"{start}{counted(everywhere, 'row')},"
    result = []
    for remark in remarks:
        for old, new in swaps.items():
            remark = remark.replace(old, new)
        result.append(remark)
    return result


def notes_on_dropped(dropped: Dropped) -> Iterator[str]:
    if dropped.zero_weight:
        yield about_zero_weight(dropped.zero_weight)


def warnings_on_dropped(dropped: Dropped, treatment: str) -> Iterator[str]:
    if dropped.no_treatment:
        yield about_no_treatment(dropped.no_treatment, treatment)
    if dropped.no_outcome:
        yield (
            f"{about_no_outcome(dropped.no_outcome)} Leaving such rows out can bias the estimate; "
            "to see by how much, weight for them on a sample in memory."
        )


def first_few(remarks: list[str], most: int = 5) -> list[str]:
    """Of remarks on single files."""
    if len(remarks) <= most + 1:
        return remarks
    others = counted(len(remarks) - most, "more such remark")
    return [
        *remarks[:most],
        f"The files give {others}; `coarseipw inspect FILE` shows each file's.",
    ]
