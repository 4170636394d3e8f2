"""Running, stopping, and spreading work over processes."""

import json
import multiprocessing
import pickle
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import calc_hw
import numpy as np
import pytest

posix_only = pytest.mark.skipif(
    sys.platform == "win32", reason="needs signals and fork"
)


def record(directory):
    return json.loads(Path(directory, "run.json").read_text())


def test_a_plan_is_played_on_a_port_with_its_own_words(lab, simulator):
    plan = lab.optimize("transfer", atoms=2)
    with pytest.warns(calc_hw.LabWarning, match="software trigger|light"):
        result = lab.run(plan, port=simulator, shots=3)
    light = np.loadtxt(result.record / "light.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(light[:, 1:], plan.depths_hz, rtol=1e-12)
    assert (result.played, result.shots_played, record(result.record)["dry_run"]) == (
        True,
        3,
        False,
    )


def test_a_lab_follows_its_file_and_a_stale_plan_is_judged_afresh(lab):
    plan = lab.optimize("transfer", atoms=3)
    lab.calibration.write_text(
        lab.calibration_text.replace('"112 kHz"', '"113 kHz"', 1)
    )
    with (
        pytest.warns(calc_hw.LabWarning, match="has changed"),
        pytest.raises(calc_hw.FidelityError),
    ):
        lab.run(plan, dry_run=True)


@posix_only
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_ends_a_run_with_the_light_safe(lab, simulator, name):
    program = f"""
import calc_hw, signal
signal.signal(signal.SIGINT, signal.default_int_handler)
lab = calc_hw.Lab()
lab.run(lab.optimize("transfer", atoms=1), port={simulator!r}, shots=1_000_000, out="out")
"""
    with subprocess.Popen(
        [sys.executable, "-c", program], stderr=subprocess.PIPE, text=True
    ) as python:
        assert any("armed" in line for line in python.stderr)
        python.send_signal(getattr(signal, name))
        rest = python.stderr.read()
    assert python.returncode != 0 and ("KeyboardInterrupt" in rest) == (
        name == "SIGINT"
    )
    ended = record("out")
    assert ended["outcome"] == "interrupted" and "light" in ended["error"]["message"]


def test_an_interrupt_stops_a_search_and_other_threads_run_meanwhile():
    ticks, searching = [], threading.Event()

    def tick():
        searching.wait()
        ticks.append(time.monotonic())

    def interrupt(_):
        searching.set()
        if ticks:
            raise KeyboardInterrupt

    threading.Thread(target=tick, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        calc_hw.optimize_ideal("transfer", atoms=100, u_over_j=1, progress=interrupt)


def test_a_pickled_lab_carries_its_files(lab):
    plan = lab.optimize("noon", atoms=2)
    stored = pickle.dumps((lab, plan))
    assert pickle.loads(stored)[0].calibration == lab.calibration
    lab.calibration.unlink()
    woken, copy = pickle.loads(stored)
    np.testing.assert_array_equal(copy.words, plan.words)
    assert woken.calibration is None
    assert woken.run(copy, dry_run=True).delivered_fidelity == pytest.approx(
        plan.fidelity.delivered
    )


def transfer(lab, atoms):
    return lab.optimize("transfer", atoms=atoms)


def test_dask_spreads_a_scan(lab):
    from dask.distributed import Client, LocalCluster

    settings = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "worker_dashboard_address": "127.0.0.1:0",
    }
    settings["scheduler_kwargs"] = {
        "dashboard": False,
        "dashboard_address": "127.0.0.1:0",
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
        Client(cluster) as client,
    ):
        futures = [
            client.submit(lab.optimize, "transfer", atoms=atoms)
            for atoms in (1, 2, 3, 0)
        ]
        plans = client.gather(futures[:3])
        error = futures[3].exception()
    assert [plan.fidelity for plan in plans] == [
        transfer(lab, n).fidelity for n in (1, 2, 3)
    ]
    assert isinstance(error, calc_hw.InputError) and "whole number" in error.hint


@posix_only
def test_a_forked_process_can_search_after_its_parent_has(lab):
    here = transfer(lab, 2)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert (
            pool.apply_async(transfer, (lab, 2)).get(timeout=120).fidelity
            == here.fidelity
        )
