"""One to three atoms in the default "1d" trap, with every atom on a grid and no basis of orbitals.

Run `python line.py` (NumPy and SciPy, under a minute). It prints the values that
src/physics/trap/tests.rs and src/physics/atoms/tests.rs hold.
"""

import numpy as np
from scipy.optimize import brentq
from scipy.special import jv
from shared import BOHR, fourier_matrix, kinetic_constant, lowest_levels, number_states

KAPPA = kinetic_constant(86.909180531)
DEPTH, SEPARATION, WAIST = 70e3, 0.5, 0.358036
STRENGTH = 2 * 100 * BOHR * 20e3
SPACING = 0.036
X = SPACING * np.arange(-17, 18)
# The momenta that the grid lacks weaken the interaction by a known factor.
CONTACT = 1 / (SPACING / STRENGTH + SPACING**2 / (2 * np.pi**2 * KAPPA))
# The tilts and times of a three-atom transfer that is perfect in the Bose-Hubbard model.
TRANSFER = [(-2.07446215, 1.82122541), (0.0, 1.5646197), (2.07446215, 1.82122541)]


def one_atom(shift):
    """The Hamiltonian with `shift` of depth moved from the right beam to the left one."""
    left, right = (
        np.exp(-2 * ((X + s * SEPARATION / 2) / WAIST) ** 2) for s in (1, -1)
    )
    potential = -(DEPTH + shift) * left - (DEPTH - shift) * right
    return fourier_matrix(len(X), SPACING, lambda k2: KAPPA * k2) + np.diag(potential)


def hubbard(shift):
    """J, the bias, both wells' U and the gap."""
    energies, states = np.linalg.eigh(one_atom(shift))
    band = states[:, :2]
    wells = band @ np.linalg.eigh(band.T * X @ band)[1]
    h = wells.T @ one_atom(shift) @ wells
    u = STRENGTH / SPACING * (wells**4).sum(axis=0)
    return 2 * abs(h[0, 1]), h[1, 1] - h[0, 0], *u, energies[2] - energies[1]


def shift_for(tilt):
    return brentq(lambda shift: hubbard(shift)[1] - tilt * hubbard(0)[2], -4e3, 4e3)


def on_each_atom(matrix, state):
    for _ in range(state.ndim):
        state = np.tensordot(state, matrix, axes=(0, 1))
    return state


class Atoms:
    """Bosons at one tilt. Energies count from the mean of the two lowest one-atom levels."""

    def __init__(self, count, tilt):
        self.count, h = count, one_atom(shift_for(tilt))
        self.levels, self.orbitals = np.linalg.eigh(h)
        self.h = h - self.levels[:2].mean() * np.eye(len(X))
        self.levels -= self.levels[:2].mean()
        at = np.indices((len(X),) * count)
        self.contacts = CONTACT * sum(
            at[a] == at[b] for a in range(count) for b in range(a)
        )

    def apply(self, state):
        first = (self.h @ state.reshape(len(X), -1)).reshape(state.shape)
        middle = self.h @ state if self.count == 3 else 0
        return self.contacts * state + first + middle + state @ self.h

    def lowest(self, count):
        free = sum(np.ix_(*[self.levels - self.levels[0]] * self.count)) + 3e3

        def precondition(state):
            return on_each_atom(
                self.orbitals, on_each_atom(self.orbitals.T, state) / free
            )

        guesses = [
            on_each_atom(self.orbitals, s) for s in number_states(len(X), self.count)
        ]
        energies, states = lowest_levels(self.apply, guesses, precondition, rounds=12)
        return energies[:count], states[:count]

    def evolve(self, state, seconds):
        """exp(−iHt) as a series of Chebyshev polynomials."""
        low, high = self.count * self.levels[[0, -1]] + [0, self.contacts.max()]
        centre, radius = (high + low) / 2, (high - low) / 2
        turn = 2 * np.pi * radius * seconds

        def scaled(psi):
            return (
                self.apply(psi.real) + 1j * self.apply(psi.imag) - centre * psi
            ) / radius

        before, this, total = state, scaled(state), jv(0, turn) * state
        for order in range(1, int(turn + 12 * turn ** (1 / 3))):
            total = total + 2 * (-1j) ** (order % 4) * jv(order, turn) * this
            before, this = this, 2 * scaled(this) - before
        return total


def main():
    np.set_printoptions(precision=4, suppress=True)
    print("tilt, depth moved, J, bias, U left, U right, gap")
    for tilt in (0, 1, 2, 4):
        print(tilt, np.array([shift_for(tilt), *hubbard(shift_for(tilt))]))
    for count in (2, 3):
        print(count, "atoms:", Atoms(count, 0).lowest(count + 1)[0])

    state = Atoms(3, -5).lowest(1)[1][0].astype(complex)
    for tilt, time in TRANSFER:
        state = Atoms(3, tilt).evolve(state, time / (2 * np.pi * hubbard(0)[0]))
    # At a tilt of 5 the lowest states have three, two and one atom on the left.
    parked = Atoms(3, 5).lowest(3)[1]
    print(
        "weights of 3, 2, 1 atoms on the left:",
        abs(np.tensordot(parked, state, axes=3)) ** 2,
    )


if __name__ == "__main__":
    main()
