"""The hazard ratio takes the place of the contrasts of risks, and is checked for constancy."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from coarseipw._errors import InputError
from coarseipw._inference.contrasts import Estimates, Quantity
from coarseipw._inference.means import Means
from coarseipw._notices import about_follow_up
from coarseipw._notices.notice import Notice
from coarseipw._study.follow_up import EVENT, FollowUp
from coarseipw._study.study import Study
from coarseipw._survival.course import Course
from coarseipw._survival.followed import Followed
from coarseipw._wording import option

Contrast = Callable[[Means, tuple[Quantity, ...]], Estimates]
_PLAIN_CHANGE = np.log(1.3)


def with_hazard_ratios(
    risks: Estimates, study: Study, own: Followed, course: Course, contrast: Contrast
) -> Estimates:
    """The arms keep their risks."""
    means = course.hazard_ratios([(-np.inf, own.last)], len(study.populations))
    if means is None:
        raise InputError(
            "An arm has no events, or none while another arm is at risk, so the hazard ratio is "
            f"zero or infinite. Use {option('scale', 'difference')}."
        )
    arms = slice(-study.n_arms, None)
    ratios = contrast(means, risks.quantities[: arms.start])
    return replace(
        risks,
        values=np.append(ratios.values, risks.values[arms]),
        sampling=block_diag(ratios.sampling, risks.sampling[arms, arms]),
        allowance=block_diag(ratios.allowance, risks.allowance[arms, arms]),
        freedom=np.append(ratios.freedom, risks.freedom[arms]),
        scatter=np.append(ratios.scatter, risks.scatter[arms]),
    )


def about_proportionality(
    study: Study, own: Followed, course: Course, contrast: Contrast
) -> Iterator[Notice]:
    """Compare the ratio among the earlier half of the events with that among the later."""
    watched, k = FollowUp.of(study.sample), study.n_arms
    median = np.median(watched.exit[(watched.status == EVENT) & (watched.exit <= own.last)])
    earlier = own.grid.times[own.grid.times <= median]
    middle = float(earlier[-1] if len(earlier) and median <= own.grid.horizon else median)
    if (means := course.hazard_ratios([(-np.inf, middle), (middle, own.last)], 1)) is None:
        return
    changes = contrast(means, tuple(Quantity(0, k + arm, arm) for arm in range(1, k)))
    for arm, change in enumerate(np.abs(changes.values), start=1):
        if change > _PLAIN_CHANGE and changes.error(arm - 1).beyond(change) < 0.01 / (k - 1):
            early, late = np.exp(means.values[[arm, k + arm]])
            yield about_follow_up.hazards_not_proportional(study.levels[arm], middle, early, late)
