"""Real worker processes, started here on loopback."""

import json
import os
import platform
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import dask
import numpy as np
import pandas as pd
import psutil
import pytest
from distributed import Client, Status

import coarseipw
from coarseipw import InputError
from coarseipw._engine.cluster import wake_if_paused
from coarseipw._progress import listening
from coarseipw.simulate import draw

FLAGS = ["--treatment", "t", "--outcome", "y", "--covariates", "x1,x2", "--propensity", "e"]
KNOWN = {"covariates": "x1,x2", "propensity": "e"}


def test_a_table_longer_than_the_sample_agrees_with_memory(cluster, folder):
    frame = pd.DataFrame(draw("tails", n=130_000).data)
    path = folder(frame[:50_000], frame[50_000:], kind="parquet")
    result = coarseipw.estimate(path, "treatment", "outcome", scheduler=cluster.scheduler_address)
    expected = coarseipw.estimate(frame, "treatment", "outcome")
    assert "A random sample of" in result.notes[-1]
    assert abs(result.estimate - expected.estimate) < 0.5 * expected.std_error
    assert np.ptp(result.ci) == pytest.approx(np.ptp(expected.ci), rel=0.1)


@pytest.mark.parametrize("design", [{}, {"cluster": "clinic", "weights": "w"}], ids=str)
def test_the_answer_does_not_depend_on_the_split(cluster, study, split, folder, sample_of, design):
    sample_of(1500)
    frame = study(4000, spread=2.5)
    frame = pd.concat([frame, frame[:300]])
    by_arm = [frame[frame.t == 1], frame[:0], frame[frame.t == 0][::-1]]
    options = {"covariates": "x1,x2", "scheduler": cluster.scheduler_address, **design}
    first, *others = (
        coarseipw.estimate(data, "t", "y", **options)
        for data in (split(frame, 1, 1, 900), folder(*by_arm), folder(frame, kind="parquet"))
    )
    for other in others:
        assert other.ci == pytest.approx(first.ci, abs=1e-3 * first.std_error)
        assert (other.notes, other.warnings) == (first.notes, first.warnings)


def test_an_open_client_is_used(cluster, study, split, tmp_path):
    def signed(part):
        (tmp_path / str(os.getpid())).touch()
        return part

    frame = study()
    with Client(cluster):
        lazy = split(frame).map_partitions(signed, meta=frame[:0])
        coarseipw.estimate(lazy, "t", "y", method="ipw", **KNOWN)
    signatures = {int(file.name) for file in tmp_path.iterdir()}
    assert signatures
    assert os.getpid() not in signatures


def test_a_lost_worker_changes_nothing(cluster, study, split, sample_of):
    sample_of(600)
    frame = study()

    def run():
        options = {"cluster": "clinic", "scheduler": cluster.scheduler_address}
        return coarseipw.estimate(split(frame), "t", "y", "x1,x2", **options).to_dict()

    def kill_the_fullest(text, done):
        if text.startswith("Correcting"):  # by then it holds rows, predictions and counts
            fullest = max(cluster.scheduler.workers.values(), key=lambda worker: worker.nbytes)
            psutil.Process(fullest.pid).kill()

    expected, before = run(), set(cluster.scheduler.workers)
    with listening(kill_the_fullest):
        assert run() == expected
    assert before - set(cluster.scheduler.workers)


def test_a_scheduler_that_is_shut_down(new_cluster, study, folder, sample_of):
    sample_of(100)
    path = folder(study(300))
    with new_cluster(1) as own, dask.config.set({"distributed.comm.timeouts.connect": "2s"}):
        options = {"method": "ipw", "scheduler": own.scheduler_address, **KNOWN}
        with (
            listening(lambda text, done: text.startswith("Measuring") and own.close()),
            pytest.raises(InputError, match="scheduler was shut down"),
        ):
            coarseipw.estimate(path, "t", "y", **options)
        with pytest.raises(InputError, match="No Dask scheduler answers at"):
            coarseipw.estimate(path, "t", "y", **options)


