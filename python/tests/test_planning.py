"""Solving, optimising and predicting."""

import doctest
import json
import runpy
import subprocess
import sys
import warnings
from pathlib import Path

import calc_hw
import numpy as np
import pytest
from conftest import COMMAND, ROOT


def test_a_plan_is_what_the_command_line_compiles(lab):
    plan = lab.optimize(task="transfer", atoms=3, u_over_j=4)
    arguments = [
        COMMAND,
        "compile",
        "sequences/transfer3.toml",
        "--out",
        "words",
        "--json",
    ]
    compiled = json.loads(
        subprocess.run(arguments, check=True, capture_output=True).stdout
    )
    light = np.loadtxt("words/light.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(
        np.column_stack([plan.times_s, plan.depths_hz]), light, rtol=1e-12
    )
    np.testing.assert_array_equal(plan.words / plan.full_scale, plan.drives)
    assert plan.fidelity.delivered == compiled["fidelity"]["delivered"] > 0.9999
    assert plan.populations[3, 0] == pytest.approx(plan.fidelity.delivered)
    assert lab.optimize("sequences/transfer3.toml").fidelity == plan.fidelity
    assert lab.optimize("sequences/transfer3.toml", atoms=2).populations[2, 0] > 0.999


def test_the_ideal_steps_do_the_task_in_a_numpy_model():
    atoms, ratio = 10, 4.0
    ideal = calc_hw.optimize_ideal(task="transfer", atoms=atoms, u_over_j=ratio)
    left = np.arange(atoms + 1.0)
    right = atoms - left
    hopping = np.diag(np.sqrt(left[1:] * right[:-1]), 1)
    state = np.eye(atoms + 1, dtype=complex)[0]
    for tilt, time in zip(ideal.tilts, ideal.times):
        energies = (
            ratio
            / 2
            * (left * (left - 1) + right * (right - 1) + tilt * (right - left))
        )
        levels, vectors = np.linalg.eigh(np.diag(energies) - (hopping + hopping.T) / 2)
        state = vectors @ (np.exp(-1j * levels * time) * (state @ vectors))
    assert abs(state[-1]) ** 2 == pytest.approx(ideal.fidelity, abs=1e-11)
    assert ideal.fidelity > 1 - 1e-8


def test_numpy_values_and_complex_states_are_taken():
    target = np.array([1, 0, 1j]) / np.sqrt(2)
    assert (
        calc_hw.optimize_ideal("state", target=target, u_over_j=np.float32(4)).fidelity
        > 0.9999
    )
    assert len(calc_hw.optimize_ideal("transfer", atoms=np.int64(3)).tilts) == 3


def test_one_atom_follows_rabi_s_formula():
    lab = calc_hw.Lab()
    trap, parked = lab.solve(0.1), lab.solve(-8).depths_hz
    rabi_hz = np.hypot(trap.j_hz, trap.bias_hz)
    for hold_s in (0.5e-3, 2e-3):
        found = lab.predict(
            [0, 1e-5, 1e-5 + hold_s], [parked, trap.depths_hz, parked], atoms=1
        )
        moved = (trap.j_hz / rabi_hz * np.sin(np.pi * rabi_hz * hold_s)) ** 2
        assert found.populations[1, 0] == pytest.approx(moved, abs=0.03)


def test_a_plan_s_own_light_gives_its_own_figures():
    lab = calc_hw.Lab().with_calibration(noise={"balance": 3e-4})
    plan = lab.optimize("noon", atoms=2)
    for light in ({"depths_hz": plan.depths_hz}, {"drives": plan.drives}):
        found = lab.predict(plan.times_s, task="noon", atoms=2, **light).fidelity
        assert found.delivered == pytest.approx(plan.fidelity.delivered, abs=1e-7)
        assert found.expected == pytest.approx(plan.fidelity.expected, abs=1e-5)
    assert plan.fidelity.expected < plan.fidelity.delivered


@pytest.mark.parametrize(
    "times_s, depths_hz, complaint",
    [
        ([0, 1e-3], [[68e3, 72e3]], "rows"),
        ([0, 1e-3], [68e3, 72e3], "shape"),
        ([1e-3, 0], [[68e3, 72e3], [72e3, 68e3]], "row 2"),
        ([0, 1e-3], [[68e3, 72e3], [np.nan, 68e3]], "row 2"),
        ([0, 1e-3], [[68e3] * 3, [72e3] * 3], "tweezers"),
        ([0, 1e9], [[68e3, 72e3], [72e3, 68e3]], "limit"),
    ],
)
def test_bad_light_is_refused(times_s, depths_hz, complaint):
    with pytest.raises(calc_hw.InputError, match=complaint):
        calc_hw.Lab().predict(times_s, depths_hz, atoms=1)


def test_errors_carry_the_message_the_hint_and_the_place():
    Path("typo.toml").write_text('task = "transfer"\natmos = 3\n')
    with pytest.raises(calc_hw.Error, match="did you mean `atoms`") as caught:
        calc_hw.Lab().optimize("typo.toml")
    command = subprocess.run(
        [COMMAND, "optimize", "typo.toml", "--json"], capture_output=True, check=False
    )
    error, ours = json.loads(command.stdout)["error"], caught.value
    assert (command.returncode, ours.line) == (2, 2)
    assert (ours.message, ours.hint, ours.file) == (
        error["message"],
        error["help"],
        error["file"],
    )


def test_a_missed_goal_raises_with_its_plan_and_is_not_played():
    lab = calc_hw.Lab()
    with pytest.raises(calc_hw.FidelityError) as caught:
        lab.optimize("transfer", atoms=3, optimize={"max_steps": 1, "max_duration": 1})
    with pytest.raises(calc_hw.FidelityError) as refused:
        lab.run(caught.value.plan, dry_run=True)
    assert (
        json.loads((refused.value.kept / "run.json").read_text())["shots_played"] == 0
    )


def test_written_steps_with_no_goal_are_not_warned_about():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        plan = calc_hw.Lab().optimize(atoms=1, steps=[{"bias": "0 Hz", "time": "1 ms"}])
    assert 0.2 < plan.populations[1, 0] < 0.6


def test_a_plan_shows_its_summary_and_plots():
    plan = calc_hw.Lab().optimize("cnot")
    assert "Delivered fidelity" in repr(plan)
    assert plan._repr_html_().count("&lt;svg") >= 3


def test_the_docstrings_examples_hold():
    modules = [
        module
        for name, module in list(sys.modules.items())
        if name.startswith("calc_hw")
    ]
    results = [doctest.testmod(module) for module in modules]
    assert sum(it.attempted for it in results) > 8 and not any(
        it.failed for it in results
    )


def test_the_example_scans_a_hold_time():
    scan = runpy.run_path(str(ROOT / "examples/scan_hold_time.py"), run_name="__main__")
    assert Path("hold-time.png").stat().st_size > 10_000
    predicted = scan["predicted"]
    assert (
        predicted.sum(axis=1) == pytest.approx(1, abs=0.01)
        and np.ptp(predicted[:, 0]) > 0.8
    )
