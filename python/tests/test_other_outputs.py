"""Plans for outputs that have no driver."""

import os
import subprocess
import sys
from pathlib import Path

import calc_hw
import numpy as np
import pytest
from conftest import ROOT

SHOT = """
import pathlib, labscript_profile
labscript_profile.LABSCRIPT_SUITE_PROFILE = pathlib.Path("profile").absolute()
from labscript import AnalogOut, labscript_init, start, stop
from labscript_devices.DummyPseudoclock.labscript_devices import DummyPseudoclock
from labscript_devices.NI_DAQmx.models import NI_PCIe_6363
import calc_hw

labscript_init("shot.h5", new=True, overwrite=True)
clock = DummyPseudoclock("clock")
card = NI_PCIe_6363("card", parent_device=clock.clockline, clock_terminal="PFI0", MAX_name="card")
outputs = [AnalogOut("left", card, "ao0"), AnalogOut("right", card, "ao1")]
start()
plan = calc_hw.Plan(pathlib.Path("plan.json").read_text())
stop(calc_hw.labscript.add_plan(plan, outputs, t=0, full_scale_v=10, wait_s=0.1) + 0.01)
"""


def test_a_labscript_shot_holds_the_plan():
    import h5py

    lab = calc_hw.Lab()
    plan = lab.optimize(
        "transfer", atoms=3, output=calc_hw.Output(1e-6, bits=15, max_rows=500)
    )
    Path("plan.json").write_text(plan.to_json())
    Path("shot.py").write_text(SHOT)
    # With this variable, importing labscript starts no lock daemon.
    environment = {**os.environ, "READTHEDOCS": "1"}
    subprocess.run(
        [sys.executable, "shot.py"], check=True, env=environment, timeout=300
    )

    with h5py.File("shot.h5") as shot:
        table, clock = (
            shot["devices/card/AO"][:],
            shot["devices/clock/PULSE_PROGRAM"][:],
        )
    periods_s = np.repeat(clock["period"], clock["reps"]) * 25e-9
    times_s = np.concatenate([[0], np.cumsum(periods_s)])[: len(table)]
    drives = np.column_stack([table["ao0"], table["ao1"]]).astype(float) / 10
    found = lab.predict(times_s, drives=drives, atoms=3).fidelity.delivered
    assert found > 0.999 and found == pytest.approx(plan.fidelity.delivered, abs=1e-6)


@pytest.mark.parametrize(
    "step_s, bits, rows", [(2.5e-6, 16, 120), (1e-7, 12, 2000), (1e-5, 14, 300)]
)
def test_the_prediction_holds_for_exactly_the_output_s_values(step_s, bits, rows):
    lab = calc_hw.Lab()
    plan = lab.optimize("transfer", atoms=3, output=calc_hw.Output(step_s, bits, rows))
    steps = np.rint(plan.times_s / step_s)
    np.testing.assert_allclose(steps * step_s, plan.times_s, rtol=1e-12)
    assert len(steps) <= rows and plan.fidelity.delivered > 0.999
    found = lab.predict(steps * step_s, drives=plan.words / (2**bits - 1), atoms=3)
    assert found.fidelity.delivered == pytest.approx(plan.fidelity.delivered, abs=1e-7)


def test_artiq_gets_whole_words_and_machine_units():
    lab = calc_hw.Lab()
    plan = lab.optimize("transfer", atoms=2, output=calc_hw.artiq.ad9910(4e-6))
    times_mu, words = calc_hw.artiq.amplitude_words(plan)
    assert not (times_mu % 4000).any() and words.dtype == np.int32
    assert (
        lab.predict(times_mu * 1e-9, drives=words / 0x3FFF, atoms=2).fidelity.delivered
        > 0.999
    )
    other = lab.optimize("transfer", atoms=1, output=calc_hw.Output(4e-6, 16, 100))
    with pytest.raises(calc_hw.InputError, match="AD9910"):
        calc_hw.artiq.amplitude_words(other)


def test_the_rf_has_the_tones_at_the_plan_s_drives():
    files = [ROOT / folder / "deflector.toml" for folder in ("calibration", "hardware")]
    plan = calc_hw.Lab(*files).optimize("transfer", atoms=1)
    rf = plan.rf()
    amplitudes = np.abs(np.fft.rfft(rf.wait)) * 2 / len(rf.wait) / 32767
    assert np.sort(amplitudes)[-2:] == pytest.approx(np.sort(plan.drives[0]), rel=1e-4)
    assert 0 <= len(rf.shot) / rf.sample_rate_hz - plan.duration_s < 3e-4
    with pytest.raises(calc_hw.InputError, match="deflector"):
        calc_hw.Lab().optimize("transfer", atoms=1).rf()
