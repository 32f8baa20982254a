"""Meet each demand from the nearest supplies."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from coarseipw._arrays import Floats, blocks

_NEGLIGIBLE = 1e-12


def transport(
    distance: Floats, demand: Floats, supply: Floats, reach: int, ties: Floats | None = None
) -> sparse.coo_array:
    """Flows of shape (demands, supplies). Every demand is met if the supplies allow it.

    In each round every unmet demand asks its `reach` nearest open supplies, in proportion to what
    they have left. A supply that is asked for too much grants pro rata, and closes. A supply made
    of equal rows counts as its `ties`, or a few distinct points would all be among the nearest.
    """
    wanted, left = demand.astype(float), supply.astype(float)
    rows, columns, amounts = [], [], []
    asking, offering = np.flatnonzero(wanted > 0), np.flatnonzero(left > 0)
    growing_reach = float(reach)
    while len(asking) and len(offering):
        count = min(int(growing_reach), len(offering))
        near = np.empty((len(asking), count), dtype=np.intp)
        for block in blocks(len(asking), 128):
            nearest = np.argpartition(distance[asking[block]][:, offering], count - 1, axis=1)
            near[block] = offering[nearest[:, :count]]
        available = left[near]
        if ties is not None and ties.max() > 1:
            order = np.argsort(distance[asking[:, None], near], axis=1, kind="stable")
            near = np.take_along_axis(near, order, axis=1)
            available = left[near] * (ties[near].cumsum(axis=1) - ties[near] < growing_reach)
        asked = available * np.minimum(1, wanted[asking] / available.sum(axis=1))[:, None]
        total = np.bincount(near.ravel(), asked.ravel(), len(left))
        granted = asked * np.minimum(1, left / np.maximum(total, 1e-300))[near]
        wanted[asking] -= granted.sum(axis=1)
        left -= np.minimum(total, left)
        rows.append(np.repeat(asking, count))
        columns.append(near.ravel())
        amounts.append(granted.ravel())
        asking = asking[wanted[asking] > _NEGLIGIBLE * demand[asking]]
        offering = offering[left[offering] > _NEGLIGIBLE * supply[offering]]
        growing_reach *= 1.3
    if not rows:
        return sparse.coo_array(distance.shape)
    places = (np.concatenate(rows), np.concatenate(columns))
    flows = sparse.coo_array((np.concatenate(amounts), places), shape=distance.shape)
    flows.eliminate_zeros()
    return flows
