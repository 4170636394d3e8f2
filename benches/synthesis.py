"""Times calc-hw's RF synthesis beside NumPy's, on the same two-tone shot.

Usage: python benches/synthesis.py target/release/calc-hw

`compile` exports one saved shot at two sample rates. All else that it does is the same, so the
difference in user CPU time is that of the further samples. NumPy then makes the same samples from
tones.csv, and the two must agree. Needs NumPy, a Unix system and 300 MB in the temporary folder.
"""

from __future__ import annotations

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

RATES_MHZ = (250, 1250)
REPEATS = 5
# Samples that NumPy makes at a time: few enough to stay in the cache, which is its fastest.
BLOCK = 16_384
GOAL_RATE = 200e6
GOAL_RATIO = 10

SEQUENCE = """
task = "steps"
atoms = 1
steps = [{ tilt = 1.0, time = "25 ms" }, { tilt = -1.0, time = "25 ms" }]
"""
CALIBRATION = """
atom = { species = "Rb87", scattering_length = "100 a0" }
tweezer = [
    { full_depth = "700 kHz", curve.saturation = 0.8 },
    { full_depth = "700 kHz", curve.saturation = 0.8 },
]
[trap]
model = "1d"
depth = "70 kHz"
separation = "500 nm"
waist = "358 nm"
transverse = ["20 kHz", "20 kHz"]
"""
HARDWARE = """
instrument = [{ name = "awg", driver = "spectrum-m4i", level = "400 mV", sample_rate = "RATE MHz" }]
tweezer = [
    { instrument = "awg", channel = 1, frequency = "78.6 MHz" },
    { instrument = "awg", channel = 1, frequency = "83.4 MHz" },
]
"""


@dataclass
class Export:
    samples: int
    user_s: float
    peak_mb: float


def export(program: Path, folder: Path, rate_mhz: int) -> Export:
    """Runs `compile`, and gives the median of its costs."""
    (folder / "hardware.toml").write_text(HARDWARE.replace("RATE", str(rate_mhz)))
    arguments = "compile sequence.toml --out out --hardware hardware.toml"
    command = [str(program), *arguments.split(), "--calibration", "calibration.toml"]
    costs = []
    for _ in range(REPEATS):
        quiet = subprocess.DEVNULL
        with subprocess.Popen(command, cwd=folder, stdout=quiet, stderr=quiet) as process:
            _, status, used = os.wait4(process.pid, 0)
        if status != 0:
            sys.exit(f"`calc-hw {arguments}` failed")
        costs.append(used)
    lengths = json.loads((folder / "out/compile.json").read_text())["rf_samples"]
    return Export(
        # Each sample is made twice: for rf.npy, and for its segment's file.
        samples=2 * sum(lengths),
        user_s=statistics.median(used.ru_utime for used in costs),
        peak_mb=max(used.ru_maxrss for used in costs) / 1e3,
    )


def with_numpy(rows: NDArray[np.float64], rate_hz: float) -> NDArray[np.int16]:
    """The samples of the rows of tones.csv, whose frequencies are constant."""
    edges = np.rint(rows[:, 0] * rate_hz).astype(int)
    samples = np.empty(edges[-1], np.int16)
    for (_, first_hz, first, second_hz, second), start, end in zip(rows, edges, edges[1:]):
        for at in range(start, end, BLOCK):
            angle = np.arange(at, min(at + BLOCK, end)) * (2 * np.pi / rate_hz)
            wave = first * np.sin(first_hz * angle) + second * np.sin(second_hz * angle)
            samples[at : at + len(wave)] = np.rint(32767 * wave)
    return samples


def main() -> int:
    program = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "sequence.toml").write_text(SEQUENCE)
        (folder / "calibration.toml").write_text(CALIBRATION)
        few, many = (export(program, folder, rate_mhz) for rate_mhz in RATES_MHZ)
        rows = np.loadtxt(folder / "out/tones.csv", delimiter=",", skiprows=1)
        started_s = time.process_time()
        theirs = with_numpy(rows, RATES_MHZ[1] * 1e6)
        numpy_rate = len(theirs) / (time.process_time() - started_s)
        ours = np.load(folder / "out/rf-shot.npy")[: len(theirs)]
    difference = int(np.abs(ours - theirs).max())
    rate = (many.samples - few.samples) / (many.user_s - few.user_s)
    print(f"calc-hw: {rate / 1e6:.0f} million samples a second")
    print(f"NumPy:   {numpy_rate / 1e6:.0f} million, {rate / numpy_rate:.0f} times slower")
    print(f"The largest difference is {difference} code.")
    for run in (few, many):
        print(f"Peak memory for {run.samples / 2e6:.0f} million samples: {run.peak_mb:.0f} MB")
    return 0 if difference <= 1 and rate >= max(GOAL_RATE, GOAL_RATIO * numpy_rate) else 1


if __name__ == "__main__":
    sys.exit(main())
