"""Two and three atoms in two Gaussian beams, with Fermi's pseudopotential.

Run `python beams.py [NAME …]` (NumPy and SciPy, about 10 s a trap). It prints the values that
src/physics/trap/tests.rs and src/physics/atoms/tests.rs hold.

It shares the program's theory (docs/physics.md) but not its numerics. The grid is uniform on all
three axes, there are ten times as many orbitals, and the short times of the Green function come
from the expansion of the heat kernel in the potential's derivatives.
"""

import sys

import numpy as np
from scipy.linalg import eigh
from shared import BOHR, fourier_matrix, kinetic_constant, lowest_levels, number_states

# Mass (u), scattering length (Bohr radii), wavelength, waist, depth and separation.
TRAPS = {
    "rubidium": (86.909180531, 100, 0.852, 0.707, 96e3, 0.875812),
    "caesium": (132.905451961, 280, 0.935, 0.780, 50e3, 0.950),
    "lithium": (7.0160034366, 300, 0.780, 1.0, 52.26e3, 1.7),
    "attractive-lithium": (7.0160034366, -300, 0.780, 1.0, 52.26e3, 1.7),
}
# Parities in y and z. A product's sector is the XOR of its factors' indices.
SECTORS = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
ORBITALS_A_SECTOR = 400
KEPT_ORBITALS = 14


def along_axes(matrices, functions):
    return np.einsum("ax,by,cz,nxyz->nabc", *matrices, functions, optimize=True)


class Trap:
    """The orbitals of each sector, as rows on one quadrant of the grid."""

    def __init__(self, mass, scattering, wavelength, waist, depth, separation):
        self.kappa = kinetic_constant(mass)
        self.strength = 8 * np.pi * self.kappa * scattering * BOHR
        self.waist, self.depth, self.separation = waist, depth, separation
        self.rayleigh = np.pi * waist**2 / wavelength
        self.radial = np.sqrt(8 * depth * self.kappa) / waist
        axial = 2 * np.sqrt(depth * self.kappa) / self.rayleigh
        widths = np.sqrt(2 * self.kappa / np.array([self.radial, self.radial, axial]))
        self.spacings = widths * [0.45, 0.5, 0.4]
        half = int((separation / 2 + 5.5 * widths[0]) / self.spacings[0])
        counted = [np.arange(-half, half + 1), np.arange(11) + 0.5, np.arange(17) + 0.5]
        axes = [n * spacing for n, spacing in zip(counted, self.spacings, strict=True)]
        self.points = np.array(np.meshgrid(*axes, indexing="ij"))
        self.shape, self.volume = self.points.shape[1:], 4 * self.spacings.prod()

        potential = self.potential(self.points)
        y, z = (np.exp(-((axes[i] / widths[i]) ** 2)) for i in (1, 2))
        y, z = y / y.sum(), z / z.sum()
        along_x = potential @ z @ y
        x = self.axis_states(0, along_x, 0)[1][:, 0] ** 2
        means = [along_x, x @ (potential @ z), x @ (y @ potential)]
        solved = [self.solve(potential, means, parities) for parities in SECTORS]
        self.zero = solved[0][0][:2].mean()
        self.energies = [energies - self.zero for energies, _ in solved]
        self.orbitals = [orbitals for _, orbitals in solved]
        self.well = self.orbitals[0][:2].sum(axis=0) / np.sqrt(2)
        self.u = self.strength / self.volume * (self.well**4).sum()

    def potential(self, points):
        x, y, z = points
        spread = 1 + (z / self.rayleigh) ** 2
        radii = [(x + side * self.separation / 2) ** 2 + y**2 for side in (1, -1)]
        return (
            -self.depth
            / spread
            * sum(np.exp(-2 * r / self.waist**2 / spread) for r in radii)
        )

    def of_k2(self, axis, function, parity):
        return fourier_matrix(self.shape[axis], self.spacings[axis], function, parity)

    def axis_states(self, axis, potential, parity):
        return eigh(
            self.of_k2(axis, lambda k2: self.kappa * k2, parity) + np.diag(potential)
        )

    def solve(self, potential, means, parities):
        """Diagonalises in the lowest products of each axis's mean-field states."""
        axes = [self.axis_states(i, means[i], p) for i, p in enumerate((0, *parities))]
        levels = sum(np.ix_(*[energies for energies, _ in axes])).ravel()
        lowest = np.argsort(levels)[: 2 * ORBITALS_A_SECTOR]
        indices = np.unravel_index(lowest, self.shape)
        factors = [states[:, i] for (_, states), i in zip(axes, indices, strict=True)]
        basis = np.einsum("xn,yn,zn->nxyz", *factors)
        rest = along_axes(
            [states.T for _, states in axes], basis * (potential - sum(np.ix_(*means)))
        )
        energies, mixtures = eigh(
            rest.reshape(len(lowest), -1)[:, lowest] + np.diag(levels[lowest])
        )
        kept = slice(ORBITALS_A_SECTOR)
        return energies[kept], mixtures[:, kept].T @ basis.reshape(len(lowest), -1)

    def green(self, functions, energies):
        """The regularised Green function of the pairs outside the band, at each energy."""
        split, kappa = 0.65 / self.radial, self.kappa
        total = np.zeros((len(energies), len(functions), len(functions)))
        for sector, (levels, orbitals) in enumerate(
            zip(self.energies, self.orbitals, strict=True)
        ):
            a, b = np.triu_indices(len(levels))
            a, b = (i[(levels[a] + levels[b]) * split < 10] for i in (a, b))
            overlaps = np.array(
                [((orbitals * f) @ orbitals.T)[a, b] for f in functions]
            )
            for green, energy in zip(total, energies, strict=True):
                above = levels[a] + levels[b] - energy
                weights = (np.exp(-above * split) - ((b < 2) & (sector == 0))) / above
                green += (
                    overlaps
                    * weights
                    * np.where(a == b, 1, 2)
                    @ overlaps.T
                    / self.volume
                )

        step, here = 1e-3, self.potential(self.points)
        moves = step * np.eye(3).reshape(3, 3, 1, 1, 1)
        up, down = (
            np.array([self.potential(self.points + s * m) for m in moves])
            for s in (1, -1)
        )
        curvature = (up + down - 2 * here).sum(axis=0) / step**2
        slope2 = ((up - down) ** 2).sum(axis=0) / (2 * step) ** 2
        unit = np.eye(len(functions))
        nodes, weights = np.polynomial.legendre.leggauss(5)
        for root, weight in zip((nodes + 1) / 2, weights, strict=True):
            t = split * root**2
            action = (
                t * (here - self.zero) + kappa * t**2 * (curvature - t * slope2) / 12
            )
            ends = functions.reshape((-1, *self.shape)) * np.exp(-action)
            blur = [
                self.of_k2(i, lambda k2, t=t: np.exp(-kappa * t * k2 / 2), i > 0)
                for i in range(3)
            ]
            kernel = np.tensordot(
                ends, along_axes(blur, ends), axes=([1, 2, 3], [1, 2, 3])
            )
            for green, energy in zip(total, energies, strict=True):
                free = (8 * np.pi * kappa * t) ** -1.5
                green += (
                    weight * split * root * free * (np.exp(energy * t) * kernel - unit)
                )
        return total - 2 * split * (8 * np.pi * kappa * split) ** -1.5 * unit

    def natural_orbitals(self):
        """The band, and the orbitals that collisions fill most: energies, rows and sectors."""
        first, second = self.orbitals[0][:2]
        found = []
        for sector, (levels, orbitals) in enumerate(
            zip(self.energies, self.orbitals, strict=True)
        ):
            levels, orbitals = (it[2 * (sector == 0) :] for it in (levels, orbitals))
            density = 0
            for well in (first + second, first - second):
                both = (orbitals * well**2) @ orbitals.T / (levels[:, None] + levels)
                one = 3 * (sector == 0) * (orbitals @ well**3) / np.sqrt(2) / levels
                density = density + 0.3 * both @ both + np.outer(one, one)
            found.append((levels, orbitals, *eigh(-density)))
        least = np.sort(np.concatenate([it[2] for it in found]))[KEPT_ORBITALS - 3]
        kept = [(self.energies[0][:2], self.orbitals[0][:2], [0, 0])]
        for sector, (levels, orbitals, weights, vectors) in enumerate(found):
            vectors = vectors[:, weights <= least]
            energies, turn = np.linalg.eigh(vectors.T * levels @ vectors)
            kept.append(
                (
                    energies,
                    (vectors @ turn).T @ orbitals,
                    np.full(len(energies), sector),
                )
            )
        return [np.concatenate(part) for part in zip(*kept, strict=True)]


