"""How often a table is read, and what is kept between its passes."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest

import coarseipw
from coarseipw._engine.on_dask import OnDask
from coarseipw._engine.packing import packed, unpacked
from coarseipw._tables.pieces.piece import WholeFile

COVARIATES = ["x1", "x2"]


@pytest.fixture
def files(study, folder, sample_of):
    sample_of(1000)
    frame = study(3000)
    return folder(frame[:1000], frame[1000:2000], frame[2000:])


@pytest.fixture
def no_room(monkeypatch):
    return lambda: monkeypatch.setattr(OnDask, "room", lambda _: 0)


def test_a_file_is_read_once_if_there_is_room_and_else_seven_times(files, no_room, monkeypatch):
    monkeypatch.setattr("coarseipw._inference.corrected.SMOOTHER_ROWS", 1000)
    reads, read = [], WholeFile._read
    monkeypatch.setattr(WholeFile, "_read", lambda piece: reads.append(piece.path) or read(piece))
    last = str(files / "part-2.csv")  # the first is also read for its header
    held = coarseipw.estimate(files, "t", "y", COVARIATES)
    assert held.diagnostics.balance
    assert Counter(reads)[last] == 1

    reads.clear()
    no_room()
    anew = coarseipw.estimate(files, "t", "y", COVARIATES)
    pd.testing.assert_frame_equal(*(own.diagnostics.balance.to_pandas() for own in (anew, held)))
    assert Counter(reads)[last] == 7
    assert anew.ci == pytest.approx(held.ci, rel=1e-9)


@pytest.mark.parametrize(
    "options",
    [
        {"cluster": "clinic", "weights": "w"},
        {"method": "aipw", "propensity_model": "logistic", "outcome_model": "linear"},
        {"method": "subclass", "propensity": "e"},
        {"method": "balls", "radius": 0.3, "beta": 0.1, "propensity": "e"},
        {"lipschitz": 2},
    ],
    ids=lambda options: str(next(iter(options.values()))),
)
def test_room_does_not_change_the_answer(files, no_room, options):
    held = coarseipw.estimate(files, "t", "y", COVARIATES, **options)
    no_room()
    anew = coarseipw.estimate(files, "t", "y", COVARIATES, **options)
    assert anew.ci == pytest.approx(held.ci, rel=1e-9)


def test_a_table_with_a_target_can_be_read_again_after_the_run(files, study, cluster):
    options = {"target": study(200, seed=1), "method": "ipw", "propensity_model": "logistic"}
    address = cluster.scheduler_address
    remote = coarseipw.estimate(files, "t", "y", COVARIATES, scheduler=address, **options)
    local = coarseipw.estimate(files, "t", "y", COVARIATES, **options)
    tables = (own.diagnostics.characteristics.to_pandas() for own in (remote, local))
    pd.testing.assert_frame_equal(*tables)


def test_a_file_may_lose_every_row_to_its_gaps(study, folder, sample_of):
    sample_of(1000)
    frame = study(3000)
    frame.loc[1000:1999, "x1"] = np.nan
    path = folder(frame[:1000], frame[1000:2000], frame[2000:])
    found, expected = (
        coarseipw.estimate(data, "t", "y", COVARIATES, missing_covariates="drop")
        for data in (path, frame)
    )
    assert found.ci == pytest.approx(expected.ci, rel=1e-4)


def test_a_long_imputed_table_may_have_no_row_in_a_chunk(study, sample_of, monkeypatch):
    sample_of(1000)
    stacked = pd.concat([study(1500, seed).assign(number=seed + 1) for seed in range(2)])
    expected = coarseipw.estimate(stacked, "t", "y", COVARIATES, imputation="number")
    monkeypatch.setattr("coarseipw._study.arrange._CHUNK_ROWS", 700)
    found = coarseipw.estimate(stacked, "t", "y", COVARIATES, imputation="number")
    assert found.ci == pytest.approx(expected.ci, rel=1e-4)


@pytest.mark.parametrize(
    ("values", "most_bytes"),
    [
        (np.ones((900, 2)), 0),
        (np.full(900, np.nan), 7200),
        (np.arange(900) % 3, 900),
        (np.arange(900) - 200, 3600),
        (np.arange(900, dtype=np.uint64) + np.uint64(2**63), 7200),
        (np.append(np.arange(899) + 2**40, -1), 7200),
        (np.arange(900.0).reshape(30, 30).T, 7200),
        (np.arange(900.0)[::2], 3600),
        (np.zeros((0, 3), bool), 0),
    ],
)
def test_packing_loses_nothing(values, most_bytes):
    header, buffers = packed({"own": values})
    again = unpacked((header, buffers))["own"]
    assert again.dtype == values.dtype
    assert np.array_equal(again, values, equal_nan=True)
    assert len(header) + sum(map(len, buffers)) < most_bytes + 400
