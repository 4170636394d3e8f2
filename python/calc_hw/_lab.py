"""A calibration with its hardware: the start of every job."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from . import _ideal, _native
from ._errors import InputError
from ._files import LabFiles
from ._inputs import Keys, PathLike, numbers, task_of
from ._plan import IdealPlan, Output, Plan, Prediction
from ._progress import Observer, tidy_on_termination, warn
from ._results import Run, Trap, run_of, trap_of


class Lab(LabFiles):
    """A calibration with its hardware.

    Its files are read afresh for every job, so it follows a refit that was made elsewhere. Long
    jobs release the GIL. On KeyboardInterrupt they make the light safe and keep their data first.
    A lab pickles, with the text of its files.

    Args:
        calibration: A file, its text, or a dict of its keys. The default is the lab's
            calibration/default.toml, in this directory or above it, or else the built-in example.
        hardware: Likewise, with hardware/default.toml.
        waist_m: How the optics are set today, if that differs from the calibration.
        separation_m: Likewise.
        seed: Of every random choice.
        progress: Whether to show what long jobs are doing, or a function that is told of it.
    """

    def solve(self, tilt: float = 0.0, *, u_over_j: float | None = None) -> Trap:
        """Solves the trap with wells 1 and 2 at `tilt`, which is their bias over U.

        With `u_over_j`, the calibration's `adjust` is first set to give it.

        >>> round(Lab().solve().j_hz, 2)
        217.98
        """
        with Observer(self.progress) as observer:
            return trap_of(_native.solve(observer, self._spec(), tilt, u_over_j))

    def optimize(
        self,
        task: PathLike | Keys | None = None,
        *,
        output: Output | None = None,
        seed: int | None = None,
        force: bool = False,
        **keys: Any,
    ) -> Plan:
        """Finds the words that do a task. It opens no instrument, and writes nothing.

        Args:
            task: A task's name, a sequence file, or a dict of a sequence file's keys.
            output: What to make the words for, in place of the hardware's instruments.
            force: Return a plan that misses its goal, with a warning.
            **keys: Further keys of the sequence file, with a dict for each table.

        Raises:
            FidelityError: The goal is missed. Its `plan` is the best that was found.

        >>> plan = Lab().optimize(task="transfer", atoms=3, u_over_j=4)
        >>> plan.populations[3, 0] > 0.999
        True
        """
        with Observer(self.progress) as observer:
            text, missed = _native.optimize(
                observer, self._spec(seed), task_of(task, keys), output
            )
        plan = Plan(text)
        if missed and not force:
            missed.plan = plan
            raise missed
        if missed:
            warn(missed.message)
        return plan

    def optimize_ideal(
        self,
        task: PathLike | Keys | None = None,
        *,
        seed: int | None = None,
        force: bool = False,
        **keys: Any,
    ) -> IdealPlan:
        """Like `calc_hw.optimize_ideal`, with this lab's U/J where the task gives none."""
        return _ideal.search(self._spec(seed), task, keys, seed, force, self.progress)

    def predict(
        self,
        times_s: ArrayLike,
        depths_hz: ArrayLike | None = None,
        *,
        drives: ArrayLike | None = None,
        task: PathLike | Keys = "transfer",
        **keys: Any,
    ) -> Prediction:
        """Predicts what the atoms get from the lab's own light.

        Each row holds from its time until the next. The first and the last row are the parked
        levels, in which the atoms start and end.

        Args:
            depths_hz: One row a time and one column a tweezer, before each AOM's delay and rise
                time, as in `Plan.depths_hz`.
            drives: In place of the depths, with 1 for the channel's full scale.
            task: With `keys`, the atoms' first state and their goal, as for `optimize`.

        >>> lab = Lab()
        >>> plan = lab.optimize("noon", atoms=2)
        >>> lab.predict(plan.times_s, plan.depths_hz, task="noon", atoms=2).fidelity.delivered > 0.999
        True
        """
        name, table = ("depths_hz", depths_hz) if drives is None else ("drives", drives)
        if table is None or (drives is not None and depths_hz is not None):
            raise InputError("give the light either as `depths_hz` or as `drives`")
        times, rows = (
            numbers("times_s", times_s, 1).tolist(),
            numbers(name, table, 2).tolist(),
        )
        with Observer(self.progress) as observer:
            found = _native.predict(
                observer,
                self._spec(),
                task_of(task, keys),
                times,
                rows,
                drives is not None,
            )
        return Prediction(json.loads(found))

    def run(
        self,
        plan: Plan,
        *,
        port: PathLike | Sequence[str] | Mapping[str, str] | None = None,
        dry_run: bool = False,
        shots: int = 1,
        out: PathLike | None = None,
        truth: PathLike | None = None,
        trigger_timeout_s: float | None = None,
        force: bool = False,
        allow_outputs_off: bool = False,
    ) -> Run:
        """Uploads, verifies, plays and records the words of `plan`, with no new search.

        Their fidelity is predicted afresh from this lab's calibration, and held to the plan's goal.

        Args:
            port: A serial device or "tcp://host:port"; for several instruments, a dict by name.
                The default is the hardware file's.
            dry_run: Use simulated instruments.
            out: The record's directory. The default is a new one under runs/.

        The other arguments are the options of `calc-hw run`.
        """
        if not isinstance(plan, Plan):
            raise InputError(
                f"a {type(plan).__name__} cannot be run",
                "make a plan with `lab.optimize`",
            )
        if port is not None if dry_run else truth is not None:
            raise InputError("`port` is for a real run, and `truth` for a dry run")
        if isinstance(port, Mapping):
            ports = [f"{name}={address}" for name, address in port.items()]
        else:
            ports = (
                [os.fspath(port)]
                if isinstance(port, (str, os.PathLike))
                else list(port or [])
            )
        options = {
            "ports": None if dry_run else ports,
            "truth": truth,
            "shots": shots,
            "out": out,
            "trigger_timeout_s": trigger_timeout_s,
            "force": force,
            "allow_outputs_off": allow_outputs_off,
        }
        with tidy_on_termination(), Observer(self.progress) as observer:
            return run_of(_native.run(observer, self._spec(), plan.to_json(), options))

    def __repr__(self) -> str:
        calibration, hardware = (
            str(path or ("in memory" if text else "built in"))
            for path, text in self._files
        )
        return f"<calc_hw.Lab: calibration {calibration}, hardware {hardware}>"