def levels_of(atoms, energies, interaction):
    """The band's levels, for an interaction with four orbital indices."""
    free = sum(np.ix_(*[energies] * atoms))

    def apply(state):
        first = np.tensordot(interaction, state, axes=2)
        others = (
            first.transpose(1, 2, 0) + first.transpose(2, 0, 1) if atoms == 3 else 0
        )
        return free * state + first + others

    guesses = number_states(len(energies), atoms)
    return lowest_levels(apply, guesses, lambda state: state / (abs(free) + 500))[0]


def report(name):
    trap = Trap(*TRAPS[name])
    energies, orbitals, sectors = trap.natural_orbitals()
    a, b = np.indices((len(energies),) * 2).reshape(2, -1)
    products, symmetry = (
        orbitals[a] * orbitals[b] / np.sqrt(trap.volume),
        sectors[a] ^ sectors[b],
    )
    _, sizes, functions = np.linalg.svd(
        products[(symmetry == 0) & (a <= b)], full_matrices=False
    )
    functions = functions[sizes > 3e-3 * sizes[0]]
    within = products @ functions.T * (symmetry == 0)[:, None]
    contact = products @ products.T * (symmetry[:, None] == symmetry)

    def interaction(energy, green):
        kept = (np.maximum(a, b) >= 2) / (energies[a] + energies[b] - energy)
        t_matrix = np.linalg.inv(
            np.eye(len(green)) / trap.strength + green - within.T * kept @ within
        )
        mean = within[0] @ t_matrix @ within[0] / (within[0] @ within[0])
        whole = within @ t_matrix @ within.T + mean * (contact - within @ within.T)
        return whole.reshape((len(energies),) * 4)

    at = [trap.u, trap.u - 50]
    exact, lower = map(interaction, at, trap.green(functions, at))
    two, three = (levels_of(atoms, energies, exact) for atoms in (2, 3))
    # The pairs that are left out feel a third atom, which shifts the levels of three in one well.
    left_out = (levels_of(2, energies, lower)[1] - two[1]) / 50
    crowding = (trap.well**6).sum() / (trap.well**4).sum() ** 2
    three[slice(2) if trap.u < 0 else slice(2, 4)] += (
        3 * left_out * (3.6 * crowding - 2) * two[1]
    )
    print(
        f"{name}: J {np.diff(energies)[0]:.3f}, U {trap.u:.3f}, {two.round(2)}, {three.round(2)}"
    )


if __name__ == "__main__":
    for trap_name in sys.argv[1:] or TRAPS:
        report(trap_name)
