"""Puts a plan into a labscript shot. It imports nothing of labscript's."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ._errors import InputError
from ._inputs import numbers
from ._plan import Plan


class AnalogOut(Protocol):
    """What is needed of a `labscript.AnalogOut`."""

    def constant(self, t: float, value: float) -> object:
        """Holds `value` from the time `t` on."""


def add_plan(
    plan: Plan,
    outputs: Sequence[AnalogOut],
    t: float,
    full_scale_v: ArrayLike,
    wait_s: float = 0.0,
) -> float:
    """Plays `plan` on `outputs`, and returns the time at which it ends.

    Args:
        plan: Made for an `Output` whose time step the card and its clock can keep.
        outputs: One `AnalogOut` a tweezer, from left to right.
        t: When the outputs go to the plan's first level, in seconds.
        full_scale_v: The voltage that is drive 1 in the calibration's curves: one for all
            tweezers, or one for each.
        wait_s: How long the first level lasts before the plan starts, as for loading atoms.
    """
    tweezers = plan.drives.shape[1]
    scales = numbers("full_scale_v", np.atleast_1d(full_scale_v), 1)
    if len(outputs) != tweezers or len(scales) not in (1, tweezers):
        raise InputError(
            f"the plan has {tweezers} tweezers, but there are {len(outputs)} outputs "
            f"and {len(scales)} full scales",
            "give one output a tweezer, and one full scale for all or for each",
        )
    if not (wait_s >= 0 and np.isfinite(scales).all()):
        raise InputError("`wait_s` must be 0 or more, and `full_scale_v` finite")
    times = t + wait_s + plan.times_s
    times[0] = t
    for output, volts in zip(outputs, (plan.drives * scales).T):
        for row in np.flatnonzero(np.diff(volts, prepend=np.nan)):
            output.constant(float(times[row]), float(volts[row]))
    return float(times[-1])
