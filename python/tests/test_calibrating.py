"""Refitting from arrays, and calibrating through a function."""

import threading
from pathlib import Path

import calc_hw
import numpy as np
import pytest

DRIVES = np.linspace(0, 0.6, 31)
POWERS_W = 0.05 * np.sin(3 * DRIVES) ** 2


def test_a_curve_becomes_the_file_s_next_version(lab):
    before = lab.calibration_text
    assert lab.refit_curve(1, DRIVES, POWERS_W, preview=True).version is None
    refit = lab.refit_curve(1, DRIVES, POWERS_W)
    assert refit.parameters["peak_power"].value == pytest.approx(0.05, rel=1e-3)
    assert (refit.version, "tweezer 1 curve" in refit.changes) == (2, True)
    assert (
        Path("calibration/default.history/0001.toml").read_text()
        == before
        != lab.calibration_text
    )


def test_a_calibration_in_memory_is_refitted_in_memory():
    lab = calc_hw.Lab(calc_hw.Lab().calibration_text)
    times_s = np.linspace(0, 10e-6, 500)
    light = 1 - np.exp(-np.clip(times_s - 3e-6, 0, None) / 0.4e-6)
    refit = lab.refit_response(2, times_s, light, drive=times_s > 2e-6)
    assert refit.parameters["rise_time"].value == pytest.approx(
        0.4e-6 * np.log(9), rel=0.02
    )
    assert refit.parameters["delay"].value == pytest.approx(1e-6, rel=0.05)

    radial_hz = lab.solve().trap_frequencies_hz[0]
    refit = lab.refit_trap_frequency(1, 1.01 * radial_hz)
    assert float(refit.changes["tweezer 1 full_depth"][1].split()[0]) == pytest.approx(
        112 * 1.01**2, rel=1e-4
    )
    assert (
        lab.calibration is None
        and "delay" in lab.calibration_text
        and not list(Path().iterdir())
    )


def test_white_noise_has_its_density(lab):
    rate_hz, rms = 200e3, 1e-3
    power = 1 + rms * np.random.default_rng(1).standard_normal(100_000)
    lab.refit_noise(np.arange(len(power)) / rate_hz, power)
    decibels = [
        float(it.split('"')[-1]) for it in lab.calibration_text.split(" dB/Hz")[:-1]
    ]
    assert np.median(decibels) == pytest.approx(
        10 * np.log10(2 * rms**2 / rate_hz), abs=1
    )


def one_atom_in(truth):
    """Counts by Rabi's formula, from the default calibration's sin² curves."""
    random, trap = np.random.default_rng(2), truth.solve(1.0)
    bias_per_hz = trap.bias_hz / -np.diff(trap.depths_hz)[0]

    def measure(pulse):
        assert threading.current_thread() is threading.main_thread()
        depths_hz = (
            np.array([112.2e3, 112e3]) * np.sin(np.pi * np.array(pulse.drives)) ** 2
        )
        rabi_hz = np.hypot(trap.j_hz, bias_per_hz * np.diff(depths_hz)[0])
        moved = random.binomial(
            pulse.shots,
            (trap.j_hz / rabi_hz * np.sin(np.pi * rabi_hz * pulse.time_s)) ** 2,
        )
        start = tuple(pulse.initial)
        return {start: pulse.shots - moved, start[::-1]: moved}

    return measure


def test_a_function_finds_the_balance(lab):
    refit = lab.calibrate(one_atom_in(lab), shots=600, quick=True)
    left, right = (
        float(refit.changes[f"tweezer {n} full_depth"][1].split()[0]) for n in (1, 2)
    )
    assert left / right == pytest.approx(112.2 / 112, abs=3e-4)
    assert refit.version == 2 and refit.shots <= 600 and refit.counts.exists()


@pytest.mark.parametrize(
    "failure", [OSError("the camera is gone"), KeyboardInterrupt()]
)
def test_an_exception_in_the_function_loses_no_counts(lab, failure):
    measure, taken = one_atom_in(lab), []

    def fragile(pulse):
        if len(taken) == 5:
            raise failure
        taken.append(pulse.shots)
        return measure(pulse)

    with pytest.raises(type(failure)) as caught:
        lab.calibrate(fragile, shots=2000, one_atom=True, out="kept")
    counts = np.genfromtxt("kept/counts.csv", delimiter=",", names=True)
    assert counts["shots"].sum() == sum(taken)
    assert "counts.csv" in caught.value.__notes__[0]


def test_an_answer_that_is_not_counts_is_named(lab):
    with pytest.raises(calc_hw.InstrumentError, match="returned None"):
        lab.calibrate(lambda pulse: None)
