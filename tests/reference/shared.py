"""Constants, sinc grids and an eigenvalue solver. Lengths are in µm and energies in Hz."""

import itertools

import numpy as np

BOHR = 5.29177210903e-5


def kinetic_constant(mass_u):
    """ħ²/2m over h, in Hz µm²."""
    return 6.62607015e-34 / (8 * np.pi**2 * mass_u * 1.66053906660e-27) * 1e12


def fourier_matrix(count, spacing, of_k2, parity=0):
    """A function of k² between sinc functions; with a parity of ±1, on half an axis."""
    k = (np.arange(4000) + 0.5) * np.pi / 4000
    row = (np.cos(np.outer(np.arange(2 * count), k)) * of_k2((k / spacing) ** 2)).mean(
        axis=1
    )
    i = np.arange(count)
    return row[abs(i[:, None] - i)] + parity * row[i[:, None] + i + 1]


def number_states(size, atoms):
    """Wave functions with 0, 1, … atoms in orbital 0 and the others in orbital 1."""
    states = np.zeros((atoms + 1,) + (size,) * atoms)
    for orbitals in itertools.product((0, 1), repeat=atoms):
        states[(orbitals.count(0), *orbitals)] = 1
    return [state / np.linalg.norm(state) for state in states]


def lowest_levels(apply, guesses, precondition, rounds=8):
    """Davidson's method: as many of the lowest energies and states as there are guesses."""
    shape, count = guesses[0].shape, len(guesses)
    basis = applied = np.zeros((0, guesses[0].size))
    fresh = guesses
    for _ in range(rounds):
        for state in fresh:
            state = state.ravel() / np.linalg.norm(state)
            for _ in range(2):
                state = state - basis.T @ (basis @ state)
            if np.linalg.norm(state) > 1e-4:
                state /= np.linalg.norm(state)
                basis = np.vstack([basis, state])
                applied = np.vstack([applied, apply(state.reshape(shape)).ravel()])
        energies, mixtures = np.linalg.eigh(basis @ applied.T)
        energies, mixtures = energies[:count], mixtures[:, :count].T
        residuals = mixtures @ applied - energies[:, None] * (mixtures @ basis)
        fresh = [
            precondition(r.reshape(shape))
            for r in residuals
            if np.linalg.norm(r) > 1e-3
        ]
    return energies, (mixtures @ basis).reshape((count, *shape))
