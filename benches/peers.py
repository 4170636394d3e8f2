"""Times calc-hw beside SciPy's Nelder-Mead and QuTiP's GRAPE on the same transfers.

Needs `pip install . scipy qutip-qtrl`. The method is in
docs/benchmarks.md.
"""

from __future__ import annotations

import argparse
import itertools
import math
import os
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

# The libraries read these as they load. All three programs get one thread.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
os.environ.update(RAYON_NUM_THREADS="1")

import calc_hw
import numpy as np
from numpy.typing import NDArray
from qutip import Qobj, basis
from qutip_qtrl.pulseoptim import create_pulse_optimizer
from scipy.optimize import OptimizeResult, minimize

Array: TypeAlias = NDArray[np.float64]

U_OVER_J = 4.0
GOAL = 1e-8


@dataclass(frozen=True)
class Transfer:
    """H = drift + tilt × control, and the analytic sequence for moving all atoms."""

    drift: Array
    control: Array
    tilts: Array
    times: Array

    @classmethod
    def of(cls, atoms: int) -> Transfer:
        left = np.arange(atoms + 1.0)
        right = atoms - left
        rabi = np.sqrt(left[1:] * right[:-1])
        interaction = U_OVER_J / 2 * (left * (left - 1) + right * (right - 1))
        drift = np.diag(interaction) - (np.diag(rabi, 1) + np.diag(rabi, -1)) / 2
        control = np.diag(U_OVER_J / 2 * (right - left))
        return cls(drift, control, 2 * left[:-1] - atoms + 1, np.pi / rabi)

    @property
    def atoms(self) -> int:
        return len(self.tilts)

    def infidelity(self, tilts: Array, times: Array) -> float:
        energies, vectors = np.linalg.eigh(
            self.drift + tilts[:, None, None] * self.control
        )
        phases = np.exp(-1j * energies * times[:, None])
        state = np.eye(self.atoms + 1, dtype=complex)[0]
        for eigenbasis, phase in zip(vectors, phases):
            state = eigenbasis @ (phase * (state @ eigenbasis))
        return float(1 - abs(state[-1]) ** 2)


@dataclass(frozen=True)
class Result:
    seconds: float  # Of CPU time, which other load on the machine changes least.
    infidelity: float


def nelder_mead(transfer: Transfer, limit_s: float, *, adaptive: bool) -> Result:
    """Varies all tilts and times. On a stall it starts again with every step cut in two."""
    start, deadline = time.process_time(), time.monotonic() + limit_s
    best = np.array([transfer.tilts, transfer.times])

    def cost(flat: Array) -> float:
        tilts, times = flat.reshape(2, -1)
        return transfer.infidelity(tilts, np.abs(times))

    def is_over(infidelity: float) -> bool:
        return infidelity <= GOAL or time.monotonic() > deadline

    def stop_in_time(intermediate_result: OptimizeResult) -> None:
        if is_over(intermediate_result.fun):
            raise StopIteration

    options = {
        "adaptive": adaptive,
        "xatol": 1e-6,
        "fatol": GOAL / 100,
        "maxfev": 10**9,
    }
    while True:
        found = minimize(
            cost,
            best.ravel(),
            method="Nelder-Mead",
            callback=stop_in_time,
            options=options,
        )
        if is_over(found.fun):
            return Result(time.process_time() - start, found.fun)
        best = np.repeat(found.x.reshape(2, -1), 2, axis=1) * [[1.0], [0.5]]


def grape(
    transfer: Transfer, limit_s: float, *, slots_per_step: int, stretch: float
) -> Result:
    """L-BFGS-B on exact gradients, with each analytic step cut into equal slots."""
    times = np.repeat(transfer.times * stretch / slots_per_step, slots_per_step)
    size = transfer.atoms + 1
    optimiser = create_pulse_optimizer(
        Qobj(transfer.drift),
        [Qobj(transfer.control)],
        basis(size, 0),
        basis(size, size - 1),
        tau=times,
        fid_err_targ=GOAL / 2,  # Its error is 1 − √F.
        min_grad=1e-14,
        max_iter=10**6,
        max_wall_time=limit_s,
        method_params={"accuracy_factor": 10, "max_metric_corr": 50},
        dyn_type="UNIT",
        fid_params={"phase_option": "PSU"},
    )
    optimiser.dynamics.initialize_controls(
        np.repeat(transfer.tilts, slots_per_step)[:, None]
    )
    start = time.process_time()
    found = optimiser.run_optimization()
    seconds = time.process_time() - start
    return Result(seconds, transfer.infidelity(found.final_amps[:, 0], times))


def ours(transfer: Transfer) -> Result:
    """The whole call from Python. Its steps are checked by this script's model."""
    start = time.process_time()
    found = calc_hw.optimize_ideal("transfer", atoms=transfer.atoms, u_over_j=U_OVER_J)
    seconds = time.process_time() - start
    return Result(seconds, transfer.infidelity(found.tilts, found.times))


def typical(attempt: Callable[[], Result]) -> Result:
    """The median of up to 201 runs; fewer once they have taken three seconds."""
    results = [attempt()]
    while len(results) < 201 and sum(result.seconds for result in results) < 3:
        results.append(attempt())
    seconds = statistics.median(result.seconds for result in results)
    return Result(seconds, max(result.infidelity for result in results))


def at_its_best(settings: list[Callable[[float], Result]], limit_s: float) -> Result:
    """The quickest setting that meets the goal, else the one that comes nearest."""
    trials = []
    for setting in settings:
        start = time.monotonic()
        result = setting(limit_s)
        trials.append((result, setting))
        if result.infidelity <= GOAL:
            # A setting that takes much longer than this cannot win.
            limit_s = min(limit_s, 2 * (time.monotonic() - start))
    result, setting = min(
        trials, key=lambda it: (max(it[0].infidelity, GOAL), it[0].seconds)
    )
    return typical(partial(setting, math.inf)) if result.infidelity <= GOAL else result


def cell(result: Result) -> str:
    seconds = result.seconds
    taken = f"{seconds * 1e3:.3g} ms" if seconds < 1 else f"{seconds:.3g} s"
    return (
        taken
        if result.infidelity <= GOAL
        else f"only {result.infidelity:.0e} in {taken}"
    )


def gain(peer: Result, found: Result) -> str:
    is_comparable = max(peer.infidelity, found.infidelity) <= GOAL
    return f"{peer.seconds / found.seconds:.0f} ×" if is_comparable else "none"


def row(atoms: int, limit_s: float) -> str:
    transfer = Transfer.of(atoms)
    simplex = at_its_best(
        [partial(nelder_mead, transfer, adaptive=choice) for choice in (False, True)],
        limit_s,
    )
    settings = itertools.product((4, 2, 8, 1), (1.3, 1.15, 1.5, 1.0))
    best_grape = at_its_best(
        [partial(grape, transfer, slots_per_step=n, stretch=s) for n, s in settings],
        limit_s,
    )
    found = typical(partial(ours, transfer))
    cells = [*map(cell, (simplex, best_grape, found)), gain(best_grape, found)]
    return f"| {atoms} | {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--atoms", type=int, nargs="+", default=[5, 10, 20])
    parser.add_argument(
        "--limit", type=float, default=20, help="seconds for one run of a peer"
    )
    arguments = parser.parse_args()
    print("| N | Nelder-Mead | GRAPE, at its best | calc-hw | Gain on GRAPE |")
    print("|---|---|---|---|---|")
    for atoms in arguments.atoms:
        print(row(atoms, arguments.limit), flush=True)


if __name__ == "__main__":
    main()
