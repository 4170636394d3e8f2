"""Computes with the package filter_functions the costs that src/control/noise/tests.rs holds.

Usage: python3 tests/clients/filter_functions_check.py

Needs: pip install filter_functions

One atom in the default trap is a two-level system. Each beam's relative noise moves the bias by
its depth times the bias that one hertz of depth makes.
"""

import filter_functions as ff
import numpy as np

DEPTH_HZ = 70e3
J_HZ = 217.978
U_HZ = 871.891
# One beam gains this much, and the other loses it, for a bias of U.
DEPTH_PER_TILT_HZ = 494.037

TILTS = np.array([0.25, 0.0, -0.5])
TIMES_S = np.array([1e-3, 1.5e-3, 2e-3])

# Frequencies in hertz, each with a one-sided density in dB/Hz.
SPECTRA = {
    "flat": [(1, -110), (1e5, -110)],
    "falling": [(1, -90), (100, -110), (1e4, -150)],
    "a line near J": [(200, -140), (240, -95), (260, -95), (300, -140)],
    "a servo's bump": [(1e3, -150), (3e3, -90), (1e4, -150)],
    "a fast bump": [(1e4, -160), (4e4, -70), (1e5, -160)],
}


def pulse() -> ff.PulseSequence:
    """In radians a second, as the package has it."""
    x, z = (np.pi * ff.util.paulis[axis] for axis in (1, 3))
    bias_per_hz = U_HZ / (2 * DEPTH_PER_TILT_HZ)
    depths_hz = [DEPTH_HZ + side * DEPTH_PER_TILT_HZ * TILTS for side in (1, -1)]
    control = [[x, np.full(len(TILTS), -J_HZ)], [z, U_HZ * TILTS]]
    noise = [
        [z, bias_per_hz * depths_hz[0], "left"],
        [-z, bias_per_hz * depths_hz[1], "right"],
    ]
    return ff.PulseSequence(control, noise, TIMES_S)


def main() -> None:
    frequencies_hz = np.geomspace(1e-2, 1e6, 100_000)
    sequence = pulse()
    for name, points in SPECTRA.items():
        corners_hz, decibels = np.transpose(points)
        between = np.interp(np.log(frequencies_hz), np.log(corners_hz), decibels)
        costs = ff.infidelity(
            sequence, 10 ** (between / 10), 2 * np.pi * frequencies_hz
        )
        print(f"{name}: {costs.sum():.4e}")


if __name__ == "__main__":
    main()
