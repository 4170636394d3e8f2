"""Times calc-hw beside SciPy's Nelder-Mead and QuTiP's GRAPE on the same transfers.

Needs `cargo build --release` and `pip install scipy qutip-qtrl`. The method is in
docs/benchmarks.md.
"""

from __future__ import annotations

import argparse
import itertools
import json
import math
import os
import resource
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeAlias

# The libraries read these as they load. All three programs get one thread.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
os.environ.update(RAYON_NUM_THREADS="1")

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


def children_cpu_seconds() -> float:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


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


def calc_hw(transfer: Transfer, binary: Path) -> Result:
    """The whole process, from launch to exit. Its steps are checked by this script's model."""
    with tempfile.TemporaryDirectory() as directory:
        sequence = Path(directory, "transfer.toml")
        sequence.write_text(
            f'task = "transfer"\natoms = {transfer.atoms}\nu_over_j = {U_OVER_J}'
        )
        command = [str(binary), "optimize", str(sequence), "--model", "ideal", "--json"]
        start = children_cpu_seconds()
        done = subprocess.run(command, check=True, capture_output=True, cwd=directory)
        seconds = children_cpu_seconds() - start
    steps = json.loads(done.stdout)["steps"]
    tilts, times = (np.array([step[key] for step in steps]) for key in ("tilt", "time"))
    return Result(seconds, transfer.infidelity(tilts, times))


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


def gain(peers: list[Result], ours: Result) -> str:
    finished = [peer.seconds for peer in peers if peer.infidelity <= GOAL]
    is_comparable = finished and ours.infidelity <= GOAL
    return f"{min(finished) / ours.seconds:.0f} ×" if is_comparable else "none"


def row(atoms: int, binary: Path, limit_s: float) -> str:
    transfer = Transfer.of(atoms)

    def best_grape(*slots: int) -> Result:
        settings = itertools.product(slots, (1.3, 1.15, 1.0))
        return at_its_best(
            [
                partial(grape, transfer, slots_per_step=n, stretch=s)
                for n, s in settings
            ],
            limit_s,
        )

    simplex = at_its_best(
        [partial(nelder_mead, transfer, adaptive=choice) for choice in (False, True)],
        limit_s,
    )
    peers = [simplex, best_grape(8), best_grape(4, 2)]
    ours = typical(partial(calc_hw, transfer, binary))
    cells = [*map(cell, peers), cell(ours), gain(peers[:2], ours), gain(peers, ours)]
    return f"| {atoms} | {' | '.join(cells)} |"


def main() -> None:
    built = Path(__file__).parent.parent / "target" / "release" / "calc-hw"
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, default=built)
    parser.add_argument("--atoms", type=int, nargs="+", default=[5, 10, 20])
    parser.add_argument(
        "--limit", type=float, default=20, help="seconds for one run of a peer"
    )
    arguments = parser.parse_args()
    print(
        "| N | Nelder-Mead | GRAPE, 8N slots | GRAPE, tuned | calc-hw | Gain | Gain on tuned |"
    )
    print("|---|---|---|---|---|---|---|")
    for atoms in arguments.atoms:
        print(row(atoms, arguments.binary.resolve(), arguments.limit), flush=True)


if __name__ == "__main__":
    main()
