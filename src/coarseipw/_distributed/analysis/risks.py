"""A risk that came out beyond [0, 1], brought back from a histogram of the predictions."""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy.special import logit

from coarseipw._arrays import Floats
from coarseipw._distributed.analysis.outcomes import Modelled
from coarseipw._distributed.engine.scan import Scan
from coarseipw._inference.means import Terms, risk_in_range

_BINS_PER_LOG_ODDS = 100
_MOST_LOG_ODDS = 14


def risk_over_pieces(scan: Scan, arm: int) -> float:
    rows, fitted, target, weight, events = scan.sum(partial(_histogram, arm))
    used = rows > 0
    fitted = fitted[used] / rows[used]
    risk = events[used] / np.where(weight[used] > 0, weight[used], 1)
    return risk_in_range(Terms(target[used], weight[used], fitted, risk - fitted))


def _histogram(arm: int, modelled: Modelled) -> Floats:
    terms, y = modelled.terms(arm), modelled.piece.scored.rows.y
    odds = logit(terms.fitted.clip(0, 1)).clip(-_MOST_LOG_ODDS, _MOST_LOG_ODDS)
    position = ((odds + _MOST_LOG_ODDS) * _BINS_PER_LOG_ODDS).astype(np.intp)
    size = 2 * _MOST_LOG_ODDS * _BINS_PER_LOG_ODDS + 1
    columns = (np.ones(len(y)), terms.fitted, terms.target, terms.weight, terms.weight * y)
    return np.array([np.bincount(position, column, size) for column in columns])