def test_a_scheduler_without_workers(new_cluster, study, folder):
    with (
        new_cluster(0) as own,
        dask.config.set({"distributed.comm.timeouts.connect": "2s"}),
        pytest.raises(InputError, match="has had no worker"),
    ):
        coarseipw.estimate(folder(study(300)), "t", "y", scheduler=own.scheduler_address)


def command(path, scratch, *flags):
    return subprocess.Popen(
        [sys.executable, "-m", "coarseipw", "estimate", path, *FLAGS, *flags],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        cwd=scratch,
        env=os.environ | {"TMPDIR": str(scratch)},
        start_new_session=True,
    )


def test_the_command_starts_and_stops_its_workers(study, folder, tmp_path):
    frame = study(spread=0.5)
    path = folder(frame[:700], frame[700:], kind="parquet")
    process = command(path, tmp_path, "--method", "ipw", "--workers", "2", "--json")
    out, err = process.communicate()
    assert (process.returncode, err) == (0, "")
    expected = coarseipw.estimate(frame, "t", "y", method="ipw", **KNOWN)
    assert json.loads(out)["estimate"] == pytest.approx(expected.estimate)
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform != "linux", reason="reads the workers' memory maps")
@pytest.mark.parametrize("library", ["", "polars"], ids=["starting", "working"])
def test_ctrl_c_leaves_nothing_behind(study, folder, tmp_path, library):
    frame = study()
    process = command(folder(*[frame] * 12), tmp_path, "--workers", "1")

    def has_loaded(child):
        is_worker = "--multiprocessing-fork" in child.cmdline()
        return is_worker and any(library in area.path for area in child.memory_maps())

    while not any(map(has_loaded, children := psutil.Process(process.pid).children())):
        assert process.poll() is None
        time.sleep(0.1)
    os.killpg(process.pid, signal.SIGINT)  # as a terminal does
    out, err = process.communicate()  # ends only once every child has closed its pipes
    assert (process.returncode, out, err.strip()) == (130, "", "")
    alive = psutil.wait_procs(children, timeout=10)[1]
    assert all(child.status() == psutil.STATUS_ZOMBIE for child in alive)
    assert not list(tmp_path.iterdir())


def test_a_call_from_inside_a_task(cluster, study, split):
    frame = study(300)
    options = {"method": "ipw", **KNOWN}
    with Client(cluster, set_as_default=False) as client:
        inside = client.submit(
            lambda: coarseipw.estimate(split(frame), "t", "y", **options).estimate
        )
        assert inside.result(60) == coarseipw.estimate(frame, "t", "y", **options).estimate


def test_a_persisted_frame_that_was_shuffled_loses_no_row(cluster, study, split):
    frame = study()
    with Client(cluster):
        held = split(frame).shuffle("clinic").persist()
        assert coarseipw.estimate(held, "t", "y", method="ipw", **KNOWN).n_used == len(frame)
        with pytest.raises(InputError, match="persisted on the open Client"):
            coarseipw.estimate(held, "t", "y", method="ipw", workers=1, **KNOWN)


def test_an_adaptive_cluster_that_starts_without_workers(new_cluster, study, folder):
    with new_cluster(0) as own:
        own.adapt(minimum=0, maximum=1, interval="100ms")
        options = {"method": "ipw", "scheduler": own.scheduler_address, **KNOWN}
        assert coarseipw.estimate(folder(study(300)), "t", "y", **options).n_used == 300


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc keeps freed memory so")
def test_a_paused_worker_gives_back_the_memory_that_it_has_freed():
    blocks = [b"x" * 50_000 for _ in range(4000)]
    blocks = blocks[::20]  # those that remain pin the heap
    before = psutil.Process().memory_info().rss
    wake_if_paused(SimpleNamespace(status=Status.paused))
    assert psutil.Process().memory_info().rss < before - 100 * 2**20
