import io
import json
from contextlib import redirect_stdout

import numpy as np
import pytest

from coarseipw._cli.paper import print_claims
from coarseipw.theory._ball_cover import ball_shares
from coarseipw.theory._claims import Claim, all_claims
from coarseipw.theory._claims.pockets import pockets


@pytest.fixture(scope="module")
def claims():
    return all_claims()


@pytest.fixture
def printed(claims, monkeypatch):
    monkeypatch.setattr("coarseipw.theory._claims.all_claims", lambda: claims)
    monkeypatch.setenv("COLUMNS", "200")

    def run(as_json, encoding="utf-8"):
        with redirect_stdout(io.TextIOWrapper(io.BytesIO(), encoding=encoding)) as stream:
            print_claims(as_json)
        stream.seek(0)
        return stream.read()

    return run


def test_a_claim_fails_exactly_where_it_has_a_correction(claims):
    assert [claim.name for claim in claims if claim.holds == bool(claim.correction)] == []


@pytest.mark.parametrize(
    ("relation", "verdicts"),
    [("<=", [True, True, False]), (">=", [False, True, True]), ("=", [False, True, False])],
)
def test_the_verdict_follows_from_the_numbers(relation, verdicts):
    found = [Claim("", "", computed, relation, 2).holds for computed in (1, 2, 3, np.nan)]
    assert found == [*verdicts, False]


def test_json(claims, printed):
    rows = json.loads(printed(True))["claims"]
    assert [(row["computed"], row["holds"]) for row in rows] == [
        (claim.computed, claim.holds) for claim in claims
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_text_puts_each_value_beside_its_claim(claims, printed, encoding):
    lines = printed(False, encoding).splitlines()
    for claim in claims:
        if claim.name.isascii():
            assert any(claim.name in line and f"{claim.computed:.4g}" in line for line in lines)


def test_the_limit_of_algorithm_1_worked_by_hand():
    # Each ball holds outliers of mass 0.05 beside 0.25, and η/k is 0.05.
    lent = (1 / 6 + 0.05) / (5 / 6 + 0.05)
    shares = ball_shares(pockets(), radius=0.5, beta=0.2)
    assert pytest.approx(np.array([[1, lent, 0, 0, 0], [0, 0, 0, lent, 1]])) == shares[:, :2].T
    assert shares[:, 2:] == pytest.approx(np.diag([0, 1 - lent, 1, 1 - lent, 0]))
    assert ball_shares(pockets(), radius=0.1, beta=0.2).sum(axis=1).tolist() == [0, 1, 1, 1, 0]
